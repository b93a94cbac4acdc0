"""Simulated data, and the textbook formulas with full matrices."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from trimestra.methods.disaggregation import METHOD_NAMES, check_options


def pytest_generate_tests(metafunc):
    if "any_method" in metafunc.fixturenames:
        metafunc.parametrize("any_method", METHOD_NAMES)


def _weights(conversion, size):
    return {
        "sum": np.ones(size),
        "average": np.ones(size) / size,
        "first": np.eye(size)[0],
        "last": np.eye(size)[-1],
    }[conversion]


def _aggregator(benchmarks, index, conversion="sum"):
    """C, with a row for each benchmark."""
    members = index.asfreq(benchmarks.index.freq)
    matrix = np.zeros((len(benchmarks), len(index)))
    for row, period in zip(matrix, benchmarks.index, strict=True):
        inside = members == period
        row[inside] = _weights(conversion, inside.sum())
    return matrix


def _covariance(method, rho, length):
    if method in ("fernandez", "litterman"):
        lag = np.eye(length, k=-1)
        root = np.linalg.inv((np.eye(length) - rho * lag) @ (np.eye(length) - lag))
        return root @ root.T
    steps = np.arange(length)
    return rho ** np.abs(steps[:, None] - steps) / (1 - rho**2)


def _gls(benchmarks, indicator, method, rho, conversion="sum"):
    """Chow and Lin's estimate, its likelihood and Bournay and Laroque's standard errors."""
    length, count = len(indicator), len(benchmarks)
    c, v = _aggregator(benchmarks, indicator.index, conversion), _covariance(method, rho, length)
    x, totals = np.column_stack([np.ones(length), indicator]), benchmarks.to_numpy()
    if method == "dynamic" and rho:
        x = np.column_stack([x, rho * np.eye(length)[0]])
        x = np.linalg.solve(np.eye(length) - rho * np.eye(length, k=-1), x)
    inverse = np.linalg.inv(c @ v @ c.T)
    spread = np.linalg.inv(x.T @ c.T @ inverse @ c @ x)
    beta = spread @ x.T @ c.T @ inverse @ totals
    residuals, gain = totals - c @ x @ beta, v @ c.T @ inverse
    rss, unexplained = residuals @ inverse @ residuals, x - gain @ c @ x
    errors = rss / (count - len(beta)) * (v - gain @ c @ v + unexplained @ spread @ unexplained.T)
    return SimpleNamespace(
        estimate=x @ beta + gain @ residuals,
        coefficients=beta,
        variances=errors.diagonal(),
        loglik=(np.linalg.slogdet(inverse)[1] - count * (1 + np.log(2 * np.pi * rss / count))) / 2,
    )


def _simulate(seed=0, years=14, low="Y", high="Q", conversion="sum", before=0, after=0):
    """Benchmarks from 2000, an indicator that runs beyond them, and the true series."""
    generator = np.random.default_rng(seed)
    periods = pd.period_range("2000-01", periods=years, freq=low)
    index = pd.period_range(
        periods[0].asfreq(high, "start") - before, periods[-1].asfreq(high, "end") + after
    )
    indicator = 100 * np.exp(np.cumsum(generator.normal(0.004, 0.02, len(index))))
    errors = np.convolve(generator.normal(0, 2, len(index)), 0.8 ** np.arange(40))[: len(index)]
    truth = pd.Series(20 + 1.1 * indicator + errors, index)
    totals = _aggregator(periods.to_series(), index, conversion) @ truth.to_numpy()
    return pd.Series(totals, periods, name="account"), pd.Series(indicator, index, name="x"), truth


@pytest.fixture(scope="session")
def simulate():
    return _simulate


@pytest.fixture(scope="session")
def dense():
    return SimpleNamespace(aggregator=_aggregator, covariance=_covariance, gls=_gls)


@pytest.fixture(scope="session")
def if_taken():
    """The indicator, or None for a method that takes none."""
    return lambda method, indicator: None if check_options(method, {}, 1) else indicator


@pytest.fixture(scope="session")
def codes():
    return lambda result: {finding.code for finding in result.findings}


@pytest.fixture(scope="session")
def years():
    return lambda values: pd.Series(
        values, pd.period_range("2000", periods=len(values), freq="Y"), dtype=float
    )


@pytest.fixture(scope="session")
def quarters():
    return lambda values: pd.Series(
        values, pd.period_range("2000Q1", periods=len(values), freq="Q"), dtype=float
    )
