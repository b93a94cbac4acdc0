"""Periods read by the pattern in the source key `date_format`, or as a spreadsheet's serials."""

import datetime
import re
from collections.abc import Callable
from functools import partial

from .languages import common_months
from .periods import marked, parse_stamp, without_clock
from .stamp import Stamp, dated, of_date
from .words import plain

_FIELDS = {
    "%Y": r"(?P<year>[12]\d{3})",
    "%y": r"(?P<year>\d\d)",
    "%m": r"(?P<month>1[0-2]|0?[1-9])",
    "%b": r"(?P<name>[a-z]+)\.?",
    "%B": r"(?P<name>[a-z]+)\.?",
    "%d": r"(?P<day>\d\d?)",
    "%q": r"(?P<quarter>0?[1-4])",
    "%H": r"\d\d?",
    "%M": r"\d\d",
    "%S": r"\d\d",
    "*": r".*?",
}


def parse_serial(text: str, from_1904: bool = False) -> Stamp | None:
    """A date as the count of days that a spreadsheet keeps."""
    if not re.fullmatch(r"\d{1,5}(?:[.,]0+)?", text, re.ASCII):
        return None
    epoch = datetime.date(1904, 1, 1) if from_1904 else datetime.date(1899, 12, 30)
    return of_date(epoch + datetime.timedelta(int(re.split("[.,]", text)[0])), weak=True)


def _serial_or_date(from_1904: bool, text: str) -> Stamp | None:
    """A workbook may show some cells of the column as dates."""
    shown = re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.ASCII)
    return parse_stamp(text) if shown else parse_serial(text, from_1904)


def stamp_parser(date_format: str | None, from_1904: bool = False) -> Callable[[str], Stamp | None]:
    """The parser that the source key `date_format` asks for. Raises `re.error` for a bad one."""
    if date_format is None:
        return parse_stamp
    if date_format in ("excel", "excel1904"):
        return partial(_serial_or_date, from_1904 or date_format == "excel1904")
    pieces = re.findall(r"%.|\*|[^%*]+", date_format)
    pattern = re.compile("".join(_FIELDS.get(p) or re.escape(plain(p)) for p in pieces), re.ASCII)

    def parse(form: str) -> Stamp | None:
        date, clock = without_clock(form)
        match = pattern.fullmatch(form) or pattern.fullmatch(date)
        stamp = _from_fields(match.groupdict()) if match else None
        return stamp._replace(clock=clock) if stamp and stamp.kind == "date" else stamp

    return lambda text: marked(text, parse) if len(text) <= 80 else None


def _from_fields(fields: dict[str, str]) -> Stamp | None:
    year = int(fields["year"])
    if "quarter" in fields:
        return Stamp("Q", year, int(fields["quarter"]))
    if "month" not in fields and "name" not in fields:
        return Stamp("A", year, weak=True)
    month = int(fields["month"]) if "month" in fields else common_months().get(fields["name"], 0)
    if "day" in fields:
        return dated(_=(year, month, int(fields["day"])))
    return Stamp("named", year, month) if month else None
