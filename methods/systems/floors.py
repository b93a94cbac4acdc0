"""Keeping accounts at zero or above, at the least cost in the criterion.

The free optimum is pushed by a force on each value that would be negative. The forces solve a
least-distance problem (Lawson and Hanson 1974), which also shows when none will do. Values that
the push turns negative join the others, and the forces are found again.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.errors import InputError
from ...core.periods import conversion_weights, label
from ...core.series import Array
from .algebra import normalise, pivoted_cholesky
from .equations import Equations
from .inputs import conversion_of
from .panel import Mask, Panel, Positions, identity_rows
from .settings import Settings

# A value may end below zero by this share of its terms' size. Without that room, a year that must
# be zero throughout would be possible or not by the luck of rounding.
_SLACK = 1e-13
# Further below zero than this share, a value is not rounding.
_MISSED = 1e-10


@dataclass(frozen=True, eq=False)
class Floors:
    """Each row of `matrix`, times the cells, is one open period of an account that must not be
    negative. `years` sums those rows over each block, as the account's figures do."""

    matrix: sparse.csr_array
    years: sparse.csr_array
    sizes: Array
    names: tuple[str, ...]
    accounts: Positions
    periods: Positions

    @classmethod
    def of(cls, panel: Panel, equations: Equations, frozen: Mask, settings: Settings) -> "Floors":
        every = (*panel.names, *equations.derived)
        chosen = [at for at, name in enumerate(every) if name in settings.non_negative]
        own = sparse.eye_array(len(panel.names))
        weights = sparse.vstack([own, equations.formulas], format="csr")[chosen]
        names = tuple(every[at] for at in chosen)
        rows = identity_rows(panel, weights, frozen)
        periods, accounts = np.nonzero(rows.active.T)
        patterns = np.array(
            [conversion_weights(conversion_of(settings.conversion, n), panel.block) for n in names]
        )
        years = sparse.csr_array(
            (
                patterns[accounts, periods % panel.block],
                (rows.blocks * len(names) + accounts, np.arange(len(periods))),
            ),
            shape=(panel.periods // panel.block * len(names), len(periods)),
        )
        sizes = abs(weights) @ np.abs(panel.values).max(axis=1)
        return cls(rows.matrix, years, sizes[accounts], names, accounts, periods)

    def check(self, panel: Panel, values: Array) -> None:
        levels = self.matrix @ values.ravel()
        missed = np.flatnonzero(levels < -_MISSED * self.sizes)
        if len(missed):
            row = missed[levels[missed].argmin()]
            raise InputError(
                f"The account {self.names[self.accounts[row]]!r} is non_negative, but its "
                f"identities take it to {levels[row]:.6g} in "
                f"{label(panel.start + int(self.periods[row]), panel.frequency)}, and no move that "
                "keeps the annual figures, open years included, avoids a negative value. Free a "
                "fixed account, correct the figures, or set non_negative = false."
            )


def lift(
    rows: sparse.csr_array, levels: Array, sizes: Array, respond: Callable[[Array], Array]
) -> Array:
    """The cheapest step that keeps `levels + rows @ step` at zero or above.

    `respond` gives the move that a force causes. Where no step will do, it is the last one that
    served some of the rows.
    """
    unit, factors = normalise(rows)
    needed = -(levels + _SLACK * sizes) * factors
    step, held, gram = np.zeros(rows.shape[1]), np.empty(0, dtype=np.intp), np.empty((0, 0))
    while len(new := np.setdiff1d(np.flatnonzero(unit @ step < needed), held)):
        held = np.concatenate([held, new])
        pushed = unit[held]
        added = np.array([pushed @ respond(unit[[row]].toarray()[0]) for row in new])
        gram = np.vstack([np.hstack([gram, added[:, : len(gram)].T]), added])
        forces = _forces(gram, needed[held])
        if forces is None:
            break
        step = respond(pushed.T @ forces)
        # Large forces lose digits, which solving again for the remainder wins back.
        at = np.flatnonzero(forces)
        rest = np.linalg.lstsq(gram[np.ix_(at, at)], needed[held[at]] - pushed[at] @ step)[0]
        step += respond(pushed[at].T @ rest)
    return step


def _forces(gram: Array, needed: Array) -> Array | None:
    """The f ≥ 0 of least f′Gf with Gf ≥ `needed`, if there is one."""
    from scipy.optimize import nnls

    # A value that the constraints decide responds to no force.
    factors = np.where(gram.diagonal() > 1e-14, gram.diagonal(), np.inf) ** -0.5
    needed = needed * factors
    largest = needed.max()
    if largest <= 0:
        return np.zeros(len(needed))
    lower, order = pivoted_cholesky(gram * factors * factors[:, None], 1e-11)
    system = np.vstack([lower[np.argsort(order)].T, needed / largest])
    weights, distance = nnls(system, np.eye(len(system))[-1], maxiter=50 * len(needed))
    return None if distance < 1e-6 else np.asarray(weights * factors * largest / distance**2)
