"""Projects on a fiscal year, accounts on a year of their own, and provisional figures."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm

SYSTEM = '[[identities]]\ntotal = "total"\ncomponents = ["a", "b"]\n'
PURPOSES = (
    "food alcohol_tobacco clothing housing furnishings health transport communications recreation "
    "education catering miscellaneous"
)
RETAIL = {"food": "food", "clothing": "clothing", "furnishings": "household", "catering": "cafes"}


def years(quarters, frequency):
    totals = quarters.groupby(quarters.index.asfreq(frequency)).agg(["sum", "size"])
    return totals["sum"][totals["size"] == 4]


def accounts(a="", b="", total="derived = true"):
    return (
        f'[accounts.a]\nindicators = ["x"]\n{a}\n[accounts.b]\nindicators = ["y"]\n{b}\n'
        f"[accounts.total]\n{total}\n"
    )


def test_australia_goes_from_its_files_to_tables_of_values_and_volumes(
    project, shared, shared_data
):
    folder = shared / "data/australia_fiscal"
    project.annual = project.monthly = None
    project.text = f"""
[project]
year_starts = "July"
forms = ["unadjusted", "adjusted"]
[prices]
reference_year = "2015-16"
[[sources]]
path = '{folder / "annual.csv"}'
[[sources]]
path = '{folder / "monthly.csv"}'
[defaults]
method = "auto"
volume = "{{name}}_volume"
[accounts.consumption]
derived = true
[tables.values]
total = "consumption"
last = "2017-18 Q3"
[tables.volumes]
total = "consumption"
prices = "volume"
"""
    for name in PURPOSES.split():
        indicator = f"retail_{RETAIL[name]}" if name in RETAIL else "employment"
        project.text += (
            f'[accounts.{name}]\npart_of = "consumption"\nindicators = ["{indicator}"]\n'
        )
    project.run()
    project.release("March 2018")
    project.command("publish", "released", "--output", project.folder / "out")
    truth, annual = (
        shared_data("australia_fiscal/true_quarters.csv"),
        pd.read_csv(folder / "annual.csv"),
    )
    for table, series, column in (
        ("values", "consumption", "consumption"),
        ("volumes", "consumption.volume", "consumption_volume"),
    ):
        printed = pd.read_csv(project.folder / f"out/{table}.csv", encoding="utf-8-sig")
        (row,) = printed.query("measure == 'level' and series == @series").to_dict("records")
        assert_allclose([row[year] for year in annual["period"]], annual[column], 2e-3)
        estimate = project.series(series, form="unadjusted")
        assert row["2016-17 Q1"] == pytest.approx(estimate["2016Q3"], abs=0.06)
        errors = 100 * (estimate.pct_change() - truth[column].pct_change()).dropna()
        assert np.sqrt((errors**2).mean()) < 50 * truth[column].pct_change().std()
    assert " 2017-18 Q3 " in project.command("show").stdout


@pytest.mark.parametrize("total", ["derived = true", "year_starts = 1\nindicators = ['x']"])
@pytest.mark.parametrize("named_by", ["start", "end"])
def test_an_account_on_another_year_takes_part_in_an_identity(project, total, named_by):
    truth = project.monthly.groupby(project.monthly.index.asfreq("Q")).sum()[:"2019Q1"] * [3, 5]
    fiscal, calendar = years(truth["x"], "Y-MAR"), years(truth["y"], "Y")
    data = {"a": fiscal, "b": calendar}
    if "derived" not in total:
        data["total"] = years(truth.sum(axis=1), "Y")
    project.annual = None
    project.SOURCES = '[[sources]]\npath = "monthly.csv"\n'
    own = 'year_starts = "April"\nmethod = "chow-lin"'
    project.configure(
        SYSTEM, accounts=accounts(own, total=total), settings=f'year_named_by = "{named_by}"'
    )
    project.save()
    tm.run(project.folder, data=data)
    a, b, whole = map(project.series, ("a", "b", "total"))
    assert_allclose(years(a, "Y-MAR")[fiscal.index], fiscal)
    assert_allclose(years(b, "Y")[calendar.index], calendar)
    assert_allclose(whole["2005Q2":], (a + b)["2005Q2":])
    assert not len(project.findings("weak-indicator"))


def test_fiscal_figures_are_not_taken_for_another_year(project):
    project.annual.index = [
        f"{year.year}-{(year.year + 1) % 100:02d}" for year in project.annual.index
    ]
    assert "`year_starts`" in project.refusal()
    project.configure(
        accounts=accounts('year_starts = "April"').replace("[accounts.total]\nderived = true", "")
    )
    assert "b: The year of this series starts in January, but the years of 'b'" in project.refusal()


def test_volumes_on_a_year_of_their_own_are_linked_over_that_year(project):
    quarters = pd.period_range("2014Q2", "2022Q1", freq="Q")
    volume = pd.Series(
        100 * np.exp(np.random.default_rng(0).normal(0.02, 0.01, 32).cumsum()), quarters
    )
    value = volume * 1.08 ** (np.arange(32) // 4)
    data = {
        "cp": years(value, "Y-MAR"),
        "pyp": years(value / 1.08, "Y-MAR")[1:],
        "sales": value,
        "output": volume,
    }
    project.text = """
defaults = {signal = "raw", benchmark_offset = 1}
accounts = {cp = {indicators = ["sales"]}, pyp = {indicators = ["output"]}}
volumes.real = {previous_year_prices = "pyp", current = "cp"}
"""
    project.save()
    tm.run(project.folder, data=data)
    assert_allclose(project.series("real")[:"2022Q1"], volume["2015Q2":])


@pytest.mark.parametrize("method", ["denton-cholette", "chow-lin"])
def test_a_provisional_figure_is_weighed_against_its_forecast(project, twin, method):
    twin.annual = twin.annual[:"2017"]
    account = f'[accounts.a]\nindicators = ["x"]\nmethod = "{method}"\n'
    twin.configure(accounts=account)
    twin.run()
    forecast, error = (
        twin.series("a", table="annual", column=name)["2018"]
        for name in ("value", "standard_error")
    )
    given = project.annual.loc["2018", "a"] = round(1.01 * forecast)
    project.configure("provisional = {2018 = 1}", accounts=account)
    project.run()
    reached, share = years(project.series("a"), "Y"), error**2 / (error**2 + (given / 100) ** 2)
    assert reached["2018"] == pytest.approx(forecast + share * (given - forecast), rel=2e-4)
    assert_allclose(reached[:"2017"], project.annual["a"][:"2017"])
    (row,) = project.table("constraints").query("description == 'provisional figure'").itertuples()
    assert (row.target, row.achieved) == pytest.approx((given, reached["2018"]))
    assert list(project.findings("provisional-figure-moved")["severity"]) == ["info"]
    assert "The provisional figure for 2018" in project.command("explain", "a", "2018Q2").stdout


@pytest.mark.parametrize("total", ["derived = true", "indicators = ['x']"])
@pytest.mark.parametrize(
    "soft",
    [
        "provisional = {2018 = 0.2}",
        'method = "cholette-dagum"\nbenchmark_alterability = {2018 = 1}',
    ],
)
def test_a_soft_figure_takes_up_the_gap_of_its_identity(project, soft, total):
    right = project.annual.loc["2018", "a"]
    project.annual.loc["2018", "a"] = 1.02 * right
    project.configure(SYSTEM, accounts=accounts(soft, total=total))
    project.run()
    project.annual.loc["2018", "a"] = right
    for name in ("a", "b", "total"):
        assert_allclose(years(project.series(name), "Y")[:"2018"], project.annual[name], 1e-9)
    moved = project.findings("provisional-figure-moved")
    assert list(moved["severity"]) == ["warning"] * soft.startswith("provisional")


def test_init_finds_the_year_the_volumes_and_the_total_of_australia(project, shared):
    files = sorted((shared / "data/australia_fiscal").glob("[am]*.csv"))
    project.command("init", *files, "--set", "year_starts=July", save=False)
    assert 'year_starts = "July"\nyear_named_by' in (project.folder / "trimestra.toml").read_text()
    rows = pd.read_csv(project.folder / "account-list.csv", index_col="name")
    assert list(rows.index[rows["part_of"] == "consumption"]) == PURPOSES.split()
    assert list(rows["volume"]) == [f"{name}_volume" for name in rows.index]
    assert rows.loc["food", "indicators"] == "retail_food"
    assert not {"start", "price_indicators"} & set(rows)


def test_a_year_such_as_2010_11_is_no_month_in_a_break_a_rule_or_a_table(project):
    more = "[tables.t]\nrows = ['a']\nfirst = '2009-10'\nlast = '2011-12'\n"
    more += "[[constraints]]\nrule = 'a >= 0'\nfirst = '2010-11'\n"
    own = accounts("breaks = ['2010-11']").replace("[accounts.total]\nderived = true", "")
    project.annual = project.annual["2006":"2017"]
    project.configure(more, accounts=own, settings="year_starts = 'April'")
    project.run()
    assert list(project.table("breaks")["period"].astype(str)) == ["2010"]
    project.command("publish", "latest", "--output", project.folder / "out")
    columns = pd.read_csv(project.folder / "out/t.csv").filter(like=" Q").columns
    assert list(columns[[0, -1]]) == ["2009-10 Q1", "2011-12 Q4"]
    project.text += "[[overrides]]\nseries = 'a'\nperiod = '2010-11'\nadd = 1\nreason = 'r'\n"
    assert "Write the year as 2010/11" in project.refusal()
