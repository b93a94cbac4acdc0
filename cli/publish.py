"""`trimestra publish`: a run's tables and SDMX messages."""

from pathlib import Path
from typing import Annotated

import typer

from ..storage import open_store
from .common import JsonOption, ProjectOption, RunArgument, print_json, say, say_if_unreleased, show


def publish(
    output: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")],
    run: RunArgument = "latest",
    project: ProjectOption = Path(),
    embargo: Annotated[
        str | None, typer.Option(metavar="TIME", help="Such as 2024-04-30T09:00+02:00.")
    ] = None,
    current_layout: Annotated[
        bool,
        typer.Option(
            "--current-layout", help="Take tables, labels and codes from today's project file."
        ),
    ] = False,
    override_reasons: Annotated[
        bool, typer.Option("--override-reasons", help="Print the overrides' reasons in the notes.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a run's tables as a workbook and CSV, its notes, and its SDMX messages.

    All the files appear together, or none. A run that is no release is marked as a trial.
    """
    from ..reporting.publication.publishing import publish as write
    from ..validation.project.publication import embargo_of

    try:
        until = None if embargo is None else embargo_of(embargo)
    except ValueError as error:
        raise typer.BadParameter(f"{error}.") from None
    store = open_store(project)
    chosen = store.run(run)
    done = write(store, chosen, output, current_layout, until, override_reasons)
    for warning in done.warnings:
        say(f"warning: {warning}")
    say_if_unreleased(store, chosen)
    if not store.releases(chosen):
        say("warning: The files are marked as a trial. Sign the run off with `trimestra release`.")
    if as_json:
        print_json(done)
        return
    source = f"the run {done.run}" if done.trial else f"the release {done.release}"
    show(f"Wrote {', '.join(done.files)} of {source} to {done.output}.")
    if done.removed:
        show(
            f"Removed {', '.join(done.removed)}, which belonged to the earlier publication in "
            "this folder."
        )
