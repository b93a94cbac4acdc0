"""A subset autoregression by least squares, with its lags chosen by AIC."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...core.series import Array

Mask = NDArray[np.bool_]
LARGEST_ROOT = 0.9999


def choose_lags(values: Array, observed: Mask, max_lag: int) -> tuple[int, ...]:
    """The best full order, and then one lag fewer at a time for as long as the AIC falls.

    Every candidate is judged on the same periods: the `observed` ones after the first `max_lag`.
    """
    moments, count = _moments(values, observed, max_lag)
    if count <= 2 * max_lag or not max_lag:
        return choose_lags(values, observed, max_lag - 1) if max_lag else ()
    gains = np.linalg.solve(np.linalg.cholesky(moments[1:, 1:]), moments[1:, 0]) ** 2
    sums = np.maximum(moments[0, 0] - np.append(0.0, np.cumsum(gains)), 1e-14 * moments[0, 0])
    order = int(np.argmin(count * np.log(sums) + 2 * np.arange(max_lag + 1)))
    lags, total = list(range(1, order + 1)), sums[order]
    while lags:
        inverse = np.linalg.inv(moments[np.ix_(lags, lags)])
        losses = (inverse @ moments[lags, 0]) ** 2 / np.diag(inverse)
        weakest = int(np.argmin(losses))
        if count * np.log1p(losses[weakest] / total) >= 2:
            break
        total += losses[weakest]
        del lags[weakest]
    return tuple(lags)


def estimate_ar(values: Array, observed: Mask, lags: Sequence[int]) -> Array:
    """The coefficients at these lags, with Box-Jenkins signs."""
    moments = _moments(values, observed, max(lags, default=0))[0]
    chosen = np.array(lags, dtype=int)
    return np.linalg.solve(moments[np.ix_(chosen, chosen)], moments[chosen, 0])


def ar_polynomial(lags: Sequence[int], coefficients: Sequence[float] | Array) -> Array:
    polynomial = np.zeros(max(lags, default=0) + 1)
    polynomial[[0, *lags]] = [1.0, *np.negative(coefficients)]
    return polynomial


def damped(lags: Sequence[int], coefficients: Array) -> tuple[Array, float]:
    """The coefficients with all roots pulled in alike if one is explosive, and the largest root."""
    largest = float(np.abs(np.roots(ar_polynomial(lags, coefficients))).max(initial=0.0))
    factor = LARGEST_ROOT / max(largest, LARGEST_ROOT)
    return coefficients * factor ** np.array(lags, dtype=float), largest


def _moments(values: Array, observed: Mask, max_lag: int) -> tuple[Array, int]:
    """Cross products of lags 0 to `max_lag`. A slight ridge copes with an exact cycle."""
    rows = sliding_window_view(values, max_lag + 1)[observed[max_lag:]][:, ::-1]
    moments = rows.T @ rows
    return moments + (1e-11 * moments.max() + 1e-300) * np.eye(max_lag + 1), len(rows)
