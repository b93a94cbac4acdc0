"""Each scenario's restrictions beside the free forecasts, with their tests."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..audit.constraints import restrictions_as_published
from ..core.keys import BASELINE
from ..core.text import per_cent, probability
from ..storage.parquet import Row
from ..tasks.view import RunView
from ..validation.tables import COMPATIBILITY
from .blocks import column

# The stored verdict repeats the statistics, which the report sets in columns.
_EVIDENCE = re.compile(r" \(Q = [^)]*\)")
_UNTESTED = {
    "met": "The period is already observed, and the figure was met.",
    "missed": "The period is already observed, and the figure was missed.",
    "expired": "The period is already observed, so it no longer bears on the forecast.",
    "implied": "The other restrictions already imply this one.",
}
_OVERRIDDEN = "Identities, frozen periods or judgement overrode it: its own forecast gave {}."
_MOVED = "Its own forecast gave {}, before identities, frozen periods, overrides and the calendar."


@dataclass(frozen=True)
class Asked:
    """One restriction as text. `test` is its own Q, degrees of freedom and p-value."""

    description: str
    figure: str
    free: str
    interval: str
    published: str
    test: tuple[str, str, str]
    remark: str


@dataclass(frozen=True)
class RestrictedSeries:
    """The restrictions of one scenario on one series. `test` is their joint one, if any."""

    series: str
    rows: list[Row]
    test: tuple[str, str, str] | None
    verdict: str
    rejected: bool
    p_value: float

    @property
    def asked(self) -> tuple[Asked, ...]:
        return tuple(map(_asked, self.rows))


def restricted(view: RunView) -> dict[str, list[RestrictedSeries]]:
    """By scenario, the least credible first, without those that only repeat the baseline's."""
    tests = {(row["scenario"], row["series"]): row for row in view.records(COMPATIBILITY)}
    stated: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in restrictions_as_published(view):
        stated[row["scenario"], row["series"]].append({**row, "scenario": None})
    made = {key: _tested(key[1], rows, tests.get(key)) for key, rows in stated.items()}
    found: dict[str, list[RestrictedSeries]] = {name: [] for name in view.plan.stated}
    for (scenario, name), tested in made.items():
        usual = made.get((BASELINE, name))
        if scenario == BASELINE or usual is None or tested != usual:
            found[scenario].append(tested)
    for listed in found.values():
        listed.sort(key=lambda tested: (not tested.rejected, tested.p_value))
    return found


def _tested(name: str, rows: list[Row], test: Row | None) -> RestrictedSeries:
    if test is None:
        missed = any(row["status"] == "missed" for row in rows)
        return RestrictedSeries(name, rows, None, "", missed, 1.0)
    verdict = _EVIDENCE.sub("", test["verdict"])
    statistics = _statistics(test, str(test["df"]))
    return RestrictedSeries(
        name, rows, statistics, verdict, not test["compatible"], test["p_value"] or 0.0
    )


def _asked(row: Row) -> Asked:
    outcome = row["published"]
    names = "value", "free", "free_lower", "free_upper", "achieved"
    values = np.array([*(row[name] for name in names), outcome], dtype=float)
    if outcome is None or row["achieved"] is None:
        values[-1] = values[-2]
    texts = [*map(per_cent, values)] if row["kind"] == "growth" else column(values)
    figure, free, lower, upper, achieved, published = texts
    moved = (_OVERRIDDEN if row["overridden"] else _MOVED * (published != achieved)).format(
        achieved
    )
    # A hold restricts several periods at once, and the table does not say how many.
    df = "-" if row["kind"] == "hold" or row["statistic"] is None else "1"
    return Asked(
        row["description"],
        figure,
        free,
        "-" if "-" in (lower, upper) else f"{lower} to {upper}",
        published,
        _statistics(row, df),
        moved or _UNTESTED.get(row["status"], ""),
    )


def _statistics(row: Row, df: str) -> tuple[str, str, str]:
    statistic = "-" if row["statistic"] is None else f"{row['statistic']:,.2f}"
    return statistic, df, probability(row["p_value"])
