"""Today's project file without what it says of periods that a vintage had not reached."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

from ...core.series import TimeSeries
from ...validation.project.contents import Project
from ...validation.project.entries import AccountEntry, IndicatorEntry, OverrideEntry
from ...validation.project.inputs import last_month
from ...validation.project.plan import Plan
from .data import newest_month

Entry = TypeVar("Entry", AccountEntry, IndicatorEntry)


def has_hindsight(project: Project, known: Collection[OverrideEntry]) -> bool:
    """Whether it has any break, or any override beside those that were `known` then."""
    breaks = [one.breaks for one in project.accounts.values()]
    breaks += (one.breaks for one in project.indicators.values())
    return any(breaks) or any(one not in known for one in project.overrides)


def without_hindsight(project: Project, plan: Plan, known: Collection[OverrideEntry]) -> Project:
    """`plan` is that of the vintage, with only the overrides that were `known` then."""
    overrides = tuple(one for one in project.overrides if one in known or _is_reached(one, plan))
    accounts = {
        name: _with_breaks_in(one, _series(name, plan), plan)
        for name, one in project.accounts.items()
    }
    indicators = {
        name: _with_breaks_in(one, _series(name, plan), plan)
        for name, one in project.indicators.items()
    }
    return replace(project, overrides=overrides, accounts=accounts, indicators=indicators)


def _series(name: str, plan: Plan) -> TimeSeries | None:
    """As an account, an indicator, a definition or a source has it."""
    if name in plan.indicators:
        return plan.indicators[name].data
    if name in plan.accounts:
        return plan.accounts[name].figures
    named = (one for origin, one in plan.every_input.items() if name in (origin.series, one.name))
    return next((one.series for one in named), None)


def _starts_by(period: str, month: int, plan: Plan) -> bool:
    return plan.year.bounds(*plan.year.parse(period), "M")[0] <= month


def _is_reached(entry: OverrideEntry, plan: Plan) -> bool:
    series = None if plan.project.sets_estimate(entry) else _series(entry.series, plan)
    return _starts_by(entry.period, last_month(series) if series else newest_month(plan), plan)


def _with_breaks_in(entry: Entry, series: TimeSeries | None, plan: Plan) -> Entry:
    if not (entry.breaks and series):
        return entry
    breaks = tuple(one for one in entry.breaks if _starts_by(one, last_month(series), plan))
    return entry.model_copy(update={"breaks": breaks})
