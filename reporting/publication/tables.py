"""Tables as offices print them: a block for each measure, with a line for each account."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.keys import BASELINE, Key
from ...core.periods import EPOCH, Frequency
from ...core.series import Array, TimeSeries
from ...methods.rounding import rounded
from ...methods.systems.measures import annualised
from ...validation.project.classifications import Classification
from ...validation.project.publication import TableEntry
from ...validation.publication.rows import Row, rows_of, shared_contributions
from .additive import additive_contributions, breakdowns
from .edition import Edition
from .figures import Figures, summed, through

_IN_OWN_UNITS = ("level", "revision")
_IN_POINTS = ("contribution", "annual_contribution", "growth_revision")
_REVISED = {"level": "revision", "growth": "growth_revision"}
# Of the largest level of a row or its total, where the table does not give its decimals.
_LEAST_DIGITS = 4


@dataclass(frozen=True)
class Line:
    """`values` are rounded, and NaN in an empty cell. `forecasts` marks those that rest on one.

    `prices` names the reference year of a line in the units of a volume or a price.
    """

    row: Row
    unit: str
    decimals: int
    values: Array
    forecasts: NDArray[np.bool_]
    prices: str


@dataclass(frozen=True)
class Block:
    """In a two-way table, it is of one `period`."""

    measure: str
    heading: str
    lines: list[Line]
    period: str | None = None


@dataclass(frozen=True)
class Table:
    """Its `columns` are so many `years`, and then the periods. `headers` name them for readers.

    A two-way table has the classification `down` in its rows, and another in its columns. The
    `span` then names its first and last period.
    """

    name: str
    title: str
    about: str
    columns: list[str]
    headers: list[str]
    years: int
    blocks: list[Block]
    notes: list[str]
    down: Classification | None = None
    span: tuple[str, str] | None = None


class TableMaker:
    def __init__(self, edition: Edition, name: str, entry: TableEntry) -> None:
        self._edition, self._name, self._entry = edition, name, entry
        self._plan, self._parts, self._words = edition.plan, edition.extent.parts, edition.words
        self._figures = edition.figures(entry.scenario, entry.form)
        self._old = edition.earlier_figures(entry.scenario, entry.form)
        rows = rows_of(self._plan.project, entry, self._parts)
        self._rows = [
            self._worded(row) for row in rows if entry.rows or self._figures.has(row.series)
        ]
        for row in self._rows:
            self._figures.estimates(row.series)
        self._spans = edition.extent.of_table(entry, self._rows)
        self._ends = {name: periods.stop - 1 for name, periods in self._spans.items()}
        self._shares: dict[tuple[str, str, bool], dict[str | None, TimeSeries]] = {}
        self._weights, self._subtotals = cache(self._parts.weights), cache(self._parts.subtotals)
        self._adds_up = entry.rounding == "additive"

    def _worded(self, row: Row) -> Row:
        """With the phrases that come from Trimestra, and not from the project file."""
        entry, (value, _, basis) = self._entry, row.series.rpartition(".")
        if value not in self._plan.project.with_volumes:
            return row
        if basis == "pyp" and entry.prices == "volume":
            return replace(row, label=self._words("label_previous_year", label=row.label))
        if basis == "price" and not entry.unit and row.unit == "index":
            return replace(row, unit=self._words("price_unit"))
        return row

    def table(self) -> Table:
        entry, form, words = self._entry, self._figures.view.form, self._words
        if not self._periods:
            raise InputError(
                f"[tables.{self._name}]: The run has no estimate of its rows in its periods. Check "
                "`first` and `last`, which is needed to reach forecasts."
            )
        blocks = [block for measure in self._measures() if (block := self._block(measure)).lines]
        about = [words(form.replace("-", "_"))] if form else []
        if entry.scenario != BASELINE:
            about.append(words("scenario", name=entry.scenario))
        about += self._prices()
        if len(self._references) == 1:
            about.append(words("reference_year", year=words.year(min(self._references))))
        self._warn_of_unknown_prices()
        columns: list[tuple[int, Frequency]] = [(year, "A") for year in self._years]
        columns += ((period, self._plan.frequency) for period in self._periods)
        title = self._name if entry.rows else self._plan.project.project.name or self._name
        return Table(
            self._name,
            entry.title or title,
            ", ".join(about),
            [self._plan.year.name(*column) for column in columns],
            [words.period(*column) for column in columns],
            len(self._years),
            blocks,
            [
                *filter(None, [entry.note, words.fiscal_note()]),
                *self._notes_on_prices(blocks),
                *self._notes(blocks),
            ],
        )

    def _prices(self) -> list[str]:
        """Those that all rows share. A balance among chained volumes has its own in its label."""
        valuations = map(self._figures.references.valuations.get, self._ends)
        kinds = {one.kind if one else None for one in valuations}
        if self._entry.prices == "volume":
            kinds.discard("previous-year")
        shared = kinds.pop() if len(kinds) == 1 else None
        return [self._words(f"prices_{shared.replace('-', '_')}")] if shared else []

    @cached_property
    def _periods(self) -> range:
        first = min((periods.start for periods in self._spans.values()), default=0)
        return range(first, max(self._ends.values(), default=-1) + 1)

    @cached_property
    def _references(self) -> dict[int, list[Row]]:
        found: dict[int, list[Row]] = {}
        for row in self._rows:
            if year := self._figures.reference_year(row.series):
                found.setdefault(year, []).append(row)
        return found

    @cached_property
    def _index_year(self) -> int:
        """By default the rows' reference year, or else the first whole year that they all have."""
        years = [self._figures.level(name).aggregate("A", "sum") for name in self._ends]
        first = max(one.start for one in years) + EPOCH
        last = self._year_of(max(self._ends.values()) + 1) - 1 + EPOCH
        usable = [year for year in self._references if first <= year <= last]
        year = self._entry.index_year or min(usable, default=first)
        if not first <= year <= last:
            raise InputError(
                f"[tables.{self._name}]: Its rows are not all published for the whole of {year}. "
                f"Give an index_year from {first} to {last}."
            )
        return year

    @cached_property
    def _years(self) -> range:
        before, after = map(self._year_of, (self._periods.start - 1, self._periods.stop))
        return range(before + 1, after) if self._entry.years else range(0)

    def _year_of(self, period: int) -> int:
        return self._plan.year.holding(period, self._plan.frequency)

    def _measures(self) -> list[str]:
        stated = self._entry.measures or ("level", "growth", "annual_growth", "contribution")
        revised = [_REVISED[one] for one in stated if one in _REVISED and self._entry.revisions]
        return list(dict.fromkeys([*stated, *revised]))

    def _block(self, measure: str) -> Block:
        lines = list(filter(None, (self._line(measure, row) for row in self._rows)))
        points = {line.row.series: line.values for line in lines}
        if lines and "contribution" in measure and self._entry.rounding == "additive":
            groups = breakdowns(self._plan.project, self._parts, points)
            points, whole = additive_contributions(points, groups, self._totals, lines[0].decimals)
            self._adds_up &= whole
            lines = [replace(line, values=points[line.row.series]) for line in lines]
        lines = [replace(line, values=rounded(line.values, line.decimals)) for line in lines]
        heading = self._edition.since if measure in _REVISED.values() else self._words
        return Block(measure, heading(measure), lines)

    def _series(self, figures: Figures, measure: str, row: Row) -> TimeSeries | None:
        over, name = "year" if measure.startswith("annual_") else "period", row.series
        match measure:
            case "level" if self._entry.rounding == "additive":
                additive = self._edition.additive(self._entry.scenario, self._entry.form)
                decimals = self._decimals(row, True)
                level = additive.level(name, decimals, figures.yearly)
                years = range(self._year_of(self._periods[0]), self._year_of(self._periods[-1]) + 1)
                self._adds_up &= not additive.misses(name, decimals, years)
                return level
            case "level":
                return figures.level(name)
            case "growth" | "annual_growth":
                return figures.growth(name, over)
            case "annualised_growth":
                return annualised(figures.growth(name, over))
            case "year_to_date_growth":
                return figures.growth_to_date(name)
            case "index":
                return figures.index(name, self._index_year)
            case "share":
                return figures.share(name, row.total) if row.total in self._totals else None
            case "contribution" | "annual_contribution":
                return self._contribution(figures, name, row.total, over)
        return self._revision(figures, name, of_growth=measure == "growth_revision")

    def _revision(self, figures: Figures, name: str, of_growth: bool) -> TimeSeries | None:
        old, earlier = self._old, self._edition.earlier
        if old is None or not old.has(name):
            return None
        key = Key(old.scenario, name, old.view.form)
        last = earlier.last_published(key) if earlier else old.level(name).end
        if of_growth:
            as_published = old.as_published()
            return figures.revision(
                as_published, last, name, lambda run: run.growth(name, "period")
            )
        return figures.revision(old, last, name, lambda run: run.level(name))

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

    def _line(self, measure: str, row: Row) -> Line | None:
        """Unrounded. It ends with the first of its sources, and is a forecast where any is."""
        if (periods := self._series(self._figures, measure, row)) is None:
            return None
        years = self._series(self._figures.by_year(), measure, row) if self._years else None
        # A contribution or a share is no firmer than the total that it is a part of.
        of_total = "contribution" in measure or measure == "share"
        sources = {row.series, row.total if of_total else row.series}
        end, forecast = min(self._ends[one] for one in sources), self._figures.forecasts(sources)

        def cells(by_year: TimeSeries | None, by_period: TimeSeries) -> Array:
            parts = [
                through(one, end, forecast).window(shown.start, shown.stop - 1).values
                if one is not None and shown
                else np.full(len(shown), np.nan)
                for one, shown in ((by_year, self._years), (by_period, self._periods))
            ]
            return np.concatenate(parts)

        decimals = self._decimals(row, measure in _IN_OWN_UNITS)
        values, marks = cells(years, periods), cells(forecast.aggregate("A", "sum"), forecast)
        marked = (marks > 0) & ~np.isnan(values)
        year = self._figures.reference_year(row.series) if measure in _IN_OWN_UNITS else None
        prices = self._words("reference_year", year=self._words.year(year)) if year else ""
        return Line(row, self._unit(measure, row), decimals, values, marked, prices)

    def _unit(self, measure: str, row: Row) -> str:
        if measure in _IN_OWN_UNITS:
            return row.unit
        if measure == "index":
            return f"{self._words.year(self._index_year)} = 100"
        return self._words("points" if measure in _IN_POINTS else "per_cent")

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

    def _warn_of_unknown_prices(self) -> None:
        valuations = map(self._figures.references.valuations.get, self._ends)
        if not (self._references or self._entry.note) and any(
            one and one.is_volume for one in valuations
        ):
            self._edition.warn(
                f"[tables.{self._name}]: The reference year of its volumes is not known, since "
                "none equals a value at current prices in just one year. State it in a `note`."
            )

    def _notes_on_prices(self, blocks: list[Block]) -> Iterator[str]:
        words, figures, measures = self._words, self._figures, {one.measure for one in blocks}
        for year, rows in self._references.items() if len(self._references) > 1 else ():
            names = words.first_few([row.label for row in rows])
            yield words("reference_of_rows", year=words.year(year), names=names)
        if self._old:
            keys = (Key(figures.scenario, name) for name in self._ends)
            changes = {self._old.references.change(key, figures.references) for key in keys}
            for old, new in sorted(filter(None, changes)):
                yield words("new_reference", old=words.year(old), new=words.year(new))
        valuations = map(figures.references.valuations.get, self._totals)
        if any(one and one.kind == "chained" for one in valuations):
            if "level" in measures:
                yield words("chained")
            if "share" in measures:
                yield words("shares_of_values")

    def _notes(self, blocks: list[Block]) -> Iterator[str]:
        words, measures = self._words, {block.measure for block in blocks}
        if any(line.forecasts.any() for block in blocks for line in block.lines):
            yield words("italics")
        if len(set(self._ends.values())) > 1:
            yield words("ends_early")
        if measures - {"level", "index", "share"}:
            text = words("unrounded_annualised" if "annualised_growth" in measures else "unrounded")
            yield f"{text} {words('year_columns')}" if self._years else text
        if any("growth" in measure or measure == "index" for measure in measures):
            yield from map(
                words, sorted({*filter(None, map(self._figures.why_no_growth, self._ends))})
            )
        ratios = (row for row in self._rows if not self._parts.weights(row.series))
        by_formula = [row.label for row in ratios if self._figures.years_by_formula(row.series)]
        if self._years and by_formula:
            yield words("year_by_formula", names=words.first_few(by_formula))
        if not self._old and any("revision" in measure for measure in self._entry.measures):
            yield words("first_release")
        added = measures & {"level", "share", "contribution", "annual_contribution"}
        if added and (self._totals or self._years or "level" not in added):
            yield words("additive" if self._adds_up and "share" not in added else "rounding")
