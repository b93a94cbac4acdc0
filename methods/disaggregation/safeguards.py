"""Checks of the data before a method runs, and of its estimate afterwards."""

import numpy as np

from ...core.errors import InputError, ModelError
from ...core.findings import Finding, Measured
from ...core.periods import label
from ...core.series import Array
from .method import Fit, Requirements
from .problem import Benchmarks, Problem

_TOLERANCE = 1e-9


def require(problem: Problem, needs: Requirements, method: str) -> None:
    """Refuse data that the method cannot use."""
    count = len(problem.benchmarks)
    if count < needs.benchmarks:
        raise InputError(
            f"The method {method} needs at least {needs.benchmarks} benchmarks with these "
            f"indicators and options, and there {'is' if count == 1 else 'are'} {count}. Add "
            "benchmarks, or use denton-cholette with first differences, which needs one."
        )
    if needs.consecutive and count < len(problem.annual):
        missing = problem.annual.label(int(np.isnan(problem.annual.values).argmax()))
        raise InputError(
            f"The benchmark for {missing} is missing, and {method} needs consecutive ones. "
            "Supply it, or use denton-cholette or chow-lin, which bridge the gap."
        )
    if not needs.positive_indicator:
        return
    for name, values in zip(problem.names, problem.x, strict=True):
        if (fault := sign_fault(values)) is not None:
            what = "is zero" if values[fault] == 0 else f"changes sign, to {values[fault]:g},"
            raise InputError(
                f"The indicator {name!r} {what} in {problem.period(fault)}, so {method} cannot "
                "follow it in proportion. Use an additive method, such as denton-cholette with "
                "criterion='additive' or fernandez; cholette-dagum keeps zeros at zero.",
                period=problem.period(fault),
            )


def sign_fault(values: Array) -> int | None:
    """The position of the first zero or change of sign."""
    wrong = values * np.sign(values[0]) <= 0
    return int(wrong.argmax()) if np.count_nonzero(wrong) else None


def yardsticks(values: Array) -> Array:
    """One per cent of each value, or of their mean size if they touch zero."""
    sizes = np.abs(values)
    if sign_fault(values) is not None:
        sizes = np.full(len(values), sizes.mean() or 1.0)
    return sizes / 100


def require_growth_rates(problem: Problem, method: str, remedy: str) -> None:
    if (fault := sign_fault(problem.benchmarks.values)) is not None:
        raise InputError(
            f"The benchmark for {problem.benchmark_period(fault)} is zero or changes sign, so it "
            f"has no growth rate for {method}. Use {remedy}.",
            period=problem.benchmark_period(fault),
        )


def opposite_signs(problem: Problem) -> tuple[Finding, ...]:
    """For a proportional method: a negative ratio turns the indicator's movement upside down."""
    opposite = np.sign(problem.benchmarks.values) * np.sign(problem.indicator[0]) < 0
    if not problem.names or not opposite.any():
        return ()
    period = problem.benchmark_period(opposite.argmax())
    message = (
        f"The benchmark for {period} and the indicator have opposite signs, so the estimate falls "
        "there when the indicator rises. For a balance, use criterion='additive' or fernandez."
    )
    return (Finding("opposite-signs", message, period=period),)


def unlike_units(problem: Problem, preliminary: Array) -> tuple[Finding, ...]:
    """For a method that takes the indicator to be in the units of the benchmarks."""
    values = problem.benchmarks.values
    if not problem.names or sign_fault(values) is not None:
        return ()
    ratio = np.abs(problem.benchmarks.aggregate(preliminary)).sum() / np.abs(values).sum()
    if ratio == 0 or 0.02 < ratio < 2:
        return ()
    message = (
        f"The indicator is {ratio:.3g} times the size of the benchmarks, and this method takes "
        "both to be in the same units. Rescale it, or use proportional denton-cholette."
    )
    return (Finding("unlike-units", message),)


def require_no_negative_total(problem: Problem, benchmarks: Benchmarks) -> None:
    if (benchmarks.values < 0).any():
        position = int((benchmarks.values < 0).argmax())
        period = label(benchmarks.ordinals[position], problem.annual.frequency)
        raise InputError(
            f"The benchmark for {period} is negative ({benchmarks.values[position]:g}), so its "
            "periods cannot all be zero or more. Correct it, or leave non_negative out.",
            period=period,
        )


def negative_estimates(problem: Problem, fit: Fit) -> tuple[Finding, ...]:
    values = fit.values
    if values.min() >= 0 or problem.benchmarks.values.min() < 0:
        return ()
    negative = np.flatnonzero(values < -1e-12 * values.max())
    if not len(negative):
        return ()
    periods = tuple(problem.period(fit.skipped + at) for at in negative)
    message = (
        f"No benchmark is negative, but the estimate is in {len(negative)} of its periods, first "
        f"in {periods[0]} ({values[negative[0]]:.6g}). If that cannot be, set non_negative to true."
    )
    size = float(-values.min() / np.abs(values).max())
    return (Measured("negative-estimate", message, "warning", periods[0], size, None, periods),)


def verify(fit: Fit, benchmarks: Benchmarks) -> None:
    """Never hand out an estimate that rounding has spoilt."""
    if fit.criterion.slack is not None:
        benchmarks = benchmarks.select(fit.criterion.slack == 0)
    misses = np.abs(benchmarks.aggregate(fit.values) - benchmarks.values)
    size = np.abs(fit.values[benchmarks.windows]).max(initial=0.0)
    if not np.isfinite(fit.values).all() or (misses > _TOLERANCE * size).any():
        raise ModelError(
            "The estimate cannot be computed accurately: the benchmarks and the indicators are "
            "too far apart in size. Put them in similar units, or use proportional denton-cholette."
        )
