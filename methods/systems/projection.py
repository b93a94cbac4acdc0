"""The shortest move that meets every constraint, which is raking, and the step that Denton repeats.

The rows that keep annual figures share no cell, so they are eliminated by hand. What remains has
one row for each identity and period, however many accounts there are, and is sparse.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.series import Array
from .algebra import normalise


class Projection:
    """The moves z with `totals @ z = total_gaps` and `identities @ z = identity_gaps`.

    The rows of `identities` must be independent of each other and of `totals`.
    """

    def __init__(
        self,
        totals: sparse.csr_array,
        total_gaps: Array,
        identities: sparse.csr_array,
        identity_gaps: Array,
    ) -> None:
        self._totals, factors = normalise(totals)
        self._totals_transposed = self._totals.T
        self._total_gaps = total_gaps * factors
        shared = identities @ self._totals_transposed
        self._reduced, factors = normalise(identities - shared @ self._totals)
        self._reduced_transposed = self._reduced.T
        self._reduced_gaps = (identity_gaps - shared @ self._total_gaps) * factors
        self._solver = None
        if len(factors):
            normal = self._reduced @ self._reduced_transposed
            self._solver = splu(
                (normal + 1e-15 * sparse.eye_array(len(factors))).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )

    def nearest(self, moves: Array) -> Array:
        """The closest moves that meet the constraints, refined until rounding error is reached."""
        previous = np.inf
        for _ in range(30):
            step = self._correction(moves, self._total_gaps, self._reduced_gaps)
            moves, size = moves + step, np.abs(step).max()
            if size <= 1e-15 * np.abs(moves).max() or size > 0.9 * previous:
                break
            previous = size
        return moves

    def tangent(self, direction: Array) -> Array:
        """The part of a direction that leaves every constraint as it is."""
        return direction + self._correction(direction, 0.0, 0.0)

    def _correction(self, moves: Array, totals: Array | float, reduced: Array | float) -> Array:
        step: Array = self._totals_transposed @ (totals - self._totals @ moves)
        if self._solver is not None:
            step += self._reduced_transposed @ self._solver.solve(reduced - self._reduced @ moves)
        return step
