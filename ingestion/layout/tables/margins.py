"""Which rows around and among the periods hold data, so that none is dropped without a word."""

import re

import numpy as np

from ...catalogue import fold
from ...cells.grid import Grid, Indices, Places
from ...cells.numbers import State, parse_cell, states_of
from ...cells.periods import parse_stamp
from ...cells.words import is_change, is_comment, is_remark, is_summary, meaning
from ...log import Log, quoted
from ..time.axes import Axis

# Past so many rows without a period, a row is data if it holds a number.
_EXAMINED = 2000


def count_numbers(grid: Grid, rows: Places, columns: Places) -> Indices:
    """How many numbers each of some rows has in some columns."""
    return np.asarray((states_of(grid, rows, columns) == State.NUMBER).sum(axis=0))


def data_rows(axis: Axis, columns: Indices, headers: Places, log: Log) -> Indices:
    """The rows from the first period on that hold a period or should, given the value columns.

    Left out are blank rows, headings, repeated headers, totals and notes.
    """
    grid = axis.grid
    written = np.asarray(grid.filled.any(axis=0))
    written[: axis.first] = False
    keep = written & axis.held
    doubtful = np.flatnonzero(written & ~keep)
    numbers = count_numbers(grid, doubtful, columns)
    keep[doubtful] = numbers > 0
    known = [grid.texts([header], range(grid.width)[:50]) for header in headers]
    for row, count in zip(doubtful[:_EXAMINED].tolist(), numbers.tolist(), strict=False):
        repeated = known and grid.texts([row], range(grid.width)[:50]) in known
        if known and row < axis.last and grid.width == len(columns) + len(axis.columns):
            if repeated:
                _check_same_title(axis, row, int(headers[0]), log)
            elif not count:
                _check_same_measure(axis, row, columns, log)
        held = grid.filled[columns, row].any()
        keep[row] = not repeated and (
            (held and _is_data(axis, row, count, log)) or (not count and is_shifted(axis, row))
        )
        if not keep[row] and not repeated and not is_comment(grid.text(row, 0)):
            check_unsplit(grid, row, log)
    return np.flatnonzero(keep)


def _check_same_title(axis: Axis, row: int, header: int, log: Log) -> None:
    """A header that comes again under another title opens a table of other series."""
    grid = axis.grid
    earlier = np.flatnonzero(grid.filled[:, :row].any(axis=0))
    titles = [fold(grid.text(above, 0)) for above in earlier[earlier < header]]
    last = int(earlier[-1])
    title = grid.text(last, 0)
    alone = title and grid.filled[:, last].sum() == 1 and not axis.dated[last]
    if alone and any(titles) and not any(own and own in fold(title) for own in titles):
        _refuse_second_table(grid, last, title, log)


def _check_same_measure(axis: Axis, row: int, columns: Indices, log: Log) -> None:
    """Among the periods, a heading of growth rates or a row of new names opens other series."""
    grid = axis.grid
    cells = grid.texts([row], np.flatnonzero(grid.filled[:, row])[:20])
    top = grid.texts(range(max(axis.first - 20, 0), axis.first), range(grid.width)[:20])
    rates = len(cells) == 1 and is_change(cells[0]) and not is_remark(cells[0])
    names = [cell for cell in cells if len(cell) > 2 and parse_cell(cell).state == State.TEXT]
    renamed = not axis.label(row) and len(set(names) - set(top)) >= min(max(len(columns), 2), 10)
    if renamed or (rates and not any(map(is_change, top))):
        _refuse_second_table(grid, row, cells[0], log)


def _refuse_second_table(grid: Grid, row: int, title: str, log: Log) -> None:
    log.stop(
        f"{grid.name}, {grid.row_name(row)}: {quoted(title)} starts a second table. Put it in a "
        "file or sheet of its own; if it continues the first, list this row under `ignore_rows`."
    )


def _is_data(axis: Axis, row: int, numbers: int, log: Log) -> bool:
    """Whether a row that has something where the values are, but no period, should have one."""
    grid, label = axis.grid, axis.label(row)
    opening = label or grid.text(row, int(grid.filled[:, row].argmax()))
    if not numbers:
        # A new header among the periods would give its columns another meaning.
        return row < axis.last and bool(label) and not is_remark(label) and not grid.turned
    worded = meaning(label) or (" " in label and not any(map(str.isdigit, label)))
    if (is_summary(opening) and (label or row > axis.last)) or (
        grid.turned and row > axis.last and worded
    ):
        log.find(
            "summary-left-out",
            f"{grid.name}, {grid.row_name(row)} ({quoted(opening)}) is no period. It is left out.",
            "info",
        )
        return False
    if row < axis.last:
        return True
    apart = not grid.filled[:, axis.last : row].any(axis=0).all() and not grid.turned
    sentence = numbers == 1 and len(label.split()) > 2 and not grid.turned
    return not (is_remark(opening) or ((apart or sentence) and _is_prose(label)))


def is_shifted(axis: Axis, row: int) -> bool:
    """Whether a row has lost or gained a cell, so that a value stands where its period should."""
    grid = axis.grid
    if grid.turned or not row or not grid.filled[:, row - 1].any():
        return False
    cells = grid.texts([row], np.flatnonzero(grid.filled[:, row])[:20])
    footnote = re.fullmatch(r"\(?\d\d?[).]?", cells[0]) and len(cells) > 1 and not axis.column
    number = parse_cell(grid.text(row, axis.column)).state == State.NUMBER
    return number and not footnote and not is_remark(cells[0])


def _is_prose(label: str) -> bool:
    return sum(map(str.isalpha, label)) > 3 * sum(map(str.isdigit, label))


def check_unsplit(grid: Grid, row: int, log: Log) -> None:
    """A row of data typed with another delimiter looks like a note, and must not pass for one."""
    if grid.delimiter is None or grid.turned:
        return
    columns = np.flatnonzero(grid.filled[:, row])[:20]
    text = ",".join(cell.as_py() for cell in grid.block([row], columns))
    for marks, most_words in ((r"[;,|\t](?! )", 20), (r"[;,|\s]+", 0)):
        parts = [part.strip() for part in re.split(marks, text)]
        dated = [bool(stamp and stamp.year) for stamp in map(parse_stamp, parts)]
        states = [parse_cell(part).state for part in parts]
        others = [state for i, state in enumerate(states) if any(dated) and i != dated.index(True)]
        is_data = State.NUMBER in others and others.count(State.TEXT) <= most_words
        if is_data and len(parts) > len(columns):
            log.problem(
                f"{grid.name}, {grid.row_name(row)}: {quoted(text)} is not split into cells like "
                f"the other rows. Separate its cells with {grid.delimiter!r}."
            )
            return


def check_lengths(grid: Grid, rows: Indices, needed: int, log: Log) -> None:
    """A row that lacks a cell may have lost any of them, and moved the rest to the wrong place."""
    if (lengths := grid.lengths) is None:
        return
    for row in log.few(rows[lengths[rows] < needed]):
        log.problem(
            f"{grid.place(row, lengths[row])}: the row is short, with {lengths[row]} cells where "
            f"{needed} are expected. Add the missing cell or delimiter; if only empty cells at the "
            "end are left out, set the source key `short_rows` = true."
        )
