"""How firmly the annual figures of a system bind."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...core.errors import InputError
from ...core.series import Array, TimeSeries
from ..balancing import Constraints, Mask
from ..forecasting.factors import covariance_factor
from .layout import Layout, Values

# Exact growth must hold on the published figure before it, so that figure takes up rounding only
# where no other can: with the square of this share of its usual weight.
_SPARED = 1e-4


def with_uncertainty(
    figures: Constraints,
    given: Values,
    covariances: Mapping[str, ArrayLike],
    soft: Values,
    shares: Mapping[str, float] | None = None,
) -> Constraints:
    """Every figure may take up rounding, and an account's last ones may have a covariance.

    `soft` has the standard deviations of published figures that may move. `shares` multiplies the
    errors of some accounts.
    """
    rounding, width = np.ones(len(figures.lower)), 0
    nothing = np.empty(0, dtype=np.intp)
    entries, rows, columns = [np.empty(0)], [nothing], [nothing]
    ends = np.searchsorted(figures.sources, np.arange(len(figures.origins) + 1))
    for origin, first, end in zip(figures.origins, ends, ends[1:], strict=False):
        if (name := origin.series) in covariances:
            factor = _checked_factor(name, covariances[name], len(given[name]))
            own, rank = np.arange(first, end), factor.shape[1]
            steps = figures.periods[own] - (given[name].end + 1 - len(factor))
            if rank < len(factor):
                rounding[own[steps == -1]] = _SPARED
            entries.append(factor[steps[steps >= 0]].ravel() * (shares or {}).get(name, 1.0))
            rows.append(own[steps >= 0].repeat(rank))
            columns.append(np.tile(width + np.arange(rank), np.count_nonzero(steps >= 0)))
            width += rank
        if name in soft:
            own = np.arange(first, end)
            errors = np.array([soft[name].at(period) for period in figures.periods[own].tolist()])
            entries.append(errors[errors > 0] * (shares or {}).get(name, 1.0))
            rows.append(own[errors > 0])
            columns.append(width + np.arange(len(rows[-1])))
            width += len(rows[-1])
    places = np.concatenate(rows), np.concatenate(columns)
    noise = sparse.csr_array((np.concatenate(entries), places), shape=(len(rounding), width))
    return replace(figures, noise=noise, rounding=rounding)


def without_soft(figures: TimeSeries, errors: TimeSeries | None) -> TimeSeries:
    if errors is None:
        return figures
    is_soft = errors.window(figures.start, figures.end).values > 0
    return figures.with_values(np.where(is_soft, np.nan, figures.values))


def published_figures(
    given: Values, covariances: Mapping[str, ArrayLike], soft: Values
) -> dict[str, TimeSeries]:
    """Each account's figures without the soft ones, and the last ones, which are forecasts."""
    published = {name: without_soft(own, soft.get(name)) for name, own in given.items()}
    for name in given.keys() & covariances.keys():
        forecasts = len(np.atleast_1d(covariances[name]))
        published[name] = published[name].window(given[name].start, given[name].end - forecasts)
    return published


def published_periods(layout: Layout, published: Values) -> Mask:
    """The cells that are observed, or that lie in a year with a published figure."""
    frequency = layout.panel.frequency
    cells = ~np.isnan(
        layout.stacked(
            {name: layout.roles[name].spread(own, frequency) for name, own in published.items()}
        )
    )
    for account, name in enumerate(layout.panel.names):
        if (last := layout.roles[name].observed_through) is not None:
            cells[account] |= layout.ordinals <= last
    return cells


def derived_figures(layout: Layout, given: Values, published: Values) -> dict[str, TimeSeries]:
    """The figures of derived accounts that bind: those for which a part has none of its own.

    If a derived account has a figure beyond those of any estimated account, all its figures bind.
    """
    frequency, found = layout.panel.frequency, {}
    lacking = abs(layout.parts) @ (1.0 * ~published_periods(layout, published))
    last_of_all = min(
        (layout.roles[name].spread(own, frequency).end for name, own in published.items()),
        default=0,
    )
    for name in (name for name in layout.equations.derived if name in given):
        figures, role = given[name], layout.roles[name]
        if role.spread(figures, frequency).end <= last_of_all:
            periods = layout.panel.series(lacking[layout.position[name]]).earlier(role.offset)
            needed = periods.aggregate(figures.frequency, "sum").window(figures.start, figures.end)
            figures = figures.with_values(np.where(needed.values > 0, figures.values, np.nan))
        if len(figures.trimmed()):
            found[name] = figures
    return found


def _checked_factor(name: str, given: ArrayLike, count: int) -> Array:
    problem = InputError(
        f"`annual_covariance` for {name!r} must be the variances, or the covariance matrix, of "
        f"the last of its {count} annual figures."
    )
    try:
        covariance = np.atleast_1d(np.asarray(given, dtype=np.float64))
    except (TypeError, ValueError):
        raise problem from None
    if covariance.ndim == 1:
        covariance = np.diag(covariance)
    size = len(covariance)
    if covariance.shape != (size, size) or size > count or not np.isfinite(covariance).all():
        raise problem
    factor = covariance_factor(covariance, 1e-11)
    if factor is None:
        raise problem
    return factor
