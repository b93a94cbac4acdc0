"""Trading-day, leap-year and Easter regressors (Bell and Hillmer 1983), as X-13 defines them.

Each function gives monthly values, for months counted from January 1970.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...core.periods import EPOCH, first_days
from ...core.series import Array

Integers = NDArray[np.int64]
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat")


def _day_numbers(months: Integers) -> Integers:
    return first_days(months, "M").astype(np.int64)


def _count(months: Integers, weekday: int) -> Array:
    """How often a weekday (Monday is 0) falls in each month. 1 January 1970 was a Thursday."""
    first, after = _day_numbers(months), _day_numbers(months + 1)
    return ((after + 2 - weekday) // 7 - (first + 2 - weekday) // 7).astype(float)


def day_contrast(months: Integers, weekday: float) -> Array:
    """The number of that weekday less the number of Sundays."""
    return _count(months, int(weekday)) - _count(months, 6)


def group_contrast(months: Integers, group: float) -> Array:
    """The sum of those for the weekdays whose bits are set in `group`."""
    contrasts = [day_contrast(months, day) for day in range(len(DAYS)) if int(group) >> day & 1]
    summed: Array = np.sum(contrasts, axis=0)
    return summed


def stock_contrast(months: Integers, weekday: float, day: int) -> Array:
    """1 if the day on which a stock is counted is that weekday, and -1 if it is a Sunday."""
    counted = np.minimum(_day_numbers(months) + day, _day_numbers(months + 1)) - 1
    falls_on = (counted + 3) % 7
    contrast: Array = (falls_on == weekday).astype(float) - (falls_on == 6)
    return contrast


def weekday_contrast(months: Integers, _: float = 0) -> Array:
    """The days from Monday to Friday less 2.5 times the Saturdays and Sundays."""
    length = _day_numbers(months + 1) - _day_numbers(months)
    return length - 3.5 * (_count(months, 5) + _count(months, 6))


def leap_year(months: Integers, _: float = 0) -> Array:
    """February's length less its mean of 28.25 days."""
    length = _day_numbers(months + 1) - _day_numbers(months)
    return np.where(months % 12 == 1, length - 28.25, 0.0)


def easter_sunday(years: Integers) -> Integers:
    """Gregorian Easter as a day of March, so that 32 is 1 April, from the epact."""
    golden, century = years % 19 + 1, years // 100 + 1
    skipped_leap_days = 3 * century // 4 - 12
    moon_correction = (8 * century + 5) // 25 - 5
    epact = (11 * golden + 20 + moon_correction - skipped_leap_days) % 30
    epact = epact + ((epact == 24) | ((epact == 25) & (golden > 11)))
    full_moon = 44 - epact + 30 * (epact > 23)
    sunday: Integers = full_moon + 7 - (5 * years // 4 - skipped_leap_days - 10 + full_moon) % 7
    return sunday


def orthodox_easter_sunday(years: Integers) -> Integers:
    """Julian Easter as a day of the Gregorian March, from the 19-year cycle of the moon."""
    full_moon = (19 * (years % 19) + 15) % 30
    to_sunday = (2 * (years % 4) + 4 * (years % 7) - full_moon + 34) % 7
    sunday: Integers = 22 + full_moon + to_sunday + years // 100 - years // 400 - 2
    return sunday


def _easter_shares(months: Integers, window: int, orthodox: bool) -> Array:
    years = months // 12
    day_of_march = (orthodox_easter_sunday if orthodox else easter_sunday)(years + EPOCH)
    sunday = _day_numbers(12 * years + 2) + day_of_march - 1
    low = np.maximum(_day_numbers(months), sunday - window)
    high = np.minimum(_day_numbers(months + 1), sunday)
    return np.asarray(np.maximum(high - low, 0) / window)


@cache
def _mean_easter_shares(window: int, orthodox: bool) -> Array:
    # The Julian calendar drifts, but is 13 days behind all through 1900 to 2099.
    months = np.arange(12 * ((1900 if orthodox else 1600) - EPOCH), 12 * (2100 - EPOCH))
    means: Array = _easter_shares(months, window, orthodox).reshape(-1, 12).mean(axis=0)
    return means


def easter(months: Integers, window: float, orthodox: bool = False) -> Array:
    """The month's share of the days before Easter Sunday, less its mean over 1600 to 2099."""
    means = _mean_easter_shares(int(window), orthodox)
    return _easter_shares(months, int(window), orthodox) - means[months % 12]
