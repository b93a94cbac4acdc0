"""What became of each constraint on an account, as the final check recorded it."""

from collections.abc import Iterator

from ..core.keys import Key
from ..core.periods import parse_label
from ..core.text import amount
from ..storage.parquet import Row
from ..tasks.view import RunView
from ..validation.tables import CONSTRAINTS, FINDINGS, RESTRICTIONS
from .inputs import TraceStep

OUTCOMES = {
    "met": "is met",
    "binding": "holds it at the limit",
    "moved": "gave way",
    "frozen": "has no effect on frozen periods",
    "missed": "is missed",
}


def restrictions_as_published(view: RunView, key: Key | None = None) -> list[Row]:
    """Each restriction, with its `published` outcome and any warning that it is `overridden`."""
    published = {
        (row["scenario"], row["series"], row["description"]): row["achieved"]
        for row in view.records(CONSTRAINTS, key)
    }
    warnings = {
        (row["scenario"], row["series"], row["subject"]): row["message"]
        for row in view.records(FINDINGS)
        if row["code"] == "restriction-overridden" and row["form"] in (None, view.form)
    }
    rows = []
    for row in view.records(RESTRICTIONS, key):
        own = row["scenario"], row["series"], row["description"]
        rows.append({**row, "published": published.get(own), "overridden": warnings.get(own)})
    return rows


def constraint_steps(view: RunView, key: Key, period: str) -> Iterator[TraceStep]:
    """Those on one period of an account, or on its year."""
    account, (ordinal, frequency) = view.plan.accounts.get(key.series), parse_label(period)
    rows = []
    for row in view.records(CONSTRAINTS, key):
        if account and row["period"]:
            first, last = view.plan.year.bounds(*parse_label(row["period"]), frequency)
            if first <= ordinal - (account.offset if last > first else 0) <= last:
                rows.append(row)
    text = tuple(
        f"The {row['kind']} for {row['period']} ({row['description']}) {OUTCOMES[row['outcome']]}: "
        f"the estimates give {amount(row['achieved'])} for {amount(row['target'])}."
        for row in rows
    )
    if any(row["kind"] == "override" or row["outcome"] != "met" for row in rows):
        yield TraceStep("constraints", key.series, text, {"constraints": rows})
