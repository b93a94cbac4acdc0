"""The validate stage: the checks on the plan, and a row for each series in it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....core.keys import Key
from ....core.series import TimeSeries
from ....validation.checks.plausibility import plausibility_warnings
from ....validation.checks.series import problems
from ....validation.project.entries import OpenEntry
from ....validation.project.plan import Plan
from ....validation.tables import CATALOGUE, OBSERVATIONS, SERIES
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...published import published_findings
from ...view import RunView

_AS_JSON = json.JSONEncoder(ensure_ascii=False, default=str)


@dataclass(frozen=True)
class CheckJob:
    plan: Plan
    settings: object


def jobs(view: RunView) -> Iterator[tuple[Key, CheckJob]]:
    # How the files were read does not matter here; only the values that they gave.
    settings = replace(view.plan.project, sources=(), accepted=(), tables={}, sdmx=None)
    yield Key(None, ""), CheckJob(view.plan, settings)


def check(job: CheckJob, rows: Rows) -> None:
    plan = job.plan
    for name, problem in plan.problems:
        rows.note(problem, series=name)
    found = list(problems(plan))
    for name, text in found:
        rows.fail([text], name)
    if not plan.project.broken and all(name for name, _ in found):
        for name, finding in published_findings(plan):
            rows.note(finding, series=name)
    for name, finding in plausibility_warnings(plan):
        rows.note(finding, series=name)
    for name, account in plan.accounts.items():
        _describe(rows, name, "account", account.entry, plan.own_series(account))
    for name, entry in plan.project.formulas.items():
        _describe(rows, name, "account", entry, None)
    for name, indicator in plan.modelled.items():
        if name not in plan.accounts:
            _describe(rows, name, "indicator", indicator.entry, indicator.data)


def _describe(rows: Rows, name: str, role: str, entry: OpenEntry, data: TimeSeries | None) -> None:
    settings = {**vars(entry), **(entry.model_extra or {})}
    del settings["label"], settings["unit"]
    settings.pop("sdmx", None)
    rows.row(
        SERIES,
        series=name,
        role=role,
        frequency=data.frequency if data else None,
        first=data.label(0) if data else None,
        last=data.label(len(data) - 1) if data else None,
        observations=int(np.count_nonzero(~np.isnan(data.values))) if data else 0,
        label=entry.label,
        unit=entry.unit,
        settings=_AS_JSON.encode(settings),
    )


CHECK = Step("validate", "validate", (CATALOGUE, OBSERVATIONS), (SERIES,), jobs, check, always)
