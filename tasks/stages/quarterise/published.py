"""An account's estimate in one form, once it has taken over the published periods."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....core.keys import Key
from ....core.series import Array, TimeSeries
from ....methods.disaggregation.published_errors import narrowed_paths, pinned_paths
from ....validation import tables
from ...engine.rows import Rows
from ...view import RunView
from ..estimates import EXTRAPOLATED, FORECAST, Estimates
from ..past import Past


@dataclass(frozen=True)
class TakingOver:
    """`annual` are the account's figures, of which the last `opened` ones are forecasts.

    `unrestricted` marks the forecasts that no restriction has moved. Where published periods fall
    in such a year, they decide its total in each form.
    """

    past: Past
    annual: TimeSeries
    opened: int
    unrestricted: NDArray[np.bool_]
    twin_has_past: bool = False

    @classmethod
    def of(cls, view: RunView, key: Key) -> "TakingOver | None":
        plan, table = view.plan.under(key.scenario), view.keyed(tables.ANNUAL)
        if not plan.accounts[key.series].published or not (past := Past.of(plan, key.series)):
            return None
        annual, free = table.series(key), table.series(key, "free").values
        unrestricted = np.abs(annual.values - free) <= 1e-9 * np.abs(free)
        # A restricted price holds the volume at its forecast, though it does not move it.
        for restriction in plan.on_price(key):
            unrestricted &= np.arange(annual.start, annual.end + 1) > restriction.last_period(
                annual
            )
        opened = int(np.count_nonzero(table.codes(key, "status")))
        twin = plan.project.leaders.get(key.series)
        return cls(past, annual, opened, unrestricted, bool(twin and plan.accounts[twin].published))

    def apply(
        self,
        form: str | None,
        effects: TimeSeries | None,
        estimates: Estimates,
        paths: tuple[Array, Array],
        borrowed: int,
        rows: Rows,
    ) -> tuple[Estimates, Array]:
        """`paths` are those of its errors without and with a doubt about the seasons.

        The last `borrowed` ones come from its twin. If that has published periods, they are narrow
        already.
        """
        borrowed = borrowed if self.twin_has_past else 0
        (usual, widest), values, annual = paths, estimates.values, self.annual
        if effects is not None:
            annual = annual.with_values(annual.values + effects.values)
        reached = annual.periods_in(self.past.end - self.past.offset, values.frequency)[0]
        is_free = self.unrestricted & (np.arange(annual.start, annual.end + 1) <= reached)
        binding = annual.with_values(np.where(is_free, np.nan, annual.values))
        joined = self.past.join(values, form, self.past.totals(binding, self.opened))
        if joined is None:
            return estimates, widest
        rows.note(*joined.findings, form=form)
        statuses = np.where(
            joined.taken, estimates.statuses.clip(max=EXTRAPOLATED), estimates.statuses
        )
        errors = estimates.errors * ~joined.taken
        if not self.past.shows_seasons(form):
            return Estimates(joined.series, estimates.errors, statuses), widest
        figures = self.past.totals(annual).within(values)
        observed = int(np.flatnonzero(statuses != FORECAST)[-1])
        own = (rows[: len(rows) - borrowed] for rows in paths)
        narrow = narrowed_paths(joined, next(own), next(own), figures, observed)
        others = pinned_paths(joined, usual[len(usual) - borrowed :], figures)
        return Estimates(joined.series, errors, statuses), np.vstack([narrow, others])
