"""`trimestra diff --against`: a run beside outside figures."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import InputError
from ..core.text import first_few
from ..storage.files import write_atomically
from .common import print_table, say, show
from .summary import LISTED, title

if TYPE_CHECKING:
    from ..audit.against import Comparison
    from ..tasks.view import RunView

WORST_PERIODS = 5


def write_page(view: "RunView", found: "Comparison", outside: Path, output: Path) -> None:
    from ..reporting.against import page
    from ..tasks.protected import refuse_protected

    refuse_protected(view.store, output)
    if output.exists() and output.samefile(outside):
        raise InputError(
            f"{output} holds the outside figures, so it is never written. Choose another place."
        )
    write_atomically(output.resolve(), page(found, view.plan.project.project.name or "Trimestra"))
    say(f"Wrote the comparison to {output}.")


def print_comparison(view: "RunView", found: "Comparison") -> None:
    from ..reporting.against import SUMMARY_HEADERS, WORST_HEADERS, summary_row, worst_rows

    form = f", in the {found.form} form" if found.form else ""
    show(f"{title(view.store, view.run)}{form}\nagainst {found.file}")
    heading = "\nGrowth on the period before: this run less the file, in percentage points"
    print_table(SUMMARY_HEADERS, map(summary_row, found.accounts), heading)
    rows = (row for one in found.accounts[:LISTED] for row in worst_rows(one))
    print_table(WORST_HEADERS, rows, "\nThe worst periods")
    if len(found.accounts) > LISTED:
        show(f"... and {len(found.accounts) - LISTED} more accounts: see --json or --output.")
    for note in found.notes:
        show(f"\n{note}")
    if found.unmatched:
        show(f"\nSeries of the file that were not compared: {first_few(found.unmatched, LISTED)}.")
