"""What should be said of a file's series once they are all read."""

from collections.abc import Iterator

import numpy as np

from ..core.findings import Finding
from ..core.repetition import repeated_figures
from .log import listed, quoted
from .reading import Reading

_MOST_EXAMINED = 200


def review(reading: Reading, name: str) -> Iterator[Finding]:
    if reading.clashes:
        names = list(dict.fromkeys(quoted(clash.about.name) for clash in reading.clashes))
        yield Finding(
            "series-clash",
            f"{name}: {listed(names)} cannot be used; any other series can. "
            f"{reading.clashes[0].problems[0]}",
        )
    yield from _repeated(reading, name)


def _repeated(reading: Reading, name: str) -> Iterator[Finding]:
    """A note on the first series that changes only once a year. A run warns of those it uses."""
    same = reading.positions[1:][reading.values[1:] == reading.values[:-1]]
    counts = np.bincount(same, minlength=1)
    suspects = np.flatnonzero(counts >= 6)
    suspects = suspects[np.argsort(-counts[suspects], kind="stable")]
    for position in suspects[:_MOST_EXAMINED].tolist():
        about = reading.series[position]
        subject = f"{name}: {quoted(about.name)}"
        found = None if about.step else repeated_figures(reading.time_series(position), subject, 3)
        if found:
            yield Finding(found.code, found.message, "info", found.period)
            return
