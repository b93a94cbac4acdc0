"""Each series that was read against the basis run's: values that are gone, and large revisions."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ....core.errors import InputError, StoreError
from ....core.findings import Finding, Measured
from ....core.keys import BASELINE, Key
from ....core.series import TimeSeries
from ....core.text import amount
from ....methods.screening.revisions import is_far_beyond, largest_revision, usual_revision
from ....storage.parquet import Row
from ....validation.tables import CATALOGUE, DATA_REVISIONS, ESTIMATES, FINDINGS
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...lookup import Unavailable, read_row
from ...view import RunView
from .acceptance import concerns
from .published import NO_EFFECT, Effect

# An unattended run stops when a series loses more than this share of its values, or years.
_LARGE_SHARE, _LARGE_YEARS = 0.1, 2
_REVISIONS_KEPT = 12
_CODES = ("values-withdrawn", "large-revision")


@dataclass(frozen=True)
class Vintages:
    old: TimeSeries
    new: TimeSeries

    @property
    def withdrawn(self) -> list[int]:
        """Positions in the old series."""
        now = self.new.window(self.old.start, self.old.end).values
        return np.flatnonzero(np.isnan(now) & ~np.isnan(self.old.values)).tolist()

    def share(self, count: int) -> float:
        return count / np.count_nonzero(~np.isnan(self.old.values))

    def told(self, gone: list[int]) -> str:
        span = " to ".join(dict.fromkeys(self.old.label(at) for at in (gone[0], gone[-1])))
        count = f"{len(gone):,} value{'s' * (len(gone) > 1)}"
        return (
            f"The source has lost {count} ({span}), {self.share(len(gone)):.0%} of what this "
            "series had"
        )


def changed_series(view: RunView, basis: RunView) -> dict[str, Vintages]:
    """The series in use that the basis read too, with other values."""
    same = set(basis.run.sources) & set(view.inputs.sources)
    if basis.run.project != view.inputs.project_file:
        same = same if basis.inputs.project.sources == view.inputs.project.sources else set()
    files = view.inputs.by_name()
    readings = {
        origin: one
        for origin, one in view.plan.every_input.items()
        if one.definition is None and files[origin.source] not in same
    }
    rows: dict[str, list[Row]] = {}
    for row in basis.records(CATALOGUE) if readings else ():
        rows.setdefault(row["series"], []).append(row)
    found = {}
    for origin, read in readings.items():
        alike = [
            one for one in rows.get(origin.series, ()) if one["frequency"] == read.given.frequency
        ]
        # Its file may have a new name, as one with a date in it has.
        then = [one for one in alike if one["source"] == origin.source] or alike
        with suppress(Unavailable):
            old = read_row(basis.keyed, then[0], origin.conversion)[0] if len(then) == 1 else None
            if old and not old.equals(read.given):
                found[read.name] = Vintages(old, read.given)
    return found


def refuse_withdrawn(view: RunView, unattended: bool) -> None:
    """Stop a run whose sources lost values, if the project or the way that it was started asks."""
    project = view.plan.project
    policy = project.project.on_withdrawn
    if policy == "warn" or not (policy or unattended) or (basis := view.basis) is None:
        return
    try:
        changed = changed_series(view, basis)
    except StoreError:
        return
    problems = []
    for name, pair in changed.items():
        gone = pair.withdrawn
        large = pair.share(len(gone)) > _LARGE_SHARE or len(gone) > _LARGE_YEARS * pair.old.per_year
        periods = " ".join(map(pair.old.label, gone))
        row = {"severity": "warning", "code": _CODES[0], "series": name, "periods": periods}
        if gone and (policy or large) and not _is_accepted(view, basis, row):
            why = (
                'on_withdrawn is "fail"' if policy else "a file that was cut short looks like this"
            )
            problems.append(
                f"{name}: {pair.told(gone)} in the run {basis.run.id}. The run was stopped, "
                f'because {why}. Restore the values, or set on_withdrawn = "warn" for one run.'
            )
    if problems:
        raise InputError(*problems)


def _is_accepted(view: RunView, basis: RunView, row: Row) -> bool:
    """An entry that the basis had already was for an earlier loss."""
    entries = [one for one in view.plan.project.accepted if concerns(one, row)]
    return any(one not in basis.inputs.project.accepted for one in entries)


@dataclass(frozen=True)
class VintageJob:
    """`history` and `standing` are the basis run's revisions and warnings of this series."""

    history: list[Row]
    standing: list[Row]
    pair: Vintages | None = None
    is_account: bool = False
    effect: Effect = NO_EFFECT


def jobs(view: RunView) -> Iterator[tuple[Key, VintageJob | str]]:
    if (basis := view.basis) is None:
        return
    try:
        yield from list(_jobs(view, basis))
    except StoreError as error:
        if basis.run.sources != view.inputs.sources:
            yield Key(None, ""), f"The data were not compared with those of the run before. {error}"


def _jobs(view: RunView, basis: RunView) -> Iterator[tuple[Key, VintageJob]]:
    """A warning stands until its series changes again, so that no other change hides it."""
    changed, standing = changed_series(view, basis), dict[str, list[Row]]()
    # Whoever signed a release has seen its warnings.
    for row in () if view.store.standing(basis.run).release else basis.records(FINDINGS):
        if row["code"] in _CODES and not row["members"]:
            # One that was gathered with others is a warning of its own again.
            own = row | {"severity": "warning", "family": None} if row["family"] else row
            standing.setdefault(row["series"], []).append(own)
    for name in (one.name for one in view.plan.every_input.values() if one.definition is None):
        history = basis.records(DATA_REVISIONS, key := Key(None, name))
        if (pair := changed.get(name)) is None:
            if history or name in standing:
                yield key, VintageJob(history, standing.get(name, []))
            continue
        job = VintageJob(history, [], pair, _is_account(view, name, pair))
        if any(_findings(job)):
            job = replace(job, effect=_effect(view, basis, name))
        yield key, job


def _is_account(view: RunView, name: str, pair: Vintages) -> bool:
    return name in view.plan.accounts or pair.new.frequency == "A"


def _effect(view: RunView, basis: RunView, name: str) -> Effect:
    """The largest move of a published figure that rests on a series, from whatever cause."""
    now, then = view.keyed(ESTIMATES), basis.in_form().keyed(ESTIMATES)
    worst = Effect(0.0, "No published figure moves.")
    for account in view.plan.resting_on(name):
        key = Key(BASELINE, account, view.plan.forms[0])
        if key not in now or key._replace(form=None) not in then:
            continue
        new, old = now.series(key), then.series(key._replace(form=None))
        if old.frequency != new.frequency:
            continue
        sizes = np.abs(old.values) if old.values.min() > 0 else np.abs(old.values).mean() or 1.0
        moves = np.nan_to_num((new.window(old.start, old.end).values - old.values) / sizes)
        at = int(np.abs(moves).argmax())
        text = f"The estimate of {account} for {old.label(at)} moves by {moves[at]:+.1%}."
        worst = max(worst, Effect(float(abs(moves[at])), text)) if moves[at] else worst
    return worst


def _findings(job: VintageJob) -> Iterator[Finding]:
    pair, effect = job.pair, job.effect
    assert pair is not None
    if gone := pair.withdrawn:
        periods, size = tuple(map(pair.old.label, gone)), pair.share(len(gone))
        message = (
            f"{pair.told(gone)}. {effect.text} Check that the file is complete. To stop any run "
            'that loses values, set on_withdrawn = "fail" under [project].'
        )
        yield Measured(
            "values-withdrawn", message, "warning", periods[0], size, effect.share, periods
        )
    revision = largest_revision(pair.old, pair.new, job.is_account)
    if revision is None or not is_far_beyond(revision.size, 0.0):
        return
    usual = usual_revision(pair.old, [row["size"] for row in job.history])
    if is_far_beyond(revision.size, usual):
        what = "the figure" if job.is_account else f"the growth in {revision.moved}"
        message = (
            f"The value for {revision.period} went from {amount(revision.old)} to "
            f"{amount(revision.new)}. That revises {what} by {revision.change:+.1%}, where up to "
            f"{usual:.1%} is usual. {effect.text} Check the value with its source. If it is "
            "wrong, correct it under [[overrides]]."
        )
        size = revision.size
        yield Measured("large-revision", message, "warning", revision.period, size, effect.share)


def compute(job: VintageJob | str, rows: Rows) -> None:
    if isinstance(job, str):
        rows.note(Finding("not-compared", job))
        return
    history = job.history
    for row in job.standing:
        rows.row(FINDINGS, **{**row, "accepted": None})
    if job.pair is not None:
        rows.note(*_findings(job))
        if revision := largest_revision(job.pair.old, job.pair.new, job.is_account):
            history = [
                *history,
                {"period": revision.period, "size": revision.size},
            ]
    for row in history[-_REVISIONS_KEPT:]:
        rows.row(DATA_REVISIONS, **row)


COMPARE = Step(
    "compare", "report", (ESTIMATES,), (DATA_REVISIONS,), jobs, compute, always, looks_back=True
)
