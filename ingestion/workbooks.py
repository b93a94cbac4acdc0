"""The sheets of an xlsx, xlsb, xls or ods workbook."""

import datetime
import html
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ..core.errors import TrimestraError, suggestion
from ..validation.sources import ReadOptions
from .catalogue import fold
from .grid import TEXT, Grid
from .limits import check_cells, check_unpacked
from .log import Log

_Faults = dict[tuple[int, int], str]
_CELL = rb'<(?:\w+:)?c (?:[^>]*? )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>'
_ERROR = re.compile(rb"<(?:\w+:)?v>(#[^<]*)<")
# A formula without a result: the program that wrote the workbook did not compute it.
_UNCOMPUTED = re.compile(rb"(?:</f>|<f [^>]*/>)\s*(?:<v ?/>|<v></v>)?\s*</c>")


def read_workbook(data: bytes, options: ReadOptions, log: Log) -> list[Grid]:
    try:
        faults = _examine(data, log) if data.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in _chosen(book, options.sheet, log)
        }
    except (TrimestraError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust library is no `Exception`.
        log.stop(
            f"{log.name} cannot be opened as a workbook ({error}). If it is an archive, unpack "
            "it; if it has a password, save it without one; otherwise download it again."
        )
    log.decide("format", "workbook")
    return [_grid(rows, faults.get(name, {}), name, log) for name, rows in sheets.items()]


def _chosen(book: CalamineWorkbook, wanted: str | int | None, log: Log) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    found = [name for name in names if fold(name) == fold(str(wanted))]
    if isinstance(wanted, int) and wanted <= len(names):
        found = [names[wanted - 1]]
    if not found:
        log.stop(f"{log.name} has no `sheet` {wanted!r}.{suggestion(str(wanted), names)}")
    return found[:1]


def _grid(rows: Sequence[Sequence[object]], faults: _Faults, sheet: str, log: Log) -> Grid:
    height = max([len(rows), *(row + 1 for row, _ in faults)])
    width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in faults)])
    columns = [
        [*map(_text, column), *[""] * (height - len(rows))] for column in zip(*rows, strict=True)
    ]
    columns += [[""] * height for _ in range(width - len(columns))]
    typed = np.zeros((width, height), bool)
    for position, row in enumerate(rows):
        typed[: len(row), position] = [type(cell) in (float, int) for cell in row]
    for (position, column), fault in faults.items():
        columns[column][position] = fault
    pieces = [pa.array(column, TEXT) for column in columns]
    name = f"{log.name}, sheet {sheet!r}"
    return Grid.of(name, pieces, np.arange(1, height + 1), typed=typed, sheet=sheet)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell)


def _examine(data: bytes, log: Log) -> dict[str, _Faults]:
    """Hold a zipped workbook to the limits, and find the cells that would pass for blank."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), log.name)
        # The sizes are the archive's own word, and this fails if a member is longer than it says.
        if damaged := archive.testzip():
            raise zlib.error(f"{damaged} is damaged")
        return {name: _faults(archive.read(part), log) for name, part in _parts(archive).items()}


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member of an xlsx archive that holds each sheet."""
    members = archive.namelist()
    if "xl/workbook.xml" not in members or "xl/_rels/workbook.xml.rels" not in members:
        return {}

    def elements(member: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf'<(?:\w+:)?{tag} ((?:"[^"]*"|[^>"])*)>', archive.read(member).decode())
        return [dict(re.findall(r'(\w+)="([^"]*)"', element)) for element in found]

    targets = {
        link.get("Id"): str(PurePosixPath("/xl", link.get("Target", "")))[1:]
        for link in elements("xl/_rels/workbook.xml.rels", "Relationship")
    }
    return {
        html.unescape(sheet.get("name", "")): targets[sheet.get("id")]
        for sheet in elements("xl/workbook.xml", "sheet")
        if targets.get(sheet.get("id")) in members
    }


def _faults(sheet: bytes, log: Log) -> _Faults:
    """The error cells of a sheet, which the library gives as empty."""
    height, columns = 0, set()
    for match in re.finditer(_CELL, sheet):
        columns.add(match[1])
        height = int(match[2])
    check_cells(height, max(map(_column, columns), default=0) + 1, log.name)
    faults = {}
    for match in (*_ERROR.finditer(sheet), *_UNCOMPUTED.finditer(sheet)):
        before = sheet[max(match.start() - 9000, 0) : match.start()]
        cell = re.compile(_CELL).match(before, max(before.rfind(b"<c "), 0))
        # A formula whose result is the empty text is a true blank.
        if cell and (match.re is _ERROR or b't="str"' not in cell[0]):
            fault = match[1].decode() if match.re is _ERROR else "#UNCOMPUTED!"
            faults[int(cell[2]) - 1, _column(cell[1])] = fault
    return faults


def _column(letters: bytes) -> int:
    return int(sum((code - 64) * 26**power for power, code in enumerate(letters[::-1]))) - 1
