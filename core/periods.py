"""Period arithmetic on integers.

A period is an ordinal beside a frequency: the count of years, quarters or months since the start
of 1970, as in pandas. Year `y` then holds quarters `4y` to `4y + 3` and months `12y` to `12y + 11`.
"""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Frequency = Literal["A", "Q", "M"]
Conversion = Literal["sum", "average", "first", "last"]
CONVERSIONS: tuple[Conversion, ...] = ("sum", "average", "first", "last")

PER_YEAR: dict[Frequency, int] = {"A": 1, "Q": 4, "M": 12}
ADJECTIVE: dict[Frequency, str] = {"A": "annual", "Q": "quarterly", "M": "monthly"}
NOUN: dict[Frequency, str] = {"A": "year", "Q": "quarter", "M": "month"}
EPOCH = 1970

_LABEL = re.compile(r"([12]\d{3})(?:[- ]?[Qq]([1-4])|(?:-|-?[Mm])(0?[1-9]|1[0-2]))?", re.ASCII)


class Year(NamedTuple):
    """An accounting year. Its first month counts from January of the year that names it."""

    first_month: int = 1

    @classmethod
    def after(cls, periods: int, frequency: Frequency) -> "Year":
        """The one that starts so many periods after the calendar year."""
        return cls(1 + periods * 12 // PER_YEAR[frequency])

    def offset(self, frequency: Frequency) -> int:
        """By how many periods it starts after the calendar year."""
        return (self.first_month - 1) * PER_YEAR[frequency] // 12

    def periods(self, year: int, frequency: Frequency) -> tuple[int, int]:
        """The ordinals of the first and the last period of a year."""
        first = year * PER_YEAR[frequency] + self.offset(frequency)
        return first, first + PER_YEAR[frequency] - 1

    def holding(self, period: int, frequency: Frequency) -> int:
        """The ordinal of the year that holds a period."""
        return (period - self.offset(frequency)) // PER_YEAR[frequency]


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


def bounds(ordinal: int, frequency: Frequency, to: Frequency) -> tuple[int, int]:
    """The first and last periods of frequency `to` that overlap a period."""
    have, want = PER_YEAR[frequency], PER_YEAR[to]
    return ordinal * want // have, ((ordinal + 1) * want - 1) // have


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
