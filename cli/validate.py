"""`trimestra validate`: every check, and no computing."""

from dataclasses import asdict
from pathlib import Path

from ..core.errors import InputError, problems_of
from .common import JsonOption, ProjectOption, print_json, show
from .summary import print_findings


def validate(project: ProjectOption = Path(), as_json: JsonOption = False) -> None:
    """Check the project file and the data, without computing or writing."""
    from ..tasks.pipeline import check_project
    from ..tasks.problems import problems as errors_of
    from ..tasks.stages.screen.by_cause import Ties, by_cause
    from ..tasks.stages.screen.vintages import refuse_withdrawn
    from ..tasks.stages.validate.publishable import NOT_PUBLISHABLE, publication_findings
    from ..validation.schemas import arrow_schema
    from ..validation.tables import FINDINGS

    try:
        view = check_project(project)
        problems, findings = errors_of(view), view.records(FINDINGS)
        for one in (
            () if view.plan.project.problems else publication_findings(view.plan, view.inputs)
        ):
            if one.code == NOT_PUBLISHABLE:
                problems.append(one.message)
            else:
                findings.append(dict.fromkeys(arrow_schema(FINDINGS).names) | asdict(one))
        findings += [whole for whole, _ in by_cause(findings, Ties.of(view.plan, findings))]
        problems += problems_of(refuse_withdrawn, view, False)
    except InputError as error:
        problems, findings = list(error.problems), []
    warnings = [row for row in findings if row["severity"] == "warning"]
    if as_json:
        print_json({"valid": not problems, "problems": problems, "warnings": warnings})
    if problems:
        raise InputError(*problems)
    if not as_json:
        plan = view.plan
        show(
            f"The project is valid. Accounts: {len(plan.accounts)}. "
            f"Indicators: {len(plan.indicators)}. Scenarios: {len(plan.stated)}."
        )
        print_findings(warnings, plan.year)
