"""The steps that an account keeps at the start of a year: its breaks, and its changing prices.

Any method would smooth such a step away. So the figures are linked into one series without steps,
that series is extended and spread, and each year then gets its step back.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....core.findings import Finding
from ....core.keys import Key
from ....core.periods import Conversion, label, parse_label
from ....core.series import Array, TimeSeries
from ....methods.forecasting import FreeForecast
from ....methods.screening.annual import Comparison
from ....methods.screening.robust import Scaled
from ....methods.systems.price_bases import has_price_steps
from ....validation.tables import BREAKS, LINKING
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...view import RunView
from .breaks import without_breaks
from .prices import deflators, years_of_figures


@dataclass(frozen=True)
class Linking:
    """A year's figure is its linked one times its step, or plus it, if there are `steps`."""

    steps: TimeSeries | None = None
    ratio: bool = True
    conversion: Conversion = "sum"
    offset: int = 0

    @classmethod
    def of(cls, view: RunView, key: Key) -> "Linking":
        if key not in (table := view.keyed(LINKING)):
            return cls()
        account, ratio = (
            view.plan.under(key.scenario).accounts[key.series],
            table.rows(key)["ratio"],
        )
        return cls(
            table.series(key, "step"), ratio[0].as_py(), account.entry.conversion, account.offset
        )

    def scales(self, like: TimeSeries, periods: bool = False) -> Array:
        """By how much a change in each linked value moves the real one."""
        return self._over(like, periods) if self.steps and self.ratio else np.ones(len(like))

    def linked(self, series: TimeSeries, periods: bool = False) -> TimeSeries:
        """The series is of figures, or else of estimated `periods`."""
        if self.steps is None:
            return series
        steps = self._over(series, periods)
        return series.with_values(series.values / steps if self.ratio else series.values - steps)

    def restored(self, series: TimeSeries, periods: bool = False) -> TimeSeries:
        if self.steps is None:
            return series
        steps = self._over(series, periods)
        return series.with_values(series.values * steps if self.ratio else series.values + steps)

    def restored_forecast(self, free: FreeForecast, figures: TimeSeries) -> FreeForecast:
        if self.steps is None:
            return free
        ahead = figures.with_values(free.values, figures.end + 1)
        values, scales = self.restored(ahead).values, self.scales(ahead)
        if free.log and self.ratio:
            return replace(free, history=figures, mean=np.log(values))
        slopes = scales * free.slopes(free.values)
        covariance = free.covariance * slopes * slopes[:, None]
        return replace(free, history=figures, mean=values, covariance=covariance, log=False)

    def _over(self, like: TimeSeries, periods: bool) -> Array:
        assert self.steps is not None
        years = like.earlier(self.offset if periods else 0).years
        steps = self.steps.values.take(years - self.steps.start, mode="clip")
        return steps if self.ratio or self.conversion != "sum" else steps / like.per_year


@dataclass(frozen=True)
class LinkingJob:
    """`deflators` are those of an account at previous-year prices."""

    years: TimeSeries
    last: int
    breaks: tuple[str, ...]
    deflators: TimeSeries | None
    indicators: tuple[tuple[TimeSeries, Conversion], ...]


def jobs(view: RunView) -> Iterator[tuple[Key, LinkingJob]]:
    failed = view.failed()
    for scenario in view.plan.stated:
        plan = view.plan.under(scenario)
        for name, account in plan.accounts.items():
            entry = account.entry
            if not (entry.breaks or name in plan.priced_by) or entry.derived:
                continue
            if not failed.isdisjoint((name, *entry.indicators)) or not (
                years := years_of_figures(plan, account)
            ):
                continue
            followed = (
                without_breaks(view, view.plan.modelled[view.plan.model_name(Key(scenario, one))])
                for one in (
                    () if entry.observed or name in plan.project.leaders else entry.indicators
                )
            )
            indicators = tuple(
                (one.data.in_year(account.year), one.entry.conversion or entry.conversion)
                for one in followed
            )
            yield (
                Key(scenario, name),
                LinkingJob(years, plan.through, entry.breaks, deflators(plan, name), indicators),
            )


def compute(job: LinkingJob, rows: Rows) -> None:
    span = job.years.window(job.years.start, max(job.last, job.years.end))
    ratio = bool(np.nanmin(job.years.values) > 0)
    prices = span.with_values(np.ones(len(span)))
    if job.deflators and (factors := _prices(job, job.deflators, rows)):
        years = np.arange(span.start, span.end + 1)
        prices = span.with_values(factors.values.take(years - factors.start, mode="clip"))
    steps = prices.values.copy() if ratio else np.zeros(len(span))
    at_one_price = job.years.with_values(job.years.values / prices.values[: len(job.years)])
    for year, (size, error) in _break_sizes(job, at_one_price).items():
        before = steps[: year - span.start]
        before[:] = before / size if ratio else before - size
        rows.row(BREAKS, period=label(year, "A"), size=size, standard_error=error, ratio=ratio)
    rows.periods(LINKING, span, step=steps, prices=prices, ratio=ratio)


def _prices(job: LinkingJob, factors: TimeSeries, rows: Rows) -> TimeSeries | None:
    periods = (
        data.earlier(data.year.offset(data.frequency)).aggregate("Q", conversion)
        for data, conversion in job.indicators
    )
    if not job.indicators or not all(has_price_steps(one, job.years, factors) for one in periods):
        return factors
    message = (
        "Its indicator has the steps of previous-year prices itself, so it is followed as it is."
    )
    rows.note(Finding("indicator-has-price-steps", message, "info"))
    return None


def _break_sizes(job: LinkingJob, years: TimeSeries) -> dict[int, tuple[float, float]]:
    """Each is what the best indicator leaves of that year's growth, with its standard error."""
    breaks, positive = [parse_label(one)[0] for one in job.breaks], np.nanmin(years.values) > 0
    unit = 1.0 if positive else float(np.nanmean(np.abs(years.values))) or 1.0
    scaled = (
        Scaled.of(years)
        if positive
        else Scaled(years.with_values(years.values / unit), False, unit)
    )
    totals = (data.aggregate("A", conversion) for data, conversion in job.indicators if breaks)
    guides = [Scaled.of(one).moves() for one in totals if len(one) > 1]
    found = {}
    for year in breaks:
        tried = (Comparison.of(scaled.moves(), guide, breaks) for guide in (*guides, None))
        *guided, alone = (one for one in tried if year in one.years)
        best = min(guided or [alone], key=lambda one: one.sd)
        move = float(best.residuals[best.years == year][0])
        size = float(np.exp(move)) if positive else move * unit
        found[year] = size, best.sd * (size if positive else unit)
    return found


ACCOUNT_STEPS = Step(
    "account steps", "prepare", (BREAKS,), (LINKING, BREAKS), jobs, compute, always
)
