"""Tables whose user says where the years, the periods and the names are, and what to leave out.

The years set the direction. Where they run along a row the grid is turned, so that here they always
run down, and the quarters or months stand either beside them or across them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....validation.project.read_options import ReadOptions
from ...catalogue import fold
from ...cells.grid import Grid, Indices, letters
from ...cells.languages import MONTHS, QUARTERS, numeral, stated_translator
from ...cells.numeric_periods import column_parser
from ...cells.periods import parser_for, translating
from ...cells.stamp import Stamp
from ...log import Log, listed, quoted
from ..time.axes import STATING, Axis, axis_in
from ..time.orientation import period_parser
from ..time.timeline import read_timeline
from .across import read_across
from .down import read_down
from .margins import check_lengths, count_numbers, data_rows
from .table import Key, Role, Table

_COLUMN_KEYS = ("year_column", "period_column", "name_columns")
_ROW_KEYS = ("year_row", "period_row", "name_rows")


def is_stated(options: ReadOptions) -> bool:
    """A header under `period_column` alone only chooses among the columns that were found."""
    keys = ("year_column", "name_columns", *_ROW_KEYS)
    column = options.period_column
    placed = isinstance(column, int) or bool(column and options.period_names)
    return placed or any(getattr(options, key) for key in keys)


def without_ignored(grid: Grid, options: ReadOptions) -> Grid:
    if not options.ignore_rows and not options.ignore_columns:
        return grid
    columns = {at for wanted in options.ignore_columns for at in _columns(grid, wanted)}
    return grid.without(np.flatnonzero(np.isin(grid.lines, options.ignore_rows)), sorted(columns))


def _columns(grid: Grid, wanted: str | int) -> list[int]:
    """Those with a number, or else a header, or else a letter."""
    places = list(range(grid.width)) if grid.places is None else grid.places[: grid.width].tolist()
    if isinstance(wanted, int):
        return [at for at, place in enumerate(places) if place + 1 == wanted]
    lettered = [at for at, place in enumerate(places) if letters(place) == wanted]
    return headed(grid, wanted) or lettered


def headed(grid: Grid, title: str) -> list[int]:
    """The columns that have a title near their top."""
    top, folded = range(min(grid.height, 60)), fold(title)
    headers = map(fold, grid.texts(top, range(grid.width)))
    return sorted({at // len(top) for at, header in enumerate(headers) if header == folded})


def _places(grid: Grid, key: str, options: ReadOptions, log: Log) -> list[int]:
    given, places = getattr(options, key) or (), []
    for wanted in given if isinstance(given, tuple) else [given]:
        rows = key in _ROW_KEYS
        found = np.flatnonzero(grid.lines == wanted).tolist() if rows else _columns(grid, wanted)
        if len(found) != 1:
            log.stop(
                f"{grid.name} has {'more than one' if found else 'no'} {wanted!r} for `{key}`. "
                f"Give the number of the {'row' if rows else 'column'}, counted from 1."
            )
        places += found
    return places


def stated_tables(grids: list[Grid], options: ReadOptions, log: Log) -> Iterator[Table]:
    if len(grids) != 1:
        log.stop(f"{log.name} has {len(grids)} visible sheets. Name the table's with `sheet`.")
    (grid,) = grids
    down, across = (
        [_places(grid, key, options, log) for key in keys] for keys in (_COLUMN_KEYS, _ROW_KEYS)
    )
    if across[0] or (across[1] and not down[0]):
        grid, down, across = grid.turn(), across, down
    (years, periods, names), (other_years, crossing, headers) = down, across
    if other_years or not (years or periods) or (crossing and periods):
        log.stop(f"{log.name}: say once where the periods are, with {STATING}.")
    axis = _axis(grid, (years or periods)[0], options, log)
    if years and (periods or crossing) and any(stamp.kind != "A" for stamp in axis.periods):
        log.stop(f"{axis.cell(axis.first)} is no year. State only the line of whole periods.")
    if years and periods:
        codes, texts = grid.coded(grid.rows, periods[0])
        stamps = _within_year(texts, options)
        last = np.flatnonzero(np.array([bool(stamp) for stamp in stamps])[codes]).max(initial=0)
        partner = Axis(grid, periods[0], codes, texts, stamps, axis.first, int(last), [])
        axis = replace(axis, partner=partner, last=max(axis.last, partner.last))
    log.decide("periods", " and ".join(map(grid.column_name, axis.columns)))
    if names or headers or crossing:
        yield _table(axis, names, headers, crossing, options, log)
    else:
        yield (read_across if grid.turned else read_down)(axis, options, log)


def _axis(grid: Grid, column: int, options: ReadOptions, log: Log) -> Axis:
    parse = period_parser(grid, options, log)
    if options.period_names and not options.date_format:
        parse = translating(stated_translator(options.period_names))
    elif not options.date_format:
        texts = [text for text in grid.coded(grid.rows, column)[1] if text]
        parse = column_parser(texts[:200], True, grid.from_1904)
    return axis_in(grid, column, parse) or log.stop(
        f"{grid.name}, {grid.column_name(column)} holds no year. Set `date_format`, or state the "
        f"layout with {STATING}."
    )


def _within_year(texts: list[str], options: ReadOptions) -> list[Stamp | None]:
    """Numbers are months if one is above 4. Otherwise the rules for all periods decide."""
    numbers = list(map(numeral, texts))
    if options.period_names:
        parse, numbers = translating(stated_translator(options.period_names)), [0] * len(texts)
    else:
        parse = parser_for([text for text in texts if text][:60])
    stamps = [
        Stamp("numbered", number=number, padded=False) if number else parse(text)
        for number, text in zip(numbers, texts, strict=True)
    ]
    return [stamp if stamp and stamp.year is None else None for stamp in stamps]


def _table(
    axis: Axis,
    names: list[int],
    headers: list[int],
    crossing: list[int],
    options: ReadOptions,
    log: Log,
) -> Table:
    """Every other line with a number or a quarter or month holds values."""
    grid, span = axis.grid, np.arange(axis.first, axis.last + 1)
    others = np.setdiff1d(np.flatnonzero(grid.filled[:, span].any(axis=1)), axis.columns + names)
    numeric = count_numbers(grid.turn(), others, span) > 0
    if not len(columns := others[numeric]):
        log.stop(f"{grid.name} has periods but no values. Check the file and its `delimiter`.")
    if unused := [grid.column_name(column) for column in others[~numeric]]:
        log.find("text-left-out", f"{grid.name} has no number in {listed(unused)}: left out.")
    top = max(headers + crossing, default=axis.first - 2) + 1
    above = np.arange(max(top, 0), axis.first)
    for row in log.few(above[count_numbers(grid, above, columns) > 0]):
        log.problem(
            f"{axis.cell(row)} is not a period, though it has values. Correct it, or list it "
            f"under `{grid.row_key}`."
        )
    timeline = read_timeline(axis, data_rows(axis, columns, headers, log), options, log)
    log.check()
    if not options.short_rows:
        lines, cells = (columns, timeline.rows) if grid.turned else (timeline.rows, columns)
        check_lengths(grid.turn() if grid.turned else grid, lines, int(cells.max()) + 1, log)
    row_keys = [Key(grid.column_name(c), *grid.coded(timeline.rows, c)).unmerged() for c in names]
    column_keys = [Key.of(grid.row_name(r), grid.texts([r], columns)).unmerged() for r in headers]
    column_keys += [_crossing(grid, row, columns, options, log) for row in crossing]
    if not column_keys and len(columns) > 1:
        key = "name_columns" if grid.turned else "name_rows"
        log.stop(
            f"{grid.name} has values in {listed([*map(grid.column_name, columns)])}. Set `{key}` "
            f"to what tells them apart, or list all but one under `{grid.column_key}`."
        )
    return Table(axis, timeline, columns, column_keys, row_keys)


def _crossing(grid: Grid, row: int, columns: Indices, options: ReadOptions, log: Log) -> Key:
    """The quarter or month of each line of values, by its English name."""
    texts = grid.texts([row], columns)
    stamps = _within_year(texts, options)
    for at in log.few([at for at, stamp in enumerate(stamps) if not stamp]):
        log.problem(
            f"{grid.place(row, columns[at])}: {quoted(texts[at])} is no quarter or month. Set "
            f"`period_names`. Only if its values are not wanted, list it under `{grid.column_key}`."
        )
    log.check()
    known = [stamp for stamp in stamps if stamp]
    most = max((stamp.number for stamp in known if stamp.kind == "numbered"), default=12)
    if most < 4 and options.frequency not in ("M", "Q"):
        log.stop(f'{grid.name}: the periods end at {most}. Set `frequency` to "M" or "Q".')
    counted = QUARTERS if most <= 4 and options.frequency != "M" else MONTHS
    english = {"A": ("year",), "Q": QUARTERS, "numbered": counted}
    names = [english.get(stamp.kind, MONTHS)[stamp.number - 1] for stamp in known]
    return Key.of(grid.row_name(row), names, Role.PERIOD)
