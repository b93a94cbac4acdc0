"""The reference year of a volume, and the factor that moves it to another.

In its reference year a volume equals the value at current prices. A new reference year multiplies
the whole series by that year's deflator and leaves its growth alone (IMF, 2017, chapter 8).
"""

import numpy as np

from ...core.series import TimeSeries

# A deflator this near to 1 is 1, but for the rounding of published figures.
_ROUNDING = 1e-4


def annual_deflator(volume: TimeSeries, terms: list[tuple[float, TimeSeries]]) -> TimeSeries:
    """The weighted sum of the `terms` at current prices over the volume. All are annual."""
    value = sum(weight * one.window(volume.start, volume.end).values for weight, one in terms)
    return volume.with_values(value / np.where(volume.values == 0, np.nan, volume.values))


def year_at_par(deflator: TimeSeries) -> int | None:
    """The ordinal of the year in which volume and value are equal, if there is only one."""
    found = np.flatnonzero(np.abs(deflator.values - 1) < _ROUNDING)
    return deflator.start + int(found[0]) if len(found) == 1 else None


def link_factor(old: TimeSeries, old_year: int, new: TimeSeries, new_year: int) -> float:
    """What takes an old volume to the new one's reference year, from the deflators of the two.

    The old deflator is used where it reaches that year, so that revised data still show.
    """
    if old.at(new_year) > 0:
        return old.at(new_year)
    return 1 / new.at(old_year) if new.at(old_year) > 0 else np.nan
