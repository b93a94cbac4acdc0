"""The ways in which a table presents a series."""

import numpy as np

from ...core.periods import Conversion
from ...core.series import TimeSeries


def per_cent_of(part: TimeSeries, whole: TimeSeries) -> TimeSeries:
    """NaN where the whole is not positive."""
    base = whole.window(part.start, part.end).values
    return part.with_values(100 * part.values / np.where(base > 0, base, np.nan))


def change_on_earlier(part: TimeSeries, whole: TimeSeries, lag: int, weight: float) -> TimeSeries:
    """A part's weighted change over `lag` periods, in per cent of the whole before it."""
    then = part.window(part.start - lag, part.end - lag).values
    return per_cent_of(part.with_values(weight * (part.values - then)), whole.earlier(-lag))


def annualised(growth: TimeSeries) -> TimeSeries:
    """Growth in per cent on the period before, compounded over a year."""
    return growth.with_values(100 * ((1 + growth.values / 100) ** growth.per_year - 1))


def year_to_date(series: TimeSeries, conversion: Conversion) -> TimeSeries:
    """What the year's figure would be if the year ended with each period."""
    size, (first, last) = series.per_year, series.span("A")
    whole = series.window(series.periods_in(first, "A")[0], series.periods_in(last, "A")[1])
    years = whole.values.reshape(-1, size)
    sums = years.cumsum(axis=1)
    found = {
        "sum": sums,
        "average": sums / np.arange(1, size + 1),
        "first": years[:, :1].repeat(size, axis=1),
        "last": years,
    }[conversion]
    return whole.with_values(found.ravel()).window(series.start, series.end)


def index(series: TimeSeries, base: float) -> TimeSeries:
    """With the `base` at 100."""
    return per_cent_of(series, series.with_values(np.full(len(series), base)))
