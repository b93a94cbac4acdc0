"""What a workbook says and its library does not report: errors, formats and its calendar."""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element, iterparse

from ..cells.numbers import UNCOMPUTED
from ..limits import check_cells
from ..log import Log
from .sparse_sheets import Places, refuse_sparse

# What some cells of a sheet hold, by row and column: an error, `LATE` or `PERCENT`.
Masked: TypeAlias = dict[tuple[int, int], str]
# The last instant of a day, with which pandas ends a period. Rounded, it opens the next period.
LATE = "late"
PERCENT = "percent"

_SHOWN_ERROR = r"#[A-Z¡][^<\s]*|Err:\d+"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


@dataclass
class Parts:
    """`data` is the workbook to open. Its sheets in `places` have lost their empty stretches."""

    data: bytes
    masked: dict[str, Masked] = field(default_factory=dict)
    places: dict[str, Places] = field(default_factory=dict)
    from_1904: bool = False


def is_percent_format(code: str) -> bool:
    """A sign in quotation marks or after a backslash is only text, and scales nothing."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code)


def warn_unchecked(log: Log) -> None:
    log.find(
        "errors-unchecked",
        f"{log.name} is in a form in which error values such as #DIV/0! read as empty cells, and "
        "percentages as fractions. Save it as xlsx to have them reported.",
    )


def open_xls(data: bytes) -> Any:
    import xlrd  # type: ignore[import-untyped]

    settings = {"file_contents": data, "logfile": io.StringIO(), "ragged_rows": True}
    try:
        return xlrd.open_workbook(**settings, formatting_info=True)
    except Exception:  # The values may be sound where the formats are not.
        return xlrd.open_workbook(**settings)


def xls_parts(data: bytes, log: Log) -> Parts:
    import xlrd

    try:
        book = open_xls(data)
    except Exception:  # It is stricter than the library that reads the values, in many ways.
        warn_unchecked(log)
        return Parts(data)
    formats = {key: is_percent_format(one.format_str or "") for key, one in book.format_map.items()}
    shown = {style.xf_index for style in book.xf_list if formats.get(style.format_key)}
    parts = Parts(data, from_1904=bool(book.datemode))
    for sheet in book.sheets():
        masked, rows, columns, filled = parts.masked.setdefault(sheet.name, {}), 0, 0, 0
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    code = sheet.cell_value(row, column)
                    masked[row, column] = xlrd.error_text_from_code.get(code, "#ERROR!")
                elif shown and sheet.cell_xf_index(row, column) in shown:
                    masked[row, column] = PERCENT
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    rows, columns, filled = row + 1, max(columns, column + 1), filled + 1
        refuse_sparse(rows, columns, filled, sheet.name, log)
    return parts


def xlsb_parts(data: bytes, archive: zipfile.ZipFile, log: Log) -> Parts:
    warn_unchecked(log)
    # The record of the workbook's properties opens with its flags.
    flags = re.search(rb"\x99\x01[\x0c-\x7f](.)", archive.read("xl/workbook.bin")[:500], re.DOTALL)
    return Parts(data, from_1904=bool(flags and flags[1][0] & 1))


def ods_parts(data: bytes, archive: zipfile.ZipFile, log: Log) -> Parts:
    content = archive.read("content.xml")
    if b"<!DOCTYPE" in content or b"\0" in content[:100]:
        raise zlib.error("its XML declares a document type, or is not UTF-8")
    parts = Parts(data, from_1904=bool(re.search(rb'null-date [^>]*date-value="1904', content)))
    telling = f'>(?:{_SHOWN_ERROR})<|"percentage"|:formula=|-repeated="\\d{{4}}'.encode()
    if not re.search(telling, content):
        return parts
    sheet = _OdsSheet("", log)
    for event, element in iterparse(io.BytesIO(content), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            sheet = _OdsSheet(element.get(f"{_TABLE}name", ""), log)
            parts.masked[sheet.name] = sheet.masked
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            sheet.add(element)
            element.clear()
        elif event == "end" and element.tag == f"{_TABLE}table":
            refuse_sparse(sheet.height, sheet.width, sheet.filled, sheet.name, log)
    return parts


@dataclass
class _OdsSheet:
    name: str
    log: Log
    masked: Masked = field(default_factory=dict)
    row: int = 0
    height: int = 0
    width: int = 0
    filled: int = 0

    def add(self, element: Element) -> None:
        rows, column = range(self.row, self.row + _repeats(element, "rows")), 0
        for cell in element:
            columns = range(column, column + _repeats(cell, "columns"))
            shown = "".join(cell[-1].itertext()).strip() if len(cell) else ""
            mark = shown if re.fullmatch(_SHOWN_ERROR, shown) else ""
            if cell.get(f"{_TABLE}formula") and not cell.get(_TYPE) and not len(cell):
                mark = UNCOMPUTED
            mark = mark or PERCENT * (cell.get(_TYPE) == "percentage")
            if mark or shown or cell.get(_TYPE):
                self.height, self.width = rows.stop, max(self.width, columns.stop)
                self.filled += len(rows) * len(columns)
                check_cells(self.height, self.width, self.log.name)
            if mark:
                self.masked |= {(r, c): mark for r in rows for c in columns}
            column = columns.stop
        self.row = rows.stop


def _repeats(element: Element, of: str) -> int:
    return int(element.get(f"{_TABLE}number-{of}-repeated", 1))
