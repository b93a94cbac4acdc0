"""What the signer of a release is shown, and the form that they fill in."""

from prefect.input import RunInput
from pydantic import Field

from ...audit.diff import Diff
from ...audit.extent import Extent
from ...core.keys import BASELINE
from ...core.text import per_cent, points_of
from ...tasks.verdict import verdict_of
from ...tasks.view import RunView
from ..releasing import describe
from .artifacts import LISTED, rest
from .markdown import table, text

_REVISIONS = 12


class Decision(RunInput):
    """Nothing is signed by default."""

    approve: bool = Field(False, description="Release and publish the run. Leave off to decline.")
    name: str = Field("", description="The release's name, such as 2024Q1-first.")
    by: str = Field("", title="Signer", description="Who answers for the release.")
    note: str = Field("", description="A remark for the record. Readers do not see it.")
    accept_warnings: bool = Field(False, description="Sign in spite of the open warnings.")


def briefing(view: RunView, extent: Extent, found: Diff | None, plan: str) -> list[str]:
    """Paragraphs of Markdown. `plan` says what an approval sets off."""
    run, verdict = view.run, verdict_of(view)
    parts = [
        f"# Sign off the run {run.id}",
        f"Verdict: {verdict.name}. {text(verdict.reason)}",
        f"Data as of {run.vintage}. The last period published is {extent.last_period}.",
        text(plan),
    ]
    if warnings := [*extent.short_totals(), *map(describe, verdict.open)]:
        parts += ["## Warnings", table(("warning",), ((one,) for one in warnings[:LISTED]))]
        parts.append(rest(len(warnings), LISTED, f"trimestra show {run.id}"))
    parts.append("## Revisions to published growth")
    if found is None:
        return [*parts, "There is no earlier release to compare it with."]
    parts += (f"Reference year of {text(one)}" for one in found.references[:LISTED])
    if not (revisions := found.growth(_REVISIONS, BASELINE)):
        return [*parts, "No published growth rate was revised."]
    causes = [cause for cause in revisions[0].effects if any(r.effects[cause] for r in revisions)]
    rows = (
        (
            *(one.series, one.period, per_cent(one.old), per_cent(one.new)),
            *(points_of(one.effects[cause]) for cause in causes),
        )
        for one in revisions
    )
    return [*parts, table(("account", "period", "was", "is", *causes), rows)]
