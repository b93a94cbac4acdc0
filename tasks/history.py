"""The one source of what was published before."""

from dataclasses import dataclass
from typing import Protocol

from ..core.keys import Key
from ..core.periods import EPOCH
from ..core.series import TimeSeries
from ..validation.project.plan import Plan
from ..validation.tables import BEFORE_FREEZING, CARRIED_ESTIMATES, ESTIMATES
from .stages.estimates import Estimates
from .view import RunView


class History(Protocol):
    def published(self, key: Key) -> Estimates | None:
        """They may have another frequency than the project has now."""


@dataclass(frozen=True)
class Release:
    """All that an earlier run published."""

    view: RunView

    def published(self, key: Key) -> Estimates | None:
        table = self.view.keyed(ESTIMATES)
        return Estimates.read(table, key) if key in table else None


@dataclass(frozen=True)
class Frozen:
    """The published periods that a run has taken over, and may not revise."""

    view: RunView

    def published(self, key: Key) -> Estimates | None:
        table = self.view.keyed(CARRIED_ESTIMATES)
        if key not in table:
            return None
        return before_revisions(Estimates.read(table, key), self.view.plan, key.series)

    def in_frequency(self, key: Key) -> Estimates | None:
        """Only if they have the project's frequency."""
        found = self.published(key)
        return found if found and found.values.frequency == self.view.plan.frequency else None

    def figures(self, key: Key) -> TimeSeries | None:
        """For each period, the annual figure that it was made to meet."""
        return self.view.keyed(CARRIED_ESTIMATES).get(key, "figure")


def unfrozen(view: RunView, key: Key) -> TimeSeries:
    """The estimates that a run would have had without its frozen periods."""
    return view.keyed(BEFORE_FREEZING).get(key) or view.series(ESTIMATES, key)


def before_revisions(estimates: Estimates, plan: Plan, name: str) -> Estimates | None:
    """The periods that a plan freezes, if there are any."""
    last = plan.last_frozen(name, estimates.values.frequency)
    if last is None or last < estimates.values.start:
        return None
    return estimates.cut(estimates.values.start, last)


def first_open(history: History, key: Key, plan: Plan) -> int:
    """The period after the last that any account of a system has, at the project's frequency."""
    every = (history.published(key.of(name)) for name in plan.tied_to(key.series))
    spans = [estimates.values for estimates in every if estimates]
    ends = ((span.end + 1) * plan.periods_per_year // span.per_year for span in spans)
    return max(ends, default=-EPOCH * plan.periods_per_year)
