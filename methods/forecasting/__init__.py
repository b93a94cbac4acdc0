"""Restricted forecasts, the annual link and target monitoring."""

from .compatibility import Compatibility, verdict
from .forecast import Forecast
from .free import FreeForecast
from .outcomes import Outcome
from .restricting import Restrictions, restrict
from .restriction import LinearRestrictions, Restriction

__all__ = [
    "Compatibility",
    "Forecast",
    "FreeForecast",
    "LinearRestrictions",
    "Outcome",
    "Restriction",
    "Restrictions",
    "restrict",
    "verdict",
]
