"""Simulated series, and the dense formulas that the banded ones must agree with."""

import numpy as np
import pandas as pd
import pytest


def _product(regular, seasonal, period):
    spread = np.zeros(period * len(seasonal) + 1)
    spread[::period] = [1, *(-c for c in seasonal)]
    return np.convolve([1, *(-c for c in regular)], spread)


def _filter(numerator, denominator, values):
    result = np.convolve(numerator, values)[: len(values)]
    for t in range(len(result)):
        lags = min(t, len(denominator) - 1)
        result[t] -= denominator[1 : lags + 1] @ result[t - lags : t][::-1]
    return result


def _differencing(d, seasonal_d, period):
    product = np.ones(1)
    for lag in [1] * d + [period] * seasonal_d:
        product = np.convolve(product, _product((), (1,), lag))
    return product


@pytest.fixture(scope="session")
def simulate():
    """A seeded ARIMA series around 100, with innovations of standard deviation 1."""

    def draw(n, *, ar=(), ma=(), sar=(), sma=(), d=1, seasonal_d=0, freq="M", drift=0.0, seed=0):
        period = {"M": 12, "Q": 4, "Y": 1}[freq]
        shocks = np.random.default_rng(seed).normal(size=n + 120)
        w = _filter(_product(ma, sma, period), _product(ar, sar, period), shocks)[120:] + drift
        values = 100 + _filter([1.0], _differencing(d, seasonal_d, period), w)
        if seasonal_d:
            values += 6 * np.sin(2 * np.pi * np.arange(n) / period + 1)
        return pd.Series(values, index=pd.period_range("1990", periods=n, freq=freq), name="x")

    return draw


@pytest.fixture(scope="session")
def dense():
    """The differencing matrix for `size` values of a fit's model, and the covariance it leaves."""

    def matrices(fit, size):
        ar, ma = _product(fit.ar, fit.sar, fit.period), _product(fit.ma, fit.sma, fit.period)
        psi = _filter(ma, ar, np.eye(1, 2000)[0])
        weights = _differencing(fit.d, fit.seasonal_d, fit.period)[::-1]
        rows = size - len(weights) + 1
        differences = sum(weight * np.eye(rows, size, k) for k, weight in enumerate(weights))
        gamma = fit.sigma2 * np.array([psi[k:] @ psi[: len(psi) - k] for k in range(rows)])
        return differences, gamma[np.abs(np.subtract.outer(range(rows), range(rows)))]

    return matrices
