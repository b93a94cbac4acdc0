"""Copy, CSV and pictures."""

import io
import struct
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import trimestra as tm

pytestmark = pytest.mark.slow


def press(place, text):
    place.locator(f".take button:text-is('{text}')").first.click()


def copied(page, place):
    press(place, "Copy")
    page.wait_for_selector("#told:has-text('Copied')")
    return page.evaluate("navigator.clipboard.readText()")


def saved(page, place, text="CSV"):
    with page.expect_download() as download:
        press(place, text)
    return download.value.suggested_filename, Path(download.value.path()).read_bytes()


def table(content):
    return pd.read_csv(io.BytesIO(content), index_col=0)


def figure(page, title):
    return page.locator(f"#shown figure:has(h4:text-is('{title}'))")


def stored(demo, scenario):
    estimates = tm.open_store(demo.parents[1]).table("estimates")
    return estimates.query("series == 'gdp' and scenario == @scenario").set_index("period")


def test_new_figures_paste_as_one_line_for_each_account(visit, demo):
    page, gdp = visit(demo), stored(demo, "baseline")["value"]
    lines = [line.split("\t") for line in copied(page, page.locator("#figures")).splitlines()]
    assert len(lines) == 7
    growth = (f"{gdp['2016Q2'] / gdp[base] - 1:.2%}" for base in ("2016Q1", "2015Q2"))
    assert lines[1] == [
        "gdp",
        "2016Q2",
        f"{gdp['2016Q2']:.1f}",
        *growth,
        "extrapolated",
        "adjusted",
    ]
    selected = "one => (getSelection().selectAllChildren(one), getSelection().toString().trim())"
    assert len(page.locator("#figures table").evaluate(selected).splitlines()) == 7


def test_a_table_gives_its_whole_series_unrounded(visit, demo):
    page, gdp = visit(demo, "#series=gdp&scenario=boom"), stored(demo, "boom")
    name, content = saved(page, figure(page, "Latest quarters"))
    assert name == f"gdp-boom-Latest-quarters-adjusted-{demo.stem}.csv"
    assert content.startswith(b"\xef\xbb\xbf")
    found = table(content)
    assert list(found.index) == list(gdp.index)
    assert_allclose(found["estimate"], gdp["value"], rtol=1e-14)
    assert_allclose(found["95% bounds, lower"], gdp["lower"], rtol=1e-14)
    assert_allclose(found["95% bounds, upper"], gdp["upper"], rtol=1e-14)
    for end in ("lower", "upper"):
        assert_allclose(found[f"bounds of growth, {end} (%)"], gdp[f"growth_{end}"], atol=1e-12)
    assert_array_equal(found["status"], gdp["status"])
    assert_allclose(found["on year (%)"], 100 * gdp["value"].pct_change(4))
    pasted = copied(page, figure(page, "Latest quarters"))
    assert pasted.splitlines()[-1].split("\t") == content.decode().splitlines()[-1].split(",")


def test_a_chart_gives_the_figures_behind_it(visit, demo):
    page = visit(demo, "#series=gdp")
    found = table(saved(page, figure(page, "Level under each scenario"))[1])
    assert found.index[-1] == "2016Q4"
    assert_allclose(found["boom"], stored(demo, "boom")["value"][found.index], rtol=1e-14)


def test_every_table_and_chart_has_its_buttons(visit, demo):
    page = visit(demo, "#pages=all")
    count = lambda selector: page.locator(selector).count()  # noqa: E731
    assert count("button:text-is('Picture')") == count(".chart") > 50
    assert (
        count("button:text-is('Copy')") == count("button:text-is('CSV')") == count("table, .chart")
    )
    assert count("[aria-label*='undefined']") == 0


def test_a_picture_has_title_unit_and_run_and_nothing_stray_is_printed(visit, demo):
    page = visit(demo, "#series=gdp&scenario=boom")
    place = figure(page, "Level against the indicators")
    page.evaluate(
        """() => {
            const draw = Plotly.toImage;
            Plotly.toImage = (figure, options) => {
                window.drawing = draw(figure, {...options, format: "svg"});
                return draw(figure, options);
            };
        }"""
    )
    name, content = saved(page, place, "Picture")
    assert name == f"gdp-boom-Level-against-the-indicators-adjusted-{demo.stem}.png"
    assert (content[1:4], struct.unpack(">I", content[16:20])) == (b"PNG", (2000,))
    drawing = page.evaluate("window.drawing.then(decodeURIComponent)")
    for text in (
        "gdp: Level against the indicators",
        "billions of 2009 dollars",
        "boom",
        "adjusted form",
        demo.stem,
    ):
        assert text in drawing
    page.evaluate("document.body.insertAdjacentHTML('beforeend', '<p class=plotly-notifier>!')")
    page.emulate_media(media="print")
    assert page.locator(":is(.plotly-notifier, .take, #told):visible").count() == 0


def test_a_list_gives_all_that_was_found_and_names_stay_text(visit, project):
    accounts = "".join(f"[accounts.n{i}]\nseries = 'a'\nlabel = '=1+1, \"é\"'\n" for i in range(25))
    project.configure(accounts=accounts + "[accounts.b]\n", indicators="")
    page = visit(project.run()["report"])
    page.fill("#search", "é 1+1")
    found = table(saved(page, page.locator("#list"))[1])
    assert list(found.index) == [f"n{i}" for i in range(25)]
    assert set(found["label"]) == {'\'=1+1, "é"'}
    assert found["estimate"].iloc[0] == pytest.approx(project.series("n0").iloc[-1], abs=0.006)
