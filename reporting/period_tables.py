"""Tables that show a few periods, and carry the whole series for the reader to take out.

`templates/period_tables.js` makes such tables for the figures that every page has.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.series import Array, TimeSeries
from .blocks import Table, Whole, column, labels, noun, per_cents

Format = Callable[[Array], list[str]]
signed: Format = partial(column, digits=3, signed=True)


@dataclass(frozen=True)
class Numbers:
    header: str
    series: TimeSeries | None
    format: Format = column


@dataclass(frozen=True)
class Words:
    """One for each period of the table's span."""

    header: str
    cells: Sequence[str]


Column = Numbers | Words


def last_rows(span: TimeSeries, count: int) -> range:
    return range(max(len(span) - count, 0), len(span))


def period_table(
    title: str,
    span: TimeSeries,
    shown: Iterable[int],
    columns: Sequence[Column],
    note: str = "",
    unseen: Sequence[Column] = (),
) -> Table:
    """With the rows of `span` at the positions `shown`. `unseen` columns are only taken out."""
    rows, periods = list(shown), Words(noun(span), labels(span))
    names = Words(noun(span), [span.year.named(one) for one in periods.cells])
    texts = [(one.header, _texts(one, span, rows)) for one in (names, *columns)]
    parts = (part for one in (periods, *columns, *unseen) for part in _in_full(one, span))
    table = Table.of(title, texts, note)
    return Table(title, table.headers, table.rows, note, whole=list(parts))


def _over(series: TimeSeries | None, span: TimeSeries) -> Array:
    return series.window(span.start, span.end).values if series else np.full(len(span), np.nan)


def _texts(one: Column, span: TimeSeries, rows: list[int]) -> list[str]:
    if isinstance(one, Words):
        return [one.cells[row] for row in rows]
    return one.format(_over(one.series, span)[rows])


def _in_full(one: Column, span: TimeSeries) -> Whole:
    if isinstance(one, Words):
        return [(one.header, list(one.cells))]
    name = f"{one.header} (%)" if one.format is per_cents else one.header
    values = _over(one.series, span)
    return [] if np.isnan(values).all() else [(name, span.with_values(values))]
