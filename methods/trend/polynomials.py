"""Lag polynomials, and the filters and spectra that they define.

A polynomial holds its coefficients in rising powers of B. Autocovariances g₀, g₁, … stand for the
spectrum g₀ + 2·Σ gₖ cos kω, which is a Chebyshev series in cos ω. Filters act along the last axis,
so one call serves a single series or a stack of them.
"""

from collections.abc import Iterable
from functools import reduce

import numpy as np
from scipy.linalg.lapack import dtbtrs

from ...core.series import Array

ONE: Array = np.ones(1)
ONE.flags.writeable = False


def product(polynomials: Iterable[Array]) -> Array:
    factors = [factor for factor in polynomials if len(factor) > 1 or factor[0] != 1]
    return reduce(np.convolve, factors) if factors else ONE


def squared(polynomial: Array) -> Array:
    """The autocovariances of white noise of unit variance passed through a polynomial."""
    return np.correlate(polynomial, polynomial, "full")[len(polynomial) - 1 :]


def two_sided(autocovariances: Array) -> Array:
    return np.concatenate([autocovariances[:0:-1], autocovariances])


def times(first: Array, second: Array) -> Array:
    """The product of two spectra."""
    if len(first) == 1 or len(second) == 1:
        return first * second
    return np.convolve(two_sided(first), two_sided(second))[len(first) + len(second) - 2 :]


def plus(first: Array, second: Array) -> Array:
    """The sum of two spectra."""
    total = np.zeros(max(len(first), len(second)))
    total[: len(first)] = first
    total[: len(second)] += second
    return total


def spectrum_at(autocovariances: Array, frequencies: Array) -> Array:
    cosines = np.cos(np.multiply.outer(frequencies, np.arange(len(autocovariances))))
    values: Array = 2 * cosines @ autocovariances - autocovariances[0]
    return values


def gain_at(polynomial: Array, frequencies: Array) -> Array:
    """The squared gain, taken from the polynomial itself so that it stays exact near a root."""
    angles = np.multiply.outer(frequencies, np.arange(len(polynomial)))
    gain: Array = (np.cos(angles) @ polynomial) ** 2 + (np.sin(angles) @ polynomial) ** 2
    return gain


def convolve(polynomial: Array, values: Array) -> Array:
    """The full convolution, which takes the values outside the span as zero."""
    if len(polynomial) == 1:
        scaled: Array = polynomial[0] * values
        return scaled
    padded = np.zeros((*values.shape[:-1], values.shape[-1] + len(polynomial) - 1))
    padded[..., : values.shape[-1]] = values
    return np.convolve(padded.ravel(), polynomial)[: padded.size].reshape(padded.shape)


def difference(polynomial: Array, values: Array) -> Array:
    """The filtered values for the periods in which every lag is at hand."""
    return convolve(polynomial, values)[..., len(polynomial) - 1 : values.shape[-1]]


def spread(polynomial: Array, values: Array) -> Array:
    """The transpose of `difference`."""
    return convolve(polynomial[::-1], values)


def recurse(polynomial: Array, values: Array) -> Array:
    """The inverse filter, started from zeros."""
    if len(polynomial) == 1 or not values.size:
        return values
    band = np.tile(polynomial, (values.shape[-1], 1)).T
    solved: Array = dtbtrs(band, values.T, uplo="L")[0].T
    return solved


def gram_band(polynomial: Array, length: int, width: int) -> Array:
    """The lower band of D′D, where D is the matrix of `difference` on `length` periods."""
    band = np.zeros((width, length))
    degree = len(polynomial) - 1
    rows, backwards = np.ones(length - degree), polynomial[::-1]
    for lag in range(degree + 1 if len(rows) else 0):
        pairs = backwards[lag:] * backwards[: degree + 1 - lag]
        band[lag, : length - lag] = np.convolve(rows, pairs)
    return band
