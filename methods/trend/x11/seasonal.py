"""The seasonal filters, and their choice by the moving seasonality ratio (Lothian 1984).

A filter runs over the years of each month or quarter of the detrended series, the "SI ratios".
"3x5" is a 3-term average of 5-term averages, and "stable" is the mean of all the years.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from ....core.series import Array
from .mode import Mode

STABLE, NONE = "stable", "none"
# Both take 3x3 for the first seasonal of a pass and 3x5 for the second. MSR chooses the last one.
MSR, DEFAULT = "msr", "x11default"
# One filter for all seasons, or one for each month or quarter of the calendar year.
Choice = str | tuple[str, ...]
TERMS = {"3x1": 1, "3x3": 3, "3x5": 5, "3x9": 9, "3x15": 15}
FEWEST_YEARS = 5
FEWEST_YEARS_3X15 = 20
# What X-13 gives for the ratio of a seasonal that does not move.
_HUGE_RATIO = 999.99

# The published weights for the first year, the second and so on. Each row is scaled to add to one.
_END_WEIGHTS: dict[str, tuple[tuple[int, ...], ...]] = {
    "3x1": ((61, 39),),
    "3x3": ((11, 11, 5), (7, 10, 7, 3)),
    "3x5": ((17, 17, 17, 9), (15, 15, 15, 11, 4), (9, 13, 13, 13, 8, 4)),
    "3x9": (
        (246, 221, 197, 173, 112, 51),
        (208, 192, 176, 160, 144, 92, 28),
        (173, 163, 154, 143, 133, 123, 79, 32),
        (141, 137, 132, 128, 123, 117, 113, 75, 34),
        (84, 120, 118, 117, 116, 114, 113, 111, 73, 34),
    ),
    "3x15": (
        (*[16000] * 5, *[6667] * 2, 4444, 2222),
        (*[14667] * 5, *[6667] * 3, 4444, 2220),
        (*[13333] * 5, *[6667] * 4, 4444, 2223),
        (*[12000] * 5, *[6667] * 5, 4444, 2221),
        (*[10667] * 5, *[6667] * 6, 4444, 2219),
        (*[9333] * 5, *[6667] * 7, 4444, 2222),
        (*[8000] * 5, *[6667] * 8, 4444, 2220),
        (4889, *[7111] * 4, *[6667] * 9, 4444, 2220),
    ),
}
# By the number of changes from year to year: what makes up for the ends' effect on the movement
# of the irregular, and on that of the seasonal.
_FEW_CHANGES = {2: (1.0, 1.0), 3: (1.02584, 3.0), 4: (1.01779, 1.55291), 5: (1.01383, 1.30095)}


def centred_average(values: Array, per_year: int) -> Array:
    """The 2x12 or 2x4 average, which is half a year shorter at each end."""
    window = np.full(per_year + 1, 1 / per_year)
    window[0] = window[-1] = 0.5 / per_year
    return np.convolve(values, window, "valid")


def replacing(choice: Choice, names: Mapping[str, str]) -> Choice:
    """The choice with other filters in place of some."""
    if isinstance(choice, str):
        return names.get(choice, choice)
    return tuple(names.get(name, name) for name in choice)


def named(choice: Choice) -> tuple[str, ...]:
    return (choice,) if isinstance(choice, str) else choice


def factors(si: Array, choice: Choice, per_year: int, mode: Mode, start: int = 0) -> Array:
    """The filtered SI ratios, centred so that any twelve months have almost no effect.

    `start` is the ordinal of the first ratio.
    """
    if choice == NONE:
        return np.full(len(si), mode.neutral)
    smooth, nearest = np.empty(len(si)), np.arange(len(si)) - per_year // 2
    if isinstance(choice, str):
        for places in _seasons(len(si), per_year):
            smooth[places] = _filter(choice, len(places)).dot(si[places])
    else:
        for season, name in enumerate(choice):
            own = slice((season - start) % per_year, None, per_year)
            smooth[own] = _filter(name, len(si[own])).dot(si[own])
            if name == STABLE:
                # Where the centred average is lacking, a stable season takes that of a year away.
                nearest[own] += np.where(nearest[own] < 0, per_year, 0)
                nearest[own] -= np.where(nearest[own] >= len(si) - per_year, per_year, 0)
    level = centred_average(smooth, per_year)
    return mode.remove(smooth, level.take(nearest, mode="clip"))


def moving_seasonality_ratio(si: Array, per_year: int, mode: Mode) -> float:
    """The irregular's movement from year to year over the seasonal's, by a 7-term average."""
    irregular = seasonal = 0.0
    for places in _seasons(len(si), per_year):
        values = si[places]
        smooth = _seven_terms(len(values)).dot(values)
        for_irregular, for_seasonal = _corrections(len(values) - 1)
        irregular += for_irregular * float(mode.movements(mode.remove(values, smooth)).sum())
        seasonal += for_seasonal * float(mode.movements(smooth).sum())
    return irregular / seasonal if irregular < 999 * seasonal else _HUGE_RATIO


def choose(si: Array, start: int, per_year: int, mode: Mode) -> str | None:
    """The filter for the SI ratios from the ordinal `start`, or None if the ratio never decides.

    The ratio is taken to the end of the last whole year, and a year earlier while it is in doubt.
    """
    whole = len(si) - (start + len(si)) % per_year
    for length in range(whole, FEWEST_YEARS * per_year - 1, -per_year):
        ratio = moving_seasonality_ratio(si[:length], per_year, mode)
        if ratio <= 2.5:
            return "3x3"
        if 3.5 <= ratio <= 5.5:
            return "3x5"
        if ratio >= 6.5:
            return "3x9"
    return None


def _seasons(length: int, per_year: int) -> Iterator[np.ndarray]:
    """Tables of positions, with a column for each season: those with a year more, then the rest."""
    years, longer = divmod(length, per_year)
    places = np.arange((years + 1) * per_year).reshape(-1, per_year)
    if longer:
        yield places[:, :longer]
    yield places[:-1, longer:]


@lru_cache(maxsize=128)
def _filter(name: str, years: int) -> Array:
    """The weights for each year. One that has too few neighbours on both sides gets the mean."""
    matrix = np.full((years, years), 1 / years)
    if name == STABLE or (name == "3x15" and years < FEWEST_YEARS_3X15):
        return matrix
    ends = _END_WEIGHTS[name]
    symmetric = np.convolve(np.ones(3), np.ones(TERMS[name]))
    for year in range((years + 1) // 2):
        weights = np.array(ends[year]) if year < len(ends) else symmetric
        first = max(year - len(ends), 0)
        if first + len(weights) <= years:
            row = np.zeros(years)
            row[first : first + len(weights)] = weights / weights.sum()
            matrix[year], matrix[-1 - year] = row, row[::-1]
    return matrix


@lru_cache(maxsize=128)
def _seven_terms(years: int) -> Array:
    """A simple average, with the mean of the three nearest years standing in beyond each end."""
    own = np.eye(years)
    padded = np.vstack([*[own[:3].mean(axis=0)] * 3, own, *[own[-3:].mean(axis=0)] * 3])
    matrix: Array = np.mean([padded[lag : lag + years] for lag in range(7)], axis=0)
    return matrix


def _corrections(changes: int) -> tuple[float, float]:
    if changes in _FEW_CHANGES:
        return _FEW_CHANGES[changes]
    inner = changes - 6
    return changes / (inner + 73.239334 / 12.247449), changes / (inner + 8.485281 / 1.732051)
