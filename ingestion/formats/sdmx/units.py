"""Units that change within a series of a message."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...cells.grid import TEXT, Indices, Mask
from ...layout.tables.table import Key, groups
from ...log import Log, quoted
from .rows import Rows

_NUMBER = re.compile(r"([+-]?\d*[.,]?\d+)(?:[eE]([+-]?\d{1,3}))?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
# The IMF's SCALE may only say how a value is shown, so it rescales nothing.
_UNITS = ("UNIT", "UNIT_MEASURE", "CURRENCY", "SCALE", "BASE_PER", "BASE_YEAR", "REF_YEAR_PRICE")


def in_one_unit(rows: Rows, kept: Mask, periods: Key, log: Log) -> tuple[pa.Array, Key | None]:
    """The values, and the multipliers if any has changed. Other changes of unit get a warning."""
    values, multipliers = _rescaled(rows, kept, periods, log)
    for key in (multipliers or rows.attribute("UNIT_MULT"), *map(rows.attribute, _UNITS)):
        if key is not None:
            _warn_of_change(rows, key, kept & rows.valued, periods, log)
    return values, multipliers


def _doubled(series: Indices, periods: Indices) -> Indices:
    """Those that have a period twice. Where one period comes in two units, they are two series."""
    pairs = groups([series, periods], len(series))
    return np.asarray(series[np.bincount(pairs)[pairs] > 1])


def _rescaled(rows: Rows, kept: Mask, periods: Key, log: Log) -> tuple[pa.Array, Key | None]:
    """Each series in the unit of its latest value."""
    key = rows.attribute("UNIT_MULT", "POWERCODE")
    if key is None or len(set(key.texts) - {""}) < 2:
        return rows.values, None
    series, stated = rows.series(), np.flatnonzero(kept & rows.valued & key.written)
    order = np.argsort(np.argsort(periods.texts))[periods.codes[stated]]
    stated = stated[np.argsort(order, kind="stable")]
    target = np.full(len(rows), -1)
    target[series[stated]] = key.codes[stated]
    mixed = np.isin(series, series[stated[key.codes[stated] != target[series[stated]]]])
    mixed &= ~np.isin(series, _doubled(series[stated], periods.codes[stated]))
    changed = np.flatnonzero(mixed & kept & rows.valued & (key.codes != target[series]))
    if not len(changed):
        return rows.values, None
    texts = rows.values.to_pylist()
    plain = [text for text in texts if _NUMBER.fullmatch(text) and not _GROUPED.fullmatch(text)]
    shown = {mark for mark in ".," if any(mark in text for text in plain)}
    decimal = shown.pop() if len(shown) == 1 else rows.decimal
    for row in changed.tolist():
        if grouped := _GROUPED.fullmatch(texts[row]):
            if decimal is None:
                log.stop(
                    f"{rows.place(row)}: {quoted(texts[row])} may have a decimal mark or one for "
                    "thousands. Set the source key `decimal`."
                )
            texts[row] = texts[row].replace(grouped[1], "") if grouped[1] != decimal else grouped[0]
        powers = [key.texts[at].removesuffix(".0") for at in (key.codes[row], target[series[row]])]
        if not all(re.fullmatch(r"[+-]?\d\d?", power, re.ASCII) for power in powers):
            log.stop(
                f"{rows.place(row)}: {key.title} changes within the series, and {powers[0]!r} or "
                f"{powers[1]!r} is no power of ten. Give each value its own, such as 3 or 6."
            )
        if match := _NUMBER.fullmatch(texts[row]):
            texts[row] = f"{match[1]}e{int(match[2] or 0) + int(powers[0]) - int(powers[1])}"
        elif any(map(str.isdigit, texts[row])):
            log.stop(f"{rows.place(row)}: {quoted(texts[row])} is no plain number. Correct it.")
    log.find(
        "units-rescaled",
        f"{rows.place(int(changed[0]))}: {key.title} changes within the series. This and "
        f"{len(changed) - 1:,} other values were put in the unit of their series' latest value.",
    )
    return pa.array(texts, TEXT), replace(key, codes=np.where(mixed, target[series], key.codes))


def _warn_of_change(rows: Rows, key: Key, used: Mask, periods: Key, log: Log) -> None:
    """A unit or a base that changes within a series, and that nothing can convert."""
    own = np.flatnonzero(used)
    if not len(own) or np.ptp(key.codes[own]) == 0:
        return
    series = rows.series()[own]
    single = ~np.isin(series, _doubled(series, periods.codes[own]))
    if key.title.upper() != "UNIT_MULT":
        single &= key.written[own]
    own, series = own[single], series[single]
    first = np.zeros(len(rows), np.int64)
    first[series[::-1]] = key.codes[own][::-1]
    for at in np.flatnonzero(key.codes[own] != first[series])[:1].tolist():
        before, after = (quoted(key.texts[c]) for c in (first[series[at]], key.codes[own[at]]))
        log.find(
            "text-left-out",
            f"{rows.place(int(own[at]))}: {key.title} changes within the series, from {before} to "
            f"{after}, and was left out. The values are as written: check their units.",
        )
