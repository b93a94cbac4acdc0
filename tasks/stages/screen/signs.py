"""Published figures below zero, from data that have none."""

from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow.compute as pc

from ....core.keys import Key
from ....core.series import TimeSeries
from ....core.signs import below_zero
from ....validation.tables import ESTIMATES, FINDINGS
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...view import RunView


@dataclass(frozen=True)
class SignJob:
    estimates: TimeSeries
    data: TimeSeries


def jobs(view: RunView) -> Iterator[tuple[Key, SignJob]]:
    """A series with no figures of its own goes by the totals of its years."""
    plan, table = view.plan, view.table(ESTIMATES)
    suspects = set(table["series"].filter(pc.less(table["value"], 0)).to_pylist())
    told = {
        Key(row["scenario"], row["series"], row["form"])
        for row in (view.records(FINDINGS) if suspects else ())
        if row["code"] == "negative-estimate"
    }
    for key in view.keyed(ESTIMATES) if suspects else ():
        if key.series in suspects and key not in told:
            values, account = view.series(ESTIMATES, key), plan.accounts.get(key.series)
            if account is None:
                continue
            data = plan.own_series(account) or values.aggregate("A", account.entry.conversion)
            yield key, SignJob(values, data)


def compute(job: SignJob, rows: Rows) -> None:
    remedy = "If this account cannot be negative, set non_negative = true."
    rows.note(*below_zero("negative-estimate", job.estimates, job.data, "The estimate", remedy))


SCREEN_SIGNS = Step("screen signs", "report", (ESTIMATES,), (), jobs, compute, always)
