"""The open years of an account whose published periods reach its last figure, or go beyond it.

Its periods are estimated from the forecast of those years, and then go on from the last published
period. Their totals are the new forecast, and restrictions are laid over that.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....core.keys import Key
from ....core.series import Array, TimeSeries
from ....methods.disaggregation import in_form
from ....methods.disaggregation.published_errors import narrowed_paths
from ....methods.forecasting import FreeForecast
from ....methods.systems.deflating import priced
from ....validation.tables import UNINFORMED
from ...engine.rows import Rows
from ...view import RunView
from ..past import Past
from ..prepare.linking import Linking
from ..quarterise.bounds import outlook
from ..quarterise.fallback import fit_for_every_form
from ..quarterise.following import error_shares
from ..relation import Relation


@dataclass(frozen=True)
class Spread:
    """Estimated periods, the paths of their errors, and the last one that has an indicator."""

    values: TimeSeries
    paths: Array
    observed: int


@dataclass(frozen=True)
class Spreading:
    """How an account's years become periods in the `form` that was published last.

    It has a `past` only if that reaches its last figure. `restricted` are the ordinals of the
    figures with which a restriction ends.
    """

    relation: Relation
    signal: str
    form: str | None
    past: Past | None
    linking: Linking
    restricted: tuple[int, ...]

    @classmethod
    def of(cls, view: RunView, key: Key) -> "Spreading | None":
        """None unless the account or its twin has such published periods."""
        plan = view.plan.under(key.scenario)
        names = sorted({key.series, plan.project.other_half.get(key.series, key.series)})
        pasts = {name: past for name in names if (past := _reaching(view, key.of(name)))}
        if not pasts:
            return None
        account, form = plan.accounts[key.series], max(pasts.values(), key=_end).newest_form
        signal, figures = plan.signal(account, form), plan.benchmarks(account)
        assert figures is not None
        targets = (target for name in names for target in plan.targets(key.of(name)))
        restricted = tuple(one.restriction.last_period(figures) for one in targets)
        relation = Relation.of(view, key, frozenset([signal]))
        return cls(relation, signal, form, pasts.get(key.series), Linking.of(view, key), restricted)

    def spread(self, annual: TimeSeries, covariance: Array) -> Spread:
        """From figures without steps. The last ones are forecasts, with this covariance."""
        relation, signals = self.relation, {self.signal} - {self.relation.signal}
        result, _ = fit_for_every_form(relation, annual, len(covariance), signals)
        if signals and relation.guides:
            result = in_form(result, annual, relation.followed(self.signal))
        ahead = replace(outlook(relation, result.series, covariance), seasonal=False)
        seen = (guide.seen(relation.to).last for guide in relation.guides)
        return Spread(result.series, result.error_paths(ahead), min(seen, default=0))

    def of_account(self, free: FreeForecast) -> Spread:
        annual, slopes = _extended(free), free.slopes(free.values)
        slopes = slopes / self.linking.scales(annual)[len(free.history) :]
        found = self.spread(self.linking.linked(annual), free.covariance * slopes * slopes[:, None])
        paths = found.paths * self.linking.scales(found.values, periods=True)
        return Spread(self.linking.restored(found.values, periods=True), paths, found.observed)

    def of_follower(self, free: FreeForecast, leader: Spread, price: Spread, power: int) -> Spread:
        """The `leader` is without its steps."""
        assert self.past is not None
        annual = self.linking.linked(_extended(free))
        values = priced(
            leader.values, price.values, power, annual, self.past.conversion, self.past.offset
        )
        values = self.linking.restored(values, periods=True)
        shares = [error_shares(one.values, one.paths, values) for one in (leader, price)]
        return Spread(values, np.vstack(shares) * values.values, leader.observed)

    def linked(self, spread: Spread) -> Spread:
        paths = spread.paths / self.linking.scales(spread.values, periods=True)
        return Spread(self.linking.linked(spread.values, periods=True), paths, spread.observed)


def _end(past: Past) -> int:
    return past.end


def _extended(free: FreeForecast) -> TimeSeries:
    return free.history.with_values(np.append(free.history.values, free.values))


def _reaching(view: RunView, key: Key) -> Past | None:
    plan = view.plan.under(key.scenario)
    account = plan.accounts[key.series]
    if not account.published or account.entry.annual_extension == "none":
        return None
    past, figures = Past.of(plan, key.series), plan.benchmarks(account)
    if not (past and figures) or figures.end >= plan.last_figure(account, figures.frequency):
        return None
    return past if past.end >= plan.span_of(account, figures.end, figures.frequency)[1] else None


def informed(
    spreading: Spreading, free: FreeForecast, spread: Spread, rows: Rows
) -> tuple[FreeForecast, Spread]:
    """The forecast and the periods, once they know of what was published."""
    past, figures, count = spreading.past, free.history, len(free.mean)
    joined = past.join(spread.values, spreading.form, past.totals(figures)) if past else None
    if past is None or joined is None:
        return free, spread
    years = past.totals(figures.with_values(free.values, figures.end + 1)).within(joined.series)
    if len(years) < count:
        return free, spread
    annual, hard = _extended(free), past.totals(figures).within(joined.series)
    rows.periods(UNINFORMED, annual, value=annual)
    observed = spread.observed - spread.values.start
    paths = narrowed_paths(joined, spread.paths, spread.paths, hard, observed)
    totals, errors = years.aggregate(joined.series.values), years.aggregate(paths)
    covariance = errors.T @ errors
    # A year that is wholly published has no error left, and yet a restriction may revise it.
    revisable = joined.taken[years.windows].all(axis=1) & np.isin(
        years.ordinals, spreading.restricted
    )
    covariance += np.diag(revisable * free.covariance.diagonal() * free.slopes(free.values) ** 2)
    if in_logs := bool(free.log and totals.min() > 0):
        totals, covariance = np.log(totals), covariance / totals / totals[:, None]
    new = replace(free, mean=totals, covariance=covariance, log=in_logs)
    return new, Spread(joined.series, paths, spread.observed)
