"""The errors of a price, which is a value over a volume.

If one of the two is estimated from the other and a price, it has all of the other's error, and that
error cancels in their ratio. The correlation of the two is then the smaller of their relative
margins over the larger.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.series import Array, TimeSeries
from .systems import Uncertain, stacked


class Part(NamedTuple):
    """A term of a value and of its volume. The two are independent unless they are `tied`."""

    weight: float
    value: Uncertain
    volume: Uncertain
    tied: bool


def price_margins(parts: Sequence[Part], span: TimeSeries) -> Array:
    """For the price of a sum: the margins of its log, and of the change in that, as two rows."""
    weights = np.array([[part.weight] for part in parts])
    tied = np.array([[part.tied] for part in parts])
    with np.errstate(divide="ignore", invalid="ignore"):
        value, of_values = _relative([part.value for part in parts], weights, span)
        volume, of_volumes = _relative([part.volume for part in parts], weights, span)
        correlations = np.nan_to_num(tied * np.minimum(value, volume) / np.maximum(value, volume))
        above, below = np.nan_to_num(value * of_values), np.nan_to_num(volume * of_volumes)
    squares = above**2 + below**2 - 2 * correlations * above * below
    return np.asarray(np.sqrt(np.maximum(squares.sum(axis=1), 0.0)))


def _relative(terms: Sequence[Uncertain], weights: Array, span: TimeSeries) -> tuple[Array, Array]:
    """The margins of each term's level and growth as shares of it, and its share of the sum."""
    values, margins = stacked(terms, span.start, span.end)
    moves = margins.growth * np.roll(values, 1, axis=1) / 100
    shares = weights * values / np.nansum(weights * values, axis=0)
    return np.abs([margins.level, moves] / values), shares
