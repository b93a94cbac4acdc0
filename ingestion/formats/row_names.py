"""Text as R's `write.table` leaves it: the rows have names, and the header has no cell for them."""

import csv
import io
import re
from itertools import islice
from statistics import mode

from ..cells.numbers import State, parse_cell
from ..cells.periods import parse_stamp
from ..cells.stamp import has_year
from ..layout.time.axes import is_time
from ..log import Log, quoted

_SAMPLE_ROWS = 40


def with_corner(data: bytes, delimiter: str, log: Log) -> bytes:
    """The text, with an empty cell before its header if that stands for a column of row names."""
    lines = [line.decode().rstrip("\n") for line in islice(io.BytesIO(data), _SAMPLE_ROWS)]
    try:
        header, *rows = csv.reader(lines or [""], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return data
    if not rows or not header or not all(header) or mode(map(len, rows)) != len(header) + 1:
        return data
    rows = [row for row in rows if len(row) == len(header) + 1]
    if not _may_be_named(header, rows):
        return data
    # R quotes names, even those made of digits, and never a number.
    marked = all(line.startswith('"') for line in lines if line) and any(
        re.search(rf'{re.escape(delimiter)}[-\dN][^"]*(?:$|{re.escape(delimiter)})', line)
        for line in lines[1:]
    )
    if not marked and not _lines_up(header, rows):
        if not _are_series_names(header, rows, delimiter):
            return data
        log.find(
            "header-shifted",
            f"{log.name}: the header is one cell shorter than the rows, so {quoted(header[0])} was "
            "read as the name of column 2. If it heads the periods, name the last column.",
        )
    log.decide("row names", "column 1, which has no cell in the header")
    return b'""' + delimiter.encode() + data


def _may_be_named(header: list[str], rows: list[list[str]]) -> bool:
    """Row names differ, values follow them, and no word for time is parted from its periods."""
    first = rows[0]
    if len({row[0] for row in rows}) < len(rows) or not any(row[-1].strip() for row in rows):
        return False
    # A row of nothing but text is the true header, and the line above it a title.
    if any(all(parse_cell(c.strip()).state == State.TEXT for c in row[1:]) for row in rows):
        return False
    return not any(
        is_time(title) and _is_period(first[i]) and not _is_same_year(first[i], first[i + 1])
        for i, title in enumerate(header)
    )


def _is_period(text: str) -> bool:
    return has_year(parse_stamp(text.strip()))


def _is_same_year(one: str, other: str) -> bool:
    years = {stamp and stamp.year for stamp in map(parse_stamp, (one.strip(), other.strip()))}
    return len(years) == 1


def _lines_up(header: list[str], rows: list[list[str]]) -> bool:
    """Whether the cells themselves show that the header starts over the second column."""
    first = rows[0]
    if len(header) > 1 and all(map(_is_period, header)):
        return parse_cell(first[0]).state == State.TEXT
    timed = any(is_time(title) and _is_period(first[i + 1]) for i, title in enumerate(header))
    return timed or [row[0] for row in rows] == [str(n + 1) for n in range(len(rows))]


def _are_series_names(header: list[str], rows: list[list[str]], delimiter: str) -> bool:
    """Whether bare names head numbers beside periods, and no number can have been split in two."""
    tail = {",": r"\d+", " ": r"\d{3}(?:[.,]\d+)?"}.get(delimiter)
    split = tail and all(
        any(
            re.fullmatch(r"-?\d+", row[i]) and re.fullmatch(tail, row[i + 1])
            for i in range(1, len(row) - 1)
        )
        for row in rows
    )
    return (
        not split
        and all(re.fullmatch(r"[^\W\d][\w.]*", title) for title in header)
        and all(_is_period(row[0]) for row in rows)
        and any(parse_cell(row[-1].strip()).state == State.NUMBER for row in rows)
        and (len(header) > 1 or delimiter == " ")
    )
