"""The report's scripts against the Python that they mirror."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from trimestra.core.charts import Chart, Line
from trimestra.core.periods import parse_label
from trimestra.core.series import TimeSeries
from trimestra.core.text import amount, per_cent
from trimestra.reporting.blocks import column
from trimestra.reporting.packing import Pack

pytestmark = pytest.mark.slow

READ = """async (text) => {
    document.body.append(element("script", { type: "text/plain", class: "pack" }, text));
    window.read = await contentOf({ pack: document.querySelectorAll(".pack").length - 1, line: 0 });
}"""


def unpacked(page, content, rounds=False):
    pack = Pack(rounds)
    pack.add(content)
    page.evaluate(READ, pack.content().decode())


def test_numbers_are_written_as_python_writes_them(visit, demo):
    random = np.random.default_rng(0)
    values = (random.normal(size=600) * 10.0 ** random.integers(-7, 18, 600)).tolist()
    values += [0.0, -0.0, -0.001, 0.125, 0.375, 1234.125, 100000.5, 100001.5, 999999.7, 1e-4]
    script = "all => all.map((one) => [amount(one), amount(one, 3, true), ...column([one, 5])])"
    page = visit(demo)
    assert page.evaluate(script, values) == [
        [amount(one), amount(one, 3, signed=True), *column(np.array([one, 5]))] for one in values
    ]
    small = [one for one in values if abs(one) < 1000]
    assert page.evaluate("perCents", small) == [per_cent(one) for one in small]
    assert per_cent(-0.001) == "+0.00%"


def test_packed_numbers_come_back(visit, demo):
    page, random = visit(demo), np.random.default_rng(1)
    usual = np.append(random.normal(size=999) * 10.0 ** random.integers(-20, 20, 999), [0, np.nan])
    for values, rounds, tolerance in (
        (usual, False, 0),
        (usual, True, 6e-7),
        (np.append(usual, 1e300), True, 0),
    ):
        unpacked(page, [TimeSeries(values, 0, "M")], rounds)
        found = np.array(page.evaluate("read[0].values"), dtype=float)
        assert_allclose(found, values, rtol=tolerance, atol=0)


def test_a_chart_has_the_traces_and_the_layout_of_the_librarys(visit, demo):
    page, random = visit(demo), np.random.default_rng(2)
    for first, count in (("1800", 300), ("1800Q4", 1200), ("1969-02", 14), ("2019Q3", 15)):
        series = TimeSeries(random.normal(size=count), *parse_label(first))
        end = series.window(series.end - 2, series.end)
        lines = [Line("<a> $", series, band=(series, series)), Line("b", end, "dot", joined=series)]
        lines += (Line(one, series, one) for one in 2 * ("bars", "markers", "steps", "dash"))
        chart = Chart("", "", tuple(lines), end)
        unpacked(page, {"chart": chart})
        script = "JSON.stringify(specOf(read.chart), (key, one) => key === 'y' && one.length ? [...one] : one)"  # noqa: E501
        drawn = json.loads(page.evaluate(script))
        assert drawn == {"data": list(chart._traces()), "layout": chart._layout()}
        periods = pd.period_range(first, periods=count, freq=series.index().freq)
        assert_array_equal(drawn["data"][0]["x"], periods.asfreq("D", "start").astype(str))
