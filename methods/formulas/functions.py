"""The functions of a formula that move a series in time. Their errors continue a sentence."""

import numpy as np

from ...core.errors import InputError
from ...core.periods import CONVERSIONS, EPOCH, NOUN, PER_YEAR, Conversion, Frequency
from ...core.series import TimeSeries

FREQUENCIES: dict[str, Frequency] = {"annual": "A", "quarterly": "Q", "monthly": "M"}
_LONGEST_LAG = 1200


def lag(series: TimeSeries, periods: object = 1.0) -> TimeSeries:
    if not isinstance(periods, float) or not periods.is_integer() or abs(periods) > _LONGEST_LAG:
        raise InputError(f"needs a whole number of {NOUN[series.frequency]}s, such as 1.")
    return series.with_values(series.values, series.start + int(periods))


def rebase(series: TimeSeries, base: TimeSeries, year: object, level: object = 100.0) -> TimeSeries:
    """The mean of the year in `base` becomes `level`."""
    year = float(year) if isinstance(year, str) and year.isdecimal() else year
    if not (isinstance(year, float) and year.is_integer() and isinstance(level, float)):
        raise InputError("needs a year, and perhaps a level, as in rebase(x, 2015, 100).")
    ordinal = int(min(max(year, 0), 9999)) - EPOCH
    mean = base.aggregate("A", "average").at(ordinal)
    if np.isnan(mean) or mean == 0:
        fault = "has a mean of zero in" if mean == 0 else "lacks values in"
        raise InputError(f"{fault} {year:g}. Choose another year.")
    return series.with_values(level * series.values / mean)


def convert(series: TimeSeries, to: Frequency, given: object) -> TimeSeries:
    """To shorter periods, a sum is split equally and an average repeated."""
    parts = PER_YEAR[to] // series.per_year
    allowed: tuple[Conversion, ...] = ("sum", "average") if parts > 1 else CONVERSIONS
    conversion = next((one for one in allowed if isinstance(given, str) and one == given), None)
    if conversion is None:
        listed = ", ".join(f"'{one}'" for one in allowed)
        raise InputError(f"needs the way to convert, in quotes: one of {listed}.")
    if parts <= 1:
        return series.aggregate(to, conversion)
    return series.with_values(series.values / (parts if conversion == "sum" else 1)).repeated(to)
