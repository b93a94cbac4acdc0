"""Benchmarks and indicators, as every method takes them."""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import (
    PER_YEAR,
    Conversion,
    Frequency,
    conversion_weights,
    label,
)
from ...core.series import Array, TimeSeries

Positions: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, slots=True, eq=False)
class Benchmarks:
    """The constraints Cy = Y: `y[windows] @ weights` must equal `values`.

    A window holds only the periods that count, so it is one period wide for a stock.
    """

    values: Array
    windows: Positions
    weights: Array
    ordinals: Positions

    @classmethod
    def of(cls, annual: TimeSeries, size: int, conversion: Conversion, lead: int) -> "Benchmarks":
        """The benchmarks that are not missing, when `lead` periods come before the first."""
        present = (~np.isnan(annual.values)).nonzero()[0]
        weights = conversion_weights(conversion, size)
        counted = weights.nonzero()[0]
        windows = (present * size + lead)[:, None] + counted
        return cls(annual.values[present], windows, weights[counted], present + annual.start)

    def __len__(self) -> int:
        return len(self.values)

    def aggregate(self, values: Array) -> Array:
        """C applied along the last axis."""
        return values.take(self.windows, axis=-1) @ self.weights

    def select(self, kept: Mask | slice) -> "Benchmarks":
        return Benchmarks(self.values[kept], self.windows[kept], self.weights, self.ordinals[kept])

    def shifted(self, periods: int) -> "Benchmarks":
        return replace(self, windows=self.windows + periods)


class Seen(NamedTuple):
    """The first and last period that an indicator observes in full. The rest are forecasts.

    Up to `reach` they are worth following even where other indicators are observed.
    """

    first: int
    last: int
    reach: int


@dataclass(frozen=True, slots=True, eq=False)
class Problem:
    """What to disaggregate. `x` has a row per indicator and a column per period from `start`.

    In a pool, a row is NaN beyond its indicator's ends. The last `opened` benchmarks are forecasts.
    """

    annual: TimeSeries
    benchmarks: Benchmarks
    x: Array
    names: tuple[str, ...]
    start: int
    frequency: Frequency
    conversion: Conversion
    findings: tuple[Finding, ...] = ()
    observed: tuple[Seen, ...] = ()
    opened: int = 0

    @property
    def spans(self) -> list[tuple[int, int]]:
        """The first and last position of each indicator. An empty one ends before it starts."""
        present = (np.flatnonzero(~np.isnan(row)) for row in self.x)
        return [(int(at[0]), int(at[-1])) if len(at) else (0, -1) for at in present]

    @property
    def seen(self) -> tuple[Seen, ...]:
        return self.observed or tuple(Seen(first, last, last) for first, last in self.spans)

    @property
    def length(self) -> int:
        return int(self.x.shape[1])

    @property
    def size(self) -> int:
        """The number of periods to a benchmark."""
        return PER_YEAR[self.frequency] // self.annual.per_year

    @property
    def lead(self) -> int:
        """The number of periods before the year of the first benchmark."""
        return self.end_of(0) - self.size

    @property
    def indicator(self) -> Array:
        """The only indicator, or ones in its absence."""
        return self.x[0] if self.names else np.ones(self.length)

    def as_known(self, count: int, horizon: int = 1) -> "Problem":
        """The first `count` benchmarks, with the indicators up to the end of `horizon` more."""
        known, annual = self.benchmarks.select(slice(count)), self.annual
        end = self.end_of(count + horizon - 1)
        annual = annual.with_values(annual.values[: known.ordinals[-1] + 1 - annual.start])
        return replace(self, annual=annual, benchmarks=known, x=self.x[:, :end])

    def only(self, row: int, first: int, last: int) -> "Problem":
        """One indicator between two positions, with the benchmarks that it covers there."""
        windows, annual = self.benchmarks.windows, self.annual
        covered = self.benchmarks.select((windows[:, 0] >= first) & (windows[:, -1] <= last))
        if not len(covered):
            raise InputError(f"The indicator {self.names[row]!r} covers no benchmark in full.")
        return Problem(
            annual.window(int(covered.ordinals[0]), int(covered.ordinals[-1])),
            covered.shifted(-first),
            self.x[row : row + 1, first : last + 1],
            self.names[row : row + 1],
            self.start + first,
            self.frequency,
            self.conversion,
        )

    def by_year(self, figures: Array) -> Array:
        """A figure for each benchmark, laid out like `annual`, with NaN where one is missing."""
        spread = np.full((*figures.shape[:-1], len(self.annual)), np.nan)
        spread[..., self.benchmarks.ordinals - self.annual.start] = figures
        return spread

    def end_of(self, benchmark: int) -> int:
        """The number of periods up to the end of a benchmark's year."""
        last = int(self.benchmarks.windows[benchmark, -1])
        return last + (self.size if self.conversion == "first" else 1)

    def period(self, position: int | np.integer) -> str:
        return label(self.start + int(position), self.frequency)

    def benchmark_period(self, position: int | np.integer) -> str:
        return label(self.benchmarks.ordinals[position], self.annual.frequency)
