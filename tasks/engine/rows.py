"""What one job adds to the tables, and how the rows of many jobs become Arrow tables."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...core.findings import Finding, Measured
from ...core.periods import first_days
from ...core.series import TimeSeries
from ...validation.schemas import arrow_schema
from ...validation.tables import FINDINGS, TableSpec


@dataclass(frozen=True, eq=False)
class Coded:
    """Text for each row of a block, as positions in a short list."""

    codes: NDArray[np.integer[Any]]
    texts: Sequence[str | None]


class Block(NamedTuple):
    """Some rows. A column holds one value for all of them, or an array; a missing one is null."""

    size: int
    columns: dict[str, Any]


@dataclass(frozen=True)
class Batch:
    """The rows of some jobs, in order. `counts[i, j]` is job i's number of rows in table j."""

    tables: dict[TableSpec, pa.Table]
    counts: NDArray[np.int64]


class Rows:
    """The rows of one job. They belong to the job's series unless a call names another."""

    def __init__(self, series: str) -> None:
        self._series = series or None
        self.blocks: dict[TableSpec, list[Block]] = defaultdict(list)

    def of(self, series: str) -> "Rows":
        """The same rows, to which those of another series are added."""
        rows = Rows(series)
        rows.blocks = self.blocks
        return rows

    def row(self, table: TableSpec, /, **columns: Any) -> None:
        self.block(table, 1, **columns)

    def block(self, table: TableSpec, size: int, /, **columns: Any) -> None:
        columns.setdefault("series", self._series)
        self.blocks[table].append(Block(size, columns))

    def periods(self, table: TableSpec, span: TimeSeries, /, **columns: Any) -> None:
        """One row for each period of `span`. A column given as a series is aligned to it."""
        for name, column in columns.items():
            if isinstance(column, TimeSeries):
                columns[name] = column.window(span.start, span.end).values
        days = _days(span.start, span.end, span.per_year)
        self.block(table, len(span), **columns, period=days, frequency=span.frequency)

    def table(self, spec: TableSpec, table: pa.Table) -> None:
        """Rows that are a table already. They must be the only ones that the step gives it."""
        self.block(
            spec, table.num_rows, **dict(zip(table.column_names, table.columns, strict=True))
        )

    def note(self, *findings: Finding, series: str | None = None, form: str | None = None) -> None:
        for finding in findings:
            measures = {}
            if isinstance(finding, Measured):
                measures = {"size": finite(finding.size), "effect": finite(finding.effect)}
            self.row(
                FINDINGS,
                series=series or self._series,
                severity=finding.severity,
                code=finding.code,
                period=finding.period,
                message=finding.message,
                periods=" ".join(getattr(finding, "periods", ())) or None,
                subject=finding.subject,
                form=form,
                **measures,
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
    return first_days(months, "M").astype(np.int32)


@lru_cache(maxsize=256)
def _days(first: int, last: int, per_year: int) -> NDArray[np.int32]:
    return days_of(np.arange(first, last + 1) * (12 // per_year))


def to_table(spec: TableSpec, blocks: Sequence[Block]) -> pa.Table:
    if not blocks:
        return arrow_schema(spec).empty_table()
    schema, given = arrow_schema(spec), [block.columns for block in blocks]
    if unknown := set().union(*given) - {*schema.names, "series"}:
        raise KeyError(f"The table {spec.name} has no column {sorted(unknown)}.")
    sizes = np.array([block.size for block in blocks], dtype=np.int64)
    columns = [
        _column(kind, [one.get(column) for one in given], sizes)
        for column, kind in zip(schema.names, schema.types, strict=True)
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def _column(kind: pa.DataType, values: list[Any], sizes: NDArray[np.int64]) -> pa.Array:
    if len(values) == 1 and isinstance(values[0], pa.Array | pa.ChunkedArray):
        return values[0].cast(kind)
    if pa.types.is_dictionary(kind):
        return text_column(values, sizes)
    if pa.types.is_list(kind) or np.ndarray not in set(map(type, values)):
        return pa.array(values, kind, from_pandas=True).take(np.arange(len(values)).repeat(sizes))
    whole = np.concatenate(
        [
            value
            if type(value) is np.ndarray
            else np.full(size, np.nan if value is None else value)
            for value, size in zip(values, sizes.tolist(), strict=True)
        ]
    )
    return pa.array(whole, kind, from_pandas=bool(np.count_nonzero(np.isnan(whole))))


def text_column(values: Sequence[str | Coded | None], sizes: NDArray[np.int64]) -> pa.Array:
    """A dictionary column in which each value fills the matching number of rows."""
    distinct = dict.fromkeys(values)
    coded = [value for value in distinct if isinstance(value, Coded)]
    offered = [*distinct, *(text for value in coded for text in value.texts)]
    texts = [text for text in dict.fromkeys(offered) if isinstance(text, str)]
    positions: dict[object, int] = dict.fromkeys([None, *coded], -1)
    positions.update(zip(texts, range(len(texts)), strict=True))
    codes = np.array([positions[value] for value in values], dtype=np.int32).repeat(sizes)
    if coded:
        for value, end, size in zip(values, sizes.cumsum().tolist(), sizes.tolist(), strict=True):
            if isinstance(value, Coded):
                known = np.array([positions[text] for text in value.texts], dtype=np.int32)
                codes[end - size : end] = known.take(value.codes)
    missing = codes < 0
    # Arrow looks up the code under a null too when it unifies dictionaries, and -1 can crash it.
    indices = pa.array(codes.clip(0), mask=missing if np.count_nonzero(missing) else None)
    return pa.DictionaryArray.from_arrays(indices, pa.array(texts, pa.string()), safe=False)
