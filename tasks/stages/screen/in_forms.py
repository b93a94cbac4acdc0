"""The checks of each form of an account's baseline, as it will be published."""

from collections.abc import Iterator
from dataclasses import dataclass

from ....core.keys import BASELINE, Key
from ....core.series import TimeSeries
from ....methods.trend.seasonality import Adjusted, trading_day_findings
from ....validation.project.forms import FORMS, form_of
from ....validation.project.plan import Account
from ....validation.tables import CARRIED_ESTIMATES, CHECKS, ESTIMATES, SIGNALS
from ...engine.rows import Rows
from ...engine.step import Step
from ...view import RunView
from ..model import write_checks
from . import forms


@dataclass(frozen=True)
class ScreenJob:
    """`unseasonal` holds the forms that should have no seasons, and `unfrozen` those with no past.

    `for_seasons` is its indicators if a form needs their seasons. `trends` is their adjusted series
    and trends if it has no form but those that follow the trends.
    """

    unseasonal: list[tuple[str | None, TimeSeries]]
    unfrozen: list[str]
    for_seasons: dict[str, TimeSeries] | None
    observed: bool
    reconciled: bool
    trends: list[tuple[TimeSeries, TimeSeries]]


def jobs(view: RunView) -> Iterator[tuple[Key, ScreenJob]]:
    plan, estimates = view.plan, view.keyed(ESTIMATES)
    for name, account in plan.accounts.items():
        keys = [Key(BASELINE, name, form) for form in plan.forms]
        if not all(key in estimates for key in keys):
            continue
        entry, signals = account.entry, [plan.signal(account, form) for form in plan.forms]
        frozen = [key in view.keyed(CARRIED_ESTIMATES) for key in keys]
        # Forms that are made from published periods have no past of their own to freeze.
        frozen = [kept or bool(account.published) for kept in frozen]
        seasonal = (
            any(form and FORMS[form].keeps_seasons for form in plan.forms) and not entry.derived
        )
        # Such an account has the seasons of its twin.
        seasonal = seasonal and name not in plan.project.leaders
        seasonal &= not any(form and FORMS[form].keeps_seasons for form in account.published)
        job = ScreenJob(
            [
                (key.form, estimates.series(key))
                for key in keys
                if _is_unseasonal(view, account, key.form)
            ],
            [
                key.form
                for key, kept in zip(keys, frozen, strict=True)
                if key.form and any(frozen) and not kept
            ],
            {one: plan.indicators[one].data for one in entry.indicators} if seasonal else None,
            entry.observed,
            name in plan.systems and not (entry.fixed or entry.observed),
            [_trend(view, account, one) for one in entry.indicators if {*signals} == {"trend"}],
        )
        yield Key(None, name), job


def _is_unseasonal(view: RunView, account: Account, form: str | None) -> bool:
    stepping = account.name in view.plan.at_previous_year_prices
    if stepping or (form is None and not account.entry.indicators):
        return False
    return not FORMS[form or form_of(view.plan.signal(account, form))].keeps_seasons


def _trend(view: RunView, account: Account, name: str) -> tuple[TimeSeries, TimeSeries]:
    indicator = view.plan.indicators[name]
    conversion, data = indicator.entry.conversion or account.entry.conversion, indicator.data
    adjusted, trend = (
        view.series(SIGNALS, Key(BASELINE, name), column)
        .window(data.start, data.end)
        .aggregate(view.plan.frequency, conversion)
        for column in ("adjusted", "trend")
    )
    return adjusted, trend


def compute(job: ScreenJob, rows: Rows) -> None:
    for form, values in job.unseasonal:
        adjusted = Adjusted(values)
        checks = adjusted.checks()
        write_checks(checks, rows, form)
        left = adjusted.seasonality_left("the estimate")
        rows.note(*filter(None, [left]), *trading_day_findings(checks, "the estimate"), form=form)
    if job.unfrozen:
        rows.note(forms.not_frozen(job.unfrozen))
    if job.for_seasons is not None:
        rows.note(*forms.no_seasons(job.for_seasons, job.observed, job.reconciled))
    for signal, trend in job.trends:
        rows.note(*forms.left_out_by_trend(signal, trend) if len(trend) else ())


SCREEN_FORMS = Step(
    "screen forms", "report", (ESTIMATES, SIGNALS, CARRIED_ESTIMATES), (CHECKS,), jobs, compute
)
