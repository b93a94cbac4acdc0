"""Records of what people did with runs. Each is one JSON file, chained by hash as manifests are."""

import json
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, TypedDict

from .manifest import FORMAT, Chained, Link


@dataclass(frozen=True)
class SignOff:
    """`manifest` is the run's whole hash, and `history` that of its project.

    `accepted_warnings` were open when it was signed. `software` reproduced it then.
    `through` is the last period that it publishes. If `through_stated`, every series goes so far.
    `embargo` is the time until which the release flow holds it back.
    """

    name: str
    run: str
    manifest: str
    history: int
    by: str
    note: str | None
    accepted_warnings: list[dict[str, Any]]
    software: dict[str, str]
    through: str | None = None
    through_stated: bool = False
    embargo: str | None = None


@dataclass(frozen=True)
class Withdrawal:
    """`release` is the number of the record that signed it."""

    name: str
    release: int
    by: str
    note: str


class PrunedRun(TypedDict):
    """`kept` are the hashes of the tables that it needs to be computed again.

    `checksum` is of its figures, or None if they could not be read.
    """

    kept: list[str]
    checksum: dict[str, Any] | None


@dataclass(frozen=True)
class Pruning:
    runs: dict[str, PrunedRun]


@dataclass(frozen=True)
class Restoration:
    run: str


@dataclass(frozen=True)
class WriteOff:
    """The numbers of the manifests and of the records that are lost for good."""

    runs: list[int]
    records: list[int]
    by: str
    note: str


Entry = SignOff | Withdrawal | Pruning | Restoration | WriteOff
_KINDS: dict[str, Any] = {
    "release": SignOff,
    "withdrawal": Withdrawal,
    "pruning": Pruning,
    "restoration": Restoration,
    "write-off": WriteOff,
}
_OWN_KEYS = ("format", "number", "time", "previous", "latest", "kind")


@dataclass(frozen=True)
class Record(Chained):
    """`previous` is the hash of the record before it, and `latest` the newest manifest then."""

    number: int
    time: str
    previous: str | None
    latest: Link | None
    entry: Entry

    @cached_property
    def content(self) -> bytes:
        (kind,) = (name for name, one in _KINDS.items() if isinstance(self.entry, one))
        plain = asdict(self)
        entry = plain.pop("entry")
        whole = {"format": FORMAT, **plain, "kind": kind, **entry}
        return json.dumps(whole, indent=1).encode("ascii") + b"\n"

    @classmethod
    def from_bytes(cls, content: bytes) -> "Record":
        plain = json.loads(content)
        entry = _KINDS[plain["kind"]](**{key: plain[key] for key in plain if key not in _OWN_KEYS})
        latest = plain["latest"] and Link(**plain["latest"])
        record = cls(plain["number"], plain["time"], plain["previous"], latest, entry)
        vars(record)["content"] = content
        return record
