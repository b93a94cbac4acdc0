"""In a project with no release, signs that the run which is about to be frozen was a trial."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....core.errors import TrimestraError
from ....core.findings import Finding, Measured
from ....core.keys import BASELINE, Key
from ....core.periods import EPOCH
from ....core.series import TimeSeries
from ....validation.project.plan import Plan
from ....validation.tables import CARRIED_ESTIMATES, ESTIMATES
from ...history import OFFICE
from ...view import RunView

_RUNS_SEARCHED = 12
# Figures that differ by less than this share are the same to any reader.
_SAME = 1e-6


def frozen_from_trials(view: RunView) -> list[tuple[str, Finding]]:
    """For each account whose newly frozen periods the last run had moved in a doubtful way."""
    found: list[tuple[str, Finding]] = []
    # An older run that cannot be read is no evidence either way.
    with suppress(TrimestraError):
        if view.store.releases() or (basis := view.basis) is None:
            return found
        past = _Past(view.plan, basis.in_form())
        carried, before = view.keyed(CARRIED_ESTIMATES), past.basis.keyed(CARRIED_ESTIMATES)
        for key in (key for key in carried if key.scenario == BASELINE):
            if carried.rows(key)["run"][0].as_py() == OFFICE:
                continue
            frozen = carried.series(key)
            first = before.series(key).end + 1 if key in before else frozen.start
            own = key.series in view.plan.accounts and frozen.frequency == view.plan.frequency
            if own and first <= frozen.end and (finding := past.doubt(key, first, frozen.end)):
                found.append((key.series, finding))
    return found


@dataclass
class _Past:
    plan: Plan
    basis: RunView

    @cached_property
    def _earlier(self) -> list[RunView]:
        """Newest first, and only those whose files are not those of the run after them."""
        runs, later = [], self.basis
        for _ in range(_RUNS_SEARCHED):
            if (run := later.basis) is None or run.run.forms[:1] != later.run.forms[:1]:
                break
            if (run.run.project, run.run.sources) != (later.run.project, later.run.sources):
                runs.append(run.in_form())
            later = run
        return runs

    def doubt(self, key: Key, first: int, last: int) -> Finding | None:
        name, basis = key.series, self.basis
        for run in self._earlier:
            if run.run.project != basis.run.project and self._was_stricter(run, name):
                end = (
                    run.plan.year.periods(_first_open(run.plan, name) - EPOCH, self.plan.frequency)[
                        0
                    ]
                    - 1
                )
                if finding := self._moved(run, key, first, min(last, end), "a looser policy"):
                    return finding
        fed = next((one for one in self._earlier if one.run.sources != basis.run.sources), None)
        if fed and all(
            _differ(basis.plan, one, name, first, last) for one in (self.plan, fed.plan)
        ):
            return self._moved(fed, key, first, last, "other data")
        return None

    def _was_stricter(self, run: RunView, name: str) -> bool:
        """A policy of long ago counts only if it is now back."""
        then = _first_open(run.plan, name)
        recent = run is self._earlier[0] or _first_open(self.plan, name) >= then
        return recent and then > _first_open(self.basis.plan, name)

    def _moved(self, run: RunView, key: Key, first: int, last: int, cause: str) -> Finding | None:
        old, new = (one.keyed(ESTIMATES).get(key) for one in (run, self.basis))
        if old is None or new is None or old.frequency != new.frequency or last < first:
            return None
        old, new = old.window(first, last), new.window(first, last)
        gaps, size = np.abs(new.values - old.values), np.fmax(abs(new.values), abs(old.values))
        shares = np.nan_to_num(gaps / np.where(size > 0, size, 1.0))
        if (share := float(shares.max())) <= _SAME:
            return None
        period, doubted = new.label(int(shares.argmax())), self.basis.run.id
        message = (
            f"The periods through {new.label(len(new) - 1)} are frozen as the run {doubted} gave "
            f"them. That run was made with {cause} than the run {run.run.id}, and {period} moved "
            f"by {share:.2%}. If {doubted} was only a trial, sign off the run that was published "
            "with `trimestra release RUN`, and run again. After a release, trials do not affect "
            "later runs."
        )
        return Measured("frozen-from-trial", message, "warning", period, share, share)


def _first_open(plan: Plan, name: str) -> int:
    return (name in plan.accounts and plan.revise_from(plan.accounts[name])) or 0


def _differ(one: Plan, other: Plan, name: str, first: int, last: int) -> bool:
    """Whether an account's figures or indicators differ within some of its periods."""
    theirs = dict(_data(other, name))
    for role, series in _data(one, name):
        if role in theirs and theirs[role].frequency == series.frequency:
            span = (series.periods_in(end, one.frequency) for end in (first, last))
            ends = next(span)[0], next(span)[1]
            if (np.abs(series.window(*ends).values - theirs[role].window(*ends).values) > 0).any():
                return True
    return False


def _data(plan: Plan, name: str) -> Iterator[tuple[str, TimeSeries]]:
    if account := plan.accounts.get(name):
        yield from [("", account.figures)] if account.figures else []
        followed = (one for one in account.entry.indicators if one in plan.indicators)
        yield from ((one, plan.indicators[one].data) for one in followed)
