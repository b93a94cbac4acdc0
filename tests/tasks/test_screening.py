"""Faults in the data that no check refuses must end in a warning."""

import numpy as np
import pandas as pd
import pytest

import trimestra as tm
from trimestra.core.series import TimeSeries
from trimestra.methods.screening import steps
from trimestra.methods.screening.robust import Scaled

CODES = ("indicator-break", "account-break", "weak-indicator", "unusual-growth")
CONSUMPTION = """
[project]
forms = ["adjusted"]
[[sources]]
path = "annual.csv"
[[sources]]
path = "monthly.csv"
[accounts.consumption]
indicators = ["DPCERA3M086SBEA"]
conversion = "average"
"""


def screened(project):
    findings = project.table("findings").query("code in @CODES")
    return findings[["code", "series", "periods"]].to_numpy().tolist()


@pytest.fixture
def consumption(project, shared_data):
    project.annual = shared_data("us/2023-10-26/annual.csv")[["consumption"]]
    project.monthly = shared_data("us/2023-10-26/monthly.csv")[["DPCERA3M086SBEA"]]
    project.text = CONSUMPTION
    return project


def test_the_shock_of_2020_is_no_break(consumption):
    assert consumption.run()["verdict"] in ("ready", "check")
    assert screened(consumption) == []


@pytest.mark.parametrize("month", ["2023-01", "2012-01", "2022-11", "2023-09"])
def test_a_rebased_indicator_is_found_in_its_month(consumption, month):
    consumption.monthly.loc[month:] /= 1.13
    assert consumption.run()["verdict"] == "check"
    assert screened(consumption) == [["indicator-break", "DPCERA3M086SBEA", month]]
    (found,) = consumption.findings("indicator-break").itertuples()
    assert found.size == pytest.approx(1 - 1 / 1.13, abs=0.01)
    assert f'breaks = ["{month}"]' in found.message
    growth = consumption.series("consumption").pct_change()
    near = growth[pd.Period(month).asfreq("Q") - 2 :][:5]
    assert found.effect == pytest.approx((near - growth.median()).abs().max(), abs=0.005)


@pytest.mark.parametrize("factor", [1.5, 0])
def test_one_wrong_month_of_an_indicator_is_found(consumption, factor):
    consumption.monthly.loc["2015-05"] *= factor
    consumption.run()
    assert screened(consumption) == [["indicator-break", "DPCERA3M086SBEA", "2015-05"]]
    (found,) = consumption.findings("indicator-break").itertuples()
    assert found.size == pytest.approx(abs(factor - 1), abs=0.03)
    assert "[[overrides]]" in found.message


def test_a_spike_that_the_account_shares_is_no_break(consumption):
    before = consumption.monthly.loc["2015"].sum().item()
    consumption.monthly.loc["2015-05"] *= 1.5
    consumption.annual.loc["2015"] *= consumption.monthly.loc["2015"].sum().item() / before
    consumption.run()
    assert screened(consumption) == []


@pytest.mark.parametrize(("last", "factor"), [(None, 1.15), ("2012Q3", 0), (None, 1)])
def test_an_observed_account_is_judged_by_its_own_quarters(project, shared_data, last, factor):
    gdp = shared_data("us/2023-10-26/true_quarters.csv")[["gdp"]]
    gdp.loc["2012Q3":last] *= factor
    project.annual, project.monthly = gdp, project.monthly[["x"]]
    project.configure(accounts="[accounts.gdp]\nobserved = true\n", indicators="")
    project.run()
    assert screened(project) == [["account-break", "gdp", "2012Q3"]] * (factor != 1)


def test_figures_copied_onto_quarters_are_one_warning(project):
    quarters = pd.period_range("2005Q1", periods=4 * len(project.annual), freq="Q")
    project.annual = pd.DataFrame({"a": np.repeat(project.annual["a"].to_numpy(), 4)}, quarters)
    project.configure(accounts="[accounts.a]\nindicators = ['x']\n", settings="frequency = 'M'")
    project.run()
    warnings = project.findings("repeated-figures").query("severity == 'warning'")
    assert warnings["message"].item().count("changes only") == 1


def test_an_adjusted_form_on_the_trend_beside_the_trend_still_omits_2020(consumption):
    consumption.text = CONSUMPTION.replace('"adjusted"', '"adjusted", "trend"') + "signal = 'trend'"
    consumption.run()
    assert "2020Q2" in consumption.findings("trend-omits-movement")["message"].item()


def test_a_step_that_account_and_indicator_share_is_no_break(project):
    project.monthly.loc["2012-01":, "x"] *= 1.25
    project.annual.loc["2012":, "a"] *= 1.25
    project.run()
    assert screened(project) == []


@pytest.mark.parametrize("is_shared", [True, False])
def test_figures_that_fall_with_an_indicator_confirm_it_though_they_seldom_follow_it(is_shared):
    swings = np.resize([0.02, -0.01, 0.0, 0.01, -0.02], 15)
    calm = np.repeat(0.01 + swings / 4, 4).cumsum()
    fall = np.where(np.arange(60) >= 53, -0.5, 0.0)
    indicator = Scaled.of(TimeSeries(np.exp(calm + fall), 140, "Q", "x"))
    true = np.exp(np.repeat(0.01 - swings / 4, 4).cumsum() + (fall if is_shared else 0))
    figures = TimeSeries(true.reshape(-1, 4).sum(axis=1), 35, "A", "a")
    (step,) = steps.survey(indicator).steps
    assert steps.is_confirmed(indicator, step, [], figures, "sum") is is_shared


def test_a_break_in_an_account_names_its_year_and_remedy(consumption):
    consumption.annual.loc["2015":] *= 1.15
    consumption.run()
    assert screened(consumption) == [["account-break", "consumption", "2015"]]
    (found,) = consumption.findings("account-break").itertuples()
    assert found.size == pytest.approx(0.15, abs=0.005)
    assert "breaks = [2015]" in found.message


@pytest.mark.parametrize(("year", "factor"), [("2020", 0.85), ("2021", 1.15)])
def test_a_shock_hides_no_break_from_an_indicator_that_is_exact(consumption, year, factor):
    consumption.annual.loc[year:] *= factor
    consumption.run()
    assert screened(consumption) == [["account-break", "consumption", year]]


def test_a_shock_does_not_explain_a_fall_to_nothing(consumption, shared_data):
    consumption.monthly.iloc[:, 0] = shared_data("us/2023-10-26/monthly.csv")["INDPRO"]
    consumption.annual.loc["2020":] = 0
    consumption.text += "method = 'chow-lin'\nnon_negative = true\n"
    assert consumption.run()["verdict"] == "check"
    assert ["account-break", "consumption", "2020"] in screened(consumption)


def test_a_wild_figure_is_not_blamed_on_a_real_step_of_the_indicator(consumption):
    consumption.annual.loc["2022"] = 0
    consumption.run()
    assert screened(consumption) == [["account-break", "consumption", "2022"]]


def test_a_break_in_the_second_year_may_be_a_wrong_first_figure(consumption):
    consumption.annual.loc["1992"] = 0
    consumption.run()
    assert "first figure, 0 for 1992" in consumption.findings("account-break")["message"].item()


@pytest.mark.parametrize("factor", [1.2, 0.8])
def test_a_revision_is_told_as_a_share_of_the_old_value(consumption, factor):
    consumption.run()
    consumption.annual.loc["2010"] *= factor
    consumption.run()
    message = consumption.findings("large-revision")["message"].item()
    assert f"revises the figure by {factor - 1:+.1%}" in message


@pytest.mark.parametrize("factors", [(1.1, 1.15), (1.15, 1.1)])
def test_a_revision_of_growth_names_a_value_that_changed(project, factors):
    project.monthly["x"] = (
        100 * 1.002 ** np.arange(len(project.monthly)) + project.monthly["x"] / 99
    )
    project.run()
    project.monthly.loc["2015-04":"2015-05", "x"] *= np.array(factors)
    project.run()
    (found,) = project.findings("large-revision").itertuples()
    period, moved = ("2015-05", "2015-06") if factors[0] < factors[1] else ("2015-04", "2015-04")
    assert found.period == period
    assert f"the growth in {moved}" in found.message


def test_a_second_break_is_told_with_the_published_figure(consumption):
    consumption.annual.loc["2005":] *= 1.15
    consumption.annual.loc["2015":] *= 1.15
    consumption.text += "breaks = [2015]\n"
    consumption.run()
    figure = consumption.annual.loc["2005", "consumption"]
    assert f"2005 ({figure:.6g})" in consumption.findings("account-break")["message"].item()


@pytest.mark.parametrize(
    ("total", "top", "told"),
    [
        ("", "", ["a"]),
        ("breaks = [2012]", "breaks = [2012]", []),
        ("derived = true", "", ["total"]),
        ("derived = true", "derived = true", []),
    ],
)
def test_a_break_in_one_term_of_an_identity_needs_another(project, total, top, told):
    annual = project.annual
    annual.loc["2012":, "a"] *= 1.05
    annual["total"], annual["top"] = annual["a"] + annual["b"], annual["a"] + 2 * annual["b"]
    project.configure(
        "[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
        "[[identities]]\ntotal = 'top'\ncomponents = ['total', 'b']\n",
        accounts="[accounts.a]\nindicators = ['x']\nbreaks = [2012]\n[accounts.b]\n"
        f"[accounts.total]\n{total}\n[accounts.top]\n{top}\n",
    )
    project.run()
    assert project.findings("break-unmatched")["series"].tolist() == told


@pytest.mark.parametrize("method", ["denton-cholette", "chow-lin"])
def test_one_figure_read_as_zero_is_one_warning(project, method):
    project.configure(accounts=f"[accounts.a]\nindicators = ['x']\nmethod = '{method}'\n")
    project.annual.loc["2011", "a"] = 0
    project.run()
    assert screened(project) == [["account-break", "a", "2011"]]
    assert "breaks =" not in project.findings("account-break")["message"].item()
    assert len(project.findings("negative-estimate")) == (project.series("a").min() < 0)


def test_an_account_without_an_indicator_is_judged_by_its_own_growth(project):
    project.configure(accounts="[accounts.a]\n")
    project.annual["a"] = 100 * 1.03 ** np.arange(14) * np.resize([1, 1.004, 0.997], 14)
    project.annual.loc["2018", "a"] *= 1.25
    project.run()
    assert screened(project) == [["account-break", "a", "2018"]]


def test_an_unrelated_indicator_is_weak_and_an_inverse_one_is_not(project):
    project.configure(accounts=project.ACCOUNTS.replace('["y"]', '["x"]'))
    project.annual["a"] = 1e8 / project.annual["a"]
    project.run()
    assert [row[:2] for row in screened(project)] == [["weak-indicator", "b"]]
    years = project.monthly["x"][:"2018"].groupby(lambda month: month.year).sum()
    expected = np.corrcoef(np.diff(np.log(years)), np.diff(np.log(project.annual["b"])))[0, 1]
    evidence = project.table("screening").set_index("series")
    assert evidence.loc["b", "correlation"] == pytest.approx(expected, abs=0.01)


def test_a_wild_newest_quarter_is_unusual_growth(project):
    project.configure(settings="forms = ['unadjusted']")
    project.monthly.loc["2019-02", "x"] *= 2.5
    project.run()
    assert ["unusual-growth", "a", "2019Q1"] in screened(project)


def test_the_evidence_is_that_of_the_ratio_and_of_the_last_year(project):
    years = project.monthly["x"][:"2018"].groupby(lambda month: month.asfreq("Y")).sum()
    project.annual["a"] = years * 1.02 ** np.arange(14)
    project.annual.loc["2018", "a"] /= 1.04
    project.configure("[defaults]\nsignal = 'adjusted'\n")
    project.run()
    (row,) = project.json("screen", "a")
    assert row["drift"] == pytest.approx(2, abs=0.05)
    assert row["extrapolation_error"] == pytest.approx(4, abs=0.2)


def test_faulty_accounts_come_first_everywhere(project):
    random, accounts = np.random.default_rng(3), ""
    for at in range(30):
        noise = np.exp(random.normal(0, 0.005, 14))
        project.annual[f"s{at}"] = project.annual["a"] * noise
        accounts += f"[accounts.s{at}]\nindicators = ['{'z' if at == 17 else 'x'}']\n"
    project.monthly["z"] = 100 * np.exp(random.normal(0, 0.01, len(project.monthly)).cumsum())
    project.annual.loc["2011":, "s22"] *= 1.25
    project.annual.loc["2018", "s29"] *= 1.6
    project.configure(accounts=accounts)
    summary = project.command("run", "--direct").stdout
    ranked = [row["series"] for row in project.json("screen")]
    assert ranked[:4] == ["s29", "s22", "s17", "s0"]
    listed = project.command("screen").stdout
    report = next((project.folder / "reports").glob("*.html")).read_text(encoding="utf-8")
    for text, shape in (
        (summary, "{} "),
        (listed, "{} "),
        (report.split('id="accounts"')[1], ">{}<"),
    ):
        places = [text.index(shape.format(name)) for name in ranked[:4]]
        assert places == sorted(places)
    assert "Did you mean 's29'" in project.command("screen", "s299", status=1).stderr


class TestWithdrawnValues:
    def test_a_cut_file_is_a_warning_that_no_other_change_hides(self, project):
        project.run()
        old, whole = project.series("a"), project.annual
        project.annual = whole[:"2012"]
        assert project.run()["verdict"] == "check"
        found = project.findings("values-withdrawn").set_index("series").loc["a"]
        assert found["periods"].split() == [str(year) for year in range(2013, 2019)]
        assert found["effect"] == pytest.approx((project.series("a") / old - 1).abs().max())
        project.monthly.loc["2019-05", "y"] += 1
        project.run()
        assert len(project.findings("values-withdrawn")) == 2
        assert project.json("reproduce")["differing"] == []
        project.annual = whole
        project.run()
        assert project.findings("values-withdrawn").empty

    def test_fail_stops_the_run_until_the_loss_is_accepted(self, project):
        project.configure(settings="on_withdrawn = 'fail'")
        project.run()
        project.monthly.loc["2010-03", "x"] = np.nan
        for refusal in (
            project.refusal("--keep-going"),
            project.command("validate", status=1).stderr,
        ):
            assert "x: The source has lost 1 value (2010-03)" in refusal
        assert len(project.store.runs()) == 1
        project.text += "[[accepted]]\ncode = 'values-withdrawn'\nseries = 'x'\nreason = 'Void'\n"
        project.run()
        assert project.findings("values-withdrawn")["accepted"].item() == "Void"
        project.monthly.loc["2011-03", "x"] = np.nan
        assert "2011-03" in project.refusal()

    def test_a_file_with_a_new_name_is_compared_too(self, project):
        project.run()
        project.monthly[:-3].to_csv(project.folder / "june.csv")
        project.text = project.text.replace("monthly.csv", "june.csv")
        project.run()
        assert project.findings("values-withdrawn")["period"].tolist() == ["2019-03"] * 2

    @pytest.mark.parametrize(("kept", "stops"), [(-2, False), (-40, True)])
    def test_an_unattended_run_stops_only_at_a_large_loss(self, project, kept, stops):
        from trimestra.core.errors import problems_of
        from trimestra.tasks.pipeline import check_project
        from trimestra.tasks.stages.screen.vintages import refuse_withdrawn

        project.run()
        project.monthly = project.monthly[:kept]
        project.save()
        view = check_project(project.folder)
        assert bool(problems_of(refuse_withdrawn, view, True)) == stops
        assert not problems_of(refuse_withdrawn, view, False)


class TestRevisions:
    def test_a_slip_of_the_finger_is_a_large_revision_and_a_rebasing_is_none(self, project):
        project.run()
        project.monthly["y"] *= 3
        project.monthly.loc["2016-04", "x"] *= 1.5
        project.run()
        (found,) = project.findings("large-revision").itertuples()
        assert (found.series, found.period, found.size) == ("x", "2016-04", pytest.approx(1 / 3))

    def test_new_units_of_an_account_are_one(self, project):
        project.run()
        project.annual["a"] *= 1000
        project.run()
        assert project.findings("large-revision")["series"].tolist() == ["a"]

    @pytest.mark.parametrize(("usual", "told"), [(1.002, True), (1.04, False)])
    def test_a_revision_is_measured_against_those_before_it(self, project, usual, told):
        project.configure(accounts="[accounts.a]\nindicators = ['x']\n")
        for factor in (1, usual, usual, usual, 1.05):
            project.annual.loc["2018", "a"] *= factor
            project.run()
        assert len(project.findings("large-revision")) == told


class TestSigns:
    ACCOUNT = "[accounts.a]\nindicators = ['x']\nmethod = 'chow-lin'\n"

    @pytest.fixture(autouse=True)
    def dying(self, project):
        project.annual["a"] = [*np.linspace(9000, 800, 11), 0, 0, 0]

    def test_a_negative_forecast_is_a_warning(self, project):
        project.configure(accounts=self.ACCOUNT)
        project.run()
        assert project.series("a", table="annual")["2019"] < 0
        assert project.findings("negative-forecast")["periods"].item() == "2019"
        assert len(project.findings("negative-estimate")) == 1

    @pytest.mark.parametrize("total", ["", "derived = true", "indicators = ['y']"])
    def test_non_negative_bounds_the_open_years(self, project, total):
        project.annual["total"] = project.annual["a"] + project.annual["b"]
        system = (
            f"[accounts.b]\nindicators = ['y']\n[accounts.total]\n{total}\n"
            "[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
        )
        more = system * bool(total)
        project.configure(
            more, accounts=f"{self.ACCOUNT}non_negative = true\n", settings="through = 2020"
        )
        project.run()
        assert project.series("a").min() >= 0
        assert project.series("a", table="annual").min() == 0
        assert not project.table("findings")["code"].str.startswith("negative").any()

    def test_a_refusal_of_a_forecast_does_not_blame_the_data(self, project):
        project.annual["a"] = np.arange(14.0, 0, -1)
        project.monthly["x"] = np.linspace(180, 5, len(project.monthly)) + project.monthly["y"] / 50
        indicators = "[indicators.x]\nlog = false\norder = [0, 1, 1]\nconstant = true\n"
        project.configure(
            accounts="[accounts.a]\nindicators = ['x']\n",
            indicators=indicators,
            settings="through = 2020",
        )
        refusal = project.refusal()
        assert "Trimestra's forecast of its indicator 'x'" in refusal
        assert "Correct" not in refusal


def test_the_library_tells_of_a_negative_forecast():
    random = np.random.default_rng(0)
    x = pd.Series(
        np.linspace(100, 3, 60) + random.normal(0, 0.3, 60),
        pd.period_range("2015", periods=60, freq="M"),
    )
    forecast = tm.fit_arima(x, order=(0, 1, 1), constant=True, log=False).forecast(6)
    (found,) = forecast.findings
    assert (found.code, found.period) == ("negative-forecast", str(forecast.mean.lt(0).idxmax()))
