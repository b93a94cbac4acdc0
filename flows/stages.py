"""The work of a run's stages. Prefect's tasks and the direct run both call it.

A call that fails can be made again: it reuses the steps that it had stored.
"""

from dataclasses import replace
from datetime import date

import pyarrow as pa

from ..core.errors import InputError
from ..storage import Run, StoredStep, StoredTable
from ..storage.manifest import counts_by_stage
from ..storage.writer import Writer
from ..tasks import pipeline
from ..tasks.engine.dask_executor import DaskExecutor
from ..tasks.engine.executors import Executor
from ..tasks.engine.progress import Progress
from ..tasks.engine.results import Cache
from ..tasks.engine.running import run_step
from ..tasks.engine.software import software
from ..tasks.inputs import Inputs
from ..tasks.problems import problems, refuse_errors
from ..tasks.stages.report import refuse_incompatible
from ..tasks.stages.screen.vintages import refuse_withdrawn
from ..tasks.stages.validate.checks import CHECK
from ..tasks.verdict import judge
from ..tasks.view import RunView
from ..validation.schemas import enforce
from ..validation.tables import ESTIMATES, FINDINGS, TableSpec
from .request import Outcome, Request
from .up_to_date import conclude, reuse_latest, up_to_date_run


def executor_for(request: Request, progress: Progress) -> Executor:
    if request.dask:
        return DaskExecutor(request.dask, progress)
    return Executor(request.workers, progress)


def compute(
    stage: str, view: RunView, request: Request, writer: Writer, executor: Executor
) -> RunView:
    """The run with one more stage, whose tables are checked and stored."""
    steps, cache = [step for step in pipeline.STEPS if step.stage == stage], Cache(writer.store)
    for step in steps:
        view = run_step(step, view, cache, executor)
        # Problems in the files are held back, to be told together with those across series.
        # Nothing is written until then, so bad input leaves nothing behind.
        if stage != "ingest":
            refuse_errors(view, request.keep_going)
            if step is CHECK:
                refuse_withdrawn(view, request.unattended)
            _store(view, writer)
    results = [view.results[step.name] for step in steps]
    counts = sum(one.computed for one in results), sum(one.reused for one in results)
    executor.progress.finish(stage, *counts)
    return view


def check_label(request: Request, inputs: Inputs, writer: Writer) -> None:
    if request.label is not None:
        writer.store.check_label(request.label, up_to_date_run(writer.store, request, inputs))


def publish(view: RunView, request: Request, writer: Writer, executor: Executor) -> Outcome:
    """Write the manifest, and draw the report."""
    executor.close()
    if writer.published is None:
        # The latest run was damaged and is now intact, or another run made it first.
        if outcome := reuse_latest(request, view.inputs, writer):
            steps = _steps(view)
            counts = (counts_by_stage(steps, which) for which in ("computed", "reused"))
            return replace(outcome, computed=next(counts), reused=next(counts))
        check_label(request, view.inputs, writer)
        refuse_incompatible(view)
        writer.publish(_manifest(view, request, writer))
    assert writer.published is not None
    return conclude(request, writer, writer.published, view.plan)


def _store(view: RunView, writer: Writer) -> None:
    """Store the steps that are new, and drop from memory the tables that no later step reads."""
    for file in view.inputs.files:
        writer.put(file, view.inputs.content(file))
    later = [step for step in pipeline.STEPS if step.name not in view.results]
    needed = {FINDINGS, *(spec for step in later for spec in step.reads)}
    for step in (step for step in pipeline.STEPS if step.name in view.results):
        results = view.results[step.name]
        if results.stored is None:
            tables = {one.name: _put(one, results.tables[one], view, writer) for one in step.tables}
            index = writer.put_table(results.index)
            stored = StoredStep(step.stage, index, tables, results.computed, results.reused)
            writer.checkpoint(step.name, stored)
            results.store, results.stored = writer.store, stored
        results.tables = {spec: table for spec, table in results.tables.items() if spec in needed}


def _put(spec: TableSpec, table: pa.Table, view: RunView, writer: Writer) -> StoredTable:
    enforce(spec, table)
    formless = spec.by_form and not any(view.plan.forms)
    return writer.put_table(table.drop_columns(["form"] * formless))


def _steps(view: RunView) -> dict[str, StoredStep]:
    return {
        name: replace(results.stored, computed=results.computed, reused=results.reused)
        for name, results in view.results.items()
        if results.stored
    }


def _manifest(view: RunView, request: Request, writer: Writer) -> Run:
    project, steps = view.plan.project, _steps(view)
    published, variants = set(view.keyed(ESTIMATES)), list(view.plan.variants())
    if project.accounts and not published:
        raise InputError(*problems(view), "No account could be estimated.")
    left_out = tuple(
        name
        for name in (*project.accounts, *project.computed)
        if any(variant.of(name) not in published for variant in variants)
    )

    def whole(spec: TableSpec) -> StoredTable:
        """One step's own file, unless several steps gave the table rows."""
        parts = [one.stored.tables[spec.name] for one in view.holders(spec) if one.stored]
        filled = [part for part in parts if part.rows] or parts[:1]
        return filled[0] if len(filled) == 1 else _put(spec, view.table(spec), view, writer)

    return Run(
        **writer.place_in_chain(),
        label=request.label,
        vintage=request.vintage or date.today().isoformat(),
        software=software(),
        project=view.inputs.project_file,
        patterns=tuple(source.address for source in project.sources),
        sources=view.inputs.sources,
        fetches=view.inputs.fetches,
        structure=view.inputs.structure,
        tables={spec.name: whole(spec) for spec in pipeline.tables()},
        steps=steps,
        left_out=left_out,
        errors=len(problems(view)),
        forms=project.project.forms,
        price_years={name: year.first_month for name, year in view.plan.price_years.items()},
        first_month=project.project.year().first_month,
        verdict=judge(view.records(FINDINGS), left_out).name,
    )
