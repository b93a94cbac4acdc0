"""The results of a step, in memory or in a store, and the search for ones that can be reused."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ...core.errors import StoreError
from ...storage import Run, Store, StoredStep
from ...validation.schemas import with_all_columns
from ...validation.tables import TableSpec
from .rows import Batch
from .software import software

# How far back a run looks for a result. Each run searched costs the reading of its indexes.
RUNS_SEARCHED = 12
# A table up to this size is read only once. Every stage asks for the findings of every step.
_KEPT_BYTES = 2**20


@dataclass
class Results:
    """A step's tables, and an index that gives each job's fingerprint and numbers of rows.

    Once `stored` is set, a table that is not in memory is read from `store` on demand.
    """

    index: pa.Table
    tables: dict[TableSpec, pa.Table] = field(default_factory=dict)
    store: Store | None = None
    stored: StoredStep | None = None
    computed: int = 0
    _small: dict[TableSpec, pa.Table] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def from_store(cls, store: Store, step: StoredStep) -> "Results":
        return cls(store.read(step.index), store=store, stored=step)

    @property
    def reused(self) -> int:
        """Jobs with the same fingerprint share one result, which counts once."""
        return len(set(self.fingerprints())) - self.computed

    def fingerprints(self) -> list[str]:
        prints: list[str] = self.index["fingerprint"].cast(pa.string()).to_pylist()
        return prints

    def has(self, spec: TableSpec) -> bool:
        return spec.name in self.stored.tables if self.stored else spec in self.tables

    def table(self, spec: TableSpec) -> pa.Table:
        if spec in self.tables or self.store is None or self.stored is None:
            return self.tables[spec]
        if spec in self._small:
            return self._small[spec]
        table = with_all_columns(spec, self.store.read(self.stored.tables[spec.name]))
        if table.nbytes <= _KEPT_BYTES:
            self._small[spec] = table
        return table

    def is_intact(self) -> bool:
        if self.store is None or self.stored is None:
            return True
        return all(map(self.store.holds, self.stored.tables.values()))

    def as_batch(self, specs: Sequence[TableSpec]) -> Batch:
        counts = self.index["rows"].combine_chunks().flatten().to_numpy().astype(np.int64)
        return Batch({spec: self.table(spec) for spec in specs}, counts.reshape(-1, len(specs)))


class Cache:
    """Where earlier results may be found: in memory first, then in a store, newest first."""

    def __init__(self, store: Store | None = None, runs: Sequence[Run] | None = None) -> None:
        self._store = store
        self._memory: list[Mapping[str, Results]] = []
        self._steps: list[dict[str, StoredStep]] = []
        if store is None:
            return
        if runs is None:
            runs = _worth_searching(store)
            self._steps.append(store.pending())
        self._steps += [run.steps for run in runs if run.software == software()]

    def remember(self, results: Mapping[str, Results]) -> None:
        self._memory.insert(0, results)

    def candidates(self, step: str) -> Iterator[Results]:
        yield from (results[step] for results in self._memory if step in results)
        stored = [steps[step] for steps in self._steps if step in steps]
        for found in {found.index: found for found in stored}.values():
            with suppress(StoreError):
                yield Results.from_store(self._store, found)  # type: ignore[arg-type]


def _worth_searching(store: Store) -> list[Run]:
    """The newest runs that still have their tables, and the latest release however old."""
    runs, pruned = store.intact_runs(last=RUNS_SEARCHED)[::-1], store.ledger().pruned
    with suppress(StoreError):
        runs += filter(None, [store.basis()])
    return [run for run in runs if run.id not in pruned]


class Search:
    """A search through earlier results, which reads no more of them than it must.

    `used` are those that have held a fingerprint and whose files are whole.
    """

    def __init__(self, candidates: Iterator[Results]) -> None:
        self._unread = candidates
        self._idle: list[tuple[Results, set[str]]] = []
        self._held: set[str] = set()
        self.used: list[Results] = []

    def finds(self, wanted: str) -> bool:
        position = 0
        while wanted not in self._held:
            if position == len(self._idle):
                if (earlier := next(self._unread, None)) is None:
                    return False
                self._idle.append((earlier, set(earlier.fingerprints())))
            if wanted not in self._idle[position][1]:
                position += 1
                continue
            earlier, prints = self._idle.pop(position)
            if earlier.is_intact():
                self.used.append(earlier)
                self._held |= prints
        return True
