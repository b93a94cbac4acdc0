"""The one source of what was published before."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ..core.keys import Key
from ..core.periods import EPOCH
from ..core.series import Array, TimeSeries
from ..methods.disaggregation.published import ROUNDING
from ..methods.uncertainty import Margins
from ..validation.project.plan import Account, Plan
from ..validation.tables import BEFORE_FREEZING, CARRIED_ESTIMATES, CARRIED_JOINS, ESTIMATES
from .published import as_shown, by_period, chained_name, in_own_units, totals_of, unchained
from .stages.estimates import BENCHMARKED, EXTRAPOLATED, Estimates
from .stages.prepare.prices import figures_of
from .view import RunView

# In place of a run's id, for frozen periods that come from the office's published series.
OFFICE = "<published>"
# The largest share by which the calendar is taken to move a year.
_CALENDAR_EFFECT = 0.01


class Joined(NamedTuple):
    """Open periods before they were joined to the frozen ones, and after."""

    fresh: TimeSeries
    final: TimeSeries

    def is_of(self, series: TimeSeries) -> bool:
        """Whether a new estimate has the same periods to join."""
        now = series.window(self.fresh.start, self.fresh.end)
        alike = now.frequency == self.fresh.frequency
        return alike and np.allclose(now.values, self.fresh.values, rtol=1e-10, atol=0.0)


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
class Office:
    """What the office published before it had this project: `published` and `published_volume`.

    A form that was not published has nothing here, and nor have the periods before the estimates.
    """

    plan: Plan

    def published(self, key: Key) -> Estimates | None:
        plan = self.plan.under(key.scenario)
        account = plan.accounts.get(plan.project.account_for(key.series))
        if (
            account is None
            or key.form not in account.published
            or key.series in plan.project.formulas
        ):
            return None
        if (totals := totals_of(plan, account)) is None:
            return None
        values = as_shown(plan, account.name)[key.form]
        first = plan.span_of(account, totals.figures.start, totals.figures.frequency)[0]
        guides = [
            plan.indicators[one].data for one in account.entry.indicators if one in plan.indicators
        ]
        if guides and account.name not in plan.project.other_half:
            first = min(first, max(one.whole(plan.frequency)[0] for one in guides))
        if key.series == account.name and chained_name(plan, account.name):
            values = self._at_previous_year_prices(plan, account, key.form)
        values = values.window(first, plan.last_period(plan.frequency)).trimmed()
        if not len(values):
            return None
        covered = by_period(totals.figures, values, account.offset)
        statuses = np.where(np.isnan(covered), EXTRAPOLATED, BENCHMARKED).astype(np.int8)
        nothing = np.zeros(len(values))
        estimates = Estimates(replace(values, name=key.series), np.nan + nothing, statuses)
        return estimates.bounded(Margins(nothing, nothing))

    def figures(self, key: Key, values: TimeSeries) -> Array:
        """For each of these published periods, the annual figure that it was made to meet.

        That is the total of the unadjusted periods. Without those, an adjusted year that is within
        a calendar effect of today's figure is taken to have had that figure.
        """
        plan = self.plan.under(key.scenario)
        if (account := plan.accounts.get(key.series)) is None:
            return np.full(len(values), np.nan)
        unadjusted = self.published(key._replace(form="unadjusted"))
        now, conversion = plan.annual_figures(account), account.entry.conversion
        frequency = now.frequency if now else "A"
        then = (unadjusted.values if unadjusted else values).earlier(account.offset)
        then = then.aggregate(frequency, conversion)
        if now:
            has_calendar = unadjusted or (not key.form and plan.signal(account, None) == "raw")
            allowed = (ROUNDING if has_calendar else _CALENDAR_EFFECT) * np.abs(now.values)
            sums = then.window(now.start, now.end).values
            then = now.with_values(np.where(np.abs(sums - now.values) > allowed, sums, now.values))
        return by_period(then, values, account.offset)

    def _at_previous_year_prices(
        self, plan: Plan, account: Account, form: str | None
    ) -> TimeSeries:
        """At the prices that were published with it, so that it gives the published chain back."""
        chained, conversion = as_shown(plan, account.name)[form], account.entry.conversion
        usual = in_own_units(plan, account.name).get(form, chained.with_values(np.empty(0)))
        value = plan.accounts.get(plan.priced_by[account.name])
        if value is None or (current := figures_of(plan, value.name)) is None:
            return usual
        current = current.window(current.start, max(current.end, plan.through))
        if published := self.published(Key(None, value.name, form)):
            own = published.values.earlier(account.offset).aggregate("A", conversion)
            sums = own.window(current.start, current.end).values
            current = current.with_values(np.where(np.isnan(sums), current.values, sums))
        if account.entry.derived:
            # The first year may stand at its own prices, at which only the parts can give it.
            usual = usual.window(usual.start + usual.per_year, usual.end)
        return unchained(chained, current, usual, conversion, account.offset)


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

    def later(self, key: Key) -> Joined | None:
        """The periods after them in the run that they come from, if that run had joined them."""
        table = self.view.keyed(CARRIED_JOINS)
        return Joined(table.series(key, "fresh"), table.series(key)) if key in table else None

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
