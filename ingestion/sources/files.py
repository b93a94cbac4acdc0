"""Files as a source. This loads no numerical library.

A share that drops is no bad input. It is an OSError, so that the flow tries again and
`--keep-going` leaves no account out.
"""

import errno
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError, StoreError, suggestion
from ...core.io_errors import if_held, may_pass
from ...storage.listing import (
    entries,
    is_file,
    is_pattern,
    matching_files,
    split_pattern,
    status_of,
)
from ...storage.store import Store
from ..limits import check_size
from .source import Folders, Snapshot


@dataclass(frozen=True)
class FileSource:
    """`path` is one file or a glob. A file of that very name is never a glob."""

    folders: Folders
    path: str

    def __post_init__(self) -> None:
        if not isinstance(self.path, str) or not self.path or "\0" in self.path:
            raise InputError(f'path is {self.path!r}. Give a file in quotes, as in "annual.csv".')

    @property
    def _pattern(self) -> str:
        return self.path.replace("\\", "/")

    def files(self) -> dict[str, Path]:
        folder = self.folders.project
        for name in (self.path, self._pattern):
            if status_of(folder / name):
                return {name: folder / name}
        if not is_pattern(self._pattern):
            return {self.path: folder / self.path}
        return {
            name: folder / name
            for name in matching_files(folder, self._pattern)
            if not Path(name).name.startswith("~$")  # the lock file of an open workbook
            and not (folder / name).resolve().is_relative_to(self.folders.store.resolve())
        }

    def state(self) -> str:
        try:
            return repr({name: file_state(path) for name, path in self.files().items()})
        except OSError:
            return "unreachable"

    def fetch(self) -> list[Snapshot]:
        files, snapshots = self.files(), []
        for name, path in files.items():
            try:
                snapshots.append(Snapshot(name, _read_at_rest(path, name)))
            except InputError as error:
                snapshots.append(Snapshot(name, problems=error.problems))
        if not any(map(status_of, files.values())):
            self._refuse_unmounted_share()
        problem = f"No file matches {self.path!r}. Correct the path in the project file."
        return snapshots or [Snapshot(self.path, problems=(problem,))]

    def _refuse_unmounted_share(self) -> None:
        """It gives no error, only a folder that is gone or empty where the last run found files."""
        folder = (self.folders.project / split_pattern(self._pattern)[0]).resolve()
        if folder.is_relative_to(self.folders.project.resolve()) or entries(folder):
            return
        with suppress(StoreError):
            run = Store(self.folders.store).latest()
            if run and any(
                file.source is not None and run.patterns[file.source] == self.path
                for file in run.sources
            ):
                reason = (
                    f"The run {run.id} read {self.path!r} from this folder, which is now gone or "
                    "empty. Mount its share, or take the source out of the project file"
                )
                raise OSError(errno.ENODEV, reason, str(folder))


def file_state(path: Path) -> tuple[int, int, int] | None:
    """The size, the time of change and the identity of a file that is there."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ino


def read_file(path: str | os.PathLike[str]) -> bytes:
    """The bytes of a file that is within the limit on size."""
    try:
        return _read(Path(path), str(path))
    except OSError as error:
        remedy = "Try again when it can be reached." if may_pass(error) else "Check the path."
        reason = f"{error.strerror}.{if_held(error)}"
        raise InputError(f"{path} cannot be read: {reason} {remedy}") from error


def _read(path: Path, name: str) -> bytes:
    if not is_file(path):
        if status_of(path):
            raise InputError(f"{name} is not a file. Give the path of one.")
        hint = suggestion(path.name, (one.name for one in entries(path.parent)), " Check the path.")
        raise InputError(f"{name} does not exist.{hint}")
    check_size(path.stat().st_size, name)
    return path.read_bytes()


def _read_at_rest(path: Path, name: str) -> bytes:
    """Half of an old file and half of a new one could read as a whole, so refuse that."""
    before = file_state(path)
    try:
        content = _read(path, name)
    except FileNotFoundError:
        content = None  # it was there a moment ago
    except OSError as error:
        if isinstance(error, PermissionError) and not may_pass(error):
            raise InputError(f"{name} cannot be read: {error.strerror}. Check the path.") from None
        error.filename = str(path)
        raise
    if content is None or file_state(path) != before:
        raise OSError(errno.EBUSY, "The file changed or went while it was being read", str(path))
    return content
