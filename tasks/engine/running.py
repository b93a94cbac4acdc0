"""Running a step: fingerprint each job, compute the new ones, and join them with the rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...core.errors import TrimestraError
from ...core.keys import Key
from ...validation.tables import TableSpec
from ..view import RunView
from .executors import Executor
from .fingerprint import fingerprint
from .results import Cache, Results, Search
from .rows import Batch, text_column
from .software import software
from .step import Step

_MOST_SLICES = 50


def run_step(step: Step[Any], view: RunView, cache: Cache, executor: Executor) -> RunView:
    """The run with the results of one more step."""
    code, search = fingerprint(software(), step.name), Search(cache.candidates(step.name))
    listed: list[tuple[Key, str]] = []
    new: dict[str, None] = {}

    def to_compute() -> Iterator[tuple[Key, Any]]:
        try:
            for key, job in step.jobs(view.reading(step.reads)):
                found = fingerprint(code, key.series, job)
                listed.append((key, found))
                if found not in new and not search.finds(found):
                    new[found] = None
                    yield key, job
        except (TrimestraError, OSError, MemoryError):
            raise
        except Exception as error:
            raise step.bug(error) from error

    computed = executor.compute(step, to_compute())
    results = _joined(step, listed, search.used, new, computed)
    # What a step finds in earlier runs is an input of the run, and no work to be counted.
    if step.looks_back and step.stage != "ingest":
        results.computed = 0
    return view.with_results(step.name, results, step.revises_findings)


def _joined(
    step: Step[Any],
    listed: list[tuple[Key, str]],
    used: list[Results],
    new: dict[str, None],
    computed: list[Batch],
) -> Results:
    rank = {name: at for at, name in enumerate(dict.fromkeys(key.scenario for key, _ in listed))}
    listed.sort(key=lambda entry: rank[entry[0].scenario])
    keys, prints = [key for key, _ in listed], [found for _, found in listed]
    columns = {
        "scenario": [key.scenario for key in keys],
        "name": [key.series or None for key in keys],
        "form": [key.form for key in keys],
        "fingerprint": prints,
    }
    index = pa.table({name: pa.array(column, pa.string()) for name, column in columns.items()})
    for earlier in used:
        if earlier.index.select(index.column_names).cast(index.schema).equals(index):
            return Results(earlier.index, dict(earlier.tables), earlier.store, earlier.stored)
    batches = [*(earlier.as_batch(step.tables) for earlier in used), *computed]
    held = [*(found for earlier in used for found in earlier.fingerprints()), *new]
    place = {found: position for position, found in enumerate(held)}
    order = np.array([place[found] for found in prints], dtype=np.int64)
    tables, counts = _assemble(step, batches, order, keys)
    rows = pa.array(counts.tolist(), pa.list_(pa.int64()))
    return Results(index.append_column("rows", rows), tables, computed=len(new))


def _assemble(
    step: Step[Any], batches: list[Batch], order: NDArray[np.int64], keys: list[Key]
) -> tuple[dict[TableSpec, pa.Table], NDArray[np.int64]]:
    """Pick the rows of the results at `order` from the batches, and stamp their keys on them."""
    held = np.concatenate([batch.counts for batch in batches])
    starts, counts = (np.cumsum(held, axis=0) - held)[order], held[order]
    stamps = {name: [getattr(key, name) for key in keys] for name in ("scenario", "form")}
    tables = {}
    for j, spec in enumerate(step.tables):
        table = pa.concat_tables([batch.tables.pop(spec) for batch in batches])
        table = _with_whole_text(_picked(table.unify_dictionaries(), starts[:, j], counts[:, j]))
        for name, texts in stamps.items():
            if name in table.column_names and any(texts):
                position = table.column_names.index(name)
                table = table.set_column(position, name, text_column(texts, counts[:, j]))
        tables[spec] = table
    return tables, counts


def _with_whole_text(table: pa.Table) -> pa.Table:
    """With each text column in one piece, or every reader would compare its dictionaries again."""
    columns = [
        column.combine_chunks() if pa.types.is_dictionary(column.type) else column
        for column in table.columns
    ]
    return pa.Table.from_arrays(columns, schema=table.schema)


def _picked(table: pa.Table, starts: NDArray[np.int64], counts: NDArray[np.int64]) -> pa.Table:
    """The blocks of rows at `starts`. Where they form a few long runs, nothing is copied."""
    starts, counts = starts[counts > 0], counts[counts > 0]
    firsts = np.flatnonzero(starts != np.append(-1, starts + counts)[:-1])
    if len(firsts) > _MOST_SLICES:
        shifts = starts - (np.cumsum(counts) - counts)
        return table.take(np.repeat(shifts, counts) + np.arange(counts.sum()))
    runs = zip(starts[firsts].tolist(), np.add.reduceat(counts, firsts).tolist(), strict=True)
    return pa.concat_tables([table.slice(0, 0), *(table.slice(*run) for run in runs)])
