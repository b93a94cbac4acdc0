"""Garbage collection in the processes that Trimestra starts. A user's own is left alone."""

import atexit
import gc


def collect_less_often() -> None:
    """A run builds millions of small objects and hardly any cycle. At Python's default pace,
    searching them for cycles takes up to a tenth of its time."""
    gc.set_threshold(100_000, 20, 100)
    # The last search, as the process ends, would only free what the system takes back anyway.
    atexit.register(gc.freeze)
