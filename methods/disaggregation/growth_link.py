"""Proportional Denton on an indicator that is first scaled by its annual elasticity.

The link regression gives the benchmarks' log growth as a + Σ bᵢ·(log growth of indicator i).
For k periods to a benchmark, the preliminary series is p = exp(a·t/k)·Π xᵢ^bᵢ. So an indicator
that is weak or too volatile is damped, and one that drifts from the account is corrected.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from ...core.findings import Finding
from ...core.periods import PER_YEAR
from ...core.series import Array
from ..forecasting.link_regression import LinkPrior, fit_link
from ..options import Coefficients, Switch, between
from .distribution import Criterion, Whitener, distribute
from .least_squares import INTERCEPT, given_coefficients, miscounted
from .method import Fit, Method, MethodOptions, Requirements, Settings, Term
from .noise import irregular, unexplained_share
from .problem import Problem
from .rho_search import LIMIT
from .safeguards import require_growth_rates


def growth_link(
    problem: Problem, *, discount: float, rho: float, smooth: bool, coefficients: Any
) -> Fit:
    require_growth_rates(problem, "growth-link", "fernandez or chow-lin")
    benchmarks, names = problem.benchmarks, (INTERCEPT, *problem.names)
    growth = _annual_growth(problem)
    if coefficients is None:
        terms, findings = _link(growth, names, _prior(problem, discount))
    else:
        terms, findings = (
            tuple(map(Term, names, given_coefficients(coefficients, names).tolist())),
            (),
        )
    constant, *elasticities = (term.value for term in terms)
    logs = np.log(np.abs(problem.x))
    preliminary = _path(problem, logs, growth, constant, np.array(elasticities), smooth)
    preliminary *= benchmarks.values.sum() / benchmarks.aggregate(preliminary).sum()
    criterion = Criterion(Whitener.persistent(rho), preliminary)
    values = distribute(preliminary, criterion, benchmarks)
    fit = Fit(values, criterion, guide=preliminary, terms=terms, rho=float(rho), findings=findings)
    return replace(fit, held={"coefficients": [constant, *elasticities]})


def past_paths(problem: Problem, origins: range, discount: float) -> list[Array]:
    """The smoothed preliminary series, in any units, as it could be known at each origin."""
    growth, logs = _annual_growth(problem), np.log(np.abs(problem.x))
    prior, paths = _prior(problem, discount), []
    for origin in origins:
        known = growth[:, : problem.benchmarks.ordinals[origin - 1] - problem.annual.start]
        link, seen = fit_link(known[0], known[1:].T, prior), logs[:, : problem.end_of(origin)]
        paths.append(_path(problem, seen, known, link.constant, link.elasticities, True))
    return paths


def _annual_growth(problem: Problem) -> Array:
    """In logs: the account's, then each indicator's. It is NaN beside a missing benchmark."""
    benchmarks = problem.benchmarks
    totals = np.vstack([benchmarks.values, benchmarks.aggregate(problem.x)])
    return np.diff(problem.by_year(np.log(np.abs(totals))))


def _prior(problem: Problem, discount: float) -> LinkPrior:
    return LinkPrior(discount=discount ** (1 / problem.annual.per_year))


def _path(
    problem: Problem, logs: Array, growth: Array, constant: float, elasticities: Array, smooth: bool
) -> Array:
    followed = elasticities @ logs
    if smooth and len(elasticities):
        doubt = unexplained_share(growth[0], elasticities @ growth[1:])
        followed -= doubt * irregular(followed, problem.size, PER_YEAR[problem.frequency])
    path = followed + constant * np.arange(len(followed)) / problem.size
    return np.asarray(np.exp(path - path.sum() / len(path)))


def _link(
    growth: Array, names: tuple[str, ...], prior: LinkPrior
) -> tuple[tuple[Term, ...], tuple[Finding, ...]]:
    link = fit_link(growth[0], growth[1:].T, prior)
    values = [link.constant, *link.elasticities.tolist()]
    if link.estimated:
        return tuple(map(Term, names, values, np.sqrt(link.covariance.diagonal()).tolist())), ()
    message = (
        f"There are too few growth rates ({link.observations}) to estimate the link, so this is "
        "proportional Denton on the indicators' geometric mean. Add earlier benchmarks."
    )
    return tuple(map(Term, names, values)), (Finding("link-too-few-years", message),)


def _conflicts(options: Settings, count: int) -> list[str]:
    return [] if options["coefficients"] is None else miscounted(options["coefficients"], count + 1)


@dataclass(frozen=True)
class GrowthLinkOptions(MethodOptions):
    discount: Annotated[float, between(0.5, 1)] = 0.9
    rho: Annotated[float, between(0, LIMIT)] = 0.0
    smooth: Switch = False
    coefficients: Coefficients = None


GROWTH_LINK = Method(
    growth_link,
    GrowthLinkOptions,
    needs=lambda options, count: Requirements(positive_indicator=count > 0, growth_rates=True),
    conflicts=_conflicts,
)
