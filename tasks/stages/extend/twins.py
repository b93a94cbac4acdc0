"""The open years of an account with a volume.

A restriction on the value or the volume leaves the price. One on the price leaves the volume.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....core.errors import InputError
from ....core.series import Array, TimeSeries
from ....methods.forecasting import Forecast, FreeForecast
from ....methods.systems.deflating import Restricted, implied_price, priced_forecast, shared_moves
from ....validation.tables import ANNUAL_PRICES, COVARIANCES
from ...engine.rows import Rows
from ..prepare.linking import Linking
from .published import informed
from .restricting import Restricting
from .years import AccountJob, extended, restricted, settled, with_published, write_years


@dataclass(frozen=True)
class OnPrice:
    """The restrictions on a price. `chaining` takes the twin's figures to the volume."""

    restricting: Restricting
    value_is_first: bool
    chaining: Linking


@dataclass(frozen=True)
class TwinJob:
    """If `power` is given, the second is the first times its price to that power, 1 or -1."""

    first: AccountJob
    second: AccountJob
    power: int | None
    on_price: OnPrice | None = None


def compute(job: TwinJob, rows: Rows) -> None:
    first, second = settled(job.first), job.second
    if job.power is None:
        second = settled(second)
    elif first.stated:
        # A provisional figure that moves leaves the price.
        moves = first.figures.with_values(first.figures.values / first.stated.values)
        factors = moves.window(second.figures.start, second.figures.end).values
        second = second.with_figures(
            second.figures.with_values(second.figures.values * np.nan_to_num(factors, nan=1.0))
        )
    own = rows.of(first.figures.name), rows.of(second.figures.name)
    free, spread = with_published(first, own[0])
    leading = restricted(first, free, own[0])
    values, of_logs = None, np.zeros((0, 0))
    if job.power is None:
        free = with_published(second, own[1])[0]
    else:
        linked = second.linking.linked(second.figures)
        base, covariance = _linked(first, leading)
        prices = implied_price(linked, base, job.power)
        price = extended(replace(second, figures=prices, non_negative=False), own[1])
        values = prices.with_values(np.append(prices.values, price.values))
        slopes = price.slopes(price.values)
        of_price = price.covariance * slopes * slopes[:, None]
        own[1].row(COVARIANCES, of="prices", matrix=of_price.ravel())
        of_logs = of_price / price.values / price.values[:, None]
        free = priced_forecast(linked, base, covariance, price, job.power)
        free = second.linking.restored_forecast(free, second.figures)
        if spread and first.spreading and (spreading := second.spreading) and spreading.past:
            parts = first.spreading.linked(spread), spreading.spread(values, of_price)
            free = informed(
                spreading, free, spreading.of_follower(free, *parts, job.power), own[1]
            )[0]
    following = restricted(second, free, own[1])
    # What a restriction does to one of the two, it does to the other, unless that has its own.
    moves_first = None if first.restricting.targets else _moves(following)
    moves_second = None if second.restricting.targets or job.power else _moves(leading)
    is_alike = first.figures.frequency == second.figures.frequency
    if first.restricting.targets and second.restricting.targets and is_alike:
        moves_first, moves_second = shared_moves(
            _restricted(first, leading), _restricted(second, following), bool(job.power)
        )
    halves = [_Half(first, leading, moves_first), _Half(second, following, moves_second)]
    if job.on_price:
        at = 0 if job.on_price.value_is_first else 1
        dearer = _price_moves(job.on_price, halves[at], halves[1 - at], of_logs, own[at])
        halves[at] = halves[at]._replace(moves=_times(dearer, halves[at].moves))
        values = values and _times(values, dearer)
    if values:
        own[1].periods(ANNUAL_PRICES, values, value=values)
    for half, its_rows in zip(halves, own, strict=True):
        write_years(half.job, half.forecast, its_rows, half.moves)


class _Half(NamedTuple):
    """A value or a volume, with what the restrictions on the other do to its open years."""

    job: AccountJob
    forecast: Forecast
    moves: TimeSeries | None

    @property
    def years(self) -> TimeSeries:
        return _times(self.job.own_prices(self.forecast.extended), self.moves)


def _times(series: TimeSeries, factors: TimeSeries | None) -> TimeSeries:
    if not factors:
        return series
    own = factors.window(series.start, series.end).values
    return series.with_values(series.values * np.nan_to_num(own, nan=1.0))


def _price_moves(
    asked: OnPrice, value: _Half, volume: _Half, covariance: Array, rows: Rows
) -> TimeSeries:
    """What the restrictions on a price multiply the open years of its value by.

    `covariance` is that of the logs of the price's own forecasts. Where those do not cover these
    years, the errors of the value and the volume are taken as independent.
    """
    years, count = value.years, len(value.forecast.path)
    volumes = asked.chaining.restored(volume.years).window(years.start, years.end)
    prices = years.with_values(100 * years.values / volumes.values).trimmed()
    if prices.end < years.end or prices.values.min() <= 0:
        raise InputError(
            f"{years.name} has no positive value and volume for every open year, so its price "
            "cannot be restricted. Restrict its value or its volume."
        )
    terms = [covariance]
    if len(covariance) < count:
        terms = [_linked(half.job, half.forecast)[1] for half in (value, volume)]
    total = np.zeros((count, count))
    for term in terms:
        size = min(len(term), count)
        total[count - size :, count - size :] += term[len(term) - size :, len(term) - size :]
    history, ahead = np.split(prices.values, [len(prices) - count])
    free = FreeForecast(prices.with_values(history), np.log(ahead), total, log=True)
    return _moves(asked.restricting.apply(free, rows))


def _linked(job: AccountJob, forecast: Forecast) -> tuple[TimeSeries, np.ndarray]:
    """Its years without their steps, and the covariance of the logs of the open ones."""
    path = forecast.path.values
    return job.linking.linked(
        job.own_prices(forecast.extended)
    ), forecast.data_covariance / path / path[:, None]


def _restricted(job: AccountJob, forecast: Forecast) -> Restricted:
    path, levels, rates = forecast.path, set[int](), set[int]()
    for restriction in job.restricting.restrictions:
        start = min(first for first, _ in restriction.spans)
        first, last = (
            path.periods_in(start, restriction.frequency)[0],
            restriction.last_period(path),
        )
        if restriction.kind == "growth":
            rates.update(range(first + 1, last + 1))
        else:
            levels.update(range(path.start if restriction.kind == "hold" else first, last + 1))
    return Restricted(_moves(forecast), levels, rates)


def _moves(forecast: Forecast) -> TimeSeries:
    path, free = forecast.path, forecast.free_path.values
    return path.with_values(
        np.divide(path.values, free, out=np.ones(len(free)), where=path.values * free > 0)
    )
