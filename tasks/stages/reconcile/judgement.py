"""The second pass: overrides, and restrictions on periods.

What names no form is met in the headline form, and every other form moves by the same amounts. An
override for one form then moves that form alone, within the totals of all its years.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....core.periods import parse_label
from ....core.series import TimeSeries
from ....methods.balancing import Origin
from ....methods.systems.judgement import judge, shifted, within_years
from ....methods.systems.layout import Rules, Statement, Values
from ....methods.uncertainty.systems import after_judgement
from ....validation.project.entries import OverrideEntry
from ..estimates import Estimates
from .members import Form, SystemJob
from .period_restrictions import Tested

Accounts = dict[str, Estimates]


@dataclass(frozen=True)
class Judged:
    """One form after judgement, and the statements that it must go on meeting."""

    accounts: Accounts
    statements: list[Statement]


def values_of(accounts: Accounts) -> dict[str, TimeSeries]:
    return {name: estimates.values for name, estimates in accounts.items()}


def judged_rules(job: SystemJob) -> Rules:
    """An account is fixed against the others, and not against what is said of itself."""
    roles = dict(job.rules.roles)
    for name, member in job.members.items():
        if member.overrides or member.restrictions:
            roles[name] = replace(roles[name], fixed=False)
    return replace(job.rules, roles=roles)


def overrides_for(job: SystemJob, form: str | None) -> list[OverrideEntry]:
    """Those that name this form, or with None those that name none, unless they came too late."""
    return [
        entry
        for member in job.members.values()
        for entry in member.overrides
        if entry.form == form and entry.period not in member.late
    ]


def apply_judgement(
    job: SystemJob, reconciled: list[Accounts], tested: dict[str, Tested]
) -> list[Judged]:
    """`reconciled` has the accounts in each form, and so has the result."""
    rules, headline, before = judged_rules(job), job.forms[0], values_of(reconciled[0])
    common = [_statement(entry, before) for entry in overrides_for(job, None)]
    common += [statement for account in tested.values() for statement in account.statements]
    after = judge(before, rules, job.held, common, headline.prices)
    variances = []
    for statement in (headline.prices.unchained(one, after) for one in common):
        account = reconciled[0][statement.origin.series]
        variances.append((statement, account.uncertain.variance(statement)))

    judged = []
    for form, accounts in zip(job.forms, reconciled, strict=True):
        own = [_statement(entry, values_of(accounts)) for entry in _own_overrides(job, form)]
        if form is headline:
            values, statements = after, _unless_replaced(common, own) + own
        else:
            values, statements = shifted(values_of(accounts), before, after), own
        if own or _is_below_floor(values, rules):
            stated = [form.prices.unchained(statement, values) for statement in statements]
            values = within_years(values, rules, stated)
        uncertain = {name: estimates.uncertain for name, estimates in accounts.items()}
        margins = after_judgement(uncertain, values, rules, variances, own)
        accounts = {
            name: replace(old, values=values[name]).bounded(
                margins[name], non_negative=rules.roles[name].non_negative
            )
            for name, old in accounts.items()
        }
        judged.append(Judged(accounts, statements))
    return judged


def _own_overrides(job: SystemJob, form: Form) -> list[OverrideEntry]:
    return overrides_for(job, form.name) if form.name else []


def _statement(entry: OverrideEntry, before: Values) -> Statement:
    values, ordinal = before[entry.series], parse_label(entry.period)[0]
    origin = Origin("override", entry.series, values.frequency, str(entry))
    if entry.growth is not None:
        weights = {ordinal: 1.0, ordinal - 1: -(1 + entry.growth / 100)}
        return Statement(origin, weights, 0.0, is_growth=True)
    target = values.at(ordinal) + (entry.add or 0.0) if entry.value is None else entry.value
    return Statement(origin, {ordinal: 1.0}, target)


def _unless_replaced(common: list[Statement], own: list[Statement]) -> list[Statement]:
    """An override that names the headline form takes the place of one that names none."""

    def subject(statement: Statement) -> tuple[object, ...]:
        return statement.origin.kind, statement.origin.series, max(statement.weights)

    replaced = set(map(subject, own))
    return [statement for statement in common if subject(statement) not in replaced]


def _is_below_floor(values: Values, rules: Rules) -> bool:
    """A form that moves by the amounts of another may fall below zero where that one did not."""
    floored = (name for name, role in rules.roles.items() if role.non_negative)
    return any(np.min(values[name].values) < 0 for name in floored)
