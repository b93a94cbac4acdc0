"""`trimestra release` and `trimestra releases`: signing runs off, and the list of them."""

from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import TrimestraError
from ..storage import Release, open_store
from .common import RUN_HELP, JsonOption, ProjectOption, print_json, print_table, say, show
from .run import WorkersOption

ByOption = Annotated[str | None, typer.Option("--by", metavar="WHO", help="Who answers for it.")]
NoteOption = Annotated[str | None, typer.Option(metavar="TEXT", help="A remark for the record.")]


def release(
    run: Annotated[
        str | None, typer.Argument(metavar="RUN", help=f"{RUN_HELP} Default: latest.")
    ] = None,
    project: ProjectOption = Path(),
    name: Annotated[
        str | None, typer.Option("--as", metavar="NAME", help="Such as 2023Q3-first.")
    ] = None,
    by: ByOption = None,
    note: NoteOption = None,
    accept_warnings: Annotated[
        bool, typer.Option("--accept-warnings", help="Sign in spite of open warnings.")
    ] = False,
    through: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="Publish every series to here, even as a forecast."),
    ] = None,
    withdraw: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take this release back. Needs --note.")
    ] = None,
    workers: WorkersOption = None,
    as_json: JsonOption = False,
) -> None:
    """Sign a run off as published, or take a release back.

    The run is verified and reproduced first. From then on every other run is a trial, and frozen
    periods and comparisons rest on releases.
    """
    if withdraw is not None and (run or name or accept_warnings or through):
        raise typer.BadParameter("--withdraw takes only --by and --note.")
    if withdraw is None and name is None:
        raise typer.BadParameter("Give the release a name with --as NAME.")
    by = required(by, "--by WHO, with the name of the person who signs")
    note = required(note, "--note TEXT, with the reason") if withdraw is not None else note
    from ..flows import releasing
    from ..storage.writer import Writer
    from ..tasks.engine.terminal import on_standard_error

    open_store(project)
    progress = on_standard_error()
    with Writer.of(project, progress.say) as writer:
        if withdraw is not None:
            done = releasing.withdraw(writer, withdraw, by, str(note))
        else:
            signing = releasing.Signing(str(name), by, note, accept_warnings, through)
            done = releasing.release(writer, run or "latest", signing, progress, workers)
        report = releasing.redraw(writer.store, project, done, progress)
        standing = [one.name for one in writer.store.releases() if not one.withdrawn]
    _announce(project.absolute(), done, report)
    if as_json:
        print_json(done)
    elif done.withdrawn:
        latest = f"The latest release is {standing[-1]}." if standing else "No release stands."
        show(f"The release {done.name} is withdrawn, and stays on record. {latest}")
    else:
        show(f"The run {done.run} is the release {done.name}, signed by {done.by}.")
        if done.through:
            show(f"The last period that it publishes is {done.through}.")
        for warning in done.accepted_warnings:
            show(f"- accepted: {releasing.describe(warning)}")
        show(f"Record: {done.record}" + (f"\nReport: {report}" if report else ""))


def releases(project: ProjectOption = Path(), as_json: JsonOption = False) -> None:
    """List the releases, oldest first, with those that were withdrawn."""
    store = open_store(project)
    found = store.releases() if store.project else [one for _, one in store.ledger().releases]
    if as_json:
        print_json(found)
    elif not found:
        say("There is no release yet. Sign a run off with `trimestra release`.")
    else:
        headers = (
            "release",
            "run",
            "through",
            "time (UTC)",
            "by",
            "warnings accepted",
            "note",
            "withdrawn",
        )
        print_table(headers, map(_row, found))


def required(text: str | None, option: str) -> str:
    if text is None or not text.strip():
        raise typer.BadParameter(f"Give {option}.")
    return text.strip()


def _row(one: Release) -> tuple[object, ...]:
    ended = one.withdrawal
    withdrawn = ended and f"{ended.time[:10]} by {ended.by}: {ended.note}"
    time, accepted = one.time[:19].replace("T", " "), len(one.accepted_warnings) or None
    texts = (text and " ".join(text.split()) for text in (one.note, withdrawn))
    return one.name, one.run, one.through, time, " ".join(one.by.split()), accepted, *texts


def _announce(project: Path, done: Release, report: Path | None) -> None:
    from ..flows.server.configured import may_name_a_server
    from ..flows.server.launch import readable_settings

    if not may_name_a_server():
        return
    try:
        with readable_settings():
            from ..flows.notices.releases import announce_release
        announce_release(project, done, report)
    except TrimestraError as error:
        cause = error.problems[0].rpartition("). ")[0]
        say(f"warning: It is recorded, but its event was not sent. {cause}).")
