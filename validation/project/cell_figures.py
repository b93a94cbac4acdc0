"""The figures of a family as one table, with a row for each account and a column for each year."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...core.periods import EPOCH, Frequency
from ...core.series import Array, TimeSeries
from .entries import AccountEntry
from .families import Family


class CellFigures:
    """`values` has a row for each of the family's accounts, and NaN where there is no figure.

    Its years are those in which at least half as many cells have a figure as in the fullest year.
    `due` marks the figures that an estimated account should have.
    """

    def __init__(
        self, family: Family, entries: Mapping[str, AccountEntry], read: Mapping[str, TimeSeries]
    ) -> None:
        """`read` has the figures of each account that has any, and at least those of one cell."""
        self.rows = {name: at for at, name in enumerate(family.accounts)}
        self.cells = np.array([self.rows[name] for name in family.cells])
        counts = Counter(one.frequency for name, one in read.items() if name in family.cells)
        self.frequency: Frequency = counts.most_common(1)[0][0]
        alike = {name: one for name, one in read.items() if one.frequency == self.frequency}
        first, last = min(x.start for x in alike.values()), max(x.end for x in alike.values())
        values = np.full((len(self.rows), last + 1 - first), np.nan)
        due = np.zeros(values.shape, dtype=bool)
        self._like = next(iter(alike.values()))
        for name, entry in entries.items():
            row, own = self.rows[name], alike.get(name)
            if own is not None:
                values[row, own.start - first : own.end + 1 - first] = own.values
            start = self._like.periods_in(entry.start - EPOCH, "A")[0] if entry.start else first
            skipped = max(start - first, 0)
            values[row, :skipped] = np.nan
            if not (entry.derived or entry.observed) and (own is not None or name not in read):
                due[row, skipped:] = True
        filled = np.count_nonzero(~np.isnan(values[self.cells]), axis=0)
        full = np.flatnonzero(2 * filled >= filled.max())
        span = slice(full[0], full[-1] + 1)
        self.start = first + int(full[0])
        self.values: Array = values[:, span]
        self.due: NDArray[np.bool_] = due[:, span]
        for name in (name for name in family.zero_if_absent if name in family.cells):
            row = self.rows[name]
            self.values[row, self.due[row] & np.isnan(self.values[row])] = 0.0
        self.values[[self.rows[name] for name in family.cells if name not in entries]] = 0.0

    def series(self, values: Array, name: str = "") -> TimeSeries:
        return replace(self._like, values=values, start=self.start, name=name)

    def aligned(self, series: TimeSeries | None) -> Array:
        """On the table's years."""
        count = self.values.shape[1]
        if series is None or series.frequency != self.frequency:
            return np.full(count, np.nan)
        return series.window(self.start, self.start + count - 1).values
