"""Meeting constraints with the least move, as Statistics Canada's `tsbalancing` does.

Frozen cells take their values. The equations that others decide are set aside, and the targets are
made to agree. The criterion is then minimised within the equations, and then within the limits.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import ModelError
from ...core.series import Array, TimeSeries
from .algebra import scale_columns
from .constraints import JUDGEMENT, Constraints
from .criteria import Criterion
from .giving_way import give_way
from .inequalities import Limits, lift
from .panel import Mask, Panel
from .projection import Projection
from .redundancy import Redundancy, find_redundancy

# Beyond these shares of its terms, an equation and a limit are missed.
_EQUATION_MISSED, _LIMIT_MISSED = 1e-9, 1e-10
# Beyond this ratio between a frozen value and its new estimate, one of the two is near zero.
_LARGEST_RATIO = 2.0
_MOST_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Balanced:
    """The new `values`, and for each row the target that it ended with and the rounding in that.

    Figures and identities that nothing could bring to agree are `missed`. Whether those gaps are
    small enough to pass is for the caller to say.
    """

    values: Array
    targets: Array
    rounding: Array
    missed: Mask


def balance(panel: Panel, criterion: Criterion, constraints: Constraints) -> Balanced:
    """The values nearest to the panel's that meet the constraints.

    An override, a restriction or a limit that cannot be met raises a ConflictError.
    """
    matrix, frozen = constraints.matrix, constraints.of_kind("frozen")
    cells, free, held = panel.values.flatten(), panel.free.flatten(), matrix[frozen].indices
    cells[held], free[held] = constraints.lower[frozen], False
    given = replace(panel, free=free.reshape(panel.free.shape))
    scales = _scales(given, criterion, constraints, cells)
    # The gap at a frozen cell is its z. Denton's criterion lets that fade out, with no step.
    start = np.divide(cells - panel.values.ravel(), scales, out=0 * cells, where=scales > 0)
    scales *= free
    movable, limits = scales > 0, Limits.of(panel.values, constraints)
    redundancy = find_redundancy(panel, constraints, movable.reshape(panel.free.shape))
    soft, rounding = give_way(constraints, redundancy, limits, cells, movable)
    targets, sizes = constraints.lower + soft + rounding, abs(matrix) @ np.abs(cells)
    gaps = np.where(constraints.lower == constraints.upper, targets - matrix @ cells, 0.0)
    # The same periods summed in another order are no reason to move.
    gaps[np.abs(gaps) <= 1e-15 * sizes] = 0.0
    projection = Projection(scale_columns(matrix, scales), redundancy.totals, redundancy.kept)
    moves = criterion.minimise(projection, given, projection.nearest(start, gaps), 0 * cells)
    amounts = np.maximum(np.abs(cells), np.abs(cells + scales * moves))
    limits = Limits.of(amounts.reshape(panel.values.shape), constraints)
    step, blame = lift(
        scale_columns(limits.matrix, scales),
        limits.room(cells + scales * moves),
        limits.sizes,
        lambda force: projection.tangent(criterion.minimise(projection, given, 0 * cells, force)),
    )
    values = cells + scales * projection.nearest(moves + step, gaps)
    shortfalls = -limits.room(values) - _LIMIT_MISSED * limits.sizes
    if (shortfalls > 0).any():
        if not blame.any():
            blame[(shortfalls > 0).argmax()] = 1.0
        weights = -projection.multipliers(blame @ limits.matrix * scales)
        np.add.at(weights, limits.rows, blame * limits.signs)
        raise constraints.conflict(panel, weights)
    sizes = np.maximum(sizes, abs(matrix) @ np.abs(values))
    missed = np.abs(gaps - matrix @ (values - cells)) > _EQUATION_MISSED * sizes
    missed &= constraints.lower == constraints.upper
    _refuse_missed_judgement(panel, constraints, redundancy, missed)
    return Balanced(values.reshape(panel.values.shape), targets, rounding, missed)


def _refuse_missed_judgement(
    panel: Panel, constraints: Constraints, redundancy: Redundancy, missed: Mask
) -> None:
    firm = missed & ~constraints.is_soft
    for position, row in enumerate(redundancy.implied, len(redundancy.groups)):
        if firm[row]:
            raise constraints.conflict(panel, redundancy.conditions[[position]].toarray()[0])


def _scales(panel: Panel, criterion: Criterion, constraints: Constraints, cells: Array) -> Array:
    """How far each cell moves for a unit of z. The `cells` have their frozen values already.

    A zero in a series of one sign stays zero. An account moves by amounts, and not in proportion,
    if it changes sign or if one of its zeros must move.
    """
    sizes, free = np.abs(panel.sizes), panel.free
    typical = sizes.sum(axis=1) / panel.present.sum(axis=1)
    additive = (panel.sizes.min(axis=1) < 0) & (panel.sizes.max(axis=1) > 0)
    additive &= criterion.additive_across_zero

    rows = constraints.of_kind("figure")
    totals, figures = constraints.matrix[rows], constraints.lower[rows]
    needed = np.abs(figures - totals @ cells)
    only_zeros = (totals @ (sizes * free).ravel() == 0) & (totals @ (1.0 * free.ravel()) > 0)
    starved = np.flatnonzero(only_zeros & (needed > 1e-11 * np.abs(figures)))
    owners = totals.indices[totals.indptr[starved]] // panel.periods
    additive[owners] = True
    np.maximum.at(typical, owners, (needed / totals.sum(axis=1))[starved])

    judged = abs(constraints.matrix[constraints.of_kind(*JUDGEMENT)]).sum(axis=0) > 0
    stuck = (judged.reshape(free.shape) & free & (sizes == 0)).any(axis=1)
    typical[stuck & (typical == 0)] = 1.0

    old, new = cells.reshape(free.shape)[:, :-1], panel.values[:, :-1]
    alike = np.maximum(old**2, new**2) < _LARGEST_RATIO * old * new
    additive |= stuck | (free[:, 1:] & (old != new) & ~alike).any(axis=1)
    sizes[additive] = typical[additive, None]
    return np.asarray(sizes**criterion.power / np.sqrt(panel.reliability)[:, None]).ravel()


def converge(
    improve: Callable[[Mapping[str, TimeSeries]], dict[str, TimeSeries]],
    start: Mapping[str, TimeSeries],
    cause: str,
) -> dict[str, TimeSeries]:
    """Balance again and again, for constraints whose weights depend on the result."""
    last = start
    for _ in range(_MOST_ROUNDS):
        new = improve(last)
        if all(
            np.abs(series.values - last[name].values).max() <= 1e-12 * np.abs(series.values).max()
            for name, series in new.items()
        ):
            return new
        last = new
    raise ModelError(
        f"The estimates did not settle in {_MOST_ROUNDS} rounds, because of {cause}. Make those "
        "figures less extreme, or remove one of them."
    )
