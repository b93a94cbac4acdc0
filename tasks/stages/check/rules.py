"""The checks of the rules, steady ratios and bounds that a project states."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.findings import Measured, how_to_revise
from ....core.periods import NOUN
from ....core.series import Array, TimeSeries
from ....methods.balancing import Mask
from ....methods.checking import allowance
from ....methods.formulas.linear import Term
from ....methods.systems.rule import Rule
from ....methods.systems.rule_review import MOST_DEVIATIONS, missed
from ....validation.tables import CONSTRAINTS
from ...engine.rows import Rows
from .accounts import SystemCheck, fail

# A steady ratio without an `sd` is a warning once it changes by more than this share of itself.
_UNSTEADY = 0.01


@dataclass(frozen=True)
class _Outcome:
    """What the estimates give in each period, with NaN where the rule does not apply."""

    rule: Rule
    reached: TimeSeries
    targets: Array
    sizes: Array

    @property
    def misses(self) -> Array:
        """They are negative where an inequality has room."""
        gaps = self.reached.values - self.targets
        return {"=": np.abs(gaps), "<=": gaps, ">=": -gaps}[self.rule.relation]

    def record(self, rows: Rows, at: int, outcome: str, whole: bool = False) -> None:
        """With `whole`, the period stands for all of them."""
        rule = self.rule
        columns: dict[str, Any] = {"series": rule.accounts[0], "kind": rule.kind}
        rows.row(
            CONSTRAINTS,
            period=None if whole else self.reached.label(at),
            description=rule.text + (f": {rule.reason}" if rule.reason else ""),
            target=self.targets[at],
            sd=rule.sd or None,
            achieved=self.reached.values[at],
            outcome=outcome,
            **columns,
        )


def check_rules(system: SystemCheck, rows: Rows) -> None:
    series = {name: account.values for name, account in system.accounts.items()}
    for rule in system.rules:
        outcome = _evaluate(rule, series, system)
        if np.isnan(outcome.misses).all():
            continue
        span = outcome.reached
        frozen = np.arange(span.start, span.end + 1) < system.first_open
        if rule.is_soft:
            _check_soft(outcome, frozen, rows)
        else:
            _check_exact(outcome, frozen, system, rows)


def _evaluate(rule: Rule, series: Mapping[str, TimeSeries], system: SystemCheck) -> _Outcome:
    account = system.accounts[rule.accounts[0]]
    lag = rule.terms[0].lag
    span = account.values.with_values(account.values.values, account.values.start + lag)

    def terms(of: tuple[Term, ...], source: Mapping[str, TimeSeries]) -> Array:
        windows = (source[one.name].window(span.start - one.lag, span.end - one.lag) for one in of)
        return np.array([one.weight * own.values for one, own in zip(of, windows, strict=True)])

    def ratio(source: Mapping[str, TimeSeries]) -> Array:
        below = terms(rule.over, source).sum(axis=0)
        return np.asarray(terms(rule.terms, source).sum(axis=0) / np.where(below, below, np.nan))

    if rule.over:
        reached, targets = ratio(series), ratio(system.preliminary)
        sizes = np.abs(targets)
    else:
        assert not isinstance(rule.target, TimeSeries)
        own = terms(rule.terms, series)
        reached, targets = own.sum(axis=0), np.full(len(span), rule.target)
        sizes = np.maximum(np.abs(own).max(axis=0), abs(rule.target))
    first, last = rule.span(span.frequency, account.year)
    ordinals = np.arange(span.start, span.end + 1)
    reached[(ordinals < first) | (ordinals > last)] = np.nan
    return _Outcome(rule, span.with_values(reached), targets, sizes)


def _check_exact(outcome: _Outcome, frozen: Mask, system: SystemCheck, rows: Rows) -> None:
    rule, span, misses = outcome.rule, outcome.reached, outcome.misses
    allowed = allowance(outcome.sizes) + system.cancelled(rule.accounts)
    rounding = system.rounding(span, remaining=True)
    broken = misses > allowed + (rounding if rule.is_equation else 0.0)
    for at in np.flatnonzero(broken & ~frozen)[:1].tolist():
        fail(rows, rule.accounts[0], span.label(at), f"{rule} fails by {misses[at]:.6g}")
    if len(old := np.flatnonzero(broken & frozen)):
        periods, largest = tuple(map(span.label, old.tolist())), float(misses[old].max())
        message = (
            f"The frozen periods break {rule} in {len(old)} periods, from {periods[0]}, by up to "
            f"{largest:.6g}. They were published without this rule, or have been rescaled since. "
            f"{how_to_revise(span.years[old[0]], NOUN[span.frequency])} Otherwise, give the rule "
            "a later `first`."
        )
        finding = Measured(
            "rule-not-met",
            message,
            "warning",
            periods[0],
            largest,
            None,
            periods,
            subject=str(rule),
        )
        rows.note(finding, series=rule.accounts[0])
    noted = broken if rule.is_equation else misses >= -allowed
    for at in np.flatnonzero(noted).tolist():
        word = "binding" if not broken[at] else "frozen" if frozen[at] else "missed"
        outcome.record(rows, at, word)
    if not noted.any():
        outcome.record(rows, int(np.nanargmax(misses)), "met", whole=True)


def _check_soft(outcome: _Outcome, frozen: Mask, rows: Rows) -> None:
    """Each miss that is a warning gets a row. Without any, the largest miss does."""
    rule = outcome.rule
    counted = (outcome.misses > allowance(outcome.sizes)) & ~frozen
    misses = np.where(counted, outcome.misses, 0.0)
    limit = MOST_DEVIATIONS * rule.sd or _UNSTEADY * float(np.nanmean(outcome.sizes))
    far = np.flatnonzero(misses > limit)
    if len(far):
        effect = float(misses.max() / (np.nanmax(outcome.sizes) or 1.0))
        findings = missed(rule, outcome.reached.with_values(misses), limit, effect)
        rows.note(*findings, series=rule.accounts[0])
    for at in far.tolist():
        outcome.record(rows, at, "missed")
    if not counted.any():
        outcome.record(rows, int(np.nanargmin(np.abs(outcome.misses))), "met", whole=True)
    elif not len(far):
        outcome.record(rows, int(misses.argmax()), "moved")
