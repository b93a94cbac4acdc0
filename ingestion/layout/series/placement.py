"""The series and the period to which each cell of a table belongs."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ....core.dates import STEP_ADJECTIVE
from ....core.periods import EPOCH
from ....validation.project.read_options import ReadOptions
from ...catalogue import fold
from ...cells.grid import Indices
from ...cells.numbers import State
from ...cells.stamp import Stamp
from ...cells.words import Word, meaning, plain
from ...log import Log
from ..tables.table import Key, Role, Table, count_groups, firsts, groups, splits
from ..time.fiscal import Order, is_fiscal, on_calendar, year_of
from ..time.timeline import NO_DAY, STEP_CODES, Timeline
from .parts_of_year import parts_of_year
from .short_steps import steps_of_series

_DECLARED = {
    1: re.compile(r"a|y|an+u.*|annee|year.*|jahr.*"),
    4: re.compile(r"q|t|quart.*|trim.*|viertel.*"),
}


@dataclass(frozen=True, eq=False)
class Cells:
    """Arrays with an entry for each cell, column after column, and `keys` with one per series."""

    series: Indices
    ordinals: Indices
    per_year: Indices
    keys: list[Key]
    count: int


def lay_out(table: Table, states: Indices, options: ReadOptions, log: Log) -> Cells:
    timeline, width = table.timeline, len(table.columns)
    row_keys = _respelt(table, log)
    group = groups([k.codes for k in row_keys if k.role is not Role.SILENT], len(timeline.rows))
    count = int(group.max()) + 1
    sample = np.zeros(count, np.int64)
    sample[group] = np.arange(len(group))
    down = [key.at(np.tile(sample, width)) for key in row_keys]
    along = [key.at(np.repeat(np.arange(width), count)) for key in table.column_keys]

    def for_cells(of_slots: Indices) -> Indices:
        return np.tile(of_slots[timeline.slots], width)

    cells = Cells(
        np.add(np.arange(width)[:, None] * count, group, dtype=np.int32).ravel(),
        for_cells(timeline.ordinals.astype(np.int32)),
        for_cells(timeline.per_year.astype(np.int8)),
        along + down if table.axis.grid.turned else down + along,
        width * count,
    )
    if timeline.days is not None:
        days, steps = map(for_cells, timeline.days)
        return _by_day(cells, days, steps, states, timeline, log)
    if (timeline.per_year == 1).all():
        spread = options.frequency != "A" and _spread_over_year(cells, table, options, log)
        if spread or not (timeline.first_year and timeline.first_year.fiscal):
            return spread or cells
        ordinals = _fiscal_offsets([None], table, options, log)[0] + cells.ordinals
        return replace(cells, ordinals=ordinals.astype(np.int32))
    return _coarsened(cells, states, log) if timeline.dated else cells


def _by_day(
    cells: Cells, days: Indices, steps: Indices, states: Indices, timeline: Timeline, log: Log
) -> Cells:
    """The cells of daily and weekly series get their days for periods."""
    held = states >= State.NUMBER
    codes = steps_of_series(cells.series, days, steps, held, cells.keys, cells.count)
    short = (codes[cells.series] > 0) & (days != NO_DAY)
    if timeline.dated:
        cells = _coarsened(cells, np.where(short, State.BLANK, states), log)
    if not short.any():
        return cells
    for step, code in STEP_CODES.items():
        if count := np.count_nonzero(codes == code):
            meant = "" if step == "day" else f", each date for the {step} on it"
            log.decide("frequency", f"{count:,} {STEP_ADJECTIVE[step]} series{meant}")
    # Beside daily series, the blank days of a monthly one repeat no month.
    blank = ~held & (states != State.DASH) & (days != NO_DAY)
    per_year = np.where(
        short, codes[cells.series], np.where(blank, STEP_CODES["day"], cells.per_year)
    )
    ordinals = np.where(short | blank, days, cells.ordinals)
    return replace(cells, ordinals=ordinals, per_year=per_year.astype(np.int8))


def _respelt(table: Table, log: Log) -> list[Key]:
    """Keys spelt in several cases or spacings are one, if their rows then make one series."""
    keys, timeline = list(table.row_keys), table.timeline
    for position, key in enumerate(keys):
        folded = [fold(text) for text in key.texts]
        if len(set(folded)) == len(folded):
            continue
        commonest = {folded[code]: code for code in np.argsort(np.bincount(key.codes))}
        merged = replace(key, codes=np.array([commonest[text] for text in folded])[key.codes])
        others = [other.codes for other in keys if other is not key]
        periods, series = (
            [count_groups([by, *others, own.codes]) for own in (key, merged)]
            for by in (timeline.moments, timeline.per_year[timeline.slots])
        )
        if periods[0] == periods[1] and series[1] < series[0]:
            keys[position] = merged
            log.decide(
                "spellings", f"those of {key.title!r} that differ in case or spacing are one"
            )
    return keys


def _fiscal_offsets(
    stamps: list[Stamp | None], table: Table, options: ReadOptions, log: Log
) -> Indices:
    """For parts of a year, or None for all of it: how far each lies from its year as written."""
    first, axis = table.timeline.first_year or Stamp("A"), table.axis
    written = [
        (stamp or Stamp("A"))._replace(year=EPOCH, fiscal=first.fiscal, starts=first.starts)
        for stamp in stamps
    ]
    order = Order.of(written)
    order = order if order.first or first.fiscal else Order()
    if is_fiscal(written, order, axis.title):
        year = year_of(written, order, axis.cell(int(table.timeline.rows[0])), options, log)
        written = [on_calendar(stamp, year, order) for stamp in written]
    return np.array([stamp.ordinal for stamp in written], np.int64)


def _spread_over_year(cells: Cells, table: Table, options: ReadOptions, log: Log) -> Cells | None:
    """Years one way and their quarters or months the other, or in a column of keys."""
    for key in [key for key in cells.keys if key.role is Role.PERIOD] or cells.keys:
        stamps = parts_of_year(key, options)
        if stamps is None:
            continue
        log.decide("layout", f"{key.title!r} gives the period within each year")
        sizes = np.array([s.per_year if s else 1 for s in stamps], np.int8)
        offsets = _fiscal_offsets(stamps, table, options, log)
        _check_complete(key, stamps, table, log)
        rest = Key.of(key.title, ["" if stamps[c] else key.texts[c] for c in key.codes], key.role)
        # A code for each month goes with the month's name.
        keys = [
            rest if other is key else other
            for other in cells.keys
            if other is key or count_groups([other.codes]) == 1 or splits(other.codes, key.codes)
        ]
        merged = groups([k.codes for k in keys if k.role is not Role.SILENT], cells.count)
        sample = firsts(merged)
        keys = [k.at(sample) for k in keys]
        if not any(k.role in (Role.NAME, Role.PART) and all(k.values) for k in keys):
            keys.insert(0, Key.of("column", ["value"] * len(sample)))
        codes = key.codes[cells.series]
        ordinals = cells.ordinals * sizes[codes] + offsets[codes]
        return Cells(merged[cells.series], ordinals, sizes[codes], keys, len(sample))
    return None


def _check_complete(key: Key, stamps: list[Stamp | None], table: Table, log: Log) -> None:
    """A label that is no quarter or month, where one of them is absent, is that one mistyped."""
    parts = {stamp[:3] for stamp in stamps if stamp and stamp.kind != "A"}
    others = [text for text, stamp in zip(key.texts, stamps, strict=True) if text and not stamp]
    # Beside the four quarters, twelve more labels are months in an unknown language.
    if len(parts) not in (4, 12, 16) or (len(parts) == 4 and len(others) in (12, 13)):
        for text in others:
            log.problem(
                f"{table.axis.grid.name}: {text!r} stands among the quarters or months of "
                f"{key.title!r}, but is none. Correct it, or set the source key `period_names`. If "
                'these are annual series, set `frequency` = "A".'
            )


def _coarsened(cells: Cells, states: Indices, log: Log) -> Cells:
    """Under shared dates, a series with a value only every quarter or year has that frequency."""
    own = int(cells.per_year[0])
    held = states == State.NUMBER
    series, ordinals = cells.series[held], cells.ordinals[held]
    anchor = np.zeros(cells.count, np.int64)
    anchor[series] = ordinals
    counts = np.bincount(series, minlength=cells.count)
    # Blanks may fall at those steps by chance, so they need more values to show it.
    enough = counts >= np.where(np.bincount(cells.series[~held], minlength=cells.count), 4, 2)
    target = np.full(cells.count, own, np.int8)
    stating = [key for key in cells.keys if meaning(key.title) is Word.FREQUENCY]
    for per_year in (4, 1):
        if per_year < own:
            off = (ordinals - anchor[series]) % (own // per_year) != 0
            target[enough & (np.bincount(series[off], minlength=cells.count) == 0)] = per_year
            for key in stating:
                target[key.mapped(plain).where(_DECLARED[per_year].fullmatch)] = per_year
    for key in stating if own == 12 else ():
        target[key.where(lambda text: text[:1] in ("m", "M"))] = 12
    if (target == own).all():
        return cells
    log.decide("frequency", f"{np.count_nonzero(target != own)} series have a lower frequency")
    # Cells without a value stay as they are, and so repeat no period.
    lowered = np.where(held, target[cells.series], own).astype(np.int8)
    return replace(cells, ordinals=cells.ordinals // (own // lowered), per_year=lowered)
