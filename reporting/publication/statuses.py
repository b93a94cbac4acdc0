"""What an SDMX message says of each observation: how firm it is, or what is special about it."""

from collections.abc import Iterator

from ...core.keys import Key
from ...core.periods import parse_label
from ...tasks.stages.estimates import FORECAST, STATUSES, Estimates
from ...tasks.stages.validate.frozen_overrides import unmet_overrides
from ...tasks.view import RunView
from ...validation.tables import OVERRIDES


class Statuses:
    """Of one run in one form and scenario."""

    def __init__(self, view: RunView, scenario: str) -> None:
        self._view, self._scenario = view, scenario
        self._unmet = unmet_overrides(view)

    def of(self, name: str, estimates: Estimates) -> Iterator[list[str]]:
        """For each period, those that apply, from the weightiest to the most general."""
        overridden, breaks = self.overridden(name), set(self._breaks(name))
        for ordinal, status in enumerate(estimates.statuses.tolist(), start=estimates.values.start):
            # A forecast that someone has set is still a forecast.
            judged = ordinal in overridden and status != FORECAST
            yield [*["break"] * (ordinal in breaks), *["overridden"] * judged, STATUSES[status]]

    def overridden(self, name: str) -> dict[int, str]:
        """The reason for each, also where a frozen figure has kept it or it corrects an account."""
        view, plan, found = self._view, self._view.plan, {}
        for row in view.records(OVERRIDES, Key(self._scenario, name)):
            met = (self._scenario, name, row["period"]) not in self._unmet
            if row["status"] != "corrected" and row["in_form"] in (None, view.form) and met:
                found[parse_label(row["period"])[0]] = row["reason"]
        if name in plan.accounts and plan.accounts[name].entry.observed:
            for read in plan.inputs_of(name).values():
                for entry in read.corrections:
                    first, last = plan.periods_in(entry.period)
                    if first == last:
                        found[first] = entry.reason
        return found

    def _breaks(self, name: str) -> Iterator[int]:
        plan = self._view.plan
        if account := plan.accounts.get(plan.project.account_for(name)):
            for year in account.entry.breaks:
                yield plan.span_of(account, *parse_label(year))[0]
