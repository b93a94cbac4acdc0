"""A value from a volume and a price, or a volume from a value and a price.

The `base` is the one that is estimated already. The other is the base times the price to a
`power`, which is 1 for a value and -1 for a volume.
"""

from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.periods import Conversion
from ...core.series import Array, TimeSeries
from ..disaggregation import estimate
from ..forecasting import FreeForecast


def implied_price(figures: TimeSeries, base: TimeSeries, power: int) -> TimeSeries:
    """For each figure that the base covers, which it may do with a forecast. It ends at 100."""
    under = base.window(figures.start, figures.end).values
    if base.frequency != figures.frequency or not under[-1] > 0:
        raise InputError(
            f"{figures.name} and {base.name} give no price for {figures.label(len(figures) - 1)}. "
            "Give both positive figures of one frequency, or each an indicator of its own."
        )
    prices = (figures.values / under) ** power
    return figures.with_values(100 * prices / prices[-1]).trimmed()


def priced_forecast(
    figures: TimeSeries, base: TimeSeries, covariance: Array, price: FreeForecast, power: int
) -> FreeForecast:
    """In logs. `covariance` is that of the logs of the base's last values, which are forecasts."""
    count = len(price.mean)
    growth = base.window(figures.end + 1, figures.end + count).values / base.at(figures.end)
    if not (np.minimum(growth, price.values) > 0).all():
        raise InputError(
            f"The forecast of {base.name} or of its price is not positive, so {figures.name} has "
            "none. Restrict its open years, or give each an indicator of its own."
        )
    # Each year is measured from the last figure, for which the base may be a forecast too.
    years = np.arange(base.end + 1 - len(covariance), base.end + 1)
    changes = 1.0 * np.equal.outer(figures.end + 1 + np.arange(count), years) - (
        years == figures.end
    )
    shares = price.slopes(price.values) / price.values
    logs = np.log(figures.values[-1] * growth * (price.values / price.history.values[-1]) ** power)
    total = changes @ covariance @ changes.T + price.covariance * shares * shares[:, None]
    return FreeForecast(figures, logs, total, True, price.degrees_of_freedom)


class Restricted(NamedTuple):
    """Open years over their free forecasts, and the ordinals whose level or growth is stated."""

    moves: TimeSeries
    levels: set[int]
    rates: set[int]


def shared_moves(
    first: Restricted, second: Restricted, follows: bool
) -> tuple[TimeSeries, TimeSeries]:
    """Further factors for a value and its volume, when both have restrictions.

    Their price then grows as it would have, except in a year for which both have one. If the
    second `follows`, its free forecast has the moves of the first already.
    """
    pair = first, second
    start, end = min(one.moves.start for one in pair) - 1, max(one.moves.end for one in pair)
    alone = np.nan_to_num(np.log([one.moves.window(start, end).values for one in pair]))
    if follows:
        last = second.moves.start - 1 - start
        alone[1, last:] += alone[0, last:] - alone[0, last]
    shared = np.zeros(alone.shape)
    for at, year in enumerate(range(start + 1, end + 1), start=1):
        at_level = np.array([year in one.levels or year < one.moves.start for one in pair])
        steps = alone[:, at] - np.where(at_level, shared[:, at - 1], alone[:, at - 1])
        stated = at_level | [year in one.rates for one in pair]
        if year >= max(one.moves.start for one in pair) and not stated.all():
            steps[:] = steps[stated.argmax()]
        shared[:, at] = shared[:, at - 1] + steps
    factors = np.exp(shared - alone)
    return first.moves.with_values(factors[0], start), second.moves.with_values(factors[1], start)


def priced(
    base: TimeSeries,
    price: TimeSeries,
    power: int,
    figures: TimeSeries,
    conversion: Conversion,
    offset: int,
) -> TimeSeries:
    """The periods of the product, moved by Denton's method to meet their own figures."""
    prices = price.values.take(np.arange(base.start, base.end + 1) - price.start, mode="clip")
    if prices.min() <= 0:
        period = base.label(int(prices.argmin()))
        raise InputError(f"Its price is not positive in {period}. Choose a proportional method.")
    guide = base.with_values(base.values * prices**power)
    totals = guide.earlier(offset).aggregate(figures.frequency, conversion)
    figures = figures.window(max(figures.start, totals.start), min(figures.end, totals.end))
    scale = figures.values.sum() / totals.window(figures.start, figures.end).values.sum()
    options = {
        "criterion": "proportional" if guide.values.min() > 0 else "additive",
        "benchmark_offset": offset,
    }
    guides = [guide.with_values(scale * guide.values)]
    return estimate(figures, guides, "denton-cholette", base.frequency, conversion, options).series
