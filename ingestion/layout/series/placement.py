"""The series and the period to which each cell of a table belongs."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ....core.dates import STEP_ADJECTIVE
from ....core.periods import EPOCH
from ....validation.project.read_options import ReadOptions
from ...catalogue import fold
from ...cells.grid import Indices
from ...cells.languages import numeral, span_named
from ...cells.numbers import State
from ...cells.periods import parse_stamp, parser_for
from ...cells.stamp import Kind, Stamp
from ...cells.words import Word, meaning, plain
from ...log import Log
from ..tables.table import Key, Role, Table, count_groups, groups, splits
from ..time.axes import STATING
from ..time.fiscal import Order, is_fiscal, on_calendar, year_of
from ..time.timeline import NO_DAY, STEP_CODES, Timeline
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


def _numbers_within_year(key: Key) -> list[int] | None:
    """The number in each text, if they are 1 to 4 or 1 to 12. One word, as for a total, is 0."""
    if len(key.texts) not in (4, 5, 12, 13):
        return None
    numbers = list(map(numeral, key.texts))
    full = [*range(1, 13 if len(numbers) > 5 else 5)]
    stray = any(text.isdigit() and not numeral(text) for text in key.texts)
    return numbers if sorted(filter(None, numbers)) == full and not stray else None


def _parts_of_year(key: Key) -> list[Stamp | None] | None:
    """The quarter or month of each text, if that is what a key holds."""
    if key.role is Role.PERIOD:
        return [parse_stamp(text) for text in key.texts]
    if numbers := _numbers_within_year(key):
        word = meaning(key.title) or span_named(key.title)
        if word is Word.MONTH or (word is Word.QUARTER and max(numbers) == 4):
            kind: Kind = "M" if word is Word.MONTH else "Q"
            return [Stamp(kind, number=number) if number else None for number in numbers]
    # Quintiles, money stocks and numbered series look alike, up to a point.
    if len(key.texts) > 30 or any(re.fullmatch(r"(?i)[qt][05]|m\d|v", t) for t in key.texts):
        return None
    texts = key.texts
    if len(texts) == 12:
        # A month may have its number before its name.
        texts = [re.sub(rf"^0?{n}[ .-]+(?=\w{{3}})", "", text) for n, text in enumerate(texts, 1)]
    parse = parser_for(texts) if len(texts) > 3 else parse_stamp
    stamps = [s if s and s.year is None else None for s in map(parse, texts)]
    quarters = {stamp.number for stamp in stamps if stamp and stamp.kind == "Q"}
    months = {stamp.number for stamp in stamps if stamp and stamp.kind in ("M", "named")}
    others = sum(stamp is None for stamp in stamps)
    complete = len(quarters) == 4 or len(months) >= 11
    # Names such as `gen` and `out` are months only if they follow one another.
    steps = set(np.diff(sorted(months)).tolist())
    partial = (len(quarters) == 3 and others <= 1) or (
        not others and (len(months) > 3 or steps in ({1}, {3}, {6}))
    )
    return stamps if complete or partial else None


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
        stamps = _parts_of_year(key)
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
        sample = np.unique(merged, return_index=True)[1]
        keys = [k.at(sample) for k in keys]
        if not any(k.role in (Role.NAME, Role.PART) and all(k.values) for k in keys):
            keys.insert(0, Key.of("column", ["value"] * len(sample)))
        codes = key.codes[cells.series]
        ordinals = cells.ordinals * sizes[codes] + offsets[codes]
        return Cells(merged[cells.series], ordinals, sizes[codes], keys, len(sample))
    for key in filter(_numbers_within_year, cells.keys):
        last, span = (12, "months") if len(key.texts) > 5 else (4, "quarters")
        log.find(
            "numbers-as-keys",
            f"{table.axis.grid.name}: {key.title!r} counts from 1 to {last}, and each "
            f"number was read as an annual series. If they are {span}, set the source keys "
            f'{STATING}. If they are not, set `frequency` = "A".',
        )
    return None


def _check_complete(key: Key, stamps: list[Stamp | None], table: Table, log: Log) -> None:
    """A label that is no quarter or month, where one of them is absent, is that one mistyped."""
    parts = {stamp[:3] for stamp in stamps if stamp and stamp.kind != "A"}
    if len(parts) not in (4, 12, 16):
        for text, stamp in zip(key.texts, stamps, strict=True):
            if stamp is None and text:
                log.problem(
                    f"{table.axis.grid.name}: {text!r} stands among the quarters or months of "
                    f"{key.title!r}, but is none. Correct it; if these are annual series, set the "
                    'source key `frequency` = "A".'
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
