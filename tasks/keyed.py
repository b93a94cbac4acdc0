"""Look-up of one key's rows in a long table."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..core.errors import StoreError
from ..core.keys import Key
from ..core.periods import CALENDAR_YEAR, PER_YEAR, Year
from ..core.series import Array, TimeSeries
from ..storage.parquet import Row, months_of, plain_rows, text_codes
from ..validation.tables import TableSpec


class KeyedTable:
    """The fields of a key by which the table's rows do not differ are ignored.

    Its series are on the project's `year`, and those at previous-year prices have `price_years`.
    """

    def __init__(
        self,
        spec: TableSpec,
        table: pa.Table,
        year: Year = CALENDAR_YEAR,
        price_years: Mapping[str, Year] | None = None,
    ) -> None:
        self.spec, self.table, self.year = spec, table, year
        self._price_years = price_years or {}
        self._by_scenario = "scenario" in spec.keys
        self._columns: dict[str, Any] = {}
        if not self._index():
            by = [text_codes(table[name])[0] for name in spec.keys]
            dates = [self._days] if spec.is_dated else []
            self.table = table.take(np.lexsort([*dates, *reversed(by)]))
            self._index()

    def __contains__(self, key: Key) -> bool:
        return self._own(key) in self._rows

    def __iter__(self) -> Iterator[Key]:
        return iter(self._rows)

    def parts(self, key: Key) -> list[str]:
        return list(self._rows.get(self._own(key), ()))

    def series(self, key: Key, column: str = "value", part: str = "") -> TimeSeries:
        """One numeric column for one key, with NaN for the periods that have no row."""
        rows = self._rows[self._own(key)][part]
        if column not in self._columns:
            self._columns[column] = self.table[column].to_numpy().astype(np.float64, copy=False)
        values = self._columns[column][rows]
        frequency, first, last = self._spans[rows.start]
        size = 12 // PER_YEAR[frequency]
        start, end = first // size, last // size
        if end - start + 1 != len(values):
            present, values = values, np.full(end - start + 1, np.nan)
            values[months_of(self.table["period"][rows]) // size - start] = present
        price_year = self._price_years.get(key.series)
        return TimeSeries(values, start, frequency, key.series, self.year, price_year)

    def rows(self, key: Key, part: str = "") -> pa.Table:
        return self.table[self._rows[self._own(key)][part]]

    def get(self, key: Key, column: str = "value") -> TimeSeries | None:
        return self.series(key, column) if key in self else None

    def codes(self, key: Key, column: str) -> NDArray[np.int8]:
        """One text column for one key, as positions among the column's choices."""
        if column not in self._columns:
            (choices,) = (one.choices for one in self.spec.columns if one.name == column)
            codes, texts = text_codes(self.table[column])
            self._columns[column] = np.array([*map(choices.index, texts)], np.int8)[codes]
        found: NDArray[np.int8] = self._columns[column][self._rows[self._own(key)][""]]
        return found

    def matrix(self, key: Key, part: str, column: str = "matrix") -> Array:
        """The square matrix in the first row of one key."""
        if column not in self._columns:
            lists = self.table[column].combine_chunks()
            self._columns[column] = lists.values.to_numpy(), lists.offsets.to_pylist()
        (values, ends), row = self._columns[column], self._rows[self._own(key)][part].start
        flat: Array = values[ends[row] : ends[row + 1]]
        return flat.reshape(2 * [round(len(flat) ** 0.5)])

    def records(self, key: Key) -> list[Row]:
        """The rows of one key as plain values; none for a key that the table lacks."""
        rows = self._rows.get(self._own(key), {}).get("", slice(0, 0))
        return plain_rows(self.table[rows]) if self.spec.is_dated else self._records[rows]

    @cached_property
    def _records(self) -> list[Row]:
        return plain_rows(self.table)

    @property
    def _days(self) -> NDArray[np.int32]:
        return np.asarray(self.table["period"].cast(pa.int32()).to_numpy())

    def _own(self, key: Key) -> Any:
        scenario, series, form = key
        return scenario if self._by_scenario else None, series, form if self.spec.by_form else None

    def _index(self) -> bool:
        """Find each key's rows, and say whether they stand together and in order of period."""
        table, spec = self.table, self.spec
        columns = {
            key: text_codes(table[key]) for key in spec.keys if table[key].null_count < len(table)
        }
        starts = np.arange(len(table)) == 0
        for codes, _ in columns.values():
            starts[1:] |= codes[1:] != codes[:-1]
        first = np.flatnonzero(starts)
        edges = [*first.tolist(), len(table)]

        def names(column: str | None, null: str | None) -> list[Any]:
            codes, texts = columns.get(column or "", (None, []))
            known = [*texts, null]
            return (
                known * len(first) if codes is None else [known[at] for at in codes[first].tolist()]
            )

        self._rows: dict[Key, dict[str, slice]] = {}
        keys = map(Key, names("scenario", None), names("series", ""), names("form", None))
        for key, part, start, stop in zip(
            keys, names(spec.part, ""), edges, edges[1:], strict=False
        ):
            self._rows.setdefault(key, {})[part] = slice(start, stop)
        together = sum(map(len, self._rows.values())) == len(first)
        if not spec.is_dated:
            return together
        steps = np.where(starts[1:], 1, np.diff(self._days))
        if not steps.all():
            (row,) = plain_rows(table.slice(int(np.abs(steps).argmin()), 1))
            place = ", ".join(f"{name} {row[name]}" for name in (*spec.keys, "period") if row[name])
            raise StoreError(
                f"The table {spec.name} has two rows for {place}, so neither can be used. Check "
                "the store with `trimestra verify`; if it is whole, this is a bug in Trimestra."
            )
        frequencies = table["frequency"].take(first).cast(pa.string()).to_pylist()
        ends = np.array(edges[1:], np.int64) - 1
        months = (months_of(table["period"].take(rows)).tolist() for rows in (first, ends))
        self._spans = dict(zip(edges, zip(frequencies, *months, strict=True), strict=False))
        return together and bool((steps > 0).all())
