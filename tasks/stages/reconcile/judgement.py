"""The second pass: overrides, and restrictions on periods.

What names no form is met in the headline form, and every other form moves by the same amounts. An
override for one form then moves that form alone, within the totals of all its years.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ....core.errors import TrimestraError
from ....core.periods import parse_label
from ....core.series import TimeSeries
from ....methods.balancing import Origin
from ....methods.systems.judgement import judge, shifted, within_years
from ....methods.systems.layout import Rules, Statement, Values
from ....methods.systems.price_bases import Prices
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
    roles = {name: replace(job.rules.roles[name], fixed=False) for name in job.judged}
    return replace(job.rules, roles=job.rules.roles | roles)


def overrides_for(job: SystemJob, form: str | None) -> list[tuple[str, OverrideEntry]]:
    """By account, those that name this form or, given None, no form. Late ones are left out."""
    return [
        (name, entry)
        for name, member in job.members.items()
        for entry in member.overrides
        if entry.form == form and entry.period not in member.late
    ]


def apply_judgement(
    job: SystemJob, reconciled: list[Accounts], tested: dict[str, Tested]
) -> list[Judged]:
    """`reconciled` has the accounts in each form, and so has the result.

    Judgement on frozen periods is applied as it was when they were published, so that unchanged
    data give the same figures. It is left out once the new data agree better with them without it,
    as after a new annual figure or a change of units.
    """
    first_open = job.forms[0].first_open
    ends = [parse_label(e.period)[0] for one in job.members.values() for e in one.overrides]
    mirrored = (one for form in job.forms for one in (*form.mirrored.common, *form.mirrored.own))
    restricted = (one for account in tested.values() for one in account.statements)
    ends += (max(statement.weights) for statement in (*mirrored, *restricted))
    if min(ends, default=first_open) >= first_open:
        return _judged(job, reconciled, tested, None)
    versions = []
    with suppress(TrimestraError):
        versions.append(_judged(job, reconciled, tested, None))
    if not versions or _distance(job, versions[0]):
        versions.append(_judged(job, reconciled, tested, first_open))
    return min(versions, key=lambda version: _distance(job, version))


def _distance(job: SystemJob, version: list[Judged]) -> float:
    """How far the estimates are from the frozen periods, in shares of each account's size."""
    total = 0.0
    for form, judged in zip(job.forms, version, strict=True):
        for name, frozen in form.frozen.items():
            old, new = frozen.values, judged.accounts[name].values
            if old.frequency == new.frequency:
                gaps = new.window(old.start, old.end).values - old.values
                total += np.nansum(gaps**2) / (np.sum(old.values**2) or 1.0)
    return float(total)


def _judged(
    job: SystemJob, reconciled: list[Accounts], tested: dict[str, Tested], since: int | None
) -> list[Judged]:
    """With the statements on the periods `since` an ordinal, or with all."""

    def recent(statements: list[Statement]) -> list[Statement]:
        return [one for one in statements if since is None or max(one.weights) >= since]

    rules, headline, before = judged_rules(job), job.forms[0], values_of(reconciled[0])
    common = [_statement(*one, before, headline) for one in overrides_for(job, None)]
    common += headline.mirrored.common
    common += [statement for account in tested.values() for statement in account.statements]
    common = recent(common)
    after = judge(before, rules, job.held, common, headline.prices)
    variances = []
    for statement in (headline.prices.unchained(one, after) for one in common):
        account = reconciled[0][statement.origin.series]
        variances.append((statement, account.uncertain.variance(statement)))

    judged = []
    for form, accounts in zip(job.forms, reconciled, strict=True):
        named = overrides_for(job, form.name) if form.name else []
        own = [_statement(*one, values_of(accounts), form) for one in named] + form.mirrored.own
        own = recent(own)
        if form is headline:
            values, statements = after, _unless_replaced(common, own) + own
        else:
            values, statements = shifted(values_of(accounts), before, after), own
        is_limited = bool(common) and form is not headline and _has_limits(rules)
        if own or is_limited or _is_below_floor(values, rules):
            stated = [form.prices.unchained(statement, values) for statement in statements]
            values = within_years(values, rules, stated)
        uncertain = {name: estimates.uncertain for name, estimates in accounts.items()}
        margins = after_judgement(
            uncertain, values, rules, variances, [one for one in own if not one.sd]
        )
        accounts = {
            name: replace(old, values=values[name]).bounded(
                margins[name], non_negative=rules.roles[name].non_negative
            )
            for name, old in accounts.items()
        }
        judged.append(Judged(accounts, statements))
    return judged


def as_stated(entry: OverrideEntry, values: TimeSeries, prices: Prices) -> TimeSeries:
    """An override that names a chained volume is laid on its account at previous-year prices."""
    return values if entry.series == values.name else prices.chained(values)


def _statement(name: str, entry: OverrideEntry, before: Values, form: Form) -> Statement:
    values, ordinal = as_stated(entry, before[name], form.prices), parse_label(entry.period)[0]
    origin = Origin("override", name, values.frequency, str(entry))
    if entry.growth is not None:
        weights = {ordinal: 1.0, ordinal - 1: -(1 + entry.growth / 100)}
        return Statement(origin, weights, 0.0, is_growth=True)
    target = values.at(ordinal) + (entry.add or 0.0) if entry.value is None else entry.value
    return Statement(
        origin,
        {ordinal: 1.0},
        target,
        is_chained=entry.series != name,
        is_relative=entry.add is not None,
    )


def _unless_replaced(common: list[Statement], own: list[Statement]) -> list[Statement]:
    """An override that names the headline form takes the place of one that names none."""

    def subject(statement: Statement) -> tuple[object, ...]:
        return statement.origin.kind, statement.origin.series, max(statement.weights)

    replaced = set(map(subject, own))
    return [statement for statement in common if subject(statement) not in replaced]


def _has_limits(rules: Rules) -> bool:
    """A form that moves by the amounts of another may pass a limit where that one did not."""
    return any(rule.relation != "=" and not rule.is_soft for rule in rules.constraints)


def _is_below_floor(values: Values, rules: Rules) -> bool:
    """A form that moves by the amounts of another may fall below zero where that one did not."""
    floored = (name for name, role in rules.roles.items() if role.non_negative)
    return any(np.min(values[name].values) < 0 for name in floored)
