"""The reconcile stage, first step: identities made to hold, and other accounts passed through."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.findings import Finding
from ..core.periods import Conversion, label
from ..core.series import Array, TimeSeries
from ..methods import systems
from ..methods.systems import Identity, split_systems
from ..validation.plan import Plan
from .estimates import Estimates
from .extend_accounts import covariance_of
from .output import Coded, Output
from .step import StepDefinition, Unit
from .workspace import Workspace


@dataclass(frozen=True)
class Member:
    """An account of a system. A derived one has no estimates, and perhaps no figures."""

    name: str
    estimates: Estimates | None
    annual: TimeSeries | None
    covariance: Array | None
    conversion: Conversion
    fixed: bool
    reliability: float | None
    frozen: Estimates | None


@dataclass(frozen=True)
class Job:
    members: tuple[Member, ...]
    identities: tuple[Identity, ...]
    settings: dict[str, Any]
    unenforced: tuple[str, ...]


@dataclass(frozen=True)
class Alone:
    estimates: Estimates
    unenforced: tuple[str, ...]


def units(work: Workspace) -> Iterator[Unit]:
    plan, failed = work.plan, work.failed()
    preliminary, annual, covariances = map(work.keyed, ("preliminary", "annual", "covariances"))
    ready = {name for _, name in preliminary} - failed
    identities = _enforceable(plan, ready, failed)
    dropped = [identity for identity in plan.identities if identity not in identities]
    tied = split_systems(identities)
    alone = ready.difference(*(system.accounts for system in tied))

    def member(scenario: str, name: str) -> Member:
        account, key = plan.accounts[name], (scenario, name)
        entry, frozen = account.entry, work.carried.frozen(*key, plan.revise_from(account))
        settings = entry.conversion, entry.fixed, entry.reliability, frozen
        if entry.derived:
            return Member(name, None, plan.benchmarks(account), None, *settings)
        estimates, covariance = Estimates.read(preliminary, key), covariance_of(covariances, key)
        return Member(name, estimates, annual.series(key), covariance, *settings)

    def unenforced(*names: str) -> tuple[str, ...]:
        return tuple(str(one) for one in dropped if not set(names).isdisjoint(one.accounts))

    for scenario in plan.stated:
        for system in tied:
            members = tuple(member(scenario, name) for name in system.accounts)
            job = Job(members, system.identities, _settings(plan), unenforced(*system.accounts))
            yield Unit(system.name, job, scenario)
        for name in plan.accounts:
            if name in alone:
                estimates = Estimates.read(preliminary, (scenario, name))
                yield Unit(name, Alone(estimates, unenforced(name)), scenario)


def _enforceable(plan: Plan, ready: set[str], failed: set[str]) -> list[Identity]:
    """The identities whose accounts are all at hand, or can be derived from those that are."""
    derived = {name for name, one in plan.accounts.items() if one.entry.derived} - failed
    known, grew = set(ready), True
    while grew:
        lacking = [set(identity.accounts) - known for identity in plan.identities]
        found = {name for names in lacking if len(names) == 1 for name in names} & derived
        known |= found
        grew = bool(found)
    if ready | derived >= plan.project.accounts.keys():
        known |= derived
    return [identity for identity in plan.identities if known.issuperset(identity.accounts)]


def _settings(plan: Plan) -> dict[str, Any]:
    settings = plan.project.project
    return {
        "method": settings.reconciliation,
        "tolerance": settings.rounding_tolerance,
        "absolute_tolerance": settings.rounding_allowance,
    }


def compute(job: Job | Alone, output: Output) -> None:
    for identity in job.unenforced:
        message = f"The identity {identity} is not enforced, since one of its accounts is left out."
        output.note(Finding("identity-not-enforced", message))
    if isinstance(job, Alone):
        _write(output, job.estimates, 0.0)
        return
    estimated = {one.name: one.estimates for one in job.members if one.estimates is not None}
    result = systems.reconcile(
        {name: estimates.values for name, estimates in estimated.items()},
        job.identities,
        annual={one.name: one.annual for one in job.members if one.annual is not None},
        annual_covariance={
            one.name: one.covariance
            for one in job.members
            if one.covariance is not None and len(one.covariance)
        },
        conversion={one.name: one.conversion for one in job.members},
        fixed=[one.name for one in job.members if one.fixed] or None,
        reliability={one.name: one.reliability for one in job.members if one.reliability},
        derived=[one.name for one in job.members if one.estimates is None],
        frozen_before=_frozen_before(job, output),
        **job.settings,
    )
    for member in job.members:
        found, before = result.series[member.name], member.estimates
        values = TimeSeries(found.values, found.start, found.frequency, member.name)
        if before is None:
            _write(output, Estimates.made_from(values, list(estimated.values())), None)
        else:
            after = Estimates(values, before.errors, before.statuses)
            _write(output, after, values.values - before.values.values)
    for gap in result.gaps:
        output.row(
            "rounding_gaps",
            identity=str(gap.identity),
            period=gap.period,
            gap=gap.gap,
            share=gap.share,
            taken_up=gap.taken_up,
        )
    output.note(*result.findings)


def _frozen_before(job: Job, output: Output) -> str | None:
    """The first period that may move. A new account has nothing frozen, yet must fit the rest."""
    frozen = [one.frozen.values for one in job.members if one.frozen and one.estimates]
    if not frozen:
        return None
    first = label(max(values.end for values in frozen) + 1, frozen[0].frequency)
    for member in job.members:
        if member.estimates and not member.frozen:
            message = (
                f"It was not published before, and the rest of its system is frozen until {first}, "
                "so the identities may not hold there. Run once without revise_from to mend that."
            )
            output.note(Finding("new-in-frozen-system", message), series=member.name)
    return first


def _write(output: Output, estimates: Estimates, adjustment: Array | float | None) -> None:
    stage = Coded(np.isnan(estimates.errors).astype(np.int8), ("quarterise", None))
    estimates.write(output, "estimates", adjustment=adjustment, standard_error_stage=stage)


RECONCILE = StepDefinition("reconcile", "reconcile", ("estimates", "rounding_gaps"), units, compute)
