"""Methods compared out of sample: hide the last benchmarks, estimate them, rank the errors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError, TrimestraError
from ...core.findings import Finding
from ...core.periods import ADJECTIVE, PER_YEAR, Conversion, Frequency
from ...core.series import Array, SeriesLike, TimeSeries, as_time_series, dates_within_periods
from ..arguments import is_whole
from .alignment import Indicators, align, indicator_list
from .backtest_result import Backtest, Score, Trial
from .method import Settings
from .problem import Problem
from .registry import check_options, is_pooled, method_for, read_settings
from .running import for_benchmarks, run
from .safeguards import yardsticks

_USUAL = (
    "auto",
    "growth-link",
    "denton-cholette",
    "cholette-dagum",
    "chow-lin",
    "fernandez",
    "litterman",
    "two-steps",
)
_USUAL_WITHOUT_INDICATOR = ("boot-feibes-lisman", "growth-link", "fernandez")
_USUAL_HISTORY = 10


@dataclass(frozen=True, slots=True)
class _Entrant:
    label: str
    method: str
    settings: Settings
    problem: Problem

    def estimate(self, problem: Problem) -> Array:
        settings = for_benchmarks(self.settings, self.problem, problem)
        fit = run(
            self.method, method_for(self.method, settings, len(problem.names)), problem, settings
        )
        values = np.full(problem.length, np.nan)
        values[fit.skipped :][: len(fit.values)] = fit.values
        return values


def backtest(
    annual: SeriesLike,
    indicators: Indicators = None,
    *,
    methods: Sequence[str] | Mapping[str, Settings] | None = None,
    to: Frequency | None = None,
    conversion: Conversion = "sum",
    true_quarters: "SeriesLike | None" = None,
    min_benchmarks: int | None = None,
    origins: int | None = None,
    horizon: int = 1,
) -> Backtest:
    """Estimate each of the last benchmarks from those before it, by each method.

    An estimate sees the benchmarks up to its origin, and the indicators up to the end of the
    hidden benchmark, as a compiler does before that figure is published. All that a method
    estimates or chooses, it does afresh at each origin.

    Args:
        annual, indicators, to, conversion: As for `disaggregate`.
        methods: Names, or a mapping from a label to options, among them `method` unless the label
            is its name. By default, the usual methods that take this number of indicators.
        true_quarters: The true series, to score growth from period to period too.
        min_benchmarks: How many the first origin has behind it. By default 10, or fewer if that
            would leave less than three origins.
        origins: Use only the last so many.
        horizon: How many benchmarks after the origin the hidden one lies.
    """
    series, guides = as_time_series(annual, "the benchmark series"), indicator_list(indicators)
    entrants = []
    for label, (method, settings) in _candidates(methods, len(guides)).items():
        offset, pooled = settings["benchmark_offset"] or 0, is_pooled(settings, len(guides))
        problem = align(series, guides, to, conversion, offset, pooled=pooled)
        entrants.append(_Entrant(label, method, settings, problem))
    counts = _origins(len(problem.benchmarks), min_benchmarks, origins, horizon)
    truth = None if true_quarters is None else _truth(true_quarters, problem)
    scores: list[Score] = []
    trials: list[Trial] = []
    failures: list[Finding] = []
    for entrant in entrants:
        try:
            score, own = _score(entrant, counts, horizon, truth)
        except TrimestraError as error:
            failures.append(Finding("not-backtested", f"{entrant.label} is left out. {error}"))
        else:
            scores.append(score)
            trials += own
    if not scores:
        raise InputError(*(failure.message for failure in failures))
    scores.sort(key=lambda score: score.rmse)
    ranked = tuple(score._replace(rank=rank) for rank, score in enumerate(scores, 1))
    dated = dates_within_periods(annual, series, conversion)
    return Backtest(ranked, tuple(trials), (*dated, *problem.findings, *failures))


def usual_methods(indicators: int) -> list[str]:
    """The default candidates that take this number of indicators."""
    usual = _USUAL if indicators else _USUAL_WITHOUT_INDICATOR
    return [name for name in usual if not check_options(name, {}, indicators)]


def _candidates(
    methods: Sequence[str] | Mapping[str, Settings] | None, count: int
) -> dict[str, tuple[str, dict[str, Any]]]:
    if methods is None:
        methods = usual_methods(count)
    if not isinstance(methods, Mapping):
        several = isinstance(methods, Iterable) and not isinstance(methods, str)
        methods = {str(name): {} for name in (methods if several else [methods])}
    if not methods or not all(isinstance(options, Mapping) for options in methods.values()):
        raise InputError("Give methods as a list of names, or as a mapping from label to options.")
    calls = {
        label: (given.get("method", label), {key: given[key] for key in given if key != "method"})
        for label, given in methods.items()
    }
    if problems := [text for call in calls.values() for text in check_options(*call, count)]:
        raise InputError(*problems)
    return {label: (name, read_settings(name, own, count)) for label, (name, own) in calls.items()}


def _origins(available: int, least: int | None, most: int | None, horizon: int) -> range:
    """The number of benchmarks behind each origin."""
    for name, value in {"min_benchmarks": least, "origins": most, "horizon": horizon}.items():
        if (value is not None or name == "horizon") and not is_whole(value, 1):
            raise InputError(f"{name} is {value!r}. It must be a whole number of 1 or more.")
    last = available - horizon
    if least is None:
        least = max(min(_USUAL_HISTORY, last + 1 - (most or 3)), 3)
    if last < least:
        raise InputError(
            f"A backtest needs {least + horizon} benchmarks, {least} to estimate from and "
            f"{horizon} to hide, and there are {available}. Add some, or lower min_benchmarks."
        )
    return range(least, last + 1)[-(most or available) :]


def _truth(given: SeriesLike, problem: Problem) -> TimeSeries:
    truth = as_time_series(given, "the true series")
    if truth.per_year < PER_YEAR[problem.frequency]:
        raise InputError(
            f"The true series is {ADJECTIVE[truth.frequency]}, so it cannot score a "
            f"{ADJECTIVE[problem.frequency]} estimate. Give it at that frequency."
        )
    truth = truth.aggregate(problem.frequency, problem.conversion)
    windows = problem.benchmarks.windows + problem.start
    if np.isnan(np.diff(truth.window(windows[0, 0], windows[-1, -1]).values)).all():
        raise InputError("The true series does not overlap the benchmarks. Check its dates.")
    return truth


def _score(
    entrant: _Entrant, counts: range, horizon: int, truth: TimeSeries | None
) -> tuple[Score, list[Trial]]:
    problem, benchmarks = entrant.problem, entrant.problem.benchmarks
    units = yardsticks(benchmarks.values)
    trials, open_misses = [], []
    for count in counts:
        values, hidden = entrant.estimate(problem.as_known(count, horizon)), count + horizon - 1
        estimate = float(values[benchmarks.windows[hidden]] @ benchmarks.weights)
        if np.isnan(estimate):
            raise InputError("It gives no estimate beyond the last benchmark.")
        actual = float(benchmarks.values[hidden])
        periods = problem.benchmark_period(count - 1), problem.benchmark_period(hidden)
        error = float((estimate - actual) / units[hidden])
        trials.append(Trial(entrant.label, *periods, estimate, actual, error))
        if truth is not None:
            open_misses.append(_growth_errors(values, problem, truth)[-problem.size :])
    errors = np.array([trial.error for trial in trials])
    growth = open_growth = None
    if truth is not None:
        first, last = benchmarks.windows[0, 0], benchmarks.windows[-1, -1]
        growth = _rms(_growth_errors(entrant.estimate(problem), problem, truth)[first:last])
        open_growth = _rms(np.concatenate(open_misses))
    sizes = float(np.sqrt(np.mean(errors**2))), float(np.abs(errors).mean()), float(errors.mean())
    return Score(entrant.label, 0, len(trials), *sizes, growth, open_growth), trials


def _growth_errors(values: Array, problem: Problem, truth: TimeSeries) -> Array:
    """In points of growth on the period before; NaN where the truth is not known.

    A series that touches zero has its changes compared, in per cent of its mean size.
    """
    known = truth.values[~np.isnan(truth.values)]
    true = truth.window(problem.start, problem.start + len(values) - 1).values
    if (known > 0).all() or (known < 0).all():
        return 100 * (values[1:] / values[:-1] - true[1:] / true[:-1])
    return np.asarray(np.diff(values - true) / yardsticks(known)[0])


def _rms(errors: Array) -> float | None:
    errors = errors[~np.isnan(errors)]
    return float(np.sqrt(np.mean(errors**2))) if len(errors) else None
