"""The tables of the project file that say what is published: `[tables.NAME]` and `[sdmx]`."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, StrictBool

from ...methods.arguments import check_choice
from .entries import Codes, Entry, Names, Period, Year

MEASURES = (
    "level",
    "growth",
    "annual_growth",
    "annualised_growth",
    "year_to_date_growth",
    "index",
    "share",
    "contribution",
    "annual_contribution",
    "revision",
    "growth_revision",
)
Decimals = Annotated[int, Field(strict=True, ge=0, le=12)]
Rounding = Literal["independent", "additive"]
Status = Literal["benchmarked", "extrapolated", "forecast", "overridden", "break"]
Identifier = Annotated[str, Field(pattern=r"^[A-Za-z0-9_@$-]+$")]
_REFERENCE = re.compile(r"([A-Za-z][\w.-]*):([\w@$-]+)\((\d+(?:\.\d+)*)\)", re.ASCII)


class RowEntry(Entry):
    """With no `indent`, it stands under the row of its total."""

    series: str
    label: str | None = None
    unit: str | None = None
    indent: Annotated[int, Field(strict=True, ge=0, le=8)] | None = None


def _rows(given: Any) -> Any:
    listed = [given] if isinstance(given, str) else given
    if not isinstance(listed, list):
        return given
    if not listed:
        raise ValueError("it is empty. Name an account, or leave it out to have them all")
    return [{"series": one} if isinstance(one, str) else one for one in listed]


def _measures(given: Any) -> tuple[str, ...]:
    listed = [given] if isinstance(given, str) else given
    if not isinstance(listed, list) or not listed:
        raise ValueError(f'{given!r} is no list of measures. Write one such as ["level", "growth"]')
    for name in listed:
        check_choice(name, MEASURES, "a measure")
    return tuple(dict.fromkeys(listed))


def embargo_of(given: Any) -> str:
    """A moment as XML Schema writes it. A day alone means its start."""
    try:
        moment = datetime.fromisoformat(given.isoformat() if isinstance(given, date) else given)
    except (TypeError, ValueError):
        raise ValueError(
            f"{given!r} is not a time. Write it as 2024-04-30T09:00:00+02:00"
        ) from None
    return moment.isoformat(timespec="seconds").replace("+00:00", "Z")


def reference_of(given: Any) -> tuple[str, str, str]:
    match = _REFERENCE.fullmatch(given) if isinstance(given, str) else None
    if match is None:
        raise ValueError(f'{given!r} is not AGENCY:ID(VERSION), as in "ESTAT:NA_MAIN(1.0)"')
    return match[1], match[2], match[3]


Reference = Annotated[tuple[str, str, str], PlainValidator(reference_of)]


class TableEntry(Entry):
    """By default it has every account, and all the measures that apply."""

    rows: Annotated[tuple[RowEntry, ...], BeforeValidator(_rows)] = ()
    total: str | None = None
    breakdown: str | None = None
    family: str | None = None
    down: str | None = None
    across: str | None = None
    each: str | None = None
    members: Codes = Field(default_factory=dict)
    prices: Literal["value", "volume", "price", "pyp"] = "value"
    measures: Annotated[tuple[str, ...], PlainValidator(_measures)] = ()
    title: str | None = None
    unit: str | None = None
    note: str | None = None
    form: str | None = None
    scenario: str = "baseline"
    first: Period | None = None
    last: Period | None = None
    decimals: Decimals | None = None
    growth_decimals: Decimals | None = None
    rounding: Rounding = "independent"
    index_year: Year | None = None
    years: StrictBool = True
    revisions: StrictBool = True


class SdmxEntry(Entry):
    structure: Annotated[str, Field(min_length=1)]
    version: Literal["2.0", "2.1"] = "2.1"
    dataset: Identifier | None = None
    codes: Codes = Field(default_factory=dict)
    id: Reference | None = None
    flow: Reference | None = None
    sender: Identifier | None = None
    receiver: Identifier | None = None
    forms: Names = ()
    prices: Annotated[
        tuple[Literal["value", "volume", "pyp"], ...], Field(min_length=1, strict=False)
    ] = ("value",)
    first: Period | None = None
    last: Period | None = None
    decimals: Decimals | None = None
    rounding: Rounding = "independent"
    embargo: Annotated[str, PlainValidator(embargo_of)] | None = None
    adjustment: Codes = Field(default_factory=dict)
    status: dict[Status, str] = Field(default_factory=dict)
