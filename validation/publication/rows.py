"""The rows of each table, and which is a part of which."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...core.errors import suggestion
from ...core.periods import EPOCH, NOUN, PER_YEAR
from ..project.breakdowns import two_way_tables
from ..project.contents import Project
from ..project.entries import AccountEntry, VolumeEntry
from ..project.plan import Plan
from ..project.publication import RowEntry, SdmxEntry, TableEntry
from .parts import Parts

DEFAULT_TABLE = "accounts"
# What every system takes as a file's name. Windows keeps some names for its devices.
_FILE_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .-]{0,78}\w)?", re.I)


@dataclass(frozen=True)
class Row:
    """`total` is the topmost row that it is a part of, or else itself."""

    series: str
    label: str
    unit: str
    indent: int
    total: str


def published_series(project: Project) -> dict[str, AccountEntry | VolumeEntry]:
    return {**project.accounts, **project.computed}


def sent_series(project: Project, entry: SdmxEntry) -> dict[str, dict[str, str]]:
    """With their own codes. A volume has those of its account, except for the kind of prices."""
    known, found = published_series(project), {}
    for name, own in known.items():
        if own.sdmx is None:
            continue
        if name not in project.with_volumes or "value" in entry.prices:
            found[name] = dict(own.sdmx)
        for series in (f"{name}.{kind}" for kind in entry.prices if name in project.with_volumes):
            if series in known:
                found[series] = {k: one for k, one in own.sdmx.items() if k.upper() != "PRICES"}
    return found


def tables_of(project: Project) -> dict[str, TableEntry]:
    """Those of the project file, or else one of all accounts for each form, and the families."""
    if project.tables or not published_series(project):
        return project.tables
    others = {
        f"{DEFAULT_TABLE}-{form}": TableEntry(form=form) for form in project.project.forms[1:]
    }
    own = {DEFAULT_TABLE: TableEntry(), **others}
    taken = {"sdmx", *own}
    families = two_way_tables(project).items()
    return own | {
        n: one for n, one in families if _FILE_NAME.fullmatch(n) and n.casefold() not in taken
    }


def rows_of(project: Project, table: TableEntry, parts: Parts) -> list[Row]:
    known, rows = published_series(project), list[Row]()
    above: list[tuple[Row, set[str]]] = []
    for stated in table.rows or [RowEntry(series=name) for name in _totals_first(project, parts)]:
        name, entry = stated.series, known[stated.series]
        parent = next((row for row, below in reversed(above) if name in below), None)
        indent = parent.indent + 1 if parent else 0
        rows.append(
            Row(
                name,
                stated.label or entry.label or name,
                stated.unit or table.unit or entry.unit or "",
                indent if stated.indent is None else stated.indent,
                parent.total if parent else name,
            )
        )
        if below := parts.below(name):
            above.append((rows[-1], below))
    # A total may also be printed last, under its parts.
    totals = [(row, below) for row, below in above if row.total == row.series]
    return [_under_later_total(row, totals, table) for row in rows]


def _under_later_total(row: Row, totals: list[tuple[Row, set[str]]], table: TableEntry) -> Row:
    top = next(
        (one for one, below in totals if row.total in below and one.total != row.total), None
    )
    if top is None or any(top.series in below for one, below in totals if one.total == row.total):
        return row
    stated = any(one.series == row.series and one.indent is not None for one in table.rows)
    return Row(row.series, row.label, row.unit, row.indent + (not stated), top.series)


def _totals_first(project: Project, parts: Parts) -> list[str]:
    """Every series once, in the project's order, with each total's parts after it."""
    known, ordered = published_series(project), dict[str, None]()
    inner = {part for name in known for part in parts.direct(name)}
    waiting = sorted(known, key=lambda name: name in inner)[::-1]
    while waiting:
        if (name := waiting.pop()) in known and name not in ordered:
            ordered[name] = None
            moved = _left_to_its_volume(name, parts)
            waiting += (one for one in reversed(parts.direct(name)) if one not in moved)
    return list(ordered)


def _left_to_its_volume(total: str, parts: Parts) -> set[str]:
    """Its parts with no volume, as inventories, without which that volume's would not add up."""
    entries = () if parts.contributions(total) else map(parts.contributions, parts.twins(total))
    named = (name for entry in entries if entry for name in entry.components)
    return {name for name in named if not parts.twins(name)}


def headline_series(plan: Plan) -> list[str]:
    """The totals that are a part of nothing, volumes first."""
    project, parts = plan.project, Parts(plan.project)
    known = published_series(project)
    below = {n: [part for one in (n, *parts.twins(n)) for part in parts.direct(one)] for n in known}
    inner = {
        one for names in below.values() for part in names for one in (part, *parts.twins(part))
    }
    tops = [n for n in known if below[n] and n not in inner and n not in plan.with_price_steps]
    return sorted(tops, key=lambda name: name not in project.volumes)


def shared_contributions(project: Project, rows: list[Row], parts: Parts) -> str | None:
    """For a table with no total of its own, the contributions that cover most of its rows."""
    names = {name for row in rows for name in (row.series, *parts.twins(row.series))}
    counts = {n: len(names & set(one.components)) for n, one in project.contributions.items()}
    return max((name for name in counts if counts[name]), key=counts.__getitem__, default=None)


def table_problems(plan: Plan) -> Iterator[str]:
    project, parts, files = plan.project, Parts(plan.project), {"sdmx": "the SDMX message"}
    for name, table in project.tables.items():
        found = list(_of_table(plan, table, parts))
        if not _FILE_NAME.fullmatch(name):
            found.append(
                "This name cannot be the name of a file. Use letters, digits, spaces and dashes."
            )
        elif files.setdefault(name.casefold(), f"[tables.{name}]") != f"[tables.{name}]":
            found.append(f"Its file would be that of {files[name.casefold()]}. Rename it.")
        yield from (f"[tables.{name}]: {text}" for text in found)


def _of_table(plan: Plan, table: TableEntry, parts: Parts) -> Iterator[str]:
    project, known = plan.project, published_series(plan.project)
    unknown = [row.series for row in table.rows if row.series not in known]
    yield from (
        f"{name!r} is not an account or a volume.{suggestion(name, known)}" for name in unknown
    )
    yield from form_problems(plan, filter(None, [table.form]))
    if table.scenario not in project.scenarios:
        hint = suggestion(table.scenario, project.scenarios)
        yield f"There is no scenario {table.scenario!r}.{hint}"
    yield from span_problems(plan, table.first, table.last)
    if not unknown and "share" in table.measures:
        rows = rows_of(project, table, parts)
        if all(row.total == row.series for row in rows):
            yield "No row is a part of another, so none has a share. Add the total to `rows`."
    if not unknown and any("contribution" in measure for measure in table.measures):
        rows = rows_of(project, table, parts)
        apart = all(row.total == row.series for row in rows)
        if apart and not shared_contributions(project, rows, parts):
            yield (
                "No row is a part of another, so none has a contribution. Add the total to `rows`, "
                "and tie them by [[identities]] or [contributions.TOTAL]."
            )


def form_problems(plan: Plan, forms: Iterable[str]) -> Iterator[str]:
    known = plan.project.project.forms
    for form in (form for form in forms if form not in known):
        hint = suggestion(form, known) or " Name `forms` under [project]."
        yield f"There is no form {form!r}.{hint}"


def span_problems(plan: Plan, first: str | None, last: str | None) -> Iterator[str]:
    for key, period in (("first", first), ("last", last)):
        if period and PER_YEAR[plan.year.parse(period, plan.frequency)[1]] > plan.periods_per_year:
            yield f"{key} is {period}. Give a {NOUN[plan.frequency]} or a year."
        elif period and span(plan, period, period)[0] > plan.last_period(plan.frequency):
            yield (
                f"{key} is {period}, and {plan.through + EPOCH} is the last year estimated. Give "
                "an earlier period, or raise `through` under [project]."
            )
    if first and last and span(plan, first, last)[0] > span(plan, first, last)[1]:
        yield f"first ({first}) comes after last ({last}). Correct one."


def span(plan: Plan, first: str | None, last: str | None) -> tuple[int, int]:
    """As ordinals of the estimates. An end that is not given lies beyond any series."""
    start, end = (plan.periods_in(one, plan.frequency) for one in (first or "1000", last or "2999"))
    return start[0], end[1]
