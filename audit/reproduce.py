"""Recomputing a run from the store alone, with no earlier result reused."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ..core.errors import TrimestraError
from ..core.series import Array, TimeSeries
from ..storage import Run
from ..storage.parquet import labelled
from ..storage.records import PrunedRun
from ..tasks import pipeline
from ..tasks.engine.executors import Executor
from ..tasks.engine.progress import Progress
from ..tasks.engine.results import Cache
from ..tasks.engine.software import differences, software
from ..tasks.stages.estimates import EXTRAPOLATED, FORECAST
from ..tasks.stages.ingest import recorded_problems
from ..tasks.stages.validate.revision_policy import CarriedOver
from ..tasks.view import RunView
from ..validation import tables
from .changes import calendar_of
from .checksums import PUBLISHED, TOLERANCE, agree, checksum
from .rebuilding import bytes_of


@dataclass(frozen=True)
class Reproduction:
    """The run is `reproduced` when every published number came back, to within rounding.

    `largest_difference` is in the data's units, at `place`. `differing` names each table that did
    not come back, and `missing` each series whose periods did not. The differences of a run
    that is `pruned` are NaN unless they are zero. `notes` give known reasons for a difference.
    """

    run: str
    reproduced: bool
    largest_difference: float
    largest_relative_difference: float
    place: str | None
    software: dict[str, tuple[str, str]]
    differing: tuple[str, ...]
    missing: tuple[str, ...]
    pruned: bool = False
    notes: tuple[str, ...] = ()

    def raise_if_failed(self) -> None:
        if not self.reproduced:
            raise TrimestraError(
                f"The run {self.run} does not come back as it was stored. Install the versions "
                "that `trimestra show` lists for it, and try again.",
                *self.notes,
            )


def reproduce(
    stored: RunView, workers: int | None = None, progress: Progress | None = None
) -> Reproduction:
    run, inputs = stored.run, replace(stored.inputs, problems=recorded_problems(stored))
    with Executor(workers, progress) as executor:
        view, carried = RunView(stored.store, inputs), CarriedOver.into(stored)
        view = pipeline.recompute(view, pipeline.STEPS, carried, Cache(), executor, run)
    pruned = stored.store.ledger().pruned.get(run.id)
    found = _of_pruned(run, view, pruned) if pruned else _of_whole(stored, view)
    calendar = calendar_of(view.plan)
    if found.reproduced or calendar is None or calendar.stored:
        return found
    note = (
        "The run stored no holiday dates, so today's were used. It was made with holidays "
        f"{run.software.get('holidays')}, and {software()['holidays']} is installed. Even a date "
        "after its last period moves its figures, through each month's long-run mean. Its version "
        "of Trimestra also took the Western Easter and weekend for every country, counted no "
        "weekend days worked, and left out the regions' holidays in GB and CH."
    )
    return replace(found, notes=(note,))


def _of_whole(stored: RunView, view: RunView) -> Reproduction:
    run = stored.run
    largest, relative, place, missing, kept = 0.0, 0.0, None, [], True
    for table, columns in PUBLISHED.items():
        then, now = stored.keyed(table), view.keyed(table)
        missing += [key for key in now if not set(now.parts(key)) <= set(then.parts(key))]
        for key, part in [(one, part) for one in then for part in then.parts(one)]:
            old = then.series(key, part=part)
            if part not in now.parts(key) or _span(old) != _span(now.series(key, part=part)):
                missing.append(key)
                continue
            size = np.nan_to_num(np.abs(old.values)).max() or 1.0
            gaps = [_gaps(*(run.series(key, one, part) for run in (then, now))) for one in columns]
            kept &= bool(np.max(gaps) <= TOLERANCE * size)
            if table is not tables.ESTIMATES:
                continue
            was, is_now = then.codes(key, "status"), now.codes(key, "status")
            # Later software may find that a total rests enough on indicators to be no forecast.
            firmer = (was == FORECAST) & (is_now == EXTRAPOLATED) & (run.software != software())
            kept &= bool(((was == is_now) | firmer).all())
            relative = max(relative, float(gaps[0].max() / size))
            if gaps[0].max() > largest:
                largest = float(gaps[0].max())
                place = str(key.of(f"{key.series} {old.label(int(gaps[0].argmax()))}"))
    differing = [
        spec.name
        for spec in pipeline.tables()
        if spec.name in run.tables and not _same(stored.table(spec), view.table(spec))
    ]
    return Reproduction(
        run.id,
        kept and not missing,
        largest,
        relative,
        place,
        differences(run.software, software()),
        tuple(differing),
        tuple(dict.fromkeys(map(str, missing))),
    )


def _of_pruned(run: Run, view: RunView, pruned: PrunedRun) -> Reproduction:
    """Its tables are gone, so it is held to their hashes, or else to its figures' checksum."""
    differing = tuple(
        spec.name
        for spec in pipeline.tables()
        if spec.name in run.tables and not bytes_of(view.table(spec), run.tables[spec.name], run)
    )
    exact = not {spec.name for spec in PUBLISHED}.intersection(differing)
    then = pruned["checksum"]
    same = exact or (then is not None and agree(then, checksum(view)))
    gap = math.nan if tables.ESTIMATES.name in differing else 0.0
    versions = differences(run.software, software())
    return Reproduction(run.id, same, gap, gap, None, versions, differing, (), pruned=True)


def _span(series: TimeSeries) -> tuple[str, int, int]:
    return series.frequency, series.start, series.end


def _gaps(old: TimeSeries, new: TimeSeries) -> Array:
    """A value that only one of the two has is infinitely far off."""
    lost = np.isnan(old.values) != np.isnan(new.values)
    return np.where(lost, np.inf, np.nan_to_num(np.abs(new.values - old.values)))


def _same(old: pa.Table, new: pa.Table) -> bool:
    """Whether two tables agree, to within rounding, in the columns that the older one fills."""
    if old.num_rows != new.num_rows:
        return False
    old, new = labelled(old), labelled(new)
    for name in (name for name in old.column_names if old[name].null_count < len(old)):
        if pa.types.is_floating(old[name].type):
            before, after = old[name].to_numpy(), new[name].to_numpy()
            if not np.allclose(before, after, rtol=TOLERANCE, atol=1e-12, equal_nan=True):
                return False
        elif not old[name].equals(new[name]):
            return False
    return True
