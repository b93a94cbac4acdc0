"""Totals since the year began, given where each period's own value is expected."""

import numpy as np

from .findings import Finding
from .periods import NOUN
from .series import Array, TimeSeries

# A total may fall in a period with a loss or a revision.
_RISING = 0.9
# How far its share of the year's total may lie from the share of the year that has passed.
# Three rising quarters in a row are common in a seasonal flow, so a year that starts in another
# quarter than the first is held to more.
_UNEVEN, _UNEVEN_IN_QUARTERS = 0.25, 0.1


def cumulated_from(series: TimeSeries) -> int | None:
    """The month, 1 to 12, from which the values add up anew each year, if they seem to."""
    size, values = series.per_year, series.values
    if size == 1 or len(values) < 2 * size - 1:
        return None
    # A year's first total is far below its last, which rules out nearly every other series.
    with np.errstate(divide="ignore", invalid="ignore"):
        if not any((values[:-lag] / values[lag:] < 0.6).any() for lag in (size - 1, size - 2)):
            return None
    for offset in range(size):
        first = series.start - (series.start - offset) % size
        last = series.end + (offset - 1 - series.end) % size
        years = series.window(first, last).values.reshape(-1, size)
        years = years[np.isfinite(years[:, 1:]).all(axis=1) & (years[:, -1] != 0)]
        if len(years) >= 2:
            limit = _UNEVEN_IN_QUARTERS if size == 4 and offset else _UNEVEN
            if _rise_evenly(years / years[:, -1:], limit):
                return 1 + offset * 12 // size
    return None


def _rise_evenly(shares: Array, limit: float) -> bool:
    """Each row is a year, over its last value. January is often left out."""
    size, steps = shares.shape[1], np.diff(shares, axis=1)
    if np.mean(steps[np.isfinite(steps)] > 0) < _RISING:
        return False
    start = int(np.isnan(shares[:, 0]).all())
    usual, passed = np.nanmedian(shares[:, start:], axis=0), np.arange(start + 1, size + 1) / size
    return bool(usual[0] < passed[0] + 0.1 and np.abs(usual - passed).max() < limit)


def year_to_date(series: TimeSeries, subject: str) -> Finding | None:
    if (month := cumulated_from(series)) is None:
        return None
    noun, call = (
        NOUN[series.frequency],
        "decumulate(x)" if month == 1 else f"decumulate(x, {month})",
    )
    return Finding(
        "year-to-date",
        f"{subject} rises through each year and then falls back, like a total since the year "
        f"began. If it is one, most of each year goes to its last {noun}s. Take each "
        f'{noun}\'s own value: in a project, with formula = "{call}" under [series.NAME].',
    )
