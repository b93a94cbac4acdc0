"""The summary of a run, as text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..core.keys import BASELINE, Key
from ..core.text import first_few, probability
from ..storage import Run, Store
from .common import print_table, show

if TYPE_CHECKING:
    from ..core.periods import Year
    from ..tasks.verdict import Verdict

LISTED = 12


def title(store: Store, run: Run) -> str:
    label = f" ({run.label})" if run.label else ""
    parts = f"Run {run.id}{label}", f"vintage {run.vintage}", str(store.standing(run))
    return ", ".join(filter(None, parts))


def print_summary(store: Store, run: Run) -> None:
    from ..reporting.summary import FIGURE_HEADERS, summarise
    from ..tasks.view import RunView

    standing = store.standing(run)
    show(title(store, run))
    for verb, one in (("Signed", standing.release), ("Withdrawn", standing.withdrawal)):
        if one:
            show(f"{verb} by {one.by} at {one.time}{f': {one.note}' if one.note else '.'}")
    if standing.pruned:
        show(f"`trimestra repair {run.id}` computes its tables again.")
        return
    view = RunView.of(store, run)
    summary, named = summarise(view, accounts=LISTED), view.year.named
    if summary.latest:
        form = f" ({run.forms[0]})" if run.forms else ""
        latest = [one._replace(period=named(one.period)) for one in summary.latest]
        print_table(FIGURE_HEADERS, latest, f"\nLatest estimates and their growth{form}")
        _more(summary.accounts, "accounts", "estimates")
    if summary.compatibility:
        print_table(
            ("scenario", "series", "Q", "df", "p-value", "verdict"),
            (
                (
                    row["scenario"],
                    row["series"],
                    f"{row['statistic']:.2f}",
                    row["df"],
                    probability(row["p_value"]),
                    "compatible" if row["compatible"] else "REJECTED: a break with its past",
                )
                for row in summary.compatibility[:LISTED]
            ),
            "\nCompatibility of the restrictions",
        )
        _more(len(summary.compatibility), "tests", "compatibility")
    # A rejection stands in the table above.
    findings = [row for row in summary.findings if row["code"] != "restriction-incompatible"]
    if findings:
        show(
            "\nWarnings"
            + (" that are new since the last release" if summary.verdict.signed else "")
        )
        print_findings(findings[:LISTED], view.year)
        _more(len(findings), "warnings", "findings")
        if len(findings) > LISTED:
            show("`trimestra screen` ranks the accounts by them.")
        if summary.verdict.open:
            show("To accept a warning, use `trimestra accept CODE [SERIES] --reason TEXT`.")
    if signed := summary.verdict.signed:
        names = [
            f"{row['code']} ({row['series']})" if row["series"] else row["code"] for row in signed
        ]
        show(f"\nSigned for at a release, and no larger since: {first_few(names, LISTED)}.")
    if run.left_out:
        show(f"\nLeft out: {', '.join(run.left_out)}")
    show()
    print_verdict(summary.verdict)


def print_verdict(verdict: "Verdict") -> None:
    show(f"Verdict: {verdict.name}. {verdict.reason}")


def print_findings(findings: Sequence[dict[str, Any]], year: "Year") -> None:
    for row in findings:
        scenario = None if row["scenario"] == BASELINE else row["scenario"]
        place = f"{Key(scenario, row['series'], row['form'])}: " if row["series"] else ""
        grade = "error: " * (row["severity"] == "error")
        show(f"- {grade}{place}{year.named(row['message'])} [{row['code']}]")


def _more(count: int, things: str, table: str) -> None:
    if count > LISTED:
        show(f"... and {count - LISTED} more {things}: see `trimestra export {table}`.")
