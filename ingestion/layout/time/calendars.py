"""What only a whole column of periods settles: day and month order, century and frequency."""

import re

import numpy as np

from ....core.dates import step_of
from ....core.periods import ADJECTIVE, PER_YEAR, Frequency, Year
from ....validation.project.read_options import ReadOptions
from ...cells.grid import Indices
from ...cells.stamp import Stamp, Stamps, of_kind
from ...cells.words import Word, meaning, names_other_span
from ...log import Log, Place
from .axes import Axis
from .date_order import ordered
from .fiscal import with_spans
from .zones import local_dates

BY_COUNT: dict[int, Frequency] = {count: frequency for frequency, count in PER_YEAR.items()}


def settle(
    found: list[Stamp | None], axis: Axis, place: Place, options: ReadOptions, log: Log
) -> tuple[Stamps, bool]:
    """Each stamp as a year, quarter or month, and whether dates gave their frequency."""
    stamps = {slot: stamp for slot, stamp in enumerate(with_spans(found)) if stamp}
    stamps = _without_other_spans(stamps, place, log)
    if options.frequency != "Q" and not options.date_format:
        _refuse_thirds(stamps, axis, place, log)
    if not options.frequency and not options.date_format:
        _refuse_other_counts(stamps, axis, place, log)
    stamps = _with_centuries(ordered(_footnoted(stamps), axis, place, log), log)
    stamps = local_dates(stamps, place, options, log)
    stamps = _numbered(stamps, options.frequency or _headed(stamps, axis), place, log)
    stamps, dated = _dates(stamps, options, place, log)
    return _sparse_months(stamps, options, axis.grid.name, log), dated


def _without_other_spans(stamps: Stamps, place: Place, log: Log) -> Stamps:
    """A few such cells among periods are no periods. That goes for fiscal years too."""
    other = list(of_kind(stamps, "other"))
    if len(other) > max(len(stamps) / 2, 1) or (other and len(stamps) == 1):
        log.stop(
            f"{place(min(other))} is not a year, a quarter or a month: it is a half-year or "
            "another span. To take the year or date as written, set the source key `date_format`, "
            'as in "%Y*" or "%Y-%m-%d*".'
        )
    fiscal = [slot for slot, stamp in stamps.items() if stamp.fiscal]
    other += fiscal if 2 * len(fiscal) <= len(stamps) - len(other) else []
    return {slot: stamp for slot, stamp in stamps.items() if slot not in other}


def _wrap(stamps: Stamps) -> int:
    """The highest number within the year, if the next year's first follows it; or else 0."""
    known = {(stamp.year or 0, stamp.number) for stamp in stamps.values()}
    most = max((number for _, number in known), default=0)
    return most if any((year + 1, 1) in known for year, n in known if n == most) else 0


def _refuse_thirds(stamps: Stamps, axis: Axis, place: Place, log: Log) -> None:
    """T1 is a quarter in Spanish and French, and a period of four months in SDMX."""
    quarters, texts = of_kind(stamps, "Q"), (axis.partner or axis).texts
    if _wrap(quarters) == 3 and any(re.search(r"(?i)(?:\b|\d)t3\b", text) for text in texts):
        log.stop(
            f"{place(min(quarters))} is ambiguous: T3 is followed by T1, so these may be periods "
            "of four months, which cannot be used. If they are quarters, set the source key "
            '`frequency` = "Q".'
        )


def _refuse_other_counts(stamps: Stamps, axis: Axis, place: Place, log: Log) -> None:
    """A bare number within the year may count half-years, periods of four months or weeks."""
    numbered, title = of_kind(stamps, "numbered"), (axis.partner or axis).title
    titled = numbered and len(title.split()) < 3 and names_other_span(title)
    if _wrap(numbered) in (2, 3) or (titled and not _wrap(numbered)):
        log.stop(
            f"{place(min(numbered))} is ambiguous: the numbers within the year may count "
            "half-years, periods of four months or weeks. Write a week as 2020-W05; if they are "
            'months or quarters, set the source key `frequency` to "M" or "Q".'
        )


def _footnoted(stamps: Stamps) -> Stamps:
    """Between 2019 and 2021, `2020 1` is the year with a footnote that has lost its superscript."""
    years, odd = {s.year for s in of_kind(stamps, "A").values()}, of_kind(stamps, "numbered")
    lone = len({stamp.year for stamp in odd.values()} - years) == len(odd)
    between = all(
        s.weak and not s.padded and s.year and {s.year - 1, s.year + 1} <= years
        for s in odd.values()
    )
    marked = {slot: Stamp("A", s.year, flag=str(s.number)) for slot, s in odd.items()}
    return stamps | marked if lone and between else stamps


def _with_centuries(stamps: Stamps, log: Log) -> Stamps:
    """Years of two digits make the shortest span that they can, as near to 2000 as it can lie."""
    years = {slot: s.year for slot, s in stamps.items() if s.year is not None and s.year < 100}
    if not (short := sorted(set(years.values()))):
        return stamps
    gaps = np.diff(short, prepend=short[-1] - 100)
    first = short[int(gaps.argmax())]
    length = 100 - int(gaps.max())
    start = first + (1900 if first + length / 2 >= 50 else 2000)
    log.decide("two-digit years", f"{start} to {start + length}")
    full = {slot: start + (year - first) % 100 for slot, year in years.items()}
    return stamps | {slot: stamps[slot]._replace(year=year) for slot, year in full.items()}


def _headed(stamps: Stamps, axis: Axis) -> Frequency | None:
    """What the header says of numbers within the year that could count quarters or months."""
    numbers = {stamp.number for stamp in of_kind(stamps, "numbered").values()}
    # Quarters may also be written by their first months, as 2020-01 and 2020-04.
    if max(numbers, default=0) > 4 or not any(number + 1 in numbers for number in numbers):
        return None
    word = meaning(axis.title)
    return "Q" if word is Word.QUARTER else "M" if word is Word.MONTH else None


def _numbered(stamps: Stamps, wanted: Frequency | None, place: Place, log: Log) -> Stamps:
    """Numbers within the year are months, unless they run from 1 to 4 and start again."""
    numbered = of_kind(stamps, "numbered")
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
    stamps = stamps | {slot: stamp._replace(kind="Q") for slot, stamp in numbered.items()}
    return {slot: s for slot, s in stamps.items() if slot not in numbered or s.number <= 4}


def _recast(stamp: Stamp, month: int, frequency: Frequency, year: Year) -> Stamp:
    """A date in the first or the last month of a fiscal year stands for that year."""
    at_edge = not year.is_calendar and month in (year.month, year.month - 1)
    if frequency == "A" and stamp.year and at_edge:
        return Stamp("A", stamp.year - (month < year.month), flag=stamp.flag, fiscal="span")
    return stamp._replace(kind=frequency, number=(month - 1) * PER_YEAR[frequency] // 12 + 1)


def _dates(stamps: Stamps, options: ReadOptions, place: Place, log: Log) -> tuple[Stamps, bool]:
    """Turn dates into the periods that hold them."""
    wanted, year, dates = options.frequency, options.year, of_kind(stamps, "date")
    if not dates:
        return stamps, False
    months = np.unique([12 * (s.year or 0) + s.readings[0][1][1] - 1 for s in dates.values()])
    others = {stamp.kind for stamp in stamps.values()} - {"date"}
    # A spreadsheet turns some labels of a column into dates, and leaves the rest.
    frequency = wanted or ("M" if others & {"M", "named", "numbered"} else _spacing(months))
    short = any(stamp.step for stamp in dates.values())
    if (frequency is None and len(dates) > 2 * len(months)) or (short and not wanted):
        frequency = "M"
    if frequency is None:
        log.stop(
            f"{place(min(dates))}: the dates do not step by a year, a quarter or a month, or are "
            'too few to tell. Set the source key `frequency` to "A", "Q" or "M".'
        )
    if not short and (wanted or not step_of(np.unique([s.day for s in dates.values()]))):
        log.decide("frequency", f"dates stand for {ADJECTIVE[frequency]} periods")
    ends = {1, 12, year.month, year.month - 1}
    if frequency == "A" and not wanted and not set((months % 12 + 1).tolist()) <= ends:
        log.find(
            "dates-within-year",
            f"{place(min(dates))} and the other yearly dates were read as the calendar years that "
            "hold them. If they mark fiscal years or the day of a stock, set `year_starts`.",
        )
    recast = {slot: _recast(s, s.readings[0][1][1], frequency, year) for slot, s in dates.items()}
    return stamps | recast, not wanted and not others


def _spacing(months: Indices) -> Frequency | None:
    """The frequency of dates that may fall on any day of their periods."""
    steps = np.diff(months)
    if not len(steps):
        return None
    for size in (1, 3):
        if ((steps[1:] == size) & (steps[:-1] == size)).any():
            return BY_COUNT[12 // size]
    for size in (12, 3):
        if not (steps % size).any() and (steps.min() == size or size == 12):
            return BY_COUNT[12 // size]
    if len(steps) > 2 or (len(steps) == 2 and steps.min() > 1):
        for size in (12, 3):
            if (np.diff(months // size) == 1).mean() > 0.8 and steps.mean() > 0.8 * size:
                return BY_COUNT[12 // size]
    usual = int(np.sort(steps)[(len(steps) - 1) // 2])
    return BY_COUNT[12 // usual] if usual in (1, 3, 12) else None


def _sparse_months(stamps: Stamps, options: ReadOptions, name: str, log: Log) -> Stamps:
    """Months that are all a quarter or a year apart stand for those, as Mar 2020 and Jun 2020."""
    known, wanted = stamps.values(), options.frequency
    if not known or any(stamp.kind not in ("named", "numbered") for stamp in known):
        return stamps
    steps = np.diff(np.unique([12 * (stamp.year or 0) + stamp.number for stamp in known]))
    size = int(np.gcd.reduce(steps)) if len(steps) >= (1 if wanted else 2) else 0
    frequency = BY_COUNT[12 // size] if size in (3, 12) and steps.min() == size else "M"
    if frequency == "M" or wanted not in (None, frequency):
        return stamps
    log.decide("frequency", f"months stand for {ADJECTIVE[frequency]} periods")
    if not wanted:
        log.find(
            "months-as-periods",
            f"{name} has only one month in every {size}, so its series were read as "
            f'{ADJECTIVE[frequency]}. If they are monthly, set `frequency` = "M".',
        )
    return {slot: _recast(s, s.number, frequency, options.year) for slot, s in stamps.items()}
