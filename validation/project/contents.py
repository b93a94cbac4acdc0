"""What a project file holds, once it is read."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from ...core.findings import Finding
from ...core.keys import BASELINE
from ...core.periods import parse_label
from ...core.series import TimeSeries
from .classifications import Classification
from .entries import (
    AcceptedEntry,
    AccountEntry,
    CalendarEntry,
    ConstraintEntry,
    ContributionsEntry,
    IdentityEntry,
    IndicatorEntry,
    OverrideEntry,
    PricesEntry,
    ScenarioEntry,
    SeriesEntry,
    Settings,
    SourceEntry,
    VolumeEntry,
)
from .families import Family
from .forms import FORMS
from .homes import Homes
from .lists import Listed
from .publication import SdmxEntry, TableEntry


@dataclass(frozen=True)
class Twin:
    """The `account` that holds the volume of another, and the ordinals of two of its years.

    The `follower` is the one of the two that is estimated from the other and a price, if any is.
    `rebasing` takes the figures that `volume` names to the prices of the reference year.
    """

    account: str
    follower: str | None
    first_year: int
    reference_year: int
    rebasing: float = 1.0


@dataclass(frozen=True)
class Irregular:
    """A cell whose volume no formula gives, since it or its `value` has zeros or gaps."""

    value: TimeSeries
    is_positive: bool


@dataclass(frozen=True)
class Project:
    """The project file, with `[defaults]` applied to the accounts and the baseline first.

    With `problems`, it holds only the sound entries, so that their data can be checked too.
    `broken` names the others. `adopted` accounts have no table, and are named by an identity.
    `formulas` are the accounts that are computed from others, and are not among the `accounts`.
    `own_conversion` names those of them that state a `conversion`, and do not inherit it.
    `variations` has the accounts and indicators whose settings each scenario changes.
    `own_volume` names the accounts that state a volume, and do not inherit the key. `twins` has
    each account with a volume, once the plan has expanded it. `own_published` names those that
    state `published`, and those that state `published_volume`.

    The templates are the definitions and indicators whose name is a pattern. `absent` has each
    account of a family that has no series, and says whether it is zero. `notes` are the findings
    on such accounts.
    """

    project: Settings
    sources: tuple[SourceEntry, ...]
    indicators: dict[str, IndicatorEntry]
    accounts: dict[str, AccountEntry]
    scenarios: dict[str, ScenarioEntry]
    identities: tuple[IdentityEntry, ...]
    volumes: dict[str, VolumeEntry]
    contributions: dict[str, ContributionsEntry]
    adopted: tuple[str, ...] = ()
    calendar: CalendarEntry = field(default_factory=CalendarEntry)
    accepted: tuple[AcceptedEntry, ...] = ()
    series: dict[str, SeriesEntry] = field(default_factory=dict)
    overrides: tuple[OverrideEntry, ...] = ()
    formulas: dict[str, AccountEntry] = field(default_factory=dict)
    variations: dict[str, "Variation"] = field(default_factory=dict)
    listed: dict[str, Listed] = field(default_factory=dict, compare=False)
    tables: dict[str, TableEntry] = field(default_factory=dict)
    sdmx: SdmxEntry | None = None
    words: dict[str, str] = field(default_factory=dict)
    homes: Homes = field(default_factory=Homes, compare=False)
    own_conversion: tuple[str, ...] = ()
    broken: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    prices: PricesEntry = field(default_factory=PricesEntry)
    own_volume: tuple[str, ...] = ()
    twins: dict[str, Twin] = field(default_factory=dict)
    across_years: tuple[str, ...] = ()
    classifications: dict[str, Classification] = field(default_factory=dict)
    families: dict[str, Family] = field(default_factory=dict)
    series_templates: dict[str, SeriesEntry] = field(default_factory=dict)
    indicator_templates: dict[str, IndicatorEntry] = field(default_factory=dict)
    absent: dict[str, bool] = field(default_factory=dict)
    irregular: dict[str, Irregular] = field(default_factory=dict)
    notes: tuple[tuple[str, Finding], ...] = ()
    constraints: tuple[ConstraintEntry, ...] = ()
    own_published: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def place(self, account: str, key: str) -> str:
        """Where an account states a key: a cell of a list, or its table."""
        if (row := self.listed.get(account)) is None:
            files = " and ".join(self.homes.of_series(account))
            return f"{files}: [accounts.{account}]" if files else f"[accounts.{account}]"
        return f"{row.place(key)} ({account})"

    def named_accounts(self) -> set[str]:
        """Those that something other than their own table speaks of."""
        names = {name for one in self.identities for name in (one.total, *one.components)}
        for entries in (self.computed, self.contributions):
            names.update(name for entry in entries.values() for name in entry.accounts)
        names.update(name for entry in self.constraints for name in entry.read().accounts)
        names.update(entry.series for entry in self.overrides)
        names.update(row.series for table in self.tables.values() for row in table.rows)
        names.update(table.total for table in self.tables.values() if table.total)
        for scenario in self.scenarios.values():
            names.update(scenario.accounts, *(one.series for one in scenario.restrictions))
        return names | {name.rpartition(".")[0] for name in names}

    def years_of(self, entry: AccountEntry, periods: TimeSeries) -> TimeSeries:
        """The totals of an observed account's own years."""
        own = periods.in_year(self.project.year(entry.year_starts))
        return own.aggregate("A", entry.conversion).in_year(self.project.year())

    @cached_property
    def with_volumes(self) -> dict[str, None]:
        """The accounts that have a volume, through a twin or as totals `across_years`."""
        return dict.fromkeys((*self.twins, *self.across_years))

    @cached_property
    def other_half(self) -> dict[str, str]:
        """The twin of each account that has one, in both directions."""
        pairs = {name: twin.account for name, twin in self.twins.items()}
        return pairs | {account: name for name, account in pairs.items()}

    @cached_property
    def leaders(self) -> dict[str, str]:
        """For each account that is estimated from its twin and a price, that twin."""
        followers = (twin.follower for twin in self.twins.values())
        return {name: self.other_half[name] for name in followers if name}

    def account_for(self, name: str) -> str:
        """The account that takes what is said of a chained volume or a price, or else the name."""
        value, _, basis = name.rpartition(".")
        if value not in self.twins or basis not in ("volume", "price") or name not in self.computed:
            return name
        return value if basis == "price" else self.twins[value].account

    def keeps_only_growth(self, volume: str) -> bool:
        """Whether the frozen periods of a volume take a new level with its reference year."""
        return self.project.frozen == "growth" or (
            volume in self.computed and volume.rpartition(".")[0] in self.with_volumes
        )

    @cached_property
    def computed(self) -> dict[str, AccountEntry | VolumeEntry]:
        """The series that are made from the accounts' estimates."""
        return {**self.volumes, **self.formulas}

    @cached_property
    def converted_formulas(self) -> set[str]:
        """Those whose years come from their periods: by their own word, or as parts of volumes."""
        parts = [one.accounts for one in self.volumes.values()]
        parts += (one.accounts for one in self.contributions.values())
        return self.formulas.keys() & {*self.own_conversion}.union(*parts)

    def under(self, scenario: str) -> "Project":
        accounts, indicators = self.variations.get(scenario, ({}, {}))
        if not accounts and not indicators:
            return self
        return replace(
            self, accounts=self.accounts | accounts, indicators=self.indicators | indicators
        )

    def in_place_of(self, name: str) -> str:
        """Advice on what takes the judgement that a computed series cannot."""
        if (value := self.account_for(name)) in self.twins:
            return (
                "A price takes overrides on its periods, and restrictions on its open years. To "
                f"correct an annual figure, name its value {value!r} or its volume."
            )
        if name in self.volumes and (account := self.volumes[name].previous_year_prices):
            return f"Name {account!r}: the growth of one of its periods is taken as {name}'s."
        return f"Name one of those accounts: {', '.join(self.computed[name].accounts)}."

    def sets_estimate(self, override: OverrideEntry) -> bool:
        """Whether it is on a period of an account, and so no correction of a series as read."""
        entry = self.accounts.get(self.account_for(override.series))
        in_period = parse_label(override.period)[1] == self.project.frequency
        if entry and in_period:
            is_read = entry.observed and not override.series.endswith(".price")
            return not is_read or override.form is not None
        return override.series in self.computed and override.series not in self.series

    def is_beyond_data(self, override: OverrideEntry, data: TimeSeries) -> bool:
        """Whether it is on a forecast of an observed account, and so sets an estimate after all.

        A value for the next period is one more observation. So is its growth, if the headline form
        is the series as read.
        """
        entry, (ordinal, frequency) = (
            self.accounts.get(self.account_for(override.series)),
            parse_label(override.period),
        )
        if not (entry and entry.observed) or frequency != self.project.frequency:
            return False
        if (ordinal, frequency) == (data.end + 1, data.frequency) and override.add is None:
            return override.growth is not None and not self.shows_as_read(entry)
        return data.periods_in(ordinal, frequency)[1] > data.end

    def shows_as_read(self, observed: AccountEntry) -> bool:
        """Whether the headline form of an observed account is its series as read."""
        headline = self.project.forms[0] if self.project.forms else "unadjusted"
        return FORMS[headline].signal == "raw" or (headline, observed.signal) == ("adjusted", "raw")

    def overrides_in(self, scenario: str | None) -> list[OverrideEntry]:
        """A scenario's own take the place of the baseline's for the same figure."""
        own = [one for one in self.overrides if one.scenario == scenario != BASELINE and scenario]
        taken = {(one.series, one.period, one.form) for one in own}
        common = (one for one in self.overrides if one.scenario in (None, BASELINE))
        return [one for one in common if (one.series, one.period, one.form) not in taken] + own


Variation = tuple[dict[str, AccountEntry], dict[str, IndicatorEntry]]
