"""Publishing a run: its tables and its SDMX messages, from the store."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from ...audit.extent import Extent
from ...core.errors import InputError
from ...storage import Run, Store
from ...storage.files import has_hash, read_if_there
from ...storage.folders import write_together
from ...storage.listing import is_file
from ...tasks.inputs import Inputs, read_layout
from ...tasks.protected import refuse_protected
from ...tasks.stages.validate.publishable import NOT_PUBLISHABLE, publication_findings, structure_of
from ...tasks.view import RunView
from ...validation.project.breakdowns import with_rows
from ...validation.project.contents import Project
from ...validation.project.families import Family
from ...validation.project.plan import Plan
from ...validation.publication.rows import published_series, tables_of
from .edition import Edition
from .messages import Message
from .notes import NOTES, notes
from .tables import TableMaker
from .text import table_as_csv
from .two_way import two_way
from .workbook import WORKBOOK, read_contents, workbook

_OF_A_SERIES = ("label", "unit", "sdmx")


@dataclass(frozen=True)
class Published:
    """`removed` are files of the publication that was in the folder, which this one lacks."""

    run: str
    release: str | None
    trial: bool
    output: Path
    files: tuple[str, ...]
    removed: tuple[str, ...]
    warnings: tuple[str, ...]


def publish(
    store: Store,
    run: Run,
    folder: Path,
    current_layout: bool = False,
    embargo: str | None = None,
    override_reasons: bool = False,
) -> Published:
    """Every file is made before the first is written."""
    store.refuse_pruned(run)
    view = RunView.of(store, run)
    plan, inputs, warnings = _layout(view, current_layout)
    if not embargo and (embargo := pending_embargo(view, plan)):
        warnings.append(f"The embargo ends at {embargo}, and the files are marked with it.")
    if entry := plan.project.sdmx:
        embargo = embargo or entry.embargo
        # With a `last`, the code for forecasts is checked too.
        entry = entry.model_copy(
            update={"embargo": embargo, "last": entry.last or Extent(view).through}
        )
        plan = replace(plan, project=replace(plan.project, sdmx=entry))
    warnings += _checked(plan, inputs)
    warnings += [f"The run left out {', '.join(run.left_out)}."] * bool(run.left_out)
    edition = Edition(view, plan, embargo)
    files, origin = _files(edition, inputs, override_reasons), edition.origin
    warnings += edition.warnings()
    facts, earlier = _published_in(folder)
    stale = [name for name in earlier if name not in files]
    warnings += [
        f"The folder held the files of the release {release.name}, which are now replaced. "
        "Publish that release to another folder if you still need them."
        for release in store.releases(run)
        if release.run in facts and release.run != run.id and not release.withdrawn
    ]
    refuse_protected(store, *(folder / name for name in (*files, *stale)))
    write_together(folder, files, stale)
    name = origin.standing.release.name if origin.standing.release else None
    found = folder.absolute(), tuple(files), tuple(stale), tuple(warnings)
    return Published(run.id, name, not origin.is_release, *found)


def pending_embargo(view: RunView, plan: Plan) -> str | None:
    """The last to end, of the release's own and those under [sdmx] in the plan and in today's file.

    Once a release has been followed by another run, today's file may be about the next release.
    """
    store, entries = view.store, [plan.project.sdmx]
    release = store.standing(view.run).release
    if store.project and (release is None or store.run().id == view.run.id):
        with suppress(InputError, OSError):
            entries.append(read_layout(store.project).project.sdmx)
    stated = [holder.embargo for holder in (release, *entries) if holder and holder.embargo]
    ends = {datetime.fromisoformat(text).astimezone(UTC): text for text in stated}
    return ends[max(ends)] if ends and max(ends) > datetime.now(UTC) else None


def _checked(plan: Plan, inputs: Inputs) -> list[str]:
    """The warnings, if there is no fault."""
    findings = list(publication_findings(plan, inputs))
    if problems := [one.message for one in findings if one.code == NOT_PUBLISHABLE]:
        remedy = "Correct the project file, and run again or publish with --current-layout."
        raise InputError(*problems, f"Nothing was written. {remedy}")
    return [one.message for one in findings]


def _files(edition: Edition, inputs: Inputs, override_reasons: bool) -> dict[str, bytes]:
    """The workbook comes last, since it lists the others."""
    plan, origin = edition.plan, edition.origin
    tables = [
        two_way(TableMaker(edition, name, entry).table(), entry, plan.project)
        for name, entry in tables_of(plan.project).items()
    ]
    if not tables:
        raise InputError(
            f"The run {origin.run.id} has no accounts, so there is nothing to publish."
        )
    files = {f"{table.name}.csv": table_as_csv(table) for table in tables}
    if plan.project.sdmx and (structure := structure_of(plan, inputs)):
        message = Message.of(edition, plan.project.sdmx, structure)
        files |= {"sdmx.csv": message.as_csv(), "sdmx.xml": message.as_xml(origin)}
    files[NOTES] = notes(edition, override_reasons)
    return files | {WORKBOOK: workbook(tables, origin, files)}


def _layout(view: RunView, current: bool) -> tuple[Plan, Inputs, list[str]]:
    """The run's own project file says what is published, unless it says nothing or is overruled."""
    own, file = view.plan, view.store.project
    try:
        if file is None:
            raise InputError("--current-layout needs a project file. Give one with --project.")
        inputs = read_layout(file)
        if inputs.project.problems:
            raise InputError(*inputs.project.problems)
    except (InputError, OSError):
        if current:
            raise
        return own, view.inputs, []
    project = _laid_out_as(own.project, inputs.project)
    if current and project.problems:
        raise InputError(*project.problems)
    if current:
        return replace(own, project=project), inputs, []
    if project == own.project and inputs.structure == view.inputs.structure:
        return own, view.inputs, []
    if not (own.project.tables or own.project.sdmx) and (project.tables or project.sdmx):
        told = (
            f"The run's project file had no [tables] or [sdmx], so those of {file.name} are used."
        )
        return replace(own, project=project), inputs, [told]
    told = (
        f"The tables, labels or codes in {file.name} have changed since the run. The files use "
        "those that were stored with the run. To use the new ones, give --current-layout."
    )
    return own, view.inputs, [told]


def _laid_out_as(project: Project, other: Project) -> Project:
    """With the other's tables, codes and words, and nothing that could move a figure."""
    theirs = published_series(other)

    def worded(name: str) -> dict[str, object]:
        value = name.rpartition(".")[0]
        if value in project.with_volumes and value in theirs:
            return {"label": theirs[value].label}
        return {key: getattr(theirs[name], key) for key in _OF_A_SERIES if name in theirs}

    def labelled(name: str) -> Family:
        own = project.families[name]
        later = other.families.get(name, own)
        return later if later.accounts.keys() == own.accounts.keys() else own

    laid_out = replace(
        project,
        project=project.project.model_copy(
            update={"name": other.project.name, "language": other.project.language}
        ),
        accounts={n: one.model_copy(update=worded(n)) for n, one in project.accounts.items()},
        volumes={n: one.model_copy(update=worded(n)) for n, one in project.volumes.items()},
        formulas={n: one.model_copy(update=worded(n)) for n, one in project.formulas.items()},
        families={name: labelled(name) for name in project.families},
        tables=other.tables,
        sdmx=other.sdmx,
        words=other.words,
    )
    return with_rows(laid_out)


def _published_in(folder: Path) -> tuple[set[str], list[str]]:
    """The facts of an earlier publication, and its files that are still as it wrote them."""
    content = read_if_there(folder / WORKBOOK) if is_file(folder / WORKBOOK) else None
    facts, listed = read_contents(content) if content else (set(), {})
    return facts, [
        name
        for name, digest in listed.items()
        if Path(name).name == name and is_file(folder / name) and has_hash(folder / name, digest)
    ]
