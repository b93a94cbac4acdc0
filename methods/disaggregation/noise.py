"""An indicator's irregular movement, and how far the benchmarks give cause to doubt it."""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from ...core.periods import PER_YEAR
from ...core.series import Array
from ..screening.robust import robust_sd
from .distribution import FIRST_DIFFERENCES, Criterion, Whitener, distribute
from .movement import growth_of
from .problem import Positions, Problem
from .safeguards import sign_fault

# A movement of more than this many robust standard deviations is an event, not noise.
_LARGEST_NOISE = 3.0


def unexplained_by(problem: Problem, guide: Array) -> float:
    """The share of the variance of the published figures' growth."""
    benchmarks = problem.benchmarks.select(slice(len(problem.benchmarks) - problem.opened))
    return unexplained_share(growth_of(benchmarks.values), growth_of(benchmarks.aggregate(guide)))


def with_less_noise(problem: Problem, values: Array, share: float) -> Array:
    """An estimate without a share of its irregular movement, which still meets the benchmarks."""
    cycle = problem.size, PER_YEAR[problem.frequency]
    if sign_fault(values) is not None:
        calmer = values - share * irregular(values, *cycle)
        return distribute(calmer, FIRST_DIFFERENCES, problem.benchmarks)
    calmer = values * np.exp(-share * irregular(np.log(np.abs(values)), *cycle))
    return distribute(calmer, Criterion(Whitener.differences(1), calmer), problem.benchmarks)


def unexplained_share(growth: Array, fitted: Array) -> float:
    """1 − R² of the link, or 0 where there is no evidence either way."""
    known = ~np.isnan(growth)
    own, other = growth[known], fitted[known]
    if len(own) < 4:
        return 0.0
    own, other = own - own.sum() / len(own), other - other.sum() / len(own)
    if own @ own < 1e-20 or other @ other < 1e-20:
        return 0.0
    return float(1 - (own @ other) ** 2 / ((own @ own) * (other @ other)))


def irregular(logs: Array, size: int, per_year: int) -> Array:
    """Movements too short for the benchmarks to vouch for, apart from seasons and large events.

    They are what a Hodrick-Prescott filter removes when its gain is one half at the shortest
    cycle that the benchmarks can show, which is two of them long.
    """
    if len(logs) < 3 * per_year:
        return np.zeros(len(logs))
    average, seasons, counts, factor = _filters(len(logs), size, per_year)
    half = per_year // 2
    swings = logs[half:-half] - np.convolve(logs, average, "valid")
    adjusted = logs - (np.bincount(seasons[half:-half], swings) / counts)[seasons]
    rest = adjusted - dpbtrs(factor, adjusted, lower=1)[0]
    bound = _LARGEST_NOISE * robust_sd(rest)
    return np.asarray(np.minimum(np.maximum(rest, -bound), bound))


@lru_cache(maxsize=256)
def _filters(length: int, size: int, per_year: int) -> tuple[Array, Positions, Positions, Array]:
    """A year's moving average, each period's season and their counts, and the filter's factor."""
    average = np.convolve(np.ones(per_year), [0.5, 0.5]) / per_year
    half, seasons = per_year // 2, np.arange(length) % per_year
    system = Whitener.differences(2).precision(length) / (2 - 2 * np.cos(np.pi / size)) ** 2
    system[0] += 1.0
    return average, seasons, np.bincount(seasons[half:-half]), dpbtrf(system, lower=1)[0]
