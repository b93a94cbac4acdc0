"""Fetching a remote source against what the latest run holds of it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from ..core.errors import StoreError
from ..ingestion.sources.registry import reading_keys
from ..ingestion.sources.remote import Remote
from ..ingestion.sources.source import Snapshot
from ..storage import Store
from ..storage.files import sha256
from ..storage.location import ProjectFile
from ..storage.manifest import Fetch

# Within `fetching_once`, what each source gave, beside the run that was then the latest.
_fetched: list[dict[tuple[str, str], Snapshot]] = []


@contextmanager
def fetching_once() -> Iterator[None]:
    """Inputs that are read again in this block are not fetched again, unless a run came between."""
    _fetched.append({})
    try:
        yield
    finally:
        _fetched.pop()


def fetch(source: Remote, table: Mapping[str, Any], project: ProjectFile) -> Snapshot:
    """The data now. If they are those of the latest run, then in the bytes that it holds."""
    run, known = stored(source, project)
    memory = _fetched[-1] if _fetched else {}
    key = run, repr(table)
    if key not in memory:
        new = source.download(known)
        repeats = known and known.content != new.content and is_same(known, new, table)
        memory[key] = known if known and repeats else new
    return memory[key]


def stored(source: Remote, project: ProjectFile) -> tuple[str, Snapshot | None]:
    """The latest run's id, and what that run got for the same question."""
    with suppress(StoreError):
        store = Store(source.folders.store)
        if run := store.latest():
            for file, record in run.fetched():
                if (record.address, record.query) == (source.address, source.question):
                    known = Snapshot(source.title, store.content(file), time=record.time)
                    # Under another project file, other headers may ask for other data.
                    contents = project.content, *(content for _, content in project.included)
                    if [one.sha256 for one in run.project.texts] == [*map(sha256, contents)]:
                        known = replace(known, etag=record.etag, last_modified=record.last_modified)
                    return run.id, known
            return run.id, None
    return "", None


def is_same(one: Snapshot, other: Snapshot, table: Mapping[str, Any]) -> bool:
    """Whether two replies hold the same series, in whatever order and with whatever time stamps."""
    if one.problems or other.problems or one.content == other.content:
        return (one.problems, one.content) == (other.problems, other.content)
    from ..ingestion.sameness import hold_same_data

    return hold_same_data(one.content, other.content, reading_keys(table))


def record_of(position: int, source: Remote, snapshot: Snapshot) -> Fetch:
    return Fetch(
        position,
        source.address,
        source.question,
        snapshot.time,
        snapshot.etag,
        snapshot.last_modified,
    )
