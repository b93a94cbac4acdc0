"""The charts of a project on a fiscal year."""

import re

import pytest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("named_by", "year"), [("start", "2016-17"), ("end", "2015-16")])
def test_a_fiscal_years_charts_name_its_years_and_quarters(project, visit, named_by, year):
    project.annual = project.annual["2006":"2016"]
    project.configure(settings=f"year_starts = 'July'\nyear_named_by = '{named_by}'")
    page = visit(project.run()["report"], "#series=a")

    def hovered(title, point):
        chart = page.locator("#shown figure", has_text=title).locator(".chart").first
        chart.scroll_into_view_if_needed()
        script = """(chart, point) => {
            const curveNumber = chart.data.findIndex((one) => ["benchmarked", "published"].includes(one.name));
            const { x, y } = chart.data[curveNumber];
            Plotly.Fx.hover(chart, { xval: Date.parse(x.at(point)) + 45 * 864e5 }, "xy");
            return y.at(point);
        }"""  # noqa: E501
        value = chart.evaluate(script, point)
        ticks = chart.locator(".xtick text").all_text_contents()
        assert ticks
        assert all(re.fullmatch(r"20\d\d-\d\d", tick) for tick in ticks), ticks
        return chart.locator(".hoverlayer .legendtitletext").text_content(), value

    name, value = hovered("Level against", -1)
    assert name == f"{year} Q4"
    assert value == pytest.approx(project.series("a")[f"20{year[-2:]}Q2"])
    assert hovered("Benchmark-to-indicator", -1)[0] == year
