"""Soft rules, whose misses the criterion weighs against the moves that would avoid them.

Each such row gets one more unknown, its slack, which makes up for what the cells leave. The slack
is measured so that a miss of one standard deviation costs as much as a move of one per cent.
"""

import numpy as np
from scipy import sparse

from ...core.series import Array
from .algebra import scale_columns
from .constraints import WEIGHED, Constraints
from .criteria import Criterion
from .panel import Panel, Positions
from .projection import Projection
from .redundancy import Redundancy

_USUAL_MOVE = 0.01
# A smaller slack, beside the moves of its cells, would be lost in rounding.
_LEAST_SLACK = 1e-4


def with_slack(
    constraints: Constraints, criterion: Criterion, cells: Array, scales: Array
) -> tuple[sparse.csr_array, Positions]:
    """What a unit of each cell's z and of each slack adds to the rows, and the rows with a slack.

    A soft row with no cell to move is as it is, and gets none.
    """
    matrix, soft = scale_columns(constraints.matrix, scales), constraints.of_kind(*WEIGHED)
    lengths = np.sqrt(matrix[soft].power(2).sum(axis=1))
    soft, lengths = soft[lengths > 0], lengths[lengths > 0]
    if not len(soft):
        return matrix, soft
    weights = abs(matrix[soft])
    typical = weights @ np.abs(cells) / weights.sum(axis=1)
    usual = _USUAL_MOVE * np.where(typical > 0, typical, 1.0) ** (1 - criterion.power)
    deviations = np.sqrt(constraints.noise[soft].power(2).sum(axis=1))
    sizes = np.maximum(deviations / usual, _LEAST_SLACK * lengths)
    return _widened(matrix, soft, sizes), soft


def steady_gaps(
    panel: Panel,
    criterion: Criterion,
    constraints: Constraints,
    redundancy: Redundancy,
    scales: Array,
    start: Array,
    gaps: Array,
) -> Array:
    """The gaps, with each steady ratio aimed at a value that its periods can reach.

    Figures and identities may force a year's ratio to change. The periods cannot undo that, and
    would swing wildly if they tried, since their ratios differ a little. So the change that cannot
    be avoided is found first. The periods then aim at the smoothest path that has that change.
    """
    matrix, years = scale_columns(constraints.matrix, scales), constraints.of_kind("steady year")
    lengths = np.sqrt(matrix[years].power(2).sum(axis=1))
    years, lengths = years[lengths > 0], lengths[lengths > 0]
    wide = _widened(matrix, years, 10 * _LEAST_SLACK * lengths)
    start, gaps = np.append(start, np.zeros(len(years))), gaps.copy()
    for rows in (np.append(redundancy.kept, years), years):
        projection = Projection(wide, redundancy.totals, rows)
        moves = criterion.minimise(projection, panel, projection.nearest(start, gaps), 0 * start)
        reached = matrix @ moves[: len(scales)]
        gaps[years] = reached[years]
    steady = constraints.of_kind("steady")
    gaps[steady] = reached[steady]
    return gaps


def _widened(matrix: sparse.csr_array, rows: Positions, sizes: Array) -> sparse.csr_array:
    slack = sparse.csr_array((sizes, (rows, np.arange(len(rows)))), (matrix.shape[0], len(rows)))
    return sparse.hstack([matrix, slack], format="csr")
