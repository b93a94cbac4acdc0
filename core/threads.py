"""The cores at hand, and threads for work that NumPy and Arrow do without Python's lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")
# Each piece holds the lock for part of its time, so further threads would mostly wait.
_MOST_THREADS = 4


def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def in_threads(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    """The result for each piece, in their order. No thread outlives the call."""
    count = min(len(pieces), cores(), _MOST_THREADS)
    if count < 2:
        return [work(piece) for piece in pieces]
    with ThreadPoolExecutor(count) as threads:
        return list(threads.map(work, pieces))
