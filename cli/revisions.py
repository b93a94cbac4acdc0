"""`trimestra revisions`: the triangle of vintages, and statistics of the revisions."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ..core.keys import Key
from ..core.text import amount, per_cent, probability
from ..storage import open_store
from .common import (
    FormOption,
    JsonOption,
    ProjectOption,
    ScenarioOption,
    print_json,
    print_table,
    show,
)
from .summary import LISTED

_RUNS_SHOWN, _TRIANGLES_SHOWN = 8, 3
_PUBLISHED = "published"


def revisions(
    accounts: Annotated[
        list[str] | None,
        typer.Argument(metavar="ACCOUNT", help="The accounts to show. Default: all."),
    ] = None,
    project: ProjectOption = Path(),
    scenario: ScenarioOption = "baseline",
    since: Annotated[
        str | None, typer.Option(metavar="PERIOD", help="Leave out earlier periods.")
    ] = None,
    form: FormOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the estimates of every release, and how their growth was revised."""
    import numpy as np

    from ..audit.revisions import triangles

    store = open_store(project)
    names = {one.run: one.name for one in store.releases()}
    runs, found = triangles(store, Key(scenario, ""), accounts or [], since, form)
    if as_json:
        vintages = [
            {
                "run": run.id,
                "label": run.label,
                "vintage": run.vintage,
                "release": names.get(run.id),
            }
            if run
            else {"run": None, "label": _PUBLISHED, "vintage": None, "release": None}
            for run in runs
        ]
        print_json({"scenario": scenario, "vintages": vintages, "accounts": found})
        return
    headers = [
        (names.get(run.id) or run.label or f"{run.vintage} #{run.number}") if run else _PUBLISHED
        for run in runs[-_RUNS_SHOWN:]
    ]
    for triangle in found if accounts else found[:_TRIANGLES_SHOWN]:
        rates = triangle.is_positive
        text = per_cent if rates else partial(amount, digits=4, signed=True)
        moves = triangle.growth if rates else triangle.changes
        held_back = rates & np.isfinite(moves) & np.isnan(triangle.published_growth)
        cells = [
            [f"({text(move)})" if held else text(move) for move, held in zip(*row, strict=True)]
            for row in zip(moves.tolist(), held_back.tolist(), strict=True)
        ]
        rows = [
            (period, *row[-_RUNS_SHOWN:])
            for period, row in zip(triangle.periods, cells, strict=True)
        ]
        title = (
            f"{triangle.series}: {'growth' if rates else 'change'} on the period before, by vintage"
        )
        print_table(("period", *headers), rows if since else rows[-LISTED:], title)
        show("Figures in brackets were not published.\n" if held_back.any() else "")
    print_table(
        ("account", "periods", "mean", "mean absolute", "RMS", "sign changed", "bias t", "p-value"),
        (
            (
                triangle.series,
                (one := triangle.statistics).count,
                *(
                    amount(value, 3)
                    for value in (one.mean, one.mean_absolute, one.root_mean_square)
                ),
                "-" if one.changed_sign is None else f"{one.changed_sign:.0%}",
                amount(one.t_statistic, 3),
                probability(one.p_value),
            )
            for triangle in found
            if triangle.is_positive
        ),
        "Revisions to growth from the first estimate to the latest, in percentage points",
    )
    tested = [one for one in found if one.is_positive and one.statistics.news_p_value is not None]
    if tested:
        print_table(
            ("account", "on the first", "p-value of news", "on the latest", "p-value of noise"),
            (
                (
                    triangle.series,
                    amount((one := triangle.statistics).news_slope, 3),
                    probability(one.news_p_value),
                    amount(one.noise_slope, 3),
                    probability(one.noise_p_value),
                )
                for triangle in tested
            ),
            "\nSlopes of the revisions on the estimates. A small p-value rejects news, or noise",
        )
