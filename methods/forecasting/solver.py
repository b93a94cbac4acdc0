"""The restricted forecast of Álvarez, Delrieu and Jareño (1992), in square-root form.

The next values are Z = Ẑ + e, and outside figures say AZ = b + u. Write (e, u) = Fx for
independent standard shocks x. The restricted forecast is the shortest x that meets the
restrictions, and Q is its squared length. That equals their

    Z* = Ẑ + G W⁻¹ v,   Var(Z* − Z) = Σ − G W⁻¹ G′,   Q = v′W⁻¹v,

but never forms W, whose condition would hide which restrictions are implied by the others.
A model in logs, or uncertain growth from a future base, makes the restrictions nonlinear. They
are then linearised again at each new path until they hold in the data's units.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from ...core.series import Array
from .free import FreeForecast

# A row of which the earlier rows leave less than this share is implied by them.
_INDEPENDENCE = 1e-10
# Restrictions that miss by more than this share of their terms are contradictory.
_CONSISTENCY = 1e-9
_ITERATIONS = 300
# A path that has to move this far in logs is running off to zero or infinity.
_RUNAWAY = 60.0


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
        return float(self.shocks @ self.shocks)


@dataclass(frozen=True, eq=False)
class _Linearised:
    """The rows at one path, each scaled so that its terms have about unit variance."""

    misses: Array
    sizes: Array
    from_model: Array
    from_figures: Array
    bases: Array


def solve(problem: Problem) -> Solution | None:
    """The most probable shocks that meet the restrictions, or None if no path meets them."""
    shocks = np.zeros(problem.forecast_factor.shape[1])
    previous, damping = shocks, 1.0
    rows = start = _linearise(problem, shocks)
    for iteration in range(_ITERATIONS):
        basis, triangle, kept = _orthogonalise(rows.from_model - rows.from_figures)
        toward = -solve_triangular(triangle, rows.misses[kept], lower=True) @ basis
        # Along the restrictions, the full step of each linearisation overshoots a distant figure.
        along = (basis @ shocks) @ basis - shocks
        if along @ previous < -0.5 * (previous @ previous):
            damping /= 2
        previous = along
        settled = along @ along <= 1e-20 * max(shocks @ shocks, 1.0)
        settled |= iteration > 2 * _ITERATIONS // 3
        done = settled and (np.abs(rows.misses) <= 1e-12 * rows.sizes)[kept].all()
        step = toward if settled else toward + damping * along
        if problem.free.log:
            step = step / max(np.abs(problem.forecast_factor @ step).max(), 1.0)
            if np.abs(problem.forecast_factor @ (shocks + step)).max() > _RUNAWAY:
                return None
        shocks = shocks + step
        rows = _linearise(problem, shocks)
        if done:
            break
    missed = np.abs(rows.misses) > _CONSISTENCY * rows.sizes
    if missed.any() or (rows.bases <= _CONSISTENCY * start.bases).any():
        return None
    model = solve_triangular(triangle, rows.from_model[kept], lower=True)
    return Solution(shocks, basis, kept, min(float(np.sum(model**2)) / max(len(basis), 1), 1.0))


def conflicting(problem: Problem) -> list[int]:
    """Restrictions that no path meets together, though it would without any one of them."""
    culprits: list[int] = np.unique(problem.owners).tolist()
    for owner in reversed(culprits.copy()):
        others = [other for other in culprits if other != owner]
        if others and solve(problem.only(others)) is None:
            culprits = others
    return culprits


def _linearise(problem: Problem, shocks: Array) -> _Linearised:
    free, factor = problem.free, problem.forecast_factor
    values = free.to_data(free.mean + factor @ shocks)
    path = np.append(values, 1.0)
    figures = problem.targets + problem.figure_factor @ shocks
    weights = problem.numerator - figures[:, None] * problem.denominator
    bases = problem.denominator @ path
    gradients = weights[:, :-1] * free.slopes(values)
    from_figures = bases[:, None] * problem.figure_factor
    spread = np.abs(gradients) @ np.linalg.norm(factor, axis=1)
    spread += np.linalg.norm(from_figures, axis=1)
    spread[spread == 0] = 1.0
    terms = values if free.log else np.abs(free.mean) + np.abs(factor) @ np.abs(shocks)
    sizes = np.abs(weights) @ np.append(terms, 1.0) + np.abs(problem.targets * bases)
    return _Linearised(
        weights @ path / spread,
        sizes / spread,
        gradients @ factor / spread[:, None],
        from_figures / spread[:, None],
        bases,
    )


def _orthogonalise(rows: Array) -> tuple[Array, Array, NDArray[np.bool_]]:
    """`rows[kept] = triangle @ basis`, without the rows that earlier ones imply."""
    basis = np.zeros_like(rows)
    kept = np.zeros(len(rows), dtype=bool)
    rank = 0
    for position, row in enumerate(rows):
        # Projecting twice keeps the basis orthogonal when rows are nearly dependent.
        for _ in range(2 if rank else 0):
            row = row - (basis[:rank] @ row) @ basis[:rank]
        length = np.sqrt(row @ row)
        if length > _INDEPENDENCE:
            basis[rank], kept[position] = row / length, True
            rank += 1
    return basis[:rank], rows[kept] @ basis[:rank].T, kept
