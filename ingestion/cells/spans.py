"""Days, weeks and ranges, as ISO 8601 and SDMX write them: 2020-W05, 2020-01-01/P3M."""

import datetime
import re
from contextlib import suppress

from .stamp import OTHER, Stamp, of_date

# Norway and Sweden write the week with U and V.
_WEEK = re.compile(r"([12]\d{3})[- ]?[wuv] ?(\d\d?)", re.ASCII)
_DAY_OF_YEAR = re.compile(r"([12]\d{3})-?d(\d{3})", re.ASCII)
_DAY_OF_MONTH = re.compile(r"([12]\d{3})m(\d\d)d(\d\d)", re.ASCII)
_RANGE = re.compile(
    r"(?P<start>[12]\d{3}-\d\d-\d\d)(?:t00:00(?::00(?:\.0+)?)?)?(?:z|[+-]\d\d:\d\d)?/"
    r"(?:p(?P<count>\d{1,3})(?P<unit>[ymwd])|(?P<end>[12]\d{3}-\d\d-\d\d)(?:t23:59[\d:.]*z?)?)",
    re.ASCII,
)
_DAY = datetime.timedelta(1)


def parse_span(form: str) -> Stamp | None:
    """`form` is in lower case."""
    with suppress(ValueError):
        if match := _WEEK.fullmatch(form):
            sunday = datetime.date.fromisocalendar(int(match[1]), int(match[2]), 7)
            return of_date(sunday, "week ending")
        if match := _DAY_OF_YEAR.fullmatch(form):
            date = datetime.date(int(match[1]), 1, 1) + (int(match[2]) - 1) * _DAY
            return of_date(date, "day") if date.year == int(match[1]) else None
        if match := _DAY_OF_MONTH.fullmatch(form):
            return of_date(datetime.date(*map(int, match.groups())), "day")
        if match := _RANGE.fullmatch(form):
            return _range(match)
    return None


def _range(match: re.Match[str]) -> Stamp:
    start = datetime.date.fromisoformat(match["start"])
    days = months = 0
    if match["end"]:
        after = datetime.date.fromisoformat(match["end"]) + _DAY
        days = (after - start).days
        months = (12 * (after.year - start.year) + after.month - start.month) * (after.day == 1)
    elif match["unit"] in "dw":
        days = int(match["count"]) * (7 if match["unit"] == "w" else 1)
    else:
        months = int(match["count"]) * (12 if match["unit"] == "y" else 1)
    if days in (1, 7):
        return of_date(start + (days - 1) * _DAY, "day" if days == 1 else "week ending")
    if start.day == 1 and months == 12 and start.month > 1:
        return Stamp("A", start.year, fiscal="span", starts=start.month)
    if start.day != 1 or months not in (1, 3, 12) or (start.month - 1) % months:
        return OTHER
    number = (start.month - 1) // months + 1
    return Stamp("M" if months == 1 else "Q" if months == 3 else "A", start.year, number)
