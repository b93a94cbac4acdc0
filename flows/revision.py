"""The revision flow: take in revised data, and publish what changed and why."""

from pathlib import Path

from prefect import flow, get_run_logger, task

from .. import __version__
from ..audit.diff import diff as compare
from ..storage import open_store
from ..tasks.view import RunView
from .notices.announcing import ending_in_state
from .notices.revisions import publish_causes
from .production import produce
from .request import Outcome, Request
from .task_settings import TASK, TIMEOUT_SECONDS, Seconds, Workers, run_name


@flow(
    name="trimestra-revision",
    flow_run_name=run_name("revision"),
    timeout_seconds=TIMEOUT_SECONDS,
    version=__version__,
    persist_result=False,
)
@ending_in_state
def revision(
    project: str,
    keep_going: bool = False,
    workers: Workers | None = None,
    dask: str | None = None,
    settle: Seconds = 0,
) -> Outcome:
    """Bring the project up to date, then split the latest run's revisions by cause.

    Args:
        project: The project's folder, or its project file.
        keep_going: Leave out accounts with bad data, and publish the rest.
        workers: Processes to use. Default: by the size of the run.
        dask: The address of a Dask scheduler on whose workers to compute.
        settle: Seconds for which the files must have stood unchanged before they are read.
    """
    request = Request(Path(project).absolute(), keep_going=keep_going, workers=workers, dask=dask)
    outcome = produce(request, settle)
    diff(request, outcome)
    return outcome


@task(**TASK)
def diff(request: Request, outcome: Outcome) -> None:
    """Split the run's revisions by cause, in an artifact."""
    store = open_store(request.project)
    new = RunView.of(store, store.run(outcome.run))
    if (old := new.basis) is None:
        get_run_logger().info("The run %s is the first, so nothing was revised.", outcome.run)
        return
    found = compare(old, new, request.workers)
    get_run_logger().info("%d estimates moved since the run %s.", found.count, old.run.id)
    publish_causes(request.project, found)
