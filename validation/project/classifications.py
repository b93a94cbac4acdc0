"""A classification: its members, and which is a part of which."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from ...core.errors import InputError, suggestion
from .entries import Codes, Entry, ListEntry, Number
from .lists import Sheet, read_list


def member_name(given: Any) -> str:
    """A code such as 11 may be written as a number."""
    if isinstance(given, bool) or not isinstance(given, str | int) or not str(given).strip():
        raise ValueError(f"{given!r} is not the name of a member. Put one in quotes")
    if any(mark in str(given) for mark in "{}`"):
        raise ValueError(f"{given!r} has a brace or a backquote, which no name may. Remove it")
    return str(given).strip()


MemberName = Annotated[str, PlainValidator(member_name)]


class Member(Entry):
    """One that is `part_of` nothing is a part of the classification's `total`, if it has one."""

    name: MemberName
    label: str | None = None
    part_of: MemberName | None = None
    weight: Number = 1.0
    sdmx: Codes = Field(default_factory=dict)


def _members(given: Any) -> Any:
    if not isinstance(given, list):
        return given
    return [one if isinstance(one, dict) else {"name": one} for one in given]


class ClassificationEntry(Entry):
    """It is given `members`, or the `path` of a list of them."""

    total: MemberName | None = None
    members: Annotated[tuple[Member, ...], BeforeValidator(_members)] = ()
    label: str | None = None
    dimension: str | None = None
    path: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None

    @property
    def file(self) -> ListEntry:
        return ListEntry(**self.model_dump(include={*ListEntry.model_fields}))


@dataclass(frozen=True)
class Classification:
    """Its `members` are in the order of a printed table, with each total before its parts."""

    name: str
    label: str
    members: dict[str, Member]

    @classmethod
    def of(cls, name: str, entry: ClassificationEntry, listed: list[Member]) -> "Classification":
        members = {member.name: member for member in listed}
        if entry.total:
            members = {entry.total: Member(name=entry.total)} | members
        if problems := list(_problems(entry, listed, members)):
            raise InputError(*problems)
        for own, member in members.items():
            codes = {entry.dimension: own} if entry.dimension else {}
            above = member.part_of or (entry.total if own != entry.total else None)
            members[own] = member.model_copy(update={"part_of": above, "sdmx": codes | member.sdmx})
        unordered = cls(name, name, members)
        ordered = [one for top in unordered.tops for one in unordered.from_total(top)]
        if circle := members.keys() - set(ordered):
            raise InputError(f"part_of forms a circle above {min(circle)!r}. Break it.")
        return cls(name, entry.label or name, {one: members[one] for one in ordered})

    @cached_property
    def parts(self) -> dict[str, dict[str, float]]:
        """Each total and subtotal, with the weights of the members just beneath it."""
        found: dict[str, dict[str, float]] = {}
        for name, member in self.members.items():
            if member.part_of:
                found.setdefault(member.part_of, {})[name] = member.weight
        return found

    @cached_property
    def leaves(self) -> tuple[str, ...]:
        """The members that are no total."""
        return tuple(name for name in self.members if name not in self.parts)

    @cached_property
    def tops(self) -> tuple[str, ...]:
        """The members that are a part of nothing."""
        return tuple(name for name, member in self.members.items() if not member.part_of)

    def from_total(self, total: str) -> list[str]:
        """A member, and then all that lie beneath it."""
        found, waiting = [], [total]
        while waiting:
            found.append(waiting.pop())
            waiting += reversed(self.parts.get(found[-1], ()))
        return found

    def above(self, name: str) -> dict[str, float]:
        """A member and each total above it, with the weight that it has there."""
        found = {name: 1.0}
        while total := self.members[name].part_of:
            found[total] = found[name] * self.members[name].weight
            name = total
        return found

    def depth(self, name: str) -> int:
        return len(self.above(name)) - 1

    def label_of(self, name: str) -> str:
        return self.members[name].label or name


def _problems(
    entry: ClassificationEntry, listed: list[Member], members: dict[str, Member]
) -> Iterator[str]:
    if not members.keys() - {entry.total}:
        yield "it has no members. List them under `members`, or in a file under `path`."
    seen: set[str] = set()
    for member in listed:
        if member.name.casefold() in seen:
            yield f"{member.name!r} is listed twice. Keep one."
        seen.add(member.name.casefold())
        if member.part_of and member.name == entry.total:
            yield f"the total {member.name!r} is a part of nothing. Remove its `part_of`."
        elif member.part_of and member.part_of not in members:
            hint = suggestion(member.part_of, members)
            yield f"{member.name!r} is part_of {member.part_of!r}, which is no member.{hint}"
        if not member.weight:
            yield f"{member.name!r} has the weight 0. Give it another, such as 1 or -1."


def listed_members(sheet: Sheet, problems: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The keys of each member in a list, after the place of its row."""
    for name, row in read_list(sheet, problems, Member.model_fields, "a member"):
        yield row.row, {"name": name, **row.keys}
