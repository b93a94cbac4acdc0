"""The estimates that lie between two runs, with one cause after another changed."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from ..core.series import TimeSeries
from ..storage import Run, Store
from ..storage.keyed import Key, KeyedTable, plain_rows
from ..tasks import pipeline
from ..tasks.carried import Carried
from ..tasks.executors import Executor
from ..tasks.results import Cache
from ..tasks.software import software
from ..tasks.workspace import Workspace
from ..validation.plan import Account, Indicator, Plan
from .changes import CAUSES, Cause

Subject = TypeVar("Subject", Account, Indicator)

# No estimate depends on these steps.
_SKIPPED = ("ingest", "carry", "trend", "contributions", "report")


@dataclass(frozen=True)
class Waypoint:
    """The estimates once `cause` has changed too. Those of `unusable` series do not count."""

    cause: Cause
    estimates: KeyedTable
    unusable: frozenset[str] = frozenset()

    def series(self, key: Key) -> TimeSeries | None:
        usable = key in self.estimates and key[1] not in self.unusable
        return self.estimates.series(key) if usable else None


@dataclass(frozen=True)
class Side:
    """One of the two runs."""

    run: Run
    work: Workspace
    estimates: KeyedTable

    @classmethod
    def of(cls, store: Store, run: Run) -> "Side":
        return cls(
            run, Workspace.of_run(store, run), KeyedTable(store.read(run.tables["estimates"]))
        )


def waypoints(
    store: Store, old: Side, new: Side, causes: Collection[Cause], executor: Executor
) -> Iterator[Waypoint]:
    """One waypoint for each cause that changed; the last holds the new run's own estimates.

    Only today's software can recompute. Whatever it makes of either run's own inputs that the
    run itself did not is the effect of software. Between runs of one version there is no such
    effect, so what is left over goes to the last cause.
    """
    # With no other cause, the runs differ by what the revision policy carried into them.
    changed = [cause for cause in CAUSES if cause in causes] or [CAUSES[-1]]
    if len(changed) == 1:
        yield Waypoint(changed[0], new.estimates)
        return
    cache = Cache(store, [new.run, old.run])
    *between, last = (cause for cause in changed if cause != "software")
    rest: Cause = "software" if "software" in causes else last
    if old.run.software != software():
        yield _recompute(rest, old.work, old.work.plan, old.work.carried, cache, executor)
    plan, models = old.work.plan, old.work.carried.models
    frozen = Carried.following(store, old.run, plan).estimates
    for cause in between:
        plan = _SWAPS[cause](plan, new.work.plan)
        if cause == "indicators":
            models = {**Carried.following(store, old.run, plan).models, **new.work.carried.models}
        yield _recompute(cause, old.work, plan, Carried(models, frozen), cache, executor)
    if new.run.software == software() or rest == last:
        yield Waypoint(last, new.estimates)
    else:
        yield _recompute(last, new.work, new.work.plan, new.work.carried, cache, executor)
        yield Waypoint("software", new.estimates)


def _recompute(
    cause: Cause, source: Workspace, plan: Plan, carried: Carried, cache: Cache, executor: Executor
) -> Waypoint:
    work = Workspace(source.inputs, plan)
    work.carried = carried
    for step in pipeline.STEPS:
        if step.name not in _SKIPPED:
            pipeline.compute(step, work, cache, executor)
    cache.remember(work.results)
    findings = plain_rows(work.table("findings"))
    loose = {row["series"] for row in findings if row["code"] == "identity-not-enforced"}
    return Waypoint(cause, work.keyed("estimates"), frozenset(loose))


def _later(old: Subject, new: Mapping[str, Subject]) -> Subject:
    """The same series in the later run. Choosing another one is a change of settings."""
    later = new.get(old.name, old)
    return later if later.entry.series == old.entry.series else old


def _with_annual(plan: Plan, new: Plan) -> Plan:
    accounts = {
        name: replace(account, figures=_later(account, new.accounts).figures or account.figures)
        for name, account in plan.accounts.items()
    }
    return replace(plan, accounts=accounts)


def _with_indicators(plan: Plan, new: Plan) -> Plan:
    indicators = {}
    for name, indicator in plan.indicators.items():
        later = _later(indicator, new.indicators)
        renewed = {one.name: one for one in later.regressors}
        regressors = tuple(renewed.get(one.name, one) for one in indicator.regressors)
        indicators[name] = replace(indicator, data=later.data, regressors=regressors)
    return replace(plan, indicators=indicators)


def _with_restrictions(plan: Plan, new: Plan) -> Plan:
    known = {*plan.accounts, *plan.indicators}
    stated = {
        scenario: {name: targets for name, targets in by_series.items() if name in known}
        for scenario, by_series in new.stated.items()
    }
    scenarios = {**new.project.scenarios, **plan.project.scenarios}
    return replace(plan, project=replace(plan.project, scenarios=scenarios), stated=stated)


_SWAPS = {
    "annual": _with_annual,
    "indicators": _with_indicators,
    "restrictions": _with_restrictions,
}
