"""The cells of a text file, a sheet or a Parquet table, as one flat array of text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...core.text import FORMULA
from ...core.threads import in_threads
from ..log import quoted

Indices: TypeAlias = NDArray[np.integer[Any]]
Places: TypeAlias = Sequence[int] | Indices
Mask: TypeAlias = NDArray[np.bool_]
TEXT = pa.large_string()
BLANK = pa.scalar("", TEXT)

_CODED_AT_ONCE = 1 << 18
_BREAKS = re.compile(r"\s*[\t\n\r\v\f]\s*")
_UNSEEN = {0xA0: " ", 0x202F: " ", 0x200B: None, 0xFEFF: None, 0xAD: None}
# The apostrophe that keeps a spreadsheet from running a text as a formula.
_GUARD = re.compile(f"^'(?={FORMULA.pattern})")


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns of trimmed text. A turned grid shows the file's rows as its columns.

    `strides` are the steps in `cells` to the next row and to the next column.
    `filled` and `typed` (a cell that a workbook holds as a number) are indexed by column, then row.
    `lines` are the numbers of the file's rows, and `lengths` their numbers of cells in a text file.
    `places` are the positions of the columns in a sheet whose empty stretches were left out.
    `percent` marks the numbers that a workbook shows in per cent, and `from_1904` its calendar.
    In a file that is no table, a row is a `record` such as "observation".
    """

    name: str
    cells: pa.Array
    untrimmed: pa.Array
    strides: tuple[int, int]
    filled: Mask
    lines: Indices
    typed: Mask | None = None
    lengths: Indices | None = None
    delimiter: str | None = None
    sheet: str | None = None
    turned: bool = False
    places: Indices | None = None
    percent: Mask | None = None
    from_1904: bool = False
    record: str | None = None

    @classmethod
    def of(cls, name: str, columns: Sequence[pa.Array], lines: Indices, **facts: Any) -> "Grid":
        """A grid from the text of its columns, in pieces that follow one another."""
        whole = len(columns) == 1 and not columns[0].offset
        untrimmed = columns[0] if whole else pa.concat_arrays([pa.array([], TEXT), *columns])
        cells = pc.utf8_trim_whitespace(untrimmed) if _may_be_padded(untrimmed) else untrimmed
        ends = bytes_of(cells)[0]
        shape = (len(cells) // max(len(lines), 1), len(lines))
        filled = (ends[1:] > ends[:-1]).reshape(shape)
        return cls(name, cells, untrimmed, (1, len(lines)), filled, lines, **facts)

    @property
    def width(self) -> int:
        return int(self.filled.shape[0])

    @property
    def height(self) -> int:
        return int(self.filled.shape[1])

    @property
    def rows(self) -> Indices:
        return np.arange(self.height)

    def turn(self) -> "Grid":
        return replace(
            self,
            strides=self.strides[::-1],
            filled=self.filled.T,
            typed=None if self.typed is None else self.typed.T,
            percent=None if self.percent is None else self.percent.T,
            turned=not self.turned,
        )

    def without(self, rows: Places = (), columns: Places = ()) -> "Grid":
        """The grid with some rows and columns made blank."""
        filled = self.filled.copy()
        filled[list(columns)] = filled[:, list(rows)] = False
        keep = pa.array((filled.T if self.turned else filled).ravel())
        return replace(self, cells=pc.if_else(keep, self.cells, BLANK), filled=filled)

    def with_cells(self, rows: Indices, column: int, cells: pa.Array) -> "Grid":
        """A grid that is not turned, with other cells in some rows of one column."""
        chosen, filled = np.zeros_like(self.filled, order="C"), self.filled.copy()
        chosen[column, rows], filled[column, rows] = True, np.diff(bytes_of(cells)[0]) > 0
        changed = pc.replace_with_mask(self.cells, pa.array(chosen.ravel()), cells)
        return replace(self, cells=changed, untrimmed=changed, filled=filled)

    def _positions(self, rows: Places, columns: Places) -> Indices:
        down, across = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        return (across[:, None] * self.strides[1] + down * self.strides[0]).ravel()

    def block(self, rows: Places, columns: Places) -> pa.Array:
        """The cells where some rows cross some columns, one column after another."""
        whole = len(rows) > 10_000 and len(columns) == 1 and not self.turned
        if whole and (np.diff(rows) == 1).all():
            # A whole column of a large table is not copied.
            return self.cells.slice(columns[0] * self.height + rows[0], len(rows))
        return self.cells.take(self._positions(rows, columns))

    def texts(self, rows: Places, columns: Places) -> list[str]:
        return [self._tidy(text) for text in self.block(rows, columns).to_pylist()]

    def text(self, row: int, column: int) -> str:
        return self._tidy(self.cells[int(row * self.strides[0] + column * self.strides[1])].as_py())

    def _tidy(self, text: str) -> str:
        text = tidy(text)
        return _GUARD.sub("", text) if self.delimiter and text.startswith("'") else text

    def indents(self, rows: Places, columns: Places) -> list[int]:
        texts = self.untrimmed.take(self._positions(rows, columns)).to_pylist()
        return [len(text) - len(text.lstrip()) for text in texts]

    def coded(self, rows: Places, column: int) -> tuple[Indices, list[str]]:
        """A column as the distinct texts that it holds, and the position of each cell in them."""
        cells, size = self.block(rows, [column]), _CODED_AT_ONCE
        pieces = [cells[at : at + size] for at in range(0, len(cells) or 1, size)]
        encoded = pa.chunked_array(in_threads(pc.dictionary_encode, pieces)).combine_chunks()
        codes, texts = numbered(map(self._tidy, encoded.dictionary.to_pylist()))
        return codes[encoded.indices.to_numpy()], texts

    def row_name(self, row: int) -> str:
        return (
            self._file_column(row) if self.turned else f"{self.record or 'row'} {self.lines[row]}"
        )

    def column_name(self, column: int) -> str:
        return f"row {self.lines[column]}" if self.turned else self._file_column(column)

    def _file_column(self, position: int) -> str:
        position = position if self.places is None else int(self.places[position])
        return f"column {position + 1 if self.sheet is None else letters(position)}"

    def place(self, row: int, column: int, title: str = "") -> str:
        """The file, row and column of a cell, as the user sees them."""
        if self.record:
            return f"{self.name}, {self.row_name(row)}"
        names = [self.row_name(row), self.column_name(column)]
        titled = f" ({quoted(title)})" if title else ""
        return f"{self.name}, {', '.join(names[::-1] if self.turned else names)}{titled}"

    @property
    def row_key(self) -> str:
        """The source key that leaves out a row of this grid."""
        return "ignore_columns" if self.turned else "ignore_rows"

    @property
    def column_key(self) -> str:
        return "ignore_rows" if self.turned else "ignore_columns"


def numbered(texts: Iterable[str]) -> tuple[Indices, list[str]]:
    """The position of each text among the distinct ones, which are in order of appearance."""
    distinct: dict[str, int] = {}
    codes = [distinct.setdefault(text, len(distinct)) for text in texts]
    return np.array(codes, np.int64), list(distinct)


def bytes_of(cells: pa.Array) -> tuple[Indices, NDArray[np.int8]]:
    """Where each cell starts and the last one ends, and the bytes in which they lie."""
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    return ends, np.frombuffer(data, np.int8, int(ends[-1])) if ends[-1] else np.ones(1, np.int8)


def _may_be_padded(cells: pa.Array) -> bool:
    """Whether any cell starts or ends with a blank or with a byte that is not ASCII."""
    ends, text = bytes_of(cells)
    edges = (ends[start : start + 2**16] for start in range(0, len(ends), 2**16))
    return bool(text.min() <= ord(" ")) and any(
        text.take(np.append(edge, edge - 1), mode="clip").min() <= ord(" ") for edge in edges
    )


def tidy(text: str) -> str:
    """A cell as a person reads it: on one line, and with each accent joined to its letter."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_UNSEEN).strip()
    if not text.isprintable():
        text = _BREAKS.sub(" ", text)
    return text


def letters(position: int) -> str:
    """The name of a column in a spreadsheet."""
    higher, last = divmod(int(position), 26)
    return (letters(higher - 1) if higher else "") + chr(ord("A") + last)


def latest(chosen: Mask) -> Indices:
    """For each place, the last chosen one up to it, or else the first of all."""
    return np.maximum.accumulate(np.where(chosen, np.arange(len(chosen)), 0))


def spread(places: Indices, count: int) -> Indices:
    """At most `count` of some rows or columns, from the first to the last."""
    if len(places) <= count:
        return places
    return places[np.linspace(0, len(places) - 1, count).astype(np.int64)]
