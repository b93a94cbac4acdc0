"""The release flow: ask a person to sign a run off, then release it and publish it.

Prefect starts a suspended flow again from its first line. So what was settled, the run and then
the approval, is kept on the server with the flow run, and each step first looks for it there.
"""

import math
import re
import time
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Annotated, Any

from prefect import State, flow, get_client, get_run_logger, task
from prefect.exceptions import FlowPauseTimeout, Pause
from prefect.flow_runs import pause_flow_run, suspend_flow_run
from prefect.input.actions import create_flow_run_input, read_flow_run_input
from prefect.runtime import deployment, flow_run
from prefect.states import Completed, Scheduled
from pydantic import Field

from .. import __version__
from ..audit.diff import diff
from ..audit.first_diff import diff_from_published
from ..audit.published import comes_first
from ..core.errors import InputError
from ..reporting.publication.publishing import pending_embargo
from ..reporting.publication.publishing import publish as write
from ..storage import open_store
from ..storage.location import project_file, report_path
from ..storage.writer import Writer
from ..tasks.verdict import verdict_of
from ..tasks.view import RunView
from ..validation.project.publication import embargo_of
from . import releasing
from .notices import artifacts, events, markdown
from .notices.announcing import ending_in_state
from .notices.progress import LoggedProgress
from .notices.releases import emit_release
from .notices.sign_off import Decision, briefing
from .task_settings import TASK, TIMEOUT_SECONDS, Workers, run_name

# A worker starts a run somewhat early. So short a wait is slept through.
_NEAR = timedelta(seconds=30)
_TIMED: dict[str, Any] = TASK | {"timeout_seconds": TIMEOUT_SECONDS}


@dataclass(frozen=True)
class Candidate:
    """The run that is put to the signer. `expires` and `due` are ISO times."""

    run: str
    expires: str
    due: str | None
    briefing: str


@flow(
    name="trimestra-release",
    flow_run_name=run_name("release"),
    version=__version__,
    persist_result=False,
)
@ending_in_state
def release(
    project: str,
    run: str = "latest",
    output: str | None = None,
    through: str | None = None,
    embargo: datetime | None = None,
    expires_hours: Annotated[float, Field(gt=0, le=8760)] = 72,
    workers: Workers | None = None,
) -> Any:
    """Wait for a person to approve a run, and then release and publish that run.

    Args:
        project: The project's folder, or its project file.
        run: The run to sign off. `latest` is the one that is latest when the flow starts.
        output: Where each release gets its folder. Default: `publications` in the project's.
        through: Publish every series to this period, even as a forecast.
        embargo: Write no file before this time. Default: the `embargo` under [sdmx].
        expires_hours: How long to wait for a decision.
        workers: Processes to use. Default: by the size of the run.
    """
    path = Path(project).absolute()
    if _settled("candidate") is None:
        found = review(path, run, through, embargo, expires_hours, workers)
        create_flow_run_input("candidate", asdict(found))
    candidate = Candidate(**_settled("candidate"))
    if _settled("approval") is None:
        decision = _ask(path, candidate)
        if not decision.approve:
            told = (
                f"{decision.by or 'The signer'} declined the run {candidate.run}. {decision.note}"
            )
            return Completed(name="Declined", message=events.shortened(told.strip()))
        signer, note = decision.by.strip(), decision.note.strip() or None
        terms = decision.accept_warnings, through, candidate.due and embargo_of(candidate.due)
        given = releasing.Signing(decision.name, signer, note, *terms)
        create_flow_run_input("approval", asdict(given))
    signing = releasing.Signing(**_settled("approval"))
    sign(path, candidate.run, signing, workers)
    if candidate.due:
        due = datetime.fromisoformat(candidate.due)
        if deployment.id and due - datetime.now(UTC) > _NEAR:
            told = f"The release {signing.name} is signed, and is published at {candidate.due}."
            _come_back_at(due, told)
        while (left := (due - datetime.now(UTC)).total_seconds()) > 0:
            time.sleep(min(left, 60))
    parent = Path(output).absolute() if output else project_file(path).parent / "publications"
    return str(publish(path, candidate.run, signing.name, parent))


def _settled(key: str) -> Any:
    return read_flow_run_input(key)


@task(**_TIMED)
def review(
    project: Path,
    which: str,
    through: str | None,
    embargo: datetime | None,
    hours: float,
    workers: int | None,
) -> Candidate:
    """Refuse a run that cannot be released, and show the signer any other."""
    store = open_store(project)
    view = RunView.of(store, store.run(which))
    releasing.refuse_unreleasable(view)
    extent = releasing.extent_of(view, through)
    if embargo is None and (stated := pending_embargo(view, view.plan)):
        embargo = datetime.fromisoformat(stated)
    if embargo and embargo.tzinfo is None:
        raise InputError(
            f"The embargo {embargo.isoformat()} has no time zone. Give the flow's `embargo` with "
            "one, as in 2024-04-30T09:00:00+02:00."
        )
    due, basis = embargo.isoformat() if embargo else None, view.basis
    found = diff_from_published(view) if comes_first(view) else None
    if basis and store.standing(basis.run).release:
        found = diff(basis, view, workers)
    plan = f"Once approved, it is published {f'at {due}' if due else 'at once'}."
    parts = briefing(view, extent, found, f"{plan} Report: {report_path(project, view.run.id)}")
    artifacts.publish_page(project, "signoff", f"Sign-off of the run {view.run.id}", parts)
    events.emit(
        events.AWAITING,
        project,
        message=f"The run {view.run.id} awaits a decision.",
        run=view.run.id,
    )
    expires = datetime.now(UTC) + timedelta(hours=hours)
    return Candidate(view.run.id, expires.isoformat(), due, "\n\n".join(filter(None, parts)))


def _ask(project: Path, candidate: Candidate) -> Decision:
    """Until the answer is a refusal, or an approval that can be recorded."""
    # Only a deployment's run can be started again. Any other waits in its own process.
    wait = suspend_flow_run if deployment.id else pause_flow_run
    page = candidate.briefing
    for attempt in count(1):
        left = datetime.fromisoformat(candidate.expires) - datetime.now(UTC)
        form = Decision.with_initial_data(description=page)
        try:
            decision = wait(
                wait_for_input=form,
                timeout=max(math.ceil(left.total_seconds()), 1),
                key=f"decision-{attempt}",
            )
        except FlowPauseTimeout:
            break
        if not decision.approve or not (problems := _problems(project, candidate, decision)):
            return decision
        page = f"**Not signed.** {markdown.text(' '.join(problems))}\n\n{candidate.briefing}"
    raise InputError(f"Nobody decided on the run {candidate.run} in time. Start the flow again.")


def _come_back_at(due: datetime, message: str) -> None:
    """End this process, and have the server start the flow run again. A sleeping one could die."""
    state: State[Any] = Scheduled(name="AwaitingEmbargo", scheduled_time=due, message=message)
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(flow_run.id, state, force=True)
    raise Pause(state=state)


def _problems(project: Path, candidate: Candidate, decision: Decision) -> list[str]:
    """Those that another answer can mend. A run that was overtaken meanwhile ends the flow."""
    store = open_store(project)
    view = RunView.of(store, store.run(candidate.run))
    releasing.refuse_unreleasable(view)
    problems = [] if decision.by.strip() else ["Name the signer."]
    if verdict_of(view).open and not decision.accept_warnings:
        problems.append("The run has open warnings. Accept them, or decline.")
    if not decision.name.strip():
        return [*problems, "Name the release."]
    try:
        problems += releasing.name_problems(store, view.run, decision.name)
    except InputError as error:
        problems += error.problems
    return problems


@task(**_TIMED)
def sign(project: Path, run: str, signing: releasing.Signing, workers: int | None) -> None:
    """Verify and reproduce the run, and record its release, unless this flow run has done so."""
    progress = LoggedProgress()
    with Writer.of(project, progress.say) as writer:
        store = writer.store
        if any((one.run, one.name) == (run, signing.name) for one in store.releases()):
            return
        done = releasing.release(writer, run, signing, progress, workers)
        report = releasing.redraw(writer.store, project, done, progress)
    emit_release(project, done, report)


@task(**_TIMED)
def publish(project: Path, run: str, name: str, parent: Path) -> Path:
    """Write the release's files into a folder of its name, if the release still stands."""
    store = open_store(project)
    standing = [one.name for one in store.releases() if not one.withdrawn]
    if name not in standing:
        raise InputError(f"The release {name} was withdrawn meanwhile, so nothing was published.")
    # Any name gives a folder of its own, directly in the parent.
    folder = re.sub(r'[<>:"/\\|?*%]|^\.|\.$', lambda found: f"%{ord(found[0]):02X}", name)
    done = write(store, store.run(run), parent / folder)
    for warning in done.warnings:
        get_run_logger().warning("%s", warning)
    message = f"Wrote the files of the release {name} to {done.output}."
    get_run_logger().info("%s", message)
    details = {"release": name, "run": run, "output": str(done.output)}
    events.emit(events.WRITTEN, project, message=message, **details)
    return done.output
