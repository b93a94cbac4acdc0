"""Outside figures on an account's own periods, such as a flash estimate.

The estimate is the free forecast, with the covariance behind its intervals, so the restricted value
and the compatibility test are those of any other forecast.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....core.keys import Key
from ....core.series import Array, TimeSeries
from ....methods.balancing import Origin
from ....methods.forecasting import Forecast, FreeForecast, restrict
from ....methods.forecasting.free import nothing_ahead
from ....methods.forecasting.quantities import Quantity, from_calendar
from ....methods.systems.layout import Rules, Statement
from ....methods.systems.price_bases import Prices
from ....validation.tables import COVARIANCES, PRELIMINARY
from ...engine.rows import Rows
from ...view import RunView
from ..extend.restricting import Restricting, overridden

# Every period is given this share of the level as an error, so that none is known exactly.
_LEAST_ERROR = 1e-7


@dataclass(frozen=True)
class PeriodRestrictions:
    """`errors` has, for each estimated part of the account, its last period and its covariance in
    the headline form. The parts' errors are taken as independent."""

    asked: Restricting
    errors: list[tuple[int, Array]]

    @classmethod
    def of(cls, view: RunView, key: Key, rules: Rules) -> "PeriodRestrictions | None":
        plan, errors = view.plan.under(key.scenario), []
        if not (targets := plan.targets(key, on_periods=True)):
            return None
        for name, weight in rules.equations.sums.get(key.series, {key.series: 1.0}).items():
            part = Key(key.scenario, name, plan.forms[0])
            covariance = view.keyed(COVARIANCES).matrix(part, "estimates")
            errors.append((view.series(PRELIMINARY, part).end, weight**2 * covariance))
        conversion = rules.roles[key.series].conversion
        return cls(Restricting(targets, plan.significance(key.scenario), conversion), errors)

    def test(self, values: TimeSeries, prices: Prices) -> "Tested":
        asked, prices = self.asked, _for(self.asked, prices)
        covariance, links = np.zeros((len(values), len(values))), prices.links(values)
        for last, own in self.errors:
            places = np.arange(last + 1 - len(own), last + 1) - values.start
            inside = (places >= 0) & (places < len(values))
            covariance[np.ix_(places[inside], places[inside])] += own[np.ix_(inside, inside)]
        values, covariance = prices.chained(values), covariance * links * links[:, None]
        first = min(span[0] for restriction in asked.restrictions for span in restriction.spans)
        known = min(max(first, values.start), values.end + 1) - values.start
        floor = (_LEAST_ERROR * np.abs(values.values).max()) ** 2 * np.eye(len(values) - known)
        history, ahead = values.with_values(values.values[:known]), values.values[known:]
        free = FreeForecast(history, ahead, covariance[known:, known:] + floor, log=False)
        forecast = restrict(
            free, asked.restrictions, significance=asked.significance, conversion=asked.conversion
        )
        return Tested(asked, forecast, from_calendar(free, asked.restrictions, asked.conversion))


@dataclass(frozen=True)
class Tested:
    asked: Restricting
    forecast: Forecast
    quantities: list[Quantity]

    @property
    def statements(self) -> list[Statement]:
        """Each quantity at its restricted value."""
        path, statements = self.forecast.path, []
        for quantity in (one for one in self.quantities if not one.is_observed):
            reached = quantity.at(path.values) if quantity.sd else quantity.targets[0]
            *weights, constant = (quantity.numerator - (reached or 0.0) * quantity.denominator)[0]
            used = {at: float(weight) for at, weight in enumerate(weights, path.start) if weight}
            origin = Origin("restriction", path.name, path.frequency, quantity.description)
            sd = quantity.sd * abs(quantity.base(path.values))
            statements.append(
                Statement(origin, used, -constant, sd, quantity.is_growth, bool(self.asked.volume))
            )
        return statements

    def write(self, rows: Rows, published: TimeSeries, prices: Prices, first_open: int) -> None:
        """With the outcome that is published. One on frozen periods alone is met or missed."""
        asked, known = self.asked, nothing_ahead(_for(self.asked, prices).chained(published))
        past = restrict(
            known, asked.restrictions, significance=asked.significance, conversion=asked.conversion
        )
        outcomes, findings = [], list(self.forecast.findings)
        every = asked.restrictions, self.forecast.restrictions, past.restrictions
        for restriction, tested, final in zip(*every, strict=True):
            if restriction.last_period(published) < first_open:
                outcomes.append(final)
                findings += (one for one in past.findings if one.subject == final.description)
                continue
            outcomes.append(replace(tested, achieved=final.achieved))
            if restriction.sd:
                findings += overridden(restriction, tested.achieved, final.achieved, 0.0)
        forecast = replace(self.forecast, _outcomes=lambda: (*outcomes,), findings=(*findings,))
        asked.write(forecast, rows, published.name)


def _for(asked: Restricting, prices: Prices) -> Prices:
    """Growth is that of the chained volume. Any other figure is at the account's own prices."""
    is_chained = asked.volume or all(one.kind == "growth" for one in asked.restrictions)
    return prices if is_chained else Prices()
