"""The pieces that the report's pages are made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import floor, isnan, log10
from typing import ClassVar, Literal, NamedTuple
from urllib.parse import urlencode

import numpy as np

from ..core.charts import GREY, PALETTE, Chart, Line
from ..core.periods import NOUN
from ..core.series import Array, TimeSeries
from ..core.text import amount, per_cent

PageKind = Literal["series", "identity", "family"]
# More bars than this in a stack cannot be told apart.
_MOST_BARS = 6


class Link(NamedTuple):
    """To a page, by names that stay the same from one run to the next.

    Without a `scenario` or a `form`, the reader stays in the one that they have chosen.
    """

    name: str
    scenario: str | None = None
    kind: PageKind = "series"
    form: str | None = None

    @property
    def href(self) -> str:
        parts = {self.kind: self.name, "scenario": self.scenario, "form": self.form}
        return f"#{urlencode({key: one for key, one in parts.items() if one is not None})}"


Cell = str | Link
# Named columns, of numbers or of words.
Whole = list[tuple[str, TimeSeries | Sequence[str]]]


@dataclass(frozen=True)
class Table:
    """`numeric` is the range of columns that are aligned to the right.

    A table of periods has the `whole` series, unrounded, for the reader to take out.
    """

    kind: ClassVar[str] = "table"
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    numeric: range = range(1, 99)
    whole: Whole | None = None
    wide: bool = False

    @classmethod
    def of(
        cls, title: str, columns: Iterable[tuple[str, Sequence[str]]], note: str = ""
    ) -> "Table":
        """A table from its columns, less those in which nothing is known."""
        kept = [(header, cells) for header, cells in columns if set(cells) != {"-"}]
        rows = list(zip(*(cells for _, cells in kept), strict=True))
        return cls(title, [header for header, _ in kept], rows, note)


@dataclass(frozen=True)
class Figure:
    kind: ClassVar[str] = "figure"
    chart: Chart
    note: str = ""
    wide: bool = False


@dataclass(frozen=True)
class Facts:
    kind: ClassVar[str] = "facts"
    title: str
    pairs: Sequence[tuple[str, Cell]]
    note: str = ""


Block = Table | Figure | Facts


@dataclass(frozen=True)
class Section:
    title: str
    blocks: tuple[Block, ...]

    @classmethod
    def of(cls, title: str, *blocks: Block | None) -> "Section":
        """A section of those blocks that have something to show."""
        return cls(title, tuple(filled(*blocks)))


def filled(*blocks: Block | None) -> list[Block]:
    return [block for block in blocks if block and _is_filled(block)]


def _is_filled(block: Block) -> bool:
    if isinstance(block, Figure):
        return bool(block.chart.lines)
    return bool(block.rows if isinstance(block, Table) else block.pairs)


def chart(
    title: str, unit: str, lines: Iterable[Line], forecast: TimeSeries | None = None
) -> Chart:
    """A chart of those lines that have a value."""
    drawn = tuple(line for line in lines if not np.isnan(line.series.values).all())
    return Chart(title, unit, drawn, forecast)


def stacked_bars(parts: dict[str, TimeSeries]) -> list[Line]:
    """Of many parts over the same periods, the largest, and the rest as one."""
    if len(parts) <= _MOST_BARS:
        return [Line(name, part, "bars") for name, part in parts.items()]
    ranked = sorted(parts, key=lambda name: -np.nansum(np.abs(parts[name].values)))
    kept, rest = ranked[: _MOST_BARS - 1], [parts[name] for name in ranked[_MOST_BARS - 1 :]]
    others = rest[0].with_values(np.sum([part.values for part in rest], axis=0))
    lines = [Line(name, part, "bars") for name, part in parts.items() if name in kept]
    return [*lines, Line(f"the other {len(rest):,}", others, "bars", GREY + len(PALETTE))]


def is_same(one: TimeSeries | None, other: TimeSeries | None) -> bool:
    if one is None or other is None:
        return one is other
    if (one.start, len(one)) != (other.start, len(other)):
        return False
    same_bytes = one.values.tobytes() == other.values.tobytes()
    return same_bytes or is_noise(one.values - other.values, one)


def is_noise(differences: Array, series: TimeSeries) -> bool:
    """Whether differences in a series are no more than the rounding of the arithmetic."""
    return not (np.abs(differences) > 1e-11 * np.fmax.reduce(np.abs(series.values))).any()


def movement(series: TimeSeries, lag: int, *, in_per_cent: bool) -> TimeSeries:
    """Growth in per cent, or else the change, over `lag` periods."""
    now, then = series.values[lag:], series.values[: max(len(series) - lag, 0)]
    values = 100 * (now / np.where(then > 0, then, np.nan) - 1) if in_per_cent else now - then
    return series.with_values(values, series.start + lag)


def since(series: TimeSeries, first: int) -> TimeSeries:
    skipped = max(first - series.start, 0)
    return series.with_values(series.values[skipped:], series.start + skipped)


def column(values: Array, digits: int = 6, *, signed: bool = False) -> list[str]:
    """Numbers with the same decimals: those that give the largest `digits` significant digits."""
    largest = float(np.fmax.reduce(np.abs(values), initial=0.0))
    if not 1e-4 <= largest < 1e15:
        return [amount(value, digits, signed=signed) for value in values.tolist()]
    form = f"{'+' * signed}z,.{max(digits - 1 - floor(log10(largest)), 0)}f"
    return ["-" if isnan(value) else format(value, form) for value in values.tolist()]


def per_cents(values: Array) -> list[str]:
    return [*map(per_cent, values.tolist())]


def changes(values: Array) -> list[str]:
    return column(values, 4, signed=True)


def movements(series: TimeSeries, lag: int, first: int, last: int) -> list[str]:
    """A column of growth rates or, for a series that ever touches zero, of changes."""
    moved = movement(series, lag, in_per_cent=series.is_positive).window(first, last).values
    return per_cents(moved) if series.is_positive else changes(moved)


def labels(series: TimeSeries) -> list[str]:
    return [series.label(position) for position in range(len(series))]


def noun(series: TimeSeries) -> str:
    return NOUN[series.frequency]
