"""An office's published quarters in whole runs: forms, identities, volumes and the policy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trimestra.reporting.report import write_report

SOURCE = '[[sources]]\npath = "past.csv"\n'
FORMS = 'forms = ["adjusted", "unadjusted"]\n'
A, B = (
    '[accounts.a]\nindicators = ["x"]\n',
    '[accounts.b]\nindicators = ["y"]\nmethod = "chow-lin"\n',
)
SUM = '[[identities]]\ntotal = "total"\ncomponents = ["a", "b"]\n'


def years(series):
    return series.groupby(series.index.asfreq("Y")).sum()


def growth_gap(estimate, true):
    return np.log(estimate / true).diff().abs().max()


@pytest.fixture
def true(project, monkeypatch):
    """True quarters with seasons of their own, whose years are the project's annual figures."""
    # This comes first. A module imported after the next patch would keep its stand-in for good.
    monkeypatch.setattr("trimestra.flows.releasing.redraw", lambda *_: None)
    monkeypatch.setattr("trimestra.reporting.report.write_report", lambda *_, **__: None)
    monthly = project.monthly[:"2019-03"]
    quarters = monthly.groupby(monthly.index.asfreq("Q")).sum().set_axis(["a", "b"], axis=1) * [
        3,
        5,
    ]
    seasons = np.array([[-0.05, 0.03], [0.02, -0.04], [-0.01, 0.0], [0.04, 0.01]])
    noise = np.random.default_rng(1).normal(0, 0.002, quarters.shape)
    quarters *= np.exp(seasons[quarters.index.quarter - 1] + noise)
    quarters["total"] = quarters["a"] + quarters["b"]
    project.annual = years(quarters[:"2018"])
    return quarters


def give(project, **series):
    frame = pd.DataFrame(series)
    frame.to_csv(project.folder / "past.csv", index_label="period")


def widths(project, name, form=None):
    lower, upper = (project.series(name, column=one, form=form) for one in ("lower", "upper"))
    return upper - lower


def test_a_form_that_is_not_given_is_made_and_explain_tells_which(project, true):
    strike = true["a"] * np.where(true.index == "2010Q2", 0.95, 1)
    project.annual["a"] = years(strike[:"2018"])
    give(project, a_nsa=strike[:"2015"])
    project.configure(SOURCE, settings=FORMS, accounts=A + 'published = {unadjusted = "a_nsa"}\n')
    project.run()
    unadjusted, adjusted = (project.series("a", form=one) for one in ("unadjusted", "adjusted"))
    assert_allclose(unadjusted[:"2015"], strike[:"2015"], 1e-12)
    assert growth_gap(unadjusted["2015Q4":], strike) < 0.015
    assert not widths(project, "a", "unadjusted")[:"2015"].any()
    assert widths(project, "a", "unadjusted")["2016":].min() > 0
    assert_allclose(years(adjusted)[:"2018"], project.annual["a"])
    growth = np.log(adjusted).diff()
    assert growth.groupby(growth.index.quarter).median().abs().max() < 0.02
    assert growth["2010Q3"] - growth["2010Q2"] > 0.05
    for period, form, words in (
        ("2010Q2", "unadjusted", "taken over from the published series 'a_nsa'"),
        ("2010Q2", "adjusted", "made from the published series 'a_nsa'"),
        ("2017Q1", "unadjusted", "lies after the published series"),
    ):
        text = project.command("explain", "a", period, "--form", form).stdout
        assert words in text
        assert "past.csv" in text


def test_a_policy_freezes_them_exactly_and_a_trial_leaves_no_trace(project, true):
    trend = true["a"].rolling(4, center=True, min_periods=1).mean()[:"2018"]
    adjusted = trend * (
        project.annual["a"] / years(trend) * ([1.003, 0.998] * 7)
    ).to_numpy().repeat(4)
    give(project, nsa=true["a"][:"2018"], sa=adjusted)
    keys = 'published = {unadjusted = "nsa", adjusted = "sa"}\n'
    project.configure(SOURCE, settings=FORMS, accounts=A + keys)
    project.run()
    assert_allclose(years(project.series("a"))[:"2018"], project.annual["a"])
    project.annual.loc["2018", "a"] *= 1.01
    project.configure(SOURCE, settings=FORMS + "revise_from = 2017", accounts=A + keys)
    project.run()
    assert_allclose(project.series("a")[:"2016"], adjusted[:"2016"], 1e-14)
    assert_allclose(years(project.series("a"))["2017":"2018"], project.annual["a"]["2017":])
    assert project.findings("frozen-figure-changed").empty
    assert "as the office published them" in project.command("explain", "a", "2012Q1").stdout
    project.release("first")
    found = project.json("diff", "--form", "unadjusted")
    assert found["old"] is None
    assert {one["period"][:4] for one in found["revisions"]} == {"2017", "2018"}
    for one in found["revisions"]:
        assert one["old"] == pytest.approx(true["a"][one["period"]])
    triangle = project.json("revisions", "--form", "unadjusted", "--since", "2017")
    assert [one["label"] for one in triangle["vintages"]] == ["published", None]
    assert triangle["accounts"][0]["statistics"]["count"] == 8
    # A later release keeps what the first one published, and not the office's older figures.
    released = project.series("a")
    project.configure(SOURCE, settings=FORMS + "revise_from = 2019", accounts=A + keys)
    project.run()
    assert_allclose(project.series("a")[:"2018"], released[:"2018"], 1e-14)


def test_quarters_of_an_open_year_inform_its_forecast_and_restrictions_rest_on_that(project, true):
    project.annual = project.annual[:"2017"]
    published = true["a"] * np.where(true.index.year >= 2018, 1.05, 1)
    give(project, past=published)
    scenario = """[[scenarios.high.restrictions]]
        series = "a"\nkind = "growth"\nperiod = "2019"\nvalue = 8\n"""
    keys = 'published = "past"\nsignal = "raw"\n'
    project.configure(SOURCE + scenario, accounts=A + keys)
    project.run()
    for name in ("baseline", "high"):
        estimate = project.series("a", name)
        assert_allclose(estimate[:"2019Q1"], published, 1e-10)
        assert_allclose(project.series("a", name, "annual")["2018":], years(estimate)["2018":])
    assert years(estimate).pct_change()["2019"] == pytest.approx(0.08)


@pytest.mark.parametrize("total", ['indicators = ["y"]', "derived = true"])
def test_a_published_total_stays_and_its_parts_take_the_gap(project, true, total):
    give(project, total_q=true["total"][:"2016Q2"], a_q=true["a"][:"2013"])
    override = '[[overrides]]\nseries = "b"\nperiod = "2017Q1"\nadd = 5\nreason = "Strike"\n'
    defaults = '[defaults]\nsignal = "raw"\npublished = "{name}_q"\n'
    accounts = f"{defaults}{A}{B}[accounts.total]\n{total}\n"
    project.configure(SOURCE + SUM + override, accounts=accounts)
    project.run()
    a, b, whole = (project.series(name) for name in ("a", "b", "total"))
    assert_allclose(a + b, whole)
    assert_allclose(whole[:"2016Q2"], true["total"][:"2016Q2"], 1e-9)
    assert_allclose(a[:"2013"], true["a"][:"2013"], 1e-9)
    assert not widths(project, "total")[:"2016Q2"].any()
    assert growth_gap(whole["2016Q2":"2018"], true["total"]) < 0.025
    assert project.findings("published-moved").empty


@pytest.mark.parametrize("last", ["2015Q4", "2015Q2"])
def test_unpublished_parts_add_up_to_a_frozen_total_whatever_is_overridden(project, true, last):
    give(project, total_q=true["total"][:last])
    project.annual = project.annual.round(2)
    override = '[[overrides]]\nseries = "a"\nperiod = "2016Q1"\nadd = 40\nreason = "Strike"\n'
    total = '[accounts.total]\nindicators = ["y"]\npublished = "total_q"\n'
    defaults = '[defaults]\nsignal = "raw"\nrevise_from = 2017\n'
    project.configure(SOURCE + SUM + override, accounts=defaults + A + B + total)
    project.run()
    a, b, whole = (project.series(name) for name in ("a", "b", "total"))
    assert_allclose(whole[:last], true["total"][:last], 1e-12)
    assert_allclose((a + b)[:last], whole[:last], 0, 0.01)
    assert_allclose((a + b)[pd.Period(last) + 1 :], whole[pd.Period(last) + 1 :], 1e-10)


def test_a_falling_account_stays_at_its_floor_after_them(project, true):
    levels = np.array([2, 2, 0, 40, 0, 40, 40, 70, 40, 40, 0]).repeat(4) / 4
    quarters = pd.Series(levels, pd.period_range("2008Q1", "2018Q4", freq="Q"))
    give(project, a_q=quarters)
    project.annual["a"] = years(quarters)
    project.configure(SOURCE, accounts='[accounts.a]\nnon_negative = true\npublished = "a_q"\n')
    project.run()
    assert project.series("a")["2018":].tolist() == [0.0] * 8


def test_a_part_with_no_figure_yet_gives_way_to_the_published_quarters(project, true):
    give(project, total_q=true["total"][:"2013"], a_q=true["a"][:"2013"])
    first = project.annual.index[0]
    project.annual.loc[: first + 1, "b"] = np.nan
    del project.annual["total"]
    accounts = f'[defaults]\npublished = "{{name}}_q"\n{A}{B}[accounts.total]\nderived = true\n'
    project.configure(SOURCE + SUM, accounts=accounts)
    project.run()
    for name in ("a", "b", "total"):
        assert_allclose(project.series(name)[:"2013"], true[name][:"2013"], 1e-9)
    assert project.findings("published-moved").empty


def test_published_quarters_that_do_not_add_up_are_moved_with_a_warning(project, true):
    total = true["total"].copy()
    total["2010Q1":"2010Q2"] += [30, -30]
    give(project, total_q=total, a_q=true["a"], b_q=true["b"])
    accounts = f'[defaults]\npublished = "{{name}}_q"\n{A}{B}[accounts.total]\n'
    project.configure(SOURCE + SUM, accounts=accounts)
    project.run()
    a, b, whole = (project.series(name) for name in ("a", "b", "total"))
    assert_allclose(a + b, whole)
    assert_allclose(a["2011":"2019Q1"], true["a"]["2011":], 1e-9)
    assert set(project.findings("published-moved")["series"]) == {"a", "b", "total"}
    project.configure(SOURCE + SUM, settings="revise_from = 2012", accounts=accounts)
    project.run()
    assert_allclose(project.series("total")[:"2011"], total[:"2011"], 1e-12)
    assert project.findings("published-moved").empty


def test_quarters_that_add_up_are_not_blamed_when_a_year_is_revised(project, true):
    give(project, **true[:"2017Q2"].add_suffix("_q"))
    project.annual.loc["2016"] *= 1.025
    accounts = f'[defaults]\npublished = "{{name}}_q"\n{A}{B}[accounts.total]\nderived = true\n'
    project.configure(SOURCE + SUM, accounts=accounts)
    project.run()
    for name in ("a", "b", "total"):
        assert_allclose(project.series(name)[:"2014"], true[name][:"2014"], 1e-9)
        assert_allclose(years(project.series(name))[:"2018"], project.annual[name])
    assert project.findings("published-moved").empty


def test_an_exact_rule_moves_them_and_a_steady_ratio_does_not(project, true):
    give(project, a_q=true["a"][:"2016"], b_q=true["b"][:"2016"])
    limit = true["a"][:"2016"].max() - 1
    rules = (
        f'[[constraints]]\nsteady = "a / b"\n[[constraints]]\nrule = "a <= {limit}"\nlast = 2016\n'
    )
    project.configure(SOURCE + rules, accounts=f'[defaults]\npublished = "{{name}}_q"\n{A}{B}')
    project.run()
    assert project.series("a")[:"2016"].max() == pytest.approx(limit)
    assert_allclose(project.series("b")[:"2016"], true["b"][:"2016"], 1e-9)
    assert list(project.findings("published-moved")["series"]) == ["a"]


@pytest.mark.parametrize(
    ("volumes", "policy"), [("annual-overlap", "revise_from = 2015"), ("fixed-base", "")]
)
def test_a_published_volume_comes_back_at_the_reference_year(project, true, volumes, policy):
    volume = true[["a", "b"]]
    value = volume * np.exp(np.outer(np.arange(len(true)), [0.01, 0.004]))
    index = 100 * volume / years(volume).loc["2010"]
    project.annual = years(value).join(years(index).add_suffix("_clv"))[:"2017"]
    give(project, **value.add_suffix("_q"), **index.add_suffix("_clv_q"))
    text = f"""[prices]\nreference_year = 2010\nvolumes = "{volumes}"
        [defaults]\nsignal = "raw"\nvolume = "{{name}}_clv"
        published = "{{name}}_q"\npublished_volume = "{{name}}_clv_q"
        [accounts.a]\nvolume_indicators = ["x"]\npart_of = "total"
        [accounts.b]\nindicators = ["y"]\npart_of = "total"
        [accounts.total]\nderived = true\n"""
    project.configure(SOURCE, settings=policy, accounts=text)
    project.run()
    for name in ("a", "b"):
        wanted = index[name] * project.annual[name]["2010"] / 100
        assert_allclose(project.series(name)[:"2019Q1"], value[name], 1e-9)
        assert_allclose(project.series(f"{name}.volume")[:"2019Q1"], wanted, 1e-9)
        assert not widths(project, f"{name}.volume")[:"2019Q1"].round(6).any()


def test_a_chained_total_has_its_published_quarters_in_the_first_year_too(project, true):
    volume = true[["a", "b"]]
    value = volume * np.exp(np.outer(np.arange(len(true)), [0.05, -0.02]))
    value["total"] = value.sum(axis=1)
    last_year = (years(value) / years(volume)).shift().loc[volume.index.asfreq("Y")]
    priced = (volume * last_year[["a", "b"]].to_numpy()).sum(axis=1)["2006":]
    links = (years(priced) / years(value["total"]).shift()).cumprod() / years(priced)
    volume = volume.assign(total=priced * links[priced.index.asfreq("Y")].to_numpy())["2006":]
    project.annual = years(value).join(years(volume).add_suffix("_clv"))["2006":"2017"]
    give(project, **value["2006":].add_suffix("_q"), **volume.add_suffix("_clv_q"))
    text = """[prices]\nreference_year = 2010
        [defaults]\nsignal = "raw"\nvolume = "{name}_clv"
        published = "{name}_q"\npublished_volume = "{name}_clv_q"
        [accounts.a]\nvolume_indicators = ["x"]\npart_of = "total"
        [accounts.b]\nindicators = ["y"]\npart_of = "total"
        [accounts.total]\nderived = true\n"""
    project.configure(SOURCE, accounts=text)
    project.run()
    wanted = volume["total"] * value["total"]["2010"].sum() / volume["total"]["2010"].sum()
    assert_allclose(project.series("total.volume")[:"2017"], wanted[:"2017"], 1e-9)
    assert project.findings("published-moved").empty
    points = project.table("contributions").groupby("period")["value"].sum()
    growth = 100 * project.series("total.volume").pct_change()
    assert_allclose(points, growth["2007Q2":], 1e-9)


def test_a_change_in_them_reaches_status_and_diff(project, true):
    give(project, past=true["a"][:"2014"])
    project.configure(SOURCE, accounts=A + 'published = "past"\n')
    project.run()
    give(project, past=true["a"][:"2015"])
    assert "4 new values" in project.json("status")["stale"]["a"][0]
    project.run()
    largest = project.json("diff")["revisions"][0]
    assert largest["effects"]["annual"] == pytest.approx(largest["new"] - largest["old"])
    assert project.json("reproduce")["reproduced"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('published = "thousands"', "a: The published series 'thousands' gives 1000 times"),
        ('published = "pasd"', "No source has a series named 'pasd'"),
        ('published = {unajusted = "past"}', "Did you mean 'unadjusted'"),
        ('published_volume = "past"', "has `published_volume`, but no annual volume"),
        ('[defaults]\npublished = "{name}_pasd"', "finds a series for none of them"),
        ('published = "a"', "is annual, and the estimates are quarterly"),
    ],
)
def test_a_faulty_key_is_refused_with_its_remedy(project, true, keys, words):
    give(project, past=true["a"], thousands=1000 * true["a"])
    project.configure(SOURCE, accounts=A + keys + "\n")
    assert words in project.refusal()


def test_the_first_report_shows_the_revisions_to_them(project, true, monkeypatch):
    monkeypatch.setattr("trimestra.reporting.report.write_report", write_report)
    give(project, nsa=true["a"][:"2018"])
    project.annual.loc["2018", "a"] *= 1.01
    forms = 'forms = ["unadjusted", "adjusted"]'
    project.configure(SOURCE, settings=forms, accounts=A + 'published = "nsa"\n')
    page = Path(project.run()["report"]).read_text(encoding="utf-8")
    assert "Against the figures that the office had published," in page
    assert "published quarters of 1 account were revised" in page


def test_the_first_publication_shows_the_revisions_to_them(project, true):
    give(project, nsa=true["a"][:"2018Q3"])
    project.annual.loc["2017", "a"] *= 1.01
    table = '[tables.main]\nrows = ["a", "b"]\ndecimals = 6\n'
    project.configure(SOURCE + table, accounts=A + 'published = "nsa"\n' + B)
    project.run()
    project.release("first")
    project.command("publish", "--output", str(project.folder / "out"))
    cells = pd.read_csv(project.folder / "out" / "main.csv", index_col=["measure", "series"])
    new, old = project.series("a")["2016":"2018"], true["a"]["2016":"2018Q3"]
    columns, shown = list(map(str, new.index)), cells.loc["revision", "a"]
    assert_allclose(shown[columns].astype(float), new - old, atol=1e-6)
    assert shown["2017"] == pytest.approx(0.01 * old["2017"].sum())
    assert np.isnan(shown["2018"])
    growth = 100 * (new / new.shift() - old / old.shift())
    shown = cells.loc["growth_revision", "a"]
    assert_allclose(shown[columns[1:]].astype(float), growth[1:], atol=1e-6)
    assert ("revision", "b") not in cells.index
    notes = (project.folder / "out" / "notes.html").read_text(encoding="utf-8")
    assert "What changed from the figures that were published before" in notes
    assert f"{growth['2017Q1']:.2f}" in notes
    assert "nothing was revised" not in notes


def test_a_total_is_revised_from_what_its_published_parts_give(project, true):
    volume = true[["a", "b"]][:"2018"]
    value = volume * np.exp(np.outer(np.arange(len(volume)), [0.05, -0.02]))
    project.annual = years(value).join(years(volume).add_suffix("_clv"))
    project.annual.loc["2015", ["a", "a_clv"]] *= [1.03, 1.01]
    give(project, **value.add_suffix("_q"), **volume.add_suffix("_clv_q"))
    text = """[prices]\nreference_year = 2010
        [defaults]\nvolume = "{name}_clv"\npublished = {unadjusted = "{name}_q"}
        published_volume = {unadjusted = "{name}_clv_q"}
        [accounts.a]\nvolume_indicators = ["x"]\npart_of = "total"
        [accounts.b]\nindicators = ["y"]\npart_of = "total"
        [accounts.total]\nderived = true
        [tables.main]\nrows = ["total", "total.volume"]\nform = "unadjusted"\ndecimals = 6\n"""
    project.configure(SOURCE, settings=FORMS, accounts=text)
    project.run()
    last_year = (years(value) / years(volume)).shift().loc[volume.index.asfreq("Y")]
    priced = (volume * last_year.to_numpy()).sum(axis=1)["2006":]
    chain = (years(priced) / years(value.sum(axis=1)).shift()).cumprod()
    links = chain / chain["2010"] * value["2010":"2010"].sum().sum() / years(priced)
    old = {
        "total": value.sum(axis=1),
        "total.volume": priced * links[priced.index.asfreq("Y")].array,
    }
    project.command("publish", "--output", str(project.folder / "out"))
    cells = pd.read_csv(project.folder / "out" / "main.csv", index_col=["measure", "series"])
    for name, then in old.items():
        wanted = (project.series(name, form="unadjusted") - then)["2013":"2018"]
        shown = cells.loc["revision", name][list(map(str, wanted.index))]
        assert wanted["2015Q2"] > 1
        assert_allclose(shown.astype(float), wanted, atol=1e-5)
    said = project.command("diff").stdout
    assert "in the unadjusted form" in said
    assert "total.volume" in said
