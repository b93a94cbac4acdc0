"""Options and output that all commands share. Results go to stdout, messages to stderr."""

import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.text import printable
from ..storage import Run, Store

ProjectOption = Annotated[
    Path,
    typer.Option("--project", metavar="PATH", help="The project's folder, or its project file."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
RUN_HELP = "A run's id, number or label, a release's name, 'latest' or 'released'."
RunArgument = Annotated[str, typer.Argument(metavar="RUN", help=RUN_HELP)]
RunOption = Annotated[str, typer.Option("--run", metavar="RUN", help=RUN_HELP)]
FormOption = Annotated[
    str | None, typer.Option("--form", metavar="NAME", help="The form to read. Default: the first.")
]
ScenarioOption = Annotated[
    str, typer.Option("--scenario", metavar="NAME", help="The scenario to read.")
]

_NUMBER = re.compile(r"[-+<]?[\d,]*\.?\d+(e[-+]?\d+)?%?|-?")


def day_option(text: str) -> Any:
    return typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def say_if_unreleased(store: Store, run: Run) -> None:
    standing = store.standing(run)
    if standing.kind in ("trial", "withdrawn"):
        latest = [one.name for one in store.releases(run) if not one.withdrawn][-1:]
        what = f"the {standing}" if standing.release else "a trial, not a release"
        hint = (
            (
                f" The latest release is {latest[0]}. To use that release, give its name or "
                "`released` as the run."
            )
            if latest
            else ""
        )
        say(f"warning: The run {run.id} is {what}.{hint}")


def show(text: str = "") -> None:
    print(printable(text))


def print_json(result: Any) -> None:
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """Aligned columns, with numbers to the right. No cell is ever cut short or wrapped."""
    cells = [["" if cell is None else printable(str(cell)) for cell in row] for row in rows]
    columns = list(zip(headers, *cells, strict=True))
    widths = [max(map(len, column)) for column in columns]
    numeric = [all(_NUMBER.fullmatch(cell) for cell in column[1:]) for column in columns]
    if title:
        show(title)
    for row in (headers, ["-" * width for width in widths], *cells):
        padded = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, numeric, strict=True)
        )
        print("  ".join(padded).rstrip())


def _plain(value: Any) -> Any:
    """The value in JSON's own types, with null for a missing number."""
    if hasattr(value, "__dataclass_fields__"):
        public = (name for name in value.__dataclass_fields__ if not name.startswith("_"))
        return {name: _plain(getattr(value, name)) for name in public}
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return _plain(value.tolist()) if hasattr(value, "tolist") else str(value)
