"""Where a project keeps its files."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

# The compiled edition of `tomllib`, which is over twice as fast on a large project file.
import tomli

from ..core.decoding import decoded
from ..core.errors import InputError
from .listing import is_file, is_folder
from .merging import Merged

PROJECT_FILE = "trimestra.toml"
DEFAULT_STORE = "store"
MARKER = "store.json"


def project_file(path: Path) -> Path:
    return (path if path.suffix == ".toml" or is_file(path) else path / PROJECT_FILE).absolute()


@dataclass(frozen=True)
class ProjectFile:
    """A project file as it was read, and the one way to its tables. They must not be changed.

    `included` has the name and the content of each file that it includes, once those are read.
    """

    path: Path
    content: bytes
    included: tuple[tuple[str, bytes], ...] = ()

    @classmethod
    def read(cls, path: Path) -> "ProjectFile":
        """One that is not there is empty."""
        return cls(path, path.read_bytes() if is_file(path) else b"")

    @property
    def tables(self) -> dict[str, Any]:
        return self.merged.tables

    @property
    def merged(self) -> Merged:
        if not self.included:
            return Merged(self.path.name, parse_toml(self.content, self.path.name))
        return _merged(self.path.name, self.content, self.included)

    @property
    def patterns(self) -> list[str]:
        """The files and globs under `include`. Checking the project refuses any other value."""
        given = self._setting("include")
        listed = given if isinstance(given, list) else [given]
        return [pattern for pattern in listed if isinstance(pattern, str)]

    def _setting(self, key: str) -> Any:
        section = parse_toml(self.content, self.path.name).get("project")
        return section.get(key) if isinstance(section, dict) else None

    def listed(self, key: str) -> dict[int, dict[str, Any]]:
        """The tables of a list such as `[[sources]]`, by position, without what is no table."""
        listed = self.tables.get(key)
        entries = enumerate(listed if isinstance(listed, list) else ())
        return {position: table for position, table in entries if isinstance(table, dict)}

    @property
    def store(self) -> Path:
        name = self._setting("store")
        return self.path.parent / (name if isinstance(name, str) and name else DEFAULT_STORE)


@lru_cache(maxsize=2)
def _merged(name: str, content: bytes, included: tuple[tuple[str, bytes], ...]) -> Merged:
    others, problems = [], list[str]()
    for own, text in included:
        try:
            others.append((own, _parsed(text, own)))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return Merged.of(name, parse_toml(content, name), others)


@lru_cache(maxsize=2)
def parse_toml(content: bytes, name: str) -> dict[str, Any]:
    return _parsed(content, name)


def _parsed(content: bytes, name: str) -> dict[str, Any]:
    try:
        return tomli.loads(text := project_text(content))
    except UnicodeError:
        raise InputError(f"{name} is damaged, or is not text. Save it as UTF-8.") from None
    except (tomli.TOMLDecodeError, RecursionError) as error:
        hint = "Correct that line"
        line = "".join(text.split("\n")[getattr(error, "lineno", 1) - 1 :][:1])
        if any(quote in text for quote in "“”‘’"):
            hint += "; quotation marks must be straight ones"
        elif re.search(r"=\s*\[?\s*(?!true|false)[A-Za-z]", line):
            hint += '; text needs quotation marks, as in method = "auto"'
        if "\\" in text:
            hint += "; write paths with forward slashes, or between single quotes"
        if "\xa0" in line or "\u202f" in line:
            hint = "That line has a no-break space, which looks like a plain one. Type it again"
        if "\x00" in text:
            hint = "Save it as UTF-8"
        raise InputError(f"{name} is not valid TOML: {error}. {hint}.") from None


def project_text(content: bytes) -> str:
    """From any encoding and any line ends that an editor writes."""
    text = content.decode() if content.isascii() else decoded(content, ("cp1252", "latin-1"))[0]
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _is_store(path: Path) -> bool:
    """One that has lost its marker is known by its folders."""
    bare = all(is_folder(path / name) for name in ("runs", "tables", "files"))
    return is_file(path / MARKER) or (bare and not is_file(path / PROJECT_FILE))


def named_project(path: Path) -> Path | None:
    """The project file that a path means. A store's own folder means none."""
    file = project_file(path)
    return None if _is_store(path) or not (path.suffix == ".toml" or is_file(file)) else file


def find_store(path: Path) -> Path:
    """The store, from its own folder, the project's folder or the project file."""
    return path.absolute() if _is_store(path) else ProjectFile.read(project_file(path)).store


def report_path(path: Path, run_id: str) -> Path:
    """Reports can be drawn again from the store, so they stay outside it."""
    folder = path.absolute().parent if _is_store(path) else project_file(path).parent
    return folder / "reports" / f"{run_id}.html"
