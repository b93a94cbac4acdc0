"""From a table to its series: who owns each cell, in what period, and under what name."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....core.dates import day_label, months_of
from ....core.periods import ADJECTIVE, PER_YEAR, Frequency, label
from ....validation.project.read_options import ReadOptions
from ...catalogue import fold, with_frequency
from ...cells.grid import TEXT, Indices, Mask
from ...cells.numbers import NOT_COMPUTED, UNCOMPUTED, State, mark_missing, scan
from ...limits import MAX_PERIODS
from ...log import Log, listed, quoted
from ...reading import Description, Reading
from ..tables.multipliers import rescale
from ..tables.table import Key, Table
from ..time.axes import STATING
from ..time.calendars import BY_COUNT
from ..time.timeline import STEP_CODES
from .misspellings import check_spellings
from .naming import describe_keys, name_series
from .parts_of_year import check_annual
from .placement import Cells, lay_out
from .values import Faults, read_values, scale_percentages

_FAULTS_PER_SERIES = 5
_STEPS = {code: step for step, code in STEP_CODES.items()}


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
        ordinal, count = self.cells.ordinals[cell], self.cells.per_year[cell]
        return day_label(ordinal) if count in _STEPS else label(ordinal, BY_COUNT[count])

    def name(self, cell: int) -> str:
        return quoted(self.names[self.cells.series[cell]])

    def value(self, cell: int) -> str:
        grid, (row, column) = self.table.axis.grid, self.locate(cell)
        above = np.flatnonzero(grid.filled[column, : self.table.axis.first])
        title = grid.text(above[-1], column) if len(above) and not grid.turned else ""
        text = quoted(grid.text(row, column))
        owner = f"{self.name(cell)} for {self.period(cell)}"
        return f"{grid.place(row, column, title)}: the value {text} of {owner}"


def assemble(table: Table, options: ReadOptions, log: Log, clashes: Log) -> Reading:
    """`clashes` hears of the series that are set aside, in case no other is left."""
    grid = table.axis.grid
    texts = grid.block(table.timeline.rows, table.columns)
    scanned = scan(texts, options.missing, _of_values(grid.typed, table))
    mark_missing(texts, scanned.states)
    cells = lay_out(table, scanned.states, options, log)
    places = _Places(table, cells, name_series(cells.keys, cells.count))
    values, unread = read_values(scanned, cells.series, grid, places.value, options, log)
    scale_percentages(values, texts, _of_values(grid.percent, table), places.value, options, log)
    del texts
    if options.frequency != "A" and (cells.per_year == 1).all():
        check_annual(cells.keys, cells.series, values, grid.name, log)
    if table.powers is not None:
        rescale(values, table.powers, cells.series, cells.ordinals, places.value, log)
    order, repeated = _ordered(places, scanned.states != State.BLANK, log)
    held = ~np.isnan(values)
    held[unread.cells] = held[repeated.cells] = True
    order = _one_frequency(order[held[order]], cells, options.frequency, log)
    lines = (cells.series * 16 + cells.per_year)[order]
    starts = np.flatnonzero(np.append(True, lines[1:] != lines[:-1])[: len(order)])
    series = _describe(places, order, starts, log)
    namesakes = _check_names(places, order[starts], series, log, clashes)
    positions = np.arange(len(starts), dtype=np.int32).repeat(np.diff(starts, append=len(order)))
    faulty, clashing = _report(places, unread, repeated, log, clashes)
    owners = cells.series[order[starts]].tolist()
    problems = {s.name: faulty[i] for s, i in zip(series, owners, strict=True) if i in faulty}
    if faulty:
        sound = ~np.isin(cells.series[order], list(faulty))
        order, positions = order[sound], positions[sound]
    flags = _flags(table, scanned.flags, order)
    ordinals = cells.ordinals[order].astype(np.int64)
    reading = Reading(series, positions, ordinals, values[order], flags, {}, (), problems)
    twice = {at: clashing[owner] for at, owner in enumerate(owners) if owner in clashing}
    reading = reading.with_clashes(twice | namesakes)
    # Nobody types the keys of a message by hand.
    if table.row_keys and not grid.record and not any(about.step for about in series):
        check_spellings(reading, grid.name, log)
    return reading


def _of_values(cells: Mask | None, table: Table) -> Mask | None:
    return None if cells is None else cells[np.ix_(table.columns, table.timeline.rows)].ravel()


def _report(
    places: _Places, unread: Faults, repeated: Faults, log: Log, clashes: Log
) -> tuple[dict[int, tuple[str, ...]], dict[int, tuple[str, ...]]]:
    """The first few unread cells of each series, for a lenient log, and its repeated ones."""
    # A repeated row is one fault, however many series it crosses.
    once = np.unique(repeated.cells % len(places.table.timeline.rows), return_index=True)[1]
    for cell in clashes.few(repeated.cells[once]):
        clashes.problem(repeated.describe(cell))
    for cell in log.few([] if log.lenient else unread.cells):
        log.problem(unread.describe(cell))
    return _by_series(places, unread) if log.lenient else {}, _by_series(places, repeated)


def _by_series(places: _Places, faults: Faults) -> dict[int, tuple[str, ...]]:
    found: dict[int, tuple[str, ...]] = {}
    owners = places.cells.series[faults.cells].tolist()
    for cell, owner in zip(faults.cells.tolist(), owners, strict=True):
        if len(found.setdefault(owner, ())) < _FAULTS_PER_SERIES:
            found[owner] += (faults.describe(cell),)
    return found


def _ordered(places: _Places, written: Mask, log: Log) -> tuple[Indices, Faults]:
    """The cells by series, frequency and period, and those that repeat the one before."""
    cells, width = places.cells, len(places.table.columns)
    rank = ((cells.series.astype(np.int64) * 16 + cells.per_year) << 20) + cells.ordinals
    order = np.argsort(rank, kind="stable")
    # Rows without any value, such as the heading of a year, repeat nothing.
    used = np.tile(written.reshape(width, -1).any(axis=0), width)
    ranked = order if used.all() else order[used[order]]
    again = np.flatnonzero(np.diff(rank[ranked]) == 0)
    either = written[ranked[again]] | written[ranked[again + 1]]
    return order, _repeats(places, ranked[again[either]], ranked[again[either] + 1], log)


def _repeats(places: _Places, earlier: Indices, later: Indices, log: Log) -> Faults:
    axis, timeline = places.table.axis, places.table.timeline
    if len(later) > len(places.cells.series) / 3 and (timeline.dated or timeline.days is None):
        row, other = (places.locate(int(cells[0]))[0] for cells in (later, earlier))
        dates = [stamp for stamp in map(axis.stamp, (row, other)) if stamp and stamp.readings]
        if len(dates) == 2 and axis.label(row) != axis.label(other):
            log.stop(
                f"{axis.cell(row)} falls in the same period as {quoted(axis.label(other))}. Daily "
                "and weekly data are read without the source key `frequency`; aggregate any others "
                "to days or months first. If the dates are misread, set `date_format`."
            )
    before = dict(zip(later.tolist(), earlier.tolist(), strict=True))
    misread = f" If the layout is misread, set {STATING}, and `name_columns` or `name_rows`."

    def describe(cell: int) -> str:
        row, other = places.locate(cell)[0], places.locate(before[cell])[0]
        return (
            f"{axis.cell(row)} repeats a period: {places.name(cell)} already has "
            f"{places.period(cell)} in {axis.grid.row_name(other)}. Correct or drop the duplicate."
            + (misread if cell == later[0] and not axis.grid.record else "")
        )

    return Faults(later, describe)


def _one_frequency(order: Indices, cells: Cells, wanted: Frequency | None, log: Log) -> Indices:
    if wanted is None or not len(order):
        return order
    kept: Indices = order[cells.per_year[order] == PER_YEAR[wanted]]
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
    facts = np.stack([owners, cells.per_year[first], cells.ordinals[first], cells.ordinals[last]])
    for owner, count, start, end in facts.T.tolist():
        name, step = places.names[owner], _STEPS.get(count)
        own = keys[owner] if grid.sheet is None else {"sheet": grid.sheet} | keys[owner]
        if step:
            start, end = months_of(np.array([start, end])).tolist()
        about = Description(name, "M" if step else BY_COUNT[count], own, start, end, step)
        series.append(with_frequency(about) if shared[owner] > 1 else about)
        if end - start >= MAX_PERIODS:
            log.problem(
                f"{grid.name}: {quoted(name)} is too long, from {series[-1].span}, and the limit "
                f"is {MAX_PERIODS:,} periods. Correct its periods, or shorten it."
            )
    if empty := [quoted(name) for owner, name in enumerate(places.names) if owner not in shared]:
        log.find("empty-series", f"{grid.name} has no values for {listed(empty)}.", "info")
    return tuple(series)


def _check_names(
    places: _Places, firsts: Indices, series: tuple[Description, ...], log: Log, clashes: Log
) -> dict[int, tuple[str, ...]]:
    """The positions of the series that share a name, each with that problem."""
    repeated: dict[str, str] = {}
    grid = places.table.axis.grid
    seen: dict[str, int] = {}
    alike: dict[str, str] = {}
    columns = places.table.columns[firsts // len(places.table.timeline.rows)]
    for cell, column, about in zip(firsts.tolist(), columns.tolist(), series, strict=True):
        folded = fold(about.name)
        if not about.name:
            log.problem(
                f"{grid.place(*places.locate(cell))}: the series has no name. Name it, or list it "
                f"under `{grid.column_key}`."
            )
        elif UNCOMPUTED in about.name:
            log.problem(f"{grid.place(*places.locate(cell))}: the series' name {NOT_COMPUTED}")
        elif seen.setdefault(about.name, column) != column or alike.get(folded) == about.name:
            repeated[about.name] = (
                f"{grid.name}, {grid.column_name(column)}: the name {quoted(about.name)} is "
                f"repeated from {grid.column_name(seen[about.name])}. Rename the duplicate, or "
                f"list it under `{grid.column_key}`."
            )
            clashes.problem(repeated[about.name])
        elif (other := alike.setdefault(folded, about.name)) != about.name:
            log.find(
                "similar-names",
                f"{grid.name} has both {quoted(other)} and {quoted(about.name)}, read as two "
                "series. If they are one, spell them alike.",
            )
    return {at: (repeated[s.name],) for at, s in enumerate(series) if s.name in repeated}


def _flags(table: Table, attached: "pa.Array | None", order: Indices) -> "pa.Array | None":
    """All that is said of each value: in its cell, in columns of flags and beside its period."""
    timeline = table.timeline
    sources = [flags.take(order) for flags in (attached, *table.flags) if flags is not None]
    if any(timeline.flags):
        sources.append(Key("", timeline.slots, timeline.flags).at(order % len(timeline.rows)).cells)
    if not sources:
        return None
    joined, space = sources[0], pa.scalar(" ", TEXT)
    for flags in sources[1:]:
        joined = pc.utf8_trim_whitespace(pc.binary_join_element_wise(joined, flags, space))
    joined = pc.if_else(pc.equal(joined, ""), pa.scalar(None, TEXT), joined)
    return None if joined.null_count == len(joined) else joined.cast(pa.string())
