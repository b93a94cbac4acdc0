"""What a run estimates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.methods.disaggregation import METHOD_NAMES

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1), "log": True}


def yearly(series, how="sum"):
    return series.groupby(series.index.asfreq("Y")).agg(how)


def restriction(series, value, period="2019", scenario="expert", more=""):
    return (
        f"[[scenarios.{scenario}.restrictions]]\nseries = {series!r}\nkind = 'growth'\n"
        f"period = '{period}'\nvalue = {value}\n{more}\n"
    )


def test_imports_meet_every_year_and_the_scenario(project, shared_data):
    project.annual = shared_data("us_nsa/annual.csv")
    project.monthly = shared_data("us_nsa/monthly.csv")
    accounts = '[accounts.imports_goods]\nindicators = ["IMP0015"]\n'
    project.configure(
        restriction(["imports_goods", "IMP0015"], 5.5), accounts=accounts, indicators=""
    )
    project.run()
    totals = yearly(project.series("imports_goods", "expert"))
    assert_allclose(totals[:"2017"], project.annual["imports_goods"], rtol=1e-9)
    assert totals["2019"] / totals["2018"] == pytest.approx(1.055, rel=1e-9)
    months = yearly(project.series("IMP0015", "expert", "signals"))
    assert months["2019"] / months["2018"] == pytest.approx(1.055, rel=1e-9)
    assert set(project.table("compatibility")["series"]) == {"imports_goods", "IMP0015"}


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_raw_and_unextended_figures_are_the_librarys(project, method):
    project.monthly = project.monthly[:"2018"]
    alone = method in ("uniform", "lisman-sandee", "boot-feibes-lisman")
    follows = "" if alone else 'indicators = ["x"]\n'
    settings = f'method = "{method}"\nsignal = "raw"\nannual_extension = "none"\n'
    project.annual = project.annual["2006":"2017"]
    project.configure(accounts=f"[accounts.a]\n{follows}{settings}")
    project.run()
    indicator = None if alone else project.monthly["x"]
    expected = tm.disaggregate(project.annual["a"], indicator, method=method, to="Q").estimate
    pd.testing.assert_series_equal(project.series("a"), expected, check_names=False, rtol=1e-12)


def test_the_default_follows_the_seats_trend_of_the_extended_indicator(project):
    project.run()
    x = project.monthly["x"]
    fit = tm.fit_arima(x, **AIRLINE)
    trend = tm.extract_trend(x, model=fit, after=fit.forecast(12)).trend[:"2019"]
    expected = tm.disaggregate(project.series("a", table="annual"), trend, to="Q").estimate
    assert_allclose(project.series("a"), expected, rtol=1e-10)


def test_statuses_tell_published_years_from_observed_and_forecast_quarters(project):
    project.annual = project.annual["2006":]
    project.run()
    statuses = project.series("a", column="status")
    assert set(statuses["2006":"2018"]) == {"benchmarked"}
    assert set(statuses[:"2005"]) == {"extrapolated"}
    # The indicator ends in May, so the second quarter is in part a forecast.
    assert statuses["2019":].tolist() == ["extrapolated", "forecast", "forecast", "forecast"]


def test_standard_errors_grow_in_the_open_year_and_name_their_stage(project):
    project.run()
    errors = project.series("b", column="standard_error")
    assert errors["2019":].min() > 2 * errors["2017Q2"] > 0
    assert set(project.series("b", column="standard_error_stage")) == {"quarterise"}
    assert project.series("a", column="standard_error").isna().all()


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize("frequency", ["Q", "M"])
def test_every_conversion_meets_its_figures_and_a_restriction(project, conversion, frequency):
    project.configure(
        f'[defaults]\nconversion = "{conversion}"\n{restriction("a", 4, "2020")}',
        settings=f'frequency = "{frequency}"',
    )
    project.run()
    totals = yearly(project.series("a", "expert"), conversion.replace("average", "mean"))
    assert_allclose(totals[:"2018"], project.annual["a"], rtol=1e-10)
    assert totals["2020"] / totals["2019"] == pytest.approx(1.04, rel=1e-10)


def test_quarterly_accounts_go_to_months(project):
    quarters = project.monthly[:"2018"].groupby(lambda month: month.asfreq("Q")).sum()
    project.annual = (quarters * np.linspace(2, 3, len(quarters))[:, None]).set_axis(
        ["a", "b"], axis=1
    )
    project.configure(settings='frequency = "M"')
    project.run()
    months = project.series("b")
    assert_allclose(months[:"2018"].groupby(lambda one: one.asfreq("Q")).sum(), project.annual["b"])
    assert str(months.index[-1]) == "2019-12"


def test_fiscal_years_are_met_and_the_last_quarters_are_extrapolated(project):
    project.annual = project.annual[:"2017"]
    account = '[accounts.a]\nindicators = ["x"]\nmethod = "cholette-dagum"\nbenchmark_offset = 1\n'
    project.configure(restriction("a", 3, "2018"), accounts=account)
    project.run()
    quarters = project.series("a", "expert")
    fiscal = quarters.groupby((quarters.index - 1).asfreq("Y")).sum()
    assert_allclose(fiscal["2005":"2017"], project.annual["a"], rtol=1e-10)
    assert fiscal["2018"] / fiscal["2017"] == pytest.approx(1.03)
    statuses = project.series("a", column="status")
    assert statuses["2018Q1":"2018Q2"].tolist() == ["benchmarked", "extrapolated"]


def test_an_override_fades_under_benchmark_offset_and_lasts_under_year_starts(project, twin):
    override = '[[overrides]]\nseries = "a"\nperiod = "2018Q3"\nadd = 30\nreason = "Strike"\n'
    shares = []
    for own, key in ((project, "benchmark_offset = 1"), (twin, 'year_starts = "April"')):
        own.annual = own.annual[:"2017"]
        account = f'[accounts.a]\nindicators = ["x"]\nmethod = "cholette-dagum"\n{key}\n'
        own.configure(override, accounts=account)
        own.run()
        moves = own.series("a") / own.series("a", table="before_judgement") - 1
        shares.append(moves["2019Q3"] / moves["2018Q3"])
    assert 0 < shares[0] < 0.5
    assert shares[1] == pytest.approx(1)


def test_an_indicator_that_is_short_at_both_ends_or_has_gaps_is_extended(project):
    project.monthly.loc[:"2006-04", "x"] = np.nan
    project.monthly.loc["2018-03":, "x"] = np.nan
    project.monthly.loc["2012-07", "x"] = np.nan
    project.run()
    assert_allclose(yearly(project.series("a"))[:"2018"], project.annual["a"], rtol=1e-10)
    statuses = project.series("x", table="signals", column="status")
    assert [statuses[month] for month in ("2005-01", "2012-07", "2012-08", "2018-03")] == [
        "backcast",
        "filled",
        "observed",
        "forecast",
    ]
    assert project.table("filled")["period"].tolist() == ["2012-07"]
    assert {"indicator-backcast", "stale-indicator"} <= set(project.table("findings")["code"])


@pytest.mark.parametrize("model", ["arima", "gtf", "dhr"])
@pytest.mark.parametrize("trend", ["seats", "x11", "irw", "dhr"])
def test_a_restriction_holds_and_moves_the_end_of_the_trend(project, model, trend):
    indicators = f'[indicators.x]\nmodel = "{model}"\ntrend = "{trend}"\nlog = true\n'
    accounts = '[accounts.a]\nindicators = ["x"]\n'
    project.configure(restriction("x", 25), indicators=indicators, accounts=accounts)
    project.run()
    months = yearly(project.series("x", "expert", "signals"))
    assert months["2019"] / months["2018"] == pytest.approx(1.25, rel=1e-9)
    free, moved = (project.series("x", one, "signals", "trend") for one in ("baseline", "expert"))
    assert moved["2019-05"] > 1.001 * free["2019-05"]
    assert project.table("compatibility")["compatible"].tolist() == [False]


def test_adjusted_accounts_lose_the_seasonal_swing_and_keep_their_totals(project):
    swings = {}
    for signal in ("raw", "adjusted"):
        project.configure(f'[defaults]\nsignal = "{signal}"\n')
        project.run()
        quarters = project.series("a")
        assert_allclose(yearly(quarters)[:"2018"], project.annual["a"], rtol=1e-10)
        swings[signal] = np.log(quarters).diff().groupby(quarters.index.quarter).mean().std()
    assert swings["adjusted"] < 0.1 * swings["raw"]


def test_scenarios_add_to_the_baseline_and_share_what_they_leave_alone(project):
    project.configure(restriction("a", 2, scenario="baseline") + restriction("a", 9, "2020"))
    assert project.run()["computed"]["quarterise"] == 3
    totals = yearly(project.series("a", "expert"))
    assert_allclose(totals.pct_change()["2019":], [0.02, 0.09])
    pd.testing.assert_series_equal(project.series("b", "expert"), project.series("b"))


def test_a_restriction_that_time_has_overtaken_is_reported_and_dropped(project):
    actual = 100 * (project.annual["a"]["2018"] / project.annual["a"]["2017"] - 1)
    project.configure(restriction("a", actual, "2018") + restriction("x", 40, "2018"))
    project.run()
    statuses = project.table("restrictions").set_index("series")["status"]
    assert statuses.to_dict() == {"a": "met", "x": "missed"}
    assert project.table("compatibility").empty


def test_an_incompatible_restriction_can_stop_publication(project):
    project.configure(restriction("a", 60), settings='on_incompatible = "fail"')
    message = project.refusal()
    assert "a (scenario expert)" in message
    assert "break" in message
    assert project.store.runs() == []
    project.configure(restriction("a", 60, more="sd = 100"), settings='on_incompatible = "fail"')
    assert project.run()["changed"]


def test_contradictory_restrictions_are_named(project):
    project.configure(restriction("a", 2) + restriction("a", 3))
    message = project.refusal()
    assert "of 2%" in message
    assert "of 3%" in message


def test_a_monitored_target_keeps_its_reference_path_as_months_arrive(project):
    whole, paths = project.monthly, []
    project.configure(restriction("x", 5, more="origin = '2018-12'"))
    for last in ("2019-02", "2019-05"):
        project.monthly = whole[:last]
        project.run()
        paths.append(project.table("monitoring").set_index("period"))
    assert_allclose(paths[0]["reference"], paths[1]["reference"])
    seen = whole["x"]["2019":].to_numpy()
    assert_allclose(paths[1]["deviation"][:5], seen - paths[1]["reference"][:5])
    needed = seen.sum() + paths[1]["needed"][5:].sum()
    assert needed / whole["x"]["2018":"2018"].sum() == pytest.approx(1.05)


def test_the_users_regressors_enter_the_model(project):
    months = pd.period_range("2005-01", "2019-12", freq="M")
    strike = pd.Series(np.random.default_rng(1).random(len(months)) < 0.1, months).astype(float)
    project.monthly = project.monthly.reindex(months).assign(strike=strike)
    project.monthly["x"] *= np.exp(-0.2 * strike)
    project.configure(indicators=f'[indicators.x]\n{project.AIRLINE}regressors = ["strike"]\n')
    project.run()
    rows = project.table("coefficients").set_index(["series", "name"])
    assert rows.loc[("x", "strike"), "value"] == pytest.approx(-0.2, abs=0.02)


@pytest.mark.parametrize("kind", ["constant", "short", "zeros"])
def test_a_hard_indicator_is_an_ordinary_case(project, kind):
    x = project.monthly["x"]
    project.monthly["x"] = {
        "constant": 5.0,
        "short": x["2018-06":],
        "zeros": x.where(x.index.month > 2, 0.0),
    }[kind]
    project.configure(indicators="")
    project.run()
    assert_allclose(yearly(project.series("a"))[:"2018"], project.annual["a"], rtol=1e-9)


@pytest.mark.parametrize("extension", ["link", "arima"])
def test_an_account_without_an_indicator_is_forecast(project, extension):
    account = f'[accounts.a]\nannual_extension = "{extension}"\n'
    project.configure(accounts=account, indicators="", settings='through = "2020"')
    project.run()
    assert project.series("a", column="status")["2019":].tolist() == ["forecast"] * 8


def test_start_and_through_cut_the_account(project):
    project.configure("start = 2009\n", settings="through = 2016")
    project.run()
    statuses = project.series("b", column="status")
    assert str(statuses.index[-1]) == "2016Q4"
    assert str(statuses[statuses == "benchmarked"].index[0]) == "2009Q1"


def test_a_quarter_with_a_filled_month_is_not_called_observed(project):
    project.monthly.loc["2019-02", "x"] = np.nan
    project.run()
    assert project.series("a", column="status")["2019Q1"] == "forecast"


@pytest.mark.parametrize("extension", ["link", "none"])
def test_standard_errors_hold_the_indicators_forecast_error(project, extension):
    exact = restriction("b", 3, scenario="baseline") if extension == "link" else ""
    project.configure(f'signal = "raw"\nannual_extension = "{extension}"\n{exact}')
    project.run()
    y = project.monthly["y"]
    forecast = tm.fit_arima(y, **AIRLINE).forecast(7)
    annual = project.series("b", table="annual")
    own = tm.disaggregate(annual, pd.concat([y, forecast.mean]), method="chow-lin", to="Q")
    quarters = np.kron(np.eye(4), np.ones(3))[:, 5:]
    unabsorbed = np.eye(4) - 0.25 * (extension == "link")
    effects = own.coefficients.iloc[-1] * unabsorbed @ quarters
    expected = own.standard_errors["2019":] ** 2 + np.diag(
        effects @ forecast.data_covariance @ effects.T
    )
    assert_allclose(project.series("b", column="standard_error")["2019":] ** 2, expected, rtol=1e-8)
