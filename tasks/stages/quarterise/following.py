"""An account that is its twin times or over a price. Its own method estimates that price."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.keys import Key
from ....core.periods import Conversion
from ....core.series import Array, TimeSeries
from ....methods.systems.deflating import priced
from ....methods.uncertainty import Z95
from ....validation import tables
from ...view import RunView
from ..estimates import EXTRAPOLATED, Estimates
from ..prepare.linking import Linking


@dataclass(frozen=True)
class Following:
    """`leader` has the twin's estimates in each form, without their steps.

    `annual` are this account's figures, of which so many are `published`. `effects` is what the
    calendar adds to them, which is the same share as it adds to the twin's.
    """

    leader: list[Estimates]
    power: int
    annual: TimeSeries
    published: int
    effects: TimeSeries | None
    conversion: Conversion
    linking: Linking
    offset: int

    @classmethod
    def of(cls, view: RunView, key: Key) -> "Following":
        plan, table = view.plan.under(key.scenario), view.keyed(tables.ANNUAL)
        twin, annual = key.of(plan.project.leaders[key.series]), table.series(key)
        linking, leader = Linking.of(view, twin), []
        for form in plan.forms:
            own = Estimates.read(view.keyed(tables.PRELIMINARY), twin._replace(form=form))
            values = linking.linked(own.values, periods=True).values
            leader.append(own.rescaled(values, 1 / linking.scales(own.values, periods=True)))
        if effects := view.keyed(tables.CALENDAR_EFFECTS).get(twin):
            shares = effects.with_values(effects.values / table.series(twin).values)
            shares = shares.window(annual.start, annual.end)
            effects = annual.with_values(annual.values * np.nan_to_num(shares.values))
        return cls(
            leader,
            1 if key.series in plan.project.twins else -1,
            annual,
            int(np.count_nonzero(table.codes(key, "status") == 0)),
            effects,
            plan.accounts[key.series].entry.conversion,
            Linking.of(view, key),
            plan.accounts[key.series].offset,
        )

    def apply(
        self, form: int, adjusted_totals: bool, price: Estimates, paths: Array, is_guided: bool
    ) -> tuple[Estimates, Array]:
        """The account and the paths of its errors, from those of the price."""
        leader, annual = self.leader[form], self.annual
        if adjusted_totals and self.effects:
            annual = annual.with_values(annual.values + self.effects.values)
        values = priced(
            leader.values,
            price.values,
            self.power,
            self.linking.linked(annual),
            self.conversion,
            self.offset,
        )
        values = self.linking.restored(replace(values, name=annual.name), periods=True)
        # A price with no indicator is never observed, and does not make the account a forecast.
        statuses = np.maximum(leader.statuses_over(values), EXTRAPOLATED)
        if is_guided:
            statuses = np.maximum(statuses, price.statuses_over(values))
        estimates = Estimates(values, np.full(len(values), np.nan), statuses.astype(np.int8))
        published = annual.with_values(annual.values[: self.published])
        shares = [
            error_shares(own, rows, values)
            for own, rows in ((price.values, paths), (leader.values, leader.uncertain.paths / Z95))
        ]
        return estimates.benchmarked_by(published, self.offset), np.vstack(shares) * values.values


def error_shares(series: TimeSeries, paths: Array, span: TimeSeries) -> Array:
    """Errors as shares of the values, over another span."""
    shares = np.divide(paths, series.values, out=np.zeros(paths.shape), where=series.values != 0)
    return shares.take(np.arange(span.start, span.end + 1) - series.start, axis=1, mode="clip")
