"""The ARIMA model of one unobserved component, and the model of a sum of components."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ...core.series import Array
from .polynomials import ONE, gain_at, plus, spectrum_at, squared, times


@dataclass(frozen=True, eq=False)
class ComponentModel:
    """δ(B)·φ(B)·cₜ = uₜ, where δ holds the unit roots, φ the others, and u is a moving average.

    The estimates need only the autocovariances of u, so its polynomial is found on request.
    `ar_poly` and `ma_poly` are whole polynomials in rising powers of B, with their literal signs.
    `touches` is a frequency at which the spectrum is known to be zero.
    """

    autocovariances: Array
    unit_poly: Array = field(default_factory=lambda: ONE)
    stationary_poly: Array = field(default_factory=lambda: ONE)
    touches: float | None = None

    @property
    def order(self) -> int:
        """The number of unit roots."""
        return len(self.unit_poly) - 1

    @cached_property
    def ar_poly(self) -> Array:
        return np.convolve(self.unit_poly, self.stationary_poly)

    @cached_property
    def ma_poly(self) -> Array:
        return _factorise(self.autocovariances, self.touches)

    @property
    def variance(self) -> float:
        """The innovation variance, as a multiple of the `sigma2` of the whole model."""
        return float(self.autocovariances[0] / (self.ma_poly @ self.ma_poly))

    def spectrum(self, frequencies: Array) -> Array:
        """The pseudo-spectrum times 2π, at frequencies in radians; infinite at a unit root."""
        gain = np.maximum(gain_at(self.ar_poly, frequencies), 1e-300)
        return spectrum_at(self.autocovariances, frequencies) / gain

    def __add__(self, other: "ComponentModel") -> "ComponentModel":
        """The model of the sum of two independent components that share no unit root."""
        return ComponentModel(
            plus(
                times(self.autocovariances, squared(other.ar_poly)),
                times(other.autocovariances, squared(self.ar_poly)),
            ),
            np.convolve(self.unit_poly, other.unit_poly),
            np.convolve(self.stationary_poly, other.stationary_poly),
        )

    @cached_property
    def one_sided(self) -> Array:
        """The c for which δ(B)·cₜ has the autocovariances c(B)/φ(B) + c(1/B)/φ(1/B)."""
        size = max(len(self.autocovariances), len(self.stationary_poly))
        phi = plus(np.zeros(2 * size), self.stationary_poly)
        lag, power = np.ogrid[:size, :size]
        system = phi[power - lag] + phi[power + lag]
        return np.linalg.solve(system, plus(np.zeros(size), self.autocovariances))


def white_noise(variance: float) -> ComponentModel:
    return ComponentModel(np.array([variance]))


def combine(models: Iterable[ComponentModel]) -> ComponentModel:
    listed = list(models)
    return reduce(ComponentModel.__add__, listed) if listed else white_noise(0.0)


def _factorise(autocovariances: Array, touches: float | None) -> Array:
    """The polynomial with these autocovariances and no root inside the unit circle.

    A root x of the spectrum as a polynomial in cos ω gives the factor 1 − rB with r + 1/r = 2x.
    The known zero is divided out first, since a double root keeps only half of its digits.
    """
    if autocovariances[0] <= 0:
        return ONE
    series = 2 * autocovariances / autocovariances[0]
    series[0] = 1.0
    series = chebyshev.chebtrim(series, 1e-14)
    known, cosines = ONE, []
    if touches is not None:
        x = float(np.cos(touches))
        at_edge = abs(x) == 1
        known, cosines = (np.array([1, -x]), [x]) if at_edge else (np.array([1, -2 * x, 1]), [x, x])
    if len(series) > len(cosines):
        series = chebyshev.chebdiv(series, chebyshev.chebfromroots(cosines))[0]
    roots = np.asarray(chebyshev.chebroots(series), dtype=complex)
    on_circle = (roots.imag == 0) & (np.abs(roots.real) < 1)
    off = roots[~on_circle]
    inverse = 1 / (off + np.sqrt(off - 1) * np.sqrt(off + 1))
    factor = np.atleast_1d(np.poly(_interleaved(inverse, _paired(roots.real[on_circle])))).real
    return np.convolve(known, factor)


def _paired(cosines: Array) -> NDArray[np.complex128]:
    """Unit roots from the further zeros that rounding has split in two or moved off an edge."""
    left = sorted(cosines)
    roots: list[complex] = []
    while left:
        gaps = np.diff([-1, *left, 1])
        at = int(np.argmin(gaps))
        if at in (0, len(left)):
            roots.append(-1 if at == 0 else 1)
            left.pop(0 if at == 0 else -1)
        else:
            angle = np.arccos((left.pop(at) + left.pop(at - 1)) / 2)
            roots += [np.exp(1j * angle), np.exp(-1j * angle)]
    return np.array(roots, dtype=complex)


def _interleaved(*groups: NDArray[np.complex128]) -> list[complex]:
    """Roots in an order that goes to and fro round the circle, which keeps their product exact."""
    roots = sorted(np.concatenate(groups), key=np.angle)
    order = np.argsort(np.arange(len(roots)) * 0.618034 % 1)
    return [roots[i] for i in order]
