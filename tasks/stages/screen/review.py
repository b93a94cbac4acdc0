"""The published findings: one warning for a cause, and which are accepted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ....core.codes import TECHNICAL
from ....core.findings import Finding
from ....core.keys import BASELINE, Key
from ....core.text import first_few
from ....storage.parquet import Row
from ....validation.project.entries import AcceptedEntry
from ....validation.project.plan import Plan
from ....validation.tables import ACCEPTANCES, FINDINGS, SEEN, SIGNED, UNEXPLAINED
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...view import RunView
from .acceptance import (
    Extent,
    concerns,
    extent_of,
    identity,
    members_of,
    periods_of,
    seen_before,
    warnings_by_cause,
)
from .by_cause import Ties, by_cause
from .signed import mark_signed

_MOST_MESSAGES = 5
# Remarks on the decomposition of an indicator, and on the model behind that and its forecasts.
_ON_COMPONENTS, _ON_THE_MODEL = ("seats-inadmissible",), ("many-outliers", "outlier-at-end")


@dataclass(frozen=True)
class ReviewJob:
    """`idle` has the code and the series of each remark on something that no figure rests on."""

    findings: list[Row]
    accepted: tuple[AcceptedEntry, ...]
    seen: list[Row]
    signed: list[Row] = field(default_factory=list)
    ties: Ties = field(default_factory=Ties)
    idle: list[tuple[str, str]] = field(default_factory=list)


def jobs(view: RunView) -> Iterator[tuple[Key, ReviewJob]]:
    plan, findings = view.plan, view.records(FINDINGS)
    before = view.inputs.project.accepted, view.records(SEEN), view.records(SIGNED)
    remarks = ((row["code"], row["series"]) for row in findings if row["code"] in TECHNICAL)
    idle = [remark for remark in remarks if _is_idle(plan, *remark)]
    yield Key(None, ""), ReviewJob(findings, *before, Ties.of(plan, findings), idle)


def _is_idle(plan: Plan, code: str, name: str) -> bool:
    """Whether all accounts take the indicator as it was read, so that the remark moves nothing."""
    if code not in (*_ON_COMPONENTS, *_ON_THE_MODEL) or not plan.users.get(name):
        return False
    users = (user for own in (plan, *plan.variations.values()) for user in own.users.get(name, ()))
    signals = {plan.signal(user, form) for user in users for form in plan.forms}
    if signals != {"raw"} or any(map(plan.has_adjusted_totals, plan.forms)):
        return False
    if code in _ON_COMPONENTS or (indicator := plan.indicators.get(name)) is None:
        return code in _ON_COMPONENTS
    data = indicator.data
    is_whole = plan.first_needed(indicator) >= data.start and not np.isnan(data.values).any()
    return is_whole and data.end >= plan.last_period(data.frequency) and not indicator.entry.breaks


def compute(job: ReviewJob, rows: Rows) -> None:
    """What is accepted of one series is left out of the warning for its cause."""
    findings, seen, idle = gathered(job.findings), seen_before(job.seen), {*map(tuple, job.idle)}
    for row in findings:
        if (row["code"], row["series"]) in idle:
            row["severity"] = "info"
    shared = {cause[1:3] for row in findings for cause in job.ties.causes(row)}
    shared -= warnings_by_cause(findings).keys()
    of_causes = [entry for entry in job.accepted if (entry.code, entry.series) in shared]
    others = [entry for entry in job.accepted if (entry.code, entry.series) not in shared]
    records = mark_signed(findings, job.signed)
    unused = _take_in(others, findings, seen, rows)
    groups = by_cause(findings, job.ties, {(entry.code, entry.series) for entry in of_causes})
    findings += (whole for whole, _ in groups)
    unused += _take_in(of_causes, findings, seen, rows)
    explained = {id(part) for whole, parts in groups if whole["accepted"] for part in parts}
    for row, record in records:
        if not (row["accepted"] or id(row) in explained):
            rows.row(UNEXPLAINED, **record)
    for row in findings:
        if row["accepted"] or row["severity"] != "warning":
            row["signed"] = None
        elif row["signed"]:
            row["accepted"] = f"Signed for at the release {row['signed']}"
        rows.row(FINDINGS, **row)
    for entry in unused:
        rows.note(_unused(entry, list(warnings_by_cause(findings))), series=entry.series)


def _take_in(
    accepted: Sequence[AcceptedEntry],
    findings: Sequence[Row],
    seen: dict[tuple[str | None, ...], Extent],
    rows: Rows,
) -> list[AcceptedEntry]:
    """Mark the warnings that are accepted, and return the entries that concern none."""
    warnings = warnings_by_cause(findings)
    taken: dict[tuple[str, str | None], list[tuple[AcceptedEntry, Extent | None]]] = {}
    for entry in accepted:
        cause = entry.code, entry.series
        extent = seen.get(tuple(identity(entry).values()))
        extent = extent or extent_of(entry, warnings.get(cause, ()))
        taken.setdefault(cause, []).append((entry, extent))
    unused = []
    for cause, entries in taken.items():
        own = warnings.get(cause, [])
        for row in own:
            _accept(
                row, [(one, extent) for one, extent in entries if extent and concerns(one, row)]
            )
        for entry, extent in entries:
            marks = [row["accepted"] for row in own if concerns(entry, row)]
            status = "accepted" if any(marks) else "grown" if marks else "unused"
            columns = extent.columns() if extent else {}
            rows.row(ACCEPTANCES, **dict(entry), **columns, status=status)
            unused += [entry] * (not marks)
    return unused


def gathered(findings: Sequence[Row]) -> list[Row]:
    """Warnings on a file have no series, and so stay apart."""
    groups: dict[object, list[Row]] = {}
    for position, row in enumerate(findings):
        together = row["severity"] == "warning" and row["series"]
        key = (row["scenario"] or BASELINE, row["series"], row["code"]) if together else position
        groups.setdefault(key, []).append(row)
    return [_as_one(group) if len(group) > 1 else dict(group[0]) for group in groups.values()]


def _as_one(rows: list[Row]) -> Row:
    forms = list(dict.fromkeys(row["form"] for row in rows))
    first = None if None in forms else forms[0]
    told = list(dict.fromkeys(row["message"] for row in rows if row["form"] == first))
    size, periods, _ = Extent.of(rows)
    message = " ".join(told[:_MOST_MESSAGES])
    if len(told) > _MOST_MESSAGES:
        where = f" The periods are {first_few(sorted(periods), 12)}." * bool(periods)
        message += f" There are {len(told) - _MOST_MESSAGES} more of this kind.{where}"
    if first and any(row["message"] not in told for row in rows):
        others = f"{', '.join(forms[1:])} form{'s' * (len(forms) > 2)}"
        message = f"In the {first} form, and likewise in the {others}: {message}"
    return {
        **rows[0],
        "message": message,
        "size": size,
        "effect": max((row["effect"] for row in rows if row["effect"] is not None), default=None),
        "periods": " ".join(sorted(periods)) or None,
        "form": first if len(forms) == 1 else None,
    }


def _accept(row: Row, entries: list[tuple[AcceptedEntry, Extent]]) -> None:
    if not entries or row["accepted"]:
        return
    whole = Extent.of([extent.columns() for _, extent in entries])
    reasons = "; ".join(dict.fromkeys(entry.reason for entry, _ in entries))
    if whole.holds(row):
        row["accepted"] = reasons
        return
    if row["signed"]:
        return
    new = sorted(members_of(row) - whole.members) or sorted(periods_of(row) - whole.periods)
    how = f"now concerns {first_few(new, 4)} too" if new else "has grown since"
    row["message"] += (
        f" This warning was accepted ({reasons}), but {how}. To accept it again, give a new reason."
    )


def _unused(entry: AcceptedEntry, causes: list[tuple[str, str | None]]) -> Finding:
    others = [series for code, series in causes if code == entry.code and series]
    hint = f" This run has that warning for {first_few(others, 4)}." * bool(others)
    when = f" in {entry.period}" if entry.period else ""
    message = (
        f"[[accepted]] names {entry.code}{when}, but there is no such warning, so the entry can "
        f"be removed.{hint}"
    )
    return Finding("accepted-unused", message, "info")


REVIEW = Step(
    "review",
    "report",
    (SEEN, SIGNED),
    (ACCEPTANCES, UNEXPLAINED),
    jobs,
    compute,
    always,
    revises_findings=True,
)
