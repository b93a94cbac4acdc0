"""Sparse linear algebra for constraints that repeat each other."""

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve
from scipy.linalg.lapack import dpstrf

from ...core.series import Array
from .panel import Mask, Positions

# Groups are independent, so this only trades the size of a dense factor against the calls made.
_ROWS_AT_ONCE = 200


def batches(groups: Positions) -> list[Positions]:
    """The positions of the members of each group, with small groups taken together."""
    order = np.argsort(groups, kind="stable")
    numbers = np.searchsorted(groups[order], groups[order]) // _ROWS_AT_ONCE
    return np.split(order, np.flatnonzero(np.diff(numbers)) + 1)


def scale_columns(matrix: sparse.csr_array, factors: Array | Mask) -> sparse.csr_array:
    data = matrix.data * factors[matrix.indices]
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape, copy=True)


def scale_rows(matrix: sparse.csr_array, factors: Array) -> sparse.csr_array:
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape, copy=True)


def normalise(matrix: sparse.csr_array) -> tuple[sparse.csr_array, Array]:
    """The rows at unit length, and the factor applied to each, which is 0 for an empty row."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    lengths = np.sqrt(np.bincount(rows, matrix.data**2, matrix.shape[0]))
    factors = 1 / np.where(lengths > 0, lengths, np.inf)
    return scale_rows(matrix, factors), factors


def pivoted_cholesky(gram: Array, tolerance: float) -> tuple[Array, Positions]:
    """L, with a column for each independent row, and the `order` in which L L′ gives `gram`."""
    if gram.diagonal().max(initial=0.0) <= tolerance:
        return np.zeros((len(gram), 0)), np.arange(len(gram))
    lower, order, rank, _ = dpstrf(gram, tol=tolerance, lower=1)
    return np.tril(lower[:, :rank]), order - 1


def shortest_solution(matrix: sparse.csr_array, targets: Array) -> Array:
    """The shortest vector that meets as many independent rows as there are."""
    unit, factors = normalise(matrix)
    used = np.flatnonzero(factors)
    lower, order = pivoted_cholesky((unit[used] @ unit[used].T).toarray(), 1e-13)
    rank = lower.shape[1]
    kept = used[order[:rank]]
    unit, wanted = unit[kept], (targets * factors)[kept]
    solution = np.zeros(matrix.shape[1])
    # The normal equations lose digits, which solving again for the remainder wins back.
    for _ in range(3 if rank else 0):
        solution += unit.T @ cho_solve((lower[:rank], True), wanted - unit @ solution)
    return solution
