"""The report's pages and charts, in headless Chromium."""

import json

import numpy as np
import pytest

pytestmark = pytest.mark.slow

MARKUP = "</script><img src=x onerror=alert(1)>"


def drawn(page):
    """The title of each chart on show, with its legend. Every one must have drawn its data."""
    page.wait_for_function("isSettled")
    page.wait_for_function(
        "[...document.querySelectorAll('.chart')].every(one => one.querySelector('.trace path'))"
    )
    return {
        figure.locator("h4").inner_text(): figure.locator(".legendtext").all_text_contents()
        for figure in page.locator("figure:has(.chart)").all()
    }


def test_the_demo_switches_account_and_scenario_offline(visit, demo):
    page = visit(demo)
    assert page.inner_text("#shown h2").startswith("services"), "it most needs a look"
    page.select_option("#series", label="gdp")
    charts = drawn(page)
    assert charts["Level under each scenario"] == ["baseline", "moderate", "boom"]
    assert charts["Revisions by cause"] == ["annual figures", "indicators", "total"]
    assert "+6.00%" not in page.inner_text("figure:has(h4:text-is('Years'))")
    page.select_option("#scenario", label="boom")
    assert "+6.00%" in page.inner_text("figure:has(h4:text-is('Years'))")
    page.select_option("#series", label="consumption")
    assert "as in the baseline" in page.inner_text("#shown .about")
    assert drawn(page)["Level against the indicator"][-1] == "retail_sales (damped), rescaled"
    page.click("#indicators >> text=production")
    page.wait_for_selector("#shown h2:has-text('production')")
    page.select_option("#scenario", label="boom")
    assert "restricted forecast" in drawn(page)["Free and restricted forecasts"]
    page.select_option("#scenario", label="moderate")
    page.select_option("#series", label="prices")
    assert "now needed" in drawn(page)["Target path: growth on a year earlier"]
    assert "2016-04" in page.locator(".xtick").all_text_contents()


def test_pointing_at_a_chart_gives_the_period_and_its_estimate(visit, demo):
    page = visit(demo, "#series=gdp")
    last = page.locator("figure:has(h4:text-is('Latest quarters')) tr").last.inner_text().split()
    area = page.locator("figure:has(h4:text-is('Level under each scenario')) .nsewdrag")
    box = area.bounding_box()
    area.hover(position={"x": box["width"] * 0.97, "y": box["height"] / 2})
    page.wait_for_selector(".hoverlayer .legendtext")
    period, baseline, *_ = page.locator(".hoverlayer text").all_text_contents()
    assert period == last[0] == "2016Q4"
    shown, tabled = (float(text.replace(",", "")) for text in (baseline.split()[-1], last[1]))
    assert shown == pytest.approx(tabled, abs=0.06)


def test_search_minds_neither_accents_nor_figures(visit, project):
    accounts = (
        "[accounts.'Øl']\nseries = 'a'\nlabel = 'Formación BRUTA'\n[accounts.p51]\nseries = 'b'\n"
    )
    project.configure(accounts=accounts + "label = 'Exportacion'\n", indicators="")
    page = visit(project.run()["report"])
    assert "2018Q4" in page.inner_text("#accounts")
    for words, found in (
        ("bruta formacion", ["Øl"]),
        ("ol", ["Øl"]),
        ("exportación", ["p51"]),
        ("1", ["p51"]),
        ("benchmarked", ["Øl", "p51"]),
        ("2018", []),
    ):
        page.fill("#search", words)
        assert page.locator("table.list tr:visible b").all_inner_texts() == found
    assert "None matches" in page.inner_text("#list")


def test_many_components_leave_room_for_the_contributions(visit, project, rows):
    names = [f"component_number_{number}" for number in range(24)]
    shares = np.random.default_rng(1).uniform(0.9, 1.1, (len(project.annual), 24))
    project.annual[names] = shares * project.annual[["a"]].to_numpy()
    accounts = "[accounts.sum]\nderived = true\n" + "".join(f"[accounts.{one}]\n" for one in names)
    more = f"[[identities]]\ntotal = 'sum'\ncomponents = {names}\n"
    project.configure(
        f"{more}[contributions.sum]\ncomponents = {names}\n", accounts=accounts, indicators=""
    )
    page = visit(project.run()["report"], "#series=sum")
    title = "Contributions to growth on the quarter before"
    assert drawn(page)[title][-2:] == ["the other 19", "growth"]
    figure = page.locator(f"figure:has(h4:text-is('{title}'))")
    assert figure.locator(".nsewdrag").bounding_box()["height"] > 230
    *bars, growth = figure.locator(".chart").evaluate(
        "one => one.calcdata.map(t => t.at(-1).s ?? t.at(-1).y)"
    )
    assert sum(bars) == pytest.approx(growth)
    listed = rows(page.locator("figure:has(h4:text-is('Contributions, in percentage points'))"))
    assert [row["component"] for row in listed[:-1]] == names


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
    page.reload()
    charts = drawn(page)
    assert charts["Level under each scenario"] == ["baseline", MARKUP]
    assert charts["Level against the indicator"][-1] == f"{json.loads(odd)} (trend), rescaled"
    for place in ("h1", "#figures", "#moved", "#findings", "#accounts", "#shown h2", ".unit"):
        assert MARKUP in page.inner_text(place)
    assert page.text_content("#settings pre") == project.text
    assert page.locator("img").count() == 0


def test_the_axis_keeps_its_signs_at_any_height(visit, demo):
    """The label 2.5 lies on the top edge, and at some height the ticks change their step."""
    clipped = visit(demo, "#series=gdp").evaluate(
        """async () => {
          const chart = charts()[1], found = [];
          for (let height = 297; height < 330; height += 3) {
            const { data, layout } = specOf(blocksShown.get(chart.parentElement).chart);
            layout.yaxis.range = [-0.74, 2.5];
            await Plotly.newPlot(chart, data, { ...layout, width: 600, height }, CONFIG);
            const left = (one) => one.getBoundingClientRect().left;
            const labels = [...chart.querySelectorAll(".ytick text")];
            if (labels.some((one) => left(one) < left(chart))) found.push(height);
          }
          return found;
        }"""
    )
    assert clipped == []


def test_the_first_screen_keeps_names_whole_beside_their_statuses(visit, project):
    project.annual["consumption_services"] = 100 * project.annual["a"]
    project.configure("[accounts.consumption_services]\n")
    page = visit(project.run()["report"])
    assert "forecast" in page.inner_text("#figures tbody")
    lines = "links => links.map(one => one.getClientRects().length)"
    assert page.locator("#figures .name a").evaluate_all(lines) == [1, 1, 1]
    for width in (1366, 1120, 390):
        page.set_viewport_size({"width": width, "height": 768})
        overflow = "parts => parts.map(one => one.scrollWidth - one.clientWidth)"
        assert not any(page.locator(".answers, .answers .scroll").evaluate_all(overflow))
