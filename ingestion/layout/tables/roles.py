"""What each column is for, where periods run down: values, keys, flags or nothing."""

import re
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ...cells.date_formats import parse_serial
from ...cells.grid import Grid, Indices, spread
from ...cells.numbers import State, parse_cell, states_of
from ...cells.periods import parse_stamp
from ...cells.words import ABOUT, TIMES, Word, is_attribute, meaning, same_subject, squeezed
from ...log import Log, listed, quoted
from ..time.axes import Axis
from .counters import counts_rows
from .headers import Header
from .multipliers import is_multiplier, powers_of
from .table import Key, Role, count_groups, groups, splits, with_roles

_SAMPLE_CELLS = 100_000
_MOST_COUNTERS = 20
_ERA_YEAR = re.compile(r"([^\W\d]{0,2}) ?([0-9]{1,4})年?")
# The year before the first of each era.
_ERAS = (1867, 1911, 1925, 1988, 2018)
_FLAG = re.compile(r"[(\[]?(?:[A-Za-z]{1,3}|[*†‡:.]+)?[)\]]?")


class Content(Enum):
    EMPTY = auto()
    MARKS = auto()  # nothing but marks for missing values
    NUMBERS = auto()
    MIXED = auto()  # more text than numbers
    TEXT = auto()


def contents(axis: Axis, columns: Indices, missing: tuple[str, ...]) -> dict[int, Content]:
    """What each column holds in the rows that have a period."""
    grid, rows = axis.grid, np.flatnonzero(axis.held)

    def count(rows: Indices, columns: Indices) -> Indices:
        states = states_of(grid, rows, columns, missing)
        return np.stack([(states == state).sum(axis=1) for state in State], axis=1)

    counts = count(spread(rows, min(max(_SAMPLE_CELLS // len(columns), 12), 1500)), columns)
    unsure = (counts[:, State.NUMBER] == 0) & (counts[:, State.TEXT] < 100)
    if unsure.any():
        counts[unsure] = count(rows, columns[unsure])
    kinds = {}
    for column, own in zip(columns.tolist(), counts.tolist(), strict=True):
        _, *marks, numbers, damaged, text = own
        if numbers + damaged:
            kinds[column] = Content.NUMBERS if numbers + damaged >= text else Content.MIXED
        else:
            kinds[column] = Content.TEXT if text else Content.MARKS if any(marks) else Content.EMPTY
    return kinds


@dataclass
class Roles:
    """Sorts the columns of a table. `flags` gives the columns of flags of each column of values.

    With `naming`, only the keys in those columns have a part in the names, by those roles.
    """

    axis: Axis
    header: Header
    rows: Indices
    moments: Indices
    kinds: dict[int, Content]
    log: Log
    values: list[int] = field(default_factory=list)
    flags: dict[int, list[int]] = field(default_factory=dict)
    unused: list[int] = field(default_factory=list)
    chosen: dict[int, Key] = field(default_factory=dict)
    naming: dict[int, Role] | None = None
    powers: Indices | None = None

    @property
    def grid(self) -> Grid:
        return self.axis.grid

    @cached_property
    def titles(self) -> dict[int, str]:
        return dict(zip(self.kinds, self.header.titles(np.array(list(self.kinds))), strict=True))

    @cached_property
    def words(self) -> dict[int, Word | None]:
        return {column: meaning(title) for column, title in self.titles.items()}

    @cached_property
    def repeats(self) -> bool:
        """Whether periods come round again, as they do for each series of a long table."""
        return bool(np.count_nonzero(np.bincount(self.moments)) < 0.8 * len(self.rows))

    @cached_property
    def value_column(self) -> int | None:
        """The column that its header calls the values."""
        named = [c for c, word in self.words.items() if word is Word.VALUE]
        return next((c for c in named if self.kinds[c] is not Content.EMPTY), None)

    @cached_property
    def declared(self) -> bool:
        """Whether the headers say that the table is long, so that other numbers are attributes."""
        title = None if self.value_column is None else squeezed(self.titles[self.value_column])
        return title is not None and (Word.SERIES in self.words.values() or "obs" in title)

    @cached_property
    def long(self) -> bool:
        """Whether the table has keys, though it may hold only one series."""
        texts = [column for column, kind in self.kinds.items() if kind is Content.TEXT]
        keyed = self.value_column is not None and bool(texts) and texts[0] < self.value_column
        return self.repeats or self.declared or keyed

    @property
    def keys(self) -> list[Key]:
        columns = sorted(self.chosen)
        late = self.values[0] if self.long else np.inf
        keys = with_roles([self.chosen[column] for column in columns])
        if self.naming is not None:
            roles = (self.naming.get(column, Role.EXTRA) for column in columns)
            return [replace(key, role=role) for key, role in zip(keys, roles, strict=True)]
        needed = [key.codes for c, key in zip(columns, keys, strict=True) if c < late]
        for position, (column, key) in enumerate(zip(columns, keys, strict=True)):
            describes = column > late and key.role is Role.PART
            if describes and needed and not splits(key.codes, *needed):
                keys[position] = replace(key, role=Role.EXTRA)
        return keys

    def key(self, column: int) -> Key:
        title = self.titles[column] or self.grid.column_name(column)
        key = Key(title, *self.grid.coded(self.rows, column))
        merged = self.repeats and "" in key.texts and self.words[column] not in ABOUT
        return key.unmerged() if merged and column <= self.values[0] else key

    def sort(self) -> "Roles":
        others = [column for column in self.kinds if not self._is_unused(column)]
        self.values = [column for column in others if self._holds_values(column)]
        if not self.values:
            return self
        taken = set(self.values)
        self._numeric_keys()
        later = [c for c in others if c not in taken and not self._placed(c)]
        # A column of powers goes before that of their names.
        for column in sorted(later, key=lambda c: self._powers(c) is None and self._scales(c)):
            self._place_later(column)
        if self.declared:
            self.unused += [c for c in self.values if c != self.value_column]
            self.values = [c for c in self.values if c == self.value_column]
        if self.unused:
            names = [self.titles[c] or self.grid.column_name(c) for c in sorted(self.unused)]
            self.log.decide("columns left out", listed(names))
        return self

    def _is_unused(self, column: int) -> bool:
        """Empty columns, remarks, row counters and further columns of dates."""
        kind, title, word = self.kinds[column], self.titles[column], self.words[column]
        if kind is Content.EMPTY:
            return not title or self.value_column is not None or word in (Word.FLAG, *ABOUT, *TIMES)
        if word in (Word.SERIES, Word.VALUE) or (
            title and not word and len(self.kinds) > 500 and kind is Content.NUMBERS
        ):
            return False
        rows = spread(self.rows[self.grid.filled[column, self.rows]], 24)
        sample = self.grid.texts(rows, [column])
        remarks = word is Word.NOTE and any(parse_cell(t).state == State.TEXT for t in sample)
        if remarks or self._tells_time(column, rows, sample) or self._counts_rows(column):
            self.unused.append(column)
        return column in self.unused

    def _tells_time(self, column: int, rows: Indices, sample: list[str]) -> bool:
        word, stamps = self.words[column], [parse_stamp(text) for text in sample]
        dates = [s for s in stamps if s and s.year is not None and not s.weak]
        if column < self.axis.column and self._counts_era(rows, sample):
            return True
        if word not in (*TIMES, Word.DAY):
            # Vintages and base periods are keys of a long table; days of release are not.
            keyed = self.repeats and word is None and all(s.kind != "date" for s in dates)
            return (len(dates) > len(sample) / 3 and not keyed) or self._codes_time(column, rows)
        if word is not Word.TIME and all(re.fullmatch("[0-3]?[0-9]", text) for text in sample):
            return True
        stamps = [
            stamp or parse_serial(text, self.grid.from_1904)
            for stamp, text in zip(stamps, sample, strict=True)
        ]
        own = map(self.axis.stamp, rows)
        same = sum(bool(a and b and a.year == b.year) for a, b in zip(stamps, own, strict=True))
        return self.kinds[column] is Content.TEXT or 2 * max(same, len(dates)) > len(sample)

    def _counts_era(self, rows: Indices, sample: list[str]) -> bool:
        """Whether a column repeats the years, as Japan's H27, Taiwan's 104 or Thailand's 2558."""
        pairs = zip(map(_ERA_YEAR.fullmatch, sample), map(self.axis.stamp, rows), strict=True)
        fitting = [
            own.year
            for era, own in pairs
            if era and own and (own.year or 0) - int(era[2]) in (_ERAS if era[1] else (1911, -543))
        ]
        return len(set(fitting)) > 1 and len(fitting) > 0.8 * len(sample)

    def _codes_time(self, column: int, rows: Indices) -> bool:
        """Whether a long table has a code beside each period, as 20201 beside 2020Q1."""
        if self.value_column is None or self.kinds[column] is not Content.NUMBERS:
            return False
        codes = [parse_stamp(text) for text in self.grid.texts(rows, [column])]
        pairs = zip(codes, map(self.axis.stamp, rows), strict=True)
        if len(set(codes)) < 2 or not all(a and b and a.year == b.year for a, b in pairs):
            return False
        return not splits(self.grid.coded(self.rows, column)[0], self.moments)

    def _counts_rows(self, column: int) -> bool:
        grid, title = self.grid, self.titles[column]
        if column > _MOST_COUNTERS:
            return False
        # A file that was read and saved again has a counter for each time.
        before = set(np.flatnonzero(grid.filled[:column].any(axis=1)).tolist())
        leading = before <= set(self.unused) and not (before and title == "ID")
        alone = all(k is not Content.NUMBERS for c, k in self.kinds.items() if c != column)
        if self.header.main is None or not leading or (alone and title):
            return False
        return counts_rows(grid, self.rows, column, title, self.log)

    def _holds_values(self, column: int) -> bool:
        kind, word = self.kinds[column], self.words[column]
        if column == self.value_column:
            return True
        if self.long:
            if word in (Word.SERIES, Word.FLAG, *ABOUT) and self.value_column is not None:
                return False
            return kind in (Content.NUMBERS, Content.EMPTY) and word is not Word.SERIES
        if kind in (Content.MIXED, Content.MARKS):
            return word not in (Word.NOTE, Word.FLAG, Word.SERIES) and bool(
                self.titles[column] or kind is Content.MIXED or self.header.main is None
            )
        return kind is not Content.TEXT

    def _numeric_keys(self) -> None:
        """Codes made of digits: they come before the values, and each one comes many times."""
        if not self.long:
            return
        last = self.values[-1] if self.value_column is None else self.value_column
        numeric = [c for c, kind in self.kinds.items() if c < last and kind is Content.NUMBERS]
        texts = sorted({c for c in self.kinds if c < last} - {*numeric, *self.unused})
        for column in sorted({*numeric} & {*self.values})[:20]:
            key = self.key(column)
            whole = not any(re.search(r"[.,]\d*[1-9]", text) for text in key.texts[:200])
            few = len(key.texts) <= max(len(self.rows) / 2, 1)
            twin = any(same_subject(key.title, self.titles[other]) for other in texts)
            if self.value_column is None and not twin:
                known = [self.key(c).codes for c in texts] + [k.codes for k in self.chosen.values()]
                coded = re.search(r"(?:code|codigo|id)$", squeezed(key.title))
                words = all(parse_cell(text).state != State.NUMBER for text in key.texts[:200])
                # With a point, as NACE's 10.1, only its place tells a code from a value.
                whole = whole or column < self.axis.column
                few = few and bool(coded or words or (whole and self.resolves(known, key)))
            if few:
                self.chosen[column] = key
                self.values.remove(column)

    def resolves(self, codes: list[Indices], key: Key) -> bool:
        """Whether a key tells apart many rows that have the same period and other keys."""
        before = count_groups([self.moments, *codes])
        gained = count_groups([self.moments, *codes, key.codes]) - before
        return gained >= max(count_groups([self.moments]) / 4, 2)

    def _placed(self, column: int) -> bool:
        """Settle a column of text by its header and place, unless that needs the other keys."""
        word, owners = self.words[column], [c for c in self.values if c < column]
        if self._is_single and self.value_column is not None and self.value_column < column:
            owners = [self.value_column]
        if word is Word.SERIES:
            self.chosen[column] = self.key(column)
        elif owners and self._holds_flags(column, owners[-1]):
            spelt_out = " " in self.titles[column] + self.titles.get(column - 1, "")
            if not (spelt_out and column - 1 in self.flags.get(owners[-1], ())):
                self.flags.setdefault(owners[-1], []).append(column)
        elif word is Word.NOTE:
            self.unused.append(column)
        elif not owners and self._is_key(column):
            self.chosen[column] = self.key(column)
        else:
            return False
        return True

    def _is_key(self, column: int) -> bool:
        word = self.words[column]
        if word is Word.FLAG or (word is Word.FACT and Word.SERIES in self.words.values()):
            return False
        named = word is Word.FREQUENCY or self._is_dimension(column)
        return named or self._labels_series(self.key(column))

    def _is_dimension(self, column: int) -> bool:
        """In SDMX, what stands before the periods tells series apart, even if none overlap."""
        code = self.titles[column].partition(":")[0]
        sdmx = self.declared and self.axis.title.upper().startswith("TIME_PERIOD")
        coded = " " not in code and (code.isupper() or code.islower()) and not is_attribute(code)
        return sdmx and coded and column < self.axis.column and self.words[column] not in ABOUT

    def _holds_flags(self, column: int, owner: int) -> bool:
        title = self.titles[column]
        suffixed = re.search(r"[ _](?:flags?|status|q)$", title.lower())
        if suffixed or Word.FLAG in self.header.words(column):
            return True
        beside = column == owner + 1 and (not title or title == self.titles[owner])
        return beside and all(map(_FLAG.fullmatch, self.grid.coded(self.rows, column)[1]))

    def _labels_series(self, key: Key) -> bool:
        """Whether a column names series, and is not a remark on each row."""
        if len(key.texts) == 1:
            return True
        if not self.repeats:
            # Series that never overlap: each has one run of rows, and none is blank.
            runs = 1 + np.count_nonzero(np.diff(key.codes))
            return "" not in key.texts and runs == len(key.texts) <= len(self.rows) / 2
        recurs = len(key.texts) < len(self.rows) or len(self.rows) < 10
        return recurs and splits(key.codes, self.moments)

    @property
    def _is_single(self) -> bool:
        return len(self.values) == 1 or self.declared

    def _scales(self, column: int) -> bool:
        return self._is_single and is_multiplier(self.titles[column])

    def _powers(self, column: int) -> Indices | None:
        return powers_of(self.key(column)) if self._scales(column) else None

    def _place_later(self, column: int) -> None:
        """Text after the values is a key if it is the same all along a series, or has to be one."""
        key, known = self.key(column), [key.codes for key in self.chosen.values()]
        series = groups(known, len(self.rows))
        long = self.long or self.value_column is not None
        steady = len(key.texts) == 1 or not splits(key.codes, series)
        if (steady and long) or (not steady and self.repeats and self.resolves([series], key)):
            self.chosen[column] = key
        elif self.words[column] is Word.FLAG and len(self.values) == 1:
            self.flags.setdefault(self.values[0], []).append(column)
        else:
            self.unused.append(column)
            if self.powers is None:
                self.powers = self._powers(column)
            scales = self._scales(column) and self.powers is not None
            if not scales and (not self.declared or self.words[column] is Word.FACT):
                self.log.find(
                    "text-left-out",
                    f"{self.grid.name}, {self.grid.column_name(column)} "
                    f"({quoted(self.titles[column])}) holds text such as "
                    f"{quoted(max(key.texts, key=bool))}, and was left out.",
                )
