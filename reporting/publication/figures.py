"""The unrounded figures of a publication, by period and by year."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.errors import InputError
from ...core.keys import Key
from ...core.series import Array, TimeSeries
from ...methods.formulas import evaluate, parse
from ...methods.systems import contributions
from ...tasks.stages.estimates import FORECAST, Estimates
from ...tasks.view import RunView
from ...validation.project.entries import ContributionsEntry
from ...validation.tables import CONTRIBUTIONS, ESTIMATES

_OF_ANY_FREQUENCY = {"sum", "first", "log", "exp", "rebase"}


@dataclass(frozen=True)
class Figures:
    """One run in one form and scenario. Every series has its periods, or if `yearly` its years."""

    view: RunView
    scenario: str
    yearly: bool = False
    _years: dict[str, TimeSeries] = field(default_factory=dict, compare=False)

    def by_year(self) -> "Figures":
        return replace(self, yearly=True)

    def has(self, name: str) -> bool:
        return Key(self.scenario, name) in self.view.keyed(ESTIMATES)

    def estimates(self, name: str) -> Estimates:
        if not self.has(name):
            raise InputError(
                f"The run {self.view.run.id} has no estimates of {name!r}. `trimestra show` says "
                "if it was left out. Run again, or take it out of what is published."
            )
        return Estimates.read(self.view.keyed(ESTIMATES), Key(self.scenario, name))

    def last_informed(self, name: str) -> int:
        """The last period that is not a forecast, as an ordinal."""
        estimates = self.estimates(name)
        informed = np.flatnonzero(estimates.statuses != FORECAST)
        return estimates.values.start + int(informed.max(initial=-1))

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

    def _in_years(self, name: str) -> TimeSeries:
        plan, values = self.view.plan.under(self.scenario), self.estimates(name).values
        volume = plan.project.volumes.get(name)
        years = values.aggregate("A", plan.conversion_of(volume.accounts if volume else [name]))
        if not self.years_by_formula(name):
            return years
        formula = parse(plan.project.formulas[name].formula or "")
        # A lag of so many periods says nothing about years, which then stay empty.
        with suppress(InputError):
            if formula.functions <= _OF_ANY_FREQUENCY:
                parts = {one: self.level(one) for one in formula.names}
                return evaluate(formula, parts, name).series.window(years.start, years.end)
        return years.with_values(np.full(len(years), np.nan))

    def why_no_growth(self, name: str) -> str | None:
        """What a series is, if its changes in per cent would mean nothing."""
        if name in self.view.plan.with_price_steps:
            return "at previous-year prices"
        return "ever negative" if self.estimates(name).values.values.min() < 0 else None

    def growth(self, name: str, over: str) -> TimeSeries:
        """In per cent."""
        return self.added(name, name, 1.0, over)

    def added(self, name: str, total: str, weight: float, over: str) -> TimeSeries:
        """The contribution of a part to a total that identities add up."""
        whole = self.level(total)
        weight = np.nan if self.why_no_growth(total) else weight
        return _on_earlier(self.level(name), whole, whole.per_year if over == "year" else 1, weight)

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
                self.level(values[position]),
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
        current = {one: self.level(name) for one, name in valued.items()}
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
        self, old: "Figures", name: str, of: Callable[["Figures"], TimeSeries]
    ) -> TimeSeries | None:
        """New less old, in the periods that were no forecasts then."""
        old = replace(old, yearly=self.yearly)
        if (
            not old.has(name)
            or old.estimates(name).values.frequency != self.estimates(name).values.frequency
        ):
            return None
        new, before = (
            of(self),
            through(of(old), old.last_informed(name), old.estimates(name).values),
        )
        return new.with_values(new.values - before.window(new.start, new.end).values)


def through(series: TimeSeries, last: int, periods: TimeSeries) -> TimeSeries:
    """A series of periods or of years, as far as it ends by one of the `periods`."""
    size = periods.per_year // series.per_year
    return series.window(series.start, min(series.end, (last + 1) // size - 1))


def summed(terms: list[TimeSeries | None]) -> TimeSeries | None:
    """None unless they are all known."""
    known = [one for one in terms if one is not None]
    return _sum(known) if len(known) == len(terms) else None


def _sum(terms: list[TimeSeries]) -> TimeSeries:
    first = terms[0]
    return first.with_values(
        np.sum([one.window(first.start, first.end).values for one in terms], 0)
    )


def _on_earlier(part: TimeSeries, whole: TimeSeries, lag: int, weight: float) -> TimeSeries:
    """A part's weighted change over `lag` periods, in per cent of the whole before it."""
    now, then = part.values, part.window(part.start - lag, part.end - lag).values
    base = whole.window(part.start - lag, part.end - lag).values
    return part.with_values(100 * weight * (now - then) / np.where(base > 0, base, np.nan))


def rounded(values: Array, decimals: int) -> Array:
    """Half away from zero, as by hand, where a half is one to within the arithmetic's error."""
    scaled = np.abs(values) * 10.0**decimals
    nudge = np.minimum(scaled * 1e-14, 1e-3)
    whole = np.where(
        scaled < 2**52, np.floor(scaled + 0.5 + nudge) / 10.0**decimals, np.abs(values)
    )
    return np.asarray(np.copysign(whole, values) + 0.0)
