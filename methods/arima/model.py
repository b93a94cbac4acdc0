"""A regression with seasonal ARIMA errors (Box and Jenkins 1976):

    φ(B) Φ(Bˢ) (1 − B)ᵈ (1 − Bˢ)ᴰ (zₜ − xₜβ) = θ(B) Θ(Bˢ) aₜ,    Var(aₜ) = σ²

z is the series or its logarithm, and each polynomial is 1 − c₁B − c₂B² − …
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ...core.series import Array
from ..polynomials import differencing, multiply_out
from .limits import WHOLE, Limits
from .terms import PROPORTIONAL_LEAP_YEAR, Term

Order = tuple[int, int, int]
FACTORS = ("ar", "ma", "sar", "sma")


@dataclass(frozen=True)
class Arima:
    """Orders and coefficients, the latter lag by lag for each of `FACTORS` in turn.

    `free` marks those to estimate. A lag that a subset model leaves out is fixed at zero.
    """

    order: Order
    seasonal_order: Order
    period: int
    coefficients: tuple[float, ...]
    free: tuple[bool, ...]

    @classmethod
    def of(cls, order: Order, seasonal_order: Order, period: int) -> "Arima":
        """The model with every lag free, and zero for now."""
        count = order[0] + order[2] + seasonal_order[0] + seasonal_order[2]
        return cls(order, seasonal_order, period, (0.0,) * count, (True,) * count)

    def with_coefficients(self, values: Sequence[float]) -> "Arima":
        return Arima(self.order, self.seasonal_order, self.period, tuple(values), self.free)

    @cached_property
    def slices(self) -> dict[str, slice]:
        (p, _, q), (seasonal_p, _, seasonal_q) = self.order, self.seasonal_order
        ends = (0, p, p + q, p + q + seasonal_p, p + q + seasonal_p + seasonal_q)
        return {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(FACTORS)}

    def factor(self, name: str) -> tuple[float, ...]:
        return self.coefficients[self.slices[name]]

    @property
    def names(self) -> list[str]:
        return [f"{name}{i + 1}" for name in FACTORS for i in range(len(self.factor(name)))]

    @cached_property
    def ar_polynomial(self) -> Array:
        return multiply_out(self.factor("ar"), self.factor("sar"), self.period)

    @cached_property
    def ma_polynomial(self) -> Array:
        return multiply_out(self.factor("ma"), self.factor("sma"), self.period)

    @property
    def differences(self) -> tuple[int, int, int]:
        """d, D and the period."""
        return self.order[1], self.seasonal_order[1], self.period

    @property
    def differencing(self) -> Array:
        return differencing(*self.differences)

    @property
    def lost(self) -> int:
        """How many values differencing uses up."""
        return self.order[1] + self.period * self.seasonal_order[1]

    def difference(self, values: Array) -> Array:
        """Difference down the rows, which loses the first d + sD of them."""
        d, seasonal_d, period = self.differences
        for lag in [1] * d + [period] * seasonal_d:
            values = values[lag:] - values[:-lag]
        return values

    def __str__(self) -> str:
        shown = [self.order, self.seasonal_order] if any(self.seasonal_order) else [self.order]
        return "".join("({},{},{})".format(*order) for order in shown)


@dataclass(frozen=True)
class Model:
    """What to estimate. `sigma2` is given only where it is held fixed.

    It is estimated on the `span` of a series, and applied to all of it.
    """

    arima: Arima
    log: bool = False
    terms: tuple[Term, ...] = ()
    sigma2: float | None = None
    span: Limits = WHOLE

    def on_scale(self, log: bool) -> "Model":
        """The same model in logs or in levels."""
        own, other = PROPORTIONAL_LEAP_YEAR[log], PROPORTIONAL_LEAP_YEAR[not log]
        terms = tuple(own if term == other else term for term in self.terms)
        return replace(self, log=log, terms=terms)

    def __str__(self) -> str:
        return f"{self.arima} in {'logs' if self.log else 'levels'}"


@dataclass(frozen=True)
class Estimate:
    """A model with all its numbers: `sizes` holds β for each term."""

    model: Model
    sizes: tuple[float, ...]
    sigma2: float
