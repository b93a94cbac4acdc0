"""The production flow: from the sources to a published run and its report."""

import os
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from prefect import flow, get_run_logger, task
from prefect.context import FlowRunContext

from .. import __version__
from ..storage.location import find_store, named_project
from ..storage.writer import Writer
from ..tasks import pipeline
from ..tasks.engine.executors import Executor
from ..tasks.view import RunView
from . import stages
from .notices.announcing import announce, announce_earlier_try, ending_in_state
from .notices.progress import LoggedProgress
from .request import Outcome, Request
from .retries import retried
from .secret_blocks import secrets_from_blocks
from .server.watching import wait_until_at_rest
from .task_settings import TASK, TIMEOUT_SECONDS, Seconds, Workers, run_name
from .up_to_date import read_if_changed


@flow(
    name="trimestra-production",
    flow_run_name=run_name("production"),
    timeout_seconds=TIMEOUT_SECONDS,
    version=__version__,
    persist_result=False,
)
@ending_in_state
def production(
    project: str | Path,
    label: str | None = None,
    vintage: date | None = None,
    keep_going: bool = False,
    workers: Workers | None = None,
    dask: str | None = None,
    settle: Seconds = 0,
) -> Outcome:
    """Estimate the accounts and publish the run, unless nothing has changed.

    Args:
        project: The project's folder, or its project file.
        label: A name for the run.
        vintage: The day on which these data were known. Default: today.
        keep_going: Leave out accounts with bad data, and publish the rest.
        workers: Processes to use. Default: by the size of the run.
        dask: The address of a Dask scheduler on whose workers to compute.
        settle: Seconds for which the files must have stood unchanged before they are read.
    """
    day = vintage.isoformat() if vintage else None
    return produce(Request(Path(project).absolute(), label, day, keep_going, workers, dask), settle)


def produce(request: Request, settle: float) -> Outcome:
    """The tasks of one run. Each hands the next a view of it, whose tables are in the store."""
    progress, request = LoggedProgress(), replace(request, unattended=_is_deployed())
    path = request.project
    writer = retried(lambda: Writer(find_store(path), progress.say, named_project(path)))
    try:
        with writer, stages.executor_for(request, progress) as executor:
            view = ingest(request, writer, executor, settle)
            if isinstance(view, Outcome):
                announce_earlier_try(request.project, writer.store, view.run)
                return view
            view = validate(view, request, writer, executor)
            for stage in pipeline.stages()[2:-1]:
                view = compute.with_options(name=stage)(stage, view, request, writer, executor)
            return report(view, request, writer, executor)
    finally:
        # A run is published even if its report then fails, and no later run would say so.
        if writer.published is not None:
            announce(request.project, RunView.of(writer.store, writer.published))


def _is_deployed() -> bool:
    """Whether a deployment started this flow, or a worker the flow that called it."""
    context = FlowRunContext.get()
    deployed = context and context.flow_run and context.flow_run.deployment_id
    return bool(deployed or os.environ.get("PREFECT__FLOW_RUN_ID"))


@task(**TASK)
def ingest(
    request: Request, writer: Writer, executor: Executor, settle: float
) -> RunView | Outcome:
    """Fetch the sources and read them into series, unless the latest run is up to date."""
    for message in writer.store.warnings():
        get_run_logger().warning("%s", message)
    wait = partial(wait_until_at_rest, request.project, settle, executor.progress.say)
    with secrets_from_blocks():
        inputs = read_if_changed(request, writer, wait_until_at_rest=wait)
    if isinstance(inputs, Outcome):
        get_run_logger().info("Nothing has changed since the run %s.", inputs.run)
        return inputs
    return stages.compute("ingest", RunView(writer.store, inputs), request, writer, executor)


@task(**TASK)
def validate(view: RunView, request: Request, writer: Writer, executor: Executor) -> RunView:
    """Check the project against its data, and take what the revision policy keeps."""
    stages.check_label(request, view.inputs, writer)
    return stages.compute("validate", view, request, writer, executor)


@task(**TASK)
def compute(
    stage: str, view: RunView, request: Request, writer: Writer, executor: Executor
) -> RunView:
    """Compute those results of a stage that the store does not hold yet."""
    return stages.compute(stage, view, request, writer, executor)


@task(**TASK)
def report(view: RunView, request: Request, writer: Writer, executor: Executor) -> Outcome:
    """Gather the tests, publish the run, and draw its report."""
    view = stages.compute("report", view, request, writer, executor)
    return stages.publish(view, request, writer, executor)
