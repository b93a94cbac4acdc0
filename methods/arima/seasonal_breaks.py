"""A warning for a seasonal pattern that changes at once, which no seasonal filter can follow.

A quick screen looks for months whose changes in the years from some date all lie beyond those of
the years before it. A single outlier cannot pass it. The model is then estimated with a fixed
pattern before that date (a change of regime, as in Findley and others 1998), in place of the
outliers that were found nearby, and the two likelihoods are compared.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from ...core.errors import ModelError
from ...core.findings import Finding, Measured
from ...core.periods import NOUN, label
from ...core.series import Array
from . import outliers
from .estimation import ROUGH, Trial, hold, maximise
from .terms import COMPONENTS, SEARCHED, columns, seasonal_break

_YEARS = 3
_LEAST_AFTER = 13
# Of the screen: squared gaps over a year, in robust variances of the year-to-year differences.
_LEAST_SCORE = 6.0
# It is this small because every date is a candidate, and real patterns wander more than a model's.
_LEVEL = 1e-7
# What a detected outlier costs in deviance, which is about what it had to gain to be found.
_OUTLIER_COST = 16.0
_LEAST_SHARE = 0.02


def seasonal_break_findings(trial: Trial) -> list[Finding]:
    """The strongest break within the model's span, if there is one."""
    series = trial.regression.sample.series
    if series.per_year == 1 or len(series) <= 4 * series.per_year or trial.exact:
        return []
    with suppress(ModelError):
        if dates := _screen(trial):
            return _confirm(trial, dates)
    return []


def _screen(trial: Trial) -> list[int]:
    """The ordinals at which a break may start."""
    sample, year = trial.regression.sample, trial.model.arima.period
    known = [not term.detected or COMPONENTS[term.kind] == "pattern" for term in trial.model.terms]
    values = sample.values - trial.regression.columns @ (trial.sizes() * known)
    values[sample.gaps] = np.nan
    changes = np.diff(values, prepend=np.nan)
    yearly = np.abs(changes[year:] - changes[:-year])
    yearly = yearly[np.isfinite(yearly)]
    if not len(yearly):
        return []
    scale = max(1.4826 * float(np.median(yearly)), np.sqrt(sample.least_variance))
    squares = (_lasting_gaps(changes, year) / scale) ** 2
    scores = np.convolve(squares, np.ones(year))[year - 1 :]
    best = int(scores.argmax())
    if scores[best] < _LEAST_SCORE:
        return []
    first = best + int(np.argmax(squares[best : best + year] > 0))
    # With less than this on either side, a crisis and its recovery can pass for a new pattern.
    earliest, latest = _YEARS * year, len(values) - _LEAST_AFTER
    near = range(max(first - year // 2, earliest), min(first + year // 2, latest) + 1)
    return [sample.series.start + at for at in near] if earliest <= first <= latest else []


def _lasting_gaps(changes: Array, year: int) -> Array:
    """How far a season's changes from each period on lie beyond those before. Each needs two."""
    padded = np.pad(changes, _YEARS * year, constant_values=np.nan)
    years = np.array([padded[i * year :][: len(changes)] for i in range(2 * _YEARS)])
    before, after = years[:_YEARS], years[_YEARS:]
    rise = np.fmin.reduce(after) - np.fmax.reduce(before)
    fall = np.fmin.reduce(before) - np.fmax.reduce(after)
    enough = (np.isfinite(before).sum(axis=0) > 1) & (np.isfinite(after).sum(axis=0) > 1)
    return np.where(enough, np.maximum(np.maximum(rise, fall), 0.0), 0.0)


def _confirm(trial: Trial, dates: list[int]) -> list[Finding]:
    sample, model = trial.regression.sample, trial.model
    series, year = sample.series, model.arima.period
    nearby = range(dates[0] - 2 * year, dates[-1] + 2 * year)
    others = tuple(term for term in model.terms if not (term.detected and term.at in nearby))
    broken = {
        at: replace(model, terms=(*others, *seasonal_break(at, series.frequency))) for at in dates
    }
    at = min(dates, key=lambda date: hold(sample, broken[date]).deviance)
    rival = maximise(sample, broken[at], ROUGH, warm=True)
    if len(others) < len(model.terms):
        search = outliers.Search(SEARCHED, np.sqrt(_OUTLIER_COST), nearby[0], nearby[-1])
        rival = outliers.detect(rival, search)
    if _cost(trial) - _cost(rival) < chdtri(year - 1, _LEVEL):
        return []
    share = _largest_move(rival, at)
    if share < _LEAST_SHARE:
        return []
    period = label(at, series.frequency)
    message = (
        f"The seasonal pattern changes abruptly near {period}: the usual change from one "
        f"{NOUN[series.frequency]} to the next differs by up to {share:.1%} from that of earlier "
        "years. Seasonal filters follow such a break slowly, so the adjusted series is wrong for "
        f'some years on both sides. If the break is real, add "SB{period}" to interventions.'
    )
    return [Measured("seasonal-break", message, period=period, size=share)]


def _cost(trial: Trial) -> float:
    return trial.deviance + _OUTLIER_COST * sum(term.detected for term in trial.model.terms)


def _largest_move(rival: Trial, at: int) -> float:
    """The most that the break alters the change between two periods, as a share of the level."""
    sample, model = rival.regression.sample, rival.model
    series, year = sample.series, model.arima.period
    own = [term.kind == "old_season" and term.at == at for term in model.terms]
    kept = [term for term, is_own in zip(model.terms, own, strict=True) if is_own]
    table = columns(kept, series, model.arima.differences, at - year - 1, at - 1)
    largest = float(np.abs(np.diff(table @ rival.sizes()[own])).max())
    if model.log:
        return float(np.expm1(largest))
    level = np.abs(
        sample.values[max(at - series.start - year, 0) : at - series.start + year]
    ).mean()
    return largest / (float(level) or 1.0)
