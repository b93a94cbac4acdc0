"""The accounts of a system on one grid, and the constraints on its cells.

A cell is one account in one period, numbered account by account. No constraint reaches beyond a
block, which is a year, or the longest period for which any figure must be kept.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...core.errors import InputError
from ...core.periods import ADJECTIVE, PER_YEAR, Conversion, Frequency, conversion_weights
from ...core.series import Array, TimeSeries

Mask: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Panel:
    """`values` has a row for each account, with 0 where `present` is false."""

    names: tuple[str, ...]
    conversions: tuple[Conversion, ...]
    start: int
    frequency: Frequency
    block: int
    values: Array
    present: Mask

    @property
    def periods(self) -> int:
        return int(self.values.shape[1])

    def series(self, values: Array, name: str = "") -> TimeSeries:
        return TimeSeries(values, self.start, self.frequency, name)


@dataclass(frozen=True, eq=False)
class Benchmarks:
    """The figures to keep: `matrix` times the cells equals `values`.

    Figure j belongs to the account `accounts[j]`, and has the position `places[j]` in that
    account's entry of `given`.
    """

    given: Mapping[str, TimeSeries]
    matrix: sparse.csr_array
    values: Array
    accounts: Positions
    places: Positions


@dataclass(frozen=True, eq=False)
class Rows:
    """The identities in each period where they are `active`, with the rows ordered by period."""

    matrix: sparse.csr_array
    active: Mask
    blocks: Positions


def lay_out(
    series: Sequence[TimeSeries], conversions: Sequence[Conversion], given: Mapping[str, TimeSeries]
) -> Panel:
    frequency = series[0].frequency
    for name, figures in given.items():
        if figures.per_year > PER_YEAR[frequency]:
            raise InputError(
                f"The figures to keep for {name!r} are {ADJECTIVE[figures.frequency]}, but the "
                f"series are {ADJECTIVE[frequency]}. Give figures for longer periods."
            )
    block = max((PER_YEAR[frequency] // one.per_year for one in given.values()), default=1)
    first = min(one.start for one in series) // block * block
    last = (max(one.end for one in series) // block + 1) * block - 1
    values = np.array([one.window(first, last).values for one in series])
    present = ~np.isnan(values)
    names = tuple(one.name for one in series)
    return Panel(names, tuple(conversions), first, frequency, block, np.nan_to_num(values), present)


def benchmark_rows(panel: Panel, given: Mapping[str, TimeSeries]) -> Benchmarks:
    """One row for each figure whose periods the account covers."""
    nothing = np.empty(0, dtype=np.intp)
    cells, lengths, accounts, places = [nothing], [nothing], [nothing], [nothing]
    weights, values = [np.empty(0)], [np.empty(0)]
    for account, name in enumerate(panel.names):
        if name not in given:
            continue
        figures = given[name]
        size = PER_YEAR[panel.frequency] // figures.per_year
        pattern = conversion_weights(panel.conversions[account], size)
        within = np.flatnonzero(pattern)
        first = panel.start // size
        aligned = figures.window(first, first + panel.periods // size - 1).values
        covered = panel.present[account].reshape(-1, size)[:, within].all(axis=1)
        usable = np.flatnonzero(covered & ~np.isnan(aligned))
        cells.append((account * panel.periods + usable[:, None] * size + within).ravel())
        weights.append(np.full(len(usable) * len(within), pattern[within[0]]))
        lengths.append(np.full(len(usable), len(within)))
        values.append(aligned[usable])
        accounts.append(np.full(len(usable), account))
        places.append(usable + first - figures.start)
    ends = np.concatenate([[0], *lengths]).cumsum()
    matrix = sparse.csr_array(
        (np.concatenate(weights), np.concatenate(cells), ends),
        shape=(len(ends) - 1, panel.values.size),
    )
    return Benchmarks(
        given, matrix, np.concatenate(values), np.concatenate(accounts), np.concatenate(places)
    )


def identity_rows(panel: Panel, weights: sparse.csr_array, frozen: Mask) -> Rows:
    """An identity is active in a period that is not frozen and that all its accounts cover."""
    active = (abs(weights) @ (~panel.present).astype(np.float64) == 0) & ~frozen
    periods, identities = np.nonzero(active.T)
    picked = weights[identities]
    cells = picked.indices.astype(np.int64) * panel.periods
    cells += np.repeat(periods, np.diff(picked.indptr))
    matrix = sparse.csr_array(
        (picked.data, cells, picked.indptr), shape=(len(periods), panel.values.size)
    )
    return Rows(matrix, active, periods // panel.block)
