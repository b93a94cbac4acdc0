"""Rounding for print: each figure by itself, or all together so that they add up.

Controlled rounding (Cox and Ernst, 1982) takes each figure to the whole unit just below or above
it, so that every sum holds and the total distance is least. That can always be done in a table of
two dimensions. Where more sums forbid it, figures move further, by as little as they can.
"""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np

from ..core.series import Array

Cell = TypeVar("Cell", bound=Hashable)
# In printed units. A sum that the unrounded figures miss by more is not one of rounding.
_MISSED = 0.05
_WHOLE, _SENIOR = 1e-7, 100.0


def rounded(values: Array, decimals: int) -> Array:
    """Half away from zero, as by hand, where a half is one to within the arithmetic's error."""
    scaled = np.abs(values) * 10.0**decimals
    nudge = np.minimum(scaled * 1e-14, 1e-3)
    whole = np.where(
        scaled < 2**52, np.floor(scaled + 0.5 + nudge) / 10.0**decimals, np.abs(values)
    )
    return np.asarray(np.copysign(whole, values) + 0.0)


def can_keep(values: Mapping[Cell, float], rule: Mapping[Cell, float], decimals: int) -> bool:
    """Whether a weighted sum is zero before rounding, and can be so in whole units."""
    terms = np.array([weight * values.get(cell, np.nan) for cell, weight in rule.items()])
    terms *= 10.0**decimals
    whole = all(weight == round(weight) for weight in rule.values())
    return whole and bool(abs(terms.sum()) <= _MISSED and np.abs(terms).max() < 2**44)


def rounded_together(
    values: Mapping[Cell, float],
    sums: Iterable[Mapping[Cell, float]],
    decimals: int,
    senior: Collection[Cell] = (),
    fixed: Collection[Cell] = (),
) -> dict[Cell, float] | None:
    """The figures, rounded so that each of the weighted `sums` is zero; None if they cannot be.

    `senior` cells keep their ordinary rounding in preference to others, and `fixed` ones always.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array, hstack

    position, rules, unit = {cell: at for at, cell in enumerate(values)}, list(sums), 10.0**decimals
    exact = np.array(list(values.values()))
    nearest = np.rint(rounded(exact, decimals) * unit)
    terms = [(w, row, position[cell]) for row, rule in enumerate(rules) for cell, w in rule.items()]
    weights, rows, columns = np.array(terms).reshape(-1, 3).T
    places = rows.astype(int), columns.astype(int)
    matrix = coo_array((weights, places), shape=(len(rules), len(exact))).tocsr()
    if not (gaps := matrix @ nearest).any():
        return dict(zip(values, rounded(exact, decimals).tolist(), strict=True))
    rest = exact * unit - nearest
    free = np.array([cell not in fixed for cell in values])
    cost = np.array([_SENIOR if cell in senior else 1.0 for cell in values])
    # A cell may cross to its other neighbour. Only if that is not enough may any go further.
    costs = np.concatenate([cost * (1.001 - 2 * np.abs(rest)), *[cost * _SENIOR**2] * 2])
    moves = hstack([matrix.multiply(np.sign(rest)), matrix, -matrix])
    for further in (0.0, np.inf):
        limits = [free & (np.abs(rest) > _WHOLE), *[np.where(free, further, 0.0)] * 2]
        result = milp(
            costs,
            integrality=np.ones(len(costs)),
            bounds=Bounds(0, np.concatenate(limits)),
            constraints=LinearConstraint(moves, -gaps, -gaps),
            options={"node_limit": 10_000},
        )
        if result.x is not None:
            crossed, up, down = np.rint(result.x).reshape(3, -1)
            found = nearest + np.sign(rest) * crossed + up - down
            if not (matrix @ found).any():
                return dict(zip(values, (found / unit + 0.0).tolist(), strict=True))
    return None
