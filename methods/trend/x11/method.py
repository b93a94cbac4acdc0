"""X-11 as a trend method: the filters are settled on the observed series, then run over any span.

Each regression effect returns to its own component, as in X-13's tables D12, D13 and D16: level
shifts and ramps to the trend, calendar effects and seasonal outliers to the seasonal, the others to
the irregular.
"""

from dataclasses import astuple, replace
from functools import partial

import numpy as np

from ....core.errors import InputError
from ....core.findings import Finding
from ....core.periods import ADJECTIVE, NOUN
from ....core.series import Array, TimeSeries
from ...arima import ArimaFit, fit_arima, from_record
from ..components import Estimates
from ..method import Fit, Record, TrendMethod
from ..span import Span, make_span, place
from . import cleaning, findings, henderson, quality, seasonal
from .options import X11Options
from .passes import Cleaned, Decomposition, Filters, decompose
from .seasonal import DEFAULT, MSR, NONE, STABLE, Choice

FEWEST_YEARS = 3


def _settle(series: TimeSeries, model: Fit | None, options: X11Options) -> Record:
    """The filters and their statistics. The record also holds any ARIMA fit that was made here."""
    series = series.trimmed()
    _check(series, options)
    log = options.mode == "multiplicative" if options.mode else model.log if model else None
    fit, notes = _model(series, model, log)
    span = make_span(series, fit.log if log is None else log)
    cleaned, effects = _cleaned(span, model, fit, options.forecasts)
    found = decompose(cleaned, _filters(cleaned, options))
    may_skip = options.seasonal_filter is None and not cleaning.has_seasons(fit)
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
        **({} if options.forecasts is None else {"forecasts": options.forecasts}),
        "filters": vars(found.filters),
        "statistics": {**_describe(found), **statistics},
        "findings": [astuple(finding)[:4] for finding in (*notes, *more)],
    }


def _estimates(span: Span, model: Fit | None, record: Record) -> Estimates:
    fit = model
    if record["arima"] or not isinstance(fit, ArimaFit):
        fit = from_record(span.observed_part(span.data), record["arima"])
    cleaned, effects = _cleaned(span, model, fit, record.get("forecasts"))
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
    if isinstance(filters := _asked(options), tuple) and len(filters) != per_year:
        raise InputError(
            f"{place(series)} is {ADJECTIVE[series.frequency]}, and seasonal_filter lists "
            f"{len(filters)} filters. Give {per_year}, one for each {NOUN[series.frequency]}."
        )
    length = len(series) + (per_year if options.forecasts is None else options.forecasts)
    if options.henderson and options.henderson > length:
        raise InputError(
            f"{place(series)} has {length} values with its forecasts, "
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


def _cleaned(
    span: Span, model: Fit | None, fit: ArimaFit, forecasts: int | None
) -> tuple[Cleaned, dict[str, Array]]:
    """The gaps take the values that the caller's own ARIMA fit gives them."""
    span = cleaning.filled(span, model if isinstance(model, ArimaFit) else fit)
    return cleaning.clean(span, fit, span.per_year if forecasts is None else forecasts)


def _asked(options: X11Options) -> Choice:
    asked = options.seasonal_filter or MSR
    return asked if isinstance(asked, str) else tuple(asked)


def _filters(cleaned: Cleaned, options: X11Options) -> Filters:
    """The filters that the options and the length of the series decide."""
    per_year = cleaned.series.per_year
    years = len(cleaned.series) // per_year
    fixed = _fixed_filter(cleaned, options) or MSR
    first = seasonal.replacing(fixed, {MSR: "3x3", DEFAULT: "3x3"})
    second = seasonal.replacing(fixed, {MSR: "3x5", DEFAULT: "3x5"})
    final = seasonal.replacing(fixed, {DEFAULT: "3x5"})
    # The first SI ratios are a year shorter than the series.
    if fixed != NONE and years - 1 < seasonal.FEWEST_YEARS:
        first = STABLE
    if fixed != NONE and years < seasonal.FEWEST_YEARS:
        second = final = STABLE
    length = options.henderson
    trends = (henderson.of_length(length, per_year),) * 4 if length else ()
    lower, upper = map(float, options.sigma_limits)
    return Filters(first, second, final, trends, (lower, upper))


def _fixed_filter(cleaned: Cleaned, options: X11Options) -> Choice | None:
    series, asked = cleaned.series, _asked(options)
    if len(names := set(seasonal.named(asked))) == 1:
        asked = names.pop()
    calendar_years = series.end // series.per_year - series.start // series.per_year + 1
    if calendar_years < seasonal.FEWEST_YEARS_3X15:
        asked = seasonal.replacing(asked, {"3x15": STABLE})
    return None if asked == MSR else asked


def _describe(found: Decomposition) -> dict[str, float]:
    """The final filters as numbers: n for a 3xn seasonal filter, and 0 for a stable one."""
    filters = found.filters
    if isinstance(filters.final, tuple):
        names = {f"seasonal_filter_{i}": name for i, name in enumerate(filters.final, start=1)}
    else:
        names = {} if filters.final == NONE else {"seasonal_filter": filters.final or ""}
    return {
        **{key: float(seasonal.TERMS.get(name, 0)) for key, name in names.items()},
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
    fixed = _fixed_filter(cleaned, options)
    statistics = quality.statistics(cleaned, found, removed, "3x5" if fixed == DEFAULT else fixed)
    notes = list(findings.of_quality(statistics))
    asked = set(seasonal.named(_asked(options)))
    needed = seasonal.FEWEST_YEARS_3X15 if "3x15" in asked else seasonal.FEWEST_YEARS
    if len(cleaned.series) < needed * cleaned.series.per_year and asked != {STABLE}:
        notes.append(findings.too_short(needed - 1))
    return statistics, notes


X11 = TrendMethod(_settle, _estimates, X11Options, takes_effects=True)
