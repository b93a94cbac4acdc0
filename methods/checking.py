"""Plain sums that test finished estimates. They share no code with what made the estimates."""

from collections.abc import Mapping

import numpy as np

from ..core.periods import PER_YEAR, Conversion, convert
from ..core.series import Array, TimeSeries
from .forecasting import Restriction

# A miss is more than the first share of the figure, and the second of the series' largest.
_OF_FIGURE, _OF_LARGEST = 1e-7, 1e-10


def allowance(sizes: Array) -> Array:
    """What floating point may leave of figures of these sizes."""
    sizes = np.abs(np.nan_to_num(sizes))
    return np.asarray(_OF_FIGURE * sizes + _OF_LARGEST * sizes.max(initial=0.0))


def totals(values: TimeSeries, like: TimeSeries, conversion: Conversion, offset: int = 0) -> Array:
    """What the periods give for each of some figures, or NaN where they do not cover one."""
    size, (first, last) = values.per_year // like.per_year, like.span(values.frequency)
    periods = values.window(first + offset, last + offset)
    return convert(periods.values.reshape(-1, size), conversion)


def weighted_sum(
    weights: Mapping[str, float], series: Mapping[str, TimeSeries]
) -> tuple[TimeSeries, Array]:
    """The sum over the periods of its first term, and its largest term in each."""
    span = series[next(iter(weights))]
    terms = np.array(
        [w * series[name].window(span.start, span.end).values for name, w in weights.items()]
    )
    return span.with_values(terms.sum(axis=0)), np.abs(terms).max(axis=0)


def achieved(restriction: Restriction, series: TimeSeries, conversion: Conversion) -> float:
    """What a series gives for a restriction, or NaN. A hold gives its last period."""
    size = series.per_year // PER_YEAR[restriction.frequency]
    own: dict[str, Conversion] = {"sum": "sum", "mean": "average", "hold": "last"}
    if not size:
        return np.nan
    figures = []
    for first, last in restriction.spans:
        start = series.periods_in(first, restriction.frequency)[0]
        periods = series.window(start, start + (last + 1 - first) * size - 1).values
        figures.append(float(convert(periods[None], own.get(restriction.kind, conversion))[0]))
    if restriction.kind == "growth":
        return 100 * (figures[0] / figures[1] - 1) if figures[1] > 0 else np.nan
    return figures[0] - sum(figures[1:])


def year_before(series: TimeSeries, like: TimeSeries) -> Array:
    """For each of some periods, the sum of a series over the year before it."""
    years = like.years
    span = TimeSeries(np.zeros(years[-1] + 1 - years[0]), int(years[0]) - 1, "A", year=like.year)
    sums = totals(series, span, "sum")[years - years[0]]
    return np.where(sums > 0, sums, np.nan)


def unchained(chained: TimeSeries, current: TimeSeries, like: TimeSeries) -> Array:
    """A chained volume at the prices of the year before, over some periods."""
    deflators = year_before(current, like) / year_before(chained, like)
    return np.asarray(chained.window(like.start, like.end).values * deflators)


def chained(values: TimeSeries, current: TimeSeries) -> TimeSeries:
    """A series at previous-year prices, at the prices of its first year."""
    steps = np.nan_to_num(year_before(values, values) / year_before(current, values), nan=1.0)
    steps[values.earlier(1).years == values.years] = 1.0
    return values.with_values(values.values * steps.cumprod())
