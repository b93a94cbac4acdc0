"""A pool of worker processes that can be stopped at any moment, and that never waits for the dead.

A worker that dies in the middle of an answer leaves `ProcessPoolExecutor` reading the rest for
ever. Guarding against that takes its private attributes, which stay in this file.
"""

import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from ..core.memory import collect_less_often, reuse_freed_memory

T = TypeVar("T")
_SECONDS_BETWEEN_ROLL_CALLS = 1.0


class Pool:
    def __init__(self, workers: int) -> None:
        context = multiprocessing.get_context("spawn")
        self._pool: Any = ProcessPoolExecutor(workers, context, initializer=_prepare_worker)
        _widen_pipe(self._pool)

    def submit(self, work: Callable[..., T], *arguments: object) -> Future[T]:
        with _interrupts_held():
            future: Future[T] = self._pool.submit(work, *arguments)
        return future

    def result(self, future: Future[T]) -> T:
        """Raises BrokenProcessPool if a worker has died."""
        while not wait([future], _SECONDS_BETWEEN_ROLL_CALLS).done:
            sentinels = [process.sentinel for process in self._pool._processes.values()]
            if multiprocessing.connection.wait(sentinels, 0):
                raise BrokenProcessPool
        return future.result()

    def kill(self) -> None:
        for process in list(self._pool._processes.values()):
            process.kill()
        # With the last writing end closed, a thread that waits for half an answer gives up.
        self._pool._result_queue._writer.close()
        if sys.version_info[:3] < (3, 11, 5):
            # So does one that is sending a job. Later versions of Python see to that themselves.
            self._pool._call_queue._reader.close()
        self._pool.shutdown(cancel_futures=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started meanwhile never hear Ctrl-C, not even while they load. We hear it after."""
    if sys.platform == "win32":
        yield
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _widen_pipe(pool: Any) -> None:
    """A batch's tables come back faster in a few large pieces. Where they cannot, all is well."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pool._result_queue._reader.fileno(), fcntl.F_SETPIPE_SZ, 2**20)


def _prepare_worker() -> None:
    """Leave Ctrl-C to the parent, and exit as soon as the parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_less_often()
    reuse_freed_memory()
    parent = multiprocessing.parent_process()

    def follow() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
