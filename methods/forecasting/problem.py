"""Restrictions posed on the shocks of a forecast, and their solution. `solver` has the model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...core.series import Array
from .free import FreeForecast


@dataclass(frozen=True, eq=False)
class Problem:
    """Rows `numerator·(Y, 1) = (targets + u) × denominator·(Y, 1)`, with e and u from shocks.

    In this form an exact growth is linear in Y, so whether it is implied by other restrictions
    does not depend on the path. `owners` gives the restriction to which each row belongs.
    """

    free: FreeForecast
    numerator: Array
    denominator: Array
    targets: Array
    forecast_factor: Array
    figure_factor: Array
    owners: NDArray[np.intp]

    @cached_property
    def _bearing(self) -> Array:
        involved = self.numerator[:, :-1].any(axis=0) | self.denominator[:, :-1].any(axis=0)
        return self.forecast_factor[involved & self.free.log]

    @cached_property
    def deviations(self) -> Array:
        return np.asarray(np.linalg.norm(self.forecast_factor, axis=1))

    @cached_property
    def figure_deviations(self) -> Array:
        return np.asarray(np.linalg.norm(self.figure_factor, axis=1))

    def reach(self, shocks: Array) -> float:
        """The largest move in logs of a restricted period. Linearising holds up to about 1."""
        return float(np.abs(self._bearing @ shocks).max(initial=0.0))

    def only(self, owners: list[int]) -> "Problem":
        rows = np.isin(self.owners, owners)
        return replace(
            self,
            numerator=self.numerator[rows],
            denominator=self.denominator[rows],
            targets=self.targets[rows],
            figure_factor=self.figure_factor[rows],
            owners=self.owners[rows],
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """`basis` spans the shocks that the restrictions reveal, with a row for each row `kept`.

    `model_share` is the part of the variance in the test that comes from the model.
    """

    shocks: Array
    basis: Array
    kept: NDArray[np.bool_]
    model_share: float

    @property
    def statistic(self) -> float:
        return float(self.shocks.dot(self.shocks))
