"""The open years of one account: its free forecast, and what its restrictions make of that."""

from dataclasses import dataclass, field, replace

import numpy as np

from ....core.errors import InputError
from ....core.findings import Finding
from ....core.periods import Conversion
from ....core.series import Array, TimeSeries
from ....methods.arima import fit_or_fall_back
from ....methods.disaggregation import Disaggregation
from ....methods.forecasting import Forecast, FreeForecast, LinkIndicator, link_forecast, restrict
from ....methods.forecasting.free import nothing_ahead
from ....methods.forecasting.link import Link, average_link
from ....methods.forecasting.provisional import weighed
from ....validation.tables import ANNUAL, COVARIANCES, LINKS
from ...engine.rows import Coded, Rows
from ..prepare.linking import Linking
from ..relation import Relation
from .published import Spread, Spreading, informed
from .restricting import Restricting, forecast_columns


@dataclass(frozen=True)
class ExtendedIndicator:
    """An indicator from its first observation, with the covariance of its last values.

    Its periods are shifted so that an account's own years line up with the project's.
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
    """`to_volume` takes its figures to the chained volume, if its restrictions are about that.

    `provisional` has the standard deviations of its figures. Once they have been weighed, `stated`
    has the figures as they were given.
    """

    figures: TimeSeries
    extension: str
    last: int
    indicators: tuple[ExtendedIndicator, ...]
    restricting: Restricting
    relation: Relation | None
    non_negative: bool
    linking: Linking
    to_volume: Linking = field(default_factory=Linking)
    provisional: TimeSeries | None = None
    stated: TimeSeries | None = None
    spreading: Spreading | None = None

    def with_figures(self, figures: TimeSeries) -> "AccountJob":
        return replace(self, figures=figures, stated=self.figures)

    def own_prices(self, series: TimeSeries) -> TimeSeries:
        return self.to_volume.linked(series)


@dataclass(frozen=True)
class ObservedJob:
    """An account that follows itself, with its figures if it has any.

    `provisional` is the job that weighs those figures, if any is provisional.
    """

    relation: Relation
    figures: TimeSeries | None
    linking: Linking
    provisional: AccountJob | None = None


def settled(job: AccountJob) -> AccountJob:
    """With its provisional figures weighed against their forecasts."""
    if job.provisional is None:
        return job
    extension = "link" if job.extension == "none" else job.extension
    ahead = replace(job, extension=extension, last=job.figures.end)

    def forecast(firm: TimeSeries) -> FreeForecast:
        return free_forecast(replace(ahead, figures=firm), Rows(""))

    return job.with_figures(weighed(job.figures, job.provisional, forecast))


def free_forecast(job: AccountJob, rows: Rows) -> FreeForecast:
    if job.last == job.figures.end:
        return nothing_ahead(job.figures)
    linked = replace(job, figures=job.linking.linked(job.figures))
    return job.linking.restored_forecast(extended(linked, rows), job.figures)


def with_published(job: AccountJob, rows: Rows) -> tuple[FreeForecast, Spread | None]:
    """Its free forecast after any published periods, and its periods if it or its twin has such."""
    free = free_forecast(job, rows)
    if job.spreading is None:
        return free, None
    free = _held_at_zero(job, free, rows)
    return informed(job.spreading, free, job.spreading.of_account(free), rows)


def extended(job: AccountJob, rows: Rows) -> FreeForecast:
    """The figures as they stand, with no regard to any steps."""
    if job.last == job.figures.end:
        return nothing_ahead(job.figures)
    return _EXTENSIONS[job.extension](job, rows)


def restricted(job: AccountJob, free: FreeForecast, rows: Rows) -> Forecast:
    """In the terms of its restrictions, which may be those of the chained volume."""
    free = _held_at_zero(job, free, rows)
    forecast = job.restricting.apply(
        job.to_volume.restored_forecast(free, job.to_volume.restored(free.history)), rows
    )
    if job.non_negative and not free.log:
        _refuse_negative(forecast)
    return forecast


def write_years(
    job: AccountJob, forecast: Forecast, rows: Rows, moves: TimeSeries | None = None
) -> None:
    """`moves` multiplies some open years."""
    path = forecast.path
    scales = job.own_prices(path.with_values(np.ones(len(path)))).values
    columns = {
        name: one.with_values(one.values * scales)
        for name, one in forecast_columns(forecast).items()
    }
    if moves and len(path):
        factors = np.nan_to_num(moves.window(path.start, path.end).values, nan=1.0)
        scales = scales * factors
        for name in ("standard_error", "lower", "upper"):
            columns[name] = path.with_values(columns[name].values * factors)
    ahead, covariance = path.values * scales, forecast.data_covariance * scales * scales[:, None]
    # A chained volume rests on all the years before it, so an exact restriction holds those too.
    for restriction in job.restricting.restrictions if job.to_volume.steps else ():
        if not restriction.sd:
            held = max(restriction.last_period(path) + 1 - path.start, 0)
            covariance[:held] = covariance[:, :held] = 0.0
    if job.non_negative and not forecast.free.log:
        ahead = np.maximum(ahead, 0)
        columns = {
            name: path.with_values(np.maximum(one.values, 0)) for name, one in columns.items()
        }
    values = job.figures.with_values(np.append(job.figures.values, ahead))
    statuses = Coded(np.arange(2).repeat([len(job.figures), len(ahead)]), ("published", "forecast"))
    if job.stated:
        given = job.stated.window(values.start, values.end).values
        moved = np.abs(given - values.values) > 1e-12 * np.abs(given)
        columns["stated"] = values.with_values(np.where(moved, given, np.nan))
    rows.periods(ANNUAL, values, value=values, status=statuses, **columns)
    rows.row(COVARIANCES, of="years", matrix=covariance.ravel())


def extend_observed(job: ObservedJob, rows: Rows) -> None:
    figures = settled(job.provisional).figures if job.provisional else job.figures
    figures = figures and job.linking.linked(figures)
    free = _own_years(replace(job, figures=figures))
    free = job.linking.restored_forecast(free, job.linking.restored(free.history))
    own = AccountJob(
        free.history, "link", free.history.end, (), Restricting(), None, False, Linking()
    )
    own = replace(own, stated=job.figures if job.provisional else None)
    write_years(own, restricted(own, free, rows), rows)


def _held_at_zero(job: AccountJob, free: FreeForecast, rows: Rows) -> FreeForecast:
    if not job.non_negative or free.log or not (free.mean < 0).any():
        return free
    period = free.history.label(len(free.history) + int((free.mean < 0).argmax()))
    message = f"The forecast for {period} would be negative, and is held at zero."
    rows.note(Finding("held-at-zero", message, "info", period))
    return replace(free, mean=np.maximum(free.mean, 0.0))


def _refuse_negative(forecast: Forecast) -> None:
    path = forecast.path
    if path.values.min(initial=0.0) < -1e-9 * np.abs(forecast.extended.values).max():
        at = int(path.values.argmin())
        raise InputError(
            f"The restrictions take the forecast for {path.label(at)} to {path.values[at]:.6g}, "
            "which non_negative forbids. Change the restrictions, or restrict that year too."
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
    # From here on, the forecasts count from the first period of the account's first year.
    first = (own.span(periods.frequency)[0] + relation.offset) * errors.per_year // periods.per_year
    errors = replace(errors, first=errors.first - first)
    known = errors.first // size
    if figures:
        totals = relation.totals(relation.estimate(figures).series, own.frequency)
        given = figures.window(own.start, own.end).values
        totals = totals.with_values(np.where(np.isnan(given), totals.values, given))
        known = max(known, figures.end + 1 - own.start)
    weights = errors.weights(np.arange(known, len(own)), size)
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
