"""What each cell of a family becomes, given the series that the sources have for it.

A real table has cells that are absent, zero, negative or suppressed, and cells that lack their
indicator. Each gets keys that suit it, or is left out. `completion` fills the missing figures.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.findings import Finding
from ...core.periods import ADJECTIVE, PER_YEAR
from ...core.series import Array, TimeSeries
from .cell_figures import CellFigures
from .cell_keys import Finder, Guides, plain, suited
from .contents import Irregular, Project
from .entries import SeriesEntry
from .families import Family

_NO_VOLUME: dict[str, Any] = {"volume": None, "previous_year_prices": None}


def with_cells(project: Project, finder: Finder) -> Project:
    named = project.named_accounts()
    for family in project.families.values():
        if not family.is_computed and project.accounts.keys() >= family.accounts.keys():
            project = _Cells(project, family, finder).applied(named)
    return project


class _Cells:
    def __init__(self, project: Project, family: Family, finder: Finder) -> None:
        self._project, self._family, self._finder = project, family, finder
        estimated = PER_YEAR[project.project.frequency]
        self._lower = [one for one, count in PER_YEAR.items() if count < estimated]
        self._higher = [one for one, count in PER_YEAR.items() if count >= estimated]
        self._entries = {name: project.accounts[name] for name in family.accounts}
        self._notes: list[tuple[str, Finding]] = []
        self._unused: set[str] = set()
        self._irregular: dict[str, Irregular] = {}
        self._definitions: dict[str, SeriesEntry] = {}

    def applied(self, named: set[str]) -> Project:
        project, family, entries = self._project, self._family, self._entries
        absent = {name for name in entries if self._finder.lacks(entries[name].series or name)}
        own = [name for name in family.cells if not entries[name].derived]
        if own and absent.issuperset(own):
            return self._refused(
                "no source has a series for any of its cells, such as "
                f"{entries[own[0]].series or own[0]!r}. Correct `series`; `trimestra inspect FILE` "
                "shows the names and keys in a file."
            )
        self._without_series(absent)
        read = {name: one for name in entries if name not in absent and (one := self._years(name))}
        zeros: list[str] = []
        if not read.keys().isdisjoint(family.cells):
            table = CellFigures(family, entries, read)
            zeros = self._zeros(table, [name for name in own if name in absent])
            self._leave_out(table, zeros, named)
            for name in [name for name in entries if name in read or name in absent]:
                if table.due[row := table.rows[name]].any():
                    entries[name] = suited(entries[name], _until_open(table, row))
            if problem := self._volumes(table, read):
                return self._refused(problem)
        guided = Guides(project, family, self._finder)
        entries |= {name: guided.usable(name, entry) for name, entry in entries.items()}
        self._notes += guided.notes
        stated = project.accounts.items()
        accounts = {
            n: entries.get(n, one) for n, one in stated if n in entries or n not in family.accounts
        }
        unread = {n: n in zeros for n in entries if n in absent or n in self._unused}
        return replace(
            project,
            accounts=accounts,
            identities=(*project.identities, *family.identities(entries)),
            series=self._definitions | project.series,
            own_volume=tuple(name for name in project.own_volume if name not in family.accounts),
            absent=project.absent | {n: unread[n] for n in unread if not entries[n].observed},
            irregular=project.irregular | self._irregular,
            notes=(*project.notes, *self._notes),
        )

    def _refused(self, problem: str) -> Project:
        project, family = self._project, self._family
        return replace(
            project,
            accounts={n: one for n, one in project.accounts.items() if n not in family.accounts},
            problems=(*project.problems, f"[families.{family.name}]: {problem}"),
            broken=(*project.broken, *family.accounts),
        )

    def _note(self, name: str, code: str, message: str) -> None:
        self._notes.append((name, Finding(code, message)))

    def _years(self, name: str) -> TimeSeries | None:
        """Its figures, or the years of its own periods if it is observed and has none."""
        entry = self._entries[name]
        found = self._finder.read(entry.series or name, self._lower)
        if found is None or found.frequency in self._lower:
            return found
        if entry.observed:
            return self._project.years_of(entry, found) or None
        if entry.derived:
            self._unused.add(name)
            self._entries[name] = entry.model_copy(update=_NO_VOLUME)
            if not self._is_observed_throughout(name):
                message = (
                    f"This total is derived from its parts, so its {ADJECTIVE[found.frequency]} "
                    "series is not used. To make the parts add up to that series, set observed = "
                    "true for the total."
                )
                self._note(name, "figures-not-used", message)
            return None
        return found

    def _is_observed_throughout(self, total: str) -> bool:
        """Whether all its parts along some classification are."""
        family, members = self._family, self._family.accounts[total]
        for at, classification in enumerate(family.classifications):
            below = set(classification.from_total(members[at])) & set(classification.leaves)
            parts = (family.account((*members[:at], one, *members[at + 1 :])) for one in below)
            if all(self._entries[part].observed for part in parts):
                return True
        return False

    def _without_series(self, absent: set[str]) -> None:
        """An observed account with no series is an ordinary one, unless all of them lack it."""
        observed = [name for name, entry in self._entries.items() if entry.observed]
        for name in () if absent.issuperset(observed) else absent.intersection(observed):
            entry, is_total = self._entries[name], name not in self._family.cells
            self._entries[name] = plain(entry, observed=False, derived=is_total, fixed=False)
            if is_total:
                message = (
                    "This total has observed = true, but no source has the series "
                    f"{entry.series or name!r}. The total is derived from its parts instead. "
                    "Check the name, or supply the series."
                )
                self._note(name, "cell-absent", message)

    def _zeros(self, table: CellFigures, absent: list[str]) -> list[str]:
        """The absent cells for which no published total leaves room."""
        family, settings = self._family, self._project.project
        absent = [name for name in absent if not self._entries[name].observed]
        values = table.values.copy()
        values[[table.rows[name] for name in absent]] = 0.0
        gaps = np.abs(table.values - family.sums @ values[table.cells])
        allowed = np.fmax(
            settings.rounding_tolerance * np.abs(table.values), settings.rounding_allowance
        )
        # A total that has a suppressed cell in each of its years cannot be tested.
        untested = np.isnan(gaps).all(axis=1) & ~np.isnan(table.values).all(axis=1)
        has_room = abs(family.sums).T @ (1.0 * ((gaps > allowed).any(axis=1) | untested)) > 0
        stated, zeros = set(family.zero_if_absent), []
        for name in absent:
            if name in stated or not has_room[family.cells[name]]:
                zeros.append(name)
                table.values[table.rows[name]] = 0.0
        for name in (name for name in zeros if name not in stated):
            message = (
                f"No source has the series {self._entries[name].series or name!r}, so this cell "
                'is taken as zero. If that is right, set absent = "zero" for the family. '
                "Otherwise supply the series, or the figures of a total above it."
            )
            self._note(name, "cell-absent", message)
        return zeros

    def _leave_out(self, table: CellFigures, zeros: list[str], named: set[str]) -> None:
        """An absent cell of zeros gets no account, unless it is needed for one that does."""
        family, entries = self._family, self._entries
        kept = np.ones(len(family.cells))
        kept[[family.cells[name] for name in zeros if name not in named]] = 0.0
        is_empty = abs(family.sums) @ kept == 0
        for name, row in table.rows.items():
            has_figures = np.nan_to_num(table.values[row]).any()
            if is_empty[row] and (name in named or has_figures or entries[name].observed):
                kept[family.sums.indices[family.sums.indptr[row]]] = 1.0
        for name, count in zip(table.rows, abs(family.sums) @ kept, strict=True):
            if not count:
                del entries[name]

    def _volumes(self, table: CellFigures, read: Collection[str]) -> str | None:
        """Marks the accounts whose volume no formula can give, and returns any problem."""
        entries, finder = self._entries, self._finder
        asked = {n: one for n, e in entries.items() if (one := e.previous_year_prices or e.volume)}
        lacking = {name for name, selector in asked.items() if finder.lacks(selector)}
        estimated = [name for name in asked if table.due[table.rows[name]].any()]
        if lacking.issuperset(estimated):
            own = set(self._project.own_volume)
            if stated := next((name for name in estimated if name in own), None):
                return (
                    f"no source has a volume for any of its cells, such as {asked[stated]!r}. "
                    "Correct the name."
                )
            return None
        for name, selector in asked.items():
            entry, row = entries[name], table.rows[name]
            volume = None if name in lacking else finder.read(selector, self._lower)
            if entry.observed or (volume is None and name not in lacking):
                continue
            value, due = _until_open(table, row), table.due[row]
            volumes = table.aligned(volume)[due if due.any() else slice(None)]
            shared = volumes[: np.flatnonzero(~np.isnan(volumes)).max(initial=1) + 1][: len(value)]
            products = (value[: len(shared)] * shared)[bool(entry.previous_year_prices) :]
            if entry.derived:
                if not (len(products) and (products > 0).all()):
                    entries[name] = entry.model_copy(update=_NO_VOLUME)
            elif not (len(shared) > 1 and (products > 0).all() and (value != 0).all()):
                is_positive = name in read and not (value <= 0).any() and not (volumes <= 0).any()
                known = table.series(table.values[row] if name in read else np.zeros(len(due)))
                self._irregular[name] = Irregular(known, is_positive)
                if volume is not None:
                    self._definitions[f"{name} (volume)"] = SeriesEntry(series=selector)
        return None


def _until_open(table: CellFigures, row: int) -> Array:
    """An account's figures from its start, without the last years if those are missing."""
    values: Array = table.values[row, table.due[row]] if table.due[row].any() else table.values[row]
    present = np.flatnonzero(~np.isnan(values))
    return values[: present[-1] + 1] if len(present) > 1 else values
