"""From a table to its series: who owns each cell, in what period, and under what name."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.periods import ADJECTIVE, PER_YEAR, Frequency, label
from ..validation.sources import ReadOptions
from .catalogue import fold, with_frequency
from .cells import Cells, lay_out
from .grid import TEXT, Indices, Mask
from .limits import MAX_PERIODS
from .log import Log, listed, quoted
from .naming import describe_keys, name_series
from .numbers import scan
from .reading import Description, Reading
from .table import Table
from .values import read_values

_FREQUENCIES: dict[int, Frequency] = {count: frequency for frequency, count in PER_YEAR.items()}


@dataclass(frozen=True, eq=False)
class _Places:
    """Puts the cells of a table into words. A cell is its position, column after column."""

    table: Table
    cells: Cells
    names: list[str]

    def locate(self, cell: int) -> tuple[int, int]:
        column, row = divmod(cell, len(self.table.timeline.rows))
        return int(self.table.timeline.rows[row]), int(self.table.columns[column])

    def period(self, cell: int) -> str:
        return label(self.cells.ordinals[cell], _FREQUENCIES[self.cells.per_year[cell]])

    def name(self, cell: int) -> str:
        return quoted(self.names[self.cells.series[cell]])

    def value(self, cell: int) -> str:
        grid, (row, column) = self.table.axis.grid, self.locate(cell)
        above = np.flatnonzero(grid.filled[column, : self.table.axis.first])
        title = grid.text(above[-1], column) if len(above) and not grid.turned else ""
        text = quoted(grid.text(row, column))
        return f"{grid.place(row, column, title)}: the value {text} of {self.name(cell)} for {self.period(cell)}"


def assemble(table: Table, options: ReadOptions, log: Log) -> Reading:
    grid, rows = table.axis.grid, table.timeline.rows
    typed = None if grid.typed is None else grid.typed[np.ix_(table.columns, rows)].ravel()
    scanned = scan(grid.block(rows, table.columns), options.missing, typed)
    cells = lay_out(table, scanned.states, options, log)
    names = name_series(cells.keys, cells.count)
    places = _Places(table, cells, names)
    values = read_values(scanned, cells.series, grid, places.value, options, log)
    order = _ordered(places, scanned.states != 0, log)
    order = order[~np.isnan(values[order])]
    order = _one_frequency(order, cells, options.frequency, log)
    owners = cells.series[order] * 16 + cells.per_year[order]
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    ordinals = cells.ordinals[order]
    series = _describe(places, order, starts, log)
    _check_names(places, order[starts], series, log)
    positions = np.repeat(
        np.arange(len(starts), dtype=np.int32), np.diff(starts, append=len(order))
    )
    flags = _flags(table, scanned.flags, order)
    return Reading(series, positions, ordinals, values[order], flags, {}, ())


def _ordered(places: _Places, written: Mask, log: Log) -> Indices:
    """The cells by series, frequency and period. Two of the same are a problem."""
    cells, table = places.cells, places.table
    rank = ((cells.series.astype(np.int64) * 16 + cells.per_year) << 16) + cells.ordinals
    order = np.arange(len(rank))
    if (rank[1:] <= rank[:-1]).any():
        order = np.argsort(rank, kind="stable")
        used = np.tile(written.reshape(len(table.columns), -1).any(axis=0), len(table.columns))
        # Rows without any value, such as the heading of a year, repeat nothing.
        ranked = order[used[order]]
        again = np.flatnonzero(rank[ranked[1:]] == rank[ranked[:-1]])
        _report_repeats(places, ranked[again], ranked[again + 1], log)
    return order


def _report_repeats(places: _Places, earlier: Indices, later: Indices, log: Log) -> None:
    table = places.table
    axis, height = table.axis, len(table.timeline.rows)
    if len(later) > len(places.cells.series) / 2 and table.timeline.dated:
        row, other = (places.locate(int(cells[0]))[0] for cells in (later, earlier))
        if axis.label(row) != axis.label(other):
            log.stop(
                f"{axis.cell(row)} falls in the same month as {quoted(axis.label(other))}. Daily "
                "and weekly data must be summed or averaged to months first. If the dates are "
                "misread, set the source key `date_format`."
            )

    def describe(position: int) -> str:
        cell = int(later[position])
        row, other = places.locate(cell)[0], places.locate(int(earlier[position]))[0]
        return (
            f"{axis.cell(row)} repeats a period: {places.name(cell)} already has "
            f"{places.period(cell)} in {axis.grid.row_name(other)}. Correct or remove the duplicate."
        )

    log.each(np.unique(later % height, return_index=True)[1], describe)


def _one_frequency(order: Indices, cells: Cells, wanted: Frequency | None, log: Log) -> Indices:
    if wanted is None or not len(order):
        return order
    kept = order[cells.per_year[order] == PER_YEAR[wanted]]
    if len(kept) < len(order):
        log.decide("frequency", f"only the {ADJECTIVE[wanted]} values")
    return kept


def _describe(
    places: _Places, order: Indices, starts: Indices, log: Log
) -> tuple[Description, ...]:
    cells, grid = places.cells, places.table.axis.grid
    keys = describe_keys(cells.keys, cells.count)
    first, last = order[starts], order[np.append(starts[1:], len(order))[: len(starts)] - 1]
    owners = cells.series[first].tolist()
    shared = Counter(owners)
    series = []
    for owner, count, start, end in zip(
        owners,
        cells.per_year[first].tolist(),
        cells.ordinals[first].tolist(),
        cells.ordinals[last].tolist(),
        strict=True,
    ):
        name, frequency = places.names[owner], _FREQUENCIES[count]
        name = with_frequency(name, frequency) if shared[owner] > 1 else name
        own = keys[owner] if grid.sheet is None else {"sheet": grid.sheet} | keys[owner]
        series.append(Description(name, frequency, own, start, end))
        if end - start >= MAX_PERIODS:
            log.problem(
                f"{grid.name}: {quoted(name)} is too long, from {series[-1].span}, and the limit "
                f"is {MAX_PERIODS:,} periods. Correct its periods, or shorten it."
            )
    if empty := [quoted(name) for owner, name in enumerate(places.names) if owner not in shared]:
        log.find("empty-series", f"{grid.name} has no values for {listed(empty)}.", "info")
    return tuple(series)


def _check_names(
    places: _Places, firsts: Indices, series: tuple[Description, ...], log: Log
) -> None:
    grid = places.table.axis.grid
    seen: dict[str, int] = {}
    alike: dict[str, str] = {}
    for cell, about in zip(firsts.tolist(), series, strict=True):
        row, column = places.locate(cell)
        if not about.name:
            log.problem(
                f"{grid.place(row, column)}: the series has no name. Name it, or list it under "
                f"`{grid.column_key}`."
            )
        elif (
            seen.setdefault(about.name, column) != column
            or alike.get(fold(about.name)) == about.name
        ):
            log.problem(
                f"{grid.name}, {grid.column_name(column)}: the name {quoted(about.name)} is "
                f"repeated from {grid.column_name(seen[about.name])}. Rename the duplicate, or "
                f"list it under `{grid.column_key}`."
            )
        elif (other := alike.setdefault(fold(about.name), about.name)) != about.name:
            log.find(
                "similar-names",
                f"{grid.name} has both {quoted(other)} and {quoted(about.name)}, read as two "
                "series. If they are one, spell them alike.",
            )


def _flags(table: Table, attached: "pa.Array | None", order: Indices) -> "pa.Array | None":
    """All that is said of each value: in its cell, in columns of flags and beside its period."""
    timeline = table.timeline
    sources = [flags.take(order) for flags in (attached, *table.flags) if flags is not None]
    if any(timeline.flags):
        sources.append(
            pa.array(timeline.flags, TEXT).take(timeline.slots[order % len(timeline.rows)])
        )
    if not sources:
        return None
    nothing = pa.scalar(None, TEXT)
    joined = sources[0]
    for flags in sources[1:]:
        joined = pc.utf8_trim_whitespace(
            pc.binary_join_element_wise(joined, flags, pa.scalar(" ", TEXT))
        )
    joined = pc.if_else(pc.equal(joined, ""), nothing, joined)
    return None if joined.null_count == len(joined) else joined.cast(pa.string())
