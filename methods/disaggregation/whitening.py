"""Generalised least squares on the benchmarks, for many values of ρ at once.

Each function takes `columns[v, i]`, the aggregates of variable v for the i-th ρ, and returns them
transformed so that their products are u′(CVC′)⁻¹v, together with ln |CVC′| for each ρ.
"""

import numpy as np
from scipy.linalg.lapack import dpttrf, dtbtrs

from ...core.series import Array
from .distribution import Criterion, Distributor, Whitener
from .problem import Benchmarks


def whiten_stationary(columns: Array, rhos: Array, benchmarks: Benchmarks) -> tuple[Array, Array]:
    """AR(1) errors.

    Their aggregates are ARMA(1,1), so each one less a multiple of the one before has a
    tridiagonal covariance. The systems for all ρ are laid end to end and factorised in one call.
    """
    count, width = benchmarks.windows.shape
    powers = rhos[:, None] ** np.arange(width)
    unit = benchmarks.weights[0] ** 2 / (1 - rhos[:, None] ** 2)
    pairs = 2.0 * np.arange(width, 0, -1)
    pairs[0] = width
    variance = unit * (powers @ pairs)[:, None]
    distances = np.diff(benchmarks.windows[:, 0])
    if count > 1 and distances.min() == distances.max():
        distances = distances[:1]
    reach = rhos[:, None] ** (distances - width + 1)
    covariance = unit * powers.sum(axis=1, keepdims=True) ** 2 * reach
    decay = reach * powers[:, -1:]
    diagonal, beside = np.empty((len(rhos), count)), np.zeros((len(rhos), count))
    diagonal[:, :1] = variance
    diagonal[:, 1:] = variance * (1 + decay**2) - 2 * decay * covariance
    beside[:, :-1] = covariance - decay * variance
    filtered = np.empty((len(columns), len(rhos), count))
    filtered[..., 0] = columns[..., 0]
    filtered[..., 1:] = columns[..., 1:] - decay * columns[..., :-1]
    pivots, below, _ = dpttrf(diagonal.ravel(), beside.ravel()[:-1])
    white = solve_recursion(below, filtered.reshape(len(columns), -1)) / np.sqrt(pivots)
    return white.reshape(filtered.shape), np.log(pivots).reshape(diagonal.shape).sum(axis=1)


def whiten_integrated(columns: Array, rhos: Array, benchmarks: Benchmarks) -> tuple[Array, Array]:
    """ARIMA(1,1,0) errors: the innovations of each column, once distributed."""
    length = int(benchmarks.windows[-1, -1]) + 1
    columns = np.broadcast_to(columns, (len(columns), len(rhos), len(benchmarks)))
    white, log_determinants = np.empty((len(columns), len(rhos), length)), np.empty(len(rhos))
    for i, rho in enumerate(rhos.tolist()):
        whitener = Whitener.integrated(rho)
        system = Distributor(Criterion(whitener), benchmarks, length)
        white[:, i] = whitener.innovations(system.adjustments(columns[:, i]))
        log_determinants[i] = system.log_determinant()
    return white, log_determinants


def solve_recursion(below: Array, rows: Array) -> Array:
    """For each row r, the y with y[t] = r[t] − below[t − 1]·y[t − 1]."""
    band = np.ones((2, rows.shape[1]), order="F")
    band[1, :-1] = below
    solution: Array = dtbtrs(band, rows.T, uplo="L", diag="U")[0]
    return solution.T
