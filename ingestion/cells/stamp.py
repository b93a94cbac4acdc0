"""A period as one cell gives it."""

import calendar
import datetime
from typing import Literal, NamedTuple, TypeAlias

from ...core.dates import Step
from ...core.periods import EPOCH

# Beside a frequency: "named" is a month that may stand for its quarter (Mar 2020), "numbered" a
# month or a quarter (2020-03), and "other" a half-year or another span.
Kind: TypeAlias = Literal["A", "Q", "M", "named", "numbered", "date", "other"]
Date: TypeAlias = tuple[int, int, int]


class Clock(NamedTuple):
    """The seconds since midnight, and those by which the zone is ahead of UTC if it is given."""

    seconds: int
    offset: int | None


class Stamp(NamedTuple):
    """A period, or a part of one: `Q3` has no year, and `Jan-20` a year below 100.

    `readings` holds a date under each order of day, month and year that makes it one, or under
    "" if its form leaves no doubt. A `weak` stamp could as well be a number. `step` is set where
    the form itself says that the date stands for a day or a week.

    A `fiscal` year is written as a span, whose first year is `year`, or by one name, as FY2020. The
    cell may give the month in which it `starts`. A quarter that is named `by_months` is the
    calendar's also in such a year.
    """

    kind: Kind
    year: int | None = None
    number: int = 1
    readings: tuple[tuple[str, Date], ...] = ()
    weak: bool = False
    padded: bool = True
    flag: str = ""
    clock: Clock | None = None
    step: Step | None = None
    fiscal: Literal["span", "name"] | None = None
    starts: int | None = None
    by_months: bool = False

    @property
    def per_year(self) -> int:
        return {"A": 1, "Q": 4}.get(self.kind, 12)

    @property
    def ordinal(self) -> int:
        """That of a year, a quarter or a month, once its year is settled."""
        return ((self.year or 0) - EPOCH) * self.per_year + self.number - 1

    @property
    def day(self) -> int:
        """The days since 1970, once the order and the century of a date are settled."""
        _, month, day = self.readings[0][1]
        return datetime.date(self.year or 1, month, 1).toordinal() + day - _BEFORE_1970


# The periods of a line, each by its slot. A cell that cannot be read has none.
Stamps: TypeAlias = dict[int, Stamp]
OTHER = Stamp("other", 2000)
_BEFORE_1970 = datetime.date(1970, 1, 1).toordinal() + 1


def has_year(stamp: Stamp | None) -> bool:
    return stamp is not None and stamp.year is not None


def of_kind(stamps: Stamps, kind: Kind) -> Stamps:
    return {slot: stamp for slot, stamp in stamps.items() if stamp.kind == kind}


def dated(weak: bool = False, **orders: Date) -> Stamp | None:
    """A date in those of the orders that make it one. The order `_` is the only one possible."""
    readings = tuple(
        (order.strip("_"), (year, month, day))
        for order, (year, month, day) in orders.items()
        if 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year or 2000, month)[1]
    )
    return Stamp("date", readings[0][1][0], readings=readings, weak=weak) if readings else None


def of_date(date: datetime.date, step: Step | None = None, weak: bool = False) -> Stamp:
    readings = (("", (date.year, date.month, date.day)),)
    return Stamp("date", date.year, readings=readings, weak=weak, step=step)
