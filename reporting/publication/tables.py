"""Tables as offices print them: a block for each measure, with a line for each account."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.keys import BASELINE
from ...core.periods import NOUN, PER_YEAR, label
from ...core.series import Array, TimeSeries
from ...core.text import first_few
from ...tasks.view import RunView
from ...validation.project.plan import Plan
from ...validation.project.publication import TableEntry
from ...validation.publication.parts import Parts
from ...validation.publication.rows import Row, rows_of, shared_contributions, span
from .figures import Figures, rounded, summed, through

_HEADINGS = {
    "level": ("Levels", None),
    "growth": ("Growth on the {period} before", "per cent"),
    "annual_growth": ("Growth on a year earlier", "per cent"),
    "contribution": ("Contributions to growth on the {period} before", "percentage points"),
    "annual_contribution": ("Contributions to growth on a year earlier", "percentage points"),
    "revision": ("Revisions to levels since the release {release}", None),
    "growth_revision": ("Revisions to growth since the release {release}", "percentage points"),
}
_REVISED = {"level": "revision", "growth": "growth_revision"}
_FORMS = {
    "adjusted": "Seasonally adjusted",
    "unadjusted": "Not seasonally adjusted",
    "calendar-adjusted": "Calendar adjusted",
    "trend": "Trend",
}
# Of the largest level of a row or its total, where the table does not give its decimals.
_LEAST_DIGITS = 4


@dataclass(frozen=True)
class Line:
    """`values` are rounded, and NaN in an empty cell. `forecasts` marks those that rest on one."""

    row: Row
    unit: str
    decimals: int
    values: Array
    forecasts: NDArray[np.bool_]


@dataclass(frozen=True)
class Block:
    measure: str
    heading: str
    lines: list[Line]


@dataclass(frozen=True)
class Table:
    """Its `columns` are so many `years`, and then the periods."""

    name: str
    title: str
    about: str
    columns: list[str]
    years: int
    blocks: list[Block]
    notes: list[str]


@dataclass(frozen=True)
class Earlier:
    """The release before the run."""

    name: str
    view: RunView


class TableMaker:
    """`plan` is that whose project file lays the table out, which need not be the run's."""

    def __init__(
        self, view: RunView, plan: Plan, entry: TableEntry, earlier: Earlier | None
    ) -> None:
        self._plan, self._entry, self._parts = plan, entry, Parts(plan.project)
        self._figures = Figures(view, entry.scenario)
        rows = rows_of(plan.project, entry, self._parts)
        self._rows = [row for row in rows if entry.rows or self._figures.has(row.series)]
        self._release = earlier and earlier.name
        self._old = earlier and Figures(earlier.view, entry.scenario)
        self._shares: dict[tuple[str, str, bool], dict[str | None, TimeSeries]] = {}
        self._weights, self._subtotals = cache(self._parts.weights), cache(self._parts.subtotals)

    def table(self, name: str) -> Table:
        entry, form, frequency = self._entry, self._figures.view.form, self._plan.frequency
        if not self._periods:
            raise InputError(
                f"[tables.{name}]: The run has no estimate of its rows in its periods. Check "
                "`first` and `last`, which is needed to reach forecasts."
            )
        blocks = [block for measure in self._measures() if (block := self._block(measure)).lines]
        scenario = f"scenario {entry.scenario}" * (entry.scenario != BASELINE)
        return Table(
            name,
            entry.title or (name if entry.rows else self._plan.project.project.name or name),
            ", ".join(filter(None, [_FORMS.get(form or ""), scenario])),
            [
                *(label(one, "A") for one in self._years),
                *(label(one, frequency) for one in self._periods),
            ],
            len(self._years),
            blocks,
            [*filter(None, [entry.note]), *self._notes(blocks)],
        )

    @cached_property
    def _ends(self) -> dict[str, int]:
        """Unless the table says, a row stops where its forecasts start.

        A part goes on as far as its total, in which it is published anyway.
        """
        figures, stated, ends = self._figures, span(self._plan, None, self._entry.last)[1], {}
        for row in self._rows:
            informed = map(figures.last_informed, filter(figures.has, (row.series, row.total)))
            last = figures.level(row.series).end
            ends[row.series] = min(last, stated if self._entry.last else max(informed))
        return ends

    @cached_property
    def _periods(self) -> range:
        start = min((self._figures.level(name).start for name in self._ends), default=0)
        first = max(start, span(self._plan, self._entry.first, None)[0])
        return range(first, max(self._ends.values(), default=-1) + 1)

    @cached_property
    def _years(self) -> range:
        size, periods = PER_YEAR[self._plan.frequency], self._periods
        return (
            range(-(-periods.start // size), periods.stop // size)
            if self._entry.years
            else range(0)
        )

    def _measures(self) -> list[str]:
        stated = self._entry.measures or ("level", "growth", "annual_growth", "contribution")
        revised = [_REVISED[one] for one in stated if one in _REVISED and self._entry.revisions]
        return list(dict.fromkeys([*stated, *revised]))

    def _block(self, measure: str) -> Block:
        heading, unit = _HEADINGS[measure]
        lines = []
        for row in self._rows:
            if (periods := self._series(self._figures, measure, row)) is not None:
                years = self._series(self._figures.by_year(), measure, row) if self._years else None
                # A contribution is no firmer than the growth that it is a part of.
                sources = {row.series, row.total if "contribution" in measure else row.series}
                lines.append(self._line(row, unit, periods, years, sources))
        heading = heading.format(period=NOUN[self._plan.frequency], release=self._release)
        return Block(measure, heading, lines)

    def _series(self, figures: Figures, measure: str, row: Row) -> TimeSeries | None:
        over, name = "year" if measure.startswith("annual") else "period", row.series
        if "contribution" in measure:
            return self._contribution(figures, name, row.total, over)

        def of(run: Figures) -> TimeSeries:
            return run.growth(name, over) if "growth" in measure else run.level(name)

        if "revision" in measure:
            return figures.revision(self._old, name, of) if self._old else None
        return of(figures)

    @cached_property
    def _totals(self) -> set[str]:
        return {row.total for row in self._rows if row.total != row.series}

    def _contribution(
        self, figures: Figures, name: str, total: str, over: str
    ) -> TimeSeries | None:
        """By its total's table of contributions, or else by the identities that add it up."""
        if not self._totals:
            shared = shared_contributions(self._plan.project, self._rows, self._parts)
            return self._share(self._shares_in(figures, shared, over), name) if shared else None
        if total not in self._totals or not figures.has(total):
            return None
        shares = self._shares_in(figures, total, over)
        if name == total:
            return shares[None] if shares else figures.growth(name, over)
        weights, subtotals = self._weights(total), self._subtotals(total)
        if (share := self._share(shares, name)) is not None:
            return share
        if name in subtotals:
            terms = [self._contribution(figures, one, total, over) for one in subtotals[name]]
            return summed(terms)
        part, whole = map(self._parts.at_previous_year_prices, (name, total))
        if whole != total and part in self._weights(whole):
            return figures.chained_share(part, whole, self._weights(whole)[part], over)
        return figures.added(name, total, weights[name], over) if name in weights else None

    def _share(self, shares: dict[str | None, TimeSeries], name: str) -> TimeSeries | None:
        return next(
            (shares[one] for one in (name, *self._parts.twins(name)) if one in shares), None
        )

    def _shares_in(self, figures: Figures, total: str, over: str) -> dict[str | None, TimeSeries]:
        key, entry = (total, over, figures.yearly), self._parts.contributions(total)
        if key not in self._shares:
            known = entry is not None and all(map(figures.has, entry.accounts))
            self._shares[key] = figures.contributions(total, entry, over) if entry and known else {}
        return self._shares[key]

    def _line(
        self,
        row: Row,
        unit: str | None,
        periods: TimeSeries,
        years: TimeSeries | None,
        sources: set[str],
    ) -> Line:
        """It ends with the first of its `sources` to end, and is a forecast where any is."""
        end, forecast = min(self._ends[one] for one in sources), self._figures.forecasts(sources)

        def cells(by_year: TimeSeries | None, by_period: TimeSeries) -> Array:
            parts = [
                through(one, end, forecast).window(shown.start, shown.stop - 1).values
                if one is not None and shown
                else np.full(len(shown), np.nan)
                for one, shown in ((by_year, self._years), (by_period, self._periods))
            ]
            return np.concatenate(parts)

        decimals = self._decimals(row, in_own_units=unit is None)
        values, marks = cells(years, periods), cells(forecast.aggregate("A", "sum"), forecast)
        marked = (marks > 0) & ~np.isnan(values)
        return Line(row, unit or row.unit, decimals, rounded(values, decimals), marked)

    def _decimals(self, row: Row, in_own_units: bool) -> int:
        stated = self._entry.decimals
        if not in_own_units:
            own = self._entry.growth_decimals
            return stated or 1 if own is None else own
        if stated is not None:
            return stated
        levels = self._figures.level(row.total if self._figures.has(row.total) else row.series)
        digits = int(np.floor(np.log10(np.abs(levels.values).max() or 1e3))) + 1
        return min(max(_LEAST_DIGITS - digits, 1), 12)

    def _notes(self, blocks: list[Block]) -> list[str]:
        measures, notes = {block.measure for block in blocks}, []
        if any(line.forecasts.any() for block in blocks for line in block.lines):
            notes.append("Figures in italics are forecasts.")
        if len(set(self._ends.values())) > 1:
            notes.append("A row that ends early has no estimate yet for the later periods.")
        if measures - {"level"}:
            yearly = " In the column of a year, they are on the year before." * bool(self._years)
            notes.append(
                f"Changes are computed from unrounded figures, and not annualised.{yearly}"
            )
        if any("growth" in measure for measure in measures):
            reasons = filter(None, map(self._figures.why_no_growth, self._ends))
            notes += (f"A series that is {one} has no growth rates." for one in sorted({*reasons}))
        ratios = (row for row in self._rows if not self._parts.weights(row.series))
        by_formula = [row.label for row in ratios if self._figures.years_by_formula(row.series)]
        if self._years and by_formula:
            notes.append(
                f"For {first_few(by_formula, 4)}, a year is the formula of annual figures."
            )
        if not self._old and any("revision" in measure for measure in self._entry.measures):
            notes.append("No release comes before this one, so nothing was revised.")
        return notes
