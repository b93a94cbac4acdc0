"""Frozen periods against the level of today's figures, which a new reference year moves.

Under `frozen = "growth"` they are linked to it by annual overlap: one factor makes the last frozen
year meet its figure, so every growth rate stays and the open periods follow without a step.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....core.periods import conversion_weights
from ....core.series import Array, TimeSeries
from ....methods.systems.identities import definitions
from ....validation.project.plan import Account, Plan

# A rescaled year that misses its figure by less than this share has only been rounded anew.
ROUNDING = 1e-4
# The figures are on a new level if most moved by the first share, or all alike by the second.
_LARGE, _ALIKE = 0.02, 0.005


@dataclass(frozen=True)
class Levels:
    """For each wholly frozen year that has a figure `now`, the one that it met `then`.

    `rows` has the positions of each year's periods among the frozen ones.
    """

    then: Array
    now: Array
    rows: NDArray[np.int64]
    labels: list[str]

    @classmethod
    def of(cls, plan: Plan, account: Account, values: TimeSeries, met: Array) -> "Levels | None":
        """None for an account with no such year, or whose level has no ratio to another."""
        annual = plan.annual_figures(account)
        if not annual or values.values.min() < 0 < values.values.max():
            return None
        size = values.per_year // annual.per_year
        firsts = annual.span(values.frequency)[0] + np.arange(len(annual)) * size - values.start
        firsts += account.offset * values.per_year // plan.periods_per_year
        years = np.flatnonzero((firsts >= 0) & (firsts + size <= len(values)))
        rows = firsts[years, None] + np.arange(size)
        sums = values.values[rows] @ conversion_weights(account.entry.conversion, size)
        then, now = np.where(np.isnan(met[rows[:, 0]]), sums, met[rows[:, 0]]), annual.values[years]
        if not len(years) or not then[-1] * now[-1] > 0:
            return None
        return cls(then, now, rows, [annual.label(year) for year in years.tolist()])

    @property
    def factor(self) -> float:
        return float(self.now[-1] / self.then[-1])

    def rescaled(self, met: Array) -> Array:
        """The figures that the periods meet once they are multiplied by the factor."""
        figures = met * self.factor
        close = np.abs(self.then * self.factor - self.now) <= ROUNDING * np.abs(self.now)
        figures[self.rows[close]] = self.now[close, None]
        return figures

    @property
    def is_rebased(self) -> bool:
        """Whether the figures moved as a whole, and not only a few years of them."""
        comparable = self.then * self.now > 0
        shifts = np.log(self.now[comparable] / self.then[comparable])
        usual = float(np.median(shifts))
        if len(shifts) < 2 or shifts[-1] * np.sign(usual) <= _ALIKE:
            return False
        alike = np.abs(shifts - usual).max() < abs(usual) / 10
        return abs(usual) > _LARGE or bool(alike)


def derived_from(plan: Plan, values: Mapping[str, TimeSeries], moved: set[str]) -> dict[str, Array]:
    """The frozen periods of each derived account, anew, where a part of it has `moved`."""
    derived = [name for name, one in plan.accounts.items() if one.entry.derived]
    known, found = dict(values), dict[str, Array]()
    for name, position in definitions(plan.identities, derived).items():
        weights = plan.identities[position].weights
        parts = weights.keys() - {name}
        if weights.keys() <= known.keys() and not parts.isdisjoint({*moved, *found}):
            old = known[name]
            terms = [
                weights[one] * known[one].window(old.start, old.end).values for one in sorted(parts)
            ]
            new = -np.sum(terms, axis=0) / weights[name]
            found[name] = np.where(np.isnan(new), old.values, new)
            known[name] = old.with_values(found[name])
    return found
