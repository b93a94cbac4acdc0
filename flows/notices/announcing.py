"""What Prefect is told when a flow publishes a run, and when it fails."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import httpx
from prefect import get_run_logger
from prefect.context import FlowRunContext
from prefect.states import Crashed, Failed
from prefect.task_engine import TaskRunTimeoutError

from ...core.errors import IncompatibleError, TrimestraError, describe_os_error
from ...reporting.summary import summarise
from ...storage import Store
from ...storage.location import report_path
from ...tasks.view import RunView
from . import artifacts, events, tracebacks
from .revisions import publish_revisions

Flow = TypeVar("Flow", bound=Callable[..., Any])


def announce(project: Path, view: RunView) -> None:
    run, report = view.run, str(report_path(project, view.run.id))
    trial = view.store.standing(run).kind == "trial"
    what = f"The trial {run.id} awaits sign-off" if trial else f"Published the run {run.id}"
    message = f"{what}. Report: {report}"
    get_run_logger().info("%s", message)
    _wait_for_server()
    details: dict[str, Any] = {"run": run.id, "report": report, "left_out": len(run.left_out)}
    details |= {"verdict": run.verdict, "trial": trial}
    events.emit(events.PUBLISHED, project, message=message, **details)
    summary = summarise(view, accounts=artifacts.LISTED)
    rejected = [
        f"{test['series']} (scenario {test['scenario']})"
        for test in summary.compatibility
        if not test["compatible"]
    ]
    if rejected:
        message = f"The test rejects the restrictions on {', '.join(rejected)}."
        get_run_logger().warning("%s", events.shortened(message))
        events.emit(events.INCOMPATIBLE, project, message=message, run=run.id)
    artifacts.publish_summary(project, summary, report)
    artifacts.publish_compatibility(project, summary)
    publish_revisions(project, view)


def announce_earlier_try(project: Path, store: Store, latest: str) -> None:
    """A flow run that is tried again may have published, and died before it could say so."""
    context = FlowRunContext.get()
    tried = context.flow_run if context else None
    if tried and tried.start_time and tried.run_count > 1:
        run = store.run(latest)
        if datetime.fromisoformat(run.time) >= tried.start_time.replace(microsecond=0):
            announce(project, RunView.of(store, run))


def _wait_for_server() -> None:
    """Prefect gives a request a minute to find a server that restarts, but an event seconds."""
    if context := FlowRunContext.get():
        context.client.hello()


def ending_in_state(function: Flow) -> Flow:
    """Have a flow fail in the command line's words, with an event. Only a bug has a traceback."""

    @wraps(function)
    def guarded(project: str | Path, *arguments: Any, **options: Any) -> Any:
        path = Path(project).absolute()
        try:
            return function(project, *arguments, **options)
        except TaskRunTimeoutError as error:
            # It is an OSError, but no fault of a file.
            message = "A task exceeded its timeout, and was stopped. See the flow run's log."
            events.emit(events.FAILED, path, message=message)
            return Failed(name="TimedOut", message=message, data=error)
        except (TrimestraError, OSError) as error:
            message = describe_os_error(error) if isinstance(error, OSError) else str(error)
            get_run_logger().error("%s", events.shortened(message))
            tracebacks.hide_for(error)
            with suppress(httpx.HTTPError):
                _wait_for_server()
            if isinstance(error, IncompatibleError):
                events.emit(events.INCOMPATIBLE, path, run=None, message=message)
            events.emit(events.FAILED, path, message=message)
            return Failed(message=events.shortened(message), data=error)
        except httpx.TransportError as error:
            # No fault of the run's. A crashed one is tried again, and then says what it published.
            tracebacks.hide_for(error)
            return Crashed(message="The Prefect server stopped answering.", data=error)
        except Exception as error:
            events.emit(events.FAILED, path, message=f"{type(error).__name__}: {error}")
            raise

    return cast(Flow, guarded)
