"""The optimum of a method's criterion among series without a negative value.

The unconstrained optimum is moved by the cheapest z that keeps the benchmarks and y ≥ 0. Block
principal pivoting (Júdice and Pires 1994) finds the periods that rest at zero: pin those that are
negative, release those that would rise, and repeat. Each round is one banded solve.
"""

from dataclasses import replace

import numpy as np

from ...core.errors import ModelError
from ...core.series import Array
from .distribution import Criterion, Distributor
from .problem import Benchmarks, Mask

_ROUNDING = 1e-12


def non_negative_optimum(optimum: Array, criterion: Criterion, benchmarks: Benchmarks) -> Array:
    """No binding benchmark may be negative."""
    length = len(optimum)
    scale = np.ones(length) if criterion.scale is None else np.abs(criterion.scale)
    floor = np.divide(-optimum, scale, out=np.zeros(length), where=scale > 0)
    # A total of zero leaves its periods no choice, and its constraint would then be redundant.
    empty = benchmarks.values == 0
    if criterion.slack is not None:
        empty &= criterion.slack == 0
        criterion = replace(criterion, slack=criterion.slack[~empty])
    settled = np.zeros(length, dtype=bool)
    settled[benchmarks.windows[empty]] = True
    movable = ~settled & (scale > 0)
    z, pinned = _pivot(
        replace(criterion, scale=scale), benchmarks.select(~empty), floor, settled, movable
    )
    return np.where(pinned, 0.0, np.maximum(optimum + scale * z, 0.0))


def _pivot(
    criterion: Criterion, benchmarks: Benchmarks, floor: Array, pinned: Mask, movable: Mask
) -> tuple[Array, Mask]:
    """The best z ≥ floor, and where it rests on the floor."""
    gaps = np.zeros(len(benchmarks))
    seen: set[int] = set()
    fewest, cautious = len(floor) + 1, False
    for _ in range(100 + 20 * len(floor)):
        system = Distributor(criterion, benchmarks, len(floor), pinned)
        z, pressure = system.adjustments_and_pressure(gaps, floor)
        rounding = _ROUNDING * np.abs(z).max()
        wrong = movable & np.where(pinned, pressure < -rounding, z < floor - rounding)
        count = int(wrong.sum())
        if not count:
            return z, pinned
        # Exchanging whole blocks can cycle. Exchanging only the first wrong period cannot.
        state = hash(pinned.tobytes())
        cautious = count >= fewest and (cautious or state in seen)
        fewest = min(fewest, count)
        seen.add(state)
        if cautious:
            wrong[wrong.argmax() + 1 :] = False
        pinned = pinned ^ wrong
    raise ModelError(
        "The search for the best non-negative estimate did not settle. Take first differences, "
        "or leave non_negative out."
    )
