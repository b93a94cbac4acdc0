"""The order of day, month and year in a column of dates."""

import calendar
import datetime
import re
from typing import TypeAlias

import numpy as np

from ....core.dates import step_of
from ...cells.stamp import Date, Stamps, of_kind
from ...log import Log, Place
from .axes import Axis

Dates: TypeAlias = list[Date | None]
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ANY_DAY, _NEAR_EDGE_OR_MIDDLE, _EDGE = range(3)


def ordered(stamps: Stamps, axis: Axis, place: Place, log: Log) -> Stamps:
    """Keep, of each date's readings, the one in the order that suits the whole column."""
    dates = {slot: dict(stamp.readings) for slot, stamp in of_kind(stamps, "date").items()}
    orders = [o for o in _ORDERS if any(o in readings for readings in dates.values())]
    if not orders:
        return stamps
    read = {o: [readings.get(o) or readings.get("") for readings in dates.values()] for o in orders}
    best = _by_days_or_weeks(read) or _plausible(read)
    if len({_outcome(read[order]) for order in best}) > 1:
        slot = next(s for s, r in dates.items() if len({r.get(o, (0, 0))[:2] for o in best}) > 1)
        text = next(t for t, s in zip(axis.texts, axis.stamps, strict=True) if s == stamps[slot])
        short = next(iter(dates[slot].values()))[0] < 100
        choices = " or ".join(f'"{_pattern(order, text, short)}"' for order in best)
        log.stop(
            f"{place(slot)} is ambiguous: it can be read {' or '.join(_ORDERS[o] for o in best)}, "
            f"and no other date settles it. Set the source key `date_format` to {choices}."
        )
    log.decide("date_format", _ORDERS[best[0]])
    if not _by_days_or_weeks(read) and _may_be_year_first(read, best[0]):
        log.find(
            "date-order-assumed",
            f"{place(min(dates))} and the other dates were read {_ORDERS[best[0]]}. If they start "
            "with the year, set the source key `date_format`.",
        )
    stamps = dict(stamps)
    for slot, date in zip(dates, read[best[0]], strict=True):
        if date:
            stamps[slot] = stamps[slot]._replace(year=date[0], readings=(("", date),))
        else:
            del stamps[slot]
    return stamps


def _by_days_or_weeks(read: dict[str, Dates]) -> list[str]:
    """The orders that make days or weeks of the dates, if none puts each in a month of its own."""
    usual = [dates for o, dates in read.items() if o != "ymd" and dates.count(None) <= 1]
    if any(_faults(dates)[0] <= len(dates) / 2 for dates in usual):
        return []
    found = []
    for order, dates in read.items():
        valid = [date for date in dates if date]
        days = np.unique(
            [datetime.date(y if y > 99 else y + 2000, m, d).toordinal() for y, m, d in valid]
        )
        # Misread, the days of a month fall in as many months or years, with gaps between.
        if len(valid) == len(dates) and step_of(days) and np.mean(np.diff(days) > 14) < 0.02:
            found.append(order)
    return found


def _plausible(read: dict[str, Dates]) -> list[str]:
    """The orders that suit the dates best. A short year first is rare, and needs more evidence."""
    faults = {order: _faults(dates) for order, dates in read.items()}
    usual = [order for order in read if order != "ymd"]
    if not usual:
        return ["ymd"]
    least = min(faults[order] for order in usual)
    best = [order for order in usual if faults[order] == least]
    if "ymd" not in read or faults["ymd"] > least:
        return best
    days = _days(read["ymd"])
    if days < max(_days(read[order]) for order in best):
        return best
    # Read year first, the days of one month would pass for as many years.
    sound = faults["ymd"] == (0, False) and (days == _EDGE or not _is_annual(read["ymd"]))
    if sound and faults["ymd"] < least:
        return ["ymd"]
    # Dates that the usual order cannot place are refused later, each with its own reason.
    return best if least[0] and days != _EDGE else [*best, "ymd"]


def _may_be_year_first(read: dict[str, Dates], order: str) -> bool:
    """Whether only the days speak against that reading, and they do not open or close months."""
    own, other = read[order], read.get("ymd", read[order])
    rival = _outcome(other) != _outcome(own) and _faults(other) <= _faults(own)
    return rival and _days(own) != _EDGE


def _faults(dates: Dates) -> tuple[int, bool]:
    """The dates that an order cannot read or puts in a taken month, and whether it leaves gaps."""
    months = {12 * date[0] + date[1] for date in dates if date}
    steps = np.diff(sorted(months)).tolist()
    # Short years start again after 99.
    if len(steps) > 1 and max(months) <= 1200 and max(months) - min(months) >= 1188:
        steps[steps.index(max(steps))] = min(months) + 1200 - max(months)
    return len(dates) - len(months), bool(steps) and set(steps) not in ({1}, {3}, {12})


def _days(dates: Dates) -> int:
    """How well the days suit dates that stand for periods, which mostly open or close a month."""
    days = [(day, calendar.monthrange(y or 2000, m)[1]) for y, m, day in filter(None, dates)]
    if all(day in (1, last) for day, last in days):
        return _EDGE
    # The first and the last working day lie within three days of the edge.
    near = all(day <= 4 or day >= last - 3 or 14 <= day <= 16 for day, last in days)
    return _NEAR_EDGE_OR_MIDDLE if near else _ANY_DAY


def _is_annual(dates: Dates) -> bool:
    return len(dates) > 1 and len({date[1] for date in dates if date}) == 1


def _outcome(dates: Dates) -> tuple[tuple[int, ...], ...]:
    fields = 1 if _is_annual(dates) else 2
    return tuple(date[:fields] if date else () for date in dates)


def _pattern(order: str, text: str, short: bool) -> str:
    """The `date_format` that reads a text in some order."""
    named = re.match(r"\d+\W*[^\W\d]", text)
    fields = {"d": "%d", "m": "%b" if named else "%m", "y": "%y" if short else "%Y"}
    marks = re.match(r"\d+(\W*)(?:\d+|[^\W\d]+)(\W*)", text)
    first, second, third = (fields[letter] for letter in order)
    return f"{first}{marks[1] if marks else '/'}{second}{marks[2] if marks else '/'}{third}"
