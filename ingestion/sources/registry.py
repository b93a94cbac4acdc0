"""The kinds of source, and the sources that a project file names."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...storage.location import DEFAULT_STORE, ProjectFile
from .database import DatabaseSource
from .files import FileSource, file_state
from .sdmx_service import SdmxSource
from .secrets import refuse_secret_keys
from .source import Folders, Source
from .web import UrlSource

# Each by the key that marks its tables.
KINDS: dict[str, Any] = {
    "path": FileSource,
    "url": UrlSource,
    "sdmx": SdmxSource,
    "database": DatabaseSource,
}


def source_keys(table: Mapping[str, Any]) -> list[str]:
    """The keys that say where a table's data are, as opposed to how they are read."""
    return list(_open(table, Folders(Path(), Path()))[1])


def reading_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    where = source_keys(table)
    return {key: value for key, value in table.items() if key not in where}


def keys_of_kind(kind: str) -> list[str]:
    """Its own key comes first."""
    return [kind, *(one.name for one in fields(KINDS[kind]) if one.name not in ("folders", kind))]


def open_source(table: Mapping[str, Any], folder: Path) -> Source:
    """One that belongs to no project, and so has no store."""
    return _open(table, Folders(folder, folder / DEFAULT_STORE))[0]


def _folders(file: ProjectFile) -> Folders:
    return Folders(file.path.parent, file.store)


def open_sources(file: ProjectFile) -> dict[int, Source]:
    """The sound sources, by position. Checking the project file says what the others lack."""
    sources = {}
    for position, table in file.listed("sources").items():
        with suppress(InputError):
            sources[position] = _open(table, _folders(file))[0]
    return sources


def open_lists(file: ProjectFile) -> dict[int, FileSource]:
    """The same for the files of `[[account_lists]]`. Classifications count down from -1."""
    stated = file.tables.get("classifications")
    tables = enumerate(stated.values() if isinstance(stated, dict) else (), start=1)
    of_members = {-number: table for number, table in tables if isinstance(table, dict)}
    return _files(file, file.listed("account_lists") | of_members)


def open_override_lists(file: ProjectFile) -> dict[int, FileSource]:
    return _files(file, file.listed("override_lists"))


def _files(file: ProjectFile, tables: Mapping[int, Mapping[str, Any]]) -> dict[int, FileSource]:
    paths = {position: table.get("path") for position, table in tables.items()}
    return {at: FileSource(_folders(file), p) for at, p in paths.items() if isinstance(p, str)}


def open_included(file: ProjectFile) -> list[FileSource]:
    return [FileSource(_folders(file), one) for one in file.patterns]


def with_included(file: ProjectFile) -> ProjectFile:
    """The project file with the files under `include`. One that two globs name is read once."""
    seen, included, problems = {file.path.resolve()}, [], list[str]()
    for snapshot in (one for source in open_included(file) for one in source.fetch()):
        problems += (f"{file.path.name}: [project]: include: {one}" for one in snapshot.problems)
        if (path := (file.path.parent / snapshot.name).resolve()) not in seen:
            seen.add(path)
            included.append((snapshot.name, snapshot.content))
    if problems:
        raise InputError(*problems)
    return replace(file, included=tuple(included))


def open_structure(file: ProjectFile) -> FileSource | None:
    """The file that `[sdmx]` names, which is stored with a run though it holds no series."""
    with suppress(InputError, KeyError, TypeError):
        return FileSource(_folders(file), file.tables["sdmx"]["structure"])
    return None


def local_files(sources: Iterable[Source]) -> list[Path]:
    on_disk = (source for source in sources if isinstance(source, FileSource))
    return [path for source in on_disk for path in source.files().values()]


def state_of(file: Path) -> tuple[object, ...]:
    """Of the project file, sound or not, and of the sources that it names now."""
    return file_state(file), *(source.state() for source in current_sources(file))


def current_sources(file: Path) -> list[Source]:
    """With the included files, which are watched even while one of them cannot be read."""
    sources: list[Source] = []
    with suppress(OSError, InputError):
        sources += open_included(project := ProjectFile.read(file))
        project = with_included(project)
        for opened in (open_sources, open_lists, open_override_lists):
            sources += opened(project).values()
    return sources


def _open(table: Mapping[str, Any], folders: Folders) -> tuple[Source, list[str]]:
    kinds = [key for key in KINDS if key in table]
    if len(kinds) > 1:
        raise InputError(f"it has both {kinds[0]!r} and {kinds[1]!r}. Keep one.")
    if not kinds:
        *others, last = map(repr, KINDS)
        raise InputError(f"the key {', '.join(others)} or {last} is missing. Add it.")
    if re.match(r"https?://", str(table.get("path"))):
        raise InputError("`path` is a web address. Give it as `url`.")
    keys = keys_of_kind(kinds[0])
    refuse_secret_keys(table)
    return KINDS[kinds[0]](folders, **{key: table[key] for key in keys if key in table}), keys
