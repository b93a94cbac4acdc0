"""The systems of a project, and each account's role in its own."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ....methods.systems import Identity, split_systems
from ....methods.systems.identities import System, accounts_of
from ....methods.systems.layout import Role, Rules
from ....methods.systems.reconciling import fixed_by_default
from ....validation.project.plan import Plan

# An account that has learned from published periods has about a third of the usual error.
_WITH_PUBLISHED = 10.0


def systems_of(plan: Plan, ready: Collection[str], failed: set[str]) -> Iterator[System]:
    """Those whose estimated accounts are `ready`, and then each other such account alone."""
    derived = {name for name, account in plan.accounts.items() if account.entry.derived} - failed
    known = set(ready)
    while True:
        lacking = [set(identity.accounts) - known for identity in plan.identities]
        found = {name for names in lacking if len(names) == 1 for name in names} & derived
        if not found:
            break
        known |= found
    identities = [identity for identity in plan.identities if known.issuperset(identity.accounts)]
    ties = (rule.accounts for rule in plan.stated_rules if known.issuperset(rule.accounts))
    systems = split_systems(identities, ties)
    yield from systems
    alone = known.difference(*(system.accounts for system in systems))
    yield from (System(name, (name,), ()) for name in plan.accounts if name in alone)


def fixed_accounts(plan: Plan, identities: Sequence[Identity]) -> list[str]:
    """Those that the project fixes, or if it fixes none, those that its method does."""
    entries = {name: plan.accounts[name].entry for name in accounts_of(identities)}
    freed = [name for name, entry in entries.items() if entry.derived or entry.reliability]
    stated = [name for name, entry in entries.items() if entry.fixed]
    return stated or fixed_by_default(plan.project.project.reconciliation, identities, freed)


def _with_past(role: Role, plan: Plan, name: str) -> Role:
    """The parts of a derived account hold its published periods for it."""
    own = plan.accounts[name].published
    ends = [one.end for one in own.values()]
    for total in (plan.accounts.get(one.total) for one in plan.identities_of(name)):
        ends += (
            (one.end for one in total.published.values()) if total and total.entry.derived else ()
        )
    if own and not role.derived:
        role = replace(role, reliability=(role.reliability or 1.0) * _WITH_PUBLISHED)
    return replace(role, published_through=max(ends)) if ends else role


def rules_of(plan: Plan, system: System) -> Rules:
    fixed, roles = set(fixed_accounts(plan, system.identities)), {}
    constraints = plan.rules_among(system.accounts)
    for name in {name for rule in constraints for name in rule.accounts}:
        # An account is fixed against other accounts. Only data are fixed against its own rules.
        entry = plan.accounts[name].entry
        if entry.observed or (entry.fixed and len(system.accounts) > 1):
            fixed.add(name)
    for name in system.accounts:
        account, last = plan.accounts[name], None
        entry = account.entry
        if entry.observed:
            data = plan.indicators[name].data
            last = data.whole(plan.frequency)[1]
        settings = entry.reliability, entry.non_negative, account.offset, last
        # Projects that use `benchmark_offset` are promised the figures that this gives.
        fades = bool(account.offset) and not entry.year_starts
        roles[name] = Role(entry.conversion, entry.derived, name in fixed, *settings, fades=fades)
        roles[name] = _with_past(roles[name], plan, name)
    return Rules(roles, system.identities, constraints)
