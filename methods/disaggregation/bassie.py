"""Bassie's (1958) method (Sanz 1983, section 3.1).

Each year starts as the indicator, carried on from the end of the year before. Its discrepancy K
is then spread over both years along a cubic that starts at zero, adds nothing to the first year
and K to the second, and ends flat. So a new benchmark revises only the year before it.
"""

from dataclasses import dataclass

import numpy as np

from ...core.errors import ModelError
from ...core.periods import conversion_weights
from ...core.series import Array
from ..options import Proportionality
from .distribution import Criterion, Whitener
from .method import Fit, Method, MethodOptions, Requirements
from .problem import Problem
from .safeguards import opposite_signs, require_growth_rates, unlike_units


def bassie_weights(weights: Array) -> Array:
    """The cubic's mean in each period of two years, which aggregate to 0 and 1 (Sanz's Table 1)."""
    size, powers = len(weights), np.arange(2, 5)
    edges = np.arange(2 * size + 1) / size
    means = size * np.diff(edges[:, None] ** powers / powers, axis=0)
    conditions = np.array([weights @ means[:size], weights @ means[size:], [1.0, 4.0, 12.0]])
    cubic: Array = means @ np.linalg.solve(conditions, [0.0, 1.0, 0.0])
    return cubic.reshape(2, size)


def bassie(problem: Problem, *, criterion: str) -> Fit:
    benchmarks, size, x = problem.benchmarks, problem.size, problem.indicator
    # A stock's year is taken to end where it is observed, even if that is its first period.
    weights = conversion_weights(
        "last" if problem.conversion == "first" else problem.conversion, size
    )
    positions = benchmarks.windows[:, -1:] + np.arange(1 - size, 1)
    everywhere = np.clip(np.arange(problem.length) - positions[0, 0], 0, positions.size - 1)
    years = x[np.maximum(positions, 0)]
    if criterion == "additive":
        base = x * bool(problem.names)
        shifts = _shifts(benchmarks.values - benchmarks.aggregate(base), weights)
        return Fit(base + shifts.ravel()[everywhere], findings=unlike_units(problem, x))
    ratios = _ratios(problem, years, weights)
    objective = Criterion(Whitener.differences(1), x)
    return Fit(x * ratios.ravel()[everywhere], objective, findings=opposite_signs(problem))


def _shifts(gaps: Array, weights: Array) -> Array:
    """y − x, a row for each year (Sanz's Table 3)."""
    cubic = bassie_weights(weights)
    shifts = np.full((len(gaps), len(weights)), gaps[0] / weights.sum())
    for year in range(1, len(gaps)):
        shifts[year] = shifts[year - 1, -1]
        shifts[year - 1 : year + 1] += cubic * (gaps[year] - shifts[year] @ weights)
    return shifts


def _ratios(problem: Problem, years: Array, weights: Array) -> Array:
    """y / x, a row for each year (Sanz's Table 2)."""
    totals = problem.benchmarks.values
    require_growth_rates(problem, "proportional bassie", "criterion='additive'")
    cubic, weighted = bassie_weights(weights) * weights.sum(), years * weights
    ratios = np.full(years.shape, totals[0] / weighted[0].sum())
    for year in range(1, len(totals)):
        ratios[year] = ratios[year - 1, -1]
        pair = slice(year - 1, year + 1)
        before, now = totals[pair] / (ratios[pair] * weighted[pair]).sum(axis=1)
        factors = 1 + cubic * (now / before - 1)
        if factors.min() <= 0:
            raise ModelError(
                f"The benchmark for {problem.benchmark_period(year)} is so far from the indicator "
                "that proportional bassie would change the sign of a period. Use "
                "criterion='additive', or denton-cholette."
            )
        ratios[pair] *= factors
    scaled: Array = ratios * (totals / (ratios * weighted).sum(axis=1))[:, None]
    return scaled


@dataclass(frozen=True)
class BassieOptions(MethodOptions):
    criterion: Proportionality = "proportional"


BASSIE = Method(
    bassie,
    BassieOptions,
    most_indicators=1,
    needs=lambda options, count: Requirements(
        positive_indicator=count > 0 and options["criterion"] == "proportional",
        consecutive=True,
        growth_rates=options["criterion"] == "proportional",
    ),
)
