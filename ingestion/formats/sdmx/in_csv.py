"""SDMX-CSV, and tables that follow it, made into a plain long table."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ....validation.project.read_options import ReadOptions
from ...cells.grid import BLANK, Grid, Indices
from ...cells.words import Word, is_attribute, meaning
from ...layout.tables.cubes import are_periods
from ...layout.tables.table import Key, count_groups, splits
from ...log import Log
from .meaning import observations
from .rows import Rows, code_of

_OPENINGS = ("STRUCTURE", "DATAFLOW")
# These describe the message, and neither a series nor an observation.
_ENVELOPE = re.compile(r"STRUCTURE\w*|DATAFLOW|ACTION|OBS_KEY|VALID_(?:FROM|TO)|PREPARED")
_MOST_COLUMNS = 400


def as_plain_table(grid: Grid, options: ReadOptions, log: Log) -> Grid:
    """The grid with its actions applied and its periods and units resolved, if it is a message."""
    used = np.flatnonzero(grid.filled[:, :20].any(axis=0))
    if grid.width > _MOST_COLUMNS or not len(used):
        return grid
    header = next((int(row) for row in used if _is_header(_identifiers(grid, int(row)))), None)
    if header is None:
        return grid
    names = _identifiers(grid, header)
    body = np.flatnonzero(grid.filled.any(axis=0) & (grid.rows > header))
    time = _time_column(grid, names, body)
    if time is None or not len(body):
        return grid
    value = names.index("OBS_VALUE") if "OBS_VALUE" in names else time + 1
    labels = _labels(grid, header, names, value)
    decimal = options.decimal or ("." if grid.delimiter in (",", None) else None)
    rows = replace(_rows(grid, names, body, time, value, labels), decimal=decimal)
    found = observations(rows, options, log)
    if not found.kept.any():
        log.stop(f"{grid.name} is an SDMX message that leaves no values. Check what was asked for.")
    changes = {} if found.periods.cells.equals(grid.block(body, [time])) else {time: found.periods}
    if found.multipliers is not None:
        changes[names.index(found.multipliers.title)] = found.multipliers
    # The label of a changed code would contradict it, and an action would split its series.
    blank = [c + 1 for c in changes if c + 1 in labels]
    blank += [c for c, name in enumerate(names) if _splits_series(name, rows)]
    for column, key in changes.items():
        grid = grid.with_cells(body, column, key.cells)
    if found.values is not rows.values:
        grid = grid.with_cells(body, value, found.values)
    return grid if found.kept.all() and not blank else grid.without(body[~found.kept], blank)


def _identifiers(grid: Grid, row: int) -> list[str]:
    """The headers without their labels, and without the brackets of a list of values."""
    texts = grid.texts([row], range(grid.width))
    # The BIS writes no space after the colon.
    names = [re.sub(r"(?<=[A-Z\d\]]):.*", "", code_of(text)) for text in texts]
    names = [re.sub(r"\[.*\]$", "", name) for name in names]
    # A database or a person may have changed the case of them all.
    respelt = not {"OBS_VALUE", "TIME_PERIOD"} & set(names)
    return [name.upper().replace(" ", "_") for name in names] if respelt else names


def _is_header(names: list[str]) -> bool:
    if "OBS_VALUE" in names:
        return names[0] in _OPENINGS or "TIME_PERIOD" in names
    # ISTAT gives the values a header in its own language.
    return names[0] == "FREQ" and "TIME_PERIOD" in names[:-1]


def _time_column(grid: Grid, names: list[str], body: Indices) -> int | None:
    if "TIME_PERIOD" in names:
        return names.index("TIME_PERIOD")
    for column in range(names.index("OBS_VALUE"))[::-1]:
        cells = grid.texts(body[grid.filled[column, body]][:50], [column])
        if names[column].isupper() and are_periods([text for text in map(code_of, cells) if text]):
            return column
    return None


def _labels(grid: Grid, header: int, names: list[str], value: int) -> set[int]:
    """The columns that hold the labels of the codes before them."""
    labels: set[int] = set()
    for column, name in enumerate(names[1:], 1):
        prose = " " in name or (name[:1].isupper() and not name.isupper()) or not name
        spelt = prose and column - 1 not in labels and not is_attribute(name)
        paired = "STRUCTURE_NAME" in names and column - 1 not in labels
        paired = paired and not re.fullmatch(r"STRUCTURE\w*|ACTION|\w+_KEY", names[column - 1])
        if column != value and (spelt or (paired and not name.isupper())):
            labels.add(column)
    return labels


def _rows(
    grid: Grid, names: list[str], body: Indices, time: int, value: int, labels: set[int]
) -> Rows:
    def key(column: int) -> Key:
        return Key(names[column], *grid.coded(body, column)).mapped(code_of)

    values = grid.block(body, [value])
    values = pc.if_else(pc.equal(values, "~"), BLANK, values)
    blank = Key("ACTION", np.zeros(len(body), np.int64), [""])
    periods, actions = key(time), key(names.index("ACTION")) if "ACTION" in names else blank
    columns = [c for c in range(len(names)) if c not in {time, value, *labels}]
    own = [c for c in columns if not _is_envelope(names[c]) and grid.filled[c, body].any()]
    unknown = {c: key(c) for c in own if not is_attribute(names[c])}
    leading = [c for c in unknown if c < value] if time < value else []
    leading = leading or list(unknown)
    known = [periods.codes, actions.codes, *(unknown[c].codes for c in leading)]
    # Components may come in any order: a later column is a dimension if it tells rows apart.
    later = [c for c in unknown if c not in leading]
    if later and count_groups(known) < len(body):
        leading += [c for c in later if splits(unknown[c].codes, *known)]
    dimensions = [unknown[c] for c in leading]
    attributes = {names[c].upper(): unknown.get(c) or key(c) for c in own if c not in leading}
    describes = np.zeros(len(body), bool)
    for attribute in attributes.values():
        describes |= attribute.written
    attributes |= {n: key(c) for c, n in enumerate(names) if n in ("VALID_FROM", "VALID_TO")}
    flows = [key(c) for c, name in enumerate(names) if name in ("STRUCTURE_ID", "DATAFLOW")]
    # The versions of one flow hold the same series.
    flows = [flow.mapped(lambda text: text.partition("(")[0]) for flow in flows]

    def place(row: int) -> str:
        return f"{grid.name}, {grid.row_name(int(body[row]))}"

    batches = np.arange(len(body))
    return Rows(place, periods, values, flows + dimensions, attributes, actions, batches, describes)


def _is_envelope(name: str) -> bool:
    return bool(_ENVELOPE.fullmatch(name) or meaning(name) is Word.VOLATILE) and name != "VERSION"


def _splits_series(name: str, rows: Rows) -> bool:
    history = name in ("VALID_FROM", "VALID_TO") and rows.actions.texts != [""]
    return name == "OBS_KEY" or history or (name == "ACTION" and len(rows.actions.texts) > 1)
