"""The variance of each period's error once the benchmarks are known, in linear time.

Errors that leave every benchmark unchanged are z = Bw, where each column of B moves a unit from
one period to the next in the same year, or moves a period that no benchmark covers. Their
covariance is B(B′D′DB)⁻¹B′. Its diagonal needs only the band of that inverse, which follows from
the banded Cholesky factor (Takahashi, Fagan and Chen 1973).
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpbtrf, dtbtrs

from ...core.errors import ModelError
from ...core.series import Array
from .distribution import Whitener
from .problem import Benchmarks


def conditional_variances(whitener: Whitener, benchmarks: Benchmarks, length: int) -> Array:
    """The diagonal of V − VC′(CVC′)⁻¹CV, for V = (D′D)⁻¹."""
    # Column t of B has own[t] in row t and −passed[t] in row t + 1.
    own, passed = np.ones(length), np.zeros(length)
    own[benchmarks.windows[:, -1]] = 0.0
    passed[benchmarks.windows[:, :-1]] = 1.0
    factor, failed = dpbtrf(_projected(whitener, own, passed), lower=1)
    if failed:
        raise ModelError("The standard errors cannot be computed. Use a rho further from 1.")
    diagonal, next_to = _inverse_band(factor)
    variances = own * diagonal
    variances[1:] += passed[:-1] * (diagonal[:-1] - 2 * own[1:] * next_to[:-1])
    return np.maximum(variances, 0.0)


def _projected(whitener: Whitener, own: Array, passed: Array) -> Array:
    """B′D′DB by diagonals, with a one on the diagonal for each empty column of B."""
    length, order = len(own), len(whitener.taps)
    precision = np.zeros((order + 2, length + 1))
    precision[:order, :length] = whitener.precision(length)
    padding = np.zeros(order)
    later_own, later_passed = np.concatenate([own, padding]), np.concatenate([passed, padding])
    bands = np.empty((order + 1, length))
    for lag in range(order + 1):
        below = precision[lag - 1, 1:] if lag else precision[1, :-1]
        onto_own = own * precision[lag, :-1] - passed * below
        onto_passed = own * precision[lag + 1, :-1] - passed * precision[lag, 1:]
        later = slice(lag, lag + length)
        bands[lag] = onto_own * later_own[later] - onto_passed * later_passed[later]
    bands[0] += 1.0 - own
    return bands


def _inverse_band(factor: Array) -> tuple[Array, Array]:
    """The first two diagonals of S = (LL′)⁻¹.

    Within the band, S[t, t + j] + Σᵢ (L[t + i, t] / L[t, t])·S[t + i, t + j] is 1 / L[t, t]² for
    j = 0 and otherwise zero. With S laid out row by row, that is one triangular banded system.
    """
    width, length = factor.shape
    lags, entries, distances = _recursion(width)
    ratios = factor / factor[0]
    for lag in range(1, width):
        ratios[lag, max(length - lag, 0) :] = 0.0
    band = np.zeros((length, width, width * (width - 1) + 1))
    band[:, entries, distances] = ratios[lags].T
    right = np.zeros((length, width))
    right[:, 0] = factor[0] ** -2.0
    stored = band.reshape(length * width, -1).T
    inverse = dtbtrs(stored, right.ravel(), uplo="L", trans="T", diag="U")[0]
    return inverse[::width], inverse[1::width]


@cache
def _recursion(width: int) -> tuple[NDArray[np.intp], ...]:
    """Each pair of i and j, and how far on from S[t, t + j] its term S[t + i, t + j] is kept."""
    i, j = np.mgrid[1:width, :width].reshape(2, -1)
    return i, j, width * np.minimum(i, j) + np.abs(i - j) - j
