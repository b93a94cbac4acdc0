"""Keeping sums of cells within their limits, at the least cost in the criterion.

The free optimum is pushed by a force on each sum that would pass its limit. The forces solve a
least-distance problem (Lawson and Hanson 1974), which also shows when none will do. Sums that the
push takes past their limits join the others, and the forces are found again.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.series import Array
from .algebra import normalise, pivoted_cholesky, scale_rows
from .constraints import YEARS, Constraints
from .panel import Positions

# A sum may pass its limit by this share of its terms' size. Without that room, a year that must
# be zero throughout would be possible or not by the luck of rounding.
_SLACK = 1e-13


@dataclass(frozen=True, eq=False)
class Limits:
    """The inequalities among some constraints' `rows`, each as `matrix @ cells >= least`."""

    rows: Positions
    signs: Array
    matrix: sparse.csr_array
    least: Array
    sizes: Array

    @classmethod
    def of(cls, values: Array, constraints: Constraints, years: bool = True) -> "Limits":
        lower, upper = constraints.lower, constraints.upper
        wanted = lower < upper
        wanted[constraints.of_kind(*YEARS)] &= years
        below, above = (np.flatnonzero(wanted & np.isfinite(end)) for end in (lower, upper))
        rows, signs = np.append(below, above), np.repeat([1.0, -1.0], [len(below), len(above)])
        matrix = scale_rows(constraints.matrix[rows], signs)
        sizes = abs(matrix) @ np.abs(values).max(axis=1).repeat(values.shape[1])
        return cls(rows, signs, matrix, np.append(lower[below], -upper[above]), sizes)

    def room(self, cells: Array) -> Array:
        return np.asarray(self.matrix @ cells - self.least)


def lift(
    rows: sparse.csr_array, room: Array, sizes: Array, respond: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The cheapest step that keeps `room + rows @ step` at zero or above.

    `respond` gives the move that a force causes. Where no step will do, the step is the last that
    served some rows, and the second result weights the rows that contradict each other.
    """
    unit, factors = normalise(rows)
    needed, blame = -(room + _SLACK * sizes) * factors, np.zeros(len(room))
    step, held, gram = np.zeros(rows.shape[1]), np.empty(0, dtype=np.intp), np.empty((0, 0))
    while len(new := np.setdiff1d(np.flatnonzero(unit @ step < needed), held)):
        held = np.concatenate([held, new])
        pushed = unit[held]
        added = np.array([pushed @ respond(unit[[row]].toarray()[0]) for row in new])
        gram = np.vstack([np.hstack([gram, added[:, : len(gram)].T]), added])
        forces, feasible = _forces(gram, needed[held])
        if not feasible:
            blame[held] = forces * factors[held]
            break
        step = respond(pushed.T @ forces)
        # Large forces lose digits, which solving again for the remainder wins back.
        at = np.flatnonzero(forces)
        rest = np.linalg.lstsq(gram[np.ix_(at, at)], needed[held[at]] - pushed[at] @ step)[0]
        step += respond(pushed[at].T @ rest)
    return step, blame


def _forces(gram: Array, needed: Array) -> tuple[Array, bool]:
    """The f ≥ 0 of least f′Gf with Gf ≥ `needed`, or else an f which shows that there is none."""
    from scipy.optimize import nnls

    # A value that the equations decide responds to no force.
    factors = np.where(gram.diagonal() > 1e-14, gram.diagonal(), np.inf) ** -0.5
    needed = needed * factors
    largest = needed.max()
    if largest <= 0:
        return np.zeros(len(needed)), True
    lower, order = pivoted_cholesky(gram * factors * factors[:, None], 1e-11)
    system = np.vstack([lower[np.argsort(order)].T, needed / largest])
    weights, distance = nnls(system, np.eye(len(system))[-1], maxiter=50 * len(needed))
    if distance < 1e-6:
        return weights * factors, False
    return weights * factors * largest / distance**2, True
