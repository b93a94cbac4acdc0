"""The record of each series that is defined or corrected.

The plan has done the arithmetic already, so that the checks could judge its result.
"""

from collections.abc import Iterator

from ....core.keys import Key
from ....core.periods import parse_label
from ....validation.project.entries import OverrideEntry
from ....validation.project.inputs import Input
from ....validation.tables import OVERRIDES, PREPARED
from ...engine.rows import Rows, finite
from ...engine.step import Step, always
from ...view import RunView


def jobs(view: RunView) -> Iterator[tuple[Key, Input]]:
    for scenario in view.plan.stated:
        for one in view.plan.under(scenario).inputs.values():
            if one.definition or one.corrections:
                yield Key(scenario, one.name), one


def compute(job: Input, rows: Rows) -> None:
    rows.periods(PREPARED, job.series, value=job.series, uncorrected=job.given)
    for entry in job.corrections:
        ordinal = parse_label(entry.period)[0]
        without, value = job.given.at(ordinal), job.series.at(ordinal)
        write_override(rows, entry, job.name, without, value, "corrected")


def write_override(
    rows: Rows, entry: OverrideEntry, series: str, without: float, value: float, status: str
) -> None:
    ((kind, figure),) = entry.stated.items()
    said = {"period": entry.period, "reason": entry.reason, "by": entry.by, "in_form": entry.form}
    figures = {"figure": figure, "without": finite(without), "value": value}
    rows.row(OVERRIDES, series=series, kind=kind, status=status, **said, **figures)


PREPARE = Step("prepare", "prepare", (), (PREPARED, OVERRIDES), jobs, compute, always)
