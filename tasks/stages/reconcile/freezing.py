"""The last pass: the periods that the revision policy freezes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.findings import Finding, Measured, how_to_revise
from ....core.periods import NOUN
from ....core.series import TimeSeries
from ....core.text import first_few
from ....methods.systems.freezing import freeze, spread
from ....methods.systems.layout import Statement, Values
from ....methods.uncertainty.systems import after_freezing
from ..estimates import EXTRAPOLATED, FORECAST, Estimates
from .judgement import Accounts, Judged, judged_rules, values_of
from .members import Form, SystemJob


def with_frozen_periods(
    job: SystemJob, form: Form, reconciled: Accounts, judged: Judged
) -> tuple[Accounts, dict[tuple[str, int], float]]:
    """Also how far the join moves each figure that an override adds to."""
    fresh, frozen = values_of(judged.accounts), _in_frequency(job, form, judged.accounts)
    joined, rules = dict(fresh), judged_rules(job)
    for name, published in frozen.items():
        _check_overlap(published.values, fresh[name])
        joined[name] = judged.accounts[name].with_frozen(published).values
    # With the scales that judgement had, what it did to the frozen periods is undone exactly.
    unjudged = values_of(reconciled)
    closed = values_of(frozen)
    if form.past and closed:
        closed = _with_unpublished(closed, unjudged)

    def frozen_from(series: Values, stated: list[Statement]) -> dict[str, TimeSeries]:
        return freeze(series, rules, job.held, stated, closed, unjudged, form.as_observed)

    statements = [one for one in judged.statements if max(one.weights) >= form.first_open]
    stated, joins = [_restated(one, form, fresh, joined) for one in statements], {}
    if any(statement.is_relative for statement in stated):
        absolute = [statement for statement in stated if not statement.is_relative]
        versions = (unjudged, frozen_from(unjudged, [])), (fresh, frozen_from(fresh, absolute))
        for position, statement in enumerate(stated):
            if statement.is_relative:
                name, old = (
                    statement.origin.series,
                    form.prices.unchained(statements[position], fresh),
                )
                moves = [
                    statement.at(after[name]) - old.at(before[name]) for before, after in versions
                ]
                # The frozen periods may have been published with this override or without it. Only
                # a move that both call for is due to new data.
                join = float(np.median([0.0, *moves]))
                if (released := form.released.get(name)) and released.is_of(fresh[name]):
                    # The data are as they were, so the figure is too.
                    join = statement.at(released.final) - statement.target
                joins[name, max(statement.weights)] = join
                stated[position] = replace(statement, target=statement.target + join)
    values = frozen_from(_as_released(job, form, fresh, joined) or fresh, stated)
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
    return final, joins


def _as_released(job: SystemJob, form: Form, fresh: Values, joined: Values) -> Values | None:
    """The basis run's figures, if a system with a steady ratio has the same periods to join.

    The join of such a system depends slightly on where it starts. Without this, freezing one more
    year would move the later ones.
    """
    if not (job.keeps_levels and any(rule.over for rule in job.rules.constraints)):
        return None
    found = {}
    for name, own in fresh.items():
        released = form.released.get(name)
        if not (released and released.is_of(own) and released.final.end == own.end):
            return None
        found[name] = _overlaid(joined[name].window(own.start, own.end), released.final)
    return found


def _with_unpublished(published: Values, unjudged: Values) -> dict[str, TimeSeries]:
    """An office may have published only some accounts of a system, or some for longer than others.

    Up to the last published period, the rest stay as they were when they added up to those.
    """
    last, closed = max(own.end for own in published.values()), dict(published)
    for name, own in unjudged.items():
        if own.start <= last:
            own = own.window(own.start, min(own.end, last))
            closed[name] = _overlaid(own, published.get(name, own))
    return closed


def _overlaid(series: TimeSeries, other: TimeSeries) -> TimeSeries:
    """With the values of the `other` wherever that has one."""
    given = other.window(series.start, series.end).values
    return series.with_values(np.where(np.isnan(given), series.values, given))


def _restated(statement: Statement, form: Form, fresh: Values, joined: Values) -> Statement:
    """At the final prices, and with the values of its frozen periods put in."""
    name = statement.origin.series
    if statement.sd:
        # A soft statement keeps the figure that it gave way to.
        statement = replace(
            statement, target=form.prices.unchained(statement, fresh).at(fresh[name])
        )
    statement = form.frozen_prices.unchained(statement, joined)
    past = {at: weight for at, weight in statement.weights.items() if at < form.first_open}
    if not past or name not in form.frozen:
        return statement
    later = {at: weight for at, weight in statement.weights.items() if at not in past}
    target = statement.target - replace(statement, weights=past).at(joined[name])
    return replace(statement, weights=later, target=target, is_growth=False)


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
        noun = NOUN[values.frequency]
        message = (
            f"The frozen {noun}s {first_few(periods, 4)} were forecasts. Their indicators are now "
            f"known, but frozen {noun}s do not change. "
            f"{how_to_revise(values.years[stale[0]], noun)}"
        )
        yield Measured("frozen-forecast", message, "warning", periods[0], periods=periods)


def _check_overlap(published: TimeSeries, fresh: TimeSeries) -> None:
    if published.end < fresh.start:
        raise InputError(
            f"The frozen periods of {fresh.name} end in {published.label(len(published) - 1)}, "
            f"and its estimates start in {fresh.label(0)}. Give the account an earlier `start`, "
            "so that the two overlap."
        )
