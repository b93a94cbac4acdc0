"""The check that published periods are the estimate wherever nothing has a right to move them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.keys import Key
from ....core.periods import Conversion
from ....core.series import TimeSeries
from ....methods.checking import allowance, totals
from ....validation import tables
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...published import in_own_units
from ...view import RunView
from .accounts import fail

# Identities may move a published period by this share of the account's size, with no warning.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class PublishedCheck:
    """`figures` are the account's own. It is `tied` if it is in an identity or a rule."""

    values: TimeSeries
    published: TimeSeries
    figures: TimeSeries
    conversion: Conversion
    offset: int
    tied: bool


def _jobs(view: RunView) -> Iterator[tuple[Key, PublishedCheck]]:
    """Judgement, frozen periods and contradictions within a system all have checks of their own."""
    if not any(one.published for one in view.plan.accounts.values()):
        return
    estimates, frozen = view.keyed(tables.ESTIMATES), view.keyed(tables.CARRIED_ESTIMATES)
    moved = {
        row["series"] for row in view.records(tables.FINDINGS) if row["code"] == "published-moved"
    }
    for key in estimates:
        plan = view.plan.under(key.scenario)
        account = plan.accounts.get(key.series)
        if account is None or key.form not in account.published or account.entry.observed:
            continue
        twin = plan.project.other_half.get(key.series, key.series)
        tied = [key.of(name) for name in {*plan.tied_to(key.series), *plan.tied_to(twin)}]
        if key.series in moved or any(plan.is_judged(one) or one in frozen for one in tied):
            continue
        published, figures = in_own_units(plan, key.series).get(key.form), plan.benchmarks(account)
        if published and figures:
            is_tied = key.series in plan.systems or bool(plan.rules_among([key.series]))
            settings = account.entry.conversion, account.offset, is_tied
            yield key, PublishedCheck(estimates.series(key), published, figures, *settings)


def _check(job: PublishedCheck, rows: Rows) -> None:
    """A year must be as published if its total is, and those of the years on both sides of it."""
    values, figures = job.values, job.figures
    now, then = (
        totals(one, figures, job.conversion, job.offset) for one in (values, job.published)
    )
    same, reach = np.abs(now - then) <= allowance(then), figures.per_year
    size = values.per_year // figures.per_year
    allowed = (_ROUNDING if job.tied else 1e-6) * np.abs(job.published.values).max()
    for at in range(reach, len(figures) - reach):
        first = figures.span(values.frequency)[0] + at * size + job.offset
        own, wanted = (one.window(first, first + size - 1) for one in (values, job.published))
        gaps = np.nan_to_num(np.abs(own.values - wanted.values))
        if same[at - reach : at + reach + 1].all() and gaps.max() > allowed:
            worst = int(gaps.argmax())
            miss = (
                f"it is {own.values[worst]:.10g}, though {wanted.values[worst]:.10g} was published,"
            )
            fail(rows, values.name, own.label(worst), miss)
            return


PUBLISHED_CHECK = Step(
    "check published periods",
    "report",
    (tables.ESTIMATES, tables.CARRIED_ESTIMATES),
    (),
    _jobs,
    _check,
    always,
)
