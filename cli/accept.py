"""`trimestra accept`: recording in the project file why a warning needs no action."""

from pathlib import Path
from typing import Annotated

import typer

from ..storage import open_store
from ..storage.location import project_file
from .common import ProjectOption, show


def accept(
    code: Annotated[str, typer.Argument(metavar="CODE", help="The warning's code.")],
    reason: Annotated[
        str, typer.Option("--reason", metavar="TEXT", help="Why it needs no action.")
    ],
    series: Annotated[
        str | None,
        typer.Argument(metavar="SERIES", help="Its series, if several have such a warning."),
    ] = None,
    project: ProjectOption = Path(),
    period: Annotated[
        str | None, typer.Option("--period", metavar="PERIOD", help="Accept it only for this one.")
    ] = None,
    by: Annotated[str | None, typer.Option("--by", metavar="WHO", help="Who accepts it.")] = None,
) -> None:
    """Accept a warning of the latest run, by adding an [[accepted]] entry to the project file."""
    from ..tasks.accepting import append_entry, entry_for
    from ..tasks.view import RunView

    store, path = open_store(project), project_file(project)
    entry = entry_for(RunView.of(store, store.run("latest")), code, series, period, reason, by)
    text = append_entry(path, entry)
    show(f"Added to {path}:\n\n{text}\nThe warning is accepted from the next run.")
