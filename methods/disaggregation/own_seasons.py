"""What published periods y say of an account's seasons, beyond the estimate ŷ from its indicators.

Take z = Δlog(y/ŷ), or Δ(y − ŷ) for a series that touches zero. The mean of z in each season, with
weights that halve for each year of age, is the change that the indicators miss. Those means are
centred and cumulated, which gives a pattern in levels. Years of a shock are left out.
"""

from dataclasses import dataclass

import numpy as np

from ...core.series import Array
from ..screening.robust import median, robust_sd
from .problem import Mask, Positions

_DISCOUNT = 0.5
# Errors are remembered for longer than seasons, since a variance needs more years than a mean.
_ERROR_DISCOUNT = 0.85
# Growth on a year earlier is a shock beyond so many robust standard deviations from its median.
_SHOCK = 5.0
_FEWEST_CALM_YEARS = 2


@dataclass(frozen=True, eq=False)
class OwnSeasons:
    """`pattern` has a level for each season, from that of the first published period.

    `error` is the deviation of z from the pattern as it was known a year before, and `count` the
    number of periods that it rests on.
    """

    pattern: Array
    error: float
    count: int

    @classmethod
    def of(cls, published: Array, estimate: Array, per_year: int, seasonal: bool) -> "OwnSeasons":
        """Both series are in logs, or both in levels. Without `seasonal`, the pattern is flat."""
        changes = np.append(np.nan, np.diff(published - estimate))
        if seasonal and len(changes) == per_year:
            return cls(published - estimate - np.mean(published - estimate), 0.0, 0)
        if not seasonal or len(changes) < per_year:
            return cls(np.zeros(per_year), *_deviation(changes, per_year))
        years = by_year(np.where(in_shock(published, per_year), np.nan, changes), per_year)
        sums, weights, errors = np.zeros(per_year), np.zeros(per_year), []
        for year in years:
            errors.append(year - sums / np.where(weights > 0, weights, np.nan))
            known = ~np.isnan(year)
            sums[known] = _DISCOUNT * sums[known] + year[known]
            weights[known] = _DISCOUNT * weights[known] + 1
        means = sums / weights
        levels = np.cumsum(means - means.mean())
        error = _deviation(np.concatenate(errors)[: len(changes)], per_year)
        return cls(levels - levels.mean(), *error)

    def at(self, positions: Positions) -> Array:
        """For periods that are counted from the first published one."""
        return np.asarray(self.pattern[positions % len(self.pattern)])


def by_year(values: Array, per_year: int) -> Array:
    """A row for each year from the first value, with NaN after the last."""
    return np.append(values, np.full(-len(values) % per_year, np.nan)).reshape(-1, per_year)


def in_shock(levels: Array, per_year: int) -> Mask:
    """The periods around a collapse or a rebound, unless too few others would be left."""
    growth = levels[per_year:] - levels[:-per_year]
    surprises = np.abs(growth - median(growth))
    far = np.append(np.zeros(per_year), surprises > _SHOCK * robust_sd(surprises) + 1e-9)
    # A shock spoils the change into its period, and the changes out of it.
    spoiled = np.convolve(far.astype(np.float64), np.ones(per_year // 2 + 1))[: len(levels)] > 0
    calm = np.nansum(by_year(np.append(0.0, ~spoiled[1:]), per_year), axis=0)
    return spoiled if calm.min() >= _FEWEST_CALM_YEARS else np.zeros(len(levels), dtype=bool)


def _deviation(errors: Array, per_year: int) -> tuple[float, int]:
    known = np.flatnonzero(~np.isnan(errors))
    if not len(known):
        return 0.0, 0
    weights = _ERROR_DISCOUNT ** ((known[-1] - known) / per_year)
    return float(np.sqrt(weights @ errors[known] ** 2 / weights.sum())), len(known)
