"""An account's published periods, as the stages lay them over its estimate in each form."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.periods import Conversion
from ...core.series import Array, TimeSeries
from ...methods.arima import Calendar
from ...methods.disaggregation.published import Joined, Totals, take_over
from ...methods.disaggregation.published_forms import COMPONENTS, in_other_form
from ...validation.project.forms import FORMS
from ...validation.project.plan import Plan
from ..published import ByForm, in_own_units
from .prepare.prices import deflators

_COMPONENTS = dict(
    zip(("unadjusted", "calendar-adjusted", "adjusted", "trend"), COMPONENTS, strict=True)
)
# For each form, the forms that it can be made from, with the best first.
_SOURCES = {
    "adjusted": ("calendar-adjusted", "unadjusted", "trend"),
    "unadjusted": ("calendar-adjusted", "adjusted", "trend"),
    "calendar-adjusted": ("unadjusted", "adjusted", "trend"),
    "trend": ("adjusted", "calendar-adjusted", "unadjusted"),
}


@dataclass(frozen=True)
class Past:
    """`given` has the published periods by form. Other forms are made from them if it `makes` any.

    That is done with the project's `calendar`, and without the steps of previous-year `prices`.
    """

    given: ByForm
    conversion: Conversion
    offset: int
    non_negative: bool
    makes: bool = True
    calendar: Calendar | None = None
    prices: TimeSeries | None = None

    @classmethod
    def of(cls, plan: Plan, name: str) -> "Past | None":
        """The data of an observed account go before what was once published of them."""
        account, given = plan.accounts[name], in_own_units(plan, name)
        entry = account.entry
        if entry.observed:
            given = {
                form: one for form, one in given.items() if plan.signal(account, form) != "raw"
            }
        if not given:
            return None
        past = cls(given, entry.conversion, account.offset, entry.non_negative, not entry.observed)
        if not any(map(past.source_of, plan.forms)):
            return replace(past, makes=False)
        calendar = next((one.calendar for one in plan.indicators.values() if one.calendar), None)
        return replace(past, calendar=calendar, prices=deflators(plan, name))

    @property
    def end(self) -> int:
        return max(one.end for one in self.given.values())

    @property
    def newest_form(self) -> str | None:
        """That which reaches furthest. Of several, the one that adds up to the published years."""
        order = (*reversed(_COMPONENTS), None)
        return max(self.given, key=lambda form: (self.given[form].end, order.index(form)))

    def source_of(self, form: str | None) -> str | None:
        """The form from which this one is made, where it is not given or ends sooner."""
        sources = [one for one in _SOURCES.get(form or "", ()) if one in self.given and self.makes]
        if own := self.given.get(form):
            sources = [one for one in sources if one != "trend" and self.given[one].end > own.end]
        return max(sources, key=lambda one: (one != "trend", self.given[one].end), default=None)

    def shows_seasons(self, form: str | None) -> bool:
        """Whether the published periods leave no doubt about the seasons of a form."""
        source = self.source_of(form)
        if source is None or form in self.given:
            return True
        return FORMS[source].keeps_seasons or not FORMS[str(form)].keeps_seasons

    def totals(self, figures: TimeSeries, opened: int = 0) -> Totals:
        return Totals(figures, self.conversion, self.offset, opened)

    def join(self, estimate: TimeSeries, form: str | None, totals: Totals) -> Joined | None:
        """None if nothing that was published bears on this form."""
        seasonal = FORMS[form].keeps_seasons if form else None
        made = own = None
        if other := self._made(estimate, form):
            made = take_over(estimate, other, totals, seasonal, self.non_negative)
        if given := self.given.get(form):
            guide = made.series if made else estimate
            own = take_over(guide, given, totals, False if made else seasonal, self.non_negative)
        if made and own:
            return replace(
                made, series=own.series, taken=made.taken | own.taken, findings=own.findings
            )
        return replace(made, findings=()) if made else own

    def _made(self, estimate: TimeSeries, form: str | None) -> TimeSeries | None:
        if (source := self.source_of(form)) is None:
            return None
        published, estimate = (
            one.with_values(one.values / self._prices(one))
            for one in (self.given[source], estimate)
        )
        given, wanted = _COMPONENTS[source], _COMPONENTS[str(form)]
        made = in_other_form(published, given, estimate, wanted, self.calendar)
        return made.with_values(made.values * self._prices(made)) if made else None

    def _prices(self, like: TimeSeries) -> Array:
        if self.prices is None:
            return np.ones(len(like))
        return self.prices.values.take(
            like.earlier(self.offset).years - self.prices.start, mode="clip"
        )

    def calendar_effects(self, implied: TimeSeries) -> TimeSeries:
        """The office's own, in the years that it published with and without them."""
        without = self.given.get("calendar-adjusted") or self.given.get("adjusted")
        if without is None or "unadjusted" not in self.given:
            return implied
        totals, span = self.totals(implied), (implied.start, implied.end)
        after, before = (
            totals.of(one).window(*span).values for one in (without, self.given["unadjusted"])
        )
        return implied.with_values(
            np.where(np.isnan(after - before), implied.values, after - before)
        )
