"""Starting and stopping a Prefect server of our own, on loopback."""

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from prefect.settings import get_current_settings

from ...core.errors import TrimestraError
from ...storage.locks import take_lock
from . import server_process

USUAL_PORT = 4200
SECONDS_BEFORE_KILLING = 60.0
LOG = "trimestra-server.log"
LARGEST_LOG_BYTES = 10 * 2**20


class OwnServer:
    """A server on the database in Prefect's home folder, so that later servers show its runs.

    An `embedded` one records runs and no more. A lasting one also schedules, and has the pages.
    """

    def __init__(self, *, embedded: bool, port: int = 0) -> None:
        if not _is_free(port):
            raise TrimestraError(
                f"The port {port} cannot be used. Choose another with --port, or, if a Prefect "
                "server has it, set PREFECT_API_URL to that server."
            )
        settings = get_current_settings()
        self.log = settings.home / LOG
        with _open_log(self.log) as log, _starting_alone(settings.home):
            kind = "embedded" if embedded else "lasting"
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", server_process.__name__, str(port), kind],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, **settings.to_environment_variables(exclude_unset=True)},
                # Ctrl-C is for the parent, which still needs the server to record it.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            try:
                self.port = self._port(settings.server.ephemeral.startup_timeout_seconds)
            except BaseException:
                self.stop()
                raise
        self.api_url = f"http://{server_process.HOST}:{self.port}/api"
        _bypass_proxies()

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        """Let it write what it still holds, and wait until it has gone. Ctrl-C ends the wait."""
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            assert self._process.stdin is not None
            self._process.stdin.close()
            self._process.wait(SECONDS_BEFORE_KILLING)
        self.kill()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def _port(self, seconds: float) -> int:
        lines: list[bytes] = []

        def read() -> None:
            assert self._process.stdout is not None
            with self._process.stdout as output:
                lines.append(output.readline())

        reader = threading.Thread(target=read, daemon=True)
        reader.start()
        deadline = time.monotonic() + seconds
        while reader.is_alive() and time.monotonic() < deadline:
            reader.join(0.2)  # in short waits, since Windows holds Ctrl-C back during one
        if not lines:
            raise TrimestraError(
                f"Prefect's server did not start within {seconds:g} s. Allow it longer with "
                "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS, or use `trimestra run --direct`."
            )
        if not lines[0]:
            raise TrimestraError(
                f"Prefect's server could not start; {self.log} says why. If its database is "
                "damaged or of a newer Prefect, set PREFECT_HOME to another folder. "
                "`trimestra run --direct` needs no server."
            )
        return int(lines[0])


def usual_or_free_port() -> int:
    """Prefect's usual port, or else 0, for which the system chooses a free one."""
    return USUAL_PORT if _is_free(USUAL_PORT) else 0


def _is_free(port: int) -> bool:
    try:
        socket.create_server((server_process.HOST, port)).close()
    except OSError:
        return False
    return True


@contextmanager
def _starting_alone(home: Path) -> Iterator[None]:
    """Two servers that create or upgrade one database at the same time both fail."""
    lock = take_lock(home / "trimestra-server.lock", -1, "set PREFECT_HOME to a local folder")
    assert lock is not None
    try:
        yield
    finally:
        lock.release()


def _open_log(path: Path) -> IO[Any]:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        full = path.is_file() and path.stat().st_size > LARGEST_LOG_BYTES
        return path.open("wb" if full else "ab")
    except OSError as error:
        raise TrimestraError(
            f"Prefect's server cannot write to {path.parent} ({error.strerror}). Set PREFECT_HOME "
            "to a folder that it can write to, or use `trimestra run --direct`."
        ) from None


def _bypass_proxies() -> None:
    """An office's proxy must not be sent the figures, and could not reach this server anyway."""
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    hosts = [host for host in listed.split(",") if host]
    if "*" not in hosts and server_process.HOST not in hosts:
        for name in ("no_proxy", "NO_PROXY"):
            os.environ[name] = ",".join([*hosts, server_process.HOST])
