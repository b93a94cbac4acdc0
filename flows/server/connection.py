"""Prefect's settings, and the server that a job reports to."""

import atexit
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client
from prefect import settings as names
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.settings import get_current_settings, temporary_settings

from ...core.errors import TrimestraError
from .own_server import OwnServer

SECONDS_TO_DELIVER = 20.0
SECONDS_FOR_BUSY_SERVER = 15.0

_BUSY = (httpx.codes.SERVICE_UNAVAILABLE, httpx.codes.TOO_MANY_REQUESTS)
_embedded: dict[Path, OwnServer] = {}


def private_defaults() -> AbstractContextManager[Any]:
    """No usage data and no page that asks the internet, unless the user's profile wants them."""
    wanted = {
        "PREFECT_SERVER_ANALYTICS_ENABLED": False,
        "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": False,
        "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": False,
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": False,
        "PREFECT_SERVER_EPHEMERAL_ENABLED": True,
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": 120,
    }
    return temporary_settings(set_defaults={getattr(names, key): wanted[key] for key in wanted})


def configured_server() -> str | None:
    """The address of the server in the user's settings, once it has answered."""
    address = get_current_settings().api.url
    if not address:
        return None
    try:
        _ask_server()
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError, ValueError) as error:
        raise TrimestraError(
            f"The Prefect server at {shown(address)} cannot be used ({reason(error)}). Start it, "
            "correct PREFECT_API_URL or PREFECT_API_AUTH_STRING, or use `trimestra run --direct`."
        ) from None
    return address


def _ask_server() -> None:
    """Fail at once where no server listens, but give a busy one time.

    Prefect answers 503 while another request has its database locked.
    """
    deadline = time.monotonic() + SECONDS_FOR_BUSY_SERVER
    with impatient_client() as client:
        while True:
            try:
                client.read_flows(limit=1)  # unlike the health check, this needs the password
                return
            except httpx.HTTPStatusError as error:
                if error.response.status_code not in _BUSY or time.monotonic() > deadline:
                    raise
            time.sleep(0.5)


@contextmanager
def impatient_client(retries: int = 0, seconds: float = 15) -> Iterator[SyncPrefectClient]:
    """Prefect's usual client takes a minute to give up on each request."""
    with (
        temporary_settings(
            {names.PREFECT_CLIENT_MAX_RETRIES: retries},
            {names.PREFECT_API_REQUEST_TIMEOUT: seconds},
        ),
        get_client(sync_client=True) as client,
    ):
        yield client


def embedded_server(say: Callable[[str], None]) -> str:
    """The address of a server that serves this process until it exits."""
    settings = get_current_settings()
    if not settings.server.ephemeral.enabled:
        raise TrimestraError(
            "No Prefect server is configured, and your Prefect settings turn the embedded one off. "
            "Set PREFECT_API_URL, set PREFECT_SERVER_EPHEMERAL_ENABLED=true, or use "
            "`trimestra run --direct`."
        )
    server = _embedded.get(settings.home)
    if server is None or not server.running:
        say(
            "Starting Prefect's embedded server to record this run. That can take half a minute, "
            "most of all the first time; --direct gives the same figures without it."
        )
        # Blocks serve notifications and remote storage. A lasting server registers them.
        with temporary_settings(set_defaults={names.PREFECT_API_BLOCKS_REGISTER_ON_START: False}):
            server = _embedded[settings.home] = OwnServer(embedded=True)
        atexit.register(server.stop)
    return server.api_url


@contextmanager
def reporting_to(address: str) -> Iterator[None]:
    """Send runs to that server, and see its logs and events off before leaving."""
    with temporary_settings({names.PREFECT_API_URL: address}):
        try:
            yield
        except httpx.HTTPError as error:
            raise TrimestraError(
                f"The Prefect server at {shown(address)} failed ({reason(error)}). `trimestra log` "
                "shows what is published. Restart the server, or use `trimestra run --direct`."
            ) from None
        finally:
            EventsWorker.drain_all(timeout=SECONDS_TO_DELIVER)
            APILogWorker.drain_all(timeout=SECONDS_TO_DELIVER)


def wait_until_recorded(flow_run: UUID, tasks: int) -> None:
    """A server records tasks some time after it hears of them, and loses them if stopped first.

    Wait until at least so many have ended, and none is under way.
    """
    of_run = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run]))
    deadline = time.monotonic() + SECONDS_TO_DELIVER
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            runs = client.read_task_runs(flow_run_filter=of_run)
            if len(runs) >= tasks and all(run.state and run.state.is_final() for run in runs):
                return
            time.sleep(0.1)


@contextmanager
def quiet_console() -> Iterator[None]:
    """Keep Prefect's log off the terminal, unless it is being debugged. The server still has it."""
    settings = get_current_settings()
    debugging = settings.debug_mode or settings.logging.level == "DEBUG"
    with ExitStack() as restore:
        for handler in logging.getLogger().handlers:
            if isinstance(handler, PrefectConsoleHandler) and not debugging:
                restore.callback(handler.setLevel, handler.level)
                handler.setLevel(logging.CRITICAL + 1)
        yield


def shown(address: str) -> str:
    """The address without any password in it."""
    scheme, separator, rest = address.rpartition("://")
    return scheme + separator + rest.rpartition("@")[2]


def reason(error: Exception) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"it answers {error.response.status_code} {error.response.reason_phrase}"
    return str(error).partition("\n")[0].rstrip(".") or type(error).__name__
