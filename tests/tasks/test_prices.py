"""Accounts with a value, a volume and a price, on an economy whose true quarters are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm

QUARTERS = pd.period_range("2008Q1", "2020Q4", freq="Q")
MODEL = "{order = [0, 1, 1], log = true, constant = true}"


def years(series):
    return series.groupby(series.index.asfreq("Y")).sum()


def unchained(volume, value):
    return volume * (years(value) / years(volume)).reindex(volume.index.asfreq("Y") - 1).to_numpy()


class Economy:
    """Farms and shops make up `gdp`. Figures reach 2019, and the exact indicators 2020."""

    def __init__(self, project):
        self.project, random = project, np.random.default_rng(5)
        self.volume, self.value, guides, annual = {}, {}, {}, {}
        for name, size in (("farms", 100), ("shops", 300)):
            logs = random.normal([0.005, 0.012], [0.02, 0.008], (len(QUARTERS), 2)).cumsum(axis=0)
            volume, price = (pd.Series(np.exp(column), QUARTERS) for column in logs.T)
            value = size * volume * price
            volume *= value["2015"].sum() / volume["2015"].sum()
            self.volume[name], self.value[name] = volume, value
            guides |= {f"{name}_v": value, f"{name}_q": volume / 3, f"{name}_p": price}
            annual |= {name: years(value), f"{name}_clv": years(volume)}
        project.annual, project.monthly = pd.DataFrame(annual)[:"2019"], pd.DataFrame(guides)
        self.configure()

    def configure(
        self,
        more="",
        keys="volume_indicators = 'q'\nprice_indicators = 'p'",
        prices="",
        settings="",
    ):
        for letter in "vqp":
            keys = keys.replace(f"'{letter}'", f"['{{name}}_{letter}']")
        accounts = (
            f"[prices]\nreference_year = 2015\n{prices}\n[defaults]\nvolume = '{{name}}_clv'\n"
        )
        accounts += f"annual_extension = 'method'\nsignal = 'raw'\n{keys}\n"
        accounts += "[accounts]\ngdp.derived = true\nfarms.part_of = 'gdp'\nshops.part_of = 'gdp'\n"
        models = "".join(
            f"{name} = {MODEL}\n" for name in self.project.monthly if f"_{name[-1]}'" in keys
        )
        self.project.configure(
            more, settings=settings, accounts=accounts, indicators=f"[indicators]\n{models}"
        )

    def run(self):
        self.project.run()
        wide = self.project.table("estimates").query("scenario == 'baseline'")
        wide = wide.pivot(index="period", columns="series", values="value")
        return wide.set_axis(pd.PeriodIndex(wide.index.astype(str), freq="Q"))


@pytest.fixture
def economy(project):
    return Economy(project)


@pytest.fixture
def broken_volume(economy):
    """The volume and the value of shops step up together, so that only the volume has a break."""
    economy.project.annual.loc["2012":, ["shops", "shops_clv"]] *= 1.3
    return economy


@pytest.mark.parametrize("name", ["shops", "shops.volume", "shops.price", "shops.pyp"])
def test_screen_shows_the_findings_on_a_volume_under_each_name(broken_volume, name):
    broken_volume.run()
    volume, price = broken_volume.project.json("screen", name)
    assert (volume["measure"], volume["indicator"]) == ("volume", "shops_q")
    assert (price["measure"], price["indicator"]) == ("price", "shops_p")
    assert "account-break" in {row["code"] for row in volume["findings"]}
    assert "the volume for 2012 steps by" in broken_volume.project.command("screen", name).stdout


def test_screen_keeps_the_rows_of_an_account_together(broken_volume):
    broken_volume.run()
    rows = broken_volume.project.json("screen")
    assert [row["account"] for row in rows] == ["shops", "shops", "gdp", "farms", "farms"]
    listed = broken_volume.project.command("screen").stdout
    assert "shops (volume)" in listed
    assert ".pyp" not in listed


def test_screen_counts_each_cell_once_whatever_its_volume(broken_volume):
    project = broken_volume.project
    own = "[accounts]\ngdp.derived = true\nfarms.part_of = 'gdp'\nshops.part_of = 'gdp'\n"
    family = """
    [classifications.trade]
    total = "all"
    members = ["farms", "shops"]
    [families.gva]
    by = ["trade"]
    series = "{trade}"
    volume = "{trade}_clv"
    volume_indicators = ["{trade}_q"]
    price_indicators = ["{trade}_p"]
    """
    project.text = project.text.replace(own, family)
    broken_volume.run()
    whole, *_ = project.json("screen")
    assert (whole["with_findings"], whole["accounts"]) == (1, 3)
    assert [(one["member"], one["accounts"]) for one in whole["members"]] == [("shops", 1)]


@pytest.mark.parametrize(
    "keys",
    [
        "volume_indicators = 'q'\nprice_indicators = 'p'",
        "indicators = 'v'\nprice_indicators = 'p'",
        "indicators = 'v'\nvolume_indicators = 'q'",
    ],
)
def test_any_two_exact_indicators_give_the_true_quarters_of_all_three(economy, keys):
    economy.configure(keys=keys)
    found = economy.run()
    for name in ("farms", "shops"):
        assert_allclose(found[name], economy.value[name], rtol=1e-3)
        assert_allclose(found[f"{name}.volume"], economy.volume[name], rtol=1e-3)
        assert_allclose(found[f"{name}.price"], 100 * found[name] / found[f"{name}.volume"])
        assert_allclose(
            years(found[f"{name}.volume"])[:"2019"], years(economy.volume[name])[:"2019"]
        )
    parts = (unchained(found[f"{name}.volume"], found[name]) for name in ("farms", "shops"))
    assert_allclose(unchained(found["gdp.volume"], found["gdp"])["2009":], sum(parts)["2009":])
    assert economy.project.table("estimates").query("period > '2009'")["upper"].notna().all()


@pytest.mark.parametrize("keys", ["volume_indicators = 'q'", "indicators = 'v'"])
def test_with_one_indicator_the_price_is_smooth(economy, keys):
    economy.configure(keys=f"{keys}\nmethod = 'auto'")
    roughness = np.log(economy.run()[["farms.price", "farms.volume"]]).diff().diff().std()
    assert roughness["farms.price"] < roughness["farms.volume"] / 10


def test_volumes_on_a_fixed_base_add_up_and_an_index_is_scaled_to_its_base(economy):
    economy.project.annual["farms_clv"] *= 100 / economy.project.annual["farms_clv"]["2010"]
    economy.configure(prices="volumes = 'fixed-base'")
    found = economy.run()
    assert "gdp.pyp" not in found
    assert_allclose(found["gdp.volume"], sum(economy.volume.values()), rtol=1e-3)


@pytest.mark.parametrize("prices", ["", "volumes = 'fixed-base'"])
@pytest.mark.parametrize(
    ("series", "figure", "stays"),
    [
        ("farms.volume", "growth = -4", "farms.price"),
        ("farms.volume", "value = 120", "farms.price"),
        ("farms", "add = 9", "farms.price"),
        ("gdp.volume", "growth = -2", "gdp.price"),
        ("farms.price", "growth = 5", "farms.volume"),
    ],
)
def test_an_override_leaves_the_price_or_on_a_price_the_volume(
    economy, prices, series, figure, stays
):
    economy.configure(prices=prices)
    before = economy.run()
    economy.project.text += (
        f"[[overrides]]\nseries = '{series}'\nperiod = '2020Q1'\n{figure}\nreason = 'Drought'\n"
    )
    after = economy.run()
    kind, number = figure.split(" = ")
    reached = {
        "value": after[series],
        "add": (after - before)[series],
        "growth": 100 * after[series].pct_change(),
    }
    assert reached[kind]["2020Q1"] == pytest.approx(float(number))
    assert_allclose(after[stays], before[stays], rtol=1e-3)
    assert "Drought" in economy.project.command("explain", series, "2020Q1").stdout


@pytest.mark.parametrize(
    ("series", "stated"),
    [
        ("farms.volume", "period = 2021"),
        ("farms", "period = 2020"),
        ("gdp.volume", "period = '2020Q4'\nbase = '2020Q3'"),
    ],
)
def test_a_restriction_on_a_value_or_a_volume_is_met_and_leaves_the_price(economy, series, stated):
    economy.configure(settings="through = 2021")
    before = economy.run()
    economy.project.text += f"[[scenarios.baseline.restrictions]]\nseries = '{series}'\n"
    economy.project.text += f"kind = 'growth'\nvalue = -6\n{stated}\n"
    after, price = economy.run(), series.split(".")[0] + ".price"
    own = after[series] if "Q" in stated else years(after[series])
    assert own.pct_change()[stated.split()[2].strip("'")] == pytest.approx(-0.06)
    assert_allclose(after[price], before[price], rtol=2e-3)
    assert (
        economy.project.table("constraints").query("kind == 'restriction'")["outcome"].item()
        == "met"
    )


def test_a_new_reference_year_is_one_key_under_a_revision_policy(economy):
    economy.configure(settings="revise_from = 2018")
    before = economy.run()
    economy.project.text = economy.project.text.replace("= 2015", "= 2019")
    after = economy.run()
    assert_allclose(after["gdp.volume"].pct_change(), before["gdp.volume"].pct_change(), atol=1e-12)
    assert after["gdp.volume"]["2019"].sum() == pytest.approx(after["gdp"]["2019"].sum())
    assert economy.project.findings("volume-not-frozen").empty


def test_an_observed_volume_is_chained_before_it_is_adjusted(project):
    smooth = pd.Series(
        1000 * np.exp(np.random.default_rng(1).normal(0.005, 0.002, 52).cumsum()), QUARTERS
    )
    volume = smooth * np.tile([0.97, 1.01, 1.02, 1.0], 13)
    value = volume * 1.03 ** np.arange(52)
    project.monthly = pd.DataFrame({"gdp": value, "real": volume})[:"2020Q2"]
    accounts = "[accounts.gdp]\nobserved = true\nvolume = 'real'\n"
    project.configure(
        settings="forms = ['adjusted', 'unadjusted']", accounts=accounts, indicators=""
    )
    project.run()
    errors = (project.series("gdp.volume").pct_change() - smooth.pct_change())["2009":"2020Q2"]
    assert errors.abs().max() < 0.005
    ratios = (project.series("gdp.volume", form="unadjusted") / volume)[:"2020Q2"]
    assert_allclose(ratios, ratios.iloc[0])


def test_suggest_ranks_by_the_chained_volume_and_by_the_price(economy):
    for series, best in (
        ("farms.pyp", "farms_q"),
        ("farms.volume", "farms_q"),
        ("farms.price", "farms_p"),
    ):
        assert economy.project.json("suggest", series)["indicators"][0]["series"] == best


@pytest.mark.parametrize(
    ("keys", "followed"),
    [
        ("volume_indicators = 'q'\nprice_indicators = 'p'", [[], ["farms_q"], ["farms_p"]]),
        ("indicators = 'v'\nprice_indicators = 'p'", [["farms_v"], [], ["farms_p"]]),
        ("indicators = 'v'\nvolume_indicators = 'q'", [["farms_v"], ["farms_q"], []]),
    ],
)
def test_suggest_marks_as_followed_what_that_very_measure_follows(economy, keys, followed):
    economy.configure(keys=keys)
    for name, expected in zip(("farms", "farms.volume", "farms.price"), followed, strict=True):
        ranked = economy.project.json("suggest", name)["indicators"]
        assert [row["series"] for row in ranked if row["followed"]] == expected


def test_a_weak_price_indicator_is_replaced_by_the_command_that_its_warning_gives(economy):
    guides = economy.project.monthly
    guides["farms_true"], guides["farms_p"] = guides["farms_p"], guides["shops_p"]
    economy.run()
    message = economy.project.findings("weak-indicator")["message"].item()
    _, *command = message.split("`")[1].split()
    assert economy.project.json(*command)["indicators"][0]["series"] == "farms_true"


def test_a_warning_on_a_volume_is_accepted_by_the_name_that_it_gives(broken_volume):
    project = broken_volume.project
    broken_volume.run()
    assert "estimate of shops.volume" in project.findings("account-break")["message"].item()
    project.command("accept", "account-break", "shops.volume", "--reason", "A new survey")
    project.text = (project.folder / "trimestra.toml").read_text(encoding="utf-8")
    broken_volume.run()
    assert "A new survey" in project.findings("account-break")["accepted"].item()


def test_explain_gives_the_reference_year_of_a_chained_volume(economy):
    economy.run()
    told = economy.project.command("explain", "farms.volume", "2019Q1").stdout
    assert "Its reference year is 2015" in told


def test_with_three_indicators_a_price_that_disagrees_is_a_warning(economy):
    economy.project.monthly.loc["2020Q3":, "farms_p"] *= 1.1
    economy.configure(keys="indicators = 'v'\nvolume_indicators = 'q'\nprice_indicators = 'p'")
    economy.run()
    assert economy.project.findings("price-disagrees")["series"].tolist() == ["farms.price"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("gdp.derived = true", "gdp = {derived = true, part_of = 'farms'}", "forms a circle"),
        ("farms.part_of = 'gdp'", "farms.part_of = 'gpd'", "Did you mean 'gdp'"),
        ("reference_year = 2015", "reference_year = 2001", "[accounts.farms]: the reference year"),
        ("farms.part_of", "farms.volume = 'none'\nfarms.part_of", "no series 'none'"),
        ("= 2015\n", "= 2012\nvolumes = 'fixed-base'\n", "Set reference_year = 2015"),
    ],
)
def test_bad_input_is_refused_with_its_place(economy, old, new, words):
    economy.project.text = economy.project.text.replace(old, new)
    assert words in " ".join(economy.project.refusal().split())


def test_a_part_without_a_volume_under_a_total_with_one_is_refused(economy):
    annual = economy.project.annual
    annual["gdp"], annual["gdp_clv"] = annual["farms"] + annual["shops"], annual.pop("shops_clv")
    economy.configure(keys="")
    assert "[accounts.shops]: it has no volume" in economy.project.refusal()


@pytest.mark.parametrize(("factor", "words"), [(4, "3.92 times"), (0.001, "0.00098 times")])
def test_other_units_at_previous_year_prices_are_refused_with_the_factor(factor, words):
    current = pd.Series(100 * 1.01 ** np.arange(len(QUARTERS)), QUARTERS)
    with pytest.raises(tm.TrimestraError, match=words):
        tm.chain_link(factor * current["2009":] / 1.02, current)


def test_the_chained_total_and_the_contributions_of_the_imfs_manual(project, reference):
    example = reference("chain_linking.json")
    inputs, cases = example["inputs"], {case["id"]: case for case in example["cases"]}
    values = pd.DataFrame(inputs["current"], pd.period_range("2010Q1", periods=16, freq="Q"))
    volumes = 100 * values["2011":] / pd.DataFrame(inputs["prices"], values.index[4:])
    project.monthly = values.join(volumes.add_suffix("_pyp"))
    accounts = "[prices]\nreference_year = 2010\n[accounts]\nt.derived = true\n"
    for name in "AB":
        accounts += (
            f"{name} = {{observed = true, previous_year_prices = '{name}_pyp', part_of = 't'}}\n"
        )
    project.annual = project.annual[["total"]][:"2013"]
    project.configure(accounts=accounts, indicators="")
    project.run()
    wanted = cases["annual-overlap"]
    assert_allclose(project.series("t.volume"), wanted["expected"], rtol=0, atol=wanted["atol"])
    wanted, rows = cases["contributions-annual-overlap"], project.table("contributions")
    for name in "AB":
        points = rows[rows["component"] == f"{name}.pyp"]["value"]
        assert_allclose(points, wanted["expected"][name], rtol=0, atol=wanted["atol"])


def test_the_notes_name_both_indicators_of_a_deflated_volume(economy, tmp_path):
    economy.configure(
        "[tables.volumes]\ntotal = 'gdp'\nprices = 'volume'\n",
        keys="indicators = 'v'\nprice_indicators = 'p'",
    )
    economy.run()
    economy.project.command("publish", "--output", tmp_path / "out")
    notes = (tmp_path / "out" / "notes.html").read_text(encoding="utf-8")
    assert "follows farms_v and farms_p." in notes


@pytest.mark.parametrize("prices", ["", "volumes = 'fixed-base'"])
@pytest.mark.parametrize(
    ("column", "factor", "words"),
    [("farms", 4, "value is 4 times its volume"), ("farms_clv", 1000, "volume is 1,000 times its")],
)
def test_a_value_and_a_volume_in_different_units_are_refused_with_the_factor(
    economy, prices, column, factor, words
):
    economy.project.annual[column] *= factor
    economy.configure(prices=prices)
    assert f"[accounts.farms]: its {words}" in " ".join(economy.project.refusal().split())


def test_an_index_whose_value_is_400_is_not_taken_for_annual_rates(economy):
    annual = economy.project.annual
    annual["farms"] *= 400 / annual["farms"]["2015"]
    annual["farms_clv"] *= 100 / annual["farms_clv"]["2015"]
    assert_allclose(years(economy.run()["farms.volume"])[:"2019"], 4 * annual["farms_clv"])


def test_a_fixed_base_is_recognised_through_rounding(economy):
    economy.project.annual[["farms_clv", "shops_clv"]] *= 1.0003
    economy.configure(prices="volumes = 'fixed-base'")
    economy.project.text = economy.project.text.replace("= 2015", "= 2012")
    assert "Set reference_year = 2015" in " ".join(economy.project.refusal().split())


def test_a_backtest_ranks_the_methods_for_a_price_and_for_a_volume(economy, tmp_path):
    truth = {"farms.price": 100 * economy.value["farms"] / economy.volume["farms"]}
    truth["farms.volume"] = economy.volume["farms"]
    pd.DataFrame(truth).to_csv(tmp_path / "truth.csv", index_label="period")
    options = "--method", "denton-cholette", "--true-quarters", tmp_path / "truth.csv"
    every = economy.project.json("backtest", *options)["accounts"]
    assert [one["series"] for one in every] == [
        f"{name}.{basis}" for name in ("farms", "shops") for basis in ("price", "volume")
    ]
    # The indicators are exact, but for the weights of the quarters in a year's price.
    for (score,) in (one["scores"] for one in every[:2]):
        assert max(score["rmse"], score["growth_rmse"]) < 0.05
    assert economy.project.json("backtest", "farms", *options)["accounts"] == every[:2]
    assert economy.project.json("backtest", "farms.pyp", *options)["accounts"] == every[1:2]


@pytest.mark.parametrize(
    "keys",
    [
        "volume_indicators = 'q'\nprice_indicators = 'p'",
        "indicators = 'v'\nvolume_indicators = 'q'",
    ],
)
@pytest.mark.parametrize(("early", "late"), [("farms.volume", "farms"), ("farms", "farms.volume")])
@pytest.mark.parametrize("kind", ["growth", "level"])
def test_restrictions_on_a_value_and_its_volume_in_different_years_both_leave_the_price(
    economy, keys, early, late, kind
):
    economy.configure(keys=keys, settings="through = 2022")
    before = years(economy.run())
    stated = (early, 2021, "growth", -6), (late, 2022, kind, {"growth": -6, "level": 500}[kind])
    for series, year, own, value in stated:
        economy.project.text += f"[[scenarios.baseline.restrictions]]\nseries = '{series}'\n"
        economy.project.text += f"kind = '{own}'\nvalue = {value}\nperiod = {year}\n"
    after = years(economy.run())
    assert after[early].pct_change()["2021"] == pytest.approx(-0.06)
    assert after[late]["2022"] == pytest.approx(
        500 if kind == "level" else 0.94 * after[late]["2021"]
    )
    old, new = (one["farms"] / one["farms.volume"] for one in (before, after))
    assert_allclose(new, old, rtol=1e-6)


def test_restrictions_on_a_value_and_its_volume_in_one_year_set_its_price(economy):
    economy.configure(settings="through = 2022")
    before = years(economy.run())
    for series, year, value in (("farms", 2021, 9), ("farms.volume", 2021, 2), ("farms", 2022, -3)):
        economy.project.text += f"[[scenarios.baseline.restrictions]]\nseries = '{series}'\n"
        economy.project.text += f"kind = 'growth'\nvalue = {value}\nperiod = {year}\n"
    after = years(economy.run())
    old, new = ((one["farms"] / one["farms.volume"]).pct_change() for one in (before, after))
    assert_allclose(new["2020":], [old["2020"], 1.09 / 1.02 - 1, old["2022"]], atol=1e-6)


@pytest.mark.parametrize("prices", ["", "volumes = 'fixed-base'"])
@pytest.mark.parametrize("restricted", ["farms", "farms.volume"])
@pytest.mark.parametrize("overridden", ["farms", "farms.volume"])
def test_an_override_in_a_restricted_year_leaves_the_price(economy, prices, restricted, overridden):
    economy.configure(prices=prices, settings="through = 2021")
    economy.project.text += f"[[scenarios.baseline.restrictions]]\nseries = '{restricted}'\n"
    economy.project.text += "kind = 'growth'\nvalue = -2\nperiod = 2020\n"
    before = economy.run()
    economy.project.text += f"[[overrides]]\nseries = '{overridden}'\nperiod = '2020Q2'\n"
    economy.project.text += "growth = -9\nreason = 'Drought'\n"
    after = economy.run()
    assert after[overridden].pct_change()["2020Q2"] == pytest.approx(-0.09)
    assert years(after[restricted]).pct_change()["2020"] == pytest.approx(-0.02)
    assert_allclose(after["farms.price"], before["farms.price"], rtol=2e-3)
