"""Running a step: fingerprint each job, compute the new ones, and join them with the rest."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .executors import Executor
from .fingerprint import fingerprint
from .output import text_column
from .results import Cache, Results
from .software import software
from .step import Batch, StepDefinition, Unit

_MOST_SLICES = 50


def run_step(
    step: StepDefinition, units: Sequence[Unit], cache: Cache, executor: Executor
) -> Results:
    code = fingerprint(software(), step.name)
    prints = [fingerprint(code, unit.name, unit.job) for unit in units]
    index = pa.table(
        {
            "scenario": pa.array([unit.scenario for unit in units], pa.string()),
            "name": pa.array([unit.name for unit in units], pa.string()),
            "fingerprint": pa.array(prints, pa.string()),
        }
    )
    missing = dict(zip(prints, units, strict=True))
    batches: list[Batch] = []
    held: list[str] = []
    for earlier in cache.candidates(step.name) if units else ():
        known = earlier.fingerprints()
        if missing.keys().isdisjoint(known) or not earlier.is_whole():
            continue
        if earlier.index.select(index.column_names).cast(index.schema).equals(index):
            return Results(earlier.index, dict(earlier.tables), earlier.store, earlier.stored)
        batches.append(earlier.as_batch(step.all_tables))
        held += known
        for found in known:
            missing.pop(found, None)
        if not missing:
            break
    # Side by side, the scenarios of one series can share work. The tables keep the units' order.
    rank = {name: position for position, name in enumerate(dict.fromkeys(u.name for u in units))}
    missing = dict(sorted(missing.items(), key=lambda item: rank[item[1].name]))
    batches += executor.compute(step, list(missing.values()))
    place = {found: position for position, found in enumerate([*held, *missing])}
    order = np.array([place[found] for found in prints], dtype=np.int64)
    tables, counts = _assemble(step, batches, order, [unit.scenario for unit in units])
    rows = pa.array(counts.tolist(), pa.list_(pa.int64()))
    return Results(index.append_column("rows", rows), tables, computed=len(missing))


def _assemble(
    step: StepDefinition,
    batches: list[Batch],
    order: NDArray[np.int64],
    scenarios: list[str | None],
) -> tuple[dict[str, pa.Table], NDArray[np.int64]]:
    """Pick the rows of the results at `order` from the batches, and name their scenarios."""
    held = np.concatenate([batch.counts for batch in batches])
    starts, counts = (np.cumsum(held, axis=0) - held)[order], held[order]
    tables = {}
    for j, name in enumerate(step.all_tables):
        table = pa.concat_tables([batch.tables.pop(name) for batch in batches])
        table = _with_whole_text(_picked(table.unify_dictionaries(), starts[:, j], counts[:, j]))
        if "scenario" in table.column_names and any(scenarios):
            position = table.column_names.index("scenario")
            table = table.set_column(position, "scenario", text_column(scenarios, counts[:, j]))
        tables[name] = table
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
