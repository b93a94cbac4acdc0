"""The options in a project file: which method each belongs to, and whether it can take them."""

from collections.abc import Iterable, Iterator
from functools import singledispatch
from typing import Any

from pydantic import BaseModel, ValidationError

from ...core.codes import CODES, ERRORS
from ...core.errors import problems_of, suggestion
from ...methods import arima, disaggregation, trend
from ...methods.forecasting import Restriction
from ...methods.options import Options
from .entries import (
    AcceptedEntry,
    AccountEntry,
    CalendarEntry,
    ConstraintEntry,
    IndicatorEntry,
    OverrideEntry,
    RestrictionEntry,
    ScenarioEntry,
    SeriesEntry,
    Settings,
    VolumeEntry,
)
from .publication import TableEntry


def _model_options(entry: IndicatorEntry) -> type[Options]:
    return arima.ArimaOptions if entry.model == "arima" else trend.METHODS[entry.model].options


def model_options(entry: IndicatorEntry) -> dict[str, Any]:
    names = _model_options(entry).names()
    return {key: value for key, value in entry.options.items() if key in names}


def trend_options(entry: IndicatorEntry) -> dict[str, Any]:
    """The transform is the model's to choose, and the trend follows it."""
    names = trend.METHODS[entry.trend_method].options.names()
    return {key: value for key, value in entry.options.items() if key in names and key != "log"}


def varied_indicator(own: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """A scenario's keys over an indicator's own. Another model or trend drops the old options."""
    try:
        kinds = {key: one for key, one in {**own, **given}.items() if key in ("model", "trend")}
        entry = IndicatorEntry.model_validate(kinds)
    except ValidationError:
        return {**own, **given}
    taken = {*_model_options(entry).names(), *trend.METHODS[entry.trend_method].options.names()}
    taken.update(IndicatorEntry.model_fields)
    return {key: value for key, value in own.items() if key in taken} | given


def restriction_of(entry: RestrictionEntry) -> Restriction:
    own = ("series", "origin")
    return Restriction(**{key: value for key, value in vars(entry).items() if key not in own})


def misplaced(key: str, known: Iterable[str]) -> str:
    return " Put it under [project]." if key in Settings.model_fields else suggestion(key, known)


@singledispatch
def problems(entry: BaseModel) -> Iterator[str]:
    """What is wrong with an entry whose keys have the right types."""
    yield from ()


@problems.register
def _account(entry: AccountEntry) -> Iterator[str]:
    every = disaggregation.option_names()
    for key in entry.options:
        if key not in every:
            hint = misplaced(key, [*AccountEntry.model_fields, *every])
            yield f"{key!r} is not a known key.{hint}"
    if entry.formula:
        for key in ("series", "indicators", "derived", "observed", "breaks", "volume", "part_of"):
            if getattr(entry, key):
                yield f"an account with a formula is computed from others. Remove `{key}`."
        if entry.lower is not None or entry.upper is not None:
            yield "an account with a formula cannot move. Give `lower` and `upper` to its parts."
        if entry.published or entry.published_volume:
            yield "an account with a formula follows its parts. Give them the published series."
        return
    if entry.lower is not None and entry.upper is not None and entry.lower >= entry.upper:
        yield "`lower` must be less than `upper`. Correct one of them."
    if entry.breaks and (entry.derived or entry.observed):
        remedy = "Give them to its parts" if entry.derived else "Its own periods hold any step"
        yield f"only an account that is spread over its periods takes breaks. {remedy}."
    if years := [one for one in entry.breaks if not one.isdigit()]:
        yield f"breaks: {years[0]} is not a year. An account steps at the start of one."
    if entry.observed and (entry.derived or entry.indicators):
        other = "derived" if entry.derived else "indicators"
        yield f"an observed account is taken as it is, so it cannot have {other}. Remove one."
    if not entry.derived and not entry.observed:
        known = {key: value for key, value in entry.options.items() if key in every}
        lists = entry.indicators, entry.volume_indicators, entry.price_indicators
        for count in {len(names) for names in lists if names} or {0}:
            yield from disaggregation.check_options(entry.method, known, count)
    if entry.provisional and entry.options.get("benchmark_alterability"):
        yield "provisional and benchmark_alterability both say which figures may move. Keep one."
    if entry.year_starts and entry.options.get("benchmark_offset"):
        yield "year_starts and benchmark_offset both say when its year starts. Keep one."
    if entry.volume and entry.previous_year_prices:
        yield "volume and previous_year_prices both give its volume. Keep one."
    has_figures = not entry.observed and (entry.volume or entry.previous_year_prices)
    if (entry.volume_indicators or entry.price_indicators) and not (has_figures or entry.derived):
        yield "only an account with annual figures in `volume` follows volumes or prices."
    if not entry.weight or (not entry.part_of and (entry.breakdown or entry.weight != 1)):
        yield "`breakdown` and a `weight` other than 0 need `part_of`. Correct or remove them."


@problems.register
def _table(entry: TableEntry) -> Iterator[str]:
    if entry.total and entry.rows:
        yield "total and rows both say which rows it has. Keep one."
    if entry.family and (entry.total or entry.rows):
        yield "family says which rows it has. Remove `total` and `rows`."
    if not entry.family and (entry.down or entry.across or entry.each or entry.members):
        yield "`down`, `across`, `each` and `members` need a `family`. Name it, or remove them."
    if not entry.total and (entry.breakdown or (entry.prices != "value" and not entry.family)):
        yield "`breakdown` and `prices` need a `total`. Name it, or remove them."


@problems.register
def _indicator(entry: IndicatorEntry) -> Iterator[str]:
    for_model, for_trend = model_options(entry), trend_options(entry)
    every = {key for method in trend.METHODS.values() for key in method.options.names()}
    every.update(arima.ArimaOptions.names())
    for key in entry.options:
        if key not in every:
            hint = misplaced(key, [*IndicatorEntry.model_fields, *every])
            yield f"{key!r} is not a known key.{hint}"
        elif key not in for_model and key not in for_trend:
            yield (
                f"neither the model {entry.model!r} nor the trend {entry.trend_method!r} takes "
                f"{key!r}. Remove it, or choose one that does."
            )
    yield from problems_of(_model_options(entry).read, for_model, entry.model)
    if entry.model != "arima" and (entry.regressors or entry.calendar_regressors):
        yield f"the model {entry.model!r} takes no regressors. Remove them, or use 'arima'."
    method = entry.trend_method
    yield from problems_of(trend.METHODS[method].options.read, for_trend, method)


@problems.register
def _settings(entry: Settings) -> Iterator[str]:
    if entry.revise_from and entry.revise_last is not None:
        yield "revise_from and revise_last both say which years may move. Keep one."
    yield from problems_of(entry.year().offset, entry.frequency)
    if entry.adjusted_totals != "published" and not entry.forms:
        yield 'adjusted_totals needs forms. Add forms = ["adjusted", "unadjusted"], or remove it.'


@problems.register
def _series(entry: SeriesEntry) -> Iterator[str]:
    given = entry.model_fields_set
    if len(given & {"formula", "splice", "series"}) != 1:
        yield "give exactly one of formula, splice and series."
    elif "splice" in given and len(entry.splice) < 2:
        yield "a splice joins two or more series. List them, oldest first."
    elif "splice" not in given and (keys := sorted(given & {"by", "at", "factor"})):
        yield f"`{keys[0]}` is for a splice. Remove it."
    elif entry.conversion and entry.series is None:
        yield "`conversion` is for a daily or weekly `series`. Remove it."
    elif isinstance(entry.factor, float) and len(entry.splice) > 2:
        example = f"{{{entry.splice[0]} = {entry.factor}}}"
        yield f"say which base the factor is for, as in factor = {example}."
    elif isinstance(entry.factor, dict) and (odd := entry.factor.keys() - {*entry.splice[:-1]}):
        yield f"factor names {min(odd)!r}, which is none of the older bases."
    factors = entry.factor.values() if isinstance(entry.factor, dict) else [entry.factor]
    if entry.by == "ratio" and any(one is not None and one <= 0 for one in factors):
        yield "a factor that multiplies must be positive. Correct it."


@problems.register
def _override(entry: OverrideEntry) -> Iterator[str]:
    if len(entry.stated) != 1:
        yield "give exactly one of value, add and growth."


@problems.register
def _constraint(entry: ConstraintEntry) -> Iterator[str]:
    yield from problems_of(entry.read)


@problems.register
def _accepted(entry: AcceptedEntry) -> Iterator[str]:
    if entry.code in ERRORS:
        yield f"{entry.code} is an error, and only a warning can be accepted. Correct its cause."
    elif entry.code not in CODES:
        yield f"no warning has the code {entry.code!r}.{suggestion(entry.code, CODES - ERRORS)}"


@problems.register
def _calendar(entry: CalendarEntry) -> Iterator[str]:
    yield from problems_of(entry.calendar)


@problems.register
def _scenario(entry: ScenarioEntry) -> Iterator[str]:
    for number, restriction in enumerate(entry.restrictions, start=1):
        yield from (
            f"restriction {number}: {one}" for one in problems_of(restriction_of, restriction)
        )


@problems.register
def _volume(entry: VolumeEntry) -> Iterator[str]:
    given = [entry.previous_year_prices, entry.chained, entry.components]
    if sum(one is not None for one in given) != 1:
        yield "give exactly one of previous_year_prices, chained and components."
    elif entry.components is None and not isinstance(entry.current, str):
        yield "current must name the one account at current prices."
    elif entry.components is not None and (
        isinstance(entry.current, str) or entry.current.keys() != entry.components.keys()
    ):
        yield 'current must name an account for each component, as in {goods = "goods_cp"}.'
