"""Memory management in the processes that Trimestra starts. A user's own is left alone."""

import atexit
import gc
import os
import sys


def collect_less_often() -> None:
    """A run builds millions of small objects and hardly any cycle. At Python's default pace,
    searching them for cycles takes up to a tenth of its time."""
    gc.set_threshold(500_000, 20, 100)
    # The last search, as the process ends, would only free what the system takes back anyway.
    atexit.register(gc.freeze)


def share_allocator() -> None:
    """Arrow's own allocator cannot reuse what NumPy has freed, and clears huge pages for little.

    This must come before Arrow is loaded. It was measured on Linux only.
    """
    if sys.platform == "linux":
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
