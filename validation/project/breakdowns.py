"""`part_of` as identities, and the tables that find their rows by them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from ...core.errors import InputError, suggestion
from .contents import Project
from .entries import ContributionsEntry, IdentityEntry
from .family_rows import family_tables
from .publication import RowEntry, TableEntry

_SUFFIXES = {"value": ("",), "volume": (".volume", ".pyp"), "price": (".price",), "pyp": (".pyp",)}
_DEEPEST_INDENT = 8


def with_breakdowns(project: Project) -> Project:
    """The parts of one total and one breakdown make an identity."""
    groups: dict[tuple[str, str | None], dict[str, float]] = {}
    problems = list(_problems(project))
    for name, entry in project.accounts.items():
        if entry.part_of in project.accounts and not problems:
            groups.setdefault((str(entry.part_of), entry.breakdown), {})[name] = entry.weight
    identities = (
        IdentityEntry(total=total, components=parts, breakdown=breakdown)
        for (total, breakdown), parts in groups.items()
    )
    return replace(
        project,
        identities=(*project.identities, *identities),
        problems=(*project.problems, *problems),
        broken=(*project.broken, *(["part_of"] if problems else [])),
    )


def _problems(project: Project) -> Iterator[str]:
    totals = {name: entry.part_of for name, entry in project.accounts.items() if entry.part_of}
    named = {entry.part_of for entry in project.accounts.values() if entry.breakdown}
    for name, total in totals.items():
        if total not in project.accounts and total not in project.broken:
            hint = suggestion(total, project.accounts)
            yield f"{project.place(name, 'part_of')}: the total {total!r} is not an account.{hint}"
        elif total in named and not project.accounts[name].breakdown:
            yield (
                f"{project.place(name, 'part_of')}: other parts of {total} name a breakdown. Give "
                "this account its `breakdown` too."
            )
    try:
        TopologicalSorter({name: [total] for name, total in totals.items()}).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        yield (
            f"{project.place(circle[0], 'part_of')}: part_of forms a circle: {' → '.join(circle)}. "
            "Remove it from the topmost total."
        )


def with_rows(project: Project) -> Project:
    """Each table that names a total gets its rows, and each top total its contributions."""
    tables, problems = dict(project.tables), list[str]()
    for name, table in project.tables.items():
        if table.family is not None:
            try:
                tables |= _of_family(project, name, tables.pop(name))
            except InputError as error:
                problems += (f"[tables.{name}]: {text}" for text in error.problems)
        if table.total is None:
            continue
        if problem := _table_problem(project, table, table.total):
            problems.append(f"[tables.{name}]: {problem}")
        else:
            tables[name] = table.model_copy(update={"rows": (*_rows(project, table, table.total),)})
    contributions = dict(_contributions(project)) | project.contributions
    problems = [] if project.broken else problems
    return replace(
        project, tables=tables, contributions=contributions, problems=(*project.problems, *problems)
    )


def _of_family(project: Project, name: str, table: TableEntry) -> dict[str, TableEntry]:
    if (family := project.families.get(str(table.family))) is None:
        hint = suggestion(str(table.family), project.families)
        raise InputError(f"There is no family {table.family!r}.{hint}")
    found = family_tables(name, table, family, lambda account: _shown(project, account, table))
    if shared := (found.keys() - {name}) & project.tables.keys():
        raise InputError(f"One of its tables would be named as [tables.{min(shared)}]. Rename one.")
    return found


def two_way_tables(project: Project) -> dict[str, TableEntry]:
    """One for each family that has two classifications, with the totals of any others."""
    found: dict[str, TableEntry] = {}
    for name, family in project.families.items():
        if len(family.classifications) > 1:
            with suppress(InputError):
                found |= _of_family(project, name, TableEntry(family=name))
    return found


def _identities(project: Project, total: str) -> list[IdentityEntry]:
    return [identity for identity in project.identities if identity.total == total]


def _table_problem(project: Project, table: TableEntry, total: str) -> str | None:
    if total not in project.accounts:
        return f"The total {total!r} is not an account.{suggestion(total, project.accounts)}"
    known = [identity.breakdown for identity in _identities(project, total) if identity.breakdown]
    if table.breakdown not in known and (table.breakdown or len(known) > 1):
        hint = suggestion(table.breakdown or "", known) or " Remove `breakdown`."
        return f"Name one of the breakdowns of {total} under `breakdown`.{hint}"
    if _shown(project, total, table) is None:
        return f'{total} has no series for prices = "{table.prices}". Give its parts a `volume`.'
    return None


def _shown(project: Project, name: str, table: TableEntry) -> str | None:
    """A balance has no chained volume, so it is shown at previous-year prices."""
    names = (name + suffix for suffix in _SUFFIXES[table.prices])
    return next((one for one in names if one in project.accounts or one in project.computed), None)


def _rows(project: Project, table: TableEntry, name: str, depth: int = 0) -> Iterator[RowEntry]:
    if shown := _shown(project, name, table):
        label = project.accounts[name].label or name
        yield RowEntry(series=shown, label=label, indent=min(depth, _DEEPEST_INDENT))
    identities = _identities(project, name)
    chosen = [one for one in identities if one.breakdown == table.breakdown] or identities
    for part in chosen[0].components if chosen and depth < len(project.accounts) else ():
        if part in project.accounts:
            yield from _rows(project, table, part, depth + 1)


def _contributions(project: Project) -> Iterator[tuple[str, ContributionsEntry]]:
    """To the growth of each top total's volume, from the parts of each of its breakdowns."""
    parts = {name for identity in project.identities for name in identity.components}
    for total in (name for name in project.across_years if name not in parts):
        stated = project.volumes[f"{total}.volume"].model_dump(include={"components", "current"})
        yield f"{total}.volume", ContributionsEntry(**stated)
    for total, own in project.twins.items():
        identities = _identities(project, total)
        if total in parts or f"{total}.price" not in project.formulas:
            continue
        for number, identity in enumerate(identities, start=1):
            if not identity.components.keys() <= project.twins.keys():
                continue
            accounts = {project.twins[part].account: part for part in identity.components}
            weights = {name: identity.components[part] for name, part in accounts.items()}
            current = accounts if own.account.endswith(".pyp") else None
            suffix = f".{identity.breakdown or number}" if len(identities) > 1 else ""
            yield f"{total}.volume{suffix}", ContributionsEntry(components=weights, current=current)
