"""Tests for what adjustment should have removed, which keep their level on smooth series.

The changes are regressed on their own last two values, and an F test asks whether constants for
each month or quarter add to that, or the numbers of each weekday. The lags take up the smoothness
of a trend and the zigzag of differenced noise, which mislead tests of independent changes.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeqrf, dposv
from scipy.special import fdtrc

from ...core.findings import Finding
from ...core.periods import Frequency
from ...core.series import Array, SeriesLike, TimeSeries, as_time_series
from ..arima.diagnostics import Check
from ..arima.terms import TRADING_DAYS, columns

LAGS = 2
FEWEST_YEARS = 3
RECENT_YEARS = 8
# Nominal: with the lags' coefficients estimated, false alarms are about ten times as common.
ALARM_LEVEL = 1e-4
SEASONALITY_LEFT, TRADING_DAYS_LEFT = "residual seasonality", "residual trading days"


class Adjusted:
    """A series that should be free of seasons and trading days, tested if it is long enough."""

    def __init__(self, series: TimeSeries) -> None:
        self._series, self._changes = series, _Changes.of(series.values, series.per_year)

    def checks(self) -> tuple[Check, ...]:
        changes = self._changes
        if changes is None or changes.pattern <= 1e-12 or (test := changes.test) is None:
            return ()
        seasons = test._replace(passed=test.passed or changes.is_negligible)
        return tuple(one for one in (seasons, _trading_days(changes.values, self._series)) if one)

    def seasonality_left(self, what: str) -> Finding | None:
        """Overall or of late. `what` names the series in the message."""
        series = self._series.trimmed()
        recent = RECENT_YEARS * series.per_year
        for first in (0, len(series) - recent) if len(series) > 1.5 * recent else (0,):
            values = series.values[first:]
            whole = len(values) == len(self._series)
            changes = self._changes if whole else _Changes.of(values, series.per_year)
            if changes and not changes.is_negligible and (test := changes.test) and not test.passed:
                size = changes.pattern * changes.unit
                amount = f"{size:.3g}" if (values <= 0).any() else f"{size:.2%}"
                message = (
                    f"Seasonality is left in {what} from {series.label(first)} on. The seasonal "
                    f"pattern is about {amount} in each period (p = {test.p_value:.1g}). Use a "
                    "model with a seasonal part. If the trend method has an `nvr`, you can also "
                    "lower that."
                )
                return Finding("residual-seasonality", message)
        return None


def residual_seasonality(x: SeriesLike, what: str = "the series") -> Finding | None:
    """A finding if a series that should be free of seasonality has some, overall or of late.

    `what` names the series in the message. Annual series and those under three years pass.
    """
    return Adjusted(as_time_series(x).trimmed()).seasonality_left(what)


def trading_day_findings(checks: Iterable[Check], what: str) -> tuple[Finding, ...]:
    return tuple(
        Finding(
            "residual-trading-days",
            f"Trading-day effects are left in {what}, which still depends on the number of each "
            f"weekday (p = {check.p_value:.1g}). Set `trading_days` in the model of the indicator "
            "or of the observed account, and use a SEATS or X-11 trend.",
        )
        for check in checks
        if check.name == TRADING_DAYS_LEFT and not check.passed
    )


class _Changes:
    """The changes, relative to a level of size `unit`, and with the wildest pulled in.

    `pattern` is the standard deviation of their seasonal means. One that `is_negligible` beside
    the changes, or beside the level, counts as none, since the test would otherwise find the faint
    trace that every filter leaves in a smooth series.
    """

    def __init__(self, changes: Array, unit: float, per_year: int) -> None:
        self.values, self.unit, self._per_year = changes, unit, per_year
        self._seasons, known = np.arange(len(changes)) % per_year, np.isfinite(changes)
        means = _season_means(changes[None, known], self._seasons[known], per_year)
        self.pattern = float(means.std())
        self.is_negligible = self.pattern <= max(0.2 * float(changes[known].std()), 1e-4)

    @classmethod
    def of(cls, values: Array, per_year: int) -> "_Changes | None":
        if per_year == 1 or len(values) < FEWEST_YEARS * per_year:
            return None
        positive = not np.count_nonzero(values <= 0)
        unit = 1.0 if positive else float(np.nanmax(np.abs(values))) or 1.0
        scaled = np.log(values) if positive else values / unit
        changes = scaled[1:] - scaled[:-1]
        known = np.isfinite(changes)
        if np.count_nonzero(known) < 2 * per_year + LAGS:
            return None
        return cls(_clipped(changes, known, per_year), unit, per_year)

    @cached_property
    def test(self) -> Check | None:
        lagged, seasons, per_year = _lagged(self.values), self._seasons[LAGS:], self._per_year
        if np.count_nonzero(gaps := np.isnan(lagged.sum(axis=0))):
            lagged, seasons = lagged[:, ~gaps], seasons[~gaps]
        freedom = len(seasons) - per_year - LAGS
        if freedom < 3:
            return None
        means = _season_means(lagged, seasons, per_year)
        rest = lagged - means
        whitening = _whitening(rest)
        noise, pattern = whitening.dot(rest), whitening.dot(means)
        pattern -= pattern.sum() / len(pattern)
        within = max(noise.dot(noise) / freedom, 1e-12 * self.pattern**2)
        ratio = float(pattern.dot(pattern) / (per_year - 1) / within)
        p_value = float(fdtrc(per_year - 1, freedom, ratio))
        return Check(SEASONALITY_LEFT, ratio, per_year - 1, p_value, p_value >= ALARM_LEVEL)


def _lagged(changes: Array) -> Array:
    """A row for each lag, the longest first, and last the changes themselves."""
    return np.array([changes[lag : len(changes) - LAGS + lag] for lag in range(LAGS + 1)])


@lru_cache(maxsize=32)
def _contrasts(start: int, end: int, frequency: Frequency) -> Array:
    """The change in each weekday's number, a row for each, over the periods that have lags."""
    span = TimeSeries(np.zeros(end - start + 1), start, frequency)
    return np.diff(columns(TRADING_DAYS["days"], span, (0, 0, 1), start, end), axis=0)[LAGS:].T


def _trading_days(changes: Array, series: TimeSeries) -> Check | None:
    lagged, contrasts = _lagged(changes), _contrasts(series.start, series.end, series.frequency)
    table = np.concatenate([np.ones((1, lagged.shape[1])), lagged[:-1], contrasts, lagged[-1:]])
    if np.count_nonzero(gaps := np.isnan(lagged.sum(axis=0))):
        table = table[:, ~gaps]
    freedom = table.shape[1] - len(table) + 1
    if freedom < 10:
        return None
    parts = dgeqrf(table.T, overwrite_a=True)[0][LAGS + 1 : len(table), -1] ** 2
    ratio = float(parts[:-1].sum() / len(contrasts) / max(parts[-1] / freedom, 1e-24))
    p_value = float(fdtrc(len(contrasts), freedom, ratio))
    return Check(TRADING_DAYS_LEFT, ratio, len(contrasts), p_value, p_value >= ALARM_LEVEL)


def _clipped(changes: Array, known: NDArray[np.bool_], per_year: int) -> Array:
    """The changes with the wildest pulled in, though never a share that one season could fill."""
    ordered = changes[known]
    ordered.sort()
    cut = len(ordered) // (2 * per_year + 4)
    low, high = ordered.item(cut), ordered.item(-1 - cut)
    margin = (high - low) / 4
    clipped: Array = np.minimum(np.maximum(changes, low - margin), high + margin)
    return clipped


def _season_means(rows: Array, seasons: NDArray[np.intp], per_year: int) -> Array:
    """The mean of each value's season, in each row."""
    counts = np.maximum(np.bincount(seasons, minlength=per_year), 1)
    sums = np.array([np.bincount(seasons, row, per_year) for row in rows])
    means: Array = (sums / counts).take(seasons, axis=1)
    return means


def _whitening(lagged: Array) -> Array:
    """The weights that leave the residual of the last row, regressed on the others."""
    moments = lagged @ lagged.T
    # The changes are relative to the level, so this ridge keeps the fit off mere rounding.
    moments.flat[:: LAGS + 2] += 1e-12 * moments.trace() + 1e-20
    return np.array([*-dposv(moments[:-1, :-1], moments[:-1, -1])[1], 1.0])
