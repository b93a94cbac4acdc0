"""Regression-based benchmarking (Cholette and Dagum 1994), as Statistics Canada applies it.

The indicator is corrected for bias, s = x + b when the power λ is 0 and s = b·x otherwise. Its
error has the covariance |sᵢ|^λ |sⱼ|^λ ρ^|i−j|, so away from the benchmarks the estimate returns to
s. A benchmark with alterability a has an error of its own, with variance a·|Y|. With ρ = 1 the
method is Denton-Cholette in first differences, and takes no bias.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import PER_YEAR
from ...core.series import Array, TimeSeries
from ..arguments import is_number
from ..options import all_of, between, must_be
from .distribution import Criterion, Whitener, distribute
from .method import OFFSET, Fit, Method, MethodOptions, Settings
from .problem import Mask, Problem
from .safeguards import opposite_signs, unlike_units

_MONTHLY_RHO = 0.9


def cholette_dagum(
    problem: Problem,
    *,
    rho: float | None,
    power: float,
    bias: str | float | None,
    benchmark_alterability: Any,
) -> Fit:
    if rho is None:
        rho = round(_MONTHLY_RHO ** (12 // PER_YEAR[problem.frequency]), 12)
    if bias is None:
        bias = "none" if rho == 1 else "estimate"
    correction = None if rho == 1 or bias == "none" else _bias(problem, power, bias)
    corrected = problem.indicator
    if correction is not None:
        corrected = corrected * correction if power else corrected + correction
    scale = np.abs(corrected) ** power
    variances = benchmark_variances(problem.annual, benchmark_alterability)
    slack = variances[problem.benchmarks.ordinals - problem.annual.start]
    reachable = _reachable(problem, scale, slack)
    benchmarks = problem.benchmarks.select(reachable)
    criterion = Criterion(
        Whitener.stationary(rho), scale, slack[reachable] / (1 - rho**2) if slack.any() else None
    )
    findings = _sign_findings(problem) if power else ()
    if rho < 1 or power != 1:
        findings += unlike_units(problem, corrected)
    return Fit(
        distribute(corrected, criterion, benchmarks),
        criterion,
        benchmarks,
        rho=float(rho),
        bias=correction,
        resolved={"rho": rho, "bias": bias},
        findings=findings,
        held={} if correction is None else {"bias": correction},
    )


def _bias(problem: Problem, power: float, bias: str | float) -> float:
    if not isinstance(bias, str):
        return float(bias)
    benchmarks = problem.benchmarks
    total, indicated = benchmarks.values.sum(), benchmarks.aggregate(problem.indicator).sum()
    if not power:
        return float((total - indicated) / (len(benchmarks) * benchmarks.weights.sum()))
    if abs(indicated) <= 1e-12 * np.abs(problem.indicator).sum():
        raise InputError(
            "The indicator sums to zero over the benchmarks, so its bias cannot be estimated as a "
            "ratio. Use power=0, or bias='none'."
        )
    return float(total / indicated)


def benchmark_variances(annual: TimeSeries, given: Any) -> Array:
    """From the alterability that is `given` for all benchmarks, in a list, or by period."""
    if isinstance(given, dict):
        periods = [annual.label(position) for position in range(len(annual))]
        if unknown := sorted(given.keys() - set(periods)):
            raise InputError(
                f"benchmark_alterability names {unknown[0]}, but the benchmarks run from "
                f"{periods[0]} to {periods[-1]}. Name only those."
            )
        given = [given.get(period, 0.0) for period in periods]
    if isinstance(given, list) and len(given) != len(annual):
        raise InputError(
            f"benchmark_alterability has {len(given)} values for {len(annual)} benchmarks. Give "
            f"one for each, or a table by period such as {{'{annual.label(0)}': 0.5}}."
        )
    return np.asarray(np.full(len(annual), given, dtype=float) * np.abs(annual.values))


def _reachable(problem: Problem, scale: Array, slack: Array) -> Mask:
    """Zeros stay zeros, so a year of them meets a benchmark of zero and can meet no other."""
    benchmarks = problem.benchmarks
    stuck = (benchmarks.aggregate(scale) == 0) & (slack == 0)
    missed = stuck & (benchmarks.values != 0)
    if missed.any():
        position = missed.argmax()
        raise InputError(
            f"The indicator, corrected for bias, is zero throughout "
            f"{problem.benchmark_period(position)}, so no proportional adjustment can meet the "
            f"benchmark of {benchmarks.values[position]:g}. Use power=0."
        )
    reachable: Mask = ~stuck
    return reachable


def _sign_findings(problem: Problem) -> tuple[Finding, ...]:
    indicator = problem.indicator
    if indicator.min() < 0 < indicator.max():
        message = (
            "The indicator changes sign, and each period is adjusted in proportion to its absolute "
            "size. For a balance, power=0 is safer."
        )
        return (Finding("indicator-changes-sign", message),)
    if not indicator.all():
        period = problem.period((indicator == 0).argmax())
        message = (
            f"The estimate is zero wherever the indicator is, first in {period}. If those zeros "
            "stand for missing values, fill them."
        )
        return (Finding("zeros-kept", message, period=period),)
    return opposite_signs(problem)


def _conflicts(options: Settings, count: int) -> list[str]:
    given = options["benchmark_alterability"]
    if options["rho"] == 1 and np.any(list(given.values()) if isinstance(given, dict) else given):
        return ["With rho=1 every benchmark is binding. Lower rho, or drop benchmark_alterability."]
    return []


def _is_alterability(value: Any) -> bool:
    return is_number(value) and value >= 0


_BIAS = must_be(
    "'estimate' or 'none', or a number", lambda one: one in ("estimate", "none") or is_number(one)
)
_ALTERABILITY = must_be(
    "a number of 0 or more, or a list of them or a table by period",
    lambda value: _is_alterability(value) or all_of(value, _is_alterability),
)


@dataclass(frozen=True)
class CholetteDagumOptions(MethodOptions):
    rho: Annotated[float | None, between(0, 1)] = None
    power: Annotated[float, between(0, 3)] = 1
    bias: Annotated[str | float | None, _BIAS] = None
    benchmark_offset: Annotated[int | None, OFFSET] = 0
    benchmark_alterability: Annotated[Any, _ALTERABILITY] = 0


CHOLETTE_DAGUM = Method(
    cholette_dagum, CholetteDagumOptions, most_indicators=1, conflicts=_conflicts
)
