"""`trimestra status`: what is out of date, and why."""

from pathlib import Path

from ..core.errors import InputError
from .common import JsonOption, ProjectOption, print_json, show
from .diff import print_list

_LISTED = 30


def status(project: ProjectOption = Path(), as_json: JsonOption = False) -> None:
    """Say what is out of date and why, without writing anything."""
    from ..audit.status import status as look

    found = look(project)
    if as_json:
        changes = [{"cause": c.cause, "series": c.series, "text": c.text} for c in found.changes]
        print_json({**vars(found), "changes": changes})
    elif found.run is None:
        show("There is no run yet. Make one with `trimestra run`.")
    elif found.up_to_date:
        show(f"The run {found.run} is up to date.")
    elif not found.files and not found.changes:
        show(f"Nothing has changed since the run {found.run}, but there are errors.")
    else:
        show(f"The run {found.run} is out of date.")
        print_list("Files", found.files, _LISTED)
        print_list("Changes", found.changes, _LISTED)
        stale = [f"{name}. {' '.join(reasons[:3])}" for name, reasons in found.stale.items()]
        print_list("Accounts to recompute, and why", stale, _LISTED)
        if not found.changes and not found.problems:
            show("\nNo value or setting changed, so no estimate will.")
    if found.problems:
        raise InputError(*found.problems)
