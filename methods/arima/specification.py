"""From checked options to the parts of a model of one series."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.periods import ADJECTIVE, EPOCH, NOUN, label
from ...core.series import TimeSeries, as_time_series
from .holiday_windows import holiday_name
from .likelihood import place
from .model import FACTORS, Arima, Order
from .national_calendar import NO_COUNTRY, Calendar
from .options import AUTO, PROPORTIONAL, ArimaOptions, Intervention
from .terms import (
    CONSTANT,
    LEAP_YEAR,
    PROPORTIONAL_LEAP_YEAR,
    Term,
    easter,
    fixed_seasons,
    intervention,
    ramp,
    seasonal_break,
    trading_days,
    windows,
)


def build_arima(options: ArimaOptions, order: Order, seasonal_order: Order, period: int) -> Arima:
    """The model of the given orders, except where the options pin lags, differences or values."""
    proposed = (order[0], order[2], seasonal_order[0], seasonal_order[2])
    degrees, coefficients, free = [], [], []
    for name, count in zip(FACTORS, proposed, strict=True):
        pinned = options.lags(name)
        lags = tuple(range(1, count + 1)) if pinned == AUTO else pinned
        values = dict(zip(lags, options.fixed.get(name) or [None] * len(lags), strict=True))
        degrees.append(max(lags, default=0))
        dense = [values.get(lag + 1, 0.0) for lag in range(degrees[-1])]
        coefficients += [value or 0.0 for value in dense]
        free += [value is None for value in dense]
    d, seasonal_d = options.order[1], options.seasonal_order[1]
    return Arima(
        (degrees[0], order[1] if d == AUTO else d, degrees[1]),
        (degrees[2], seasonal_order[1] if seasonal_d == AUTO else seasonal_d, degrees[3]),
        period,
        tuple(coefficients),
        tuple(free),
    )


def check_frequency(options: ArimaOptions, series: TimeSeries) -> None:
    """Refuse what cannot apply at the series' frequency."""
    problems = [
        f"{place(series)} is {ADJECTIVE[series.frequency]}, so its intervention in "
        f"{label(entry.at, entry.frequency)} must name a {NOUN[series.frequency]}."
        for entry in options.interventions
        if entry.frequency != series.frequency
    ]
    seasonal = [options.seasonal, *options.seasonal_order, options.fixed_seasonal]
    seasonal += ("seasonal" in options.outliers, *map(_is_seasonal, options.interventions))
    if series.frequency != "M" and counts_stocks(options):
        problems.append(
            f"{place(series)} is {ADJECTIVE[series.frequency]}, and trading days for a stock need "
            "months. Set trading_days to false."
        )
    if series.frequency == "A" and any(entry and entry != AUTO for entry in seasonal):
        problems.append(f"{place(series)} is annual, so it has no seasons. Drop the seasonal part.")
    if problems:
        raise InputError(*problems)


def _is_seasonal(entry: Intervention) -> bool:
    return entry.kind in ("seasonal", "seasonal_break")


def counts_stocks(options: ArimaOptions) -> bool:
    return isinstance(options.trading_days, tuple) and options.trading_days[0].kind == "stock_day"


def pinned_terms(options: ArimaOptions, calendar: Calendar, series: TimeSeries) -> tuple[Term, ...]:
    terms = [CONSTANT] if options.constant is True else []
    if options.fixed_seasonal:
        terms += fixed_seasons(series.frequency)
    if isinstance(options.trading_days, tuple):
        terms += options.trading_days
    else:
        terms += trading_days(calendar, series).get(options.trading_days or "", ())
    if options.leap_year is True:
        terms.append(LEAP_YEAR)
    elif options.leap_year == PROPORTIONAL:
        terms.append(PROPORTIONAL_LEAP_YEAR[False])
    if options.easter and options.easter != AUTO:
        terms.append(easter(options.easter, calendar))
    terms += window_terms(options, calendar)
    for entry in options.interventions:
        terms += _intervention_terms(entry)
    return tuple(terms)


def _intervention_terms(entry: Intervention) -> tuple[Term, ...]:
    kind, at, frequency, size, rate, through = entry
    if kind == "seasonal_break":
        return seasonal_break(at, frequency)
    if through is not None:
        return (ramp(at, through, frequency, size),)
    return (intervention(kind, at, frequency, rate=rate, size=size),)


def window_terms(options: ArimaOptions, calendar: Calendar) -> list[Term]:
    """Those that the options list. It refuses what the calendar cannot date."""
    if options.holiday_windows == AUTO and not calendar.country:
        raise InputError('holiday_windows is "auto", but no country is given. Give one, or a list.')
    listed = options.holiday_windows if isinstance(options.holiday_windows, tuple) else ()
    terms = [
        term
        for holiday, before, after in listed
        for term in windows(calendar, holiday_name(calendar, holiday), before, after)
    ]
    if twice := [term.name for term in terms if terms.count(term) > 1]:
        raise InputError(f"holiday_windows gives {twice[0]} twice. Keep it once.")
    return terms


@dataclass(frozen=True)
class Regressors:
    """What a model may take beside its options. The effect of the last two is a calendar effect."""

    ordinary: Any = None
    calendar: Calendar | None = None
    of_calendar: Any = None

    @property
    def national(self) -> Calendar:
        return self.calendar if isinstance(self.calendar, Calendar) else NO_COUNTRY

    def terms(self, series: TimeSeries) -> tuple[Term, ...]:
        own = [_centred(term, series) for term in _user_terms(self.of_calendar, series)]
        terms = [*_user_terms(self.ordinary, series), *own]
        if not isinstance(self.calendar, Calendar | None):
            raise InputError(f'The calendar is {self.calendar!r}. Give Calendar(country="DE").')
        if (self.national.country or self.national.add) and series.per_year > 1:
            since = series.start // series.per_year + EPOCH
            terms.append(Term("holidays", "holidays", parameter=since, calendar=self.calendar))
        if len({term.name for term in terms}) < len(terms):
            raise InputError("Two regressors have the same name. Rename one of them.")
        return tuple(terms)


def _centred(term: Term, series: TimeSeries) -> Term:
    """Less each season's mean, which is seasonal, and whose level is the trend's."""
    values = np.array(term.values)
    seasons = np.arange(len(values)) % series.per_year
    values -= (np.bincount(seasons, values) / np.bincount(seasons))[seasons]
    return replace(term, kind="user_calendar", values=tuple(values.tolist()))


def _user_terms(regressors: Any, series: TimeSeries) -> tuple[Term, ...]:
    """A term for each column of a DataFrame, each entry of a mapping, or a single Series."""
    if regressors is None:
        return ()
    if isinstance(regressors, pd.DataFrame | Mapping):
        named = list(regressors.items())
    else:
        named = [(getattr(regressors, "name", None) or "regressor", regressors)]
    terms = []
    for name, data in named:
        column = as_time_series(data, "the regressor").trimmed()
        if column.frequency != series.frequency:
            raise InputError(
                f"The regressor {name!r} is {ADJECTIVE[column.frequency]}, and the series is "
                f"{ADJECTIVE[series.frequency]}. Give both the same frequency."
            )
        absent = np.flatnonzero(~np.isfinite(column.values))
        if len(absent):
            raise InputError(
                f"The regressor {name!r} has no value for {column.label(absent[0])}. Fill it in."
            )
        terms.append(Term("user", str(name), column.start, values=tuple(column.values.tolist())))
    return tuple(terms)
