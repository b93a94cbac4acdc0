"""Growth-rate preservation (Causey and Trager 1981).

Minimise Σ (yₜ/yₜ₋₁ − xₜ/xₜ₋₁)² subject to the benchmarks. The `objective` may instead invert each
ratio (backward), take the mean of the two (symmetric), or take the ratios in logs.

The criterion is not quadratic. The search starts from proportional Denton and takes Gauss-Newton
steps, and Newton's near the minimum. Each step is a sparse solve, and keeps the benchmarks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.findings import Finding
from ...core.series import Array
from ..options import one_of
from .distribution import Criterion, Whitener, distribute
from .method import Fit, Method, MethodOptions, Requirements
from .problem import Benchmarks, Problem
from .safeguards import require_growth_rates

# From the ratios of the estimate and of the indicator, the residuals and their first and second
# derivatives in the log of the former. Each has a row for each sum of squares.
Residuals = Callable[[Array, Array], tuple[Array, Array, Array]]
_OBJECTIVES: dict[str, Residuals] = {
    "forward": lambda y, x: (np.array([y - x]), np.array([y]), np.array([y])),
    "backward": lambda y, x: (np.array([1 / y - 1 / x]), np.array([-1 / y]), np.array([1 / y])),
    "symmetric": lambda y, x: (
        np.array([y - x, 1 / y - 1 / x]),
        np.array([y, -1 / y]),
        np.array([y, 1 / y]),
    ),
    "log": lambda y, x: (np.array([np.log(y / x)]), np.ones((1, len(y))), np.zeros((1, len(y)))),
}
_MOST_STEPS, _NEAR, _SETTLED = 500, 0.5, 1e-11
_NOT_CONVERGED = Finding(
    "not-converged",
    "The search for the estimate that best keeps the growth rates did not settle. The estimate "
    "meets the benchmarks. Check for a break in them, or use objective='log' or denton-cholette.",
)


def grp(problem: Problem, *, objective: str = "forward") -> Fit:
    require_growth_rates(problem, "grp", "denton-cholette")
    benchmarks, indicator = problem.benchmarks, np.abs(problem.indicator)
    criterion = Criterion(Whitener.differences(1), indicator)
    values = distribute(np.zeros(problem.length), criterion, benchmarks)
    if (values * benchmarks.values[0] <= 0).any():
        values = _pro_rata(indicator, benchmarks)
    values, settled = _search(values, indicator, benchmarks, _OBJECTIVES[objective])
    return Fit(values, criterion, findings=() if settled else (_NOT_CONVERGED,))


def _pro_rata(indicator: Array, benchmarks: Benchmarks) -> Array:
    """A start that never changes sign, for benchmarks so uneven that Denton's does."""
    ratios = benchmarks.values / benchmarks.aggregate(indicator)
    nearest = np.searchsorted(benchmarks.windows[:, -1], np.arange(len(indicator)))
    return np.asarray(indicator * ratios[nearest.clip(max=len(ratios) - 1)])


def _search(
    values: Array, indicator: Array, benchmarks: Benchmarks, residuals: Residuals
) -> tuple[Array, bool]:
    wanted = indicator[1:] / indicator[:-1]

    def cost(estimate: Array) -> float:
        return float((residuals(estimate[1:] / estimate[:-1], wanted)[0] ** 2).sum())

    for _ in range(_MOST_STEPS if len(wanted) else 0):
        step = _step(values, benchmarks, *residuals(values[1:] / values[:-1], wanted))
        # No value may lose more than half of itself in one step, so none changes sign.
        step /= max(1.0, -2 * step.min())
        allowed = cost(values) * (1 + 1e-13)
        while np.abs(step).max() > _SETTLED and cost(values * (1 + step)) > allowed:
            step /= 2
        values = values * (1 + step)
        if np.abs(step).max() <= _SETTLED:
            return values, True
    return values, not len(wanted)


def _step(
    values: Array, benchmarks: Benchmarks, residuals: Array, slopes: Array, bends: Array
) -> Array:
    """The move as a share of each value: Newton's, or Gauss-Newton's where that leads uphill."""
    length, (count, width) = len(values), benchmarks.windows.shape
    changes = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(length - 1, length))
    shares = values[benchmarks.windows] * benchmarks.weights / benchmarks.values[:, None]
    rows = sparse.csr_array(
        (shares.ravel(), benchmarks.windows.ravel(), np.arange(count + 1) * width), (count, length)
    )
    gradient = changes.T @ (residuals * slopes).sum(axis=0)
    plain = changes.T @ sparse.diags_array((slopes**2).sum(axis=0)) @ changes
    more = changes.T @ sparse.diags_array((residuals * bends).sum(axis=0)) @ changes

    def solve(curvature: sparse.csr_array) -> Array:
        system = sparse.block_array([[curvature, rows.T], [rows, None]], format="csc")
        right = np.append(-gradient, 1 - shares.sum(axis=1))
        return np.asarray(splu(system).solve(right)[:length])

    cautious = solve(plain)
    if np.abs(cautious).max() > _NEAR:
        return cautious
    newton = solve(plain + more - sparse.diags_array(gradient))
    return newton if newton @ gradient < 0 else cautious


@dataclass(frozen=True)
class GrpOptions(MethodOptions):
    objective: Annotated[str, one_of(*_OBJECTIVES)] = "forward"


GRP = Method(
    grp,
    GrpOptions,
    most_indicators=1,
    needs=lambda options, count: Requirements(positive_indicator=count > 0, growth_rates=True),
)
