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
    entries = ((name, account.entry) for name, account in plan.accounts.items())
    estimated = [name for name, entry in entries if not (entry.derived or entry.observed)]
    # The method of such an account estimates a price, whose figures are not its own.
    estimated = [name for name in estimated if name not in plan.project.leaders]
    names = chosen(names, estimated, "account")
    chosen(methods, disaggregation.METHOD_NAMES, "method")
    true = _true_series(truth, plan, names) if truth else {}
    for name in names:
        account, linking = plan.accounts[name], Linking.of(view, Key(BASELINE, name))
        notes = [f"{truth} has no series of this name."] if truth and name not in true else []
        try:
            figures, indicators = _observed(view, account)
            result = disaggregation.backtest(
                linking.linked(figures),
                indicators or None,
                methods=_candidates(account, methods),
                to=plan.frequency,
                conversion=account.entry.conversion,
                true_quarters=linking.linked(true[name], periods=True) if name in true else None,
                origins=origins,
            )
        except TrimestraError as error:
            yield Ranking(name, (), (*notes, *error.problems))
        else:
            yield Ranking(name, result.scores, (*notes, *(one.message for one in result.findings)))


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
    figures = plan.benchmarks(account)
    assert figures is not None
    first, last, indicators = figures.start, figures.end, []
    for name in account.entry.indicators:
        indicator = without_breaks(view, plan.indicators[name])
        conversion = indicator.entry.conversion or account.entry.conversion
        series = indicator.data.aggregate(plan.frequency, conversion)
        covered = series.earlier(account.offset).whole(figures.frequency)
        first, last = max(first, covered[0]), min(last, covered[1])
        indicators.append(series)
    return figures.window(first, last), indicators


def _true_series(path: Path, plan: Plan, names: Sequence[str]) -> dict[str, TimeSeries]:
    reading = read_bytes(read_file(path), path.name, ReadOptions())
    catalogue = Catalogue((path.name, about) for about in reading.series)
    found = {}
    for name in names:
        origin = plan.accounts[name].origin
        for spelling in (name, origin.series if origin else name):
            if spelling in catalogue and name not in found:
                position = catalogue.find({"name": spelling, "frequency": plan.frequency})
                found[name] = reading.time_series(position).in_year(plan.year)
    if not found:
        raise InputError(
            f"{path} has no {ADJECTIVE[plan.frequency]} series named after an account. "
            f"Name its columns as the accounts are named, such as {names[0]!r}."
        )
    return found
