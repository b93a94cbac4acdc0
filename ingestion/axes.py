"""Finding the periods of a table: down a column or along a row, in one line of cells or two.

A row is examined as a column of the turned grid, so one set of rules serves both.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..core.errors import suggestion
from ..validation.sources import ReadOptions
from .catalogue import fold
from .grid import Grid, Indices, Mask, spread
from .log import Log, quoted
from .numbers import State, parse_cell
from .periods import Stamp, parse_serial, parse_stamp, stamp_parser
from .words import TIMES, Word, meaning

Parser = Callable[[str], Stamp | None]
_TOP = 100
_GROUPED_YEAR = re.compile(r"([12])[.,' ](\d{3})")


@dataclass(frozen=True, eq=False)
class Axis:
    """A column that holds periods, as `texts` and `stamps` at the `codes` of its rows.

    `partner` is the column of quarters or months, where this one holds only their years.
    """

    grid: Grid
    column: int
    codes: Indices
    texts: list[str]
    stamps: list[Stamp | None]
    first: int
    last: int
    titles: list[str]
    partner: "Axis | None" = None

    @property
    def title(self) -> str:
        return next((t for t in self.titles[::-1] if _is_time(t)), "".join(self.titles[-1:]))

    @property
    def columns(self) -> list[int]:
        return [self.column, self.partner.column] if self.partner else [self.column]

    @cached_property
    def titled(self) -> bool:
        return any(map(_is_time, self.titles))

    @cached_property
    def periods(self) -> list[Stamp]:
        return [stamp for stamp in self.stamps if stamp and stamp.year is not None]

    @cached_property
    def dated(self) -> Mask:
        """Which rows hold a period or a part of one."""
        dated: Mask = np.array([stamp is not None for stamp in self.stamps])[self.codes]
        # A word such as "Year" is a header, unless it stands for the total of a year's months.
        words = [
            s is not None and s.year is None and _is_time(t)
            for s, t in zip(self.stamps, self.texts, strict=True)
        ]
        if all(stamp.kind == "A" for stamp in self.stamps if stamp):
            words = [stamp is not None and stamp.year is None for stamp in self.stamps]
        dated &= ~np.array(words)[self.codes]
        return dated | self.partner.dated if self.partner else dated

    @cached_property
    def strong(self) -> bool:
        """Whether the cells cannot be taken for numbers."""
        return bool(self.partner) or 2 * sum(s.weak for s in self.periods) < len(self.periods)

    @cached_property
    def regular(self) -> bool:
        """Whether most of its periods follow one another."""
        years = np.unique([stamp.year or 0 for stamp in self.periods])
        if self.partner or len(self.periods) > len(years) * 1.5:
            return True
        return len(years) > 1 and bool(np.mean(np.diff(years) == 1) >= 0.5)

    @property
    def repeats(self) -> bool:
        return not self.partner and self.last - self.first + 1 > 1.5 * len(self.periods)

    @property
    def labelled(self) -> bool:
        """Whether the cells beside it have something before them, as values have their header."""
        return bool(self.grid.filled[self.column + 1 :, max(self.first - 2, 0) : self.first].any())

    @property
    def convincing(self) -> bool:
        return self.regular and (self.titled or self.strong or len(self.periods) > 2)

    def stamp(self, row: int) -> Stamp | None:
        return self.stamps[self.codes[row]]

    def label(self, row: int) -> str:
        """What a row has where its period should be."""
        return " ".join(self.grid.texts([row], self.columns)).strip()

    def cell(self, row: int) -> str:
        """The place and text of a row's period, or of the part of it that cannot be read."""
        partner, text = self.partner, self.texts[self.codes[row]]
        if partner and not partner.stamp(row) and (self.stamp(row) or not text):
            return partner.cell(row)
        title = "" if self.grid.turned else self.title
        return f"{self.grid.place(row, self.column, title)}: {quoted(text)}"


def _is_time(title: str) -> bool:
    return meaning(title.rpartition("\\")[2]) in TIMES


def find_axes(grid: Grid, options: ReadOptions, log: Log) -> list[Axis]:
    """The axis of each table of a grid: none, one, or several that stand side by side."""
    try:
        parse = stamp_parser(options.date_format)
    except re.error:
        log.stop(f"{log.name}: `date_format` = {options.date_format!r} names a field twice.")
    down = [] if options.periods_in == "columns" else _candidates(grid, parse)
    if options.period_column is not None:
        return [_named(grid, down, options.period_column, log)]
    across = [] if options.periods_in == "rows" else _candidates(grid.turn(), parse)
    column = _best_column(down)
    row = max(across, key=_row_rank, default=None)
    if column is None or (row is not None and not _runs_down(column, row, log)):
        return [row] if row else []
    return _side_by_side(column, down, parse)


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
    titled = column.titled and (
        len(column.periods) > 1 or column.column >= row.first or not row.regular or corner in TIMES
    )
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
    for down, across in evidence:
        if down != across:
            return down
    log.stop(
        f"{column.grid.name}: both {column.grid.column_name(column.column)} and "
        f"{row.grid.column_name(row.column)} could hold the periods. Set the source key "
        '`periods_in` to "rows" (one period in each row) or "columns".'
    )


def _named(grid: Grid, axes: Sequence[Axis], title: str, log: Log) -> Axis:
    for axis in axes:
        if fold(title) in map(fold, axis.titles):
            return axis
    near = suggestion(title, [axis.title for axis in axes])
    log.stop(f"{grid.name}: `period_column` = {title!r} heads no column of periods.{near}")


def _columns(grid: Grid) -> list[int]:
    """The columns worth examining: those near an edge, and those headed by a word for time."""
    used = np.flatnonzero(grid.filled[: 100_000 if grid.turned else None].any(axis=1))
    if grid.turned or len(used) <= _TOP:
        return list(used[:_TOP].tolist())
    top = grid.filled[used].sum(axis=0)[:_TOP].argmax()
    titles = grid.texts([int(top)], used)
    titled = [c for c, t in zip(used.tolist(), titles, strict=True) if len(t) < 20 and _is_time(t)]
    return sorted({*used[:20].tolist(), *used[-3:].tolist(), *titled})


def _candidates(grid: Grid, parse: Parser) -> list[Axis]:
    found = (_axis(grid, column, parse) for column in _columns(grid))
    return [_with_partner(axis) for axis in found if axis]


def _axis(grid: Grid, column: int, parse: Parser) -> Axis | None:
    filled = np.flatnonzero(grid.filled[column])
    sample = grid.texts(np.union1d(filled[:40], spread(filled, 40)), [column])
    if parse is parse_stamp and any(map(_is_time, sample[:20])):
        parse = _lenient(sample)
    if not any(stamp and stamp.year is not None for stamp in map(parse, sample)):
        return None
    if not _mostly_periods(sample, parse):
        return None
    codes, texts = grid.coded(np.arange(grid.height), column)
    stamps = [parse(text) for text in texts]
    dated = np.array([bool(stamp and stamp.year is not None) for stamp in stamps])[codes]
    partial = np.array([bool(stamp and stamp.kind != "A") for stamp in stamps])[codes]
    first = int(dated.argmax())
    last = len(codes) - 1 - int((dated | partial)[::-1].argmax())
    titles = grid.texts(filled[filled < first][-20:], [column])
    axis = Axis(grid, column, codes, texts, stamps, first, last, titles)
    return None if not axis.titled and meaning(axis.title) is Word.VOLATILE else axis


def _mostly_periods(sample: list[str], parse: Parser) -> bool:
    """Headers above the periods and notes below them do not count against a column."""
    places = [i for i, text in enumerate(sample) if parse(text)]
    outside = sample[: places[0]] + sample[places[-1] + 1 :]
    numbers = sum(parse_cell(text).state == State.NUMBER for text in outside)
    share = len(places) / (places[-1] - places[0] + 1 + numbers)
    return share > (0.25 if any(map(_is_time, sample[: places[0]])) else 0.5)


def _lenient(sample: list[str]) -> Parser:
    """Under a word for time, a spreadsheet's number formats are undone: 2,019 and 43831."""
    digits = [text for text in sample if text[:1].isdigit()]
    if digits and all(map(_GROUPED_YEAR.fullmatch, digits)):
        return lambda text: parse_stamp(_GROUPED_YEAR.sub(r"\1\2", text))
    serials = [parse_serial(text) for text in digits]
    # Counted from 1904 instead of 1900, the days would not be the first of their months.
    if len(digits) > 1 and all(stamp and stamp.readings[0][1][2] == 1 for stamp in serials):
        return parse_serial
    return parse_stamp


def _with_partner(axis: Axis) -> Axis:
    """Join a column of years to the column of quarters or months that goes with it."""
    grid = axis.grid
    if any(stamp.kind != "A" for stamp in axis.periods):
        return axis
    near = [axis.column + step for step in (1, -1, 2, -2, 3, -3)]
    if not grid.turned and axis.titled and grid.width <= _TOP:
        near += range(grid.width)
    for column in dict.fromkeys(near):
        if 0 <= column < grid.width and column != axis.column:
            partner = _partner(axis, column)
            if partner:
                return replace(axis, partner=partner, last=max(axis.last, partner.last))
    return axis


def _partner(axis: Axis, column: int) -> Axis | None:
    grid = axis.grid
    filled = np.flatnonzero(grid.filled[column])
    titles = grid.texts(filled[filled < axis.first][-20:], [column])
    words = [word for word in map(meaning, titles) if word in TIMES]
    sample = grid.texts(filled[filled >= axis.first][:48], [column])
    untitled = not titles and column == axis.column + 1 and _counts(sample)
    shared = len(filled[filled >= axis.first]) > len(axis.periods) or len(axis.periods) == 1
    counted = (shared and (bool(words) or untitled)) or Word.MONTH in words or Word.QUARTER in words

    def parse(text: str) -> Stamp | None:
        if counted and (match := re.fullmatch(r"(0?[1-9]|1[0-2])(?:[.,]0+)?", text, re.ASCII)):
            number = int(match[1])
            if Word.QUARTER in words:
                return Stamp("Q", number=number) if number <= 4 else None
            return Stamp("M" if Word.MONTH in words else "numbered", number=number, padded=False)
        stamp = parse_stamp(text)
        return stamp if stamp and stamp.year is None else None

    parts = [stamp for stamp in map(parse, sample) if stamp]
    kinds = {stamp[:3] for stamp in parts if stamp.kind != "A"}
    # Under a header of its own, a column of keys may hold a few such as MAR, M1 or Q1.
    keys = titles and not words and titles[-1] not in axis.titles and not grid.turned
    if len(kinds) < (1 if words else 2) or len(parts) <= len(sample) / 2 or keys:
        return None
    codes, texts = grid.coded(np.arange(grid.height), column)
    stamps = [parse(text) for text in texts]
    # A single "Total" is that of the table, not that of its last year.
    wanted = (np.bincount(codes) > 1) | [bool(stamp and stamp.kind != "A") for stamp in stamps]
    rows = np.flatnonzero((wanted & [stamp is not None for stamp in stamps])[codes])
    return Axis(grid, column, codes, texts, stamps, int(rows[0]), int(rows[-1]), titles)


def _counts(sample: list[str]) -> bool:
    """Whether untitled numbers count the periods within each year."""
    if not all(text.isascii() and text.isdigit() and len(text) <= 2 for text in sample):
        return False
    return all(abs(int(b) - int(a)) in (1, 3, 11) for a, b in pairwise(sample))


def _side_by_side(best: Axis, axes: Sequence[Axis], parse: Parser) -> list[Axis]:
    """Tables that share their rows, each to the right of its own periods."""
    grid = best.grid
    own = [
        a
        for a in axes
        if a is best or (_is_time(a.titles[-1]) if a.titles else a.strong and a.regular)
    ]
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
        below = np.flatnonzero(grid.filled[column, row + 1 :]) + row + 1 if _is_time(text) else ()
        if len(below):
            return (
                f"{grid.place(below[0], column, text)}: {quoted(grid.text(below[0], column))} is "
                "not a period. Write it as 2020, 2020Q1, 2020-01 or a date, or set the source key "
                '`date_format`, as in "%d%m%Y", or "excel" for serial numbers.'
            )
    return (
        f"{grid.name} has no row or column of periods with values. Write periods as 2020, 2020Q1, "
        "2020-01 or dates, or set the source key `date_format` or `delimiter`."
    )
