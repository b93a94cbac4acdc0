"""A misspelt key in a long table makes a series of its own, and leaves a hole in the true one."""

from difflib import get_close_matches

import numpy as np

from ....core.periods import PER_YEAR
from ...cells.words import squeezed
from ...log import Log, quoted
from ...reading import Reading

_MOST_VALUES = 3
_MOST_SUSPECTS = 20
_MOST_COMPARED = 500


def check_spellings(reading: Reading, name: str, log: Log) -> None:
    """Warn of a short series that fills a gap in, or extends, a longer one of nearly its name."""
    series = reading.series
    counts = np.diff(reading.positions.searchsorted(np.arange(len(series) + 1, dtype=np.int32)))
    short = (counts > 0) & (counts <= max(_MOST_VALUES, counts.max(initial=0) // 10))
    if not short.any():
        return
    first, last, per_year = np.array([(s.first, s.last, PER_YEAR[s.frequency]) for s in series]).T
    gaps = last - first + 1 - counts
    for suspect in np.argsort(counts + ~short * counts.max())[: min(short.sum(), _MOST_SUSPECTS)]:
        about, own = series[suspect], reading.ordinals[reading.rows(suspect)]
        touching = (first <= about.last + 1) & (last >= about.first - 1)
        roomy = (gaps > 0) | (first > about.last) | (last < about.first)
        hosts = touching & roomy & (per_year == per_year[suspect]) & (counts > counts[suspect])
        names = {
            squeezed(series[host].name): series[host].name
            for host in np.flatnonzero(hosts)[:_MOST_COMPARED]
            if not np.isin(own, reading.ordinals[reading.rows(host)]).any()
        }
        for close in get_close_matches(squeezed(about.name), names, 1):
            log.find(
                "misspelt-key",
                f"{name} has {quoted(about.name)} only for {about.span}, where "
                f"{quoted(names[close])} has no value. They were read as two series. If they are "
                "one, spell them alike.",
            )
