"""The years of a family's cell whose figure is an estimate, and not a published one."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.periods import conversion_weights
from ....core.series import Array, TimeSeries
from ..estimates import EXTRAPOLATED, Estimates
from .uncertainty import Years


@dataclass(frozen=True)
class Unpublished:
    """`errors` has the standard error of each of the account's figures that is an estimate."""

    errors: TimeSeries
    years: Years

    def apply(self, estimates: Estimates, paths: Array) -> tuple[Estimates, Array]:
        """Their periods are not benchmarked, and share the error of their figure evenly."""
        ordinals = np.arange(estimates.values.start, estimates.values.end + 1)
        figures = np.flatnonzero(~np.isnan(self.errors.values))
        within = (ordinals - self.years.first) // self.years.size == figures[:, None]
        total = conversion_weights(self.years.conversion, self.years.size).sum()
        shifts = within * (self.errors.values[figures, None] / total)
        statuses = estimates.statuses.copy()
        statuses[within.any(axis=0)] = EXTRAPOLATED
        errors = np.hypot(estimates.errors, shifts.sum(axis=0))
        return replace(estimates, errors=errors, statuses=statuses), np.vstack([paths, shifts])
