"""The errors of a run, as the messages that stop it."""

from collections import Counter

from ..core.errors import InputError
from ..core.keys import BASELINE
from ..core.text import first_few
from ..storage.parquet import Row
from ..validation.project.homes import Homes
from .view import IN_FILES, RunView

# One fault in a family can give an error for each of its thousands of cells.
_LISTED = 10


def refuse_errors(view: RunView, keep_going: bool = False) -> None:
    """Raise every error so far, at once. With `keep_going`, only for one that no series owns."""
    errors = view.errors()
    if keep_going:
        errors = [row for row in errors if not row["series"] and row["code"] == "bad-input"]
    if errors:
        raise InputError(*problems(view))


def problems(view: RunView) -> list[str]:
    """One message for each error. One that a scenario shares with the baseline is said once."""
    errors = view.errors()
    unreadable = any(row["code"] == "bad-file" for row in errors)
    owners: dict[str, dict[str, Row]] = {}
    for row in errors:
        # That a series could not be had is no further problem where its file says why.
        if row["code"] != "unread" and not (unreadable and row["code"] == "unresolved"):
            owners.setdefault(row["message"], {}).setdefault(row["series"], row)
    if not owners:
        return []
    project, said, counts = view.inputs.project, list[str](), Counter[str]()
    for rows in owners.values():
        family = (next(iter(rows)) or "").partition(".")[0]
        if family in project.families:
            counts[family] += 1
        if counts[family] <= _LISTED:
            said.append(_placed(list(rows.values()), project.homes))
    return said + [
        f"The family {family} has {count} errors, and only the first {_LISTED} are listed. "
        "Correct those first, since the others may have the same cause."
        for family, count in counts.items()
        if count > _LISTED
    ]


def _placed(rows: list[Row], homes: Homes) -> str:
    """One message, after the series that it holds for."""
    row = rows[0]
    if row["code"] in IN_FILES or row["series"] is None:
        return homes.with_places(row["message"])
    names = first_few([homes.with_file(one["series"]) for one in rows], 8)
    scenario = "" if row["scenario"] in (None, BASELINE) else f" (scenario {row['scenario']})"
    return f"{names}{scenario}: {homes.with_places(row['message'])}"
