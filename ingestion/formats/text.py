"""Delimited text: its encoding, its delimiter and its cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import NoReturn

import numpy as np
import pyarrow as pa

from ...core.decoding import decoded
from ...validation.project.read_options import ReadOptions
from ..cells.grid import BLANK, TEXT, Grid
from ..cells.numbers import State, parse_cell
from ..cells.periods import parse_stamp
from ..limits import check_cells
from ..log import Log
from .rectangle import split_rectangle
from .row_names import with_corner

_LEGACY = ("cp1252", "cp932", "gb18030")
# These are told too poorly to be believed. They are offered so as not to pass for the others.
_DOUBTFUL = ("cp1251", "cp1253", "cp949")
_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_SEP_LINE = re.compile(rb'"?sep=([^\r\n"])"?[,;\t| ]*(?:\n|$)', re.IGNORECASE)
# Text read in the wrong encoding gives runs of accented letters, or of half-width kana.
_GARBLED = re.compile(r"[\xa1-\xb6\xb8-\u0192]{4}|Ã[\xa1-\xba]|[\uff61-\uff9f]{2}")
_JSON = re.compile(rb'^[ \t]*\{\s*"[^"\n]+"\s*:', re.MULTILINE)
_NOT_TEXT = (
    "is not text, a workbook or Parquet, or it is damaged by zero bytes. Save it again as CSV, or "
    "set the source key `encoding`."
)
_SAMPLE_BYTES = 1 << 16
_LARGE = 1 << 18


def read_text(data: bytes, options: ReadOptions, log: Log) -> list[Grid]:
    if data[:200].lstrip().startswith(b"%PDF"):
        log.stop(f"{log.name} is a PDF document. Download the table as CSV or Excel.")
    if _JSON.search(data[:2000]):
        log.stop(f"{log.name} holds JSON after some other text. Remove what stands around it.")
    data = _as_utf8(data, options.encoding, log)
    if b"\r" in data:
        data = re.sub(rb"\r+\n", b"\n", data) if b"\r\r\n" in data else data.replace(b"\r\n", b"\n")
        data = data.replace(b"\r", b"\n")
    if not data.endswith(b"\n") or data.endswith((b"\n\n", b"\x1a\n")):
        data = data.rstrip(b"\n\x1a") + b"\n"
    delimiter, start = options.delimiter, 1
    if declared := _SEP_LINE.match(data):
        delimiter = delimiter or declared[1].decode("latin-1")
        data, start = data[declared.end() :], 2
    delimiter = delimiter or _delimiter(data)
    log.decide("format", "text")
    log.decide("delimiter", (_DELIMITERS | {" ": "space"}).get(delimiter, repr(delimiter)))
    data = with_corner(data, delimiter, log)
    if len(data) > _LARGE and (found := split_rectangle(data, delimiter, log.name)):
        pieces, height = found
        return [Grid.of(log.name, pieces, np.arange(start, start + height), delimiter=delimiter)]
    return [_any_shape(data, delimiter, start, log)]


def as_text(data: bytes, legacy: Sequence[str], stated: str | None, log: Log) -> str:
    try:
        text, encoding = decoded(data, legacy, stated)
    except UnicodeError as error:
        if not stated and b"\0" in data:
            log.stop(f"{log.name} {_NOT_TEXT}")
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        _refuse_encoding(row, stated or "UTF-8", log)
    log.decide("encoding", encoding)
    return text.lstrip("\ufeff")


def _refuse_encoding(row: int, encoding: str, log: Log) -> NoReturn:
    log.stop(
        f"{log.name}, row {row}: the text is not {encoding}. Save the file as UTF-8, or set the "
        'source key `encoding`, as in encoding = "cp1250".'
    )


def _as_utf8(data: bytes, stated: str | None, log: Log) -> bytes:
    if not stated and data.isascii() and b"\0" not in data:
        # The largest files are plain, and decoding would copy them twice.
        log.decide("encoding", "utf-8")
        return data
    text = as_text(data, _LEGACY + _DOUBTFUL, stated, log)
    if "\0" in text or (b"\0" in data and text.strip() and not re.search("[0-9]", text)):
        log.stop(f"{log.name} {_NOT_TEXT}")
    if not stated and (encoding := log.decisions["encoding"]) in _LEGACY + _DOUBTFUL:
        if odd := re.search(r"[^\0-\x7f]" if encoding in _DOUBTFUL else _GARBLED, text):
            _refuse_encoding(text.count("\n", 0, odd.start()) + 1, "UTF-8 or Western", log)
        log.find(
            "encoding-assumed",
            f"{log.name} is not UTF-8, and was read as {encoding}. If its names look wrong, set "
            "`encoding`.",
            "info" if encoding == "cp1252" else "warning",
        )
    return text.encode()


def _delimiter(data: bytes) -> str:
    """The delimiter that leaves the most text in cells that are numbers or periods."""
    # The end of the first lines and the start of the last can both be metadata.
    middle = data.rfind(b"\n", 0, len(data) // 2) + 1
    parts = [data[:_SAMPLE_BYTES], data[middle : middle + _SAMPLE_BYTES]]
    lines = [line[:600] for p in parts for line in p.decode(errors="ignore").split("\n")[:40]]
    present = [mark for mark in _DELIMITERS if any(mark in line for line in lines)]

    def sense(delimiter: str) -> tuple[int, int]:
        readers = (csv.reader([line], delimiter=delimiter, skipinitialspace=True) for line in lines)
        rows = [next(reader, []) for reader in readers]
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row]
        read = (c for c in cells if parse_stamp(c) or parse_cell(c).state <= State.NUMBER)
        return sum(len(cell) + 1 for cell in read), sum(len(row) > 1 for row in rows)

    # Whole lines are needed here, however wide the table.
    if _is_spaced([line.decode() for line in islice(io.BytesIO(data), 12)]):
        present.insert(0, " ")
    return max(present, key=sense) if len(present) > 1 else (present or [","])[0]


def _is_spaced(lines: list[str]) -> bool:
    """Whether only spaces can part the cells, and most rows are as wide as the header or one more.

    Spaces stand within the cells of most files, so less than this is no evidence.
    """
    header, *rows = [re.sub(r'"[^"]*"', "_", line) for line in lines if line.strip()] or [""]
    if "," in header or re.search(r"[;|\t]|,(?!\d)|(?<!\d),", "".join([header, *rows])):
        return False
    width = len(header.split())
    fitting = sum(len(row.split()) in {max(width, 2), width + 1} for row in rows)
    return 2 * fitting > len(rows) and any(c.isalpha() or c == "_" for c in header + rows[0])


def _any_shape(data: bytes, delimiter: str, start: int, log: Log) -> Grid:
    records = _records(data, delimiter, start, log)
    lines: list[int] = []
    lengths: list[int] = []
    batches: list[tuple[int, list[pa.Array]]] = []
    width = 0
    while batch := list(islice(records, 20_000)):
        numbers, rows = zip(*batch, strict=True)
        lines += numbers
        lengths += map(len, rows)
        width = max(width, *map(len, rows))
        check_cells(len(lines), width, log.name)
        batches.append((len(rows), [pa.array(c, TEXT) for c in zip_longest(*rows, fillvalue="")]))
    pieces = [
        columns[position] if position < len(columns) else pa.repeat(BLANK, height)
        for position in range(width)
        for height, columns in batches
    ]
    return Grid.of(
        log.name, pieces, np.array(lines), lengths=np.array(lengths), delimiter=delimiter
    )


def _records(data: bytes, delimiter: str, start: int, log: Log) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line."""
    text = io.TextIOWrapper(io.BytesIO(data + b"\n"), "utf-8", newline="\n")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    lines: list[bytes] = []
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                # A stray quote swallows the lines after it, so such a row must be well formed.
                lines = lines or data.split(b"\n")
                record = [line.decode().rstrip() for line in lines[done : reader.line_num]]
                next(csv.reader(record, reader.dialect, strict=True))
            yield start + done, row
            done = reader.line_num
    except csv.Error:
        log.stop(
            f"{log.name}, row {start + done}: a quotation mark is not closed where its cell ends, "
            "or the cell is too long. Close the mark or remove it."
        )
