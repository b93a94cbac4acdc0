"""Features that meet in one system, the table of constraints, and the final check."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.tasks.stages.estimates import Estimates

IDENTITY = "[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
TOTAL, DERIVED = f"[accounts.total]\n{IDENTITY}", f"[accounts.total]\nderived = true\n{IDENTITY}"
VOLUME = (
    "[accounts.a_pyp]\nindicators = ['x']\n"
    "[volumes.a_real]\nprevious_year_prices = 'a_pyp'\ncurrent = 'a'\n"
)
FORMS = "forms = ['adjusted', 'unadjusted']"


def override(series, period, figure):
    return f"[[overrides]]\nseries = '{series}'\nperiod = '{period}'\n{figure}\nreason = 'Strike'\n"


def restriction(series, kind, period, value, scenario="baseline"):
    keys = f"series = '{series}'\nkind = '{kind}'\nperiod = '{period}'\nvalue = {value}\n"
    return f"[[scenarios.{scenario}.restrictions]]\n{keys}"


def years(series):
    return series.groupby(series.index.asfreq("Y")).sum()


@pytest.fixture
def volumes(project):
    project.annual["a_pyp"] = (project.annual["a"] / 1.03)["2006":]
    return project


def test_an_override_in_the_first_year_at_previous_year_prices_keeps_every_figure(volumes):
    volumes.configure(VOLUME + override("a_pyp", "2006Q1", "add = 30"))
    volumes.run()
    assert_allclose(years(volumes.series("a_pyp"))["2006":"2018"], volumes.annual["a_pyp"]["2006":])


def test_an_exact_restriction_on_the_second_open_year_at_previous_year_prices_is_met(volumes):
    inflation = restriction("a", "growth", 2019, 12)
    volumes.configure(VOLUME + inflation + restriction("a_pyp", "level", 2020, 5000))
    volumes.run()
    assert years(volumes.series("a_pyp"))["2020"] == pytest.approx(5000)


@pytest.mark.parametrize("settings", ["", f"{FORMS}\nadjusted_totals = 'calendar-adjusted'"])
@pytest.mark.parametrize("missing", [slice("2018", None), slice(None, "2007")])
@pytest.mark.parametrize("total", [TOTAL, DERIVED])
def test_a_fixed_part_without_a_figure_takes_what_the_others_leave(
    project, total, missing, settings
):
    figures = project.annual.copy()
    project.annual.loc[missing, "a"] = np.nan
    accounts = project.ACCOUNTS.replace('["x"]\n', '["x"]\nfixed = true\n')
    project.configure(total, accounts=accounts, settings=settings)
    project.run()
    for name in ("a", "b", "total"):
        assert_allclose(years(project.series(name))[:"2018"], figures[name], rtol=1e-7)
    assert len(project.findings("fixed-forecast-moved")) > 0


def test_raking_takes_a_total_whose_last_figure_is_not_out(project):
    figures = project.annual.copy()
    project.annual.loc["2018", "total"] = np.nan
    project.configure(TOTAL, settings="reconciliation = 'raking'")
    project.run()
    assert_allclose(years(project.series("total"))[:"2018"], figures["total"], rtol=1e-7)


def test_the_early_figures_of_a_derived_total_steer_a_part_that_starts_late(project):
    figures = project.annual.copy()
    project.annual.loc[:"2008", "b"] = np.nan
    project.configure(DERIVED)
    project.run()
    assert_allclose(years(project.series("b"))[:"2018"], figures["b"])


@pytest.mark.parametrize("more", ["", TOTAL, VOLUME + override("a_pyp", "2019Q1", "growth = 2")])
def test_freezing_with_the_same_data_moves_nothing(volumes, more):
    more += override("a", "2018Q1", "add = 100") + override("b", "2017Q4", "growth = 4")
    volumes.configure(more, settings=FORMS)
    volumes.run()
    volumes.release("first")
    volumes.configure(more, settings=f"{FORMS}\nrevise_from = 2018")
    volumes.run()
    old, new = (volumes.table("estimates", run, "all") for run in ("first", "latest"))
    assert len(volumes.table("carried_estimates")) > 0
    assert new["value"].equals(old["value"])


def test_a_late_override_leaves_no_trace_on_the_open_periods(project):
    project.annual = project.annual[:"2016"]
    project.configure(TOTAL, settings="revise_from = 2018")
    first = project.run()["run"]
    project.text += override("a", "2017Q4", "add = 100")
    project.run()
    assert project.table("estimates")["value"].equals(project.table("estimates", first)["value"])
    assert project.findings("override-frozen")["period"].tolist() == ["2017Q4"]
    assert "`revise_from` back to 2017" in project.findings("override-frozen")["message"].item()


@pytest.mark.parametrize("frequencies", ["QM", "MQ"])
def test_frozen_quarters_stay_under_a_new_frequency(project, frequencies):
    found = []
    for frequency in frequencies:
        project.configure(TOTAL, settings=f"revise_from = 2017\nfrequency = '{frequency}'")
        project.run()
        project.release(frequency)
        series = pd.DataFrame({name: project.series(name) for name in ("a", "b", "total")})
        found.append(series.groupby(series.index.asfreq("Q")).sum()[:"2016"])
        project.monthly.loc["2015-05", "x"] *= 1.05
    assert_allclose(*found, rtol=1e-10)
    assert_allclose(series["a"] + series["b"], series["total"])


def test_a_scenario_with_its_own_conversion_is_published_with_it(project):
    project.configure(settings="revise_from = 2017")
    project.run()
    project.text += "[scenarios.rates.accounts.a]\nconversion = 'average'\n"
    project.text += "[tables.t]\nscenario = 'rates'\nrows = ['a']\nmeasures = ['level']\n"
    project.run()
    project.command("publish", "--output", project.folder / "out")
    table = pd.read_csv(project.folder / "out" / "t.csv")
    assert_allclose(table[["2012", "2018"]].iloc[0], project.annual["a"][["2012", "2018"]])


def test_growth_on_the_next_quarter_of_an_observed_account_is_that_of_the_headline(project):
    months = project.monthly["y"][:"2019-03"]
    quarters = months.groupby(months.index.asfreq("Q")).sum().rename("g")
    quarters.to_csv(project.folder / "quarterly.csv")
    more = "[accounts.g]\nobserved = true\n[[sources]]\npath = 'quarterly.csv'\n"
    project.configure(more, settings=FORMS)
    first = project.run()["run"]
    project.text += override("g", "2019Q2", "growth = 1")
    project.run()
    assert project.series("g").pct_change()["2019Q2"] == pytest.approx(0.01)
    for form in ("adjusted", "unadjusted"):
        old, new = (project.series("g", run=run, form=form)[:"2019Q1"] for run in (first, "latest"))
        assert new.equals(old)
    assert project.json("diff")["revisions"][0]["effects"]["overrides"] != 0
    project.text += override("g", "2018Q2", "growth = 1")
    project.run()
    assert project.findings("override-on-data")["period"].tolist() == ["2018Q2"]


EVERYTHING = (
    TOTAL
    + VOLUME
    + "[accounts.lone]\nnon_negative = true\n"
    + override("a_pyp", "2017Q2", "add = 10")
    + override("b", "2017Q3", "growth = 2")
    + restriction("lone", "level", 2020, 30, "high")
)


@pytest.fixture
def everything(volumes):
    volumes.annual["lone"] = [1, 70, 40, 2, 2, 1, 40, 1, 2, 40, 2, 40, 1, 50]
    volumes.configure(EVERYTHING, settings=f"{FORMS}\nrevise_from = 2012\nthrough = 2020")
    volumes.run()
    return volumes


def test_the_table_has_each_kind_with_its_outcome_and_explain_reads_it(everything):
    rows = everything.table("constraints").query("scenario == 'high'")
    assert set(zip(rows["kind"], rows["outcome"], strict=True)) == {
        ("override", "met"),
        ("restriction", "met"),
        ("floor", "binding"),
        ("soft figure", "met"),
        ("soft figure", "moved"),
    }
    (forecast,) = rows.query("series == 'a' and period == '2019'")["achieved"]
    assert forecast == pytest.approx(years(everything.series("a", "high"))["2019"])
    said = everything.command("explain", "b", "2017Q3").stdout
    assert "The override for 2017Q3 (growth = 2: Strike) is met" in " ".join(said.split())


@pytest.mark.parametrize(
    ("name", "shifts", "words"),
    [
        ("a_pyp", {"2015Q1": 1}, "for the figure"),
        ("total", {"2019Q2": 1}, "the identity total = a + b fails"),
        ("a_pyp", {"2017Q2": 1, "2017Q3": -1}, "the override a_pyp 2017Q2"),
        ("lone", {"2020Q1": 1}, "the restriction 'level in 2020 of 30'"),
        ("lone", {"2019Q1": -99}, "below its floor"),
        ("a_pyp", {"2008Q1": 1, "2008Q2": -1}, "though it is frozen"),
        ("a_real", {"2019Q1": 1}, "its chain gives"),
    ],
)
def test_the_final_check_stops_each_kind_of_wrong_figure(
    everything, monkeypatch, name, shifts, words
):
    write = Estimates.write

    def corrupted(self, rows, table, /, **more):
        if table.name == "estimates" and self.values.name == name:
            series = self.values.to_pandas()
            series[list(shifts)] += list(shifts.values())
            self = replace(self, values=self.values.with_values(series.to_numpy()))
        write(self, rows, table, **more)

    monkeypatch.setattr(Estimates, "write", corrupted)
    everything.text += "# again\n"
    everything.save()
    with pytest.raises(tm.TrimestraError, match="The final check") as error:
        tm.run(everything.folder, workers=1)
    assert words in str(error.value)
    assert len(everything.store.runs()) == 1
    tm.run(everything.folder, workers=1, keep_going=True)
    assert "is not ready" in everything.release("wrong", status=1)
