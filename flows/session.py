"""One run, from files to a published manifest, a stage at a time.

Prefect's flow and the direct run both drive this, so they give the same tables.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property
from types import TracebackType

from ..core.errors import InputError, TrimestraError
from ..storage import Run, Step, Store, StoredTable
from ..storage.location import find_store, report_path
from ..storage.store import RUN_ID
from ..storage.writer import Writer, writing
from ..tasks import pipeline
from ..tasks.carried import Carried
from ..tasks.executors import DaskExecutor, Executor
from ..tasks.inputs import read_inputs
from ..tasks.progress import Progress
from ..tasks.report import refuse_incompatible
from ..tasks.results import Cache, Results
from ..tasks.software import software
from ..tasks.step import StepDefinition
from ..tasks.validate import CARRY
from ..tasks.workspace import Workspace
from ..validation.schemas import enforce
from ..validation.tables import INTERNAL, TABLES
from .request import Outcome, Request

# A larger table is dropped from memory once it is stored, and read again if a later step needs it.
KEPT_IN_MEMORY_BYTES = 64 * 2**20
SAVED_ASIDE_BYTES = 2**20


@dataclass(frozen=True)
class StageCounts:
    computed: int
    reused: int


class Session:
    """Use it in a `with` block: `check`, then `stage` for each of STAGES, `publish`, `finish`.

    Every call can be repeated, and then does only what is still undone.
    """

    def __init__(self, request: Request, progress: Progress | None = None) -> None:
        self.request = request
        self.progress = progress or Progress()
        self._store_path = find_store(request.project)
        self._stack = ExitStack()
        self._executor = (
            DaskExecutor(request.dask, self.progress)
            if request.dask
            else Executor(request.workers, self.progress)
        )
        self._saved: dict[str, Step] = {}
        self._saver = ThreadPoolExecutor(1)
        self._saving: Future[None] | None = None
        self._finished: set[str] = set()
        self._published: tuple[Run, bool] | None = None

    def __enter__(self) -> "Session":
        self._stack.callback(self.progress.close)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        # Nothing may be written once the lock is gone.
        with self._stack:
            self._executor.close()
            self._saver.shutdown()

    @property
    def store(self) -> Store:
        return Store(self._store_path)

    @cached_property
    def _writer(self) -> Writer:
        return self._stack.enter_context(writing(self._store_path, self.progress.say))

    @cached_property
    def _work(self) -> Workspace:
        # The lock comes first, so that a run that waited reads the files as they are now. Where
        # there is no store yet it comes after the checks, so that bad input leaves nothing behind.
        if self.store.exists:
            _ = self._writer
        return Workspace(read_inputs(self.request.project))

    @cached_property
    def _cache(self) -> Cache:
        return Cache(self.store)

    def check(self) -> bool:
        """Read and check the inputs, and say whether a new run is needed."""
        self.stage("ingest")
        self.stage("validate")
        return self._standing() is None

    def stage(self, name: str) -> StageCounts:
        work, steps = self._work, list(pipeline.steps_of(name))
        for step in steps:
            if step.name not in work.results:
                self._compute(step)
            # Problems in the files are held back, to be told together with those across series.
            if name != "ingest":
                self._check_label()
                pipeline.refuse_errors(work, self.request.keep_going)
                self._save()
        counts = StageCounts(
            sum(work.results[step.name].computed for step in steps),
            sum(work.results[step.name].reused for step in steps),
        )
        if name not in self._finished:
            self._finished.add(name)
            self.progress.finish(name, counts.computed, counts.reused)
        return counts

    def publish(self) -> Run:
        """Write the manifest, unless the latest run already has these very inputs."""
        if self._published is None:
            self._executor.close()
            self._save()
            self._await_saving()
            standing = self._standing()
            if standing is None:
                refuse_incompatible(self._work)
                run = self._manifest()
                self._writer.publish(run)
            elif self.request.label and self.request.label not in self.store.labels():
                self._writer.add_label(self.request.label, standing)
            self._published = (run, True) if standing is None else (standing, False)
        return self._published[0]

    def finish(self) -> Outcome:
        """Draw the report of the published run."""
        from ..reporting.report import write_report

        run = self.publish()
        changed = self._published is not None and self._published[1]
        self._work.results.clear()
        path = report_path(self.request.project, run.id)
        if changed or not path.is_file():
            try:
                write_report(self.store, run, path, plan=self._work.plan)
            except OSError as error:
                raise TrimestraError(
                    f"The run {run.id} is published, but its report could not be written to "
                    f"{path} ({error.strerror}). Mend that, then use `trimestra report`."
                ) from error
        outcome = Outcome.of(run, path, changed=changed)
        if changed or len(self._saved) < len(pipeline.STEPS):
            return outcome
        # Every step ran and gave the latest run again: it was damaged, or another made it first.
        redone = replace(run, steps=self._saved)
        return replace(outcome, computed=redone.counts("computed"), reused=redone.counts("reused"))

    def _compute(self, step: StepDefinition) -> None:
        work = self._work
        if step is CARRY:
            work.carried = Carried.following(self.store, self.store.latest(), work.plan)
        pipeline.compute(step, work, self._cache, self._executor)

    def _save(self) -> None:
        """Store the steps that are new. For large ones, that overlaps with the next step's work."""
        self._await_saving()
        unsaved = [
            step
            for step in pipeline.STEPS
            if step.name in self._work.results and step.name not in self._saved
        ]
        results, writer = self._work.results, self._writer
        size = sum(table.nbytes for step in unsaved for table in results[step.name].tables.values())
        if size > SAVED_ASIDE_BYTES and self.request.workers != 1:
            self._saving = self._saver.submit(self._save_steps, writer, unsaved)
        else:
            self._save_steps(writer, unsaved)

    def _await_saving(self) -> None:
        saving, self._saving = self._saving, None
        if saving is not None:
            saving.result()

    def _save_steps(self, writer: Writer, steps: list[StepDefinition]) -> None:
        for step in steps:
            self._saved[step.name] = self._save_step(writer, step, self._work.results[step.name])

    def _save_step(self, writer: Writer, step: StepDefinition, results: Results) -> Step:
        inputs = self._work.inputs
        if step.stage == "ingest":
            for file in (inputs.project_file, *inputs.sources):
                writer.put_file(file, inputs.content(file))
        if results.stored is None:
            tables = {name: self._put(name, results.tables[name]) for name in step.all_tables}
            index = writer.put_table(results.index)
        else:
            tables, index = results.stored.tables, results.stored.index
        saved = Step(step.stage, index, tables, results.computed, results.reused)
        if results.stored is None:
            writer.checkpoint(step.name, saved)
        results.store, results.stored = writer.store, saved
        results.tables = {
            name: table
            for name, table in results.tables.items()
            if table.nbytes <= KEPT_IN_MEMORY_BYTES
        }
        return saved

    def _put(self, name: str, table: object) -> StoredTable:
        enforce(name, table)
        return self._writer.put_table(table)

    def _standing(self) -> Run | None:
        run, inputs = self.store.latest(), self._work.inputs
        if run is None or run.software != software():
            return None
        same = (run.project.sha256, run.sources) == (inputs.project_file.sha256, inputs.sources)
        if not same or not self.request.is_met_by(run):
            return None
        return run if self.store.is_whole(run) else None

    def _check_label(self) -> None:
        label = self.request.label
        if label is None or self._saved:
            return
        numbered = label.isdigit() and len(label.lstrip("0")) < 4
        if label == "latest" or not label.strip() or numbered or RUN_ID.fullmatch(label):
            raise InputError(
                f"{label!r} cannot be a label, since it reads as a run. Choose another."
            )
        holder, standing = self.store.labels().get(label), self._standing()
        if holder is not None and (standing is None or standing.id != holder):
            raise InputError(f"The run {holder} already has the label {label!r}. Choose another.")

    def _manifest(self) -> Run:
        work, previous = self._work, self.store.latest()
        project = work.inputs.project
        published = set(work.keyed("estimates"))
        left_out = tuple(
            name
            for name in (*project.accounts, *project.volumes)
            if any((scenario, name) not in published for scenario in project.scenarios)
        )
        if project.accounts and not published:
            raise InputError(*work.problems(), "No account could be estimated.")
        return Run(
            number=self._writer.next_number(),
            time=datetime.now(UTC).isoformat(timespec="seconds"),
            label=self.request.label,
            vintage=self.request.vintage or date.today().isoformat(),
            previous=previous.sha256 if previous else None,
            software=software(),
            project=work.inputs.project_file,
            patterns=tuple(source.path for source in project.sources),
            sources=work.inputs.sources,
            tables={name: self._whole(name) for name in TABLES if name not in INTERNAL},
            steps=self._saved,
            left_out=left_out,
            errors=len(work.problems()),
        )

    def _whole(self, name: str) -> StoredTable:
        """The run's table of that name: one step's own file, unless several steps gave it rows."""
        parts = [step.tables[name] for step in self._saved.values() if name in step.tables]
        filled = [part for part in parts if part.rows] or parts[:1]
        return filled[0] if len(filled) == 1 else self._put(name, self._work.table(name))


def complete(session: Session) -> Outcome:
    """The whole sequence, without Prefect."""
    if session.check():
        for stage in pipeline.STAGES:
            session.stage(stage)
    return session.finish()


def run_direct(request: Request, progress: Progress | None = None) -> Outcome:
    with Session(request, progress) as session:
        return complete(session)
