"""The partial fractions of a pseudo-spectrum, and the least value of each."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from ...core.series import Array
from ..polynomials import eigenvalues, product
from .factorisation import gain_near_zero, power_series
from .spectra import gain_at, plus, significant, spectrum_at, squared, times_cosine, two_sided

_GRID = np.arccos(np.linspace(-1, 1, 24))


def partial_fractions(
    numerator: Array, polynomials: Mapping[str, Array]
) -> dict[str, tuple[Array, float]]:
    """Each fraction's numerator, with a bound on the rounding error in its values.

    The last fraction is left improper. Apart, it and the quotient would both be huge and of
    opposite sign whenever an AR coefficient is near zero.
    """
    degrees = {name: len(polynomial) - 1 for name, polynomial in polynomials.items()}
    size = max(len(numerator), sum(degrees.values()) + 1)
    last = list(polynomials)[-1]
    counts = {**degrees, last: degrees[last] + size - sum(degrees.values())}
    denominators = tuple(tuple(polynomial.tolist()) for polynomial in polynomials.values())
    system, inverse = _equations(denominators, tuple(counts.values()))
    target = plus(np.zeros(size), numerator)
    solution = inverse.dot(target)
    solution += inverse.dot(target - system.dot(solution))
    sizes = np.abs(system).dot(np.abs(solution)) + np.abs(target)
    errors = (1e-15 * np.abs(inverse).dot(sizes)).tolist()
    ends = accumulate(counts.values())
    return {
        name: (solution[end - count : end], sum(errors[end - count : end]))
        for (name, count), end in zip(counts.items(), ends, strict=True)
        if count
    }


@lru_cache(maxsize=32)
def _equations(
    denominators: tuple[tuple[float, ...], ...], counts: tuple[int, ...]
) -> tuple[Array, Array]:
    """The matrix that adds the fractions up, and its inverse. Neither depends on the MA terms."""
    size = sum(counts)
    blocks, lag = [], np.arange(size)[:, None]
    for own, count in enumerate(counts):
        others = product(np.array(other) for at, other in enumerate(denominators) if at != own)
        spectrum, term = plus(np.zeros(2 * size), squared(others)), np.arange(count)
        blocks.append(spectrum[np.abs(lag - term)] + (term > 0) * spectrum[lag + term])
    system = np.concatenate(blocks, axis=1)
    return system, np.linalg.inv(system)


def least_value(
    fraction: Array, polynomial: Array, unit_poly: Array, rounding: float
) -> tuple[float, float]:
    """The minimum of a fraction over frequency, and where it lies.

    Where an MA root cancels a unit root the fraction is 0/0, and rounding could pass for a plunge
    to minus infinity. So a value beside a unit root must be the least by more than its rounding.
    """
    frequencies = np.append(np.arccos(_turning_points(fraction, squared(polynomial))), _GRID)
    gains = np.maximum(gain_at(polynomial, frequencies), 1e-200)
    values = spectrum_at(fraction, frequencies)
    units = gains if unit_poly is polynomial else gain_at(unit_poly, frequencies)
    best = int(((values + rounding * (units < 1e-3)) / gains).argmin())
    return float(values[best] / gains[best]), float(frequencies[best])


def least_near_zero(fraction: Array, polynomial: Array, near_zero: Array) -> tuple[float, float]:
    """The same at the lowest frequencies, for a trend whose numerator is lost in rounding there."""
    top = power_series(fraction, near_zero)
    bottom = gain_near_zero(polynomial, len(polynomial) - 1)
    bottom[: len(near_zero)] = 0.0
    top_slope, bottom_slope = (np.arange(len(terms)) * terms for terms in (top, bottom))
    slope = np.convolve(top_slope, bottom) - np.convolve(top, bottom_slope)
    candidates = np.clip(np.append(polyroots(slope[len(near_zero) :]).real, 0.0), 1e-14, 0.1)
    values = polyval(candidates, top) / polyval(candidates, bottom)
    return float(values.min()), float(2 * np.arcsin(np.sqrt(candidates[values.argmin()]) / 2))


def _turning_points(numerator: Array, denominator: Array) -> Array:
    """The cosines of the frequencies at which a ratio of spectra may turn.

    Its derivative has the sign of Σ sₖ sin kω, which is sin ω times a series of Chebyshev
    polynomials of the second kind. The roots of that are the eigenvalues of its comrade matrix.
    """
    top, bottom = two_sided(numerator), two_sided(denominator)
    top_slope = np.arange(1.0 - len(numerator), len(numerator)) * top
    bottom_slope = np.arange(1.0 - len(denominator), len(denominator)) * bottom
    sines = np.convolve(top_slope, bottom) - np.convolve(top, bottom_slope)
    sines = significant(sines[len(sines) // 2 + 1 :])
    degree = max(len(sines) - 1, 0)
    if not degree:
        return np.zeros(0)
    comrade = times_cosine(degree)
    comrade[-1] -= sines[:degree] / (2 * sines[degree])
    cosines: Array = np.minimum(np.maximum(eigenvalues(comrade).real, -1.0), 1.0)
    return cosines
