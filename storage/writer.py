"""Writing to a store: one process at a time, and the manifest last."""

import json
import os
import platform
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..core.errors import StoreError
from .contents import HEAD, LABELS, PENDING_DIGITS
from .files import PARTIAL, discard, has_hash, sha256, write_atomically
from .histories import place_of
from .listing import entries, is_file
from .location import MARKER, find_store, named_project
from .locks import take_lock
from .losses import highest_numbers
from .manifest import FORMAT, Link, Run, StoredFile, StoredStep, StoredTable
from .records import Entry, Record
from .store import Store

if TYPE_CHECKING:
    import pyarrow as pa

LOCK_WAIT_SECONDS = 3600.0
_LOCK, _HOLDER = "lock", "lock-holder.json"
_ELSEWHERE = 'name another folder with store = "..." under [project]'


class Writer:
    """Adds to a store, in a `with` block. The first write creates the store and takes its lock.

    The lock is the operating system's, so it ends with its holder however that dies.
    """

    def __init__(
        self, path: Path, notify: Callable[[str], None], project: Path | None = None
    ) -> None:
        self.store = Store(path, project)
        self.published: Run | None = None
        self._notify = notify
        self._checked: set[StoredTable | StoredFile] = set()
        self._unlock: ExitStack | None = None

    @classmethod
    def of(cls, path: Path, notify: Callable[[str], None]) -> Self:
        """From the project's folder, the project file or the store's own folder."""
        return cls(find_store(path), notify, named_project(path))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._unlock is not None:
            self._unlock.close()

    def lock(self) -> None:
        if self._unlock is None:
            stack = ExitStack()
            stack.enter_context(_locked(self.store.path, self._notify))
            self._unlock = stack
            self.store = Store(self.store.path, self.store.project)

    def put_table(self, table: "pa.Table") -> StoredTable:
        from .parquet import encode

        content = encode(table)
        stored = StoredTable(sha256(content), table.num_rows)
        self.put(stored, content)
        return stored

    def checkpoint(self, name: str, step: StoredStep) -> None:
        """Note a finished step, so that the next run can reuse it if this one never ends."""
        content = json.dumps(asdict(step)).encode("ascii")
        path = self.store.path / "pending" / f"{name}-{sha256(content)[:PENDING_DIGITS]}.json"
        write_atomically(path, content)
        for older in path.parent.glob(f"{name}-*.json"):
            if older != path:
                discard(older)

    def place_in_chain(self) -> dict[str, Any]:
        """The keys of a new manifest that tie it to the others.

        A number is never given twice, even after the latest manifest was removed.
        """
        store = self.store
        store.head()  # refuses one that is damaged
        number, ids = highest_numbers(store)[0] + 1, store.ids()
        own, basis = store.latest(), store.basis()
        return {
            "number": number,
            "time": now(),
            "previous": store.load(ids[-1]).sha256 if ids else None,
            "place": store.project and place_of(store.project, store.path),
            "history": own.history or own.number if own else number,
            "basis": basis and basis.id,
            "record": self.latest_record(),
        }

    def publish(self, run: Run) -> None:
        write_atomically(self.store.run_path(run.id), run.content)
        self.published = run
        # The run now exists. What follows is tidying, which the next run makes up for.
        with suppress(OSError):
            self.write_head(run.link, self.store.head()[1] or run.record)
            for path in (self.store.path / "pending").glob("*.json"):
                discard(path)

    def latest_record(self) -> Link | None:
        records = self.store.ledger().records
        return records[-1].link if records else None

    def record(self, entry: Entry) -> Record:
        """Add to the chain of records. As with a run, the head may be left to lag."""
        self.lock()
        runs, previous, head = self.store.intact_runs(), self.latest_record(), self.store.head()[0]
        latest = runs[-1].link if runs else None
        number, time = highest_numbers(self.store)[1] + 1, now()
        record = Record(number, time, previous.sha256 if previous else None, latest, entry)
        write_atomically(self.store.record_path(record.id), record.content)
        with suppress(OSError):
            self.write_head(latest or head, record.link)
        return record

    def write_head(self, run: Link | None, record: Link | None) -> None:
        if run is not None:
            self.write_json(HEAD, asdict(run) | ({"record": asdict(record)} if record else {}))

    def add_label(self, label: str, run: Run) -> None:
        """Label a run that exists already. Its manifest cannot change, so this goes beside it."""
        self.store.check_label(label, run)
        if label not in self.store.labels():
            self.lock()
            self.store.check_label(label, run)
            self.write_json(LABELS, {**self.store.side_file(LABELS), label: run.id})

    def put(self, item: StoredTable | StoredFile, content: bytes | memoryview) -> None:
        self.lock()
        path = self.store.path_of(item)
        if item in self._checked or has_hash(path, item.sha256):
            self._checked.add(item)
            return
        if is_file(path):
            kept = keep_damaged(self.store.path, path)
            self._notify(f"{path} was damaged and is written again. The damaged copy is {kept}.")
        write_atomically(path, content)

    def write_json(self, name: str, plain: dict[str, Any]) -> None:
        write_atomically(self.store.path / name, json.dumps(plain).encode("ascii") + b"\n")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def keep_damaged(store: Path, path: Path) -> Path:
    """A copy of an altered file, for whoever wants to know what happened to it."""
    kept = store / "damaged" / f"{os.urandom(4).hex()}-{path.name}"
    write_atomically(kept, path.read_bytes())
    return kept


def write_marker(store: Path) -> None:
    write_atomically(store / MARKER, json.dumps({"format": FORMAT}).encode() + b"\n")


@contextmanager
def _locked(path: Path, notify: Callable[[str], None]) -> Iterator[None]:
    _refuse_foreign_folder(path)
    path.mkdir(parents=True, exist_ok=True)
    lock = take_lock(path / _LOCK, 0, _ELSEWHERE)
    if lock is None:
        notify(f"Waiting for the store, which {_holder(path)} is writing to.")
        lock = take_lock(path / _LOCK, LOCK_WAIT_SECONDS, _ELSEWHERE)
    if lock is None:
        raise StoreError(
            f"The store {path} is still held by {_holder(path)}. Run again when it has ended."
        )
    try:
        if not Store(path).exists:
            write_marker(path)
        holder = f"process {os.getpid()} on {platform.node()} (since {now()})"
        # The name only serves a message, and `prune` must get the lock on a full disk.
        with suppress(OSError):
            write_atomically(path / _HOLDER, json.dumps(holder).encode())
        for partial in path.rglob(f".*{PARTIAL}"):
            discard(partial)
        yield
    finally:
        discard(path / _HOLDER)
        lock.release()


def _holder(path: Path) -> str:
    try:
        return str(json.loads((path / _HOLDER).read_bytes()))
    except (OSError, ValueError):
        return "another run"


def _refuse_foreign_folder(path: Path) -> None:
    names = {path.name} if is_file(path) else {entry.name for entry in entries(path)}
    if MARKER not in names and names - {_LOCK}:
        raise StoreError(
            f"{path} holds other files and no {MARKER}. If it is a store, use `trimestra repair`. "
            f"Otherwise {_ELSEWHERE}."
        )
