"""The regression terms of a model, and their columns over any span of periods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from math import factorial

import numpy as np

from ...core.errors import InputError
from ...core.periods import MONTHS, PER_YEAR, Frequency, first_days, label
from ...core.series import Array, TimeSeries
from . import calendar_effects as calendar
from .holiday_windows import window_effect
from .national_calendar import Calendar, curvature_effect, holiday_effect, weekday_effect

CODES = {"pulse": "AO", "step": "LS", "temporary": "TC", "seasonal": "SO", "ramp": "RP"}
# The kinds of outlier that are looked for by default.
SEARCHED = ("pulse", "step", "temporary")
_CALENDAR: dict[str, Callable[[calendar.Integers, float], Array]] = {
    "day": calendar.day_contrast,
    "day_group": calendar.group_contrast,
    "weekday": calendar.weekday_contrast,
    "length": calendar.leap_year,
    "leap_year": calendar.leap_year,
    "easter": calendar.easter,
}
# "seasonal" holds the calendar effects, and "pattern" the rest of the seasonal component.
COMPONENTS = {
    **dict.fromkeys(("constant", "step", "ramp"), "trend"),
    **dict.fromkeys(("season", "old_season", "seasonal"), "pattern"),
    "stock_day": "seasonal",
    **dict.fromkeys((*_CALENDAR, "holidays", "curvature", "window", "user_calendar"), "seasonal"),
    **dict.fromkeys(("pulse", "temporary", "user"), "irregular"),
}
# The kinds that describe the ordinary course of a series, and so are not cleaned out of it.
STRUCTURAL = ("constant", "season")
# The mean days of the period that holds February, by the periods in a year.
_MEAN_LENGTH = {12: 28.25, 4: 90.25, 1: 365.25}


@dataclass(frozen=True, slots=True)
class Term:
    """One regressor.

    `at` is the ordinal of an intervention or of the first of the user's `values`, or the day of
    the month on which a stock is counted. `parameter` is a rate of decay, a ramp's length, a
    season, a weekday or a group of them, Easter's window, the days before (if negative) or from a
    `holiday`, or the first year of the holidays' mean. `size` is given only where it is held fixed.
    Easter and the weekdays have a `calendar` only where it differs from X-13's.
    """

    kind: str
    name: str
    at: int = 0
    parameter: float = 0.0
    size: float | None = None
    detected: bool = False
    values: tuple[float, ...] = ()
    calendar: Calendar | None = None
    holiday: str = ""


CONSTANT = Term("constant", "constant")
LEAP_YEAR = Term("leap_year", "leap_year")
# A leap year in proportion to the period's length, for a model in logs and for one in levels.
PROPORTIONAL_LEAP_YEAR = {
    True: Term("length", "leap_year", size=1.0),
    False: Term("leap_year", "leap_year", parameter=1.0),
}
TRADING_DAYS = {
    "weekday": (Term("weekday", "weekday"),),
    "days": tuple(Term("day", name, parameter=i) for i, name in enumerate(calendar.DAYS)),
}


def trading_days(national: Calendar, series: TimeSeries) -> dict[str, tuple[Term, ...]]:
    """The terms of each kind. Six fixed days need a seventh term for a weekend that moves."""
    if not national.has_own_weekend(series):
        return TRADING_DAYS
    weekday, days = Term("weekday", "weekday", calendar=national), TRADING_DAYS["days"]
    first, last = first_days(np.array([series.start, series.end]), series.frequency).tolist()
    moved = national.dates.weekend_changes(first + timedelta(7), last)
    return {"weekday": (weekday,), "days": (*days, weekday) if moved else days}


def easter(window: int, national: Calendar) -> Term:
    own = national if national.is_orthodox else None
    return Term("easter", f"easter[{window}]", parameter=window, calendar=own)


def windows(national: Calendar, holiday: str, before: int, after: int) -> tuple[Term, ...]:
    return tuple(
        Term("window", f"{holiday}[{days:+}]", parameter=days, calendar=national, holiday=holiday)
        for days in (-before, after)
        if days
    )


def default_rate(frequency: Frequency) -> float:
    """A temporary change keeps 70% of its size from one month to the next."""
    return float(0.7 ** (12 // PER_YEAR[frequency]))


def intervention(
    kind: str,
    at: int,
    frequency: Frequency,
    *,
    rate: float | None = None,
    size: float | None = None,
    detected: bool = False,
) -> Term:
    decay = {"step": 1.0, "temporary": rate or default_rate(frequency)}.get(kind, 0.0)
    return Term(kind, CODES[kind] + label(at, frequency), at, decay, size, detected)


def ramp(at: int, through: int, frequency: Frequency, size: float | None = None) -> Term:
    name = f"{CODES['ramp']}{label(at, frequency)}/{label(through, frequency)}"
    return Term("ramp", name, at, through - at, size)


def fixed_seasons(frequency: Frequency) -> tuple[Term, ...]:
    """A contrast of each month or quarter with the last one of the year."""
    year = PER_YEAR[frequency]
    names = [name[:3].lower() for name in MONTHS] if year == 12 else ["q1", "q2", "q3"]
    return tuple(Term("season", names[i], parameter=i) for i in range(year - 1))


def seasonal_break(at: int, frequency: Frequency) -> tuple[Term, ...]:
    """Those contrasts before a date, with their sign turned: a size is the change at the date."""
    return tuple(
        Term("old_season", f"SB{label(at, frequency)}[{term.name}]", at, term.parameter)
        for term in fixed_seasons(frequency)
    )


def columns(
    terms: Sequence[Term],
    series: TimeSeries,
    differences: tuple[int, int, int],
    first: int,
    last: int,
) -> Array:
    """The terms' values from ordinal `first` to `last`, for a model of `series`."""
    table = np.empty((max(last - first + 1, 0), len(terms)), order="F")
    if not terms:
        return table
    ordinals = np.arange(first, last + 1)
    for i, term in enumerate(terms):
        if COMPONENTS[term.kind] == "pattern":
            table[:, i] = _pattern(term, ordinals, series.per_year)
        elif term.kind == "ramp":
            table[:, i] = np.clip((ordinals - term.at) / term.parameter, 0.0, 1.0)
        elif term.kind in CODES:
            table[:, i] = 0.0
            since = ordinals[max(term.at - first, 0) :] - term.at
            table[len(table) - len(since) :, i] = _decay(term.parameter, since)
        elif term.calendar or term.kind in (*_CALENDAR, "stock_day"):
            table[:, i] = _calendar(term, series.per_year, first, last)
        elif term.kind == "constant":
            since_last = (ordinals - series.end).astype(float)
            table[:, i] = since_last ** sum(differences[:2]) * leading_coefficient(differences)
        else:
            table[:, i] = _user_column(term, series.frequency, first, last)
    return table


def leading_coefficient(differences: tuple[int, int, int]) -> float:
    """That of the power of time whose full difference is 1."""
    d, seasonal_d, period = differences
    return float(1 / (factorial(d + seasonal_d) * period**seasonal_d))


def _pattern(term: Term, ordinals: calendar.Integers, year: int) -> Array:
    """Each adds up to zero over a year. Those with a date are zero from then on, as in X-13."""
    seasons, before = ordinals % year, ordinals < term.at
    if term.kind == "seasonal":
        return np.where(before, np.where(seasons == term.at % year, -1.0, 1 / (year - 1)), 0.0)
    contrast: Array = (seasons == term.parameter).astype(float) - (seasons == year - 1)
    return contrast if term.kind == "season" else -contrast * before


def _decay(rate: float, since: calendar.Integers) -> Array | float:
    if rate in (0.0, 1.0):
        return rate or (since == 0).astype(float)
    # Cut off far below rounding error: subnormal numbers would slow every later product.
    exponent = since * np.log(rate)
    return np.where(exponent > -60.0, np.exp(np.maximum(exponent, -60.0)), 0.0)


def _monthly(term: Term, months: calendar.Integers) -> Array:
    if term.kind == "stock_day":
        return calendar.stock_contrast(months, term.parameter, term.at)
    if term.calendar is None:
        return _CALENDAR[term.kind](months, term.parameter)
    match term.kind:
        case "easter":
            return calendar.easter(months, term.parameter, term.calendar.is_orthodox)
        case "weekday":
            return weekday_effect(term.calendar, months)
        case "curvature":
            return curvature_effect(term.calendar, months, int(term.parameter))
        case "window":
            return window_effect(term.calendar, term.holiday, int(term.parameter), months)
    return holiday_effect(term.calendar, months, int(term.parameter))


@lru_cache(maxsize=1024)
def _calendar(term: Term, per_year: int, first: int, last: int) -> Array:
    if last < first:
        return np.empty(0)
    size = 12 // per_year
    months = np.arange(first * size, (last + 1) * size)
    summed: Array = _monthly(term, months).reshape(-1, size).sum(axis=1)
    if term.kind == "length":
        summed = np.log1p(summed / _MEAN_LENGTH[per_year])
    return np.where(np.abs(summed) < 1e-12, 0.0, summed)


def _user_column(term: Term, frequency: Frequency, first: int, last: int) -> Array:
    values = TimeSeries(np.array(term.values), term.at, frequency).window(first, last).values
    absent = np.flatnonzero(np.isnan(values))
    if len(absent):
        raise InputError(
            f"The regressor {term.name!r} has no value for {label(first + absent[0], frequency)}. "
            f"Give it values from {label(first, frequency)} to {label(last, frequency)}."
        )
    return values
