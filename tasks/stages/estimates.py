"""An account's estimated periods, as they pass between steps and tables."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.keys import Key
from ...core.periods import Year, conversion_weights
from ...core.series import Array, TimeSeries
from ...methods.systems.layout import Role
from ...methods.uncertainty import Margins
from ...methods.uncertainty.systems import Uncertain
from ...validation import tables
from ..engine.rows import Coded, Rows
from ..keyed import KeyedTable

# From the firmest to the least firm, so that a figure made from several takes the largest.
STATUSES = ("benchmarked", "extrapolated", "forecast")
BENCHMARKED, EXTRAPOLATED, FORECAST = range(3)
# Of a total, the share that may be forecast for want of indicators before the total is too.
UNGUIDED_SHARE = 0.15


@dataclass(frozen=True)
class Estimates:
    """`errors` is NaN where there is no standard error. `statuses` are positions in STATUSES.

    `bounds` has a row for each of the columns BOUNDS. They are set last, once the values are final.
    """

    values: TimeSeries
    errors: Array
    statuses: NDArray[np.int8]
    bounds: Array | None = None

    @classmethod
    def read(cls, table: KeyedTable, key: Key) -> "Estimates":
        errors = table.series(key, "standard_error").values
        bounds = np.array([table.series(key, name).values for name in tables.BOUNDS])
        return cls(table.series(key), errors, table.codes(key, "status"), bounds)

    @classmethod
    def made_from(
        cls, values: TimeSeries, parts: "Iterable[Estimates]", unguided: "Unguided" = ()
    ) -> "Estimates":
        """A series computed from others: as firm as the least firm, and with no standard error.

        Forecasts of `unguided` parts count as extrapolated while they are a small share of it.
        """
        statuses, blind = np.zeros(len(values), dtype=np.int8), np.zeros(len(values))
        for part in parts:
            np.maximum(statuses, part.statuses_over(values), out=statuses)
        for weight, part in unguided:
            own = part.statuses_over(values)
            sizes = np.abs(weight * part.values.window(values.start, values.end).values)
            blind += np.where(own == FORECAST, sizes, 0.0)
            np.maximum(statuses, np.minimum(own, EXTRAPOLATED), out=statuses)
        statuses[blind > UNGUIDED_SHARE * np.abs(values.values)] = FORECAST
        return cls(values, np.full(len(values), np.nan), statuses)

    def statuses_over(self, span: TimeSeries) -> NDArray[np.int8]:
        own = self.values.with_values(self.statuses.astype(np.float64))
        return np.nan_to_num(own.window(span.start, span.end).values).astype(np.int8)

    def cut(self, first: int, last: int) -> "Estimates":
        """The periods between two ordinals, as far as there are any."""
        start = self.values.start
        rows = slice(max(first - start, 0), max(last - start + 1, 0))
        values = self.values.with_values(self.values.values[rows], start + rows.start)
        bounds = None if self.bounds is None else self.bounds[:, rows]
        return Estimates(values, self.errors[rows], self.statuses[rows], bounds)

    @property
    def margins(self) -> Margins:
        assert self.bounds is not None
        return Margins.within(self.bounds, self.values.values)

    @property
    def uncertain(self) -> Uncertain:
        return Uncertain(self.values, self.margins)

    @property
    def in_published_years(self) -> NDArray[np.bool_]:
        years = self.values.years
        return ~np.isin(years, years[self.statuses != BENCHMARKED])

    def bounded(self, margins: Margins, non_negative: bool = False) -> "Estimates":
        return replace(self, bounds=np.array(margins.bounds(self.values.values, non_negative)))

    def with_bounds_of(self, frozen: "Estimates | None") -> "Estimates":
        """Frozen periods keep the bounds that they were published with, if they had any."""
        if frozen is None or frozen.bounds is None or self.bounds is None:
            return self
        old = map(frozen.values.with_values, frozen.bounds)
        kept = np.array([row.window(self.values.start, self.values.end).values for row in old])
        return replace(self, bounds=np.where(np.isnan(kept), self.bounds, kept))

    def rescaled(self, values: Array, scales: Array) -> "Estimates":
        """With new values, whose errors are so many times the old ones."""
        assert self.bounds is not None
        (level, growth), before = self.margins, np.append(1.0, scales[:-1])
        steps = np.divide(scales, before, out=np.ones(len(scales)), where=before != 0)
        new = Estimates(self.values.with_values(values), self.errors * scales, self.statuses)
        same = int(np.append(values != self.values.values, True).argmax())
        kept = self.cut(self.values.start, self.values.start + same - 1)
        floored = bool((self.bounds[0] >= 0).all())
        return new.bounded(Margins(level * scales, growth * steps), floored).with_bounds_of(kept)

    def benchmarked_by(self, figures: TimeSeries, offset: int) -> "Estimates":
        """With the status `benchmarked` wherever there is a published figure."""
        spread = figures.repeated(self.values.frequency).earlier(-offset)
        known = ~np.isnan(spread.window(self.values.start, self.values.end).values)
        return replace(self, statuses=np.where(known, np.int8(BENCHMARKED), self.statuses))

    def with_frozen(self, frozen: "Estimates") -> "Estimates":
        """With the frozen periods in place of its own, which may start and end elsewhere."""
        parts = (
            self.cut(self.values.start, frozen.values.start - 1),
            frozen,
            self.cut(frozen.values.end + 1, self.values.end),
        )
        values = np.concatenate([part.values.values for part in parts])
        return Estimates(
            self.values.with_values(values, frozen.values.start - len(parts[0].values)),
            np.concatenate([part.errors for part in parts]),
            np.concatenate([part.statuses for part in parts]),
        )

    def without_steps(
        self, rows: Rows, price_year: Year | None, form: str | None = None
    ) -> "Estimates":
        """With no growth across a change of prices. Its bounds go to a table of their own."""
        if price_year is None or self.bounds is None:
            return self
        bounds, values = self.bounds.copy(), replace(self.values, price_year=price_year)
        ends = dict(zip(tables.BOUNDS[2:], self.bounds[2:], strict=True))
        rows.periods(
            tables.STEP_BOUNDS,
            values,
            series=values.name,
            **ends,
            **({"form": form} if form else {}),
        )
        bounds[2:, values.price_steps] = np.nan
        return replace(self, bounds=bounds)

    def with_steps(self, table: KeyedTable, key: Key) -> "Estimates":
        if key not in table or self.bounds is None:
            return self
        ends = [table.series(key, name).values for name in tables.BOUNDS[2:]]
        return replace(self, bounds=np.array([*self.bounds[:2], *ends]))

    def write(self, rows: Rows, table: tables.TableSpec, /, **more: Any) -> None:
        rows.periods(
            table,
            self.values,
            series=self.values.name,
            value=self.values,
            standard_error=self.errors,
            status=Coded(self.statuses, STATUSES),
            **({} if self.bounds is None else dict(zip(tables.BOUNDS, self.bounds, strict=True))),
            **more,
        )


# Accounts without an indicator, each with its weight in a total.
Unguided = Iterable[tuple[float, Estimates]]


def without_effects(values: TimeSeries, effects: TimeSeries | None, role: Role) -> TimeSeries:
    """Estimates that meet calendar-adjusted totals, shifted evenly to meet the published ones."""
    if effects is None:
        return values
    size = values.per_year // effects.per_year
    shifts = effects.values.repeat(size) / conversion_weights(role.conversion, size).sum()
    spread = role.spread(effects, values.frequency).with_values(shifts)
    return values.with_values(
        values.values - np.nan_to_num(spread.window(values.start, values.end).values)
    )
