"""Published periods in a system. They stay as they are, and the other periods meet the identities.

An estimated account has taken them over already, so it is moved back to where it was. A derived
account takes them over here, and its parts follow.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....core.findings import Finding, Measured
from ....core.periods import NOUN
from ....core.series import Array, TimeSeries
from ....methods.disaggregation.published import ROUNDING, Joined
from ....methods.disaggregation.published_errors import narrowed_paths
from ....methods.systems.holding import hold
from ....methods.systems.judgement import own_totals
from ....methods.systems.layout import Values
from ....methods.uncertainty import Margins
from ...engine.rows import Rows
from ...published import unchained
from ..estimates import EXTRAPOLATED, FORECAST, Estimates
from .members import Form, SystemJob

Accounts = dict[str, Estimates]
# The error of an open year that is wholly published, as a share. It gives way after all others.
_LEAST_ERROR = 1e-5
# A period that differs by less than this share has not moved.
_SAME = 1e-9


def with_own_years(job: SystemJob, form: Form) -> SystemJob:
    """In each form, the open years of an account with published periods are its own totals."""
    members = dict(job.members)
    for name in form.past.keys() & form.preliminary.keys():
        member, effects = members[name], form.effects.get(name)
        if member.annual is None or member.covariance is None or not len(member.covariance):
            continue
        annual, opened = member.annual, slice(-len(member.covariance), None)
        years = own_totals(form.preliminary[name].values, job.rules, annual)
        totals = years.window(annual.start, annual.end).values - (effects.values if effects else 0)
        values = annual.values.copy()
        values[opened] = np.where(np.isnan(totals), values, totals)[opened]
        past, frequency = form.past[name], form.preliminary[name].values.frequency
        unfinished = annual.periods_in(past.end + 1 - past.offset, frequency)[0]
        whole = np.arange(annual.start, annual.end + 1)[opened] < unfinished
        covariance = member.covariance + np.diag((_LEAST_ERROR * values[opened] * whole) ** 2)
        members[name] = replace(member, annual=annual.with_values(values), covariance=covariance)
    return replace(job, members=members)


def with_published(
    job: SystemJob, form: Form, preliminary: Accounts, reconciled: Accounts, rows: Rows
) -> Accounts:
    series: Values = {name: estimates.values for name, estimates in reconciled.items()}
    totals = _kept_totals(job, form, series)
    wanted = {
        name: own
        for name in preliminary
        if (span := form.published_span(name)) and (own := preliminary[name].cut(*span).values)
    }
    if wanted:
        series = hold(series, job.rules, totals, wanted)
    accounts, held, benchmarked = dict(reconciled), dict(wanted), dict(wanted)
    for name in (name for name in form.past if job.rules.roles[name].derived):
        if joined := _joined(job, form, series[name], totals):
            accounts[name], wanted[name], held[name] = _derived(job, form, accounts[name], joined)
            benchmarked[name] = joined.series
    if held.keys() - preliminary.keys():
        series = hold(series, job.rules, totals, {n: one for n, one in held.items() if len(one)})
    for name, values in wanted.items():
        revised = _revised(form.past[name].given.get(form.name), benchmarked[name], values)
        if (frozen := form.frozen.get(name)) and frozen.values.frequency == values.frequency:
            # Freezing comes later, and undoes the move.
            revised[: max(frozen.values.end + 1 - values.start, 0)] = np.inf
        rows.note(*_moved(values, series[name], revised), series=name, form=form.name)
    return {
        name: replace(old, values=series[name]).bounded(
            old.margins, job.rules.roles[name].non_negative
        )
        for name, old in accounts.items()
    }


def without_margins(job: SystemJob, form: Form, accounts: Accounts) -> Accounts:
    """Published periods have bounds of no width, whatever has moved them."""
    found = dict(accounts)
    for name in form.past:
        if span := form.published_span(name):
            old, (level, growth) = accounts[name], accounts[name].margins
            ordinals = np.arange(old.values.start, old.values.end + 1)
            taken = (span[0] <= ordinals) & (ordinals <= span[1])
            margins = Margins(level * ~taken, growth * ~(taken & (ordinals > span[0])))
            new = old.bounded(margins, job.rules.roles[name].non_negative)
            assert new.bounds is not None
            assert old.bounds is not None
            found[name] = replace(new, bounds=np.where(taken, new.bounds, old.bounds))
    return found


def _kept_totals(job: SystemJob, form: Form, series: Values) -> dict[str, TimeSeries]:
    """The years that an account keeps. Those before its first figure give way.

    So do its open years, as they do in the account alone, if published periods reach them.
    """
    last, totals = max(past.end for past in form.past.values()), {}
    for name, role in job.rules.roles.items():
        held = job.members[name].held
        own = own_totals(series[name], job.rules, held)
        if held:
            kept = ~np.isnan(held.window(own.start, own.end).values)
            if not role.derived and held.span(series[name].frequency)[1] + role.offset > last:
                kept |= np.arange(own.start, own.end + 1) > held.end
            totals[name] = own.with_values(np.where(kept, own.values, np.nan))
        elif not role.derived:
            totals[name] = own
    return totals


def _joined(job: SystemJob, form: Form, values: TimeSeries, totals: Values) -> Joined | None:
    """A derived account, or its chained volume. Its parts' totals decide which of its own bind."""
    name, past = values.name, form.past[values.name]
    parts = job.rules.equations.sums[name]
    if not form.past.keys().isdisjoint(parts):
        past = replace(past, makes=False)
    values = form.prices.chained(values) if name in form.chained else values
    years = own_totals(values, job.rules, None)

    def is_kept(account: str, among: TimeSeries | None) -> np.ndarray:
        if not among:
            return np.zeros(len(years), dtype=bool)
        annual = among.aggregate("A", job.rules.roles[account].conversion)
        return np.asarray(~np.isnan(annual.window(years.start, years.end).values))

    def known(source: dict[str, TimeSeries | None]) -> np.ndarray:
        by_parts = np.all([is_kept(part, source[part]) for part in parts], axis=0)
        return np.asarray(is_kept(name, source[name]) | by_parts)

    kept = known({one: totals.get(one) for one in (name, *parts)})
    hard = known({one: job.members[one].held for one in (name, *parts)})
    opened = len(years) - 1 - int(np.flatnonzero(hard).max(initial=-1))
    binding = years.with_values(np.where(kept, years.values, np.nan))
    return past.join(values, form.name, past.totals(binding, opened))


def _derived(
    job: SystemJob, form: Form, old: Estimates, joined: Joined
) -> tuple[Estimates, TimeSeries, TimeSeries]:
    """With its new statuses and margins; its published periods; and all the periods to be held."""
    name, values, past = old.values.name, joined.series, form.past[old.values.name]
    parts = job.rules.equations.sums[name]
    follows_parts = form.past.keys() >= parts.keys()
    if name in form.chained:
        usual = old.values.with_values(values.values / form.prices.links(old.values))
        values = unchained(
            values, form.prices.current[name][0], usual, past.conversion, past.offset
        )
        if follows_parts:
            # The first year of figures may be at its own prices, at which only the parts give it.
            figures = filter(None, (job.members[part].annual for part in parts))
            starts = (one.span(values.frequency)[0] + past.offset for one in figures)
            values.values[: max([values.start, *starts]) - values.start + values.per_year] = np.nan
    statuses = np.where(joined.taken, old.statuses.clip(max=EXTRAPOLATED), old.statuses)
    new, held = replace(old, statuses=statuses), joined.taken
    if not follows_parts:
        # Parts without published periods know nothing of its seasons, so it passes those on.
        last = max(one.end for one in form.past.values())
        held = held | (joined.is_seasonal & (np.arange(values.start, values.end + 1) > last))
        scale = np.abs(values.values) if name in form.chained else joined.scale
        paths, years = old.uncertain.paths, own_totals(values, job.rules, None)
        observed = int(np.flatnonzero(statuses != FORECAST)[-1])
        kept = past.totals(years).within(values)
        paths = narrowed_paths(replace(joined, scale=scale), paths, paths, kept, observed)
        new = new.bounded(Margins.of(paths, old.values.values, 1.0))
    published, later = (
        values.with_values(np.where(chosen, values.values, np.nan))
        for chosen in (joined.taken, held)
    )
    return new, published.trimmed(), later.trimmed()


def _shares(old: TimeSeries, new: TimeSeries) -> Array:
    sizes = np.abs(old.values) if old.is_positive else np.abs(old.values).mean() or 1.0
    return np.nan_to_num(np.abs(new.window(old.start, old.end).values - old.values) / sizes)


def _revised(given: TimeSeries | None, benchmarked: TimeSeries, like: TimeSeries) -> Array:
    """For each period that new figures moved, the largest such move within a year, as a share."""
    if given is None:
        return np.zeros(len(like))
    shares, reach = given.with_values(_shares(given, benchmarked)), given.per_year
    around = np.nan_to_num(shares.window(like.start - reach, like.end + reach).values)
    largest = sliding_window_view(around, 2 * reach + 1).max(axis=1)
    return np.where(around[reach:-reach] > _SAME, largest, 0.0)


def _moved(wanted: TimeSeries, final: TimeSeries, revised: Array) -> Iterator[Finding]:
    """A move within the share `revised` comes from benchmarking to new figures, and is no fault."""
    values, shares = final.window(wanted.start, wanted.end).values, _shares(wanted, final)
    shares[shares <= revised] = 0.0
    if (size := float(shares.max(initial=0.0))) > ROUNDING:
        at, noun = int(shares.argmax()), NOUN[wanted.frequency]
        message = (
            f"The published {noun}s contradict the account's identities or rules, so they were "
            f"moved. The largest move is in {wanted.label(at)}, from {wanted.values[at]:.8g} to "
            f"{values[at]:.8g}. Check the published series. To keep these {noun}s as published, "
            "freeze them with `revise_from`."
        )
        yield Measured("published-moved", message, "warning", wanted.label(at), size, size)
