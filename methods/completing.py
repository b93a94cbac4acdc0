"""Estimates of the figures that a table lacks, from other years and from its published totals.

A missing figure first keeps the share that its cell has in the years around it. Each year's missing
figures then move by generalised least squares until the totals hold (Stone, Champernowne and Meade
1942). A cell that is the only one missing under a total thereby gets what that total leaves.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..core.series import Array

Mask = NDArray[np.bool_]
# The yearly change in a share, as a part of it: the least assumed, and that without evidence.
_LEAST_CHANGE, _UNKNOWN_CHANGE = 0.02, 0.25
# The variance of a total, as a share of that of its missing cells. Totals may repeat each other.
_FIRM, _LOOSE = 1e-11, 1e-7
# Below this share of its first error, an estimate is what arithmetic left of a zero.
_DUST = 1e-6


class Guess(NamedTuple):
    """Figures, with a standard error for each that is an estimate and NaN for the others."""

    values: Array
    errors: Array


def interpolated(values: Array, reference: Array) -> Guess:
    """Its ratio to the reference is joined by straight lines, and held beyond the known years."""
    with np.errstate(all="ignore"):
        ratios = values / reference
    years, known = np.arange(len(values)), np.flatnonzero(np.isfinite(ratios))
    missing = np.isnan(values)
    if not len(known):
        return Guess(values, np.full(len(values), np.nan))
    guess = np.interp(years, known, ratios[known]) * reference
    size, change = np.abs(ratios[known]).mean(), _UNKNOWN_CHANGE
    if len(known) > 2 and size:
        steps = np.diff(ratios[known]) ** 2 / np.diff(known)
        change = max(float(np.sqrt(steps.mean()) / size), _LEAST_CHANGE)
    distance = np.abs(years[:, None] - known).min(axis=1)
    errors = change * size * np.abs(reference) * np.sqrt(distance)
    return Guess(np.where(missing, guess, values), np.where(missing, errors, np.nan))


class Totals(NamedTuple):
    """`sums` has the weight of each cell in each total, and `figures` a column for each year.

    A total that is not `firm` is given up where it would be missed by more than is `allowed`.
    """

    sums: sparse.csr_array
    figures: Array
    firm: Mask
    allowed: Array


def fitted_to_totals(guess: Guess, floors: Array, totals: Totals) -> tuple[Guess, Mask]:
    """The cells, and the totals that were given up, with a column for each year.

    An infinite error says that nothing is known of a cell. It stays so where no total has a figure.
    """
    values, errors = guess.values.copy(), guess.errors.copy()
    given_up = np.zeros(totals.figures.shape, dtype=bool)
    for year in np.flatnonzero(~np.isnan(errors).all(axis=0)):
        cells = np.flatnonzero(~np.isnan(errors[:, year]))
        gaps = totals.figures[:, year] - totals.sums @ values[:, year]
        weights = totals.sums[:, cells]
        rows = np.flatnonzero(~np.isnan(gaps) & (np.diff(weights.indptr) > 0))
        first = _with_sizes(errors[cells, year], weights[rows], gaps[rows])
        room = values[cells, year] - floors[cells, year]
        is_zero = (values[cells, year] == 0) & np.isfinite(errors[cells, year])
        while True:
            moves, left = _moves(first, room, weights[rows], gaps[rows], totals.firm[rows])
            # A cell of zeros takes no gap that could be the rounding in every total above it.
            seen = abs(weights[rows]).toarray() * np.abs(moves) > totals.allowed[rows, year, None]
            if (unmoved := is_zero & (first > 0) & ~seen.any(axis=0)).any():
                first[unmoved] = 0.0
                continue
            missed = np.abs(gaps[rows] - weights[rows] @ moves) > totals.allowed[rows, year]
            missed &= ~totals.firm[rows]
            if not missed.any():
                break
            given_up[rows[missed], year], rows = True, rows[~missed]
        found = values[cells, year] + moves
        found[np.isfinite(first) & (np.abs(found) < _DUST * first)] = 0.0
        left[left < _DUST**0.5 * np.where(np.isinf(first), 0.0, first)] = 0.0
        values[cells, year], errors[cells, year] = np.maximum(found, floors[cells, year]), left
    return Guess(values, errors), given_up


def _with_sizes(errors: Array, weights: sparse.csr_array, gaps: Array) -> Array:
    """An unknown cell's variance is the product of the two smallest gaps above it.

    A block of such cells is then filled in proportion to the gaps of its rows and columns.
    """
    errors, columns = errors.copy(), weights.tocsc()
    for cell in np.flatnonzero(np.isinf(errors)):
        above = np.abs(gaps[columns.indices[columns.indptr[cell] : columns.indptr[cell + 1]]])
        if len(smallest := np.sort(above)[:2]):
            errors[cell] = np.sqrt(smallest[0] * smallest[-1])
    return errors


def _moves(
    errors: Array, room: Array, weights: sparse.csr_array, gaps: Array, firm: Mask
) -> tuple[Array, Array]:
    """How far each cell moves, and the error that it has then. None falls by more than its room."""
    variances = np.where(np.isinf(errors), 0.0, errors**2)
    held = np.zeros(len(errors))
    while True:
        gains = sparse.csr_array(weights * variances)
        system = (gains @ weights.T).toarray()
        sizes = np.sqrt(np.where(system.diagonal() > 0, system.diagonal(), 1.0))
        system = system / sizes / sizes[:, None] + np.diag(np.where(firm, _FIRM, _LOOSE))
        scaled = gains.toarray() / sizes[:, None]
        solved = np.linalg.solve(system, scaled)
        moves = held + (gaps - weights @ held) / sizes @ solved
        below = (moves < -room) & (variances > 0)
        if not below.any():
            left = np.sqrt(np.maximum(variances - (scaled * solved).sum(axis=0), 0.0))
            return moves, np.where(np.isinf(errors), np.inf, left)
        held[below], variances[below] = -room[below], 0.0
