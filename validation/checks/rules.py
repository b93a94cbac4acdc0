"""Checks of the `[[constraints]]` in a project file."""

from collections.abc import Iterator

from ...core.errors import suggestion
from ...core.periods import ADJECTIVE, PER_YEAR
from ...methods.systems import split_systems
from ...methods.systems.rule import Rule
from ..project.plan import Plan


def rule_problems(plan: Plan) -> Iterator[str]:
    if not plan.project.constraints:
        return
    at_earlier_prices = set(plan.priced_by)
    for system in split_systems(plan.identities):
        if not plan.priced_by.keys().isdisjoint(system.accounts):
            at_earlier_prices.update(system.accounts)
    for rule in plan.stated_rules:
        problems = [*_names(plan, rule), *_dates(plan, rule)]
        for problem in problems or _prices(plan, rule, at_earlier_prices):
            yield f"[[constraints]]: {rule} {problem}"


def _names(plan: Plan, rule: Rule) -> Iterator[str]:
    project = plan.project
    for name in rule.accounts:
        if name in project.computed:
            parts = ", ".join(project.computed[name].accounts)
            yield (
                f"names {name!r}, which is computed from other accounts, so no rule can move it. "
                f"State the rule on those: {parts}."
            )
        elif name not in project.accounts and name not in project.broken:
            hint = suggestion(name, project.accounts)
            if whole := next((one for one in project.accounts if one.startswith(f"{name}-")), None):
                hint = f" Put a name with a hyphen in backquotes, as in `{whole}`."
            yield f"names {name!r}, which is not an account.{hint}"


def _dates(plan: Plan, rule: Rule) -> Iterator[str]:
    for period in filter(None, (rule.first, rule.last)):
        if PER_YEAR[plan.year.parse(period, plan.frequency)[1]] > plan.periods_per_year:
            yield (
                f"names the period {period}, but the estimates are {ADJECTIVE[plan.frequency]}. "
                "Name one of their periods, or a year."
            )


def _prices(plan: Plan, rule: Rule, at_earlier_prices: set[str]) -> Iterator[str]:
    """Values are reconciled apart from volumes, and before them."""
    volumes = at_earlier_prices | {twin.account for twin in plan.project.twins.values()}
    among = [name for name in rule.accounts if name in volumes]
    others = [name for name in rule.accounts if name not in volumes]
    if among and others:
        yield (
            f"ties the volume {among[0]!r} to {others[0]!r}, which is at current prices. State it "
            "for values alone, or for volumes alone."
        )
    elif rule.has_lags and not at_earlier_prices.isdisjoint(among):
        yield (
            f"has a lag, but {among[0]!r} is at previous-year prices, so its years cannot be "
            "compared. State the rule at current prices."
        )
