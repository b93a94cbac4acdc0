"""The one entry point to every method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...core.daily import DailySeries
from ...core.periods import Conversion, Frequency
from ...core.series import SeriesLike, TimeSeries, as_time_series, dates_within_periods
from .alignment import Indicators, align, indicator_list
from .method import Settings
from .problem import Seen
from .registry import is_pooled, method_for, read_settings
from .result import Disaggregation
from .running import run
from .safeguards import negative_estimates


def disaggregate(
    annual: SeriesLike,
    indicators: Indicators = None,
    *,
    method: str = "denton-cholette",
    to: Frequency | None = None,
    conversion: Conversion = "sum",
    combine: str | None = None,
    published: "SeriesLike | None" = None,
    **options: Any,
) -> Disaggregation:
    """Estimate quarters or months that agree with the benchmarks and move with the indicators.

    Args:
        annual: The benchmarks, annual or quarterly. One may be missing in the middle. Fiscal years
            have a PeriodIndex with a frequency such as "Y-JUN". The estimate has calendar periods.
        indicators: A Series, a DataFrame, a list or dict of Series, or None. They must cover
            every benchmark. The estimate covers the span that they share. A daily or weekly one
            is aggregated by `conversion`, without the periods that it covers in part.
        method: One of `METHOD_NAMES`.
        to: "Q" or "M". By default the indicators' frequency, months at most, or else the next above
            that of the benchmarks. Monthly indicators are aggregated to whole quarters for "Q".
        conversion: How periods make up a benchmark: "sum", "average", "first" or "last".
        combine: How several indicators are used. "regression", the default, puts them in one
            regression. "average" makes an estimate from each and averages those, which suits any
            number of them; each may then cover its own span.
        published: Past quarters or months that were published. Over their span they are the
            estimate, benchmarked to any figure that they miss. After it the indicators take over,
            with the seasonal pattern that those periods show.
        **options: Those of the method. All methods take `non_negative` and `benchmark_offset`.

    Raises:
        InputError: The data or the options do not suit the method.
        ModelError: The method cannot be computed on these data.
    """
    benchmarks = as_time_series(annual, "the benchmark series")
    guides = indicator_list(indicators)
    result = estimate(benchmarks, guides, method, to, conversion, {"combine": combine, **options})
    if published is not None:
        result = result._taking_over(as_time_series(published, "the published series"))
    fiscal = options.get("benchmark_offset")
    dated = () if fiscal else dates_within_periods(annual, benchmarks, conversion)
    return replace(result, findings=dated + result.findings) if dated else result


def estimate(
    benchmarks: TimeSeries,
    guides: Sequence[TimeSeries | DailySeries],
    method: str,
    to: Frequency | None,
    conversion: Conversion,
    options: Settings,
    seen: Sequence[Seen] = (),
    opened: int = 0,
) -> Disaggregation:
    """For a caller that has extended the data itself, and says how much of them is real.

    `seen` is in ordinals, and the last `opened` benchmarks are forecasts.
    """
    settings = read_settings(method, options, len(guides))
    offset, pooled = settings["benchmark_offset"] or 0, is_pooled(settings, len(guides))
    problem = align(benchmarks, guides, to, conversion, offset, pooled=pooled)
    if seen or opened:
        positions = tuple(Seen(*(ordinal - problem.start for ordinal in one)) for one in seen)
        problem = replace(problem, observed=positions, opened=opened)
    fit = run(method, method_for(method, settings, len(guides)), problem, settings)
    resolved = {name: fit.resolved.get(name, value) for name, value in settings.items()}
    first = problem.start + fit.skipped
    return Disaggregation(
        method,
        {name: value for name, value in resolved.items() if value is not None},
        conversion,
        replace(benchmarks, values=fit.values, start=first, frequency=problem.frequency),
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
        _settings=settings,
    )
