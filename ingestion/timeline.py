"""The periods of an axis, decided from all of its cells: day and month order, century, frequency."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..core.periods import ADJECTIVE, EPOCH, PER_YEAR, Frequency
from ..validation.sources import ReadOptions
from .axes import Axis
from .grid import Indices
from .log import Log, quoted
from .periods import Date, Stamp

_Stamps: TypeAlias = list[Stamp | None]
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first", "": ""}
_PATTERNS = {"dmy": "%d{0}%m{0}{1}", "mdy": "%m{0}%d{0}{1}", "ymd": "{1}{0}%m{0}%d"}
_BY_COUNT: dict[int, Frequency] = {count: frequency for frequency, count in PER_YEAR.items()}
_FAR_YEARS = 50


@dataclass(frozen=True, eq=False)
class Timeline:
    """The rows of a grid that hold a period. `slots` point into the arrays of distinct periods.

    `dated` says that the frequency was inferred from dates, so that a series may have a lower one.
    """

    rows: Indices
    slots: Indices
    ordinals: Indices
    per_year: Indices
    flags: list[str]
    dated: bool

    @cached_property
    def moments(self) -> Indices:
        """A number for each row, the same for rows of the same period."""
        distinct = np.unique(self.ordinals * 16 + self.per_year, return_inverse=True)[1]
        return distinct[self.slots]


def read_timeline(axis: Axis, rows: Indices, options: ReadOptions, log: Log) -> Timeline:
    """The period of each of some rows. A row without one is a problem, and is left out."""
    slots, stamps = _joined(axis, rows, log)
    where = _first_rows(slots, rows, len(stamps))

    def place(slot: int) -> str:
        return axis.cell(int(where[slot]))

    _refuse_other_calendars(stamps, place, log)
    stamps = _with_centuries(_ordered(stamps, axis, place, log), log)
    stamps = _numbered(stamps, options.frequency, place, log)
    stamps, dated = _dates(stamps, options.frequency, place, log)
    stamps = _sparse_months(stamps, options.frequency, axis.grid.name, log)
    known = np.array([stamp is not None for stamp in stamps], bool)
    for_rows = np.flatnonzero(~known[slots])

    def unread(position: int) -> str:
        row, grid = int(rows[position]), axis.grid
        remedy = f"or list it under `{grid.row_key}`."
        if grid.turned and not axis.label(row):
            column = int(grid.filled[:, row].argmax())
            return (
                f"{grid.place(row, column)}: {quoted(grid.text(row, column))} stands under no "
                f"period. Remove the extra cell, give the column its period, {remedy}"
            )
        return f"{axis.cell(row)} is not a period. Correct it, set the source key `date_format`, {remedy}"

    log.each(for_rows, unread)
    filled = [stamp or Stamp("A", EPOCH) for stamp in stamps]
    per_year = np.array([{"A": 1, "Q": 4}.get(stamp.kind, 12) for stamp in filled], np.int64)
    years = np.array([stamp.year for stamp in filled], np.int64)
    ordinals = (years - EPOCH) * per_year + np.array([s.number - 1 for s in filled], np.int64)
    if len(for_rows):
        rows, slots = np.delete(rows, for_rows), np.delete(slots, for_rows)
    log.each(
        _strays(ordinals, per_year, np.flatnonzero(known)),
        lambda slot: (
            f"{place(slot)} is out of place, far from every other period. Correct it, or list it "
            f"under `{axis.grid.row_key}`."
        ),
    )
    return Timeline(rows, slots, ordinals, per_year, [stamp.flag for stamp in filled], dated)


def _first_rows(slots: Indices, rows: Indices, count: int) -> Indices:
    where = np.zeros(count, np.int64)
    where[slots[::-1]] = rows[::-1]
    return where


def _joined(axis: Axis, rows: Indices, log: Log) -> tuple[Indices, _Stamps]:
    """Distinct stamps and each row's among them. A part of a year takes the year written above."""
    own = axis.codes[rows]
    slots, used = pd.factorize(own)
    stamps = [axis.stamps[code] for code in used]
    if not axis.partner and all(stamp is None or stamp.year is not None for stamp in stamps):
        return slots, stamps
    has_year = np.array([bool(s and s.year is not None) for s in axis.stamps])[axis.codes]
    latest = np.maximum.accumulate(np.where(has_year, np.arange(len(has_year)), 0))[rows]
    source = axis.partner or axis
    sizes = (len(axis.texts), len(axis.texts), len(source.texts))
    slots, used = pd.factorize(
        np.ravel_multi_index((own, axis.codes[latest], source.codes[rows]), sizes)
    )
    stamps = []
    for code, above, within in zip(*np.unravel_index(used, sizes), strict=True):
        stamp, year, part = axis.stamps[code], axis.stamps[above], source.stamps[within]
        if (stamp is None and axis.texts[code]) or year is None:
            stamps.append(None)
        elif part is None:
            stamps.append(None if source.texts[within] else stamp)
        else:
            stamps.append(part._replace(year=year.year, flag=part.flag or (stamp or year).flag))
    _check_carried(axis, rows, latest, slots, stamps, log)
    return slots, stamps


def _check_carried(
    axis: Axis, rows: Indices, latest: Indices, slots: Indices, stamps: _Stamps, log: Log
) -> None:
    """Periods that share a written year must run one way, or a year has been left out."""
    numbers = np.array([s.number if s else 0 for s in stamps], np.int64)[slots]
    kinds = np.array([{"A": 0, "Q": 1}.get(s.kind, 2) if s else 0 for s in stamps], np.int64)[slots]
    shared = (latest[1:] == latest[:-1]) & (kinds[1:] == kinds[:-1]) & (kinds[1:] > 0)
    steps = np.sign(np.diff(numbers)) * shared
    against = np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1)) + 1
    # In a table with several blocks for each year, the same periods come round again.
    if len(against) and len(np.unique(slots)) * 1.5 > len(slots):
        log.each(
            rows[against],
            lambda row: (
                f"{axis.grid.place(row, axis.column, axis.title)}: the year is not given, and the "
                "period does not follow the one before it. Write its year."
            ),
        )


def _refuse_other_calendars(stamps: _Stamps, place: Callable[[int], str], log: Log) -> None:
    """Fiscal years such as 2010-11 must not pass for months."""
    known = {slot: s for slot, s in enumerate(stamps) if s}
    other = [slot for slot, s in known.items() if s.kind == "other"]
    fiscal = [
        slot
        for slot, s in known.items()
        if s.kind == "numbered" and s.number == ((s.year or 0) + 1) % 100
    ]
    if len(other) + len(fiscal) > max(len(known) / 2, 1) or (other and len(known) == 1):
        log.stop(
            f"{place(min(other + fiscal))} is not a calendar year, quarter or month: it is a fiscal "
            "year, a half-year, a week or a time in another zone. To take the year or date as "
            'written, set the source key `date_format`, as in "%Y*" or "%Y-%m-%d".'
        )
    for slot in other:
        stamps[slot] = None


def _ordered(stamps: _Stamps, axis: Axis, place: Callable[[int], str], log: Log) -> _Stamps:
    """Keep, of each date's readings, the one in the order that suits the whole column."""
    dates = {slot: dict(s.readings) for slot, s in enumerate(stamps) if s and s.kind == "date"}
    orders = [o for o in _PATTERNS if any(o in readings for readings in dates.values())]
    if not orders:
        return stamps
    read = {o: [readings.get(o) or readings.get("") for readings in dates.values()] for o in orders}
    faults = {order: _faults(read[order]) for order in orders}
    best = [order for order in orders if faults[order] == min(faults.values())]
    if len({_outcome(read[order]) for order in best}) > 1:
        slot = next(s for s, r in dates.items() if len({r.get(o, (0, 0))[:2] for o in best}) > 1)
        text = next(t for t, s in zip(axis.texts, axis.stamps, strict=True) if s == stamps[slot])
        mark = next((c for c in text if c in "-/."), "/")
        year = "%y" if dates[slot][next(iter(dates[slot]))][0] < 100 else "%Y"
        choices = " or ".join(f'"{_PATTERNS[order].format(mark, year)}"' for order in best)
        log.stop(
            f"{place(slot)} is ambiguous: it can be read {' or '.join(_ORDERS[o] for o in best)}, "
            f"and no other date settles it. Set the source key `date_format` to {choices}."
        )
    log.decide("date_format", _ORDERS[best[0]])
    stamps = list(stamps)
    for slot, date in zip(dates, read[best[0]], strict=True):
        stamp = stamps[slot]
        stamps[slot] = date and stamp and stamp._replace(year=date[0], readings=(("", date),))
    return stamps


def _faults(dates: list[Date | None]) -> tuple[int, bool]:
    """The dates that an order cannot read or puts in a taken month, and whether it leaves gaps."""
    months = sorted({12 * date[0] + date[1] for date in dates if date})
    steps = set(np.diff(months).tolist())
    return len(dates) - len(months), bool(steps) and steps not in ({1}, {3}, {12})


def _outcome(dates: list[Date | None]) -> tuple[tuple[int, ...], ...]:
    annual = len(dates) > 1 and len({date[1] for date in dates if date}) == 1
    return tuple(date[: 1 if annual else 2] if date else () for date in dates)


def _with_centuries(stamps: _Stamps, log: Log) -> _Stamps:
    """Years of two digits make the shortest span that they can, as near to 2000 as it can lie."""
    short = sorted({s.year for s in stamps if s and s.year is not None and s.year < 100})
    if not short:
        return stamps
    gaps = np.diff(short, prepend=short[-1] - 100)
    first = short[int(gaps.argmax())]
    length = 100 - int(gaps.max())
    start = first + (1900 if first + length / 2 >= 50 else 2000)
    log.decide("two-digit years", f"{start} to {start + length}")
    return [
        s._replace(year=start + (s.year - first) % 100)
        if s and s.year in short and s.year is not None
        else s
        for s in stamps
    ]


def _numbered(
    stamps: _Stamps, wanted: Frequency | None, place: Callable[[int], str], log: Log
) -> _Stamps:
    """Numbers within the year are months, unless they run from 1 to 4 and start again."""
    numbered = {slot: s for slot, s in enumerate(stamps) if s and s.kind == "numbered"}
    numbers = {stamp.number for stamp in numbered.values()}
    low = sum(stamp.number <= 4 for stamp in numbered.values())
    several = len({stamp.year for stamp in numbered.values()}) > 1
    # One mistyped number does not turn years of quarters into months.
    if not numbered or wanted == "M" or (max(numbers) > 4 and (low < 8 or len(numbered) - low > 1)):
        return stamps
    padded = all(stamp.padded for stamp in numbered.values())
    if wanted != "Q":
        if (padded and not several) or (several and len(numbers) == 1):
            return stamps
        if padded or not several:
            log.stop(
                f"{place(min(numbered))} is ambiguous: the numbers within the year stop at 4, so "
                'they may be months or quarters. Set the source key `frequency` to "M" or "Q".'
            )
    log.decide("frequency", "the numbers within each year are quarters")
    return [
        (s._replace(kind="Q") if s.number <= 4 else None) if s and s.kind == "numbered" else s
        for s in stamps
    ]


def _recast(stamp: Stamp, month: int, frequency: Frequency) -> Stamp:
    return stamp._replace(kind=frequency, number=(month - 1) * PER_YEAR[frequency] // 12 + 1)


def _dates(
    stamps: _Stamps, wanted: Frequency | None, place: Callable[[int], str], log: Log
) -> tuple[_Stamps, bool]:
    """Turn dates into the periods that hold them."""
    dates = {slot: s for slot, s in enumerate(stamps) if s and s.kind == "date"}
    if not dates:
        return stamps, False
    months = np.unique([12 * (s.year or 0) + s.readings[0][1][1] - 1 for s in dates.values()])
    others = {stamp.kind for stamp in stamps if stamp} - {"date"}
    # A spreadsheet turns some labels of a column into dates, and leaves the rest.
    frequency = wanted or ("M" if others & {"M", "named", "numbered"} else _spacing(months))
    if frequency is None and len(dates) > 2 * len(months):
        frequency = "M"
    if frequency is None:
        log.stop(
            f"{place(min(dates))}: the dates do not step by a year, a quarter or a month, or are "
            'too few to tell. Set the source key `frequency` to "A", "Q" or "M".'
        )
    log.decide("frequency", f"dates stand for {ADJECTIVE[frequency]} periods")
    if frequency == "A" and not wanted and not set((months % 12).tolist()) <= {0, 11}:
        log.find(
            "dates-within-year",
            f"{place(min(dates))} and the other yearly dates were read as the calendar years that "
            "hold them. If they mark fiscal years, check that this is the year you mean.",
        )
    recast = {slot: _recast(s, s.readings[0][1][1], frequency) for slot, s in dates.items()}
    return [recast.get(slot, stamp) for slot, stamp in enumerate(stamps)], not wanted and not others


def _spacing(months: Indices) -> Frequency | None:
    """The frequency of dates that may fall on any day of their periods."""
    steps = np.diff(months)
    if not len(steps):
        return None
    for size in (1, 3):
        if ((steps[1:] == size) & (steps[:-1] == size)).any():
            return _BY_COUNT[12 // size]
    for size in (12, 3):
        if not (steps % size).any() and (steps.min() == size or size == 12):
            return _BY_COUNT[12 // size]
    if len(steps) > 2 or (len(steps) == 2 and steps.min() > 1):
        for size in (12, 3):
            if (np.diff(months // size) == 1).mean() > 0.8 and steps.mean() > 0.8 * size:
                return _BY_COUNT[12 // size]
    usual = int(np.sort(steps)[(len(steps) - 1) // 2])
    return _BY_COUNT[12 // usual] if usual in (1, 3, 12) else None


def _sparse_months(stamps: _Stamps, wanted: Frequency | None, name: str, log: Log) -> _Stamps:
    """Months that are all a quarter or a year apart stand for those, as Mar 2020 and Jun 2020."""
    known = [stamp for stamp in stamps if stamp]
    if not known or any(stamp.kind not in ("named", "numbered") for stamp in known):
        return stamps
    steps = np.diff(np.unique([12 * (stamp.year or 0) + stamp.number for stamp in known]))
    size = int(np.gcd.reduce(steps)) if len(steps) >= (1 if wanted else 2) else 0
    frequency = _BY_COUNT[12 // size] if size in (3, 12) and steps.min() == size else "M"
    if frequency == "M" or wanted not in (None, frequency):
        return stamps
    log.decide("frequency", f"months stand for {ADJECTIVE[frequency]} periods")
    if not wanted:
        log.find(
            "months-as-periods",
            f"{name} has only one month in every {size}, so its series were read as "
            f'{ADJECTIVE[frequency]}. If they are monthly, set `frequency` = "M".',
        )
    return [stamp and _recast(stamp, stamp.number, frequency) for stamp in stamps]


def _strays(ordinals: Indices, per_year: Indices, known: Indices) -> list[int]:
    """Periods with a mistyped year: alone, and far away or in the place of another."""
    strays: list[int] = []
    for count in PER_YEAR.values():
        slots = known[per_year[known] == count]
        periods = ordinals[slots]
        alone = ~np.isin(periods - 1, periods) & ~np.isin(periods + 1, periods)
        if len(slots) < 4 or alone.mean() > 0.34:
            continue
        core = periods[~alone]
        beyond = np.maximum(core.min() - periods, periods - core.max())
        displaced = np.zeros(len(slots), bool)
        between = (periods[2:] + periods[:-2]) // 2
        displaced[1:-1] = (np.abs(periods[2:] - periods[:-2]) == 2) & ~np.isin(between, periods)
        strays += slots[alone & (displaced | (beyond >= _FAR_YEARS * count))].tolist()
    return strays
