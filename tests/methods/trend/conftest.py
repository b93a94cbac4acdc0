"""Simulated series for the trend tests."""

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def dated():
    def convert(values, freq="M", start="1990"):
        index = pd.period_range(start, periods=len(values), freq=freq)
        return pd.Series(values, index=index, dtype=float, name="x")

    return convert


@pytest.fixture(scope="session")
def simulate(dated):
    """A DHR series that starts near 100, with these NVRs and a noise variance of 1."""

    def draw(length=144, freq="M", nvr=1e-3, seasonal_nvr=1e-2, amplitude=3.0, seed=0):
        rng = np.random.default_rng(seed)
        per_year = {"M": 12, "Q": 4, "Y": 1}[freq]
        values = 100 + 0.2 * np.arange(length) + rng.normal(size=length)
        values += np.cumsum(np.cumsum(rng.normal(0, nvr**0.5, length)))
        for j, ratio in enumerate(np.broadcast_to(seasonal_nvr, per_year // 2), start=1):
            angles = 2 * np.pi * j * np.arange(length) / per_year
            for wave in (np.cos(angles), np.sin(angles)):
                values += wave * (amplitude / j + np.cumsum(rng.normal(0, ratio**0.5, length)))
        return dated(values, freq)

    return draw
