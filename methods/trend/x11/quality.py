"""The quality statistics M1 to M11 and their weighted mean Q (Lothian and Morry 1978).

Each lies between 0 and 3, and is acceptable up to 1. They are X-13's table F3, over the observed
span and without the outliers that the model took out.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ....core.series import Array
from ..span import is_exact
from . import seasonal
from .mode import Mode
from .passes import Cleaned, Decomposition

WORST = 3.0
_WEIGHTS = dict(enumerate((10, 11, 10, 8, 11, 10, 18, 7, 7, 4, 4), start=1))
# Where M8 to M11 cannot be had, their weights go to M7, M1 and M2.
_SHORT_WEIGHTS = dict(enumerate((14, 15, 10, 8, 11, 10, 32), start=1))
_YEARS_FOR_MOVEMENT = 6


class Removed(NamedTuple):
    """The model's effects on the observed values, in logs if the mode is multiplicative.

    `lasting` is the part of `outliers` that is due to level shifts and the user's regressors.
    """

    calendar: Array
    outliers: Array
    lasting: Array


def identifiability(cleaned: Cleaned, found: Decomposition) -> float:
    """M7: moving against stable seasonality, from their F statistics on the SI ratios."""
    series, observed, mode = cleaned
    si, per_year = found.si[observed], series.per_year
    if _is_rounding(si - si.mean(), cleaned):
        return WORST
    stable = _stable_f(si, per_year)
    first = -(series.start + observed.start) % per_year
    whole_years = si[first : len(si) - (len(si) - first) % per_year].reshape(-1, per_year)
    moving = _moving_f(np.abs(whole_years - mode.neutral))
    return sqrt((min(_ratio(7, stable), 9) + min(_ratio(3 * moving, stable), 9)) / 2)


def statistics(
    cleaned: Cleaned, found: Decomposition, removed: Removed, fixed: seasonal.Choice | None
) -> dict[str, float]:
    """The statistics by name, or none if the series has no irregular to measure.

    `fixed` is the seasonal filter that was asked for, which sets the weights in Q.
    """
    series, observed, mode = cleaned
    per_year = series.per_year
    trend, factors = found.trend[observed], found.seasonal[observed]
    irregular = found.irregular[observed]
    modified = np.where(found.c.weights[observed] > 0, irregular, mode.neutral)
    if _is_rounding(modified - mode.neutral, cleaned):
        return {}
    parts = modified, trend, factors, mode.from_additive(removed.calendar)
    msr = seasonal.moving_seasonality_ratio(found.modified_si[: observed.stop], per_year, mode)
    values = [
        10 * _share_of_change(parts, per_year // 4, mode),
        10 * _share_of_variance(parts, removed, mode),
        (found.ic_ratio * 12 / per_year - 1) / 2,
        _turning_points(irregular),
        (_months_for_dominance(irregular, trend, per_year, mode) - 0.5) / 5,
        abs(msr - 4) / 2.5,
        identifiability(cleaned, found),
    ]
    weights = dict(_SHORT_WEIGHTS)
    if fixed != seasonal.STABLE and len(trend) >= _YEARS_FOR_MOVEMENT * per_year:
        values += _seasonal_movement(factors - mode.neutral, per_year)
        weights = dict(_WEIGHTS)
    if (fixed or found.chosen) != "3x5":
        del weights[6]  # M6 asks only whether the 3x5 filter suits
    m = {i: min(max(value, 0.0), WORST) for i, value in enumerate(values, start=1)}
    return {
        "msr": msr,
        **{f"m{i}": value for i, value in m.items()},
        "q": _mean(m, weights),
        "q_without_m2": _mean(m, {**weights, 2: 0}),
    }


def _mean(values: dict[int, float], weights: dict[int, int]) -> float:
    return sum(weight * values[i] for i, weight in weights.items()) / sum(weights.values())


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below > 0 else np.inf


def _is_rounding(deviations: Array, cleaned: Cleaned) -> bool:
    scale = np.ones(1) if cleaned.mode.multiplicative else cleaned.series.values
    return is_exact(float(deviations.dot(deviations)) / len(deviations), scale)


def _stable_f(si: Array, per_year: int) -> float:
    """One-way analysis of variance by season."""
    seasons = np.arange(len(si)) % per_year
    means = (np.bincount(seasons, si) / np.bincount(seasons))[seasons]
    return _ratio(means.var() / (per_year - 1), (si - means).var() / (len(si) - per_year))


def _moving_f(sizes: Array) -> float:
    """The F statistic of the years, in a two-way analysis of variance by year and season."""
    within_season = sizes - sizes.mean(axis=0)
    years = within_season.mean(axis=1, keepdims=True)
    between, error = years.var(), (within_season - years).var()
    return float(between * (sizes.shape[1] - 1) / error) if error else 0.0


def _share_of_change(parts: tuple[Array, ...], lag: int, mode: Mode) -> float:
    """For M1: the first part's share in the squared mean movements over a quarter."""
    squares = mode.movements(np.column_stack(parts), lag).mean(axis=0) ** 2
    return _ratio(squares[0], squares.sum())


def _share_of_variance(parts: tuple[Array, ...], removed: Removed, mode: Mode) -> float:
    """For M2: the irregular's share in the variance of the series about its trend's line.

    As in X-13, that series keeps its lasting effects, and the total loses all outliers' variance.
    """
    irregular, trend, factors, calendar = map(mode.to_additive, parts)
    time = np.arange(len(trend)) - (len(trend) - 1) / 2
    stationary = trend - time * time.dot(trend) / time.dot(time) + factors + calendar + irregular
    total = abs((stationary + removed.lasting).var() - removed.outliers.var())
    return _ratio(irregular.dot(irregular) / len(irregular), total)


def _turning_points(irregular: Array) -> float:
    """M4: how far the number of runs up and down is from that of noise, over its 1% limit."""
    count, steps = len(irregular), np.sign(np.diff(irregular))
    runs = 1 + int(np.count_nonzero(np.diff(steps[steps != 0])))
    return abs(3 * runs - (2 * count - 1)) / (2.577 * sqrt(1.6 * count - 2.9))


def _months_for_dominance(irregular: Array, trend: Array, per_year: int, mode: Mode) -> float:
    """For M5: the span from which the trend moves more than the irregular, interpolated."""
    both = np.array([irregular, trend]).T
    ratios = [_ratio(*mode.movements(both, lag).sum(axis=0)) for lag in range(1, per_year + 1)]
    last_above = max((lag for lag, ratio in enumerate(ratios, 1) if ratio >= 1), default=0)
    lag = min(max(last_above, 1), per_year - 1)
    fall = ratios[lag - 1] - ratios[lag]
    if last_above and not fall > 0:
        return np.inf
    span = lag + (ratios[lag - 1] - 1) / fall if fall else 1.0
    return (span if last_above else min(max(span, 0.5), 1.0)) * 12 / per_year


def _seasonal_movement(deviations: Array, per_year: int) -> list[float]:
    """M8 to M11: the standardised seasonal's movement and drift, overall and in recent years.

    The recent years are the three changes that end two years before the last.
    """
    size = sqrt(deviations.dot(deviations) / len(deviations))
    scaled = 10 * deviations / (size or 1.0)
    changes = scaled[per_year:] - scaled[:-per_year]
    seasons = np.arange(len(changes)) % per_year
    drift = np.bincount(seasons, changes) / np.bincount(seasons)
    recent = changes[-5 * per_year : -2 * per_year].reshape(3, per_year)
    return [float(np.abs(one).mean()) for one in (changes, drift, recent, recent.mean(axis=0))]
