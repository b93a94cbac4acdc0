"""Each account in several forms, from one run."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import trimestra as tm

NAMES = ["adjusted", "unadjusted", "trend", "calendar-adjusted"]
FORMS = f"forms = {NAMES}\n"
TOTAL = "[accounts.total]\n{}\n[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
HIGH = "[[scenarios.high.restrictions]]\nseries = 'a'\nkind = 'growth'\nperiod = 2019\nvalue = 9\n"


def years(series):
    return series.groupby(series.index.asfreq("Y")).sum()


def swing(series):
    """The size of the seasonal pattern in quarterly growth."""
    growth = np.log(series).diff().dropna()
    return growth.groupby(growth.index.quarter).mean().std()


def with_trading_days(project):
    days = [
        np.busday_count(one.start_time.date(), (one + 1).start_time.date())
        for one in project.monthly.index
    ]
    project.monthly["x"] *= np.exp(0.03 * (np.array(days) - 21.7))
    return project.INDICATORS.replace("log = true", "log = true\ntrading_days = 'weekday'")


@pytest.mark.parametrize("total", ["derived = true", "indicators = ['x']\nmethod = 'auto'"])
def test_every_form_meets_the_years_the_identity_and_the_scenario(project, total):
    shares = "[contributions.total]\ncomponents = ['a', 'b']\n"
    project.configure(TOTAL.format(total) + HIGH + shares, settings=FORMS)
    project.run()
    for form in NAMES:
        a, b, both = (project.series(name, form=form) for name in ("a", "b", "total"))
        assert_allclose(a + b, both)
        assert_allclose(years(a)[:"2018"], project.annual["a"])
        assert_allclose(years(both), years(project.series("total")))
        assert years(project.series("a", "high", form=form)).pct_change()["2019"] == pytest.approx(
            0.09
        )
        points = project.table("contributions", form=form).query("scenario == 'baseline'")
        assert_allclose(points.groupby("period")["value"].sum(), 100 * both.pct_change().dropna())
        assert (swing(both) > 0.03) == (form in ("unadjusted", "calendar-adjusted"))
    assert len(project.table("fits").query("series == 'b' and scenario == 'baseline'")) == 1
    assert project.json("reproduce")["differing"] == []


def test_the_forms_differ_by_the_one_estimated_slope(project, twin):
    project.configure(settings=FORMS)
    project.run()
    twin.configure("[defaults]\nsignal = 'raw'\n")
    twin.run()
    assert_array_equal(project.series("b", form="unadjusted"), twin.series("b"))
    terms, (rho,) = (
        project.table("terms").set_index("name")["value"],
        project.table("fits")["rho"].dropna(),
    )
    held = {"method": "chow-lin", "rho": rho, "coefficients": terms.to_dict(), "to": "Q"}
    trend = project.series("y", table="signals", column="trend")[:"2019"]
    expected = tm.disaggregate(project.series("b", table="annual"), trend, **held).estimate
    assert_allclose(project.series("b", form="trend"), expected)


def test_the_adjusted_form_keeps_a_collapse_and_damps_noise_and_signal_changes_only_it(
    project, twin
):
    for one, signal in ((project, ""), (twin, "[defaults]\nsignal = 'adjusted'\n")):
        one.monthly.loc["2012-04":"2012-05", "x"] *= 0.7
        one.annual.loc["2012", "a"] *= 0.95
        one.configure(signal, settings=FORMS, indicators="")
        one.run()
    damped, plain = (np.log(one.series("a")).diff() for one in (project, twin))
    assert damped["2012Q2"] == pytest.approx(plain["2012Q2"], abs=0.02)
    assert damped["2012Q2"] < -0.15
    assert damped.diff()["2014":].std() < 0.9 * plain.diff()["2014":].std()
    for form in NAMES[1:]:
        assert_array_equal(project.series("a", form=form), twin.series("a", form=form))


def test_readers_give_the_headline_unless_asked_for_another_form(project):
    project.configure(settings=FORMS)
    project.run()
    project.monthly.loc["2018-02", "x"] *= 1.05
    project.annual.loc["2018", "a"] += 30
    project.run()

    def exported(*options):
        return pd.read_csv(io.StringIO(project.command("export", "estimates", *options).stdout))

    assert list(exported().columns)[-1] == "form"
    assert set(exported()["form"]) == {"adjusted"}
    assert len(exported("--form", "all")) == 4 * len(exported())
    assert "a | trend" in exported("--form", "all", "--wide")
    assert (
        "Did you mean 'trend'"
        in project.command("export", "estimates", "--form", "trnd", status=1).stderr
    )
    for form in (None, "unadjusted"):
        option = ("--form", form) if form else ()
        old, new = (project.series("a", run=run, form=form)["2018Q1"] for run in (1, 2))
        assert project.json("explain", "a", "2018Q1", *option)["value"] == new
        (moved,) = (
            one
            for one in project.json("diff", *option)["revisions"]
            if (one["series"], one["period"]) == ("a", "2018Q1")
        )
        assert (moved["old"], moved["new"]) == (old, new)
        assert moved["effects"]["annual"] == pytest.approx(7.5, abs=2.5)
        triangle = project.json("revisions", "a", *option)["accounts"][0]
        assert triangle["levels"][triangle["periods"].index("2018Q1")] == [old, new]
        assert (form or "adjusted") in project.json("report", *option)["report"] or form is None


@pytest.mark.parametrize(
    "total", ["derived = true", "indicators = ['x']", "indicators = ['x']\nfixed = true"]
)
def test_calendar_adjusted_totals_leave_out_the_years_calendar_effect(project, total):
    alone = "[accounts.alone]\nseries = 'a'\nindicators = ['x']\n"
    settings = f"{FORMS}adjusted_totals = 'calendar-adjusted'"
    project.configure(
        alone + TOTAL.format(total) + HIGH, settings=settings, indicators=with_trading_days(project)
    )
    project.run()
    raw, without = (
        years(project.series("x", table="signals", column=one))
        for one in ("value", "calendar_adjusted")
    )
    assert abs(without / raw - 1).max() > 0.002
    published = project.series("alone", table="annual")
    assert_allclose(years(project.series("alone", form="unadjusted")), published)
    for form in ("adjusted", "trend", "calendar-adjusted"):
        assert_allclose(
            years(project.series("alone", form=form)), published * (without / raw)[:"2019"]
        )
        a, b, both = (project.series(name, form=form) for name in ("a", "b", "total"))
        assert_allclose(a + b, both)
        assert_allclose(years(both), years(project.series("total")))
        shifts = years(a) / years(project.series("a", form="unadjusted")) - 1
        assert np.corrcoef(shifts, (without / raw)[:"2019"])[0, 1] > 0.9
    assert project.findings("restriction-overridden").empty
    assert "calendar effect" in project.command("explain", "alone", "2018Q1").stdout


def test_each_form_is_frozen_and_a_project_that_gains_forms_keeps_its_published_one(project):
    project.configure(settings="revise_from = 2017")
    project.run()
    project.configure(settings=f"{FORMS}revise_from = 2017")
    for _ in range(2):
        project.monthly["x"] *= np.linspace(1, 1.1, len(project.monthly))
        project.run()
    assert_array_equal(
        project.series("a", form="trend")[:"2016"], project.series("a", run=1)[:"2016"]
    )
    told = project.table("findings", 2).query("code == 'form-not-frozen' and series == 'a'")
    assert "adjusted, unadjusted, calendar-adjusted." in told["message"].iloc[0]
    for form in NAMES:
        old, new = (project.series("a", run=run, form=form) for run in (2, 3))
        assert_array_equal(old[:"2016"], new[:"2016"])
        assert not np.allclose(old, new)


def test_one_finding_says_that_an_account_can_have_no_seasons(project):
    project.monthly["y"] = project.monthly["y"].rolling(12, min_periods=1).mean()
    project.configure("[accounts.total]\n" + HIGH, settings=FORMS, indicators="")
    project.run()
    assert project.findings("no-seasons")["series"].tolist() == ["b", "total"]


def test_that_finding_tells_when_an_identity_brings_seasons(project):
    identity = "[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
    for keys, words in (
        ("", "pattern that identities pass on"),
        ("fixed = true\n", "has no season"),
    ):
        project.configure(f"[accounts.total]\n{keys}{identity}", settings=FORMS, indicators="")
        project.run()
        (message,) = project.findings("no-seasons").query("series == 'total'")["message"]
        assert words in message
        swing = project.series("total", form="unadjusted").pct_change().std()
        assert (swing > 0.02) == (not keys)


def test_the_publishers_adjusted_series_is_used_and_extended(project):
    seasons = np.exp(0.08 * np.sin(project.monthly.index.month.to_numpy() * np.pi / 6))
    project.monthly["x_sa"] = (1.1 * project.monthly["x"] / seasons)[:-1]
    indicators = "[indicators.x]\nadjusted = 'x_sa'\n"
    project.configure("[defaults]\nsignal = 'adjusted'\n", settings=FORMS, indicators=indicators)
    project.run()
    adjusted = project.series("x", table="signals", column="adjusted")
    assert_array_equal(adjusted[:"2019-04"], project.monthly["x_sa"].dropna())
    assert abs(adjusted.pct_change()["2019-05":]).max() < 0.04
    assert_allclose(
        project.series("a"),
        tm.disaggregate(project.series("a", table="annual"), adjusted[:"2019"], to="Q").estimate,
    )
    project.monthly.loc["2018-03", "x_sa"] += 3
    assert list(project.json("status")["stale"]) == ["a"]
    project.run()
    assert "'x_sa' of monthly.csv" in project.command("explain", "a", "2018Q1").stdout


def test_a_trend_that_leaves_out_a_collapse_and_an_identity_of_mixed_signals_are_warned_of(project):
    project.monthly.loc["2012-04":"2012-05", "x"] *= 0.7
    project.configure("signal = 'raw'\n" + TOTAL.format("derived = true"), indicators="")
    project.run()
    (omitted,) = project.findings("trend-omits-movement").itertuples()
    assert (omitted.series, omitted.period) == ("a", "2012Q2")
    assert "forms" in omitted.message
    assert project.findings("mixed-signals")["series"].tolist() == ["total"]
    project.configure(TOTAL.format("derived = true"), settings=FORMS, indicators="")
    project.run()
    assert project.findings("trend-omits-movement").empty
    assert project.findings("mixed-signals").empty


@pytest.mark.parametrize(("scale", "status"), [(0.05, "extrapolated"), (0.5, "forecast")])
def test_a_small_part_without_an_indicator_leaves_its_total_extrapolated(project, scale, status):
    project.annual = project.annual[["a", "b"]] * [1, scale]
    project.configure(
        TOTAL.format("derived = true"), accounts="[accounts.a]\nindicators = ['x']\n[accounts.b]\n"
    )
    project.run()
    assert project.series("total", column="status")["2019Q1":"2019Q2"].tolist() == [
        status,
        "forecast",
    ]


def test_the_methods_own_open_year_leaves_its_quarters_as_it_extrapolates_them(project, twin):
    for one, extension in ((project, "method"), (twin, "none")):
        one.configure(f"[defaults]\nannual_extension = '{extension}'\n")
        one.run()
    assert_allclose(project.series("a"), twin.series("a"))
    project.text += HIGH
    project.run()
    assert years(project.series("a", "high")).pct_change()["2019"] == pytest.approx(0.09)
    assert project.table("compatibility")["df"].tolist() == [1]


def test_trading_days_that_are_left_in_an_adjusted_account_are_found(project):
    modelled, monthly = with_trading_days(project), f"{FORMS}frequency = 'M'"
    for indicators, passed in ((project.INDICATORS, False), (modelled, True)):
        project.configure(
            "[defaults]\nsignal = 'adjusted'\n", settings=monthly, indicators=indicators
        )
        project.run()
        tests = (
            project.table("diagnostics")
            .query("check == 'residual trading days'")
            .set_index("series")
        )
        assert tests.loc[["a", "x"], "passed"].tolist() == [passed] * 2
        assert project.findings("residual-trading-days").empty == passed


@pytest.mark.parametrize(
    "vintage", ["2020-08-27", "2021-07-29", "2021-10-28", "2023-02-23", "2023-10-26"]
)
def test_the_drafted_project_shows_the_collapse_of_2020(project, shared_data, vintage):
    annual, monthly, true = (
        shared_data(f"us/{vintage}/{name}.csv") for name in ("annual", "monthly", "true_quarters")
    )
    project.annual, project.monthly = annual[["consumption"]], monthly[["DPCERA3M086SBEA"]]
    project.save()
    (project.folder / "trimestra.toml").unlink()
    project.command("init", *project.folder.glob("*.csv"), "--country", "us", save=False)
    project.run(save=False)
    expected = true["consumption"].pct_change()["2020Q2"]
    assert project.series("consumption").pct_change()["2020Q2"] == pytest.approx(expected, abs=0.01)


def test_auto_turns_additive_when_a_collapse_takes_the_adjusted_indicator_below_zero(
    project, shared_data
):
    project.annual = years(shared_data("world/eurostat_es/quarterly.csv")[["trade_services"]])
    project.annual = project.annual.dropna()[:"2021"]
    project.monthly = shared_data("world/eurostat_es/monthly.csv")[["tourist_nights"]].dropna()
    account = "[accounts.trade_services]\nindicators = ['tourist_nights']\nmethod = '{}'\n"
    found = {}
    for method in ("fernandez", "auto"):
        project.configure(accounts=account.format(method), indicators="", settings=FORMS)
        project.run()
        found[method] = [project.series("trade_services", form=form)[:"2021"] for form in NAMES]
    assert_allclose(found["auto"], found["fernandez"])
    assert "2020Q2" in project.findings("model-fallback")["message"].item()
