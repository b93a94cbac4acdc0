"""Look-up of one series' rows in a long table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..core.periods import PER_YEAR
from ..core.series import Array, TimeSeries
from .parquet import labelled, months_of, text_codes

Key = tuple[str, ...]


class KeyedTable:
    """A table in which the rows of each key stand together, in order of period.

    The key is made of the columns `by`: by default scenario and series, as far as it has them.
    """

    def __init__(self, table: pa.Table, by: tuple[str, ...] = ("scenario", "series")) -> None:
        self.table = table
        columns = [text_codes(table[name]) for name in by if name in table.column_names]
        starts = np.zeros(table.num_rows, dtype=bool)
        starts[:1] = True
        for codes, _ in columns:
            starts[1:] |= codes[1:] != codes[:-1]
        first = np.flatnonzero(starts)
        names = [[texts[code] for code in codes[first].tolist()] for codes, texts in columns]
        edges = [*first.tolist(), table.num_rows]
        self._rows = dict(zip(zip(*names, strict=True), map(slice, edges, edges[1:]), strict=True))
        self._numbers: dict[str, Array] = {}
        self._codes: dict[str, NDArray[np.int8]] = {}
        self._vectors: dict[str, tuple[Array, list[int]]] = {}
        self._records: list[dict[str, Any]] | None = None
        self._dated = any(pa.types.is_date32(field.type) for field in table.schema)
        if self._dated:
            ends = np.array(edges[1:], np.int64) - 1
            dates, frequencies = table["period"], table["frequency"].take(first).cast(pa.string())
            months = (months_of(dates.take(rows)).tolist() for rows in (first, ends))
            self._spans = dict(
                zip(edges, zip(frequencies.to_pylist(), *months, strict=True), strict=False)
            )

    def __contains__(self, key: Key) -> bool:
        return key in self._rows

    def __iter__(self) -> Iterator[Key]:
        return iter(self._rows)

    def series(self, key: Key, column: str = "value") -> TimeSeries:
        """One numeric column for one key, with NaN for the periods that have no row."""
        rows = self._rows[key]
        if column not in self._numbers:
            self._numbers[column] = self.table[column].to_numpy().astype(np.float64, copy=False)
        values = self._numbers[column][rows]
        frequency, first, last = self._spans[rows.start]
        size = 12 // PER_YEAR[frequency]
        start, end = first // size, last // size
        if end - start + 1 != len(values):
            present, values = values, np.full(end - start + 1, np.nan)
            values[months_of(self.table["period"][rows]) // size - start] = present
        return TimeSeries(values, start, frequency, key[-1])

    def codes(self, key: Key, column: str, choices: tuple[str, ...]) -> NDArray[np.int8]:
        """One text column for one key, as positions in `choices`."""
        if column not in self._codes:
            codes, texts = text_codes(self.table[column])
            self._codes[column] = np.array([choices.index(text) for text in texts], np.int8)[codes]
        return self._codes[column][self._rows[key]]

    def vector(self, key: Key, column: str) -> Array:
        """The list of numbers in the first row of one key."""
        if column not in self._vectors:
            lists = self.table[column].combine_chunks()
            self._vectors[column] = lists.values.to_numpy(), lists.offsets.to_pylist()
        (values, ends), row = self._vectors[column], self._rows[key].start
        return values[ends[row] : ends[row + 1]]

    def records(self, key: Key) -> list[dict[str, Any]]:
        """The rows of one key as plain values; none for a key that the table lacks."""
        rows = self._rows.get(key, slice(0, 0))
        if self._dated:
            return plain_rows(self.table[rows])
        if self._records is None:
            self._records = plain_rows(self.table)
        return self._records[rows]


def plain_rows(table: pa.Table) -> list[dict[str, Any]]:
    """Rows as dictionaries, with periods as labels."""
    rows: list[dict[str, Any]] = labelled(table).to_pylist()
    return rows
