"""Warnings that someone has looked into, and how large they were at that time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ....core.codes import TECHNICAL
from ....core.errors import StoreError
from ....core.keys import BASELINE, Key
from ....storage.parquet import Row
from ....validation.project.entries import AcceptedEntry
from ....validation.tables import ACCEPTANCES, FINDINGS, SEEN
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...view import RunView

# A warning has grown when its size is this many times the one that was accepted.
GROWN = 1.25
# What a note names as its `family` when the warning that stands for it has no series.
WHOLE_PROJECT = "(project)"


class Extent(NamedTuple):
    """`members` are the series that a gathered warning stands for."""

    size: float | None
    periods: frozenset[str]
    members: frozenset[str] = frozenset()

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Extent":
        sizes = [abs(row["size"]) for row in rows if row["size"] is not None]
        periods, members = (frozenset().union(*map(of, rows)) for of in (periods_of, members_of))
        return cls(max(sizes, default=None), periods, members)

    def columns(self) -> Row:
        members = "\n".join(sorted(self.members)) or None
        return {"size": self.size, "periods": " ".join(sorted(self.periods)), "members": members}

    def holds(self, row: Row) -> bool:
        larger = self.size is not None and abs(row["size"] or 0.0) > GROWN * self.size
        # A remark on a model names a period that moves on with the data.
        same = periods_of(row) <= self.periods and members_of(row) <= self.members
        return not larger and (row["code"] in TECHNICAL or same)


def periods_of(row: Row) -> frozenset[str]:
    listed = row["period"] if row["periods"] is None else row["periods"]
    return frozenset((listed or "").split())


def members_of(row: Row) -> frozenset[str]:
    return frozenset(filter(None, (row.get("members") or "").split("\n")))


def account_of(series: str) -> str:
    """A value, its volume and its price are one account."""
    value, _, basis = series.rpartition(".")
    return value if value and basis in ("pyp", "volume", "price") else series


def measure_of(series: str) -> str:
    """Whether it is the value, the volume or the price of its account."""
    suffix = series.removeprefix(account_of(series))
    return {"": "value", ".price": "price"}.get(suffix, "volume")


def is_warning(row: Row) -> bool:
    """It is one too if a gathered warning stands for it."""
    return row["severity"] == "warning" or bool(row.get("family"))


def _names(row: Row) -> set[str | None]:
    return {row["series"], row["series"] and account_of(row["series"])}


def identity(entry: AcceptedEntry) -> Row:
    """What makes two entries the same. So a new reason accepts a warning as it is now."""
    return entry.model_dump(exclude={"by"})


def concerns(entry: AcceptedEntry, row: Row) -> bool:
    """An entry for a year also concerns the periods of that year."""
    if not (is_warning(row) and row["code"] == entry.code and entry.series in _names(row)):
        return False
    return entry.period is None or any(one.startswith(entry.period) for one in periods_of(row))


def warnings_by_cause(findings: Sequence[Row]) -> dict[tuple[str, str | None], list[Row]]:
    found: dict[tuple[str, str | None], list[Row]] = {}
    for row in filter(is_warning, findings):
        for name in sorted(_names(row), key=str):
            found.setdefault((row["code"], name), []).append(row)
    return found


def extent_of(entry: AcceptedEntry, warnings: Sequence[Row]) -> Extent | None:
    """What the entry takes in of these warnings: the baseline's, if it has any."""
    rows = [row for row in warnings if concerns(entry, row)]
    if not rows:
        return None
    whole = Extent.of([row for row in rows if row["scenario"] in (None, BASELINE)] or rows)
    periods = frozenset(one for one in whole.periods if one.startswith(entry.period or ""))
    return whole._replace(periods=periods)


def _jobs(view: RunView) -> Iterator[tuple[Key, list[Row]]]:
    """An entry keeps its extent from run to run. A new one has that of the last run's warning."""
    waiting, rows = list(view.inputs.project.accepted), list[Row]()
    with suppress(StoreError):
        for earlier in filter(None, (view.basis, view.previous) if waiting else ()):
            held = [row for row in earlier.records(ACCEPTANCES) if row["periods"] is not None]
            extents = {tuple(row[name] for name in _IDENTITY): row for row in held}
            found = [extents.get(tuple(identity(entry).values())) for entry in waiting]
            rows += (
                {one: row[one] for one in (*_IDENTITY, *Extent._fields)} for row in found if row
            )
            waiting = [entry for entry, row in zip(waiting, found, strict=True) if not row]
        if waiting and (previous := view.previous):
            warnings = warnings_by_cause(previous.records(FINDINGS))
            for entry in waiting:
                if extent := extent_of(entry, warnings.get((entry.code, entry.series), ())):
                    rows.append(identity(entry) | extent.columns())
    if rows:
        yield Key(None, ""), rows


_IDENTITY = ("code", "series", "period", "reason")


def _record(seen: list[Row], rows: Rows) -> None:
    for row in seen:
        rows.row(SEEN, **row)


def seen_before(rows: Sequence[Row]) -> dict[tuple[str | None, ...], Extent]:
    return {tuple(row[name] for name in _IDENTITY): Extent.of([row]) for row in rows}


RECALL = Step("recall", "report", (), (SEEN,), _jobs, _record, always, looks_back=True)
