"""`trimestra run`: the main job."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ..flows.direct import run as run_directly
from ..flows.request import Outcome, Request
from ..flows.server.launch import run_with_prefect
from ..tasks.engine.terminal import on_standard_error
from .common import JsonOption, ProjectOption, day_option, print_json, say, show

DirectOption = Annotated[
    bool, typer.Option("--direct", help="Run without Prefect: the same figures, sooner.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        min=1, max=61, metavar="N", help="Processes to use. Default: by the size of the run."
    ),
]
DaskOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask scheduler's workers.")
]
KeepGoingOption = Annotated[
    bool, typer.Option("--keep-going", help="Leave out accounts with bad data; estimate the rest.")
]


def run(
    project: ProjectOption = Path(),
    direct: DirectOption = False,
    workers: WorkersOption = None,
    dask: DaskOption = None,
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="A name for the run.")] = None,
    vintage: Annotated[
        datetime | None, day_option("The day on which these data were known. Default: today.")
    ] = None,
    keep_going: KeepGoingOption = False,
    as_json: JsonOption = False,
) -> None:
    """Estimate the accounts and store the run.

    Only results whose inputs, settings or code changed are computed.
    """
    if workers and dask:
        raise typer.BadParameter("Give --workers or --dask, not both.")
    day = vintage.date().isoformat() if vintage else None
    outcome = execute(Request(project.absolute(), label, day, keep_going, workers, dask), direct)
    if as_json:
        print_json(outcome)
    else:
        print_outcome(project, outcome)
    if outcome.left_out:
        say(f"Left out: {', '.join(outcome.left_out)}. See why with `trimestra show`.")
        raise typer.Exit(3)


def execute(request: Request, direct: bool) -> Outcome:
    if direct:
        return run_directly(**request.arguments(), progress=True)
    return run_with_prefect(request, on_standard_error())


def print_outcome(project: Path, outcome: Outcome) -> None:
    if not outcome.changed:
        show(f"Nothing has changed since the run {outcome.run}, so there is no new run.")
        show(f"Report: {outcome.report}")
        return
    from ..storage import open_store
    from .summary import print_summary

    store = open_store(project)
    print_summary(store, store.run(outcome.run))
    show(f"\nReport: {outcome.report}\nStore:  {store.path}")
    show("Get the figures with `trimestra export estimates`.")
