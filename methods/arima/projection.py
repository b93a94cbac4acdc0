"""Exact finite-sample forecasts, from the Cholesky factor of the sample and the future together."""

import numpy as np

from ...core.series import Array
from ..polynomials import apply, divide
from .covariance import Factor
from .model import Arima


def project(
    arima: Arima, factor: Factor, levels: Array, *, errors: bool = False
) -> tuple[Array, Array]:
    """The forecasts of each column as the ARIMA process, as far as the factor reaches.

    With `errors`, the second result is M such that the forecasts' errors are σMε.
    """
    differenced = arima.difference(levels)
    size, width = differenced.shape
    rows, low = factor.rows(size)
    future = rows[:, : size - low].dot(factor.whiten(differenced)[low:])
    if errors:
        # They follow the same recursions as the forecasts, from a past of zeros.
        future = np.concatenate([future, rows[:, size - low :]], axis=1)
    ar = arima.ar_polynomial
    unfiltered = max(len(ar) - 1 - size, 0)
    if len(ar) > 1 and unfiltered < len(future):
        past = differenced
        if unfiltered:
            past = np.vstack(
                [np.pad(past, [(0, 0), (0, future.shape[1] - width)]), future[:unfiltered]]
            )
        future[unfiltered:] = continue_recursion(ar, past, future[unfiltered:])
    future = continue_recursion(arima.differencing, levels, future)
    return future[:, :width], future[:, width:]


def continue_recursion(polynomial: Array, past: Array, inputs: Array) -> Array:
    """The rows after `past` of the x that satisfies polynomial(B)·x = inputs.

    Where `past` has fewer columns than `inputs`, the others have a past of zeros.
    """
    degree, width = len(polynomial) - 1, past.shape[1]
    known = np.zeros((width, degree + len(inputs)))
    known[:, :degree] = past[len(past) - degree :].T
    rest = inputs.T.copy()
    rest[:width] -= apply(polynomial, known)
    return divide(polynomial, rest).T
