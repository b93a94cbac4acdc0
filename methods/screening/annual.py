"""An account's annual growth against an indicator's, by a line that breaks do not bend.

A break is a year that is far from that line, and that no shock in the indicator explains. The
thresholds were set on real pairs with planted faults.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core.series import Array, TimeSeries
from .robust import correlation, line, median, robust_sd

Mask: TypeAlias = NDArray[np.bool_]

FEWEST_MOVES = 5
# A break is beyond so many robust standard deviations, and so large a share.
_DEVIATIONS, LEAST_BREAK = 3.5, 0.08
# One below this share must be beyond more deviations, since real accounts often have such years.
_SMALL_BREAK, _DEVIATIONS_IF_SMALL = 0.12, 6.0
# By how much the elasticity of one year may differ from the usual one.
_ELASTICITY_SD = 0.15
# A move of the indicator is a shock beyond so many deviations, and may be passed on so many times.
_SHOCK, MOST_ELASTICITY = 2.0, 4.0
# The scale is never taken as smaller, however well a few years fit.
_LEAST_SD = 0.002


@dataclass(frozen=True)
class Comparison:
    """`years` are the ordinals in which both have a move. With no indicator, `x` is all zeros."""

    years: NDArray[np.int64]
    x: Array
    y: Array
    intercept: float
    slope: float
    sd: float

    @classmethod
    def of(
        cls, account: TimeSeries, indicator: TimeSeries | None, without: Collection[int] = ()
    ) -> "Comparison":
        """From the moves of both. The line is not fitted to the years `without`."""
        y, x = account.values, np.zeros(len(account))
        if indicator is not None:
            x = indicator.window(account.start, account.end).values
        present = np.flatnonzero(~np.isnan(x + y))
        years, x, y = present + account.start, x[present], y[present]
        fitted = [year not in without for year in years.tolist()] if without else slice(None)
        own_x, own_y = x[fitted], y[fitted]
        intercept, slope = _line(own_x, own_y)
        # The line passes through two of the points, whose residuals say nothing.
        sd = robust_sd(own_y - intercept - slope * own_x) * len(own_x) / max(len(own_x) - 2, 1)
        return cls(years, x, y, intercept, slope, max(sd, _LEAST_SD))

    @cached_property
    def residuals(self) -> Array:
        return self.y - self.intercept - self.slope * self.x

    @cached_property
    def shocks(self) -> Array:
        return self.x - median(self.x)

    @property
    def errors(self) -> Array:
        """The standard deviation of each residual, which is larger in a violent year."""
        return np.hypot(self.sd, _ELASTICITY_SD * self.shocks)

    def breaks(self, swings: Mapping[int, float]) -> Mask:
        """`swings` has the indicator's range in years of turbulence, whatever its total did."""
        sizes = np.abs(self.residuals)
        least = LEAST_BREAK if len(sizes) >= FEWEST_MOVES else 3 * LEAST_BREAK
        if len(sizes) < 3 or sizes.max() <= least:
            return np.zeros(len(sizes), dtype=bool)
        shocks, own = self.shocks, self.y - median(self.y)
        violent = np.abs(shocks) > _SHOCK * robust_sd(shocks)
        ranges = [swings.get(year, 0.0) for year in self.years.tolist()]
        shared = np.abs(own) < MOST_ELASTICITY * np.maximum(violent * np.abs(shocks), ranges)
        shared &= own * shocks * (self.slope or 1.0) > 0
        # An indicator that has always given the account's growth gives it in a shock too.
        shared &= self.sd > _LEAST_SD or len(sizes) < 2 * FEWEST_MOVES
        shared |= np.abs(own - shocks) < sizes / 3
        deviations = np.where(sizes < _SMALL_BREAK, _DEVIATIONS_IF_SMALL, _DEVIATIONS)
        return np.asarray((sizes > np.maximum(deviations * self.errors, least)) & ~shared)

    def correlation(self, without: Mask) -> float | None:
        kept = ~without
        return correlation(self.x[kept], self.y[kept]) if kept.sum() >= FEWEST_MOVES else None

    def least_correlation(self, without: Mask) -> float:
        """The lowest that leaving out one more year gives."""
        x, y = (one[~without] - one[~without].mean() for one in (self.x, self.y))
        share = len(x) / (len(x) - 1)
        xx, yy, xy = (a.dot(b) - share * a * b for a, b in ((x, x), (y, y), (x, y)))
        return float((xy / np.sqrt(np.maximum(xx * yy, 1e-300))).min())

    def last_error(self) -> float:
        """By how much the last year exceeds what the line through the earlier ones gives."""
        x, y = self.x[:-1], self.y[:-1]
        intercept, slope = _line(x, y)
        return float(self.y[-1] - intercept - slope * self.x[-1])


def _line(x: Array, y: Array) -> tuple[float, float]:
    """On too few years the slope is taken as one."""
    return line(x, y) if len(x) >= FEWEST_MOVES else (median(y - x), 1.0)
