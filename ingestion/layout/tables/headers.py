"""The rows above a table whose periods run down: which is its header, and what the others say."""

from dataclasses import dataclass

import numpy as np

from ...cells.grid import Grid, Indices
from ...cells.words import ABOUT, TIMES, Word, is_comment, is_remark, is_unit, meaning
from ...log import Log, quoted
from ..time.axes import Axis
from .margins import check_unsplit, count_numbers, is_shifted
from .table import Key, Role

_MOST_ROWS = 60


@dataclass(frozen=True, eq=False)
class Header:
    """The `rows` above the data that say something of its columns. `main` holds their titles.

    `labels` has the cell of each row that stands above the periods.
    """

    grid: Grid
    rows: list[int]
    labels: dict[int, str]
    main: int | None

    def titles(self, columns: Indices) -> list[str]:
        return [""] * len(columns) if self.main is None else self.grid.texts([self.main], columns)

    def words(self, column: int) -> set[Word | None]:
        return set(map(meaning, self.grid.texts(self.rows, [column])))

    def keys(self, columns: Indices) -> list[Key]:
        """What each header row says of some columns of values."""
        counts = {row: int(self.grid.filled[columns, row].sum()) for row in self.rows}
        full = [row for row in self.rows if counts[row] == len(columns)]
        naming = next((r for r in full[::-1] if meaning(self.labels[r]) is Word.SERIES), self.main)
        keys: list[Key] = []
        for row in self.rows:
            label, word = self.labels[row], meaning(self.labels[row])
            key = Key.of(label, self.grid.texts([row], columns))
            merged = any(counts[below] > counts[row] for below in self.rows if below > row)
            if merged and word not in ABOUT:
                key = key.filled_down()
            if row == naming:
                role = Role.NAME if word is Word.SERIES else Role.PART
            elif word in (Word.VOLATILE, Word.NOTE):
                role = Role.SILENT
            else:
                role = Role.EXTRA if label and word not in TIMES else Role.SPARE
            if word in TIMES or not label:
                label = "column" if row == self.main else f"header {len(keys) + 1}"
            keys.append(Key(label.rstrip(": "), key.codes, key.texts, role))
        return keys


def read_header(axis: Axis, body: Indices, numeric: Indices, log: Log) -> Header:
    """`body` are the columns that hold anything beside the periods, `numeric` numbers."""
    grid = axis.grid
    above = np.flatnonzero(grid.filled[:, : axis.first].any(axis=0))[-_MOST_ROWS:].tolist()
    edge = min(body.min(), *axis.columns)
    labels = {row: next(filter(None, grid.texts([row], axis.columns)), "") for row in above}
    rows = [
        row
        for row in above
        if grid.filled[body, row].any()
        and (grid.filled[edge + 1 :, row].any() or (len(body) == 1 and row == above[-1]))
        and not (is_comment(grid.text(row, edge)) and meaning(labels[row]) not in TIMES)
    ]
    for row in above[-3:]:
        if row not in rows:
            check_unsplit(grid, row, log)
            if rows and row > rows[-1] and is_shifted(axis, row):
                log.problem(f"{axis.cell(row)} is not a period. Write the period of this value.")
    if len(rows) > 1 and _numbers_columns(grid, rows[-1], body):
        log.decide("column numbers", grid.row_name(rows.pop()))
    while rows and _is_lost_data(axis, rows, labels[rows[-1]], numeric):
        log.problem(
            f"{axis.cell(rows.pop())} is not a period, though its row holds numbers. Correct it, "
            "set `date_format`, or list the row under `ignore_rows`."
        )
    main = _main_row(grid, rows, labels, numeric if len(numeric) else body)
    # A title that holds a comma is no header.
    rows = [
        r
        for r in rows
        if r == main or labels[r] == "" or meaning(labels[r]) or _spans(grid, r, main, numeric)
    ]
    return Header(grid, rows, labels, main)


def _numbers_columns(grid: Grid, row: int, body: Indices) -> bool:
    """Whether a row under the header only counts the columns, as 1, 2, 3 or (1), (2), (3)."""
    cells = [text.strip("()[]") for text in grid.texts([row], np.flatnonzero(grid.filled[:, row]))]
    counted = cells == [str(number) for number in range(1, len(cells) + 1)]
    return counted and len(cells) >= max(len(body), 4)


def _spans(grid: Grid, row: int, main: int | None, numeric: Indices) -> bool:
    """Whether a row covers all columns of numbers: with a cell for each, or with merged cells."""
    filled = grid.filled[numeric, row]
    if filled.all():
        return True
    attached = main is not None and row < main and grid.filled[numeric[0], row:main].all()
    return bool(attached and (filled[1:] & ~filled[:-1]).any())


def _is_lost_data(axis: Axis, rows: list[int], label: str, numeric: Indices) -> bool:
    """Whether the last row above the periods is their first, with a fault in its period."""
    grid, row = axis.grid, rows[-1]
    headed = any(meaning(grid.text(above, axis.column)) in TIMES for above in rows[:-1])
    columns = [*numeric, axis.column] if headed else numeric
    if not count_numbers(grid, [row], columns)[0] or meaning(label) or is_remark(label):
        return False
    if not grid.filled[:, row : axis.first].any(axis=0).all() and not axis.titled:
        return False
    if sum(map(str.isdigit, label)) > 1:
        return True
    among_remarks = any(is_remark(grid.text(above, axis.column)) for above in rows[:-1])
    if not headed and among_remarks and len(label) > 5:
        return False
    if not label and len(rows) > 1:
        # Series may be named by numbers, under a title; but not under a full header.
        return bool(grid.filled[numeric, rows[-2]].all())
    return len(rows) > 1


def _main_row(grid: Grid, rows: list[int], labels: dict[int, str], numeric: Indices) -> int | None:
    if not rows:
        return None
    counts = {row: int(grid.filled[numeric, row].sum()) for row in rows}
    timed = [row for row in rows if meaning(labels[row]) in TIMES and counts[row]]
    if timed:
        return max(timed[::-1], key=counts.__getitem__)
    full = [row for row in rows if counts[row] == max(counts.values())]
    plain = [row for row in full if not all(map(is_unit, grid.texts([row], numeric[:20])))]
    for wanted in (
        [row for row in plain if not labels[row]],
        [row for row in full if meaning(labels[row]) is Word.TITLE],
        [row for row in full[::-1] if meaning(labels[row]) is Word.SERIES],
        [row for row in plain[::-1] if not is_remark(labels[row])],
        [row for row in full if not is_remark(labels[row])],
    ):
        if wanted:
            return wanted[0]
    return full[-1]


def check_headed(header: Header, columns: Indices, rows: Indices, log: Log) -> None:
    """A value under no header is most often a row that is too long."""
    if header.main is None:
        return
    grid = header.grid
    covering = [r for r in header.rows if r >= header.main or not header.labels[r]]
    for column in columns[~grid.filled[columns][:, covering].any(axis=1)].tolist():
        stray = rows[grid.filled[column, rows]]
        for row in log.few(stray[:1] if len(stray) > len(rows) / 2 else stray):
            log.problem(
                f"{grid.place(row, column)}: {quoted(grid.text(row, column))} stands under no "
                "header. If the row is too long, remove the extra delimiter or quote the number; "
                "otherwise name the column or list it under `ignore_columns`."
            )
