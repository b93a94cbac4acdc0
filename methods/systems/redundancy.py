"""The identity rows that the other constraints already decide.

Given every annual total, an identity in three quarters settles the fourth. Crossing identities
repeat each other too, and one over fixed accounts leaves nothing to move. Each such row is dropped
from the solution, and becomes a condition that the annual figures must meet.

This depends on which cells can move and not on the data, so it is worked out with unit variances,
once for each pattern of a block.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from ...core.series import Array
from .algebra import normalise, pivoted_cholesky, scale_columns
from .panel import Benchmarks, Mask, Panel, Positions, Rows


@dataclass(frozen=True, eq=False)
class Redundancy:
    """Each row of `conditions` combines identity rows into a sum that no move can change unless
    it changes an annual figure. `blocks` gives the block of each."""

    kept: Mask
    conditions: sparse.csr_array
    blocks: Positions


def find_redundancy(panel: Panel, benchmarks: Benchmarks, rows: Rows, movable: Mask) -> Redundancy:
    if not len(rows.blocks):
        return Redundancy(np.zeros(0, dtype=bool), sparse.csr_array((0, 0)), rows.blocks)
    bound = (benchmarks.matrix.sum(axis=0) > 0).reshape(movable.shape)
    totals, _ = normalise(scale_columns(benchmarks.matrix, movable.ravel()))
    # Accounts may be in different units, which their weights then undo.
    largest = abs(rows.matrix).sum(axis=0).reshape(movable.shape).max(axis=1, keepdims=True)
    units = movable / np.where(largest > 0, largest, 1.0)
    identities, factors = normalise(scale_columns(rows.matrix, units.ravel()))
    sizes = abs(rows.matrix) @ np.abs(panel.values.ravel())
    known: dict[bytes, tuple[Mask, sparse.csr_array]] = {}
    blocks, starts = np.unique(rows.blocks, return_index=True)
    parts = []
    for block, first, end in zip(blocks, starts, [*starts[1:], len(factors)], strict=True):
        periods = slice(block * panel.block, (block + 1) * panel.block)
        key = b"".join(mask[:, periods].tobytes() for mask in (movable, bound, rows.active))
        if key not in known:
            own = slice(first, end)
            known[key] = _dependence(identities[own], totals, factors[own], sizes[own])
        parts.append(known[key])
    return Redundancy(
        np.concatenate([kept for kept, _ in parts]),
        sparse.block_diag([conditions for _, conditions in parts], format="csr"),
        np.repeat(blocks, [conditions.shape[0] for _, conditions in parts]),
    )


def _dependence(
    identities: sparse.csr_array, totals: sparse.csr_array, factors: Array, sizes: Array
) -> tuple[Mask, sparse.csr_array]:
    shared = identities @ totals.T
    gram = (identities @ identities.T - shared @ shared.T).toarray()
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
    return kept, sparse.csr_array(conditions * priority * np.where(factors > 0, factors, 1.0))
