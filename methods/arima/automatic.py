"""Choosing whatever the options leave open, in the manner of Gómez and Maravall (2001).

A default model, the airline or else (0,1,1) with a drift, settles logs or levels, calendar
effects and outliers. The orders are chosen on the series without those effects, and the outliers
and the constant are then judged again under the chosen model.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ...core.errors import InputError, ModelError
from ...core.findings import Finding
from ...core.periods import NOUN
from ...core.series import TimeSeries
from . import outliers
from .calendar_findings import calendar_findings
from .estimation import FINE, ROUGH, Trial, hold, maximise
from .holiday_windows import AFTER, BEFORE, main_holidays
from .likelihood import Sample
from .model import Arima, Model
from .national_calendar import Calendar, years_of
from .options import AUTO, ArimaOptions
from .orders import choose_orders, with_constant
from .seasonality import is_seasonal, is_testable
from .specification import build_arima, pinned_terms
from .terms import LEAP_YEAR, Term, easter, trading_days, windows

# The values needed after differencing: for MA terms, to look for outliers, and to search.
_LEAST_FOR_MA = 10
_LEAST_FOR_OUTLIERS = 12
_LEAST_FOR_SEARCH = 24
# What levels must gain on logs, and a calendar effect on its absence, in AICc.
_LEVELS_MARGIN = 2.0
_CALENDAR_MARGIN = 3.0
# Each side of a holiday is the best of several lengths, so it must gain more.
_WINDOW_MARGIN = 5.0
_DRIFT_T_VALUE = 1.96


def choose_model(
    whole: TimeSeries, options: ArimaOptions, regressors: tuple[Term, ...], calendar: Calendar
) -> tuple[Trial, list[Finding]]:
    """The chosen model at its estimates on its span, and findings about the choice."""
    series = options.model_span.part(whole, "model_span")
    options = replace(options, outlier_span=options.outlier_span.dated(whole))
    holidays = tuple(term for term in regressors if term.calendar)
    if options.holidays is True and not holidays:
        raise InputError("holidays is true, but there is no calendar. Give one, or leave it out.")
    options = options if holidays else replace(options, holidays=False)
    if options.holiday_windows is None and calendar.country:
        options = replace(options, holiday_windows=calendar.holiday_windows or ())
    given = (term for term in regressors if not term.calendar or options.holidays is True)
    terms = (*pinned_terms(options, calendar, series), *given)
    varied = np.nanmin(series.values) < np.nanmax(series.values) if options.log == AUTO else False
    logs = [True, False] if varied and np.nanmin(whole.values) > 0 else [options.log is True]
    samples = [Sample.of(series, log) for log in logs]
    if options.is_complete:
        arima = build_arima(options, (0, 0, 0), (0, 0, 0), series.per_year)
        trial = maximise(samples[0], _model(arima, logs[0], terms, options))
        return trial, calendar_findings(trial, options, calendar)

    findings = []
    seasonal = _asks_for_seasons(options)
    if seasonal is None:
        seasonal = is_seasonal(samples[0])
        if not seasonal and series.per_year > 1:
            options = _without_calendar(options)
            findings += [] if is_testable(samples[0]) else [_too_short(series)]
    trial = _choose_transform(_default(samples[0], options, terms, seasonal), samples)
    with suppress(ModelError):
        # Any step may meet a model that cannot be estimated. The last one that could then stands.
        for better in _improvements(trial, samples, options, holidays, calendar):
            trial = better
    ordered = sorted(trial.model.terms, key=lambda term: (term.detected, term.detected * term.at))
    trial = maximise(trial.regression.sample, replace(trial.model, terms=tuple(ordered)), FINE)
    findings += _outlier_findings(trial, whole.end)
    return trial, findings + calendar_findings(trial, options, calendar)


def _model(arima: Arima, log: bool, terms: tuple[Term, ...], options: ArimaOptions) -> Model:
    return Model(arima, log, terms, options.fixed.get("sigma2"), options.model_span).on_scale(log)


def _asks_for_seasons(options: ArimaOptions) -> bool | None:
    pinned = [entry for entry in options.seasonal_order if entry != AUTO]
    if options.seasonal is True or any(pinned):
        return True
    return False if len(pinned) == 3 else None


def _without_calendar(options: ArimaOptions) -> ArimaOptions:
    """A series that has been seasonally adjusted has been adjusted for the calendar too."""
    if AUTO not in options.order:
        return options
    names = ("trading_days", "leap_year", "easter", "holidays", "holiday_windows")
    absent: dict[str, object] = {name: False for name in names if getattr(options, name) == AUTO}
    return replace(options, **absent)  # type: ignore[arg-type]


def _default(
    sample: Sample, options: ArimaOptions, terms: tuple[Term, ...], seasonal: bool
) -> Trial:
    """The airline model or its non-seasonal form, less whatever the data are too few for."""

    def fit(arima: Arima, drift: bool = True) -> Trial:
        chosen = with_constant(terms, arima, options) if drift else terms
        return maximise(sample, _model(arima, sample.log, chosen, options), ROUGH)

    period = sample.series.per_year
    for s in (1, 0) if seasonal and not _asks_for_seasons(options) else (int(seasonal),):
        bare = build_arima(options, (0, 1, 0), (0, s, 0), period)
        try:
            spare = len(sample.values) - len(sample.gaps) - bare.lost - len(terms) - sum(bare.free)
            trial = fit(bare, drift=spare > 1 or not bare.lost)
        except ModelError as error:
            failure = error
            continue
        if spare >= _LEAST_FOR_MA and not trial.exact:
            with suppress(ModelError):
                return fit(build_arima(options, (0, 1, 1), (0, s, s), period))
        return trial
    raise failure


def _choose_transform(trial: Trial, samples: list[Sample]) -> Trial:
    """The same model in logs or in levels."""
    trials = [trial]
    for sample in samples:
        if sample.log != trial.model.log:
            with suppress(ModelError):
                trials.append(maximise(sample, trial.model.on_scale(sample.log), ROUGH, warm=True))
    return min(trials, key=lambda each: each.deviance + _LEVELS_MARGIN * (not each.model.log))


def _improvements(
    trial: Trial,
    samples: list[Sample],
    options: ArimaOptions,
    holidays: tuple[Term, ...],
    calendar: Calendar,
) -> Iterator[Trial]:
    count = trial.regression.count
    search = _outlier_search(trial, options)
    searching = count >= _LEAST_FOR_SEARCH and not trial.exact
    if searching:
        yield (trial := _choose_calendar(trial, options, holidays, calendar))
        # Unusual days can move a month by a fifth, and so decide between logs and levels.
        other = _choose_transform(trial, samples) if _has_unusual_days(trial, calendar) else trial
        if other is not trial:
            yield (trial := _choose_calendar(other, options, holidays, calendar))
    if search.kinds:
        yield (trial := outliers.detect(trial, search))
    if _detected(trial):
        # A large outlier can decide between logs and levels, and hide a calendar effect.
        before = trial.model
        trial = _choose_transform(trial, samples)
        yield (
            trial := _choose_calendar(trial, options, holidays, calendar) if searching else trial
        )
        if (trial.model.log, set(trial.model.terms)) != (before.log, set(before.terms)):
            yield (trial := outliers.detect(_without_detected(trial, trial.model), search))
    if searching and not trial.exact and AUTO in (*options.order, *options.seasonal_order):
        model, old = choose_orders(trial, options), trial.model.arima
        if (model.arima.order, model.arima.seasonal_order) != (old.order, old.seasonal_order):
            trial = _without_detected(trial, model)
            yield (trial := outliers.detect(trial, search) if search.kinds else trial)
    if options.constant == AUTO:
        yield _without_idle_constant(trial)


def _outlier_search(trial: Trial, options: ArimaOptions) -> outliers.Search:
    first, last = options.outlier_span.ordinals(trial.regression.sample.series)
    possible = trial.regression.count >= _LEAST_FOR_OUTLIERS and first <= last
    kinds, threshold = options.outliers if possible else (), options.outlier_threshold
    if threshold == AUTO:
        threshold = outliers.critical_value(trial, kinds, last - first + 1)
    return outliers.Search(kinds, threshold, first, last)


def _has_unusual_days(trial: Trial, calendar: Calendar) -> bool:
    """Whether the model's calendar is more than Western holidays."""
    kinds = {term.kind for term in trial.model.terms if term.calendar}
    if kinds != {"holidays"}:
        return bool(kinds)
    years = years_of(trial.regression.sample.series)
    return any(calendar.dates.within(year, "worked", "no-holidays", "regional") for year in years)


def _detected(trial: Trial) -> list[Term]:
    return [term for term in trial.model.terms if term.detected]


def _without_detected(trial: Trial, model: Model) -> Trial:
    """A new start for the outlier search, at ARMA coefficients that outliers did not distort."""
    terms = tuple(term for term in model.terms if not term.detected)
    again = hold if len(terms) < len(model.terms) else partial(maximise, tolerance=ROUGH, warm=True)
    return again(trial.regression.sample, replace(model, terms=terms))


def _choose_calendar(
    trial: Trial, options: ArimaOptions, holidays: tuple[Term, ...], calendar: Calendar
) -> Trial:
    """Settle each open calendar effect in turn by AICc."""
    if trial.model.arima.period == 1:
        return trial
    days = list(trading_days(calendar, trial.regression.sample.series).values())
    choices: list[tuple[object, list[tuple[Term, ...]]]] = [
        (options.trading_days, days),
        (options.leap_year, [(LEAP_YEAR,)]),
        (options.holidays, [holidays]),
        (options.easter, [(easter(window, calendar),) for window in (8, 1, 15)]),
    ]
    moving = [
        (AUTO, [windows(calendar, holiday, *days) for days in product(BEFORE, AFTER) if any(days)])
        for holiday in (main_holidays(calendar) if options.holiday_windows == AUTO else ())
    ]
    choices += moving
    if options.holidays == AUTO:
        # Holidays overlap with Easter and with the weekdays, so each is judged beside the others.
        choices += [*choices[:3], *moving]
    for option, groups in choices:
        if option == AUTO:
            trial = _best_of(trial, groups)
    if options.holidays == AUTO and holidays:
        curved = replace(holidays[0], kind="curvature", name="working_days^2")
        applies = holidays[0] in trial.model.terms and _has_unusual_days(trial, calendar)
        trial = _best_of(trial, [(curved,)]) if applies or curved in trial.model.terms else trial
    return trial


def _best_of(trial: Trial, groups: list[tuple[Term, ...]]) -> Trial:
    """The trial with one of the groups of terms or none, compared at its ARMA coefficients."""
    sample, model = trial.regression.sample, trial.model
    rest = tuple(term for term in model.terms if not any(term in group for group in groups))

    def score(group: tuple[Term, ...]) -> float:
        held = hold(sample, replace(model, terms=(*rest, *group)))
        sides = sum(term.kind == "window" for term in group)
        return held.aicc + (_WINDOW_MARGIN * sides if sides else _CALENDAR_MARGIN * bool(group))

    terms = (*rest, *min([(), *groups], key=score))
    if set(terms) == set(model.terms):
        return trial
    return maximise(sample, replace(model, terms=terms), ROUGH, warm=True)


def _without_idle_constant(trial: Trial) -> Trial:
    """A mean always stays; a drift has to be significant."""
    terms = trial.model.terms
    if not terms or terms[0].kind != "constant" or not trial.model.arima.lost:
        return trial
    if abs(trial.t_values()[0]) >= _DRIFT_T_VALUE:
        return trial
    return hold(trial.regression.sample, replace(trial.model, terms=terms[1:]))


def _too_short(series: TimeSeries) -> Finding:
    message = (
        "With less than two years of values, the series cannot be tested for seasonality and is "
        "modelled without it. If it has seasons, give a longer history or a fixed model."
    )
    return Finding("too-short-for-seasons", message, period=series.label(len(series) - 1))


def _outlier_findings(trial: Trial, end: int) -> list[Finding]:
    series, detected, findings = trial.regression.sample.series, _detected(trial), []
    recent = [term for term in detected if term.at > end - max(series.per_year // 4, 1)]
    if recent:
        message = (
            f"The latest values hold outliers ({', '.join(term.name for term in recent)}). Only "
            f"later {NOUN[series.frequency]}s can tell how long they last, and the forecast's "
            "standard errors do not cover that doubt. If you know, give them as interventions."
        )
        last = series.label(recent[-1].at - series.start)
        findings.append(Finding("outlier-at-end", message, period=last))
    if len(detected) >= max(outliers.most_outliers(trial), 3):
        message = (
            f"The search stopped at {len(detected)} outliers, one for every eight values, so the "
            "model describes the series badly. Shorten it, or raise outlier_threshold."
        )
        findings.append(Finding("many-outliers", message))
    return findings
