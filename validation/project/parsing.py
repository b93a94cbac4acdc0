"""Reading the project file: every problem at once, each with its place and a remedy."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain, zip_longest
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ...core.errors import InputError, suggestion, unquoting
from ...core.keys import BASELINE
from ...core.periods import Year
from ...methods import disaggregation
from ...storage.location import ProjectFile
from ...storage.merging import Merged
from ..publication.words import word_problems
from . import options
from .breakdowns import with_breakdowns
from .contents import Project, Variation
from .entries import (
    AcceptedEntry,
    AccountEntry,
    CalendarEntry,
    ConstraintEntry,
    ContributionsEntry,
    IdentityEntry,
    IndicatorEntry,
    ListEntry,
    OverrideEntry,
    OverrideListEntry,
    PricesEntry,
    RestrictionEntry,
    ScenarioEntry,
    SeriesEntry,
    Settings,
    SourceEntry,
    VolumeEntry,
)
from .family_reader import FamilyReader
from .homes import Homes
from .lists import Listed, Sheet, read_list
from .override_lists import read_overrides
from .publication import RowEntry, SdmxEntry, TableEntry
from .read_options import ReadOptions

_TABLES = (
    "project",
    "calendar",
    "prices",
    "sources",
    "defaults",
    "indicators",
    "accounts",
    "scenarios",
    "identities",
    "constraints",
    "volumes",
    "contributions",
    "tables",
    "sdmx",
    "words",
    "accepted",
    "series",
    "overrides",
    "account_lists",
    "override_lists",
    "classifications",
    "families",
)
SourceKeys = Callable[[dict[str, Any]], list[str]]
ReadSheet = Callable[[bytes, str, ListEntry], Sheet]
# The position of a list's entry, and the name and the bytes of one of its files.
ListFiles = tuple[tuple[int, str, bytes], ...]
# What an account is, as opposed to how it is estimated.
_NOT_BY_SCENARIO: tuple[str, ...] = ("derived", "observed", "chained", "formula", "revise_from")
_NOT_BY_SCENARIO += ("year_starts",)
_NOT_BY_SCENARIO += ("volume", "previous_year_prices", "part_of", "breakdown", "weight")
_INDICATOR_KEYS = ("indicators", "volume_indicators", "price_indicators")
_PUBLISHED_KEYS = ("published", "published_volume")
_NOT_BY_SCENARIO += _PUBLISHED_KEYS
_SERIES_KEYS = ("series", "volume", "previous_year_prices", *_INDICATOR_KEYS, *_PUBLISHED_KEYS)
_NOT_NUMBERS = ("int_type", "float_type")
Read = TypeVar("Read")
Model = TypeVar("Model", bound=BaseModel)


@lru_cache(maxsize=2)
def parse_project(
    file: ProjectFile,
    source_keys: SourceKeys,
    has_data: bool,
    lists: ListFiles,
    read_sheet: ReadSheet,
    override_lists: ListFiles = (),
) -> Project:
    """`source_keys` checks the part of a source that says where it is, and names its keys."""
    tables, placed = file.tables, file.merged.placed
    reader = _Reader(tables)
    for key in tables:
        if key not in _TABLES:
            hint = options.misplaced(key, _TABLES)
            reader.problems.append(f"{key!r} is not a known table.{hint}")
    settings = reader.one(Settings, tables.get("project", {}), "[project]")
    sources = reader.listed("sources", partial(reader.source, source_keys))
    identities = reader.listed("identities", partial(reader.one, IdentityEntry))
    named = [name for one in identities for name in (one.total, *one.components)]
    whole = reader.take_lists(lists, read_sheet)
    if not reader.take_families(lists, read_sheet):
        raise InputError(*map(placed, reader.problems), *reader.in_lists)
    has_forms = bool(settings and settings.forms)
    accounts, adopted = reader.accounts(named, has_forms)
    formulas = {name: accounts.pop(name) for name, one in [*accounts.items()] if one.formula}
    scenarios = {BASELINE: ScenarioEntry(), **reader.named(ScenarioEntry, "scenarios")}
    overrides = reader.overrides(override_lists, read_sheet, file.merged)
    project = Project(
        settings or Settings(),
        sources,
        reader.named(IndicatorEntry, "indicators"),
        accounts,
        scenarios,
        identities,
        reader.named(VolumeEntry, "volumes"),
        reader.named(ContributionsEntry, "contributions"),
        adopted,
        reader.one(CalendarEntry, tables.get("calendar", {}), "[calendar]") or CalendarEntry(),
        reader.listed("accepted", partial(reader.one, AcceptedEntry)),
        reader.named(SeriesEntry, "series"),
        tuple(entry for entry, _ in overrides),
        formulas,
        {
            name: reader.variation(name, one, accounts, has_forms)
            for name, one in scenarios.items()
            if one.accounts or one.indicators
        },
        reader.rows,
        constraints=reader.constraints(),
        homes=Homes.of(file.merged, overrides),
        own_conversion=reader.stating("conversion", formulas),
        own_published={key: reader.stating_alone(key, accounts) for key in _PUBLISHED_KEYS},
        prices=reader.one(PricesEntry, tables.get("prices", {}), "[prices]") or PricesEntry(),
        own_volume=reader.stating("volume", accounts)
        + reader.stating("previous_year_prices", accounts),
    )
    project = reader.with_families(reader.with_publication(project))
    if not tables.get("sources") and not has_data:
        reader.problems.append('There is no source. Add [[sources]] with path = "annual.csv".')
    if whole and not (
        tables.get("accounts")
        or tables.get("indicators")
        or identities
        or reader.rows
        or tables.get("families")
    ):
        reader.problems.append("There is no account. Add a table such as [accounts.gdp].")
    problems = (*map(placed, dict.fromkeys(reader.problems)), *reader.in_lists)
    # Without all its sources, or its frequency, every series would seem to be at fault too.
    stated = tables.get("sources", [])
    complete = isinstance(stated, list) and len(sources) == len(stated)
    if settings is None or not (complete and whole) or not (sources or has_data):
        raise InputError(*problems)
    return with_breakdowns(replace(project, broken=tuple(reader.broken), problems=problems))


def _with_signals(entries: dict[str, AccountEntry], has_forms: bool) -> dict[str, AccountEntry]:
    """Without forms, each account has the signal of its only one."""
    if has_forms:
        return entries
    return {
        name: one.model_copy(update={"signal": "raw" if one.observed else one.signal or "trend"})
        for name, one in entries.items()
    }


class _Reader:
    """Validates entry by entry, so that one bad entry does not hide the next."""

    def __init__(self, tables: dict[str, Any]) -> None:
        self._tables = tables
        self.problems: list[str] = []
        self.broken: list[str] = []
        self.rows: dict[str, Listed] = {}
        self.in_lists: list[str] = []
        self._year = Year()
        # Periods such as 2019-20 need the year. Its faults are told with the rest of [project].
        with suppress(ValidationError, AttributeError):
            keys = {k: v for k, v in tables.get("project", {}).items() if k.startswith("year_")}
            self._year = Settings.model_validate(keys).year()
        self._families = FamilyReader(self)

    def take_lists(self, files: ListFiles, read_sheet: ReadSheet) -> bool:
        """Read the rows of the lists, and say whether every list could be read."""
        stated = self._tables.get("account_lists", [])
        entries = self.listed("account_lists", partial(self.one, ListEntry))
        if not isinstance(stated, list) or len(entries) < len(stated):
            return False
        whole = True
        for position, name, content in (file for file in files if file[0] >= 0):
            try:
                sheet = read_sheet(content, name, entries[position])
            except InputError as error:
                self.in_lists += error.problems
                whole = False
                continue
            for account, row in read_list(sheet, self.in_lists):
                if (first := self.rows.setdefault(account, row)) is not row:
                    self.in_lists.append(
                        f"{row.row}, {row.columns['name']}: {account!r} is in {first.row} too. "
                        "Keep one."
                    )
        return whole

    def overrides(
        self, files: ListFiles, read_sheet: ReadSheet, merged: Merged
    ) -> list[tuple[OverrideEntry, str | None]]:
        """Those of the tables and then those of the lists, with their place if it is elsewhere."""
        entries = self.listed("overrides", partial(self.one, OverrideEntry))
        numbers = merged.numbers.get(("overrides",), [])
        # A faulty entry is not among them, but then it stops the run.
        homes = [file for file, _ in numbers] if len(numbers) == len(entries) else []
        found = [
            (entry, None if file == merged.main else file)
            for entry, file in zip_longest(entries, homes)
        ]
        lists = self.listed("override_lists", partial(self.one, OverrideListEntry))
        if not files or len(lists) < len(self._tables["override_lists"]):
            return found
        for position, name, content in files:
            try:
                sheet = read_sheet(content, name, lists[position])
            except InputError as error:
                self.in_lists += error.problems
                continue
            for row in read_overrides(sheet, self.in_lists):
                count = len(self.problems)
                if entry := self.one(OverrideEntry, row.keys, row.row):
                    found.append((entry, row.row))
                texts = (one.removeprefix(f"{row.row}: ") for one in self.problems[count:])
                self.in_lists += (f"{row.place(text)}: {text}" for text in texts)
                del self.problems[count:]
        return found

    def take_families(self, files: ListFiles, read_sheet: ReadSheet) -> bool:
        """Say whether all could be read, since most of the rest may name their accounts."""
        tables = self._table("classifications")
        own = {
            name: [file[1:] for file in files if file[0] == -number]
            for number, name in enumerate(tables, start=1)
        }
        if not self._families.take_classifications(tables, own, read_sheet):
            return False
        return self._families.take_families(self._table("families"), self._own_tables())

    def with_families(self, project: Project) -> Project:
        found, tables = self._families, {key: self._table(key) for key in ("series", "indicators")}
        return replace(
            project,
            classifications=found.classifications,
            families=found.families,
            series_templates=found.templates(SeriesEntry, "series", tables["series"]),
            indicator_templates=found.templates(IndicatorEntry, "indicators", tables["indicators"]),
        )

    def constraints(self) -> tuple[ConstraintEntry, ...]:
        return tuple(chain(*self.listed("constraints", self._families.constraints)))

    def variation(
        self, scenario: str, entry: ScenarioEntry, known: dict[str, AccountEntry], has_forms: bool
    ) -> Variation:
        """Its keys take the place of the baseline's. Another method drops the old one's options."""
        place, accounts = f"scenarios.{scenario}", self._accounts()
        if scenario == BASELINE:
            self.problems.append(f"[{place}] cannot change settings. Put them under [accounts].")
            return {}, {}
        merged = {}
        for name, given in entry.accounts.items():
            if name in known and (fixed := [key for key in _NOT_BY_SCENARIO if key in given]):
                self.problems.append(
                    f"[{place}.accounts.{name}]: a scenario cannot change `{fixed[0]}`. Remove it."
                )
            elif name in known:
                own = accounts.get(name, {})
                if given.get("method", known[name].method) != known[name].method:
                    kept = (*AccountEntry.model_fields, *_takes(given))
                    own = {key: value for key, value in own.items() if key in kept}
                merged[name] = _inherit(_for(name, self._table("defaults")), {**own, **given})
            elif name not in self.broken:
                self.problems.append(
                    f"[{place}.accounts.{name}] names no account that is estimated."
                    f"{suggestion(name, known)}"
                )
        tables = self._table("indicators")
        indicators = {
            name: options.varied_indicator(tables.get(name, {}), given)
            for name, given in entry.indicators.items()
            if name not in self.broken
        }
        varied = self._each(AccountEntry, f"{place}.accounts", merged)
        return _with_signals(varied, has_forms), self._each(
            IndicatorEntry, f"{place}.indicators", indicators
        )

    def _accounts(self) -> dict[str, Any]:
        return self._own_tables() | self._families.accounts

    def _own_tables(self) -> dict[str, Any]:
        """The rows of the lists, and then the tables. A table's keys go before its row's."""
        found = {name: row.keys for name, row in self.rows.items()}
        for name, table in self._table("accounts").items():
            found[name] = _merged(found.get(name, {}), table) if isinstance(table, dict) else table
        return found

    def stating(self, key: str, names: Iterable[str]) -> tuple[str, ...]:
        """The accounts that give a key themselves."""
        accounts = self._accounts()
        return tuple(
            name for name in names if isinstance(accounts.get(name), dict) and key in accounts[name]
        )

    def stating_alone(self, key: str, names: Iterable[str]) -> tuple[str, ...]:
        """Without those that take the key from their family."""
        own = self._own_tables()
        return tuple(name for name in self.stating(key, names) if key in own.get(name, ()))

    def one(self, model: type[Model], given: Any, place: str) -> Model | None:
        try:
            entry = model.model_validate(given, context=self._year)
        except ValidationError as error:
            self.problems += (f"{place}: {text}" for text in _explain(error, model))
            unknown = {one["loc"][0] for one in error.errors() if one["type"] == "extra_forbidden"}
            if model is Settings and len(unknown) == error.error_count():
                return model.model_validate(
                    {key: given[key] for key in given.keys() - unknown}, context=self._year
                )
            return None
        found = [f"{place}: {text}" for text in options.problems(entry)]
        self.problems += found
        return None if found else entry

    def source(self, source_keys: SourceKeys, given: Any, place: str) -> SourceEntry | None:
        if not isinstance(given, dict):
            return self.one(SourceEntry, given, place)
        try:
            keys = source_keys(given)
        except InputError as error:
            self.problems += (f"{place}: {text}" for text in error.problems)
            return None
        options = self.one(ReadOptions, {k: given[k] for k in given if k not in keys}, place)
        return SourceEntry(address=str(given[keys[0]]), **dict(options)) if options else None

    def listed(self, key: str, read: Callable[[Any, str], Read | None]) -> tuple[Read, ...]:
        given = self._tables.get(key, [])
        if not isinstance(given, list):
            self.problems.append(f"Start each entry of {key} with [[{key}]], in double brackets.")
            return ()
        entries = (read(one, f"[[{key}]] {i}") for i, one in enumerate(given, start=1))
        return tuple(entry for entry in entries if entry is not None)

    def named(self, model: type[Model], key: str) -> dict[str, Model]:
        tables = self._table(key)
        if key in ("series", "indicators"):
            tables = {n: one for n, one in tables.items() if not self._families.is_pattern(n)}
        return self._each(model, key, tables)

    def with_publication(self, project: Project) -> Project:
        """A faulty table puts no series out of use, though it may have an account's name."""
        given = self._tables.get("sdmx")
        sdmx = None if given is None else self.one(SdmxEntry, given, "[sdmx]")
        stated = self._table("tables").items()
        tables = {name: self.one(TableEntry, one, f"[tables.{name}]") for name, one in stated}
        words = self._table("words")
        self.problems += (f"[words]: {text}" for text in word_problems(words))
        project = replace(project, words=words)
        return replace(project, tables={n: one for n, one in tables.items() if one}, sdmx=sdmx)

    def accounts(
        self, named: list[str], has_forms: bool
    ) -> tuple[dict[str, AccountEntry], tuple[str, ...]]:
        """The accounts with a table and those that are only `named`, and the latter again."""
        defaults, accounts = self._table("defaults"), self._accounts()
        others = {*accounts, *self._table("volumes"), *self._table("indicators")}
        adopted = tuple(dict.fromkeys(name for name in named if name not in others))
        accounts = {**accounts, **{name: {} for name in adopted}}
        faulty = self._faulty_defaults(defaults)
        sound = {key: value for key, value in defaults.items() if key not in faulty}
        merged = {
            name: _inherit(_for(name, sound), given) if isinstance(given, dict) else given
            for name, given in accounts.items()
        }
        taken = {key for given in merged.values() if isinstance(given, dict) for key in given}
        for key in sorted(sound.keys() - {*taken, *AccountEntry.model_fields, *_takes(sound)}):
            known = [*AccountEntry.model_fields, *disaggregation.option_names()]
            if accounts and not (key in known and "method" in faulty):
                remedy = " Remove it." if key in known else options.misplaced(key, known)
                self.problems.append(f"[defaults]: no account takes the key {key!r}.{remedy}")
        # What is checked of an account without a key that it inherits could be a false error.
        for name, given in accounts.items():
            if isinstance(given, dict) and (lacking := faulty - given.keys()):
                self.broken.append(name)
                if lacking & {"method", "indicators", "derived"}:
                    del merged[name]
        entries = self._each(AccountEntry, "accounts", merged)
        broken = set(self.broken)
        sound = {name: one for name, one in entries.items() if name not in broken}
        return _with_signals(sound, has_forms), adopted

    def _faulty_defaults(self, defaults: dict[str, Any]) -> set[str]:
        faulty = set()
        try:
            AccountEntry.model_validate(defaults, context=self._year)
        except ValidationError as error:
            self.problems += (f"[defaults]: {text}" for text in _explain(error, AccountEntry))
            faulty = {str(detail["loc"][0]) for detail in error.errors()}
        method = defaults.get("method")
        if isinstance(method, str) and method not in disaggregation.METHOD_NAMES:
            self.problems.append(f"[defaults]: {disaggregation.check_options(method, {}, 0)[0]}")
            faulty.add("method")
        return faulty

    def _table(self, key: str) -> dict[str, Any]:
        given = self._tables.get(key, {})
        if isinstance(given, dict):
            return given
        example = key if key == "defaults" else f"{key}.NAME"
        self.problems.append(f"Write {key} as [{example}], in single brackets.")
        return {}

    def _each(self, model: type[Model], key: str, given: dict[str, Any]) -> dict[str, Model]:
        if any(not name.strip() for name in given):
            self.problems.append(f"One of the {key} has an empty name. Give it one.")
        entries = {name: self._entry(model, key, name, one) for name, one in given.items()}
        self.broken += (name for name, entry in entries.items() if entry is None)
        return {name: entry for name, entry in entries.items() if entry is not None}

    def _entry(self, model: type[Model], key: str, name: str, given: Any) -> Model | None:
        """What is wrong with the row of a list is told by row and column."""
        place, count = f"[{key}.{name}]", len(self.problems)
        if key == "accounts":
            place = self._families.places.get(name, place)
        entry = self.one(model, given, place)
        if key == "accounts" and name in self.rows and name not in self._table(key):
            texts = (one.removeprefix(f"{place}: ") for one in self.problems[count:])
            self.in_lists += (f"{self.rows[name].place(text)} ({name}): {text}" for text in texts)
            del self.problems[count:]
        return entry


def _merged(general: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Its own keys go first. SDMX codes do so one by one."""
    merged = general | own
    if all(isinstance(one.get("sdmx"), dict) for one in (general, own)):
        merged["sdmx"] = general["sdmx"] | own["sdmx"]
    return merged


def _for(name: str, defaults: dict[str, Any]) -> dict[str, Any]:
    """In the name of a series, `{name}` stands for the account's."""

    def filled(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: filled(own) for key, own in value.items()}
        if isinstance(value, list):
            return [*map(filled, value)]
        return value.replace("{name}", name) if isinstance(value, str) else value

    return defaults | {key: filled(defaults[key]) for key in _SERIES_KEYS if key in defaults}


def _inherit(defaults: dict[str, Any], account: dict[str, Any]) -> dict[str, Any]:
    """An option among the defaults reaches only the accounts whose method it was meant for."""
    merged = _merged(defaults, account)
    if "formula" in account:
        return account | {key: merged[key] for key in ("conversion", "sdmx") if key in merged}
    unmeant = set[str]()
    if merged.get("observed") is True or merged.get("derived") is True:
        unmeant = {"breaks", *(_INDICATOR_KEYS if merged.get("observed") is True else ())}
    if "volume" in account or "previous_year_prices" in account:
        unmeant |= {"volume", "previous_year_prices"}
    merged = {key: merged[key] for key in merged if key in account or key not in unmeant}
    meant = defaults.get("method") in (None, merged.get("method"))
    general = AccountEntry.model_fields.keys() - {"non_negative"}
    kept = {*general, "combine", *account, *(_takes(merged) if meant else ())}
    return {key: value for key, value in merged.items() if key in kept}


def _takes(account: dict[str, Any]) -> tuple[str, ...]:
    method = account.get("method", AccountEntry.model_fields["method"].default)
    return disaggregation.option_names(method) if method in disaggregation.METHOD_NAMES else ()


def _explain(error: ValidationError, model: type[BaseModel]) -> Iterator[str]:
    for detail in error.errors(include_url=False):
        path = list(detail["loc"])
        where, owner = "", model
        if len(path) > 1 and path[0] == "restrictions" and isinstance(path[1], int):
            where, owner, path = f"restriction {path[1] + 1}: ", RestrictionEntry, path[2:]
        if len(path) > 1 and path[0] == "rows" and isinstance(path[1], int):
            where, owner, path = f"row {path[1] + 1}: ", RowEntry, path[2:]
        key = str(path[0]) if path else ""
        if detail["type"] == "extra_forbidden":
            yield f"{where}{key!r} is not a known key.{suggestion(key, owner.model_fields)}"
        elif detail["type"] == "missing":
            yield f"{where}the key {key!r} is missing. Add it."
        elif not key:
            yield f"{where}{detail['input']!r} is not a table of keys. Write it as one."
        elif detail["type"] == "value_error":
            text = str(detail["ctx"]["error"]).rstrip(".")
            yield f"{where}{key}: {text}{'' if text.endswith('?') else '.'}"
        else:
            wanted = detail["msg"].removeprefix("Input ").replace("tuple", "list")
            hint = unquoting(detail["input"]) if detail["type"] in _NOT_NUMBERS else ""
            yield f"{where}{key} is {detail['input']!r}, but {wanted[0].lower()}{wanted[1:]}.{hint}"
