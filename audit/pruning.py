"""Freeing the space of trials.

The record comes first, and nothing is removed that it does not excuse. So a pruning that is killed
leaves a store that verifies, and the next one finishes it. Only on a full disk does a table go
before the record; if the pruning is killed just then, `verify` misses it until the next one.
"""

import errno
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ..core.errors import StoreError
from ..storage import Run, Store, StoredTable
from ..storage.files import discard, write_atomically
from ..storage.listing import entries, is_file
from ..storage.location import report_path
from ..storage.manifest import number_of
from ..storage.records import PrunedRun, Pruning
from ..storage.writer import Writer
from ..tasks import pipeline
from ..tasks.engine.software import software
from ..tasks.stages.ingest import INGEST
from ..tasks.stages.validate.revision_policy import READ_OF_BASIS
from ..tasks.view import RunView
from ..validation.tables import CONTRIBUTIONS, ESTIMATES, FINDINGS
from .chains import chain_problems
from .checksums import checksum
from .verify import needed_by


@dataclass(frozen=True)
class Pruned:
    """`runs` are those pruned now. `skipped` could not be computed again, and stay whole."""

    runs: tuple[str, ...]
    tables: int
    reports: int
    bytes: int
    skipped: tuple[str, ...]
    dry_run: bool


def prune(writer: Writer, project: Path, keep: int = 1, dry_run: bool = False) -> Pruned:
    """Remove the tables and reports of every trial but those among the `keep` latest runs."""
    if not dry_run:
        writer.lock()
    store, runs = writer.store, writer.store.intact_runs()
    # The tables of a run whose manifest is lost would look as if no run used them.
    if problems := chain_problems(store, runs):
        raise StoreError(*problems, "Nothing was pruned. Use `trimestra repair` first.")
    if not store.releases():
        return Pruned((), 0, 0, 0, (), dry_run)
    new, skipped = _chosen(store, runs, keep)
    pruned = store.ledger().pruned | new
    tables = list(_unused_tables(store, runs, pruned))
    reports = list(_reports(project, pruned.keys() & store.own_ids()))
    sizes = {path: path.stat().st_size for path in (*tables, *reports)}
    if not dry_run:
        for run in (run for run in runs if run.id in new):
            with suppress(StoreError):
                new[run.id]["checksum"] = checksum(RunView.of(store, run))
        if new:
            _record(writer, Pruning(new), reports, max(tables, key=sizes.__getitem__, default=None))
        for path in sizes:
            discard(path)
        sizes = {path: size for path, size in sizes.items() if not is_file(path)}
    counts = len(sizes.keys() & tables), len(sizes.keys() & reports), sum(sizes.values())
    return Pruned(tuple(new), *counts, tuple(skipped), dry_run)


def _record(writer: Writer, entry: Pruning, reports: list[Path], table: Path | None) -> None:
    """On a full disk, the reports make room for the record, and then one table if that helps."""
    for spare in (*reports, table):
        try:
            writer.record(entry)
            return
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT) or spare is None:
                raise
            content = spare.read_bytes() if spare is table else b""
            discard(spare)
    try:
        writer.record(entry)
    except OSError:
        if table:
            write_atomically(table, content)
        raise


def _chosen(store: Store, runs: list[Run], keep: int) -> tuple[dict[str, PrunedRun], list[str]]:
    standings, older, holds = store.standings(), set(store.own_ids()[:-keep]), cache(store.holds)
    first = number_of(store.releases()[0].run)
    # With every release withdrawn, a run is frozen from the one that the first was frozen from.
    bases = (store.before(run).basis() for run in runs if run.number == first and run.carries)
    reserve = next((run.id for run in bases if run), None)
    chosen, skipped = {}, []
    for run in runs:
        if run.id in older and standings[run.id].kind == "trial" and not standings[run.id].pruned:
            kept = [*_kept(run, run.number < first), *(_given(run) if run.id == reserve else ())]
            entry = PrunedRun(kept=sorted({table.sha256 for table in kept}), checksum=None)
            if all(map(holds, needed_by(run, entry).values())):
                chosen[run.id] = entry
            else:
                skipped.append(run.id)
    return chosen, skipped


def _kept(run: Run, counted: bool) -> Iterator[StoredTable]:
    """What a run took from others, and what it says of sources that it could not have.

    One that `counted` as published keeps its figures too, if other software made them.
    """
    for step in filter(pipeline.reads_earlier_runs, pipeline.STEPS):
        if stored := run.steps.get(step.name):
            yield from (stored.index, *stored.tables.values())
    if run.errors:
        yield from (run.steps[INGEST.name].index, run.steps[INGEST.name].tables[FINDINGS.name])
    if counted and run.software != software():
        yield from (run.tables[spec.name] for spec in (ESTIMATES, CONTRIBUTIONS))


def _given(run: Run) -> Iterator[StoredTable]:
    """Enough for a run to be frozen from it."""
    return (run.tables[spec.name] for spec in READ_OF_BASIS if spec.name in run.tables)


def _unused_tables(
    store: Store, runs: list[Run], pruned: Mapping[str, PrunedRun]
) -> Iterator[Path]:
    """Those of no whole run, of no pruned run's inputs, and of no interrupted run."""
    used = {item.sha256 for run in runs for item in needed_by(run, pruned.get(run.id)).values()}
    for step in store.pending().values():
        used.update(table.sha256 for table in (step.index, *step.tables.values()))
    for path in entries(store.path / "tables", ".parquet"):
        if path.stem not in used and len(path.stem) == 64:
            yield path


def _reports(project: Path, runs: set[str]) -> Iterator[Path]:
    """A run's own report, and those of its other forms and of chosen accounts."""
    for path in entries(report_path(project, "any").parent, ".html"):
        if "-".join(path.stem.split("-")[:2]) in runs and is_file(path):
            yield path
