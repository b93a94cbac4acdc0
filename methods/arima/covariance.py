"""The exact covariance of an ARMA process as a banded Cholesky factor (Ansley 1979).

Let u be the series w for its first p values and φ(B)w after them. The change has determinant 1,
and Var(u) = σ²LL′ has only max(p − 1, q) bands beside its diagonal. L⁻¹u are the innovations.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgesv, dpbtrf, dtbtrs

from ...core.errors import ModelError
from ...core.series import Array
from ..polynomials import apply, divide


@cache
def _folded_lags(p: int) -> NDArray[np.intp]:
    """Where φⱼ enters the equations Σⱼ φⱼ γ(|k − j|) = cₖ, as positions in their flat matrix."""
    k, j = np.indices((p + 1, p + 1))
    positions: NDArray[np.intp] = (k * (p + 1) + np.abs(k - j)).ravel()
    return positions


@cache
def _within_start(p: int, width: int) -> NDArray[np.bool_]:
    within: NDArray[np.bool_] = np.add.outer(np.arange(p), np.arange(width)) < p
    return within


def _first_columns(ar: Array, ma: Array, width: int) -> Array:
    """Cov(uₜ, uₜ₊ₗ) for t < p: w's autocovariance while t + l < p, then that of w and θ(B)a."""
    p, q = len(ar) - 1, len(ma) - 1
    cross = np.zeros(max(width, p + 1))
    cross[: q + 1] = np.correlate(ma, divide(ar, ma), "full")[q:]
    weights = np.empty((p + 1, p + 1))
    weights[:] = ar
    equations = np.bincount(_folded_lags(p), weights.ravel(), (p + 1) ** 2).reshape(p + 1, p + 1)
    own = np.zeros(len(cross))
    own[: p + 1] = dgesv(equations, cross[: p + 1])[2]
    return np.where(_within_start(p, width), own[:width], cross[:width])


class Factor:
    """L for `size` values. `band[l, t]` is L[t + l, t]."""

    __slots__ = ("ar", "band")

    def __init__(self, ar: Array, band: Array) -> None:
        self.ar, self.band = ar, band

    @classmethod
    def of(cls, ar: Array, ma: Array, size: int) -> "Factor":
        p, q = len(ar) - 1, len(ma) - 1
        width = max(p, q + 1)
        band = np.zeros((size, width))
        band[:, : q + 1] = np.correlate(ma, ma, "full")[q:]
        if p:
            band[:p] = _first_columns(ar, ma, width)[:size]
        lower, failed = dpbtrf(band.T, lower=1, overwrite_ab=1)
        if failed:
            raise ModelError(
                "The model's covariance is singular, since several of its roots lie on the unit "
                "circle. Lower its orders or its differences."
            )
        return cls(ar, lower)

    def log_determinant(self) -> float:
        return 2.0 * float(np.log(self.band[0]).sum())

    def whiten(self, values: Array) -> Array:
        """The standardised innovations of each column, which may be shorter than the factor."""
        if not values.size:
            return values
        p = len(self.ar) - 1
        if p:
            filtered = apply(self.ar, values.T).T
            values = values.copy(order="F")
            values[p:] = filtered
        whitened: Array = dtbtrs(self.band[:, : len(values)], values, uplo="L")[0]
        return whitened

    def whiten_transposed(self, values: Array) -> Array:
        """The transpose of `whiten`, so that the two in turn multiply by the inverse covariance."""
        solved: Array = dtbtrs(self.band[:, : len(values)], values, uplo="L", trans="T")[0]
        p = len(self.ar) - 1
        if not 0 < p < len(values):
            return solved
        result = solved.copy()
        for lag in np.flatnonzero(self.ar)[1:]:
            result[p - lag : len(values) - lag] += self.ar[lag] * solved[p:]
        return result

    def rows(self, first: int) -> tuple[Array, int]:
        """The rows of L from `first` on, dense, and the first column that they reach."""
        width, size = self.band.shape
        low = max(first - width + 1, 0)
        count = size - low
        # Read back in rows one shorter, each column of the band moves down to its diagonal.
        padded = np.zeros((count, count + width + 1))
        padded[:, :width] = self.band[:, low:].T
        columns = padded.ravel()[: count * (count + width)].reshape(count, count + width)
        return columns[:, first - low : count].T, low
