"""Several tables under one another in one sheet."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....core.errors import InputError
from ....validation.project.read_options import ReadOptions
from ...cells.grid import Grid, Indices, Mask
from ...cells.numbers import State, states_of
from ...cells.periods import parse_stamp
from ...log import Log, listed, quoted
from .orientation import find_axes

_MOST_CELLS = 2_000_000
_MOST_TABLES = 200


class Block(NamedTuple):
    """The rows of one table from its title on, the row of its header, and its first of data."""

    rows: range
    header: int
    first: int


def only_table(grids: list[Grid], options: ReadOptions, log: Log) -> list[Grid]:
    """Each sheet with nothing but the table that the source key `table` asks for."""
    wanted, found = options.table or 1, [(grid, _blocks(grid, options)) for grid in grids]
    chosen = [
        _only(grid, blocks[wanted - 1].rows) if len(blocks) > 1 else grid
        for grid, blocks in found
        if wanted <= max(len(blocks), 1)
    ]
    if not chosen:
        most = max((len(blocks) for _, blocks in found), default=0)
        log.stop(f"{log.name} has no `table` {wanted}: it holds {most or 1}. Count them from 1.")
    log.decide("table", str(wanted))
    return chosen


def stacked_problem(grid: Grid, options: ReadOptions) -> str | None:
    """What to say of a grid that cannot be read as one table, if it holds several."""
    blocks = _blocks(grid, options)
    if len(blocks) < 2 or all(_continues(grid, blocks[0], block) for block in blocks[1:]):
        return None
    starts = [_first_filled(grid, block.rows) for block in blocks]
    title = grid.text(starts[1], int(grid.filled[:, starts[1]].argmax()))
    rows = listed([str(grid.lines[row]) for row in starts])
    return (
        f"{grid.name}, {grid.row_name(starts[1])}: {quoted(title)} starts a second table. There "
        f"are {len(blocks)}, from the rows {rows}. Choose one with the source key `table`, as in "
        "table = 1, and list the file again for each other one."
    )


def _only(grid: Grid, rows: range) -> Grid:
    return grid.without([*range(rows.start), *range(rows.stop, grid.height)])


def _first_filled(grid: Grid, rows: range) -> int:
    return rows.start + int(grid.filled[:, rows.start : rows.stop].any(axis=0).argmax())


def _continues(grid: Grid, one: Block, other: Block) -> bool:
    """Whether a block only has the header again, over rows that are new."""
    columns = range(grid.width)
    if grid.texts([one.header], columns) != grid.texts([other.header], columns):
        return False
    edge = int(grid.filled[:, other.first].argmax())
    earlier, later = (set(grid.texts(range(b.first, b.rows.stop), [edge])) for b in (one, other))
    return not earlier & later - {""}


def _blocks(grid: Grid, options: ReadOptions) -> list[Block]:
    """The tables of a grid. A header that comes after rows of data opens another."""
    if not 0 < grid.filled.size <= _MOST_CELLS:
        return []
    states = states_of(grid, grid.rows, range(grid.width))
    numbers, opening = states == State.NUMBER, grid.filled.argmax(axis=0)
    numbers[opening, grid.rows] = False
    across = _rows_of_periods(grid)
    data = np.flatnonzero(numbers.any(axis=0) & ~across)
    heads: list[tuple[int, int, int]] = []
    for before, first in zip([-1, *data[:-1].tolist()], data.tolist(), strict=False):
        between = np.arange(before + 1, first)
        titled = (states[:, between] == State.TEXT)[numbers[:, first]].any(axis=0)
        if heads and across[heads[-1][1]] and not across[between].any():
            continue
        headers = [r for r in between[across[between] | titled] if _is_header(grid, r, across)]
        if headers and len(heads) < _MOST_TABLES:
            header = next((row for row in headers if across[row]), headers[0])
            heads.append((_after_notes(grid, before, header) if heads else 0, int(header), first))
    ends = [start for start, _, _ in heads[1:]] + [grid.height]
    blocks = [Block(range(s, end), h, f) for (s, h, f), end in zip(heads, ends, strict=False)]
    return [block for block in blocks if len(blocks) < 2 or _is_table(grid, block, options)]


def _rows_of_periods(grid: Grid) -> Mask:
    """Which rows end in periods that follow one another."""
    found, edge = np.zeros(grid.height, bool), grid.filled.any(axis=1).argmax()
    last = grid.width - 1 - grid.filled[::-1].argmax(axis=0)
    for row in np.flatnonzero(grid.filled.sum(axis=0) > 1).tolist():
        if parse_stamp(grid.text(row, last[row])):
            columns = np.flatnonzero(grid.filled[:, row])
            cells = grid.texts([row], columns[columns > edge][-6:])
            years = [stamp.year if stamp else None for stamp in map(parse_stamp, cells)]
            known = [year for year in years if year]
            steady = len(set(cells)) > 1 and (abs(np.diff(known)) <= 1).all()
            found[row] = len(known) == len(years) and steady
    return found


def _is_header(grid: Grid, row: int, across: Mask) -> bool:
    """A row with a period and text is one of data, with a fault."""
    stamp = parse_stamp(grid.text(row, int(grid.filled[:, row].argmax())))
    return bool(across[row]) or not (stamp and stamp.year)


def _after_notes(grid: Grid, last: int, header: int) -> int:
    """Rows that follow the data at once and end in a blank one are notes on that data."""
    blank: Indices = np.flatnonzero(~grid.filled[:, last + 1 : header].any(axis=0))
    return last + 1 + (int(blank[0]) if len(blank) else 0)


def _is_table(grid: Grid, block: Block, options: ReadOptions) -> bool:
    with suppress(InputError):
        axes = find_axes(_only(grid, block.rows), options, Log(grid.name))
        return any(axis.convincing or axis.titled or axis.regular for axis in axes)
    return True
