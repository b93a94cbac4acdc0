"""Tables as Parquet bytes, and as frames for people."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ..core.periods import PER_YEAR, label

Row = dict[str, Any]


def encode(table: pa.Table) -> memoryview:
    """The same rows give the same bytes, however they were batched."""
    table = pa.table({name: _canonical(table[name]) for name in table.column_names})
    # Measured values hardly compress, and trying costs more than the rest of a write.
    repetitive = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression={name: "zstd" if name in repetitive else "none" for name in table.column_names},
        use_dictionary=repetitive,
        write_statistics=False,
        store_schema=False,
    )
    return memoryview(sink.getvalue())


def as_written_by(content: bytes, version: str) -> bytes:
    """The same file, with another version of pyarrow named in its footer as the writer."""
    if version == pa.__version__:
        return content
    old, new = (f"parquet-cpp-arrow version {one}".encode() for one in (pa.__version__, version))
    # Thrift puts a string's length before it, and Parquet the footer's before its last four bytes.
    head, found, tail = content[:-8].rpartition(bytes([len(old)]) + old)
    if not found or len(new) > 127:
        return content
    length = int.from_bytes(content[-8:-4], "little") + len(new) - len(old)
    return head + bytes([len(new)]) + new + tail + length.to_bytes(4, "little") + content[-4:]


def decode(content: bytes) -> pa.Table:
    """Text columns come back dictionary-encoded, since they repeat for every period."""
    schema = pq.ParquetFile(pa.BufferReader(content)).schema_arrow
    text = [field.name for field in schema if pa.types.is_string(field.type)]
    file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=text)
    return file.read(use_threads=False).unify_dictionaries().combine_chunks()


def in_form(table: pa.Table, form: str | None) -> pa.Table:
    """The rows of one form, and those that hold in all."""
    if form is None or "form" not in table.column_names:
        return table
    return table.filter(pc.equal(table["form"], form).fill_null(True))


def plain_rows(table: pa.Table) -> list[Row]:
    """Rows as dictionaries, with periods as labels."""
    rows: list[Row] = labelled(table).to_pylist()
    return rows


def to_frame(table: pa.Table) -> pd.DataFrame:
    """A label shows its own frequency, so that column goes where there are labels."""
    dated = any(pa.types.is_date32(field.type) and field.name == "period" for field in table.schema)
    frame: pd.DataFrame = labelled(table).drop_columns(["frequency"] * dated).to_pandas()
    return frame


def labelled(table: pa.Table) -> pa.Table:
    """A table with plain text columns, and with its dates as period labels."""
    columns = {name: table[name] for name in table.column_names}
    for name, column in columns.items():
        if pa.types.is_date32(column.type) and name == "period":
            columns[name] = _labels(column, table["frequency"])
        elif pa.types.is_dictionary(column.type) or pa.types.is_date32(column.type):
            columns[name] = column.cast(pa.string())
    return pa.table(columns)


def text_codes(column: pa.ChunkedArray) -> tuple[NDArray[np.int32], list[str]]:
    """A dictionary column as positions, with -1 for null, and the texts that they stand for."""
    array = _in_one_piece(column)
    return array.indices.fill_null(-1).to_numpy(), array.dictionary.to_pylist()


def months_of(column: pa.ChunkedArray) -> NDArray[np.int64]:
    """Dates as months since the start of 1970."""
    return np.asarray(column.to_numpy().astype("datetime64[M]").astype(np.int64))


def _labels(dates: pa.ChunkedArray, frequencies: pa.ChunkedArray) -> pa.Array:
    codes, texts = text_codes(frequencies)
    names: list[Any] = texts
    positions, distinct = pd.factorize(months_of(dates) * len(PER_YEAR) + codes)
    labels = [
        label(months * PER_YEAR[names[code]] // 12, names[code])
        for months, code in zip(*np.divmod(distinct, len(PER_YEAR)), strict=True)
    ]
    return pa.array(labels, pa.string()).take(pa.array(positions, pa.int64()))


def _in_one_piece(text: pa.ChunkedArray) -> pa.DictionaryArray:
    return text.chunk(0) if text.num_chunks == 1 else text.unify_dictionaries().combine_chunks()


def _canonical(column: pa.ChunkedArray) -> pa.Array:
    if not pa.types.is_dictionary(column.type):
        return column.combine_chunks()
    array = _in_one_piece(column)
    recoded = array.indices.dictionary_encode()
    return pa.DictionaryArray.from_arrays(
        recoded.indices, array.dictionary.take(recoded.dictionary)
    )
