"""The one entry point to every trend method."""

from collections.abc import Mapping
from dataclasses import replace

from ...core.errors import InputError
from ...core.periods import ADJECTIVE
from ...core.series import Array, SeriesLike, TimeSeries, as_time_series
from ..arima import ArimaFit
from .components import Components, assemble
from .fits import UnobservedFit
from .method import Fit, Record
from .registry import trend_method
from .span import Extension, Span, make_span, place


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

    Args:
        x: A monthly, quarterly or annual series, which may have gaps.
        method: "seats", "x11", "irw", "gtf" or "dhr".
        model: A fit of the series. "seats" and "x11" use an ARIMA fit, by default an automatic one.
            "gtf" and "dhr" apply a fit of their own kind, or else make one.
        after, before: A forecast or a series that extends `x`, in its units. The components then
            cover the whole span, and a restriction on the forecast moves the trend's end.
        **options: Those of `fit_gtf` or `fit_dhr`; for "irw", `nvr` or `cutoff`. These three work
            in logs if `log` is set, and by default if the model does. For "x11", `mode`,
            `seasonal_filter`, `henderson`, `sigma_limits` and `forecasts`.
    """
    series = as_time_series(x)
    record = estimate_filter(series, method, model, options)
    return apply_filter(series, method, model, record, before, after)


def estimate_filter(
    series: TimeSeries,
    method: str,
    model: Fit | None,
    options: Mapping[str, object],
    without_calendar: bool = False,
) -> Record:
    """A method that knows nothing of calendar effects can have the model's taken out first."""
    chosen = trend_method(method)
    settings = chosen.options.read(options, method)
    _check_model(series, model)
    if chosen.takes_effects or not isinstance(model, ArimaFit):
        return chosen.estimate(series, model, settings)
    if not (without_calendar or model.has_own_calendar) or options.get("log") not in (
        None,
        model.log,
    ):
        return chosen.estimate(series, model, settings)
    cleaned = _without_calendar(make_span(series, model.log), model)[0].data
    return {**chosen.estimate(cleaned, model, settings), "without_calendar": True}


def _without_calendar(span: Span, model: ArimaFit) -> tuple[Span, Array]:
    effect = model.effects(span.data.start, span.data.end)["seasonal"]
    values = span.values - effect
    return replace(span, data=span.data.with_values(span.to_data(values)), values=values), effect


def apply_filter(
    series: TimeSeries,
    method: str,
    model: Fit | None,
    record: Record,
    before: Extension = None,
    after: Extension = None,
) -> Components:
    span = make_span(series, record["log"], before, after)
    if not (record.get("without_calendar") and isinstance(model, ArimaFit)):
        return assemble(method, span, trend_method(method).apply(span, model, record))
    cleaned, effect = _without_calendar(span, model)
    estimates = trend_method(method).apply(cleaned, model, record)
    return assemble(method, span, replace(estimates, effects={"seasonal": effect}))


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
