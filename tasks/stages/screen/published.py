"""What a fault did to an account's published growth."""

from typing import NamedTuple

import numpy as np

from ....core.periods import NOUN, Frequency
from ....core.series import TimeSeries
from ....methods.screening.robust import Scaled, without_seasons


class Effect(NamedTuple):
    share: float
    text: str


NO_EFFECT = Effect(0.0, "")


def sharpest_move(estimates: TimeSeries, first: int, last: int, frequency: Frequency) -> Effect:
    """The move furthest from the usual one, between two periods of some frequency."""
    scaled = Scaled.of(estimates)
    moves = scaled.moves()
    span = moves.periods_in(first, frequency)[0], moves.periods_in(last, frequency)[1]
    surprises = moves.with_values(without_seasons(moves)).window(*span).trimmed()
    if not len(surprises):
        return NO_EFFECT
    at = int(np.abs(surprises.values).argmax())
    move = float(moves.values[surprises.start + at - moves.start])
    found, usual = scaled.share(move), scaled.share(move - surprises.values[at])
    of = "" if scaled.log else " of its mean size"
    text = (
        f"The estimate of {estimates.name} moves by {found:+.1%}{of} in {surprises.label(at)}, "
        f"where {usual:+.1%} is usual for that {NOUN[moves.frequency]}."
    )
    return Effect(abs(found - usual), text)
