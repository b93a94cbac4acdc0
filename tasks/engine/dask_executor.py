"""Computing batches on a Dask cluster."""

import logging
import pickle
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from ...core.errors import InputError, TrimestraError
from .executors import Executor
from .progress import Progress
from .rows import Batch
from .software import differences, software
from .step import Jobs, Step, compute_batch

SECONDS_FOR_DASK_WORKERS = 120.0


class DaskExecutor(Executor):
    """Sends the batches to a Dask cluster. Jobs carry their data, so no files are shared."""

    def __init__(self, address: str, progress: Progress | None = None) -> None:
        super().__init__(1, progress)
        self._address = address
        self._client: Any = None

    def close(self) -> None:
        if self._client is not None:
            # A client that has lost its scheduler logs a traceback as it closes.
            log = logging.getLogger("distributed.client")
            log.disabled, before = True, log.disabled
            try:
                self._client.close()
            finally:
                log.disabled, self._client = before, None

    def _anywhere(self, step: Step[Any], batches: deque[Jobs]) -> Iterator[Batch]:
        client = self._client or self._connect()
        from distributed import KilledWorker

        # Each batch checks its worker, since one may join at any time. The jobs travel as bytes,
        # which Dask does not walk through, and which other software never gets to unpack.
        futures = deque(
            client.submit(_compute_if_same, software(), pickle.dumps((step, jobs)), pure=False)
            for jobs in batches
        )
        try:
            while futures:
                yield self._result(futures.popleft())
        except (KilledWorker, ImportError, AttributeError) as error:
            raise TrimestraError(
                f"The Dask workers at {self._address} could not compute the {step.stage} stage "
                f"({error}). Check their memory, and that they run this version of Trimestra."
            ) from None
        except (CancelledError, OSError, RuntimeError) as error:
            reason = getattr(error, "reason", None) or error
            raise TrimestraError(
                f"The Dask cluster at {self._address} failed in the {step.stage} stage "
                f"({reason}). No run was stored. Check that its scheduler and a worker are "
                "running, with this version of Trimestra, and run again."
            ) from None

    def _result(self, future: Any) -> Batch:
        """Dask would wait for ever on a cluster that has lost its last worker."""
        while True:
            try:
                batch: Batch = future.result(timeout=5)
            except TimeoutError:
                self._client.wait_for_workers(1, timeout=SECONDS_FOR_DASK_WORKERS)
            else:
                return batch

    def _connect(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--dask needs dask.distributed. Install Trimestra with its extra `dask`."
            ) from None
        try:
            self._client = Client(self._address, timeout=30, set_as_default=False)
            if not self._client.nthreads():
                self.progress.say(f"Waiting for a Dask worker to join {self._address}.")
            self._client.wait_for_workers(1, timeout=SECONDS_FOR_DASK_WORKERS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"There is no Dask scheduler with a worker at {self._address} ({error}). "
                "Start them, or correct the address."
            ) from None
        return self._client


def _compute_if_same(sender: dict[str, str], jobs: bytes) -> Batch:
    unlike = differences(sender, software())
    # A patch release of Python changes no figure, and clusters often mix them.
    unlike.pop("python", None)
    if unlike:
        listed = "; ".join(f"{name} {there}, not {here}" for name, (here, there) in unlike.items())
        raise InputError(
            f"A Dask worker runs another version of the software ({listed}). "
            "Install the same versions on every worker."
        )
    return compute_batch(*pickle.loads(jobs))
