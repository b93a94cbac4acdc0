"""Where batches of jobs are computed: in this process, or in a pool of others."""

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Self

from ...core.errors import TrimestraError
from ...core.keys import Key
from ...core.threads import cores
from .progress import Progress
from .rows import Batch
from .step import Jobs, Step, compute_batch
from .workers import Workers

# Starting a pool takes about two seconds, most of it imports. Less work than this stays here.
POOL_PAYS_AFTER_SECONDS = 4.0
LARGEST_BATCH = 100
MOST_DEFAULT_WORKERS = 16


class Executor:
    """Computes in a pool of `workers` processes, or with one worker in this process.

    With `workers=None` it times the first batches, and starts a pool only if the rest is long.
    """

    def __init__(self, workers: int | None = 1, progress: Progress | None = None) -> None:
        self.progress = progress or Progress()
        self._workers = workers
        self._pool: Workers | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
        self.progress.close()

    def compute(self, step: Step[Any], made: Iterable[tuple[Key, Any]]) -> list[Batch]:
        """The batches of these jobs, in order."""
        jobs, computed = list(made), []
        if not jobs:
            return [compute_batch(step, jobs)]
        size = min(LARGEST_BATCH, math.ceil(len(jobs) / 20))
        batches = deque[Jobs](jobs[at : at + size] for at in range(0, len(jobs), size))
        light = step.is_light is not None and all(step.is_light(job) for _, job in jobs)
        self.progress.start(step.name, len(jobs))
        del jobs
        try:
            for batch in (self._here if light else self._anywhere)(step, batches):
                self.progress.advance(len(batch.counts))
                computed.append(batch)
        except BrokenProcessPool:
            raise TrimestraError(
                f"A worker process died during the {step.stage} stage, perhaps for lack of "
                "memory. No run was stored. Run again, with fewer --workers if it recurs."
            ) from None
        return computed

    def close(self) -> None:
        """Stop at once, without waiting for the batches under way."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.kill()

    def _here(self, step: Step[Any], batches: deque[Jobs]) -> Iterator[Batch]:
        while batches:
            yield compute_batch(step, batches.popleft())

    def _anywhere(self, step: Step[Any], batches: deque[Jobs]) -> Iterator[Batch]:
        if self._workers is None and self._pool is None:
            # The first batch pays for imports, so it is no guide to the rest.
            yield compute_batch(step, batches.popleft())
            began = time.perf_counter()
            for done, batch in enumerate(self._here(step, batches), start=1):
                yield batch
                if (time.perf_counter() - began) / done * len(batches) > POOL_PAYS_AFTER_SECONDS:
                    break
        workers = self._workers or min(cores(), MOST_DEFAULT_WORKERS)
        if workers == 1 or len(batches) < 2:
            yield from self._here(step, batches)
        else:
            self._pool = self._pool or Workers(workers)
            calls = ((step, batches.popleft()) for _ in range(len(batches)))
            yield from self._pool.map(compute_batch, calls)
