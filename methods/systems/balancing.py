"""Making the annual figures add up, without which no quarters can.

Soft figures, such as forecasts, move first, by generalised least squares with their covariance.
What is left is a gap in the hard figures. It is spread over them in proportion to their size, and
must be no more than rounding.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...core.errors import InputError
from ...core.periods import PER_YEAR, conversion_weights
from ...core.series import Array, TimeSeries
from ..forecasting.factors import covariance_factor
from .algebra import normalise, scale_columns, scale_rows, shortest_solution
from .equations import Equations
from .floors import Floors, lift
from .gaps import Gap, find_gaps
from .panel import Benchmarks, Mask, Panel, Rows
from .redundancy import Redundancy

# Blocks are independent, so this only trades the size of a dense factor against the calls made.
_CONDITIONS_AT_ONCE = 200
# Exact growth must hold on the published figure before it, so that figure takes up rounding only
# where no other can: with the square of this share of its usual weight.
_SPARED = 1e-4


@dataclass(frozen=True, eq=False)
class Balance:
    """The figures to keep, and the `rounding` in them as a move of the cells."""

    values: Array
    rounding: Array


def balance(
    panel: Panel,
    benchmarks: Benchmarks,
    rows: Rows,
    redundancy: Redundancy,
    movable: Mask,
    covariances: Mapping[str, ArrayLike],
    floors: Floors | None,
) -> Balance:
    unit, factors = normalise(scale_columns(benchmarks.matrix, movable.ravel()))
    spread = scale_rows(unit, factors).T.tocsr()
    cells = panel.values.ravel()
    cells = cells + spread @ (benchmarks.values - benchmarks.matrix @ cells)
    conditions = redundancy.conditions
    effects = conditions @ (rows.matrix @ spread)
    uncancelled = abs(conditions) @ (abs(rows.matrix) @ spread)
    effects = effects.multiply(abs(effects) > 1e-8 * uncancelled).tocsr()
    noise = 1e-13 * (abs(conditions) @ (abs(rows.matrix) @ np.abs(cells)))

    def gaps(moves: Array) -> Array:
        return np.asarray(conditions @ (rows.matrix @ (cells + spread @ moves)))

    soft, rounding = np.zeros(len(factors)), np.zeros(len(factors))
    bases = np.zeros(len(factors), dtype=bool)
    if covariances:
        factor, bases = _soft_factor(panel, benchmarks, covariances, factors > 0)
        soft = factor @ shortest_solution(effects @ factor, -gaps(soft))
        if floors is not None:
            years, sizes = _decided_years(floors, benchmarks, spread, movable)
            levels, tied = years @ (cells + spread @ soft), effects @ factor
            soft += factor @ lift(
                years @ spread @ factor,
                levels,
                0.1 * sizes,
                lambda force: force - shortest_solution(tied, tied @ force),
            )
    left = gaps(soft)
    deviations = np.sqrt(np.abs(benchmarks.values + soft)) * np.where(bases, _SPARED, 1.0)
    blocks = redundancy.blocks
    broken = np.flatnonzero(np.isin(blocks, blocks[np.abs(left) > noise]))
    batches = np.searchsorted(blocks[broken], blocks[broken]) // _CONDITIONS_AT_ONCE
    for batch in np.unique(batches):
        chosen = broken[batches == batch]
        scaled = scale_columns(effects[chosen], deviations)
        rounding += deviations * shortest_solution(scaled, -left[chosen])
    moved = np.asarray(spread @ rounding).reshape(panel.values.shape)
    return Balance(benchmarks.values + soft + rounding, moved)


def rounding_gaps(
    panel: Panel, equations: Equations, benchmarks: Benchmarks, balanced: Balance, active: Mask
) -> list[Gap]:
    """The gap that each identity had before rounding was taken up, in the units of its figures."""
    if not balanced.rounding.any():
        return []
    weights, gaps = equations.weights, []
    closed = (weights @ balanced.rounding) * active
    moved = np.asarray(balanced.rounding.any(axis=1))
    for row in np.flatnonzero(closed.any(axis=1)):
        entries = slice(weights.indptr[row], weights.indptr[row + 1])
        members = weights.indices[entries]
        longest = min(
            members[moved[members]], key=lambda at: benchmarks.given[panel.names[at]].per_year
        )
        frequency = benchmarks.given[panel.names[longest]].frequency
        size = PER_YEAR[panel.frequency] // PER_YEAR[frequency]
        pattern = conversion_weights(panel.conversions[longest], size)
        terms = np.abs(weights.data[entries, None] * panel.values[members])
        sizes = (terms.reshape(len(members), -1, size) @ pattern).max(axis=0)
        misses = TimeSeries(
            -closed[row].reshape(-1, size) @ pattern, panel.start // size, frequency
        )
        gaps += find_gaps(equations.identities[row], misses, sizes, taken_up=True)
    return gaps


def _decided_years(
    floors: Floors, benchmarks: Benchmarks, spread: sparse.csr_array, movable: Mask
) -> tuple[sparse.csr_array, Array]:
    """The years that must not be negative and that the figures decide, with their sizes."""
    years = floors.years @ floors.matrix
    rest = scale_columns((years - years @ spread @ benchmarks.matrix).tocsr(), movable.ravel())
    decided = np.flatnonzero(abs(rest).sum(axis=1) <= 1e-9 * abs(years).sum(axis=1))
    return years[decided], (floors.years @ floors.sizes)[decided]


def _soft_factor(
    panel: Panel, benchmarks: Benchmarks, covariances: Mapping[str, ArrayLike], movable: Mask
) -> tuple[sparse.csr_array, Mask]:
    """F, with F F′ the covariance of all the figures; and those that come before exact ones."""
    bases = np.zeros(len(movable), dtype=bool)
    parts, rows = [np.zeros((0, 0))], [np.empty(0, dtype=np.intp)]
    for account, name in enumerate(panel.names):
        if name not in covariances:
            continue
        count = len(benchmarks.given.get(name, ()))
        factor = _checked_factor(name, covariances[name], count)
        own = np.arange(*np.searchsorted(benchmarks.accounts, [account, account + 1]))
        steps = benchmarks.places[own] - (count - len(factor))
        soft = (steps >= 0) & movable[own]
        bases[own[steps == -1]] = factor.shape[1] < len(factor)
        parts.append(factor[steps[soft]])
        rows.append(own[soft])
    stacked = sparse.block_diag([sparse.coo_array(part) for part in parts], format="coo")
    whole = sparse.csr_array(
        (stacked.data, (np.concatenate(rows)[stacked.row], stacked.col)),
        shape=(len(movable), stacked.shape[1]),
    )
    return whole, bases


def _checked_factor(name: str, given: ArrayLike, count: int) -> Array:
    problem = InputError(
        f"`annual_covariance` for {name!r} must be the variances, or the covariance matrix, of "
        f"the last of its {count} annual figures."
    )
    try:
        covariance = np.atleast_1d(np.asarray(given, dtype=np.float64))
    except (TypeError, ValueError):
        raise problem from None
    if covariance.ndim == 1:
        covariance = np.diag(covariance)
    size = len(covariance)
    if covariance.shape != (size, size) or size > count or not np.isfinite(covariance).all():
        raise problem
    factor = covariance_factor(covariance, 1e-11)
    if factor is None:
        raise problem
    return factor
