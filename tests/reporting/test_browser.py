"""The report in headless Chromium."""

import json
import os
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from trimestra.cli.app import app

pytestmark = pytest.mark.slow

MARKUP = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def visit(browser):
    """Open a file. Any console error, dialog or further request then fails the test."""
    page, faults, requests, opened = browser.new_page(), [], [], []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append("a dialog"), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

    def go(path):
        opened.append(Path(path).as_uri())
        page.goto(opened[-1])
        return page

    yield go
    page.close()
    assert faults == []
    assert requests == opened


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert CliRunner().invoke(app, ["demo", str(folder), "--direct"]).exit_code == 0
    return max((folder / "reports").glob("*.html"))


def drawn(page):
    """The title of each chart on show, with its legend. Every one must have drawn its data."""
    page.wait_for_function(
        "[...document.querySelectorAll('.chart')].every(one => one.querySelector('.trace path'))"
    )
    return {
        figure.locator("h4").inner_text(): figure.locator(".legendtext").all_text_contents()
        for figure in page.locator("figure:has(.chart)").all()
    }


def test_the_demo_switches_account_and_scenario_offline(visit, demo):
    page = visit(demo)
    assert page.inner_text("#shown h2").startswith("gdp")
    charts = drawn(page)
    assert charts["Level under each scenario"] == ["baseline", "moderate", "boom"]
    assert charts["Revisions by cause"] == ["annual figures", "indicators", "total"]
    assert "+6.00%" not in page.inner_text("figure:has(h4:text-is('Years'))")
    page.select_option("#scenario", label="boom")
    assert "+6.00%" in page.inner_text("figure:has(h4:text-is('Years'))")
    page.select_option("#series", label="consumption")
    assert "as in the baseline" in page.inner_text("#shown .about")
    assert drawn(page)["Level against the indicator"][-1] == "retail_sales (trend)"
    page.click("#indicators >> text=production")
    page.wait_for_selector("#shown h2:has-text('production')")
    assert "restricted forecast" in drawn(page)["Free and restricted forecasts"]
    page.select_option("#scenario", label="moderate")
    page.select_option("#series", label="prices")
    assert "now needed" in drawn(page)["Target path: growth on a year earlier"]
    assert "2016-04" in page.locator(".xtick").all_text_contents()


def test_pointing_at_a_chart_gives_the_period_and_its_estimate(visit, demo):
    page = visit(demo)
    last = page.locator("figure:has(h4:text-is('Latest quarters')) tr").last.inner_text().split()
    area = page.locator("figure:has(h4:text-is('Level under each scenario')) .nsewdrag")
    box = area.bounding_box()
    area.hover(position={"x": box["width"] * 0.97, "y": box["height"] / 2})
    page.wait_for_selector(".hoverlayer .legendtext")
    period, baseline, *_ = page.locator(".hoverlayer text").all_text_contents()
    assert period == last[0] == "2016Q4"
    shown, tabled = (float(text.replace(",", "")) for text in (baseline.split()[-1], last[1]))
    assert shown == pytest.approx(tabled, abs=0.06)


def test_the_list_can_be_searched(visit, demo):
    page = visit(demo)
    for words, found in (("domestic INCOME", ["gdi"]), ("rejected", ["gdp", "production"])):
        page.fill("#search", words)
        assert page.locator("table.list tr:visible b").all_inner_texts() == found
    page.fill("#search", "zzz")
    assert "None matches" in page.inner_text("#list")


def test_it_fits_a_telephone_and_prints(visit, demo):
    page = visit(demo)
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("document.querySelector('.chart').layout.width < 390")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    widths = "[...document.querySelectorAll('.chart')].map(c => c.layout.width - c.clientWidth)"
    assert max(map(abs, page.evaluate(widths))) <= 1


def test_markup_in_a_name_shows_as_text(visit, project):
    name, odd = json.dumps(MARKUP), json.dumps("<b>$x$ &amp; %{y} <!-- 'z'\"")
    project.configure(
        f"[accounts.{name}]\nseries = 'a'\nlabel = {name}\nunit = {name}\nindicators = [{odd}]\n"
        f"[scenarios.{name}]\ndescription = {name}\n[[scenarios.{name}.restrictions]]\n"
        f"series = {name}\nkind = 'growth'\nperiod = '2019'\nvalue = 50\n",
        settings=f"name = {name}",
        accounts="",
        indicators=f"[indicators.{odd}]\nseries = 'x'\n",
    )
    project.run("--label", MARKUP)
    project.annual.loc["2018", "a"] += 50
    page = visit(project.run()["report"])
    page.select_option("#scenario", label=MARKUP)
    charts = drawn(page)
    assert charts["Level under each scenario"] == ["baseline", MARKUP]
    assert charts["Level against the indicator"][-1] == f"{json.loads(odd)} (trend)"
    for place in ("h1", "#figures", "#moved", "#attention", "#accounts", "#shown h2", ".unit"):
        assert MARKUP in page.inner_text(place)
    assert page.locator("img").count() == 0
