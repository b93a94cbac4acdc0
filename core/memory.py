"""Memory management in the processes that Trimestra starts. A user's own is left alone."""

import atexit
import gc
import os
import sys
from contextlib import suppress

# The numbers of three options of glibc's `mallopt`.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def collect_less_often() -> None:
    """A run builds millions of small objects and hardly any cycle. At Python's default pace,
    searching them for cycles takes up to a tenth of its time."""
    gc.set_threshold(2_000_000, 20, 100)
    # The last search, as the process ends, would only free what the system takes back anyway.
    atexit.register(gc.freeze)


def reuse_freed_memory() -> None:
    """Fresh pages cost a fault each, and tables pass through many buffers of a few megabytes.

    So Arrow is to share NumPy's allocator, which is to keep what it gets back, in one heap for all
    threads. This must come before Arrow is loaded. It was measured on Linux only.
    """
    if sys.platform == "linux":
        import ctypes

        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        with suppress(AttributeError, OSError):
            set_option = ctypes.CDLL(None).mallopt
            set_option(_MMAP_THRESHOLD, 32 * 2**20)
            set_option(_TRIM_THRESHOLD, 64 * 2**20)
            set_option(_ARENA_MAX, 1)
