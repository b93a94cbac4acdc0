"""The bounds of a price, restrictions on it, and chained totals of parts on different years."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm

QUARTERS = pd.period_range("2005Q1", "2020Q4", freq="Q")
LEADERS = {
    "volume": "volume_indicators = ['{name}_q']\nprice_indicators = ['{name}_p']",
    "value": "indicators = ['{name}_v']\nprice_indicators = ['{name}_p']",
    "neither": "indicators = ['{name}_v']\nvolume_indicators = ['{name}_q']",
}
PARTS = {"farms": "market", "shops": "market", "state": "gva", "taxes": "gdp"}
TOTALS = "gdp.derived = true\ngva = {derived = true, part_of = 'gdp'}\n"
TOTALS += "market = {derived = true, part_of = 'gva'}\n"


def years(series, frequency="Y"):
    totals = series.groupby(series.index.asfreq(frequency)).agg(["sum", "count"])
    return totals["sum"][totals["count"] == 4]


def unchained(volume, value):
    return volume * (years(value) / years(volume)).reindex(volume.index.asfreq("Y") - 1).to_numpy()


class Economy:
    """The indicators of prices are nearly exact. The others have so much `noise` in each step."""

    def __init__(self, project, leader="volume", noise=0.0, state="Y", prices="", settings=""):
        self.project, self.data, self.truth = project, {}, {}
        random = np.random.default_rng(3)
        for number, name in enumerate(PARTS, start=1):
            steps = random.normal(
                [0.005, 0.004 * number, 0, 0], [0.02, 0.01, noise, noise / 20], (64, 4)
            )
            volume, price, error, slip = (
                pd.Series(one, QUARTERS) for one in np.exp(steps.cumsum(0)).T
            )
            value, frequency = 100 * number * volume * price, state if name == "state" else "Y"
            volume *= (years(value, frequency) / years(volume, frequency)).iloc[10]
            self.truth |= {name: value, f"{name}.volume": volume}
            for key, series in ((name, value), (f"{name}_clv", volume)):
                self.data[key] = years(series[:"2020Q1"], frequency)
            for key, series in zip(
                "vqp", (value * error, volume * error, price * slip), strict=True
            ):
                self.data[f"{name}_{key}"] = series
        project.annual = project.monthly = None
        project.text = f"[project]\n{settings}\n[prices]\nreference_year = 2015\n{prices}\n"
        project.text += f"[defaults]\nvolume = '{{name}}_clv'\nsignal = 'raw'\n{LEADERS[leader]}\n"
        project.text += f"annual_extension = 'method'\n[accounts]\n{TOTALS}"
        project.text += "".join(f"{name}.part_of = '{total}'\n" for name, total in PARTS.items())
        if state != "Y":
            project.text += "state.year_starts = 'April'\n"

    def restrict(self, series, keys):
        self.project.text += f"[[scenarios.baseline.restrictions]]\nseries = '{series}'\n{keys}\n"

    def run(self, column="value"):
        self.project.save()
        tm.run(self.project.folder, data=self.data)
        return self.wide(column)

    def wide(self, column):
        wide = self.project.table("estimates").pivot(
            index="period", columns="series", values=column
        )
        return wide.set_axis(pd.PeriodIndex(wide.index.astype(str), freq="Q"))


def prices(found, name):
    return 100 * years(found[name]) / years(found[f"{name}.volume"])


@pytest.mark.parametrize("leader", ["volume", "value"])
def test_the_error_that_a_value_shares_with_its_volume_is_not_in_their_price(project, leader):
    economy = Economy(project, leader, noise=0.02, prices="volumes = 'fixed-base'")
    found = economy.run()
    widths = (economy.wide("upper") - found)[:"2019"]
    for name, parts in (("farms", ["farms"]), ("gdp", PARTS)):
        value, volume = (sum(economy.truth[one + end] for one in parts) for end in ("", ".volume"))
        errors = (found[f"{name}.price"] - 100 * value / volume)[:"2019"]
        ratio = np.sqrt((widths[f"{name}.price"] ** 2).mean() / (errors**2).mean()) / 1.96
        assert 0.5 < ratio < 3


def test_an_override_on_a_value_leaves_the_bounds_of_the_price_and_one_on_the_price_ends_them(
    project,
):
    economy = Economy(project, noise=0.02)
    before = economy.run("upper") / economy.wide("value") - 1
    for series in ("farms", "shops.price"):
        project.text += (
            f"[[overrides]]\nseries = '{series}'\nperiod = '2020Q2'\nadd = 1\nreason = 'r'\n"
        )
    after = economy.run("upper") / economy.wide("value") - 1
    assert_allclose(after["farms.price"], before["farms.price"])
    assert after["shops.price"]["2020Q2"] == 0 < after["shops.price"]["2020Q3"]


@pytest.mark.parametrize("base", ["", "volumes = 'fixed-base'"])
@pytest.mark.parametrize("leader", LEADERS)
def test_a_restriction_on_a_price_is_met_and_leaves_the_volume(project, leader, base):
    economy = Economy(project, leader, noise=0.01, prices=base, settings="through = 2021")
    before = economy.run()
    economy.restrict("farms.price", "kind = 'growth'\nperiod = 2020\nvalue = 6")
    economy.restrict("shops.price", "kind = 'level'\nperiod = 2021\nvalue = 130")
    after = economy.run()
    assert prices(after, "farms").pct_change()["2020"] == pytest.approx(0.06)
    assert prices(after, "shops")["2021"] == pytest.approx(130)
    for name in ("farms.volume", "shops.volume"):
        assert_allclose(years(after[name]), years(before[name]))
        assert_allclose(after[name], before[name], rtol=3e-3)
    rows = project.table("constraints").query("kind == 'restriction'")
    assert dict(zip(rows["series"], rows["outcome"], strict=True)) == dict.fromkeys(
        ("farms.price", "shops.price"), "met"
    )


def test_a_price_and_a_volume_that_are_both_restricted_give_the_value(project):
    economy = Economy(project, noise=0.01)
    economy.restrict("farms.price", "kind = 'growth'\nperiod = 2020\nvalue = 10")
    economy.restrict("farms.volume", "kind = 'growth'\nperiod = 2020\nvalue = -5")
    assert years(economy.run()["farms"]).pct_change()["2020"] == pytest.approx(1.1 * 0.95 - 1)


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"gdp.price": "2020"}, "Restrict the prices of its parts"),
        ({"farms.price": "2020Q4"}, "only on its years"),
        ({"farms.price": "2020", "farms": "2020"}, "whose years are restricted too"),
    ],
)
def test_a_restriction_that_a_price_cannot_take_is_refused(project, stated, words):
    economy = Economy(project)
    for series, period in stated.items():
        economy.restrict(series, f"kind = 'growth'\nperiod = '{period}'\nvalue = 2")
    with pytest.raises(tm.TrimestraError, match=words):
        economy.run()


def test_a_volume_on_another_year_is_in_its_total_at_the_prices_of_the_projects_year(project):
    economy = Economy(project, state="Y-MAR")
    project.text += "[tables.real]\ntotal = 'gdp'\nprices = 'volume'\ndecimals = 6\n"
    found = economy.run()
    for name in ("state", "state.volume"):
        given = economy.data[name.replace(".volume", "_clv")]
        assert_allclose(years(found[name], "Y-MAR")[given.index], given)
    for total, parts in (("gdp", PARTS), ("gva", ["farms", "shops", "state"])):
        own = unchained(found[f"{total}.volume"], found[total])["2008":]
        for source, tolerance in ((found, 1e-9), (economy.truth, 2e-3)):
            terms = (unchained(source[f"{name}.volume"], source[name]) for name in parts)
            assert_allclose(own, sum(terms)["2008":], rtol=tolerance)
        assert prices(found, total)["2015"] == pytest.approx(100)
    project.command("publish", "latest", "--output", project.folder / "out")
    table = pd.read_csv(project.folder / "out/real.csv").query("measure == 'contribution'")
    points = table.set_axis(table["series"].str.partition(".")[0]).loc[:, "2009Q1":"2019Q4"]
    assert_allclose(
        points.loc["gdp"], 100 * found["gdp.volume"].pct_change()["2009":"2019"], atol=0.06
    )
    for total, parts in (("gdp", "gva taxes"), ("gva", "market state"), ("market", "farms shops")):
        assert_allclose(points.loc[parts.split()].sum(skipna=False), points.loc[total], atol=0.16)


def test_a_total_across_years_keeps_its_frozen_growth_under_a_new_reference_year(project):
    economy = Economy(project, noise=0.01, state="Y-MAR", settings="revise_from = 2018")
    before = economy.run()["gdp.volume"]
    project.release("first")
    economy.data["state_clv"] = economy.data["state_clv"] * np.r_[np.ones(14), 1.02]
    project.text = project.text.replace("reference_year = 2015", "reference_year = 2012")
    after = economy.run()
    assert_allclose(after["gdp.volume"].pct_change()[:"2017"], before.pct_change()[:"2017"])
    assert prices(after, "gdp")["2012"] == pytest.approx(100)


@pytest.mark.parametrize("given", [False, True])
def test_a_total_across_years_warns_that_its_own_annual_volumes_are_not_used(project, given):
    economy = Economy(project, state="Y-MAR")
    if given:
        economy.data["gdp"] = economy.data["gdp_clv"] = sum(years(economy.truth[n]) for n in PARTS)
    economy.run()
    assert list(project.findings("figures-not-used")["series"]) == (["gdp"] if given else [])


def test_volumes_on_different_years_are_refused_where_they_would_have_to_be_reconciled(project):
    economy = Economy(project, state="Y-MAR")
    project.text = project.text.replace("gdp.derived = true", "gdp = {}")
    for end in ("", "_clv", "_q", "_p"):
        economy.data[f"gdp{end}"] = economy.data[f"taxes{end}"]
    with pytest.raises(tm.TrimestraError, match="state have different accounting years"):
        economy.run()


@pytest.mark.parametrize(
    ("series", "words"), [("gdp", "State it on a part"), ("gdp.volume", "computed from others")]
)
def test_a_total_across_years_takes_no_override(project, series, words):
    economy = Economy(project, state="Y-MAR")
    economy.data["gdp"] = economy.data["gdp_clv"] = sum(years(economy.truth[n]) for n in PARTS)
    project.text += (
        f"[[overrides]]\nseries = '{series}'\nperiod = '2020Q2'\nadd = 1\nreason = 'r'\n"
    )
    with pytest.raises(tm.TrimestraError, match=words):
        economy.run()


def test_the_other_accounts_of_an_identity_give_way_to_an_exact_price(project):
    economy = Economy(project, noise=0.01, prices="volumes = 'fixed-base'")
    project.text = project.text.replace("market = {derived = true,", "market = {")
    data = economy.data
    data |= {
        f"market{end}": data[f"farms{end}"] + data[f"shops{end}"]
        for end in ("", "_clv", "_q", "_p")
    }
    economy.restrict("farms.price", "kind = 'growth'\nperiod = 2020\nvalue = 10")
    assert prices(economy.run(), "farms").pct_change()["2020"] == pytest.approx(0.1)


def test_an_override_on_a_value_leaves_the_restricted_price_of_its_year(project):
    economy = Economy(project, noise=0.01, settings="through = 2021")
    economy.restrict("farms.price", "kind = 'growth'\nperiod = 2021\nvalue = 10")
    project.text += "[[overrides]]\nseries = 'farms'\nperiod = '2020Q3'\ngrowth = 8\nreason = 'r'\n"
    assert prices(economy.run(), "farms").pct_change()["2021"] == pytest.approx(0.1)


def alone(project, settings, own_keys, leader):
    """The account `state`, whose year starts in April, with no total."""
    economy = Economy(project, leader, noise=0.01, state="Y-MAR", settings=settings)
    project.text = f"{project.text.partition('[accounts]')[0]}[accounts.state]\n{own_keys}\n"
    return economy


@pytest.mark.parametrize("leader", list(LEADERS))
@pytest.mark.parametrize("restricted", [None, "state", "state.volume", "state.price"])
def test_an_account_on_its_own_year_has_the_quarters_of_a_project_on_that_year(
    project, twin, leader, restricted
):
    april = "year_starts = 'April'"
    # Both forecast the year that ends in March 2023.
    own = alone(project, "through = 2023", april, leader)
    whole = alone(twin, f"through = 2022\n{april}", "", leader)
    for economy in (own, whole) if restricted else ():
        economy.restrict(restricted, "kind = 'growth'\nperiod = 2020\nvalue = 9")
    names = ["state", "state.volume", "state.pyp"]
    found, expected = (one.run().loc["2006Q2":"2023Q1", names] for one in (own, whole))
    assert_allclose(found, expected, 1e-6)


@pytest.mark.parametrize("series", ["state", "state.volume", "state.price"])
def test_an_override_moves_an_account_on_its_own_year_as_in_a_project_on_that_year(
    project, twin, series
):
    april, moves = "year_starts = 'April'", []
    override = f"[[overrides]]\nseries = '{series}'\nperiod = '2021Q1'\ngrowth = 3\nreason = 'r'\n"
    for economy in (
        alone(project, "through = 2023", april, "volume"),
        alone(twin, f"through = 2022\n{april}", "", "volume"),
    ):
        economy.project.text += override
        moves.append(economy.run().loc["2006Q2":"2023Q1"])
    assert_allclose(*moves, 1e-6)


def publish(economy, name, last, keys=("published", "published_volume")):
    for key in keys:
        economy.data[key] = economy.truth[name + ".volume" * key.endswith("volume")][:last]
        economy.project.text += f"{name}.{key} = '{key}'\n"


@pytest.mark.parametrize("leader", list(LEADERS))
def test_a_price_is_restricted_in_a_year_that_is_partly_published(project, leader):
    economy = Economy(project, leader, noise=0.01, settings="through = 2021")
    publish(economy, "farms", "2020Q2")
    before = years(economy.run()["farms.volume"])["2020"]
    economy.restrict("farms.price", "kind = 'growth'\nperiod = 2020\nvalue = 6")
    found = economy.run()
    assert prices(found, "farms").pct_change()["2020"] == pytest.approx(0.06)
    assert years(found["farms.volume"])["2020"] == pytest.approx(before)
    assert_allclose(found["farms"][:"2020Q2"], economy.truth["farms"][:"2020Q2"])


@pytest.mark.parametrize("known", ["published", "farms", "farms.volume"])
def test_knowing_only_a_value_or_a_volume_does_not_narrow_the_bounds_of_the_price(project, known):
    economy = Economy(project, noise=0.02, settings="through = 2022")
    before = economy.run("upper") / economy.wide("value") - 1
    if known == "published":
        publish(economy, "farms", "2019Q4", ["published"])
    else:
        economy.restrict(known, "kind = 'growth'\nperiod = 2021\nvalue = 4")
    after = economy.run("upper") / economy.wide("value") - 1
    assert (after / before)["farms.price"]["2020":].min() > 0.8


def test_an_account_whose_name_continues_that_of_a_total_across_years_is_no_volume(project):
    economy = Economy(project, state="Y-MAR")
    publish(economy, "farms", "2019Q4")
    project.text += "'gdp.half' = {formula = 'gdp / 2'}\n"
    economy.run()
    assert "gdp.half" not in {row["series"] for row in project.json("diff")["revisions"]}


def test_a_total_across_years_is_compared_with_what_its_published_parts_give(project):
    economy = Economy(project, noise=0.01, state="Y-MAR")
    for name in PARTS:
        for key, series in (("published", name), ("published_volume", f"{name}.volume")):
            economy.data[f"{name}_{key}"] = economy.truth[series][:"2019Q4"]
            project.text += f"{name}.{key} = '{name}_{key}'\n"
    for name in ("farms", "farms_clv"):
        economy.data[name] = economy.data[name] * np.r_[np.ones(14), 1.02]
    found = economy.run()["gdp.volume"].pct_change()
    at_prices = sum(unchained(economy.truth[f"{one}.volume"], economy.truth[one]) for one in PARTS)
    revisions = {
        row["period"]: row
        for row in project.json("diff", "--limit", "9999")["revisions"]
        if row["series"] == "gdp.volume"
    }
    for period in ("2019Q2", "2019Q3"):
        assert revisions[period]["old_growth"] == pytest.approx(
            100 * at_prices.pct_change()[period]
        )
        assert revisions[period]["new_growth"] == pytest.approx(100 * found[period])
