"""Which series of a table are daily or weekly. Each series decides by its own dates."""

import re
from collections.abc import Sequence

import numpy as np

from ....core.dates import Step, step_of, weekly_step
from ...cells.grid import Indices, Mask
from ...cells.words import Word, meaning, plain
from ..tables.table import Key
from ..time.timeline import NO_DAY, STEP_CODES

_DAILY = re.compile(r"[db](?::.*)?|daily.*|business.*|diari.*|quotidien.*|taglich|giornalier.*")
_WEEKLY = re.compile(r"w(?::.*)?|weekly.*|semanal|hebdo.*|wochentlich|settimanale")


def steps_of_series(
    series: Indices, days: Indices, written: Indices, held: Mask, keys: Sequence[Key], count: int
) -> Indices:
    """The code of each series' step, or 0. `written` has those that the cells themselves give."""
    codes = np.zeros(count, np.int8)
    cells = np.flatnonzero(held & (days != NO_DAY))
    cells = cells[np.argsort(series[cells], kind="stable")]
    said = [
        plain(text) for key in keys if meaning(key.title) is Word.FREQUENCY for text in key.values
    ]
    for own in np.split(cells, np.flatnonzero(np.diff(series[cells])) + 1) if len(cells) else ():
        owner = int(series[own[0]])
        step = _step(np.unique(days[own]).astype(np.int64), said[owner] if said else "")
        codes[owner] = written[own].max() or (STEP_CODES[step] if step else 0)
    return codes


def _step(days: Indices, said: str) -> Step | None:
    if _DAILY.fullmatch(said):
        return "day"
    regular = _WEEKLY.fullmatch(said) and not (np.diff(days) % 7).any()
    return weekly_step(days.astype(np.int64)) if regular else step_of(days.astype(np.int64))
