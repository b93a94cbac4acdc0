"""`combine = "average"`: one estimate for each indicator, and their weighted average.

Twenty annual figures cannot carry five coefficients, but they can carry one at a time. Each
indicator is estimated on the benchmarks that it covers, and has a share of the periods it covers.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ...core.periods import PER_YEAR
from ...core.series import Array
from .blending import blend
from .distribution import FIRST_DIFFERENCES
from .indicator_weights import weigh
from .method import Fit, Member, Method, Requirements, Settings
from .pool import Pool
from .problem import Benchmarks, Problem
from .running import for_benchmarks, held_by, run


def averaged(name: str, method: Method) -> Method:
    def needs(settings: Settings, count: int) -> Requirements:
        return replace(method.needs(settings, 1), positive_indicator=False)

    return replace(method, run=partial(_average, name, method), needs=needs)


def _average(
    name: str,
    method: Method,
    problem: Problem,
    members: tuple[Member, ...] | None = None,
    **options: object,
) -> Fit:
    settings = {**options, "non_negative": False}

    def fit(part: Problem, like: Fit | None = None) -> Fit:
        own = for_benchmarks(settings, problem, part)
        return run(name, method, part, held_by(like, own) if like else own)

    if members is not None:
        parts = (problem.only(one.row, *one.span) for one in members)
        again = (
            one._replace(problem=part, fit=fit(part, one.fit))
            for one, part in zip(members, parts, strict=True)
        )
        return _combined(problem, tuple(again))
    records = weigh(*_annual_figures(problem), _way_of_following(method, settings))
    pool = Pool(problem, records)
    members = pool.members(fit)
    evidence, findings = tuple(pool.evidence(members)), tuple(pool.findings(members))
    return replace(_combined(problem, members), evidence=evidence, findings=findings)


def _annual_figures(problem: Problem) -> tuple[Array, Array]:
    """The published figures, and the indicators' where they were observed."""
    benchmarks, positions = problem.benchmarks, np.arange(problem.length)
    seen = np.array([(one.first <= positions) & (positions <= one.last) for one in problem.seen])
    totals = problem.by_year(benchmarks.aggregate(np.where(seen, problem.x, np.nan)))
    published = len(problem.annual) - problem.opened
    return problem.annual.values[:published], totals[:, :published]


def _way_of_following(method: Method, settings: Settings) -> str | None:
    """The methods that take one indicator are those that estimate no slope."""
    if method.most_indicators != 1:
        return None
    return str(settings.get("criterion", "proportional" if settings.get("power") else "additive"))


def _combined(problem: Problem, members: tuple[Member, ...]) -> Fit:
    shares = np.array([one.shares for one in members])
    estimates, guides = np.full((2, *shares.shape), np.nan)
    for estimate, guide, one in zip(estimates, guides, members, strict=True):
        first, own = one.problem.start - problem.start, one.problem.benchmarks
        estimate[first + one.fit.skipped :][: len(one.fit.values)] = one.fit.values
        followed = one.problem.indicator if one.fit.guide is None else one.fit.guide
        scale = np.abs(own.values).sum() / (np.abs(own.aggregate(followed)).sum() or 1.0)
        guide[first:][: len(followed)] = scale * followed
    first, last = np.flatnonzero(shares.any(axis=0))[[0, -1]].tolist()
    kept, benchmarks = slice(first, last + 1), _benchmarks(problem, members, estimates)
    inside = (benchmarks.windows[:, 0] >= first) & (benchmarks.windows[:, -1] <= last)
    benchmarks = benchmarks.select(inside).shifted(-first)
    weights, per_year = np.array([one.weight for one in members]), PER_YEAR[problem.frequency]
    values = blend(estimates[:, kept], shares[:, kept], weights, benchmarks, per_year)
    changes = np.nan_to_num(np.diff(guides) * shares[:, 1:]).sum(axis=0)
    guide = np.concatenate([[0.0], changes.cumsum()])
    guide += np.nansum(guides[:, first] * shares[:, first])
    held = {"members": members}
    return Fit(values, FIRST_DIFFERENCES, benchmarks, first, guide, held=held, members=members)


def _benchmarks(problem: Problem, members: tuple[Member, ...], estimates: Array) -> Benchmarks:
    """A benchmark that does not bind becomes the average of what the members make of it."""
    benchmarks = problem.benchmarks
    if all(one.fit.criterion.slack is None for one in members):
        return benchmarks
    totals = benchmarks.aggregate(estimates)
    shares = np.array([one.shares[benchmarks.windows[:, -1]] for one in members])
    shares[np.isnan(totals)] = 0.0
    met = np.nansum(shares * totals, axis=0) / shares.sum(axis=0)
    return replace(benchmarks, values=np.where(np.isnan(met), benchmarks.values, met))
