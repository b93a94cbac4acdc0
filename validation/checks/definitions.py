"""Checks of what is made from the estimates or laid over them: formulas, volumes and overrides."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from ...core.errors import suggestion
from ...core.periods import NOUN, parse_label
from ...methods.formulas import parse
from ..project.entries import OverrideEntry
from ..project.plan import Plan


def definition_problems(plan: Plan) -> Iterator[tuple[str | None, str]]:
    texts = *_references(plan), *_formulas(plan), *_contributions(plan), *_overrides(plan)
    return ((None, text) for text in texts)


def _references(plan: Plan) -> Iterator[str]:
    project = plan.project
    for name in project.volumes:
        if name in project.accounts or name in project.formulas or name in plan.indicators:
            yield (
                f"[volumes.{name}] has the name of another series. Give the volume a name of its "
                "own."
            )
    for name in project.formulas.keys() & plan.indicators.keys():
        yield f"{name!r} is both an account with a formula and an indicator. Rename one."
    known = {**project.accounts, **project.computed}
    for table, entries in (("volumes", project.volumes), ("contributions", project.contributions)):
        for name, entry in entries.items():
            for account in (one for one in entry.accounts if one not in known):
                hint = suggestion(account, known)
                yield f"[{table}.{name}] names {account!r}, which is not an account.{hint}"
    for scenario, (_, indicators) in project.variations.items():
        followed = plan.under(scenario).users
        for name in indicators:
            used = name in plan.indicators or followed.get(name, True)
            if not used and name not in plan.stated[scenario]:
                yield (
                    f"[scenarios.{scenario}.indicators.{name}] is for a series that no account "
                    f"follows in that scenario.{suggestion(name, plan.indicators)}"
                )


def _formulas(plan: Plan) -> Iterator[str]:
    project = plan.project
    known = {**project.accounts, **project.computed}
    for name, entry in project.formulas.items():
        formula = parse(entry.formula or "")
        for part, node in formula.names.items():
            if part not in known:
                yield (
                    f"[accounts.{name}]: {formula.place(node)} is not an account or a "
                    f"volume.{suggestion(part, known)} To use a series as it is, make it an "
                    "account with observed = true."
                )
    try:
        TopologicalSorter({name: one.accounts for name, one in project.computed.items()}).prepare()
    except CycleError as error:
        circle = " → ".join(reversed(error.args[1]))
        yield f"Formulas and volumes form a circle: {circle}. Break it."


def _contributions(plan: Plan) -> Iterator[str]:
    for name, shares in plan.project.contributions.items():
        current = plan.current_prices(shares)
        for part in (part for part in shares.components if current and part not in current):
            yield (
                f"[contributions.{name}] names no account at current prices for {part!r}. Name "
                "each component's under `current`."
            )


def _overrides(plan: Plan) -> Iterator[str]:
    for entry in plan.project.overrides:
        if problem := _override(plan, entry):
            yield f"The override {entry} {problem}"
    for scenario in plan.stated:
        seen: dict[tuple[str, str, str | None], OverrideEntry] = {}
        for entry in filter(
            plan.under(scenario).sets_estimate, plan.project.overrides_in(scenario)
        ):
            other = seen.setdefault((entry.series, entry.period, entry.form), entry)
            if other is not entry and (
                scenario == entry.scenario or scenario == next(iter(plan.stated))
            ):
                yield f"The overrides {other} and {entry} are for the same figure. Keep one."


def _override(plan: Plan, entry: OverrideEntry) -> str | None:
    project = plan.project
    if entry.scenario not in (None, *project.scenarios):
        return f"names no scenario.{suggestion(str(entry.scenario), project.scenarios)}"
    is_on_figure = not project.sets_estimate(entry)
    takes_it = (
        project.account_for(entry.series) != entry.series
        and parse_label(entry.period)[1] == plan.frequency
    )
    if entry.series in project.computed and not (takes_it or is_on_figure):
        return f"is on a series that is computed from others. {project.in_place_of(entry.series)}"
    if entry.form is not None and not project.sets_estimate(entry):
        noun = NOUN[plan.frequency]
        return (
            f"corrects a value that was read. Only an account's {noun} has a form, so remove "
            "`form`."
        )
    if entry.form not in (None, *project.project.forms):
        hint = suggestion(str(entry.form), project.project.forms) or " Remove it, or add `forms`."
        return f"names no form of this project.{hint}"
    return None
