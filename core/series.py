"""A light regular time series for the numerics, and the way to it from pandas and back."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from math import isnan, nan
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .dates import STEP_ADJECTIVE, Days, months_of, moved_by_zone, step_of
from .errors import InputError
from .findings import Finding
from .periods import (
    CALENDAR_YEAR,
    MONTHS,
    NOUN,
    PER_YEAR,
    Conversion,
    Frequency,
    Year,
    convert,
    label,
    month_number,
)

Array: TypeAlias = NDArray[np.float64]
Series: TypeAlias = "pd.Series[Any]"
SeriesLike: TypeAlias = "pd.Series[Any] | TimeSeries"

_DTYPES: dict[Frequency, pd.PeriodDtype] = {
    "A": pd.PeriodDtype("Y"),
    "Q": pd.PeriodDtype("Q"),
    "M": pd.PeriodDtype("M"),
}
_CALENDAR = (
    "Use a PeriodIndex of years, quarters or months. Fiscal years have a frequency such as 'Y-JUN'."
)
_AGGREGATE = (
    "Aggregate it to complete months first, as with resample('MS').sum() or .mean(). Only the "
    "indicators of `disaggregate`, `backtest` and a project may be daily or weekly."
)


@dataclass(frozen=True, slots=True, eq=False)
class TimeSeries:
    """Values for consecutive periods from the ordinal `start`. NaN marks a missing one.

    `year` is the accounting year that its values are for, or that its periods add up to. A series
    at previous-year prices has a `price_year`, with each of which its prices change.
    """

    values: Array
    start: int
    frequency: Frequency
    name: str = ""
    year: Year = CALENDAR_YEAR
    price_year: Year | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def end(self) -> int:
        """The ordinal of the last period."""
        return self.start + len(self.values) - 1

    @property
    def per_year(self) -> int:
        return PER_YEAR[self.frequency]

    @property
    def years(self) -> NDArray[np.int64]:
        """For each period, the ordinal of the year that holds it."""
        first = self.start - self.year.offset(self.frequency)
        return np.arange(first, first + len(self.values)) // self.per_year

    def span(self, frequency: Frequency) -> tuple[int, int]:
        """The first and last periods of some frequency that it overlaps."""
        first, last = (
            self.year.bounds(end, self.frequency, frequency) for end in (self.start, self.end)
        )
        return first[0], last[1]

    def whole(self, frequency: Frequency) -> tuple[int, int]:
        """The first and last periods of some frequency that it covers in full."""
        before, after = (
            self.year.bounds(end, self.frequency, frequency)
            for end in (self.start - 1, self.end + 1)
        )
        return before[1] + 1, after[0] - 1

    def periods_in(self, ordinal: int, frequency: Frequency) -> tuple[int, int]:
        """The first and last of its own periods that overlap a period of any frequency."""
        return self.year.bounds(ordinal, frequency, self.frequency)

    def in_year(self, year: Year) -> "TimeSeries":
        """The same values for the same ordinals, on another accounting year."""
        return self if year == self.year else replace(self, year=year)

    def label(self, position: int) -> str:
        """The label of the period at a position from the start, which may lie outside the span."""
        return label(self.start + position, self.frequency)

    def at(self, ordinal: int) -> float:
        """The value of one period, or NaN outside the span."""
        return (
            float(self.values[ordinal - self.start]) if self.start <= ordinal <= self.end else nan
        )

    def equals(self, other: "TimeSeries") -> bool:
        same_span = (self.start, self.frequency) == (other.start, other.frequency)
        return same_span and np.array_equal(self.values, other.values, equal_nan=True)

    def with_values(self, values: Array, start: int | None = None) -> "TimeSeries":
        first = self.start if start is None else start
        return TimeSeries(values, first, self.frequency, self.name, self.year, self.price_year)

    def window(self, first: int, last: int) -> "TimeSeries":
        """The periods from ordinal `first` to `last`, with NaN where the series does not reach."""
        low, high = first - self.start, last + 1 - self.start
        if 0 <= low <= high <= len(self.values):
            return self.with_values(self.values[low:high].astype(np.float64), first)
        values = np.empty(max(high - low, 0))
        values.fill(np.nan)
        if low < len(self.values) and high > 0 and low < high:
            shared = self.values[max(low, 0) : high]
            values[max(-low, 0) :][: len(shared)] = shared
        return self.with_values(values, first)

    def trimmed(self) -> "TimeSeries":
        """The series without the missing values at its ends."""
        if len(self.values) and not (isnan(self.values[0]) or isnan(self.values[-1])):
            return self
        present = np.flatnonzero(~np.isnan(self.values))
        if not len(present):
            return self.with_values(self.values[:0])
        first, last = int(present[0]), int(present[-1])
        return self.with_values(self.values[first : last + 1], self.start + first)

    def aggregate(self, to: Frequency, conversion: Conversion) -> "TimeSeries":
        """The series at a lower frequency. A period that is covered in part is left out."""
        size = self.per_year // PER_YEAR[to]
        if size == 1:
            return self
        (first, last), offset = self.span(to), self.year.offset(self.frequency) if to == "A" else 0
        blocks = self.window(first * size + offset, (last + 1) * size + offset - 1).values
        totals = convert(blocks.reshape(-1, size), conversion)
        return TimeSeries(totals, first, to, self.name, self.year, self.price_year).trimmed()

    def repeated(self, to: Frequency) -> "TimeSeries":
        """The series at a higher frequency, with each value in all the periods that it covers."""
        size = PER_YEAR[to] // self.per_year
        first = self.start * size + (self.year.offset(to) if self.frequency == "A" else 0)
        return TimeSeries(self.values.repeat(size), first, to, self.name, self.year)

    def earlier(self, periods: int) -> "TimeSeries":
        """The same values, dated so much earlier."""
        return self.with_values(self.values, self.start - periods)

    @property
    def is_positive(self) -> bool:
        """Growth rates mean nothing for a series that ever touches zero."""
        return not (self.values <= 0).any()

    @property
    def has_growth(self) -> bool:
        return self.price_year is None and self.is_positive

    @property
    def price_steps(self) -> NDArray[np.bool_]:
        """Which periods are at other prices than the period before."""
        if self.price_year is None:
            return np.zeros(len(self), dtype=bool)
        own = self.in_year(self.price_year)
        return np.asarray(own.years != own.earlier(1).years)

    def growth_at(self, position: int, lag: int = 1) -> float | None:
        """Growth in per cent, which has no meaning unless both values are positive."""
        if (
            self.price_year
            or position < lag
            or not (self.values[position] > 0 and self.values[position - lag] > 0)
        ):
            return None
        return float(100 * (self.values[position] / self.values[position - lag] - 1))

    def index(self) -> pd.PeriodIndex:
        ordinals = np.arange(self.start, self.end + 1, dtype=np.int64)
        dtype = _DTYPES[self.frequency]
        if self.frequency == "A" and not self.year.is_calendar:
            # pandas names a year by its end.
            later, month = divmod(self.year.first_month + 10, 12)
            ordinals, dtype = ordinals + later, pd.PeriodDtype(f"Y-{MONTHS[month][:3].upper()}")
        periods = pd.arrays.PeriodArray(ordinals, dtype=dtype)
        return pd.PeriodIndex(periods, copy=False)

    def to_pandas(self) -> Series:
        return pd.Series(self.values, index=self.index(), name=self.name or None, copy=True)


def as_time_series(data: SeriesLike, role: str = "the series") -> TimeSeries:
    """Align a pandas Series once: sorted, regular, and with NaN for the periods it skips.

    `role` names the argument in an error, as in "the indicator".
    """
    if isinstance(data, TimeSeries):
        return data
    if not isinstance(data, pd.Series):
        raise InputError(
            f"Expected a pandas Series with a PeriodIndex for {role}, not {type(data).__name__}."
        )
    name = "" if data.name is None else str(data.name)
    place = f"{role} {name!r}" if name else role
    place = place[0].upper() + place[1:]
    if not len(data):
        raise InputError(f"{place} is empty. Give it at least one value.")
    ordinals, frequency, year = _ordinals(data.index, place)
    values = numbers_of(data, place)
    if np.isinf(values).any():
        where = label(ordinals[np.isinf(values)][0], frequency)
        raise InputError(f"{place} is infinite in {where}. Correct the value or leave it missing.")
    if (ordinals[1:] - ordinals[:-1] == 1).all():
        return TimeSeries(values, int(ordinals[0]), frequency, name, year)
    distinct, counts = np.unique(ordinals, return_counts=True)
    if counts.max() > 1:
        where = label(distinct[counts > 1][0], frequency)
        raise InputError(f"{place} has more than one value for {where}. Keep one of them.")
    regular = np.full(distinct[-1] - distinct[0] + 1, np.nan)
    regular[ordinals - distinct[0]] = values
    return TimeSeries(regular, int(distinct[0]), frequency, name, year)


def day_within_period(data: object, series: TimeSeries) -> str | None:
    """The first of the data's dates that is in neither the first nor the last month of a period."""
    if not isinstance(index := getattr(data, "index", None), pd.DatetimeIndex):
        return None
    size = 12 // series.per_year
    inside = ~np.isin((index.month.to_numpy() - 1) % size, (0, size - 1))
    return f"{index[inside][0]:%Y-%m-%d}" if inside.any() else None


def dates_within_periods(
    data: object, series: TimeSeries, conversion: Conversion
) -> tuple[Finding, ...]:
    """For such dates on years or on stocks, where they may mean another span than the period."""
    day, stock = day_within_period(data, series), conversion in ("first", "last")
    if day is None or not (stock or series.frequency == "A"):
        return ()
    noun = NOUN[series.frequency]
    taken = f"the stock in the {conversion} period of" if stock else "the figure for"
    message = (
        f"The figure dated {day} was taken as {taken} the calendar {noun} "
        f"that holds it, and so were the others. If that is meant, index them by periods. If they "
        "mark fiscal years, index them by such years, as with to_period('Y-JUN')."
    )
    return (Finding("dates-within-year", message),)


def numbers_of(data: Series, place: str) -> Array:
    try:
        return data.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{place} holds a value that is not a number ({error}).") from None


def local_days(index: pd.DatetimeIndex, place: str) -> Days:
    """The day of each date by its own clock, unless a change of zone has moved it."""
    seconds = index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64)
    days, clocks = np.divmod(seconds, 86_400)
    universal = index.tz is not None and index.tz.utcoffset(None) == timedelta(0)
    moved = moved_by_zone(days, clocks, universal)
    if moved and moved[1]:
        raise InputError(
            f"{place} has the date {index[moved[0]]}, which looks like the edge of a day in "
            "another time zone and may belong to another period. Convert the dates to the zone of "
            "the data, as with tz_convert('Europe/Madrid'). To take the days as written, drop the "
            "times with index.normalize()."
        )
    return np.asarray(days)


def _ordinals(index: "pd.Index[Any]", place: str) -> tuple[NDArray[np.int64], Frequency, Year]:
    if index.hasnans:
        raise InputError(f"{place} has a value without a period. Drop it or date it.")
    if isinstance(index, pd.PeriodIndex):
        for frequency, dtype in _DTYPES.items():
            if index.dtype == dtype:
                return index.asi8, frequency, CALENDAR_YEAR
        if found := _fiscal_ordinals(index):
            return found
        short = index.freqstr.partition("-")[0] in ("D", "B", "W", "h")
        remedy = _AGGREGATE if short else _CALENDAR
        raise InputError(f"{place} has the frequency {index.freqstr}. {remedy}")
    if isinstance(index, pd.DatetimeIndex) and _is_fiscal(index):
        raise InputError(f"{place} has the frequency {index.freqstr}. {_CALENDAR}")
    if isinstance(index, pd.DatetimeIndex) and len(index) == 1 and index.freq is not None:
        local_days(index, place)
        return _ordinals(index.tz_localize(None).to_period(), place)
    if isinstance(index, pd.DatetimeIndex):
        days = local_days(index, place)
        _refuse_short_steps(np.unique(days), place)
        months = months_of(days)
        frequency = _frequency_of_dates(months, place)
        return months // (12 // PER_YEAR[frequency]), frequency, CALENDAR_YEAR
    raise InputError(
        f"{place} is not indexed by periods. Give it a PeriodIndex, such as "
        "pd.period_range('2000Q1', periods=40, freq='Q'), or a regular DatetimeIndex."
    )


def _fiscal_ordinals(index: pd.PeriodIndex) -> tuple[NDArray[np.int64], Frequency, Year] | None:
    """For years such as Y-JUN, and for their quarters if those are the calendar's."""
    match = re.fullmatch(r"([YQ])-([A-Z]{3})", index.freqstr)
    if match is None:
        return None
    year = Year.starting(month_number(match[2]) % 12 + 1, "end")
    if match[1] == "Y":
        return index.asi8, "A", year
    return (index.asi8 + year.offset("Q"), "Q", year) if year.month % 3 == 1 else None


def on_one_year(series: Iterable[TimeSeries]) -> Year:
    """The accounting year of those series which have a fiscal one."""
    years = dict.fromkeys(one.year for one in series if not one.year.is_calendar)
    if len(years) > 1:
        months = " and ".join(MONTHS[year.month - 1] for year in years)
        raise InputError(f"The years start in {months}. Give all the series the same year.")
    return next(iter(years), CALENDAR_YEAR)


def _is_fiscal(index: pd.DatetimeIndex) -> bool:
    """Years that are anchored elsewhere than at the start, the middle or the end of the year."""
    yearly = isinstance(index.freq, pd.offsets.YearBegin | pd.offsets.YearEnd)
    return yearly and index[0].month not in (1, 6, 7, 12)


def _refuse_short_steps(days: Days, place: str) -> None:
    """They must not pass for duplicates, of which one would then be kept."""
    if step := step_of(days):
        raise InputError(f"{place} is {STEP_ADJECTIVE[step]}. {_AGGREGATE}")
    months = len(np.unique(months_of(days)))
    if months > 1 and len(days) > 1.5 * months:
        raise InputError(
            f"{place} has several dates a month, but is neither daily nor weekly. {_AGGREGATE}"
        )


def _frequency_of_dates(months: NDArray[np.int64], place: str) -> Frequency:
    """Dates may fall on any day of their period, so only the steps between their months count."""
    steps = np.diff(np.unique(months)).astype(np.int64)
    for frequency, per_year in PER_YEAR.items():
        size = 12 // per_year
        if len(steps) and steps.min() == size and not (steps % size).any():
            return frequency
    raise InputError(
        f"{place} has dates that do not step by a year, a quarter or a month. "
        "Give it a PeriodIndex, with index.to_period('Y'), 'Q' or 'M'."
    )
