"""The first pass: the identities and rules of one system are made to hold, in one form."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ....core.series import Array, TimeSeries
from ....methods.systems import Reconciliation
from ....methods.systems.figures import without_soft
from ....methods.systems.gaps import Gap
from ....methods.systems.layout import Values
from ....methods.systems.solving import Settings, solve_system
from ....methods.uncertainty.systems import after_identities
from ....validation.tables import ROUNDING_GAPS
from ...engine.rows import Rows
from ..estimates import Estimates, without_effects
from .members import Form, SystemJob
from .published import with_own_years, with_published, without_margins

# As a share of its figures, so that an account with no calendar effect can still take up a gap.
_LEAST_EFFECT = 1e-5
_GAP = ("identity", "period", "gap", "share", "taken_up")


def reconciled(job: SystemJob, form: Form, rows: Rows) -> dict[str, Estimates]:
    preliminary = dict(form.preliminary)
    for name, prices in form.repricing.items():
        values = preliminary[name].values
        scales = prices.scales(values, periods=True)
        preliminary[name] = preliminary[name].rescaled(values.values * scales, scales)
    if not (job.rules.identities or job.rules.constraints):
        return preliminary
    job = with_own_years(job, form)
    series = {name: estimates.values for name, estimates in preliminary.items()}
    published = result = _with_published_totals(job, form, series)
    if form.effects:
        result = _with_adjusted_totals(job, form, series, published)
    gaps = *published.gaps, *(gap for gap in result.gaps if not gap.taken_up)
    write_gaps(rows, form, {(gap.identity, gap.period, gap.taken_up): gap for gap in gaps}.values())
    rows.note(*dict.fromkeys((*published.findings, *result.findings)), form=form.name)
    accounts = _as_estimates(job, preliminary, result.series)
    if not form.past:
        return accounts
    return without_margins(job, form, with_published(job, form, preliminary, accounts, rows))


def write_gaps(rows: Rows, form: Form, gaps: Iterable[Gap]) -> None:
    for gap in gaps:
        rows.row(ROUNDING_GAPS, form=form.name, **{name: getattr(gap, name) for name in _GAP})


def _with_published_totals(job: SystemJob, form: Form, series: Values) -> Reconciliation:
    figures, covariances = dict[str, TimeSeries](), dict[str, Array]()
    for name, member in job.members.items():
        if member.annual is None:
            continue
        figures[name], scales = member.annual, np.ones(len(member.annual))
        if prices := form.repricing.get(name):
            figures[name], scales = prices.restored(member.annual), prices.scales(member.annual)
        if member.covariance is not None and len(member.covariance):
            scales = scales[-len(member.covariance) :]
            covariances[name] = member.covariance * scales * scales[:, None]
    series = {
        name: without_effects(values, form.effects.get(name), job.rules.roles[name])
        for name, values in series.items()
    }
    soft = {name: member.soft for name, member in job.members.items() if member.soft}
    for name in soft.keys() & series.keys():
        # Such a figure starts from where the account's own method has left it.
        given = figures[name]
        reached = (
            job.rules.roles[name]
            .totals(series[name], given.frequency)
            .window(given.start, given.end)
        )
        firm = without_soft(given, soft[name]).values
        figures[name] = given.with_values(np.where(np.isnan(firm), reached.values, firm))
    settings = Settings(job.method, figures, covariances, job.tolerance, steering=True, soft=soft)
    return solve_system(series, job.rules, settings)


def _with_adjusted_totals(
    job: SystemJob, form: Form, preliminary: Values, published: Reconciliation
) -> Reconciliation:
    """The calendar effects are added to the years, and move by their size until they add up."""
    series, figures, covariances = dict(preliminary), {}, {}
    for name, effects in form.effects.items():
        years, role = published.annual[name], job.rules.roles[name]
        figures[name] = years.with_values(years.values + effects.values)
        variance = np.mean(effects.values**2 + (_LEAST_EFFECT * years.values) ** 2)
        covariances[name] = variance * np.eye(len(effects))
        if role.fixed:
            # Its forecasts may have given way to the published figures of the others.
            start = without_effects(series[name], effects, role)
            moves = published.series[name].values - start.values
            series[name] = start.with_values(series[name].values + moves)
    for name, parts in job.rules.equations.sums.items():
        if name in published.annual:
            years = published.annual[name]
            # It still steers a part in the years for which that part has no figure.
            terms = [
                w * form.effects[n].window(years.start, years.end).values for n, w in parts.items()
            ]
            steers = np.isnan(terms).any(axis=0)
            figures[name] = years.with_values(
                np.where(steers, years.values + np.nansum(terms, axis=0), np.nan)
            )
    settings = Settings(
        job.method, figures, covariances, job.tolerance, steering=True, settled=True
    )
    return solve_system(series, job.rules, settings)


def _as_estimates(
    job: SystemJob, preliminary: dict[str, Estimates], series: Values
) -> dict[str, Estimates]:
    final = {name: replace(old, values=series[name]) for name, old in preliminary.items()}
    for name, parts in job.rules.equations.sums.items():
        guided = [final[part] for part in parts if job.members[part].guided]
        unguided = [(parts[part], final[part]) for part in parts if not job.members[part].guided]
        final[name] = Estimates.made_from(series[name], guided, unguided)
        if figures := job.members[name].annual:
            final[name] = final[name].benchmarked_by(figures, job.rules.roles[name].offset)
    uncertain = {name: estimates.uncertain for name, estimates in preliminary.items()}
    margins = after_identities(uncertain, series, job.rules)
    return {
        name: final[name].bounded(margins[name], non_negative=role.non_negative)
        for name, role in job.rules.roles.items()
    }
