"""The ways to get a fit: from options, with a fallback, from a record, or again on new data."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ...core.errors import InputError, ModelError, suggestion
from ...core.findings import Finding
from ...core.series import SeriesLike, TimeSeries, as_time_series
from . import records
from .automatic import choose_model
from .estimation import Trial, conclude, hold, maximise
from .fitted import Fitted
from .likelihood import Sample, place
from .limits import WHOLE
from .model import Estimate
from .national_calendar import NO_COUNTRY, Calendar
from .options import AUTO, ArimaOptions, Auto
from .result import ArimaFit
from .seasonal_breaks import seasonal_break_findings
from .specification import Regressors, check_frequency, counts_stocks, pinned_terms
from .staleness import outdated
from .terms import Term

Orders = Sequence[int | Sequence[int] | Auto] | Auto
Switch = bool | Auto | None
NO_REGRESSORS = Regressors()
_OF_CHOICE = (
    "model-fallback",
    "holidays-assumed",
    "holidays-regional",
    "window-without-date",
    "holidays-disputed",
)


def fit_arima(
    x: SeriesLike,
    *,
    order: Orders | None = None,
    seasonal_order: Orders | None = None,
    seasonal: Switch = None,
    log: Switch = None,
    constant: Switch = None,
    fixed: Mapping[str, Any] | None = None,
    interventions: Sequence[str | Mapping[str, Any]] | None = None,
    outliers: Sequence[str] | Switch = None,
    outlier_threshold: float | None = None,
    trading_days: Literal["weekday", "days"] | Sequence[str] | Mapping[str, int] | Switch = None,
    leap_year: Literal["proportional"] | Switch = None,
    easter: int | Switch = None,
    regressors: Any = None,
    calendar: Calendar | None = None,
    holidays: Switch = None,
    calendar_regressors: Any = None,
    holiday_windows: Sequence[Mapping[str, Any]] | Literal["auto", False] | None = None,
    fixed_seasonal: bool | None = None,
    model_span: Mapping[str, str | int] | None = None,
    outlier_span: Mapping[str, str | int] | None = None,
) -> ArimaFit:
    """Fit a seasonal ARIMA model by exact maximum likelihood, choosing whatever is not given.

    Args:
        x: A monthly, quarterly or annual series, which may have gaps.
        order, seasonal_order: (p, d, q). A list of lags in place of p or q gives a subset model.
            Once `order` is given, nothing else is added unless it is asked for or set to "auto".
        seasonal, log, constant, leap_year: Whether the model has each: True, False or "auto".
            A "proportional" leap year scales February by its length, in a model in logs.
        fixed: Coefficients to hold, such as `{"ma": [0.4, None], "sigma2": 0.01}`.
        interventions: Such as `["AO2020-04", {"kind": "step", "period": "2021-01"}]`. The
            codes are AO, LS, TC, SO, SB (a seasonal break) and RP, as in "RP2008-09/2009-04".
        outliers: Whether to look for them, or which of "pulse", "step", "temporary", "seasonal".
        outlier_threshold: The t-value from which one counts. Default: by the series' length.
        trading_days: "weekday" (one coefficient), "days" (six), groups of days such as
            `["mon-thu", "fri-sat"]`, or `{"stock": 31}` for a stock counted on that day.
        easter: The number of days before Easter that it affects.
        regressors: A DataFrame of further ones, which must reach over any forecast.
        calendar, holidays: National holidays, and whether to keep them: by default, if they count.
        calendar_regressors: As `regressors`, but their effect is a calendar effect.
        holiday_windows: Such as `[{"holiday": "Diwali", "before": 14, "after": 7}]`, or "auto"
            to test the country's main moving holidays.
        fixed_seasonal: A constant for each month or quarter, in place of a seasonal difference.
        model_span, outlier_span: Where the model is estimated, and where outliers are looked
            for: `{"first": "2012-01", "last": "2019-12"}`. Either end may be left out.
    """
    given = locals()
    options = ArimaOptions.read({name: given[name] for name in ArimaOptions.names()}, "arima")
    series = _observed(x)
    supplied = Regressors(regressors, calendar, calendar_regressors)
    return _fit(series, options, supplied.terms(series), supplied.national)


def fit_or_fall_back(
    x: SeriesLike, options: Mapping[str, Any] | None = None, regressors: Regressors = NO_REGRESSORS
) -> ArimaFit:
    """`fit_arima(x, **options)`, or if that fails the nearest simpler model, with a finding."""
    series, checked = _observed(x), ArimaOptions.read(options or {}, "arima")
    terms: tuple[Term, ...] = ()
    try:
        terms = regressors.terms(series)
        return _fit(series, checked, terms, regressors.national)
    except (InputError, ModelError) as error:
        return _fall_back(series, checked, terms, regressors.national, error)


def from_record(
    x: SeriesLike, record: Mapping[str, Any], calendar: Calendar | None = None
) -> ArimaFit:
    """The fit that gave `record`, on the same series, without estimating anything.

    `calendar` is the one that it was fitted with, if that has stored dates.
    """
    series = _observed(x)
    estimate, findings = records.read(record, series, calendar.stored if calendar else None)
    return ArimaFit(Fitted(series, estimate), findings)


def refit(
    x: SeriesLike,
    record: Mapping[str, Any],
    refresh: str = "parameters",
    regressors: Regressors = NO_REGRESSORS,
) -> ArimaFit:
    """An earlier model on new data: estimated again ("parameters"), or as it was ("fixed").

    `regressors` gives new values for the model's own. If the new data rule the model out, one is
    chosen afresh, with a finding.
    """
    if refresh not in _REFRESHES:
        raise InputError(f"refresh = {refresh!r} is unknown.{suggestion(str(refresh), _REFRESHES)}")
    series = _observed(x)
    old, findings = records.read(record, series, regressors.national.stored)
    supplied: tuple[Term, ...] = ()
    try:
        supplied = regressors.terms(series)
        by_name = {term.name: term for term in supplied}
        terms = tuple(by_name.get(t.name, t) if t.values else t for t in old.model.terms)
        fit = _REFRESHES[refresh](
            series, replace(old, model=replace(old.model, terms=terms)), findings
        )
    except (InputError, ModelError) as error:
        return _fall_back(series, ArimaOptions(), supplied, regressors.national, error)
    warnings = outdated(fit._fitted.recent, old, record["end"])
    return replace(fit, findings=(*fit.findings, *warnings))


def _estimate_again(series: TimeSeries, old: Estimate, findings: Sequence[Finding]) -> ArimaFit:
    model, part = old.model, old.model.span.part(series, "model_span")
    within = tuple(t for t in model.terms if not t.detected or part.start <= t.at <= part.end)
    trial = maximise(Sample.of(part, model.log), replace(model, terms=within))
    # What was said of the model's choice still holds; what was said of its estimates does not.
    return _result(series, trial, [finding for finding in findings if finding.code in _OF_CHOICE])


def _keep(series: TimeSeries, old: Estimate, findings: Sequence[Finding]) -> ArimaFit:
    lasting = (*_OF_CHOICE, "variance-assumed", "effect-not-estimated", "not-converged")
    fitted = Fitted(series, old)
    _ = fitted.solution  # fails now, and not in a later stage, if the model cannot apply
    kept = [finding for finding in findings if finding.code in lasting]
    with suppress(ModelError):
        kept += seasonal_break_findings(hold(fitted.in_span.sample, old.model))
    return ArimaFit(fitted, tuple(kept))


_REFRESHES = {"parameters": _estimate_again, "fixed": _keep}


def _observed(x: SeriesLike) -> TimeSeries:
    series = as_time_series(x).trimmed()
    if not len(series):
        raise InputError(f"{place(series)} has only missing values. Give it at least one value.")
    extreme = (np.abs(series.values) > 1e100).nonzero()[0]
    if len(extreme):
        raise InputError(
            f"{place(series)} is {series.values[extreme[0]]:g} in {series.label(extreme[0])}, "
            "too large to model. Correct the value or leave it missing."
        )
    return series


def _fit(
    series: TimeSeries,
    options: ArimaOptions,
    regressors: tuple[Term, ...] = (),
    calendar: Calendar = NO_COUNTRY,
) -> ArimaFit:
    check_frequency(options, series)
    return _result(series, *choose_model(series, options, regressors, calendar))


def _result(series: TimeSeries, trial: Trial, findings: Sequence[Finding]) -> ArimaFit:
    estimate, more = conclude(trial)
    fitted = Fitted(series, estimate)
    if fitted.in_span is not fitted:
        _ = fitted.solution  # fails now if the model cannot apply outside its span
    return ArimaFit(fitted, (*findings, *more, *seasonal_break_findings(trial)))


def _fall_back(
    series: TimeSeries,
    options: ArimaOptions,
    regressors: tuple[Term, ...],
    calendar: Calendar,
    error: Exception,
) -> ArimaFit:
    for simpler, terms in _simpler(series, options, regressors):
        with suppress(InputError, ModelError):
            fit = _fit(series, simpler, terms, calendar)
            break
    else:
        # A random walk needs only one value.
        fit = _fit(series, ArimaOptions.read({"order": (0, 1, 0)}, "arima"))
    kept = {term.name for term in fit._fitted.estimate.model.terms}
    asked = (term for term in regressors if not term.calendar or options.holidays is True)
    lost = [
        t.name for t in (*pinned_terms(options, calendar, series), *asked) if t.name not in kept
    ]
    if fit._fitted.estimate.model.span != options.model_span:
        lost.append("model_span")
    without = f", without {', '.join(lost)}" if lost else ""
    message = f"{error} For now, {fit.description} is used instead{without}."
    return replace(fit, findings=(Finding("model-fallback", message), *fit.findings))


def _simpler(
    series: TimeSeries, options: ArimaOptions, regressors: tuple[Term, ...]
) -> Iterator[tuple[ArimaOptions, tuple[Term, ...]]]:
    """Give up what was pinned, a part at a time: the impossible, the span, the orders, the rest."""
    dated = tuple(entry for entry in options.interventions if entry.frequency == series.frequency)
    options = replace(options, interventions=dated)
    if series.frequency != "M" and counts_stocks(options):
        options = replace(options, trading_days=False)
    if not any(term.calendar for term in regressors):
        options = replace(options, holidays=False)
    if options.log is True and np.nanmin(series.values) <= 0:
        # Sizes and a variance in logs mean nothing in levels.
        options = replace(
            options,
            log=False,
            fixed={name: value for name, value in options.fixed.items() if name != "sigma2"},
            interventions=tuple(entry._replace(size=None) for entry in dated),
        )
    covering = tuple(
        t
        for t in regressors
        if t.calendar or t.at <= series.start <= series.end < t.at + len(t.values)
    )
    yield options, covering
    if options.model_span != WHOLE:
        options = replace(options, model_span=WHOLE)
        yield options, covering
    automatic = ArimaOptions()
    orders_open = replace(
        options,
        order=automatic.order,
        seasonal_order=automatic.seasonal_order,
        seasonal=AUTO,
        constant=options.constant or AUTO,
        fixed={},
        fixed_seasonal=False,
    )
    yield orders_open, covering
    yield automatic, ()
