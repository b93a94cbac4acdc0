"""`trimestra validate`: every check, and no computing."""

from pathlib import Path

from ..core.errors import InputError
from .common import JsonOption, ProjectOption, print_json, show
from .summary import print_findings


def validate(project: ProjectOption = Path(), as_json: JsonOption = False) -> None:
    """Check the project file and the data, without computing or writing."""
    from ..storage.keyed import plain_rows
    from ..tasks.pipeline import check

    try:
        work = check(project)
        problems, findings = work.problems(), plain_rows(work.table("findings"))
    except InputError as error:
        problems, findings = list(error.problems), []
    warnings = [row for row in findings if row["severity"] == "warning"]
    if as_json:
        print_json({"valid": not problems, "problems": problems, "warnings": warnings})
    if problems:
        raise InputError(*problems)
    if not as_json:
        plan = work.plan
        show(
            f"The project is valid. Accounts: {len(plan.accounts)}. "
            f"Indicators: {len(plan.indicators)}. Scenarios: {len(plan.stated)}."
        )
        print_findings(warnings)
