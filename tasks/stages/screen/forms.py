"""Whether each form of an account is what its name says."""

from collections.abc import Iterator, Mapping

import numpy as np

from ....core.findings import Finding
from ....core.periods import NOUN
from ....core.series import TimeSeries
from ....core.text import first_few
from ....methods.arima.seasonality import has_seasons
from ....methods.screening.robust import robust_sd

# A movement is large beyond so many robust standard deviations, and this share of the level.
_DEVIATIONS, _SHARE = 5.0, 0.02


def no_seasons(
    indicators: Mapping[str, TimeSeries], observed: bool, reconciled: bool
) -> Iterator[Finding]:
    """For an account that is to have a form with seasons."""
    if any(map(has_seasons, indicators.values())):
        return
    cause, remedy = "This account has no indicator", "Give the account an unadjusted indicator"
    if observed:
        cause, remedy = (
            "This account shows no seasonal pattern, as if it were already adjusted",
            "Give its unadjusted series",
        )
    elif indicators:
        names = first_few(list(indicators), 3)
        cause = (
            f"The indicator data ({names}) show no seasonal pattern, as if they were already "
            "adjusted"
        )
        remedy = (
            "Use the unadjusted series as the indicator, and name the adjusted series under the "
            "indicator's key `adjusted`"
        )
    seasons = (
        "only the seasonal pattern that identities pass on to it"
        if reconciled
        else "no seasonal pattern"
    )
    message = (
        f"{cause}. So the account's unadjusted form has {seasons}. {remedy}. Otherwise, publish "
        "only the adjusted form."
    )
    yield Finding("no-seasons", message)


def left_out_by_trend(adjusted: TimeSeries, trend: TimeSeries) -> Iterator[Finding]:
    """For an indicator whose trend is all that an account follows, at the account's frequency."""
    positive = adjusted.values.min() > 0 and trend.values.min() > 0
    gaps = (adjusted.values - trend.values) / (
        trend.values if positive else np.abs(trend.values).mean() or 1
    )
    large = np.flatnonzero(np.abs(gaps) > max(_DEVIATIONS * robust_sd(gaps), _SHARE))
    if len(large):
        large = large[np.argsort(-np.abs(gaps[large]), kind="stable")]
        periods = first_few([f"{adjusted.label(at)} ({gaps[at]:+.1%})" for at in large.tolist()], 6)
        message = (
            f"This account follows the trend of {adjusted.name}, which leaves out large "
            f"movements: {periods}. The estimates spread these movements over the "
            f"{NOUN[trend.frequency]}s of the year. To keep them where they happened, set forms = "
            '["adjusted", "trend"] under [project], or signal = "damped" on the account.'
        )
        yield Finding("trend-omits-movement", message, period=adjusted.label(int(large[0])))


def not_frozen(forms: list[str]) -> Finding:
    message = (
        "No earlier run has this account in these forms, so the revision policy cannot freeze "
        f"them yet: {', '.join(forms)}. Later runs will freeze them as this run gives them."
    )
    return Finding("form-not-frozen", message)
