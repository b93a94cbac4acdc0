"""The variance of each period's error once the benchmarks are known, in linear time.

Errors that leave every benchmark unchanged are z = Bw, where each column of B moves a unit from
one period to the next in the same year, or moves a period that no benchmark covers. Their
covariance is B(B′D′DB)⁻¹B′. Its diagonal needs only the band of that inverse, which follows from
the banded Cholesky factor (Takahashi, Fagan and Chen 1973).
"""

import numpy as np
from scipy.linalg import cholesky_banded

from ...core.series import Array
from .distribution import Whitener
from .problem import Benchmarks


def conditional_variances(whitener: Whitener, benchmarks: Benchmarks, length: int) -> Array:
    """The diagonal of V − VC′(CVC′)⁻¹CV, for V = (D′D)⁻¹."""
    # Column t of B has own[t] in row t and −passed[t] in row t + 1.
    own, passed = np.ones(length), np.zeros(length)
    own[benchmarks.windows[:, -1]] = 0.0
    passed[benchmarks.windows[:, :-1]] = 1.0
    factor = cholesky_banded(_projected(whitener, own, passed), lower=True, check_finite=False)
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
    """The first two diagonals of (LL′)⁻¹, for a factor with at most three subdiagonals."""
    columns = np.zeros((4, factor.shape[1]))
    columns[0] = factor[0] ** -2.0
    columns[1 : len(factor)] = -factor[1:] / factor[0]
    diagonal, next_to = [], []
    # sij is the element of the inverse i rows and j columns past the current period.
    s11 = s12 = s13 = s22 = s23 = s33 = 0.0
    for pivot, l1, l2, l3 in zip(*columns[:, ::-1].tolist(), strict=True):
        s01 = l1 * s11 + l2 * s12 + l3 * s13
        s02 = l1 * s12 + l2 * s22 + l3 * s23
        s03 = l1 * s13 + l2 * s23 + l3 * s33
        s00 = pivot + l1 * s01 + l2 * s02 + l3 * s03
        diagonal.append(s00)
        next_to.append(s01)
        s11, s12, s13, s22, s23, s33 = s00, s01, s02, s11, s12, s22
    return np.array(diagonal[::-1]), np.array(next_to[::-1])
