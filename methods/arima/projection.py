"""Exact finite-sample forecasts, from the Cholesky factor of the sample and the future together."""

import numpy as np

from ...core.series import Array
from .covariance import Factor
from .model import Arima
from .polynomials import continue_recursion


def project(arima: Arima, levels: Array, steps: int) -> tuple[Array, Array]:
    """The forecasts of each column as the ARIMA process, and M such that their errors are σMε."""
    differenced = arima.difference(levels)
    size, width = differenced.shape
    factor = Factor(arima.ar_polynomial, arima.ma_polynomial, size + steps)
    rows, low = factor.rows(size)
    expected = rows[:, : size - low] @ factor.whiten(differenced)[low:]
    # The errors follow the same recursions as the forecasts, from a past of zeros.
    future = np.hstack([expected, rows[:, size - low :]])
    ar = arima.ar_polynomial
    unfiltered = min(max(len(ar) - 1 - size, 0), steps)
    if unfiltered < steps:
        past = np.vstack([_recent(differenced, len(ar), steps), future[:unfiltered]])
        future[unfiltered:] = continue_recursion(ar, past, future[unfiltered:])
    future = continue_recursion(arima.differencing, _recent(levels, arima.lost, steps), future)
    return future[:, :width], future[:, width:]


def _recent(values: Array, count: int, zero_columns: int) -> Array:
    recent = values[max(len(values) - count, 0) :]
    return np.hstack([recent, np.zeros((len(recent), zero_columns))])
