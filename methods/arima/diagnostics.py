"""Checks that residuals are Gaussian white noise."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ...core.series import Array

SIGNIFICANCE = 0.01


class Check(NamedTuple):
    """A χ² test on the residuals. It passes unless it rejects at the 1% level."""

    name: str
    statistic: float
    df: int
    p_value: float
    passed: bool


def _check(name: str, statistic: float, df: int) -> Check:
    p_value = float(chdtrc(df, statistic))
    return Check(name, float(statistic), df, p_value, p_value >= SIGNIFICANCE)


def autocorrelations(values: Array, lags: int) -> Array:
    """At lags 1 to `lags`; zero for a constant series."""
    centred = values - values.sum() / len(values)
    products = np.correlate(np.concatenate([centred, np.zeros(lags)]), centred, "valid")
    return products[1:] / (float(products[0]) or 1.0)


def ljung_box(residuals: Array, period: int, estimated: int) -> Check | None:
    """Ljung and Box (1978), over 24 months, 16 quarters or 10 years, or half a short series."""
    n = len(residuals)
    lags = min({12: 24, 4: 16, 1: 10}[period], n // 2)
    if lags <= estimated:
        return None
    weighted = autocorrelations(residuals, lags) ** 2 / (n - np.arange(1, lags + 1))
    return _check("ljung-box", n * (n + 2) * weighted.sum(), lags - estimated)


def normality(residuals: Array) -> Check:
    """Jarque and Bera's test of skewness and kurtosis."""
    n = len(residuals)
    centred = residuals - residuals.sum() / n
    scaled = centred / (sqrt(centred.dot(centred) / n) or 1.0)
    squared = scaled * scaled
    skewness, kurtosis = float(squared.dot(scaled)) / n, float(squared.dot(squared)) / n
    return _check("normality", n * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24), 2)


def seasonality(values: Array, period: int) -> Check | None:
    """Maravall's QS: Ljung-Box at one and two years, counting positive autocorrelation only."""
    n = len(values)
    if period == 1 or n <= period + 2:
        return None
    correlations = autocorrelations(values, 2 * period)
    total = 0.0
    for lag in (period, 2 * period):
        if lag >= n or correlations[lag - 1] <= 0:
            break
        total += correlations[lag - 1] ** 2 / (n - lag)
    return _check("seasonality", n * (n + 2) * total, 2)


def check_residuals(residuals: Array, period: int, estimated: int) -> tuple[Check, ...]:
    """The checks that so many residuals allow."""
    if len(residuals) < 8:
        return ()
    checks = (
        ljung_box(residuals, period, estimated),
        normality(residuals),
        seasonality(residuals, period),
    )
    return tuple(check for check in checks if check)
