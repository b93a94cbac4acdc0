"""Reading `[classifications]`, `[families]` and the tables whose name is a pattern."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

from pydantic import BaseModel

from ...core.errors import InputError
from .classifications import Classification, ClassificationEntry, Member, listed_members
from .entries import ListEntry
from .families import Family
from .family_tables import FamilyEntry, Keys, expand
from .lists import Sheet
from .patterns import placeholders, quoted, unknown_placeholders

Model = TypeVar("Model", bound=BaseModel)
ReadSheet = Callable[[bytes, str, ListEntry], Sheet]


class Validator(Protocol):
    problems: list[str]
    in_lists: list[str]

    def one(self, model: type[Model], given: Any, place: str) -> Model | None:
        """The entry, or else None, with its problems noted."""


class FamilyReader:
    """`accounts` has the keys of every account of a family, and `places` the table of each."""

    def __init__(self, reader: Validator) -> None:
        self._reader = reader
        self.classifications: dict[str, Classification] = {}
        self.families: dict[str, Family] = {}
        self.accounts: dict[str, Keys] = {}
        self.places: dict[str, str] = {}

    def take_classifications(
        self,
        tables: Mapping[str, Any],
        files: Mapping[str, list[tuple[str, bytes]]],
        read: ReadSheet,
    ) -> bool:
        """Whether all could be read. `files` has the names and bytes of each one's list."""
        for name, given in tables.items():
            place = f"[classifications.{name}]"
            if (entry := self._reader.one(ClassificationEntry, given, place)) is None:
                continue
            try:
                if not name.isidentifier() or name == "name":
                    raise InputError("its name must be one word, other than `name`. Rename it.")
                if entry.path and entry.members:
                    raise InputError("members and path both list its members. Keep one.")
                sheets = [read(content, file, entry.file) for file, content in files.get(name, ())]
                if (listed := self._listed(sheets)) is not None:
                    members = [*entry.members, *listed]
                    self.classifications[name] = Classification.of(name, entry, members)
            except InputError as error:
                self._reader.problems += (f"{place}: {text}" for text in error.problems)
        return len(self.classifications) == len(tables)

    def _listed(self, sheets: list[Sheet]) -> list[Member] | None:
        reader, count = self._reader, len(self._reader.in_lists)
        rows = [row for sheet in sheets for row in listed_members(sheet, reader.in_lists)]
        members = [reader.one(Member, keys, place) for place, keys in rows]
        sound = [member for member in members if member]
        return sound if len(sound) == len(rows) and len(reader.in_lists) == count else None

    def take_families(self, tables: Mapping[str, Any], own: Mapping[str, Any]) -> bool:
        """Whether all could be read. `own` has the tables and the rows of single accounts."""
        for name, given in tables.items():
            place = f"[families.{name}]"
            if (entry := self._reader.one(FamilyEntry, given, place)) is None:
                continue
            try:
                family, accounts = expand(name, entry, self.classifications, own)
                if name in own or not name.strip():
                    raise InputError("its name is empty, or is that of an account. Rename it.")
                if shared := accounts.keys() & self.accounts.keys():
                    raise InputError(f"another family has {min(shared)!r} too. Rename one.")
            except InputError as error:
                self._reader.problems += (f"{place}: {text}" for text in error.problems)
                continue
            self.families[name] = family
            self.accounts |= accounts
            self.places |= {account: place for account in accounts if account not in own}
        return len(self.families) == len(tables)

    def is_pattern(self, name: str) -> bool:
        return bool(self.classifications and placeholders(name))

    def templates(
        self, model: type[Model], key: str, tables: Mapping[str, Any]
    ) -> dict[str, Model]:
        found = {}
        for name in filter(self.is_pattern, tables):
            given, place = tables[name], f'[{key}."{name}"]'
            problems = list(unknown_placeholders({"its name": name}, self.classifications))
            if isinstance(given, dict):
                problems += unknown_placeholders(given, placeholders(name))
                given = quoted(given)
            self._reader.problems += (f"{place}: {text}" for text in problems)
            if not problems and (entry := self._reader.one(model, given, place)):
                found[name] = entry
        return found
