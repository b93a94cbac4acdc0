"""Forms, prices, scenarios, releases and Back, with the file opened in Chromium and in Firefox."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytestmark = pytest.mark.slow

SETTINGS = "forms = ['adjusted', 'unadjusted']"
ACCOUNTS = """
[accounts.gdp]
derived = true
[accounts.consumption]
volume = "consumption_clv"
indicators = ["x"]
part_of = "gdp"
[accounts.investment]
volume = "investment_clv"
indicators = ["y"]
part_of = "gdp"
[accounts.inventories]
previous_year_prices = "inventories_pyp"
part_of = "gdp"
[accounts.tourism]
indicators = ["x"]
"""
LATER = """
[accounts.ferries]
indicators = ["old"]
[scenarios.other.accounts.tourism]
indicators = ["y"]
[[overrides]]
series = "investment"
period = "2019Q1"
add = 40
reason = "A new port"
"""


@pytest.fixture(scope="module")
def day(new_project, tmp_path_factory):
    """A release, and a revised run whose reports are kept as trial, released and withdrawn."""
    project = new_project(tmp_path_factory.mktemp("day") / "project")
    annual, prices = project.annual, 1.02 ** np.arange(len(project.annual))
    project.monthly["old"] = project.monthly["y"][:"2018-05"]
    annual["consumption"], annual["investment"] = 4 * annual["a"], annual["b"]
    annual["tourism"], annual["ferries"] = annual["a"] / 1000, annual["b"]
    annual["inventories"] = np.resize([0.2, -0.1, 0.1], len(annual))
    annual["inventories_pyp"] = annual["inventories"] / 1.02
    for name in ("consumption", "investment"):
        annual[f"{name}_clv"] = annual[name] / prices
    project.configure(settings=SETTINGS, accounts=ACCOUNTS)
    project.run()
    project.release("first")
    annual.loc["2018", ["consumption", "consumption_clv"]] *= 1.02
    annual.loc["2018", ["inventories", "inventories_pyp"]] += 0.3
    indicators = f"{project.INDICATORS}[indicators.old]\n{project.AIRLINE}"
    project.configure(LATER, settings=SETTINGS, accounts=ACCOUNTS, indicators=indicators)
    run = project.run()["run"]
    project.command("report", "--form", "unadjusted")
    project.command("report", "--accounts", "tourism")

    def kept(name):
        folder = shutil.copytree(project.folder / "reports", project.folder.with_name(name))
        (asked,) = folder.glob(f"{run}-accounts-*")
        return folder / f"{run}.html", folder / f"{run}-unadjusted.html", asked

    trial = kept("trial")
    project.release("second")
    released = kept("released")
    project.withdraw("second")
    return SimpleNamespace(
        project=project, run=run, trial=trial, released=released, withdrawn=kept("withdrawn")
    )


def number(text):
    return float(text.removeprefix("overridden").replace(",", ""))


def test_the_form_and_the_prices_are_chosen_on_the_page_and_kept_in_the_address(either, day):
    reader = either.visit(day.trial[0], "#series=consumption")
    reader.choose("#form", "unadjusted")
    reader.choose("#prices", "volume")
    reader.waits_for("location.hash", "#series=consumption&prices=volume&form=unadjusted")
    reader.reload()
    for name in ("consumption", "investment"):
        reader.choose("#series", name)
        assert reader.text("#shown h2") == f"{name}.volume"
        rows = reader.rows(reader.figure("Latest quarters"))
        row = next(row for row in rows if row["quarter"] == "2018Q4")
        shown = [number(one) for one in (row["estimate"], *row["95% bounds"].split(" to "))]
        stored = (
            day.project.series(f"{name}.volume", column=one, form="unadjusted")["2018Q4"]
            for one in ("value", "lower", "upper")
        )
        assert_allclose(shown, list(stored), rtol=1e-5)
    reader.choose("#series", "inventories")
    assert "Prices: value, since it has no volume." in reader.text("#shown .context")


def test_each_form_has_its_own_revisions(either, day):
    reader = either.visit(day.trial[0], "#series=consumption&form=unadjusted")
    new, old = (day.project.series("consumption", run=one, form="unadjusted") for one in (2, 1))
    found = reader.saved(reader.figure("Largest revisions"))[1]
    assert_allclose(found["old"], old, rtol=1e-13)
    assert_allclose(found["annual figures"], new - old, atol=1e-8)


def test_every_report_of_a_run_says_what_the_run_now_is(either, day):
    for path in day.released[1:]:
        assert "Release second</b> · signed" in path.read_text(encoding="utf-8")
    for path in day.withdrawn:
        reader = either.visit(path)
        banner = reader.text("#verdict.withdrawn")
        assert banner.startswith("Withdrawn. Do not use these figures.")
        assert "A source was misread" in banner
        assert "Withdrawn release second" in reader.text("#shown .context")
        assert ("unadjusted" in reader.text("#shown .form")) == (path == day.withdrawn[1])
    assert reader.texts("#series option[value]:not([value=all])") == ["tourism", "x", "y"]


def test_what_moved_is_ranked_by_the_effect_on_the_top_total(either, day):
    reader = either.visit(day.trial[0])
    accounts = [row["most revised"].partition(".")[0] for row in reader.rows("#moved")]
    assert accounts == ["gdp", "consumption", "investment", "inventories"]
    told = reader.text("#moved")
    assert "published quarters of 4 accounts were revised" in told
    assert "What-if scenarios changed" in told
    assert "Restrictions" not in told


def test_a_scenario_that_changes_an_indicator_shows_that_indicator(either, day):
    reader, project = either.visit(day.trial[0], "#series=tourism"), day.project
    assert reader.texts("#shown .about a") == ["x"]
    reader.choose("#scenario", "other")
    assert reader.texts("#shown .about a") == ["y"]
    assert "y (damped), rescaled" in reader.texts("#shown .legendtext")
    assert not [one for one in reader.texts("#shown h4, #shown .legendtext") if "x" in one.split()]
    adjusted = project.series("y", "other", "signals", "adjusted")[:"2018"]
    years = adjusted.groupby(adjusted.index.year).sum(), project.annual["tourism"]
    correlation = np.corrcoef(*(np.diff(np.log(one)) for one in years))[0, 1]
    shown = reader.texts(reader.figure("How well y has served") + " dd")[0]
    assert float(shown) == pytest.approx(correlation, abs=0.006)
    reader.click("#shown .about a")
    reader.sees("y", "other")


def test_a_page_says_its_form_that_it_is_a_trial_and_what_is_overridden(either, day):
    reader = either.visit(day.trial[0], "#series=investment&form=unadjusted")
    told = " ".join(reader.text("#shown .context").split())
    assert told.startswith("Trial: not released Form: unadjusted. Prices: value.")
    rows = reader.rows(reader.figure("Latest quarters"))
    assert [row["quarter"] for row in rows if "overridden" in row["estimate"]] == ["2019Q1"]
    assert "overridden" in reader.texts("#shown .legendtext")
    marked = [row["account"] for row in reader.rows("#list") if "overridden" in row["estimate"]]
    assert sorted(marked) == ["investment", "investment.price"]
    found = reader.saved(reader.figure("Latest quarters"))[1]
    assert found["override"].dropna().to_dict() == {"2019Q1": "A new port"}


def test_those_marks_are_printed(visit, day):
    page = visit(day.trial[0], "#series=investment&form=unadjusted")
    page.emulate_media(media="print")
    for mark in (".context .status.trial", ".context .form", "td .overridden"):
        assert page.locator(f"#shown {mark}").first.is_visible()


def test_a_saved_file_has_its_form_and_marks_a_rescaled_indicator(either, day):
    reader = either.visit(day.trial[0], "#series=tourism")
    for form in ("adjusted", "unadjusted"):
        reader.choose("#form", form)
        name, found = reader.saved(reader.figure("Level against the indicator"))
        assert name == f"tourism-Level-against-the-indicator-{form}-{day.run}-trial.csv"
        assert set(found["form"]) == {form}
    own = day.project.monthly["x"]["2018-10":"2018-12"].sum()
    assert found.loc["2018Q4", "x, in its own units"] == pytest.approx(own)
    assert found["x, rescaled"].mean() == pytest.approx(
        day.project.series("tourism", form="unadjusted").mean()
    )
    assert "x" not in found


@pytest.mark.parametrize("start", ["", "#series=tourism&form=unadjusted&scenario=other"])
def test_back_returns_to_the_place_that_one_left(either, day, start):
    reader = either.visit(day.trial[0], start)
    first = reader.text("#shown h2")
    reader.type("#search", "invest")
    for selector in ("#warnings a", "#accounts tr:not([hidden]) a", "#identities a"):
        anchor = f"document.querySelector('{selector}')"
        reader.evaluate(f"{anchor}.scrollIntoView({{block: 'center'}})")
        top = f"{anchor}.getBoundingClientRect().top"
        left = reader.evaluate(top)
        reader.click(selector)
        reader.drawn().waits_for("document.activeElement.matches('#shown h2')")
        if start and selector != "#warnings a":
            assert reader.evaluate("location.hash").endswith("&form=unadjusted&scenario=other")
            reader.type("#search", "another")
        reader.back()
        assert reader.text("#shown h2") == first
        reader.waits_for(f"Math.abs({top} - {left}) <= 1")
        reader.waits_for(f"document.activeElement === {anchor}")
        assert reader.evaluate("document.querySelector('#search').value") == "invest"


def test_a_focused_button_is_never_under_the_sticky_bar(either, day):
    reader = either.visit(day.trial[0], "#series=consumption")
    reader.evaluate("document.querySelectorAll('#shown button')[10].focus()")
    below = (
        "document.activeElement.getBoundingClientRect().top"
        " - document.querySelector('.controls').getBoundingClientRect().bottom"
    )
    # The button before it is now inside the window, but covered.
    reader.evaluate(f"scrollBy(0, {below} + 35)")
    for _ in range(6):
        reader.tab_back()
        reader.waits_for(f"{below} >= 0")


def test_each_warning_has_its_code_and_its_whole_remedy_and_search_finds_it(either, day):
    reader, findings = (
        either.visit(day.trial[0], "#series=gdp.price"),
        day.project.table("findings"),
    )
    warnings = findings.query("severity == 'warning' and scenario != 'other' and accepted.isna()")
    assert sorted(reader.texts("#warnings .code")) == sorted(warnings["code"])
    count = f"{len(warnings)} warning"
    assert count in reader.text("#verdict")
    assert count in reader.text("#attention .note")
    stale = warnings.query("code == 'stale-indicator'").iloc[0]
    reader.type("#search", "stale-indicator")
    assert stale["message"].replace("`", "") in reader.text("#found li")
    assert reader.texts("#accounts tbody tr:not([hidden]) b") == ["ferries"]
    cut = "[...document.querySelectorAll('#attention li')].some(li => li.scrollHeight > li.clientHeight + 2)"  # noqa: E501
    assert not reader.evaluate(cut)
    assert "100 * gdp / gdp.volume" in reader.text("#shown")
    assert not [mark for mark in ("`", "-0.00%") if mark in reader.text("main")]
