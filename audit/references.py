"""The reference years of a run's volumes, and an earlier run's figures at those years."""

from contextlib import suppress
from functools import cache, cached_property

import numpy as np

from ..core.errors import InputError
from ..core.keys import Key
from ..core.periods import EPOCH
from ..core.series import TimeSeries
from ..methods.formulas import evaluate, parse
from ..methods.systems.referencing import annual_deflator, link_factor, year_at_par
from ..tasks.keyed import KeyedTable
from ..validation.project.plan import Plan
from ..validation.publication.prices import Valuation, valuations


class References:
    """Of the `estimates` of one run in one form."""

    def __init__(self, plan: Plan, estimates: KeyedTable) -> None:
        self._plan, self._estimates = plan, estimates
        self.year = cache(self._year)

    @cached_property
    def valuations(self) -> dict[str, Valuation]:
        return valuations(self._plan)

    def _year(self, key: Key) -> int | None:
        """That of a volume, or the one of all the volumes that a formula reads."""
        project, own = self._plan.project, self.valuations.get(key.series)
        if key not in self._estimates:
            return None
        if own is None or not own.is_volume:
            if key.series not in project.formulas or (own and own.kind != "price"):
                return None
            years = {self.year(key.of(one)) for one in project.formulas[key.series].accounts}
            years.discard(None)
            return years.pop() if len(years) == 1 else None
        stated, values = own.reference_year, self._estimates.series(key)
        if key.series in project.volumes:
            stated = (
                stated or values.in_year(self._plan.year_of(key.series)).span("A")[0] - 1 + EPOCH
            )
            if self._plan.last_frozen(key.series, values.frequency) is None:
                return stated
        # Figures that were read or frozen are at their own year, whatever the project file says.
        found = year_at_par(self._deflator(key))
        return stated if found is None else found + EPOCH

    def _deflator(self, key: Key) -> TimeSeries:
        terms = self.valuations[key.series].current
        conversion = self._plan.conversion_of([*terms, key.series])
        year = self._plan.year_of(key.series)
        volume = self._estimates.series(key).in_year(year).aggregate("A", conversion)
        found = [(weight, self._estimates.get(key.of(name))) for name, weight in terms.items()]
        annual = [
            (weight, one.in_year(year).aggregate("A", conversion)) for weight, one in found if one
        ]
        if not terms or len(annual) < len(terms):
            return volume.with_values(np.full(len(volume), np.nan))
        return annual_deflator(volume, annual)

    def change(self, key: Key, later: "References") -> tuple[int, int] | None:
        """The old and the new reference year, if a later run has another."""
        old, new = self.year(key), later.year(key)
        return (old, new) if old and new and old != new else None

    def series_at(self, key: Key, later: "References") -> TimeSeries:
        """The estimates at the later run's reference year; NaN if nothing links the two years."""
        values, own = self._estimates.series(key), self.valuations.get(key.series)
        years, theirs = self.change(key, later), later.valuations.get(key.series)
        if years and own and own.is_volume and theirs:
            old, new = (year - EPOCH for year in years)
            factor = link_factor(self._deflator(key), old, later._deflator(key), new)
            return values.with_values(values.values * factor)
        entry = self._plan.project.formulas.get(key.series)
        if entry is None or not self._reads_a_change(key, later):
            return values
        parts = {name: self.series_at(key.of(name), later) for name in entry.accounts}
        with suppress(InputError):
            made = evaluate(parse(entry.formula or ""), parts, key.series).series
            return values.with_values(made.window(values.start, values.end).values)
        return values.with_values(np.full(len(values), np.nan))

    def _reads_a_change(self, key: Key, later: "References") -> bool:
        entry = self._plan.project.formulas.get(key.series)
        parts = [key.of(name) for name in entry.accounts] if entry else []
        return any(self.change(one, later) or self._reads_a_change(one, later) for one in parts)
