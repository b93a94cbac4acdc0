"""What a run would do now, and why. Nothing here writes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.errors import InputError, StoreError
from ..core.periods import EPOCH
from ..storage import Run
from ..tasks import pipeline
from ..tasks.engine.software import software
from ..tasks.inputs import Inputs
from ..tasks.problems import problems as errors_of
from ..validation.project.plan import Plan
from .changes import Change, plan_changes, software_changes


@dataclass(frozen=True)
class Status:
    """`stale` gives each account that is out of date, with the reasons."""

    run: str | None
    up_to_date: bool
    files: tuple[str, ...]
    changes: tuple[Change, ...]
    stale: dict[str, list[str]]
    problems: tuple[str, ...]


def status(project: Path) -> Status:
    view = pipeline.check_project(project)
    plan, problems, latest = view.plan, tuple(errors_of(view)), view.previous
    if plan.project.problems:
        raise InputError(*problems)
    if latest is None:
        stale = {name: ["There is no run yet."] for name in plan.project.accounts}
        return Status(None, False, (), (), stale, problems)
    run = latest.run
    files = list(_files(run, view.inputs))
    changes = list(software_changes(run.software, software()))
    if not view.store.is_intact(run):
        files.append(f"Files of the run {run.id} are damaged; see `trimestra verify`.")
    if not view.store.is_current(run) and not view.store.warnings():
        text = "A release was signed or withdrawn since, and a new run will take account of that."
        changes.append(Change("settings", None, text))
    try:
        earlier = latest.plan
    except StoreError:
        return Status(run.id, False, tuple(files), tuple(changes), {}, problems)
    changes += plan_changes(earlier, plan)
    if earlier.through != plan.through and plan.project.project.through is None:
        text = f"The last year estimated is now {plan.through + EPOCH}."
        changes.append(Change("settings", None, text))
    fresh = not (files or changes or problems or view.store.warnings())
    return Status(run.id, fresh, tuple(files), tuple(changes), _stale(plan, changes), problems)


def _files(run: Run, inputs: Inputs) -> Iterator[str]:
    """A project file that was only renamed is no change."""
    project = replace(run.project, name=inputs.project_file.name)
    earlier = replace(inputs, project_file=project, sources=run.sources, structure=run.structure)
    then, now = _hashes(earlier), _hashes(inputs)
    for name in {**then, **now}:
        if then.get(name) != now.get(name):
            state = "is new" if name not in then else "changed" if name in now else "is gone"
            yield f"{name} {state}."


def _hashes(inputs: Inputs) -> dict[str, str]:
    own = inputs.project_file, *inputs.project_file.included
    others = {file.name: file for file in (*own, inputs.structure) if file}
    return {name: file.sha256 for name, file in (others | inputs.by_name()).items()}


def _stale(plan: Plan, changes: list[Change]) -> dict[str, list[str]]:
    """Follow each change to the accounts that depend on it."""
    project = plan.project
    reasons: dict[str, list[str]] = {name: [] for name in (*project.accounts, *project.computed)}
    own: dict[str, list[Change]] = {}
    for change in changes:
        if change.series is not None:
            own.setdefault(change.series, []).append(change)
        # A scenario that comes or goes leaves the others as they are.
        whole = change.series is None and change.cause != "restrictions"
        for name in reasons if whole else reasons.keys() & {change.series}:
            reasons[name].append(change.text)
    graphs = [plan.graph, *(one.graph for one in plan.variations.values())]
    for name, dependency, source in (one for graph in graphs for one in graph.downstream(own)):
        found = reasons.get(name, [])
        if dependency.kind == "indicators":
            found += map(str, own.get(source, ()))
        elif dependency.kind == "parts":
            found.append(f"It is made from {source}, which is out of date.")
        elif dependency.kind == "twin":
            found += [] if found else [f"It shares its price with {source}, which is out of date."]
        elif dependency.kind == "rule":
            found += [] if found else [f"A rule ties it to {source}, which is out of date."]
        elif not found:
            found.append(f"Identities tie it to {source}, which is out of date.")
    return {name: list(dict.fromkeys(found)) for name, found in reasons.items() if found}
