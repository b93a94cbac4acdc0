"""Identities, volumes and contributions, from the project file."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

TOTAL = '[accounts.total]\nindicators = ["x", "y"]\nmethod = "fernandez"\n'
IDENTITY = '[[identities]]\ntotal = "total"\ncomponents = {a = 1, b = 1}\n'
US = {
    "gdp": {"consumption": 1, "investment": 1, "government": 1, "exports": 1, "imports": -1},
    "investment": {"nonresidential": 1, "residential": 1, "inventories": 1},
    **{
        name: {f"{name}_goods": 1, f"{name}_services": 1}
        for name in ("consumption", "exports", "imports")
    },
}


def yearly(series):
    return series.groupby(series.index.asfreq("Y")).sum()


def growth(name, value):
    return f"[[scenarios.s.restrictions]]\nseries = '{name}'\nkind = 'growth'\nperiod = 2019\nvalue = {value}\n"  # noqa: E501


@pytest.mark.parametrize("method", ["denton", "raking"])
def test_identities_totals_and_exact_restrictions_all_hold(project, method):
    project.configure(TOTAL + IDENTITY + growth("a", 7), settings=f'reconciliation = "{method}"')
    project.run()
    a, b, total = (project.series(name, "s") for name in ("a", "b", "total"))
    assert_allclose(total, a + b, rtol=1e-10)
    assert_allclose(yearly(b)[:"2018"], project.annual["b"], rtol=1e-10)
    assert yearly(a).pct_change()["2019"] == pytest.approx(0.07, rel=1e-8)
    moved = a - project.series("a", "s", "preliminary")
    assert moved.abs().max() > 0
    assert_allclose(project.series("a", "s", column="adjustment"), moved)


def test_a_fixed_account_does_not_move_and_a_derived_one_is_the_rest(project):
    project.configure(TOTAL + "fixed = true\n" + IDENTITY)
    project.run()
    assert_allclose(project.series("total"), project.series("total", table="preliminary"))
    project.annual = project.annual.drop(columns="b")
    accounts = '[accounts.a]\nindicators = ["x"]\n[accounts.b]\nderived = true\n'
    project.configure(TOTAL + IDENTITY, accounts=accounts)
    project.run()
    assert_allclose(project.series("b"), project.series("total") - project.series("a"))
    assert project.series("b", column="status")["2019Q1":"2019Q2"].tolist() == [
        "extrapolated",
        "forecast",
    ]


def test_a_rounding_gap_is_recorded_and_a_larger_one_is_refused(project):
    project.configure(TOTAL + IDENTITY)
    project.annual.loc["2010", "total"] += 0.2
    project.run()
    gaps = project.table("rounding_gaps").set_index("period")["gap"]
    assert abs(gaps["2010"]) == pytest.approx(0.2)
    project.annual.loc["2010", "total"] += 499.8
    message = project.refusal()
    assert "2010" in message
    assert "500" in message


def test_exact_restrictions_that_break_an_identity_are_refused(project):
    project.configure(TOTAL + IDENTITY + growth("a", 1) + growth("b", 1) + growth("total", 9))
    assert "2019" in project.refusal()


def test_chained_volumes_are_refused_in_an_identity(project):
    project.configure(TOTAL + "chained = true\n" + IDENTITY)
    assert "add up" in project.refusal()


def test_a_change_recomputes_only_its_system(project):
    project.annual["c"] = project.annual["a"] * 2
    project.configure(TOTAL + "[accounts.c]\n" + IDENTITY)
    project.run()
    project.annual.loc["2010", "c"] += 50
    outcome = project.run()
    assert (outcome["computed"]["reconcile"], outcome["reused"]["reconcile"]) == (1, 1)


def test_an_account_left_out_of_an_identity_leaves_the_rest_with_a_warning(project):
    project.configure(TOTAL + IDENTITY)
    project.annual.loc["2010", "a"] = np.nan
    assert project.run("--keep-going", status=3)["left_out"] == ["a"]
    findings = project.table("findings")
    assert set(findings[findings["code"] == "identity-not-enforced"]["series"]) == {"b", "total"}


def test_volumes_and_contributions_follow_their_definitions(project):
    project.annual["pyp"] = project.annual["a"] / 1.02
    project.configure(
        '[accounts.pyp]\nindicators = ["x"]\n[accounts.total]\nderived = true\n'
        + IDENTITY
        + '[volumes.real]\nprevious_year_prices = "pyp"\ncurrent = "a"\nreference_year = 2010\n'
        + "[contributions.total]\ncomponents = ['a', 'b']\n"
    )
    project.run()
    real, current = yearly(project.series("real")), project.annual["a"]
    assert real["2010"] == pytest.approx(current["2010"])
    assert real["2015"] / real["2014"] == pytest.approx(current["2015"] / 1.02 / current["2014"])
    points = project.table("contributions").groupby("period")["value"].sum()
    assert points["2015Q2"] == pytest.approx(100 * project.series("total").pct_change()["2015Q2"])


def test_all_us_accounts_run_as_one_system(project, shared_data):
    project.annual = shared_data("us_nsa/annual.csv")
    project.monthly = shared_data("us_nsa/monthly.csv")
    pairs = {
        "imports_goods": "IMP0015",
        "consumption_goods": "RSXFSN",
        "residential": "CEU2000000001",
    }
    accounts = "".join(
        f"[accounts.{name}]\nindicators = {[pairs[name]] if name in pairs else []}\n"
        for name in project.annual
    )
    identities = "".join(
        f"[[identities]]\ntotal = '{total}'\n"
        + "".join(f"components.{name} = {weight}\n" for name, weight in parts.items())
        for total, parts in US.items()
    )
    project.configure(identities + growth("gdp", 4), accounts=accounts, indicators="")
    project.run()
    found = project.table("estimates").pivot(
        index=["scenario", "period"], columns="series", values="value"
    )
    for total, parts in US.items():
        assert_allclose(found[total], sum(found[name] * w for name, w in parts.items()), rtol=1e-9)
    totals = found.loc["s"].groupby(lambda period: period[:4]).sum()
    assert totals["gdp"]["2019"] / totals["gdp"]["2018"] == pytest.approx(1.04, rel=1e-9)
    gaps = project.table("rounding_gaps").query("scenario == 's'")
    allowed = (
        gaps["gap"].abs().groupby(gaps["period"]).sum().reindex(totals.index[:16], fill_value=0)
    )
    misses = np.abs(totals[project.annual.columns][:16].to_numpy() - project.annual.to_numpy())
    assert (misses <= allowed.to_numpy()[:, None] + 1e-9 * np.abs(project.annual.to_numpy())).all()


def codes(project):
    return set(project.table("findings")["code"])


def test_an_identity_adopts_a_series_without_a_table(project):
    project.configure(IDENTITY)
    project.run()
    assert_allclose(project.series("total"), project.series("a") + project.series("b"))
    assert "account-without-table" in codes(project)


def test_a_derived_totals_own_figure_settles_a_part_that_lags(project):
    missing = project.annual.loc["2018", "b"]
    project.annual.loc["2018", "b"] = np.nan
    project.configure("[accounts.total]\nderived = true\n" + IDENTITY)
    project.run()
    assert_allclose(yearly(project.series("total"))[:"2018"], project.annual["total"], rtol=1e-9)
    assert yearly(project.series("b"))["2018"] == pytest.approx(missing, rel=1e-9)
    assert_allclose(project.series("total"), project.series("a") + project.series("b"), rtol=1e-9)
    assert set(project.series("total", column="status")["2018":"2018"]) == {"benchmarked"}


def test_a_derived_account_is_as_firm_as_its_own_parts(project):
    project.annual["c"] = project.annual["a"]
    project.configure(
        "[accounts.c]\n[accounts.total]\nderived = true\n[accounts.all]\nderived = true\n"
        + IDENTITY
        + "[[identities]]\ntotal = 'all'\ncomponents = ['total', 'c']\n"
    )
    project.run()
    firmness = [project.series(name, column="status")["2019Q1"] for name in ("total", "all")]
    assert firmness == ["extrapolated", "forecast"]


def test_uncertain_restrictions_that_balancing_overrides_are_told(project):
    asked = "".join(growth(*pair) + "sd = 0.1\n" for pair in (("a", 9), ("b", 6), ("total", 2)))
    project.configure(TOTAL + IDENTITY + asked)
    project.run()
    found = project.table("findings").query("code == 'restriction-overridden'").set_index("series")
    published = 100 * yearly(project.series("total", "s")).pct_change()["2019"]
    assert published > 3
    assert f"{published:.8g}" in found.loc["total", "message"]
    steps = project.json("explain", "total", "2019Q1", "--scenario", "s")["steps"]
    figure = next(link for link in steps if link["step"] == "annual figure")
    assert figure["facts"]["total_of_estimates"] == pytest.approx(
        yearly(project.series("total", "s"))["2019"]
    )


def test_an_identity_that_frozen_quarters_do_not_meet_is_told(project):
    project.configure(TOTAL)
    project.run()
    project.configure(TOTAL + IDENTITY, settings="revise_from = 2016")
    project.run()
    assert "identity-not-met" in codes(project)
    assert "fails in 44 frozen periods" in project.command("explain", "a", "2010Q1").stdout


def test_only_a_real_change_to_a_frozen_figure_is_told_in_a_system(project):
    project.annual.loc["2010", "total"] += 0.2
    project.configure(TOTAL + IDENTITY, settings="revise_from = 2020")
    project.run()
    project.monthly.loc["2019-05", "x"] += 1
    project.run()
    assert not {code for code in codes(project) if "frozen" in code or "identity" in code}
    project.annual.loc["2014", ["a", "total"]] += 0.1
    project.run()
    found = project.table("findings").query("code == 'frozen-figure-changed'")
    assert sorted(zip(found["series"], found["period"], strict=True)) == [
        ("a", "2014"),
        ("total", "2014"),
    ]


def test_an_account_that_becomes_derived_keeps_its_frozen_quarters(project):
    project.configure(TOTAL, settings="revise_from = 2016")
    first = project.run()["run"]
    project.configure(
        "[accounts.total]\nderived = true\n" + IDENTITY, settings="revise_from = 2016"
    )
    project.run()
    assert project.series("total")[:"2015"].equals(project.series("total", run=first)[:"2015"])
    assert "identity-not-met" in codes(project)


def test_figures_that_break_an_identity_leave_out_its_whole_system(project):
    project.annual["c"] = project.annual["a"]
    project.annual.loc["2010", "a"] += 1000
    project.configure(TOTAL + "[accounts.c]\n" + IDENTITY)
    assert project.refusal().count("error:") == 1
    assert project.run("--keep-going", status=3)["left_out"] == ["a", "b", "total"]


def test_exact_growth_holds_on_a_base_year_that_has_a_rounding_gap(project):
    project.annual.loc["2018", "total"] += 0.3
    project.configure(TOTAL + IDENTITY + growth("a", 7))
    project.run()
    totals = yearly(project.series("a", "s"))
    assert totals["2018"] == pytest.approx(project.annual["a"]["2018"], rel=1e-10)
    assert totals["2019"] / totals["2018"] == pytest.approx(1.07, rel=1e-10)
    assert "restriction-overridden" not in codes(project)


@pytest.mark.parametrize("small", ["derived = true", "reliability = 1e-6"])
def test_non_negative_holds_through_reconciliation(project, small):
    project.annual["b"] = 20.0
    project.annual["total"] = project.annual["a"] + 20
    total = "[accounts.total]\nindicators = ['x']\nsignal = 'raw'\n"
    accounts = f"[accounts.a]\nindicators = ['x']\n{total}[accounts.b]\n{small}\n"
    project.configure(IDENTITY, accounts=accounts)
    project.run()
    assert project.series("b").min() < -10
    project.configure(IDENTITY, accounts=accounts + "non_negative = true\n")
    project.run()
    a, b, total = (project.series(name) for name in ("a", "b", "total"))
    assert b.min() == 0
    assert_allclose(total, a + b, rtol=1e-10)
    assert_allclose(yearly(b)[:"2018"], 20, rtol=1e-8)
    assert "sign-changed" not in codes(project)
