"""The restricted forecast of Álvarez, Delrieu and Jareño (1992), in square-root form.

The next values are Z = Ẑ + e, and outside figures say AZ = b + u. Write (e, u) = Fx for
independent standard shocks x. The restricted forecast is the shortest x that meets the
restrictions, and Q is its squared length. That equals their

    Z* = Ẑ + G W⁻¹ v,   Var(Z* − Z) = Σ − G W⁻¹ G′,   Q = v′W⁻¹v,

but never forms W, whose condition would hide which restrictions are implied by the others.
A model in logs, or uncertain growth from a future base, makes the restrictions nonlinear. They
are then linearised again at each new path until they hold in the data's units.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.series import Array
from .problem import Problem, Solution
from .single import solve_single

# A row of which the earlier rows leave less than this share is implied by them.
_INDEPENDENCE = 1e-10
# Restrictions that miss by more than this share of their terms are contradictory.
_CONSISTENCY = 1e-9
_EXACT = 1e-13
_STEPS = 200
# A path that has to move this far in logs is running off to zero or infinity.
_RUNAWAY = 100.0


@dataclass(frozen=True, eq=False)
class _Point:
    """The rows at one path, each scaled so that its terms have about unit variance.

    `newton` holds their derivatives by the shocks, and `basis` spans those of the rows `kept`.
    """

    shocks: Array
    misses: Array
    sizes: Array
    bases: Array
    from_model: Array
    newton: Array
    basis: Array
    kept: NDArray[np.bool_]

    @property
    def slide(self) -> Array:
        """The step that removes the shocks which no restriction calls for."""
        return (self.basis @ self.shocks) @ self.basis - self.shocks


def solve(problem: Problem) -> Solution | None:
    """The most probable shocks that meet the restrictions, or None if no path meets them."""
    return solve_single(problem) or solve_any(problem)


def solve_any(problem: Problem) -> Solution | None:
    origin = _linearise(problem, np.zeros(problem.forecast_factor.shape[1]))
    point = _meet(problem, origin)
    if point is None and problem.free.log and not origin.kept.all():
        # In logs the independent rows can have several solutions, and the others pick one.
        point = _meet(problem, _least_misses(problem, origin))
    if point is None:
        return None
    point = _shorten(problem, point)
    if (point.bases <= _CONSISTENCY * origin.bases).any():
        return None
    model = np.linalg.solve(point.newton[point.kept] @ point.basis.T, point.from_model[point.kept])
    share = min(float(np.sum(model**2)) / max(len(model), 1), 1.0)
    return Solution(point.shocks, point.basis, point.kept, share)


def conflicting(problem: Problem) -> list[int]:
    """Restrictions that no path meets together, though it would without any one of them."""
    culprits: list[int] = np.unique(problem.owners).tolist()
    for owner in reversed(culprits.copy()):
        others = [other for other in culprits if other != owner]
        if others and solve(problem.only(others)) is None:
            culprits = others
    return culprits


def _meet(problem: Problem, point: _Point, steps: int = _STEPS) -> _Point | None:
    """Newton's shortest steps to a path that meets the restrictions."""
    for _ in range(steps):
        if (np.abs(point.misses) <= _EXACT * point.sizes)[point.kept].all():
            break
        rows, misses = point.newton[point.kept], point.misses[point.kept]
        step = np.asarray(np.linalg.lstsq(rows, -misses)[0], float)
        shocks = point.shocks + step / max(problem.reach(step), 1.0)
        if problem.reach(shocks) > _RUNAWAY:
            return None
        point = _linearise(problem, shocks)
    return None if (np.abs(point.misses) > _CONSISTENCY * point.sizes).any() else point


def _least_misses(problem: Problem, point: _Point) -> _Point:
    """Gauss-Newton steps on all the rows, whether or not they can be met together."""
    for _ in range(_STEPS // 4):
        step = np.asarray(np.linalg.lstsq(point.newton, -point.misses, _INDEPENDENCE)[0], float)
        if (reach := problem.reach(step)) < _CONSISTENCY:
            break
        point = _linearise(problem, point.shocks + step / max(reach, 1.0))
    return point


def _shorten(problem: Problem, point: _Point) -> _Point:
    """Slide along the restrictions to the shortest shocks.

    A full slide is the next linearisation's own solution. It can overshoot a distant figure, so
    its length follows the curvature seen so far, and shrinks until Q falls.
    """
    length, slide = 1.0, point.slide
    for _ in range(_STEPS):
        statistic = float(point.shocks @ point.shocks)
        if length**2 * (slide @ slide) <= 1e-22 * max(statistic, 1.0):
            break
        length /= max(problem.reach(length * slide), 1.0)
        trial = _meet(problem, _linearise(problem, point.shocks + length * slide), steps=12)
        if trial is None or trial.shocks @ trial.shocks > statistic + 1e-9 * max(statistic, 1.0):
            length /= 4
            continue
        curvature = float(slide @ (slide - trial.slide) / (slide @ slide))
        length /= max(curvature, 0.25)
        point, slide = trial, trial.slide
    return point


def _linearise(problem: Problem, shocks: Array) -> _Point:
    free, factor = problem.free, problem.forecast_factor
    values = free.to_data(free.mean + factor @ shocks)
    path = np.append(values, 1.0)
    figures = problem.targets + problem.figure_factor @ shocks
    weights = problem.numerator - figures[:, None] * problem.denominator
    bases = problem.denominator @ path
    gradients = weights[:, :-1] * free.slopes(values)
    from_figures = bases[:, None] * problem.figure_factor
    spread = np.abs(gradients) @ problem.deviations
    spread += np.abs(bases) * problem.figure_deviations
    spread[spread == 0] = 1.0
    misses, from_model = weights @ path / spread, gradients @ factor / spread[:, None]
    newton = rows = from_model - from_figures / spread[:, None]
    if free.log:
        sizes = np.abs(weights) @ path
        # Steps follow the ratio itself, or they could close a gap by sending both terms to zero.
        newton = rows - (misses / bases)[:, None] * (problem.denominator[:, :-1] * values) @ factor
    else:
        terms = np.append(np.abs(free.mean) + np.abs(factor) @ np.abs(shocks), 1.0)
        sizes = np.abs(weights) @ terms + np.abs(problem.targets * bases)
    return _Point(shocks, misses, sizes / spread, bases, from_model, newton, *_orthogonalise(rows))


def _orthogonalise(rows: Array) -> tuple[Array, NDArray[np.bool_]]:
    """An orthonormal basis of the rows, and which of them the earlier ones do not imply."""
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
    return basis[:rank], kept
