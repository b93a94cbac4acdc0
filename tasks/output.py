"""What one job adds to the tables, and how the rows of many jobs become Arrow tables."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..core.findings import Finding
from ..core.periods import PER_YEAR
from ..core.series import TimeSeries
from ..validation.schemas import arrow_schema

# The first day of each month from the year 1 to 9999, as days since 1970.
_FIRST_MONTH = -1969 * 12
_DAYS = (
    np.arange(_FIRST_MONTH, 8030 * 12)
    .astype("datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int32)
)


@dataclass(frozen=True)
class Coded:
    """Text for each row of a block, as positions in a short list."""

    codes: NDArray[np.integer[Any]]
    texts: Sequence[str | None]


@dataclass(frozen=True)
class Block:
    """Some rows. A column holds one value for all of them, or an array; a missing one is null."""

    size: int
    columns: dict[str, Any]


class Output:
    """The rows of one job. They belong to the job's series unless a call names another."""

    def __init__(self, series: str | None) -> None:
        self._series = series
        self.blocks: dict[str, list[Block]] = defaultdict(list)

    def row(self, table: str, /, **columns: Any) -> None:
        self.rows(table, 1, **columns)

    def rows(self, table: str, size: int, /, **columns: Any) -> None:
        self.blocks[table].append(Block(size, {"series": self._series, **columns}))

    def periods(self, table: str, span: TimeSeries, /, **columns: Any) -> None:
        """One row for each period of `span`. A column given as a series is aligned to it."""
        for name, column in columns.items():
            if isinstance(column, TimeSeries):
                aligned = column.start == span.start and len(column) == len(span)
                columns[name] = (column if aligned else column.window(span.start, span.end)).values
        step = 12 // PER_YEAR[span.frequency]
        days = _DAYS[span.start * step - _FIRST_MONTH :: step][: len(span)]
        self.rows(table, len(span), frequency=span.frequency, period=days, **columns)

    def table(self, name: str, table: pa.Table) -> None:
        """Rows that are a table already. They must be the only ones that the step gives it."""
        self.rows(name, table.num_rows, **dict(zip(table.column_names, table.columns, strict=True)))

    def note(self, *findings: Finding, series: str | None = None) -> None:
        for finding in findings:
            self.row(
                "findings",
                series=series or self._series,
                severity=finding.severity,
                code=finding.code,
                period=finding.period,
                message=finding.message,
            )

    def fail(
        self, problems: Iterable[str], series: str | None = None, code: str = "bad-input"
    ) -> None:
        self.note(*(Finding(code, text, "error") for text in problems), series=series)


def finite(value: float | None) -> float | None:
    """A statistic that may be undefined, as the tables take it."""
    return value if value is not None and math.isfinite(value) else None


def days_of(months: NDArray[np.int64]) -> NDArray[np.int32]:
    """The first day of each month, as the `period` column takes it."""
    return _DAYS[months - _FIRST_MONTH]


def to_table(name: str, blocks: Sequence[Block]) -> pa.Table:
    schema = arrow_schema(name)
    unknown = {column for block in blocks for column in block.columns} - {*schema.names, "series"}
    if unknown:
        raise KeyError(f"The table {name} has no column {sorted(unknown)}.")
    sizes = np.array([block.size for block in blocks], dtype=np.int64)
    columns = [
        _column(field.type, [block.columns.get(field.name) for block in blocks], sizes)
        for field in schema
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def _column(kind: pa.DataType, values: list[Any], sizes: NDArray[np.int64]) -> pa.Array:
    if len(values) == 1 and isinstance(values[0], pa.Array | pa.ChunkedArray):
        return values[0].cast(kind)
    if pa.types.is_dictionary(kind):
        return text_column(values, sizes)
    if pa.types.is_list(kind) or not any(isinstance(value, np.ndarray) for value in values):
        scalars = pa.array(values, kind, from_pandas=True)
        one_each = bool((sizes == 1).all())
        return scalars if one_each else scalars.take(np.repeat(np.arange(len(values)), sizes))
    whole = np.concatenate(
        [
            value
            if isinstance(value, np.ndarray)
            else np.full(size, np.nan if value is None else value)
            for value, size in zip(values, sizes.tolist(), strict=True)
        ]
    )
    return pa.array(whole, kind, from_pandas=True)


def text_column(values: Sequence[str | Coded | None], sizes: NDArray[np.int64]) -> pa.Array:
    """A dictionary column in which each value fills the matching number of rows."""
    positions: dict[str, int] = {}

    def position(text: str | None) -> int:
        return -1 if text is None else positions.setdefault(text, len(positions))

    firsts = [-1 if isinstance(value, Coded) else position(value) for value in values]
    codes = np.repeat(np.array(firsts, dtype=np.int32), sizes)
    for value, end, size in zip(values, np.cumsum(sizes).tolist(), sizes.tolist(), strict=True):
        if isinstance(value, Coded):
            known = np.array([position(text) for text in value.texts], dtype=np.int32)
            codes[end - size : end] = known[value.codes]
    missing = codes < 0
    indices = pa.array(codes, mask=missing if missing.any() else None)
    return pa.DictionaryArray.from_arrays(
        indices, pa.array(list(positions), pa.string()), safe=False
    )
