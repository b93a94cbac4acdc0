"""What a file holds, in columns."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..core.findings import Finding
from ..core.periods import Frequency, label
from ..core.series import TimeSeries


@dataclass(frozen=True, slots=True)
class Description:
    """One series of a file. `first` and `last` are the ordinals of its outermost values."""

    name: str
    frequency: Frequency
    keys: dict[str, str]
    first: int
    last: int

    @property
    def span(self) -> str:
        first, last = label(self.first, self.frequency), label(self.last, self.frequency)
        return first if first == last else f"{first} to {last}"


@dataclass(frozen=True, slots=True, eq=False)
class Reading:
    """The values of a file, sorted by series and then period, without the missing ones.

    `positions` point into `series`. `flags` is null where a value has none. `decisions` says how
    the file was read. `problems` holds the faults of each series that a lenient reading kept
    without its values.
    """

    series: tuple[Description, ...]
    positions: NDArray[np.int32]
    ordinals: NDArray[np.int64]
    values: NDArray[np.float64]
    flags: "pa.Array | None"
    decisions: dict[str, str]
    findings: tuple[Finding, ...]
    problems: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def rows(self, position: int) -> slice:
        """Where the values of one series lie in the flat arrays."""
        start, stop = self.positions.searchsorted(np.array([position, position + 1], np.int32))
        return slice(int(start), int(stop))

    def time_series(self, position: int) -> TimeSeries:
        """One series, with NaN in its gaps."""
        about, rows = self.series[position], self.rows(position)
        values = np.full(about.last - about.first + 1, np.nan)
        values[self.ordinals[rows] - about.first] = self.values[rows]
        return TimeSeries(values, about.first, about.frequency, about.name)
