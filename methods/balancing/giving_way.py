"""Making the targets of the equations agree, without which no cells can meet them.

Soft targets, such as forecasts, move first, by generalised least squares with their covariance.
A soft rule that the figures decide counts there as one more observation of them.
A gap that is left is spread as rounding over the figures, in proportion to their size.
"""

import numpy as np
from scipy import sparse

from ...core.series import Array
from .algebra import batches, normalise, scale_columns, scale_rows, shortest_solution
from .constraints import WEIGHED, YEARS, Constraints
from .inequalities import Limits, lift
from .panel import Mask, Positions
from .redundancy import Redundancy


def give_way(
    constraints: Constraints, redundancy: Redundancy, limits: Limits, cells: Array, movable: Mask
) -> tuple[Array, Array]:
    """How far each target moves because it is soft, and how far as rounding."""
    matrix, conditions = constraints.matrix, redundancy.conditions
    is_equation = constraints.lower == constraints.upper
    gaps = np.where(is_equation, constraints.lower - matrix @ cells, 0.0)
    # A figure with no cell to move is not met in any case.
    counted = np.ones(len(gaps))
    counted[np.setdiff1d(constraints.of_kind("figure"), redundancy.totals)] = 0.0
    noise, soft = scale_rows(constraints.noise, counted), np.zeros(len(gaps))
    if noise.nnz:
        totals, ruled = redundancy.totals, constraints.of_kind(*WEIGHED, *YEARS)
        if len(observed := ruled[is_equation[ruled]]):
            shares, decided = _through_figures(matrix[observed], matrix, totals, movable)
            decided &= abs(shares @ noise[totals]).sum(axis=1) > 0
            every = sparse.eye_array(len(gaps), format="csr")
            more = (every[observed] - shares @ every[totals]).tocsr()[np.flatnonzero(decided)]
            conditions = sparse.vstack([conditions, more], format="csr")
        tied = conditions @ noise
        soft = noise @ shortest_solution(tied, -(conditions @ gaps))
        if len(limits.rows):
            # A limit on a whole year is decided by the figures, so only they can meet it.
            shares, decided = _through_figures(limits.matrix, matrix, totals, movable)
            effects = shares @ noise[totals]
            chosen = np.flatnonzero(decided & (abs(effects).sum(axis=1) > 0))
            room = limits.room(cells) + shares @ (gaps + soft)[totals]
            step, _ = lift(
                (effects + noise[limits.rows]).tocsr()[chosen],
                room[chosen],
                0.1 * limits.sizes[chosen],
                lambda force: force - shortest_solution(tied, tied @ force),
            )
            soft += noise @ step
        soft[ruled] = 0.0
    figures = np.where(constraints.rounding > 0, constraints.lower + soft, 0.0)
    deviations = np.sqrt(np.abs(figures)) * constraints.rounding
    return soft, _as_rounding(redundancy, gaps + soft, abs(matrix) @ np.abs(cells), deviations)


def _through_figures(
    rows: sparse.csr_array, matrix: sparse.csr_array, totals: Positions, movable: Mask
) -> tuple[sparse.csr_array, Mask]:
    """The weight of each figure in some rows, and whether the figures alone decide each row."""
    unit, factors = normalise(scale_columns(matrix[totals], movable))
    shares = rows @ scale_rows(unit, factors).T
    rest = scale_columns((rows - shares @ matrix[totals]).tocsr(), movable)
    return shares, abs(rest).sum(axis=1) <= 1e-9 * abs(rows).sum(axis=1)


def _as_rounding(redundancy: Redundancy, gaps: Array, sizes: Array, deviations: Array) -> Array:
    groups, rounding = redundancy.groups, np.zeros(len(gaps))
    conditions = redundancy.conditions[: len(groups)]
    left = conditions @ gaps
    left[np.abs(left) <= 1e-13 * (abs(conditions) @ sizes)] = 0.0
    broken = np.flatnonzero(np.isin(groups, groups[left != 0]))
    if len(broken) and deviations.any():
        for batch in batches(groups[broken]):
            scaled = scale_columns(conditions[broken[batch]], deviations)
            rounding += deviations * shortest_solution(scaled, -left[broken[batch]])
    return rounding
