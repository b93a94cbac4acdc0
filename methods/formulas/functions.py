"""The functions of a formula that move a series in time. Their errors continue a sentence."""

import numpy as np

from ...core.cumulation import cumulated_from
from ...core.errors import InputError
from ...core.findings import Finding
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


def decumulate(series: TimeSeries, month: object = None) -> tuple[TimeSeries, list[Finding]]:
    """Each period's own value, from totals since the year began in that month.

    Without a month that is January, or the first of the accounting year if the totals show it.
    Where only the total of the first two months is given, each takes half.
    """
    seen = cumulated_from(series)
    if month is None:
        month = float(series.year.month if seen == series.year.month else 1)
    size, step = series.per_year, 12 // series.per_year
    if size == 1:
        raise InputError("is annual, so it has no totals within the year. Remove decumulate.")
    if not isinstance(month, float) or month not in range(1, 13, step):
        allowed = "from 1 to 12" if size == 12 else "1, 4, 7 or 10"
        raise InputError(f"needs the year's first month as a number, {allowed}.")
    if seen not in (None, month):
        raise InputError(
            f"has totals that start anew in month {seen}. Write decumulate(x, {seen})."
        )
    first = series.start - (series.start - (int(month) - 1) // step) % size
    padded = series.window(first, series.end + (first - 1 - series.end) % size)
    totals = padded.values.reshape(-1, size).copy()
    shared = np.isnan(totals[:, 0]) & ~np.isnan(totals[:, 1]) & (size == 12)
    totals[shared, 0] = totals[shared, 1] / 2
    own = padded.with_values(np.diff(totals, axis=1, prepend=0.0).ravel())
    if not shared.any():
        return own, []
    period = own.label(size * int(shared.argmax()))
    message = (
        f"In {shared.sum()} of its years, first in {period}, only the total of the first two "
        "months is given. Each month takes half, so their quarter is exact."
    )
    return own, [Finding("months-shared", message, "info", period)]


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
