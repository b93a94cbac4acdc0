"""From the spectrum of a moving average back to its polynomial.

The spectrum is a polynomial in y = 2 − 2cos ω, and each of its roots gives a factor 1 − rB with
r + 1/r = 2 − y. A Chebyshev series holds it well except near ω = 0, where a trend's spectrum can be
smaller than the rounding of its coefficients. There a power series in y serves instead.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebroots, chebtrim
from numpy.polynomial.polynomial import polyroots
from numpy.typing import NDArray

from ...core.series import Array
from .polynomials import ONE, plus

Roots = NDArray[np.complex128]


def factorise(
    autocovariances: Array, touches: float | None, near_zero: Array | None, ar_poly: Array
) -> Array:
    """The polynomial with these autocovariances, a leading 1 and no root inside the unit circle.

    `touches` is a frequency at which the spectrum is zero, and `near_zero` the first terms of its
    power series in y. Both are more exact than the autocovariances. Where rounding has pushed the
    spectrum below zero it is lifted just clear, in a trend by a trace of white noise.
    """
    if autocovariances[0] <= 0:
        return ONE
    if near_zero is None:
        terms, lift, roots_of = (
            _chebyshev(autocovariances),
            ONE,
            lambda terms: 2 - 2 * chebroots(terms),
        )
    else:
        terms = power_series(autocovariances, near_zero)
        lift, roots_of = gain_near_zero(ar_poly, len(ar_poly) - 1), polyroots
    for share in (0.0, *np.logspace(-16, 16, 65)):
        lifted = plus(terms, share * autocovariances[0] * lift)
        roots, known = _without_known_zero(np.asarray(roots_of(lifted), dtype=complex), touches)
        if not ((roots.imag == 0) & (roots.real > 0) & (roots.real < 4)).any():
            break
    half = -roots / 2
    inverse = 1 / (1 + half + np.sqrt(half) * np.sqrt(half + 2))
    return np.convolve(known, np.atleast_1d(np.poly(_interleaved(inverse))).real)


def power_series(autocovariances: Array, near_zero: Array) -> Array:
    """The spectrum in rising powers of y, with its first terms as given."""
    terms: Array = Chebyshev(_chebyshev(autocovariances), [4, 0]).convert(kind=Polynomial).coef
    terms[: len(near_zero)] = near_zero[: len(terms)]
    return terms


def gain_near_zero(polynomial: Array, count: int) -> Array:
    """The first terms of the squared gain as a power series in y, with none lost to cancellation.

    With ∇ = 1 − B, ∇² = y∇ − y. So a polynomial is a(y) + b(y)∇, with the gain a² + y·b·(a + b).
    """
    a, b = np.zeros((2, count + 1))
    for coefficient in polynomial[::-1]:
        shifted = np.append(0.0, b[:-1])
        a, b = a + shifted, b - a - shifted
        a[0] += coefficient
    return plus(np.convolve(a, a), np.append(0.0, np.convolve(b, a + b)))[: count + 1]


def _chebyshev(autocovariances: Array) -> Array:
    terms = np.append(autocovariances[0], 2 * autocovariances[1:])
    return np.asarray(chebtrim(terms, 1e-14 * np.abs(terms).max()))


def _without_known_zero(roots: Roots, touches: float | None) -> tuple[Roots, Array]:
    """The other roots, and the zero's exact factor: a double root keeps only half of its digits."""
    if touches is None or not len(roots):
        return roots, ONE
    x = float(np.cos(touches))
    known = np.array([1, -x] if abs(x) == 1 else [1, -2 * x, 1])
    nearest = np.argsort(np.abs(roots - (2 - 2 * x)))
    taken, rest = roots[nearest[: len(known) - 1]], roots[nearest[len(known) - 1 :]]
    # Where MA roots cancel unit roots, the least value is only approached, and no root lies there.
    if len(taken) < len(known) - 1 or abs(taken.mean() - (2 - 2 * x)) > 1e-7 * (1 - x) + 1e-13:
        return roots, ONE
    return rest, known


def _interleaved(roots: Roots) -> Roots:
    """In an order that jumps about the circle, which keeps the partial products small."""
    by_angle: Roots = roots[np.argsort(np.angle(roots))]
    return by_angle[np.argsort(np.arange(len(roots)) * 0.618034 % 1)]
