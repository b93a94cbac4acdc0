"""What "as little as possible" means. Each method has a scale s, and moves y = x + s·z.

Raking minimises Σ z², with s = √|x|.

Multivariate proportional Denton (Di Fonzo and Marini 2011) minimises Σ (zₜ − zₜ₋₁)², with
s = |x|. It is solved by conjugate gradients inside the constraints. The annual totals pin down the
slow movements of z, so a few dozen steps reach rounding error whatever the size of the system.

A soft rule has a slack, which follows the cells in z. Both methods add the square of each slack.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.errors import ModelError
from ...core.periods import PER_YEAR
from ...core.series import Array
from .panel import Panel
from .projection import Projection

# How much of an adjustment outlasts a month, in an account with no annual figure.
_PERSISTENCE = 0.9


@dataclass(frozen=True)
class Criterion:
    """`power` turns the size of a value into its scale. With `additive_across_zero`, a series that
    changes sign has one size throughout, since a ratio to it means nothing.

    `minimise(projection, panel, start, force)` gives the z that minimises half the criterion less
    z times the force, among those that meet the equations as `start` does.
    """

    power: float
    additive_across_zero: bool
    fixes_totals: bool
    minimise: Callable[[Projection, Panel, Array, Array], Array]


def _rake(projection: Projection, panel: Panel, start: Array, force: Array) -> Array:
    free = np.ones(len(start))
    free[: panel.free.size] = panel.free.ravel()
    return start + projection.tangent(projection.tangent((force - start) * free))


def _denton(projection: Projection, panel: Panel, start: Array, force: Array) -> Array:
    linked = panel.present[:, 1:] & panel.present[:, :-1]
    # Scaling every account to zero would meet any identity at no cost in movement. So without an
    # annual figure to hold its level, an account's z is taken to be an AR(1) around zero.
    rho = _PERSISTENCE ** (12 / PER_YEAR[panel.frequency])
    pull = np.where(panel.anchored, 0.0, (1 - rho) ** 2 / rho)[:, None]

    def gradient(moves: Array) -> Array:
        grid = moves[: panel.free.size].reshape(panel.free.shape)
        changes = (grid[:, 1:] - grid[:, :-1]) * linked
        result = pull * grid
        result[:, 1:] += changes
        result[:, :-1] -= changes
        return np.append(result * panel.free, moves[panel.free.size :])

    moves, enough = start, 1e-26 * (start @ start) + 1e-30 * (force @ force)
    residual = projection.tangent(projection.tangent(gradient(moves) - force))
    direction, size = -residual, residual @ residual
    for _ in range(2000 + 50 * panel.periods):
        if size <= enough:
            return moves
        curvature = gradient(direction)
        length = size / (direction @ curvature)
        moves = moves + length * direction
        residual = projection.tangent(residual + length * curvature)
        size, previous = residual @ residual, size
        direction = size / previous * direction - residual
    raise ModelError(
        f"Denton's method did not converge on the system of {panel.names[0]!r}. Check for "
        "accounts that are nearly zero and must move far, or use method='raking'."
    )


CRITERIA = {
    "denton": Criterion(1.0, additive_across_zero=True, fixes_totals=False, minimise=_denton),
    "raking": Criterion(0.5, additive_across_zero=False, fixes_totals=True, minimise=_rake),
}
