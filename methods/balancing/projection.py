"""The shortest move that meets some equations, which is raking, and the step that Denton repeats.

The rows that keep annual figures share no cell, so they are eliminated by hand. What remains has
one row for each identity and period, however many accounts there are, and is sparse.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.series import Array
from .algebra import normalise
from .panel import Positions


class Projection:
    """The moves z for which some rows of `matrix`, times z, equal their gaps.

    Those rows are `totals`, which share no cell, and `others`, which must be independent of each
    other and of the totals.
    """

    def __init__(self, matrix: sparse.csr_array, totals: Positions, others: Positions) -> None:
        self._count, self._total_rows, self._other_rows = matrix.shape[0], totals, others
        self._totals, self._total_factors = normalise(matrix[totals])
        self._totals_transposed = self._totals.T
        rest = matrix[others]
        self._shared = rest @ self._totals_transposed
        self._reduced, self._factors = normalise(rest - self._shared @ self._totals)
        self._reduced_transposed = self._reduced.T
        self._solve = np.copy
        if len(others):
            normal = self._reduced @ self._reduced_transposed
            self._solve = splu(
                (normal + 1e-15 * sparse.eye_array(len(others))).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            ).solve

    def nearest(self, moves: Array, gaps: Array) -> Array:
        """The closest moves that close the gaps, refined until rounding error is reached."""
        totals = gaps[self._total_rows] * self._total_factors
        reduced = (gaps[self._other_rows] - self._shared @ totals) * self._factors
        previous = np.inf
        for _ in range(30):
            step = self._correction(moves, totals, reduced)
            moves, size = moves + step, np.abs(step).max()
            if size <= 1e-15 * np.abs(moves).max() or size > 0.9 * previous:
                break
            previous = size
        return moves

    def tangent(self, direction: Array) -> Array:
        """The part of a direction that leaves every equation as it is."""
        return direction + self._correction(direction, 0.0, 0.0)

    def gram(self, rows: sparse.csr_array) -> Array:
        """The products of the tangents of some further rows with each other."""
        rest = rows - rows @ self._totals_transposed @ self._totals
        shared = (self._reduced @ rest.T).toarray()
        return np.asarray((rest @ rest.T).toarray() - shared.T @ self._solve(shared))

    def multipliers(self, direction: Array) -> Array:
        """The weights of the sum of rows that comes nearest to a direction."""
        weights = np.zeros(self._count)
        others = self._solve(self._reduced @ direction) * self._factors
        weights[self._other_rows] = others
        totals = self._totals @ direction - others @ self._shared
        weights[self._total_rows] = totals * self._total_factors
        return weights

    def _correction(self, moves: Array, totals: Array | float, reduced: Array | float) -> Array:
        step: Array = self._totals_transposed @ (totals - self._totals @ moves)
        step += self._reduced_transposed @ self._solve(reduced - self._reduced @ moves)
        return step
