"""The ways to get a fit: from options, with a fallback, from a record, or again on new data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ...core.errors import InputError, ModelError, suggestion
from ...core.findings import Finding
from ...core.series import SeriesLike, TimeSeries, as_time_series
from . import records
from .automatic import choose_model
from .estimation import Trial, conclude, maximise
from .fitted import Fitted
from .likelihood import Sample, place
from .options import AUTO, Auto, Options, read_options
from .result import ArimaFit
from .specification import check_frequency, user_terms
from .terms import Term

Orders = Sequence[int | Sequence[int] | Auto] | Auto
Switch = bool | Auto | None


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
    trading_days: Literal["weekday", "days"] | Switch = None,
    leap_year: Switch = None,
    easter: int | Switch = None,
    regressors: Any = None,
) -> ArimaFit:
    """Fit a seasonal ARIMA model by exact maximum likelihood, choosing whatever is not given.

    Once `order` is given, nothing else is added unless it is asked for or set to "auto".

    - `order`, `seasonal_order`: (p, d, q). A list of lags in place of p or q gives a subset model.
    - `fixed`: coefficients to hold, such as `{"ma": [0.4, None], "sigma2": 0.01}`.
    - `interventions`: such as `["AO2020-04", {"kind": "step", "period": "2021-01"}]`.
    - `outliers`: whether to look for them, or which of "pulse", "step" and "temporary".
    - `trading_days`: "weekday" (one coefficient) or "days" (six). `easter`: the days before it.
    - `regressors`: a DataFrame of further ones, which must reach over any forecast.
    """
    options = read_options(
        {
            "order": order,
            "seasonal_order": seasonal_order,
            "seasonal": seasonal,
            "log": log,
            "constant": constant,
            "fixed": fixed,
            "interventions": interventions,
            "outliers": outliers,
            "outlier_threshold": outlier_threshold,
            "trading_days": trading_days,
            "leap_year": leap_year,
            "easter": easter,
        }
    )
    series = _observed(x)
    return _fit(series, options, user_terms(regressors, series))


def fit_or_fall_back(x: SeriesLike, options: Mapping[str, Any] | None = None) -> ArimaFit:
    """`fit_arima(x, **options)`, or if that fails the nearest simpler model, with a finding."""
    series, checked = _observed(x), read_options(options or {})
    try:
        return _fit(series, checked)
    except (InputError, ModelError) as error:
        return _fall_back(series, checked, error)


def from_record(x: SeriesLike, record: Mapping[str, Any]) -> ArimaFit:
    """The fit that gave `record`, on the same series, without estimating anything."""
    series = _observed(x)
    estimate, findings = records.read(record, series)
    return ArimaFit(Fitted(series, estimate), findings)


def refit(x: SeriesLike, record: Mapping[str, Any], refresh: str = "parameters") -> ArimaFit:
    """An earlier model on new data: estimated again ("parameters"), or as it was ("fixed").

    If the new data rule that model out, one is chosen afresh, with a finding.
    """
    if refresh not in ("parameters", "fixed"):
        advice = suggestion(str(refresh), ("parameters", "fixed"))
        raise InputError(f"refresh = {refresh!r} is not known.{advice}")
    series = _observed(x)
    estimate, findings = records.read(record, series)
    model = estimate.model
    # What was said about the choice of the model still holds; what was said of its fit does not.
    kept = [f for f in findings if f.code in ("model-fallback", "variance-assumed")]
    try:
        if refresh == "parameters":
            within = [
                t for t in model.terms if not t.detected or series.start <= t.at <= series.end
            ]
            trial = maximise(Sample.of(series, model.log), replace(model, terms=tuple(within)))
            return _result(trial, [f for f in kept if f.code == "model-fallback"])
        fitted = Fitted(series, estimate)
        _ = fitted.solution
        return ArimaFit(fitted, tuple(kept))
    except (InputError, ModelError) as error:
        return _fall_back(series, Options(), error)


def _observed(x: SeriesLike) -> TimeSeries:
    series = as_time_series(x).trimmed()
    if not len(series):
        raise InputError(f"{place(series)} has only missing values. Give it at least one value.")
    extreme = np.flatnonzero(np.abs(series.values) > 1e100)
    if len(extreme):
        raise InputError(
            f"{place(series)} is {series.values[extreme[0]]:g} in {series.label(extreme[0])}, "
            "too large to model. Correct the value or leave it missing."
        )
    return series


def _fit(series: TimeSeries, options: Options, regressors: tuple[Term, ...] = ()) -> ArimaFit:
    check_frequency(options, series)
    return _result(*choose_model(series, options, regressors))


def _result(trial: Trial, findings: Sequence[Finding]) -> ArimaFit:
    estimate, more = conclude(trial)
    return ArimaFit(Fitted(trial.regression.sample.series, estimate), (*findings, *more))


def _fall_back(series: TimeSeries, options: Options, error: Exception) -> ArimaFit:
    """Give up what was pinned, a part at a time. The last resort needs only one value."""
    dated = tuple(entry for entry in options.interventions if entry.frequency == series.frequency)
    options = replace(options, interventions=dated)
    if options.log is True and np.nanmin(series.values) <= 0:
        # Sizes and a variance in logs mean nothing in levels.
        options = replace(
            options,
            log=False,
            fixed={name: value for name, value in options.fixed.items() if name != "sigma2"},
            interventions=tuple(entry._replace(size=None) for entry in dated),
        )
    free = {"order": (AUTO,) * 3, "seasonal_order": (AUTO,) * 3, "seasonal": AUTO, "fixed": {}}
    constant = options.constant or AUTO
    walk = read_options({"order": (0, 1, 0)})
    for simpler in (options, replace(options, **free, constant=constant), Options()):  # type: ignore[arg-type]
        try:
            fit = _fit(series, simpler)
            break
        except (InputError, ModelError):
            continue
    else:
        fit = _fit(series, walk)
    finding = Finding("model-fallback", f"{error} For now, {fit.description} is used instead.")
    return replace(fit, findings=(finding, *fit.findings))
