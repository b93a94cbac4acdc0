"""What changed between two runs, and how much of each revision is due to each cause."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.keys import Key
from ..core.series import Array, TimeSeries
from ..storage import Run
from ..tasks.engine.executors import Executor
from ..tasks.keyed import KeyedTable
from ..tasks.stages.estimates import STATUSES
from ..tasks.view import RunView
from ..validation import tables
from .attribution import Intermediate, intermediates
from .changes import Cause, Change, causes_of, plan_changes, software_changes


@dataclass(frozen=True)
class Move:
    """One series in one scenario, over the periods that both runs have.

    `effects` has every cause, and they add up to `new - old`. A cause in `merged` could not be
    changed alone for some periods, and its effect there is counted with the next one.
    """

    key: Key
    old: TimeSeries
    new: TimeSeries
    effects: dict[Cause, Array]
    merged: tuple[Cause, ...]
    old_statuses: NDArray[np.int8]


@dataclass(frozen=True)
class Revision:
    """One estimate that moved. Growth is on the period before, in per cent."""

    scenario: str | None
    series: str
    period: str
    old: float
    new: float
    old_growth: float | None
    new_growth: float | None
    effects: dict[Cause, float]
    old_status: str


@dataclass(frozen=True)
class Span:
    """Periods that only one of the two runs has."""

    scenario: str | None
    series: str
    first: str
    last: str


@dataclass(frozen=True)
class ModelChange:
    """`old` equals `new` for a model that kept its form and was estimated again."""

    series: str
    old: str
    new: str

    def __str__(self) -> str:
        if self.old == self.new:
            return f"{self.series}: {self.new}, estimated again."
        return f"{self.series}: {self.old} became {self.new}."


@dataclass(frozen=True)
class Diff:
    old: Run
    new: Run
    changes: tuple[Change, ...]
    models: tuple[ModelChange, ...]
    moves: tuple[Move, ...]
    added: tuple[Span, ...]
    removed: tuple[Span, ...]
    form: str | None
    with_price_steps: frozenset[str]

    @property
    def count(self) -> int:
        """The number of estimates that moved."""
        return sum(int((move.new.values != move.old.values).sum()) for move in self.moves)

    def revisions(self, limit: int | None = None, scenario: str | None = None) -> list[Revision]:
        """The estimates that moved, largest first in the data's units."""
        moves = [move for move in self.moves if scenario in (None, move.key.scenario)]
        if not moves:
            return []
        sizes = np.concatenate([np.abs(move.new.values - move.old.values) for move in moves])
        owners = np.repeat(np.arange(len(moves)), [len(move.new) for move in moves])
        firsts = np.searchsorted(owners, owners)
        order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)][:limit]
        return [_revision(moves[owners[row]], int(row - firsts[row])) for row in order]


def diff(old: RunView, new: RunView, workers: int | None = 1, form: str | None = None) -> Diff:
    old, new = in_one_form(old, new, form)
    changes = (
        *software_changes(old.run.software, new.run.software),
        *plan_changes(old.plan, new.plan),
    )
    then, now = old.keyed(tables.ESTIMATES), new.keyed(tables.ESTIMATES)
    pairs, causes = dict(moved(then, now)), {change.cause for change in changes}
    every = causes_of(old.plan, new.plan)
    with Executor(workers) as executor:
        path = list(intermediates(old, new, causes, executor)) if pairs else []
    return Diff(
        old.run,
        new.run,
        changes,
        tuple(_models(old, new)),
        tuple(_split(key, *pair, then, path, every) for key, pair in pairs.items()),
        tuple(_beyond(now, then)),
        tuple(_beyond(then, now)),
        new.form,
        frozenset(new.plan.with_price_steps),
    )


def in_one_form(old: RunView, new: RunView, form: str | None = None) -> tuple[RunView, RunView]:
    """By default the later run's headline form, or each run's own if the earlier one lacks that."""
    new = new.in_form(form)
    return old.in_form(new.form if form or new.form in old.run.forms else None), new


def moved(old: KeyedTable, new: KeyedTable) -> Iterator[tuple[Key, tuple[TimeSeries, TimeSeries]]]:
    for key in new:
        if key in old:
            before, after = old.series(key), new.series(key)
            first, last = max(before.start, after.start), min(before.end, after.end)
            before, after = before.window(first, last), after.window(first, last)
            if before.frequency == after.frequency and (before.values != after.values).any():
                yield key, (before, after)


def _split(
    key: Key,
    old: TimeSeries,
    new: TimeSeries,
    earlier: KeyedTable,
    path: Sequence[Intermediate],
    causes: Sequence[Cause],
) -> Move:
    effects = {cause: np.zeros(len(old)) for cause in causes}
    merged, reached = [], old.values
    for between in path:
        found = between.series(key)
        values = np.full(len(old), np.nan)
        if found is not None and found.frequency == old.frequency:
            values = found.window(old.start, old.end).values
        if np.isnan(values).any():
            merged.append(between.cause)
            values = np.where(np.isnan(values), reached, values)
        effects[between.cause] += values - reached
        reached = values
    statuses = earlier.codes(key, "status")[old.start - earlier.series(key).start :][: len(old)]
    return Move(key, old, new, effects, tuple(merged), statuses)


def _revision(move: Move, position: int) -> Revision:
    return Revision(
        move.key.scenario,
        move.key.series,
        move.new.label(position),
        float(move.old.values[position]),
        float(move.new.values[position]),
        move.old.growth_at(position),
        move.new.growth_at(position),
        {cause: float(effect[position]) for cause, effect in move.effects.items()},
        STATUSES[move.old_statuses[position]],
    )


def _beyond(these: KeyedTable, those: KeyedTable) -> Iterator[Span]:
    for key in these:
        series, other = these.series(key), those.get(key)
        spans = [(0, len(series) - 1)]
        if other is not None and other.frequency == series.frequency:
            before, after = other.start - series.start - 1, other.end - series.start + 1
            spans = [(0, min(before, len(series) - 1)), (max(after, 0), len(series) - 1)]
        for first, last in spans:
            if first <= last:
                yield Span(key.scenario, key.series, series.label(first), series.label(last))


def _models(old: RunView, new: RunView) -> Iterator[ModelChange]:
    def described(view: RunView) -> dict[str, tuple[str, str]]:
        models = {}
        for row in view.records(tables.MODELS):
            outliers = view.records(tables.OUTLIERS, Key(None, row["series"]))
            dated = [f"{one['kind']} {one['period']}" for one in outliers]
            text = row["description"] + (f" [{', '.join(dated)}]" if dated else "")
            models[row["series"]] = text, row["record"]
        return models

    def coefficients(view: RunView, name: str) -> dict[str, float]:
        rows = view.records(tables.COEFFICIENTS, Key(None, name))
        return {row["name"]: row["value"] for row in rows}

    before = described(old)
    # The record of a fixed model changes with its residuals, though nothing was estimated.
    fixed = {
        one["series"] for one in new.records(tables.CARRIED_MODELS) if one["refresh"] == "fixed"
    }
    for name, (text, record) in described(new).items():
        if name not in before or before[name][1] == record:
            continue
        kept = name in fixed and before[name][0] == text
        if not (kept and coefficients(old, name) == coefficients(new, name)):
            yield ModelChange(name, before[name][0], text)
