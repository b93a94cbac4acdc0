"""Checks of the identities in a project file."""

from collections.abc import Iterator

from ...core.errors import InputError
from ...core.keys import Key
from ...core.series import TimeSeries
from ...methods.disaggregation import requirements
from ...methods.systems import check_annual, check_identities, split_systems
from ...methods.systems.figures import without_soft
from ..project.plan import Account, Plan
from .rules import rule_problems


def system_problems(plan: Plan) -> Iterator[tuple[str | None, str]]:
    entries = plan.project.accounts
    if problems := list(rule_problems(plan)):
        yield from ((None, text) for text in problems)
        return
    tied = [
        name for one in plan.identities for name in one.accounts if name in plan.project.formulas
    ]
    if tied:
        yield (
            None,
            f"{tied[0]!r} has a formula, so no identity can move it. Make it derived instead.",
        )
        return
    try:
        check_identities(
            plan.identities,
            accounts=entries,
            derived=[name for name, entry in entries.items() if entry.derived],
            fixed=[name for name, entry in entries.items() if entry.fixed],
            chained=[name for name, entry in entries.items() if entry.chained],
        )
    except InputError as error:
        yield from ((None, text) for text in error.problems)
        return
    for identity in plan.identities:
        if all(name in entries and entries[name].observed for name in identity.accounts):
            yield (
                None,
                (
                    f"Every account of the identity {identity} is observed, so none can move to "
                    "make their forecasts and adjusted forms add up. Derive one of them instead."
                ),
            )
    yield from ((None, text) for text in _mixed_price_bases(plan))
    tied_or_bounded = [
        system.accounts for name, system in plan.systems.items() if name == system.name
    ]
    tied_or_bounded += (
        (name,) for name in plan.accounts if name not in plan.systems and plan.rules_among([name])
    )
    for names in tied_or_bounded:
        yield from ((None, text) for text in _members(plan, names))
    for system in split_systems(plan.identities):
        if not all(name in plan.accounts for name in system.accounts):
            continue
        figures = {name: _firm_figures(plan, plan.accounts[name]) for name in system.accounts}
        annual: dict[str, TimeSeries] = {
            name: one.in_year(plan.year_of(name)) for name, one in figures.items() if one
        }
        try:
            check_annual(
                annual,
                system.identities,
                conversion={name: entries[name].conversion for name in system.accounts},
                tolerance=plan.project.project.rounding_tolerance,
                absolute_tolerance=plan.project.project.rounding_allowance,
            )
        except InputError as error:
            # Any of its accounts may be the faulty one.
            inputs = (one for name in system.accounts for one in plan.inputs_of(name).values())
            changed = [
                str(entry) for one in inputs for entry in one.corrections if len(entry.period) == 4
            ]
            more = f" These overrides change its figures: {'; '.join(changed)}." * bool(changed)
            yield from ((name, text + more) for name in system.accounts for text in error.problems)


def _firm_figures(plan: Plan, account: Account) -> TimeSeries | None:
    figures = plan.annual_figures(account)
    return figures and without_soft(figures, plan.soft_figures(account))


def _mixed_price_bases(plan: Plan) -> Iterator[str]:
    """The prices of the year before mean one thing only among accounts of one year."""
    project = plan.project
    for name in project.across_years:
        if any(plan.is_judged(Key(scenario, name)) for scenario in plan.stated):
            yield (
                f"{name} has parts on different years, so its volume cannot follow an override or "
                "a restriction on its value. State it on a part."
            )
    across = {f"{name}.volume" for name in project.across_years}
    groups = [volume.accounts for name, volume in project.volumes.items() if name not in across]
    groups += (one.accounts for one in plan.identities if one.total in plan.at_previous_year_prices)
    for names in groups:
        years = {plan.accounts[name].year: name for name in names if name in plan.accounts}
        if len(years) > 1:
            named = " and ".join(plan.priced_by.get(name, name) for name in years.values())
            yield (
                f"{named} have different accounting years, so their previous-year prices do not "
                "add up. Such volumes can only be parts of a derived total on the project's year, "
                "with one breakdown in volume and no part that can be negative. Otherwise, use "
                "volumes on a fixed base. You can also estimate the account that differs in a "
                "project of its own, and give its quarters here with observed = true."
            )
            return


def _members(plan: Plan, names: tuple[str, ...]) -> Iterator[str]:
    accounts = [plan.accounts[name] for name in names if name in plan.accounts]
    estimated = [account for account in accounts if not account.entry.derived]
    for account in estimated:
        entry = account.entry
        whole = requirements(entry.method, entry.options, len(entry.indicators)).extrapolates
        if not whole:
            yield (
                f"The account {account.name!r} is in an identity or a constraint, which needs "
                "estimates that meet a figure for every year. Choose a method and options that "
                "give them."
            )
    if len({plan.revise_from(account) for account in accounts}) > 1:
        yield (
            f"The accounts tied to {names[0]!r} by identities or rules differ in revise_from. "
            "Give them all the same year."
        )
