"""`trimestra diff`: what changed between two runs, and why each estimate moved."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..core.errors import InputError
from ..core.keys import BASELINE
from ..core.text import amount, first_few, per_cent, points_of
from ..storage import Store, open_store
from .against import WORST_PERIODS, print_comparison, write_page
from .common import FormOption, JsonOption, ProjectOption, print_json, print_table, show
from .summary import LISTED, title

if TYPE_CHECKING:
    from ..audit.changes import Cause
    from ..audit.diff import Diff, Revision

ByIndicatorOption = Annotated[
    bool, typer.Option("--by-indicator", help="Divide the indicators' effect on growth among them.")
]
_INDICATORS_NAMED = 3
_ARITHMETIC_NOISE = 1e-13


def diff(
    old: Annotated[
        str | None,
        typer.Argument(metavar="OLD", help="The earlier run. Default: the release before NEW."),
    ] = None,
    new: Annotated[str, typer.Argument(metavar="NEW", help="The later run.")] = "latest",
    project: ProjectOption = Path(),
    limit: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Revisions to list. Default: 12, or all with --json."
        ),
    ] = None,
    form: FormOption = None,
    by_indicator: ByIndicatorOption = False,
    against: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Compare one run, by default the latest, with these figures."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --against: write an HTML page with charts."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="With --against: leave out earlier periods."),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --against: the scenario to compare.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show what changed between two runs, and split each revision by cause.

    Name a run by its id, its number or its label; `trimestra log` lists them. With --against,
    compare one run with outside figures instead.
    """
    if against is None and (output or since or scenario):
        raise typer.BadParameter("--output, --since and --scenario need --against FILE.")
    if against is not None and (by_indicator or new != "latest"):
        raise typer.BadParameter("--against takes one run, and no --by-indicator.")
    from ..audit.against import compare as compare_with_file
    from ..audit.diff import diff as compare
    from ..audit.first_diff import diff_from_published
    from ..audit.published import comes_first
    from ..tasks.view import RunView

    store = open_store(project)
    if against is not None:
        store.refuse_pruned(run := store.run(old or new))
        view = RunView.of(store, run).in_form(form)
        found = compare_with_file(
            view, against, scenario or BASELINE, since, limit or WORST_PERIODS
        )
        if output:
            write_page(view, found, against, output)
        if as_json:
            print_json(found)
        else:
            print_comparison(view, found)
        return
    later = store.run(new)
    earlier = store.run(old) if old else store.basis(later)
    store.refuse_pruned(later)
    view = RunView.of(store, later)
    if not old and comes_first(view):
        result = diff_from_published(view, form)
    elif earlier is None:
        if store.releases(later):
            raise InputError(
                f"There is no release before {later.id}. Name the run to compare with."
            )
        raise InputError(f"There is no run before {later.id}. Run again when the data change.")
    else:
        store.refuse_pruned(earlier)
        result = compare(RunView.of(store, earlier), view, None, form, by_indicator)
    if as_json:
        print_json(_plain(result, limit))
    else:
        print_diff(store, result, limit or LISTED)


def _plain(result: "Diff", limit: int | None) -> dict[str, Any]:
    from ..audit.families import revised_members

    families = revised_members(result.plans[0], result.moves)
    return {
        "old": result.old.id if result.old else None,
        "new": result.new.id,
        "form": result.form,
        "changes": [{"cause": c.cause, "series": c.series, "text": c.text} for c in result.changes],
        "observations": [one for change in result.changes for one in change.observations()],
        "models": result.models,
        "added": result.added,
        "removed": result.removed,
        "merged": [
            {"scenario": move.key.scenario, "series": move.key.series, "causes": move.merged}
            for move in result.moves
            if move.merged
        ],
        "revisions": result.revisions(limit),
        "growth_revisions": result.growth(limit),
        "reference_years": result.references,
        "families": families,
    }


def print_diff(store: Store, result: "Diff", limit: int, scenario: str | None = None) -> None:
    from ..audit.families import gathered_changes

    earlier = title(store, result.old) if result.old else "the periods that were published before"
    show(f"From {earlier}\nto   {title(store, result.new)}".replace(" Run ", " run "))
    if result.form:
        show(f"in the {result.form} form")
    _print_growth(result, limit, scenario)
    _print_families(result, limit)
    print_list("Reference years", result.references, limit)
    print_list("What changed", gathered_changes(result.plans, result.changes), limit)
    print_list("Models", result.models, limit)
    for heading, spans in (
        ("New estimates", result.added),
        ("No longer estimated", result.removed),
    ):
        lines = [f"{one.series} ({one.scenario}): {one.first} to {one.last}" for one in spans]
        print_list(heading, lines, limit)
    revisions = result.leading(limit, scenario)
    if not revisions:
        show("\nNo estimate moved.")
        return
    causes = [cause for cause in revisions[0].effects if any(_effect(r, cause) for r in revisions)]
    without_growth = {one.key[:2] for one in result.moves if not one.has_growth}
    print_table(
        (
            "scenario",
            "account",
            "period",
            "old status",
            "new",
            "revision",
            *causes,
            "growth was",
            "is now",
        ),
        (
            (
                one.scenario,
                one.series,
                one.period,
                one.old_status,
                amount(one.new),
                *(
                    amount(value, 3, signed=True)
                    for value in (one.new - one.old, *(_effect(one, cause) for cause in causes))
                ),
                *(
                    per_cent(None if (one.scenario, one.series) in without_growth else growth)
                    for growth in (one.old_growth, one.new_growth)
                ),
            )
            for one in revisions
        ),
        f"\nRevisions to levels, published ones first: {len(revisions)} of {result.count:,}",
    )
    merged = [
        f"{move.key.series} ({move.key.scenario}): {', '.join(move.merged)}"
        for move in result.moves
        if move.merged
    ]
    print_list("Causes that could not be changed alone, and count with the next", merged, limit)


def _effect(revision: "Revision", cause: "Cause") -> float:
    effect = revision.effects[cause]
    return effect if abs(effect) > _ARITHMETIC_NOISE * abs(revision.new) else 0.0


def _print_growth(result: "Diff", limit: int, scenario: str | None) -> None:
    if not (found := result.growth(limit, scenario)):
        return
    causes = [cause for cause in found[0].effects if any(one.effects[cause] for one in found)]
    headers = ["account", "period", "scenario", "growth was", "is now", "revision", *causes]
    if divided := any(one.indicators for one in found):
        headers.append("by indicator")
    rows = []
    for one in found:
        points = (one.new or 0.0) - (one.old or 0.0), *(one.effects[cause] for cause in causes)
        row = [one.series, one.period, one.scenario, per_cent(one.old), per_cent(one.new)]
        row += map(points_of, points)
        if divided:
            named = [f"{name} {points_of(value)}" for name, value in one.indicators.items()]
            row.append(first_few(named, _INDICATORS_NAMED))
        rows.append(row)
    print_table(headers, rows, "\nRevisions to published growth, in percentage points")


def _print_families(result: "Diff", limit: int) -> None:
    from ..audit.families import revised_members

    revised = revised_members(result.plans[0], result.moves)
    for (family, by), group in groupby(revised, lambda one: (one.family, one.classification)):
        members = list(group)
        rows = (
            (
                one.member,
                one.cells,
                amount(one.amount, 3),
                one.cause,
                one.series,
                one.period,
                amount(one.largest, 3, signed=True),
            )
            for one in members[:limit]
        )
        headers = (
            by,
            "cells",
            "sum without signs",
            "mostly from",
            "largest in",
            "period",
            "revision",
        )
        count = f"{len(members[:limit])} of {len(members):,}"
        print_table(
            headers, rows, f"\nRevisions to the published cells of {family}, by {by}: {count}"
        )


def print_list(heading: str, items: Sequence[object], limit: int) -> None:
    if items:
        show(f"\n{heading}")
        for item in items[:limit]:
            show(f"- {item}")
        if len(items) > limit:
            show(f"... and {len(items) - limit} more: see --json.")
