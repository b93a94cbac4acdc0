"""The standard errors of an account's periods: the method's, and those of what it took as known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....core.periods import Conversion, conversion_weights
from ....core.series import Array, TimeSeries


@dataclass(frozen=True)
class Years:
    """Where an account's figures lie among its periods. The last ones have `errors`."""

    first: int
    count: int
    size: int
    conversion: Conversion
    errors: Array

    def start_of(self, figure: int) -> int:
        return self.first + figure * self.size

    @property
    def published(self) -> int:
        return self.count - len(self.errors)


@dataclass(frozen=True)
class ForecastErrors:
    """The covariance of an indicator's forecasts, which start at the ordinal `first`."""

    covariance: Array
    first: int
    per_year: int
    conversion: Conversion

    def weights(self, periods: NDArray[np.int64], size: int) -> Array:
        """Of each forecast, with a row for each of these periods, which hold `size` of its own."""
        ordinals = self.first + np.arange(len(self.covariance))
        weights = conversion_weights(self.conversion, size)[ordinals % size]
        return np.where(ordinals // size == periods[:, None], weights, 0.0)


def standard_errors(
    own: TimeSeries, years: Years, forecasts: Sequence[tuple[float, ForecastErrors]]
) -> Array:
    """Add the errors of the open years, and of each indicator's forecasts times its slope."""
    variances = own.values**2
    # A figure's error falls evenly on its periods.
    share = 1 / conversion_weights(years.conversion, years.size).sum()
    spread = own.with_values(
        (years.errors * share).repeat(years.size), years.start_of(years.published)
    )
    variances += _within(spread, own) ** 2
    for slope, errors in forecasts:
        variances += slope**2 * _within(_passed_on(errors, years, own), own)
    return np.sqrt(variances)


def _within(sizes: TimeSeries, span: TimeSeries) -> Array:
    """The sizes over a span, with zero where there is none."""
    return np.fmax(sizes.window(span.start, span.end).values, 0.0)


def _passed_on(errors: ForecastErrors, years: Years, like: TimeSeries) -> TimeSeries:
    """The variance of an indicator's forecast error in each period, less what its year absorbs."""
    size, steps = errors.per_year // like.per_year, np.arange(len(errors.covariance))
    periods = (errors.first + steps) // size
    # The rows start and end with whole years of the account.
    first = errors.first // size - (errors.first // size - years.first) % years.size
    count = -((first - int(periods.max(initial=first)) - 1) // years.size)
    effects = errors.weights(first + np.arange(count * years.size), size)
    blocks = effects.reshape(count, years.size, len(steps))
    weights = conversion_weights(years.conversion, years.size)
    with_figure = blocks[: max((years.start_of(years.count) - first) // years.size, 0)]
    with_figure -= (weights / weights.sum() @ with_figure)[:, None]
    return like.with_values(np.vecdot(effects.dot(errors.covariance), effects), first)
