"""Period arithmetic on integers.

A period is an ordinal beside a frequency: the count of years, quarters or months since the start
of 1970, as in pandas. Which quarters and months make a year is for `Year` alone to say.
"""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Frequency = Literal["A", "Q", "M"]
Conversion = Literal["sum", "average", "first", "last"]
NamedBy = Literal["start", "end"]
CONVERSIONS: tuple[Conversion, ...] = ("sum", "average", "first", "last")

PER_YEAR: dict[Frequency, int] = {"A": 1, "Q": 4, "M": 12}
ADJECTIVE: dict[Frequency, str] = {"A": "annual", "Q": "quarterly", "M": "monthly"}
NOUN: dict[Frequency, str] = {"A": "year", "Q": "quarter", "M": "month"}
EPOCH = 1970
MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip

_LABEL = re.compile(r"([12]\d{3})(?:[- ]?[Qq]([1-4])|(?:-|-?[Mm])(0?[1-9]|1[0-2]))?", re.ASCII)
_FISCAL = re.compile(r"([12]\d{3})[-/]((?:\d\d){1,2})(?: ?[Qq]([1-4]))?", re.ASCII)
# What is quoted, and a quarter that is no part of a name or a path.
_IN_TEXT = re.compile(r"""(?<!\w)([`'"]).*?\1|(?<![\w/\\.-])(\d{4}Q[1-4])(?![\w/\\-]|\.\w)""")


class Year(NamedTuple):
    """An accounting year. Its first month counts from January of the year that names it.

    July 2019 to June 2020 is the year 2019 of `Year(7)`, and the year 2020 of `Year(-5)`.
    Quarters and months are always those of the calendar.
    """

    first_month: int = 1

    @classmethod
    def starting(cls, month: int, named_by: NamedBy = "start") -> "Year":
        return cls(month - 12 if named_by == "end" and month > 1 else month)

    @property
    def month(self) -> int:
        """The month in which it starts, from 1 to 12."""
        return (self.first_month - 1) % 12 + 1

    @property
    def is_calendar(self) -> bool:
        return self.first_month == 1

    def later(self, periods: int, frequency: Frequency) -> "Year":
        """The one that starts so many periods after this one."""
        return Year(self.first_month + periods * 12 // PER_YEAR[frequency])

    def offset(self, frequency: Frequency) -> int:
        """By how many of its periods it starts after the calendar year."""
        if frequency == "A":
            return 0
        periods, rest = divmod(self.first_month - 1, 12 // PER_YEAR[frequency])
        if rest:
            raise InputError(
                f"A year that starts in {MONTHS[self.month - 1]} is not made of whole quarters. "
                "Use monthly series and estimates, or a year that starts in January, April, July "
                "or October."
            )
        return periods

    def bounds(self, ordinal: int, frequency: Frequency, to: Frequency) -> tuple[int, int]:
        """The first and last periods of frequency `to` that overlap a period."""
        shift, have, want = self.first_month - 1, 12 // PER_YEAR[frequency], 12 // PER_YEAR[to]
        month = ordinal * have + (shift if frequency == "A" else 0) - (shift if to == "A" else 0)
        return month // want, (month + have - 1) // want

    def periods(self, year: int, frequency: Frequency) -> tuple[int, int]:
        """The ordinals of the first and the last period of a year."""
        return self.bounds(year, "A", frequency)

    def holding(self, period: int, frequency: Frequency) -> int:
        """The ordinal of the year that holds a period."""
        return self.bounds(period, frequency, "A")[0]

    def name(self, ordinal: int, frequency: Frequency) -> str:
        """A period as tables print it: in a fiscal year, `2019-20`, `2019-20 Q1` or `Jul 2019`."""
        if self.is_calendar:
            return label(ordinal, frequency)
        if frequency == "M":
            return f"{MONTHS[ordinal % 12][:3]} {ordinal // 12 + EPOCH}"
        year = self.holding(ordinal, frequency)
        first = self.periods(year, "M")[0] // 12 + EPOCH
        name = f"{first}-{(first + 1) % 100:02d}" if self.month > 1 else str(first)
        return name if frequency == "A" else f"{name} Q{ordinal - self.periods(year, 'Q')[0] + 1}"

    def named(self, text: str) -> str:
        """A label or a message, with its quarters as tables print them. What it quotes stays.

        So does a year within a message, which cannot be told from other numbers.
        """
        if self.is_calendar:
            return text
        if text.isdigit() and _LABEL.fullmatch(text):
            return self.name(*parse_label(text))
        return _IN_TEXT.sub(lambda one: self.name(*parse_label(one[2])) if one[2] else one[0], text)

    def parse(self, text: str | int, finest: Frequency = "M") -> tuple[int, Frequency]:
        """As `parse_label`, but also for `2019-20`, `2019/20` and `2019-20 Q1` in a fiscal year.

        `2010-11` is a month wherever the `finest` periods that can be meant are months.
        """
        match = _FISCAL.fullmatch(str(text).strip())
        if not match or int(match[2][-2:]) != (int(match[1]) + 1) % 100:
            return parse_label(text)
        if _LABEL.fullmatch(match[0]) and (finest == "M" or self.is_calendar):
            return parse_label(text)
        if self.is_calendar:
            raise InputError(
                f"{text!r} is a fiscal period. Set `year_starts` under [project], or write it as "
                "2019, 2019Q3 or 2019-07."
            )
        year = self.holding(12 * (int(match[1]) - EPOCH) + self.month - 1, "M")
        return (4 * year + self.offset("Q") + int(match[3]) - 1, "Q") if match[3] else (year, "A")


CALENDAR_YEAR = Year()


def month_number(given: object) -> int:
    """From 1 to 12, for such a number or the English name of a month, whole or in three letters."""
    if isinstance(given, int) and not isinstance(given, bool) and 1 <= given <= 12:
        return given
    for number, name in enumerate(MONTHS, start=1):
        if isinstance(given, str) and given.strip().title() in (name, name[:3]):
            return number
    raise InputError(f'{given!r} is not a month. Write one such as "July".')


def label(ordinal: int, frequency: Frequency) -> str:
    """The period as `2019`, `2019Q3` or `2019-07`."""
    year, within = divmod(int(ordinal), PER_YEAR[frequency])
    if frequency == "A":
        return str(year + EPOCH)
    if frequency == "Q":
        return f"{year + EPOCH}Q{within + 1}"
    return f"{year + EPOCH}-{within + 1:02d}"


@lru_cache(maxsize=4096)
def parse_label(text: str | int) -> tuple[int, Frequency]:
    """The ordinal and frequency of a label such as `2019`, `2019Q3` or `2019-07`."""
    match = _LABEL.fullmatch(str(text).strip())
    if match is None:
        raise InputError(f"{text!r} is not a period. Write it as 2019, 2019Q3 or 2019-07.")
    year = int(match[1]) - EPOCH
    if match[2]:
        return 4 * year + int(match[2]) - 1, "Q"
    if match[3]:
        return 12 * year + int(match[3]) - 1, "M"
    return year, "A"


def conversion_weights(conversion: Conversion, size: int) -> NDArray[np.float64]:
    """The weights that turn `size` consecutive periods into one."""
    weights = np.zeros(size)
    if conversion in ("first", "last"):
        weights[0 if conversion == "first" else -1] = 1.0
    else:
        weights[:] = 1.0 if conversion == "sum" else 1.0 / size
    return weights


def convert(blocks: NDArray[np.float64], conversion: Conversion) -> NDArray[np.float64]:
    """The one figure for each row of periods. Those that it does not use may be missing."""
    if conversion in ("first", "last"):
        return blocks[:, 0 if conversion == "first" else -1].copy()
    figures: NDArray[np.float64] = blocks.dot(conversion_weights(conversion, blocks.shape[1]))
    return figures


def first_days(ordinals: NDArray[np.int64], frequency: Frequency) -> NDArray[np.datetime64]:
    """The first day of each period."""
    months = ordinals * (12 // PER_YEAR[frequency])
    return months.astype("datetime64[M]").astype("datetime64[D]")
