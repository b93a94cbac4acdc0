"""Whether two files say the same, though their bytes differ."""

import re
from collections.abc import Mapping
from typing import Any

from ..core.errors import InputError
from .cells.words import Word, is_edition, meaning
from .reader import read_bytes, read_options
from .reading import Description

_MOMENT = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ]\d\d?:\d\d.*")


def hold_same_data(one: bytes, other: bytes, keys: Mapping[str, Any]) -> bool:
    """The same series with the same keys, values and flags. A file that is refused holds none."""
    try:
        return _summary(one, keys) == _summary(other, keys)
    except InputError:
        return False


def _summary(content: bytes, keys: Mapping[str, Any]) -> object:
    reading = read_bytes(content, "", read_options(keys), lenient=True)
    series = {}
    for position, about in enumerate(reading.series):
        rows = reading.rows(position)
        figures = reading.ordinals[rows].tobytes() + reading.values[rows].tobytes()
        flags = None if reading.flags is None else reading.flags[rows]
        marks = flags.to_pylist() if flags is not None and flags.null_count < len(flags) else None
        series[about.name] = about.frequency, about.step, _lasting_keys(about), figures, marks
    clashes = sorted(clash.about.name for clash in reading.clashes)
    doubts = {finding.code for finding in reading.findings if finding.severity == "warning"}
    return series, clashes, sorted(reading.problems), doubts


def _lasting_keys(about: Description) -> dict[str, str]:
    """Those that do not merely date the download."""
    dating = {key for key in about.keys if meaning(key) is Word.VOLATILE or key[:6] == "VALID_"}
    dating |= {key for key, value in about.keys.items() if _MOMENT.fullmatch(value)}
    return {key: value for key, value in about.keys.items() if is_edition(key) or key not in dating}
