"""The list of accounts: each one's newest figure, its revision and its alerts, worst first."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..audit.screen import screen
from ..core.keys import BASELINE, Key
from ..core.series import TimeSeries
from ..tasks.stages.estimates import EXTRAPOLATED, Estimates
from ..tasks.verdict import verdict_of
from ..tasks.view import RunView
from ..validation import tables
from .attention import Alert, alerts, each_once, notes
from .blocks import Cell, Link, Table, movements
from .compatibility import restricted
from .identities import gaps
from .own_work import overridden, overrides
from .publication.figures import Figures
from .revisions import Revised, Revisions
from .subjects import Subject, accounts_of, indicators_of
from .summary import Headline, last_informed
from .targets import all_targets

# So many of the project file's first accounts stand on the first screen.
HEADLINES = 6
_RESTRICTED = 20


@dataclass(frozen=True)
class Listing:
    """`alerts` are the subject's own and those of its indicators in the baseline, gravest first.

    `override` has the reason, if the headline figure is overridden.
    """

    subject: Subject
    headline: Headline | None
    revised: Revised | None
    alerts: tuple[Alert, ...]
    override: str | None

    @property
    def codes(self) -> str:
        return " ".join(dict.fromkeys(alert.code for alert in self.alerts if alert.code))

    @property
    def grades(self) -> list[tuple[str, int]]:
        grades = [alert.grade for alert in self.alerts]
        return [(grade, grades.count(grade)) for grade in dict.fromkeys(grades)]


class Overview:
    """All that the report says of the run as a whole. Series are listed worst first."""

    def __init__(self, view: RunView, by_indicator: bool = False) -> None:
        views = [view.in_form(form) for form in view.run.forms or (None,)]
        self.in_forms = list(zip(views, Revisions.of(views, by_indicator), strict=True))
        self.view, self.revisions = view, self.in_forms[views.index(view)][1]
        self.restricted = restricted(view)
        self.alerts, self.notes = alerts(view, self.restricted), notes(view)
        accounts, indicators = _entries(view, self.alerts, self.revisions)
        self.headlines = _first(view, accounts)
        self.verdict = verdict_of(view)
        places = {one.series: place for place, one in enumerate(screen(view, verdict=self.verdict))}
        self.accounts = sorted(accounts, key=lambda one: places.get(one.subject.name, len(places)))
        self.indicators = worst_first(indicators)
        self.gaps, self.targets = gaps(view), all_targets(view)

    def scenarios(self) -> Table:
        """The last year of the first accounts, and of those that are restricted, side by side."""
        stated = self.view.plan.stated
        rows: list[tuple[Cell, ...]] = []
        restricted = [
            one
            for one in self.accounts
            if not one.subject.price_steps
            and any(one.subject.name in own for own in stated.values())
        ]
        chosen = {
            one.subject.name: one.subject for one in (*self.headlines, *restricted[:_RESTRICTED])
        }
        for name, subject in chosen.items() if len(stated) > 1 else ():
            years = [_years(self.view, subject, scenario) for scenario in stated]
            if first := years[0]:
                cells = (
                    movements(one, 1, first.end, first.end)[0] if one else "-" for one in years
                )
                rows.append((Link(name), self.view.plan.year_of(name).name(first.end, "A"), *cells))
        note = "Growth of the year on the year before, or its change if the account reaches zero."
        note += " The other accounts have it on their pages." * (len(rows) < len(self.accounts))
        return Table("", ("account", "year", *stated), rows, note, range(2, 99), wide=True)

    def judgement(self) -> Table:
        rows = self.view.records(tables.OVERRIDES)
        own = {(one.scenario, one.series, one.period) for one in self.view.plan.project.overrides}
        rows = [
            row
            for row in rows
            if row["scenario"] == BASELINE or (row["scenario"], row["series"], row["period"]) in own
        ]
        return replace(overrides(self.view, rows), title="", wide=True)


def _years(view: RunView, subject: Subject, scenario: str) -> TimeSeries | None:
    """Those of a formula are the ones that are published: a ratio's is the ratio of the years."""
    if (values := view.keyed(tables.ESTIMATES).get(Key(scenario, subject.name))) is None:
        return None
    if subject.role == "formula":
        totals = Figures(view, scenario, yearly=True).level(subject.name)
        return None if np.isnan(totals.values).all() else totals
    return values.earlier(subject.offset).aggregate("A", subject.conversion)


def _first(view: RunView, accounts: list[Listing]) -> list[Listing]:
    """Growth at previous-year prices means nothing, so such an account gives way to its volume."""
    plan, shown = view.plan, {entry.subject.name: entry for entry in accounts if entry.headline}
    volumes = {one.previous_year_prices: name for name, one in plan.project.volumes.items()}
    names = dict.fromkeys(volumes.get(name, name) for name in shown)
    kept = [name for name in names if name in shown and name not in plan.with_price_steps]
    return [shown[name] for name in kept[:HEADLINES]]


def _entries(
    view: RunView, raised: list[Alert], revisions: Revisions
) -> tuple[list[Listing], list[Listing]]:
    """The accounts and the indicators, in the project's order."""
    own: dict[str | None, list[Alert]] = defaultdict(list)
    for alert in raised:
        for name in () if alert.is_what_if else alert.concerns:
            own[name].append(alert)
    headlines = _headlines(view)

    def entry(subject: Subject) -> Listing:
        name = subject.name
        found = (alert for one in (name, *subject.indicators) for alert in own.get(one, ()))
        ranked = tuple(sorted(each_once(found), key=lambda alert: alert.rank))
        figure = headlines.get(name)
        reason = overridden(view, Key(BASELINE, name)).get(figure.period) if figure else None
        return Listing(subject, figure, revisions.largest.get(name), ranked, reason)

    return [*map(entry, accounts_of(view.plan).values())], [
        *map(entry, indicators_of(view.plan).values())
    ]


def worst_first(listed: list[Listing]) -> list[Listing]:
    return sorted(listed, key=lambda entry: min((one.rank for one in entry.alerts), default=(9, 0)))


def _headlines(view: RunView) -> dict[str, Headline]:
    """An account whose own data stop early is shown where most others' do, as a forecast."""
    table = view.keyed(tables.ESTIMATES)
    read = [Estimates.read(table, key) for key in table if key.scenario == BASELINE]
    ends = [one.values.start + last_informed(one) for one in read]
    current = Counter(
        end
        for one, end in zip(read, ends, strict=True)
        if one.statuses[end - one.values.start] == EXTRAPOLATED
    )
    usual = max(current, key=lambda end: (current[end], end), default=min(ends, default=0))
    return {
        one.values.name: Headline.of(one, min(max(end, usual), one.values.end) - one.values.start)
        for one, end in zip(read, ends, strict=True)
    }
