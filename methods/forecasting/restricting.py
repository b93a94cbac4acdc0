"""Bringing outside figures into a forecast (Álvarez, Delrieu and Jareño 1992)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ...core.errors import InputError, ModelError, RestrictionError
from ...core.findings import Finding, Measured
from ...core.periods import Conversion
from ...core.series import Array
from ...core.signs import below_zero
from ..arguments import check_conversion, check_probability
from .compatibility import assess, verdict
from .correlations import error_covariances
from .factors import covariance_factor
from .forecast import Forecast
from .free import FreeForecast
from .outcomes import Outcome, observed_outcome, open_outcome
from .problem import Problem, Solution
from .quantities import Quantity, from_calendar, from_matrix, open_rows
from .restriction import LinearRestrictions, Restriction
from .solver import conflicting, solve

Restrictions: TypeAlias = Restriction | Sequence[Restriction] | LinearRestrictions | None

# The standard error, as a share of the level, that stands in for none at all.
_LEAST_ERROR = 1e-9


def restrict(
    free: FreeForecast,
    restrictions: Restrictions = None,
    *,
    significance: float = 0.05,
    conversion: Conversion = "sum",
) -> Forecast:
    """The best forecast given outside figures, and a test of whether the past can bear them.

    `conversion` says how the series' periods make up a longer one, which gives the `level`,
    `change` and `growth` of a year or a quarter their meaning.
    """
    check_probability("significance", significance, 0.05)
    check_conversion(conversion)
    forecast = _restricted(free, restrictions, significance, conversion)
    if free.log or not np.count_nonzero(forecast.path.values < 0):
        return forecast
    remedy = "If that cannot be, model the series in logs, or give an account non_negative = true."
    found = below_zero("negative-forecast", forecast.path, free.history, "The forecast", remedy)
    return replace(forecast, findings=(*forecast.findings, *found))


def _restricted(
    free: FreeForecast, restrictions: Restrictions, significance: float, conversion: Conversion
) -> Forecast:
    if restrictions is None:
        return Forecast(free, free.mean, free.covariance, assess(None, None, significance))
    if isinstance(restrictions, LinearRestrictions):
        quantities = from_matrix(free, restrictions)
        variances = restrictions.covariance
        cross = restrictions.cross_covariance / free.slopes(free.values)[:, None]
    else:
        quantities = from_calendar(free, as_restrictions(restrictions), conversion)
        variances, cross = error_covariances(free, quantities)
    findings = tuple(_observed_findings(free, quantities, significance))
    if not len(variances):
        outcomes = partial(_observed_outcomes, free, quantities, significance)
        test = assess(None, None, significance)
        return Forecast(free, free.mean, free.covariance, test, findings, outcomes)
    problem = _pose(free, quantities, variances, cross)
    solution = solve(problem)
    if solution is None:
        raise _conflict(free, [quantities[owner] for owner in conflicting(problem)])
    return _forecast(problem, solution, quantities, significance, findings)


def as_restrictions(given: Restriction | Iterable[Restriction]) -> list[Restriction]:
    listed = list(given) if isinstance(given, Iterable) else [given]
    for item in listed:
        if not isinstance(item, Restriction):
            raise InputError(
                f"Expected a Restriction, not {type(item).__name__}. Give a list of Restriction "
                "objects, or one LinearRestrictions."
            )
    return listed


def _stand_in_covariance(free: FreeForecast) -> Array | None:
    """A random walk of negligible variance for a series that its model predicts exactly.

    An exact figure then moves the path and is rejected, and an uncertain one leaves it alone,
    as they do in the limit of a vanishing variance.
    """
    least = _LEAST_ERROR * (1.0 if free.log else np.abs(free.mean).max(initial=0.0))
    if max(free.covariance.diagonal().tolist(), default=0.0) > least**2:
        return None
    steps = np.arange(1.0, len(free.mean) + 1)
    return np.asarray((least or _LEAST_ERROR) ** 2 * np.minimum.outer(steps, steps))


def _pose(
    free: FreeForecast, quantities: list[Quantity], variances: Array, cross: Array
) -> Problem:
    covariance = _stand_in_covariance(free)
    if covariance is None:
        covariance = free.covariance
    else:
        cross = np.zeros_like(cross)
    steps = len(covariance)
    joint = np.empty((steps + len(variances),) * 2)
    joint[:steps, :steps], joint[:steps, steps:] = covariance, cross
    joint[steps:, :steps], joint[steps:, steps:] = cross.T, variances
    factor = covariance_factor(joint)
    if factor is None and covariance_factor(covariance) is None:
        raise ModelError(f"The forecast of {free.name} has no valid covariance. Change the model.")
    if factor is None:
        raise RestrictionError(
            f"The variances and correlations of the restrictions on {free.name} cannot all hold: "
            "they give some combination of errors a negative variance. Weaken the correlations."
        )
    rows = [quantity for quantity in quantities if not quantity.is_observed]
    return Problem(
        free,
        np.concatenate([row.numerator for row in rows]),
        np.concatenate([row.denominator for row in rows]),
        np.concatenate([row.targets for row in rows]),
        factor[:steps],
        factor[steps:],
        open_rows(quantities),
    )


def _forecast(
    problem: Problem,
    solution: Solution,
    quantities: list[Quantity],
    significance: float,
    findings: tuple[Finding, ...],
) -> Forecast:
    free, factor = problem.free, problem.forecast_factor
    mean = free.mean + factor.dot(solution.shocks)
    unknown = factor - factor.dot(solution.basis.T).dot(solution.basis)
    # A period that is pinned down has no error, rather than one of rounding size.
    unknown[(unknown * unknown).sum(axis=1) <= 1e-18 * (factor * factor).sum(axis=1)] = 0.0
    test = assess(solution, free.degrees_of_freedom, significance)
    implied = set(problem.owners.tolist()) - set(problem.owners[solution.kept].tolist())
    for owner in sorted(implied):
        message = f"The restriction '{quantities[owner].description}' is implied by the others."
        findings += (Finding("restriction-implied", message, "info"),)
    if _stand_in_covariance(free) is not None:
        message = (
            f"The model predicts {free.name} without error, so any exact figure off its forecast "
            "is rejected, and the path moves toward it as a random walk would."
        )
        findings += (Finding("forecast-without-variance", message, "info"),)
    if not test.compatible:
        stated = "; ".join(quantities[owner].description for owner in np.unique(problem.owners)[:6])
        message, size = f"{verdict(test)} Check: {stated}.", test.statistic
        findings += (Measured("restriction-incompatible", message, size=size, subject=stated),)
    path = free.to_data(mean)
    outcomes = partial(_outcomes, problem, solution, quantities, implied, path, significance)
    return Forecast(free, mean, unknown.dot(unknown.T), test, findings, outcomes)


def _outcomes(
    problem: Problem,
    joint: Solution,
    quantities: list[Quantity],
    implied: set[int],
    path: Array,
    significance: float,
) -> tuple[Outcome, ...]:
    sole = problem.owners[0] == problem.owners[-1]
    return tuple(
        observed_outcome(quantity, problem.free, significance)
        if quantity.is_observed
        else open_outcome(
            quantity,
            "implied" if owner in implied else "applied",
            problem.free,
            joint if sole else solve(problem.only([owner])),
            path,
            significance,
        )
        for owner, quantity in enumerate(quantities)
    )


def _observed_outcomes(
    free: FreeForecast, quantities: list[Quantity], significance: float
) -> tuple[Outcome, ...]:
    return tuple(observed_outcome(quantity, free, significance) for quantity in quantities)


def _observed_findings(
    free: FreeForecast, quantities: list[Quantity], significance: float
) -> Iterator[Finding]:
    for quantity in quantities:
        if quantity.source is None or not quantity.is_observed:
            continue
        outcome = observed_outcome(quantity, free, significance)
        result = "has expired" if outcome.status == "expired" else f"was {outcome.status}"
        if outcome.achieved is not None:
            result += f", with an outcome of {outcome.achieved:.6g}{'%' * quantity.is_growth}"
        yield Finding(
            f"restriction-{outcome.status}",
            f"The restriction '{outcome.description}' {result}. Its period is now observed, "
            "so it no longer bears on the forecast.",
            "warning" if outcome.status == "missed" else "info",
            str(quantity.source.period),
            subject=outcome.description,
        )


def _conflict(free: FreeForecast, culprits: list[Quantity]) -> RestrictionError:
    named = " and ".join(f"'{quantity.description}'" for quantity in culprits)
    reason = " Growth needs a positive base." * any(quantity.is_growth for quantity in culprits)
    if free.log:
        reason = " Its model is in logs, so every future value is positive."
    if len(culprits) == 1:
        return RestrictionError(
            f"No path of {free.name} can meet the restriction {named}, given what is already "
            f"observed.{reason} Correct the figure or give it an sd."
        )
    return RestrictionError(
        f"The restrictions {named} contradict each other: no path of {free.name} meets them "
        f"all.{reason} Correct or remove one, or give it an sd."
    )
