"""Methods that interpolate a trend, then add the indicators' movement around their own trends.

Lisman and Sandee (1964) make each period a fixed average of three years (Sanz 1983, section 1.1).
Vangrevelinghe (1966) adds b·(x − x̂), where x̂ is the same interpolation of the indicator's
aggregates and b the slope of an annual regression (section 2.1). Ginsburgh (1973) interpolates by
Boot-Feibes-Lisman instead, which comes to additive Denton on b·x (section 2.2).
"""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.findings import Finding
from ...core.periods import Conversion, conversion_weights
from ...core.series import Array
from ..options import one_of
from .distribution import Criterion, Whitener, distribute
from .least_squares import INTERCEPT, least_squares, thin_evidence
from .method import Fit, Method, MethodOptions, Requirements
from .problem import Problem


def lisman_sandee_weights(size: int, conversion: Conversion) -> Array:
    """The weights of the previous, current and next benchmark, in a row for each period.

    They are the only ones that turn constant benchmarks into a constant, a straight line into a
    straight line, and alternating benchmarks into a sinusoid.
    """
    weights = conversion_weights(conversion, size)
    time = np.arange(size) / size
    time -= weights @ time / weights.sum()
    level, slope = 1 / weights.sum(), time / weights.sum()
    wave = np.cos(np.pi * time) / (weights @ np.cos(np.pi * time))
    outer = (level - wave) / 4
    return np.column_stack([outer - slope / 2, (level + wave) / 2, outer + slope / 2])


def lisman_sandee(problem: Problem) -> Fit:
    return _with_lisman_sandee_trend(problem, np.zeros(problem.length))


def vangrevelinghe(problem: Problem, *, slopes: Array | None = None) -> Fit:
    regression = _annual_regression(problem, slopes)
    fit = _with_lisman_sandee_trend(problem, regression.values)
    findings = regression.findings + fit.findings
    return replace(
        fit,
        guide=regression.values,
        terms=regression.terms,
        findings=findings,
        held=regression.held,
    )


def ginsburgh(problem: Problem, *, differences: int, slopes: Array | None = None) -> Fit:
    regression = _annual_regression(problem, slopes)
    criterion = Criterion(Whitener.differences(differences))
    values = distribute(regression.values, criterion, problem.benchmarks)
    return replace(regression, values=values, criterion=criterion, guide=regression.values)


def _annual_regression(problem: Problem, slopes: Array | None) -> Fit:
    """b·x, from the regression of the benchmarks on a constant and the indicators."""
    if slopes is not None:
        return Fit(slopes @ problem.x)
    benchmarks, names = problem.benchmarks, (INTERCEPT, *problem.names)
    regressors = np.vstack([np.ones(len(benchmarks)), benchmarks.aggregate(problem.x)])
    solution = least_squares(regressors, benchmarks.values, names)
    return Fit(
        solution.coefficients[1:] @ problem.x,
        terms=solution.terms(names, len(benchmarks)),
        rss=solution.rss,
        findings=thin_evidence(len(benchmarks), len(names)),
        held={"slopes": solution.coefficients[1:]},
    )


def _with_lisman_sandee_trend(problem: Problem, preliminary: Array) -> Fit:
    benchmarks, size = problem.benchmarks, problem.size
    gaps = benchmarks.values - benchmarks.aggregate(preliminary)
    trend = sliding_window_view(gaps, 3) @ lisman_sandee_weights(size, problem.conversion).T
    skipped = problem.lead + size
    first, last = problem.benchmark_period(0), problem.benchmark_period(-1)
    message = (
        f"This method needs a benchmark on either side, so it gives nothing for {first} and "
        f"{last}, nor beyond them. boot-feibes-lisman and ginsburgh cover the ends."
    )
    return Fit(
        preliminary[skipped : skipped + trend.size] + trend.ravel(),
        benchmarks=benchmarks.select(slice(1, -1)).shifted(-skipped),
        skipped=skipped,
        findings=(Finding("ends-not-estimated", message),),
    )


@dataclass(frozen=True)
class GinsburghOptions(MethodOptions):
    differences: Annotated[int, one_of(1, 2)] = 1


LISMAN_SANDEE = Method(
    lisman_sandee,
    most_indicators=0,
    needs=lambda options, count: Requirements(3, consecutive=True, extrapolates=False),
)
VANGREVELINGHE = Method(
    vangrevelinghe,
    least_indicators=1,
    needs=lambda options, count: Requirements(count + 2, consecutive=True, extrapolates=False),
)
GINSBURGH = Method(
    ginsburgh,
    GinsburghOptions,
    least_indicators=1,
    needs=lambda options, count: Requirements(count + 2),
)
