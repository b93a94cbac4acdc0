"""Fiscal years, and the calendar quarters and months that stand under them.

A year is written as a span (2019-20), by one name (FY2020), or as a bare number. A bare number is a
calendar year, unless its header calls it fiscal or its months run on from December to January.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ....core.periods import MONTHS, Year
from ....validation.project.read_options import ReadOptions
from ...cells.stamp import Stamp
from ...log import Log

_TITLE = re.compile(r"(?i)\b(?:fiscal|financial year|fy)\b")


def with_spans(stamps: list[Stamp | None]) -> list[Stamp | None]:
    """Alone, 2010-11 is a month. Where most periods have that form, it is a fiscal year."""
    known = [stamp for stamp in stamps if stamp and stamp.year is not None]
    spans = {s for s in known if s.kind == "numbered" and s.number == ((s.year or 0) + 1) % 100}
    if not spans or sum(s in spans or bool(s.fiscal) for s in known) <= max(len(known) / 2, 1):
        return stamps
    return [
        Stamp("A", s.year, flag=s.flag, fiscal="span") if s and s in spans else s for s in stamps
    ]


@dataclass(frozen=True)
class Order:
    """What the order of quarters or months under their years shows.

    They are `rotated` if they pass from December to January within one written year. `first` is the
    month with which the next written year starts, if the file shows it.
    """

    rotated: bool = False
    first: int | None = None

    @classmethod
    def of(cls, stamps: Sequence[Stamp]) -> "Order":
        parts = [stamp for stamp in stamps if stamp.kind != "A"]
        count = max((stamp.per_year for stamp in parts), default=12)
        parts, size = [stamp for stamp in parts if stamp.per_year == count], 12 // count
        steps = [(b.number - a.number) % count for a, b in pairwise(parts)]
        if steps.count(count - 1) > steps.count(1):
            parts.reverse()
        pairs = [(a, b) for a, b in pairwise(parts) if (b.number - a.number) % count == 1]
        wraps = [a.year == b.year for a, b in pairs if b.number == 1]
        if not wraps or not all(wraps):
            return cls()
        firsts = {b.number for a, b in pairs if a.year != b.year}
        if len(parts) == count == len(pairs) + 1 and not firsts:
            firsts = {parts[0].number}
        return cls(True, (firsts.pop() - 1) * size + 1 if len(firsts) == 1 else None)


def is_fiscal(stamps: Sequence[Stamp], order: Order, title: str) -> bool:
    if any(stamp.fiscal for stamp in stamps):
        return True
    has_parts = any(stamp.kind != "A" for stamp in stamps)
    return has_parts and (order.rotated or bool(_TITLE.search(title)))


def year_of(
    stamps: Sequence[Stamp], order: Order, place: str, options: ReadOptions, log: Log
) -> Year:
    """The fiscal year of some periods. It stops the reading if that cannot be known."""
    shown = order.first or next((stamp.starts for stamp in stamps if stamp.starts), None)
    written = {stamp.fiscal for stamp in stamps}
    month, unknown = options.year_starts or shown, []
    if month is None or (None in written and not options.year_starts):
        unknown.append(f'`year_starts` = "{MONTHS[(shown or 4) - 1]}" if that is its first month')
    if (
        month != 1
        and not options.year_named_by
        and ("name" in written or (None in written and unknown))
    ):
        unknown.append('`year_named_by` = "start" or "end"')
    if unknown or month is None:
        otherwise = ""
        if all(stamp.kind == "A" and stamp.fiscal == "span" for stamp in stamps):
            otherwise = ' To read only the first of its two years, set `date_format` = "%Y*".'
        elif written == {None} and order.rotated:
            otherwise = " If these are calendar years, write the new year where each one begins."
        log.stop(
            f"{place} is in a fiscal year. Under [project] or as a source key, set "
            f"{', and '.join(unknown)}.{otherwise}"
        )
    if (shown and shown != month) or (month == 1 and "span" in written):
        log.stop(
            f"{place} is in a year that does not start in {MONTHS[month - 1]}. Correct "
            "`year_starts`, or give this source a `year_starts` of its own."
        )
    numbered = any(stamp.kind == "numbered" or stamp.kind == "M" for stamp in stamps)
    if month != 1 and numbered and not order.rotated and len({s.number for s in stamps}) == 12:
        log.stop(
            f"{place} is ambiguous: month 1 of a fiscal year may be January or "
            f"{MONTHS[month - 1]}. Write the names of the months."
        )
    if month % 3 != 1 and any(stamp.kind == "Q" for stamp in stamps):
        log.stop(
            f"{place}: the quarters of a year that starts in {MONTHS[month - 1]} are not those of "
            "the calendar. Give months or years."
        )
    year = Year.starting(month, options.year_named_by or "start")
    log.decide("fiscal years", f"they start in {MONTHS[month - 1]}")
    log.year = year
    return year


def on_calendar(stamp: Stamp, year: Year, order: Order) -> Stamp:
    """A quarter or a month as the calendar has it, or a year by its name."""
    assert stamp.year is not None
    named = stamp.year + (1 if stamp.fiscal == "span" and year.first_month < 1 else 0)
    if stamp.kind == "A":
        return stamp._replace(year=named, fiscal=None)
    size, first = 12 // stamp.per_year, 12 * named + year.first_month - 1
    month = (stamp.number - 1) * size
    is_counted = stamp.kind == "Q" and not (stamp.by_months or order.rotated)
    month = first + (month if is_counted else (month - first) % 12)
    return stamp._replace(year=month // 12, number=month % 12 // size + 1, fiscal=None)
