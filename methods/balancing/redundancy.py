"""The equations that the others already decide.

Given every annual total, an identity in three quarters settles the fourth. Crossing identities
repeat each other too, and one over fixed accounts leaves nothing to move. Each such row is dropped
from the solution, and becomes a condition that the targets must meet.

This depends on which cells can move and not on the data, so it is worked out with unit variances.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import connected_components

from ...core.series import Array
from .algebra import batches, normalise, pivoted_cholesky, scale_columns, scale_rows
from .constraints import JUDGEMENT, Constraints
from .panel import Mask, Panel, Positions
from .projection import Projection

# A row of unit length with less freedom than this is decided by those before it.
_IMPLIED = 1e-10


@dataclass(frozen=True, eq=False)
class Redundancy:
    """`totals` are the figures that have a cell to move, and `kept` the other independent rows.

    Each row of `conditions` weights the constraints into a sum that no move can change. Conditions
    in different `groups` share no figure. Those that involve judgement come last, in no group, and
    `implied` gives the row that each of them stands for.
    """

    totals: Positions
    kept: Positions
    conditions: sparse.csr_array
    groups: Positions
    implied: Positions


def find_redundancy(panel: Panel, constraints: Constraints, movable: Mask) -> Redundancy:
    matrix, totals = constraints.matrix, constraints.of_kind("figure")
    totals = totals[abs(matrix[totals]) @ movable.ravel() > 0]
    ties = constraints.of_kind("identity", "derived figure", "rule")
    ties = ties[constraints.lower[ties] == constraints.upper[ties]]
    # Accounts may be in different units, which their weights then undo.
    largest = abs(matrix[ties]).sum(axis=0).reshape(movable.shape).max(axis=1, keepdims=True)
    units = (movable / np.where(largest > 0, largest, 1.0)).ravel()
    unit, factors = normalise(scale_columns(matrix, units))
    factors[factors == 0] = 1.0
    sizes = abs(matrix[ties]) @ np.abs(panel.values.ravel())
    kept, conditions, groups = _among_ties(unit, totals, ties, sizes)
    judged = constraints.of_kind(*JUDGEMENT)
    judged = judged[np.argsort(constraints.is_soft[judged], kind="stable")]
    implied = judged[:0]
    if len(judged):
        changes = scale_columns((matrix + constraints.to_change)[judged], units)
        changes = scale_rows(changes, factors[judged])
        projection = Projection(unit, totals, kept)
        adds, more = _among_judgement(projection, judged, (unit[judged], changes))
        kept, implied = np.append(kept, judged[adds]), judged[~adds]
        conditions = sparse.vstack([conditions, *more], format="csr")
    return Redundancy(totals, kept, scale_columns(conditions, factors), groups, implied)


def _among_ties(
    unit: sparse.csr_array, totals: Positions, ties: Positions, sizes: Array
) -> tuple[Positions, sparse.csr_array, Positions]:
    """Rows that share no cell or total are tested apart, and most years have the same pattern."""
    if not len(ties):
        return ties, sparse.csr_array((0, unit.shape[0])), ties
    rows = unit[ties]
    shared = rows @ unit[totals].T
    products, through_totals = rows @ rows.T, shared @ shared.T
    labels = connected_components(abs(products) + abs(through_totals), directed=False)[1]
    gram, parts = (products - through_totals).tocsr(), batches(labels)
    known: dict[bytes, tuple[Mask, sparse.csr_array]] = {}
    found = []
    for part in parts:
        block = gram[part][:, part].sorted_indices()
        key = b"".join(array.tobytes() for array in (block.indptr, block.indices, block.data))
        if key not in known:
            known[key] = _dependence(block.toarray(), sizes[part])
        found.append(known[key])
    order = np.concatenate(parts)
    independent = np.concatenate([mask for mask, _ in found])
    weights = sparse.block_diag([conditions for _, conditions in found], format="csr")
    on_totals = weights @ shared[order]
    on_totals = on_totals.multiply(abs(on_totals) > 1e-8 * (abs(weights) @ abs(shared[order])))
    every = sparse.eye_array(unit.shape[0], format="csr")
    conditions = (weights @ every[ties[order]] - on_totals @ every[totals]).tocsr()
    groups = np.repeat(np.arange(len(parts)), [block.shape[0] for _, block in found])
    return np.sort(ties[order[independent]]), conditions, groups


def _dependence(gram: Array, sizes: Array) -> tuple[Mask, sparse.csr_array]:
    # Small identities are pivoted first. One that was left to follow from large ones would
    # inherit their rounding errors.
    priority = 30.0 ** -(np.argsort(np.argsort(sizes, kind="stable")) / len(sizes))
    gram *= priority
    gram *= priority[:, None]
    lower, order = pivoted_cholesky(gram, 1e-11)
    rank = lower.shape[1]
    conditions = np.zeros((len(gram) - rank, len(gram)))
    conditions[np.arange(len(conditions)), order[rank:]] = 1.0
    if 0 < rank < len(gram):
        multiples = solve_triangular(lower[:rank], lower[rank:].T, lower=True, trans="T")
        conditions[:, order[:rank]] = -multiples.T
    conditions[np.abs(conditions) < 1e-9] = 0.0
    kept = np.zeros(len(gram), dtype=bool)
    kept[order[:rank]] = True
    return kept, sparse.csr_array(conditions * priority)


def _among_judgement(
    projection: Projection, judged: Positions, versions: tuple[sparse.csr_array, ...]
) -> tuple[Mask, list[sparse.csr_array]]:
    """Which rows add something to those before them, and a condition for each of the others.

    A row adds nothing if it is implied in any of its `versions`. This is Gaussian elimination.
    """
    count = len(judged)
    tables = [np.hstack([projection.gram(rows), np.eye(count)]) for rows in versions]
    adds, conditions = np.ones(count, dtype=bool), []
    for row in range(count):
        for rows, table in zip(versions, tables, strict=True):
            if adds[row] and table[row, row] <= _IMPLIED:
                adds[row], shares = False, table[row, count:]
                weights = -projection.multipliers(shares @ rows)
                weights[judged] = shares
                weights[np.abs(weights) < 1e-9] = 0.0
                conditions.append(sparse.csr_array(weights[None]))
        if adds[row]:
            for table in tables:
                table[row + 1 :] -= np.outer(table[row + 1 :, row] / table[row, row], table[row])
    return adds, conditions
