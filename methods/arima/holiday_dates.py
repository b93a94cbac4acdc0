"""All that is taken from the `holidays` package, as a list of days that a run can store.

The package is silently empty outside the years that it covers, and its dates change between
versions. No other module reads it.
"""

import hashlib
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.dates import weekdays
from ...core.errors import InputError, suggestion

YEARS = range(1900, 2101)
NEW_YEAR, EID, DIWALI = "Chinese New Year", "Eid al-Fitr", "Diwali"
ALIASES = {
    **dict.fromkeys(("lunar new year", "korean new year"), NEW_YEAR),
    "deepavali": DIWALI,
}
# Their regions set the holidays, so the national list lacks even Easter Monday.
_SET_BY_REGIONS = ("CH", "GB")
_YEAR_OF_COMPARISON = 2024
# A country that waits to see the new moon keeps a feast up to so many days from the tables' date.
_SIGHTING = 2


class Day(NamedTuple):
    """One fact of a calendar.

    | kind | meaning |
    | holiday, regional | a day off in the whole country, or in most of its regions |
    | omitted | an example of a day off in many regions, which is not counted |
    | worked | a day of the weekend that is worked in place of a holiday |
    | weekend, weekday | from here on, this day of the week is a day of rest, or is none |
    | no-holidays | the year that starts here is known to have none |
    | feast | the first day of a moving feast, whether or not it is a day off |
    """

    day: date
    kind: str
    name: str = ""


@dataclass(frozen=True)
class Dates:
    """The days in order. Their `digest` stands for them in comparisons and fingerprints."""

    digest: str
    days: tuple[Day, ...] = field(compare=False, repr=False)

    @classmethod
    def of(cls, days: Iterable[Day]) -> "Dates":
        ordered = tuple(sorted(set(days)))
        text = "\n".join(f"{day} {kind} {name}" for day, kind, name in ordered)
        return cls(hashlib.sha256(text.encode()).hexdigest(), ordered)

    def __reduce__(self) -> tuple[type["Dates"], tuple[str, tuple[Day, ...]]]:
        return Dates, (self.digest, self.days)

    @cached_property
    def _by_year(self) -> dict[tuple[str, int], set[date]]:
        found: dict[tuple[str, int], set[date]] = {}
        for day, kind, _ in self.days:
            found.setdefault((kind, day.year), set()).add(day)
        return found

    def within(self, year: int, *kinds: str) -> set[date]:
        return {day for kind in kinds for day in self._by_year.get((kind, year), ())}

    def holidays(self, year: int) -> set[date]:
        return self.within(year, "holiday", "regional")

    def covers(self, year: int) -> bool:
        return bool(self.within(year, "holiday", "regional", "no-holidays"))

    @cached_property
    def _weekends(self) -> list[Day]:
        return [one for one in self.days if one.kind in ("weekend", "weekday")]

    def has_own_weekend(self, since: date) -> bool:
        """Whether it is other than Saturday and Sunday at any time from that day on."""
        week = np.datetime64(since) + np.arange(7)
        unusual = (self.is_weekend(week) != (weekdays(week.astype(np.int64)) > 4)).any()
        return bool(unusual) or self.weekend_changes(since, date.max)

    def weekend_changes(self, first: date, last: date) -> bool:
        return any(first < one.day <= last for one in self._weekends[7:])

    def is_weekend(self, days: NDArray[np.datetime64]) -> NDArray[np.bool_]:
        """The first week on record stands for all before it."""
        of_week = weekdays(days.astype(np.int64))
        rest: NDArray[np.bool_] = of_week > 4
        for position, (since, kind, _) in enumerate(self._weekends):
            reached = True if position < 7 else days >= np.datetime64(since)
            rest[(of_week == since.weekday()) & reached] = kind == "weekend"
        return rest

    @cached_property
    def named(self) -> dict[str, list[date]]:
        """The first days of each holiday and feast. A feast hides a holiday of the same name."""
        found: dict[str, list[date]] = {}
        for kinds in (("holiday", "regional"), ("feast",)):
            found |= _first_days(one for one in self.days if one.kind in kinds)
        return found

    @cached_property
    def regional(self) -> dict[str, list[str]]:
        """The names of the days that only regions keep, under `regional` and `omitted`."""
        found: dict[str, list[str]] = {}
        for day, kind, name in self.days:
            if kind in ("regional", "omitted") and day.year == _YEAR_OF_COMPARISON:
                found.setdefault(kind, []).append(name)
        return found


def _first_days(days: Iterable[Day]) -> dict[str, list[date]]:
    """By name without remarks in brackets. A day off in place of a holiday is not that holiday."""
    every: dict[str, set[date]] = {}
    for day, _, names in days:
        for name in names.split("; "):
            if "observed" not in name:
                bare = re.sub(r" \(.*", "", name)
                every.setdefault(ALIASES.get(bare.lower(), bare), set()).add(day)
    return {
        name: sorted(day for day in own if day - timedelta(1) not in own)
        for name, own in every.items()
    }


@cache
def _supported() -> dict[str, list[str]]:
    from holidays import list_supported_countries

    return list_supported_countries()


def country_code(given: object, subdivision: str | None) -> str:
    known = _supported()
    # Eurostat's code for Greece.
    code = {"EL": "GR"}.get(str(given).upper(), str(given).upper())
    if code not in known:
        raise InputError(f'{given!r} is no country with known holidays. Give its code, as in "DE".')
    if subdivision is not None and subdivision not in known[code]:
        hint = suggestion(str(subdivision), known[code]) or " Leave it out."
        raise InputError(f"{code} has no subdivision {subdivision!r}.{hint}")
    return code


@cache
def two_letter_code(country: str) -> str:
    """GR for GRC, and GB for UK."""
    return str(_read(country, None, ()).country)


@cache
def installed_dates(country: str | None, subdivision: str | None) -> Dates:
    """Those of the installed package. Without a country there are only the feasts."""
    days = [] if country is None else list(_of_country(country, subdivision))
    if country is not None and subdivision is None:
        days += _of_regions(country, {one.day for one in days if one.kind == "holiday"})
    own = _first_days(one for one in days if one.kind == "holiday")
    return Dates.of([*days, *_feasts(own, country and two_letter_code(country))])


def _read(country: str, subdivision: str | None, years: Iterable[int]) -> Any:
    from holidays import country_holidays

    # Without a language, the names would follow the locale of the machine.
    return country_holidays(country, subdiv=subdivision, years=years, language="en_US")


def _of_country(country: str, subdivision: str | None) -> Iterator[Day]:
    """An empty year has no holidays if it follows years that had some, and is within the range."""
    begun, resting = False, dict[int, bool]()
    for year in YEARS:
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            found = _read(country, subdivision, [year])
        partial = any(one.category is UserWarning for one in raised)
        begun = begun or bool(found)
        if partial or not begun or year > found.end_year:
            continue
        yield from (Day(day, "holiday", name) for day, name in found.items())
        if not found:
            yield Day(date(year, 1, 1), "no-holidays")
        for ordinal in range(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal()):
            day = date.fromordinal(ordinal)
            rests = found.is_weekend(day)
            if resting.get(ordinal % 7) != rests:
                resting[ordinal % 7] = rests
                yield Day(day, "weekend" if rests else "weekday")
            if rests and found.is_working_day(day):
                yield Day(day, "worked")


def _of_regions(country: str, national: set[date]) -> list[Day]:
    """The further days that most regions keep. If those count, also some that fewer keep."""
    regions = _supported()[country]
    counted = two_letter_code(country) in _SET_BY_REGIONS
    years = {day.year for day in national if counted or day.year == _YEAR_OF_COMPARISON}
    seen: dict[date, list[str]] = {}
    for region in regions:
        for day, name in _read(country, region, years).items():
            if day not in national:
                seen.setdefault(day, []).append(name)
    days = []
    for day, names in seen.items():
        share, name = len(names) / len(regions), Counter(names).most_common(1)[0][0]
        if share > 1 / 2:
            days.append(Day(day, "regional" if counted else "omitted", name))
        elif counted and share > 1 / 4 and day.year == _YEAR_OF_COMPARISON:
            days.append(Day(day, "omitted", name))
    return days


def _feasts(own: dict[str, list[date]], country: str | None) -> Iterator[Day]:
    """From the package's lunar tables, or on the country's own day where that is near."""
    from holidays.calendars.chinese import _ChineseLunisolar
    from holidays.calendars.hindu import _HinduLunisolar
    from holidays.calendars.islamic import _IslamicLunar

    chinese, hindu, islamic = _ChineseLunisolar(), _HinduLunisolar(), _IslamicLunar()
    for year in YEARS:
        # Singapore and Malaysia have a reckoning of their own, whose table is the longer.
        indian = None if country in ("MY", "SG") else hindu.diwali_india_date(year)[0]
        tables: dict[str, list[date | None]] = {
            NEW_YEAR: [chinese.lunar_new_year_date(year)[0]],
            DIWALI: [indian or hindu.diwali_date(year)[0]],
            "Ramadan": [day for day, _ in islamic.ramadan_beginning_dates(year)],
            EID: [day for day, _ in islamic.eid_al_fitr_dates(year)],
            "Eid al-Adha": [day for day, _ in islamic.eid_al_adha_dates(year)],
        }
        for name, days in tables.items():
            for day in filter(None, days):
                near = (one for one in own.get(name, ()) if abs((one - day).days) <= _SIGHTING)
                yield Day(next(near, day), "feast", name)
