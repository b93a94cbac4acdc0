"""The quarterise stage: each account's figures, published and open, spread over its periods."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.findings import Finding
from ..core.periods import NOUN, PER_YEAR, Conversion, Frequency, conversion_weights
from ..core.series import Array, TimeSeries
from ..methods.disaggregation import Disaggregation, disaggregate, join_published
from ..methods.trend import residual_seasonality
from ..storage.keyed import Key, KeyedTable
from ..validation.plan import Account, Plan
from .estimates import BENCHMARKED, EXTRAPOLATED, FORECAST, Estimates
from .output import Output, finite
from .step import StepDefinition, Unit
from .workspace import Workspace


@dataclass(frozen=True)
class Signal:
    """What an account follows of one indicator, and the standard errors of its forecast part."""

    series: TimeSeries
    errors: TimeSeries | None
    conversion: Conversion
    observed: tuple[int, int]


@dataclass(frozen=True)
class Method:
    name: str
    to: Frequency
    conversion: Conversion
    options: dict[str, Any]
    offset: int
    unseasonal: bool


@dataclass(frozen=True)
class Job:
    """`annual_errors` has one entry for each open figure, and those end `annual`."""

    annual: TimeSeries
    annual_errors: Array
    signals: tuple[Signal, ...]
    method: Method
    frozen: Estimates | None
    rounding: tuple[float, float]

    @property
    def size(self) -> int:
        return PER_YEAR[self.method.to] // self.annual.per_year

    def start_of(self, figure: int) -> int:
        """The first estimated period of the figure at a position in `annual`."""
        return (self.annual.start + figure) * self.size + self.method.offset


def units(work: Workspace) -> Iterator[Unit]:
    plan, failed = work.plan, work.failed()
    annual, signals, forecasts = map(work.keyed, ("annual", "signals", "forecasts"))
    tied = {name for identity in plan.identities for name in identity.accounts}
    settings = plan.project.project
    for key in annual:
        scenario, name = key
        if name in failed:
            continue
        account, figures = plan.accounts[name], annual.series(key)
        entry, errors = account.entry, annual.series(key, "standard_error").values
        unseasonal = entry.signal != "raw" and bool(entry.indicators)
        frozen = work.carried.frozen(scenario, name, plan.revise_from(account))
        rounded = frozen is not None and name in tied
        job = Job(
            figures,
            errors[len(plan.benchmarks(account) or ()) :],
            tuple(
                _signal(plan, account, (scenario, one), figures, signals, forecasts)
                for one in entry.indicators
            ),
            Method(
                entry.method,
                plan.frequency,
                entry.conversion,
                entry.options,
                account.offset,
                unseasonal,
            ),
            frozen,
            (settings.rounding_tolerance, settings.rounding_allowance) if rounded else (1e-9, 0.0),
        )
        yield Unit(name, job, scenario)


def _signal(
    plan: Plan,
    account: Account,
    key: Key,
    figures: TimeSeries,
    signals: KeyedTable,
    forecasts: KeyedTable,
) -> Signal:
    """The indicator from its start, or from the account's if that is earlier."""
    indicator, entry = plan.indicators[key[1]], account.entry
    whole = signals.series(key, "value" if entry.signal == "raw" else entry.signal)
    needed = plan.span_of(account, figures.start, figures.frequency)[0]
    first = min(indicator.data.start, needed * whole.per_year // PER_YEAR[plan.frequency])
    rows = slice(first - whole.start, plan.last_period(whole.frequency) - whole.start + 1)
    unbenchmarked = entry.annual_extension == "none" and key in forecasts
    return Signal(
        whole.with_values(whole.values[rows], first),
        forecasts.series(key, "standard_error") if unbenchmarked else None,
        indicator.entry.conversion or entry.conversion,
        (indicator.data.start, indicator.data.end),
    )


def compute(job: Job, output: Output) -> None:
    method, options = job.method, dict(job.method.options)
    if isinstance(given := options.get("benchmark_alterability"), list):
        options["benchmark_alterability"] = given + [0.0] * len(job.annual_errors)
    followed = [signal.series.aggregate(method.to, signal.conversion) for signal in job.signals]
    result = disaggregate(
        job.annual,
        followed or None,
        method=method.name,
        to=method.to,
        conversion=method.conversion,
        **options,
    )
    values = TimeSeries(result.series.values, result.series.start, method.to, job.annual.name)
    estimates = Estimates(values, _errors(job, result), _statuses(job, values))
    if job.frozen is not None:
        estimates = _join(job, job.frozen, estimates, output)
    estimates.write(output, "preliminary", indicator=followed[0] if followed else None)
    _write_fit(result, output)
    if method.unseasonal and (left := residual_seasonality(values, "the estimate")):
        output.note(left)


def _statuses(job: Job, values: TimeSeries) -> Any:
    periods = np.arange(values.start, values.end + 1)
    statuses = np.full(len(values), EXTRAPOLATED if job.signals else FORECAST, dtype=np.int8)
    for signal in job.signals:
        size = signal.series.per_year // values.per_year
        used = np.flatnonzero(conversion_weights(signal.conversion, size))
        first, last = signal.observed
        statuses[(periods * size + used[0] < first) | (periods * size + used[-1] > last)] = FORECAST
    published = len(job.annual) - len(job.annual_errors)
    statuses[(periods >= job.start_of(0)) & (periods < job.start_of(published))] = BENCHMARKED
    return statuses


def _errors(job: Job, result: Disaggregation) -> Array:
    """The method's standard errors, with those of the forecasts that it took as known."""
    series = result.series
    if result.error_series is None:
        return np.full(len(series), np.nan)
    variances = result.error_series.values**2
    if len(job.annual_errors):
        # A figure's error falls evenly on its periods.
        share = 1 / job.size if job.method.conversion == "sum" else 1.0
        first = job.start_of(len(job.annual) - len(job.annual_errors))
        spread = series.with_values(np.repeat(job.annual_errors * share, job.size), first)
        variances = variances + np.nan_to_num(spread.window(series.start, series.end).values) ** 2
    slopes = {term.name: term.value for term in result.terms}
    for signal in job.signals:
        if signal.errors is not None:
            # Forecast errors within a period are taken as fully correlated, which is cautious.
            errors = signal.errors.window(signal.series.start, signal.series.end)
            errors = errors.with_values(np.nan_to_num(errors.values))
            errors = errors.aggregate(series.frequency, signal.conversion)
            passed = errors.window(series.start, series.end).values
            passed[: max(job.start_of(len(job.annual)) - series.start, 0)] = 0.0
            variances = variances + (slopes.get(signal.series.name, 0.0) * passed) ** 2
    return np.sqrt(variances)


def _join(job: Job, frozen: Estimates, fresh: Estimates, output: Output) -> Estimates:
    """The frozen periods as they were published, and then the fresh ones without a step."""
    method = job.method
    joined = join_published(
        fresh.values,
        frozen.values,
        job.annual,
        method.conversion,
        benchmark_offset=method.offset,
        non_negative=bool(method.options.get("non_negative")),
    )
    later = fresh.cut(frozen.values.end + 1, joined.end)
    output.note(*_frozen_gaps(job, frozen.values))
    return Estimates(
        fresh.values.with_values(joined.values, joined.start),
        np.concatenate([frozen.errors, later.errors]),
        np.concatenate([frozen.statuses, later.statuses]),
    )


def _frozen_gaps(job: Job, frozen: TimeSeries) -> Iterator[Finding]:
    annual, (share, allowance) = job.annual, job.rounding
    shifted = frozen.with_values(frozen.values, frozen.start - job.method.offset)
    kept = shifted.aggregate(annual.frequency, job.method.conversion).window(
        annual.start, annual.end
    )
    gaps = np.abs(kept.values - annual.values)
    scale = np.maximum(np.abs(annual.values), np.abs(annual.values).mean() * 1e-3)
    for position in np.flatnonzero(gaps > share * scale + allowance).tolist():
        yield Finding(
            "frozen-figure-changed",
            f"The figure for {annual.label(position)} is now {annual.values[position]:.10g}, but "
            f"its frozen {NOUN[frozen.frequency]}s give {kept.values[position]:.10g}. "
            "Move revise_from back to that year to take the change in.",
            period=annual.label(position),
        )


def _write_fit(result: Disaggregation, output: Output) -> None:
    figures = {name: finite(getattr(result, name)) for name in ("rho", "loglik", "rss", "bias")}
    output.row("fits", method=result.method, options=json.dumps(result.options), **figures)
    for term in result.terms:
        error = finite(term.standard_error)
        output.row("terms", name=term.name, value=term.value, standard_error=error)
    for candidate in result.evidence:
        output.row("evidence", **candidate._asdict())
    if result.ratio_series is not None:
        output.periods("ratios", result.ratio_series, value=result.ratio_series)
    if (consistency := result.consistency) is not None:
        for name in ("growth_correlation", "autocorrelation", "discrepancy"):
            output.row("checks", check=name, statistic=finite(getattr(consistency, name)))
        for period, score in consistency.outliers:
            output.row("checks", check="outlier", statistic=finite(score), period=period)
    output.note(*result.findings)


QUARTERISE = StepDefinition(
    "quarterise",
    "quarterise",
    ("preliminary", "fits", "terms", "ratios", "evidence", "checks"),
    units,
    compute,
)
