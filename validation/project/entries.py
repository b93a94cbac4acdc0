"""The tables of the project file, as pydantic models."""

import re
from datetime import date
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictBool,
    ValidationInfo,
)

from ...core.periods import Conversion, Frequency, NamedBy, label
from ...core.periods import Year as AccountingYear
from ...methods.arguments import check_choice
from ...methods.arima import Calendar, read_limits
from ...methods.disaggregation import is_pooled
from ...methods.formulas import parse
from ...methods.systems.rule import Rule, read_rule
from ...methods.trend import trend_method
from ..publication.words import locale_of
from .forms import FORMS
from .read_options import Month, ReadOptions


def _year(given: Any, info: ValidationInfo) -> int:
    text = str(given).strip()
    if (
        re.fullmatch(r"[12]\d{3}[-/](\d\d){1,2}", text, re.ASCII)
        and not _accounting(info).is_calendar
    ):
        text = _period(text, info, "A")
    if not (text.isascii() and text.isdigit() and 1000 <= int(text) <= 2999):
        raise ValueError(f'{given!r} is not a year. Write one such as "2020"')
    return int(text)


def _period(given: Any, info: ValidationInfo, finest: Frequency = "M") -> str:
    if isinstance(given, date):
        raise ValueError(f'{given} is a day. Write a period such as "2019", "2019Q3" or "2019-07"')
    return label(*_accounting(info).parse(given, finest))


def _accounting(info: ValidationInfo) -> AccountingYear:
    """The project's year is the context in which its tables are read."""
    return info.context if isinstance(info.context, AccountingYear) else AccountingYear()


def _names(given: Any) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise ValueError(f"{given!r} is not a name or a list of names. Put each in quotes")
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"{twice!r} is named twice. Remove one")
    return tuple(names)


def _selector(given: Any) -> str | dict[str, str]:
    if isinstance(given, dict):
        return {key: str(value) for key, value in given.items()}
    if not isinstance(given, str):
        raise ValueError(f'{given!r} is not a name or keys. Write "gdp", or {{geo = "ES"}}')
    return given


def _weights(given: Any) -> Any:
    return dict.fromkeys(_names(given), 1.0) if isinstance(given, list) else given


def _check_form(name: str) -> None:
    # The form with the nearest spelling would be the opposite one.
    if name.casefold().startswith("seasonal"):
        raise ValueError(f"{name!r} is not a form. Did you mean 'adjusted'?")
    check_choice(name, FORMS, "a form")


def _forms(given: Any) -> tuple[str, ...]:
    for name in _not_empty(_names(given)):
        _check_form(name)
    return _names(given)


def _published(given: Any) -> dict[str, str | dict[str, str]]:
    """By form. One series, by its name or its keys, is for the headline form, whose key is ""."""
    if not isinstance(given, dict) or not any(
        get_close_matches(key, FORMS, 1, 0.8) for key in given
    ):
        return {"": _selector(given)} if given != {} else {}
    for name in given:
        _check_form(name)
    return {name: _selector(one) for name, one in given.items()}


def _codes(given: Any) -> dict[str, str]:
    if not isinstance(given, dict):
        raise ValueError(f'{given!r} is not a table of codes. Write one such as {{STO = "B1GQ"}}')
    for key, value in given.items():
        if isinstance(value, bool) or not isinstance(value, str | int | date):
            raise ValueError(f"{key} is {value!r}. Put it in quotes")
    return {
        key: one.isoformat() if isinstance(one, date) else str(one) for key, one in given.items()
    }


def _language(given: Any) -> str:
    locale_of(given)
    return str(given)


def _trend(given: Any) -> str:
    trend_method(given)
    return str(given)


def _periods(given: Any, info: ValidationInfo, finest: Frequency = "M") -> tuple[str, ...]:
    listed = given if isinstance(given, list | tuple) else [given]
    return tuple(sorted({_period(period, info, finest) for period in listed}))


def _span(given: Any) -> dict[str, str | int]:
    return read_limits(given).stated


def _formula(given: Any) -> str:
    if not isinstance(given, str):
        raise ValueError(f"{given!r} is not a formula. Put it in quotes")
    return parse(given).text


def _not_empty(given: Any) -> Any:
    if not given:
        raise ValueError("it is empty. Give at least one")
    return given


def _reason(given: str) -> str:
    if not given.strip():
        raise ValueError("it is empty. Say why, for whoever audits the figures")
    return given


Reason = Annotated[str, AfterValidator(_reason)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Year = Annotated[int, PlainValidator(_year)]
Period = Annotated[str, PlainValidator(_period)]
Periods = Annotated[tuple[str, ...], PlainValidator(_periods)]
Years = Annotated[tuple[str, ...], PlainValidator(lambda given, info: _periods(given, info, "A"))]
FormulaText = Annotated[str, PlainValidator(_formula)]
Names = Annotated[tuple[str, ...], PlainValidator(_names)]
Selector = Annotated[str | dict[str, str], PlainValidator(_selector)]
Published = Annotated[dict[str, str | dict[str, str]], PlainValidator(_published)]
Weights = Annotated[dict[str, Number], BeforeValidator(_weights), AfterValidator(_not_empty)]
Codes = Annotated[dict[str, str], PlainValidator(_codes)]
Significance = Annotated[Number, Field(gt=0, lt=1)]
OnIncompatible = Literal["warn", "fail"]
Refresh = Literal["complete", "parameters", "fixed"]


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class OpenEntry(BaseModel):
    """A table whose further keys are the options of a method, which checks them itself."""

    model_config = ConfigDict(frozen=True, extra="allow")

    series: Selector | None = None
    label: str | None = None
    unit: str | None = None

    @property
    def options(self) -> dict[str, Any]:
        return dict(sorted((self.model_extra or {}).items()))


class Settings(Entry):
    name: str | None = None
    frequency: Literal["Q", "M"] = "Q"
    year_starts: Month = 1
    year_named_by: NamedBy | None = None
    through: Year | None = None
    store: str | None = None
    include: Names = ()
    on_incompatible: OnIncompatible = "warn"
    significance: Significance = 0.05
    refresh: Refresh = "complete"
    revise_from: Year | None = None
    revise_last: Annotated[int, Field(strict=True, ge=0, le=200)] | None = None
    frozen: Literal["levels", "growth"] = "levels"
    reconciliation: Literal["denton", "raking"] = "denton"
    rounding_tolerance: Annotated[Number, Field(ge=0)] = 1e-3
    rounding_allowance: Annotated[Number, Field(ge=0)] = 0.0
    forms: Annotated[tuple[str, ...], PlainValidator(_forms)] = ()
    adjusted_totals: Literal["published", "calendar-adjusted"] = "published"
    on_withdrawn: Literal["warn", "fail"] | None = None
    language: Annotated[str, PlainValidator(_language)] | None = None

    def year(self, starts: int | None = None) -> AccountingYear:
        """The project's, or that of an account which `starts` in another month."""
        return AccountingYear.starting(starts or self.year_starts, self.year_named_by or "start")


class CalendarEntry(Entry):
    country: str | None = None
    subdivision: str | None = None
    add: tuple[str | date, ...] = ()
    remove: tuple[str | date, ...] = ()
    easter: Literal["western", "orthodox"] | None = None
    holiday_windows: Literal["auto", False] = False

    def calendar(self) -> Calendar | None:
        """A table with no country or days, as `init` may leave it, gives none."""
        given = self.country, self.subdivision, self.add, self.remove, self.easter
        return Calendar(**dict(self)) if any(given) else None


class SourceEntry(ReadOptions):
    """`address` is the value of the key that says where the data are."""

    address: str = Field(exclude=True)


class ListEntry(Entry):
    path: str
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None


class OverrideListEntry(ListEntry):
    decimal: Literal[".", ","] | None = None


class SeriesEntry(Entry):
    """A series by definition: it is given one of the first three keys."""

    formula: FormulaText | None = None
    splice: Names = ()
    series: Selector | None = None
    conversion: Conversion | None = None
    by: Literal["ratio", "difference"] = "ratio"
    at: Periods = ()
    factor: Number | dict[str, Number] | None = None
    label: str | None = None
    unit: str | None = None

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(parse(self.formula).names) if self.formula else self.splice


class OverrideEntry(Entry):
    """It is given one of `value`, `add` and `growth`."""

    series: str
    period: Period
    value: Number | None = None
    add: Number | None = None
    growth: Number | None = None
    reason: Reason
    by: str | None = None
    form: str | None = None
    scenario: str | None = None

    @property
    def stated(self) -> dict[str, float]:
        figures = {"value": self.value, "add": self.add, "growth": self.growth}
        return {kind: figure for kind, figure in figures.items() if figure is not None}

    def __str__(self) -> str:
        figure = ", ".join(f"{kind} = {figure:.15g}" for kind, figure in self.stated.items())
        where = "".join(f", {one}" for one in (self.form, self.scenario) if one)
        return f"{self.series} {self.period}{where} ({figure}: {self.reason})"


class IndicatorEntry(OpenEntry):
    model: Literal["arima", "gtf", "dhr"] = "arima"
    trend: Annotated[str, PlainValidator(_trend)] | None = None
    conversion: Conversion | None = None
    regressors: Names = ()
    refresh: Refresh | None = None
    calendar_regressors: Names = ()
    adjusted: Selector | None = None
    breaks: Periods = ()
    span: Annotated[dict[str, str | int], PlainValidator(_span)] | None = None

    @property
    def trend_method(self) -> str:
        return self.trend or ("seats" if self.model == "arima" else self.model)


class AccountEntry(OpenEntry):
    indicators: Names = ()
    signal: Literal["trend", "damped", "adjusted", "raw"] | None = None
    method: str = "denton-cholette"
    conversion: Conversion = "sum"
    annual_extension: Literal["link", "method", "arima", "none"] = "link"
    start: Year | None = None
    year_starts: Month | None = None
    provisional: dict[Period, Annotated[Number, Field(gt=0, le=100)]] = Field(default_factory=dict)
    revise_from: Year | None = None
    fixed: StrictBool = False
    reliability: Annotated[Number, Field(gt=0)] | None = None
    derived: StrictBool = False
    chained: StrictBool = False
    observed: StrictBool = False
    non_negative: StrictBool = False
    lower: Number | None = None
    upper: Number | None = None
    breaks: Years = ()
    formula: FormulaText | None = None
    sdmx: Codes | None = None
    volume: Selector | None = None
    previous_year_prices: Selector | None = None
    volume_indicators: Names = ()
    price_indicators: Names = ()
    published: Published = Field(default_factory=dict)
    published_volume: Published = Field(default_factory=dict)
    part_of: str | None = None
    breakdown: str | None = None
    weight: Number = 1.0

    @property
    def options(self) -> dict[str, Any]:
        """Every method takes `non_negative` too."""
        return super().options | ({"non_negative": True} if self.non_negative else {})

    @property
    def accounts(self) -> tuple[str, ...]:
        """Those that its formula reads."""
        return tuple(parse(self.formula).names) if self.formula else ()

    @property
    def is_pooled(self) -> bool:
        """Whether it is an average of one estimate for each of several indicators."""
        return is_pooled(self.model_extra or {}, len(self.indicators))


class RestrictionEntry(Entry):
    series: Annotated[Names, AfterValidator(_not_empty)]
    kind: str
    period: Period
    value: Number | None = None
    sd: Number = 0.0
    through: Period | None = None
    base: Period | None = None
    name: str | None = None
    correlations: dict[str, Number] = Field(default_factory=dict)
    forecast_correlation: Number = 0.0
    origin: Period | None = None


class ScenarioEntry(Entry):
    description: str | None = None
    on_incompatible: OnIncompatible | None = None
    significance: Significance | None = None
    restrictions: tuple[RestrictionEntry, ...] = ()
    accounts: dict[str, dict[str, Any]] = Field(default_factory=dict)
    indicators: dict[str, dict[str, Any]] = Field(default_factory=dict)


class AcceptedEntry(Entry):
    """A warning that someone has looked into. One on a file or the whole project has no series."""

    code: str
    series: str | None = None
    period: Period | None = None
    reason: Reason
    by: str | None = None


class IdentityEntry(Entry):
    total: str
    components: Weights
    breakdown: str | None = None


class ConstraintEntry(Entry):
    """It is given one of `rule` and `steady`."""

    rule: str | None = None
    steady: str | None = None
    sd: Annotated[Number, Field(ge=0)] = 0.0
    first: Period | None = None
    last: Period | None = None
    reason: str | None = None

    def read(self) -> Rule:
        return read_rule(dict(self))


class PricesEntry(Entry):
    volumes: Literal["annual-overlap", "fixed-base"] = "annual-overlap"
    reference_year: Year | None = None

    @property
    def is_chained(self) -> bool:
        return self.volumes == "annual-overlap"


class VolumeEntry(Entry):
    """A volume series made from accounts: it is given one of the first three keys."""

    previous_year_prices: str | None = None
    chained: str | None = None
    components: Weights | None = None
    current: Selector
    reference_year: Year | None = None
    label: str | None = None
    unit: str | None = None
    sdmx: Codes | None = None

    @property
    def accounts(self) -> tuple[str, ...]:
        current = [self.current] if isinstance(self.current, str) else self.current.values()
        named = [self.previous_year_prices, self.chained, *(self.components or ()), *current]
        return tuple(dict.fromkeys(name for name in named if name is not None))


class ContributionsEntry(Entry):
    components: Weights
    current: dict[str, str] | None = None
    over: Literal["period", "year"] = "period"

    @property
    def accounts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.components, *(self.current or {}).values()]))
