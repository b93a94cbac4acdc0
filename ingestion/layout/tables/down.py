"""Tables whose periods run down a column: wide, long, or with keys and several values."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ....validation.project.read_options import ReadOptions
from ...cells.grid import BLANK, Grid, Indices
from ...cells.words import Word, meaning, squeezed
from ...log import Log
from ..time.axes import Axis
from ..time.timeline import read_timeline
from .codes import sort_columns
from .headers import Header, check_headed, read_header
from .margins import check_lengths, data_rows
from .roles import Content, Roles, contents
from .table import Key, Role, Table


def read_down(axis: Axis, options: ReadOptions, log: Log) -> Table:
    grid = axis.grid
    used = np.flatnonzero(grid.filled[:, : axis.last + 1].any(axis=1))
    columns = np.setdiff1d(used, axis.columns)
    kinds = contents(axis, columns, options.missing) if len(columns) else {}
    body = np.array([c for c, kind in kinds.items() if kind is not Content.EMPTY], np.int64)
    if not len(body):
        log.stop(f"{grid.name} has periods but no values. Check the file and its `delimiter`.")
    numeric = np.array([c for c, kind in kinds.items() if kind is Content.NUMBERS], np.int64)
    header = read_header(axis, body, numeric, log)
    valued = body[[meaning(title) is Word.VALUE for title in header.titles(body)]]
    rows = data_rows(axis, np.union1d(numeric, valued) if len(numeric) else body, header.rows, log)
    timeline = read_timeline(axis, rows, options, log)
    roles = sort_columns(Roles(axis, header, timeline.rows, timeline.moments, kinds, log))
    if not roles.values:
        row = int(rows[grid.filled[body[-1], rows].argmax()])
        log.stop(
            f"{grid.place(row, body[-1], roles.titles[body[-1]])}: {grid.text(row, body[-1])!r} is "
            "not a number, and no other column holds any. Check the file and its `delimiter`."
        )
    values = np.array(roles.values, np.int64)
    _check_shape(axis, header, roles, options, log)
    row_keys = roles.keys
    _check_named(row_keys, roles, log)
    log.decide("layout", "long" if row_keys and len(values) == 1 else "series in columns")
    column_keys = _column_keys(header, values, row_keys, roles.naming is None, log)
    return Table(axis, timeline, values, column_keys, row_keys, _flags(roles), roles.powers)


def _check_shape(axis: Axis, header: Header, roles: Roles, options: ReadOptions, log: Log) -> None:
    grid, rows, lengths = axis.grid, roles.rows, axis.grid.lengths
    values = np.array(roles.values, np.int64)
    flags = [column for own in roles.flags.values() for column in own]
    known = len(log.problems)
    if lengths is None or header.main is None:
        check_headed(header, values, rows, log)
    else:
        beyond = np.setdiff1d(np.arange(lengths[header.rows].max(), grid.width), flags)
        check_headed(header, np.union1d(values, beyond), rows, log)
        if len(log.problems) == known and max(roles.kinds) > values[-1]:
            _check_long(grid, rows, max(np.median(lengths[rows]), lengths[header.main]), flags, log)
    headed = values if header.main is None else values[grid.filled[values, header.main]]
    held = headed[grid.filled[headed, axis.first : axis.last + 1].any(axis=1)]
    if axis.partner or any(s and s.year is None and s.kind != "A" for s in axis.stamps):
        # A year alone on its row is a heading for the months below it.
        rows = rows[grid.filled[:, rows].sum(axis=0) > 1]
    needed = max(*axis.columns, held.max(initial=0)) + 1
    if not options.short_rows and not _is_ragged_edge(grid, rows, needed, log):
        check_lengths(grid, rows, needed, log)


def _check_long(grid: Grid, rows: Indices, usual: float, flags: list[int], log: Log) -> None:
    """With a column of text after the values, the tail of 1,5 would pass for a flag or a note."""
    if grid.lengths is not None and max(flags, default=0) < usual:
        for row in log.few(rows[grid.lengths[rows] > usual]):
            log.problem(
                f"{grid.place(row, int(usual))}: the row is longer than the others. Remove the "
                "extra delimiter, or quote the cell that holds it."
            )


def _is_ragged_edge(grid: Grid, rows: Indices, needed: int, log: Log) -> bool:
    """Whether short rows only mean that the last series start late or end early."""
    # Between spaces, an empty cell leaves no trace wherever it stands.
    if grid.lengths is None or grid.delimiter == " ":
        return False
    lengths = np.minimum(grid.lengths[rows], needed)
    short = lengths < needed
    if not 2 <= short.sum() < len(rows) or not grid.filled[lengths - 1, rows].all():
        return False
    steps = np.sign(np.diff(lengths))
    if (np.diff(steps[steps != 0]) > 0).any():
        return False
    log.find(
        "short-rows",
        f"{grid.name} has {short.sum():,} short rows at its start or end, from "
        f"{grid.row_name(int(rows[short][0]))}. Their last cells were read as empty.",
    )
    return True


def _check_named(keys: list[Key], roles: Roles, log: Log) -> None:
    for column, key in zip(sorted(roles.chosen), keys, strict=True):
        if key.role is Role.NAME and "" in key.texts and len(key.texts) > 1:
            for row in log.few(roles.rows[~key.written]):
                place = roles.grid.place(row, column, roles.titles[column])
                log.problem(f"{place}: the name of the series is missing. Write it.")


def _column_keys(
    header: Header, values: Indices, row_keys: list[Key], brief: bool, log: Log
) -> list[Key]:
    """With `brief`, the header of the only column of values may stay out of the names."""
    if header.main is None:
        log.decide("header", "none")
        names = [header.grid.column_name(column) for column in values]
        return [] if row_keys and len(values) == 1 else [Key.of("column", names)]
    keys = header.keys(values)
    roles = {key.role for key in row_keys}
    title = header.titles(values[:1])[0]
    # pandas heads the values of an unnamed Series with 0.
    generic = meaning(title) is Word.VALUE or squeezed(title) in ("total", "0")
    if brief and len(values) == 1 and (Role.NAME in roles or (generic and Role.PART in roles)):
        return [replace(key, role=Role.SILENT) for key in keys if key.texts != [title]]
    if Role.NAME in roles or Role.PART in roles:
        role = Role.NAME if Role.NAME in roles else Role.PART
        return [replace(k, role=role) if k.role in (Role.NAME, Role.PART) else k for k in keys]
    return keys


def _flags(roles: Roles) -> list[pa.Array]:
    """The first column of flags of every column of values, then the second, and so on."""
    grid, blank = roles.grid, pa.repeat(BLANK, len(roles.rows))
    owned = [roles.flags.get(column, []) for column in roles.values]
    return [
        pa.concat_arrays(
            [grid.block(roles.rows, [own[rank]]) if rank < len(own) else blank for own in owned]
        )
        for rank in range(max(map(len, owned)))
    ]
