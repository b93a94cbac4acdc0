"""The spectra that lag polynomials define.

Autocovariances g₀, g₁, … stand for the spectrum g₀ + 2·Σ gₖ cos kω, a Chebyshev series in cos ω.
"""

import numpy as np

from ...core.series import Array
from ..polynomials import ONE


def times_cosine(size: int) -> Array:
    """The matrix that multiplies a Chebyshev series by cos ω, but for its first and last terms."""
    flat = np.zeros(size * size)
    flat[1 :: size + 1] = flat[size :: size + 1] = 0.5
    return flat.reshape(size, size)


def significant(terms: Array) -> Array:
    """Without the last terms, as far as they are mere rounding."""
    sizes = np.abs(terms).tolist()
    least = 1e-14 * max(sizes, default=0.0)
    while sizes and sizes[-1] <= least:
        sizes.pop()
    return terms[: len(sizes)]


def squared(polynomial: Array) -> Array:
    """The autocovariances of white noise of unit variance passed through a polynomial."""
    if polynomial is ONE:
        return ONE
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
    if len(first) == len(second):
        return first + second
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
    waves = np.exp(np.multiply.outer(frequencies, 1j * np.arange(len(polynomial))))
    gain: Array = np.abs(waves @ polynomial) ** 2
    return gain
