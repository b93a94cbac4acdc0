"""The one entry point to every method."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import Conversion, Frequency
from ...core.series import SeriesLike, TimeSeries, as_time_series
from .method import Fit
from .non_negative import non_negative_optimum
from .problem import Benchmarks, Indicators, Problem, align, indicator_list
from .registry import METHODS, check_options, with_defaults
from .result import Disaggregation
from .safeguards import negative_estimates, require, require_no_negative_total, verify


def disaggregate(
    annual: SeriesLike,
    indicators: Indicators = None,
    *,
    method: str = "denton-cholette",
    to: Frequency | None = None,
    conversion: Conversion = "sum",
    **options: Any,
) -> Disaggregation:
    """Estimate quarters or months that agree with the benchmarks and move with the indicators.

    Args:
        annual: The benchmarks, annual or quarterly. One may be missing in the middle.
        indicators: A Series, a DataFrame, a list of Series, or None. They must cover every
            benchmark. The estimate covers the span that they share.
        method: One of `METHOD_NAMES`.
        to: "Q" or "M". By default the indicators' frequency, or else the next above that of the
            benchmarks. Monthly indicators are aggregated to whole quarters for "Q".
        conversion: How periods make up a benchmark: "sum", "average", "first" or "last".
        **options: Those of the method. All methods take `non_negative`.

    Raises:
        InputError: The data or the options do not suit the method.
        ModelError: The method cannot be computed on these data.
    """
    benchmarks = as_time_series(annual, "the benchmark series")
    guides = indicator_list(indicators)
    if problems := check_options(method, options, len(guides)):
        raise InputError(*problems)
    settings = with_defaults(method, options)
    problem = align(benchmarks, guides, to, conversion, settings.get("benchmark_offset", 0))
    fit = _run(method, problem, settings)
    resolved = {name: fit.resolved.get(name, value) for name, value in settings.items()}
    return Disaggregation(
        method,
        {name: value for name, value in resolved.items() if value is not None},
        conversion,
        TimeSeries(fit.values, problem.start + fit.skipped, problem.frequency, benchmarks.name),
        fit.terms,
        fit.rho,
        fit.rho_truncated,
        fit.loglik,
        fit.rss,
        fit.bias,
        fit.evidence,
        problem.findings + fit.findings + negative_estimates(problem, fit),
        _problem=problem,
        _fit=fit,
    )


def _run(method: str, problem: Problem, settings: dict[str, Any]) -> Fit:
    entry = METHODS[method]
    # An overflow shows as a value that is not finite, which `verify` turns into an error.
    with np.errstate(all="ignore"):
        require(problem, entry.needs(settings, len(problem.names)), method)
        fit = entry.run(problem, **{name: settings[name] for name in entry.options})
        benchmarks = problem.benchmarks if fit.benchmarks is None else fit.benchmarks
        if settings["non_negative"] and fit.values.min() < 0:
            fit = _without_negatives(problem, fit, benchmarks)
        verify(fit, benchmarks)
    return fit


def _without_negatives(problem: Problem, fit: Fit, benchmarks: Benchmarks) -> Fit:
    require_no_negative_total(problem, benchmarks)
    values = non_negative_optimum(fit.values, fit.criterion, benchmarks)
    zeros = np.flatnonzero(values == 0)
    if not len(zeros):
        return replace(fit, values=values)
    period = problem.period(fit.skipped + zeros[0])
    message = f"The estimate is held at zero in {len(zeros)} of its periods, first in {period}."
    if fit.standard_errors is not None:
        message += " The coefficients and standard errors are those of the unconstrained model."
    finding = Finding("held-at-zero", message, "info", period)
    return replace(fit, values=values, findings=(*fit.findings, finding))
