"""Meeting constraints with the least move, as Statistics Canada's `tsbalancing` does.

Frozen cells take their values. The equations that others decide are set aside, and the targets are
made to agree. The criterion is then minimised within the equations, and then within the limits.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...core.errors import ModelError
from ...core.series import Array, TimeSeries
from .algebra import scale_rows
from .constraints import JUDGEMENT, WEIGHED, YEARS, Constraints
from .criteria import Criterion
from .giving_way import give_way
from .inequalities import Limits, lift
from .panel import Mask, Panel
from .projection import Projection
from .redundancy import Redundancy, find_redundancy
from .slack import steady_gaps, with_slack

# Beyond these shares of its terms, an equation and a limit are missed.
_EQUATION_MISSED, _LIMIT_MISSED = 1e-9, 1e-10
# Beyond this ratio between a frozen value and its new estimate, one of the two is near zero.
_LARGEST_RATIO = 2.0
_MOST_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Balanced:
    """The new `values`, and for each row the target that it ended with and the rounding in that.

    Figures, identities and rules that nothing could bring to agree are `missed`. Whether those gaps
    are small enough to pass is for the caller to say.
    """

    values: Array
    targets: Array
    rounding: Array
    missed: Mask
    constraints: Constraints
    conditions: sparse.csr_array

    def condition(self, row: int) -> Array | None:
        """The weights of the rows that decide a missed one, which show the conflict."""
        found = self.conditions[:, [row]].nonzero()[0]
        return self.conditions[found[:1]].toarray()[0] if len(found) else None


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
    values = _least_move(given, criterion, constraints, redundancy, cells, scales, start, gaps)
    sizes = np.maximum(sizes, abs(matrix) @ np.abs(values))
    missed = np.abs(gaps - matrix @ (values - cells)) > _EQUATION_MISSED * sizes
    missed &= constraints.lower == constraints.upper
    missed[constraints.of_kind(*WEIGHED, *YEARS)] = False
    _refuse_missed_judgement(panel, constraints, redundancy, missed)
    values = values.reshape(panel.values.shape)
    return Balanced(values, targets, rounding, missed, constraints, redundancy.conditions)


def _least_move(
    panel: Panel,
    criterion: Criterion,
    constraints: Constraints,
    redundancy: Redundancy,
    cells: Array,
    scales: Array,
    start: Array,
    gaps: Array,
) -> Array:
    """The cells once the equations have closed their `gaps`, within the limits."""
    matrix, soft = with_slack(constraints, criterion, cells, scales)
    if len(constraints.of_kind("steady")):
        gaps = steady_gaps(panel, criterion, constraints, redundancy, scales, start, gaps)
    start, nothing = np.append(start, np.zeros(len(soft))), np.zeros(matrix.shape[1])
    kept = np.append(redundancy.kept, soft[constraints.lower[soft] == constraints.upper[soft]])
    projection = Projection(matrix, redundancy.totals, kept)
    moves = criterion.minimise(projection, panel, projection.nearest(start, gaps), nothing)
    values = cells + scales * moves[: len(cells)]
    amounts = np.maximum(np.abs(cells), np.abs(values)).reshape(panel.values.shape)
    limits = Limits.of(amounts, constraints, years=False)
    step, blame = lift(
        scale_rows(matrix[limits.rows], limits.signs),
        limits.room(values),
        limits.sizes,
        lambda force: projection.tangent(criterion.minimise(projection, panel, nothing, force)),
    )
    values = cells + scales * projection.nearest(moves + step, gaps)[: len(cells)]
    shortfalls = -limits.room(values) - _LIMIT_MISSED * limits.sizes
    shortfalls[np.isin(limits.rows, constraints.of_kind(*WEIGHED))] = 0.0
    if (shortfalls > 0).any():
        if not blame.any():
            blame[(shortfalls > 0).argmax()] = 1.0
        weights = -projection.multipliers((blame * limits.signs) @ matrix[limits.rows])
        np.add.at(weights, limits.rows, blame * limits.signs)
        raise constraints.conflict(panel, weights)
    return np.asarray(values)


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
    if criterion.additive_across_zero and len(rows := constraints.of_kind("rule")):
        ruled = constraints.matrix[rows]
        reached, slack = ruled @ cells, 1e-11 * (abs(ruled) @ np.abs(cells))
        beyond = np.maximum(constraints.lower[rows] - reached, reached - constraints.upper[rows])
        only_zeros = abs(ruled) @ (sizes * free).ravel() == 0
        judged |= abs(ruled[np.flatnonzero(only_zeros & (beyond > slack))]).sum(axis=0) > 0
    stuck = (judged.reshape(free.shape) & free & (sizes == 0)).any(axis=1)
    typical[stuck & (typical == 0)] = 1.0

    old, new = cells.reshape(free.shape)[:, :-1], panel.values[:, :-1]
    alike = np.maximum(old**2, new**2) < _LARGEST_RATIO * old * new
    additive |= stuck | (free[:, 1:] & (old != new) & ~alike).any(axis=1)
    sizes[additive] = typical[additive, None]
    scales = sizes**criterion.power / np.sqrt(panel.reliability)[:, None]
    return np.asarray(scales * np.sqrt(panel.alterability)).ravel()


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
