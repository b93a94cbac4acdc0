"""The files that no command may write over: all that a project reads, and its store."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.errors import InputError, StoreError
from ..ingestion.sources.registry import with_included
from ..storage import Store
from ..storage.listing import is_file, is_pattern, matching_files, would_match
from ..storage.location import ProjectFile

# Keys whose text is a file or a glob, in whichever table of the project file they stand.
_FILE_KEYS = ("path", "structure")
_SQLITE = ":///"


def refuse_protected(store: Store, *outputs: Path) -> None:
    """Also refuse a new file that a glob of the project would read as data from then on."""
    inputs = list(_inputs(store))
    for output in outputs:
        if output.resolve().is_relative_to(store.path.resolve()):
            raise InputError(
                f"{output} is inside the store, which only runs write to. Choose another place."
            )
        for project, name in inputs:
            if _is_read_as(output, project.parent, name):
                what = f"is read by {project.name}, as {name!r}"
                what = "is a project file" if name == project.name else what
                raise InputError(f"{output} {what}, so it is never written. Choose another place.")


def _inputs(store: Store) -> Iterator[tuple[Path, str]]:
    """Each project file that uses the store, with each name that it reads now or last read."""
    for project in dict.fromkeys([*filter(None, [store.project]), *store.histories().files()]):
        names = [project.name]
        with suppress(InputError, OSError):
            names += _named_in((file := ProjectFile.read(project)).tables)
            names += (pattern.replace("\\", "/") for pattern in file.patterns)
            names += _named_in(with_included(file).tables)
        with suppress(InputError, StoreError):
            run = Store(store.path, project).latest()
            names += (file.name for file in (*run.project.included, *run.sources)) if run else ()
        yield from ((project, name) for name in dict.fromkeys(names))


def _named_in(table: Any) -> Iterator[str]:
    if isinstance(table, list):
        for item in table:
            yield from _named_in(item)
    for key, value in table.items() if isinstance(table, dict) else ():
        if not isinstance(value, str):
            yield from _named_in(value)
        elif key in _FILE_KEYS:
            yield from (value, value.replace("\\", "/"))
        elif key == "database" and value.startswith("sqlite"):
            yield value.partition(_SQLITE)[2].removeprefix("file:").partition("?")[0]


def _is_read_as(output: Path, folder: Path, name: str) -> bool:
    if not name or "\0" in name:
        return False
    paths = [folder / name]
    if is_pattern(name) and not is_file(paths[0]):
        if would_match(folder, name, output):
            return True
        paths = [folder / one for one in matching_files(folder, name)]
    # Links, and names that differ only in case, lead to one file by several paths.
    there = is_file(output)
    return any(
        output.resolve() == path.resolve() or (there and is_file(path) and output.samefile(path))
        for path in paths
    )
