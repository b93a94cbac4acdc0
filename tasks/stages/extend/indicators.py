"""The extend stage, first step: each indicator's forecasts, and its filter run over them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....core.errors import InputError, ModelError
from ....core.findings import Finding
from ....core.keys import Key
from ....core.periods import label, parse_label
from ....core.series import TimeSeries
from ....core.signs import below_zero
from ....methods import forecasting
from ....methods.forecasting import FreeForecast
from ....methods.trend.damping import damped, with_publishers
from ....methods.trend.method import Fit
from ....validation import tables
from ...engine.rows import Coded, Rows
from ...engine.step import Step
from ...view import RunView
from ..model import Modelled, Specification, modelled
from ..trend import TrendFilter, fall_back
from .restricting import Restricting, forecast_columns

_STATUSES = ("backcast", "observed", "filled", "forecast")
_WATCHED = ("observed", "deviation", "standardised_deviation", "statistic", "df", "p_value")


@dataclass(frozen=True)
class IndicatorJob:
    """`first` and `last` are the ends of the extended series."""

    indicator: Modelled
    specification: Specification
    trend: TrendFilter
    restricting: Restricting
    first: int
    last: int
    adjusted: TimeSeries | None


def jobs(view: RunView) -> Iterator[tuple[Key, IndicatorJob]]:
    models = {indicator.name: (indicator, model) for indicator, model in modelled(view)}
    for scenario in view.plan.stated:
        plan = view.plan.under(scenario)
        for name, own in plan.indicators.items():
            key = Key(scenario, name)
            if (found := models.get(view.plan.model_name(key))) is None:
                continue
            (indicator, model), data = found, own.data
            # At least a year of forecasts, so that the end of the trend never rests on none; but
            # the user's regressors need reach no further than the estimates do.
            least = data.end + (0 if own.regressors else data.per_year)
            span = plan.first_needed(own), max(plan.last_period(data.frequency), least)
            (used,) = view.records(tables.FILTERS, Key(None, indicator.name))
            fixed = model, Specification.of(own), TrendFilter(used["method"], used["record"])
            restricting = Restricting.of(plan, key, plan.conversions(own)[0])
            yield key, IndicatorJob(*fixed, restricting, *span, indicator.adjusted)


def compute(job: IndicatorJob, rows: Rows) -> None:
    data, fit = job.indicator.data, job.indicator.fit()
    forecast = job.restricting.apply(fit.free_forecast(job.last - data.end), rows)
    rows.row(tables.COVARIANCES, of="periods", matrix=forecast.data_covariance.ravel())
    rows.periods(tables.FORECASTS, forecast.path, value=forecast.path, **forecast_columns(forecast))
    before = _backcast(fit, data.start - job.first, rows)
    try:
        components = job.trend.apply(fit, before=before, after=forecast.path)
    except (InputError, ModelError) as error:
        _, components, finding = fall_back(
            job.trend.method, error, fit, before=before, after=forecast.path
        )
        rows.note(finding)
    earlier = np.empty(0) if before is None else before.values
    statuses = np.array([0, 1, 3]).repeat([len(earlier), len(data), len(forecast.path)])
    statuses[len(earlier) + np.isnan(data.values).nonzero()[0]] = 2
    trend, adjusted = components.series["trend"], components.series["adjusted"].values
    smooth = trend.values
    if job.adjusted is not None:
        adjusted, smooth = with_publishers(components.series["adjusted"], smooth, job.adjusted)
    past = trend.with_values(np.concatenate([earlier, fit.filled.values]))
    remedy = "Supply those periods, or set log = true for the indicator."
    rows.note(*below_zero("negative-forecast", past, data, "The backcast or filled gap", remedy))
    if min(adjusted.min(), trend.values.min()) < 0 <= forecast.path.values.min(initial=0.0):
        rows.note(*_negative_ahead(trend.with_values(np.minimum(adjusted, trend.values)), data))
    rows.periods(
        tables.SIGNALS,
        trend,
        value=np.concatenate([past.values, forecast.path.values]),
        trend=trend,
        adjusted=adjusted,
        calendar_adjusted=components.series["calendar_adjusted"],
        damped=damped(adjusted, smooth, slice(len(earlier), len(earlier) + len(data))),
        status=Coded(statuses, _STATUSES),
    )
    for origin in dict.fromkeys(target.origin for target in job.restricting.targets):
        if origin is not None:
            _monitor(job, origin, rows, forecast.findings)


def _negative_ahead(lowest: TimeSeries, data: TimeSeries) -> tuple[Finding, ...]:
    """The trend stage has spoken of the observed periods."""
    ahead, what = lowest.window(data.end + 1, lowest.end), "The adjusted forecast or its trend"
    return below_zero("negative-adjusted", ahead, data, what, "Set log = true for the indicator.")


def _backcast(fit: Fit, steps: int, rows: Rows) -> TimeSeries | None:
    if not steps:
        return None
    before = fit.backcast(steps)
    message = (
        f"This indicator starts in {before.label(steps)}, later than an account that follows it. "
        f"The missing values from {before.label(0)} were backcast by its model. To avoid "
        "backcasts, give that account a later `start`."
    )
    rows.note(Finding("indicator-backcast", message, period=before.label(0)))
    return before


def _monitor(job: IndicatorJob, origin: str, rows: Rows, told: tuple[Finding, ...]) -> None:
    """Follow the targets stated at one origin, with the model as it could be known there.

    What today's model has `told` already is not said again.
    """
    data, restricting = job.indicator.data, job.restricting
    start = parse_label(origin)[0]
    if start > data.end:
        message = f"Monitoring from {origin} starts once that period is observed."
        rows.note(Finding("monitoring-not-started", message, "info", origin))
        return
    restrictions = [target.restriction for target in restricting.targets if target.origin == origin]
    last = max(restriction.last_period(data) for restriction in restrictions)
    record = job.specification.fit(data.window(data.start, start).trimmed()).to_record()
    filled = job.indicator.fit().filled

    def forecast_from(end: int) -> FreeForecast:
        known = data.window(data.start, end)
        known.values[-1] = filled.values[end - data.start]
        return job.specification.refit(known, record, "fixed").free_forecast(max(last - end, 0))

    watch = forecasting.monitor(
        forecast_from,
        restrictions,
        origin,
        label(min(data.end, last), data.frequency),
        significance=restricting.significance,
        conversion=restricting.conversion,
    )
    span = data.window(start + 1, last)
    steps = {
        name: span.with_values(np.array([getattr(step, name) for step in watch.steps], float))
        for name in _WATCHED
    }
    rows.periods(tables.MONITORING, span, origin=origin, **steps, **watch.paths)
    said = {(one.code, one.period) for one in told}
    for one in watch.findings:
        if (one.code, one.period) not in said:
            rows.note(
                replace(one, message=f"With the model as it stood in {origin}: {one.message}")
            )


INDICATORS = Step(
    "extend indicators",
    "extend",
    (tables.MODELS, tables.FILTERS, tables.BREAKS),
    (
        tables.FORECASTS,
        tables.SIGNALS,
        tables.RESTRICTIONS,
        tables.MONITORING,
        tables.TESTS,
        tables.COVARIANCES,
    ),
    jobs,
    compute,
)
