"""The manifest: one JSON file that says what a run read, what it wrote, and with what software."""

import json
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from ..core.errors import InputError, suggestion
from .files import sha256

FORMAT = 1


@dataclass(frozen=True)
class StoredFile:
    """An input kept byte for byte. `source` is the place of its entry in `[[sources]]`, if any.

    A list of accounts has its place in `[[account_lists]]` as `account_list`. The list of
    a classification has its number among those, with a minus sign.

    A project file holds the files that it has `included`, and then its lists of overrides, each
    with its place in `[[override_lists]]` as `override_list`.
    """

    name: str
    sha256: str
    source: int | None = None
    account_list: int | None = None
    override_list: int | None = None
    included: tuple["StoredFile", ...] = ()

    @property
    def texts(self) -> tuple["StoredFile", ...]:
        """The files that hold a project's tables: this one, and those under `include`."""
        return self, *(file for file in self.included if file.override_list is None)

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "StoredFile":
        return cls(**{**plain, "included": tuple(map(cls.from_plain, plain.get("included", ())))})


@dataclass(frozen=True)
class Fetch:
    """Where and when the file of a remote entry in `[[sources]]` was got. It holds no secret."""

    source: int
    address: str
    query: str | None
    time: str
    etag: str | None = None
    last_modified: str | None = None


@dataclass(frozen=True)
class Link:
    """Names a manifest or a record, and vouches for its content."""

    number: int
    sha256: str

    @property
    def id(self) -> str:
        return run_id(self.number, self.sha256)

    @classmethod
    def from_plain(cls, plain: Any) -> "Link | None":
        """None if it is not one."""
        if not isinstance(plain, dict) or plain.keys() != {"number", "sha256"}:
            return None
        sound = isinstance(plain["number"], int) and isinstance(plain["sha256"], str)
        return cls(**plain) if sound else None


@dataclass(frozen=True)
class StoredTable:
    sha256: str
    rows: int


@dataclass(frozen=True)
class StoredStep:
    """What one step of a stage wrote. `index` ties the rows of its tables to fingerprints."""

    stage: str
    index: StoredTable
    tables: dict[str, StoredTable]
    computed: int
    reused: int

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "StoredStep":
        tables = {name: StoredTable(**table) for name, table in plain["tables"].items()}
        return cls(**{**plain, "index": StoredTable(**plain["index"]), "tables": tables})


class Chained(ABC):
    """A numbered file that is known by the hash of its `content`: a manifest or a record."""

    number: int

    @property
    @abstractmethod
    def content(self) -> bytes: ...

    @cached_property
    def sha256(self) -> str:
        return sha256(self.content)

    @property
    def id(self) -> str:
        return run_id(self.number, self.sha256)

    @property
    def link(self) -> Link:
        return Link(self.number, self.sha256)


@dataclass(frozen=True)
class Run(Chained):
    """One published run. `previous` is the hash of the manifest before it.

    `patterns` holds the path of each entry in `[[sources]]`, as the project file gives it.
    `errors` counts those that the run went on past. `forms` has the headline form first.
    `first_month` is that of the accounting year, counted from January of the year that names it.
    `price_years` has that month for each series at previous-year prices.
    `verdict` is None in a run from before there were any.

    `place` leads from the store to the project file, and `history` is the number of a run of the
    same project. `basis` and `record` are its basis and the store's latest record when it was
    computed. A run from before there were releases has none of the four.
    """

    number: int
    time: str
    label: str | None
    vintage: str
    previous: str | None
    software: dict[str, str]
    project: StoredFile
    patterns: tuple[str, ...]
    sources: tuple[StoredFile, ...]
    tables: dict[str, StoredTable]
    steps: dict[str, StoredStep]
    left_out: tuple[str, ...]
    errors: int
    fetches: tuple[Fetch, ...] = ()
    format: int = FORMAT
    forms: tuple[str, ...] = ()
    first_month: int = 1
    price_years: dict[str, int] | None = None
    verdict: str | None = None
    place: str | None = None
    history: int | None = None
    basis: str | None = None
    record: Link | None = None
    structure: StoredFile | None = None

    @cached_property
    def content(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode("ascii") + b"\n"

    @property
    def files(self) -> tuple[StoredFile, ...]:
        """All that it read: the project's files, the sources, and any SDMX `structure`."""
        return self.project, *self.project.included, *self.sources, *filter(None, [self.structure])

    @property
    def carries(self) -> bool:
        """Whether the revision policy took anything from an earlier run into it."""
        return any(one.rows for name, one in self.tables.items() if name.startswith("carried_"))

    def fetched(self) -> list[tuple[StoredFile, Fetch]]:
        """The files that came from an address, a service or a database."""
        return [(f, one) for one in self.fetches for f in self.sources if f.source == one.source]

    def counts(self, which: str) -> dict[str, int]:
        """The number of results `computed` or `reused`, by stage."""
        return counts_by_stage(self.steps, which)

    def form(self, wanted: str | None) -> str | None:
        """One of its forms: by default the headline, or None if it has no forms."""
        if wanted is None or wanted in self.forms:
            return wanted or next(iter(self.forms), None)
        hint = suggestion(wanted, self.forms) or " Its project file names no `forms`."
        raise InputError(f"The run {self.id} has no form {wanted!r}.{hint}")

    def stored_tables(self) -> dict[str, StoredTable]:
        """Every Parquet file of the run, by a name that a person can place."""
        found = dict(self.tables)
        for name, step in self.steps.items():
            found[f"{name}.index"] = step.index
            for table, stored in step.tables.items():
                if self.tables.get(table) != stored:
                    found[f"{name}.{table}"] = stored
        return found

    @classmethod
    def from_bytes(cls, content: bytes) -> "Run":
        plain = json.loads(content)
        plain["project"] = StoredFile.from_plain(plain["project"])
        plain["sources"] = tuple(StoredFile.from_plain(file) for file in plain["sources"])
        plain["fetches"] = tuple(Fetch(**one) for one in plain.get("fetches", ()))
        plain["tables"] = {name: StoredTable(**table) for name, table in plain["tables"].items()}
        plain["steps"] = {
            name: StoredStep.from_plain(step) for name, step in plain["steps"].items()
        }
        plain["patterns"], plain["left_out"] = tuple(plain["patterns"]), tuple(plain["left_out"])
        plain["structure"] = plain.get("structure") and StoredFile.from_plain(plain["structure"])
        plain["record"] = Link.from_plain(plain.get("record"))
        run = cls(**{**plain, "forms": tuple(plain.get("forms", ()))})
        # A run's identity is the bytes that were written, however a later version would write it.
        vars(run)["content"] = content
        return run

    def __repr__(self) -> str:
        return f"Run({self.id!r}, label={self.label!r}, vintage={self.vintage!r})"


def run_id(number: int, digest: str) -> str:
    return f"{number:04d}-{digest[:12]}"


def number_of(name: str) -> int:
    return int(name.partition("-")[0])


def counts_by_stage(steps: dict[str, StoredStep], which: str) -> dict[str, int]:
    counts: dict[str, int] = {}
    for step in steps.values():
        counts[step.stage] = counts.get(step.stage, 0) + getattr(step, which)
    return counts
