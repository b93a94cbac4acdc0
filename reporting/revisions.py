"""What moved since the run before, and why, as the report tells it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..audit.changes import Cause
from ..audit.diff import Diff, Move, diff
from ..core.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, Line
from ..core.errors import TrimestraError
from ..core.text import amount, per_cent
from ..storage import Run, Store
from ..storage.keyed import Key
from ..validation.project import BASELINE
from .blocks import Block, Figure, Table, chart, is_positive, is_same, noun

# Each cause's name and colour, in the order in which a reader asks about them.
CAUSES: dict[Cause, tuple[str, int]] = {
    "annual": ("annual figures", BLUE),
    "indicators": ("indicators", ORANGE),
    "restrictions": ("restrictions", GREEN),
    "settings": ("settings", PURPLE),
    "software": ("software", GREY),
}
_NAMED = 3


@dataclass(frozen=True)
class Revised:
    """An account's largest revision. `size` is its share of the figure, for ranking."""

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
    def of(cls, store: Store, run: Run) -> "Revisions":
        try:
            before = store.before(run)
            return cls(diff(store, before, run) if before else None)
        except TrimestraError as error:
            return cls(problem=error.problems[0])

    @cached_property
    def _moves(self) -> dict[Key, Move]:
        return {(move.scenario, move.series): move for move in self.diff.moves} if self.diff else {}

    @cached_property
    def largest(self) -> dict[str, Revised]:
        """For each account that moved in the baseline, the most revised first."""
        found = [_largest(move) for move in self._moves.values() if move.scenario == BASELINE]
        return {one.series: one for one in sorted(found, key=lambda one: -one.size)}

    @property
    def scenarios_moved(self) -> list[str]:
        return list(dict.fromkeys(scenario for scenario, _ in self._moves))

    @property
    def causes(self) -> list[tuple[str, str]]:
        """Each cause that changed, with the first few series in which it did."""
        found = []
        for cause, (title, _) in CAUSES.items():
            changes = [one for one in self.diff.changes if one.cause == cause] if self.diff else []
            names = list(dict.fromkeys(one.series for one in changes if one.series))
            more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
            if changes:
                found.append((title, ", ".join(names[:_NAMED]) + more))
        return found

    @cached_property
    def changes(self) -> list[tuple[str, str]]:
        """Every change, as its kind and a sentence."""
        if self.diff is None:
            return []
        stated = sorted(self.diff.changes, key=lambda change: [*CAUSES].index(change.cause))
        found = [(CAUSES[change.cause][0], str(change)) for change in stated]
        found += [("models", str(model)) for model in self.diff.models]
        for kind, spans in (
            ("periods added", self.diff.added),
            ("periods gone", self.diff.removed),
        ):
            baseline = (span for span in spans if span.scenario == BASELINE)
            found += [(kind, f"{one.series}: {one.first} to {one.last}.") for one in baseline]
        return found

    def is_as_in_baseline(self, key: Key) -> bool:
        moves = self._moves.get(key), self._moves.get((BASELINE, key[1]))
        return is_same(*(move.old if move else None for move in moves))

    def blocks(self, key: Key, unit: str) -> list[Block]:
        move = self._moves.get(key)
        if move is None:
            return []
        change = move.new.values - move.old.values
        effects = {cause: move.effects[cause] for cause in CAUSES if move.effects[cause].any()}
        lines = [
            Line(CAUSES[cause][0], move.new.with_values(effect), "bars", CAUSES[cause][1])
            for cause, effect in effects.items()
        ]
        if len(lines) > 1:
            lines.append(Line("total", move.new.with_values(change), "thin", GREY))
        note = "New less old." + f" All of it comes from the {lines[0].name}." * (len(lines) == 1)
        for cause in move.merged:
            note += f" The {CAUSES[cause][0]} could not be changed alone, and count with the next."
        rows = [
            (
                move.new.label(position),
                *(amount(side.values[position]) for side in (move.old, move.new)),
                *(amount(part[position], 3, signed=True) for part in (change, *effects.values())),
            )
            for position in sorted(np.argsort(-np.abs(change), kind="stable")[:8].tolist())
            if change[position]
        ]
        headers = noun(move.new), "old", "new", "revision", *(CAUSES[one][0] for one in effects)
        return [
            Figure(chart("Revisions by cause", unit, lines), note),
            Table("Largest revisions", headers, rows),
        ]


def _largest(move: Move) -> Revised:
    old, change = move.old.values, move.new.values - move.old.values
    in_per_cent = is_positive(move.old) and is_positive(move.new)
    shares = change / (old if in_per_cent else np.abs([old, move.new.values]).mean())
    position = int(np.abs(shares).argmax())
    size = float(abs(shares[position]))
    text = per_cent(100 * shares[position]) if size >= 5e-5 else "<0.01%"
    cause = max(CAUSES, key=lambda one: abs(move.effects[one][position]))
    return Revised(
        move.series,
        move.new.label(position),
        size,
        text if in_per_cent else amount(change[position], 3, signed=True),
        CAUSES[cause][0],
    )
