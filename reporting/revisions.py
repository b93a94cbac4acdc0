"""What moved since the last release, and why, as the report tells it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..audit.changes import Cause, Change
from ..audit.diff import Diff, Move, diffs, in_one_form
from ..audit.first_diff import diff_from_published
from ..audit.published import comes_first, office_series
from ..core.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Plain
from ..core.errors import InputError, TrimestraError
from ..core.keys import BASELINE, Key
from ..core.series import Array, TimeSeries
from ..core.text import amount, first_few, per_cent, points_of
from ..tasks.view import RunView
from ..validation.tables import ESTIMATES
from .blocks import is_noise, is_same
from .ranking import by_effect
from .subjects import price_bases, value_of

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
    view: RunView | None = None

    @classmethod
    def of(cls, views: Sequence[RunView], by_indicator: bool = False) -> list["Revisions"]:
        """For one run in each of its forms, the headline first."""
        problems, compared = {}, {}
        try:
            if comes_first(views[0]):
                return [*map(cls._from_published, views)]
            if (before := views[0].basis) is None:
                return [cls() for _ in views]
            for view in views:
                try:
                    wanted = None if view is views[0] else view.form
                    compared[view.form] = in_one_form(before, view, wanted)
                except InputError as error:
                    problems[view.form] = cls(problem=error.problems[0])
            found = dict(zip(compared, diffs([*compared.values()], 1, by_indicator), strict=True))
        except TrimestraError as error:
            return [cls(problem=error.problems[0]) for _ in views]
        return [problems.get(one.form) or cls(found[one.form], view=one) for one in views]

    @classmethod
    def _from_published(cls, view: RunView) -> "Revisions":
        """A form that the office did not publish has nothing to be compared with."""
        if not any(office_series(view, key) for key in view.keyed(ESTIMATES)):
            return cls()
        return cls(diff_from_published(view, view.form), view=view)

    @cached_property
    def _moves(self) -> dict[Key, Move]:
        moves = self.diff.moves if self.diff else ()
        return {one.key: one for one in moves if not is_same(one.new, one.old)}

    @cached_property
    def largest(self) -> dict[str, Revised]:
        """For each series whose published baseline moved."""
        moves = (move for move in self._moves.values() if move.key.scenario == BASELINE)
        return {move.key.series: _largest(move) for move in moves if _published_change(move).any()}

    @cached_property
    def leading(self) -> list[Revised]:
        """One for each revised account: top totals first, then by the effect on such a total."""
        if self.diff is None or self.view is None:
            return []
        moves = {name: self._moves[Key(BASELINE, name)] for name in self.largest}
        sizes = {name: one.size for name, one in self.largest.items()}
        changes = {
            name: move.new.with_values(_published_change(move)) for name, move in moves.items()
        }
        return [self.largest[name] for name in by_effect(self.view, changes, sizes)]

    @property
    def growth(self) -> str:
        """The leading revision to published growth, with its causes, as a sentence."""
        for one in self.diff.growth(1, BASELINE) if self.diff else ():
            effects = {CAUSES[cause][0]: value for cause, value in one.effects.items()}
            if one.indicators:
                del effects[CAUSES["indicators"][0]]
            parts = sorted([*effects.items(), *one.indicators.items()], key=lambda p: -abs(p[1]))
            if causes := [f"{points_of(v)} from {name}" for name, v in parts if abs(v) >= 5e-4]:
                period = self.view.plan.year.named(one.period) if self.view else one.period
                return (
                    f"Growth of {one.series} in {period} was {per_cent(one.old)} and is "
                    f"{per_cent(one.new)}; in points, {first_few(causes, _NAMED)}."
                )
        return ""

    @property
    def forecasts_only(self) -> int:
        """The number of accounts of which only forecasts moved in the baseline."""
        moved = {key.series for key in self._moves if key.scenario == BASELINE}
        accounts = price_bases(self.view.plan) if self.view else {}
        return len({value_of(one, accounts) for one in moved}) - len(self.leading)

    @property
    def scenarios_moved(self) -> list[str]:
        return list(dict.fromkeys(str(key.scenario) for key in self._moves))

    @property
    def causes(self) -> list[tuple[str, str]]:
        """Each cause that changed in the baseline, with the first few series in which it did."""
        found, shared = [], [one for one in self._changes if one.in_baseline]
        for cause, (title, _) in CAUSES.items():
            if changes := [one for one in shared if one.cause == cause]:
                names = list(dict.fromkeys(one.series for one in changes if one.series))
                found.append((title, first_few(names, _NAMED)))
        return found

    @property
    def what_ifs_changed(self) -> bool:
        return not all(one.in_baseline for one in self._changes)

    @property
    def _changes(self) -> tuple[Change, ...]:
        return self.diff.changes if self.diff else ()

    @cached_property
    def changes(self) -> list[tuple[str, str]]:
        """Every change, as its kind and a sentence."""
        if self.diff is None:
            return []
        stated = sorted(self.diff.changes, key=lambda change: [*CAUSES].index(change.cause))
        found = [(CAUSES[one.cause][0], str(one)) for one in stated if one.in_baseline]
        found += [("what-if scenarios", str(one)) for one in stated if not one.in_baseline]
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

    def content(self, key: Key) -> Plain | None:
        """What `templates/revisions.js` needs, beside the new estimates, to draw a revision."""
        if (move := self._moves.get(key)) is None:
            return None
        span, causes = move.new, []
        for cause, (title, colour) in CAUSES.items():
            effect = move.effects.get(cause)
            # Scaled, so that a revision that counts keeps at least one of its causes.
            if effect is not None and effect.any() and not is_noise(len(CAUSES) * effect, span):
                on_growth = span.with_values(move.growth_effects[cause])
                causes.append(_Effect(title, colour, span.with_values(effect), on_growth))
        return {
            "change": span.with_values(span.values - move.old.values),
            # The effect of the only cause on growth is the revision of growth itself.
            "causes": causes if len(causes) > 1 else [one._replace(growth=None) for one in causes],
            "indicators": [(n, span.with_values(one)) for n, one in move.indicator_effects.items()],
            "merged": [CAUSES[cause][0] for cause in move.merged],
            "status": span.with_values(move.old_statuses.astype(np.float64)),
            "published": int(move.published),
            "has_growth": move.has_growth,
        }


class _Effect(NamedTuple):
    cause: str
    colour: int
    level: TimeSeries
    growth: TimeSeries | None


def _published_change(move: Move) -> Array:
    change = (move.new.values - move.old.values) * (np.arange(len(move.new)) < move.published)
    return 0.0 * change if is_noise(change, move.new) else change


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
        move.new.year.named(move.new.label(position)),
        size,
        text if in_per_cent else amount(change[position], 3, signed=True),
        CAUSES[cause][0],
    )
