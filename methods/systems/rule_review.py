"""What is left of the stated rules after balancing: rounding gaps, conflicts and misses."""

from collections.abc import Iterator

import numpy as np

from ...core.findings import Finding, Measured
from ...core.periods import PER_YEAR, conversion_weights, label
from ...core.series import Array, TimeSeries
from ..balancing import Balanced
from ..balancing.constraints import WEIGHED
from .gaps import Gap, Tolerance, find_gaps
from .layout import Layout, Values
from .rule import Rule
from .rule_rows import RuleRows

_BROKEN_BY_FIGURES = (
    "The figures for {period} break {identity}: its left side less its right side is {gap}. "
    "Correct the figures or the rule, or give the rule an `sd`."
)
# A soft rule that is missed by more than this many standard deviations is a warning.
MOST_DEVIATIONS = 3.0


def rounding_gaps(
    layout: Layout, rows: RuleRows, balanced: Balanced, rounding: Values, limit: Tolerance
) -> list[Gap]:
    """The gap that each exact equation had in a year, before its figures took up the rounding."""
    panel, gaps = layout.panel, list[Gap]()
    size, moved = PER_YEAR[panel.frequency], np.zeros(panel.values.shape)
    for name in rounding.keys() & panel.names:
        amounts, role = rounding[name], layout.roles[name]
        pattern = conversion_weights(role.conversion, size // amounts.per_year)
        spread = (amounts.values[:, None] * pattern / (pattern @ pattern)).ravel()
        periods = role.spread(amounts, panel.frequency).with_values(spread)
        moved[layout.position[name]] = periods.window(panel.start, layout.ordinals[-1]).values
    # Only the rows that the figures decide can have moved them.
    decided, stated = rows.active.copy(), balanced.constraints.of_kind("rule", *WEIGHED)
    decided[rows.active] = abs(balanced.conditions).sum(axis=0)[stated] > 0
    closed = (rows.matrix @ np.nan_to_num(moved).ravel()).reshape(decided.shape) * decided
    amounts_of = np.abs(layout.parts @ panel.values)
    for rule, own in zip(rows.rules, closed, strict=True):
        if not (rule.is_equation and own.any()):
            continue
        roles = [layout.roles[term.name] for term in rule.terms]
        years = (layout.ordinals - rows.year_of(rule).offset(panel.frequency)) // size
        terms = [
            abs(term.weight)
            * np.bincount(years - years[0], amounts_of[layout.position[term.name]])
            / (size if role.conversion in ("first", "last") else 1)
            for term, role in zip(rule.terms, roles, strict=True)
        ]
        parts = size if all(role.conversion == "average" for role in roles) else 1
        misses = TimeSeries(-np.bincount(years - years[0], own) / parts, int(years[0]), "A")
        gaps += find_gaps(rule, misses, np.max(terms, axis=0) / parts, taken_up=True)
    limit.enforce(gaps, _BROKEN_BY_FIGURES)
    return gaps


def remaining_gaps(layout: Layout, balanced: Balanced, limit: Tolerance) -> list[Gap]:
    """The equations that nothing could bring to hold. A gap beyond rounding is a conflict.

    Which equation is left with the gap is the solver's choice, so an identity may stand for a rule.
    """
    constraints, cells, gaps = balanced.constraints, balanced.values.ravel(), list[Gap]()
    for row in np.flatnonzero(balanced.missed).tolist():
        if (condition := balanced.condition(row)) is None:
            continue
        if not condition[constraints.of_kind("rule")].any():
            continue
        terms, target = constraints.matrix[[row]], float(balanced.targets[row])
        amounts = terms.data * cells[terms.indices]
        gap, origin = float(amounts.sum()) - target, constraints.origins[constraints.sources[row]]
        share = abs(gap) / (float(np.abs(amounts).max(initial=abs(target))) or abs(gap) or 1.0)
        period = label(constraints.periods[row], origin.frequency)
        found = Gap(origin.reason, period, gap, share, taken_up=False)
        if not limit.admits(found):
            raise constraints.conflict(layout.panel, condition)
        if origin.kind == "rule":
            gaps.append(found)
    return gaps


def unapplied(rows: RuleRows) -> Iterator[Finding]:
    """A rule that applies to no period is most likely misdated."""
    for rule, defined, targets in zip(rows.rules, rows.defined, rows.targets, strict=True):
        if np.isnan(targets[defined]).all():
            message = (
                f"There is no period to which {rule} applies. Check its dates, and that its "
                "accounts have periods in common."
            )
            yield Finding("rule-not-applied", message, subject=str(rule))


def soft_misses(layout: Layout, rows: RuleRows, values: Array) -> Iterator[Finding]:
    """For the library. A project tests its final estimates instead."""
    gaps = (rows.matrix @ values.ravel()).reshape(rows.active.shape) - rows.targets
    floors = 1e-7 * (abs(rows.matrix) @ np.abs(values).ravel()).reshape(gaps.shape)
    for position, rule in enumerate(rows.rules):
        if rule.sd:
            gap, scale = gaps[position], rows.deviations[position] / rule.sd
            beyond = {"=": np.abs(gap), "<=": gap, ">=": -gap}[rule.relation]
            counted = rows.active[position] & (beyond > floors[position])
            misses = np.divide(beyond, scale, out=np.zeros(len(gap)), where=counted)
            yield from missed(rule, layout.panel.series(misses), MOST_DEVIATIONS * rule.sd)


def missed(
    rule: Rule, misses: TimeSeries, limit: float, effect: float | None = None
) -> Iterator[Finding]:
    """The warning for a soft rule, if any of its misses is beyond the limit."""
    far = np.flatnonzero(misses.values > limit)
    if not len(far):
        return
    worst = int(far[misses.values[far].argmax()])
    amount, periods = float(misses.values[worst]), tuple(map(misses.label, far.tolist()))
    measure = f", or {amount / rule.sd:.3g} times its sd" if rule.sd else ""
    message = (
        f"The estimates miss {rule} in {len(far)} of their periods, from {periods[0]}. The "
        f"largest miss is {amount:.4g}{measure}, in {misses.label(worst)}. Annual figures, other "
        "constraints or the indicators disagree with the rule. Check them, or give the rule a "
        "larger `sd`."
    )
    yield Measured(
        "rule-missed", message, "warning", periods[0], amount, effect, periods, subject=str(rule)
    )
