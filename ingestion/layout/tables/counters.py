"""Columns that only number the rows, as pandas, R and databases write before the others."""

import re

import numpy as np
import pyarrow as pa

from ...cells.grid import Grid, Indices
from ...log import Log, quoted

_NAMELESS = re.compile(r"|Unnamed: 0(?:\.\d)?|\.\.\.1")
_IDENTIFIER = re.compile(r"#|ID")
# These may also be the name of a series.
_DOUBTFUL = re.compile(r"index|level_0|X(?:\.\d)?")


def counts_rows(grid: Grid, rows: Indices, column: int, title: str, log: Log) -> bool:
    """Whether a leading column numbers the rows. If it does, that is recorded."""
    numbers = _numbers(grid, rows, column, title)
    if numbers is None:
        return False
    if _IDENTIFIER.fullmatch(title) and len(np.unique(numbers)) < len(numbers):
        return False
    if _DOUBTFUL.fullmatch(title) and not _is_count(numbers):
        return False
    named = f" ({quoted(title)})" if title else ""
    log.decide("row counter", f"{grid.column_name(column)}{named}")
    return True


def is_plain_count(grid: Grid, rows: Indices, column: int, title: str) -> bool:
    """The stricter test for a column among labels, where other numbers may be codes."""
    numbers = _numbers(grid, rows, column, title)
    # Codes such as 01 are padded.
    return (
        numbers is not None and _is_count(numbers) and grid.text(rows[0], column) == str(numbers[0])
    )


def _numbers(grid: Grid, rows: Indices, column: int, title: str) -> Indices | None:
    """The whole numbers that fill a column, if it is headed as a counter may be."""
    if not any(form.fullmatch(title) for form in (_NAMELESS, _IDENTIFIER, _DOUBTFUL)):
        return None
    try:
        numbers: Indices = grid.block(rows, [column]).cast(pa.uint32()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return numbers


def _is_count(numbers: Indices) -> bool:
    """Every number from 0, in any order since rows get sorted, or from 1 in order."""
    count = np.arange(len(numbers))
    return np.array_equal(numbers, count + 1) or np.array_equal(np.sort(numbers), count)
