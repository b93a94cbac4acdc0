"""What became of each restriction."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from ...core.series import Array
from .compatibility import assess, critical_value
from .free import FreeForecast
from .quantities import Quantity
from .solver import Solution

Status = Literal["applied", "implied", "met", "missed", "expired"]

# An exact figure counts as met within the rounding of a rate to one decimal.
_ROUNDING = 5e-4


@dataclass(frozen=True)
class Outcome:
    """One restriction, with every figure in its own units.

    `free` is the free forecast of the same quantity, and `free_lower` to `free_upper` its interval
    at one less the significance. `achieved` is the quantity on the restricted path, or as observed.
    `gap` is the figure less the free forecast in standard deviations, and `statistic` its square:
    Q for this restriction alone. A `hold` shows its last period. None marks what has no meaning.
    """

    description: str
    status: Status
    value: float | None
    sd: float
    achieved: float | None = None
    free: float | None = None
    free_lower: float | None = None
    free_upper: float | None = None
    gap: float | None = None
    statistic: float | None = None
    p_value: float | None = None
    compatible: bool | None = None


def observed_outcome(quantity: Quantity, free: FreeForecast, significance: float) -> Outcome:
    """A restriction on the past, which is met within its rounding or its own interval."""
    if quantity.is_hold:
        return Outcome(quantity.description, "expired", None, quantity.sd)
    value, achieved = float(quantity.targets[0]), quantity.at(free.values)
    allowed = max(
        _ROUNDING * (100 if quantity.is_growth else abs(value)),
        critical_value(1 - significance, None) * quantity.sd,
    )
    met = achieved is not None and abs(achieved - value) <= allowed
    return Outcome(quantity.description, "met" if met else "missed", value, quantity.sd, achieved)


def open_outcome(
    quantity: Quantity,
    status: Status,
    free: FreeForecast,
    alone: Solution | None,
    path: Array,
    significance: float,
) -> Outcome:
    """A restriction on the future, tested by the solution that it has `alone`."""
    value, expected = float(quantity.targets[-1]), quantity.at(free.values) or 0.0
    lower, upper = _interval(quantity, free, 1 - significance)
    outcome = Outcome(
        quantity.description, status, value, quantity.sd, quantity.at(path), expected, lower, upper
    )
    if alone is None:
        return outcome
    test = assess(alone, free.degrees_of_freedom, significance)
    return replace(
        outcome,
        gap=math.copysign(math.sqrt(test.statistic), value - expected),
        statistic=test.statistic,
        p_value=test.p_value,
        compatible=test.compatible,
    )


def _interval(quantity: Quantity, free: FreeForecast, level: float) -> tuple[float, float]:
    """The quantity on the two most probable paths at the critical distance.

    Unlike the forecast ± so many standard errors, this follows the skew of a model in logs.
    """
    expected = quantity.at(free.values) or 0.0
    gradient = quantity.gradient(free)
    direction = free.covariance @ gradient
    deviation = math.sqrt(max(float(gradient @ direction), 0.0))
    if deviation == 0:
        return expected, expected
    critical = critical_value(level, free.degrees_of_freedom)
    lower, upper = (
        quantity.at(free.to_data(free.mean + distance * direction / deviation))
        for distance in (-critical, critical)
    )
    if lower is None or upper is None or not lower <= expected <= upper:
        return expected - critical * deviation, expected + critical * deviation
    return lower, upper
