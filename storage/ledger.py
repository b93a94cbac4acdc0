"""What a store's records add up to: its releases, its pruned runs, and what was written off."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeVar

from .records import PrunedRun, Pruning, Record, Restoration, SignOff, Withdrawal, WriteOff

E = TypeVar("E")


@dataclass(frozen=True)
class Signature:
    by: str
    time: str
    note: str | None


@dataclass(frozen=True)
class Release:
    """A run that was signed off.

    Attributes:
        name, run: The release's name, and the id of its run.
        by, time, note: Who signed it, when in UTC, and their remark.
        accepted_warnings: The warnings that were open when it was signed.
        withdrawn, withdrawal: Whether it was taken back, and by whom, when and why.
        record: The id of the record that signed it.
        through: The last period that it publishes, if that was recorded.
        through_stated: Whether the signer gave that period, so that every series goes so far.
        embargo: The time until which the release flow holds it back, if there is one.
    """

    name: str
    run: str
    by: str
    time: str
    note: str | None
    accepted_warnings: list[dict[str, Any]] = field(repr=False)
    withdrawn: bool
    withdrawal: Signature | None
    record: str
    through: str | None = None
    through_stated: bool = False
    embargo: str | None = None


@dataclass(frozen=True)
class Standing:
    """What a run is now. `kind` is None in a project with no release, where every run counts."""

    kind: Literal["release", "withdrawn", "trial"] | None
    release: Release | None
    pruned: bool

    @property
    def withdrawal(self) -> Signature | None:
        return self.release.withdrawal if self.release else None

    def __str__(self) -> str:
        if self.release:
            return f"{'withdrawn ' * self.release.withdrawn}release {self.release.name}"
        return ", ".join(filter(None, [self.kind, "pruned" * self.pruned]))


class Ledger:
    """`records` are those that check, oldest first."""

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = records

    def entries(self, kind: type[E]) -> Iterator[tuple[Record, E]]:
        return ((one, one.entry) for one in self.records if isinstance(one.entry, kind))

    @cached_property
    def releases(self) -> list[tuple[int, Release]]:
        """In the order of signing, each after the history that it belongs to."""
        withdrawals = {
            entry.release: Signature(entry.by, record.time, entry.note)
            for record, entry in self.entries(Withdrawal)
        }
        found = []
        for record, entry in self.entries(SignOff):
            ended = withdrawals.get(record.number)
            signed = entry.by, record.time, entry.note, entry.accepted_warnings
            state = ended is not None, ended, record.id
            terms = entry.through, entry.through_stated, entry.embargo
            release = Release(entry.name, entry.run, *signed, *state, *terms)
            found.append((entry.history, release))
        return found

    @cached_property
    def pruned(self) -> dict[str, PrunedRun]:
        """The runs that are pruned now, by id."""
        runs: dict[str, PrunedRun] = {}
        for record in self.records:
            if isinstance(record.entry, Pruning):
                runs.update(record.entry.runs)
            elif isinstance(record.entry, Restoration):
                runs.pop(record.entry.run, None)
        return runs

    @property
    def runs_written_off(self) -> set[int]:
        return {number for _, entry in self.entries(WriteOff) for number in entry.runs}

    @property
    def records_written_off(self) -> set[int]:
        return {number for _, entry in self.entries(WriteOff) for number in entry.records}
