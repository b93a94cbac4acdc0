"""What moved since the last release, and why, as the report tells it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..audit.changes import Cause
from ..audit.diff import Diff, Move, diff
from ..core.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Line
from ..core.errors import TrimestraError
from ..core.keys import BASELINE, Key
from ..core.series import Array, TimeSeries
from ..core.text import amount, first_few, per_cent, points_of
from ..tasks.stages.estimates import STATUSES
from ..tasks.view import RunView
from .blocks import (
    Block,
    Figure,
    Table,
    changes,
    chart,
    is_noise,
    is_same,
    noun,
    since,
)
from .period_tables import Column, Numbers, Words, period_table

# Each cause's name and colour, in the order in which a reader asks about them.
CAUSES: dict[Cause, tuple[str, int]] = {
    "annual": ("annual figures", BLUE),
    "indicators": ("indicators", ORANGE),
    "restrictions": ("restrictions", GREEN),
    "overrides": ("overrides", RED),
    "settings": ("settings", PURPLE),
    "calendar": ("holiday dates", SKY),
    "software": ("software", GREY),
}
_NAMED = 3


@dataclass(frozen=True)
class Revised:
    """An account's largest revision to a period that was published.

    `size` is its share of the figure, for ranking.
    """

    series: str
    period: str
    size: float
    change: str
    cause: str


@dataclass(frozen=True)
class Revisions:
    """Without a `diff`, the run is the first, or `problem` says why it has none."""

    diff: Diff | None = None
    problem: str = ""

    @classmethod
    def of(cls, view: RunView, by_indicator: bool = False) -> "Revisions":
        try:
            before = view.basis
            form = None if view.form == view.run.form(None) else view.form
            return cls(diff(before, view, 1, form, by_indicator) if before else None)
        except TrimestraError as error:
            return cls(problem=error.problems[0])

    @cached_property
    def _moves(self) -> dict[Key, Move]:
        moves = self.diff.moves if self.diff else ()
        return {one.key: one for one in moves if not is_same(one.new, one.old)}

    @cached_property
    def largest(self) -> dict[str, Revised]:
        """For each account whose published baseline moved: headline totals, then by size."""
        moves = (move for move in self._moves.values() if move.key.scenario == BASELINE)
        found = [_largest(move) for move in moves if _published_change(move).any()]
        headlines = self.diff.headlines if self.diff else ()
        found.sort(key=lambda one: (one.series not in headlines, -one.size))
        return {one.series: one for one in found}

    @property
    def growth(self) -> str:
        """The leading revision to published growth, with its causes, as a sentence."""
        for one in self.diff.growth(1, BASELINE) if self.diff else ():
            effects = {CAUSES[cause][0]: value for cause, value in one.effects.items()}
            if one.indicators:
                del effects[CAUSES["indicators"][0]]
            parts = sorted([*effects.items(), *one.indicators.items()], key=lambda p: -abs(p[1]))
            if named := [f"{points_of(v)} from {name}" for name, v in parts if abs(v) >= 5e-4]:
                return (
                    f"Growth of {one.series} in {one.period} was {per_cent(one.old)} and is "
                    f"{per_cent(one.new)}; in points, {first_few(named, _NAMED)}."
                )
        return ""

    @property
    def forecasts_only(self) -> int:
        """The number of accounts of which only forecasts moved in the baseline."""
        return sum(key.scenario == BASELINE for key in self._moves) - len(self.largest)

    @property
    def scenarios_moved(self) -> list[str]:
        return list(dict.fromkeys(str(key.scenario) for key in self._moves))

    @property
    def causes(self) -> list[tuple[str, str]]:
        """Each cause that changed, with the first few series in which it did."""
        found = []
        for cause, (title, _) in CAUSES.items():
            changes = [one for one in self.diff.changes if one.cause == cause] if self.diff else []
            names = list(dict.fromkeys(one.series for one in changes if one.series))
            if changes:
                found.append((title, first_few(names, _NAMED)))
        return found

    @cached_property
    def changes(self) -> list[tuple[str, str]]:
        """Every change, as its kind and a sentence."""
        if self.diff is None:
            return []
        stated = sorted(self.diff.changes, key=lambda change: [*CAUSES].index(change.cause))
        found = [(CAUSES[change.cause][0], str(change)) for change in stated]
        found += [("reference years", str(one)) for one in self.diff.references]
        found += [("models", str(model)) for model in self.diff.models]
        for kind, spans in (
            ("periods added", self.diff.added),
            ("periods gone", self.diff.removed),
        ):
            baseline = (span for span in spans if span.scenario == BASELINE)
            found += [(kind, f"{one.series}: {one.first} to {one.last}.") for one in baseline]
        return found

    def earlier(self, key: Key) -> TimeSeries | None:
        """The estimates of the run before, if they have moved since."""
        return self._moves[key].old if key in self._moves else None

    def blocks(self, key: Key, unit: str) -> list[Block]:
        if key not in self._moves:
            return []
        move = self._moves[key]
        # Scaled, so that a revision that counts keeps at least one of its causes.
        effects = {one: move.effects[one] for one in CAUSES if one in move.effects}
        effects = {
            one: part for one, part in effects.items() if not is_noise(len(CAUSES) * part, move.new)
        }
        return [_stacked(move, effects, unit), _tabled(move, effects), *_of_growth(move, effects)]


def _stacked(move: Move, effects: dict[Cause, Array], unit: str) -> Figure:
    """The chart starts where the revisions become visible, so that its bars can be read."""
    span, change = move.new, move.new.values - move.old.values
    sizes = np.abs([change, *effects.values()]).max(axis=0)
    skipped = int((sizes > sizes.max() / 20).argmax())
    skipped = max(min(skipped - span.per_year, len(span) - 4 * span.per_year), 0)

    def shown(values: Array) -> TimeSeries:
        return since(span.with_values(values), span.start + skipped)

    lines = [Line(CAUSES[one][0], shown(effects[one]), "bars", CAUSES[one][1]) for one in effects]
    note = "New less old."
    if len(lines) > 1:
        lines.append(Line("total", shown(change), "markers"))
    else:
        note += f" All of it comes from the {lines[0].name}."
    if change[:skipped].any():
        most = amount(np.abs(change[:skipped]).max(), 2)
        note += f" Earlier {noun(span)}s moved by {most} at most."
    for cause in move.merged:
        note += (
            f" The {CAUSES[cause][0]} could not be changed alone, and count with the next cause."
        )
    forecast = since(span, span.start + move.published)
    note += f" The shaded {noun(span)}s were forecasts then." * bool(forecast)
    return Figure(chart("Revisions by cause", unit, lines, forecast), note)


def _published_change(move: Move) -> Array:
    change = (move.new.values - move.old.values) * (np.arange(len(move.new)) < move.published)
    return 0.0 * change if is_noise(change, move.new) else change


def _tabled(move: Move, effects: dict[Cause, Array]) -> Table:
    """Forecasts are shown only if nothing else moved."""
    span, change, ranked = move.new, move.new.values - move.old.values, _published_change(move)
    ranked = ranked if ranked.any() else change
    rows = np.sort(np.argsort(-np.abs(ranked), kind="stable")[: min(np.count_nonzero(ranked), 8)])
    parts = {"revision": change} | {CAUSES[cause][0]: part for cause, part in effects.items()}
    columns: list[Column] = [
        Numbers("old", move.old),
        Numbers("new", span),
        *(Numbers(name, span.with_values(part), changes) for name, part in parts.items()),
        Words("old status", [STATUSES[status] for status in move.old_statuses]),
    ]
    return period_table("Largest revisions", span, rows.tolist(), columns)


def _of_growth(move: Move, causes: Iterable[Cause]) -> list[Table]:
    span, change = move.new, move.growth_revisions
    if not change.any():
        return []
    rows = np.sort(np.argsort(-np.abs(change), kind="stable")[: min(np.count_nonzero(change), 8)])
    parts = [("revision", np.sum(list(move.growth_effects.values()), axis=0))]
    parts += ((CAUSES[cause][0], move.growth_effects[cause]) for cause in causes)
    parts += (
        (f"of which {name}", one)
        for name, one in move.indicator_effects.items()
        if (np.abs(one[rows]) >= 5e-4).any()
    )
    columns: list[Column] = [Numbers.moves("was", move.old, 1), Numbers.moves("is", span, 1)]
    columns += (
        Numbers(name, span.with_values(part), lambda values: [*map(points_of, values)])
        for name, part in parts
    )
    note = f"Of published growth on the {noun(span)} before, in percentage points."
    return [period_table("Largest revisions to growth", span, rows.tolist(), columns, note)]


def _largest(move: Move) -> Revised:
    old, change = move.old.values, _published_change(move)
    in_per_cent = move.old.is_positive and move.new.is_positive
    shares = change / (old if in_per_cent else np.abs([old, move.new.values]).mean())
    position = int(np.abs(shares).argmax())
    size = float(abs(shares[position]))
    text = per_cent(100 * shares[position]) if size >= 5e-5 else "<0.01%"
    cause = max(move.effects, key=lambda one: abs(move.effects[one][position]))
    return Revised(
        move.key.series,
        move.new.label(position),
        size,
        text if in_per_cent else amount(change[position], 3, signed=True),
        CAUSES[cause][0],
    )
