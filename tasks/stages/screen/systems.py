"""What a system implies: its residuals against their past, and its prices against indicators."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.findings import Finding, Measured
from ....core.keys import BASELINE, Key
from ....core.series import TimeSeries
from ....methods.screening.robust import correlation, robust_sd
from ....methods.systems.identities import definitions
from ....validation.project.inputs import DEFINED, Origin
from ....validation.tables import ESTIMATES
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...view import RunView
from ..estimates import FORECAST, Estimates

# A residual is out of its range beyond this share of that range's width.
_BEYOND, _FEWEST_YEARS = 0.25, 5
# Rates of inflation disagree below this correlation, or by so many robust deviations and so much.
_WEAK, _DEVIATIONS, _LEAST_GAP = 0.3, 4.0, 0.02


@dataclass(frozen=True)
class ResidualJob:
    residual: Estimates
    total: TimeSeries


@dataclass(frozen=True)
class PriceJob:
    price: Estimates
    indicators: dict[str, TimeSeries]


def jobs(view: RunView) -> Iterator[tuple[Key, ResidualJob | PriceJob]]:
    plan, table, variant = view.plan, view.keyed(ESTIMATES), Key(BASELINE, "", view.plan.forms[0])
    derived = [name for name, account in plan.accounts.items() if account.entry.derived]
    volumes = {*plan.at_previous_year_prices, *(one.account for one in plan.project.twins.values())}
    for name, position in definitions(plan.identities, derived).items():
        total = variant.of(plan.identities[position].total)
        if (
            name != total.series
            and name not in volumes
            and variant.of(name) in table
            and total in table
        ):
            yield (
                Key(None, name),
                ResidualJob(Estimates.read(table, variant.of(name)), table.series(total)),
            )
    for name in plan.project.twins:
        entry, key = plan.project.accounts[name], variant.of(f"{name}.price")
        read = {
            one: plan.inputs.get(Origin(DEFINED, f"{one} (price)"))
            for one in entry.price_indicators
        }
        if entry.volume_indicators and name not in plan.project.leaders and key in table and read:
            indicators = {one: own.series for one, own in read.items() if own}
            yield Key(None, key.series), PriceJob(Estimates.read(table, key), indicators)


def compute(job: ResidualJob | PriceJob, rows: Rows) -> None:
    if isinstance(job, ResidualJob):
        rows.note(*_out_of_range(job.residual, job.total))
        return
    informed = np.flatnonzero(job.price.statuses != FORECAST).max(initial=0)
    price = job.price.values.with_values(job.price.values.values[: informed + 1])
    found = [_disagreement(price, name, series) for name, series in job.indicators.items()]
    if found and all(found):
        rows.note(*filter(None, found[:1]))


def _out_of_range(residual: Estimates, total: TimeSeries) -> Iterator[Finding]:
    """As a share of its total, in the years that have no published figures."""
    values = residual.values
    years = values.aggregate("A", "sum")
    shares = years.values / total.aggregate("A", "sum").window(years.start, years.end).values
    published = values.with_values(residual.in_published_years.astype(np.float64)).aggregate(
        "A", "average"
    )
    past = shares[(published.values == 1) & np.isfinite(shares)]
    if len(past) < _FEWEST_YEARS:
        return
    beyond = np.fmax(past.min() - shares, shares - past.max())
    beyond[: np.flatnonzero(published.values == 1)[-1] + 1] = 0.0
    if len(outside := np.flatnonzero(beyond > _BEYOND * np.ptp(past) + 1e-4)):
        worst, periods = int(np.nanargmax(beyond)), tuple(map(years.label, outside.tolist()))
        message = (
            f"This account is derived as a residual, and is {shares[worst]:+.1%} of {total.name} "
            f"in {years.label(worst)}. In the years with annual figures, this share was between "
            f"{past.min():+.1%} and {past.max():+.1%}. The other accounts of the identity may be "
            "wrong. Check their indicators, or estimate this account too, so that all the "
            "accounts share the discrepancy."
        )
        size = float(beyond[worst])
        yield Measured("residual-out-of-range", message, "warning", periods[0], size, size, periods)


def _disagreement(price: TimeSeries, name: str, indicator: TimeSeries) -> Finding | None:
    """By growth on a year earlier, which has no seasons."""
    size = price.per_year
    if indicator.per_year < size or not (indicator.is_positive and price.is_positive):
        return None
    other = indicator.aggregate(price.frequency, "average").window(price.start, price.end)
    logs = np.log([price.values, other.values])
    rates = logs[:, size:] - logs[:, :-size]
    known = np.flatnonzero(np.isfinite(rates).all(axis=0))
    if len(known) < 3 * size:
        return None
    own, theirs = rates[:, known]
    gaps, alike = own - theirs - np.median(own - theirs), correlation(own, theirs)
    at = len(gaps) - size + int(np.abs(gaps[-size:]).argmax())
    is_far = abs(gaps[at]) > max(_DEVIATIONS * robust_sd(gaps[:-size]), _LEAST_GAP)
    if not is_far and (alike is None or alike >= _WEAK):
        return None
    period = price.label(int(known[at]) + size)
    message = (
        f"The value and the volume imply an inflation of {np.expm1(own[at]):+.1%} in {period}, "
        f"but the price indicator {name} has {np.expm1(theirs[at]):+.1%}. Over all periods, the "
        f"two rates have a correlation of {alike or 0.0:.2f}. Check the indicators of value, "
        "volume and price, and remove the one that you trust least."
    )
    return Measured("price-disagrees", message, "warning", period, abs(gaps[at]), abs(gaps[at]))


SCREEN_SYSTEMS = Step("screen systems", "report", (ESTIMATES,), (), jobs, compute, always)
