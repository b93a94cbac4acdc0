"""Published periods in a form in which they were not published.

A form that leaves more out is taken from their own decomposition, by an automatic ARIMA model and
SEATS. One that leaves less out gets what it lacks from the same decomposition of the estimate.
A series that is too short for a model loses the stable seasons of its gap to the estimate.
"""

import numpy as np

from ...core.series import TimeSeries
from ..arima import Calendar, Regressors, fit_or_fall_back
from ..trend import extract_trend
from .own_seasons import OwnSeasons
from .published import is_proportional

# Each leaves out more of a series than the one before.
COMPONENTS = ("raw", "calendar_adjusted", "adjusted", "trend")
_FEWEST_YEARS = 4


def in_other_form(
    published: TimeSeries, given: str, estimate: TimeSeries, wanted: str, calendar: Calendar | None
) -> TimeSeries | None:
    """`given` and `wanted` are among the COMPONENTS, and the estimate is in the wanted form.

    The result is None if the two share no more than a year.
    """
    shared = published.window(estimate.start, estimate.end).trimmed()
    span, per_year = (shared.start, shared.end), estimate.per_year
    if len(shared) <= per_year:
        return None
    if COMPONENTS.index(wanted) < COMPONENTS.index(given):
        whole, part = (
            estimate.window(*span).values,
            _component(estimate, given, calendar).window(*span).values,
        )
        if is_proportional(shared.values, whole, part):
            return shared.with_values(shared.values * whole / part)
        return shared.with_values(shared.values + whole - part)
    if len(published) >= _FEWEST_YEARS * per_year:
        return shared.with_values(_component(published, wanted, calendar).window(*span).values)
    if wanted == "calendar_adjusted" or given == "adjusted":
        return shared
    own, other = shared.values, estimate.window(*span).values
    if in_logs := is_proportional(own, other):
        own, other = np.log(np.abs(own)), np.log(np.abs(other))
    seasons = OwnSeasons.of(own, other, per_year, True).at(np.arange(len(own)))
    return shared.with_values(shared.values / np.exp(seasons) if in_logs else own - seasons)


def _component(series: TimeSeries, name: str, calendar: Calendar | None) -> TimeSeries:
    model = fit_or_fall_back(series, regressors=Regressors(calendar=calendar))
    return extract_trend(series, model=model).series[name]
