"""Tables as CSV."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...core.text import inert
from ..exports import BYTE_ORDER_MARK
from .tables import Table

_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)


def csv_of(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    """As RFC 4180 has it, and with no cell that a spreadsheet would run."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\r\n")
    for row in (header, *rows):
        writer.writerow(cell if _NUMBER.fullmatch(cell) else inert(cell) for cell in row)
    return text.getvalue().encode()


def table_as_csv(table: Table) -> bytes:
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
            cells = (
                "" if math.isnan(one) else f"{one:.{line.decimals}f}"
                for one in line.values.tolist()
            )
            unit = ", ".join(filter(None, [line.unit, line.prices]))
            yield [block.measure, line.row.series, line.row.label, unit, since, *cells]
