"""The ingest stage: each source file, read into long form."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.codes import OF_A_WHOLE_FILE
from ...core.errors import InputError
from ...core.keys import Key
from ...core.periods import PER_YEAR, label
from ...ingestion.reader import read_bytes
from ...ingestion.reading import Reading
from ...validation.project.contents import Project
from ...validation.project.read_options import ReadOptions
from ...validation.tables import (
    CATALOGUE,
    DAILY_OBSERVATIONS,
    DECISIONS,
    FINDINGS,
    OBSERVATIONS,
    TableSpec,
)
from ..engine.results import Results
from ..engine.rows import Coded, Rows, days_of
from ..engine.step import Step, always
from ..view import RunView


@dataclass(frozen=True)
class IngestJob:
    source: str
    sha256: str
    options: dict[str, Any]
    year_keys: dict[str, Any]
    content: Callable[[], bytes] = field(compare=False)


def jobs(view: RunView) -> Iterator[tuple[Key, IngestJob | tuple[str, ...]]]:
    """One for each file, and a last one with the problems of any source that could not be had."""
    inputs = view.inputs
    for name, file in inputs.by_name().items():
        if file.account_list is not None:
            continue
        options = {} if file.source is None else inputs.project.sources[file.source].model_dump()
        yield (
            Key(None, ""),
            IngestJob(
                name,
                file.sha256,
                options,
                year_keys(inputs.project),
                partial(inputs.content, file),
            ),
        )
    if inputs.problems:
        yield Key(None, ""), inputs.problems


def year_keys(project: Project) -> dict[str, Any]:
    """In a project on the calendar year, a fiscal label is that of the accounts that have such."""
    settings = project.project
    months = {settings.year_starts} - {1} or {
        one.year_starts for one in project.accounts.values()
    } - {None, 1}
    return {
        "year_starts": months.pop() if len(months) == 1 else None,
        "year_named_by": settings.year_named_by,
    }


def recorded_problems(view: RunView) -> tuple[str, ...]:
    """Those of that last job, in a published run."""
    if not view.run.errors:
        return ()
    results = Results.from_store(view.store, view.run.steps[INGEST.name])
    if len(results.index) == sum(file.account_list is None for file in view.run.sources):
        return ()
    count = results.index["rows"][-1].as_py()[-1]
    return tuple(results.table(FINDINGS)["message"].to_pylist()[-count:])


def compute(job: IngestJob | tuple[str, ...], rows: Rows) -> None:
    if not isinstance(job, IngestJob):
        rows.fail(job, code="bad-file")
        return
    try:
        reading = read_bytes(
            job.content(), job.source, ReadOptions(**job.options), lenient=True, usual=job.year_keys
        )
    except InputError as error:
        rows.fail(error.problems, code="bad-file")
        return
    reading = reading.named_by(job.year_keys["year_named_by"] or "start")
    for name, problems in reading.problems.items():
        rows.fail(problems, name, "bad-cell")
    for about, clash in (*((about, ()) for about in reading.series), *reading.clashes):
        rows.row(
            CATALOGUE,
            source=job.source,
            series=about.name,
            frequency=about.frequency,
            first=label(about.first, about.frequency),
            last=label(about.last, about.frequency),
            keys=json.dumps(about.keys, ensure_ascii=False),
            step=about.step,
            year_starts=about.year.month if about.year else None,
            clash="\n".join(clash) or None,
        )
    _observations(reading, job.source, rows)
    for key, decision in reading.decisions.items():
        rows.row(DECISIONS, source=job.source, key=key, decision=decision)
    # A file's next version may have such cells elsewhere, and a signature must not cover those.
    version = f"{job.source} {job.sha256}"
    for finding in reading.findings:
        subject = job.source if finding.code in OF_A_WHOLE_FILE else version
        rows.note(replace(finding, subject=subject))


def _observations(reading: Reading, source: str, rows: Rows) -> None:
    """Days and weeks have a table of their own, since only the project says how they add up."""
    names, flags = [about.name for about in reading.series], reading.flags
    encoded = None if flags is None else flags.dictionary_encode()

    def add(table: TableSpec, chosen: Any, **columns: Any) -> None:
        values = reading.values[chosen]
        if encoded is not None:
            codes = encoded.indices.fill_null(-1).to_numpy()[chosen]
            columns["flag"] = Coded(codes, [*encoded.dictionary.to_pylist(), None])
        series = Coded(reading.positions[chosen], names)
        rows.block(table, len(values), source=source, series=series, value=values, **columns)

    regular: Any = slice(None)
    if any(about.step for about in reading.series):
        regular = np.array([not about.step for about in reading.series])[reading.positions]
        add(DAILY_OBSERVATIONS, ~regular, day=reading.ordinals[~regular].astype(np.int32))
    months = np.array([12 // PER_YEAR[about.frequency] for about in reading.series], np.int64)
    positions = reading.positions[regular]
    if len(positions):
        frequency = Coded(positions, [about.frequency for about in reading.series])
        periods = days_of(reading.ordinals[regular] * months[positions])
        add(OBSERVATIONS, regular, frequency=frequency, period=periods)


_WRITES = OBSERVATIONS, CATALOGUE, DECISIONS, DAILY_OBSERVATIONS
INGEST = Step("ingest", "ingest", (), _WRITES, jobs, compute, always)
