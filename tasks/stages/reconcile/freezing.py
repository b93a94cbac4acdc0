"""The last pass: the periods that the revision policy freezes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.findings import Finding, Measured
from ....core.periods import NOUN
from ....core.series import TimeSeries
from ....core.text import first_few
from ....methods.systems.freezing import freeze, spread
from ....methods.systems.layout import Statement
from ....methods.uncertainty.systems import after_freezing
from ..estimates import EXTRAPOLATED, FORECAST, Estimates
from .judgement import Accounts, Judged, judged_rules, values_of
from .members import Form, SystemJob


def with_frozen_periods(
    job: SystemJob, form: Form, reconciled: Accounts, judged: Judged
) -> Accounts:
    fresh, frozen = values_of(judged.accounts), _in_frequency(job, form, judged.accounts)
    if not frozen:
        return judged.accounts
    joined = dict(fresh)
    for name, published in frozen.items():
        _check_overlap(published.values, fresh[name])
        joined[name] = judged.accounts[name].with_frozen(published).values
    stated: list[Statement] = []
    for statement in judged.statements:
        # A soft statement keeps the figure that it gave way to.
        if statement.sd:
            reached = form.prices.unchained(statement, fresh).at(fresh[statement.origin.series])
            statement = replace(statement, target=reached)
        stated.append(form.frozen_prices.unchained(statement, joined))
    # With the scales that judgement had, what it did to the frozen periods is undone exactly.
    sizes, rules = values_of(reconciled), judged_rules(job)
    values = freeze(fresh, rules, job.held, stated, values_of(frozen), sizes, form.as_observed)
    final = {}
    for name, before in judged.accounts.items():
        role, after = rules.roles[name], replace(before, values=values[name])
        if name in frozen:
            after = after.with_frozen(frozen[name])
        after = replace(after, bounds=before.bounds)
        if not after.values.equals(before.values):
            observed = role.observed_through is not None
            margins = after_freezing(before.uncertain, after.values, observed)
            after = after.bounded(margins, role.non_negative)
        final[name] = after.with_bounds_of(frozen.get(name))
    return final


def _in_frequency(job: SystemJob, form: Form, fresh: Accounts) -> Accounts:
    """Published months are added up to quarters, and published quarters are spread over months."""
    frozen, changed, quarters = dict(form.frozen), {}, {}
    for name, estimates in form.frozen.items():
        old, new = estimates.values, fresh[name].values
        if old.per_year > new.per_year:
            changed[name] = old.aggregate(new.frequency, job.rules.roles[name].conversion)
        elif old.per_year < new.per_year:
            quarters[name] = old
    if quarters:
        changed |= spread(values_of(fresh), job.rules, quarters)
    for name, values in changed.items():
        kept = fresh[name].cut(values.start, values.end)
        frozen[name] = Estimates(
            values.window(kept.values.start, kept.values.end), kept.errors, kept.statuses
        )
    return {name: estimates for name, estimates in frozen.items() if len(estimates.values)}


def frozen_forecasts(frozen: Estimates, fresh: Estimates) -> Iterator[Finding]:
    """Periods that were frozen as forecasts, and whose indicators have been observed since."""
    values, now = frozen.values, fresh.statuses_over(frozen.values)
    stale = np.flatnonzero((frozen.statuses == FORECAST) & (now == EXTRAPOLATED))
    if len(stale) and values.frequency == fresh.values.frequency:
        periods = tuple(values.label(position) for position in stale.tolist())
        message = (
            f"The frozen {NOUN[values.frequency]}s {first_few(periods, 4)} were forecasts, and "
            f"stay so though there are data now. Open {periods[0][:4]} with revise_from or "
            "revise_last."
        )
        yield Measured("frozen-forecast", message, "warning", periods[0], periods=periods)


def _check_overlap(published: TimeSeries, fresh: TimeSeries) -> None:
    if published.end < fresh.start:
        raise InputError(
            f"The frozen periods of {fresh.name} end in {published.label(len(published) - 1)}, and "
            f"its estimates start in {fresh.label(0)}. Move its `start` back, so that they overlap."
        )
