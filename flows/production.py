"""The production flow: from the source files to a published run and its report."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

from prefect import flow
from pydantic import Field

from .. import __version__
from .job import job_for
from .request import Request
from .steps import ending_in_state

Workers = Annotated[int, Field(ge=1, le=61)]
Seconds = Annotated[float, Field(ge=0)]


@flow(name="trimestra-production", version=__version__, persist_result=False)
def production(
    project: str,
    label: str | None = None,
    vintage: date | None = None,
    keep_going: bool = False,
    workers: Workers | None = None,
    dask: str | None = None,
    settle: Seconds = 0,
) -> Any:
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
    request = Request(Path(project).absolute(), label, day, keep_going, workers, dask)
    return ending_in_state(request.project, job_for(request, settle).complete)
