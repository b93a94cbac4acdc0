"""What became of each restriction."""

import math
from dataclasses import dataclass
from typing import Literal

from ...core.series import Array
from .compatibility import assess, critical_value
from .free import FreeForecast
from .problem import Solution
from .quantities import Quantity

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
    interval = _interval(quantity, free, expected, 1 - significance)
    figures = (value, quantity.sd, quantity.at(path), expected, *interval)
    if alone is None:
        return Outcome(quantity.description, status, *figures)
    test = assess(alone, free.degrees_of_freedom, significance)
    gap = math.copysign(math.sqrt(test.statistic), value - expected)
    tested = gap, test.statistic, test.p_value, test.compatible
    return Outcome(quantity.description, status, *figures, *tested)


def _interval(
    quantity: Quantity, free: FreeForecast, expected: float, level: float
) -> tuple[float, float]:
    """The quantity on the two most probable paths at the critical distance.

    Unlike the forecast ± so many standard errors, this follows the skew of a model in logs.
    """
    gradient = quantity.gradient(free)
    direction = free.covariance.dot(gradient)
    deviation = math.sqrt(max(float(gradient.dot(direction)), 0.0))
    if deviation == 0:
        return expected, expected
    critical = critical_value(level, free.degrees_of_freedom)
    lower, upper = (
        quantity.at(free.to_data(free.mean + distance / deviation * direction))
        for distance in (-critical, critical)
    )
    if lower is None or upper is None or not lower <= expected <= upper:
        return expected - critical * deviation, expected + critical * deviation
    return lower, upper
