"""The quarterise stage: each account's figures, published and open, spread over its periods.

Its relation to the indicators is estimated once, and applied to each form of them.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ....core.errors import InputError
from ....core.keys import Key
from ....core.series import Array, TimeSeries
from ....methods.disaggregation import (
    Disaggregation,
    Outlook,
    implied_effects,
    in_form,
)
from ....methods.uncertainty import Margins
from ....validation import tables
from ....validation.project.plan import Plan
from ...engine.rows import Rows, finite
from ...engine.step import Step
from ...view import RunView
from ..estimates import (
    BENCHMARKED,
    EXTRAPOLATED,
    FORECAST,
    UNGUIDED_SHARE,
    Estimates,
)
from ..prepare.linking import Linking
from ..relation import Relation
from . import bounds
from .blame import own_figures_refused
from .fallback import fit_for_every_form
from .following import Following
from .published import TakingOver
from .uncertainty import Years, standard_errors
from .unpublished import Unpublished

# Findings on an estimate itself, which each form has for itself, and not on the relation.
_OF_A_FORM = ("negative-estimate", "held-at-zero")


@dataclass(frozen=True)
class FormJob:
    """`seasonal` says whether the true series has seasons, or is None if its indicators must."""

    name: str | None
    signal: str
    adjusted_totals: bool
    seasonal: bool | None


@dataclass(frozen=True)
class QuarteriseJob:
    """`figures` are those of an `observed` account, if it has any.

    `filled` has the standard errors of its gaps, and `covariance` is that of the open years. A
    restriction on periods may be `tested` against its errors. For an account that is
    `following` its twin, all the rest is about its price. If it is `taking_over` published periods,
    its open years are as they were forecast without those.
    """

    annual: TimeSeries
    years: Years
    relation: Relation
    forms: tuple[FormJob, ...]
    non_negative: bool
    observed: bool
    figures: TimeSeries | None
    covariance: Array
    filled: TimeSeries | None
    linking: Linking
    tested: bool
    following: Following | None = None
    unpublished: Unpublished | None = None
    taking_over: TakingOver | None = None


def jobs(view: RunView, followers: bool) -> Iterator[tuple[Key, QuarteriseJob]]:
    failed, annual = view.failed(), view.keyed(tables.ANNUAL)
    tested = {one: _tested(view.plan.under(one), one) for one in view.plan.stated}
    for key in annual:
        leaders = view.plan.under(key.scenario).project.leaders
        if (key.series in leaders) == followers and failed.isdisjoint(
            (key.series, leaders.get(key.series, key.series))
        ):
            job = _job(view, key, key.series in tested[str(key.scenario)])
            if errors := view.plan.under(key.scenario).accounts[key.series].estimated:
                errors = errors.window(job.annual.start, job.annual.end)
                job = replace(job, unpublished=Unpublished(errors, job.years))
            yield key, _for_price(view, key, job) if followers else job


def _for_price(view: RunView, key: Key, job: QuarteriseJob) -> QuarteriseJob:
    prices, covariance = (
        view.series(tables.ANNUAL_PRICES, key),
        view.keyed(tables.COVARIANCES).matrix(key, "prices"),
    )
    first, errors = (
        job.years.start_of(prices.start - job.annual.start),
        np.sqrt(covariance.diagonal()),
    )
    return replace(
        job,
        annual=prices,
        years=Years(first, len(prices), job.years.size, "average", errors),
        covariance=covariance,
        linking=Linking(),
        following=replace(Following.of(view, key), annual=job.annual),
    )


def _job(view: RunView, key: Key, tested: bool) -> QuarteriseJob:
    plan, annual = view.plan.under(key.scenario), view.keyed(tables.ANNUAL)
    account, figures = plan.accounts[key.series], annual.series(key)
    entry = account.entry
    first, last = plan.span_of(account, figures.start, figures.frequency)
    errors = annual.series(key, "standard_error").values[annual.codes(key, "status") > 0]
    forms = tuple(
        FormJob(
            form,
            plan.signal(account, form),
            plan.has_adjusted_totals(form),
            bounds.has_seasons(form, plan.signal(account, form)),
        )
        for form in plan.forms
    )
    signals = {form.signal for form in forms}
    signals.update("calendar_adjusted" for form in forms if form.adjusted_totals)
    return QuarteriseJob(
        view.keyed(tables.UNINFORMED).get(key) or figures,
        Years(first, len(figures), last - first + 1, entry.conversion, errors),
        Relation.of(view, key, frozenset(signals)),
        forms,
        entry.non_negative,
        entry.observed,
        plan.benchmarks(account) if entry.observed else None,
        bounds.open_year_covariance(view, key),
        view.keyed(tables.FILLED).get(key, "standard_error") if entry.observed else None,
        Linking.of(view, key),
        tested,
        taking_over=TakingOver.of(view, key),
    )


def _tested(plan: Plan, scenario: str) -> set[str]:
    """The accounts whose periods are restricted, or from which such an account may be derived."""
    found: set[str] = set()
    for name in {name for stated in plan.stated.values() for name in stated}:
        if plan.targets(Key(scenario, name), on_periods=True):
            found.update(plan.tied_to(name) if plan.accounts[name].entry.derived else (name,))
    return found


def compute(job: QuarteriseJob, rows: Rows) -> None:
    try:
        _compute(job, rows)
    except InputError as error:
        signals = [job.relation.signal, *(form.signal for form in job.forms)]
        reworded = own_figures_refused(
            error.period, job.relation, signals, job.annual, job.years.published
        )
        raise InputError(next(reworded, None) or str(error)) from None


def _compute(job: QuarteriseJob, rows: Rows) -> None:
    relation, annual = job.relation, job.linking.linked(job.annual)
    others = [
        one for guide in relation.guides[:1] for one in guide.signals if one != relation.signal
    ]
    fitted, fallbacks = fit_for_every_form(relation, annual, len(job.years.errors), others)
    rows.note(*fallbacks)
    effects = None
    if job.following and job.following.effects:
        own = _own_effects(job, job.following.effects)
        job = replace(job, following=replace(job.following, effects=own))
        rows.periods(tables.CALENDAR_EFFECTS, own, value=own)
    elif any(form.adjusted_totals for form in job.forms):
        other = in_form(fitted, annual, relation.followed("calendar_adjusted"))
        effects = annual.with_values(implied_effects(fitted, other) * job.linking.scales(annual))
        effects = _own_effects(job, effects)
        rows.periods(tables.CALENDAR_EFFECTS, effects, value=effects)
    steps = job.linking.scales(annual)[job.years.published :]
    ahead = bounds.outlook(relation, fitted.series, job.covariance / steps / steps[:, None])
    for form in job.forms:
        _write_form(job, form, fitted, effects if form.adjusted_totals else None, ahead, rows)
    _write_fit(fitted, rows)
    elsewhere = {"repeated-figures", "year-to-date", *(_OF_A_FORM if job.forms[0].name else ())}
    if not any(form.signal in ("raw", "calendar_adjusted") for form in job.forms):
        elsewhere.add("mixed-seasons")
    rows.note(*(one for one in fitted.findings if one.code not in elsewhere))


def _own_effects(job: QuarteriseJob, implied: TimeSeries) -> TimeSeries:
    return job.taking_over.past.calendar_effects(implied) if job.taking_over else implied


def _write_form(
    job: QuarteriseJob,
    form: FormJob,
    fitted: Disaggregation,
    effects: TimeSeries | None,
    ahead: Outlook,
    rows: Rows,
) -> None:
    relation, result, annual = job.relation, fitted, job.annual
    followed = relation.followed(form.signal)
    if effects is not None:
        annual = annual.with_values(annual.values + effects.values)
    if effects is not None or (followed and form.signal != relation.signal):
        result = in_form(fitted, job.linking.linked(annual), followed)
    values = job.linking.restored(replace(result.series, name=annual.name), periods=True)
    if (
        job.observed
        and job.linking.steps is None
        and np.array_equal(relation.totals(followed[0], annual.frequency).values, annual.values)
    ):
        values = followed[0]
    estimates = Estimates(values, _errors(job, result), _statuses(job, values, result.shares))
    if job.figures:
        estimates = estimates.benchmarked_by(job.figures, relation.offset)

    def with_paths(own: Estimates, seasonal: bool | None) -> tuple[Estimates, Array, int]:
        """Also how many of the paths are its own. The others are those of its twin."""
        paths = _error_paths(job, result, replace(ahead, seasonal=seasonal), followed, values)
        if job.following is None:
            return own, paths, len(paths)
        position, is_guided = job.forms.index(form), bool(relation.guides)
        found = job.following.apply(position, form.adjusted_totals, own, paths, is_guided)
        return *found, len(paths)

    usual = with_paths(estimates, False)[1] if job.taking_over else None
    estimates, paths, count = with_paths(estimates, form.seasonal)
    if job.taking_over and usual is not None:
        if job.following and form.adjusted_totals:
            effects = job.following.effects
        estimates, paths = job.taking_over.apply(
            form.name, effects, estimates, (usual, paths), len(paths) - count, rows
        )
    if job.unpublished:
        estimates, paths = job.unpublished.apply(estimates, paths)
    if job.tested and form is job.forms[0]:
        rows.row(tables.COVARIANCES, of="estimates", matrix=(paths.T @ paths).ravel())
    estimates = estimates.bounded(
        Margins.of(paths, estimates.values.values), non_negative=job.non_negative
    )
    first = followed[0] if followed else None
    estimates.write(rows, tables.PRELIMINARY, indicator=first, form=form.name)
    if form.name:
        rows.note(*(one for one in result.findings if one.code in _OF_A_FORM), form=form.name)


def _error_paths(
    job: QuarteriseJob,
    result: Disaggregation,
    ahead: Outlook,
    followed: list[TimeSeries],
    values: TimeSeries,
) -> Array:
    if job.observed:
        return bounds.of_observed(job.relation, job.filled, followed[0], values)
    return result.error_paths(ahead) * job.linking.scales(values, periods=True)


def _statuses(
    job: QuarteriseJob, values: TimeSeries, shares: dict[str, TimeSeries]
) -> NDArray[np.int8]:
    """An average is a forecast only where more than a small share of it is."""
    guides = job.relation.guides
    informed = BENCHMARKED if job.observed else EXTRAPOLATED if guides else FORECAST
    statuses = np.full(len(values), informed, dtype=np.int8)
    unseen = np.zeros(len(values))
    for guide in guides:
        seen = guide.signals[job.relation.signal].with_values(np.where(guide.observed, 1.0, np.nan))
        seen = seen.aggregate(values.frequency, guide.errors.conversion)
        missing = np.isnan(seen.window(values.start, values.end).values)
        if not shares:
            unseen += missing
        elif seen.name in shares:
            unseen += missing * shares[seen.name].window(values.start, values.end).values
    statuses[unseen > UNGUIDED_SHARE] = FORECAST
    if not job.observed:
        first, after = (job.years.start_of(one) - values.start for one in (0, job.years.published))
        statuses[max(first, 0) : max(after, 0)] = BENCHMARKED
    return statuses


def _errors(job: QuarteriseJob, result: Disaggregation) -> Array:
    if result.error_series is None:
        return np.full(len(result.series), np.nan)
    slopes, signal = {term.name: term.value for term in result.terms}, job.relation.signal
    forecasts = [
        (slopes.get(one.signals[signal].name, 0.0), one.errors) for one in job.relation.guides
    ]
    linking, opened = (
        job.linking,
        job.annual.with_values(job.years.errors, job.annual.start + job.years.published),
    )
    years = replace(job.years, errors=job.years.errors / linking.scales(opened))
    errors = standard_errors(result.error_series, years, forecasts)
    return errors * linking.scales(result.series, periods=True)


def _write_fit(result: Disaggregation, rows: Rows) -> None:
    figures = {name: finite(getattr(result, name)) for name in ("rho", "loglik", "rss", "bias")}
    rows.row(tables.FITS, method=result.method, options=json.dumps(result.options), **figures)
    for term in result.terms:
        error = finite(term.standard_error)
        rows.row(tables.TERMS, name=term.name, value=term.value, standard_error=error)
    for candidate in result.evidence:
        rows.row(tables.EVIDENCE, **candidate._asdict())
    if result.ratio_series is not None:
        rows.periods(tables.RATIOS, result.ratio_series, value=result.ratio_series)
    if (consistency := result.consistency) is not None:
        for name in ("growth_correlation", "autocorrelation", "discrepancy"):
            rows.row(tables.CHECKS, check=name, statistic=finite(getattr(consistency, name)))
        for period, score in consistency.outliers:
            rows.row(tables.CHECKS, check="outlier", statistic=finite(score), period=period)


QUARTERISE = Step(
    "quarterise",
    "quarterise",
    (
        tables.ANNUAL,
        tables.SIGNALS,
        tables.COVARIANCES,
        tables.LINKING,
        tables.FILLED,
        tables.UNINFORMED,
    ),
    (
        tables.PRELIMINARY,
        tables.FITS,
        tables.TERMS,
        tables.RATIOS,
        tables.EVIDENCE,
        tables.CHECKS,
        tables.CALENDAR_EFFECTS,
        tables.COVARIANCES,
    ),
    partial(jobs, followers=False),
    compute,
)
QUARTERISE_PRICES = replace(
    QUARTERISE,
    name="quarterise with prices",
    reads=(
        *QUARTERISE.reads,
        tables.ANNUAL_PRICES,
        tables.PRELIMINARY,
        tables.CALENDAR_EFFECTS,
    ),
    jobs=partial(jobs, followers=True),
)
