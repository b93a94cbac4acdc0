"""The one entry point to every trend method."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from ...core.errors import InputError
from ...core.periods import ADJECTIVE
from ...core.series import SeriesLike, TimeSeries, as_time_series
from ..arima import ArimaFit, fit_arima
from .components import Components, Estimates, assemble
from .fits import UnobservedFit
from .options import Options, parse_options
from .records import KINDS
from .remainder import irw_estimates
from .seats import seats_estimates
from .span import Extension, Span, make_span, place

Fit: TypeAlias = ArimaFit | UnobservedFit
# Given the series, the caller's model and the options: whether to take logs, and the estimator.
Plan: TypeAlias = tuple[bool, Callable[[Span], Estimates]]


def extract_trend(
    x: SeriesLike,
    method: str = "seats",
    model: Fit | None = None,
    *,
    after: Extension = None,
    before: Extension = None,
    **options: object,
) -> Components:
    """Split a series into trend, seasonal, transitory and irregular components.

    `method` is "seats", "irw", "gtf" or "dhr". "seats" decomposes the ARIMA fit given as `model`,
    or else an automatic one. "gtf" and "dhr" apply a fit of their own kind, or else make one from
    the `options` of `fit_gtf` and `fit_dhr`. "irw" takes `nvr`, or `cutoff` in years. These three
    work in logs if `log` is set, and by default if the model does.

    `after` (a forecast or a series) and `before` extend the series, in the data's units. The
    components then cover the whole span, and a restriction on the forecast moves the trend's end.
    """
    settings = parse_options(method, options)
    series = as_time_series(x)
    _check_model(series, model)
    log, estimator = _METHODS[method](series, model, settings)
    span = make_span(series, log, before, after)
    return assemble(method, span, estimator(span))


def _seats(series: TimeSeries, model: Fit | None, options: Options) -> Plan:
    if isinstance(model, ArimaFit):
        return model.log, partial(seats_estimates, fit=model)
    fit = fit_arima(series, log=model.log) if model else fit_arima(series)
    return fit.log, partial(_with_findings_of, fit, partial(seats_estimates, fit=fit))


def _irw(series: TimeSeries, model: Fit | None, options: Options) -> Plan:
    return _takes_logs(model, options), partial(irw_estimates, options=options)


def _unobserved(method: str, series: TimeSeries, model: Fit | None, options: Options) -> Plan:
    log = _takes_logs(model, options)
    unset = all(
        value is None or value is False for value in vars(replace(options, log=None)).values()
    )
    if isinstance(model, UnobservedFit) and (model.method, model.log) == (method, log) and unset:
        return log, model.estimates
    fit = KINDS[method].estimate(series, replace(options, log=log))
    return log, partial(_with_findings_of, fit, fit.estimates)


_METHODS: dict[str, Callable[[TimeSeries, Fit | None, Options], Plan]] = {
    "seats": _seats,
    "irw": _irw,
    **{method: partial(_unobserved, method) for method in KINDS},
}


def _takes_logs(model: Fit | None, options: Options) -> bool:
    return bool(model and model.log) if options.log is None else bool(options.log)


def _with_findings_of(fit: Fit, estimator: Callable[[Span], Estimates], span: Span) -> Estimates:
    """The caller never sees a fit that is made here, so its findings go with the components."""
    estimates = estimator(span)
    return replace(estimates, findings=(*fit.findings, *estimates.findings))


def _check_model(series: TimeSeries, model: object) -> None:
    if model is None:
        return
    if not isinstance(model, ArimaFit | UnobservedFit):
        raise InputError(
            f"The model is a {type(model).__name__}. Give the result of fit_arima, fit_gtf or "
            "fit_dhr, or leave it out."
        )
    if model.series.frequency != series.frequency:
        raise InputError(
            f"{place(series)} is {ADJECTIVE[series.frequency]}, and the model was fitted to "
            f"{ADJECTIVE[model.series.frequency]} data. Fit it to this series."
        )
