"""What the flows share: names, time-outs, settings of tasks and types of parameters."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run, task_run
from prefect.task_engine import TaskRunTimeoutError
from pydantic import Field

from ..storage.location import PROJECT_FILE
from . import retries

Workers = Annotated[int, Field(ge=1, le=61)]
Seconds = Annotated[float, Field(ge=0)]

# Prefect cannot stop a run on Windows.
TIMEOUT_SECONDS = None if sys.platform == "win32" else 24 * 3600

# The store is the cache. Prefect's would key on paths, and not on what the files hold.
TASK: dict[str, Any] = {
    "task_run_name": lambda: task_run.task_name,
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retries": len(retries.DELAYS_SECONDS),
    "retry_delay_seconds": list(retries.DELAYS_SECONDS),
    "retry_condition_fn": lambda task, run, state: (
        not isinstance(state.data, TaskRunTimeoutError) and retries.is_transient(state.data)
    ),
}


def run_name(job: str) -> Callable[[], str]:
    """Names a flow run after its project, its job and its time in UTC."""

    def name() -> str:
        path = Path(flow_run.parameters["project"]).absolute()
        project = path.parent.name if path.name == PROJECT_FILE else path.name.removesuffix(".toml")
        return f"{project} {job} {flow_run.scheduled_start_time:%Y-%m-%d %H:%M}"

    return name
