"""The first pass over a system: its identities and rules hold, and its annual figures are kept."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import ConflictError, InputError
from ...core.findings import Finding
from ...core.series import Array, TimeSeries
from ..balancing import CRITERIA, Balanced, Constraints, Mask, balance
from . import review, rule_review
from .figures import (
    derived_figures,
    published_figures,
    published_periods,
    with_uncertainty,
    without_soft,
)
from .gaps import BROKEN_BY_FIGURES, Tolerance
from .layout import LAST_TO_MOVE, Layout, Rules, Values
from .result import Reconciliation
from .rule_rows import RuleRows

# A fixed account that moved by less than this share of its size is not worth a note.
_UNMOVED = 1e-7


@dataclass(frozen=True, eq=False)
class Settings:
    """`covariances` are those of the last `figures` of each account, which are forecasts.

    Periods before the ordinal `first_open` stay. With `steering`, the figures of a derived account
    bind its parts in the years for which those have none. `soft` has the standard deviations of
    published figures that may move. Figures that are `settled` have given way to the soft rules
    already. With `is_final`, no later pass follows.
    """

    method: str
    figures: Values
    covariances: Mapping[str, ArrayLike]
    tolerance: Tolerance
    preserve_annual_totals: bool = True
    first_open: int | None = None
    steering: bool = False
    soft: Values = field(default_factory=dict)
    settled: bool = False
    is_final: bool = False


def solve_system(preliminary: Values, rules: Rules, settings: Settings) -> Reconciliation:
    layout, tolerance = Layout(preliminary, rules), settings.tolerance
    is_open, given = (
        layout.is_open(settings.first_open),
        _figures_to_keep(preliminary, layout, settings),
    )
    figures = layout.figures(given)
    anchored = np.bincount(figures.sources, minlength=len(given)) > 0
    layout.panel = replace(
        layout.panel,
        free=layout.panel.free & is_open,
        anchored=np.isin(layout.panel.names, np.array(list(given), dtype=str)[anchored]),
    )
    steering = {}
    if settings.steering:
        published = published_figures(given, settings.covariances, settings.soft)
        steering = derived_figures(layout, settings.figures, published)
    rows = figures + layout.figures(steering)
    ruled = _rule_rows(layout, figures, settings)
    balanced, released = _balance(layout, rows, given | steering, settings, ruled)

    active, rounded = layout.active(settings.first_open), balanced.rounding.any()
    rounding = _by_account(rows, balanced.rounding, given | steering, np.nan) if rounded else {}
    gaps = review.rounding_gaps(layout, rounding, active) if rounded else []
    tolerance.enforce(gaps, BROKEN_BY_FIGURES)
    if ruled:
        gaps += rule_review.rounding_gaps(layout, ruled, balanced, rounding, tolerance)
        gaps += rule_review.remaining_gaps(layout, balanced, tolerance)
    gaps += review.remaining_gaps(layout, balanced.values, active, tolerance)
    series = _checked(layout.series(balanced.values, settings.first_open))
    kept = _by_account(rows, balanced.targets, given | {n: settings.figures[n] for n in steering})
    stated = {name: kept.get(name, own) for name, own in settings.figures.items() if name in series}
    stated = {name: without_soft(own, settings.soft.get(name)) for name, own in stated.items()}
    gaps += review.figure_gaps(layout, series, stated, is_open, tolerance)
    findings = (
        *review.gap_findings(gaps),
        *review.span_findings(layout),
        *review.unused_findings(layout, settings.figures),
        *review.sign_findings(layout, balanced.values),
        *review.frozen_findings(layout, figures, is_open, tolerance),
        *_moved_though_fixed(layout, balanced.values, released),
        *(rule_review.unapplied(ruled) if ruled else ()),
    )
    if ruled and settings.is_final:
        findings += tuple(rule_review.soft_misses(layout, ruled, balanced.values))
    return Reconciliation(settings.method, series, {}, kept, tuple(gaps), findings)


def _figures_to_keep(
    preliminary: Values, layout: Layout, settings: Settings
) -> dict[str, TimeSeries]:
    given = {}
    for name in layout.panel.names:
        if name in settings.figures:
            given[name] = settings.figures[name]
        elif settings.preserve_annual_totals and layout.panel.frequency != "A":
            given[name] = layout.roles[name].totals(preliminary[name])
    return given


def _rule_rows(layout: Layout, figures: Constraints, settings: Settings) -> RuleRows | None:
    """A steady ratio is that of the accounts once each meets its own figures."""
    if not layout.constraints:
        return None
    values = layout.panel.values
    if any(rule.over for rule in layout.constraints):
        values = balance(layout.panel, CRITERIA[settings.method], figures).values
    return RuleRows(layout, values, settings.first_open)


def _balance(
    layout: Layout, figures: Constraints, given: Values, settings: Settings, ruled: RuleRows | None
) -> tuple[Balanced, Mask]:
    """A fixed account's forecasts give way too, but only where those of the others cannot.

    The second result marks the periods of fixed accounts that were set free for that.
    """
    panel, criterion = layout.panel, CRITERIA[settings.method]
    others = layout.identities(settings.first_open) + layout.floors(settings.first_open)
    if ruled:
        others += ruled.constraints(soft_years=not settings.settled)
    fixed = np.array([layout.roles[name].fixed for name in panel.names])
    rows = with_uncertainty(figures, given, settings.covariances, settings.soft) + others
    own = {name: given[name] for name in given if layout.roles[name].fixed}
    released = ~published_periods(
        layout, published_figures(own, settings.covariances, settings.soft)
    )
    released &= fixed[:, None] & panel.present & layout.is_open(settings.first_open)
    try:
        balanced = balance(panel, criterion, rows)
        unmet = rows.matrix[np.flatnonzero(balanced.missed | (balanced.rounding != 0))]
        if not released[:, unmet.indices % panel.periods].any():
            return balanced, np.zeros_like(released)
    except ConflictError:
        if not (released.any() and (settings.steering or settings.covariances)):
            raise
    shares = dict.fromkeys(np.array(panel.names)[fixed].tolist(), LAST_TO_MOVE**-0.5)
    rows = with_uncertainty(figures, given, settings.covariances, settings.soft, shares) + others
    reliability = np.where(fixed, LAST_TO_MOVE, panel.reliability)
    panel = replace(panel, free=panel.free | released, reliability=reliability)
    return balance(panel, criterion, rows), released


def _by_account(
    figures: Constraints, numbers: Array, given: Values, missing: float | None = None
) -> dict[str, TimeSeries]:
    """One number for each figure. A figure that has no row keeps its value, or gets `missing`."""
    ends, found = np.searchsorted(figures.sources, np.arange(len(given) + 1)), {}
    for (name, own), first, end in zip(given.items(), ends, ends[1:], strict=False):
        values = own.values.copy() if missing is None else np.full(len(own), missing)
        values[figures.periods[first:end] - own.start] = numbers[first:end]
        found[name] = replace(own, values=values, name=name)
    return found


def _checked(series: dict[str, TimeSeries]) -> dict[str, TimeSeries]:
    for name, values in series.items():
        if not len(values):
            raise InputError(
                f"The account {name!r} cannot be derived, since the other accounts of its "
                "identity have no period in common. Extend them."
            )
    return series


def _moved_though_fixed(layout: Layout, values: Array, released: Mask) -> Iterator[Finding]:
    panel = layout.panel
    moved = released & (np.abs(values - panel.values) > _UNMOVED * np.abs(panel.values))
    for account in np.flatnonzero(moved.any(axis=1)):
        period = panel.series(values[account]).label(int(moved[account].argmax()))
        message = (
            f"The account {panel.names[account]!r} is fixed, but its estimates from {period} were "
            "moved. It has no published figure there, and the other accounts decide it."
        )
        yield Finding("fixed-forecast-moved", message, "info", period)
