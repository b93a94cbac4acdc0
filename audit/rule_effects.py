"""How far each rule moved a figure: the run is computed again without that rule."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from math import isnan

from ..core.keys import Key
from ..core.periods import parse_label
from ..core.text import amount
from ..methods.systems.rule import Rule
from ..tasks import pipeline
from ..tasks.engine.executors import Executor
from ..tasks.engine.results import Cache
from ..tasks.stages.reconcile.roles import rules_of
from ..tasks.stages.validate.revision_policy import CarriedOver
from ..tasks.view import RunView
from ..validation.project.plan import Plan
from ..validation.tables import ESTIMATES
from .inputs import TraceStep

# Each rule costs one reconciliation of its system. Those beyond this number are measured together.
_MOST_SINGLY = 6
# An effect below this share of the figure is rounding.
_NOTHING = 1e-9


class RuleEffects:
    """The effects on one period of a scenario. Each version of the run is computed once."""

    def __init__(self, view: RunView, key: Key, period: str) -> None:
        self._view, self._key, self._ordinal = view, key, parse_label(period)[0]
        self._plan, self._cache = view.plan.under(key.scenario), Cache(view.store, [view.run])
        self._versions: dict[frozenset[Rule], RunView] = {}
        self._chosen: dict[str, list[tuple[frozenset[Rule], set[str]]]] = {}

    def steps(self, name: str) -> Iterator[TraceStep]:
        if name not in self._plan.accounts or not (groups := self._groups(name)):
            return
        value, text, effects = self._figure(name, frozenset()), [], []
        for group, named in groups:
            rule = next(iter(group))
            words = str(rule) if len(group) == 1 else f"the {len(group)} other rules together"
            effect, said = value - self._figure(name, group), words[0].upper() + words[1:]
            if len(group) == 1 and rule.reason:
                said += f" ({rule.reason})"
            if abs(effect) > _NOTHING * abs(value):
                without = f"Without that it would be {amount(value - effect)}."
                text.append(f"{said} moved it by {amount(effect, 4, signed=True)}. {without}")
                effects.append({"rule": words, "effect": effect})
            elif not isnan(effect) and name in named:
                text.append(f"{said} did not move it.")
        if text:
            yield TraceStep("rules", name, tuple(text), {"effects": effects})

    def _groups(self, name: str) -> list[tuple[frozenset[Rule], set[str]]]:
        """Each with its accounts. Those nearest to the first account explained come singly."""
        tied = self._plan.tied_to(name)
        if tied[0] not in self._chosen:
            rules, near = list(self._plan.rules_among(tied)), {name}
            if len(rules) > _MOST_SINGLY and name in self._plan.systems:
                sums = rules_of(self._plan, self._plan.systems[name]).equations.sums
                near.update(total for total, parts in sums.items() if name in parts)
            rules.sort(key=lambda one: (name not in one.accounts, near.isdisjoint(one.accounts)))
            groups = *([rule] for rule in rules[:_MOST_SINGLY]), rules[_MOST_SINGLY:]
            self._chosen[tied[0]] = [
                (frozenset(group), {one for rule in group for one in rule.accounts})
                for group in groups
                if group
            ]
        return self._chosen[tied[0]]

    def _figure(self, name: str, left_out: frozenset[Rule]) -> float:
        """NaN if the account cannot be estimated without those rules."""
        if left_out not in self._versions:
            view, steps = self._view, pipeline.steps_behind(ESTIMATES)
            start = RunView(view.store, view.inputs, _without(view.plan, left_out))
            carried = CarriedOver.into(view)
            made = pipeline.recompute(start, steps, carried, self._cache, Executor(), view.run)
            self._cache.remember(made.results)
            self._versions[left_out] = made.in_form(view.form)
        series = self._versions[left_out].keyed(ESTIMATES).get(self._key.of(name))
        return series.at(self._ordinal) if series else float("nan")


def _without(plan: Plan, dropped: Collection[Rule]) -> Plan:
    accounts = dict(plan.accounts)
    for rule in dropped:
        if rule.kind == "bound" and (account := accounts.get(rule.accounts[0])):
            side = "lower" if rule.relation == ">=" else "upper"
            entry = account.entry.model_copy(update={side: None})
            accounts[account.name] = replace(account, entry=entry)
    stated = zip(plan.project.constraints, plan.stated_rules, strict=True)
    kept = tuple(entry for entry, rule in stated if rule not in dropped)
    return replace(
        plan,
        project=replace(plan.project, constraints=kept),
        accounts=accounts,
        variations={name: _without(one, dropped) for name, one in plan.variations.items()},
    )
