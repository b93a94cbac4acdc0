"""Reading the project file: every problem at once, each with its place and a remedy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ..core.errors import InputError, suggestion
from ..methods import disaggregation
from ..storage.location import parse_toml
from . import options
from .entries import (
    AccountEntry,
    ContributionsEntry,
    IdentityEntry,
    IndicatorEntry,
    RestrictionEntry,
    ScenarioEntry,
    Settings,
    Source,
    VolumeEntry,
)

BASELINE = "baseline"
Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Project:
    """The project file, with `[defaults]` applied to the accounts and the baseline first."""

    project: Settings
    sources: tuple[Source, ...]
    indicators: dict[str, IndicatorEntry]
    accounts: dict[str, AccountEntry]
    scenarios: dict[str, ScenarioEntry]
    identities: tuple[IdentityEntry, ...]
    volumes: dict[str, VolumeEntry]
    contributions: dict[str, ContributionsEntry]


@lru_cache(maxsize=2)
def parse_project(content: bytes, name: str) -> Project:
    tables = parse_toml(content, name)
    reader = _Reader(tables)
    known = [*Project.__dataclass_fields__, "defaults"]
    for key in tables:
        if key not in known:
            hint = " Put it under [project]." if key in Settings.model_fields else ""
            reader.problems.append(f"{key!r} is not a known table.{hint or suggestion(key, known)}")
    project = Project(
        reader.one(Settings, tables.get("project", {}), "[project]") or Settings(),
        reader.listed(Source, "sources"),
        reader.named(IndicatorEntry, "indicators"),
        reader.accounts(),
        {BASELINE: ScenarioEntry(), **reader.named(ScenarioEntry, "scenarios")},
        reader.listed(IdentityEntry, "identities"),
        reader.named(VolumeEntry, "volumes"),
        reader.named(ContributionsEntry, "contributions"),
    )
    if not tables.get("sources"):
        reader.problems.append('There is no source. Add [[sources]] with path = "annual.csv".')
    if not tables.get("accounts") and not tables.get("indicators"):
        reader.problems.append("There is no account. Add a table such as [accounts.gdp].")
    if reader.problems:
        raise InputError(*(f"{name}: {problem}" for problem in dict.fromkeys(reader.problems)))
    return project


class _Reader:
    """Validates entry by entry, so that one bad entry does not hide the next."""

    def __init__(self, tables: dict[str, Any]) -> None:
        self._tables = tables
        self.problems: list[str] = []

    def one(self, model: type[Model], given: Any, place: str) -> Model | None:
        try:
            entry = model.model_validate(given)
        except ValidationError as error:
            self.problems += (f"{place}: {text}" for text in _explain(error, model))
            return None
        self.problems += (f"{place}: {text}" for text in options.problems(entry))
        return entry

    def listed(self, model: type[Model], key: str) -> tuple[Model, ...]:
        given = self._tables.get(key, [])
        if not isinstance(given, list):
            self.problems.append(f"Start each entry of {key} with [[{key}]], in double brackets.")
            return ()
        entries = (self.one(model, one, f"[[{key}]] {i}") for i, one in enumerate(given, start=1))
        return tuple(entry for entry in entries if entry is not None)

    def named(self, model: type[Model], key: str) -> dict[str, Model]:
        return self._each(model, key, self._table(key))

    def accounts(self) -> dict[str, AccountEntry]:
        defaults, accounts = self._table("defaults"), self._table("accounts")
        try:
            AccountEntry.model_validate(defaults)
        except ValidationError as error:
            self.problems += (f"[defaults]: {text}" for text in _explain(error, AccountEntry))
            defaults = {}
        merged = {
            name: _inherit(defaults, given) if isinstance(given, dict) else given
            for name, given in accounts.items()
        }
        taken = {key for given in merged.values() if isinstance(given, dict) for key in given}
        for key in defaults:
            if accounts and key not in {*taken, *AccountEntry.model_fields, *_takes(defaults)}:
                known = [*AccountEntry.model_fields, *disaggregation.option_names()]
                remedy = " Remove it." if key in known else options.misplaced(key, known)
                self.problems.append(f"[defaults]: no account takes the key {key!r}.{remedy}")
        return self._each(AccountEntry, "accounts", merged)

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
        entries = {name: self.one(model, one, f"[{key}.{name}]") for name, one in given.items()}
        return {name: entry for name, entry in entries.items() if entry is not None}


def _inherit(defaults: dict[str, Any], account: dict[str, Any]) -> dict[str, Any]:
    """An option among the defaults reaches only the accounts whose method it was meant for."""
    merged = {**defaults, **account}
    meant = defaults.get("method") in (None, merged.get("method"))
    kept = {*AccountEntry.model_fields, *account, *(_takes(merged) if meant else ())}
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
        key = str(path[0]) if path else ""
        if detail["type"] == "extra_forbidden":
            yield f"{where}{key!r} is not a known key.{suggestion(key, owner.model_fields)}"
        elif detail["type"] == "missing":
            yield f"{where}the key {key!r} is missing. Add it."
        elif not key:
            yield f"{where}{detail['input']!r} is not a table of keys. Write it as one."
        elif detail["type"] == "value_error":
            yield f"{where}{key}: {str(detail['ctx']['error']).rstrip('.')}."
        else:
            wanted = detail["msg"].removeprefix("Input ").replace("tuple", "list")
            yield f"{where}{key} is {detail['input']!r}, but {wanted[0].lower()}{wanted[1:]}."
