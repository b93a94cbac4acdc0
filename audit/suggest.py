"""The series in a project's sources, ranked as indicators for one of its accounts."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError, suggestion
from ..core.periods import NOUN, PER_YEAR
from ..core.series import TimeSeries
from ..methods.disaggregation.ranking import FEWEST_YEARS, Candidates
from ..tasks.lookup import Unavailable, read_row
from ..tasks.problems import problems
from ..tasks.stages.prepare.prices import chained, implied_prices
from ..tasks.view import RunView
from ..validation.project.inputs import Origin
from ..validation.project.plan import Account, Plan
from ..validation.tables import CATALOGUE

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Suggested:
    """`years`, `error`, `correlation` and `chance` are those of a `Suggestion`."""

    series: str
    source: str
    years: int
    error: float
    correlation: float
    chance: float
    followed: bool
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Suggestions:
    """The best of the `compared` series. `too_short` more shared too few years, or do not vary."""

    account: str
    compared: int
    too_short: int
    better_than_chance: bool
    verdict: str
    indicators: tuple[Suggested, ...]


def suggest(view: RunView, name: str, most: int) -> Suggestions:
    """The view need only have read the sources, and other accounts may be at fault."""
    account, figures = _account(view, name)
    found = dict(_series(view, account))
    origins, series = list(found), list(found.values())
    # An account's own years line up with the project's once the indicators are moved back.
    per_year = view.plan.periods_per_year
    shifted = [one.earlier(account.offset * one.per_year // per_year) for one in series]
    candidates = Candidates(shifted, figures.frequency, account.entry.conversion)
    ranked = list(candidates.rank(figures))
    if not ranked:
        raise InputError(
            f"None of the {len(series):,} series that could guide {name} shares {FEWEST_YEARS + 1} "
            f"{NOUN[figures.frequency]}s with it and varies. Add sources with longer series."
        )
    indicators = (view.plan.indicators.get(one) for one in _followed(view.plan, account, name))
    followed = {Origin(*one.origins[one.name][:2]) for one in indicators if one}
    copies = Counter(origin.series for origin in origins)
    rows = []
    for one in ranked[:most]:
        origin, scores = origins[one.position], (one.years, one.error, one.correlation, one.chance)
        notes = [*_notes(series[one.position], figures.in_year(account.year), one.correlation)]
        notes += [f"the one in {origin.source}"] * (copies[origin.series] > 1)
        rows.append(Suggested(origin.series, origin.source, *scores, origin in followed, (*notes,)))
    best = next((one for one in ranked if one.chance <= SIGNIFICANCE and one.error < 1), None)
    verdict = _verdict(rows[0], best and origins[best.position].series, len(ranked))
    sound = best is ranked[0]
    return Suggestions(name, len(ranked), len(series) - len(ranked), sound, verdict, tuple(rows))


def _account(view: RunView, name: str) -> tuple[Account, TimeSeries]:
    """For an account with a volume, NAME stands for its value and NAME.price for its price."""
    plan, stated = view.plan, name
    name = plan.project.account_for(name)
    if name not in plan.accounts:
        if name in plan.project.accounts or name in plan.project.broken or plan.project.problems:
            raise InputError(*problems(view))
        raise InputError(f"There is no account {name!r}.{suggestion(name, plan.accounts)}")
    figures = plan.benchmarks(plan.accounts[name])
    if stated in plan.project.formulas:
        figures = implied_prices(plan, name)
    elif figures:
        figures = chained(plan, name, figures)
    if not figures or figures.per_year >= PER_YEAR[plan.frequency]:
        raise InputError(f"{name} has no figures for an indicator to spread. Name another account.")
    return plan.accounts[name], figures


def _followed(plan: Plan, account: Account, stated: str) -> tuple[str, ...]:
    """Of a value and its volume, the one that follows the other has the price's indicators."""
    if stated in plan.project.formulas:
        follower = plan.project.twins[account.name].follower
        return plan.project.accounts[follower].indicators if follower else ()
    return () if account.name in plan.project.leaders else account.entry.indicators


def _series(view: RunView, account: Account) -> Iterator[tuple[Origin, TimeSeries]]:
    """Those that are as frequent as the estimates, or more so."""
    for row in view.records(CATALOGUE):
        with suppress(Unavailable):
            series = read_row(view.keyed, row, account.entry.conversion)[0]
            if series.per_year >= PER_YEAR[view.plan.frequency]:
                yield Origin(row["source"], row["series"]), series
    for origin, read in view.plan.inputs.items():
        if read.definition and read.series.per_year >= PER_YEAR[view.plan.frequency]:
            yield origin, read.series


def _notes(series: TimeSeries, figures: TimeSeries, correlation: float) -> Iterator[str]:
    first, last = figures.span(series.frequency)
    if series.start > first:
        yield f"starts in {series.label(0)}"
    if series.end < last:
        yield f"ends in {series.label(len(series) - 1)}"
    if correlation < 0:
        yield "moves against it"
    if np.nanmin(series.values) <= 0:
        yield "not always positive"


def _verdict(first: Suggested, sound: str | None, compared: int) -> str:
    if sound == first.series and first.chance <= SIGNIFICANCE:
        return (
            f"{first.series} does better than chance among {compared:,} series. Annual figures "
            "cannot tell whether it has the account's seasons: check that it makes sense."
        )
    luck = f"one of {compared:,} unrelated series would do as well {first.chance:.0%} of the time"
    cause = "it predicts no better than no indicator" if first.error >= 1 else luck
    other = f"The best that does better is {sound}." if sound else "Choose by what they measure."
    return f"The best, {first.series}, is no better than chance: {cause}. {other}"
