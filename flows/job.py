"""A run as Prefect sees it: one task for each stage, then its artifacts and events."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING
from uuid import UUID

from prefect import get_run_logger
from prefect.runtime import flow_run

from ..storage import open_store
from ..tasks.progress import Progress
from . import events
from .request import Outcome, Request
from .steps import run_task
from .unchanged import nothing_to_do

if TYPE_CHECKING:
    from .session import Session

SECONDS_BETWEEN_RECORDS = 30.0

_handed: ContextVar["Job | None"] = ContextVar("job", default=None)


@contextmanager
def handed_over(job: "Job") -> Iterator[None]:
    """Have the flow go on with this job, whose session could not be a parameter."""
    token = _handed.set(job)
    try:
        yield
    finally:
        _handed.reset(token)


def job_for(request: Request) -> "Job":
    return _handed.get() or Job(request)


@dataclass(frozen=True)
class Done:
    """A task's result. Prefect links tasks by the identity of what one hands to the next."""

    stage: str


class Job:
    """Without a session it opens its own, unless it finds that there is nothing to do."""

    def __init__(self, request: Request, session: "Session | None" = None) -> None:
        self.request = request
        self.outcome: Outcome | None = None
        self.flow_run: UUID | None = None
        self.tasks_begun = 0
        self._session = session
        self._stack = ExitStack()
        self._computed: set[str] = set()
        self._needed = True

    def complete(self) -> Outcome:
        self.flow_run = UUID(flow_run.id)
        with self._stack:
            done = self._task("ingest", None)
            if self.outcome is None:
                from ..tasks.pipeline import STAGES

                for stage in STAGES[1:]:
                    if self._needed or stage == STAGES[-1]:
                        done = self._task(stage, done)
        assert self.outcome is not None
        if self.outcome.changed:
            self._announce(self.outcome)
        else:
            get_run_logger().info("Nothing has changed since the run %s.", self.outcome.run)
        return self.outcome

    def _task(self, stage: str, after: Done | None) -> Done:
        self.tasks_begun += 1
        return run_task(stage, partial(self._stage, stage), after)

    def _stage(self, stage: str) -> Done:
        """One task's work. On a retry it does only what is still undone."""
        session = self._session or self._open()
        if session is None:
            return Done(stage)
        if self._needed and stage not in self._computed:
            counts = session.stage(stage)
            get_run_logger().info("%d computed, %d reused.", counts.computed, counts.reused)
            if stage == "validate":
                self._needed = session.check()
            self._computed.add(stage)
        if stage == "report":
            self.outcome = session.finish()
        return Done(stage)

    def _open(self) -> "Session | None":
        self.outcome = nothing_to_do(self.request)
        if self.outcome is None:
            from .session import Session

            self._session = self._stack.enter_context(Session(self.request, _Logged()))
        return self._session

    def _announce(self, outcome: Outcome) -> None:
        from ..reporting.summary import summarise
        from . import artifacts

        project, store = self.request.project, open_store(self.request.project)
        message = f"Published the run {outcome.run}. Report: {outcome.report}"
        get_run_logger().info("%s", message)
        events.emit(
            events.PUBLISHED,
            project,
            message=message,
            run=outcome.run,
            report=outcome.report,
            left_out=len(outcome.left_out),
        )
        summary = summarise(store, store.run(outcome.run), accounts=artifacts.LISTED)
        rejected = [
            f"{test['series']} (scenario {test['scenario']})"
            for test in summary.compatibility
            if not test["compatible"]
        ]
        if rejected:
            message = f"The test rejects the restrictions on {', '.join(rejected)}."
            get_run_logger().warning("%s", events.shortened(message))
            events.emit(events.INCOMPATIBLE, project, message=message, run=outcome.run)
        artifacts.publish_summary(project, summary, outcome.report)
        artifacts.publish_compatibility(project, summary)


class _Logged(Progress):
    """Progress in the log of the task."""

    def start(self, step: str, total: int) -> None:
        self._total, self._left = total, total
        self._next = time.monotonic() + SECONDS_BETWEEN_RECORDS

    def advance(self, count: int) -> None:
        self._left -= count
        if self._left and time.monotonic() > self._next:
            self._next = time.monotonic() + SECONDS_BETWEEN_RECORDS
            self.say(f"{self._total - self._left} of {self._total} computed.")

    def say(self, message: str) -> None:
        get_run_logger().info("%s", message)
