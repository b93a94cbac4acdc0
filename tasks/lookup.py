"""Finding a series by its name: among the project's definitions, or among those that were read."""

import json
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from ..core.daily import DailySeries
from ..core.dates import STEP_ADJECTIVE
from ..core.errors import InputError, suggestion
from ..core.findings import Finding
from ..core.keys import Key
from ..core.periods import Conversion, Frequency, parse_label
from ..core.series import TimeSeries
from ..ingestion.catalogue import Catalogue, fold
from ..ingestion.reading import Description
from ..methods.formulas import parse
from ..storage.parquet import Row
from ..validation.project.contents import Project
from ..validation.project.entries import OverrideEntry, Selector, SeriesEntry
from ..validation.project.inputs import DEFINED, Input, Inputs, Origin
from ..validation.tables import DAILY_OBSERVATIONS, OBSERVATIONS, TableSpec
from .inputs import DATA
from .keyed import KeyedTable

MAX_NESTED = 100
Tables = Callable[[TableSpec], KeyedTable]


class Unavailable(InputError):
    """A series cannot be had. `code` is that of the finding."""

    def __init__(self, code: str, *problems: str) -> None:
        super().__init__(*problems)
        self.code = code


class Sources:
    """What the sources hold. Every scenario's `Lookup` shares it.

    `years` has the first month of each annual series whose source gives it.
    """

    def __init__(self, rows: list[Row], tables: Tables) -> None:
        self.rows, self.tables = rows, tables
        self.years = {
            Origin(r["source"], r["series"]): r["year_starts"] for r in rows if r["year_starts"]
        }
        self._found: dict[object, int] = {}
        self.catalogue = Catalogue((row["source"], _description(row)) for row in rows)

    def row(self, selector: Selector, frequencies: Collection[Frequency]) -> Row:
        asked = selector if isinstance(selector, str) else (*selector.items(),), *frequencies
        if asked not in self._found:
            try:
                self._found[asked] = self.catalogue.find(selector, frequencies, preferred=DATA)
            except InputError as error:
                raise Unavailable("unresolved", *error.problems) from None
        return self.rows[self._found[asked]]


def read_row(
    tables: Tables, row: Row, conversion: Conversion | None
) -> tuple[TimeSeries, tuple[Finding, ...]]:
    """The series of a row in a catalogue. Days or weeks are made months, with notes."""
    source, key = row["source"], Key(None, row["series"])
    table = tables(DAILY_OBSERVATIONS if row["step"] else OBSERVATIONS)
    if row["clash"]:
        raise Unavailable("clash", *row["clash"].split("\n"))
    if source not in table.parts(key):
        raise Unavailable("unread", f"Its values in {source} could not be read.")
    if not row["step"]:
        return table.series(key, part=source), ()
    adjective, rows = STEP_ADJECTIVE[row["step"]], table.rows(key, source)
    if conversion is None:
        raise Unavailable(
            "bad-input",
            f"{key.series!r} is {adjective}, which only an indicator may be. Name it under "
            "`indicators`, or give [series.NAME] this `series` and a `conversion`.",
        )
    days = rows["day"].cast("int32").to_numpy().astype("int64")
    daily = DailySeries(days, rows["value"].to_numpy(), row["step"], key.series)
    months, notes = daily.aggregate("M", conversion)
    if not len(months):
        problem = f"It is {adjective}, and covers no month in full. Supply more days."
        raise Unavailable("bad-input", problem)
    return months.in_year(table.year), tuple(notes)


class Lookup:
    """`inputs` holds each series that was asked for, after those that it is made from.

    `problems` are those of the definitions and the corrections, with the series at fault.
    `on_estimates` are the overrides that lie beyond the data of an observed account.
    """

    def __init__(self, project: Project, scenario: str, sources: Sources) -> None:
        self._project, self._sources = project, sources
        self._defined = {fold(name): name for name in project.series}
        self._open: list[str] = []
        self._failed: set[str] = set()
        self._names: set[str] = set()
        self.inputs: Inputs = {}
        self.problems: list[tuple[str | None, Finding]] = []
        self.on_estimates: list[OverrideEntry] = []
        self._corrections: dict[tuple[str, str], list[OverrideEntry]] = {}
        for entry in project.overrides_in(scenario):
            if not project.sets_estimate(entry) and entry.series not in project.broken:
                self._place(entry)

    def has(self, selector: Selector, frequency: Frequency | None = None) -> bool:
        if name := self._definition(selector):
            found = self.inputs.get(Origin(DEFINED, name)) if self._try(name) else None
            return frequency is None or found is None or found.series.frequency == frequency
        keys = {"name": selector} if isinstance(selector, str) else selector
        return self._sources.catalogue.has({**keys, "frequency": frequency} if frequency else keys)

    def lacks(self, selector: Selector) -> bool:
        """Whether no source has a series, or a part of its definition."""
        name = self._definition(selector)
        if name is None:
            return not self.has(selector)
        if name in self._open or name not in self._project.series or len(self._open) > MAX_NESTED:
            return False
        entry = self._project.series[name]
        self._open.append(name)
        found = any(map(self.lacks, entry.parts or [entry.series or name]))
        self._open.pop()
        return found

    def read(self, selector: Selector, frequencies: Collection[Frequency]) -> TimeSeries | None:
        """The series, or None if it cannot be had."""
        with suppress(Unavailable):
            return self.inputs[self.find(selector, frequencies, None)].series
        return None

    def is_daily(self, selector: Selector, frequencies: Collection[Frequency]) -> bool:
        return not self._definition(selector) and bool(
            self._sources.row(selector, frequencies)["step"]
        )

    def find(
        self,
        selector: Selector,
        frequencies: Collection[Frequency],
        name: str | None,
        conversion: Conversion | None = None,
    ) -> Origin:
        """Findings will speak of it by `name`, unless something has asked for it before."""
        if defined := self._definition(selector):
            if not self._try(defined):
                raise Unavailable("unread", f"{defined} could not be computed.")
            return Origin(DEFINED, defined)
        row = self._row(selector, frequencies)
        origin = Origin(row["source"], row["series"], conversion if row["step"] else None)
        if origin not in self.inputs:
            series, notes = read_row(self._sources.tables, row, conversion)
            try:
                found = self._corrected(Input(self._distinct(name, origin), series, series), origin)
            except InputError as error:
                raise Unavailable("bad-input", *error.problems) from None
            self.inputs[origin] = replace(found, notes=notes) if notes else found
        return origin

    def finish(self) -> None:
        """Compute the definitions that nothing uses too."""
        for name in self._project.series:
            self._try(name)

    def _corrected(self, read: Input, origin: Origin) -> Input:
        """In order of period, so that each correction may build on the one before."""
        for entry in sorted(self._corrections.get(origin[:2], ()), key=lambda one: one.period):
            if self._project.is_beyond_data(entry, read.series):
                self.on_estimates.append(entry)
            else:
                read = read.corrected(entry)
        return read

    def refuse(self, name: str | None, code: str, *problems: str) -> None:
        self.problems += ((name, Finding(code, problem, "error")) for problem in problems)

    def _row(self, selector: Selector, frequencies: Collection[Frequency]) -> Row:
        try:
            return self._sources.row(selector, frequencies)
        except Unavailable as error:
            near = suggestion(str(selector), self._project.series, "")
            named = isinstance(selector, str) and selector not in self._sources.catalogue
            if not named or not near:
                raise
            problem = f"No source or definition has a series named {selector!r}.{near}"
            raise Unavailable(error.code, problem) from None

    def _definition(self, selector: Selector) -> str | None:
        """Within its own definition, a name is that of a series in the sources, if one has it."""
        if not isinstance(selector, str):
            return None
        name = selector if selector in self._project.series else self._defined.get(fold(selector))
        if (
            name is None
            and selector in self._project.broken
            and selector not in self._project.accounts
        ):
            self._failed.add(selector)
            return selector
        own = name in self._open[-1:] and selector in self._sources.catalogue
        return None if own else name

    def _distinct(self, name: str | None, origin: Origin) -> str:
        project = self._project
        if name is None:
            named = (project.accounts, project.indicators, project.series)
            name = origin.series + " (as read)" * any(origin.series in one for one in named)
        name = f"{name} ({origin.source})" if name in self._names else name
        self._names.add(name)
        return name

    def _place(self, entry: OverrideEntry) -> None:
        """An account's or an indicator's name stands for the series that it reads."""
        project, frequency = self._project, parse_label(entry.period)[1]
        owner = project.accounts.get(entry.series) or project.indicators.get(entry.series)
        selector = (owner.series if owner else None) or entry.series
        try:
            if name := self._definition(selector):
                place = DEFINED, name
            else:
                row = self._row(selector, [frequency])
                place = row["source"], row["series"]
        except Unavailable as error:
            self.refuse(None, "bad-input", f"The override {entry}: {error}")
        else:
            self._corrections.setdefault(place, []).append(entry)

    def _try(self, name: str) -> bool:
        """Whether a definition has a series. Its problems are noted once."""
        if name in self._open:
            circle = " → ".join([*self._open[self._open.index(name) :], name])
            raise Unavailable("bad-input", f"The definitions form a circle: {circle}. Break it.")
        if len(self._open) >= MAX_NESTED:
            problem = f"Definitions use each other more than {MAX_NESTED} deep. Join some of them."
            raise Unavailable("bad-input", problem)
        if (origin := Origin(DEFINED, name)) not in self.inputs and name not in self._failed:
            entry = self._project.series[name]
            self._open.append(name)
            try:
                parts = dict(self._parts(name, entry))
                if name not in self._failed:
                    found = Input.defined(name, entry, parts, self.inputs)
                    self.inputs[origin] = self._corrected(found, origin)
            except InputError as error:
                self._failed.add(name)
                self.refuse(name, "bad-input", *error.problems)
            finally:
                self._open.pop()
        return name not in self._failed

    def _parts(self, name: str, entry: SeriesEntry) -> Iterator[tuple[str, Origin]]:
        formula = parse(entry.formula) if entry.formula else None
        selectors: dict[str, Selector] = {part: part for part in entry.parts}
        for part, selector in (selectors or {name: entry.series or name}).items():
            try:
                yield part, self.find(selector, (), None, entry.conversion)
            except Unavailable as error:
                place = f"{formula.place(formula.names[part])}: " if formula else ""
                self._failed.add(name)
                self.refuse(name, error.code, *(place + one for one in error.problems))


def _description(row: Row) -> Description:
    (first, frequency), (last, _) = parse_label(row["first"]), parse_label(row["last"])
    return Description(row["series"], frequency, json.loads(row["keys"]), first, last, row["step"])
