"""Sanz's (1983, section 4) checks of an estimate against the indicator that it follows."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from ...core.series import Array, TimeSeries
from .safeguards import sign_fault

_OUTLIERS = 3
_ROUNDING = 1e-10


@dataclass(frozen=True, slots=True)
class Consistency:
    """How closely the estimate moves with the indicator, from one period to the next.

    Movements are growth rates in per cent if `in_growth_rates`. If a series touches zero they are
    changes, with the indicator's scaled to the estimate's by least squares. `discrepancy` is the
    root mean square of the differences between the two movements, `autocorrelation` is theirs at
    lag 1, and `outliers` are the largest, each a period and a number of standard deviations.
    A correlation is None when a series does not vary.
    """

    in_growth_rates: bool
    growth_correlation: float | None
    autocorrelation: float | None
    discrepancy: float | None
    outliers: tuple[tuple[str, float], ...]


def check_consistency(estimate: TimeSeries, indicator: Array) -> Consistency:
    values = estimate.values
    in_rates = sign_fault(values) is None and sign_fault(indicator) is None
    if len(values) < 3:
        return Consistency(in_rates, None, None, None, ())
    own, other = values[1:] - values[:-1], indicator[1:] - indicator[:-1]
    if in_rates:
        own, other = 100 * own / values[:-1], 100 * other / indicator[:-1]
    unit = 100.0 if in_rates else float(np.abs(values).max())
    correlation = _correlation(own, other, unit, 100.0 if in_rates else np.abs(indicator).max())
    if not in_rates and other.any():
        other = other * (own @ other) / (other @ other)
    differences = own - other
    discrepancy = sqrt(differences.dot(differences) / len(differences))
    scores = _standardised(differences, unit)
    if scores is None:
        return Consistency(in_rates, correlation, None, discrepancy, ())
    largest = (-np.abs(scores)).argsort(kind="stable")[:_OUTLIERS].tolist()
    outliers = tuple((estimate.label(i + 1), float(scores[i])) for i in largest)
    autocorrelation = float(scores[1:] @ scores[:-1] / len(scores))
    return Consistency(in_rates, correlation, autocorrelation, discrepancy, outliers)


def _standardised(values: Array, unit: float) -> Array | None:
    """None if the values vary only by the rounding of numbers of the size `unit`."""
    centred = values - values.sum() / len(values)
    spread = sqrt(centred.dot(centred) / len(values))
    return centred / spread if spread > _ROUNDING * unit else None


def _correlation(
    first: Array, second: Array, first_unit: float, second_unit: float
) -> float | None:
    left, right = _standardised(first, first_unit), _standardised(second, second_unit)
    if left is None or right is None:
        return None
    return min(max(float(left @ right) / len(left), -1.0), 1.0)
