"""The short account of a run that the terminal, Prefect and the report all give."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..audit.screen import screen
from ..core.keys import BASELINE
from ..core.text import amount
from ..methods.systems.identities import top_totals
from ..storage import Run
from ..tasks.stages.estimates import FORECAST, STATUSES, Estimates
from ..tasks.verdict import Verdict, verdict_of
from ..tasks.view import RunView
from ..validation import tables
from ..validation.project.plan import Plan
from .blocks import movements

FIGURE_HEADERS = ("account", "period", "value", "on period", "on year", "status")
_MOST_TOTALS = 6


class Headline(NamedTuple):
    """One period of an account, as text.

    One that ever touches zero has changes in place of growth, and one with price steps neither.
    """

    series: str
    period: str
    value: str
    on_period: str
    on_year: str
    status: str

    @property
    def in_units(self) -> bool:
        return self.on_period[-1].isdigit()

    @classmethod
    def of(cls, estimates: Estimates, position: int) -> "Headline":
        values, period = estimates.values, estimates.values.start + position
        moved = (
            "-" if values.price_year else movements(values, lag, period, period)[0]
            for lag in (1, values.per_year)
        )
        level, status = amount(float(values.values[position])), estimates.statuses[position]
        return cls(
            values.name, values.label(position), level, next(moved), next(moved), STATUSES[status]
        )


@dataclass(frozen=True)
class Summary:
    """`findings` holds the errors and the warnings that nobody has accepted, the gravest first."""

    run: Run
    accounts: int
    latest: tuple[Headline, ...]
    compatibility: tuple[dict[str, Any], ...]
    findings: tuple[dict[str, Any], ...]
    verdict: Verdict


def summarise(view: RunView, *, accounts: int = 12, periods: int = 2) -> Summary:
    """Sum up a run, with the latest `periods` of so many `accounts`.

    The headline totals lead. Where some accounts are left out, those that most need a look follow.
    """
    estimates = view.in_form().keyed(tables.ESTIMATES)
    verdict = verdict_of(view)
    names = [row["series"] for row in view.records(tables.SERIES)]
    keys = [key for key in estimates if key.scenario == BASELINE]
    if len(keys) > accounts:
        names = [one.series for one in screen(view, verdict=verdict)]
    # A chained volume stands in for its account at previous-year prices, which has no growth.
    volumes = {twin.account: f"{name}.volume" for name, twin in view.plan.project.twins.items()}
    names = [*dict.fromkeys(volumes.get(name, name) for name in (*_totals(view.plan), *names))]
    places = {name: place for place, name in enumerate(names)}
    keys.sort(key=lambda key: places.get(key.series, len(places)))
    tests = view.records(tables.COMPATIBILITY)
    findings = view.records(tables.FINDINGS)
    what_if = [row for row in findings if row["scenario"] not in (None, BASELINE)]
    serious = [*verdict.errors, *verdict.open]
    serious += (row for row in what_if if row["severity"] == "warning" and not row["accepted"])
    return Summary(
        view.run,
        len(keys),
        tuple(
            figure
            for key in keys[:accounts]
            for figure in latest_figures(Estimates.read(estimates, key), periods)
        ),
        tuple(sorted(without_repeats(tests, "statistic"), key=lambda row: row["compatible"])),
        tuple(without_repeats(serious, "message")),
        verdict,
    )


def _totals(plan: Plan) -> list[str]:
    """The topmost totals of the largest systems, each with its volume before its value."""
    tops = dict.fromkeys(top_totals(plan.identities))
    found: list[str] = []
    for name in sorted(tops, key=lambda name: -len(plan.tied_to(name))):
        twin = plan.project.twins.get(name)
        if name in plan.project.across_years:
            found.append(f"{name}.volume")
        found += (plan.chained_from.get(one, one) for one in (twin.account if twin else name, name))
    return list(dict.fromkeys(found))[:_MOST_TOTALS]


def last_informed(estimates: Estimates) -> int:
    """The position of the last period that rests on data."""
    informed = (estimates.statuses != FORECAST).nonzero()[0]
    return int(informed[-1]) if len(informed) else len(estimates.values) - 1


def latest_figures(estimates: Estimates, count: int) -> list[Headline]:
    """The newest periods that rest on data, and the first forecast after them if there is one."""
    values, last = estimates.values, last_informed(estimates)
    positions = range(max(last - count + 1, 0), min(last + 2, len(values)))
    return [Headline.of(estimates, position) for position in positions]


def without_repeats(rows: list[dict[str, Any]], column: str) -> list[dict[str, Any]]:
    """The rows, less those in which a scenario only repeats the baseline, or a form another."""
    said = {(row["series"], row[column]) for row in rows if row["scenario"] in (None, BASELINE)}
    kept: dict[object, dict[str, Any]] = {}
    for row in rows:
        if row["scenario"] in (None, BASELINE) or (row["series"], row[column]) not in said:
            key = row["scenario"], row["series"], row[column]
            kept[key] = {**row, "form": None} if key in kept else row
    return list(kept.values())
