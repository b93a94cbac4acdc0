"""The estimates that lie between two runs, with one cause after another changed."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import TypeVar

from ..core.errors import InputError
from ..core.findings import Finding
from ..core.keys import Key
from ..core.series import TimeSeries
from ..tasks import pipeline
from ..tasks.engine.executors import Executor
from ..tasks.engine.results import Cache
from ..tasks.engine.software import software
from ..tasks.stages.validate.refresh import KeptModel, kept_models, refresh_of
from ..tasks.stages.validate.revision_policy import CarriedOver
from ..tasks.view import RunView
from ..validation import tables
from ..validation.project.inputs import Input, Inputs, Origin, behind
from ..validation.project.plan import Account, Indicator, Plan
from .changes import CAUSES, Cause, calendar_of, is_plain, read_in_one
from .references import References

Subject = TypeVar("Subject", Account, Indicator)
Found = tuple[TimeSeries | None, Origin | None]


@dataclass(frozen=True)
class Intermediate:
    """The estimates once `cause` has changed too. Those of `unusable` series do not count.

    With an `indicator`, only that one has changed since the intermediate before.
    """

    cause: Cause
    view: RunView
    unusable: frozenset[str] = frozenset()
    indicator: str | None = None

    @cached_property
    def references(self) -> References:
        return References(self.view.plan, self.view.keyed(tables.ESTIMATES))

    def series(self, key: Key, later: References) -> TimeSeries | None:
        """At the later run's reference year."""
        if key.series in self.unusable or key not in self.view.keyed(tables.ESTIMATES):
            return None
        return self.references.series_at(key, later)


def intermediates(
    old: RunView,
    new: RunView,
    causes: Collection[Cause],
    executor: Executor,
    singly: Sequence[str] = (),
) -> Iterator[Intermediate]:
    """One for each cause that changed; the last holds the new run's own estimates.

    Only today's software can recompute. Whatever it makes of either run's own inputs that the
    run itself did not is the effect of software. Between runs of one version there is no such
    effect, so what is left over goes to the last cause. The indicators that are named
    `singly` change one after another, and all but the last have an intermediate of their own.
    """
    # With no other cause, the runs differ by what the revision policy carried into them.
    changed = [cause for cause in CAUSES if cause in causes] or [CAUSES[-1]]
    if len(changed) == 1 and len(singly) < 2:
        yield Intermediate(changed[0], new)
        return
    cache = Cache(new.store, [new.run, old.run])
    *between, last = (cause for cause in changed if cause != "software")
    rest: Cause = "software" if "software" in causes else last
    loose = _unenforced(old) | _unenforced(new)
    if old.run.software != software():
        yield _recompute(rest, old, old.plan, CarriedOver.into(old), cache, executor, loose)
    plan, models = old.plan, kept_models(old)

    def one_by_one() -> Iterator[Intermediate]:
        whole = _swapped("indicators", plan, new.plan)
        for count, name in enumerate(singly[:-1], start=1):
            waiting = {*singly[count:]}
            partial = _with_old_indicators(whole, plan, waiting)
            following = CarriedOver.out_of(old, partial)
            later = _kept_models(following, partial, new)
            kept = {one: model for one, model in later.items() if one not in waiting}
            kept |= {one: model for one, model in models.items() if one in waiting}
            carried = CarriedOver(kept, following.estimates)
            found = _recompute("indicators", old, partial, carried, cache, executor, loose)
            yield replace(found, indicator=name)

    for cause in (*between, last):
        if cause == "indicators" and singly:
            yield from one_by_one()
        if cause == last:
            break
        plan = _swapped(cause, plan, new.plan)
        following = CarriedOver.out_of(old, plan)
        if cause == "indicators":
            models = _kept_models(following, plan, new)
        carried = CarriedOver(models, following.estimates)
        yield _recompute(cause, old, plan, carried, cache, executor, loose)
    if new.run.software == software() or rest == last:
        yield Intermediate(last, new)
    else:
        yield _recompute(last, new, new.plan, CarriedOver.into(new), cache, executor, loose)
        yield Intermediate("software", new)


def _recompute(
    cause: Cause,
    source: RunView,
    plan: Plan,
    carried: CarriedOver,
    cache: Cache,
    executor: Executor,
    loose: set[str],
) -> Intermediate:
    """A system that lost an identity here does not count, unless it is `loose` in a run too."""
    view, steps = (
        RunView(source.store, source.inputs, plan),
        pipeline.steps_behind(tables.ESTIMATES),
    )
    view = pipeline.recompute(view, steps, carried, cache, executor)
    cache.remember(view.results)
    return Intermediate(cause, view.in_form(source.form), frozenset(_unenforced(view) - loose))


def _with_old_indicators(plan: Plan, old: Plan, names: set[str]) -> Plan:
    kept = {name: one for name, one in old.indicators.items() if name in names}
    variations = {
        scenario: _with_old_indicators(one, old.under(scenario), names)
        for scenario, one in plan.variations.items()
    }
    indicators = {name: kept.get(name, one) for name, one in plan.indicators.items()}
    return replace(plan, indicators=indicators, variations=variations)


def _unenforced(view: RunView) -> set[str]:
    """The accounts of each system in which an identity is not enforced."""
    if not view.plan.identities:
        return set()
    findings = view.records(tables.FINDINGS)
    told = {row["series"] for row in findings if row["code"] == "identity-not-enforced"}
    return {one for name in told if name in view.plan.systems for one in view.plan.tied_to(name)}


def _kept_models(following: CarriedOver, plan: Plan, new: RunView) -> dict[str, KeptModel]:
    """The models that the new run kept, unless it kept them under another policy."""
    return following.models | {
        name: model
        for name, model in kept_models(new).items()
        if name in plan.modelled
        and refresh_of(plan, plan.modelled[name]) == refresh_of(new.plan, new.plan.modelled[name])
    }


def _later(old: Subject, new: Mapping[str, Subject]) -> Subject:
    """The same series in the later run. Choosing another one is a change of settings."""
    later = new.get(old.name, old)
    return later if later.entry.series == old.entry.series else old


def _with_sources(cause: Cause, plan: Plan, new: Plan) -> Plan:
    """With the series of one cause that can now be read, and without those that no longer can."""
    names = {name for name, one in read_in_one(plan, new).items() if one == cause}
    if not names:
        return plan
    # An account comes back with its new settings, which may name indicators that are not here yet.
    known = {*plan.indicators, *(name for name, _ in plan.problems)}
    names -= {
        n for n in names & new.accounts.keys() if not known >= {*new.accounts[n].entry.indicators}
    }

    def swapped(old: dict[str, Subject], later: dict[str, Subject]) -> dict[str, Subject]:
        kept = {name: one for name, one in old.items() if name not in names}
        return kept | {name: one for name, one in later.items() if name in names}

    problems = [one for one in plan.problems if one[0] not in names]
    return replace(
        plan,
        accounts=swapped(plan.accounts, new.accounts),
        indicators=swapped(plan.indicators, new.indicators),
        problems=(*problems, *(one for one in new.problems if one[0] in names)),
    )


def _made_again(plan: Plan, new: Plan, cause: Cause) -> tuple[Inputs, dict[Origin, Finding]]:
    """The plan's inputs with the later run's data, or else its corrections. Some may now fail."""
    later = {(key.series, bool(one.definition)): one for key, one in new.inputs.items()}
    inputs, failed = dict(plan.inputs), dict[Origin, Finding]()
    for origin, own in plan.inputs.items():
        other = new.inputs.get(origin) or later.get((origin.series, bool(own.definition)), own)
        corrections = (other if cause == "overrides" else own).corrections
        try:
            if own.definition:
                made = Input.defined(own.name, own.definition, own.parts, inputs)
            else:
                made = Input(own.name, other.given, other.given)
            inputs[origin] = reduce(Input.corrected, corrections, made)
        except InputError as error:
            failed[origin] = Finding("bad-input", str(error), "error")
    return inputs, failed


def _with_data(plan: Plan, new: Plan, cause: Cause) -> Plan:
    """With the later figures, or also the later indicators, or also the later overrides."""
    inputs, failed = _made_again(plan, new, cause)
    problems = list(plan.problems)

    def swapped(name: str, own: Found, later: Found) -> TimeSeries | None:
        (series, origin), whole = own, plan.inputs.get(own[1]) if own[1] else None
        if is_plain(plan, origin) and is_plain(new, later[1]):
            return later[0] or series
        if series is None or whole is None or origin is None:
            return series
        problems.extend((name, failed[one]) for one in behind(inputs, origin) if one in failed)
        made = replace(inputs[origin].series, name=series.name)
        return made.window(series.start, made.end) if series.start > whole.series.start else made

    accounts, indicators = dict(plan.accounts), dict(plan.indicators)
    for name, account in plan.accounts.items() if cause != "indicators" else ():
        other = _later(account, new.accounts)
        found = swapped(name, (account.figures, account.origin), (other.figures, other.origin))
        accounts[name] = replace(account, figures=found)
        if account.estimated or other.estimated:
            # Completed figures agree only with those of the other cells in the same run.
            accounts[name] = replace(account, figures=other.figures, estimated=other.estimated)
        if other.entry.published == account.entry.published:
            accounts[name] = replace(accounts[name], published=other.published)
    for name, indicator in plan.indicators.items() if cause != "annual" else ():
        later = _later(indicator, new.indicators)
        theirs = {name: later.data, **later.companions}
        series = {
            key: swapped(
                name, (one, indicator.origins[key]), (theirs.get(key), later.origins.get(key))
            )
            or one
            for key, one in {name: indicator.data, **indicator.companions}.items()
        }
        indicators[name] = replace(indicator, data=series.pop(name), companions=series)
    project = plan.project
    if cause == "overrides":
        known = {None, *plan.stated}
        kept = tuple(one for one in new.project.overrides if one.scenario in known)
        project = replace(project, overrides=kept)
        plan = replace(plan, on_estimates=new.on_estimates)
    return replace(
        plan, project=project, accounts=accounts, indicators=indicators, problems=tuple(problems)
    )


def _swapped(cause: Cause, plan: Plan, new: Plan) -> Plan:
    """The plan, and that of each of its scenarios, with one more cause changed."""
    if cause == "restrictions":
        return _with_restrictions(plan, new)
    if cause == "calendar":
        return _with_holidays(plan, new)
    # A scenario that only now corrects a series starts from the baseline's plan.
    names = {**plan.variations, **(new.variations if cause == "overrides" else {})}
    variations = {
        name: _with_data(
            plan.variations.get(name, replace(plan, variations={})), new.under(name), cause
        )
        for name in names
        if name in plan.stated
    }
    return replace(_with_sources(cause, _with_data(plan, new, cause), new), variations=variations)


def _with_holidays(plan: Plan, new: Plan) -> Plan:
    later = calendar_of(new)
    indicators = {
        name: replace(one, calendar=one.calendar.with_dates(later.stored))
        for name, one in plan.indicators.items()
        if one.calendar and later
    }
    variations = {name: _with_holidays(one, new) for name, one in plan.variations.items()}
    return replace(plan, indicators=plan.indicators | indicators, variations=variations)


def _with_restrictions(plan: Plan, new: Plan) -> Plan:
    known = {*plan.accounts, *plan.modelled}
    stated = {
        scenario: {name: targets for name, targets in by_series.items() if name in known}
        for scenario, by_series in new.stated.items()
    }
    scenarios = {**new.project.scenarios, **plan.project.scenarios}
    variations = {
        name: replace(one, project=replace(one.project, scenarios=scenarios))
        for name, one in plan.variations.items()
        if name in stated
    }
    project = replace(plan.project, scenarios=scenarios)
    return replace(plan, project=project, stated=stated, variations=variations)
