"""The extend stage, second step: the open years of each account, under its restrictions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....core.errors import InputError
from ....core.findings import Finding
from ....core.keys import Key
from ....core.periods import Conversion
from ....core.series import Array, TimeSeries
from ....methods.arima import fit_or_fall_back
from ....methods.disaggregation import Disaggregation
from ....methods.forecasting import Forecast, FreeForecast, LinkIndicator, link_forecast, restrict
from ....methods.forecasting.free import nothing_ahead
from ....methods.forecasting.link import Link, average_link
from ....validation.project.plan import Account, Plan
from ....validation.tables import ANNUAL, COVARIANCES, LINKING, LINKS, RESTRICTIONS, SIGNALS, TESTS
from ...engine.rows import Coded, Rows
from ...engine.step import Step
from ...view import RunView
from ..prepare.linking import Linking
from ..relation import Relation
from .restricting import Restricting, forecast_columns


@dataclass(frozen=True)
class ExtendedIndicator:
    """An indicator from its first observation, with the covariance of its last values.

    Its periods are shifted so that an account's fiscal years line up with calendar ones.
    """

    extended: TimeSeries
    covariance: Array
    conversion: Conversion

    def for_link(self) -> LinkIndicator:
        count = len(self.extended) - len(self.covariance)
        observed, ahead = self.extended.values[:count], self.extended.values[count:]
        history = self.extended.with_values(observed)
        forecast = restrict(FreeForecast(history, ahead, self.covariance, log=False))
        return LinkIndicator(history, forecast, self.conversion)


@dataclass(frozen=True)
class AccountJob:
    figures: TimeSeries
    extension: str
    last: int
    indicators: tuple[ExtendedIndicator, ...]
    restricting: Restricting
    relation: Relation | None
    non_negative: bool
    linking: Linking


@dataclass(frozen=True)
class ObservedJob:
    """An account that follows itself, with its figures if it has any."""

    relation: Relation
    figures: TimeSeries | None


def jobs(view: RunView) -> Iterator[tuple[Key, AccountJob | ObservedJob]]:
    failed = view.failed()
    signals, covariances = view.keyed(SIGNALS), view.keyed(COVARIANCES)

    def extended(plan: Plan, account: Account, key: Key) -> ExtendedIndicator:
        indicator, signal = plan.indicators[key.series], signals.series(key)
        first = indicator.data.start
        shift = account.year.offset(signal.frequency)
        return ExtendedIndicator(
            signal.with_values(signal.values[first - signal.start :], first - shift),
            covariances.matrix(key, "periods"),
            indicator.entry.conversion or account.entry.conversion,
        )

    for scenario in view.plan.stated:
        plan = view.plan.under(scenario)
        for name, account in plan.accounts.items():
            entry, figures = account.entry, plan.benchmarks(account)
            key = Key(scenario, name)
            if entry.derived or not failed.isdisjoint((name, *entry.indicators)):
                continue
            if entry.observed or figures is None:
                yield key, ObservedJob(Relation.of(view, key), figures or None)
                continue
            extension = entry.annual_extension
            last = figures.end if extension == "none" else _last_open(plan, account, figures)
            linked = (
                entry.indicators if extension in ("link", "method") and last > figures.end else ()
            )
            related = linked and (extension == "method" or entry.is_pooled)
            relation = Relation.of(view, key) if related else None
            indicators = tuple(extended(plan, account, key.of(one)) for one in linked)
            restricting = Restricting.of(plan, key, entry.conversion)
            settings = restricting, relation, entry.non_negative, Linking.of(view, key)
            yield key, AccountJob(figures, extension, last, indicators, *settings)


def _last_open(plan: Plan, account: Account, figures: TimeSeries) -> int:
    return max(plan.last_figure(account, figures.frequency), figures.end)


def compute(job: AccountJob | ObservedJob, rows: Rows) -> None:
    if isinstance(job, ObservedJob):
        free, restricting = _own_years(job), Restricting()
    elif job.last == job.figures.end:
        free = nothing_ahead(job.figures)
        restricting = job.restricting
    else:
        linked = replace(job, figures=job.linking.linked(job.figures))
        free = job.linking.restored_forecast(_EXTENSIONS[job.extension](linked, rows), job.figures)
        restricting = job.restricting
    floored = isinstance(job, AccountJob) and job.non_negative and not free.log
    free = _held_at_zero(free, rows) if floored else free
    figures, forecast = free.history, restricting.apply(free, rows, "years")
    columns, values = forecast_columns(forecast), forecast.extended
    if floored:
        _refuse_negative(forecast)
        columns = {
            name: one.with_values(np.maximum(one.values, 0)) for name, one in columns.items()
        }
        values = values.with_values(np.append(figures.values, np.maximum(forecast.path.values, 0)))
    rows.periods(
        ANNUAL,
        values,
        value=values,
        status=Coded(
            np.arange(2).repeat([len(figures), len(free.mean)]), ("published", "forecast")
        ),
        **columns,
    )


def _held_at_zero(free: FreeForecast, rows: Rows) -> FreeForecast:
    if not (free.mean < 0).any():
        return free
    period = free.history.label(len(free.history) + int((free.mean < 0).argmax()))
    message = f"Its forecast for {period} would be negative, and is held at zero."
    rows.note(Finding("held-at-zero", message, "info", period))
    return replace(free, mean=np.maximum(free.mean, 0.0))


def _refuse_negative(forecast: Forecast) -> None:
    path = forecast.path
    if path.values.min(initial=0.0) < -1e-9 * np.abs(forecast.extended.values).max():
        at = int(path.values.argmin())
        raise InputError(
            f"Its restrictions take the forecast for {path.label(at)} to {path.values[at]:.6g}, "
            "which non_negative forbids. Change them, or restrict that year too."
        )


def _link(job: AccountJob, fitted: Disaggregation | None) -> Link:
    """A pool has a link for each indicator, with the weight that it has in the last period."""
    shares = {name: one.values[-1] for name, one in fitted.shares.items()} if fitted else {}
    if not any(shares.values()):
        return link_forecast(job.figures, [one.for_link() for one in job.indicators], job.last)
    followed = [one for one in job.indicators if shares.get(one.extended.name)]
    links = [link_forecast(job.figures, [one.for_link()], job.last) for one in followed]
    return average_link(links, [shares[one.extended.name] for one in followed])


def _by_link(job: AccountJob, rows: Rows) -> FreeForecast:
    link = _link(job, job.relation.estimate(job.figures) if job.relation else None)
    for name, value in link.coefficients.items():
        rows.row(LINKS, name=name, value=value)
    rows.note(*link.findings)
    return link.free


def _by_method(job: AccountJob, rows: Rows) -> FreeForecast:
    """The years that the method itself extrapolates, with the errors of the link."""
    if job.relation is None:
        return _by_link(job, rows)
    figures, relation = job.figures, job.relation
    fitted = relation.estimate(figures)
    totals = relation.totals(fitted.series, figures.frequency)
    ahead, free = totals.window(figures.end + 1, job.last).values, _link(job, fitted).free
    if np.isnan(ahead).any() or (free.log and ahead.min() <= 0):
        message = (
            f"{relation.method} gives no usable figure after {figures.label(len(figures) - 1)}, "
            "so the open years come from the link."
        )
        rows.note(Finding("extended-by-link", message, "info"))
        return _by_link(job, rows)
    return replace(free, mean=np.log(ahead) if free.log else ahead)


def _own_years(job: ObservedJob) -> FreeForecast:
    """The totals of an observed account's periods, once those are benchmarked to any figures."""
    relation, figures = job.relation, job.figures
    (guide,), (periods,) = relation.guides, relation.followed("raw")
    own = relation.totals(periods, figures.frequency if figures else "A")
    totals, errors = own, guide.errors
    size = errors.per_year // own.per_year
    known = errors.first // size - own.start
    if figures:
        totals = relation.totals(relation.estimate(figures).series, own.frequency)
        given = figures.window(own.start, own.end).values
        totals = totals.with_values(np.where(np.isnan(given), totals.values, given))
        known = max(known, figures.end + 1 - own.start)
    weights = errors.weights(own.start + np.arange(known, len(own)), size)
    if relation.options["criterion"] == "proportional":
        weights *= (totals.values / own.values)[known:, None]
    history, covariance = (
        totals.with_values(totals.values[:known]),
        weights @ errors.covariance @ weights.T,
    )
    return FreeForecast(history, totals.values[known:], covariance, log=False)


def _by_arima(job: AccountJob, rows: Rows) -> FreeForecast:
    fit = fit_or_fall_back(job.figures)
    for estimate in fit.estimates:
        rows.row(LINKS, name=f"{fit.description}: {estimate.name}", value=estimate.value)
    rows.note(*fit.findings)
    return fit.free_forecast(job.last - job.figures.end)


_EXTENSIONS = {"link": _by_link, "method": _by_method, "arima": _by_arima}

ACCOUNTS = Step(
    "extend accounts",
    "extend",
    (SIGNALS, COVARIANCES, LINKING),
    (ANNUAL, LINKS, RESTRICTIONS, TESTS, COVARIANCES),
    jobs,
    compute,
)
