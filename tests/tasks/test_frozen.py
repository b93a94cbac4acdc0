"""What stays frozen through trials, new years, new reference years and removed accounts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

VINTAGES = ("2020-08-27", "2021-07-29", "2021-10-28", "2023-02-23", "2023-10-26")
US = (
    "[defaults]\nconversion = 'average'\nsignal = 'raw'\n"
    "[accounts.gdp]\nindicators = ['PAYEMS']\n[accounts.government]\nindicators = ['USGOVT']\n"
)
MODELS = "".join(
    f"[indicators.{name}]\norder = [0, 1, 1]\nlog = true\n" for name in ("PAYEMS", "USGOVT")
)
IDENTITY = "[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
DERIVED = f"[accounts.total]\nderived = true\n{IDENTITY}"


@pytest.fixture
def us(shared_data):
    def load(project, vintage, settings):
        project.annual = shared_data(f"us/{vintage}/annual.csv")
        project.monthly = shared_data(f"us/{vintage}/monthly.csv")[["PAYEMS", "USGOVT"]] * 1.0
        project.configure(settings=settings, accounts=US, indicators=MODELS)

    return load


def growth(series):
    return 100 * series.pct_change()


def yearly(series):
    return series.groupby(series.index.asfreq("Y")).sum()


def test_five_releases_are_the_same_with_discarded_trials_between_them(project, twin, us):
    policy = "revise_last = 3\nfrozen = 'growth'\nrefresh = 'parameters'"
    for vintage in VINTAGES:
        if project.folder.joinpath("store").exists():
            for settings in ("revise_from = 2005\nfrozen = 'growth'", "refresh = 'complete'"):
                us(project, vintage, settings)
                project.monthly.loc["2010-04":"2010-06"] *= 1.05
                project.annual.loc["2019"] *= 1.01
                project.run("--vintage", vintage)
            project.json("prune")
        for one in (project, twin):
            us(one, vintage, policy)
            one.run("--vintage", vintage)
            one.release(vintage)
        for table in ("estimates", "models", "findings"):
            assert project.table(table).equals(twin.table(table))
    assert project.json("revisions")["accounts"] == twin.json("revisions")["accounts"]
    first, last = (growth(project.series("gdp", run=run)) for run in (VINTAGES[0], "released"))
    assert_allclose(last[:"2017"], first[:"2017"], atol=1e-11)
    assert abs(last - first)["2018"].max() > 0.01


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("trials", [1, 2])
def test_a_trial_leaves_no_trace_after_a_release_and_a_warning_before(
    project, us, released, trials
):
    us(project, VINTAGES[-1], "revise_from = 2021")
    first = project.run()["run"]
    if released:
        project.release("first")
    us(project, VINTAGES[-1], "revise_from = 2019")
    for _ in range(trials):
        project.monthly.loc["2019-04":"2019-06", "PAYEMS"] *= 1.05
        project.run()
    us(project, VINTAGES[-1], "revise_from = 2021")
    project.run()
    found = project.findings("frozen-from-trial")
    assert project.series("gdp").equals(project.series("gdp", run=first)) == released
    if released:
        assert found.empty
        assert project.json("diff")["revisions"] == []
        return
    assert found[["series", "period"]].to_numpy().tolist() == [["gdp", "2019Q2"]]
    assert project.json("reproduce")["differing"] == []
    # The remedy that the warning names.
    project.release("first", first)
    project.run()
    assert project.series("gdp").equals(project.series("gdp", run=first))


@pytest.mark.parametrize("undone", [False, True])
def test_freezing_figures_from_data_that_are_no_longer_there_is_a_warning(project, undone):
    project.run()
    monthly = project.monthly.copy()
    project.monthly.loc["2012-05", "x"] *= 1.05
    project.run()
    project.monthly = monthly if undone else project.monthly
    project.configure(settings="revise_from = 2016")
    project.run()
    assert project.findings("frozen-from-trial")["series"].tolist() == ["a"] * undone


def test_a_system_is_as_released_once_a_trial_is_undone(project):
    project.configure(f"[accounts.total]\n{IDENTITY}", settings="revise_from = 2016")
    project.run()
    project.release("first")
    annual = project.annual.copy()
    project.annual.loc["2018", ["a", "total"]] += 50
    project.run()
    project.annual = annual
    project.run()
    assert project.table("estimates").equals(project.table("estimates", "first"))


OVERRIDE = "[[overrides]]\nseries = 'a'\nperiod = '2019Q1'\nadd = 90\nreason = 'Port strike'\n"
FLASH = (
    "[[scenarios.baseline.restrictions]]\nseries = 'a'\nkind = 'level'\nperiod = '2019Q1'\n"
    "value = 1500\nsd = 20\n"
)


@pytest.mark.parametrize("judgement", [OVERRIDE, FLASH, OVERRIDE + DERIVED])
@pytest.mark.parametrize("has_earlier_release", [False, True])
def test_judgement_is_as_released_once_a_trial_is_undone(project, judgement, has_earlier_release):
    if has_earlier_release:
        annual, monthly = project.annual, project.monthly
        project.annual, project.monthly = annual[:"2016"], monthly[:"2017-05"]
        project.configure(DERIVED * (DERIVED in judgement))
        project.run()
        project.release("earlier")
        project.annual, project.monthly = annual, monthly
    project.configure(judgement, settings="revise_last = 0")
    project.run()
    project.release("last")
    project.monthly.loc["2019-05", "x"] *= 2
    project.run()
    project.monthly.loc["2019-05", "x"] /= 2
    project.run()
    now, then = (project.table("estimates", run)["value"] for run in ("latest", "last"))
    assert_allclose(now, then, rtol=1e-12)


def test_revise_last_moves_with_the_data_and_not_with_a_scenario(project):
    annual, monthly = project.annual, project.monthly
    far = "[[scenarios.s.restrictions]]\nseries = 'a'\nkind = 'growth'\nperiod = 2022\nvalue = 3\n"
    project.configure(far, settings="revise_last = 2")
    ends = []
    for last in ("2017-10", "2017-12", "2018-01", "2019-05"):
        project.monthly, project.annual = monthly[:last], annual[: str(int(last[:4]) - 1)]
        project.run()
        ends.append(project.table("carried_estimates")["period"].tolist()[-1:])
    assert ends == [[], ["2014Q4"], ["2015Q4"], ["2016Q4"]]
    assert project.findings("frozen-from-trial").empty
    project.configure(settings="revise_last = 2\nrevise_from = 2016")
    assert "Keep one" in project.refusal()
    project.configure(settings="revise_last = 2016")
    assert "revise_last" in project.refusal()


def test_a_forecast_that_is_frozen_though_its_indicator_is_known_is_a_warning(project):
    monthly, project.annual = project.monthly, project.annual[:"2017"]
    project.monthly = monthly[:"2018-09"]
    project.configure(settings="revise_last = 0")
    project.run()
    project.monthly = monthly
    project.run()
    found = project.findings("frozen-forecast")
    assert found["period"].tolist() == ["2018Q4"] * 2
    remedy = "Move `revise_from` back to 2018 to let these quarters be revised"
    assert all(remedy in message for message in found["message"])


def test_frozen_levels_stop_at_a_new_reference_year_and_both_remedies_work(project, twin, us):
    for vintage in VINTAGES[:-1]:
        us(project, vintage, f"revise_from = {int(vintage[:4]) - 3}")
        project.run()
    us(project, VINTAGES[-1], "revise_from = 2020")
    for said in (project.refusal("--keep-going"), project.command("validate", status=1).stderr):
        assert all(
            words in said for words in ("government (+", 'frozen = "growth"', "back to 1992")
        )
    assert len(project.store.runs()) == 4
    us(twin, VINTAGES[-1], "")
    twin.run()
    free = twin.series("government")

    us(project, VINTAGES[-1], "revise_from = 2020\nfrozen = 'growth'")
    project.run()
    old, new = project.series("government", run=4), project.series("government")
    assert_allclose(growth(new)[:"2019"], growth(old)[:"2019"], atol=1e-11)
    assert_allclose(yearly(new)["2019":"2022"] / 4, project.annual["government"]["2019":])
    # Frozen levels gave six points more than no freezing.
    assert abs(growth(new) - growth(free))["2020Q1"] < 1
    us(project, VINTAGES[-1], "revise_from = 1992")
    project.run()
    assert project.series("government").equals(free)


@pytest.mark.parametrize(
    ("years", "factor", "stops"),
    [("2005", 1.01, True), ("2005", 1.001, False), ("2014", 1.1, False)],
)
def test_only_figures_that_moved_as_a_whole_stop_the_run(project, years, factor, stops):
    project.configure(settings="revise_from = 2016")
    project.run()
    project.annual.loc[years:, "a"] *= factor
    if stops:
        assert "a (+1.0%)" in project.refusal()
    else:
        project.run()
        assert project.findings("frozen-figure-changed")["series"].tolist() == ["a"]


def test_frozen_growth_rescales_every_form_and_scenario_once(project):
    high = "[[scenarios.s.restrictions]]\nseries = 'b'\nkind = 'growth'\nperiod = 2019\nvalue = 9\n"
    settings = "revise_from = 2016\nfrozen = 'growth'\nforms = ['adjusted', 'unadjusted']"
    project.configure(high, settings=settings)
    first = project.run()["run"]
    project.annual["b"] = (1.3 * project.annual["b"]).round(1)
    second = project.run()["run"]
    factor = project.annual["b"]["2015"] / yearly(project.series("b", run=first))["2015"]
    old, new = (project.table("estimates", run, "all") for run in (first, second))
    frozen, columns = new["period"] < "2016", ["value", "standard_error"]
    scale = np.where(new["series"] == "b", factor, 1.0)[:, None]
    assert_allclose(new[frozen][columns], (old[columns] * scale)[frozen], rtol=1e-12)
    assert_allclose(new["value"], old["value"] * scale[:, 0], rtol=1e-4)
    assert project.findings("frozen-figure-changed").empty
    assert project.findings("frozen-rescaled")["series"].tolist() == ["b"]
    steps = {one["step"]: one["facts"] for one in project.json("explain", "b", "2010Q1")["steps"]}
    assert steps["revision policy"]["scale"] == pytest.approx(factor, rel=1e-12)
    assert project.json("reproduce")["differing"] == []
    assert {
        key for key, effect in project.json("diff")["revisions"][0]["effects"].items() if effect
    } == {"annual"}

    project.annual.loc["2010", "b"] *= 1.01
    project.run()
    assert project.series("b")[:"2015"].equals(project.series("b", run=second)[:"2015"])
    assert set(project.findings("frozen-figure-changed")["period"]) == {"2010"}


@pytest.mark.parametrize("derived", [False, True])
def test_under_frozen_growth_a_total_keeps_its_identity_or_its_growth_and_says_so(project, derived):
    system = DERIVED if derived else f"[accounts.total]\n{IDENTITY}"
    project.configure(system, settings="revise_from = 2016\nfrozen = 'growth'")
    first = project.run()["run"]
    project.annual["a"] *= 1.5
    project.annual["total"] = project.annual["a"] + project.annual["b"]
    project.run()
    total, parts = project.series("total"), project.series("a") + project.series("b")
    assert_allclose(total["2005" if derived else "2016" :], parts["2005" if derived else "2016" :])
    kept = "a" if derived else "total"
    old, new = (growth(project.series(kept, run=run))[:"2015"] for run in (first, "latest"))
    assert_allclose(new, old, atol=1e-11)
    codes = set(project.table("findings")["code"]) & {"frozen-growth-moved", "identity-not-met"}
    assert codes == {"frozen-growth-moved" if derived else "identity-not-met"}


def test_an_account_that_changes_sign_has_no_growth_to_keep_and_keeps_its_levels(project):
    project.annual["c"] = np.linspace(-30, 60, len(project.annual))
    project.configure("[accounts.c]\n", settings="revise_from = 2016\nfrozen = 'growth'")
    first = project.run()["run"]
    project.annual["c"] += 5
    project.run()
    assert project.series("c")[:"2015"].equals(project.series("c", run=first)[:"2015"])
    assert project.findings("frozen-figure-changed")["series"].tolist() == ["c"]


@pytest.mark.parametrize("releasing", [False, True])
def test_an_account_that_is_removed_and_added_again_keeps_its_frozen_periods(project, releasing):
    only_b = project.ACCOUNTS[project.ACCOUNTS.index("[accounts.b]") :]
    for number, accounts in enumerate((project.ACCOUNTS, only_b, only_b, project.ACCOUNTS)):
        project.configure(settings="revise_from = 2016", accounts=accounts)
        project.monthly.loc["2012-05", "x"] *= 1.05
        project.run()
        if releasing:
            project.release(f"release {number}")
    assert project.series("a")[:"2015"].equals(project.series("a", run=1)[:"2015"])


def test_an_account_that_only_a_trial_had_is_new(project):
    only_b = project.ACCOUNTS[project.ACCOUNTS.index("[accounts.b]") :]
    for number, accounts in enumerate((project.ACCOUNTS, only_b, project.ACCOUNTS)):
        project.configure(settings="revise_from = 2016", accounts=accounts)
        project.run()
        if number == 1:
            project.release("first")
    assert set(project.table("carried_estimates")["series"]) == {"b"}
