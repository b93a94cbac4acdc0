"""An account's method and the series that it follows, as the stages hand them to `disaggregate`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.keys import Key
from ...core.periods import PER_YEAR, Conversion, Frequency
from ...core.series import TimeSeries
from ...methods.disaggregation import Disaggregation, Seen, estimate
from ...validation.project.plan import Account
from ...validation.tables import COVARIANCES, SIGNALS
from ..view import RunView
from .quarterise.uncertainty import ForecastErrors


@dataclass(frozen=True)
class Guide:
    """One indicator of an account. `observed` marks the periods of its `signals` that are.

    In a pool, the forecasts of one that is `restricted` are followed even if it ends early.
    """

    signals: dict[str, TimeSeries]
    observed: NDArray[np.bool_]
    errors: ForecastErrors
    restricted: bool = False

    @classmethod
    def of(cls, view: RunView, account: Account, key: Key, signals: set[str]) -> "Guide":
        """From the indicator's start, or from the account's if that is earlier."""
        plan = view.plan.under(key.scenario)
        indicator = plan.indicators[key.series]
        data, conversion = indicator.data, indicator.entry.conversion or plan.followed_as(account)
        first, last = data.start, plan.last_period(data.frequency)
        if figures := plan.benchmarks(account):
            needed = plan.span_of(account, figures.start, figures.frequency)[0]
            first = min(first, needed * data.per_year // PER_YEAR[plan.frequency])
        columns = {name: "value" if name == "raw" else name for name in sorted(signals)}
        covariance = view.keyed(COVARIANCES).matrix(key, "periods")
        return cls(
            {
                name: view.series(SIGNALS, key, columns[name]).window(first, last)
                for name in columns
            },
            ~np.isnan(data.window(first, last).values),
            ForecastErrors(covariance, data.end + 1, data.per_year, conversion),
            account.entry.is_pooled and bool(plan.targets(key)),
        )

    def seen(self, to: Frequency) -> Seen:
        span, size = next(iter(self.signals.values())), self.errors.per_year // PER_YEAR[to]
        first, end = span.start + int(self.observed.argmax()), min(self.errors.first, span.end + 1)
        reach = span.end if self.restricted else end - 1
        return Seen(-(-first // size), end // size - 1, reach // size)


@dataclass(frozen=True)
class Relation:
    """`signal` is the series of the indicators on which the method is estimated."""

    method: str
    options: dict[str, Any]
    to: Frequency
    conversion: Conversion
    offset: int
    signal: str
    guides: tuple[Guide, ...]

    @classmethod
    def of(cls, view: RunView, key: Key, more_signals: frozenset[str] = frozenset()) -> "Relation":
        plan = view.plan.under(key.scenario)
        account = plan.accounts[key.series]
        entry, signal = account.entry, plan.signal(account, None)
        wanted = {signal, *more_signals}
        guides = tuple(Guide.of(view, account, key.of(one), wanted) for one in entry.indicators)
        method, options = entry.method, entry.options
        if key.series in plan.project.leaders and not guides:
            method, options = "denton-cholette", {"benchmark_offset": account.offset or None}
        return cls(
            method,
            options,
            plan.frequency,
            plan.followed_as(account),
            account.offset,
            signal,
            guides,
        )

    def followed(self, signal: str) -> list[TimeSeries]:
        return [
            one.signals[signal].aggregate(self.to, one.errors.conversion) for one in self.guides
        ]

    def estimate(self, annual: TimeSeries, opened: int = 0) -> Disaggregation:
        """The last `opened` figures are forecasts, which the options do not know of."""
        options = dict(self.options)
        if isinstance(given := options.get("benchmark_alterability"), list):
            options["benchmark_alterability"] = given + [0.0] * opened
        followed, seen = self.followed(self.signal), [one.seen(self.to) for one in self.guides]
        shape = self.method, self.to, self.conversion
        return estimate(annual, followed, *shape, options, seen, opened)

    def totals(self, values: TimeSeries, frequency: Frequency) -> TimeSeries:
        return values.earlier(self.offset).aggregate(frequency, self.conversion)
