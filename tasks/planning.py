"""Making the plan: finding each series that the project file names among those that were read."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from ..core.errors import InputError, problems_of, suggestion
from ..core.findings import Finding
from ..core.keys import BASELINE
from ..core.periods import ADJECTIVE, EPOCH, MONTHS, PER_YEAR, Conversion, Frequency
from ..core.series import TimeSeries
from ..ingestion.catalogue import fold
from ..methods.arima import NO_COUNTRY, ArimaOptions, Calendar, Dates, Day, Limits, window_terms
from ..storage.parquet import Row
from ..validation.project.breakdowns import with_rows
from ..validation.project.cells import with_cells
from ..validation.project.completion import completed
from ..validation.project.contents import Project
from ..validation.project.entries import AccountEntry, IndicatorEntry, Selector
from ..validation.project.inputs import Origin, behind
from ..validation.project.options import model_options, restriction_of
from ..validation.project.plan import Account, Indicator, Plan, Target
from ..validation.project.templates import with_templates
from ..validation.project.twins import with_twins
from .inputs import DATA
from .lookup import Lookup, Sources, Tables, Unavailable
from .published_lookup import with_published


def make_plan(project: Project, catalogue: list[Row], tables: Tables, holidays: list[Row]) -> Plan:
    """A scenario that changes settings or corrects a series is resolved apart from the others.

    A run that stored no `holidays` takes the installed ones.
    """
    days = [Day(date.fromisoformat(row["day"]), row["kind"], row["name"] or "") for row in holidays]
    dates = Dates.of(days) if days else None
    sources = Sources(catalogue, tables)
    stated_project, project = project, _expanded(project, sources)
    varied = {*project.variations}
    varied.update(str(one.scenario) for one in project.overrides if not project.sets_estimate(one))
    versions = {name: _expanded(stated_project.under(name), sources) for name in project.variations}
    resolvers = {
        name: _Resolver(versions.get(name, project), name, sources, dates)
        for name in project.scenarios
        if name == BASELINE or name in varied
    }
    plans = {name: completed(one.plan()) for name, one in resolvers.items()}
    stated = {
        name: resolvers.get(name, resolvers[BASELINE]).targets(name) for name in project.scenarios
    }
    problems = dict.fromkeys(one for resolver in resolvers.values() for one in resolver.problems)
    if not problems and not project.broken:
        problems = dict.fromkeys(_unapplied(project, plans.values()))
    used = {origin[:2] for plan in plans.values() for origin in plan.inputs}
    given = (row["series"] for row in catalogue if row["source"] == DATA)
    return replace(
        plans.pop(BASELINE),
        stated=stated,
        problems=tuple(problems),
        unused_data=tuple(name for name in given if (DATA, name) not in used),
        variations=plans,
    )


def _expanded(project: Project, sources: Sources) -> Project:
    """With its short forms as ordinary accounts. Which series those are depends on the data."""
    if project.families:
        project = with_cells(project, Lookup(with_templates(project), BASELINE, sources))
    project = with_templates(project)
    lookup = Lookup(replace(project, overrides=()), BASELINE, sources)
    return with_rows(with_twins(project, lookup.read))


def _unapplied(project: Project, plans: Collection[Plan]) -> Iterator[tuple[None, Finding]]:
    applied = {one for plan in plans for read in plan.inputs.values() for one in read.corrections}
    applied.update(entry for plan in plans for entry in plan.on_estimates)
    for entry in project.overrides:
        known = entry.scenario in (None, *project.scenarios)
        if known and entry not in applied and not project.sets_estimate(entry):
            problem = (
                f"The override {entry} is on a series that nothing uses. Remove the override, or "
                "correct its `series`."
            )
            yield None, Finding("bad-input", problem, "error")


class _Resolver:
    def __init__(
        self, project: Project, scenario: str, sources: Sources, dates: Dates | None
    ) -> None:
        self._project, self._sources = project, sources
        self._lookup = Lookup(project, scenario, sources)
        estimated = PER_YEAR[project.project.frequency]
        self._lower = [one for one, count in PER_YEAR.items() if count < estimated]
        self._higher = [one for one, count in PER_YEAR.items() if count >= estimated]
        self._spellings = {fold(name): name for name in (*project.indicators, *project.accounts)}
        self._followers: dict[str, dict[Conversion, str]] = {}
        self._observed_series: dict[str, tuple[TimeSeries, Origin] | None] = {}
        self._calendar, self._dates = project.calendar.calendar(), dates
        self.wanted = dict(project.indicators)
        self.problems = self._lookup.problems

    def plan(self) -> Plan:
        # Accounts come first, since they name the indicators that have no table of their own.
        accounts = [self.account(name, entry) for name, entry in self._project.accounts.items()]
        indicators = [self.indicator(name, entry) for name, entry in self.wanted.items()]
        accounts = with_published(accounts, self._project, self._lookup)
        self._lookup.finish()
        return Plan(
            self._project,
            {account.name: account for account in accounts if account},
            {indicator.name: indicator for indicator in indicators if indicator},
            {},
            inputs=self._lookup.inputs,
            on_estimates=tuple(self._lookup.on_estimates),
        )

    def account(self, name: str, entry: AccountEntry) -> Account | None:
        if entry.observed:
            observed = self._observed(name, entry)
            return observed and self._on_its_year(observed)
        followed = () if entry.derived else tuple(map(self._want, entry.indicators))
        conversion: Conversion = "average" if name in self._project.leaders else entry.conversion
        for indicator in followed:
            self._followers.setdefault(indicator, {}).setdefault(conversion, name)
        if followed != entry.indicators:
            entry = entry.model_copy(update={"indicators": followed})
        is_unread = entry.derived and entry.series is None and not self._lookup.has(name)
        if is_unread or name in self._project.absent:
            return self._on_its_year(Account(name, entry, None))
        found = self._find(name, entry.series or name, self._lower)
        return found and self._on_its_year(Account(name, entry, *found))

    def _on_its_year(self, account: Account) -> Account | None:
        """A year of its own becomes the `benchmark_offset` of its method."""
        settings, entry, figures = self._project.project, account.entry, account.figures
        year, frequency = settings.year(), settings.frequency
        offset = 0 if entry.derived else entry.options.get("benchmark_offset") or 0
        if entry.year_starts and (figures is None or figures.frequency == "A"):
            own = settings.year(entry.year_starts)
            if problems := problems_of(own.offset, frequency):
                self._lookup.refuse(account.name, "bad-input", *problems)
                return None
            offset = own.offset(frequency) - year.offset(frequency)
            entry = entry.model_copy(update={"benchmark_offset": offset} if offset else {})
        year = year.later(offset, frequency)
        for origin in behind(self._lookup.inputs, account.origin) if self._sources.years else ():
            if (month := self._sources.years.get(origin, year.month)) != year.month:
                problem = (
                    f"The year of this series starts in {MONTHS[year.month - 1]}, but the years "
                    f"of {origin.series!r} in {origin.source} start in {MONTHS[month - 1]}. "
                    "Correct `year_starts`, for the project, for this account or for that source."
                )
                self._lookup.refuse(account.name, "bad-input", problem)
                return None
        return replace(account, entry=entry, year=year, offset=offset)

    def indicator(self, name: str, entry: IndicatorEntry) -> Indicator | None:
        if name in self._observed_series:
            return self._with_companions(name, entry, self._observed_series[name])
        if name in self._project.accounts:
            problem = (
                "This name is both an account and an indicator. Give the indicator another name, "
                f'as in [indicators.{name}_indicator] with series = "{name}".'
            )
            self._lookup.refuse(name, "bad-input", problem)
            return None
        if name in self._project.broken:
            return None
        found = self._find(name, entry.series or name, self._higher)
        return self._with_companions(name, entry, self._in_span(name, entry, found))

    def _in_span(
        self, name: str, entry: IndicatorEntry, found: tuple[TimeSeries, Origin] | None
    ) -> tuple[TimeSeries, Origin] | None:
        if found is None or not entry.span:
            return found
        try:
            return Limits(**entry.span).part(found[0], "span"), found[1]
        except InputError as error:
            self._lookup.refuse(name, "bad-input", *error.problems)
            return None

    def _with_companions(
        self, name: str, entry: IndicatorEntry, found: tuple[TimeSeries, Origin] | None
    ) -> Indicator | None:
        selectors: dict[str, Selector] = {
            one: one for one in (*entry.regressors, *entry.calendar_regressors)
        }
        if entry.adjusted:
            selectors[f"{name} (adjusted)"] = entry.adjusted
        others = {one: self._find(name, selectors[one], self._higher, one) for one in selectors}
        read = {one: other for one, other in others.items() if other}
        if entry.options.get("holiday_windows") and (calendar := self._calendar_of(entry)):
            options = ArimaOptions.read(model_options(entry), entry.model)
            if problems := list(problems_of(window_terms, options, calendar)):
                self._lookup.refuse(name, "bad-input", *problems)
                return None
        if found is None or len(read) < len(others):
            return None
        origins = {name: found[1]} | {one: read[one][1] for one in read}
        companions = {one: read[one][0] for one in read}
        return Indicator(name, entry, found[0], companions, self._calendar_of(entry), origins)

    def _calendar_of(self, entry: IndicatorEntry) -> Calendar | None:
        calendar = self._calendar or (NO_COUNTRY if entry.options.get("holiday_windows") else None)
        return calendar.with_dates(self._dates) if calendar and entry.model == "arima" else None

    def _observed(self, name: str, entry: AccountEntry) -> Account | None:
        """It follows its own periods, and is benchmarked to figures if the sources have any."""
        selector, own = entry.series or name, self.wanted.get(name, IndicatorEntry())
        self.wanted[name] = own.model_copy(
            update={"series": entry.series, "conversion": entry.conversion}
        )
        periods = self._at(selector, self._higher)
        found = self._in_span(name, own, self._find(name, periods or selector, self._higher))
        self._observed_series[name] = found
        if found is None:
            return None
        data, own_year = found[0], self._project.project.year(entry.year_starts)
        if entry.start:
            data = data.window(
                own_year.periods(entry.start - EPOCH, data.frequency)[0], data.end
            ).trimmed()
            self._observed_series[name] = data, found[1]
        if len(data) < 2 * data.per_year or data.frequency not in self._higher:
            kind = ADJECTIVE[self._project.project.frequency]
            problem = (
                f"An observed account needs two years of {kind} values. Check its series and start."
            )
            self._observed_series[name] = None
            self._lookup.refuse(name, "bad-input", problem)
            return None
        settings = {key: value for key, value in vars(entry).items() if value is not None}
        settings |= {"indicators": (name,), "fixed": True, "method": "denton-cholette"}
        settings |= {"annual_extension": "link"}
        criterion = "proportional" if np.nanmin(data.values) > 0 else "additive"
        entry = AccountEntry.model_construct(**settings, criterion=criterion)
        years = self._at(selector, self._lower) or self._at(name, self._lower)
        if years is None:
            return Account(name, entry, None)
        if (annual := self._find(name, years, self._lower)) is None:
            return None
        first = data.in_year(own_year).whole(annual[0].frequency)[0]
        figures = annual[0].window(max(first, annual[0].start), annual[0].end).trimmed()
        return Account(name, entry, figures or None, annual[1])

    def _at(self, selector: Selector, frequencies: Collection[Frequency]) -> Selector | None:
        """The selector narrowed to the first of these frequencies at which it finds anything."""
        frequency = next((one for one in frequencies if self._lookup.has(selector, one)), None)
        if frequency is None or (isinstance(selector, str) and selector in self._project.series):
            return selector if frequency else None
        keys = {"name": selector} if isinstance(selector, str) else selector
        return {**keys, "frequency": frequency}

    def targets(self, scenario: str) -> dict[str, tuple[Target, ...]]:
        stated: dict[str, list[Target]] = {}
        for number, entry in enumerate(self._project.scenarios[scenario].restrictions, start=1):
            for given in entry.series:
                name, target = self._known(given), Target(restriction_of(entry), entry.origin)
                if self._project.account_for(given) != given:
                    name, target = self._project.account_for(given), replace(target, volume=given)
                if name is not None:
                    stated.setdefault(name, []).append(target)
                if name is not None or self._project.broken:
                    continue
                hint = suggestion(given, self._spellings.values())
                if self._lookup.has(given):
                    hint = f" Add [indicators.{given}] to forecast it though no account follows it."
                if given in self._project.computed:
                    hint = f" It is computed from others. {self._project.in_place_of(given)}"
                problem = (
                    f"Restriction {number} of the scenario {scenario!r} names {given!r}, which is "
                    f"no account or indicator of this project.{hint}"
                )
                self._lookup.refuse(None, "bad-input", problem)
        return {name: tuple(targets) for name, targets in stated.items()}

    def _known(self, name: str) -> str | None:
        if name in self.wanted or name in self._project.accounts:
            return name
        return self._spellings.get(fold(name))

    def _want(self, name: str) -> str:
        """The indicator's name as its own table spells it, so that its settings are not missed."""
        known = self._known(name)
        if known in self.wanted and (known == name or not self._is_other_series(name, known)):
            return known
        self._spellings.setdefault(fold(name), name)
        self.wanted[name] = IndicatorEntry()
        return name

    def _is_other_series(self, name: str, known: str) -> bool:
        """Whether the sources hold two series whose names differ only in case or spacing."""
        return {name, known} <= {row["series"] for row in self._sources.rows}

    def _find(
        self,
        owner: str,
        selector: Selector,
        frequencies: Collection[Frequency],
        name: str | None = None,
    ) -> tuple[TimeSeries, Origin] | None:
        try:
            daily = self._lookup.is_daily(selector, frequencies)
        except Unavailable:
            daily = False
        try:
            conversion = self._conversion(owner) if daily else None
            origin = self._lookup.find(selector, frequencies, name or owner, conversion)
        except Unavailable as error:
            place = self._listed(owner) * (error.code == "unresolved")
            self._lookup.refuse(owner, error.code, *(place + one for one in error.problems))
            return None
        read = self._lookup.inputs[origin].series
        return replace(read, name=name or owner), origin

    def _listed(self, name: str) -> str:
        """The cell of a list that names a series, if one does."""
        first = next(iter(self._followers.get(name, {}).values()), name)
        if (row := self._project.listed.get(first)) is None:
            return ""
        key = "indicators" if first != name else "series" if "series" in row.keys else "name"
        return f"{row.row}, {row.columns[key]}: " if key in (*row.keys, "name") else ""

    def _conversion(self, owner: str) -> Conversion | None:
        """How an indicator's days make a month: in its own way, or else in that of its accounts."""
        entry, ways = self.wanted.get(owner), sorted(self._followers.get(owner, ())) or ["average"]
        if entry is None or owner in self._project.accounts:
            return None
        if entry.conversion is None and len(ways) > 1:
            problem = (
                f"Its accounts take the {' and the '.join(ways)} of its days. Set conversion under "
                f"[indicators.{owner}]."
            )
            raise Unavailable("bad-input", problem)
        return entry.conversion or ways[0]
