"""Benchmarks and indicators, checked and aligned once for all methods."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...core.cumulation import year_to_date
from ...core.daily import DailySeries, as_indicator
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import (
    ADJECTIVE,
    NOUN,
    PER_YEAR,
    Conversion,
    Frequency,
    label,
)
from ...core.repetition import repeated_figures
from ...core.series import SeriesLike, TimeSeries
from ...core.text import first_few
from ..arguments import check_conversion
from .problem import Benchmarks, Problem

Indicators: TypeAlias = (
    "SeriesLike | pd.DataFrame | Sequence[SeriesLike] | Mapping[str, SeriesLike] | None"
)

# Between these sizes, the squares of products and ratios of the data cannot overflow.
_SMALLEST, _LARGEST = 1e-40, 1e40


def indicator_list(indicators: Indicators) -> list[TimeSeries | DailySeries]:
    """Each indicator as a series with a name of its own."""
    if indicators is None:
        return []
    if isinstance(indicators, pd.DataFrame):
        indicators = [column for _, column in indicators.items()]
    given: Sequence[Any] = indicators if isinstance(indicators, list | tuple) else [indicators]
    if isinstance(indicators, Mapping):
        given = [
            replace(as_indicator(entry, "the indicator"), name=str(key))
            for key, entry in indicators.items()
        ]
    found: list[TimeSeries | DailySeries] = []
    for number, entry in enumerate(given, 1):
        series = as_indicator(entry, "the indicator")
        name = series.name or ("indicator" if len(given) == 1 else f"indicator {number}")
        if any(other.name == name for other in found):
            name = f"{name} ({number})"
        found.append(replace(series, name=name))
    return found


def align(
    annual: TimeSeries,
    indicators: Sequence[TimeSeries | DailySeries],
    to: Frequency | None,
    conversion: Conversion,
    offset: int = 0,
    *,
    pooled: bool = False,
) -> Problem:
    """Put everything on the span that the indicators share, or else on the benchmarks' own.

    A pool is put on the span that any of its indicators reaches.
    """
    check_conversion(conversion)
    quarterly = any(isinstance(one, TimeSeries) and one.frequency == "Q" for one in indicators)
    days_to: Frequency = "Q" if annual.frequency == "A" and (quarterly or to == "Q") else "M"
    regular, notes = [], [repeated_figures(annual, "The benchmark series")]
    for series in indicators:
        if isinstance(series, DailySeries):
            series, aggregation = series.aggregate(days_to, conversion)
            notes += aggregation
        notes.append(repeated_figures(series, f"The indicator {series.name!r}", 3))
        if conversion != "last":
            notes.append(year_to_date(series, f"The indicator {series.name!r}"))
        regular.append(series)
    findings = tuple(filter(None, notes))
    try:
        problem = _aligned(annual, regular, to, conversion, offset, pooled)
    except InputError as error:
        reasons = (one.message for one in findings if one.code == "incomplete-period")
        raise InputError(*error.problems, *reasons) from None
    return replace(problem, findings=findings + problem.findings) if findings else problem


def _aligned(
    annual: TimeSeries,
    indicators: Sequence[TimeSeries],
    to: Frequency | None,
    conversion: Conversion,
    offset: int,
    pooled: bool,
) -> Problem:
    annual = _observed(annual, "The benchmarks")
    to = _target(annual, indicators, to)
    size = PER_YEAR[to] // annual.per_year
    first = annual.repeated(to).start + offset
    findings = _missing_benchmarks(annual)
    converted = [
        series.trimmed()
        if pooled and np.isnan(series.values).all()
        else _converted(series, to, conversion, findings)
        for series in indicators
    ]
    ends = [(series.start, series.end) for series in converted if len(series) or not pooled]
    starts, lasts = zip(*ends or [(first, first + len(annual) * size - 1)], strict=True)
    start, end = (min(starts), max(lasts)) if pooled else (max(starts), min(lasts))
    benchmarks = Benchmarks.of(annual, size, conversion, first - start)
    if pooled:
        span = TimeSeries(np.empty(end - start + 1), start, to)
        _require_cover(span, benchmarks, annual, "The pool of indicators")
    else:
        for series in converted:
            own = benchmarks.shifted(start - series.start)
            _require_cover(series, own, annual, f"The indicator {series.name!r}")
    x = np.empty((len(converted), end - start + 1))
    for row, series in zip(x, converted, strict=True):
        row[:] = series.window(start, end).values
        _require_no_gap(series.window(max(start, series.start), min(end, series.end)))
    if any(len(series) > x.shape[1] for series in converted):
        shared = f"{label(start, to)} to {label(end, to)}"
        message = f"The indicators differ in span. The estimate covers what they share, {shared}."
        findings.append(Finding("common-span", message, "info"))
    names = tuple(series.name for series in converted)
    return Problem(annual, benchmarks, x, names, start, to, conversion, tuple(findings))


def _require_no_gap(series: TimeSeries) -> None:
    if (missing := np.isnan(series.values)).any():
        raise InputError(
            f"The indicator {series.name!r} has a missing value in "
            f"{series.label(int(missing.argmax()))}. Fill it first, for instance from a model "
            "fitted by fit_arima."
        )


def _observed(series: TimeSeries, place: str) -> TimeSeries:
    """The series from its first value to its last."""
    if _SMALLEST < np.abs(series.values).max(initial=0.0) < _LARGEST:
        return series
    series = series.trimmed()
    if not len(series):
        raise InputError(f"{place}: every value is missing. Give at least one.")
    position = int(np.nanargmax(np.abs(series.values)))
    if (value := series.values[position]) and not _SMALLEST < abs(value) < _LARGEST:
        raise InputError(
            f"{place}: the largest value, {value:g} in {series.label(position)}, is too extreme to "
            "compute with. Correct it, or change the units."
        )
    return series


def _target(
    annual: TimeSeries, indicators: Sequence[TimeSeries], to: Frequency | None
) -> Frequency:
    """The frequency of the estimate, once it is known to suit the arguments."""
    if to is not None and str(to) not in ("Q", "M"):
        raise InputError(f"Cannot disaggregate to {to!r}. Use to='Q' or to='M'.")
    coarsest = min(indicators, key=lambda series: series.per_year, default=None)
    if coarsest is not None and coarsest.per_year <= annual.per_year:
        swapped = coarsest.per_year < annual.per_year
        raise InputError(
            f"The benchmarks are {ADJECTIVE[annual.frequency]} and the indicator "
            f"{coarsest.name!r} is {ADJECTIVE[coarsest.frequency]}. "
            + ("The arguments look swapped: give" if swapped else "Give")
            + " the benchmarks first, then indicators of a higher frequency."
        )
    if to is None:
        to = coarsest.frequency if coarsest else "Q" if annual.frequency == "A" else "M"
    if PER_YEAR[to] <= annual.per_year:
        raise InputError(
            f"The benchmarks are {ADJECTIVE[annual.frequency]}, so they cannot be split into "
            f"{NOUN[to]}s. Give benchmarks of a lower frequency than `to`."
        )
    if coarsest is not None and coarsest.per_year < PER_YEAR[to]:
        raise InputError(
            f"The indicator {coarsest.name!r} is quarterly and cannot guide months. "
            "Use to='Q', or a monthly indicator."
        )
    return to


def _missing_benchmarks(annual: TimeSeries) -> list[Finding]:
    missing = [annual.label(int(i)) for i in np.isnan(annual.values).nonzero()[0]]
    if not missing:
        return []
    named = first_few(missing, 5)
    message = f"There is no benchmark for {named}. Those periods follow the benchmarks around them."
    return [Finding("missing-benchmark", message, period=missing[0])]


def _converted(
    series: TimeSeries, to: Frequency, conversion: Conversion, findings: list[Finding]
) -> TimeSeries:
    """The indicator at the frequency of the estimate, without quarters that it covers in part."""
    series = _observed(series, f"The indicator {series.name!r}")
    if series.frequency == to:
        return series
    quarters = series.aggregate(to, conversion)
    for month in (series.start, series.end):
        if not quarters.start <= month // 3 <= quarters.end:
            period = label(month // 3, to)
            message = (
                f"The indicator {series.name!r} covers only part of {period}, so that quarter "
                "is left out. Extend the indicator to estimate it."
            )
            findings.append(Finding("incomplete-quarter", message, "info", period))
    return quarters


def _require_cover(
    series: TimeSeries, benchmarks: Benchmarks, annual: TimeSeries, subject: str
) -> None:
    if benchmarks.windows[0, 0] >= 0 and benchmarks.windows[-1, -1] < len(series):
        return
    covered = (benchmarks.windows[:, 0] >= 0) & (benchmarks.windows[:, -1] < len(series))
    years = [label(ordinal, annual.frequency) for ordinal in benchmarks.ordinals[covered]]
    if not years:
        raise InputError(
            f"{subject} covers none of the benchmarks, {annual.label(0)} to "
            f"{annual.label(len(annual) - 1)}, in full. Check the dates of both."
        )
    fault = (
        f"starts in {series.label(0)}, too late for the benchmark of {annual.label(0)}"
        if not covered[0]
        else f"ends in {series.label(len(series) - 1)}, too early for the benchmark of "
        f"{annual.label(len(annual) - 1)}"
    )
    raise InputError(
        f"{subject} {fault}. Keep the benchmarks from {years[0]} to "
        f"{years[-1]}, or extend the indicator, for instance with fit_arima."
    )
