"""The open years of an account with a volume. A restriction on either leaves the price."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.series import TimeSeries
from ....methods.forecasting import Forecast
from ....methods.systems.deflating import Restricted, implied_price, priced_forecast, shared_moves
from ....validation.tables import ANNUAL_PRICES, COVARIANCES
from ...engine.rows import Rows
from .published import informed
from .years import AccountJob, extended, restricted, settled, with_published, write_years


@dataclass(frozen=True)
class TwinJob:
    """If `power` is given, the second is the first times its price to that power, 1 or -1."""

    first: AccountJob
    second: AccountJob
    power: int | None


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
    if job.power is None:
        free = with_published(second, own[1])[0]
    else:
        linked = second.linking.linked(second.figures)
        base, covariance = _linked(first, leading)
        prices = implied_price(linked, base, job.power)
        price = extended(replace(second, figures=prices, non_negative=False), own[1])
        values = prices.with_values(np.append(prices.values, price.values))
        own[1].periods(ANNUAL_PRICES, values, value=values)
        slopes = price.slopes(price.values)
        of_price = price.covariance * slopes * slopes[:, None]
        own[1].row(COVARIANCES, of="prices", matrix=of_price.ravel())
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
    write_years(first, leading, own[0], moves_first)
    write_years(second, following, own[1], moves_second)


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
