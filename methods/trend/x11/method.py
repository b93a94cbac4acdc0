"""X-11 as a trend method: the filters are settled on the observed series, then run over any span.

Each regression effect returns to its own component, as in X-13's tables D12, D13 and D16: level
shifts to the trend, calendar effects to the seasonal, the others to the irregular.
"""

from dataclasses import astuple, replace
from functools import partial

import numpy as np

from ....core.errors import InputError
from ....core.findings import Finding
from ....core.series import Array, TimeSeries
from ...arima import ArimaFit, fit_arima, from_record
from ..components import Estimates
from ..method import Fit, Record, TrendMethod
from ..span import Span, make_span, place
from . import cleaning, findings, henderson, quality, seasonal
from .options import MSR, X11Options
from .passes import Cleaned, Decomposition, Filters, decompose
from .seasonal import NONE, STABLE

FEWEST_YEARS = 3


def _settle(series: TimeSeries, model: Fit | None, options: X11Options) -> Record:
    """The filters and their statistics. The record also holds any ARIMA fit that was made here."""
    series = series.trimmed()
    _check(series, options)
    log = options.mode == "multiplicative" if options.mode else model.log if model else None
    fit, notes = _model(series, model, log)
    span = make_span(series, fit.log if log is None else log)
    cleaned, effects = _cleaned(span, model, fit)
    found = decompose(cleaned, _filters(cleaned, options))
    may_skip = options.seasonal_filter is None and not fit.seasonal_d
    if may_skip and (m7 := quality.identifiability(cleaned, found)) > 1:
        found = decompose(cleaned, _filters(cleaned, replace(options, seasonal_filter=NONE)))
        statistics, more = {"m7": m7}, [findings.not_seasonal(m7)]
    else:
        outliers = effects["trend"] + effects["irregular"]
        lasting = cleaning.lasting_effects(span, fit)
        removed = quality.Removed(effects["seasonal"], outliers, lasting)
        statistics, more = _assess(cleaned, found, removed, options)
    return {
        "log": span.log,
        "arima": None if fit is model else fit.to_record(),
        "filters": vars(found.filters),
        "statistics": {**_describe(found), **statistics},
        "findings": [astuple(finding)[:4] for finding in (*notes, *more)],
    }


def _estimates(span: Span, model: Fit | None, record: Record) -> Estimates:
    fit = model
    if record["arima"] or not isinstance(fit, ArimaFit):
        fit = from_record(span.observed_part(span.data), record["arima"])
    cleaned, effects = _cleaned(span, model, fit)
    found = decompose(cleaned, Filters.from_record(record["filters"]))
    parts = {"trend": found.trend, "seasonal": found.seasonal, "irregular": found.irregular}
    settled = (Finding(*finding) for finding in record["findings"])
    return Estimates(
        {name: cleaned.mode.to_additive(part[: len(span)]) for name, part in parts.items()},
        {},
        partial(np.full, len(span), np.nan),
        record["statistics"],
        (*settled, *findings.repaired_trend(cleaned.series, found.repaired)),
        effects,
        log_bias=False,
    )


def _check(series: TimeSeries, options: X11Options) -> None:
    per_year, count = series.per_year, int(np.count_nonzero(~np.isnan(series.values)))
    if per_year == 1:
        raise InputError(
            f"{place(series)} is annual, and X-11 takes months or quarters. Use 'seats' or 'irw'."
        )
    if count < FEWEST_YEARS * per_year:
        raise InputError(
            f"{place(series)} has {count} values, and X-11 needs {FEWEST_YEARS * per_year}, which "
            "is three years. Give a longer series, or use 'seats'."
        )
    if options.henderson and options.henderson > len(series) + per_year:
        raise InputError(
            f"{place(series)} has {len(series) + per_year} values with its year of forecasts, "
            f"too few for henderson = {options.henderson}. Choose a shorter filter."
        )
    if options.mode == "multiplicative" and np.nanmin(series.values) <= 0:
        at = int(np.argmax(series.values <= 0))
        raise InputError(
            f"{place(series)} is {series.values[at]:g} in {series.label(at)}, and multiplicative "
            "X-11 needs positive values. Set mode to 'additive'."
        )


def _model(
    series: TimeSeries, model: Fit | None, log: bool | None
) -> tuple[ArimaFit, tuple[Finding, ...]]:
    """The fit whose effects are to be taken out, and any findings that the caller lacks."""
    if not isinstance(model, ArimaFit):
        fit = fit_arima(series, log=log)
        return fit, fit.findings
    if model.log != log and cleaning.has_effects(model):
        fit = cleaning.on_other_scale(model, series)
        return fit, (findings.other_scale(fit.log), *fit.findings)
    return model, ()


def _cleaned(span: Span, model: Fit | None, fit: ArimaFit) -> tuple[Cleaned, dict[str, Array]]:
    """The gaps take the values that the caller's own ARIMA fit gives them."""
    return cleaning.clean(cleaning.filled(span, model if isinstance(model, ArimaFit) else fit), fit)


def _filters(cleaned: Cleaned, options: X11Options) -> Filters:
    """The filters that the options and the length of the series decide."""
    per_year = cleaned.series.per_year
    years = len(cleaned.series) // per_year
    fixed = _fixed_filter(cleaned, options)
    first, second, final = (fixed, fixed, fixed) if fixed else ("3x3", "3x5", None)
    # The first SI ratios are a year shorter than the series.
    if fixed != NONE and years - 1 < seasonal.FEWEST_YEARS:
        first = STABLE
    if fixed != NONE and years < seasonal.FEWEST_YEARS:
        second = final = STABLE
    length = options.henderson
    trends = (henderson.of_length(length, per_year),) * 4 if length else ()
    lower, upper = map(float, options.sigma_limits)
    return Filters(first, second, final, trends, (lower, upper))


def _fixed_filter(cleaned: Cleaned, options: X11Options) -> str | None:
    series = cleaned.series
    calendar_years = series.end // series.per_year - series.start // series.per_year + 1
    if options.seasonal_filter == "3x15" and calendar_years < seasonal.FEWEST_YEARS_3X15:
        return STABLE
    return None if options.seasonal_filter == MSR else options.seasonal_filter


def _describe(found: Decomposition) -> dict[str, float]:
    """The final filters as numbers: n for a 3xn seasonal filter, and 0 for a stable one."""
    filters = found.filters
    terms = float(seasonal.TERMS.get(filters.final or "", 0))
    return {
        **({} if filters.final == NONE else {"seasonal_filter": terms}),
        "henderson": float(filters.trends[-1].length),
        "sigma_lower": filters.limits[0],
        "sigma_upper": filters.limits[1],
        "ic_ratio": found.ic_ratio,
    }


def _assess(
    cleaned: Cleaned, found: Decomposition, removed: quality.Removed, options: X11Options
) -> tuple[dict[str, float], list[Finding]]:
    if found.filters.final == NONE:
        return {}, []
    statistics = quality.statistics(cleaned, found, removed, _fixed_filter(cleaned, options))
    notes = list(findings.of_quality(statistics))
    needed = (
        seasonal.FEWEST_YEARS_3X15 if options.seasonal_filter == "3x15" else seasonal.FEWEST_YEARS
    )
    if len(cleaned.series) < needed * cleaned.series.per_year and options.seasonal_filter != STABLE:
        notes.append(findings.too_short(needed - 1))
    return statistics, notes


X11 = TrendMethod(_settle, _estimates, X11Options, takes_effects=True)
