"""Tables whose periods run along a row, with a series on each row below.

The axis's grid is turned, so its rows are the file's columns. Here `file` is the grid as the user
sees it, and rows and columns are those of the file.
"""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....validation.project.read_options import ReadOptions
from ...cells.grid import BLANK, Grid, Indices, Mask, spread
from ...cells.numbers import State, matching, parse_cell, scan, states_of
from ...cells.periods import parse_stamp, split_header
from ...cells.words import TIMES, Word, is_remark, is_summary, meaning
from ...log import Log, quoted
from ..time.axes import Axis
from ..time.timeline import Timeline, read_timeline
from .counters import is_plain_count
from .margins import check_lengths, count_numbers, data_rows
from .table import Key, Role, Table, count_groups, with_roles


def read_across(axis: Axis, options: ReadOptions, log: Log) -> Table:
    file = axis.grid.turn()
    below = np.flatnonzero(file.filled.any(axis=0))
    below = below[below > max(axis.columns)]
    span = np.arange(axis.first, axis.last + 1)
    span = span[file.filled[:, axis.columns][span].any(axis=1)]
    labels: Indices = np.flatnonzero(file.filled[: axis.first, below].any(axis=1))
    flagging = below[_are_flags(file, below, span, labels)]
    below = np.setdiff1d(below, flagging)
    rows = _series_rows(axis, below, span, labels, options, log)
    if not len(rows):
        log.stop(f"{file.name} has periods but no values. Check the file and its `delimiter`.")
    labels = _label_columns(axis, rows, labels, log)
    timeline = read_timeline(axis, data_rows(axis, rows, (), log), options, log)
    held = rows[file.filled[np.ix_(span, rows)].any(axis=0)]
    if not options.short_rows:
        check_lengths(file, held, int(timeline.rows.max()) + 1, log)
    log.decide("layout", "periods in columns")
    keys = _labels(axis, rows, labels, below)
    blocks = _blocks(axis, timeline, rows)
    flags = _flags(axis, timeline, rows)
    if len(flagging):
        under = axis.grid.block(timeline.rows, np.minimum(rows + 1, file.height - 1))
        own = np.isin(rows + 1, flagging).repeat(len(timeline.rows))
        flags.append(pc.if_else(own, under, BLANK))
    return Table(axis, timeline, rows, keys, blocks, flags)


def _are_flags(file: Grid, below: Indices, span: Indices, labels: Indices) -> Mask:
    """Which rows hold the flags of the series above them."""
    flags = np.array([meaning(text) is Word.FLAG for text in file.texts(below, labels[:1])], bool)
    if not flags.any():
        return np.zeros(len(below), bool)
    flags[flags] = count_numbers(file, below[flags], span) == 0
    return flags


def _series_rows(
    axis: Axis, below: Indices, span: Indices, labels: Indices, options: ReadOptions, log: Log
) -> Indices:
    """The rows that hold a series, and not a heading, units, a repeated header or a note."""
    file = axis.grid.turn()
    filled = file.filled[np.ix_(span, below)].sum(axis=0)
    for row in below[filled == 0][:200].tolist():
        _check_unsplit(file, row, len(span), log)
    rows, filled = below[filled > 0], filled[filled > 0]
    sample = spread(span, 8)
    states = states_of(file, rows, sample, options.missing)
    plain = (states == State.NUMBER).sum(axis=0) > len(sample) / 2
    # Years are numbers too, so a second header would pass for a series.
    plain &= ~matching(file.block(rows, span[-1:]), r"^[12]\d{3}$")
    keep = plain.copy()
    for position in np.flatnonzero(~plain).tolist():
        row = int(rows[position])
        label = " ".join(file.texts([row], labels)).strip()
        among = plain[:position].any() and plain[position:].any() if len(rows) < 1000 else True
        keep[position] = _holds_series(axis, row, label, span, bool(among), options, log)
    return np.compress(keep, rows)


def _holds_series(
    axis: Axis, row: int, label: str, span: Indices, among: bool, options: ReadOptions, log: Log
) -> bool:
    file = axis.grid.turn()
    cells = file.block([row], span)
    heads = {" ".join(file.texts([r], range(axis.first))).strip() for r in axis.columns}
    states = scan(cells, options.missing).states
    written = int((states != State.BLANK).sum())
    if label in heads or not label:
        if any(cells.equals(file.block([r], span)) for r in axis.columns):
            return False
        stamps = [parse_stamp(text) for text in file.texts([row], span[:40]) if text]
        telling = label or axis.first or not all(s and s.weak for s in stamps)
        if len(set(stamps)) > 1 and all(stamps) and telling:
            log.stop(
                f"{file.name}, {file.row_name(row)} starts a second table, with other periods. Put "
                "it in a file or sheet of its own, or list its rows under `ignore_rows`."
            )
    apart = not file.filled[:, row - 1].any() or label.endswith(":")
    if is_remark(label) and apart and not among and written < max(len(span) / 2, 2):
        return False
    if (states == State.NUMBER).any():
        return True
    if not label or is_remark(label):
        return False
    text, full = int((states == State.TEXT).sum()), written > max(len(span) / 2, 1)
    return bool((states == State.DAMAGED).any()) or (full and (among or 2 * text < written))


def _check_unsplit(file: Grid, row: int, periods: int, log: Log) -> None:
    text = file.text(row, int(file.filled[:, row].argmax()))
    numbers = sum(parse_cell(part).state == State.NUMBER for part in re.split(r"[;,| ]+", text))
    if file.delimiter and numbers >= max(periods, 2):
        log.problem(
            f"{file.name}, {file.row_name(row)}: {quoted(text)} holds numbers that are not split "
            f"into cells. Separate them with {file.delimiter!r}."
        )


def _label_columns(axis: Axis, rows: Indices, labels: Indices, log: Log) -> Indices:
    """The columns before the periods, unless the last is a period with a fault in its header."""
    labels = np.compress(axis.grid.filled[np.ix_(rows, labels)].any(axis=0), labels)
    while len(labels) > 1 and _holds_values(axis, int(labels[-1]), rows[:200]):
        if not is_summary(axis.label(int(labels[-1]))):
            log.problem(
                f"{axis.cell(int(labels[-1]))} is not a period, though its column holds numbers. "
                "Correct it, or list the column under `ignore_columns`."
            )
        labels = labels[:-1]
    return labels


def _holds_values(axis: Axis, column: int, rows: Indices) -> bool:
    """Whether the numbers in a column before the periods are values, and not codes."""
    title, cells = axis.label(column), axis.grid.texts([column], rows)
    if meaning(title) or re.search(r"(?i)code|c[oó]digo|\bid\b|nace|isic|coicop|weight", title):
        return False
    own, first = (scan(axis.grid.block([place], rows)) for place in (column, axis.first))
    if (own.states == State.NUMBER).sum() <= sum(map(bool, cells)) / 2:
        return False
    sizes, others = (np.abs(np.fmin(cells.point, cells.comma)) for cells in (own, first))
    alike = ((sizes <= 3 * others) & (others <= 3 * sizes)).mean() > 0.6
    decimals = any(re.search(r"\d[.,]\d", cell) for cell in cells)
    return bool(alike or decimals or sum(map(str.isdigit, title)) > 1 or parse_stamp(title))


def _labels(axis: Axis, rows: Indices, labels: Indices, below: Indices) -> list[Key]:
    """The keys of each row: its labels, the text after its values, and the headings above it."""
    file = axis.grid.turn()
    after = np.arange(axis.last + 1, file.width)
    after = after[file.filled[np.ix_(after, rows)].any(axis=1)]
    after = after[count_numbers(axis.grid, after, rows[:200]) == 0]
    if not len(labels):
        labels, after = after, after[:0]
    if not len(labels):
        return [Key.of("row", [file.row_name(row) for row in rows])]
    # A row's number changes with the rows before it, so it only tells equal labels apart.
    counted = len(labels) > 1 and is_plain_count(file, rows, labels[0], axis.label(labels[0]))
    keys: list[Key] = []
    for column in labels.tolist():
        untitled = "row" if column == labels[-1] else file.column_name(column)
        key = Key.of(_title(axis, column, rows) or untitled, file.texts(rows, [column]))
        keys += _split(key.unmerged() if column < labels[-1] else key)
    counters = [replace(key, role=Role.EXTRA) for key in keys[: int(counted)]]
    keys = counters + with_roles(keys[len(counters) :])
    if all(key.role not in (Role.NAME, Role.PART) for key in keys):
        keys[-1] = replace(keys[-1], role=Role.PART)
    keys += [
        Key.of(axis.label(c), file.texts(rows, [c]), Role.EXTRA) for c in after if axis.label(c)
    ]
    return keys + _headings(file, rows, labels, below)


def _title(axis: Axis, column: int, rows: Indices) -> str:
    """The header of a column of labels. Under a word for time, it may be on the next row."""
    title = next(filter(None, axis.grid.texts([column], axis.columns)), "")
    under = max(axis.columns) + 1
    # Beside a row of years, "Month" heads the labels below it.
    annual = not axis.partner and all(stamp.kind == "A" for stamp in axis.periods)
    heads_labels = annual or axis.grid.text(column, rows[0]).isdigit()
    if meaning(title) is Word.TIME or (meaning(title) in TIMES and not heads_labels):
        return "" if under == rows[0] else axis.grid.text(column, under)
    return title


def _split(key: Key) -> list[Key]:
    """One cell may hold several keys, under a header such as `unit,geo\\time`."""
    titles = key.title.partition("\\")[0].split(",")
    parts = [text.split(",") for text in key.texts]
    if "\\" not in key.title or any(len(part) != len(titles) for part in parts):
        return [key]
    return [
        Key.of(title.strip(), [parts[code][position].strip() for code in key.codes.tolist()])
        for position, title in enumerate(titles)
    ]


def _headings(file: Grid, rows: Indices, labels: Indices, below: Indices) -> list[Key]:
    """What tells equal labels apart: the row above without values, or the one less indented."""
    sections, parents = [], []
    section, path, series = "", [(-1, "")], set(rows.tolist())
    below = below[below <= rows[-1]]
    texts, indents = file.texts(below, labels[-1:]), file.indents(below, labels[-1:])
    for row, text, indent in zip(below.tolist(), texts, indents, strict=True):
        if row not in series:
            section = " ".join(file.texts([row], labels)).strip() or section
            continue
        while path[-1][0] >= indent:
            path.pop()
        sections.append(section)
        parents.append(path[-1][1])
        path.append((indent, text))
    keys = [Key.of("parent", parents, Role.EXTRA), Key.of("section", sections, Role.EXTRA)]
    return [key for key in keys if any(key.texts)]


def _blocks(axis: Axis, timeline: Timeline, rows: Indices) -> list[Key]:
    """Where the periods come round again, the header rows that name each block of them."""
    grid, keys = axis.grid, list[Key]()
    if axis.embedded:
        headers = grid.texts(timeline.rows, [axis.column])
        words = [split_header(text, axis.embedded == "first")[0] for text in headers]
        keys.append(Key.of("variable", words, Role.SPARE))
    nearby = [r for r in range(max(min(axis.columns) - 4, 0), rows[0]) if r not in axis.columns]
    for row in sorted(nearby, key=lambda row: abs(row - axis.column)):
        known = [timeline.moments, *(key.codes for key in keys)]
        title = next(filter(None, grid.texts(range(axis.first), [row])), f"header {len(keys) + 1}")
        key = Key(title, *grid.coded(timeline.rows, row)).filled_down()
        if count_groups([*known, key.codes]) > 1.2 * count_groups(known):
            keys.append(key)
    return keys


def _flags(axis: Axis, timeline: Timeline, rows: Indices) -> list[pa.Array]:
    """The text in a column without a header, just after a period's."""
    grid = axis.grid
    after = np.minimum(timeline.rows + 1, grid.height - 1)
    bare = ~grid.filled[axis.columns][:, after].any(axis=0) & ~np.isin(after, timeline.rows)
    if not grid.filled[np.ix_(rows, after[bare])].any():
        return []
    return [pc.if_else(np.tile(bare, len(rows)), grid.block(after, rows), BLANK)]
