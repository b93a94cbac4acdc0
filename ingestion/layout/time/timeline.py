"""The period of each row of a table, and the rows that have none or a mistyped one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ....core.dates import Step, step_of
from ....core.periods import EPOCH, PER_YEAR
from ....validation.project.read_options import ReadOptions
from ...cells.grid import Indices
from ...cells.numbers import NOT_COMPUTED, UNCOMPUTED
from ...cells.stamp import Stamp
from ...log import Log, quoted
from .axes import Axis
from .calendars import settle
from .date_order import Stamps
from .fiscal import Order, is_fiscal, on_calendar, year_of

_FAR_YEARS = 50
NO_DAY = -(1 << 19)
# Where a count of periods in the year is expected, these stand for days and weeks.
STEP_CODES: dict[Step, int] = {"day": 13, "week ending": 14, "week starting": 15}


@dataclass(frozen=True, eq=False)
class Timeline:
    """The rows of a grid that hold a period. `slots` point into the arrays of distinct periods.

    `dated` says that the frequency was inferred from dates, so that a series may have a lower one.
    Where a series may be daily or weekly, `days` has each date, and `steps` the code of its step if
    the cell gives one. If it holds only years, they are as written, and `first_year` shows how.
    """

    rows: Indices
    slots: Indices
    ordinals: Indices
    per_year: Indices
    flags: list[str]
    dated: bool
    first_year: Stamp | None
    days: Indices | None = None
    steps: Indices | None = None

    @cached_property
    def moments(self) -> Indices:
        """A number for each row, the same for rows of the same period."""
        periods = self.ordinals * 16 + self.per_year
        if self.days is not None and self.steps is not None:
            days = np.unique(self.days[self.days != NO_DAY]).astype(np.int64)
            # Days count only if the dates of all series together step by days or weeks.
            if self.steps.any() or step_of(days):
                periods = np.where(self.days == NO_DAY, periods, self.days * 16)
        distinct, codes = np.unique(periods, return_inverse=True)
        return self.slots if len(distinct) == len(codes) else codes[self.slots]


def read_timeline(axis: Axis, rows: Indices, options: ReadOptions, log: Log) -> Timeline:
    """The period of each of some rows. A row without one is a problem, and is left out."""
    slots, stamps = _joined(axis, rows, log)
    all_rows, all_slots = rows, slots

    def place(slot: int) -> str:
        return axis.cell(int(all_rows[(all_slots == slot).argmax()]))

    is_apart = axis.partner or any(stamp and stamp.year is None for stamp in axis.stamps)
    stamps, dated = settle(stamps, axis, place, options, log)
    written = [stamp for stamp in stamps if stamp]
    # Years alone are settled later, since their quarters or months may run the other way.
    first_year = next(iter(written), None)
    if any(stamp.kind != "A" for stamp in written):
        order, first_year = Order.of(written) if is_apart else Order(), None
        if is_fiscal(written, order, axis.title if is_apart else ""):
            year = year_of(written, order, place(stamps.index(written[0])), options, log)
            stamps = [stamp and on_calendar(stamp, year, order) for stamp in stamps]
    known = np.array([stamp is not None for stamp in stamps], bool)
    for_rows = np.flatnonzero(~known[slots])

    def unread(position: int) -> str:
        row, grid = int(rows[position]), axis.grid
        remedy = (
            "or leave it out of the download."
            if grid.record
            else f"or list it under `{grid.row_key}`."
        )
        if UNCOMPUTED in axis.label(row):
            return f"{axis.cell(row)} {NOT_COMPUTED}"
        if grid.turned and not axis.label(row):
            column = int(grid.filled[:, row].argmax())
            return (
                f"{grid.place(row, column)}: {quoted(grid.text(row, column))} stands under no "
                f"period. Remove the extra cell, give the column its period, {remedy}"
            )
        if grid.record:
            return f"{axis.cell(row)} is not a period. Correct it, set `date_format`, {remedy}"
        return (
            f"{axis.cell(row)} is not a period. Correct it, or set `date_format`, or "
            f"`period_names` with `period_{'row' if grid.turned else 'column'}`. Only if its "
            f"values are not wanted, list it under `{grid.row_key}`."
        )

    log.each(for_rows, unread)
    filled = [stamp or Stamp("A", EPOCH) for stamp in stamps]
    per_year = np.array([{"A": 1, "Q": 4}.get(stamp.kind, 12) for stamp in filled], np.int64)
    years = np.array([stamp.year for stamp in filled], np.int64)
    ordinals = (years - EPOCH) * per_year + np.array([s.number - 1 for s in filled], np.int64)
    if len(for_rows):
        rows, slots = np.delete(rows, for_rows), np.delete(slots, for_rows)
    log.each(
        # Nobody types the periods of a message by hand.
        [] if axis.grid.record else _strays(ordinals, per_year, np.flatnonzero(known)),
        lambda slot: (
            f"{place(slot)} is out of place, far from every other period. Correct it, or list it "
            f"under `{axis.grid.row_key}`."
        ),
    )
    flags = [stamp.flag for stamp in filled]
    return Timeline(
        rows, slots, ordinals, per_year, flags, dated, first_year, *_days(filled, ordinals, options)
    )


def _days(
    stamps: list[Stamp], ordinals: Indices, options: ReadOptions
) -> tuple[Indices, Indices] | tuple[None, None]:
    """The day and the step of each stamp, unless each period has only one date."""
    steps = np.array([STEP_CODES[s.step] if s.step else 0 for s in stamps], np.int8)
    days = np.array([stamp.day if stamp.readings else NO_DAY for stamp in stamps], np.int64)
    dates = days != NO_DAY
    shared = len(np.unique(days[dates])) > len(np.unique(ordinals[dates]))
    return (days, steps) if steps.any() or (shared and not options.frequency) else (None, None)


def _joined(axis: Axis, rows: Indices, log: Log) -> tuple[Indices, Stamps]:
    """Distinct stamps and each row's among them. A part of a year takes the year written above."""
    own = axis.codes[rows]
    slots, used = pd.factorize(own)
    stamps = [axis.stamps[code] for code in used]
    if not axis.partner and all(stamp is None or stamp.year is not None for stamp in stamps):
        return slots, stamps
    has_year = np.array([bool(s and s.year is not None) for s in axis.stamps])[axis.codes]
    latest = np.maximum.accumulate(np.where(has_year, np.arange(len(has_year)), 0))[rows]
    source = axis.partner or axis
    sizes = (len(axis.texts), len(axis.texts), len(source.texts))
    slots, used = pd.factorize(
        np.ravel_multi_index((own, axis.codes[latest], source.codes[rows]), sizes)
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
    if not (order.first or (order.rotated and written[0].fiscal)):
        _check_carried(axis, rows, latest, slots, stamps, log)
    return slots, stamps


def _check_carried(
    axis: Axis, rows: Indices, latest: Indices, slots: Indices, stamps: Stamps, log: Log
) -> None:
    """Periods that share a written year must run one way, or a year has been left out."""
    numbers = np.array([s.number if s else 0 for s in stamps], np.int64)[slots]
    kinds = np.array([{"A": 0, "Q": 1}.get(s.kind, 2) if s else 0 for s in stamps], np.int64)[slots]
    shared = (latest[1:] == latest[:-1]) & (kinds[1:] == kinds[:-1]) & (kinds[1:] > 0)
    steps = np.sign(np.diff(numbers)) * shared
    against = np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1)) + 1
    # In a table with several blocks for each year, the same periods come round again.
    if len(against) and len(np.unique(slots)) * 1.5 > len(slots):
        log.each(
            rows[against],
            lambda row: (
                f"{axis.grid.place(row, axis.column, axis.title)}: the year is not given, and the "
                "period does not follow the one before it. Write its year."
            ),
        )


def _strays(ordinals: Indices, per_year: Indices, known: Indices) -> list[int]:
    """Periods with a mistyped year: alone, and far away or in the place of another."""
    strays: list[int] = []
    for count in PER_YEAR.values():
        slots = known[per_year[known] == count]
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
