"""The period of each row of a table, and the rows that have none or a mistyped one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ....core.dates import Step, step_of
from ....core.periods import EPOCH, PER_YEAR
from ....validation.project.read_options import ReadOptions
from ...cells.grid import Indices, latest
from ...cells.numbers import NOT_COMPUTED, UNCOMPUTED
from ...cells.stamp import Stamp, has_year
from ...log import Log, quoted
from .axes import Axis
from .calendars import settle
from .fiscal import Order, is_fiscal, on_calendar, year_of

_FAR_YEARS = 50
NO_DAY = -(1 << 19)
# Where a count of periods in the year is expected, these stand for days and weeks.
STEP_CODES: dict[Step, int] = {"day": 13, "week ending": 14, "week starting": 15}
Days = tuple[Indices, Indices]


@dataclass(frozen=True, eq=False)
class Timeline:
    """The rows of a grid that hold a period. `slots` point into the arrays of distinct periods.

    `dated` says that the frequency was inferred from dates, so that a series may have a lower one.
    Where a series may be daily or weekly, `days` has each date, and the code of its step if
    the cell gives one. If it holds only years, they are as written, and `first_year` shows how.
    """

    rows: Indices
    slots: Indices
    ordinals: Indices
    per_year: Indices
    flags: list[str]
    dated: bool
    first_year: Stamp | None
    days: Days | None

    @cached_property
    def moments(self) -> Indices:
        """A number for each row, the same for rows of the same period."""
        periods = self.ordinals * 16 + self.per_year
        if self.days is not None:
            days, steps = self.days
            # Days count only if the dates of all series together step by days or weeks.
            if steps.any() or step_of(np.unique(days[days != NO_DAY]).astype(np.int64)):
                periods = np.where(days == NO_DAY, periods, days * 16)
        distinct, codes = np.unique(periods, return_inverse=True)
        return self.slots if len(distinct) == len(codes) else codes[self.slots]


def read_timeline(axis: Axis, rows: Indices, options: ReadOptions, log: Log) -> Timeline:
    """The period of each of some rows. A row without one is a problem, and is left out."""
    slots, found = _joined(axis, rows, options, log)

    def place(slot: int) -> str:
        return axis.cell(int(rows[(slots == slot).argmax()]))

    stamps, dated = settle(found, axis, place, options, log)
    written = list(stamps.values())
    # Years alone are settled later, since their quarters or months may run the other way.
    first_year = next(iter(written), None)
    if any(stamp.kind != "A" for stamp in written):
        is_apart = axis.partner or any(stamp and stamp.year is None for stamp in axis.stamps)
        order, first_year = Order.of(written) if is_apart else Order(), None
        if is_fiscal(written, order, axis.title if is_apart else ""):
            year = year_of(written, order, place(min(stamps)), options, log)
            stamps = {slot: on_calendar(stamp, year, order) for slot, stamp in stamps.items()}
    known = np.isin(np.arange(len(found)), list(stamps))[slots]
    for row in log.few(rows[~known]):
        log.problem(_unread(axis, row))
    if not stamps:
        log.check()
    filled = [stamps.get(slot, Stamp("A", EPOCH)) for slot in range(len(found))]
    per_year = np.array([stamp.per_year for stamp in filled], np.int64)
    ordinals = np.array([stamp.ordinal for stamp in filled], np.int64)
    # Nobody types the periods of a message by hand.
    for slot in log.few([] if axis.grid.record else _strays(ordinals, per_year, list(stamps))):
        log.problem(
            f"{place(slot)} is out of place, far from every other period. Correct it, or list it "
            f"under `{axis.grid.row_key}`."
        )
    flags, days = [stamp.flag for stamp in filled], _days(filled, ordinals, options)
    return Timeline(rows[known], slots[known], ordinals, per_year, flags, dated, first_year, days)


def _unread(axis: Axis, row: int) -> str:
    grid, cell = axis.grid, axis.cell(row)
    if UNCOMPUTED in axis.label(row):
        return f"{cell} {NOT_COMPUTED}"
    if grid.turned and not axis.label(row):
        column = int(grid.filled[:, row].argmax())
        return (
            f"{grid.place(row, column)}: {quoted(grid.text(row, column))} stands under no period. "
            f"Remove the extra cell, give the column its period, or list it under `{grid.row_key}`."
        )
    if grid.record:
        return f"{cell} is not a period. Set `date_format`, or leave it out of the download."
    lines = "`year_row`, `period_row`" if grid.turned else "`year_column`, `period_column`"
    return (
        f"{cell} is not a period. Correct it, set `date_format`, or state the layout with {lines} "
        f"and `period_names`. Only if its values are not wanted, list it under `{grid.row_key}`."
    )


def _days(stamps: list[Stamp], ordinals: Indices, options: ReadOptions) -> Days | None:
    """The day and the step of each stamp, unless each period has only one date."""
    steps = np.array([STEP_CODES[s.step] if s.step else 0 for s in stamps], np.int8)
    days = np.array([stamp.day if stamp.readings else NO_DAY for stamp in stamps], np.int64)
    dates = days != NO_DAY
    shared = len(np.unique(days[dates])) > len(np.unique(ordinals[dates]))
    return (days, steps) if steps.any() or (shared and not options.frequency) else None


def _joined(
    axis: Axis, rows: Indices, options: ReadOptions, log: Log
) -> tuple[Indices, list[Stamp | None]]:
    """Distinct stamps and each row's among them. A part of a year takes the year written above."""
    own = axis.codes[rows]
    slots, used = pd.factorize(own)
    stamps = [axis.stamps[code] for code in used]
    if not axis.partner and all(stamp is None or stamp.year is not None for stamp in stamps):
        return slots, stamps
    dating = latest(axis.where(has_year))[rows]
    source = axis.partner or axis
    sizes = (len(axis.texts), len(axis.texts), len(source.texts))
    slots, used = pd.factorize(
        np.ravel_multi_index((own, axis.codes[dating], source.codes[rows]), sizes)
    )
    stamps = []
    for code, above, within in zip(*np.unravel_index(used, sizes), strict=True):
        stamp, year, part = axis.stamps[code], axis.stamps[above], source.stamps[within]
        if (stamp is None and axis.texts[code]) or year is None or year.year is None:
            stamps.append(None)
        elif part is None:
            stamps.append(None if source.texts[within] else stamp)
        else:
            flag = part.flag or (stamp or year).flag
            stamps.append(part._replace(year=year.year, flag=flag, fiscal=year.fiscal))
    written = [stamp for stamp in stamps if stamp]
    order = Order.of(written)
    # A single run through December may as well have lost its second year.
    is_shown = order.first and (options.year_starts or written[0].year != written[-1].year)
    if not (is_shown or (order.rotated and written[0].fiscal)):
        _check_carried(axis, rows, dating, slots, stamps, log)
    return slots, stamps


def _check_carried(
    axis: Axis, rows: Indices, dating: Indices, slots: Indices, stamps: list[Stamp | None], log: Log
) -> None:
    """Periods that share a written year must run one way, or a year has been left out."""
    numbers = np.array([s.number if s else 0 for s in stamps], np.int64)[slots]
    kinds = np.array([s.per_year if s else 1 for s in stamps], np.int64)[slots]
    shared = (dating[1:] == dating[:-1]) & (kinds[1:] == kinds[:-1]) & (kinds[1:] > 1)
    steps = np.sign(np.diff(numbers)) * shared
    against = np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1)) + 1
    # In a table with several blocks for each year, the same periods come round again.
    if len(against) and len(np.unique(slots)) * 1.5 > len(slots):
        for row in log.few(rows[against]):
            log.problem(
                f"{axis.grid.place(row, axis.column, axis.title)}: the year is not given, and the "
                "period does not follow the one before it. Write its year."
            )


def _strays(ordinals: Indices, per_year: Indices, known: list[int]) -> list[int]:
    """Periods with a mistyped year: alone, and far away or in the place of another."""
    strays: list[int] = []
    for count in PER_YEAR.values():
        slots = np.array(known, np.int64)[per_year[known] == count]
        periods = ordinals[slots]
        alone = ~np.isin(periods - 1, periods) & ~np.isin(periods + 1, periods)
        if len(slots) < 4 or alone.mean() > 0.34:
            continue
        core = periods[~alone]
        beyond = np.maximum(core.min() - periods, periods - core.max())
        displaced = np.zeros(len(slots), bool)
        between = (periods[2:] + periods[:-2]) // 2
        displaced[1:-1] = (np.abs(periods[2:] - periods[:-2]) == 2) & ~np.isin(between, periods)
        strays += slots[alone & (displaced | (beyond >= _FAR_YEARS * count))].tolist()
    return strays
