"""The report stage: the compatibility tests and the checks of all stages, gathered."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import pyarrow as pa
from scipy.special import chdtrc

from ...core.errors import IncompatibleError
from ...core.keys import Key
from ...methods.forecasting.compatibility import Compatibility, verdict
from ...storage.parquet import Row, plain_rows
from ...validation.tables import CHECKS, COMPATIBILITY, DIAGNOSTICS, RESTRICTIONS, TESTS, TableSpec
from ..engine.rows import Rows
from ..engine.step import Step, always
from ..view import RunView


@dataclass(frozen=True)
class ReportJob:
    """`upstream` names the results that gave the rows, and so stands for the tables."""

    upstream: list[list[str | None]]
    table: Callable[[TableSpec], pa.Table] = field(compare=False)


def jobs(view: RunView) -> Iterator[tuple[Key, ReportJob]]:
    upstream = [
        results.index[column].cast(pa.string()).to_pylist()
        for results in view.results.values()
        if results.has(TESTS) or results.has(CHECKS)
        for column in ("scenario", "form", "fingerprint")
    ]
    yield Key(None, ""), ReportJob(upstream, view.table)


def compute(job: ReportJob, rows: Rows) -> None:
    tests: dict[tuple[str, str], Row] = {}
    for row in plain_rows(job.table(TESTS)):
        key = row["scenario"], row["series"]
        tests[key] = _together(tests[key], row) if key in tests else row
    for row in tests.values():
        rows.row(COMPATIBILITY, **row)
    rows.table(DIAGNOSTICS, job.table(CHECKS))


def _together(years: Row, periods: Row) -> Row:
    """An account's periods are tested given its years, so the two statistics add up."""
    statistic, df = (years[name] + periods[name] for name in ("statistic", "df"))
    test = Compatibility(statistic, df, float(chdtrc(df, statistic)), years["significance"])
    results = {name: getattr(test, name) for name in ("p_value", "compatible", "ratio")}
    return {**years, "statistic": statistic, "df": df, **results, "verdict": verdict(test)}


def refuse_incompatible(view: RunView) -> None:
    """Stop before publication if a scenario that must be compatible is not."""
    project = view.plan.project
    strict = {
        name
        for name, scenario in project.scenarios.items()
        if (scenario.on_incompatible or project.project.on_incompatible) == "fail"
    }
    if not strict:
        return
    problems = []
    for row in view.records(COMPATIBILITY):
        if row["scenario"] in strict and not row["compatible"]:
            stated = view.records(RESTRICTIONS, Key(row["scenario"], row["series"]))
            problems.append(
                f"{row['series']} (scenario {row['scenario']}): "
                f"{'; '.join(one['description'] for one in stated)}. {row['verdict']} The run was "
                'stopped, because on_incompatible is "fail". Revise the figure, give it a larger '
                'sd, or set on_incompatible = "warn".'
            )
    if problems:
        raise IncompatibleError(*problems)


REPORT = Step(
    "report", "report", (TESTS, CHECKS), (COMPATIBILITY, DIAGNOSTICS), jobs, compute, always
)
