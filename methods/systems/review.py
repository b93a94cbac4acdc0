"""What a reconciled system is checked for before it is returned."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from ...core.findings import Finding
from ...core.periods import label
from ...core.series import Array, TimeSeries
from .equations import Equations
from .gaps import NOISE, Gap, Tolerance, find_gaps
from .inputs import Conversions, conversion_of
from .panel import Benchmarks, Mask, Panel

_IMMOVABLE = (
    "The identity {identity} cannot hold in {period}: the total less its components is {gap}. "
    "The accounts that could close the gap are fixed, frozen, zero or tied by other identities. "
    "Free one of them, or correct its values."
)
_OFF_ITS_FIGURE = (
    "In {period}, {identity} differs from its annual figure by {gap}. A fixed or derived account "
    "is not moved to meet that figure: correct it, leave it out, or let the account move."
)


def remaining_gaps(
    panel: Panel, equations: Equations, values: Array, active: Mask, tolerance: Tolerance
) -> list[Gap]:
    """The periods in which an identity still fails, because nothing in it could move."""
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
    series: Mapping[str, TimeSeries],
    given: Mapping[str, TimeSeries],
    conversions: Conversions,
    sizes: Mapping[str, TimeSeries],
    tolerance: Tolerance,
) -> list[Gap]:
    """How far the accounts in `sizes`, which were not moved to their figures, are from them."""
    gaps = []
    for name in [name for name in sizes if name in given]:
        figures, conversion = given[name], conversion_of(conversions, name)
        reached, size = (
            one.aggregate(figures.frequency, conversion).window(figures.start, figures.end).values
            for one in (series[name], sizes[name])
        )
        gaps += find_gaps(name, figures.with_values(reached - figures.values), size, taken_up=False)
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


def span_findings(panel: Panel, equations: Equations) -> Iterator[Finding]:
    members = (equations.weights != 0).astype(np.float64)
    covering = members @ panel.present.astype(np.float64)
    partly = (covering > 0) & (covering < members.sum(axis=1)[:, None])
    for row in np.flatnonzero(partly.any(axis=1)):
        first = label(panel.start + int(partly[row].argmax()), panel.frequency)
        message = (
            f"The identity {equations.identities[row]} is not enforced in the periods that only "
            f"some of its accounts cover ({partly[row].sum()}, starting with {first})."
        )
        yield Finding("identity-partly-covered", message, "info", first)


def unused_findings(
    panel: Panel, benchmarks: Benchmarks, given: Mapping[str, TimeSeries]
) -> Iterator[Finding]:
    """Figures of which none falls within its account's span are most likely misdated."""
    used = np.bincount(benchmarks.accounts, minlength=len(panel.names))
    for name, count in zip(panel.names, used, strict=True):
        if not count and (figures := given.get(name)):
            message = (
                f"The figures to keep for {name!r} start in {figures.label(0)}, and the account "
                "covers none of them in full, so its totals are free to move. Check the dates."
            )
            yield Finding("figures-not-used", message, period=figures.label(0))


def sign_findings(panel: Panel, values: Array, floored: Collection[str]) -> Iterator[Finding]:
    turned = (values < 0) & (panel.values >= 0).all(axis=1, keepdims=True)
    turned |= (values > 0) & (panel.values <= 0).all(axis=1, keepdims=True) & (panel.values < 0)
    turned[[name in floored for name in panel.names]] = False
    for account in np.flatnonzero(turned.any(axis=1)):
        at = int(turned[account].argmax())
        period = label(panel.start + at, panel.frequency)
        message = (
            f"Reconciliation changed the sign of {panel.names[account]!r} in {period}, to "
            f"{values[account, at]:.6g}. Check its system, or give it a higher reliability."
        )
        yield Finding("sign-changed", message, period=period)


def frozen_findings(
    panel: Panel, benchmarks: Benchmarks, frozen: Mask, tolerance: Tolerance
) -> Iterator[Finding]:
    """Annual figures that were revised after their periods were frozen."""
    still_open = benchmarks.matrix @ np.tile(1.0 * ~frozen, len(panel.names)) > 0
    misses = np.abs(benchmarks.matrix @ panel.values.ravel() - benchmarks.values)
    sizes = benchmarks.matrix @ np.abs(panel.values.ravel())
    allowed = np.maximum(max(tolerance.relative, NOISE) * sizes, tolerance.absolute)
    missed = np.flatnonzero(~still_open & (misses > allowed))
    for row in missed[np.unique(benchmarks.accounts[missed], return_index=True)[1]]:
        name = panel.names[benchmarks.accounts[row]]
        period = benchmarks.given[name].label(int(benchmarks.places[row]))
        message = (
            f"The frozen periods of {name!r} miss its figure for {period} by {misses[row]:.6g}. "
            "Freeze from an earlier date to take the revision in."
        )
        yield Finding("frozen-figure-missed", message, period=period)
