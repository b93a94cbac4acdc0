"""The pages of accounts and indicators."""

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.slow

TARGET = """
[[scenarios.plan.restrictions]]
series = "x"
kind = "growth"
period = "2019-12"
value = 8
origin = "2018-12"
"""
IDENTITY = '[[identities]]\ntotal = "total"\ncomponents = ["a", "b"]\n'


@pytest.mark.parametrize(("frequency", "noun"), [("Q", "quarter"), ("M", "month")])
def test_each_period_is_drawn_once_under_its_status(project, read_report, frequency, noun):
    project.configure(settings=f'frequency = "{frequency}"')
    page = read_report(project.run()).page("a")
    values, statuses = project.series("a"), project.series("a", column="status")
    levels = page.figure("Level against the indicator").lines
    for status in ("benchmarked", "extrapolated", "forecast"):
        np.testing.assert_array_equal(levels[status], values[statuses == status])
    growth = page.figure(f"Growth on the {noun} before").lines["forecast"]
    np.testing.assert_allclose(growth, 100 * values.pct_change()[statuses == "forecast"])
    trend = project.series("x", table="signals", column="trend")
    followed = trend.groupby(trend.index.asfreq(frequency)).sum()[values.index]
    np.testing.assert_allclose(
        levels["x (trend), rescaled"], followed * values.mean() / followed.mean()
    )
    assert page.figure("Years").rows[-2]["published"] == f"{project.annual['a'].iloc[-1]:,.2f}"


def test_scenarios_share_a_chart_and_a_target_has_its_path(project, read_report):
    project.configure(TARGET)
    report = read_report(project.run())
    lines = report.page("a").figure("Level under each scenario").lines
    for scenario in ("baseline", "plan"):
        np.testing.assert_array_equal(lines[scenario][-4:], project.series("a", scenario)[-4:])
    page = report.page("x", "plan")
    forecasts = page.figure("Free and restricted forecasts").lines
    for name, column in (("free forecast", "free"), ("restricted forecast, upper bound", "upper")):
        stored = project.series("x", "plan", "forecasts", column)
        np.testing.assert_array_equal(forecasts[name], stored)
    path = page.figure("Target path: growth on a year earlier").lines
    assert path["now needed"][-1] == path["path set in 2018-12"][-1] == pytest.approx(8)
    assert len(page.figure("Progress since 2018-12").rows) == 5
    assert {"Trend under each scenario", "Inertia over time", "Checks of the residuals"} < {
        *page.titles
    }
    assert "leaves it as in the baseline" in report.page("b", "plan").text


def test_a_series_that_changes_sign_has_changes_and_no_growth(project, read_report):
    project.annual["a"] -= project.annual["a"].mean()
    project.configure(accounts="[accounts.a]\n", indicators="")
    report = read_report(project.run())
    a = project.series("a")
    assert "%" not in report["accounts"].rows[0]["on year"]
    changes = report.page("a").figure("Change on a year earlier").lines["benchmarked"]
    np.testing.assert_allclose(changes, a.diff(4)[-len(changes) :])


def test_reconciliation_shows_its_adjustments(project, read_report):
    project.configure('[accounts.total]\nindicators = ["x", "y"]\nmethod = "auto"\n' + IDENTITY)
    page = read_report(project.run()).page("total")
    adjustments = project.series("total", column="adjustment")
    np.testing.assert_array_equal(page.figure("Adjustments").lines["adjustment"], adjustments)
    assert "total = a + b" in page.figure("Identities").text
    assert {"x (trend), rescaled", "y (trend), rescaled"} < {
        *page.figure("Level against the indicators").lines
    }
    weighed = {row["candidate"] for row in page.figure("Evidence for the automatic choice").rows}
    assert weighed == set(project.table("evidence")["candidate"])


def test_derived_accounts_volumes_and_contributions_have_pages(project, read_report):
    volume = '[volumes.real]\nprevious_year_prices = "a"\ncurrent = "b"\n'
    parts = '[contributions.total]\ncomponents = ["a", "b"]\n'
    project.configure("[accounts.total]\nderived = true\n" + IDENTITY + volume + parts)
    report = read_report(project.run())
    assert "so the contributions are off" in report["findings"].text
    total = report.page("total")
    assert "derived" in total.figure("Identities").text
    assert "Adjustments" not in report.page("a").titles, "rounding noise is no adjustment"
    bars = total.figure("Contributions to growth on the quarter before").lines
    np.testing.assert_allclose(bars["a"] + bars["b"], bars["growth"])
    assert (
        report.page("real").figure("Level").lines["forecast"][-1] == project.series("real").iloc[-1]
    )
    assert "Chain-linked" in report.page("real").figure("Method").text


def test_a_project_of_indicators_alone_with_other_models(project, read_report):
    project.monthly.loc[pd.Period("2012-03"), "x"] = np.nan
    models = '[indicators.x]\nmodel = "gtf"\n[indicators.y]\nmodel = "dhr"\n'
    project.configure(accounts="", indicators=models)
    report = read_report(project.run())
    assert "no accounts" in report["figures"].text
    assert sorted(row["model"][:3] for row in report["indicators"].rows) == ["DHR", "GTF"]
    filled = report.page("x").figure("Series and trend").lines["gap filled"]
    np.testing.assert_allclose(filled, project.table("filled")["value"])
    assert "NVR of harmonic 1" in report.page("y").figure("Trend and components").text


@pytest.mark.parametrize("pages", [(), ("--accounts", "twice")])
def test_the_year_of_a_formula_is_that_formula_of_the_years(project, read_report, pages):
    project.configure(
        "[accounts.ratio]\nformula = '100 * a / b'\n[accounts.twice]\nformula = '2 * ratio'\n"
        "[accounts.rise]\nformula = 'growth(a, 4)'\n" + TARGET
    )
    project.run()
    report = read_report(project.json("report", *pages))
    page, published = report.page("twice"), 200 * project.annual["a"] / project.annual["b"]
    year = page.figure("Years").rows[-2]
    assert float(year["estimate"]) == pytest.approx(published.iloc[-1], rel=1e-5)
    assert year["on year"] == f"{published.pct_change().iloc[-1]:+.2%}"
    ratio = project.series("a", "plan")["2019"].sum() / project.series("b", "plan")["2019"].sum()
    growth = f"{200 * ratio / published.iloc[-1] - 1:+.2%}"
    assert page.figure("Annual growth under each scenario").rows[-1]["plan"] == growth
    beside = {row["account"]: row["plan"] for row in report["scenarios"].rows}
    assert beside["twice"] == growth
    assert "rise" not in beside
    assert pages or "Years" not in report.page("rise").titles


def test_previous_year_prices_have_no_growth_anywhere(project, read_report):
    project.configure(
        "[volumes.real]\nprevious_year_prices = 'a'\ncurrent = 'b'\n"
        "[accounts.twice]\nformula = '2 * a'\n" + TARGET,
        settings="forms = ['adjusted', 'trend']",
    )
    report = read_report(project.run())
    listed = {row["account"]: row for row in report["accounts"].rows}
    printed = [line.split() for line in project.command("show").stdout.splitlines() if line]
    for name in ("a", "twice"):
        assert listed[name]["on quarter"] == listed[name]["on year"] == "-"
        assert {tuple(line[3:5]) for line in printed if line[0] == name} == {("-", "-")}
        page = report.page(name)
        assert not [title for title in page.titles if "growth" in title.lower()]
        assert "so it has no growth rates" in page.figure("Latest quarters").text
        for title in ("Latest quarters", "Years", "Quarters in each form"):
            assert not [cell for cell in page.figure(title).rows[-1].values() if "%" in cell]
    assert listed["real"]["on year"].endswith("%")
    for part in ("figures", "scenarios"):
        assert {row["account"] for row in report[part].rows} == {"real", "b"}


@pytest.mark.parametrize(("named_by", "first"), [("start", "2017Q3"), ("end", "2016Q3")])
def test_fiscal_years_are_the_sums_of_their_own_quarters(project, read_report, named_by, first):
    project.annual = project.annual["2006":"2017"]
    project.configure(settings=f"year_starts = 'July'\nyear_named_by = '{named_by}'")
    report = read_report(project.run())
    page, name = report.page("a"), {"start": "2017-18", "end": "2016-17"}[named_by]
    years = {row["year"]: row for row in page.figure("Fiscal years").rows}
    total = project.series("a")[first:][:4].sum()
    assert years[name]["estimate"] == years[name]["published"] == f"{total:,.2f}"
    # The indicators end in May 2019, so January to March is the newest whole quarter.
    assert "New figures: 2018-19 Q3" in report["figures"].text
    assert f"2018-19 Q3 {project.series('a')['2019Q1']:,.2f}" in page.text
    assert "2018Q3 is 2018-19 Q1" in report["year"].text
    lines = page.figure("Level against the indicator").lines
    np.testing.assert_allclose(lines["published figures"][-4:], total / 4)


def test_the_reason_of_an_override_keeps_its_authors_dates_in_a_fiscal_year(project, read_report):
    project.annual = project.annual["2006":"2017"]
    override = (
        "[[overrides]]\nseries = 'a'\nperiod = '2019Q1'\nadd = 5\nreason = 'See memo 2019Q1'\n"
    )
    project.configure(override, settings="year_starts = 'July'")
    text = read_report(project.run()).page("a").text
    assert "See memo 2019Q1" in text
    assert "See memo 2018-19" not in text
