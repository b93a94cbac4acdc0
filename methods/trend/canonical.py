"""The canonical decomposition of an ARIMA model (Burman 1980; Hillmer and Tiao 1982).

The AR roots are shared among trend, seasonal and transitory by their frequency. Partial fractions
then split the pseudo-spectrum, and each component gives its least value to the irregular. If those
values sum to less than zero, the model has no admissible decomposition.
"""

import cmath
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.series import Array
from ..polynomials import ONE, divide, from_coefficients, multiply, power_roots, product
from .factorisation import gain_near_zero
from .models import ComponentModel, white_noise
from .partial_fractions import least_near_zero, least_value, partial_fractions
from .spectra import plus, squared

# The defaults of SEATS: a weaker root is transitory, and a root this near a frequency is on it.
SMALLEST_MODULUS = 0.5
NEAR = np.radians(2)
# In a model with no other seasonal part, only a root this strong makes one.
SEASONAL_ALONE = 0.9


class Sharing(NamedTuple):
    """Regular AR roots under `smallest_modulus` are transitory, whatever their frequency.

    With `trend_cycle`, the trend takes all that would be transitory.
    """

    smallest_modulus: float = SMALLEST_MODULUS
    trend_cycle: bool = False


USUAL = Sharing()


class Arima(NamedTuple):
    """The coefficients have Box-Jenkins signs."""

    ar: tuple[float, ...]
    sar: tuple[float, ...]
    ma: tuple[float, ...]
    sma: tuple[float, ...]
    d: int
    seasonal_d: int
    period: int

    @property
    def ar_poly(self) -> Array:
        return np.convolve(from_coefficients(self.ar), from_coefficients(self.sar, self.period))

    @property
    def ma_poly(self) -> Array:
        return np.convolve(from_coefficients(self.ma), from_coefficients(self.sma, self.period))


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The component models and the model of their sum, in units of the innovation variance.

    If `model` is inadmissible, they belong to it plus white noise of variance `added_noise`: the
    least that leaves the irregular a variance of zero.
    """

    model: Arima
    parts: Mapping[str, ComponentModel]
    whole: ComponentModel
    added_noise: float


def canonical(model: Arima, sharing: Sharing = USUAL) -> Decomposition:
    # For each component its unit roots, its other AR roots, and both.
    units = {
        "seasonal": product([np.ones(model.period)] * model.seasonal_d),
        "trend": product([np.array([1.0, -1.0])] * (model.d + model.seasonal_d)),
        **({} if sharing.trend_cycle else {"transitory": ONE}),
    }
    stationary = _share_roots(model, sharing)
    polynomials = {name: multiply(units[name], stationary[name]) for name in units}
    numerator = squared(model.ma_poly)
    parts, noise = {}, 0.0
    for name, (fraction, rounding) in partial_fractions(numerator, polynomials).items():
        polynomial = polynomials[name]
        if len(fraction) == len(polynomial) == 1:
            noise += float(fraction[0])
            continue
        least, touches = least_value(fraction, polynomial, units[name], rounding)
        exact = None
        lost_at_zero = 2 * sum(fraction.tolist()) - fraction[0] < 1e7 * rounding
        if name == "trend" and len(units[name]) > 1 and lost_at_zero:
            exact = _trend_near_zero(model, polynomials)
            least, touches = min((least, touches), least_near_zero(fraction, polynomial, exact))
        spectrum = plus(fraction, -least * squared(polynomial))
        spectrum = spectrum if spectrum[0] > min(rounding / 10, 1e-12) else np.zeros(1)
        parts[name] = ComponentModel(spectrum, units[name], stationary[name], touches, exact)
        noise += least
    parts = {name: parts[name] for name in ("trend", "seasonal", "transitory") if name in parts}
    parts["irregular"] = white_noise(max(noise, 0.0))
    whole = ComponentModel(numerator, product(units.values()), product(stationary.values()))
    if noise > -1e-9:
        return Decomposition(model, parts, whole, 0.0)
    return Decomposition(model, parts, whole + white_noise(-noise), -noise)


def _share_roots(model: Arima, sharing: Sharing) -> dict[str, Array]:
    """The stationary AR polynomial of each component, by the rules of SEATS.

    A seasonal AR factor 1 − rBˢ with r > 0 peaks at zero and at each seasonal frequency, so the
    trend and the seasonal share it. Any other peaks between them, and is transitory.
    """
    factors: dict[str, list[Array]] = {"trend": [], "seasonal": [], "transitory": []}
    rest = factors["trend" if sharing.trend_cycle else "transitory"]
    for root in _inverse_roots(model.sar):
        if root.imag or root.real < 0:
            rest.append(_factor(root, model.period))
        else:
            modulus = root.real ** (1 / model.period)
            factors["trend"].append(_factor(modulus))
            factors["seasonal"].append(modulus ** np.arange(model.period))
    seasonal = model.seasonal_d or factors["seasonal"] or any(model.ar[model.period - 1 :])
    for root in _inverse_roots(model.ar):
        home = _home(root, model.period, bool(seasonal), sharing.smallest_modulus)
        (factors[home] if home else rest).append(_factor(root))
    return {name: product(found) for name, found in factors.items()}


def _home(root: complex, period: int, seasonal: bool, smallest: float) -> str | None:
    """The component of a regular AR root, unless it is transitory."""
    modulus, angle = abs(root) + 1e-12, cmath.phase(root)
    if modulus < smallest:
        return None
    # The trend takes every cycle that is longer than two years.
    if angle < np.pi / period - 1e-12:
        return "trend"
    step = 2 * np.pi / period
    on_harmonic = period > 1 and abs(angle - round(angle / step) * step) <= NEAR
    return "seasonal" if on_harmonic and (seasonal or modulus >= SEASONAL_ALONE) else None


def _inverse_roots(coefficients: tuple[float, ...]) -> list[complex]:
    """One of each conjugate pair, and the real ones with an imaginary part of exactly zero."""
    if not any(coefficients):
        return []
    found = power_roots(from_coefficients(coefficients)[::-1]).tolist()
    return [root if root.imag else complex(root.real) for root in found if root.imag >= 0]


def _factor(root: complex, spacing: int = 1) -> Array:
    """The real polynomial that has this inverse root in B to the power of `spacing`."""
    return from_coefficients(
        (2 * root.real, -(abs(root) ** 2)) if root.imag else (root.real,), spacing
    )


def _trend_near_zero(model: Arima, polynomials: Mapping[str, Array]) -> Array:
    """The first terms of the trend's numerator about ω = 0, where nothing else counts."""
    count = model.d + model.seasonal_d
    others = product(polynomial for name, polynomial in polynomials.items() if name != "trend")
    regular, yearly = from_coefficients(model.ma), from_coefficients(model.sma, model.period)
    moving = np.convolve(gain_near_zero(regular, count), gain_near_zero(yearly, count))
    return divide(gain_near_zero(others, count), moving[:count])
