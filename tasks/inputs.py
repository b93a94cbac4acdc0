"""The project file and its sources, each read once. This loads no numerical library."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from ..ingestion.sources.files import read_file
from ..ingestion.sources.registry import (
    open_lists,
    open_override_lists,
    open_sources,
    open_structure,
    source_keys,
    state_of,
    with_included,
)
from ..ingestion.sources.remote import Remote
from ..ingestion.sources.secrets import refuse_in_project
from ..ingestion.sources.source import Snapshot
from ..storage import StoredFile
from ..storage.files import sha256
from ..storage.listing import is_file
from ..storage.location import ProjectFile, project_file
from ..storage.manifest import Fetch
from .fetching import fetch, record_of

if TYPE_CHECKING:
    from ..validation.project.contents import Project

# The name of the source that holds the series given to `run`.
DATA = "<data>"


@dataclass(frozen=True)
class Inputs:
    """`problems` tells of sources that could not be had. `state` is theirs as they were read."""

    project_file: StoredFile
    sources: tuple[StoredFile, ...]
    content: Callable[[StoredFile], bytes]
    problems: tuple[str, ...] = ()
    state: object = None
    fetches: tuple[Fetch, ...] = ()
    structure: StoredFile | None = None

    @property
    def files(self) -> tuple[StoredFile, ...]:
        own = self.project_file, *self.project_file.included
        return *own, *self.sources, *filter(None, [self.structure])

    @cached_property
    def project(self) -> "Project":
        from ..ingestion.account_list import read_sheet
        from ..validation.project.parsing import parse_project

        file, has_data = self.project_file, any(one.name == DATA for one in self.sources)
        listed = (one for one in self.sources if one.account_list is not None)
        lists = tuple((one.account_list or 0, one.name, self.content(one)) for one in listed)
        included = tuple((one.name, self.content(one)) for one in file.texts[1:])
        overrides = tuple(
            (one.override_list, one.name, self.content(one))
            for one in file.included
            if one.override_list is not None
        )
        read = ProjectFile(Path(file.name), self.content(file), included)
        return parse_project(read, source_keys, has_data, lists, read_sheet, overrides)

    def by_name(self) -> dict[str, StoredFile]:
        """The files under distinct names. A file that is read twice gets its entry's number."""
        named: dict[str, StoredFile] = {}
        for file in self.sources:
            repeated = file.name in named
            named[f"{file.name} ({(file.source or 0) + 1})" if repeated else file.name] = file
        return named


def read_project(path: Path) -> "Project":
    """The project file and its lists alone, for when its sources need not be there yet."""
    return read_layout(path).project


def read_layout(path: Path) -> Inputs:
    """The project file, its lists and its SDMX structure, with no source."""
    file = _existing_project_file(path)
    read, own, files = _project_files(file)
    lists, structure = _lists(read), None
    files |= lists
    if found := _structure(read):
        structure = StoredFile(found[0], sha256(found[1]))
        files[structure] = found[1]
    return Inputs(own, tuple(lists), files.__getitem__, structure=structure)


def _project_files(path: Path) -> tuple[ProjectFile, StoredFile, dict[StoredFile, bytes]]:
    """The project file, its record, and its content with that of all the files in the record."""
    file = with_included(ProjectFile(path, read_file(path)))
    found = {StoredFile(name, sha256(content)): content for name, content in file.included}
    for position, source in open_override_lists(file).items():
        for one in source.fetch():
            if one.problems:
                place = f"[[override_lists]] {position + 1}"
                raise InputError(*(file.merged.placed(f"{place}: {text}") for text in one.problems))
            found[StoredFile(one.name, sha256(one.content), override_list=position)] = one.content
    own = StoredFile(path.name, sha256(file.content), included=tuple(found))
    return file, own, {own: file.content, **found}


def _lists(file: ProjectFile) -> dict[StoredFile, bytes]:
    found = {}
    for position, source in open_lists(file).items():
        for one in source.fetch():
            if one.problems:
                raise InputError(*one.problems)
            found[StoredFile(one.name, sha256(one.content), None, position)] = one.content
    return found


def _existing_project_file(path: Path) -> Path:
    file = project_file(path)
    if not is_file(file):
        raise InputError(
            f"There is no project file {file}. Give its folder with --project, draft one with "
            "`trimestra init FILE...`, or try `trimestra demo`."
        )
    return file


def read_inputs(path: Path, data: Mapping[str, Any] | None = None) -> Inputs:
    file = _existing_project_file(path)
    state, contents = state_of(file), dict[str, bytes]()

    def kept(name: str, content: bytes, position: int | None = None) -> StoredFile:
        stored = StoredFile(name, sha256(content), position)
        contents[stored.sha256] = content
        return stored

    read, project, own = _project_files(file)
    sources, problems = [], list[str]()
    fetches: list[Fetch] = []
    lists = _lists(read)
    contents.update({one.sha256: content for one, content in (own | lists).items()})
    # A glob of sources may take in a list too, which holds no series.
    no_data = {(file.parent / one.name).resolve() for one in (*lists, *project.included)}
    for position, snapshot, record in _snapshots(read):
        if no_data and not record and (file.parent / snapshot.name).resolve() in no_data:
            continue
        problems += snapshot.problems
        if not snapshot.problems:
            sources.append(kept(snapshot.name, snapshot.content, position))
            fetches += [record] if record else []
    if data is not None and len(data):
        from ..ingestion.formats.series_json import encode

        sources.append(kept(DATA, encode(data)))
    structure = _structure(read)
    found = tuple(problems), state, tuple(fetches), structure and kept(*structure)
    return Inputs(project, (*sources, *lists), lambda one: contents[one.sha256], *found)


def _structure(file: ProjectFile) -> tuple[str, bytes] | None:
    """The name and bytes of the SDMX structure. A missing one is told with the other faults."""
    source = open_structure(file)
    snapshots = source.fetch() if source else []
    sound = len(snapshots) == 1 and not snapshots[0].problems
    return (snapshots[0].name, snapshots[0].content) if sound else None


def _snapshots(file: ProjectFile) -> Iterator[tuple[int, Snapshot, Fetch | None]]:
    for name, content in ((file.path.name, file.content), *file.included):
        refuse_in_project(content, name)
    for position, source in open_sources(file).items():
        if isinstance(source, Remote):
            snapshot = fetch(source, file.tables["sources"][position], file)
            yield position, snapshot, record_of(position, source, snapshot)
        else:
            yield from ((position, snapshot, None) for snapshot in source.fetch())
