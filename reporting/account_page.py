"""What the page of one account holds under one scenario. `templates/account_page.js` draws it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..core.charts import Line, Plain
from ..core.keys import Key
from ..core.series import TimeSeries
from ..methods.systems import Identity
from ..tasks.stages.estimates import Estimates
from ..tasks.view import RunView
from ..validation import tables
from ..validation.project.forms import form_of
from ..validation.publication.keys import made_from
from . import account_fit
from .blocks import (
    Block,
    Figure,
    Table,
    chart,
    filled,
    is_same,
    labels,
    movement,
    noun,
    per_cents,
    since,
    stacked_bars,
)
from .own_work import overridden, own_work
from .packing import Exact
from .period_tables import Numbers, period_table
from .publication.figures import Figures
from .revisions import Revisions
from .settings import of_account
from .subjects import Subject, identity_names
from .summary import last_informed

_RECENT_YEARS = 8
# Two margins that differ by less than this share of the figure differ only by arithmetic.
_ROUNDING = 1e-13


class Variant:
    """A run under one scenario. `views` and `revisions` have an entry for each form."""

    def __init__(self, scenario: str, in_forms: list[tuple[RunView, Revisions]]) -> None:
        self.scenario = scenario
        self.views = [view.under(scenario) for view, _ in in_forms]
        self.revisions = [revisions for _, revisions in in_forms]
        self.headline, self.plan = self.views[0], self.views[0].plan
        self.years = [Figures(view, scenario, yearly=True) for view in self.views]

    @cached_property
    def identities(self) -> dict[Identity, str]:
        return identity_names(self.plan)

    @cached_property
    def followed(self) -> list[str]:
        """The columns of the table of signals that any account follows, in any scenario."""
        whole = self.plan.baseline or self.plan
        plans = (whole.under(scenario) for scenario in (None, *whole.variations))
        accounts = ((plan, one) for plan in plans for one in plan.accounts.values())
        found = {plan.signal(one, view.form) for plan, one in accounts for view in self.views}
        return sorted(found - {"raw"})


class AccountPage:
    def __init__(self, variant: Variant, subject: Subject) -> None:
        self.variant, self.subject = variant, subject
        self.view, self.key = variant.headline, Key(variant.scenario, subject.name)
        self.account = variant.plan.accounts.get(subject.name)
        self.unit = subject.unit or "the account's units"

    @property
    def exists(self) -> bool:
        return any(self.key in view.keyed(tables.ESTIMATES) for view in self.variant.views)

    def repeats(self, other: "AccountPage") -> bool:
        """Whether it has the settings, the judgement and the figures of another scenario's page."""
        same = self._stated() == other._stated()
        return same and all(map(is_same, self._figures(), other._figures()))

    def _stated(self) -> object:
        entry, plan = self.account and self.account.entry, self.variant.plan
        return self.subject, entry, plan.overrides(self.key), plan.targets(self.key, True)

    def _figures(self) -> Iterator[TimeSeries | None]:
        yield self.view.keyed(tables.ANNUAL).get(self.key, "standard_error")
        for view, revisions in zip(self.variant.views, self.variant.revisions, strict=True):
            yield view.keyed(tables.ESTIMATES).get(self.key)
            yield view.keyed(tables.ESTIMATES).get(self.key, "upper")
            yield revisions.earlier(self.key)

    def content(self) -> Plain:
        subject, view, plan = self.subject, self.view, self.variant.plan
        return {
            "unit": self.unit,
            "conversion": subject.conversion,
            "offset": subject.offset,
            "price_steps": subject.price_steps,
            "only_form": None if view.form else self._only_form(),
            "annual": self._annual(),
            "ratios": view.keyed(tables.RATIOS).get(self.key),
            "screening": filled(account_fit.screening(view, self.key)),
            "terms": filled(*account_fit.terms(view, self.key)),
            "evidence": filled(account_fit.evidence(view, self.key)),
            "identities": [
                (str(one), self.variant.identities[one]) for one in plan.identities_of(subject.name)
            ],
            "settings": filled(*of_account(plan, subject.name)),
            "forms": [*map(self._in_form, range(len(self.variant.views)))],
        }

    def _only_form(self) -> str | None:
        """In a project that names no forms, the one that the account has, if that is clear."""
        plan = self.variant.plan
        behind = [plan.accounts[one] for one in made_from(plan, self.subject.name)]
        forms = {form_of(plan.signal(one, None)) for one in behind if one.entry.indicators}
        return forms.pop() if len(forms) == 1 else None

    def _annual(self) -> Plain | None:
        table = self.view.keyed(tables.ANNUAL)
        if self.key not in table:
            return None
        return {
            "value": Exact(table.series(self.key)),
            "lower": table.series(self.key, "lower"),
            "upper": table.series(self.key, "upper"),
            "published": int(np.count_nonzero(table.codes(self.key, "status") == 0)),
        }

    def _in_form(self, number: int) -> Plain | None:
        view, key = self.variant.views[number], self.key
        table = view.keyed(tables.ESTIMATES)
        if key not in table:
            return None
        values = table.series(key)
        content = {
            "value": Exact(values),
            "status": values.with_values(table.codes(key, "status").astype(np.float64)),
            "standard_error": table.series(key, "standard_error"),
            "margins": _margins(values, table.series(key, "lower"), table.series(key, "upper")),
            "signals": [*self._signals(view)],
            "overridden": overridden(view, key),
            "move": self.variant.revisions[number].content(key),
            "contributions": filled(*self._contributions(view)),
            "own_work": filled(*own_work(view, key, self.unit)),
            "method": filled(account_fit.method(view, self.subject, key)),
            "consistency": filled(account_fit.consistency(view, self.subject, key)),
            "tests": filled(account_fit.tests(view, key)),
        }
        if values.has_growth:
            rates = movement(values, 1, in_per_cent=True).window(values.start, values.end)
            ends = (table.series(key, name) for name in ("growth_lower", "growth_upper"))
            content["growth_margins"] = _margins(rates, next(ends), next(ends))
        if self.subject.name in view.plan.systems:
            content["adjustment"] = table.series(key, "adjustment")
        if self.subject.role == "formula":
            # Its years are those that are published: a ratio's is the ratio of the years.
            years = self.variant.years[number]
            content["years"] = Exact(years.level(key.series))
            content["years_by_formula"] = years.years_by_formula(key.series)
        return content

    def _signals(self, view: RunView) -> Iterator[tuple[str, str, str]]:
        """Each indicator, the series of it that is followed, and how its periods add up."""
        plan = view.plan
        for name in self.subject.indicators:
            if self.account and name in plan.indicators:
                conversion = plan.indicators[name].entry.conversion
                signal = plan.signal(self.account, view.form)
                yield name, signal, conversion or plan.followed_as(self.account)

    def _contributions(self, view: RunView) -> Iterator[Block]:
        stated = view.plan.project.contributions.get(self.subject.name)
        if stated is None or self.key not in (table := view.keyed(tables.CONTRIBUTIONS)):
            return
        estimates = Estimates.read(view.keyed(tables.ESTIMATES), self.key)
        values = estimates.values
        parts = {one: table.series(self.key, part=one) for one in table.parts(self.key)}
        growth = table.series(self.key, "growth", next(iter(parts)))
        first = max(values.end + 1 - _RECENT_YEARS * values.per_year, growth.start)
        lines = stacked_bars({name: one.window(first, growth.end) for name, one in parts.items()})
        lines.append(Line("growth", since(growth, first)))
        base = "a year earlier" if stated.over == "year" else f"the {noun(values)} before"
        newest = values.start + last_informed(estimates)
        title, ahead = f"Contributions to growth on {base}", since(values, newest + 1)
        yield Figure(chart(title, "percentage points", lines, ahead), wide=True)
        yield _contributions_table(parts, growth, max(newest, growth.start))


def _margins(centre: TimeSeries, lower: TimeSeries, upper: TimeSeries) -> tuple[TimeSeries, ...]:
    """How far the bounds lie below and above. Usually that is one series, which is stored once."""
    is_exact = lower.values == upper.values
    below = np.where(is_exact, 0.0, centre.values - lower.values)
    above = np.where(is_exact, 0.0, upper.values - centre.values)
    if not (np.abs(below - above) > _ROUNDING * (np.abs(centre.values) + above)).any():
        above = below
    return centre.with_values(below), centre.with_values(above)


def _contributions_table(parts: dict[str, TimeSeries], growth: TimeSeries, last: int) -> Table:
    """A row for each component, however many there are, for the periods up to an ordinal."""
    span = growth.window(max(last - 5, growth.start), last)
    shown = [*parts.items(), ("growth, in per cent", growth)]
    rows = [
        (name, *(text.removesuffix("%") for text in per_cents(one.window(span.start, last).values)))
        for name, one in shown
    ]
    whole = period_table("", growth, (), [Numbers(name, one) for name, one in shown]).whole
    headers = "component", *map(span.year.named, labels(span))
    return Table("Contributions, in percentage points", headers, rows, whole=whole, wide=True)
