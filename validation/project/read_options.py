"""The keys of a `[[sources]]` table that settle how a file is read."""

import codecs
import zoneinfo
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, StrictInt, field_validator

from ...core.periods import Frequency, NamedBy, Year, month_number

Row = Annotated[StrictInt, Field(ge=1)]
Column = str | Row
Month = Annotated[int, PlainValidator(month_number)]


class ReadOptions(BaseModel):
    """Whatever is left unset is decided from the file, or the reader stops and names the key."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    encoding: str | None = None
    delimiter: Annotated[str, Field(pattern=r"^[\t !#-/:-@\[-`{-~]$")] | None = None
    sheet: str | Annotated[StrictInt, Field(ge=1)] | None = None
    table: Annotated[StrictInt, Field(ge=1)] | None = None
    periods_in: Literal["rows", "columns"] | None = None
    period_column: Column | None = None
    year_column: Column | None = None
    name_columns: tuple[Column, ...] = ()
    period_row: Row | None = None
    year_row: Row | None = None
    name_rows: tuple[Row, ...] = ()
    period_names: tuple[str, ...] = ()
    date_format: str | None = None
    year_starts: Month | None = None
    year_named_by: NamedBy | None = None
    timezone: str | None = None
    frequency: Frequency | None = None
    decimal: Literal[".", ","] | None = None
    dash: Literal["zero", "missing"] | None = None
    percent: Literal["points", "fraction"] | None = None
    missing: tuple[str, ...] = ()
    short_rows: bool = False
    ignore_rows: tuple[Row, ...] = ()
    ignore_columns: tuple[Column, ...] = ()

    @property
    def year(self) -> Year:
        return Year.starting(self.year_starts or 1, self.year_named_by or "start")

    @field_validator("encoding")
    @classmethod
    def _is_a_text_encoding(cls, encoding: str | None) -> str | None:
        if encoding is not None:
            try:
                "".encode(codecs.lookup(encoding).name)
            except (LookupError, ValueError):
                raise ValueError(
                    f"{encoding!r} is not an encoding; use one such as utf-8, utf-16 or cp1252"
                ) from None
        return encoding

    @field_validator("period_names")
    @classmethod
    def _make_a_year(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(names) not in (0, 4, 12) or len(set(names)) < len(names):
            raise ValueError("list the 12 months or the 4 quarters, each once and in order")
        return names

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, zone: str | None) -> str | None:
        if zone is not None:
            try:
                zoneinfo.ZoneInfo(zone)
            except (KeyError, ValueError, OSError):
                raise ValueError(
                    f"{zone!r} is no time zone; use one such as Europe/Madrid"
                ) from None
        return zone

    @field_validator("date_format")
    @classmethod
    def _names_a_year(cls, pattern: str | None) -> str | None:
        if pattern not in (None, "excel", "excel1904") and "%y" not in str(pattern).lower():
            raise ValueError(f"{pattern!r} has no year; write a pattern such as %d/%m/%Y")
        return pattern
