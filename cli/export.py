"""`trimestra export`: any table of any run."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError, suggestion
from ..storage import open_store
from ..storage.files import write_atomically
from .common import RUN_HELP, ProjectOption, day_option, say, say_if_unreleased

_BY_SUFFIX = {".parquet": "parquet", ".xlsx": "xlsx"}
_ALIASES = {"excel": "xlsx", "sdmx": "sdmx-csv"}


def export(
    table: Annotated[
        str,
        typer.Argument(metavar="TABLE", help="Such as estimates; `trimestra show` lists them all."),
    ],
    project: ProjectOption = Path(),
    run: Annotated[
        str | None, typer.Option("--run", metavar="RUN", help=f"{RUN_HELP} Default: latest.")
    ] = None,
    as_of: Annotated[datetime | None, day_option("The release that was known then.")] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this scenario. Default: all.")
    ] = None,
    form: Annotated[
        str | None, typer.Option(metavar="NAME", help="One form, or all. Default: the first.")
    ] = None,
    file_format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="csv, parquet, xlsx or sdmx-csv. Default: by the name of --output, or csv.",
        ),
    ] = None,
    wide: Annotated[bool, typer.Option("--wide", help="One column for each series.")] = False,
    excel: Annotated[
        bool, typer.Option("--excel", help="Mark CSV as UTF-8, so that Excel keeps its accents.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: standard output.")
    ] = None,
) -> None:
    """Write a table as CSV, Parquet, Excel or SDMX-CSV."""
    from ..reporting.exports import BYTE_ORDER_MARK, FORMATS, render
    from ..tasks.protected import refuse_protected
    from ..tasks.view import RunView

    chosen = file_format or _BY_SUFFIX.get(output.suffix.lower() if output else "", "csv")
    chosen = _ALIASES.get(chosen, chosen)
    if chosen not in FORMATS:
        raise typer.BadParameter(f"There is no format {chosen!r}.{suggestion(chosen, FORMATS)}")
    if excel and chosen != "csv":
        raise typer.BadParameter(f"--excel is for csv, not {chosen}. For a workbook, ask for xlsx.")
    if run and as_of:
        raise typer.BadParameter("Give --run or --as-of, not both.")
    if output is None and chosen in _BY_SUFFIX.values() and sys.stdout.isatty():
        raise typer.BadParameter(f"{chosen} is not text. Give --output FILE.")
    store = open_store(project)
    found = store.as_of(as_of.date()) if as_of else store.run(run or "latest")
    frame = store.table(table, found, form)
    if scenario is not None:
        known = RunView.of(store, found).inputs.project.scenarios if "scenario" in frame else {}
        if scenario not in known:
            raise InputError(f"{table} has no scenario {scenario!r}.{suggestion(scenario, known)}")
        # A row without a scenario, such as a finding on a model, holds for every one.
        frame = frame[frame["scenario"].fillna(scenario) == scenario]
    content = BYTE_ORDER_MARK * excel + render(frame, chosen, wide=wide, name=table)
    say_if_unreleased(store, found)
    if output is None:
        sys.stdout.buffer.write(content)
        return
    refuse_protected(store, output)
    if output.exists() and not output.is_file():
        output.write_bytes(content)  # a pipe or a device, which must not be replaced
    else:
        write_atomically(output.resolve(), content)
    say(f"Wrote {table} of the run {found.id} to {output}.")
