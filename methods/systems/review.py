"""What a reconciled system is checked for before it is returned."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ...core.findings import Finding, Measured
from ...core.periods import PER_YEAR, conversion_weights, label
from ...core.series import Array
from ..balancing import Constraints, Mask
from .gaps import NOISE, Gap, Tolerance, find_gaps
from .layout import Layout, Values

_IMMOVABLE = (
    "The identity {identity} cannot hold in {period}: the total less its components is {gap}. The "
    "accounts that could close the gap are fixed, frozen, zero or tied by other identities. Let "
    "one of these accounts move, or correct its values."
)
_OFF_ITS_FIGURE = (
    "In {period}, {identity} differs from its annual figure by {gap}. A fixed or derived account "
    "is not moved to meet that figure. Correct the figure, leave it out, or let the account move."
)


def rounding_gaps(layout: Layout, rounding: Values, active: Mask) -> list[Gap]:
    """The gap that each identity had before its figures took up the `rounding`."""
    panel, equations, gaps = layout.panel, layout.equations, list[Gap]()
    per_year, moved = PER_YEAR[panel.frequency], np.full(layout.covered.shape, np.nan)
    for name, amounts in rounding.items():
        pattern = conversion_weights(layout.roles[name].conversion, per_year // amounts.per_year)
        spread = (amounts.values[:, None] * pattern / (pattern @ pattern)).ravel()
        periods = layout.roles[name].spread(amounts, panel.frequency).with_values(spread)
        moved[layout.position[name]] = periods.window(panel.start, layout.ordinals[-1]).values
    # The definition of a derived account is an identity too, where its own figures count.
    count = len(panel.names)
    active, moved = np.vstack([active, ~np.isnan(moved[count:])]), np.nan_to_num(moved)
    defining = [-equations.formulas, sparse.eye_array(len(equations.derived))]
    weights = sparse.block_array([[equations.weights, None], defining], format="csr")
    closed, sizes = (weights @ moved) * active, np.abs(layout.parts @ panel.values)
    identities = *equations.identities, *equations.definitions
    for row in np.flatnonzero(closed.any(axis=1)):
        terms = weights[[row]]
        names = [layout.names[account] for account in terms.indices if moved[account].any()]
        longest = min((rounding[name] for name in names), key=lambda figures: figures.per_year)
        role, frequency = layout.roles[longest.name], longest.frequency
        misses = role.totals(panel.series(-closed[row]), frequency)
        totals = [role.totals(panel.series(sizes[at]), frequency).values for at in terms.indices]
        largest = (np.abs(terms.data)[:, None] * totals).max(axis=0)
        gaps += find_gaps(identities[row], misses, largest, taken_up=True)
    return gaps


def remaining_gaps(layout: Layout, values: Array, active: Mask, tolerance: Tolerance) -> list[Gap]:
    """The periods in which an identity still fails, because nothing in it could move."""
    panel, equations = layout.panel, layout.equations
    weights, gaps = equations.weights, []
    misses = (weights @ values) * active
    amounts = np.maximum(np.abs(values), np.abs(panel.values))
    # Where every term is zero, the solver can still leave dust from the other periods.
    misses[np.abs(misses) < 1e-18 * (abs(weights) @ amounts.max(axis=1))[:, None]] = 0.0
    for row in np.flatnonzero((np.abs(misses) > NOISE * (abs(weights) @ amounts)).any(axis=1)):
        entries = slice(weights.indptr[row], weights.indptr[row + 1])
        sizes = np.abs(weights.data[entries, None] * amounts[weights.indices[entries]]).max(axis=0)
        gaps += find_gaps(
            equations.identities[row], panel.series(misses[row]), sizes, taken_up=False
        )
    tolerance.enforce(gaps, _IMMOVABLE)
    return gaps


def figure_gaps(
    layout: Layout, series: Values, given: Values, is_open: Mask, tolerance: Tolerance
) -> list[Gap]:
    """How far the fixed and the derived accounts are from their figures."""
    amounts, gaps = np.abs(np.nan_to_num(layout.stacked(series))), []
    for name, figures in given.items():
        role = layout.roles[name]
        if not (role.fixed or role.derived or role.alterability is not None):
            continue
        terms, own = layout.parts[[layout.position[name]]], series[name]
        largest = (np.abs(terms.data)[:, None] * amounts[terms.indices]).max(axis=0, initial=0.0)
        whole = own.window(layout.panel.start, layout.ordinals[-1]).values
        sizes = layout.panel.series(np.where(is_open, np.maximum(largest, np.abs(whole)), np.nan))
        reached, size = (
            role.totals(periods, figures.frequency).window(figures.start, figures.end)
            for periods in (own, sizes)
        )
        misses = figures.with_values(reached.values - figures.values)
        gaps += find_gaps(name, misses, size.values, taken_up=False)
    tolerance.enforce(gaps, _OFF_ITS_FIGURE)
    return gaps


def gap_findings(gaps: Sequence[Gap]) -> Iterator[Finding]:
    for taken_up, code, fate in (
        (True, "rounding-gaps-taken-up", "were spread over the annual figures"),
        (False, "rounding-gaps-remain", "remain, since their accounts are fixed or derived"),
    ):
        chosen = [gap for gap in gaps if gap.taken_up == taken_up]
        if chosen:
            worst = max(chosen, key=lambda gap: gap.share)
            message = (
                f"Rounding gaps ({len(chosen)}) {fate}. The largest is {worst.gap:.4g} in "
                f"{worst.period}, for {worst.identity}."
            )
            yield Finding(code, message, "info", worst.period)


def span_findings(layout: Layout) -> Iterator[Finding]:
    panel, equations = layout.panel, layout.equations
    members = (equations.weights != 0).astype(np.float64)
    covering = members @ panel.present.astype(np.float64)
    partly = (covering > 0) & (covering < members.sum(axis=1)[:, None])
    for row in np.flatnonzero(partly.any(axis=1)):
        first = label(panel.start + int(partly[row].argmax()), panel.frequency)
        message = (
            f"The identity {equations.identities[row]} is not enforced in the periods that only "
            f"some of its accounts cover ({partly[row].sum()}, starting with {first})."
        )
        yield Finding(
            "identity-partly-covered",
            message,
            "info",
            first,
            subject=str(equations.identities[row]),
        )


def unused_findings(layout: Layout, given: Values) -> Iterator[Finding]:
    """Figures of which none falls within its account's span are most likely misdated."""
    for name, anchored in zip(layout.panel.names, layout.panel.anchored, strict=True):
        if not anchored and (figures := given.get(name)):
            message = (
                f"The figures to keep for {name!r} start in {figures.label(0)}, and the account "
                "covers none of them in full, so its totals are free to move. Check the dates."
            )
            yield Finding("figures-not-used", message, period=figures.label(0))


def sign_findings(layout: Layout, values: Array) -> Iterator[Finding]:
    panel = layout.panel
    turned = (values < 0) & (panel.values >= 0).all(axis=1, keepdims=True)
    turned |= (values > 0) & (panel.values <= 0).all(axis=1, keepdims=True) & (panel.values < 0)
    turned[[layout.roles[name].non_negative for name in panel.names]] = False
    for account in np.flatnonzero(turned.any(axis=1)):
        wrong = values[account, turned[account]]
        ordinals = panel.start + np.flatnonzero(turned[account])
        periods = tuple(label(ordinal, panel.frequency) for ordinal in ordinals.tolist())
        message = (
            f"Reconciliation changed the sign of {panel.names[account]!r} in {periods[0]}, to "
            f"{wrong[0]:.6g}. Check the other accounts of its identities, or give this "
            "account a higher `reliability`."
        )
        size = float(np.abs(wrong).max() / np.nanmax(np.abs(values[account])))
        yield Measured("sign-changed", message, "warning", periods[0], size, None, periods)


def frozen_findings(
    layout: Layout, figures: Constraints, is_open: Mask, tolerance: Tolerance
) -> Iterator[Finding]:
    """Annual figures that were revised after their periods were frozen."""
    matrix, cells = figures.matrix, layout.panel.values.ravel()
    still_open = matrix @ np.tile(1.0 * is_open, len(layout.panel.names)) != 0
    misses, sizes = np.abs(matrix @ cells - figures.lower), matrix @ np.abs(cells)
    allowed = np.maximum(max(tolerance.relative, NOISE) * sizes, tolerance.absolute)
    missed = np.flatnonzero(~still_open & (misses > allowed))
    for row in missed[np.unique(figures.sources[missed], return_index=True)[1]]:
        origin = figures.origins[figures.sources[row]]
        name, period = origin.series, label(figures.periods[row], origin.frequency)
        message = (
            f"The frozen periods of {name!r} miss its figure for {period} by {misses[row]:.6g}. "
            f"Freeze fewer periods, so that the periods of {period} can be revised."
        )
        yield Finding("frozen-figure-missed", message, period=period)
