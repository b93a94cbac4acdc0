"""The audit flow: check the whole store, and recompute its latest run."""

from pathlib import Path

from prefect import flow, get_run_logger, task

from .. import __version__
from ..audit.reproduce import Reproduction
from ..audit.reproduce import reproduce as recompute
from ..audit.verify import Verification
from ..audit.verify import verify as check
from ..storage import open_store
from ..tasks.view import RunView
from .notices.announcing import ending_in_state
from .notices.artifacts import LISTED, publish_page, rest
from .notices.markdown import table, text
from .notices.progress import LoggedProgress
from .task_settings import TASK, TIMEOUT_SECONDS, Workers, run_name


@flow(
    name="trimestra-audit",
    flow_run_name=run_name("audit"),
    timeout_seconds=TIMEOUT_SECONDS,
    version=__version__,
    persist_result=False,
)
@ending_in_state
def audit(project: str, workers: Workers | None = None) -> str:
    """Check every stored file against its hash, and recompute the latest run from the store.

    Args:
        project: The project's folder, or its project file.
        workers: Processes to use. Default: by the size of the run.
    """
    path = Path(project).absolute()
    return reproduce(path, workers, wait_for=[verify(path)]).run


@task(**TASK)
def verify(project: Path) -> Verification:
    found = check(open_store(project))
    verdict = "is damaged" if found.problems else "is whole"
    counts = f"Runs: {found.runs}. Files: {found.files}."
    parts = [f"# The store {verdict}", counts]
    if found.problems:
        parts.append(table(("problem",), ((one,) for one in found.problems[:LISTED])))
        parts.append(rest(len(found.problems), LISTED, "trimestra verify"))
    elif found.head:
        parts.append(f"The latest manifest has the sha256 {found.head}.")
        parts += [f"The latest record has the sha256 {found.record}."] if found.record else []
    publish_page(project, "verification", f"The store {verdict}", parts)
    found.raise_if_failed()
    get_run_logger().info("The store is whole. %s", counts)
    return found


@task(**TASK)
def reproduce(project: Path, workers: int | None) -> Reproduction:
    store = open_store(project)
    found = recompute(RunView.of(store, store.run()), workers, LoggedProgress())
    verdict = f"The run {found.run} is {'' if found.reproduced else 'NOT '}reproduced"
    place = f", at {text(found.place)}" if found.place else ""
    missing = text(", ".join(found.missing[:LISTED]))
    versions = [(name, then, now) for name, (then, now) in found.software.items()]
    parts = [
        f"# {verdict}",
        f"The largest difference in an estimate is {found.largest_difference:.3g}{place}.",
        f"Tables that differ: {text(', '.join(found.differing)) or 'none'}.",
        f"Series that did not come back whole: {missing or 'none'}.",
        table(("software", "then", "now"), versions) if versions else "The software is the same.",
    ]
    publish_page(project, "reproduction", verdict, parts)
    found.raise_if_failed()
    get_run_logger().info("%s.", verdict)
    return found
