"""Several named series and their options, aligned and checked once."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...core.errors import InputError, suggestion
from ...core.periods import ADJECTIVE, Conversion, Frequency, Year
from ...core.series import SeriesLike, TimeSeries, as_time_series, on_one_year
from ..arguments import check_conversion

Table: TypeAlias = "pd.DataFrame | Mapping[str, SeriesLike]"
Conversions: TypeAlias = Conversion | Mapping[str, Conversion]


def as_named_series(table: Table, role: str) -> dict[str, TimeSeries]:
    """Each column or entry, without the missing values at its ends."""
    if not isinstance(table, pd.DataFrame | Mapping):
        raise InputError(
            f"Expected a DataFrame or a dict of Series for `{role}`, not {type(table).__name__}."
        )
    if isinstance(table, pd.DataFrame) and table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise InputError(f"`{role}` has two columns named {repeated!r}. Keep one of them.")
    return {
        str(name): replace(as_time_series(data, f"the entry of `{role}`").trimmed(), name=str(name))
        for name, data in table.items()
    }


def with_one_year(*tables: Mapping[str, TimeSeries]) -> list[dict[str, TimeSeries]]:
    """Every series on the fiscal year that any of them has."""
    year = on_one_year(one for table in tables for one in table.values())
    return [{name: one.in_year(year) for name, one in table.items()} for table in tables]


def on_years(
    periods: Mapping[str, TimeSeries], figures: Mapping[str, TimeSeries], year: Year | None
) -> tuple[dict[str, TimeSeries], dict[str, TimeSeries], dict[str, int]]:
    """Both on the year of the system, and by how many periods each account's own starts after it.

    Without a stated `year`, the system has the one that all the annual figures share.
    """
    annual = {name: own.year for name, own in figures.items() if own.frequency == "A"}
    if year is not None:
        annual = {name: year if own.is_calendar else own for name, own in annual.items()}
    elif len(set(annual.values())) == 1:
        year = next(iter(annual.values()))
    year = year or on_one_year(periods.values())
    frequency: Frequency = next((own.frequency for own in periods.values()), "Q")
    offsets = {name: own.offset(frequency) - year.offset(frequency) for name, own in annual.items()}
    periods, figures = (
        {n: own.in_year(year) for n, own in one.items()} for one in (periods, figures)
    )
    return periods, figures, offsets


def check_complete(series: Iterable[TimeSeries]) -> None:
    """Refuse an empty series, a gap, and a mix of frequencies."""
    first = None
    for one in series:
        first = one if first is None else first
        place = f"The series {one.name!r}" if one.name else "The series"
        if not len(one):
            raise InputError(f"{place} has no values. Give it some, or leave it out.")
        if not np.isfinite(one.values).all():
            where = one.label(int(np.isfinite(one.values).argmin()))
            raise InputError(f"{place} has no value for {where}. Fill the gap first.")
        if one.frequency != first.frequency:
            raise InputError(
                f"{place} is {ADJECTIVE[one.frequency]}, but {first.name!r} is "
                f"{ADJECTIVE[first.frequency]}. Bring them to one frequency first."
            )


def check_names(option: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"`{option}` names {name!r}, which is not among the series."
                f"{suggestion(str(name), known)}"
            )


def conversion_of(conversions: Conversions, name: str) -> Conversion:
    conversion = conversions.get(name, "sum") if isinstance(conversions, Mapping) else conversions
    check_conversion(conversion)
    return conversion


def to_frame(series: Mapping[str, TimeSeries]) -> pd.DataFrame:
    """Series of one frequency side by side, over all the periods that any of them covers."""
    if not series:
        return pd.DataFrame()
    first = min(one.start for one in series.values())
    last = max(one.end for one in series.values())
    windows = [one.window(first, last) for one in series.values()]
    values = np.column_stack([one.values for one in windows])
    return pd.DataFrame(values, index=windows[0].index(), columns=list(series))
