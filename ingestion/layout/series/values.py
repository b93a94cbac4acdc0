"""The values of a table, decided from all of its cells: the decimal mark, and what a dash means."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....core.series import Array
from ....validation.project.read_options import ReadOptions
from ...cells.grid import Grid, Indices, Mask
from ...cells.numbers import NOT_COMPUTED, UNCOMPUTED, Scan, State, scaled
from ...log import Log, Place

_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


class Faults(NamedTuple):
    """Some cells, and how to say what is wrong with one of them."""

    cells: Indices
    describe: Place


def read_values(
    cells: Scan, series: Indices, grid: Grid, place: Place, options: ReadOptions, log: Log
) -> tuple[Array, Faults]:
    """The value of each cell, NaN where it is missing, and the cells that cannot be read.

    `place` gives a cell's place and text.
    """
    readings = {".": cells.point, ",": cells.comma}
    mark = options.decimal or _decimal_mark(readings, series, grid, place, log)
    values = readings[mark]
    log.decide("decimal", _NAMES[mark])
    numbers = cells.states == State.NUMBER
    unread = (cells.states > State.NUMBER) | (numbers & ~np.isfinite(values))

    def why(cell: int) -> str:
        if np.isinf(readings["."][cell]) or np.isinf(readings[","][cell]):
            return f"{place(cell)} is infinite. Correct it, or leave the cell empty."
        if numbers[cell]:
            return (
                f"{place(cell)} is not a number with a decimal {_NAMES[mark]}, which the file is "
                "read with. Correct it, or set the source key `decimal`."
            )
        if f"'{UNCOMPUTED}'" in place(cell):
            return f"{place(cell)} {NOT_COMPUTED}"
        return (
            f"{place(cell)} is not a number. Correct it, or if it marks a missing value, list it "
            "under the source key `missing`."
        )

    dashes = cells.states == State.DASH
    if dashes.any():
        continental = mark == "," or grid.delimiter == ";"
        dotted = continental and bool((cells.states == State.DOTS).any())
        values[_zeros(dashes, values, series, dotted, place, options, log)] = 0.0
    return values, Faults(np.flatnonzero(unread), why)


def _decimal_mark(
    readings: dict[str, Array], series: Indices, grid: Grid, place: Place, log: Log
) -> str:
    valid = {mark: ~np.isnan(values) for mark, values in readings.items()}
    only = {mark: int(np.count_nonzero(valid[mark] & ~valid[_OTHER[mark]])) for mark in valid}
    either = valid["."] & valid[","] & (readings["."] != readings[","])
    mark = "." if only["."] >= only[","] else ","
    if not either.any():
        return mark
    decimals = (readings[mark] < readings[_OTHER[mark]]) == (readings[mark] > 0)
    if only["."] != only[","] and (decimals | ~either).all():
        return mark
    if only["."] == only[","]:
        # In 1.234 and 1,234 alike, the mark that is written may be the decimal one or not.
        written = [m for m, cells in ((".", decimals), (",", ~decimals)) if (either & cells).any()]
        grouped = _fitting(either, np.fmax(*map(np.abs, readings.values())), series)
        if grid.delimiter == "," and written == ["."] and not grouped.any():
            return "."
        if grouped.any() and (grid.delimiter, *written) in ((",", ","), (";", ".")):
            return _OTHER[written[0]]
        doubtful = either
    else:
        # One mistyped mark must not multiply a series by a thousand.
        thousands = either & ~decimals
        doubtful = _fitting(thousands, np.fmin(*map(np.abs, readings.values())), series)
        settled = valid[mark] & ~valid[_OTHER[mark]]
        if not doubtful.any() and only[mark] == 1 and thousands.sum() > 5:
            lone = abs(readings[mark][settled.argmax()]) < 1000
            doubtful = thousands & lone
    if doubtful.any():
        cell = int(doubtful.argmax())
        low, high = sorted((readings["."][cell], readings[","][cell]), key=abs)
        log.stop(
            f"{place(cell)} is ambiguous: it may be {low:g} or {high:g}, and the rest of the file "
            'does not settle it. Set the source key `decimal` to "." or ",".'
        )
    return mark


def _fitting(cells: Mask, sizes: Array, series: Indices) -> Mask:
    """Those of some cells whose size, if it is as given, is that of the rest of their series."""
    if not cells.any():
        return cells
    others = ~cells & (sizes > 0)
    count = range(int(series.max()) + 1)
    own, rest = (
        pd.Series(sizes[part]).groupby(series[part]).median().reindex(count).to_numpy()
        for part in (cells, others)
    )
    fitting: Mask = cells & ((own < 10 * rest) & (rest < 10 * own))[series]
    return fitting


def _zeros(
    dashes: Mask,
    values: Array,
    series: Indices,
    dotted: bool,
    place: Place,
    options: ReadOptions,
    log: Log,
) -> Mask:
    """The dashes that mean zero.

    Continental offices write dots for what is not known and a dash for nil; others write a dash
    for what is not known. Nil is believed only of a series that comes near zero.
    """
    if options.dash:
        log.decide("dash", options.dash)
        return dashes & (options.dash == "zero")
    grouped = pd.Series(values).groupby(series)
    low, high = grouped.transform("min").to_numpy(), grouped.transform("max").to_numpy()
    near = dashes & (low <= high / 10) & (high >= low / 10)
    zeros = near & dotted
    for cells, meaning, other in ((zeros, "zero", "missing"), (dashes & ~zeros, "missing", "zero")):
        if cells.any():
            log.decide("dash", meaning)
            log.find(
                f"dash-as-{meaning}",
                f"{place(int(cells.argmax()))} was read as {meaning}, as were {cells.sum():,} "
                f'dashes in all. If they mean {other}, set the source key `dash` = "{other}".',
                "warning" if dotted or near.any() else "info",
            )
    return zeros


def scale_percentages(
    values: Array, texts: pa.Array, shown: Mask | None, place: Place, options: ReadOptions, log: Log
) -> None:
    """A cell that shows 5% holds 0.05 in a workbook and 5 in text, unless `percent` settles it."""
    written = pc.match_substring(texts, "%").to_numpy(False)
    for cells, own, other, shift in (
        (shown, "fraction", "points", 2),
        (written, "points", "fraction", -2),
    ):
        if cells is None or not len(found := np.flatnonzero(cells & ~np.isnan(values))):
            continue
        log.decide("percent", options.percent or own)
        if options.percent == other:
            values[found] = [scaled(value, shift) for value in values[found].tolist()]
        elif options.percent is None:
            read, instead = ("0.05", "5") if own == "fraction" else ("5", "0.05")
            log.find(
                f"percent-as-{own}",
                f"{place(int(found[0]))} is shown in per cent, as are {len(found):,} cells in all. "
                f"Here 5% is read as {read}, but from {'CSV' if shift > 0 else 'a workbook'} as "
                f'{instead}. Set the source key `percent` to "points" (5) or "fraction" (0.05).',
                "warning" if own == "fraction" else "info",
            )
