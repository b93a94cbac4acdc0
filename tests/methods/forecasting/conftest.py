import numpy as np
import pytest

from trimestra.core.series import TimeSeries
from trimestra.methods.forecasting import FreeForecast


@pytest.fixture
def walk():
    """The forecast of a monthly random walk with drift, observed from 2015 to June 2018."""

    def build(log=False, unit=1.0, steps=30, sd=0.01, observed=42):
        history = TimeSeries(unit * (100 + 0.3 * np.arange(observed)), 45 * 12, "M", "prices")
        ahead, last = np.arange(1.0, steps + 1), history.values[-1]
        shape = np.minimum.outer(ahead, ahead)
        if log:
            return FreeForecast(history, np.log(last) + 0.003 * ahead, sd**2 * shape, True)
        return FreeForecast(
            history, last + 0.3 * unit * ahead, (100 * unit * sd) ** 2 * shape, False
        )

    return build
