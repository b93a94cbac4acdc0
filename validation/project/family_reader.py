"""Reading `[classifications]`, `[families]` and the other tables that use their members."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any, Protocol, TypeVar

from pydantic import BaseModel

from ...core.errors import InputError, suggestion
from .classifications import Classification, ClassificationEntry, Member, listed_members
from .entries import ConstraintEntry, ListEntry
from .families import MOST_ACCOUNTS, Family
from .family_tables import FamilyEntry, Keys, expand, member_names, member_problems
from .lists import Sheet
from .patterns import filled, placeholders, quoted, unknown_placeholders, unquoted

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

    def constraints(self, given: Any, place: str) -> list[ConstraintEntry]:
        """The entry, or with `for` one for each combination of members."""
        if not isinstance(given, dict) or "for" not in given:
            return [entry] if (entry := self._reader.one(ConstraintEntry, given, place)) else []
        keys = quoted({key: value for key, value in given.items() if key != "for"})
        try:
            chosen = _members_for(given["for"], keys, self.classifications)
        except InputError as error:
            self._reader.problems += (f"{place}: {text}" for text in error.problems)
            return []
        entries = []
        for members in product(*chosen.values()):
            own = unquoted(filled(keys, dict(zip(chosen, members, strict=True))))
            if (entry := self._reader.one(ConstraintEntry, own, place)) is None:
                return []
            entries.append(entry)
        return entries


def _members_for(
    given: Any, keys: Keys, known: Mapping[str, Classification]
) -> dict[str, Sequence[str]]:
    """A classification that is only named gives all its members but the totals."""
    names = [given] if isinstance(given, str) else given
    if not (isinstance(names, list | dict) and names and all(isinstance(n, str) for n in names)):
        raise InputError(f'for is {given!r}. Name classifications, as in for = ["product"].')
    problems = list(unknown_placeholders(keys, names))
    for name in names:
        if name not in known:
            problems.append(
                f"for names {name!r}, which is no classification.{suggestion(name, known)}"
            )
        elif name not in placeholders([keys.get("rule"), keys.get("steady")]):
            problems.append(f"for names {name}, but the rule has no {{{name}}}. Add or remove it.")
        elif isinstance(names, dict):
            problems += member_problems(names[name], known[name])
    if problems:
        raise InputError(*problems)
    chosen: dict[str, Sequence[str]] = {
        name: member_names(names[name]) if isinstance(names, dict) else known[name].leaves
        for name in names
    }
    if (count := prod(map(len, chosen.values()))) > MOST_ACCOUNTS:
        raise InputError(
            f"for gives {count:,} rules, and the limit is {MOST_ACCOUNTS:,}. Name fewer."
        )
    return chosen
