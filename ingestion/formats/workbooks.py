"""The sheets of an xlsx, xlsb, xls or ods workbook, and of those that Excel 2 to 4 wrote."""

import datetime
import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...core.dates import is_eastern_midnight, is_western_close
from ...core.errors import TrimestraError, suggestion
from ...validation.project.read_options import ReadOptions
from ..catalogue import fold
from ..cells.grid import TEXT, Grid
from ..limits import check_unpacked
from ..log import Log
from .sparse_sheets import refuse_sparse
from .workbook_parts import LATE, PERCENT, Parts, ods_parts, open_xls, xls_parts, xlsb_parts
from .xlsx_parts import xlsx_parts


def read_workbook(data: bytes, options: ReadOptions, log: Log) -> list[Grid]:
    with _opening(log):
        parts = _parts(data, log)
        book = CalamineWorkbook.from_filelike(io.BytesIO(parts.data))
        listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in listed}
        sheets = {}
        for name in _chosen(visible, options.sheet, log):
            sheet = book.get_sheet_by_name(name)
            if name not in parts.masked:
                # Not even a packed file holds many cells in one byte.
                rows, columns = sheet.end or (0, 0)
                refuse_sparse(rows + 1, columns + 1, len(data), name, log)
            sheets[name] = sheet.to_python(skip_empty_area=False)
    log.decide("format", "workbook")
    return [_grid(rows, parts, name, options, log) for name, rows in sheets.items()]


def read_early_excel(data: bytes, options: ReadOptions, log: Log) -> list[Grid]:
    """A bare stream of records, as Excel wrote up to version 4 and some programs still do."""
    with _opening(log, "an Excel 2, 3 or 4 workbook"):
        book = open_xls(data)
        parts = xls_parts(data, log)
        names = _chosen(dict.fromkeys(book.sheet_names(), True), options.sheet, log)
        sheets = {name: _early_rows(book.sheet_by_name(name), book.datemode) for name in names}
    log.decide("format", "early Excel workbook")
    return [_grid(rows, parts, name, options, log) for name, rows in sheets.items()]


def _early_rows(sheet: Any, mode: int) -> list[list[object]]:
    import xlrd  # type: ignore[import-untyped]

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, mode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return [[*map(value, row), *[""] * (sheet.ncols - len(row))] for row in sheet.get_rows()]


@contextmanager
def _opening(log: Log, kind: str = "a workbook") -> Iterator[None]:
    try:
        yield
    except (TrimestraError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust library is no `Exception`.
        log.stop(
            f"{log.name} cannot be opened as {kind} ({error}). If it has a password, save it "
            "without one; otherwise download it again, or save it as xlsx."
        )


def _parts(data: bytes, log: Log) -> Parts:
    """A zipped workbook is first held to the limits."""
    if not data.startswith(b"PK"):
        return xls_parts(data, log)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), log.name)
        # The sizes are the archive's own word, and this fails if a member is longer than it says.
        if damaged := archive.testzip():
            raise zlib.error(f"{damaged} is damaged")
        readers = {"content.xml": ods_parts, "xl/workbook.bin": xlsb_parts}
        members = archive.namelist()
        return next((readers[m] for m in readers if m in members), xlsx_parts)(data, archive, log)


def _chosen(visible: dict[str, bool], wanted: str | int | None, log: Log) -> list[str]:
    names = list(visible)
    if wanted is None:
        return [name for name in names if visible[name]]
    found = [name for name in names if fold(name) == fold(str(wanted))]
    if isinstance(wanted, int) and wanted <= len(names):
        found = [names[wanted - 1]]
    if not found:
        log.stop(f"{log.name} has no `sheet` {wanted!r}.{suggestion(str(wanted), names)}")
    return found[:1]


def _grid(
    rows: Sequence[Sequence[object]], parts: Parts, sheet: str, options: ReadOptions, log: Log
) -> Grid:
    masked, places = parts.masked.get(sheet, {}), parts.places.get(sheet)
    errors = [place for place, text in masked.items() if text not in (LATE, PERCENT)]
    height = max([len(rows), *(row + 1 for row, _ in errors)])
    width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in errors)])
    as_text = _timed_text if options.timezone else _text
    columns = [
        [*map(as_text, column), *[""] * (height - len(rows))] for column in zip(*rows, strict=True)
    ]
    columns += [[""] * height for _ in range(width - len(columns))]
    typed, percent = np.zeros((2, width, height), bool)
    for position, row in enumerate(rows):
        typed[: len(row), position] = [type(cell) in (float, int) for cell in row]
    for (position, column), text in masked.items():
        if text == PERCENT and position < height and column < width:
            percent[column, position] = typed[column, position]
        elif text not in (LATE, PERCENT):
            columns[column][position], typed[column, position] = text, False
        elif text == LATE and isinstance(moment := rows[position][column], datetime.datetime):
            columns[column][position] = as_text(moment - datetime.timedelta(seconds=1))
    return Grid.of(
        f"{log.name}, sheet {sheet!r}",
        [pa.array(column, TEXT) for column in columns],
        (np.arange(height) if places is None else places.rows[:height]) + 1,
        typed=typed,
        sheet=sheet,
        places=None if places is None else places.columns,
        percent=percent if percent.any() else None,
        from_1904=parts.from_1904,
    )


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        clock = 3600 * cell.hour + 60 * cell.minute + cell.second
        if is_eastern_midnight(clock) or is_western_close(clock):
            return _timed_text(cell)
    return cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell)


def _timed_text(cell: object) -> str:
    """With the time of day, which may put a date on another day in another zone."""
    timed = isinstance(cell, datetime.datetime) and cell.time() != datetime.time()
    return str(cell)[:19] if timed else _text(cell)
