"""`trimestra replay`: today's project file on past data."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.text import amount, per_cent
from ..storage import Store
from ..storage.files import write_atomically
from .common import (
    FormOption,
    JsonOption,
    ProjectOption,
    ScenarioOption,
    print_json,
    print_table,
    say,
    show,
)
from .run import WorkersOption

if TYPE_CHECKING:
    from ..audit.replay.scores import Score
    from ..audit.revisions import Statistics

_SERIES_SHOWN = 3


def replay(
    project: ProjectOption = Path(),
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="PERIOD",
            help="Make a vintage for each period from this one, by cutting today's data.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every vintage's estimates as CSV.")
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="PERIOD", help="Leave earlier periods out of the statistics. Default: --from."
        ),
    ] = None,
    scenario: ScenarioOption = "baseline",
    form: FormOption = None,
    workers: WorkersOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what today's project file would have published from past data.

    It takes the data of each release, in order and under the revision policy. Nothing is written
    to the store.
    """
    from ..audit.replay.scores import estimates_of, scores
    from ..audit.replay.vintages import Replay
    from ..core.periods import parse_label
    from ..reporting.exports import render
    from ..tasks.engine.executors import Executor
    from ..tasks.engine.terminal import on_standard_error
    from ..tasks.protected import refuse_protected

    if output:
        refuse_protected(Store.of(project), output)
    if since:
        parse_label(since)
    views = []
    with Executor(workers, on_standard_error()) as executor:
        replayed = Replay(project, start, executor)
        for view in replayed:
            views.append(view)
            if len(views) == 1:
                # A misspelt form or scenario is told now, and not after the last vintage.
                scores(views, scenario, form, since)
    found = scores(views, scenario, form, since or (views[0].vintage.name if start else None))
    if output:
        write_atomically(output.resolve(), render(estimates_of(views), "csv", name="replay"))
        say(f"Wrote the estimates of {len(views)} vintages to {output}.")
    if as_json:
        names = [view.vintage.name for view in views]
        own_form = views[-1].run.form(form)
        print_json(
            {
                "scenario": scenario,
                "form": own_form,
                "vintages": names,
                "accounts": found,
                "notes": replayed.notes,
            }
        )
        return
    _print_scores(found, has_real=start is None)
    for note in replayed.notes:
        show(f"\n{note}")


def _print_scores(found: "list[Score]", has_real: bool) -> None:
    count = 6 if has_real else 4
    for score in found[:_SERIES_SHOWN]:
        rows = (
            (
                one.vintage,
                one.period,
                amount(one.value),
                per_cent(one.growth),
                amount(one.real_value),
                per_cent(one.real_growth),
            )
            for one in score.first_estimates
        )
        headers = "vintage", "period", "replayed", "growth", "real release", "growth"
        title = f"{score.series}: the newest period of each vintage"
        print_table(headers[:count], (row[:count] for row in rows), title)
        show()
    print_table(
        ("account", "", "periods", "mean", "mean absolute", "RMS", "sign changed"),
        (
            (score.series, source, *_cells(statistics))
            for score in found
            for source, statistics in (("replayed", score.replayed), ("real", score.real))
            if statistics
        ),
        "Revisions to growth from the first estimate to the latest, in percentage points",
    )


def _cells(statistics: "Statistics") -> tuple[object, ...]:
    sizes = statistics.mean, statistics.mean_absolute, statistics.root_mean_square
    signs = "-" if statistics.changed_sign is None else f"{statistics.changed_sign:.0%}"
    return statistics.count, *(amount(size, 3) for size in sizes), signs
