"""The steps in a series at previous-year prices, whose price base changes with every year.

Under annual overlap, such a series is the chained volume times the deflator of the year before.
That deflator grows each year by the ratio of the value at current prices to the series itself.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.periods import Conversion
from ...core.series import Array, TimeSeries
from ..screening.robust import correlation
from .chaining import by_period
from .layout import Statement, Values


@dataclass(frozen=True)
class Prices:
    """For accounts at previous-year prices: their years at `current` prices, and conversion."""

    current: dict[str, tuple[TimeSeries, Conversion]] = field(default_factory=dict)
    reference_years: dict[str, int] = field(default_factory=dict)

    def links(self, values: TimeSeries) -> Array:
        """What each period is multiplied by to be chained."""
        if values.name not in self.current:
            return np.ones(len(values))
        current, conversion = self.current[values.name]
        values = values.in_year(current.year)
        years = values.aggregate("A", conversion)
        links = _of_year_before(values, years, current).cumprod()
        if (year := self.reference_years.get(values.name)) is not None:
            # The year after the reference year is at its prices already.
            after = year + 1 - values.span("A")[0]
            links /= (
                links[after]
                if after < len(links)
                else links[-1] * years.at(year) / current.at(year)
            )
        return by_period(links, values)

    def chained(self, values: TimeSeries) -> TimeSeries:
        return values.with_values(values.values * self.links(values))

    def unchained(self, statement: Statement, series: Values) -> Statement:
        """A statement about the chained volume, as one about the account itself."""
        if not (statement.is_growth or statement.is_chained):
            return statement
        values, weights = series[statement.origin.series], statement.weights
        links = self.links(values).take(np.array(list(weights)) - values.start, mode="clip")
        scale = links[np.argmax(list(weights))] if statement.is_growth else 1.0
        shares = links / scale * list(weights.values())
        return replace(statement, weights=dict(zip(weights, shares.tolist(), strict=True)))

    def changes(self, before: Values, after: Values) -> dict[str, TimeSeries]:
        """The factor on the prices of each period, when the volume of the year before it moves."""
        factors = {}
        for name, (current, conversion) in self.current.items():
            own, later = (version[name].in_year(current.year) for version in (before, after))
            old, new = own.aggregate("A", conversion), later.aggregate("A", conversion)
            factors[name] = own.with_values(by_period(_of_year_before(own, old, new), own))
        return factors


def _of_year_before(values: TimeSeries, upper: TimeSeries, lower: TimeSeries) -> Array:
    """For each year of the values, the ratio of two totals, or 1 where that has no meaning."""
    span = [year - 1 for year in values.span("A")]
    over, under = upper.window(*span).values, lower.window(*span).values
    return np.divide(over, under, out=np.ones(len(over)), where=(over > 0) & (under > 0))


def final_prices(assumed: TimeSeries, years: TimeSeries, current: TimeSeries) -> Array:
    """The factor that takes each year from its `assumed` deflator to the one that resulted.

    The `years` at previous-year prices then grow on the `current` ones as their volume was to.
    """
    own, values = (one.window(assumed.start, assumed.end).values for one in (years, current))
    steps = np.append(1.0, (values * assumed.values / own)[:-1] / assumed.values[1:])
    return np.where(steps > 0, steps, 1.0)


def price_factors(years: TimeSeries, current: TimeSeries, last: int) -> TimeSeries:
    """Those deflators through the ordinal `last`, with that of the last figure as 1.

    A year that lacks either figure has the inflation of the nearest that has both.
    """
    span = years.start, last - 1
    inflation = current.window(*span).values / years.window(*span).values
    known = np.flatnonzero(inflation > 0)
    steps = np.zeros(len(inflation))
    if len(known):
        steps = np.interp(np.arange(len(inflation)), known, np.log(inflation[known]))
    logs = np.append(0.0, steps.cumsum())
    return years.with_values(np.exp(logs - logs[len(years) - 1]))


def has_price_steps(indicator: TimeSeries, years: TimeSeries, factors: TimeSeries) -> bool:
    """Whether an indicator is at previous-year prices itself. Its quarters count from its years.

    Its years then grow as the account's do, and its first quarters jump by the change of prices.
    One at current prices does only the former.
    """
    quarters = indicator.window(4 * years.start, 4 * years.end + 3).values.reshape(-1, 4)
    whole = quarters.min(axis=1) > 0
    usable = np.flatnonzero(whole[1:] & whole[:-1])
    if len(usable) < 3:
        return False
    before, after = np.log(quarters[usable]), np.log(quarters[usable + 1])
    steps = np.diff(np.log(factors.values))[usable]
    gaps = np.diff(np.log(years.values))[usable]
    gaps -= np.log(quarters[usable + 1].sum(axis=1) / quarters[usable].sum(axis=1))
    if not gaps.dot(gaps) < (gaps - steps).dot(gaps - steps) / 4:
        return False
    around = (before[:, 3] - before[:, 2] + after[:, 1] - after[:, 0]) / 2
    jumps = after[:, 0] - before[:, 3] - around
    if (jumps - steps).dot(jumps - steps) < steps.dot(steps) / 4:
        return True
    # Seasons add a jump of their own, which is the same in every year.
    alike = correlation(jumps, steps) or 0.0
    return len(usable) >= 8 and alike > 0.7 and 0.6 < alike * jumps.std() / steps.std() < 1.4
