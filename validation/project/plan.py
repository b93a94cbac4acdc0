"""The plan of a run: the project file with each name resolved to its values."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.keys import BASELINE, Key
from ...core.periods import EPOCH, PER_YEAR, Conversion, Frequency, Year
from ...core.series import TimeSeries
from ...methods.arima import Calendar
from ...methods.disaggregation.cholette_dagum import benchmark_variances
from ...methods.forecasting import Restriction
from ...methods.systems import Identity, split_systems
from ...methods.systems.identities import System
from ...methods.systems.rule import Rule, bound
from .contents import Project
from .dependencies import Dependency, Graph
from .entries import AccountEntry, ContributionsEntry, IndicatorEntry, OverrideEntry
from .families import Place
from .forms import FORMS
from .inputs import Inputs, Origin, behind


@dataclass(frozen=True)
class Target:
    """A restriction on one series. With an `origin`, it is monitored from that period.

    One on an account at previous-year prices may be stated of its chained `volume`, by name. One
    on a value may be stated of its price in the same way.
    """

    restriction: Restriction
    origin: str | None = None
    volume: str | None = None

    @property
    def is_on_price(self) -> bool:
        return bool(self.volume and self.volume.endswith(".price"))


@dataclass(frozen=True)
class Indicator:
    """`companions` holds its regressors and its publisher's adjusted series, by name.

    `origins` says where it and each of them was read. An observed account is its own indicator.
    """

    name: str
    entry: IndicatorEntry
    data: TimeSeries
    companions: dict[str, TimeSeries] = field(default_factory=dict)
    calendar: Calendar | None = None
    origins: dict[str, Origin] = field(default_factory=dict, compare=False)

    @property
    def regressors(self) -> tuple[TimeSeries, ...]:
        """The ordinary ones, and then those of the calendar."""
        names = *self.entry.regressors, *self.entry.calendar_regressors
        return tuple(self.companions[name] for name in names)

    @property
    def adjusted(self) -> TimeSeries | None:
        return self.companions.get(f"{self.data.name} (adjusted)")

    def is_like(self, other: "Indicator") -> bool:
        ours, theirs = ([one.data, *one.companions.values()] for one in (self, other))
        same = self.entry == other.entry and len(ours) == len(theirs)
        return same and all(map(TimeSeries.equals, ours, theirs))


@dataclass(frozen=True)
class Account:
    """`figures` is all that the source holds. A derived or observed account may have none.

    Every series of a plan is on the project's year. The figures of an account with a `year` of its
    own start `offset` estimated periods after those that their labels give there. A family's
    account whose figures were completed has the standard error of each that is `estimated`.
    `published` has the periods that its office published before, by form.
    """

    name: str
    entry: AccountEntry
    figures: TimeSeries | None
    origin: Origin | None = field(default=None, compare=False)
    year: Year = field(default_factory=Year)
    offset: int = 0
    estimated: TimeSeries | None = None
    published: dict[str | None, TimeSeries] = field(default_factory=dict)
    published_origins: dict[str | None, Origin] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Plan:
    """`stated` holds each scenario's own restrictions by series, without the baseline's.

    `problems` pairs each error with the series that it puts out of use, or with None.
    `unused_data` names the series that were given in memory and that nothing reads.
    `inputs` holds each series that is read or defined. `variations` are the plans of the scenarios
    that change settings or data; take them from `under`, which gives them their `baseline`.
    `on_estimates` are the overrides that lie beyond the data of an observed account.
    """

    project: Project = field(compare=False)
    accounts: dict[str, Account]
    indicators: dict[str, Indicator]
    stated: dict[str, dict[str, tuple[Target, ...]]]
    problems: tuple[tuple[str | None, Finding], ...] = ()
    unused_data: tuple[str, ...] = ()
    inputs: Inputs = field(default_factory=dict, compare=False)
    variations: dict[str, "Plan"] = field(default_factory=dict)
    baseline: "Plan | None" = field(default=None, compare=False)
    on_estimates: tuple[OverrideEntry, ...] = ()

    def under(self, scenario: str | None) -> "Plan":
        return self._varied.get(scenario or BASELINE, self) if self.variations else self

    @cached_property
    def _varied(self) -> dict[str, "Plan"]:
        shared: dict[str, Any] = {"stated": self.stated, "baseline": self}
        return {name: replace(one, **shared) for name, one in self.variations.items()}

    @cached_property
    def modelled(self) -> dict[str, Indicator]:
        """The indicators of all scenarios. A changed one is named as in "ip (scenario)"."""
        found = dict(self.indicators)
        for scenario, plan in self.variations.items():
            for name, own in plan.indicators.items():
                if not found.setdefault(name, own).is_like(own):
                    found[f"{name} ({scenario})"] = replace(own, name=f"{name} ({scenario})")
        return found

    def model_name(self, key: Key) -> str:
        """That under which an indicator is modelled in a scenario."""
        own, whole = f"{key.series} ({key.scenario})", self.baseline or self
        return own if whole.variations and own in whole.modelled else key.series

    @cached_property
    def every_input(self) -> Inputs:
        """Those of all scenarios, as the baseline has them where it does."""
        found = dict(self.inputs)
        for plan in self.variations.values():
            found |= {origin: one for origin, one in plan.inputs.items() if origin not in found}
        return found

    @property
    def frequency(self) -> Frequency:
        return self.project.project.frequency

    @property
    def year(self) -> Year:
        return self.project.project.year()

    def year_of(self, name: str) -> Year:
        """That of an account, or that over which a volume is chain-linked."""
        volume = self.project.volumes.get(name)
        account = self.accounts.get(volume.accounts[0] if volume else name)
        return account.year if account else self.year

    def periods_in(self, period: str, finest: Frequency = "M") -> tuple[int, int]:
        """The first and last estimated periods that overlap a period of any frequency."""
        return self.year.bounds(*self.year.parse(period, finest), self.frequency)

    @property
    def periods_per_year(self) -> int:
        return PER_YEAR[self.frequency]

    @property
    def forms(self) -> tuple[str | None, ...]:
        """The headline form first. The one form of a project that names none has no name."""
        return self.project.project.forms or (None,)

    def signal(self, account: Account, form: str | None) -> str:
        """Which series of its indicators an account follows in a form.

        With no form, it is the one on which the account's relation to them is estimated.
        """
        entry = account.entry
        if form is None:
            return "raw" if self.project.project.forms else entry.signal or "trend"
        if form != "adjusted":
            return FORMS[form].signal
        return entry.signal or ("adjusted" if entry.observed else FORMS[form].signal)

    def has_adjusted_totals(self, form: str | None) -> bool:
        """Whether a form's years leave out the calendar effect."""
        wanted = self.project.project.adjusted_totals == "calendar-adjusted"
        return wanted and form is not None and not FORMS[form].keeps_calendar

    def variants(self) -> Iterator[Key]:
        """A key of no series for each scenario and form."""
        return (Key(scenario, "", form) for scenario in self.stated for form in self.forms)

    def on_price(self, key: Key) -> list[Restriction]:
        """The restrictions on the price that lies between a value and its volume."""
        halves = key, key.of(self.project.other_half.get(key.series, ""))
        return [one.restriction for half in halves for one in self.targets(half) if one.is_on_price]

    def targets(self, key: Key, on_periods: bool = False) -> tuple[Target, ...]:
        """Those on a series' forecasts, or else those `on_periods` of an account's estimates."""
        scenarios = dict.fromkeys((BASELINE, key.scenario or BASELINE))
        found = (one for name in scenarios for one in self.stated[name].get(key.series, ()))
        return tuple(one for one in found if self.is_on_periods(key.series, one) == on_periods)

    def is_on_periods(self, name: str, target: Target) -> bool:
        if (account := self.accounts.get(name)) is None or account.entry.observed:
            return False
        per_year = account.figures.per_year if account.figures else 1
        return PER_YEAR[target.restriction.frequency] > per_year

    def overrides(self, key: Key) -> list[OverrideEntry]:
        """Those that set the estimates of an account in a scenario."""
        return self._overrides[key.scenario or BASELINE].get(key.series, [])

    def sets_estimate(self, override: OverrideEntry) -> bool:
        """Otherwise it corrects a series as read."""
        return self.project.sets_estimate(override) or override in self.on_estimates

    def is_judged(self, key: Key) -> bool:
        """Whether overrides or restrictions are laid over an account's periods."""
        return bool(self.overrides(key) or self.targets(key, on_periods=True))

    @cached_property
    def systems(self) -> dict[str, System]:
        """Of each account that an identity or a rule ties to another."""
        systems = split_systems(self.identities, (rule.accounts for rule in self.stated_rules))
        return {name: one for one in systems for name in one.accounts}

    @cached_property
    def stated_rules(self) -> tuple[Rule, ...]:
        """Those of `[[constraints]]`."""
        return tuple(entry.read() for entry in self.project.constraints)

    @cached_property
    def _rules_by_account(self) -> dict[str, list[Rule]]:
        found: dict[str, list[Rule]] = {}
        for rule in self.stated_rules:
            found.setdefault(rule.accounts[0], []).append(rule)
        for name, account in self.accounts.items():
            for side in ("lower", "upper"):
                if (limit := getattr(account.entry, side)) is not None:
                    found.setdefault(name, []).append(bound(name, side, limit))
        return found

    def rules_among(self, names: Sequence[str]) -> tuple[Rule, ...]:
        """The stated rules and the bounds that name only these accounts."""
        rules, known = self._rules_by_account, set(names)
        own = (rule for name in names for rule in rules.get(name, ()))
        return tuple(rule for rule in own if known.issuperset(rule.accounts))

    def tied_to(self, name: str) -> tuple[str, ...]:
        """The accounts of its system, or itself alone."""
        return self.systems[name].accounts if name in self.systems else (name,)

    @cached_property
    def _overrides(self) -> dict[str, dict[str, list[OverrideEntry]]]:
        found: dict[str, dict[str, list[OverrideEntry]]] = {name: {} for name in self.stated}
        for scenario, own in found.items():
            for entry in self.project.overrides_in(scenario):
                if self.under(scenario).sets_estimate(entry):
                    own.setdefault(self.project.account_for(entry.series), []).append(entry)
        return found

    def significance(self, scenario: str | None) -> float:
        own = self.project.scenarios[scenario or BASELINE].significance
        return own or self.project.project.significance

    def revise_from(self, account: Account) -> int | None:
        """The first year that may still move, if any is frozen."""
        settings = self.project.project
        stated = account.entry.revise_from or settings.revise_from
        if stated or settings.revise_last is None:
            return stated
        return self._last_year_of_data + EPOCH - settings.revise_last

    def last_frozen(self, name: str, frequency: Frequency) -> int | None:
        """The last period of an account or a volume that may not move, if it was published."""
        year = self.revise_from(self.freezable[name]) if name in self.freezable else None
        if year is None:
            return None
        return min(self.year.periods(year - EPOCH, frequency)[0] - 1, self.last_period(frequency))

    @cached_property
    def freezable(self) -> dict[str, Account]:
        """The accounts, and each volume as one, frozen as far as all that it is made from."""
        found = dict(self.accounts)
        for name, volume in self.project.volumes.items():
            parts = [self.accounts[one] for one in volume.accounts if one in self.accounts]
            if year := min((self.revise_from(part) or 0 for part in parts), default=0):
                entry = parts[0].entry.model_copy(update={"revise_from": year})
                found[name] = replace(parts[0], name=name, entry=entry, figures=None, origin=None)
        return found

    @cached_property
    def _last_year_of_data(self) -> int:
        """A forecast or a what-if that reaches further must not freeze more."""
        if self.baseline:
            return self.baseline._last_year_of_data
        return min(self.through, max(self._years_of_data(), default=0))

    @cached_property
    def priced_by(self) -> dict[str, str]:
        """Each series at previous-year prices, with its account at current prices."""
        found = {}
        for name, volume in self.project.volumes.items():
            if isinstance(volume.current, str):
                found[volume.previous_year_prices or name] = volume.current
        return found

    @cached_property
    def chained_from(self) -> dict[str, str]:
        """Each account at previous-year prices that is chain-linked, with that volume."""
        volumes = self.project.volumes.items()
        return {own.previous_year_prices: name for name, own in volumes if own.previous_year_prices}

    @cached_property
    def at_previous_year_prices(self) -> set[str]:
        """Those series, and all that identities tie to them."""
        return {one for name in self.priced_by for one in self.tied_to(name)}

    @cached_property
    def with_price_steps(self) -> set[str]:
        """Those again, and the accounts whose formulas read them."""
        found, formulas = set(self.at_previous_year_prices), self.project.formulas
        while new := {n for n in formulas.keys() - found if found & {*formulas[n].accounts}}:
            found |= new
        return found

    @cached_property
    def price_years(self) -> dict[str, Year]:
        """For each of those, the year with which its prices change."""
        return {name: self.year_of(name) for name in sorted(self.with_price_steps)}

    def current_prices(self, shares: ContributionsEntry) -> dict[str, str] | None:
        """For volumes. Those at previous-year prices need not name what a volume has named."""
        known = {one: self.priced_by[one] for one in shares.components if one in self.priced_by}
        whole = shares.current or len(known) == len(shares.components)
        return known | (shares.current or {}) if whole else None

    def annual_figures(self, account: Account) -> TimeSeries | None:
        """Its benchmarks, or the totals of its own years if it is observed and has none."""
        if account.figures is None and account.entry.observed and account.name in self.indicators:
            data = self.indicators[account.name].data.in_year(account.year)
            return data.aggregate("A", account.entry.conversion).in_year(self.year)
        return self.benchmarks(account)

    @cached_property
    def identities(self) -> tuple[Identity, ...]:
        return tuple(Identity(entry.total, entry.components) for entry in self.project.identities)

    @cached_property
    def graph(self) -> Graph:
        """It holds the accounts that could not be read too."""
        entries = self.project.accounts | {name: one.entry for name, one in self.accounts.items()}
        computed, ties = self.project.computed, (rule.accounts for rule in self.stated_rules)
        return Graph(entries, self.identities, computed, self.project.other_half, ties)

    @cached_property
    def places(self) -> dict[str, Place]:
        """Of each account of a family, with its volume and price, and of its own indicators."""
        found, project = dict[str, Place](), self.project
        for family in project.families.values():
            by = [one.name for one in family.classifications]
            for name, members in family.accounts.items():
                suffixes = (
                    ("", ".volume", ".pyp", ".price") if name in project.with_volumes else ("",)
                )
                place = Place(family, dict(zip(by, members, strict=True)))
                found |= {name + suffix: place for suffix in suffixes}
        for name, users in self.users.items() if found else ():
            if shared := Place.shared([found.get(user.name) for user in users]):
                found.setdefault(name, shared)
        return found

    def place_of(self, name: str) -> Place | None:
        """It also knows a series by a name such as "ip (scenario)" or "gdp (volume)"."""
        return self.places.get(name) or self.places.get(name.rpartition(" (")[0])

    def depends_on(self, name: str, kind: str | None = None) -> list[Dependency]:
        return [one for one in self.graph.dependencies.get(name, ()) if kind in (None, one.kind)]

    def resting_on(self, name: str) -> list[str]:
        """The accounts whose own estimates come from a series, before identities move them."""
        owners = [name, *self._readers.get(name, ())]
        reached = [*owners, *(user.name for one in owners for user in self.users.get(one, ()))]
        return [one for one in dict.fromkeys(reached) if one in self.project.accounts]

    def inputs_of(self, name: str) -> Inputs:
        """All that an account or an indicator reads, through any definitions."""
        account, indicator = self.accounts.get(name), self.indicators.get(name)
        origins = [
            account.origin if account else None,
            *(indicator.origins.values() if indicator else ()),
            *(account.published_origins.values() if account else ()),
        ]
        return {key: one for origin in origins for key, one in behind(self.inputs, origin).items()}

    def correcting(self, entry: OverrideEntry) -> list[str]:
        """The accounts and indicators that read what an override corrects."""
        corrected = (one.name for one in self.inputs.values() if entry in one.corrections)
        return [owner for name in corrected for owner in self._readers.get(name, ())]

    @cached_property
    def _readers(self) -> dict[str, list[str]]:
        readers: dict[str, list[str]] = {}
        for owner in (*self.accounts, *self.indicators):
            for one in self.inputs_of(owner).values():
                readers.setdefault(one.name, []).append(owner)
        return readers

    def is_guided(self, name: str) -> bool:
        """Whether an indicator steers an account, or the twin that it is estimated from."""
        return bool(self.accounts[self.project.leaders.get(name, name)].entry.indicators)

    def identities_of(self, name: str) -> list[Identity]:
        return [one.identity for one in self.depends_on(name) if one.identity]

    @cached_property
    def users(self) -> dict[str, list[Account]]:
        """The accounts that follow each indicator."""
        users: dict[str, list[Account]] = {name: [] for name in self.indicators}
        for account in self.accounts.values():
            for name in account.entry.indicators:
                users.setdefault(name, []).append(account)
        return users

    def conversion_of(self, names: Iterable[str]) -> Conversion:
        """That of the first account among these series, by which one made from them goes."""
        entries = (
            self.project.accounts.get(one) or self.project.formulas.get(one) for one in names
        )
        return next((entry.conversion for entry in entries if entry), "sum")

    def conversions(self, indicator: Indicator) -> list[Conversion]:
        """How an indicator adds up to a year: its own way, or those of its accounts."""
        if indicator.entry.conversion:
            return [indicator.entry.conversion]
        return sorted(set(map(self.followed_as, self.users[indicator.name]))) or ["average"]

    def followed_as(self, account: Account) -> Conversion:
        """How the periods of an account's indicators make a year. Prices are averaged."""
        return "average" if account.name in self.project.leaders else account.entry.conversion

    @cached_property
    def through(self) -> int:
        """The last year estimated, as an ordinal."""
        if self.baseline:
            return self.baseline.through
        stated = self.project.project.through
        return max(self._years_reached(), default=0) if stated is None else stated - EPOCH

    def last_period(self, frequency: Frequency) -> int:
        return self.year.periods(self.through, frequency)[1]

    def span_of(self, account: Account, ordinal: int, frequency: Frequency) -> tuple[int, int]:
        """The first and last estimated periods that one figure of an account covers."""
        first, last = self.year.bounds(ordinal, frequency, self.frequency)
        return first + account.offset, last + account.offset

    def last_figure(self, account: Account, frequency: Frequency) -> int:
        """The last period of an account that ends within the years estimated."""
        size = PER_YEAR[self.frequency] // PER_YEAR[frequency] or 1
        return self.last_period(frequency) + -account.offset // size

    def benchmarks(self, account: Account) -> TimeSeries | None:
        """The published figures from the account's `start` through the last year estimated."""
        figures, start = account.figures, account.entry.start
        if figures is None:
            return None
        first = figures.start if start is None else figures.periods_in(start - EPOCH, "A")[0]
        last = min(figures.end, self.last_figure(account, figures.frequency))
        if first <= figures.start and last == figures.end:
            return figures
        return figures.window(max(first, figures.start), last).trimmed()

    def provisional(self, account: Account) -> TimeSeries | None:
        """The standard deviation of each figure, if any is provisional. The others have zero."""
        figures, stated = self.benchmarks(account), account.entry.provisional
        if not (figures and stated):
            return None
        shares = np.array([stated.get(figures.label(at), 0.0) for at in range(len(figures))]) / 100
        errors = np.nan_to_num(shares * np.abs(figures.values))
        return figures.with_values(errors) if errors.any() else None

    def soft_figures(self, account: Account) -> TimeSeries | None:
        """As `provisional`, with the figures that the account's method may alter."""
        figures, given = (
            self.benchmarks(account),
            account.entry.options.get("benchmark_alterability"),
        )
        if figures and given and not account.entry.derived:
            opened = figures.window(figures.start, self.last_figure(account, figures.frequency))
            with suppress(InputError):
                variances = benchmark_variances(
                    figures if isinstance(given, list) else opened, given
                )
                return figures.with_values(np.sqrt(variances[: len(figures)]))
        return self.provisional(account)

    def own_series(self, account: Account) -> TimeSeries | None:
        """Its periods if it is observed, and otherwise its figures."""
        observed = account.entry.observed and account.name in self.indicators
        return self.indicators[account.name].data if observed else account.figures

    def first_needed(self, indicator: Indicator) -> int:
        """The period from which the indicator's accounts need it, which may be before its start."""
        firsts = [indicator.data.start]
        for user in self.users[indicator.name]:
            figures = self.benchmarks(user)
            if figures is not None and len(figures) and self._opens(user, indicator):
                first = self.span_of(user, figures.start, figures.frequency)[0]
                firsts.append(indicator.data.periods_in(first, self.frequency)[0])
        return min(firsts)

    def _opens(self, account: Account, indicator: Indicator) -> bool:
        """Of a pool, only the indicators that start first need reach the account's start."""
        if not account.entry.is_pooled:
            return True
        pool = (self.indicators.get(name, indicator).data for name in account.entry.indicators)
        start = indicator.data.start / indicator.data.per_year
        return all(start <= one.start / one.per_year for one in pool)

    def _years_of_data(self) -> Iterator[int]:
        for indicator in self.indicators.values():
            yield indicator.data.span("A")[1]
        for account in self.accounts.values():
            yield from (one.span("A")[1] for one in account.published.values())
            if (figures := account.figures) is not None:
                last = self.span_of(account, figures.end, figures.frequency)[1]
                yield self.year.holding(last, self.frequency)

    def _years_reached(self) -> Iterator[int]:
        yield from self._years_of_data()
        for stated in self.stated.values():
            for name, targets in stated.items():
                offset = self.accounts[name].offset if name in self.accounts else 0
                for restriction in (target.restriction for target in targets):
                    last = self.periods_in(str(restriction.through or restriction.period))[1]
                    yield self.year.holding(last + offset, self.frequency)
