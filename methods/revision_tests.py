"""Tests on revisions: of bias, and of news and noise (Mankiw and Shapiro, 1986).

A revision that is news cannot be foreseen from the first estimate. One that is noise, an error of
measurement, is unrelated to the latest estimate. Each is tested by regressing the revisions on that
estimate. Revisions to neighbouring periods are correlated, so standard errors are those of Newey
and West (1987).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from ..core.series import Array

# Differences below this many percentage points are rounding, and are not tested.
_ROUNDING = 1e-9
_FEWEST_FOR_A_SLOPE = 8


class Coefficient(NamedTuple):
    value: float | None = None
    t_statistic: float | None = None
    p_value: float | None = None


def bias(revisions: Array) -> Coefficient:
    """The mean revision, tested against zero."""
    return _last_coefficient(revisions, np.ones((len(revisions), 1)))


def slope(revisions: Array, estimates: Array) -> Coefficient:
    """Of the revisions on the estimates and a constant, tested against zero."""
    if len(revisions) < _FEWEST_FOR_A_SLOPE or np.ptp(estimates) <= _ROUNDING:
        return Coefficient()
    return _last_coefficient(revisions, np.column_stack([np.ones(len(estimates)), estimates]))


def _last_coefficient(revisions: Array, regressors: Array) -> Coefficient:
    count, freedom = len(revisions), len(revisions) - regressors.shape[1]
    weights = np.linalg.pinv(regressors)
    coefficients = weights @ revisions
    residuals, value = revisions - regressors @ coefficients, float(coefficients[-1])
    if freedom < 2 or np.abs(residuals).max() <= _ROUNDING:
        return Coefficient(value)
    scores, lags = weights[-1] * residuals, min(int(4 * (count / 100) ** (2 / 9)), count - 1)
    variance = scores @ scores + 2 * sum(
        (1 - lag / (lags + 1)) * (scores[lag:] @ scores[:-lag]) for lag in range(1, lags + 1)
    )
    t = float(value / np.sqrt(variance * count / freedom))
    return Coefficient(value, t, float(2 * stdtr(freedom, -abs(t))))
