"""Which of the lines that look like periods a table is about, and so which way it runs."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ....core.errors import suggestion
from ....validation.project.read_options import ReadOptions
from ...catalogue import fold
from ...cells.date_formats import stamp_parser
from ...cells.grid import Grid, spread
from ...cells.numbers import State, parse_cell
from ...cells.periods import split_header
from ...cells.stamp import Stamp
from ...cells.words import TIMES, Word, meaning
from ...log import Log, quoted
from .axes import STATING, Axis, Parser, candidates, is_time


def period_parser(grid: Grid, options: ReadOptions, log: Log) -> Parser:
    try:
        return stamp_parser(options.date_format, grid.from_1904)
    except re.error:
        log.stop(f"{log.name}: `date_format` = {options.date_format!r} names a field twice.")


def find_axes(grid: Grid, options: ReadOptions, log: Log) -> list[Axis]:
    """The axis of each table of a grid: none, one, or several that stand side by side."""
    parse = period_parser(grid, options, log)
    down = [] if options.periods_in == "columns" else candidates(grid, parse)
    if options.period_column is not None:
        return [_named(grid, down, str(options.period_column), log)]
    across = [] if options.periods_in == "rows" else candidates(grid.turn(), parse)
    plain = options.periods_in == "rows" or options.date_format
    if not plain and not any(map(_is_evident, down + across)):
        across = _in_headers(grid) or across
        down = [] if any(axis.embedded for axis in across) else down
    column = _best_column(down)
    row = max(across, key=_row_rank, default=None)
    if column is None or (row is not None and not _runs_down(column, row, log)):
        return [row] if row else []
    return _side_by_side(column, down)


def _is_evident(axis: Axis) -> bool:
    return axis.titled or axis.convincing or (axis.regular and not axis.column)


def _in_headers(grid: Grid) -> list[Axis]:
    """Rows whose cells hold a name and a period, as in `Index 2019`, `Index 2020`."""
    rows: dict[int, Axis] = {}
    for leading in (False, True):
        for axis in candidates(grid.turn(), partial(_period_of, leading=leading)):
            # In `2020 Volume, reference year 2015`, the period is at the end that changes.
            found = replace(axis, embedded="first" if leading else "last")
            other = rows.get(axis.column)
            if axis.regular and (not other or _oddness(found) < _oddness(other)):
                rows[axis.column] = found
    return list(rows.values())


def _period_of(header: str, leading: bool) -> Stamp | None:
    return split_header(header, leading)[1]


def _oddness(axis: Axis) -> tuple[bool, int]:
    """Base years skip some, and a period that is left within the names makes more of them."""
    skips = (np.diff(np.unique([stamp.year or 0 for stamp in axis.periods])) > 1).any()
    names = {split_header(text, axis.embedded == "first")[0] for text in axis.texts}
    return bool(skips) and len(names) > 1, len(names)


def _best_column(axes: list[Axis]) -> Axis | None:
    """Of several columns of periods, the one that the table is about; the first, if they tie."""

    def rank(axis: Axis) -> tuple[bool, ...]:
        leading = axis.strong and axis.regular and not axis.grid.filled[: axis.column].any()
        expected = axis.titled or (leading and not axis.repeats)
        varied = len(axis.periods) > 1 or bool(axis.partner)
        dates = axis.periods[0].kind == "date"
        telling = axis.titled or axis.strong
        return telling and varied, expected, axis.regular, axis.strong, not dates

    best = max(axes, key=rank, default=None)
    for axis in axes:
        # Years or quarters may only accompany the finer periods of another column.
        if best and not best.partner and best.repeats and axis.regular and axis.strong:
            finer = len(axis.periods) >= 2 * len(best.periods) or axis.partner
            best = axis if finer and (axis.titled or axis.periods[0].kind != "date") else best
    return best


def _row_rank(axis: Axis) -> tuple[bool | int, ...]:
    return len(axis.periods) > 1 or bool(axis.partner), axis.regular, axis.strong or axis.titled


def _runs_down(column: Axis, row: Axis, log: Log) -> bool:
    """Choose between a column and a row that both look like periods."""
    header = row.column < column.first
    corner = meaning(row.grid.text(column.column, row.column)) if header else None
    # A single period under a word for time may be a title of the row, or a fact about a series.
    doubtful = row.regular and (row.strong or column.column < row.first) and corner not in TIMES
    titled = column.titled and (len(column.periods) > 1 or not doubtful)
    evidence = [
        (titled, False),
        (column.regular and column.strong, row.regular and row.strong),
        (False, corner in (Word.SERIES, Word.TITLE)),
        (column.regular, row.regular),
        (column.strong, row.strong),
        (not column.repeats, not row.repeats),
        (column.labelled, row.labelled),
        (not header and column.column < row.first, False),
    ]
    verdicts = [down for down, across in evidence if down != across]
    if not verdicts:
        log.stop(
            f"{column.grid.name}: both {column.grid.column_name(column.column)} and "
            f"{row.grid.column_name(row.column)} could hold the periods. Set the source key "
            '`periods_in` to "rows" (one period in each row) or "columns".'
        )
    return verdicts[0]


def _named(grid: Grid, axes: Sequence[Axis], title: str, log: Log) -> Axis:
    found = [axis for axis in axes if fold(title) in map(fold, axis.titles)]
    if not found:
        near = suggestion(title, [axis.title for axis in axes])
        log.stop(
            f"{grid.name}: `period_column` = {title!r} heads no column of periods.{near} If it "
            "holds only quarters or months, set `year_column` or `year_row` too."
        )
    return found[0]


def _side_by_side(best: Axis, axes: Sequence[Axis]) -> list[Axis]:
    """Tables that share their rows, each to the right of its own periods."""
    grid = best.grid
    headed = [is_time(a.titles[-1]) if a.titles else a.strong and a.regular for a in axes]
    own = [axis for axis, heads in zip(axes, headed, strict=True) if heads or axis is best]
    ends = [axis.column for axis in own[1:]] + [grid.width]
    own = [axis for axis, end in zip(own, ends, strict=True) if _has_numbers(axis, end)]
    if len(own) < 2 or not any(_differ(own[0], other) for other in own[1:]):
        return [best]
    edges = [0, *(min(axis.columns) for axis in own[1:]), grid.width]
    parts = [grid.without(columns=[*range(a), *range(b, grid.width)]) for a, b in pairwise(edges)]
    return [replace(axis, grid=part) for axis, part in zip(own, parts, strict=True)]


def _has_numbers(axis: Axis, end: int) -> bool:
    columns = [c for c in range(axis.column + 1, end)[:5] if c not in axis.columns]
    cells = axis.grid.texts(spread(np.arange(axis.first, axis.last + 1), 20), columns)
    return any(parse_cell(cell).state == State.NUMBER for cell in cells)


def _differ(one: Axis, other: Axis) -> bool:
    if (one.first, one.last) != (other.first, other.last):
        return True
    rows = spread(np.arange(one.first, one.last + 1), 500)
    pairs = [(one.stamp(row), other.stamp(row)) for row in rows]
    return any(a and b and (a.year != b.year or (a.kind == b.kind and a != b)) for a, b in pairs)


def no_periods(grid: Grid) -> str:
    """Why a grid gave no axis."""
    if not grid.filled.any():
        return f"{grid.name} is empty. Download or save it again."
    rows, columns = range(min(grid.height, 30)), range(min(grid.width, 30))
    for position, text in enumerate(grid.texts(rows, columns)):
        column, row = divmod(position, len(rows))
        below = np.flatnonzero(grid.filled[column, row + 1 :]) + row + 1
        if is_time(text) and len(below):
            return (
                f"{grid.place(below[0], column, text)}: {quoted(grid.text(below[0], column))} is "
                "not a period. Write it as 2020, 2020Q1, 2020-01 or a date, or set the source key "
                '`date_format`, as in "%d%m%Y", or "excel" for serial numbers.'
            )
    return (
        f"{grid.name} has no row or column of periods with values. Write periods as 2020, 2020Q1, "
        "2020-01 or dates, or set the source key `date_format` or `delimiter`. Or state where the "
        f"periods are, with {STATING}, and list unknown months under `period_names`."
    )
