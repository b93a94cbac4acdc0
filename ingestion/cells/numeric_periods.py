"""Periods that a spreadsheet or R has turned into numbers, which only a whole column reveals."""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise

from .date_formats import parse_serial
from .periods import parse_stamp, parser_for
from .stamp import Stamp

_GROUPED_YEAR = re.compile(r"([12])[.,' ](\d{3})")
_MONTH_FIRST = re.compile(r"^(0[1-9]|1[0-2])\.([12]\d{3})$")
_FRACTION = re.compile(r"([12]\d{3})(\.\d+)?", re.ASCII)


def column_parser(
    sample: list[str], titled: bool, from_1904: bool
) -> Callable[[str], Stamp | None]:
    """The parser for a column. Most forms are believed only under a word for time."""
    if _may_name_periods(sample) and (named := parser_for(sample)) is not parse_stamp:
        return named
    digits = [text for text in sample if text[:1].isdigit()]
    fractions = {match[2] for match in map(_FRACTION.fullmatch, digits) if match}
    padded = any(re.fullmatch(r"\.0[1-9]", fraction or "") for fraction in fractions)
    autumn = ".2" not in fractions and any(f"{t}1" in digits for t in digits if t[4:] == ".1")
    if padded or autumn:
        # As a number, October of 2020.10 has lost its zero.
        return lambda text: parse_stamp(re.sub(r"^(\d{4}\.1)$", r"\g<1>0", text))
    months = all(map(_MONTH_FIRST.fullmatch, digits))
    if digits and months and (titled or any(text[0] == "0" for text in digits)):
        return lambda text: parse_stamp(_MONTH_FIRST.sub(r"\1/\2", text))
    if per_year := _steps_per_year(digits[:20]):
        return partial(_decimal_year, per_year=per_year)
    if not titled or not digits:
        return parse_stamp
    if all(map(_GROUPED_YEAR.fullmatch, digits)):
        return lambda text: parse_stamp(_GROUPED_YEAR.sub(r"\1\2", text))
    if fractions & {".25", ".75", ".250", ".750"}:
        quarterly = all(float(fraction or 0) % 0.25 == 0 for fraction in fractions)
        return partial(_decimal_year, per_year=4 if quarterly else 12)
    serials = [parse_serial(text, from_1904) for text in digits]
    # Counted from the wrong year, 1900 or 1904, the days would not be the first of their months.
    if len(digits) > 1 and all(stamp and stamp.readings[0][1][2] == 1 for stamp in serials):
        return partial(parse_serial, from_1904=from_1904)
    return parse_stamp


def _may_name_periods(sample: list[str]) -> bool:
    """Loading the languages takes a third of a second, so they need words and a year to act on."""
    worded = [text for text in sample if any(map(str.isalpha, text)) and not parse_stamp(text)]
    dated = any(
        re.search(r"(?<!\d)(?:19|20)\d\d(?!\d|[.,]\d)|[^\W\d][ .'/-]+\d\d$", t) for t in sample
    )
    return dated and 12 * len(worded) >= len(sample)


def _steps_per_year(digits: list[str]) -> int | None:
    """Whether numbers rise by a quarter or a twelfth of a year, as the times of a series in R."""
    if len(digits) < 3 or not all(map(_FRACTION.fullmatch, digits)):
        return None
    steps = [float(later) - float(earlier) for earlier, later in pairwise(digits)]
    return next((n for n in (4, 12) if all(abs(step * n - 1) < 0.02 for step in steps)), None)


def _decimal_year(text: str, per_year: int) -> Stamp | None:
    match = _FRACTION.fullmatch(text)
    passed = float(match[2] or 0) * per_year if match else 0.5
    if not match or abs(passed - round(passed)) > 0.01 or round(passed) == per_year:
        return None
    return Stamp("Q" if per_year == 4 else "M", int(match[1]), round(passed) + 1, weak=True)
