"""A test for a seasonal pattern that keeps its level on smooth series.

The changes are regressed on their own last two values and on one constant for each month or
quarter, and an F test asks whether the constants differ. The lags take up the smoothness of a trend
and the zigzag of differenced noise, which mislead tests that assume independent changes.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from ...core.findings import Finding
from ...core.series import Array, SeriesLike, as_time_series

LAGS = 2
FEWEST_YEARS = 3
RECENT_YEARS = 8
# Nominal: with the lags' coefficients estimated, false alarms are about ten times as common.
ALARM_LEVEL = 1e-4


def _evidence(values: Array, per_year: int) -> tuple[float, float]:
    """The p-value, and the standard deviation of the pattern in the changes (1 and 0 if untested).

    A pattern that is negligible beside the changes or the level counts as none, since the test
    would otherwise find the faint trace that every filter leaves in a smooth series.
    """
    if per_year == 1 or len(values) < FEWEST_YEARS * per_year:
        return 1.0, 0.0
    positive = not np.count_nonzero(values <= 0)
    unit = 1.0 if positive else float(np.nanmax(np.abs(values))) or 1.0
    scaled = np.log(values) if positive else values / unit
    changes = scaled[1:] - scaled[:-1]
    seasons = np.arange(len(changes)) % per_year
    known = np.isfinite(changes)
    if np.count_nonzero(known) < 2 * per_year + LAGS:
        return 1.0, 0.0
    changes = _clipped(changes, known, per_year)
    pattern, whole = _deviations(changes[known], seasons[known])
    if pattern <= max(0.2 * whole, 1e-4):
        return 1.0, 0.0
    columns = np.array([changes[lag : len(changes) - LAGS + lag] for lag in range(LAGS + 1)])
    rows = ~np.isnan(columns).any(axis=0)
    columns, seasons = columns[:, rows], seasons[LAGS:][rows]
    freedom = len(seasons) - per_year - LAGS
    if freedom < 3:
        return 1.0, 0.0
    means = np.array([_season_means(row, seasons, per_year) for row in columns])
    whitening = _whitening(columns - means)
    within = float(((whitening @ (columns - means)) ** 2).sum())
    between = float((whitening @ means).var()) * len(seasons)
    ratio = between / (per_year - 1) / max(within / freedom, 1e-12 * pattern**2)
    return float(fdtrc(per_year - 1, freedom, ratio)), pattern * unit


def residual_seasonality(x: SeriesLike, what: str = "the series") -> Finding | None:
    """A finding if a series that should be free of seasonality has some, overall or of late.

    `what` names the series in the message. Annual series and those under three years pass.
    """
    series = as_time_series(x).trimmed()
    recent = RECENT_YEARS * series.per_year
    for first in (0, len(series) - recent) if len(series) > 1.5 * recent else (0,):
        values = series.values[first:]
        p_value, size = _evidence(values, series.per_year)
        if p_value < ALARM_LEVEL:
            amount = f"{size:.3g}" if (values <= 0).any() else f"{size:.2%}"
            return Finding(
                "residual-seasonality",
                f"Seasonality is left in {what} from {series.label(first)} on: a pattern of about "
                f"{amount} a period (p = {p_value:.1g}). Use a seasonal model, or a lower NVR.",
            )
    return None


def _clipped(changes: Array, known: NDArray[np.bool_], per_year: int) -> Array:
    """The changes with the wildest pulled in, though never a share that one season could fill."""
    ordered = changes[known]
    ordered.sort()
    cut = len(ordered) // (2 * per_year + 4)
    low, high = ordered.item(cut), ordered.item(-1 - cut)
    margin = (high - low) / 4
    clipped: Array = np.minimum(np.maximum(changes, low - margin), high + margin)
    return clipped


def _deviations(values: Array, seasons: NDArray[np.intp]) -> tuple[float, float]:
    """The standard deviations of the values' seasonal means, and of the values."""
    count = len(values)
    centred = values - values.sum() / count
    sums = np.bincount(seasons, centred)
    between = sums.dot(sums / np.maximum(np.bincount(seasons), 1))
    return math.sqrt(between / count), math.sqrt(centred.dot(centred) / count)


def _season_means(values: Array, seasons: NDArray[np.intp], per_year: int) -> Array:
    """The mean of each value's season."""
    counts = np.maximum(np.bincount(seasons, minlength=per_year), 1)
    means: Array = (np.bincount(seasons, values, per_year) / counts)[seasons]
    return means


def _whitening(columns: Array) -> Array:
    """The weights that leave the residual of the last row, regressed on the others."""
    moments = columns @ columns.T
    # The changes are relative to the level, so this ridge keeps the fit off mere rounding.
    ridge = (1e-12 * moments.trace() + 1e-20) * np.eye(LAGS)
    return np.append(-np.linalg.solve(moments[:-1, :-1] + ridge, moments[:-1, -1]), 1.0)
