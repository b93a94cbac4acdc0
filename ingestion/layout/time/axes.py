"""Finding the periods of a table: down a column or along a row, in one line of cells or two.

A row is examined as a column of the turned grid, so one set of rules serves both.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from ...cells.grid import Grid, Indices, Mask, latest, spread
from ...cells.languages import span_named
from ...cells.numbers import State, parse_cell
from ...cells.numeric_periods import column_parser
from ...cells.periods import parse_stamp, parser_for
from ...cells.stamp import Stamp, has_year
from ...cells.words import TIMES, Word, is_remark, meaning
from ...log import quoted
from .fiscal import with_spans

Parser = Callable[[str], Stamp | None]
STATING = "`year_column` or `year_row`, and `period_column` or `period_row`"
_TOP = 100
_NUMBERED = re.compile(r"(0?[1-9]|1[0-2])(?:[.,]0+)?")


@dataclass(frozen=True, eq=False)
class Axis:
    """A column that holds periods, as `texts` and `stamps` at the `codes` of its rows.

    `partner` is the column of quarters or months, where this one holds only their years.
    `embedded` periods stand within longer headers, and at that end of one that has two.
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
    embedded: Literal["first", "last"] | None = None

    @property
    def title(self) -> str:
        return next((t for t in self.titles[::-1] if is_time(t)), "".join(self.titles[-1:]))

    @property
    def columns(self) -> list[int]:
        return [self.column, self.partner.column] if self.partner else [self.column]

    @cached_property
    def titled(self) -> bool:
        return any(map(is_time, self.titles))

    @cached_property
    def periods(self) -> list[Stamp]:
        return [stamp for stamp in self.stamps if stamp and stamp.year is not None]

    @cached_property
    def dated(self) -> Mask:
        """Which rows hold a period or a part of one."""
        # A word such as "Year" is a header, unless it stands for the total of a year's months.
        annual = all(stamp.kind == "A" for stamp in self.stamps if stamp)
        pairs = zip(self.stamps, self.texts, strict=True)
        read = [has_year(s) or bool(s and not annual and not is_time(text)) for s, text in pairs]
        dated: Mask = np.array(read)[self.codes]
        return dated | self.partner.dated if self.partner else dated

    @property
    def held(self) -> Mask:
        """Which rows are dated and lie within the table."""
        held = self.dated.copy()
        held[: self.first] = held[self.last + 1 :] = False
        return held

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

    def where(self, test: Callable[[Stamp], object]) -> Mask:
        """Which rows have a stamp that passes a test."""
        return np.array([bool(stamp and test(stamp)) for stamp in self.stamps])[self.codes]

    def stamp(self, row: int) -> Stamp | None:
        return self.stamps[int(self.codes[row])]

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


def is_time(title: str) -> bool:
    return meaning(title.rpartition("\\")[2]) in TIMES


def _columns(grid: Grid) -> list[int]:
    """The columns worth examining: those near an edge, and those headed by a word for time."""
    used = np.flatnonzero(grid.filled[: 100_000 if grid.turned else None].any(axis=1))
    if grid.turned or len(used) <= _TOP:
        return list(used[:_TOP].tolist())
    top = grid.filled[used].sum(axis=0)[:_TOP].argmax()
    titles = grid.texts([int(top)], used)
    titled = [c for c, t in zip(used.tolist(), titles, strict=True) if len(t) < 20 and is_time(t)]
    return sorted({*used[:20].tolist(), *used[-3:].tolist(), *titled})


def candidates(grid: Grid, parse: Parser) -> list[Axis]:
    found = (_axis(grid, column, parse) for column in _columns(grid))
    return [_with_merged(_with_partner(axis)) for axis in found if axis]


def _axis(grid: Grid, column: int, parse: Parser) -> Axis | None:
    filled = np.flatnonzero(grid.filled[column])
    sampled = np.union1d(filled[:30], spread(filled, 30))
    sample = grid.texts(sampled, [column])
    if parse is parse_stamp:
        parse = column_parser(sample, any(map(is_time, sample[:20])), grid.from_1904)
    axis = axis_in(grid, column, parse) if _mostly_periods(sample, parse) else None
    if axis is None:
        return None
    # The dates on which series start, end or were updated are not their periods.
    about = meaning(axis.title) is Word.VOLATILE and grid.filled[:column, axis.first].any()
    headed = grid.filled[column, max(axis.first - 2, 0) : axis.first].any()
    return None if about and headed else axis


def axis_in(grid: Grid, column: int, parse: Parser) -> Axis | None:
    """A column as periods, if it holds any year."""
    codes, texts = grid.coded(grid.rows, column)
    stamps = with_spans([parse(text) for text in texts])
    dated = np.array(list(map(has_year, stamps)))[codes]
    partial = np.array([bool(stamp and stamp.kind != "A") for stamp in stamps])[codes]
    rows = np.flatnonzero(dated | partial)
    aside = _metadata(grid, column, rows[:8], dated) + _metadata(grid, column, rows[:-9:-1], dated)
    dated[aside] = partial[aside] = False
    if not dated.any():
        return None
    for code in codes[aside]:
        stamps[code] = stamps[code] if (codes[dated] == code).any() else None
    first = int(dated.argmax())
    last = len(codes) - 1 - int((dated | partial)[::-1].argmax())
    titles = grid.texts(np.flatnonzero(grid.filled[column, :first])[-20:], [column])
    return Axis(grid, column, codes, texts, stamps, first, last, titles)


def _metadata(grid: Grid, column: int, rows: Indices, dated: Mask) -> list[int]:
    """Of the outermost rows with a period, those that only date a title or a note.

    They have no value beside them, and a label or a gap sets them apart from the table.
    """
    found = 0
    for count, (row, inner) in enumerate(pairwise(rows.tolist()), 1):
        others = np.flatnonzero(grid.filled[:, row])
        if len(others) > 4:
            break
        before = grid.texts([row], others[others < column])
        after = grid.texts([row], others[others > column])
        words = all(parse_cell(cell).state == State.TEXT for cell in before)
        prose = all(len(cell.split()) > 2 for cell in after)
        introduced = bool(before) and before[0].endswith(":")
        if not words or not (prose or introduced) or any(map(parse_stamp, before)):
            break
        if (abs(inner - row) > 1 and dated[inner]) or (before and is_remark(before[0])):
            found = count
    return list(rows[:found].tolist())


def _mostly_periods(sample: list[str], parse: Parser) -> bool:
    """Headers above the periods and notes below them do not count against a column."""
    stamps = [parse(text) for text in sample]
    if not any(map(has_year, stamps)):
        return False
    places = [i for i, stamp in enumerate(stamps) if stamp]
    outside = sample[: places[0]] + sample[places[-1] + 1 :]
    numbers = sum(text.lstrip("-(−")[:1].isdigit() and len(text) < 25 for text in outside)
    share = len(places) / (places[-1] - places[0] + 1 + numbers)
    return share > (0.25 if any(map(is_time, sample[: places[0] + 1])) else 0.5)


def _with_partner(axis: Axis) -> Axis:
    """Join a column of years to the column of quarters or months that goes with it."""
    grid = axis.grid
    if any(stamp.kind != "A" for stamp in axis.periods):
        return axis
    near = [axis.column + step for step in (1, -1, 2, -2, 3, -3)]
    if not grid.turned and axis.titled and grid.width <= _TOP:
        near += range(grid.width)
    for column in dict.fromkeys(c for c in near if 0 <= c < grid.width and c != axis.column):
        if partner := _partner(axis, column):
            return replace(axis, partner=partner, last=max(axis.last, partner.last))
    return axis


def _with_merged(axis: Axis) -> Axis:
    """A period written once for a run of labelled rows, as in a merged cell, is that of all."""
    grid, beside = axis.grid, axis.column + 1
    if axis.partner or beside == grid.width or grid.filled[axis.column, axis.first :].all():
        return axis
    # Outer levels of labels are merged too, and only the innermost is on every row.
    counts = grid.filled[beside : beside + 8, axis.first :].sum(axis=1)
    for outer, inner in pairwise(counts.tolist()):
        rows = axis.first + np.flatnonzero(grid.filled[beside + 1, axis.first :])[:200]
        if not 0 < outer < inner or not _are_words(grid.texts(rows, [beside + 1])):
            break
        beside += 1
    written, labelled = grid.filled[axis.column], grid.filled[beside]
    above = latest(written | ~labelled)
    carried = np.flatnonzero(~written & labelled & (axis.dated & labelled)[above])
    if 2 * len(carried) < max(axis.dated.sum(), 3):
        return axis
    labels = grid.texts(np.append(above[carried[:200]], carried[:200]), [beside])
    recurring = len(set(labels[len(labels) // 2 :])) < len(labels) // 2
    if not (recurring and _are_words(labels)) or {*map(meaning, labels)} & {Word.FLAG, Word.NOTE}:
        return axis
    codes = axis.codes.copy()
    codes[carried] = codes[above[carried]]
    return replace(axis, codes=codes, last=max(axis.last, int(carried[-1])))


def _are_words(texts: list[str]) -> bool:
    states = {parse_cell(text).state for text in set(texts)}
    return State.TEXT in states and not states & {State.NUMBER, State.DAMAGED}


def _partner(axis: Axis, column: int) -> Axis | None:
    grid = axis.grid
    filled = np.flatnonzero(grid.filled[column])
    above, below = filled[filled < axis.first][-20:].tolist(), filled[filled >= axis.first]
    if not grid.turned:
        above = [r for r in above if r >= axis.first - 3 and not is_remark(grid.text(r, 0))]
    titles = grid.texts(above, [column])
    words = [word for word in map(meaning, titles) if word in TIMES]
    sample = grid.texts(below[:48], [column])
    if sample and not words and all(map(_NUMBERED.fullmatch, sample)):
        words = [word for word in map(span_named, titles) if word]
    named = parser_for(sample) if _are_words(sample) and len(set(sample)) < 20 else parse_stamp
    untitled = not titles and column == axis.column + 1 and _counts(sample)
    shared = len(below) > len(axis.periods) or len(axis.periods) == 1
    counted = (shared and (bool(words) or untitled)) or Word.MONTH in words or Word.QUARTER in words

    def parse(text: str) -> Stamp | None:
        if counted and (match := _NUMBERED.fullmatch(text)):
            number = int(match[1])
            if Word.QUARTER in words:
                return Stamp("Q", number=number) if number <= 4 else None
            return Stamp("M" if Word.MONTH in words else "numbered", number=number, padded=False)
        stamp = named(text)
        return stamp if stamp and stamp.year is None else None

    parts = [stamp for stamp in map(parse, sample) if stamp]
    kinds = {stamp[:3] for stamp in parts if stamp.kind != "A"}
    # Under a header of its own, a column of keys may hold a few such as MAR, M1 or Q1.
    yearly = grid.filled[axis.column, below[:48]].all()
    keys = titles and yearly and not words and titles[-1] not in axis.titles and not grid.turned
    if len(kinds) < (1 if words else 2) or len(parts) <= len(sample) / 2 or keys:
        return None
    codes, texts = grid.coded(grid.rows, column)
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
