"""Hashing files, and writing them whole or not at all."""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

from ..core.io_errors import is_held_open
from .listing import status_of

PARTIAL = ".partial"
# A virus scanner or an indexer opens each new file, and Windows renames none that is open.
TRIES_FOR_HELD_FILE = 9


def sha256(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()


def has_hash(path: Path, digest: str) -> bool:
    """Whether the file exists with the content that has this hash."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == digest
    except FileNotFoundError:
        _confirm_absent(path)
        return False


def read_if_there(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        _confirm_absent(path)
        return None


def _confirm_absent(path: Path) -> None:
    """On Windows, `open` says the same of a lost share as of a missing file; `stat` does not."""
    status_of(path)


def write_atomically(path: Path, data: bytes | memoryview) -> None:
    """After a crash or a full disk, `path` holds its old content or the new, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.urandom(8).hex()}{PARTIAL}")
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        rename(partial, path)
    except OSError as error:
        error.filename = str(path)
        del error.filename2
        raise
    finally:
        discard(partial)
    _flush_folder(path.parent)


def discard(path: Path) -> None:
    """Remove a file that does no harm if it stays. A later run tries again."""
    with suppress(OSError):
        path.unlink()


def rename(partial: Path, path: Path) -> None:
    from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

    Retrying(
        sleep=time.sleep,
        retry=retry_if_exception(lambda error: isinstance(error, OSError) and is_held_open(error)),
        wait=wait_exponential(0.05),
        stop=stop_after_attempt(TRIES_FOR_HELD_FILE),
        reraise=True,
    )(partial.replace, path)


def _flush_folder(folder: Path) -> None:
    """Make a rename survive a power cut. Windows and some network drives offer no such call."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
