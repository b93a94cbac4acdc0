"""The reconcile stage, first step: each system's identities, then judgement, then frozen periods.

Each pass keeps what those before it have met. The accounts at current prices come first, so that
those at previous-year prices can take the prices that result.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ....core.errors import InputError, TrimestraError
from ....core.findings import Finding
from ....core.text import first_few
from ....methods.systems.freezing import join_gaps
from ....validation import tables
from ...engine.rows import Rows
from ...engine.step import Step
from .freezing import frozen_forecasts, with_frozen_periods
from .identities import reconciled, write_gaps
from .judgement import Accounts, Judged, apply_judgement, values_of
from .members import SystemJob, jobs
from .period_restrictions import Tested
from .published import without_margins
from .recording import (
    mark_overridden,
    moves_after_freezing,
    within_bounds,
    write_accounts,
    write_overrides,
    write_unjudged,
)


def _first_two_passes(
    job: SystemJob, rows: Rows
) -> tuple[list[Accounts], dict[str, Tested], list[Judged]]:
    first = [reconciled(job, form, rows) for form in job.forms]
    tested = {
        name: member.restrictions.test(first[0][name].values, job.forms[0].prices)
        for name, member in job.members.items()
        if member.restrictions
    }
    second = [Judged(accounts, []) for accounts in first]
    if job.is_judged:
        second = apply_judgement(job, first, tested)
    return first, tested, second


def try_alone(job: SystemJob, rows: Rows) -> None:
    """Its findings and errors are left to the run that counts."""
    with suppress(TrimestraError):
        first, _, second = _first_two_passes(job, Rows(""))
        for form, before, judged in zip(job.forms, first, second, strict=True):
            for name, after in values_of(judged.accounts).items():
                columns = {"unjudged": before[name].values, "value": after, "form": form.name}
                rows.periods(tables.TRIALS, after, series=name, **columns)


def compute(job: SystemJob, rows: Rows) -> None:
    for identity in job.unenforced:
        message = f"The identity {identity} is not enforced, since one of its accounts is left out."
        rows.note(Finding("identity-not-enforced", message, subject=identity))
    for rule in job.lost_rules:
        message = f"An account of {rule} is left out, so the rule is not enforced."
        rows.note(Finding("identity-not-enforced", message, subject=rule))
    try:
        first, tested, second = _first_two_passes(job, rows)
    except InputError as error:
        raise InputError(*error.problems, *_filled_periods(job, error.period)) from error
    for form, before, judged in zip(job.forms, first, second, strict=True):
        moves = {
            name: old.values.with_values(before[name].values.values - old.values.values)
            for name, old in form.preliminary.items()
        }
        final = judged.accounts
        unjudged = dict(moves)
        if job.is_judged:
            mark_overridden(job, form, final, moves)
        joins: dict[tuple[str, int], float] = {}
        if form.frozen or (judged.statements and form.meets_frozen):
            write_accounts(rows, tables.BEFORE_FREEZING, form, final, moves)
            for name in (name for name in form.preliminary if name in form.frozen):
                stale = frozen_forecasts(form.frozen[name], final[name])
                rows.note(*stale, series=name, form=form.name)
            final, joins = with_frozen_periods(job, form, before, judged)
            passes = values_of(judged.accounts), values_of(final)
            gaps = join_gaps(*passes, job.rules, job.held, form.first_open, job.tolerance)
            write_gaps(rows, form, gaps)
            for name, move in moves.items():
                versions = judged.accounts[name].values, final[name].values
                moves[name] = moves_after_freezing(move, *versions, form.first_open)
        if job.is_judged:
            write_unjudged(rows, job, form, before, unjudged, joins)
        final = without_margins(job, form, final)
        write_accounts(rows, tables.ESTIMATES, form, within_bounds(job, final), moves)
        write_overrides(rows, job, form, before, final, joins)
        for name, restrictions in tested.items() if form is job.forms[0] else ():
            restrictions.write(rows, final[name].values, form.frozen_prices, form.first_open)


def _filled_periods(job: SystemJob, year: str | None) -> Iterator[str]:
    """A likely cause, if the figures of that year do not add up."""
    for name, member in job.members.items():
        if periods := member.filled.get(year or ""):
            yield (
                f"The observed account {name} has no value for {first_few(periods, 4)}. Its total "
                f"for {year} therefore rests on a model's estimate, which may cause this gap. "
                "Supply the missing data in the source or under [[overrides]]."
            )


def _passes_through(job: SystemJob) -> bool:
    return not (
        job.rules.identities or job.rules.constraints or job.is_judged or job.forms[0].frozen
    )


_FOR_REPRICING = tables.LINKING, tables.RESTRICTIONS
RECONCILE = Step(
    "reconcile",
    "reconcile",
    (
        tables.PRELIMINARY,
        tables.ANNUAL,
        tables.COVARIANCES,
        tables.CARRIED_ESTIMATES,
        tables.CARRIED_JOINS,
        tables.CALENDAR_EFFECTS,
        tables.TRIALS,
    ),
    (
        tables.ESTIMATES,
        tables.STEP_BOUNDS,
        tables.ROUNDING_GAPS,
        tables.BEFORE_JUDGEMENT,
        tables.BEFORE_FREEZING,
        tables.OVERRIDES,
        tables.RESTRICTIONS,
        tables.TESTS,
    ),
    partial(jobs, at_previous_year_prices=False),
    compute,
    _passes_through,
)
RECONCILE_VOLUMES = replace(
    RECONCILE,
    name="reconcile at previous-year prices",
    reads=(*RECONCILE.reads, tables.ESTIMATES, tables.BEFORE_FREEZING, *_FOR_REPRICING),
    jobs=partial(jobs, at_previous_year_prices=True),
)
_READS = tuple(table for table in RECONCILE.reads if table is not tables.TRIALS)
TRIAL, TRIAL_VOLUMES = (
    replace(
        step,
        name=f"{step.name}, as a trial",
        reads=(*_READS, *trials, *_FOR_REPRICING),
        writes=(tables.TRIALS,),
        jobs=partial(step.jobs, is_trial=True),  # type: ignore[call-arg]
        compute=try_alone,
    )
    for step, trials in ((RECONCILE, ()), (RECONCILE_VOLUMES, (tables.TRIALS,)))
)
