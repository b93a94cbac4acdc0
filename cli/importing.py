"""`trimestra import`: the seasonal models of X-13 or JDemetra+, as tables for the project file."""

from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError
from .common import say


def import_(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="X-13 spec files, or a workspace's XML file."),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", metavar="FILE", help="A new file for the tables.")
    ] = None,
) -> None:
    """Turn X-13 spec files or a JDemetra+ workspace into project-file tables."""
    from ..ingestion.importing.files import import_files
    from ..ingestion.importing.table import as_toml

    tables = import_files(files)
    text = as_toml(tables)
    differences = [difference for table in tables for difference in table.differences]
    if output is None:
        # A project file is UTF-8, whatever the console's own encoding is.
        typer.echo(text.encode(), nl=False)
    else:
        try:
            with output.open("x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            raise InputError(
                f"{output} exists, and is never written over. Remove it, or choose another name."
            ) from None
        for difference in differences:
            say(f"differs: {difference}")
    count = sum(table.name is not None for table in tables)
    where = f" into {output}" if output else ""
    advice = " Read the comments that start with DIFFERS." if differences else ""
    say(f"Imported {count:,} series{where}.{advice}")


# The command takes the name of its function, and `import` is a word of Python's own.
import_.__name__ = "import"
