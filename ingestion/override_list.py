"""The figures and periods of a list of overrides, from the ways in which sheets write them."""

import math
import re

from ..core.errors import InputError
from ..core.periods import label
from ..validation.project.entries import OverrideListEntry
from ..validation.project.lists import Sheet, as_key
from .cells.grid import Grid
from .cells.numbers import NOT_COMPUTED, UNCOMPUTED, State, parse_cell, scaled
from .cells.periods import parse_stamp

_FIGURES = ("value", "add", "growth")
# A row of the grid and one of its columns.
Place = tuple[int, int]


def in_plain_form(sheet: Sheet, grid: Grid, top: int, entry: OverrideListEntry) -> Sheet:
    """The sheet with its figures as Python writes them, and its periods as a project file does."""
    keys = [*map(as_key, grid.texts([top], range(grid.width)))]
    rows = {row: [*sheet.rows[grid.row_name(row)]] for row in range(top + 1, grid.height)}
    rows = {row: cells for row, cells in rows.items() if cells[keys.index("series")][:1] != "#"}
    figures = {
        (row, column): cells[column]
        for row, cells in rows.items()
        for column, key in enumerate(keys)
        if key in _FIGURES and cells[column]
    }
    marks: set[str] = {entry.decimal} if entry.decimal else _marks(figures, grid)
    problems = []
    for (row, column), text in figures.items():
        try:
            rows[row][column] = repr(_figure(text, (row, column), keys[column], grid, marks))
        except ValueError as error:
            problems.append(f"{grid.place(row, column, keys[column])}: {text!r} {error}")
    if problems:
        raise InputError(*problems)
    for cells in rows.values():
        cells[keys.index("period")] = _period(cells[keys.index("period")])
    header = grid.row_name(top)
    plain = {grid.row_name(row): cells for row, cells in rows.items()}
    return sheet._replace(rows={header: sheet.rows[header], **plain})


def _is_typed(grid: Grid, place: Place) -> bool:
    return grid.typed is not None and bool(grid.typed[place[::-1]])


def _marks(figures: dict[Place, str], grid: Grid) -> set[str]:
    """The decimal marks of the texts that can be read in only one way."""
    cells = [parse_cell(text) for place, text in figures.items() if not _is_typed(grid, place)]
    return {
        "." if math.isnan(cell.comma) else ","
        for cell in cells
        if math.isnan(cell.point) != math.isnan(cell.comma)
    }


def _figure(text: str, place: Place, key: str, grid: Grid, marks: set[str]) -> float:
    """Raises a ValueError whose text follows that of the cell."""
    cell = parse_cell(text)
    if text == UNCOMPUTED:
        raise ValueError(NOT_COMPUTED)
    if cell.state != State.NUMBER or cell.flag:
        raise ValueError("is not a number. Correct it, or leave the cell empty.")
    shown_in_percent = grid.percent is not None and bool(grid.percent[place[::-1]])
    if key != "growth" and (shown_in_percent or "%" in text):
        raise ValueError("is in per cent. Give it in the units of the series, or under `growth`.")
    if _is_typed(grid, place):
        # A workbook holds 1.5% as 0.015.
        return scaled(cell.point, 2) if shown_in_percent else cell.point
    readings = {".": cell.point, ",": cell.comma}
    if len(marks) == 1:
        readings = {mark: readings[mark] for mark in marks}
    elif grid.delimiter == "," and not marks and "," not in text:
        del readings[","]
    values = {value for value in readings.values() if math.isfinite(value)}
    if len(values) != 1:
        raise ValueError(
            'does not show which decimal mark it has, or has the other one. Set `decimal` to "." '
            'or "," for this list, and write every figure in that way.'
        )
    return values.pop()


def _period(text: str) -> str:
    """What is not surely a calendar period stays as it is, for the project to read or refuse."""
    if re.fullmatch(r"[12][.,]\d{3}|[12]\d{3}[.,]0", text):
        # A year with a mark for the thousands, or with a decimal.
        return re.sub(r"[.,]", "", text)[:4]
    stamp = parse_stamp(text)
    if stamp is None or stamp.weak or stamp.fiscal or stamp.flag or (stamp.year or 0) < 1000:
        return text
    if stamp.kind in ("Q", "M", "named"):
        return label(stamp.ordinal, "Q" if stamp.kind == "Q" else "M")
    # A spreadsheet turns 2019-07 into the first of July.
    dates = {date for _, date in stamp.readings}
    if len(dates) == 1 and (date := dates.pop())[2] == 1:
        return label(stamp._replace(number=date[1]).ordinal, "M")
    return text
