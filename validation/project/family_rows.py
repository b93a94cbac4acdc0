"""The rows of a table that prints a family."""

import re
from collections.abc import Callable, Iterator
from itertools import product

from ...core.errors import InputError, suggestion
from .classifications import Classification
from .families import Family
from .publication import RowEntry, TableEntry

_DEEPEST_INDENT = 8
# The series that a table shows for an account, if the run has one.
Shown = Callable[[str], str | None]


def family_tables(
    name: str, table: TableEntry, family: Family, shown: Shown
) -> dict[str, TableEntry]:
    """The table, or one for `each` member, with its `rows` and with every axis stated."""
    if problems := list(_problems(table, family)):
        raise InputError(*problems)
    known = {one.name: one for one in family.classifications}
    taken = (*table.members, table.each, table.down, table.across)
    free = [one for one in known if one not in taken]
    down = table.down or (free.pop(0) if free else None)
    if down is None:
        raise InputError("No classification is left for its rows. Remove one from `members`.")
    across = table.across or (free.pop(0) if free and not table.each else None)
    if unsummed := [one for one in free if len(known[one].tops) > 1]:
        raise InputError(f"{unsummed[0]} has no total. Name one of its members under `members`.")
    fixed = table.members | {one: known[one].tops[0] for one in free}
    found = {}
    for member in known[table.each].members if table.each else [""]:
        own = fixed | ({table.each: member} if table.each else {})
        labels = [known[one].label_of(own[one]) for one in own if one not in free]
        title = f"{table.title or family.label}: {', '.join(labels)}"
        keys = {"members": own, "down": down, "across": across, "each": None}
        keys["title"] = title if table.each or (labels and not table.title) else table.title
        made = table.model_copy(update=keys | {"title": keys["title"] or family.label})
        if rows := tuple(_rows(made, family, shown)):
            suffix = "-" + re.sub(r"[^\w.-]+", "_", member).rstrip(".-") if table.each else ""
            if name + suffix in found:
                raise InputError(f"Two members would share the file {name + suffix}. Rename one.")
            found[name + suffix] = made.model_copy(update={"rows": rows})
    if not found:
        raise InputError(f'None of its accounts has a series for prices = "{table.prices}".')
    return found


def axes(table: TableEntry, family: Family) -> list[Classification]:
    """The classification of its rows, and then that of its columns if it has one."""
    known = {one.name: one for one in family.classifications}
    return [known[one] for one in (table.down, table.across) if one]


def account_at(table: TableEntry, family: Family, *members: str) -> str:
    """The account in a row, or in a row and a column."""
    chosen = table.members | dict(zip((str(table.down), str(table.across)), members, strict=False))
    return family.account([chosen[one.name] for one in family.classifications])


def _rows(table: TableEntry, family: Family, shown: Shown) -> Iterator[RowEntry]:
    own = axes(table, family)
    for members in product(*(one.members for one in own)):
        if series := shown(account_at(table, family, *members)):
            label = own[0].label_of(members[0])
            if table.across and table.prices == "volume" and series.endswith(".pyp"):
                # A column cannot mix two kinds of prices.
                continue
            indent = min(own[0].depth(members[0]), _DEEPEST_INDENT)
            yield RowEntry(series=series, label=label, indent=indent)


def _problems(table: TableEntry, family: Family) -> Iterator[str]:
    known = {one.name: one for one in family.classifications}
    named = [one for one in (table.down, table.across, table.each, *table.members) if one]
    for name in dict.fromkeys(named):
        if name not in known:
            yield f"{name!r} is no classification of {family.name}.{suggestion(name, known)}"
        elif named.count(name) > 1:
            yield f"{name} is named twice by `down`, `across`, `each` and `members`. Keep one."
        elif (member := table.members.get(name)) and member not in known[name].members:
            yield f"{member!r} is no member of {name}.{suggestion(member, known[name].members)}"
