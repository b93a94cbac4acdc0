"""Methods and models compared out of sample, on the series of a project."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.errors import InputError, TrimestraError, refuse_unknown
from ..core.keys import BASELINE, Key
from ..core.periods import ADJECTIVE
from ..core.series import TimeSeries
from ..ingestion.catalogue import Catalogue
from ..ingestion.reader import read_bytes
from ..ingestion.sources.files import read_file
from ..methods import disaggregation
from ..methods.disaggregation.backtest_result import Score
from ..methods.disaggregation.backtesting import usual_methods
from ..tasks import pipeline
from ..tasks.problems import refuse_errors
from ..tasks.stages.prepare.breaks import without_breaks
from ..tasks.stages.prepare.linking import Linking
from ..tasks.stages.prepare.prices import chained, implied_prices
from ..tasks.view import RunView
from ..validation.project.plan import Account, Plan
from ..validation.project.read_options import ReadOptions

OWN_SETTINGS = "as configured"


@dataclass(frozen=True)
class Ranking:
    """The candidates for one account, best first. `notes` says why any are not there."""

    series: str
    scores: tuple[Score, ...]
    notes: tuple[str, ...]


def prepared_project(project: Path) -> RunView:
    refuse_errors(view := pipeline.check_project(project))
    refuse_errors(view := pipeline.prepared(view))
    return view


def chosen(names: Sequence[str], known: Sequence[str], noun: str) -> Sequence[str]:
    """The series that were asked for, or all."""
    refuse_unknown(names, known, f"There is no {noun}")
    if not known:
        raise InputError(f"The project has no {noun} to compare methods on. Add one.")
    return names or known


def rank_methods(
    view: RunView,
    names: Sequence[str],
    methods: Sequence[str],
    truth: Path | None,
    origins: int | None,
) -> Iterator[Ranking]:
    """Each candidate sees the indicators as observed: a trend has already seen the future."""
    plan = view.plan
    subjects = _subjects(plan, names)
    chosen(methods, disaggregation.METHOD_NAMES, "method")
    true = _true_series(truth, plan, subjects) if truth else {}
    for name, account in subjects.items():
        is_price = account.name in plan.project.leaders
        linking = Linking() if is_price else Linking.of(view, Key(BASELINE, account.name))
        notes = [f"{truth} has no series of this name."] if truth and name not in true else []
        try:
            figures, indicators = _observed(view, account)
            result = disaggregation.backtest(
                linking.linked(figures),
                indicators or None,
                methods=_candidates(account, methods),
                to=plan.frequency,
                conversion=plan.followed_as(account),
                true_quarters=linking.linked(true[name], periods=True) if name in true else None,
                origins=origins,
            )
        except TrimestraError as error:
            yield Ranking(name, (), (*notes, *error.problems))
        else:
            yield Ranking(name, result.scores, (*notes, *(one.message for one in result.findings)))


def _subjects(plan: Plan, names: Sequence[str]) -> dict[str, Account]:
    """The accounts asked for, or all, by the series that the method of each estimates.

    For one that follows its twin, that is their price. The name of a value stands for both.
    """
    project, found, named = plan.project, dict[str, Account](), dict[str, list[str]]()
    for name, account in plan.accounts.items():
        if account.entry.derived or account.entry.observed:
            continue
        value = name if name in project.twins else project.other_half.get(name, name)
        subject = name
        if name in project.leaders:
            subject = f"{value}.price"
        elif name != value and f"{value}.volume" in project.volumes:
            subject = f"{value}.volume"
        found[subject] = account
        for spelling in dict.fromkeys((subject, name, value)):
            named.setdefault(spelling, []).append(subject)
    return {one: found[one] for name in chosen(names, [*named], "account") for one in named[name]}


def _candidates(account: Account, methods: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Those asked for; or else the usual ones, with the account's own method and options."""
    entry = account.entry
    fiscal = {"benchmark_offset": account.offset} if account.offset else {}
    if methods:
        return {name: dict(fiscal) for name in methods}
    usual = usual_methods(len(entry.indicators))
    own = OWN_SETTINGS if entry.options else entry.method
    return {
        **{name: dict(fiscal) for name in usual},
        own: {"method": entry.method, **entry.options},
    }


def _observed(view: RunView, account: Account) -> tuple[TimeSeries, list[TimeSeries]]:
    """The indicators, and the figures of the years that they all cover."""
    plan = view.plan
    is_price = account.name in plan.project.leaders
    figures = implied_prices(plan, account.name) if is_price else plan.benchmarks(account)
    if figures is None:
        raise InputError("Its value and its volume have no figures of one frequency.")
    first, last, indicators = figures.start, figures.end, []
    for name in account.entry.indicators:
        indicator = without_breaks(view, plan.indicators[name])
        conversion = indicator.entry.conversion or plan.followed_as(account)
        series = indicator.data.aggregate(plan.frequency, conversion)
        covered = series.earlier(account.offset).whole(figures.frequency)
        first, last = max(first, covered[0]), min(last, covered[1])
        indicators.append(series)
    return figures.window(first, last), indicators


def _true_series(path: Path, plan: Plan, subjects: dict[str, Account]) -> dict[str, TimeSeries]:
    reading = read_bytes(read_file(path), path.name, ReadOptions())
    catalogue = Catalogue((path.name, about) for about in reading.series)
    found = {}
    for name, account in subjects.items():
        own = [account.name, account.origin.series if account.origin else account.name]
        for spelling in [name] if account.name in plan.project.leaders else [name, *own]:
            if spelling in catalogue and name not in found:
                position = catalogue.find({"name": spelling, "frequency": plan.frequency})
                true = found[name] = reading.time_series(position).in_year(plan.year)
                if spelling not in own and account.name not in plan.project.leaders:
                    # A chained volume, put at the previous-year prices of its account.
                    volume = chained(plan, account.name, true)
                    found[name] = true.with_values(true.values**2 / volume.values)
    if not found:
        raise InputError(
            f"{path} has no {ADJECTIVE[plan.frequency]} series named after an account. "
            f"Name its columns as the accounts are named, such as {next(iter(subjects))!r}."
        )
    return found
