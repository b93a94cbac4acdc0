"""The page of one account under one scenario."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Line, Style
from ..core.keys import BASELINE, Key
from ..core.periods import conversion_weights
from ..core.series import TimeSeries
from ..tasks.stages.estimates import FORECAST, STATUSES, Estimates
from ..tasks.view import RunView
from ..validation import tables
from . import account_fit, account_tables
from .blocks import (
    Block,
    Figure,
    Section,
    chart,
    is_same,
    movement,
    noun,
    scenario_lines,
    since,
    stacked_bars,
)
from .indicator_page import IndicatorPage
from .own_work import own_work
from .revisions import Revisions
from .settings import of_account
from .subjects import Subject
from .summary import last_informed

_STATUS_MARKS: tuple[tuple[Style, int], ...] = (("solid", BLUE), ("solid", RED), ("dot", RED))
_INDICATOR_COLOURS = (GREEN, PURPLE, ORANGE, SKY)
_RECENT_YEARS = 8


class AccountPage:
    def __init__(
        self, view: RunView, revisions: Revisions, subject: Subject, key: Key, every_form: RunView
    ) -> None:
        self.view, self.revisions, self.subject = view, revisions, subject
        self.key, self.every_form = key, every_form
        self.unit = subject.unit or "the account's units"

    @property
    def exists(self) -> bool:
        return self.key in self.view.keyed(tables.ESTIMATES)

    @property
    def repeats_baseline(self) -> bool:
        def drawn(key: Key) -> list[TimeSeries | None]:
            keyed = self.view.keyed
            signals = (keyed(tables.SIGNALS).get(key.of(one)) for one in self.subject.indicators)
            errors = keyed(tables.ANNUAL).get(key, "standard_error")
            upper = keyed(tables.ESTIMATES).get(key, "upper")
            return [
                keyed(tables.ESTIMATES).get(key),
                upper,
                errors,
                self.revisions.earlier(key),
                *signals,
            ]

        return all(map(is_same, drawn(self.key), drawn(self.key.under(BASELINE))))

    @cached_property
    def estimates(self) -> Estimates:
        return Estimates.read(self.view.keyed(tables.ESTIMATES), self.key)

    def sections(self) -> list[Section]:
        values, earlier = self.estimates.values, self.revisions.earlier(self.key)
        return [
            Section.of(
                "Estimates",
                self._levels(),
                self._growth(1, f"the {noun(values)} before"),
                self._growth(values.per_year, "a year earlier"),
                account_tables.latest(self.subject, self.estimates, earlier),
                account_tables.years(self.view, self.subject, self.key),
                account_fit.screening(self.view, self.subject.name),
            ),
            Section.of("Contributions", *self._contributions()),
            Section.of("Judgement and definitions", *own_work(self.view, self.key, self.unit)),
            Section.of("Forms", *self._forms()),
            Section.of("Scenarios", *self._scenarios()),
            Section.of("Revisions", *self.revisions.blocks(self.key, self.unit)),
            Section.of("Method and fit", *account_fit.fit(self.view, self.subject, self.key)),
            Section.of(
                "Reconciliation", *account_fit.reconciliation(self.view, self.key, self.unit)
            ),
            *self._own_model(),
            Section.of("Settings", *of_account(self.view.plan, self.subject.name)),
        ]

    def _own_model(self) -> list[Section]:
        if self.subject.name not in self.view.plan.indicators:
            return []
        return IndicatorPage(self.view, self.subject, self.key).sections()

    def _forms(self) -> Iterator[Block]:
        table, values = self.every_form.keyed(tables.ESTIMATES), self.estimates.values
        found = {form: table.get(self.key._replace(form=form)) for form in self.view.run.forms}
        paths = {form: path for form, path in found.items() if path}
        if len(paths) > 1:
            first = values.end + 1 - _RECENT_YEARS * values.per_year
            lines = [Line(form, since(path, first)) for form, path in paths.items()]
            yield Figure(chart("Level in each form", self.unit, lines, self._forecast))
            yield account_tables.by_form(self.subject, self.estimates, paths)

    @cached_property
    def _signals(self) -> dict[str, TimeSeries]:
        """What the account follows of its first few indicators, over its own periods."""
        values, plan, found = self.estimates.values, self.view.plan, {}
        for name in self.subject.indicators[: len(_INDICATOR_COLOURS)]:
            form = plan.signal(plan.accounts[self.subject.name], self.view.form)
            column = "value" if form == "raw" else form
            if signal := self.view.keyed(tables.SIGNALS).get(self.key.of(name), column):
                own = plan.indicators[name].entry.conversion
                signal = signal.aggregate(values.frequency, own or self.subject.conversion)
                shown = name if form == "raw" else f"{name} ({form.replace('_', ' ')})"
                found[shown] = signal.window(values.start, values.end)
        return found

    def _by_status(self, series: TimeSeries) -> Iterator[Line]:
        """A line for each status. The step between two is drawn as the less firm one."""
        statuses = self.estimates.statuses[series.start - self.estimates.values.start :]
        for status, name in enumerate(STATUSES):
            own = statuses == status
            reach = own.copy()
            reach[:-1] |= own[1:] & (statuses[:-1] < status)
            reach[1:] |= own[:-1] & (statuses[1:] < status)
            points, joined = (
                series.with_values(np.where(kept, series.values, np.nan)).trimmed()
                for kept in (own, reach)
            )
            yield Line(name, points, *_STATUS_MARKS[status], joined=joined if status else None)

    def _with_band(self, lines: list[Line], first: int, rows: slice) -> list[Line]:
        """The first line carries the bounds of them all, unless the run is older than bounds."""
        bounds = self.estimates.bounds
        if bounds is None or np.isnan(bounds[rows]).all():
            return lines
        lower, upper = (
            since(self.estimates.values.with_values(one), first) for one in bounds[rows]
        )
        return [replace(lines[0], band=(lower, upper), band_name="95% interval"), *lines[1:]]

    @property
    def _forecast(self) -> TimeSeries:
        values = self.estimates.values
        informed = (self.estimates.statuses != FORECAST).any()
        return since(values, values.start + informed * (last_informed(self.estimates) + 1))

    def _levels(self) -> Figure:
        values = self.estimates.values
        lines = self._with_band([*self._by_status(values)], values.start, slice(2))
        if published := self._published_per_period():
            lines.append(Line("published figures", published, "steps", GREY))
        for (name, signal), colour in zip(self._signals.items(), _INDICATOR_COLOURS, strict=False):
            lines.append(Line(name, _rescaled(signal, values), "thin", colour))
        against = " against the indicator" + "s" * (len(self._signals) > 1)
        note = "The band is the 95% interval. " * bool(lines[0].band)
        note += "Indicators are rescaled to the account's level. " * bool(self._signals)
        if len(self.subject.indicators) > len(_INDICATOR_COLOURS):
            note += f"The first {len(_INDICATOR_COLOURS)} of them are drawn. "
        if published:
            note += f"Each published figure is drawn as an even share for each {noun(values)}."
        title = f"Level{against * bool(self._signals)}"
        return Figure(chart(title, self.unit, lines, self._forecast), note, wide=True)

    def _published_per_period(self) -> TimeSeries | None:
        annual, values = self.view.keyed(tables.ANNUAL), self.estimates.values
        conversion = self.subject.conversion
        if self.key not in annual or conversion not in ("sum", "average"):
            return None
        figures = annual.series(self.key)
        published = annual.codes(self.key, "status") == 0
        size = values.per_year // figures.per_year
        levels = figures.values[published] / conversion_weights(conversion, size).sum()
        return figures.with_values(levels).repeated(values.frequency).earlier(-self.subject.offset)

    def _growth(self, lag: int, base: str) -> Figure | None:
        if self.subject.price_steps:
            return None
        values = self.estimates.values
        rates, first = values.is_positive, values.end + 1 - _RECENT_YEARS * values.per_year
        lines = [*self._by_status(since(movement(values, lag, in_per_cent=rates), first))]
        if rates and lag == 1:
            lines = self._with_band(lines, first, slice(2, 4))
        for (name, signal), colour in zip(self._signals.items(), _INDICATOR_COLOURS, strict=False):
            comparable = signal if rates and signal.is_positive else _rescaled(signal, values)
            moved = since(movement(comparable, lag, in_per_cent=rates), first)
            lines.append(Line(name, moved, "thin", colour))
        title, unit = (
            (f"Growth on {base}", "per cent") if rates else (f"Change on {base}", self.unit)
        )
        note = (
            "" if rates else "The account reaches zero or below, so growth rates have no meaning."
        )
        return Figure(chart(title, unit, lines, self._forecast), note)

    def _contributions(self) -> Iterator[Block]:
        stated = self.view.plan.project.contributions.get(self.subject.name)
        table, values = self.view.keyed(tables.CONTRIBUTIONS), self.estimates.values
        if stated is None or self.key not in table:
            return
        parts = {one: table.series(self.key, part=one) for one in table.parts(self.key)}
        growth = table.series(self.key, "growth", next(iter(parts)))
        first = max(values.end + 1 - _RECENT_YEARS * values.per_year, growth.start)
        lines = stacked_bars({name: one.window(first, growth.end) for name, one in parts.items()})
        base = "a year earlier" if stated.over == "year" else f"the {noun(values)} before"
        title, lines = (
            f"Contributions to growth on {base}",
            [*lines, Line("growth", since(growth, first))],
        )
        yield Figure(chart(title, "percentage points", lines, self._forecast), wide=True)
        newest = values.start + last_informed(self.estimates)
        yield account_tables.contributions(parts, growth, max(newest, growth.start))

    def _scenarios(self) -> Iterator[Block | None]:
        scenarios, values = self.view.plan.project.scenarios, self.estimates.values
        found = {
            one: self.view.keyed(tables.ESTIMATES).get(self.key.under(one)) for one in scenarios
        }
        paths = {name: path for name, path in found.items() if path}
        apart = {line.name: line.series for line in scenario_lines(paths, scenarios)}
        if len(apart) < 2:
            return
        first = values.start + last_informed(self.estimates) - 3 * values.per_year
        rates = all(one.is_positive for one in paths.values())
        same = ", ".join(name for name in paths if name not in apart)
        levels = scenario_lines({name: since(apart[name], first) for name in apart}, scenarios)
        note = f"The same as the baseline: {same}." * bool(same)
        yield Figure(chart("Level under each scenario", self.unit, levels, self._forecast), note)
        moved = {
            name: since(movement(path, values.per_year, in_per_cent=rates), first)
            for name, path in apart.items()
        }
        title = f"{'Growth' if rates else 'Change'} on a year earlier under each scenario"
        lines = scenario_lines(moved, scenarios)
        if not self.subject.price_steps:
            yield Figure(chart(title, "per cent" if rates else self.unit, lines, self._forecast))
        yield account_tables.by_scenario(self.subject, self.estimates, apart)
        yield account_tables.years_by_scenario(self.view, self.subject, apart)


def _rescaled(signal: TimeSeries, values: TimeSeries) -> TimeSeries:
    """To the account's mean; and where either touches zero, to its spread as well."""
    known = ~np.isnan(signal.values)
    if not known.any():
        return signal
    own, target = signal.values[known], values.values[known]
    if signal.is_positive and values.is_positive:
        return signal.with_values(signal.values * (target.mean() / own.mean()))
    slope = target.std() / own.std() if own.std() else 0.0
    return signal.with_values(target.mean() + slope * (signal.values - own.mean()))
