"""The figures of the publication tables, against pandas on the stored estimates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trimestra.methods.rounding import rounded

EVERY = "['level', 'growth', 'annual_growth', 'contribution', 'annual_contribution']"


@pytest.fixture
def published(tmp_path, read_table):
    def publish(project, name, *arguments):
        project.command("publish", *arguments, "--output", tmp_path / "out")
        return read_table(tmp_path / "out" / f"{name}.csv")

    return publish


def with_years(series, how="sum"):
    """Its whole years and then its periods, to the last one that is no forecast."""
    years = series[:"2018"].groupby(series[:"2018"].index.asfreq("Y")).agg(how)
    return years, series[:"2019Q1"]


def cells(*parts):
    return pd.concat([one.set_axis(one.index.astype(str)) for one in parts])


def assert_printed(row, expected, decimals):
    assert_allclose(row, expected.reindex(row.index), rtol=0, atol=0.5000001 * 10.0**-decimals)
    assert_allclose(row, row.round(decimals), rtol=0, atol=1e-9)


def test_every_measure_by_period_and_by_year_from_unrounded_figures(system, published):
    rows = "rows = ['net', 'b', 'a']"
    project = system(f"[tables.t]\n{rows}\nmeasures = {EVERY}\ndecimals = 0\ngrowth_decimals = 4")
    table = published(project, "t")
    assert list(table.columns[[0, 13, 14, -1]]) == ["2005", "2018", "2005Q1", "2019Q1"]
    total = with_years(project.series("net"))
    for name, weight in {"net": 1, "b": 2, "a": -1}.items():
        years, periods = own = with_years(project.series(name))
        assert_printed(table.loc["level", name], cells(*own), 0)
        for prefix, lag in (("", 1), ("annual_", 4)):
            growth = cells(years.pct_change(), periods.pct_change(lag))
            assert_printed(table.loc[f"{prefix}growth", name], 100 * growth, 4)
            shares = cells(years.diff() / total[0].shift(), periods.diff(lag) / total[1].shift(lag))
            assert_printed(table.loc[f"{prefix}contribution", name], 100 * weight * shares, 4)
    assert_printed(table.loc["level", "a"][:14], cells(project.annual["a"]), 0)


def test_parts_of_parts_are_indented_and_contribute_wherever_the_total_stands(project, published):
    import openpyxl

    project.annual["c"] = project.annual["b"] / 2
    nested = (
        "[accounts.c]\nindicators = ['y']\n[accounts.ab]\nderived = true\n"
        "[accounts.top]\nderived = true\n"
        "[[identities]]\ntotal = 'top'\ncomponents = {c = 9, ab = -1}\n"
        "[[identities]]\ntotal = 'ab'\ncomponents = {a = 1, b = 0.5}\n"
        "[tables.all]\ngrowth_decimals = 6\n"
        "[tables.last]\nrows = ['ab', 'a', {series = 'b', indent = 5}, 'c', 'top']\ndecimals = 6\n"
    )
    project.configure(nested)
    project.run()
    shares = [published(project, name).loc["contribution"] for name in ("all", "last")]
    assert list(shares[0].index) == ["top", "c", "ab", "a", "b"]
    assert shares[0].equals(shares[1].loc[shares[0].index])
    assert_allclose(
        shares[0].loc[["c", "a", "b"]].sum(min_count=1), shares[0].loc["top"], atol=3e-6
    )
    book = openpyxl.load_workbook(project.folder.with_name("out") / "tables.xlsx")
    indents = [
        [cell.alignment.indent for cell in book[name]["A"][6:11]] for name in ("all", "last")
    ]
    assert indents == [[0, 1, 1, 2, 2], [1, 2, 5, 1, 0]]


def test_chained_volumes_contribute_by_their_own_formula(project, published):
    prices = 1.04 ** np.arange(len(project.annual))
    project.annual["an"], project.annual["bn"] = project.annual["a"] * prices, project.annual["b"]
    parts = "components = ['a', 'b']\ncurrent = {a = 'an', b = 'bn'}\n"
    project.configure(
        "[accounts.an]\nindicators = ['x']\n[accounts.bn]\nindicators = ['y']\n"
        f"[volumes.real]\n{parts}label = 'Real'\n[contributions.stored]\n{parts}"
        "[tables.t]\nrows = ['real', 'a', 'b']\ndecimals = 6\n"
        "[tables.u]\nrows = ['a', 'b']\nmeasures = ['contribution']\ndecimals = 6\n"
    )
    project.run()
    table, stored = published(project, "t"), project.table("contributions")
    shares = table.loc["contribution"]
    expected = stored[stored["component"] == "a"].set_index("period")["value"]
    assert_printed(shares.loc["a", "2005Q1":], expected, 6)
    assert_allclose(shares.loc[["a", "b"]].sum(min_count=1), table.loc["growth", "real"], atol=2e-6)
    assert not np.isnan(shares.loc["a", "2018"])
    assert published(project, "u").loc["contribution"].equals(shares.loc[["a", "b"]])


def test_the_year_of_a_formula_is_that_formula_of_the_years(project, published):
    project.configure(
        "[defaults]\nconversion = 'sum'\n[accounts.ratio]\nformula = '100 * a / b'\n"
        "[accounts.twice]\nformula = '2 * ratio'\n[accounts.rise]\nformula = 'growth(a, 4)'\n"
        "[accounts.rate]\nformula = '4 * a'\nconversion = 'average'\n[tables.t]\ndecimals = 6\n"
    )
    project.run()
    levels, annual = published(project, "t").loc["level"], project.annual
    ratios = [100 * a / b for a, b in ((annual["a"], annual["b"]), map(project.series, "ab"))]
    assert_printed(levels.loc["ratio"], cells(*ratios), 6)
    assert_printed(levels.loc["twice"], 2 * cells(*ratios), 6)
    assert_printed(levels.loc["rate"][:14], cells(annual["a"]), 6)
    assert_printed(levels.loc["rise"], cells(100 * project.series("a").pct_change(4)), 6)


@pytest.mark.parametrize(
    "net",
    [
        "formula = 'a - c'",
        "derived = true\n[[identities]]\ntotal = 'net'\ncomponents = {a=1, c=-1}",
    ],
)
def test_a_balance_has_no_growth_but_contributes_what_its_terms_do(project, published, net):
    project.annual["c"] = project.annual["a"] + np.linspace(-50, 50, len(project.annual))
    project.configure(
        f"[accounts.c]\nindicators = ['x']\n[accounts.net]\n{net}\n"
        "[accounts.gross]\nformula = 'a + c'\n[accounts.top]\nformula = 'sum(b, a, -c)'\n"
        f"[tables.t]\nrows = ['top', 'b', 'net', 'a', 'c', 'gross']\nmeasures = {EVERY}\n"
        "decimals = 6\n"
    )
    project.run()
    table = published(project, "t")
    assert table.loc[["growth", "annual_growth"]].xs("net", level=1).isna().all(axis=None)
    pairs = zip(*(with_years(project.series(one)) for one in ("net", "top")), strict=True)
    shares = cells(*(100 * part.diff() / total.shift() for part, total in pairs))
    assert_printed(table.loc["contribution", "net"], shares, 6)
    assert "gross" not in table.loc["contribution"].index


@pytest.mark.parametrize(
    ("total", "memorandum"),
    [
        ("derived = true\n[[identities]]\ntotal = 't'\ncomponents = ['a', 'b']", "t + total"),
        ("formula = 'a + b'", "t - b"),
    ],
)
def test_a_memorandum_takes_no_contributions_from_the_total(project, published, total, memorandum):
    project.configure(
        f"[accounts.total]\n[accounts.memo]\nformula = '{memorandum}'\n[accounts.t]\n{total}\n"
        "[tables.t]\nrows = ['t', 'a', 'b', 'memo']\ndecimals = 6\n"
    )
    project.run()
    shares = published(project, "t").loc["contribution"]
    assert list(shares.index) == ["t", "a", "b"]
    expected = 100 * project.series("a").diff() / project.series("t").shift()
    assert_printed(shares.loc["a", "2005Q1":], cells(expected), 6)


def at_two_prices(project, chained):
    """The accounts `a`, `b` and their total `t`, at current and at previous-year prices."""
    prices = 1.04 ** np.arange(len(project.annual))
    annual = project.annual
    annual["an"], annual["bn"] = annual["a"] * prices, annual["b"]
    annual["ap"], annual["bp"] = (annual["an"] / 1.04)[1:], annual["b"][1:]
    accounts = "".join(
        f"[accounts.{name}{kind}]\nindicators = ['{guide}']\n"
        for name, guide in ("ax", "by")
        for kind in "np"
    )
    for name in chained:
        accounts += f"[volumes.{name}r]\nprevious_year_prices = '{name}p'\ncurrent = '{name}n'\n"
    for kind in "np":
        accounts += f"[accounts.t{kind}]\nderived = true\n[[identities]]\ntotal = 't{kind}'\n"
        accounts += f"components = ['a{kind}', 'b{kind}']\n"
    return accounts


def test_the_default_table_has_every_contribution_to_a_volume_under_it(project, published):
    shares = "[contributions.tr]\ncomponents = ['ap', 'bp']\ncurrent = {bp = 'bn'}\n"
    project.configure(shares, accounts=at_two_prices(project, "at"))
    project.run()
    points = published(project, "accounts").loc["contribution"]
    assert list(points.index[-3:]) == ["tr", "ar", "bp"]
    assert_allclose(points.loc["ar"] + points.loc["bp"], points.loc["tr"], atol=0.1001)


def test_previous_year_prices_give_contributions_and_no_growth(project, published):
    accounts, annual = at_two_prices(project, "abt"), project.annual
    project.configure(
        "[accounts.twice]\nformula = '2 * ap'\n[contributions.tr]\ncomponents = ['ap', 'bp']\n"
        f"[tables.t]\nrows = ['tr', 'ar', 'br']\nmeasures = {EVERY}\ndecimals = 6\n"
        f"[tables.u]\nrows = ['tp', 'ap', 'twice']\nmeasures = {EVERY}\n",
        accounts=accounts,
    )
    project.run()
    table = published(project, "t")
    for prefix in ("", "annual_"):
        shares, growth = table.loc[f"{prefix}contribution"], table.loc[f"{prefix}growth", "tr"]
        known = shares.loc[["ar", "br"]].sum(min_count=2).dropna()
        assert {"2008", "2018", "2008Q1", "2019Q1"} <= set(known.index)
        assert_allclose(known, growth[known.index], atol=2e-6)
    yearly = 100 * (annual["ap"] - annual["an"].shift()) / (annual["an"] + annual["bn"]).shift()
    assert_printed(table.loc["contribution", "ar"]["2008":"2018"], cells(yearly), 6)
    assert published(project, "u").drop("level", level=0).isna().all(axis=None)


def test_a_row_stops_before_its_forecasts_unless_it_is_a_part_or_the_table_says(project, published):
    project.annual["small"] = np.linspace(-20, 30, len(project.annual))
    project.annual["mean"] = project.annual["a"] / 4e6
    project.configure(
        "[accounts.small]\n[accounts.mean]\nconversion = 'average'\n"
        "[accounts.sum]\nderived = true\n"
        "[[identities]]\ntotal = 'sum'\ncomponents = ['a', 'small']\n[tables.t]\n"
        "[tables.far]\nrows = ['a']\nfirst = '2018Q2'\nlast = 2019\n"
    )
    project.run()
    table = published(project, "t")
    assert list(table.loc["level", "2019Q1"].dropna().index) == ["b", "sum", "a", "small"]
    assert table.loc["growth", "small"].isna().all()
    assert_allclose(table.loc["level", "mean"][:14], project.annual["mean"], rtol=1e-3)
    far = published(project, "far")
    assert list(far.columns[[0, 1, -1]]) == ["2019", "2018Q2", "2019Q4"]
    assert_printed(
        far.loc["level", "a"][:1], pd.Series({"2019": project.series("a")["2019"].sum()}), 1
    )
    out = project.folder.with_name("out")
    starts = [pd.read_csv(out / f"{name}.csv").query("measure == 'level'") for name in ("t", "far")]
    found = [one.set_index("series")["forecast_from"].dropna().to_dict() for one in starts]
    assert found == [{"small": "2019Q1"}, {"a": "2019Q2"}]


def test_revisions_are_since_the_last_release_and_not_of_its_forecasts(project, published):
    monthly = project.monthly
    project.configure("[tables.t]\ndecimals = 5\n[tables.u]\nrevisions = false\n")
    project.monthly = monthly[:"2019-01"]
    project.run()
    project.annual.loc["2018", "a"] += 1
    project.run()
    assert "revision" not in published(project, "t").index
    project.release("first")
    project.monthly = monthly
    for _ in range(2):
        project.annual.loc["2018", "a"] += 40
        project.run()
    project.release("second")
    table = published(project, "t")
    old, new = (with_years(project.series("a", run=run)) for run in ("first", "second"))
    assert table.loc["revision", "a"]["2018"] == 80
    assert_printed(table.loc["revision", "a"], (cells(*new) - cells(*old)).drop("2019Q1"), 5)
    moved = cells(
        *(now.pct_change() - then.pct_change() for now, then in zip(new, old, strict=True))
    )
    assert_printed(table.loc["growth_revision", "a"], 100 * moved.drop("2019Q1"), 5)
    assert "revision" not in published(project, "u").index


def test_forms_scenarios_and_months(project, published):
    high = "[[scenarios.s.restrictions]]\nseries = 'a'\nkind = 'growth'\nperiod = 2019\nvalue = 9\n"
    project.configure(high, settings="forms = ['adjusted', 'unadjusted']\nfrequency = 'M'")
    project.run()
    for name, form in (("accounts", None), ("accounts-unadjusted", "unadjusted")):
        table, series = published(project, name), project.series("a", form=form)
        assert table.columns[-1] == "2019-05"
        assert_printed(table.loc["annual_growth", "a"][14:], cells(100 * series.pct_change(12)), 1)
    project.text += "[tables.t]\nform = 'unadjusted'\nscenario = 's'\nyears = false\n"
    expected = cells(project.series("a", "s", form="unadjusted"))
    assert_printed(published(project, "t").loc["level", "a"], expected, 1)


def test_halves_are_rounded_away_from_zero_and_no_zero_is_negative():
    values = np.array([0.25, -0.25, 1.005 * 10, 2.675 * 10, 0.149999, -0.04, 1e18, np.nan])
    found = [f"{one:.1f}" for one in rounded(values, 1)]
    assert found == ["0.3", "-0.3", "10.1", "26.8", "0.1", "0.0", f"{1e18:.1f}", "nan"]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("[tables.t]\nrows = ['A']", "'A' is not an account or a volume. Did you mean 'a'?"),
        ("[tables.t]\nrows = [{series = 'a', lable = 'A'}]", "row 1: 'lable' is not a known key"),
        ("[tables.t]\nmeasures = ['grwoth']", "growth"),
        ("[tables.t]\nmeasures = ['contribution']", "No row is a part of another"),
        ("[tables.t]\nform = 'trend'", "There is no form 'trend'"),
        ("[tables.t]\nscenario = 'high'", "There is no scenario 'high'"),
        ("[tables.t]\nlast = '2019-03'", "Give a quarter or a year"),
        ("[tables.t]\nlast = 2031", "2019 is the last year estimated"),
        ("[tables.t]\nfirst = 2018\nlast = '2017Q4'", "comes after"),
        ("[tables.t]\ndecimals = -1", "decimals is -1"),
        ("[tables.'../t']", "cannot be the name of a file"),
        ("[tables.nul]", "cannot be the name of a file"),
        ("[tables.SDMX]", "would be that of the SDMX message"),
        ("[tables.t]\n[tables.T]", "would be that of [tables.t]"),
    ],
)
def test_validate_names_a_faulty_table(project, table, said):
    project.configure(table)
    found = project.command("validate", status=1).stderr
    assert "[tables." in found
    assert said in found


def test_a_contribution_goes_no_further_than_its_total_and_is_no_firmer(project, published):
    project.configure(
        "[accounts.total]\n[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
        f"[tables.t]\nmeasures = {EVERY}\n[tables.far]\nmeasures = {EVERY}\nlast = 2019\n"
    )
    project.run()
    newest = published(project, "t")["2019Q1"].dropna()
    assert {name for _, name in newest.index} == {"a", "b"}
    assert {measure for measure, _ in newest.index} == {"level", "growth", "annual_growth"}
    far = pd.read_csv(project.folder.with_name("out") / "far.csv").query("series == 'a'")
    starts = far.set_index("measure")["forecast_from"]
    assert (starts["growth"], starts["contribution"]) == ("2019Q2", "2019Q1")


def test_two_breakdowns_add_up_as_printed_without_their_subtotals(project, published):
    project.annual["c"], project.annual["d"] = project.annual["a"] / 3, project.annual["b"] / 7
    sums = {"ab": "{a = 1, b = 1}", "top": "{ab = 1, c = -1}"}
    text = "[accounts.c]\nindicators = ['y']\n[accounts.d]\nindicators = ['x']\n"
    text += "".join(f"[accounts.{name}]\nderived = true\n" for name in (*sums, "rest"))
    for total, parts in (*sums.items(), ("top", "['d', 'rest']")):
        text += f"[[identities]]\ntotal = '{total}'\ncomponents = {parts}\n"
    for name, rows in {"t": "'a', 'b', 'c'", "u": "'d', 'rest'"}.items():
        text += f"[tables.{name}]\nrows = ['top', {rows}]\ndecimals = 0\nrounding = 'additive'\n"
    project.configure(text)
    project.run()
    one, other = published(project, "t"), published(project, "u")
    for table, weights in ((one, [1, 1, -1]), (other, [1, 1])):
        levels, points = table.loc["level"], table.loc["contribution"]
        assert (weights @ levels.iloc[1:].to_numpy() == levels.loc["top"]).all()
        assert_allclose(points.iloc[1:].sum(min_count=1), table.loc["growth", "top"], atol=1e-9)
        for name, row in levels.iterrows():
            assert (row - cells(*with_years(project.series(name)))).abs().max() < 1
    assert one.loc["level", "top"].equals(other.loc["level", "top"])
