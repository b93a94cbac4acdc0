"""The unrounded figures of a publication, by period and by year."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...audit.published import office_series
from ...audit.references import References
from ...core.errors import InputError
from ...core.keys import Key
from ...core.periods import EPOCH, Conversion
from ...core.series import TimeSeries
from ...methods.formulas import evaluate, parse
from ...methods.systems import contributions, measures
from ...tasks.published import for_contributions
from ...tasks.stages.estimates import EXTRAPOLATED, FORECAST, Estimates
from ...tasks.view import RunView
from ...validation.project.entries import ContributionsEntry
from ...validation.tables import CONTRIBUTIONS, ESTIMATES

_OF_ANY_FREQUENCY = {"sum", "first", "log", "exp", "rebase"}


@dataclass(frozen=True)
class Figures:
    """One run in one form and scenario. Every series has its periods, or if `yearly` its years.

    With `later`, volumes and prices are at that other run's reference year.
    """

    view: RunView
    scenario: str
    yearly: bool = False
    later: References | None = None
    _references: list[References] = field(default_factory=list, compare=False)
    _years: dict[str, TimeSeries] = field(default_factory=dict, compare=False)
    _read: dict[str, Estimates] = field(default_factory=dict, compare=False)

    @property
    def references(self) -> References:
        if not self._references:
            self._references.append(References(self.view.plan, self.view.keyed(ESTIMATES)))
        return self._references[0]

    def by_year(self) -> "Figures":
        return replace(self, yearly=True)

    def as_published(self) -> "Figures":
        """At its own reference year."""
        return replace(self, later=None, _years={})

    def has(self, name: str) -> bool:
        return Key(self.scenario, name) in self.view.keyed(ESTIMATES)

    def estimates(self, name: str) -> Estimates:
        if not self.has(name):
            raise InputError(
                f"The run {self.view.run.id} has no estimates of {name!r}. `trimestra show` says "
                "if it was left out. Run again, or take it out of what is published."
            )
        key = Key(self.scenario, name)
        if name not in self._read:
            self._read[name] = Estimates.read(self.view.keyed(ESTIMATES), key)
        own = self._read[name]
        return (
            replace(own, values=self.references.series_at(key, self.later)) if self.later else own
        )

    def forecasts(self, names: Iterable[str]) -> TimeSeries:
        """In each period, how many of these series are forecasts."""
        read = map(self.estimates, sorted(names))
        return _sum([one.values.with_values(1.0 * (one.statuses == FORECAST)) for one in read])

    def level(self, name: str) -> TimeSeries:
        if not self.yearly:
            return self.estimates(name).values
        if name not in self._years:
            self._years[name] = self._in_years(name)
        return self._years[name]

    def years_by_formula(self, name: str) -> bool:
        """A ratio's year is the ratio of the years, and no sum of its periods."""
        formula = self.view.plan.project.formulas.get(name)
        return formula is not None and name not in self.view.plan.project.converted_formulas

    def conversion(self, name: str) -> Conversion:
        plan = self.view.plan.under(self.scenario)
        volume = plan.project.volumes.get(name)
        return plan.conversion_of(volume.accounts if volume else [name])

    def _in_years(self, name: str) -> TimeSeries:
        years = self.estimates(name).values.aggregate("A", self.conversion(name))
        return self._by_formula(name, years, self.level)

    def _to_date(self, name: str) -> TimeSeries:
        sums = measures.year_to_date(self.level(name), self.conversion(name))
        return self._by_formula(name, sums, self._to_date)

    def _by_formula(
        self, name: str, own: TimeSeries, of: Callable[[str], TimeSeries]
    ) -> TimeSeries:
        """For a ratio and the like, its formula `of` the parts takes the place of its `own`."""
        if not self.years_by_formula(name):
            return own
        formula = parse(self.view.plan.project.formulas[name].formula or "")
        # A lag of so many periods says nothing about years, which then stay empty.
        with suppress(InputError):
            if formula.functions <= _OF_ANY_FREQUENCY:
                parts = {one: of(one) for one in formula.names}
                return evaluate(formula, parts, name).series.window(own.start, own.end)
        return own.with_values(np.full(len(own), np.nan))

    def reference_year(self, name: str) -> int | None:
        return self.references.year(Key(self.scenario, name))

    def why_no_growth(self, name: str) -> str | None:
        """The phrase that says why its changes in per cent would mean nothing, if so."""
        values = self.estimates(name).values
        if values.price_year:
            return "no_growth_prices"
        return "no_growth_negative" if values.values.min() < 0 else None

    def growth_to_date(self, name: str) -> TimeSeries:
        if self.yearly or self.why_no_growth(name):
            return self.growth(name, "year")
        sums = self._to_date(name)
        return measures.change_on_earlier(sums, sums, sums.per_year, 1.0)

    def index(self, name: str, year: int) -> TimeSeries:
        """With the mean period of a year at 100, or for years, that year."""
        base = self.level(name).aggregate("A", "average").at(year - EPOCH)
        own = self.references.valuations.get(name)
        # A deflator's year is the ratio of two years, and it is 100 in its reference year.
        if self.years_by_formula(name) and own and own.kind == "price":
            base = self.by_year().level(name).at(year - EPOCH)
        return measures.index(self.level(name), np.nan if self.why_no_growth(name) else base)

    def share(self, name: str, total: str) -> TimeSeries | None:
        """In per cent. Chained volumes do not add up, so theirs are those of their values."""
        part, whole = self._additive(name), self._additive(total)
        return None if part is None or whole is None else measures.per_cent_of(part, whole)

    def _additive(self, name: str) -> TimeSeries | None:
        own = self.references.valuations.get(name)
        if own is None or own.kind not in ("chained", "price"):
            return self.level(name)
        if not own.current or not all(map(self.has, own.current)):
            return None
        terms = [(self.level(one), weight) for one, weight in own.current.items()]
        return _sum([one.with_values(weight * one.values) for one, weight in terms])

    def growth(self, name: str, over: str) -> TimeSeries:
        """In per cent."""
        return self.added(name, name, 1.0, over)

    def added(self, name: str, total: str, weight: float, over: str) -> TimeSeries:
        """The contribution of a part to a total that identities add up."""
        whole = self.level(total)
        weight = np.nan if self.why_no_growth(total) else weight
        lag = whole.per_year if over == "year" else 1
        return measures.change_on_earlier(self.level(name), whole, lag, weight)

    def _current(self, name: str) -> TimeSeries:
        level = self.level(name)
        return level if self.yearly else for_contributions(self.view.plan, name, level)

    def chained_share(self, part: str, total: str, weight: float, over: str) -> TimeSeries | None:
        """The contribution of a part to a chained total, from both at previous-year prices."""
        plan = self.view.plan
        values = [
            plan.priced_by.get(name) or plan.project.other_half.get(name, "")
            for name in (part, total)
        ]
        if not all(map(self.has, values)):
            return None
        weights, levels, current = {"part": weight, "total": 1.0, "less part": -weight}, {}, {}
        for key, position in zip(weights, (0, 1, 0), strict=True):
            levels[key], current[key] = (
                self.level((part, total)[position]),
                self._current(values[position]),
            )
        with suppress(InputError):
            return contributions(
                levels,
                weights,
                current=current,
                over="year" if over == "year" else "period",
                conversion=plan.under(self.scenario).conversion_of([total]),
                previous_year_prices=weights,
            ).series["part"]
        return None

    def contributions(
        self, name: str, entry: ContributionsEntry, over: str
    ) -> dict[str | None, TimeSeries]:
        """Each component's, and under None the growth that they add up to."""
        if self.has(name) and self.estimates(name).values.values.min() < 0:
            return {}
        plan, key = self.view.plan.under(self.scenario), Key(self.scenario, name)
        stored = self.view.keyed(CONTRIBUTIONS)
        own = plan.project.contributions.get(name)
        if own == entry and entry.over == over and not self.yearly and key in stored:
            parts = stored.parts(key)
            found: dict[str | None, TimeSeries] = {
                one: stored.series(key, part=one) for one in parts
            }
            return found | {None: stored.series(key, "growth", parts[0])}
        valued = plan.current_prices(entry) or {}
        current = {one: self._current(name) for one, name in valued.items()}
        levels = {one: self.level(one) for one in entry.components}
        conversion = plan.conversion_of(entry.accounts)
        # A series too short for this growth has none, and the table shows that.
        with suppress(InputError):
            result = contributions(
                levels,
                entry.components,
                current=current or None,
                over="year" if over == "year" else "period",
                conversion=conversion,
                previous_year_prices=[one for one in levels if one in plan.at_previous_year_prices],
            )
            return dict([*result.series.items(), (None, result.growth)])
        return {}

    def revision(
        self, old: "Figures", last: int, name: str, of: Callable[["Figures"], TimeSeries]
    ) -> TimeSeries | None:
        """New less old, at the new reference year and through the `last` period published then."""
        old = replace(old, yearly=self.yearly)
        if old.estimates(name).values.frequency != self.estimates(name).values.frequency:
            return None
        new, before = of(self), through(of(old), last, old.estimates(name).values)
        return new.with_values(new.values - before.window(new.start, new.end).values)


class OfficeFigures(Figures):
    """What the office had published before it had this project, in the units of the run."""

    def has(self, name: str) -> bool:
        if name not in self._read and (own := office_series(self.view, Key(self.scenario, name))):
            statuses = np.full(len(own), EXTRAPOLATED, dtype=np.int8)
            self._read[name] = Estimates(own, np.full(len(own), np.nan), statuses)
        return name in self._read


def through(series: TimeSeries, last: int, periods: TimeSeries) -> TimeSeries:
    """A series of periods or of years, as far as it ends by one of the `periods`."""
    after = series.periods_in(last + 1, periods.frequency)[0]
    return series.window(series.start, min(series.end, after - 1))


def summed(terms: list[TimeSeries | None]) -> TimeSeries | None:
    """None unless they are all known."""
    known = [one for one in terms if one is not None]
    return _sum(known) if len(known) == len(terms) else None


def _sum(terms: list[TimeSeries]) -> TimeSeries:
    first = terms[0]
    return first.with_values(
        np.sum([one.window(first.start, first.end).values for one in terms], 0)
    )
