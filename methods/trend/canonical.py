"""The canonical decomposition of an ARIMA model (Burman 1980; Hillmer and Tiao 1982).

The AR roots are shared among trend, seasonal and transitory by their frequency. Partial fractions
then split the pseudo-spectrum, and each component gives its least value to the irregular. If those
values sum to less than zero, the model has no admissible decomposition.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...core.series import Array
from .models import ComponentModel, white_noise
from .polynomials import gain_at, plus, product, spectrum_at, squared, two_sided

# The defaults of SEATS: a weaker root is transitory, and a root this near a frequency is on it.
SMALLEST_MODULUS = 0.5
NEAR = np.radians(2)
_GRID = np.linspace(-1, 1, 24)

Coefficients = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The component models and the model of their sum, in units of the ARIMA's `sigma2`.

    `shortfall` is how far the irregular variance falls below zero under the usual root rules.
    If it does, the weak roots may have been `regrouped`, and `added_noise` is the variance of the
    white noise that the model needs on top of that.
    """

    parts: Mapping[str, ComponentModel]
    whole: ComponentModel
    shortfall: float = 0.0
    regrouped: bool = False
    added_noise: float = 0.0


@lru_cache(maxsize=64)
def decompose(
    ar: Coefficients, sar: Coefficients, ma_poly: Coefficients, d: int, seasonal_d: int, period: int
) -> Decomposition:
    """The decomposition of the model, or of the nearest one that has any.

    `ar` and `sar` have Box-Jenkins signs; `ma_poly` is the whole MA polynomial. An inadmissible
    model is first tried unchanged, with weak roots placed by their frequency alone. Failing that it
    gains the least white noise that will do: no smaller change to its spectrum can be enough.
    """
    units = {
        "trend": product([np.array([1.0, -1.0])] * (d + seasonal_d)),
        "seasonal": product([np.ones(period)] * seasonal_d),
        "transitory": np.ones(1),
    }
    roots = _inverse_roots(ar, sar, period)
    numerator = squared(np.trim_zeros(np.array(ma_poly), "b"))
    homes = [_home(root, period, SMALLEST_MODULUS) for root in roots]
    parts, whole, noise = _split(numerator, units, roots, homes)
    shortfall, regrouped = max(-noise, 0.0), False
    other_homes = [_home(root, period, 0.0) for root in roots]
    if shortfall and other_homes != homes:
        second = _split(numerator, units, roots, other_homes)
        if second[2] > noise:
            (parts, whole, noise), regrouped = second, True
    added = max(-noise, 0.0)
    parts["irregular"] = white_noise(max(noise, 0.0))
    whole = whole + white_noise(added) if added else whole
    return Decomposition(parts, whole, shortfall, regrouped, added)


def _inverse_roots(ar: Coefficients, sar: Coefficients, period: int) -> list[complex]:
    """One of each conjugate pair, and the real ones with an imaginary part of exactly zero."""
    regular, yearly = (
        np.roots(np.trim_zeros(np.append(1.0, np.negative(side)), "b")).astype(complex)
        if any(side)
        else np.zeros(0, complex)
        for side in (ar, sar)
    )
    turns = np.exp(2j * np.pi * np.arange(period) / period)
    roots = np.append(regular, np.outer(yearly ** (1 / period), turns))
    roots.imag[np.abs(roots.imag) < 1e-12 * np.abs(roots)] = 0.0
    return [complex(root) for root in roots if root.imag >= 0]


def _home(root: complex, period: int, smallest_modulus: float) -> str:
    angle, step = abs(np.angle(root)), 2 * np.pi / period
    harmonic = round(angle / step)
    if abs(root) < smallest_modulus - 1e-12 or abs(angle - harmonic * step) > NEAR:
        return "transitory"
    return "seasonal" if harmonic else "trend"


def _factor(root: complex) -> Array:
    return np.array([1, -2 * root.real, abs(root) ** 2] if root.imag else [1, -root.real])


def _split(
    numerator: Array, units: Mapping[str, Array], roots: list[complex], homes: list[str]
) -> tuple[dict[str, ComponentModel], ComponentModel, float]:
    """The canonical components, the whole model, and the variance left for the irregular."""
    stationary = {
        name: product(_factor(r) for r, home in zip(roots, homes, strict=True) if home == name)
        for name in units
    }
    polynomials = {name: np.convolve(units[name], stationary[name]) for name in units}
    parts, noise = {}, 0.0
    for name, (fraction, rounding) in _partial_fractions(numerator, polynomials).items():
        if len(fraction) == len(polynomials[name]) == 1:
            noise += float(fraction[0])
            continue
        least, touches = _least_value(fraction, polynomials[name], rounding)
        canonical = plus(fraction, -least * squared(polynomials[name]))
        if canonical[0] <= rounding:
            canonical = np.zeros(1)
        parts[name] = ComponentModel(canonical, units[name], stationary[name], touches)
        noise += least
    whole = ComponentModel(numerator, product(units.values()), product(stationary.values()))
    return parts, whole, 0.0 if -1e-9 < noise < 0 else noise


def _partial_fractions(
    numerator: Array, polynomials: Mapping[str, Array]
) -> dict[str, tuple[Array, float]]:
    """Each fraction's numerator, with a bound on the rounding error in its values.

    The transitory's fraction is left improper. Apart, it and the quotient would both be huge and of
    opposite sign whenever an AR coefficient is near zero.
    """
    degrees = {name: len(polynomial) - 1 for name, polynomial in polynomials.items()}
    size = max(len(numerator), sum(degrees.values()) + 1)
    counts = {**degrees, "transitory": size - degrees["trend"] - degrees["seasonal"]}
    blocks = []
    for name, count in counts.items():
        others = product(polynomial for other, polynomial in polynomials.items() if other != name)
        spectrum = plus(np.zeros(2 * size), squared(others))
        lag, term = np.ogrid[:size, :count]
        blocks.append(spectrum[np.abs(lag - term)] + (term > 0) * spectrum[lag + term])
    system, target = np.hstack(blocks), plus(np.zeros(size), numerator)
    inverse = np.linalg.inv(system)
    solution = inverse @ target
    solution += inverse @ (target - system @ solution)
    errors = 1e-15 * np.abs(inverse) @ (np.abs(system) @ np.abs(solution) + np.abs(target))
    ends = np.cumsum(list(counts.values()))
    return {
        name: (solution[end - count : end], float(errors[end - count : end].sum()))
        for (name, count), end in zip(counts.items(), ends, strict=True)
        if count
    }


def _least_value(fraction: Array, polynomial: Array, rounding: float) -> tuple[float, float]:
    """The minimum of a fraction over frequency, and where it lies.

    Where an MA root cancels a unit root the fraction is 0/0, and rounding could pass for a plunge
    to minus infinity. Lifting the numerator by its rounding error keeps the search away from there.
    """
    lifted = plus(fraction, np.array([rounding]))
    frequencies = np.arccos(np.append(_turning_points(lifted, squared(polynomial)), _GRID))
    gains = np.maximum(gain_at(polynomial, frequencies), 1e-200)
    values = spectrum_at(fraction, frequencies)
    best = int(np.argmin((values + rounding) / gains))
    return float(values[best] / gains[best]), float(frequencies[best])


def _turning_points(numerator: Array, denominator: Array) -> Array:
    """The cosines of the frequencies at which a ratio of spectra may turn.

    Its derivative has the sign of Σ sₖ sin kω, which is sin ω times a series of Chebyshev
    polynomials of the second kind. The roots of that are the eigenvalues of its comrade matrix.
    """
    top, bottom = two_sided(numerator), two_sided(denominator)
    top_slope, bottom_slope = ((np.arange(len(x)) - len(x) // 2) * x for x in (top, bottom))
    sines = np.convolve(top_slope, bottom) - np.convolve(top, bottom_slope)
    sines = sines[len(sines) // 2 + 1 :]
    kept = np.flatnonzero(np.abs(sines) > 1e-14 * np.abs(sines).max(initial=0.0))
    degree = int(kept[-1]) if len(kept) else 0
    if not degree:
        return np.zeros(0)
    comrade = (np.eye(degree, k=1) + np.eye(degree, k=-1)) / 2
    comrade[-1] -= sines[:degree] / (2 * sines[degree])
    cosines: Array = np.clip(np.linalg.eigvals(comrade).real, -1, 1)
    return cosines
