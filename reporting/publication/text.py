"""Tables as CSV."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

import numpy as np

from ...core.text import inert
from ..exports import BYTE_ORDER_MARK
from .tables import Line, Table

_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)


def csv_of(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    """As RFC 4180 has it, and with no cell that a spreadsheet would run."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\r\n")
    for row in (header, *rows):
        writer.writerow(cell if _NUMBER.fullmatch(cell) else inert(cell) for cell in row)
    return text.getvalue().encode()


def table_as_csv(table: Table) -> bytes:
    if table.down:
        header = ["measure", "period", table.down.name, "label", "unit", "forecast", *table.columns]
        return BYTE_ORDER_MARK + csv_of(header, _two_way_rows(table))
    header = ["measure", "series", "label", "unit", "forecast_from", *table.columns]
    return BYTE_ORDER_MARK + csv_of(header, _rows(table))


def _rows(table: Table) -> Iterator[list[str]]:
    for block in table.blocks:
        for line in block.lines:
            shown, marked = (one[table.years :] for one in (~np.isnan(line.values), line.forecasts))
            first = int(np.flatnonzero(shown & ~marked).max(initial=-1)) + 1
            since = (
                table.columns[table.years + first + int(marked[first:].argmax())]
                if marked[first:].any()
                else ""
            )
            yield [block.measure, *_about(line), since, *_cells(line)]


def _two_way_rows(table: Table) -> Iterator[list[str]]:
    for block in table.blocks:
        for line in block.lines:
            forecasts = "; ".join(compress(table.columns, line.forecasts))
            yield [block.measure, str(block.period), *_about(line), forecasts, *_cells(line)]


def _about(line: Line) -> list[str]:
    return [line.row.series, line.row.label, ", ".join(filter(None, [line.unit, line.prices]))]


def _cells(line: Line) -> list[str]:
    return ["" if math.isnan(one) else f"{one:.{line.decimals}f}" for one in line.values.tolist()]
