"""`trimestra report`: a run's HTML report, drawn again from the store."""

from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError
from ..storage import Run, Store, open_store
from ..storage.files import sha256
from ..storage.location import report_path
from .common import FormOption, JsonOption, ProjectOption, RunArgument, print_json, show
from .diff import ByIndicatorOption


def report(
    first: RunArgument = "latest",
    further: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="NAME")] = None,
    project: ProjectOption = Path(),
    accounts: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME ...",
            help="Draw the pages of these accounts or indicators, in a file of their own.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: in the project's reports folder.")
    ] = None,
    form: FormOption = None,
    by_indicator: ByIndicatorOption = False,
    as_json: JsonOption = False,
) -> None:
    """Draw a run's HTML report again, from the store alone."""
    from ..reporting.report import write_report
    from ..tasks.protected import refuse_protected

    store = open_store(project)
    run, names = _sort_out(store, [first, *(further or ())], accounts or [])
    store.refuse_pruned(run)
    own, other_form = report_path(project, run.id), run.form(form) != run.form(None)
    if output is None:
        mark = sha256("\n".join(sorted(set(names))).encode("utf-8", "replace"))[:8]
        output = own.with_stem(f"{own.stem}-accounts-{mark}") if names else own
        output = output.with_stem(f"{output.stem}-{run.form(form)}") if other_form else output
    elif (names or other_form) and output.resolve() == own.resolve():
        raise InputError(f"{output} is the run's own report. Choose another file for this one.")
    refuse_protected(store, output)
    if output.exists() and not output.is_file():
        raise InputError(f"{output} is not a file. Give --output a file, such as report.html.")
    written = write_report(
        store, run, output.resolve(), names, form=form, by_indicator=by_indicator
    )
    if as_json:
        print_json({"run": run.id, **vars(written)})
    else:
        show(str(written.report))


def _sort_out(store: Store, words: list[str], accounts: list[str]) -> tuple[Run, list[str]]:
    """The run and the names. An option takes one word, so further names arrive as arguments."""
    if not accounts:
        if len(words) > 1:
            raise typer.BadParameter("Give one run. Put --accounts before the names of accounts.")
        return store.run(words[0]), accounts
    try:
        run = store.run(words[0])
    except InputError:
        return store.run(), [*accounts, *words]
    if words[0] in set(store.table("series", run)["series"]):
        raise typer.BadParameter(
            f"{words[0]!r} names both a run and a series. Give the run's id first, as in "
            f"`trimestra report {run.id} --accounts ...`."
        )
    return run, [*accounts, *words[1:]]
