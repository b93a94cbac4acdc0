"""One estimated relation, applied to other forms of its indicators."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.series import Array, TimeSeries
from .alignment import align
from .method import Fit
from .problem import Problem
from .registry import method_for
from .result import Disaggregation
from .running import held_by, run
from .safeguards import negative_estimates


def in_form(
    relation: Disaggregation, annual: TimeSeries, indicators: Sequence[TimeSeries]
) -> Disaggregation:
    """The estimate from other benchmarks and indicators, with the relation's coefficients.

    Its standard errors are those of the method on these data, with the coefficients as unknown.
    """
    name, settings, to = relation.method, relation._settings, relation.series.frequency
    method, offset = (
        method_for(name, settings, len(indicators)),
        settings["benchmark_offset"] or 0,
    )
    pooled = bool(relation._fit.members)
    problem = align(annual, indicators, to, relation.conversion, offset, pooled=pooled)
    problem = replace(problem, observed=relation._problem.observed, opened=relation._problem.opened)
    if (problem.start, problem.x.shape) != (relation._problem.start, relation._problem.x.shape):
        raise InputError("Each form of the indicators must cover the same periods.")
    fit = run(name, method, problem, held_by(relation._fit, settings))
    findings = (*fit.findings, *negative_estimates(problem, fit))
    if relation._fit.standard_errors is not None:

        def errors() -> Array:
            own = run(name, method, problem, settings).standard_errors
            assert own is not None
            return own()

        freedom = relation._fit.degrees_of_freedom
        fit = replace(fit, standard_errors=errors, degrees_of_freedom=freedom)
    series = relation.series.with_values(fit.values)
    return replace(relation, series=series, findings=findings, _problem=problem, _fit=fit)


def implied_effects(relation: Disaggregation, other: Disaggregation) -> Array:
    """By how much each benchmark would differ if the indicators were those of `other`."""
    problem = relation._problem
    effects = np.zeros(len(problem.annual))
    rows = problem.benchmarks.ordinals - problem.annual.start
    effects[rows] = _response(relation._fit, other._fit, problem, other._problem)
    return effects


def _response(fit: Fit, again: Fit, problem: Problem, other: Problem) -> Array:
    benchmarks = problem.benchmarks
    if fit.members:
        effects = np.zeros(len(benchmarks))
        for one, its in zip(fit.members, again.members, strict=True):
            rows = np.isin(benchmarks.ordinals, one.problem.benchmarks.ordinals)
            shares = one.shares[benchmarks.windows[rows, -1]]
            effects[rows] += shares * _response(one.fit, its.fit, one.problem, its.problem)
        return effects
    if fit.parts:
        pairs = zip(fit.parts, again.parts, strict=True)
        return np.asarray(sum(w * _response(a, b, problem, other) for (w, a), (_, b) in pairs))
    if not problem.names or fit.held.get("chosen") == ():
        return np.zeros(len(benchmarks))
    before, after = (
        benchmarks.aggregate(data.indicator if one.guide is None else one.guide)
        for one, data in ((fit, problem), (again, other))
    )
    if fit.criterion.scale is None or (fit.criterion.scale == 1).all():
        return after - before
    ratios = np.divide(after, before, out=np.ones(len(before)), where=before != 0)
    return np.asarray(benchmarks.values * (ratios - 1))
