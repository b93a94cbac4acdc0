"""A Parquet table, as the same cells that a text file would give."""

import json
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import types

from ...core.dates import is_eastern_midnight, is_western_close
from ...validation.project.read_options import ReadOptions
from ..cells.grid import TEXT, Grid
from ..limits import check_cells, check_unpacked
from ..log import Log


def read_parquet(data: bytes, options: ReadOptions, log: Log) -> list[Grid]:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        check_cells(about.num_rows, about.num_columns, log.name)
        groups = map(about.row_group, range(about.num_row_groups))
        check_unpacked(sum(group.total_byte_size for group in groups), log.name)
        columns = _index_first(file.read())
        zoned = options.timezone is not None
        pieces = []
        for field, column in columns:
            pieces += [pa.array([field.name], TEXT), *_text(field, column, zoned).chunks]
    except (pa.ArrowException, OSError, UnicodeError, json.JSONDecodeError) as error:
        log.stop(f"{log.name} cannot be read as a Parquet table ({error}). Write it again.")
    typed = np.zeros((len(columns), about.num_rows + 1), bool)
    typed[[_is_numeric(field.type) for field, _ in columns], 1:] = True
    log.decide("format", "parquet")
    return [Grid.of(log.name, pieces, np.arange(about.num_rows + 1), typed=typed)]


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(types.is_floating(kind) or types.is_integer(kind) or types.is_decimal(kind))


def _index_first(table: pa.Table) -> list[tuple[pa.Field, Any]]:
    """The columns, led by the index that pandas stores last or only describes."""
    columns = list(zip(table.schema, table.columns, strict=True))
    leading = []
    for index in (table.schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, str):
            name = "" if index.startswith("__index_level_") else index
            leading += [(f.with_name(name), column) for f, column in columns if f.name == index]
            columns = [(field, column) for field, column in columns if field.name != index]
        elif index["name"] or index["start"] >= 1000:
            counted = range(index["start"], index["stop"], index["step"])
            if len(counted) == table.num_rows:
                field = pa.field(str(index["name"] or ""), pa.int64())
                leading.append((field, pa.chunked_array([pa.array(counted, pa.int64())])))
    return leading + columns


def _text(field: pa.Field, column: pa.ChunkedArray, zoned: bool) -> pa.ChunkedArray:
    if frequency := _period_frequency(field):
        ordinals = pa.chunked_array([getattr(c, "storage", c) for c in column.chunks], pa.int64())
        encoded = ordinals.combine_chunks().dictionary_encode()
        periods = pd.PeriodIndex.from_ordinals(encoded.dictionary.to_numpy(), freq=frequency)
        # Fiscal quarters and years must not pass for those of the calendar.
        fiscal = periods.freqstr[:2] in ("Y-", "Q-") and not periods.freqstr.endswith("-DEC")
        months = {"Y": 12, "Q": 3}.get(periods.freqstr[0])
        labels = [f"{p.start_time:%Y-%m-%d}/P{months}M" if fiscal else str(p) for p in periods]
        column = pa.chunked_array([pa.array(labels, TEXT).take(encoded.indices)])
    elif types.is_timestamp(field.type):
        column = pa.chunked_array([_dates(pd.DatetimeIndex(column.to_pandas()), zoned)])
    elif types.is_floating(field.type):
        column = column.cast(pa.float64())
    elif types.is_nested(field.type):
        column = pa.chunked_array([pa.nulls(len(column), TEXT)])
    return column.cast(TEXT).fill_null("")


def _dates(moments: pd.DatetimeIndex, zoned: bool) -> pa.Array:
    """The days, with their times only if those may put them on another day in another zone."""
    local = moments.tz_localize(None)
    clocks = local.dropna().to_numpy().astype("datetime64[s]").astype(np.int64) % 86_400
    edges = is_eastern_midnight(clocks) | is_western_close(clocks)
    if not zoned and not (edges.any() and (edges | (clocks % 3600 == 0)).all()):
        return pa.array(local.normalize()).cast(pa.date32())
    codes, distinct = moments.factorize()
    texts = pa.array([moment.isoformat(timespec="seconds") for moment in distinct], TEXT)
    return texts.take(pa.array(codes, mask=codes < 0))


def _period_frequency(field: pa.Field) -> str | None:
    """pandas stores periods as integers, with their frequency in an extension type."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None
