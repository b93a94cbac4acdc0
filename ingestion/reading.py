"""What a file holds, in columns."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..core.daily import DailySeries
from ..core.dates import STEP_ADJECTIVE, Step, day_label
from ..core.findings import Finding
from ..core.periods import ADJECTIVE, Frequency, NamedBy, Year, label
from ..core.series import TimeSeries


@dataclass(frozen=True, slots=True)
class Description:
    """One series of a file. `first` and `last` are the ordinals of its outermost values.

    A daily or weekly series has a `step`, and is described by the months that it falls in.
    `year` is the accounting year that the file or its keys give the series, if they give one.
    """

    name: str
    frequency: Frequency
    keys: dict[str, str]
    first: int
    last: int
    step: Step | None = None
    year: Year | None = None

    @property
    def adjective(self) -> str:
        return STEP_ADJECTIVE[self.step] if self.step else ADJECTIVE[self.frequency]

    @property
    def span(self) -> str:
        first, last = label(self.first, self.frequency), label(self.last, self.frequency)
        return first if first == last else f"{first} to {last}"

    def label(self, ordinal: int) -> str:
        """The period of one of its values."""
        return day_label(ordinal) if self.step else label(ordinal, self.frequency)


class Clash(NamedTuple):
    """A series that has two values for one period, or the name of another. It cannot be used."""

    about: Description
    problems: tuple[str, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Reading:
    """The values of a file, sorted by series and then period, without the missing ones.

    `positions` point into `series`. The `ordinals` of a daily or weekly series are days. `flags` is
    null where a value has none. `decisions` says how the file was read. `problems` holds the faults
    of each series that a lenient reading kept without its values. `clashes` are not in `series`.
    """

    series: tuple[Description, ...]
    positions: NDArray[np.int32]
    ordinals: NDArray[np.int64]
    values: NDArray[np.float64]
    flags: "pa.Array | None"
    decisions: dict[str, str]
    findings: tuple[Finding, ...]
    problems: dict[str, tuple[str, ...]] = field(default_factory=dict)
    clashes: tuple[Clash, ...] = ()

    def rows(self, position: int) -> slice:
        """Where the values of one series lie in the flat arrays."""
        start, stop = self.positions.searchsorted(np.array([position, position + 1], np.int32))
        return slice(int(start), int(stop))

    def as_read(self, position: int) -> TimeSeries | DailySeries:
        about, rows = self.series[position], self.rows(position)
        if about.step:
            return DailySeries(self.ordinals[rows], self.values[rows], about.step, about.name)
        values = np.full(about.last - about.first + 1, np.nan)
        values[self.ordinals[rows] - about.first] = self.values[rows]
        return TimeSeries(values, about.first, about.frequency, about.name, about.year or Year())

    def time_series(self, position: int) -> TimeSeries:
        """One series, with NaN in its gaps. Days and weeks are averaged to complete months."""
        series, about = self.as_read(position), self.series[position]
        if isinstance(series, TimeSeries):
            return series
        months = series.aggregate("M", "average")[0]
        return months if len(months) else months.window(about.first, about.last)

    def on_year(self, year: Year, frequencies: Collection[str] = ("A",)) -> "Reading":
        series = (replace(s, year=year) if s.frequency in frequencies else s for s in self.series)
        return replace(self, series=tuple(series))

    def named_by(self, named_by: NamedBy) -> "Reading":
        """With each fiscal year under the calendar year of its start, or of its end."""
        series, shifts = list(self.series), np.zeros(len(self.series), np.int64)
        for at, about in enumerate(self.series):
            if about.year and about.frequency == "A":
                year = Year.starting(about.year.month, named_by)
                shifts[at] = shift = (about.year.first_month - year.first_month) // 12
                series[at] = replace(
                    about, first=about.first + shift, last=about.last + shift, year=year
                )
        if not shifts.any():
            return self
        return replace(self, series=tuple(series), ordinals=self.ordinals + shifts[self.positions])

    def with_clashes(self, found: dict[int, tuple[str, ...]]) -> "Reading":
        """The reading with the series at some positions set aside, each for its reasons."""
        if not found:
            return self
        sound = ~np.isin(np.arange(len(self.series)), list(found))
        kept = sound[self.positions]
        return replace(
            self,
            series=tuple(about for about, keep in zip(self.series, sound, strict=True) if keep),
            positions=(np.cumsum(sound, dtype=np.int32) - 1)[self.positions[kept]],
            ordinals=self.ordinals[kept],
            values=self.values[kept],
            flags=None if self.flags is None else self.flags.filter(kept),
            clashes=(*self.clashes, *(Clash(self.series[at], found[at]) for at in sorted(found))),
        )
