"""The notes for readers: what changed, why figures were revised, and how each series is made.

They are built from fixed phrases, labels and published figures alone. The texts of `diff` and of
the findings are for the compiler, and may name files, reasons and periods that are not published.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from ...audit.changes import CAUSES, Cause
from ...audit.diff import Diff, Move, diff
from ...audit.extent import Extent
from ...audit.first_diff import diff_from_published
from ...audit.revisions import first_and_latest, revision_statistics, triangles_of
from ...core.errors import TrimestraError
from ...core.keys import BASELINE, Key
from ...core.periods import label, parse_label
from ...methods.rounding import rounded
from ...tasks.view import RunView
from ...validation.publication.rows import headline_series
from ..blocks import is_noise
from .descriptions import Descriptions
from .edition import Edition

NOTES = "notes.html"
_MAIN_SERIES, _PERIODS, _DECIMALS = 4, 12, 2
_SEEN = 0.5 * 10.0**-_DECIMALS


@dataclass(frozen=True)
class Grid:
    """A table whose rows start with a period."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""


def notes(edition: Edition, override_reasons: bool) -> bytes:
    environment = Environment(
        loader=PackageLoader("trimestra.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(NOTES).render(
        notes=_Notes(edition, override_reasons), origin=edition.origin, words=edition.words
    )
    return page.encode()


class _Notes:
    def __init__(self, edition: Edition, override_reasons: bool) -> None:
        self._edition, self._words, self._printed = edition, edition.words, edition.extent.printed
        self._descriptions = Descriptions(edition, override_reasons)
        self._keys: dict[str, list[Key]] = {}
        headline = edition.view.run.form(None)
        for key in sorted(
            self._printed, key=lambda k: (k.scenario != BASELINE, k.form != headline)
        ):
            self._keys.setdefault(key.series, []).append(key)
        self.is_first = not (edition.earlier or edition.follows_office)
        self.heading = edition.since
        last = edition.extent.last_period
        self.last_period = last and self._words.period(*parse_label(last))
        self.accounts = [
            (self._descriptions.title(name), self._descriptions.of(keys))
            for name, keys in self._keys.items()
        ]

    @cached_property
    def _main(self) -> list[Key]:
        """The series whose revisions are told: totals, or else the first ones, in one form."""
        edition = self._edition
        baseline = [keys[0] for keys in self._keys.values() if keys[0].scenario == BASELINE]
        usable = {
            key.series: key
            for key in baseline
            if key.form == baseline[0].form
            and not edition.figures(BASELINE, key.form).why_no_growth(key.series)
        }
        totals = [usable[name] for name in headline_series(edition.view.plan) if name in usable]
        return (totals or list(usable.values()))[:_MAIN_SERIES]

    @cached_property
    def _diff(self) -> Diff | None:
        form = self._main[0].form if self._main else None
        if self._edition.follows_office:
            view = self._edition.view
            return diff_from_published(view, form) if self._is_compared(form) else None
        if (earlier := self._edition.earlier) is None:
            return None
        old = earlier.in_form(None)
        try:
            return diff(old, self._edition.view, None, form if form in old.run.forms else None)
        except TrimestraError as error:
            self._edition.warn(f"{NOTES} does not say what changed. {error.problems[0]}")
        return None

    def _is_compared(self, form: str | None) -> bool:
        """Whether any of the main series was published before in this form."""
        old = self._edition.earlier_figures(BASELINE, form)
        return old is not None and any(old.has(key.series) for key in self._main)

    @cached_property
    def _behind(self) -> set[str]:
        """The published series, and all that they rest on."""
        plan, found, waiting = self._edition.view.plan, {*self._keys}, [*self._keys]
        while waiting:
            new = {part for one in plan.depends_on(waiting.pop()) for part in one.names} - found
            found |= new
            waiting += new
        return found

    @cached_property
    def changes(self) -> list[str]:
        if self._diff is None:
            return []
        words, found = self._words, []
        rebased = {(one.old, one.new) for one in self._diff.references if one.series in self._keys}
        for cause in CAUSES:
            changes = (one for one in self._diff.changes if one.cause == cause and one.in_baseline)
            series = [one.series for one in changes if one.key != "reference_year"]
            if named := [name for name in series if name and name in self._behind]:
                found.append(words(f"changed_{cause}", names=self._descriptions.names(named, 8)))
            elif None in series and any(self._is_moved(one, cause) for one in self._diff.moves):
                found.append(words(f"changed_{cause}", names=words("all_accounts")))
        found += (
            words("new_reference", old=words.year(old), new=words.year(new))
            for old, new in sorted(rebased)
        )
        return found or [words("unchanged")]

    def _is_moved(self, move: Move, cause: Cause) -> bool:
        effect = move.effects.get(cause, np.zeros(len(move.new)))
        return move.key.series in self._keys and not is_noise(effect, move.new)

    def _title(self, key: Key) -> str:
        form = f". {self._words(key.form.replace('-', '_'))}" if key.form else ""
        return f"{self._descriptions.title(key.series)}{form}. {self._words('growth')}"

    def _row(self, ordinal: int, values: Sequence[float | None]) -> list[str]:
        numbers = rounded(np.array(values, dtype=float), _DECIMALS).tolist()
        cells = ("" if np.isnan(one) else self._words.number(one, _DECIMALS) for one in numbers)
        return [self._words.period(ordinal, self._edition.plan.frequency), *cells]

    @cached_property
    def causes(self) -> list[Grid] | None:
        """None if the two releases cannot be compared in the main series' form."""
        if not (
            self._diff
            and self._main
            and self._edition.earlier_figures(BASELINE, self._main[0].form)
        ):
            return None
        moves = {move.key: move for move in self._diff.moves}
        pairs = ((key, moves.get(Key(key.scenario, key.series))) for key in self._main)
        return [grid for key, move in pairs if move and (grid := self._by_cause(key, move)).rows]

    def _by_cause(self, key: Key, move: Move) -> Grid:
        """The largest revisions, in the order of time."""
        words, start, change = self._words, move.new.start, move.growth_revisions
        seen = np.flatnonzero(np.abs(change) >= _SEEN).tolist()
        seen = [at for at in seen if start + at in self._printed[key]]
        shown = sorted(sorted(seen, key=lambda at: -abs(change[at]))[:_PERIODS])
        effects = {
            cause: one
            for cause, one in move.growth_effects.items()
            if (np.abs(one[shown]) >= _SEEN).any()
        }
        rows = []
        for at in shown:
            growth = move.old.growth_at(at), move.new.growth_at(at), change[at]
            rows.append(self._row(start + at, [*growth, *(one[at] for one in effects.values())]))
        headers = "period", "before", "now", "revised_by", *(f"cause_{one}" for one in effects)
        told = [words("largest", count=len(shown), all=len(seen))] if len(seen) > len(shown) else []
        told += [words("merged")] if move.merged else []
        return Grid(self._title(key), [*map(words, headers)], rows, " ".join(told))

    @cached_property
    def record(self) -> list[Grid]:
        """From the releases up to this one, so that later ones do not change its notes."""
        if not (self._main and self._edition.earlier):
            return []
        view, form = self._edition.view, self._main[0].form
        runs = [run for run in view.store.published() if run.number < view.run.number]
        earlier = [
            Extent(RunView.of(view.store, run)) for run in runs if form in (run.forms or [None])
        ]
        return [grid for key in self._main for grid in self._record_of(key, earlier)]

    def _record_of(self, key: Key, earlier: list[Extent]) -> Iterator[Grid]:
        """It starts with the newest period of the first release: no older one has its first."""
        words, frequency, shown = self._words, self._edition.plan.frequency, self._printed[key]
        had = [one for one in earlier if one.has(key) and one.plan.frequency == frequency]
        if not had:
            return
        first = max(had[0].last_published(key), shown.start)
        runs = [*had, self._edition.extent]
        (triangle,) = triangles_of(runs, key, [key.series], label(first, frequency))
        pairs = first_and_latest(triangle.published_growth[: max(shown.stop - first, 0)])
        known = np.flatnonzero(~np.isnan(pairs[:, 0])).tolist()
        if not known:
            return
        revisions = pairs[:, 1] - pairs[:, 0]
        rows = [self._row(first + at, [*pairs[at], revisions[at]]) for at in known[-_PERIODS:]]
        statistics = revision_statistics(pairs)
        _, mean, absolute = self._row(first, [statistics.mean, statistics.mean_absolute])
        summary = words("record_summary", count=len(known), mean=mean, absolute=absolute)
        headers = "period", "first_estimate", "latest_estimate", "revised_by"
        yield Grid(self._title(key), [*map(words, headers)], rows, summary)
