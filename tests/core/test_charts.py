import numpy as np

from trimestra.core.charts import PALETTE, Chart, Line
from trimestra.core.periods import parse_label
from trimestra.core.series import TimeSeries


def series(first, values):
    return TimeSeries(np.array(values, dtype=float), *parse_label(first))


def test_a_figure_has_its_title_unit_periods_and_values():
    figure = Chart("Output", "dollars", (Line("gdp", series("2019Q3", [1.5, 2, 3])),)).figure()
    assert (figure.layout.title.text, figure.layout.yaxis.title.text) == ("Output", "dollars")
    assert figure.data[0].x == ("2019-07-01", "2019-10-01", "2020-01-01")
    assert figure.data[0].y == (1.5, 2, 3)
    assert figure.layout.xaxis.hoverformat == figure.layout.xaxis.tickformat == "%YQ%q"


def test_names_are_not_read_as_tags_formulas_or_templates():
    name, escaped = "<b>$a$ & %{x}", "&lt;b&gt;&#36;a&#36; &amp; %&#123;x}"
    figure = Chart(name, name, (Line(name, series("2019", [1, 2])),)).figure()
    texts = figure.layout.title.text, figure.layout.yaxis.title.text, figure.data[0].name
    assert texts == (escaped,) * 3


def test_a_band_is_filled_between_its_bounds():
    band = series("2019", [0, 1]), series("2019", [2, 5])
    lower, upper, line = (
        Chart("", "", (Line("x", series("2019", [1, 3]), band=band),)).figure().data
    )
    assert (lower.y, upper.y, line.y) == ((0, 1), (2, 5), (1, 3))
    assert (lower.fill, upper.fill) == (None, "tonexty")


def test_a_joined_line_marks_only_its_own_points():
    line = Line("forecast", series("2020", [2]), "dot", joined=series("2019", [1, 2]))
    stroke, marks = Chart("", "", (line,)).figure().data
    assert (stroke.y, stroke.mode, stroke.hoverinfo) == ((1, 2), "lines", "skip")
    assert (marks.x, marks.mode) == (("2020-01-01",), "markers")


def test_lines_still_differ_when_the_palette_is_used_up():
    lines = tuple(Line(str(i), series("2019", [i, i])) for i in range(3 * len(PALETTE)))
    looks = {(trace.line.color, trace.line.dash) for trace in Chart("", "", lines).figure().data}
    assert len(looks) == len(lines)


def test_a_figure_offers_no_upload():
    assert "sendChartToCloud" in Chart("", "", ()).figure().layout.modebar.remove
