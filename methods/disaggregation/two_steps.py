"""Nasse's (1973) two steps, as Insee applies them (Sanz 1983, section 3.3).

First regress the benchmarks on the aggregated indicators, in levels or in differences, by least
squares or by Prais-Winsten. Then extend the residuals over the years without a benchmark, spread
them by Boot-Feibes-Lisman in first differences, and add them to the fitted series.

That says nothing of the errors within a year. The standard errors are therefore the estimate's root
mean squared errors under the nearest model that does: Chow and Lin's for a regression in levels,
and Fernández's or, with autocorrelated residuals, Litterman's for one in differences.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from ...core.findings import Finding
from ...core.series import Array
from ..options import Coefficients, Switch, between
from .distribution import FIRST_DIFFERENCES, Whitener, distribute
from .gls import INTEGRATED, STATIONARY, Regression
from .least_squares import (
    INTERCEPT,
    LeastSquares,
    given_coefficients,
    least_squares,
    miscounted,
    thin_evidence,
)
from .method import Fit, Method, MethodOptions, Requirements, Settings, Term
from .problem import Benchmarks, Problem
from .rho_search import LIMIT
from .rho_uncertainty import averaged_errors, squared_errors

_SETTLED = 0.001
_ROUNDS = 50


def two_steps(
    problem: Problem,
    *,
    intercept: bool,
    regression_in_differences: bool,
    autocorrelated_residuals: bool,
    coefficients: Any,
    rho: float | None,
) -> Fit:
    benchmarks, x, names = problem.benchmarks, problem.x, problem.names
    if intercept:
        # The constant is per benchmark. In differences it stands for a linear trend.
        trend = np.arange(problem.length) / problem.size
        constant = trend if regression_in_differences else np.ones(problem.length)
        x, names = np.vstack([constant / benchmarks.weights.sum(), x]), (INTERCEPT, *names)
    columns = np.vstack([benchmarks.aggregate(x), benchmarks.values])
    size = np.abs(benchmarks.values).max()
    columns = np.diff(columns, n=int(regression_in_differences))
    given = None if coefficients is None else given_coefficients(coefficients, names)
    free = names if given is None else ()
    if given is not None:
        columns = (columns[-1] - given @ columns[:-1])[None]
    estimating = autocorrelated_residuals and rho is None
    findings = thin_evidence(columns.shape[1], len(free) + estimating)
    if estimating:
        rho, warnings = _prais_winsten(columns, free, size)
        findings += warnings
    rho = float(rho or 0.0)
    solution = _regression(columns, free, rho)
    slopes = solution.coefficients if given is None else given
    terms = solution.terms(free, columns.shape[1]) or tuple(map(Term, names, slopes.tolist()))
    fitted = slopes @ x
    values = fitted + _spread_residuals(problem, fitted, rho, regression_in_differences)
    offset = np.zeros(problem.length) if given is None else fitted
    model = _nearest_model(problem, x[: len(free)], free, offset, regression_in_differences)
    random_walk = regression_in_differences and not (estimating or rho)
    return Fit(
        values,
        guide=fitted,
        terms=terms,
        rho=rho,
        rss=solution.rss,
        standard_errors=partial(_standard_errors, model, values - offset, random_walk),
        degrees_of_freedom=model.degrees_of_freedom,
        findings=findings,
        held={"coefficients": slopes.tolist(), "rho": rho},
    )


def _nearest_model(
    problem: Problem, x: Array, names: tuple[str, ...], offset: Array, in_differences: bool
) -> Regression:
    """The regression of the benchmarks, less the part `offset` that is given, period by period."""
    benchmarks = problem.benchmarks
    rest = replace(benchmarks, values=benchmarks.values - benchmarks.aggregate(offset))
    if in_differences:
        x, names = np.vstack([np.ones(problem.length), x]), ("level", *names)
    model = INTEGRATED if in_differences else STATIONARY
    return Regression(model, replace(problem, benchmarks=rest), x, names)


def _standard_errors(model: Regression, estimate: Array, random_walk: bool) -> Array:
    if random_walk:
        return np.sqrt(squared_errors(estimate, model.fit(0.0)))
    return averaged_errors(model, estimate, 0.0)


def _regression(columns: Array, names: tuple[str, ...], rho: float) -> LeastSquares:
    white = Whitener.stationary(rho).innovations(columns)
    return least_squares(white[:-1], white[-1], names)


def _prais_winsten(
    columns: Array, names: tuple[str, ...], size: float
) -> tuple[float, tuple[Finding, ...]]:
    rho = 0.0
    for _ in range(_ROUNDS):
        residuals = columns[-1] - _regression(columns, names, rho).coefficients @ columns[:-1]
        residuals -= residuals.mean()
        if np.abs(residuals).max() <= 1e-11 * size:
            return 0.0, ()
        early, late = residuals[:-1], residuals[1:]
        cosine = early @ late / (np.linalg.norm(early) * np.linalg.norm(late))
        previous, rho = rho, float(np.clip(cosine, -LIMIT, LIMIT))
        if abs(rho - previous) <= _SETTLED:
            return rho, ()
    message = (
        f"The Prais-Winsten iteration had not settled after {_ROUNDS} rounds, and stopped at "
        f"rho = {rho:.3f}. Give rho, or regress in differences."
    )
    return rho, (Finding("rho-not-converged", message),)


def _spread_residuals(problem: Problem, fitted: Array, rho: float, in_differences: bool) -> Array:
    """The residuals, extended over every year that the span touches, period by period."""
    benchmarks, size = problem.benchmarks, problem.size
    residuals = benchmarks.values - benchmarks.aggregate(fitted)
    lead = problem.lead
    before = -(-max(lead, 0) // size)
    after = -(-max(problem.length - lead - len(problem.annual) * size, 0) // size)
    extended = np.concatenate(
        [
            _continuation(residuals[::-1], before, rho, in_differences)[::-1],
            problem.by_year(residuals),
            _continuation(residuals, after, rho, in_differences),
        ]
    )
    totals = Benchmarks.of(replace(problem.annual, values=extended), size, problem.conversion, 0)
    spread = distribute(np.zeros(len(extended) * size), FIRST_DIFFERENCES, totals)
    return spread[before * size - lead :][: problem.length]


def _continuation(residuals: Array, years: int, rho: float, in_differences: bool) -> Array:
    decay = rho ** np.arange(1, years + 1)
    if in_differences:
        return np.asarray(residuals[-1] + (residuals[-1] - residuals[-2]) * decay.cumsum())
    return np.asarray(residuals[-1] * decay)


def _needs(options: Settings, count: int) -> Requirements:
    estimated = count + options["intercept"] if options["coefficients"] is None else 0
    observations = estimated + 1
    if options["autocorrelated_residuals"] and options["rho"] is None:
        observations = max(observations, 3)
    in_differences = options["regression_in_differences"]
    return Requirements(
        observations + in_differences,
        consecutive=in_differences or options["autocorrelated_residuals"] or bool(options["rho"]),
    )


def _conflicts(options: Settings, count: int) -> list[str]:
    given, terms = options["coefficients"], count + options["intercept"]
    return [] if given is None else miscounted(given, terms)


@dataclass(frozen=True)
class TwoStepsOptions(MethodOptions):
    intercept: Switch = True
    regression_in_differences: Switch = False
    autocorrelated_residuals: Switch = False
    coefficients: Coefficients = None
    rho: Annotated[float | None, between(-LIMIT, LIMIT)] = None


TWO_STEPS = Method(
    two_steps, TwoStepsOptions, least_indicators=1, needs=_needs, conflicts=_conflicts
)
