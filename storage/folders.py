"""Writing several files into a folder, so that they appear together or not at all."""

import os
import re
import shutil
import sys
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from ..core.errors import InputError
from .files import PARTIAL, rename, sha256, write_atomically
from .listing import is_folder, status_of


def write_together(folder: Path, files: Mapping[str, bytes], stale: Collection[str] = ()) -> None:
    """Write the files, and remove the `stale` ones. Whatever else the folder holds stays.

    A new folder, or one that holds nothing else, is put in place whole. In any other, the old files
    all go before the first new one comes, and come back if that fails.
    """
    folder, names = folder.resolve(), [*stale, *files]
    if status_of(folder) and not is_folder(folder):
        raise InputError(f"{folder} is not a folder. Give --output a folder.")
    for path in (folder / name for name in files if is_folder(folder / name)):
        raise InputError(f"{path} is a folder, so nothing was written. Move it, or choose another.")
    if not is_folder(folder):
        folder.parent.mkdir(parents=True, exist_ok=True)
    _clear_leftovers(folder)
    if staged := _twin_of(folder, names):
        _write_and_move(staged, files, [(folder, staged.with_suffix(".old")), (staged, folder)])
        return
    staged = _hidden_in(folder, folder)
    old = [(folder / name, staged.with_suffix(".old") / name) for name in names]
    _write_and_move(staged, files, [*old, *((staged / name, folder / name) for name in files)])


def _mark(target: Path) -> str:
    """What starts the name of each hidden folder that is made for a target."""
    return f".{sha256(os.fsencode(target.name))[:8]}-"


def _hidden_name(target: Path) -> str:
    return f"{_mark(target)}{os.urandom(8).hex()}{PARTIAL}"


def _hidden_in(folder: Path, target: Path) -> Path:
    staged = folder / _hidden_name(target)
    staged.mkdir()
    return staged


def _clear_leftovers(target: Path) -> None:
    """Remove the hidden folders of a writer that was killed. Beside the target, only its own."""
    ending = rf"[0-9a-f]{{16}}({re.escape(PARTIAL)}|\.old)"
    starts = {target.parent: re.escape(_mark(target)), target: r"\.([0-9a-f]{8}-)?"}
    for folder, start in starts.items():
        for path in list(folder.glob(".*")):
            if re.fullmatch(start + ending, path.name) and is_folder(path):
                # Taken away whole, so that a writer that still lives fails and moves no part.
                with suppress(OSError):
                    _remove(path.rename(folder / _hidden_name(target)))


def _twin_of(folder: Path, names: Collection[str]) -> Path | None:
    """An empty folder that can take another's place, with the same owner and permissions."""
    if (status := status_of(folder)) is None:
        return _hidden_in(folder.parent, folder)
    in_use = os.path.ismount(folder) or Path.cwd().resolve().is_relative_to(folder)
    if sys.platform == "win32" or in_use or {one.name for one in folder.iterdir()} - {*names}:
        return None
    twin = None
    with suppress(OSError):
        twin = _hidden_in(folder.parent, folder)
        os.chown(twin, status.st_uid, status.st_gid)
        shutil.copystat(folder, twin)
        return twin
    if twin:
        twin.rmdir()
    return None


def _write_and_move(
    staged: Path, files: Mapping[str, bytes], moves: list[tuple[Path, Path]]
) -> None:
    done, old = [], staged.with_suffix(".old")
    try:
        for name, content in files.items():
            write_atomically(staged / name, content)
        for name in files:
            (staged / name).stat()
        for source, target in moves:
            if source.is_relative_to(staged) or os.path.lexists(source):
                target.parent.mkdir(exist_ok=True)
                rename(source, target)
                done.append((source, target))
    except BaseException:
        # If this fails too, the old files stay in their hidden folder.
        for source, target in reversed(done):
            rename(target, source)
        _remove(staged, old)
        raise
    _remove(staged, old)


def _remove(*folders: Path) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
