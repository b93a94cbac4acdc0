"""The series that a trend is estimated on: the observed values with their extensions."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...core.errors import InputError
from ...core.periods import ADJECTIVE
from ...core.series import Array, SeriesLike, TimeSeries, as_time_series
from ..arima.likelihood import place
from ..forecasting import Forecast

Extension: TypeAlias = "SeriesLike | Forecast | None"


@dataclass(frozen=True, eq=False)
class Span:
    """`data` is in the units of the data, `values` in those of the model; both have NaN in gaps.

    `observed` gives the positions from the first observation to the last.
    """

    data: TimeSeries
    values: Array
    observed: slice
    log: bool

    def __len__(self) -> int:
        return len(self.values)

    @property
    def per_year(self) -> int:
        return self.data.per_year

    @property
    def scale(self) -> str:
        return "logs" if self.log else "levels"

    @property
    def history(self) -> Array:
        return self.values[self.observed]

    def observed_part(self, series: TimeSeries) -> TimeSeries:
        return series.with_values(series.values[self.observed], series.start + self.observed.start)

    def unextended(self, values: Array) -> Array:
        """The values with the extensions as gaps, since they are not information."""
        kept = np.full(len(values), np.nan)
        kept[self.observed] = values[self.observed]
        return kept

    def to_data(self, values: Array) -> Array:
        return np.exp(values) if self.log else values


def is_exact(variance: float, values: Array) -> bool:
    """Whether a residual variance is no more than the rounding of these values."""
    return bool(variance**0.5 <= 1e-11 * np.nanmax(np.abs(values)))


def make_span(x: SeriesLike, log: bool, before: Extension = None, after: Extension = None) -> Span:
    """Missing values at the ends are dropped; an extension counts only beyond the observations."""
    series = as_time_series(x).trimmed()
    if not len(series):
        raise InputError(f"{place(series)} has no values. Give it at least one.")
    head = _beyond(series, before, "before")
    data = series.with_values(
        np.concatenate([head, series.values, _beyond(series, after, "after")]),
        series.start - len(head),
    )
    wrong = np.isinf(data.values)
    if log:
        wrong |= data.values <= 0
    if np.count_nonzero(wrong):
        at = int(np.argmax(wrong))
        remedy = ", which has no logarithm. Set log to false." if log else ". Correct the value."
        raise InputError(f"{place(series)} is {data.values[at]:g} in {data.label(at)}{remedy}")
    values = np.log(data.values) if log else data.values
    return Span(data, values, slice(len(head), len(head) + len(series)), log)


def _beyond(series: TimeSeries, extension: Extension, side: str) -> Array:
    if extension is None:
        return np.zeros(0)
    values = extension.path if isinstance(extension, Forecast) else extension
    given = as_time_series(values, f"`{side}`").trimmed()
    if not len(given):
        return given.values
    if given.frequency != series.frequency:
        raise InputError(
            f"{place(series)} is {ADJECTIVE[series.frequency]} and `{side}` is "
            f"{ADJECTIVE[given.frequency]}. Extend it with values of its own frequency."
        )
    if side == "after":
        part = given.window(series.end + 1, given.end)
    else:
        part = given.window(given.start, series.start - 1)
    if not len(part) or np.isnan(part.values).any():
        raise InputError(
            f"{place(series)} runs from {series.label(0)} to {series.label(len(series) - 1)}, and "
            f"`{side}`, from {given.label(0)} to {given.label(len(given) - 1)}, does not continue "
            "it without a gap. Give a value for every period of the extension."
        )
    return part.values
