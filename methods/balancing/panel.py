"""The accounts of a system on one grid. A cell is one account in one period."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core.periods import CALENDAR_YEAR, Frequency, Year
from ...core.series import Array, TimeSeries

Mask: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Panel:
    """Each array has a row for each account. The cells are numbered account by account.

    Attributes:
        values: The estimates to start from, with 0 where `present` is false.
        free: The cells that may move.
        sizes: What the moves are in proportion to. Usually these are the values.
        reliability: An account with a higher one moves less.
        anchored: Whether annual figures hold an account's level.
        alterability: A factor on the variance of each cell's move.
    """

    names: tuple[str, ...]
    start: int
    frequency: Frequency
    values: Array
    present: Mask
    free: Mask
    sizes: Array
    reliability: Array
    anchored: Mask
    year: Year = CALENDAR_YEAR
    alterability: Array | float = 1.0

    @property
    def periods(self) -> int:
        return int(self.values.shape[1])

    def series(self, values: Array, name: str = "") -> TimeSeries:
        return TimeSeries(values, self.start, self.frequency, name, self.year)
