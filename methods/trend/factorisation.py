"""From the spectrum of a moving average back to its polynomial.

The spectrum is a polynomial in y = 2 − 2cos ω, and each of its roots gives a factor 1 − rB with
r + 1/r = 2 − y. A Chebyshev series holds it well except near ω = 0, where a trend's spectrum can be
smaller than the rounding of its coefficients. There a power series in y serves instead.
"""

from functools import cache

import numpy as np

from ...core.series import Array
from .polynomials import ONE, Roots, eigenvalues, plus, power_roots, times_cosine

_LIFTS = (0.0, *np.logspace(-16, 16, 33))


def factorise(
    autocovariances: Array, touches: float | None, near_zero: Array | None, ar_poly: Array
) -> Array:
    """The polynomial with these autocovariances, a leading 1 and no root inside the unit circle.

    `touches` is a frequency at which the spectrum is zero, and `near_zero` the first terms of its
    power series in y. Both are more exact than the autocovariances. Where rounding has pushed the
    spectrum below zero it is lifted just clear, in a trend by a trace of white noise.
    """
    if autocovariances[0] <= 0 or len(autocovariances) == 1:
        return ONE
    terms, lift = _chebyshev(autocovariances), ONE
    if near_zero is not None:
        terms = power_series(autocovariances, near_zero)
        lift = gain_near_zero(ar_poly, len(ar_poly) - 1)
    for share in _LIFTS:
        lifted = plus(terms, share * autocovariances[0] * lift)
        found = 2 - 2 * _chebyshev_roots(lifted) if near_zero is None else power_roots(lifted)
        roots, known = _without_known_zero(found, touches)
        if not ((roots.imag == 0) & (roots.real > 0) & (roots.real < 4)).any():
            break
    half = -roots / 2
    inverse = 1 / (1 + half + np.sqrt(half) * np.sqrt(half + 2))
    polynomial: Roots = np.ones(1, np.complex128)
    for root in _interleaved(inverse).tolist():
        polynomial = np.convolve(polynomial, (1.0, -root))
    return np.convolve(known, polynomial.real)


def power_series(autocovariances: Array, near_zero: Array) -> Array:
    """The spectrum in rising powers of y, with its first terms as given."""
    cosines = _chebyshev(autocovariances)
    terms: Array = cosines @ _cosines_in_y(len(cosines))
    terms[: len(near_zero)] = near_zero[: len(terms)]
    return terms


def gain_near_zero(polynomial: Array, count: int) -> Array:
    """The first terms of the squared gain as a power series in y, with none lost to cancellation.

    With ∇ = 1 − B, ∇² = y∇ − y. So a polynomial is a(y) + b(y)∇, with the gain a² + y·b·(a + b).
    """
    a, b = (polynomial @ _lags_in_y(len(polynomial), count + 1)).reshape(2, -1)
    return plus(np.convolve(a, a), np.append(0.0, np.convolve(b, a + b)))[: count + 1]


@cache
def _cosines_in_y(count: int) -> Array:
    """Row k holds cos kω."""
    rows = np.zeros((count + 1, count + 1))
    rows[0, 0], rows[1, :2] = 1.0, (1.0, -0.5)
    for k in range(2, count):
        rows[k] = 2 * rows[k - 1] - np.roll(rows[k - 1], 1) - rows[k - 2]
    return rows[:count, :count]


@cache
def _lags_in_y(count: int, terms: int) -> Array:
    """Row k holds the first terms of a and then of b, for Bᵏ = a(y) + b(y)∇."""
    rows = np.zeros((count, 2, terms))
    rows[0, 0, 0] = 1.0
    for k in range(1, count):
        a, b = rows[k - 1]
        shifted = np.append(0.0, b[:-1])
        rows[k] = a + shifted, b - a - shifted
    return rows.reshape(count, -1)


def _chebyshev(autocovariances: Array) -> Array:
    terms = 2 * autocovariances
    terms[0] = autocovariances[0]
    sizes = np.abs(terms)
    return terms[: (sizes >= 1e-14 * sizes.max()).nonzero()[0][-1] + 1]


def _chebyshev_roots(terms: Array) -> Roots:
    """The eigenvalues of the colleague matrix (Good 1961)."""
    degree = len(terms) - 1
    if degree < 2:
        return power_roots(terms)
    colleague = times_cosine(degree)
    colleague[-1, -2] = colleague[-2, -1] = np.sqrt(0.5)
    column = terms[-2::-1] / (2 * terms[-1])
    column[-1] *= np.sqrt(2)
    colleague[:, 0] -= column
    return eigenvalues(colleague)


def _without_known_zero(roots: Roots, touches: float | None) -> tuple[Roots, Array]:
    """The other roots, and the zero's exact factor: a double root keeps only half of its digits."""
    if touches is None or not len(roots):
        return roots, ONE
    x = float(np.cos(touches))
    known = np.array([1, -x] if abs(x) == 1 else [1, -2 * x, 1])
    nearest = np.abs(roots - (2 - 2 * x)).argsort()
    taken, rest = roots[nearest[: len(known) - 1]], roots[nearest[len(known) - 1 :]]
    # Where MA roots cancel unit roots, the least value is only approached, and no root lies there.
    if len(taken) < len(known) - 1 or abs(taken.mean() - (2 - 2 * x)) > 1e-7 * (1 - x) + 1e-13:
        return roots, ONE
    return rest, known


def _interleaved(roots: Roots) -> Roots:
    """In an order that jumps about the circle, which keeps the partial products small."""
    by_angle: Roots = roots[np.arctan2(roots.imag, roots.real).argsort()]
    return by_angle[(np.arange(len(roots)) * 0.618034 % 1).argsort()]
