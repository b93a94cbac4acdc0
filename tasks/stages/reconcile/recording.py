"""The rows that record each pass over a system, and its overrides."""

from dataclasses import replace

import numpy as np

from ....core.periods import parse_label
from ....core.series import TimeSeries
from ....validation import tables
from ...engine.rows import Coded, Rows
from ..prepare.series import write_override
from .judgement import Accounts, as_stated, overrides_for
from .members import Form, SystemJob


def write_unjudged(
    rows: Rows,
    job: SystemJob,
    form: Form,
    accounts: Accounts,
    moves: dict[str, TimeSeries],
    joins: dict[tuple[str, int], float],
) -> None:
    """A figure that an override adds to is given as it follows the frozen periods."""
    accounts = dict(accounts)
    for name, entry in {*overrides_for(job, None), *overrides_for(job, form.name)}:
        ordinal, old = parse_label(entry.period)[0], accounts[name]
        if entry.series == name and (join := joins.get((name, ordinal))):
            shift = join * (np.arange(old.values.start, old.values.end + 1) == ordinal)
            accounts[name] = replace(old, values=old.values.with_values(old.values.values + shift))
            if name in moves:
                moves[name] = old.values.with_values(moves[name].values + shift)
    write_accounts(rows, tables.BEFORE_JUDGEMENT, form, accounts, moves)


def mark_overridden(
    job: SystemJob, form: Form, accounts: Accounts, moves: dict[str, TimeSeries]
) -> None:
    """An overridden figure has no standard error, and owes nothing to reconciliation."""
    for name, entry in {*overrides_for(job, None), *overrides_for(job, form.name)}:
        old = accounts[name]
        position = parse_label(entry.period)[0] - old.values.start
        errors = np.where(np.arange(len(old.errors)) == position, np.nan, old.errors)
        accounts[name] = replace(old, errors=errors)
        if move := moves.get(name):
            moves[name] = move.with_values(move.values.copy())
            moves[name].values[position] = 0.0


def moves_after_freezing(
    move: TimeSeries, fresh: TimeSeries, final: TimeSeries, first_open: int
) -> TimeSeries:
    """A frozen period that differs from the new estimate owes nothing to this reconciliation."""
    moves, old = (series.window(final.start, final.end).values for series in (move, fresh))
    frozen = np.arange(final.start, final.end + 1) < first_open
    return final.with_values(np.where(frozen & (old != final.values), 0.0, moves))


def within_bounds(job: SystemJob, accounts: Accounts) -> Accounts:
    """The interval around an estimate ends at the account's `lower` and `upper`."""
    accounts = dict(accounts)
    for rule in (rule for rule in job.rules.constraints if rule.kind == "bound"):
        old = accounts[rule.accounts[0]]
        if old.bounds is not None and not isinstance(rule.target, TimeSeries):
            cut, values = old.bounds.copy(), old.values.values
            if rule.relation == ">=":
                cut[0] = np.maximum(cut[0], np.minimum(values, rule.target))
            else:
                cut[1] = np.minimum(cut[1], np.maximum(values, rule.target))
            accounts[rule.accounts[0]] = replace(old, bounds=cut)
    return accounts


def write_accounts(
    rows: Rows,
    table: tables.TableSpec,
    form: Form,
    accounts: Accounts,
    moves: dict[str, TimeSeries],
) -> None:
    for name, estimates in accounts.items():
        stage = Coded(np.isnan(estimates.errors).astype(np.int8), ("quarterise", None))
        more = {"adjustment": moves.get(name), "standard_error_stage": stage, "form": form.name}
        if table is tables.ESTIMATES:
            estimates = estimates.without_steps(rows, form.price_years.get(name), form.name)
        estimates.write(rows, table, **more)


def write_overrides(
    rows: Rows,
    job: SystemJob,
    form: Form,
    before: Accounts,
    final: Accounts,
    joins: dict[tuple[str, int], float],
) -> None:
    """Each is written once, with the figures of the form in which it is met."""
    figures = list(form.mirrored.prices)
    for name, member in job.members.items():
        entries = [entry for entry in member.overrides if form.name and entry.form == form.name]
        if form is job.forms[0]:
            replaced = {entry.period for entry in entries}
            entries += [
                one for one in member.overrides if not one.form and one.period not in replaced
            ]
        for entry in entries:
            ordinal = parse_label(entry.period)[0]
            without = as_stated(entry, before[name].values, form.prices).at(ordinal)
            without += joins.get((name, ordinal), 0.0)
            figures.append(
                (
                    entry,
                    without,
                    as_stated(entry, final[name].values, form.frozen_prices).at(ordinal),
                )
            )
    for entry, without, value in figures:
        if parse_label(entry.period)[0] < form.first_open:
            write_override(rows, entry, entry.series, np.nan, value, "frozen")
        else:
            write_override(rows, entry, entry.series, without, value, "applied")
