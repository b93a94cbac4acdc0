"""A column of powers of ten that changes within a series, as `unit_mult` may in any long table."""

import re

import numpy as np

from ....core.series import Array
from ...cells.grid import Indices
from ...cells.numbers import scaled
from ...cells.words import squeezed
from ...log import Log, Place
from .table import Key

_TITLE = re.compile(r"unitmult(?:iplier)?|powercode(?:code)?|scalar(?:id|factor)|magni?tude")
_POWER = re.compile(r"([+-]?(?:\d|1[0-5]))(?:\.0|: .*)?", re.ASCII)


def is_multiplier(title: str) -> bool:
    return _TITLE.fullmatch(squeezed(title.partition(":")[0])) is not None


def powers_of(key: Key) -> Indices | None:
    """The power of ten of each row, if the key gives one for all."""
    found = [match[1] for match in map(_POWER.fullmatch, key.texts) if match]
    if not is_multiplier(key.title) or len(found) < len(key.texts):
        return None
    return np.array(list(map(int, found)), np.int64)[key.codes]


def rescale(
    values: Array, powers: Indices, series: Indices, ordinals: Indices, place: Place, log: Log
) -> None:
    """Put each series in the unit of its latest value."""
    held = np.flatnonzero(~np.isnan(values))
    held = held[np.argsort(ordinals[held], kind="stable")]
    target = np.zeros(int(series.max()) + 1, np.int64)
    target[series[held]] = powers[held]
    shifts = powers - target[series]
    changed = held[shifts[held] != 0]
    if not len(changed):
        return
    values[changed] = list(map(scaled, values[changed].tolist(), shifts[changed].tolist()))
    log.find(
        "units-rescaled",
        f"{place(int(changed[0]))} has another multiplier than the latest value of its series. "
        f"It and {len(changed) - 1:,} others were put in the unit of the latest.",
    )
