import tomllib

import pytest

from trimestra.core.series import as_time_series
from trimestra.ingestion.importing.files import import_files
from trimestra.ingestion.importing.table import as_toml
from trimestra.methods.arima import ArimaOptions, fit_arima, read_limits
from trimestra.methods.trend import extract_trend, trend_method


@pytest.fixture(scope="session")
def imported():
    """The tables as a project file would read them, and all the differences that are named."""

    def read(*paths):
        tables = import_files(paths)
        differences = [text for table in tables for text in table.differences]
        return tomllib.loads(as_toml(tables))["indicators"], differences

    return read


@pytest.fixture(scope="session")
def adjust():
    """The components of a series under the keys of an imported table, and its model."""

    def components(x, keys):
        series = as_time_series(x)
        if "span" in keys:
            series = read_limits(keys["span"]).part(series, "span")
        of_model = {key: keys[key] for key in keys.keys() & ArimaOptions.names()}
        names = trend_method(keys["trend"]).options.names()
        of_trend = {key: keys[key] for key in keys.keys() & names}
        fit = fit_arima(series, **of_model)
        return extract_trend(series, keys["trend"], fit, **of_trend), fit

    return components
