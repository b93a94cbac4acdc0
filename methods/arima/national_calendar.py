"""A country's calendar: its Easter, its weekend, and its holidays as one regressor.

That regressor is the holidays on working days, less the weekend days worked in their place, less
that month's long-run mean. For a year that is not on record, the rules of the nearest covered years
stand in: the dates, and the distances from Easter, that recur in them.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.errors import InputError
from ...core.periods import EPOCH, first_days
from ...core.series import Array, TimeSeries
from .calendar_effects import Integers, easter_sunday, orthodox_easter_sunday
from .holiday_dates import YEARS, Dates, country_code, installed_dates, two_letter_code

_RULE = re.compile(r"easter(?:[+-]\d{1,2})?|(?:\d{4}-)?\d\d-\d\d")
# Weekdays and leap years repeat after 28 years.
_YEARS_IN_MEAN, _YEARS_FOR_RULES = 56, 14
# Where most Christians keep the Julian Easter. The church of Armenia keeps the Gregorian.
_ORTHODOX = "BG BY CY EG ER ET GE GR KG KZ MD ME MK PS RO RS RU SY UA"


@dataclass(frozen=True, init=False)
class Calendar:
    """The holidays of a country, for `fit_arima`.

    Args:
        country: Its ISO code, such as "DE". Without one, only the days in `add` count.
        subdivision: The code of a region, whose own holidays count too.
        add, remove: Further holidays, and days that are none: "12-24" for every year,
            "easter-3" for three days before Easter Sunday, or "2017-10-31" for one day.
        easter: "western" or "orthodox". By default, the country's own.
        holiday_windows: "auto" tests the weeks around the country's main moving holidays.
    """

    country: str | None = None
    subdivision: str | None = None
    add: tuple[str, ...] = ()
    remove: tuple[str, ...] = ()
    easter: str | None = None
    holiday_windows: Literal["auto", False] = False
    stored: Dates | None = field(default=None, repr=False)

    def __init__(
        self,
        country: str | None = None,
        subdivision: str | None = None,
        add: Sequence[str | date] = (),
        remove: Sequence[str | date] = (),
        easter: Literal["western", "orthodox"] | None = None,
        holiday_windows: Literal["auto", False] = False,
    ) -> None:
        code = None if country is None else country_code(country, subdivision)
        if code is None and (subdivision or not (add or easter)):
            raise InputError('A calendar needs a country, such as country = "DE", or days to add.')
        if easter not in (None, "western", "orthodox"):
            raise InputError(f'The calendar has easter = {easter!r}. Use "western" or "orthodox".')
        if holiday_windows not in ("auto", False):
            raise InputError(
                f'The calendar has holiday_windows = {holiday_windows!r}. Use "auto" or false. '
                "A list of windows belongs to an indicator."
            )
        vars(self).update(
            country=code,
            subdivision=subdivision,
            add=_rules(add),
            remove=_rules(remove),
            easter=easter,
            holiday_windows=holiday_windows,
        )

    @property
    def settings(self) -> dict[str, Any]:
        """Its arguments. Stores hold a hash of them, so the later ones appear only where given."""
        first = {name: getattr(self, name) for name in ("country", "subdivision", "add", "remove")}
        later = {"easter": self.easter, "holiday_windows": self.holiday_windows}
        return first | {name: value for name, value in later.items() if value}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Calendar":
        return cls(**settings) if any(settings.values()) else NO_COUNTRY

    @property
    def dates(self) -> Dates:
        """Those that a run stored, or else the installed package's."""
        return self.stored or installed_dates(self.country, self.subdivision)

    def with_dates(self, dates: Dates | None) -> "Calendar":
        calendar = copy(self)
        vars(calendar).update(stored=dates)
        return calendar

    @property
    def is_orthodox(self) -> bool:
        if self.easter or not self.country:
            return self.easter == "orthodox"
        return two_letter_code(self.country) in _ORTHODOX.split()

    def has_own_weekend(self, series: TimeSeries) -> bool:
        """Whether X-13's Saturday and Sunday will not do, from the start of a series on."""
        (start,) = first_days(np.array([series.start]), series.frequency).tolist()
        return self.country is not None and self.dates.has_own_weekend(start)

    def easter_sunday(self, year: int) -> date:
        return _easter(year, self.is_orthodox)

    def uncovered(self, years: Iterable[int]) -> list[int]:
        """Those of the years for which the country's holidays are not on record."""
        return [year for year in years if self.country and not self.dates.covers(year)]


# It has no holidays, and serves to date the feasts of `holiday_windows`.
NO_COUNTRY = object.__new__(Calendar)


def years_of(series: TimeSeries) -> range:
    return range(series.start // series.per_year + EPOCH, series.end // series.per_year + EPOCH + 1)


def holiday_effect(calendar: Calendar, months: Integers, since: int) -> Array:
    """For months counted from January 1970. The mean is over the years from `since` on."""
    years, within = np.divmod(months, 12)
    first, last = int(years.min()) + EPOCH, int(years.max()) + EPOCH
    rows = np.array([_centred(calendar, year, since) for year in range(first, last + 1)])
    effect: Array = rows[years + EPOCH - first, within]
    return effect


def weekday_effect(calendar: Calendar, months: Integers) -> Array:
    """X-13's weekday contrast for any weekend: 3.5 times the days of rest that a month lacks.

    The norm is the median of the fortnights around each day. So a longer weekend makes no step,
    and the odd day of rest that arises where a weekend moves is counted.
    """
    starts, reach = first_days(np.append(months, months[-1] + 1), "M"), 35
    rest = calendar.dates.is_weekend(np.arange(starts[0] - reach, starts[-1] + reach)).astype(float)
    fortnights = np.convolve(rest, np.ones(14), "valid")
    usual = np.median(sliding_window_view(fortnights, 2 * reach - 12), axis=1)
    lacking = usual / 4 - 3.5 * rest[reach:-reach]
    return np.asarray(np.add.reduceat(lacking, (starts[:-1] - starts[0]).astype(int)))


def curvature_effect(calendar: Calendar, months: Integers, since: int) -> Array:
    """The square of a month's working days less their long-run mean, centred for each month.

    A day counts for more in a month that has few, which a straight line misses.
    """
    long_run = 12 * (since - EPOCH) + np.arange(12 * _YEARS_IN_MEAN)
    usual = _working_days(calendar, long_run)
    means = ((usual - usual.mean()) ** 2).reshape(-1, 12).mean(axis=0)
    return np.asarray((_working_days(calendar, months) - usual.mean()) ** 2 - means[months % 12])


def _working_days(calendar: Calendar, months: Integers) -> Array:
    starts = first_days(np.append(months, months[-1] + 1), "M")
    working = ~calendar.dates.is_weekend(np.arange(starts[0], starts[-1]))
    years = range(months[0] // 12 + EPOCH, months[-1] // 12 + EPOCH + 1)
    lost = np.concatenate([_counts(calendar, year, _stand_in(calendar, year)) for year in years])
    days = np.add.reduceat(working.astype(float), (starts[:-1] - starts[0]).astype(int))
    return np.asarray(days - lost[months[0] % 12 :][: len(months)])


def _rules(given: Any) -> tuple[str, ...]:
    listed = given if isinstance(given, list | tuple) else [given]
    rules = tuple(str(one).lower().replace(" ", "") for one in listed)
    for rule, text in zip(rules, listed, strict=True):
        year = int(rule[:4]) if rule[:4].isdigit() else 2000
        if not _RULE.fullmatch(rule) or not _days(NO_COUNTRY, [rule], year):
            raise InputError(
                f'{text!r} is no day. Write "12-24" for every year, "easter-3" for three days '
                'before Easter Sunday, or "2017-10-31" for one day.'
            )
    return rules


@lru_cache(maxsize=1024)
def _easter(year: int, orthodox: bool) -> date:
    day_of_march = (orthodox_easter_sunday if orthodox else easter_sunday)(np.array([year]))
    return date(year, 3, 1) + timedelta(int(day_of_march[0]) - 1)


def _days(calendar: Calendar, rules: Iterable[str], year: int) -> set[date]:
    days = set()
    for rule in rules:
        if rule.startswith("easter"):
            days.add(calendar.easter_sunday(year) + timedelta(int(rule[6:] or 0)))
        elif len(rule) == 5 or int(rule[:4]) == year:
            try:
                days.add(date(year, int(rule[-5:-3]), int(rule[-2:])))
            except ValueError:  # 29 February, in most years
                continue
    return {day for day in days if day.year == year}


def _nearest_covered(calendar: Calendar, year: int, count: int) -> list[int]:
    """Years with holidays on record: those from `year` on, and then those before it."""
    nearest = sorted(YEARS, key=lambda one: (one < year, abs(one - year)))
    return [one for one in nearest if calendar.dates.holidays(one)][:count]


def _recurring(calendar: Calendar, year: int) -> tuple[str, ...]:
    years = _nearest_covered(calendar, year, _YEARS_FOR_RULES)
    seen = Counter(
        rule
        for one in years
        for day in calendar.dates.holidays(one)
        for rule in (f"{day:%m-%d}", f"easter{(day - calendar.easter_sunday(one)).days:+}")
    )
    return tuple(sorted(rule for rule, count in seen.items() if count > len(years) / 2))


@lru_cache(maxsize=8192)
def _stand_in(calendar: Calendar, year: int) -> tuple[str, ...] | None:
    """The rules for a year that is not on record."""
    return None if calendar.dates.covers(year) else _recurring(calendar, year)


def _counts(calendar: Calendar, year: int, rules: tuple[str, ...] | None) -> Array:
    """The working days that each month loses: by the record, or else by these rules."""
    dates, added = calendar.dates, _days(calendar, calendar.add, year)
    days = dates.holidays(year) if rules is None else _days(calendar, rules, year)
    off = np.array([*(days | added) - _days(calendar, calendar.remove, year)], "datetime64[D]")
    lost = off[~dates.is_weekend(off)].astype("datetime64[M]").astype(np.int64) % 12
    counts = np.bincount(lost, minlength=12).astype(float)
    for day in dates.within(year, "worked") - added if rules is None else ():
        counts[day.month - 1] -= 1
    return counts


@lru_cache(maxsize=256)
def _mean(calendar: Calendar, since: int, rules: tuple[str, ...] | None) -> Array:
    years: Sequence[int] = range(since, since + _YEARS_IN_MEAN)
    if rules is None:
        years = _nearest_covered(calendar, since, _YEARS_IN_MEAN)
    return np.asarray(np.mean([_counts(calendar, year, rules) for year in years], axis=0))


@lru_cache(maxsize=8192)
def _centred(calendar: Calendar, year: int, since: int) -> Array:
    """Each way of counting has its own mean, so a holiday that the rules miss makes no step."""
    rules = _stand_in(calendar, year)
    return _counts(calendar, year, rules) - _mean(calendar, since, rules)
