"""`trimestra inspect`: how a file is read, and the series in it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import tomli
import typer

from .common import JsonOption, ProjectOption, print_json, print_table, say, show

if TYPE_CHECKING:
    from ..ingestion.layout.tables.table import Key
    from ..ingestion.reading import Reading

SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A source key, as in --set decimal=, ."),
]
_LAST, _SHOWN = 3, 200


def inspect(
    file: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="A file, an address, or the name or number of one of the project's sources.",
        ),
    ],
    settings: SetOption = None,
    keys: Annotated[bool, typer.Option("--keys", help="Show the keys of each series.")] = False,
    everything: Annotated[bool, typer.Option("--all", help=f"List past {_SHOWN} series.")] = False,
    project: ProjectOption = Path(),
    as_json: JsonOption = False,
) -> None:
    """Show how a source is read, and each series' name, frequency, span and last values."""
    from ..ingestion.layout.tables.cubes import UndatedError
    from ..ingestion.sources.arguments import source_table, typed

    given = source_keys(settings)
    table, folder = _project_table(file, project)
    if folder is not None:
        table |= typed(given)
    else:
        table = source_table(table.get("path", file), table | given)
    try:
        file, reading = read_source(table, folder or Path())
    except UndatedError as error:
        if error.columns:
            _print_undated(error.columns, everything, as_json)
        raise
    if as_json:
        about = {"file": file, "decisions": reading.decisions, "findings": reading.findings}
        print_json(about | {"series": list(_series(reading, len(reading.series)))})
        return
    print_table(
        ["read with", ""], reading.decisions.items(), f"{file}: {len(reading.series):,} series\n"
    )
    show()
    _print_series(list(_series(reading, len(reading.series) if everything else _SHOWN)), keys)
    _show_rest(len(reading.series), everything)
    for finding in reading.findings:
        show(f"\n{finding.severity}: {finding.message}")


def source_keys(settings: list[str] | None) -> dict[str, Any]:
    """The keys given with --set. A value is text, unless it is a list or true or false."""
    keys: dict[str, Any] = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals:
            raise typer.BadParameter(f"write {setting!r} as KEY=VALUE.", param_hint="--set")
        typed = text.startswith(("[", '"', "{")) or text in ("true", "false")
        try:
            keys[key.strip()] = tomli.loads(f"value = {text}")["value"] if typed else text
        except tomli.TOMLDecodeError:
            raise typer.BadParameter(f"{text!r} is not valid TOML.", param_hint="--set") from None
    return keys


def read_source(table: dict[str, Any], folder: Path) -> tuple[str, "Reading"]:
    """The name and the series of one file or remote source. Nothing is stored."""
    from ..core.errors import InputError
    from ..ingestion.reader import read_bytes, read_options
    from ..ingestion.sources.files import read_file
    from ..ingestion.sources.registry import open_source, reading_keys

    options = read_options(reading_keys(table))
    if "path" in table:
        name = str(Path(table["path"]))
        return name, read_bytes(read_file(name), name, options)
    (snapshot,) = open_source(table, folder).fetch()
    if snapshot.problems:
        raise InputError(*snapshot.problems)
    return snapshot.name, read_bytes(snapshot.content, snapshot.name, options)


def _project_table(argument: str, project: Path) -> tuple[dict[str, Any], Path | None]:
    """The keys with which the project reads this, if it is one of its sources.

    A remote source comes with all its keys, and the folder from which they are meant.
    """
    from ..core.errors import InputError
    from ..ingestion.sources.arguments import is_file
    from ..ingestion.sources.registry import local_files, open_sources, reading_keys, with_included
    from ..ingestion.sources.remote import Remote
    from ..storage.location import ProjectFile, project_file

    path, file = project_file(project), Path(argument)
    try:
        sources = open_sources(read := with_included(ProjectFile.read(path)))
    except InputError as error:
        say(f"warning: {error} Its source keys are not used here.")
        return {}, None
    for position, source in sources.items():
        table, numbered = read.tables["sources"][position], str(position + 1)
        if isinstance(source, Remote):
            if argument in (source.title, source.address, numbered) and not is_file(argument):
                say(f"Reading the source {numbered} of {path.name}.")
                return dict(table), path.parent
            continue
        keys, files = reading_keys(table), local_files([source])
        if argument == numbered and len(files) == 1 and not is_file(argument):
            return keys | {"path": str(files[0])}, None
        if keys and is_file(argument) and file.resolve() in [one.resolve() for one in files]:
            say(f"Reading with the source keys in {path.name}: {', '.join(keys)}.")
            return keys, None
    return {}, None


def _series(reading: "Reading", count: int) -> Iterator[dict[str, Any]]:
    for position, about in enumerate(reading.series[:count]):
        rows = reading.rows(position)
        first, end = reading.ordinals[rows][[0, -1]].tolist()
        periods = round((end - first) / (1 if about.step in (None, "day") else 7)) + 1
        last = zip(reading.ordinals[rows][-_LAST:], reading.values[rows][-_LAST:], strict=True)
        yield {
            "name": about.name,
            "frequency": about.adjective[0].upper(),
            "first": about.label(first),
            "last": about.label(end),
            "count": rows.stop - rows.start,
            "gaps": periods - (rows.stop - rows.start),
            "last_values": {about.label(period): float(value) for period, value in last},
            "keys": about.keys,
        }


def _print_series(series: list[dict[str, Any]], keys: bool) -> None:
    from ..ingestion.toml import toml_value

    columns = ["name", "frequency", "first", "last", "count", "gaps"]
    rows = [
        [
            *(one[column] for column in columns),
            "  ".join(f"{value:.15g}" for value in one["last_values"].values()),
            *([toml_value(one["keys"])] if keys else []),
        ]
        for one in series
    ]
    print_table([*columns, "last values", *(["keys"] if keys else [])], rows)


def _print_undated(columns: Sequence["Key"], everything: bool, as_json: bool) -> None:
    titles = [key.title for key in columns]
    rows = list(zip(*(key.values for key in columns), strict=True))
    if as_json:
        print_json({"undated": {"columns": titles, "rows": rows}})
        return
    title = f"{len(rows):,} values without periods, as written\n"
    print_table(titles, rows if everything else rows[:_SHOWN], title)
    _show_rest(len(rows), everything)


def _show_rest(count: int, everything: bool) -> None:
    if count > _SHOWN and not everything:
        show(f"...and {count - _SHOWN:,} more. List them with --all.")
