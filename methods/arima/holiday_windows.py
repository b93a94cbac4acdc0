"""The days before and after a moving holiday as regressors (Lin and Liu 2003).

As for Easter, each is the month's share of the window, less that month's long-run mean. The days
before and the days from the holiday on have a coefficient each: one is often a rush, one a lull.
"""

from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from ...core.errors import InputError, suggestion
from ...core.periods import EPOCH
from ...core.series import Array
from ..arguments import is_whole
from .calendar_effects import Integers
from .holiday_dates import ALIASES, DIWALI, EID, NEW_YEAR, YEARS
from .national_calendar import Calendar

# The lengths that the automatic choice tries. The 30 days before Eid al-Fitr are Ramadan.
BEFORE, AFTER = (0, 3, 7, 10, 14, 21, 30), (0, 3, 7, 10, 14, 21)
_LONGEST = 60
_RECENT = range(2015, 2025)
_EXAMPLE = '{holiday = "Chinese New Year", before = 7, after = 14}'


class Window(NamedTuple):
    holiday: str
    before: int = 0
    after: int = 0


def read_windows(value: Any) -> tuple[Window, ...] | Literal["auto"]:
    if value == "auto":
        return "auto"
    entries = [] if value is False else value if isinstance(value, list) else [value]
    return tuple(map(_window, entries))


def _window(entry: Any) -> Window:
    if not isinstance(entry, Mapping) or not isinstance(entry.get("holiday"), str):
        raise InputError(f'Give a list of tables such as {_EXAMPLE}, or "auto" or false.')
    for key in entry:
        if key not in Window._fields:
            raise InputError(f"{key!r} is unknown.{suggestion(str(key), Window._fields)}")
    holiday, before, after = Window(**entry)
    if not (is_whole(before, 0, _LONGEST) and is_whole(after, 0, _LONGEST) and before + after):
        raise InputError(
            f"Give the days `before` {holiday}, or `after` it, or both, each up to {_LONGEST}."
        )
    return Window(holiday, int(before), int(after))


def holiday_name(calendar: Calendar, given: str) -> str:
    """As the calendar spells it."""
    known = {name.lower(): name for name in (*calendar.dates.named, "Easter")} | ALIASES
    if given.lower() not in known:
        hint = suggestion(given, sorted(set(known.values())))
        where = f"of {calendar.country}" if calendar.country else "that is known without a country"
        raise InputError(f"holiday_windows names {given!r}, which is no holiday {where}.{hint}")
    return known[given.lower()]


@lru_cache(maxsize=64)
def main_holidays(calendar: Calendar) -> tuple[str, ...]:
    """The great lunar feasts for which the country has had a day off in most recent years."""
    dates = calendar.dates

    def is_kept(day: date) -> bool:
        return any(day + timedelta(shift) in dates.holidays(day.year) for shift in (-1, 0, 1))

    return tuple(
        name
        for name in (NEW_YEAR, EID, DIWALI)
        if sum(is_kept(day) for day in dates.named.get(name, ()) if day.year in _RECENT)
        >= 0.8 * len(_RECENT)
    )


def _first_days(calendar: Calendar, holiday: str) -> list[date]:
    if holiday == "Easter":
        return [calendar.easter_sunday(year) for year in YEARS]
    return calendar.dates.named.get(holiday, [])


def undated(calendar: Calendar, holiday: str, years: range) -> list[int]:
    """Those of the years in which the holiday has no date."""
    return sorted(set(years) - {day.year for day in _first_days(calendar, holiday)})


@lru_cache(maxsize=256)
def _centred_shares(calendar: Calendar, holiday: str, days: int) -> dict[int, float]:
    """By month, for the years that have a date and for any month that a window reaches."""
    firsts = np.array(_first_days(calendar, holiday), "datetime64[D]")
    covered = firsts[:, None] + np.arange(min(days, 0), max(days, 0))
    months = covered.astype("datetime64[M]").astype(np.int64).ravel()
    years = {day.year - EPOCH for day in _first_days(calendar, holiday)}
    means = np.bincount(months % 12, minlength=12) / abs(days) / max(len(years), 1)
    shares = {12 * year + month: -float(means[month]) for year in years for month in range(12)}
    for month, count in zip(*np.unique(months, return_counts=True), strict=True):
        shares[int(month)] = float(count / abs(days) - means[month % 12])
    return shares


def window_effect(calendar: Calendar, holiday: str, days: int, months: Integers) -> Array:
    """Negative `days` lie before the holiday. A year without a date has no effect."""
    shares = _centred_shares(calendar, holiday, days)
    return np.array([shares.get(month, 0.0) for month in months.tolist()])
