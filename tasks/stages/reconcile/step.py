"""The reconcile stage, first step: each system's identities, then judgement, then frozen periods.

Each pass keeps what those before it have met. The accounts at current prices come first, so that
those at previous-year prices can take the prices that result.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ....core.findings import Finding
from ....core.periods import parse_label
from ....core.series import TimeSeries
from ....validation import tables
from ...engine.rows import Coded, Rows
from ...engine.step import Step
from ..prepare.series import write_override
from .freezing import frozen_forecasts, with_frozen_periods
from .identities import reconciled
from .judgement import Accounts, Judged, apply_judgement, overrides_for
from .members import Form, SystemJob, jobs


def compute(job: SystemJob, rows: Rows) -> None:
    for identity in job.unenforced:
        message = f"The identity {identity} is not enforced, since one of its accounts is left out."
        rows.note(Finding("identity-not-enforced", message, subject=identity))
    first = [reconciled(job, form, rows) for form in job.forms]
    tested = {
        name: member.restrictions.test(first[0][name].values, job.forms[0].prices)
        for name, member in job.members.items()
        if member.restrictions
    }
    second = [Judged(accounts, []) for accounts in first]
    if job.is_judged:
        second = apply_judgement(job, first, tested)
    for form, before, judged in zip(job.forms, first, second, strict=True):
        moves = {
            name: old.values.with_values(before[name].values.values - old.values.values)
            for name, old in form.preliminary.items()
        }
        final = judged.accounts
        if job.is_judged:
            _write(rows, tables.BEFORE_JUDGEMENT, form, before, moves)
            _mark_overridden(job, form, final, moves)
        if form.frozen:
            _write(rows, tables.BEFORE_FREEZING, form, final, moves)
            for name in (name for name in form.preliminary if name in form.frozen):
                stale = frozen_forecasts(form.frozen[name], final[name])
                rows.note(*stale, series=name, form=form.name)
            final = with_frozen_periods(job, form, before, judged)
            for name, move in moves.items():
                versions = judged.accounts[name].values, final[name].values
                moves[name] = _after(move, *versions, form.first_open)
        _write(rows, tables.ESTIMATES, form, final, moves)
        _write_overrides(rows, job, form, before, final)
        for name, restrictions in tested.items() if form is job.forms[0] else ():
            restrictions.write(rows, final[name].values, form.frozen_prices, form.first_open)


def _mark_overridden(
    job: SystemJob, form: Form, accounts: Accounts, moves: dict[str, TimeSeries]
) -> None:
    """An overridden figure has no standard error, and owes nothing to reconciliation."""
    for entry in {*overrides_for(job, None), *overrides_for(job, form.name)}:
        old = accounts[entry.series]
        position = parse_label(entry.period)[0] - old.values.start
        errors = np.where(np.arange(len(old.errors)) == position, np.nan, old.errors)
        accounts[entry.series] = replace(old, errors=errors)
        if move := moves.get(entry.series):
            moves[entry.series] = move.with_values(move.values.copy())
            moves[entry.series].values[position] = 0.0


def _after(move: TimeSeries, fresh: TimeSeries, final: TimeSeries, first_open: int) -> TimeSeries:
    """A frozen period that differs from the new estimate owes nothing to this reconciliation."""
    moves, old = (series.window(final.start, final.end).values for series in (move, fresh))
    frozen = np.arange(final.start, final.end + 1) < first_open
    return final.with_values(np.where(frozen & (old != final.values), 0.0, moves))


def _write(
    rows: Rows,
    table: tables.TableSpec,
    form: Form,
    accounts: Accounts,
    moves: dict[str, TimeSeries],
) -> None:
    for name, estimates in accounts.items():
        stage = Coded(np.isnan(estimates.errors).astype(np.int8), ("quarterise", None))
        more = {"adjustment": moves.get(name), "standard_error_stage": stage, "form": form.name}
        estimates.write(rows, table, **more)


def _write_overrides(
    rows: Rows, job: SystemJob, form: Form, before: Accounts, final: Accounts
) -> None:
    """Each is written once, with the figures of the form in which it is met."""
    for name, member in job.members.items():
        entries = [entry for entry in member.overrides if form.name and entry.form == form.name]
        if form is job.forms[0]:
            replaced = {entry.period for entry in entries}
            entries += [
                one for one in member.overrides if not one.form and one.period not in replaced
            ]
        for entry in entries:
            ordinal, values = parse_label(entry.period)[0], final[name].values
            if ordinal < form.first_open:
                write_override(rows, entry, name, np.nan, values.at(ordinal), "frozen")
            else:
                without = before[name].values.at(ordinal)
                write_override(rows, entry, name, without, values.at(ordinal), "applied")


def _passes_through(job: SystemJob) -> bool:
    return not (job.rules.identities or job.is_judged or job.forms[0].frozen)


RECONCILE = Step(
    "reconcile",
    "reconcile",
    (
        tables.PRELIMINARY,
        tables.ANNUAL,
        tables.COVARIANCES,
        tables.CARRIED_ESTIMATES,
        tables.CALENDAR_EFFECTS,
    ),
    (
        tables.ESTIMATES,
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
    reads=(*RECONCILE.reads, tables.ESTIMATES, tables.BEFORE_FREEZING, tables.LINKING),
    jobs=partial(jobs, at_previous_year_prices=True),
)
