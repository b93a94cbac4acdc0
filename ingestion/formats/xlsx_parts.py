"""The same for an xlsx workbook, whose XML is only searched and never expanded."""

import html
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import PurePosixPath

from ..cells.numbers import UNCOMPUTED
from ..limits import check_cells
from ..log import Log
from . import sparse_sheets as sparse
from .sparse_sheets import CELL, Places, column_of
from .workbook_parts import LATE, PERCENT, Masked, Parts, is_percent_format, warn_unchecked

_ERROR = re.compile(rb"v>(#[^<]*)</(?:\w+:)?v>")
_FORMULA = rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f(?: [^>]*)?/>)\s*"
_NO_RESULT = re.compile(
    _FORMULA + rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
# A program that cannot compute stores 0, and asks the spreadsheet to compute all on opening.
_ZERO_RESULT = re.compile(_FORMULA + rb"<(?:\w+:)?v>0(?:\.0)?<")
_ARRAY = re.compile(
    rb'<(?:\w+:)?f (?=[^>]*t="array")[^>]*ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"[^<]*</(?:\w+:)?f>\s*'
    rb"<(?:\w+:)?v>0<"
)
_LATE = re.compile(rb"v>\d{1,6}\.99999\d*</")
_TRUE, _FALSE = ("1", "true"), ("0", "false")


def xlsx_parts(data: bytes, archive: zipfile.ZipFile, log: Log) -> Parts:
    workbook = _text(archive, "xl/workbook.xml")
    elements = _elements(workbook, "(?:workbookPr|calcPr)")
    settings = {key: value for element in elements for key, value in element.items()}
    stale = settings.get("fullCalcOnLoad") in _TRUE or any(
        settings.get(key) in _FALSE for key in ("calcOnSave", "calcCompleted")
    )
    parts, changed = Parts(data, from_1904=settings.get("date1904") in _TRUE), {}
    styles = _percent_styles(_text(archive, "xl/styles.xml"))
    for name, member in _sheets(archive, workbook).items():
        sheet = archive.read(member)
        rows, letters = set(), Counter[bytes]()
        for match in CELL.finditer(sheet):
            letters[match[1]] += 1
            rows.add(int(match[2]) - 1)
        columns, count = set(map(column_of, letters)), letters.total()
        height, width = max(rows, default=-1) + 1, max(columns, default=-1) + 1
        parts.masked[name] = _masked(sheet, stale, styles, log)
        if sparse.is_sparse(height * width, count):
            places = sparse.kept_places(rows, columns)
            if smaller := sparse.compacted(sheet, places):
                changed[member], parts.places[name] = smaller, places
                parts.masked[name] = _moved(parts.masked[name], places)
                height, width = map(len, places)
            sparse.refuse_sparse(height, width, count, name, log)
        check_cells(height, width, log.name)
    if changed:
        parts.data = sparse.with_members(archive, changed)
    return parts


def _text(archive: zipfile.ZipFile, member: str) -> str:
    return archive.read(member).decode(errors="replace") if member in archive.namelist() else ""


def _elements(text: str, tag: str) -> list[dict[str, str]]:
    found = re.findall(rf'<(?:\w+:)?{tag}\b((?:"[^"]*"|[^>"])*)>', text)
    pairs = (re.findall(r'(\w+)="([^"]*)"', element) for element in found)
    return [{key: html.unescape(value) for key, value in own} for own in pairs]


def _sheets(archive: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """The member of the archive that holds each sheet."""
    targets = {
        link.get("Id"): str(PurePosixPath("/xl", link.get("Target", "")))[1:]
        for link in _elements(_text(archive, "xl/_rels/workbook.xml.rels"), "Relationship")
    }
    return {
        sheet.get("name", ""): targets[sheet.get("id")]
        for sheet in _elements(workbook, "sheet")
        if targets.get(sheet.get("id")) in archive.namelist()
    }


def _percent_styles(styles: str) -> set[bytes]:
    """The numbers of the cell styles that show a value in per cent."""
    formats = {"9": "0%", "10": "0.00%"}
    listed, cells = (
        re.search(rf"{tag}\b.*{tag}>", styles, re.DOTALL) for tag in ("numFmts", "cellXfs")
    )
    for one in _elements(listed[0] if listed else "", "numFmt"):
        formats[one.get("numFmtId", "")] = one.get("formatCode", "")
    return {
        str(number).encode()
        for number, style in enumerate(_elements(cells[0] if cells else "", "xf"))
        if is_percent_format(formats.get(style.get("numFmtId", ""), ""))
    }


def _masked(sheet: bytes, stale: bool, styles: set[bytes], log: Log) -> Masked:
    masked: Masked = {}
    for match in CELL.finditer(sheet) if styles else ():
        if (style := re.search(rb' s="(\d+)"', match[0])) and style[1] in styles:
            masked[int(match[2]) - 1, column_of(match[1])] = PERCENT
    found = [(match.start(), match[1].decode()) for match in _ERROR.finditer(sheet)]
    has_formulas = b"f>" in sheet or b"f " in sheet
    for pattern in [_NO_RESULT, *[_ZERO_RESULT] * stale] if has_formulas else ():
        found += [(match.start(), UNCOMPUTED) for match in pattern.finditer(sheet)]
    if found and not CELL.search(sheet):
        warn_unchecked(log)
    for place, text in [*((match.start(), LATE) for match in _LATE.finditer(sheet)), *found]:
        address = sheet.rfind(b' r="', max(place - 9000, 0), place)
        cell = CELL.match(sheet, sheet.rfind(b"<", 0, max(address, 0)))
        # A formula whose result is the empty text is a true blank.
        if cell and (text != UNCOMPUTED or b't="str"' not in cell[0]):
            position = int(cell[2]) - 1, column_of(cell[1])
            if text != LATE or position not in masked:
                masked[position] = text
    if stale and b't="array"' in sheet:
        masked |= dict.fromkeys(_in_arrays(sheet), UNCOMPUTED)
    return masked


def _in_arrays(sheet: bytes) -> Iterator[tuple[int, int]]:
    """An array formula stands in its first cell, and the others hold only its results."""
    ranges = [
        (range(int(top) - 1, int(bottom)), range(column_of(left), column_of(right) + 1))
        for left, top, right, bottom in _ARRAY.findall(sheet)
    ]
    for match in CELL.finditer(sheet):
        row, column = int(match[2]) - 1, column_of(match[1])
        if any(row in rows and column in columns for rows, columns in ranges[:1000]):
            yield row, column


def _moved(masked: Masked, places: Places) -> Masked:
    return {
        (int(places.rows.searchsorted(row)), int(places.columns.searchsorted(column))): text
        for (row, column), text in masked.items()
    }
