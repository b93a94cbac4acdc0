"""What changed between two runs, and how much of each revision is due to each cause."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..core.keys import BASELINE, Key
from ..core.series import Array, TimeSeries
from ..storage import Run
from ..tasks.engine.executors import Executor
from ..tasks.keyed import KeyedTable
from ..tasks.stages.estimates import STATUSES
from ..tasks.view import RunView
from ..validation import tables
from ..validation.project.plan import Plan
from ..validation.publication.rows import headline_series
from .attribution import Intermediate, intermediates
from .changes import Cause, Change, causes_of, plan_changes, software_changes
from .extent import Extent
from .references import References

# In percentage points, and as a share of a level: what arithmetic alone can move.
_NOISE, _LEVEL_NOISE = 1e-9, 1e-12
_Pairs = dict[Key, tuple[TimeSeries, TimeSeries]]

# So many revisions of the headline totals lead a list. More would hide all other accounts.
_OF_TOTALS = 4


@dataclass(frozen=True)
class Move:
    """One series in one scenario, over the periods that both runs have.

    `effects` has every cause, and they add up to `new - old`. A cause in `merged` could not be
    changed alone for some periods, and its effect there is counted with the next one.
    `growth_effects` split the revision of growth alike, and `indicator_effects` divide that
    of indicators. `old` is at the new run's reference year, and so many of its periods were
    `published`. A series without `has_growth` ever touches zero, or changes its prices each year.
    """

    key: Key
    old: TimeSeries
    new: TimeSeries
    effects: dict[Cause, Array]
    merged: tuple[Cause, ...]
    old_statuses: NDArray[np.int8]
    published: int
    has_growth: bool
    growth_effects: dict[Cause, Array]
    indicator_effects: dict[str, Array]

    @property
    def growth_revisions(self) -> Array:
        """In the periods that were published, in percentage points; 0 elsewhere, and for noise."""
        change = np.nan_to_num(_growth(self.new) - _growth(self.old))
        counts = (np.arange(len(change)) < self.published) & (np.abs(change) > _NOISE)
        return np.where(counts & self.has_growth, change, 0.0)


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
class GrowthRevision:
    """Of a published period's growth on the one before. The effects are in percentage points."""

    scenario: str | None
    series: str
    period: str
    old: float | None
    new: float | None
    effects: dict[Cause, float]
    indicators: dict[str, float]


@dataclass(frozen=True)
class NewReference:
    series: str
    old: int
    new: int

    def __str__(self) -> str:
        return f"{self.series}: {self.old} became {self.new}. Both runs are compared at {self.new}."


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
    """`plans` are those of the new run and of the old one.

    There is no `old` run if the new one is compared with an office's published periods.
    """

    old: Run | None
    new: Run
    changes: tuple[Change, ...]
    models: tuple[ModelChange, ...]
    moves: tuple[Move, ...]
    added: tuple[Span, ...]
    removed: tuple[Span, ...]
    form: str | None
    headlines: tuple[str, ...]
    references: tuple[NewReference, ...]
    plans: tuple[Plan, ...] = field(default=(), repr=False, compare=False)

    @property
    def count(self) -> int:
        """The number of estimates that moved."""
        return sum(int((move.new.values != move.old.values).sum()) for move in self.moves)

    def revisions(self, limit: int | None = None, scenario: str | None = None) -> list[Revision]:
        """The estimates that moved, largest first in the data's units."""
        return [_revision(*one) for one in self._ranked(_changes, scenario)[:limit]]

    def leading(self, limit: int | None = None, scenario: str | None = None) -> list[Revision]:
        """The same, with published periods first, led by the headline totals."""
        found = self._ranked(_changes, scenario, by_importance=True)
        return [_revision(*one) for one in found[:limit]]

    def growth(self, limit: int | None = None, scenario: str | None = None) -> list[GrowthRevision]:
        """Of published periods: largest first, led by the headline totals."""
        found = self._ranked(lambda move: move.growth_revisions, scenario, by_importance=True)
        return [growth_revision(*one) for one in found[:limit]]

    def _ranked(
        self, change: Callable[[Move], Array], scenario: str | None, by_importance: bool = False
    ) -> list[tuple[Move, int]]:
        """Each position with a change, largest first."""
        moves = [move for move in self.moves if scenario in (None, move.key.scenario)]
        if not moves:
            return []
        sizes = np.abs(np.concatenate([change(move) for move in moves]))
        owners = np.repeat(np.arange(len(moves)), [len(move.new) for move in moves])
        positions = np.arange(len(owners)) - np.searchsorted(owners, owners)
        order = np.argsort(-sizes, kind="stable")
        order = order[sizes[order] != 0]
        if by_importance:
            published = np.array([move.published for move in moves])[owners]
            unpublished, is_newest = positions >= published, positions + 1 == published
            what_if = np.array([move.key.scenario != BASELINE for move in moves])[owners]
            is_total = np.array([move.key.series in self.headlines for move in moves])[owners]
            groups = 2 * unpublished + what_if
            order = order[np.argsort(groups[order], kind="stable")]
            # Readers ask first about the newest published period, though an old one moved more.
            places = {name: place for place, name in enumerate(self.headlines)}
            place = np.array([places.get(move.key.series, 0) for move in moves])[owners]
            totals, ranks = order[is_total[order]], np.where(is_newest, place, len(places))
            totals = totals[np.lexsort((ranks[totals], groups[totals]))][:_OF_TOTALS]
            leads = np.full(len(owners), _OF_TOTALS)
            leads[totals] = np.arange(len(totals))
            order = order[np.lexsort((leads[order], groups[order]))]
        rows = zip(owners[order].tolist(), positions[order].tolist(), strict=True)
        return [(moves[owner], position) for owner, position in rows]


def _changes(move: Move) -> Array:
    return move.new.values - move.old.values


def _growth(series: TimeSeries) -> Array:
    """In per cent. It is NaN at the start, and after a figure that is not positive."""
    before = np.concatenate(([np.nan], series.values))[:-1]
    return 100 * (series.values - before) / np.where(before > 0, before, np.nan)


def diff(
    old: RunView,
    new: RunView,
    workers: int | None = 1,
    form: str | None = None,
    by_indicator: bool = False,
) -> Diff:
    return diffs([in_one_form(old, new, form)], workers, by_indicator)[0]


def diffs(
    forms: Sequence[tuple[RunView, RunView]], workers: int | None = 1, by_indicator: bool = False
) -> list[Diff]:
    """For the same two runs in each of some forms. What lies between them is computed once."""
    old, new = forms[0]
    changes = (
        *software_changes(old.run.software, new.run.software),
        *plan_changes(old.plan, new.plan),
    )
    pairs, causes = [dict(moved(*one)) for one in forms], {change.cause for change in changes}
    revised = (one.series for one in changes if one.cause == "indicators" and one.series)
    singly = list(dict.fromkeys(revised)) if by_indicator else []
    with Executor(workers) as executor:
        path = list(intermediates(old, new, causes, executor, singly)) if any(pairs) else []
    models, headlines = tuple(_models(old, new)), tuple(headline_series(new.plan))

    def in_form(earlier: RunView, later: RunView, pairs: _Pairs) -> Diff:
        then, now = earlier.keyed(tables.ESTIMATES), later.keyed(tables.ESTIMATES)
        before, after = References(old.plan, then), References(new.plan, now)
        own_path = [
            replace(one, view=later if one.view is new else one.view.in_form(later.form))
            for one in path
        ]
        splitter = _Splitter(earlier, later, after, path if later is new else own_path, singly)
        years = {key.series: before.change(key, after) for key in now if key.scenario == BASELINE}
        return Diff(
            old.run,
            new.run,
            changes,
            models,
            tuple(splitter.split(key, *pair) for key, pair in pairs.items()),
            tuple(_beyond(now, then)),
            tuple(_beyond(then, now)),
            later.form,
            headlines,
            tuple(NewReference(name, *pair) for name, pair in years.items() if pair),
            (new.plan, old.plan),
        )

    return [in_form(*views, own) for views, own in zip(forms, pairs, strict=True)]


def in_one_form(old: RunView, new: RunView, form: str | None = None) -> tuple[RunView, RunView]:
    """By default the later run's headline form, or each run's own if the earlier one lacks that."""
    new = new.in_form(form)
    return old.in_form(new.form if form or new.form in old.run.forms else None), new


def moved(old: RunView, new: RunView) -> Iterator[tuple[Key, tuple[TimeSeries, TimeSeries]]]:
    """The series that differ, over the periods that both have and at the new reference year."""
    then, now = old.keyed(tables.ESTIMATES), new.keyed(tables.ESTIMATES)
    earlier, later = References(old.plan, then), References(new.plan, now)
    for key in (key for key in now if key in then):
        stored, after = then.series(key), now.series(key)
        first, last = max(stored.start, after.start), min(stored.end, after.end)
        if stored.frequency != after.frequency:
            continue
        before, after = stored.window(first, last), after.window(first, last)
        linked = earlier.series_at(key, later).window(first, last)
        if not linked.equals(before) and not np.isnan(linked.values).any():
            same = np.isclose(linked.values, after.values, rtol=_LEVEL_NOISE, atol=0)
            before = linked.with_values(np.where(same, after.values, linked.values))
        if (before.values != after.values).any():
            yield key, (before, after)


class _Splitter:
    """Follows each series along the `path` from the old run to the new."""

    def __init__(
        self,
        old: RunView,
        new: RunView,
        later: References,
        path: Sequence[Intermediate],
        singly: Sequence[str],
    ) -> None:
        self._old, self._later, self._path, self._singly = old, later, path, singly
        self._causes = causes_of(old.plan, new.plan)
        self._extent = Extent(old)

    def split(self, key: Key, old: TimeSeries, new: TimeSeries) -> Move:
        effects = {cause: np.zeros(len(old)) for cause in self._causes}
        on_growth = {cause: np.zeros(len(old)) for cause in self._causes}
        by_indicator = {name: np.zeros(len(old)) for name in self._singly}
        merged, reached = list[Cause](), old
        for between in self._path:
            found, values = between.series(key, self._later), np.full(len(old), np.nan)
            if found is not None and found.frequency == old.frequency:
                values = found.window(old.start, old.end).values
            if np.isnan(values).any():
                merged.append(between.cause)
                values = np.where(np.isnan(values), reached.values, values)
            effects[between.cause] += values - reached.values
            points = _growth(old.with_values(values)) - _growth(reached)
            on_growth[between.cause] += points
            if between.cause == "indicators" and self._singly:
                by_indicator[between.indicator or self._singly[-1]] += points
            reached = old.with_values(values)
        earlier = self._old.keyed(tables.ESTIMATES)
        statuses = earlier.codes(key, "status")[old.start - earlier.series(key).start :][: len(old)]
        last = self._extent.last_published(Key(key.scenario, key.series, self._old.form))
        return Move(
            key,
            old,
            new,
            effects,
            tuple(dict.fromkeys(merged)),
            statuses,
            min(max(last + 1 - old.start, 0), len(old)),
            old.has_growth and new.has_growth,
            on_growth,
            by_indicator,
        )


def growth_revision(move: Move, position: int) -> GrowthRevision:
    by_indicator = {name: float(one[position]) for name, one in move.indicator_effects.items()}
    names = sorted(by_indicator, key=lambda name: -abs(by_indicator[name]))
    return GrowthRevision(
        move.key.scenario,
        move.key.series,
        move.new.label(position),
        move.old.growth_at(position),
        move.new.growth_at(position),
        {cause: float(effect[position]) for cause, effect in move.growth_effects.items()},
        {name: by_indicator[name] for name in names if abs(by_indicator[name]) > _NOISE},
    )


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
