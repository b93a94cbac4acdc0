"""The revisions of a run, as pages in Prefect."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...audit.changes import CAUSES
from ...audit.diff import Diff, in_one_form, moved
from ...core.keys import BASELINE
from ...core.text import amount
from ...tasks.view import RunView
from .artifacts import LISTED, publish_page, rest
from .markdown import table


def publish_revisions(project: Path, view: RunView) -> None:
    """Each account's largest revision. Causes take recomputing, so every run gets only this."""
    before, run = view.basis, view.run
    parts = [f"# Revisions in the run {run.id}"]
    if before is None:
        first = "No release comes before it" if view.store.releases() else "This is the first run"
        parts.append(f"{first}, so nothing was revised.")
    else:
        found = sorted(_largest(before, view), key=lambda row: -abs(row[3] - row[2]))
        rows = [(name, period, *_old_and_new(old, new)) for name, period, old, new in found]
        parts.append(
            f"Accounts revised in the baseline since the run {before.run.id}: {len(rows)}."
        )
        if rows:
            headers = "account", "most revised period", "old", "new", "revision"
            parts += [table(headers, rows[:LISTED]), rest(len(rows), LISTED, "trimestra diff")]
            parts.append("The report and `trimestra diff` give the causes.")
    publish_page(project, "revisions", f"Revisions in the run {run.id}", parts)


def publish_causes(project: Path, found: Diff) -> None:
    revisions = found.leading(LISTED)
    causes = [cause for cause in CAUSES if any(one.effects.get(cause) for one in revisions)]
    rows = (
        (
            *(one.scenario, one.series, one.period),
            *_old_and_new(one.old, one.new),
            *(amount(one.effects[cause], 3, signed=True) for cause in causes),
        )
        for one in revisions
    )
    headers = ("scenario", "account", "period", "old", "new", "revision", *causes)
    spans = [
        (f"{span.series} ({span.scenario})", kind, f"{span.first} to {span.last}")
        for kind, listed in (("new", found.added), ("no longer estimated", found.removed))
        for span in listed
    ]
    changes = [(change.series, change.cause, change.text) for change in found.changes]
    merged = [(move.key.scenario, move.key.series, ", ".join(move.merged)) for move in found.moves]
    earlier = f"the run {found.old.id}" if found.old else "the published periods"
    parts = [
        f"# From {earlier} to the run {found.new.id}",
        *_section("What changed", ("series", "cause", "change"), changes),
        "## The largest revisions, and their causes",
        table(headers, rows) if revisions else "No estimate moved.",
        rest(found.count, LISTED, "trimestra diff --json"),
        *_section(
            "Causes that could not be changed alone, and count with the next",
            ("scenario", "account", "causes"),
            [row for row in merged if row[2]],
        ),
        *_section("Models", ("change",), [(model,) for model in found.models]),
        *_section("Periods", ("account", "change", "periods"), spans),
    ]
    publish_page(project, "revision-causes", f"Why the run {found.new.id} revised figures", parts)


def _largest(before: RunView, view: RunView) -> Iterator[tuple[str, str, float, float]]:
    before, view = in_one_form(before, view)
    for key, (old, new) in moved(before, view):
        if key.scenario == BASELINE:
            at = int(np.abs(new.values - old.values).argmax())
            yield key.series, new.label(at), float(old.values[at]), float(new.values[at])


def _old_and_new(old: float, new: float) -> tuple[str, str, str]:
    return amount(old), amount(new), amount(new - old, 3, signed=True)


def _section(title: str, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    if not rows:
        return []
    more = rest(len(rows), LISTED, "trimestra diff --json")
    return [f"## {title}", table(headers, rows[:LISTED]), more]
