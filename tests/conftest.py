"""Access to the reference material in ../shared, and seeded property tests."""

import functools
import json
import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@functools.cache
def _load(name):
    return json.loads((SHARED / "reference" / name).read_text(encoding="utf-8"))


def pytest_generate_tests(metafunc):
    """Give a test marked `reference(file, key)` each entry of that list as `case`."""
    marker = metafunc.definition.get_closest_marker("reference")
    if marker:
        name, key = marker.args
        cases = _load(name)[key] if SHARED.is_dir() else [{"id": "absent"}]
        metafunc.fixturenames.insert(0, "shared")
        metafunc.parametrize("case", cases, ids=[case["id"] for case in cases])


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        reason = "the reference material in ../shared is absent"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def reference(shared):
    """`reference("arima.json")` is that file's content."""
    return _load


@pytest.fixture(scope="session")
def to_series():
    """Turn a `{freq, start, values}` entry of a reference file into a pandas Series."""

    def convert(entry, name=None):
        frequency = {"A": "Y"}.get(entry["freq"], entry["freq"])
        index = pd.period_range(str(entry["start"]), periods=len(entry["values"]), freq=frequency)
        return pd.Series(entry["values"], index=index, dtype=float, name=name)

    return convert


@pytest.fixture(scope="session")
def shared_data(shared):
    """`shared_data("us_nsa/annual.csv")` is that file as a frame with a PeriodIndex."""

    def read(path):
        frame = pd.read_csv(shared / "data" / path, dtype={"period": str}, index_col="period")
        first = frame.index[0]
        frequency = "Q" if "Q" in first else "M" if "-" in first else "Y"
        return frame.set_axis(pd.PeriodIndex(frame.index, freq=frequency))

    return read
