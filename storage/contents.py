"""The files of a store, each checked against its hash as it is read. Nothing here writes."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import StoreError
from .files import has_hash, read_if_there, sha256
from .ledger import Ledger
from .listing import entries, is_file
from .location import MARKER
from .manifest import FORMAT, Link, Run, StoredFile, StoredStep, StoredTable, number_of, run_id
from .records import Record

if TYPE_CHECKING:
    import pyarrow as pa

RUN_ID = re.compile(r"(\d+)-[0-9a-f]{12}")
HEAD, LABELS = "head.json", "labels.json"
# Of its hash, in the name of a pending step: with them all, a path could be too long for Windows.
PENDING_DIGITS = 32
_HASH = re.compile(r"[0-9a-f]{64}")
_REPAIR = "Use `trimestra repair`, or restore it from a backup."


class Contents:
    """`until` leaves out that run and all that came after it."""

    def __init__(self, path: Path, until: Run | None = None) -> None:
        self.path, self._until = path, until
        marker = path / MARKER
        self.exists = is_file(marker)
        if not self.exists:
            return
        version = self.side_file(MARKER).get("format")
        if not isinstance(version, int) or version < 1:
            raise StoreError(f"{marker} is damaged. {_REPAIR}")
        if version > FORMAT:
            raise StoreError(
                f"The store {path} has format {version}, and this version of Trimestra reads "
                f"formats up to {FORMAT}. Upgrade Trimestra to open it."
            )

    def ids(self) -> list[str]:
        """Those of every project's manifests, oldest first."""
        names, until = numbered(self.path / "runs"), self._until
        return [name for name in names if until is None or number_of(name) < until.number]

    def load(self, name: str) -> Run:
        path = self.run_path(name)
        if (content := _if_intact(path)) is None:
            raise StoreError(
                f"The manifest {path} is altered or missing. Restore it from a backup. If there is "
                "none, `trimestra repair` says how to go on without that run."
            )
        return Run.from_bytes(content)

    def intact_runs(self, last: int = 0) -> list[Run]:
        """The runs whose manifests check, oldest first: all, or those among the `last` few."""
        runs = []
        for name in self.ids()[-last:]:
            with suppress(StoreError):
                runs.append(self.load(name))
        return runs

    def record_ids(self) -> list[str]:
        names = numbered(self.path / "records")
        if self._until is None:
            return names
        last = self._until.record.number if self._until.record else 0
        return [name for name in names if number_of(name) <= last]

    def ledger(self) -> Ledger:
        contents = (_if_intact(self.record_path(name)) for name in self.record_ids())
        return Ledger([Record.from_bytes(content) for content in contents if content])

    def head(self) -> tuple[Link | None, Link | None]:
        """The latest manifest and the latest record, as noted when each was written."""
        head = {} if self._until else self.side_file(HEAD)
        if not head:
            return None, None
        links = []
        for plain in ({key: head[key] for key in head if key != "record"}, head.get("record")):
            link = Link.from_plain(plain)
            if link is None and plain is not None:
                raise StoreError(f"{self.path / HEAD} is damaged. {_REPAIR}")
            links.append(link)
        return links[0], links[1]

    def has_lost_head(self) -> bool:
        """A killed first run may have written none. Its last step is then still pending."""
        try:
            if self._until or self.head()[0] or not (ids := self.ids()):
                return False
            name, last = [*self.load(ids[-1]).steps.items()][-1]
        except StoreError:
            return True
        return name not in (pending := self.pending()) or pending[name].index != last.index

    def pending(self) -> dict[str, StoredStep]:
        """The steps that an interrupted run finished. One that does not check is ignored."""
        steps = {}
        for path in entries(self.path / "pending", ".json"):
            content = path.read_bytes()
            name, _, digest = path.stem.rpartition("-")
            if len(digest) >= PENDING_DIGITS and sha256(content).startswith(digest):
                steps[name] = StoredStep.from_plain(json.loads(content))
        return steps

    def side_file(self, name: str) -> dict[str, Any]:
        """One of the small JSON files beside the runs; empty where there is none."""
        if (content := read_if_there(self.path / name)) is None:
            return {}
        try:
            plain = json.loads(content)
        except ValueError:
            plain = None
        if not isinstance(plain, dict):
            raise StoreError(f"{self.path / name} is damaged. {_REPAIR}")
        return plain

    def labelled(self) -> list[str]:
        """The runs that were given a label after they were published."""
        return [str(name) for name in self.side_file(LABELS).values()]

    def holds(self, item: StoredTable | StoredFile) -> bool:
        return has_hash(self.path_of(item), item.sha256)

    def is_intact(self, run: Run) -> bool:
        """Whether every file of a run still has its hash."""
        items: set[StoredFile | StoredTable] = {*run.files}
        return all(map(self.holds, items.union(run.stored_tables().values())))

    def read(self, table: StoredTable) -> "pa.Table":
        from .parquet import decode

        return decode(self.content(table))

    def content(self, item: StoredTable | StoredFile) -> bytes:
        path = self.path_of(item)
        if (content := read_if_there(path)) is None:
            raise StoreError(self._why_pruned(item) or f"{path} is missing. {_REPAIR}")
        if sha256(content) != item.sha256:
            raise StoreError(f"{path} is damaged: it no longer has its hash. {_REPAIR}")
        return content

    def path_of(self, item: StoredTable | StoredFile) -> Path:
        if not _HASH.fullmatch(item.sha256):
            raise StoreError(
                f"A manifest in {self.path} names no valid hash. Restore it from a backup."
            )
        if isinstance(item, StoredTable):
            return self.path / "tables" / f"{item.sha256}.parquet"
        return self.path / "files" / item.sha256

    def run_path(self, name: str) -> Path:
        return self.path / "runs" / f"{name}.json"

    def record_path(self, name: str) -> Path:
        return self.path / "records" / f"{name}.json"

    def refuse_pruned(self, run: Run, table: StoredTable | None = None) -> None:
        """A `table` that the run kept can still be read."""
        pruned = self.ledger().pruned.get(run.id)
        if pruned and not (table and table.sha256 in pruned["kept"]):
            raise StoreError(_pruned(run))

    def _why_pruned(self, item: StoredTable | StoredFile) -> str | None:
        pruned = self.ledger().pruned
        runs = self.intact_runs() if pruned else ()
        users = [run for run in runs if item in run.stored_tables().values()]
        gone = users and all(run.id in pruned for run in users)
        return _pruned(users[-1]) if gone else None


def _pruned(run: Run) -> str:
    return (
        f"The run {run.id} is pruned. `trimestra repair {run.id}` computes its tables again from "
        "its stored inputs."
    )


def numbered(folder: Path) -> list[str]:
    """The ids of the manifests or the records in a folder, in order."""
    names = (path.stem for path in entries(folder, ".json"))
    return sorted(filter(RUN_ID.fullmatch, names), key=number_of)


def _if_intact(path: Path) -> bytes | None:
    """A manifest or a record, if it has the hash in its name."""
    content = read_if_there(path)
    intact = content and run_id(number_of(path.stem), sha256(content)) == path.stem
    return content if intact else None
