"""The holiday dates of a run. They are an input: the package that has them changes them."""

from collections.abc import Iterator

from ...core.keys import Key
from ...methods.arima import NO_COUNTRY, Dates
from ...validation.tables import HOLIDAYS
from ..engine.rows import Rows
from ..engine.step import Step, always
from ..view import RunView


def jobs(view: RunView) -> Iterator[tuple[Key, Dates]]:
    project = view.inputs.project
    calendar = project.calendar.calendar()
    entries = (one for name in project.scenarios for one in project.under(name).indicators.values())
    if calendar or any(entry.options.get("holiday_windows") for entry in entries):
        yield Key(None, ""), (calendar or NO_COUNTRY).dates


def compute(dates: Dates, rows: Rows) -> None:
    for day, kind, name in dates.days:
        rows.row(HOLIDAYS, day=day, kind=kind, name=name or None)


HOLIDAY_DATES = Step(
    "holiday dates", "ingest", (), (HOLIDAYS,), jobs, compute, always, looks_back=True
)
