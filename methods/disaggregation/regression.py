"""The best linear unbiased estimate under y = Xβ + u (Sanz 1983, section 3.3).

β is the generalised least squares estimate from the benchmarks, and their residuals are
distributed by the covariance V of u:

- Chow and Lin (1971): an AR(1); `ols` is its case ρ = 0.
- Litterman (1983): an ARIMA(1,1,0) from zero; Fernández (1981) is its case ρ = 0.
- Santos Silva and Cardoso (2001), `dynamic`: y = ρy₋₁ + Xβ + ε. This is Chow-Lin on the
  regressors accumulated at the rate ρ, with one more for the value before the first period.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import ModelError
from ...core.findings import Finding
from ...core.series import Array
from .distribution import Criterion, Distributor, Whitener
from .least_squares import (
    INTERCEPT,
    given_coefficients,
    least_squares,
    miscounted,
    residual_squares,
    thin_evidence,
)
from .method import Fit, Method, Requirements, Term
from .options import COEFFICIENTS, SWITCH, Kind, Options, between, one_of
from .problem import Benchmarks, Problem
from .rho_search import LIMIT, best_rho
from .variances import conditional_variances
from .whitening import solve_recursion, whiten_integrated, whiten_stationary

INITIAL_VALUE = "initial value"
_PERFECT = 1e-11

# What each estimator minimises, from ρ, the sum of squares and the N-th root of |CVC′|.
_OBJECTIVES: dict[str, Callable[[Array, Array, Array], Array]] = {
    "maxlog": lambda rho, rss, volume: rss * volume,
    "minrss-quilis": lambda rho, rss, volume: rss,
    "minrss-ecotrim": lambda rho, rss, volume: rss / (1 - rho**2),
}


@dataclass(frozen=True, slots=True)
class _Model:
    whitener: Callable[[float], Whitener]
    whiten: Callable[[Array, Array, Benchmarks], tuple[Array, Array]]
    dynamic: bool = False


def regress(
    model: _Model,
    problem: Problem,
    *,
    intercept: bool,
    coefficients: Any,
    estimator: str | None = "fixed",
    rho: float | None = 0.0,
    rho_floor: float = 0.0,
) -> Fit:
    x = np.vstack([np.ones(problem.length), problem.x]) if intercept else problem.x
    names = (INTERCEPT, *problem.names) if intercept else problem.names
    if rho is not None:
        fit = _apply(model, problem, x, names, float(rho), coefficients)
        doubts = thin_evidence(len(problem.benchmarks), len(fit.terms) * (coefficients is None))
        return replace(fit, resolved={"estimator": "fixed"}, findings=fit.findings + doubts)
    estimator = estimator or "maxlog"
    best = _estimate_rho(model, problem.benchmarks, x, names, coefficients, estimator, rho_floor)
    fit = _apply(
        model, problem, x, names, max(rho_floor, 0.0) if best is None else best, coefficients
    )
    truncated = best == rho_floor and rho_floor > -LIMIT
    doubts = thin_evidence(len(problem.benchmarks), len(fit.terms) * (coefficients is None) + 1)
    findings = fit.findings + doubts + _at_bound(best, truncated)
    return replace(
        fit, rho_truncated=truncated, resolved={"estimator": estimator}, findings=findings
    )


def _estimate_rho(
    model: _Model,
    benchmarks: Benchmarks,
    x: Array,
    names: tuple[str, ...],
    coefficients: Any,
    estimator: str,
    floor: float,
) -> float | None:
    """None when the fit is perfect, and so says nothing about ρ."""
    aggregates = benchmarks.aggregate(x)
    if coefficients is None:
        slopes = least_squares(aggregates, benchmarks.values, names).coefficients
    else:
        slopes = given_coefficients(coefficients, names)
    # Residuals serve as well as the benchmarks, and keep their digits when the fit is close.
    residuals = benchmarks.values - slopes @ aggregates
    if _negligible(residuals, benchmarks):
        return None
    target = benchmarks.values if model.dynamic else residuals
    target = target / np.abs(target).max()
    static = np.vstack([aggregates, target] if coefficients is None else [target])[:, None]

    def objective(rhos: Array) -> Array:
        columns = _dynamic_columns(x, target, rhos, benchmarks) if model.dynamic else static
        white, log_determinants = model.whiten(columns, rhos, benchmarks)
        volume = np.exp(log_determinants / len(benchmarks))
        return _OBJECTIVES[estimator](rhos, residual_squares(white), volume)

    return best_rho(objective, floor)


def _dynamic_columns(x: Array, target: Array, rhos: Array, benchmarks: Benchmarks) -> Array:
    # Counting the powers from the first benchmark only rescales the initial value's column, and
    # keeps it from vanishing as ρ nears zero.
    start = rhos[:, None] ** (benchmarks.windows[:, 0] - benchmarks.windows[0, 0])
    targets = np.broadcast_to(target, start.shape)
    return np.concatenate([benchmarks.aggregate(_accumulated(x, rhos)), [start, targets]])


def _accumulated(x: Array, rhos: Array) -> Array:
    """x / (1 − ρB) from zero, indexed by regressor, ρ and period."""
    length = x.shape[1]
    below = np.repeat(-rhos, length)
    below[length - 1 :: length] = 0.0
    return solve_recursion(below[:-1], np.tile(x, len(rhos))).reshape(len(x), len(rhos), length)


def _apply(
    model: _Model, problem: Problem, x: Array, names: tuple[str, ...], rho: float, given: Any
) -> Fit:
    """The estimate for a known ρ."""
    benchmarks, whitener, count = problem.benchmarks, model.whitener(rho), len(problem.benchmarks)
    findings: tuple[Finding, ...] = ()
    if model.dynamic and rho:
        decay = rho ** np.arange(1.0, problem.length + 1)
        x, names = (
            np.vstack([_accumulated(x, np.array([rho]))[:, 0], decay]),
            (*names, INITIAL_VALUE),
        )
        findings = _backcast_doubt(problem, rho) if given is None else ()
    system = Distributor(Criterion(whitener), benchmarks, problem.length)
    spread = system.adjustments(np.vstack([benchmarks.aggregate(x), benchmarks.values]))
    white = whitener.innovations(spread)
    # What the benchmarks cannot tell of each regressor: its movement within the years.
    unexplained = x - spread[:-1]
    if given is None:
        solution = least_squares(white[:-1], white[-1], names)
        slopes, rss, terms = solution.coefficients, solution.rss, solution.terms(names, count)
        loadings, freedom = solution.root.T @ unexplained, count - len(names)
    else:
        slopes = given_coefficients(given, names)
        rss = float(((white[-1] - slopes @ white[:-1]) ** 2).sum())
        terms, loadings, freedom = tuple(map(Term, names, slopes.tolist())), x[:0], count
    guide = slopes @ x
    loglik = None
    if _negligible(benchmarks.values - benchmarks.aggregate(guide), benchmarks):
        findings += (Finding("perfect-fit", _PERFECT_FIT, "info"),)
    else:
        log_determinant = system.log_determinant() - whitener.log_determinant()
        loglik = float(-(count * (1 + np.log(2 * np.pi * rss / count)) + log_determinant) / 2)
    return Fit(
        spread[-1] + slopes @ unexplained,
        Criterion(whitener),
        guide=guide,
        terms=terms,
        rho=rho,
        loglik=loglik,
        rss=rss,
        standard_errors=partial(_standard_errors, whitener, benchmarks, loadings, rss / freedom),
        findings=findings,
    )


def _standard_errors(
    whitener: Whitener, benchmarks: Benchmarks, loadings: Array, variance: float
) -> Array:
    """The error of distributing u, plus that of β (Bournay and Laroque 1979), with ρ as known."""
    distribution = conditional_variances(whitener, benchmarks, loadings.shape[1])
    errors: Array = np.sqrt(variance * (distribution + (loadings**2).sum(axis=0)))
    return errors


def _negligible(residuals: Array, benchmarks: Benchmarks) -> bool:
    return bool(np.abs(residuals).max() <= _PERFECT * np.abs(benchmarks.values).max())


_PERFECT_FIT = (
    "The regression fits the benchmarks exactly, so they say nothing about rho or the errors, "
    "and there is no likelihood."
)


def _at_bound(rho: float | None, truncated: bool) -> tuple[Finding, ...]:
    if truncated:
        message = (
            f"rho was held at its floor, {rho:g}. With a low rho the residuals are spread in "
            "steps from year to year; fernandez, or a fixed rho, spreads them smoothly."
        )
        return (Finding("rho-truncated", message),)
    if rho is not None and abs(rho) == LIMIT:
        message = (
            f"rho reached its bound, {rho:g}: the residuals do not look stationary. Compare "
            "with fernandez or growth-link."
        )
        return (Finding("rho-at-bound", message),)
    return ()


def _backcast_doubt(problem: Problem, rho: float) -> tuple[Finding, ...]:
    lead = int(problem.benchmarks.windows[0, 0])
    remaining = abs(rho) ** (lead + 1)
    if remaining < 1e-60:
        raise ModelError(
            f"With rho = {rho:.3g} nothing is left of the initial value by the first benchmark. "
            f"Start the indicators in {problem.period(lead)}, or use chow-lin."
        )
    if abs(rho) ** lead > 0.5:
        return ()
    message = (
        f"The periods before {problem.period(lead)} come from running the dynamic model backwards, "
        f"which magnifies errors up to {abs(rho) ** -lead:.3g} times. Do not rely on them."
    )
    return (Finding("unstable-backcast", message, period=problem.period(0)),)


def _needs(options: Options, count: int, *, dynamic: bool) -> Requirements:
    if options["coefficients"] is not None:
        return Requirements(1 if options.get("rho", 0) is not None else 2)
    return Requirements(count + options["intercept"] + (dynamic and options["rho"] != 0) + 1)


def _conflicts(options: Options, count: int, *, dynamic: bool) -> list[str]:
    estimator, rho, given = options.get("estimator"), options.get("rho"), options["coefficients"]
    terms = count + options["intercept"] + bool(dynamic and rho)
    problems = []
    if not count and not options["intercept"]:
        problems.append("There is nothing to regress on. Give an indicator, or keep the intercept.")
    if estimator == "fixed" and rho is None:
        problems.append("The estimator 'fixed' needs a value. Give rho too.")
    if estimator not in (None, "fixed") and rho is not None:
        problems.append(
            f"rho is given, so {estimator!r} has nothing to estimate. Drop one of them."
        )
    if given is not None and dynamic and rho is None:
        problems.append("The coefficients of dynamic hold only for their own rho. Give rho too.")
    elif given is not None:
        problems += miscounted(given, terms, ", then the initial value" if dynamic and rho else "")
    return problems


def _method(model: _Model, *estimators: str) -> Method:
    options: dict[str, tuple[Kind, Any]] = {
        "intercept": (SWITCH, True),
        "coefficients": (COEFFICIENTS, None),
    }
    if estimators:
        options["estimator"] = (one_of(*estimators, "fixed"), None)
        options["rho"] = (between(-0.999999, 0.999999), None)
        options["rho_floor"] = (between(-1, LIMIT), 0.0)
    return Method(
        partial(regress, model),
        options,
        needs=partial(_needs, dynamic=model.dynamic),
        conflicts=partial(_conflicts, dynamic=model.dynamic),
    )


_STATIONARY = _Model(Whitener.stationary, whiten_stationary)
_INTEGRATED = _Model(Whitener.integrated, whiten_integrated)

CHOW_LIN = _method(_STATIONARY, *_OBJECTIVES)
OLS = _method(_STATIONARY)
LITTERMAN = _method(_INTEGRATED, "maxlog", "minrss-quilis")
FERNANDEZ = _method(_INTEGRATED)
DYNAMIC = _method(replace(_STATIONARY, dynamic=True), *_OBJECTIVES)
