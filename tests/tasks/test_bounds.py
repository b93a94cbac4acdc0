"""The bounds of `estimates`, from the method to whatever is made of an account."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import trimestra as tm

BOUNDS = ["lower", "upper", "growth_lower", "growth_upper"]
FORMS = "forms = ['adjusted', 'unadjusted', 'trend']\n"
SYSTEM = "[accounts.total]\n{}\n[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
OVERRIDE = "[[overrides]]\nseries = '{}'\nperiod = '{}'\n{}\nreason = 'Strike'\n"
RESTRICTION = "[[scenarios.{}.restrictions]]\nseries = '{}'\nkind = 'growth'\nperiod = '{}'\n{}\n"
OBSERVED = "observed = true\nseries = 'sum'\n[[sources]]\npath = 'quarterly.csv'"


def margin(project, name, scenario="baseline", of="", **keys):
    lower, upper = (
        project.series(name, scenario, column=of + end, **keys) for end in ("lower", "upper")
    )
    return (upper - lower) / 2


def observe_the_total(project):
    """Its quarters are near those of a and b, and reach 2019Q1."""
    quarters = project.monthly[:"2019-03"].groupby(lambda month: month.asfreq("Q")).sum()
    parts = (tm.disaggregate(project.annual[n], quarters[x]) for n, x in ("ax", "by"))
    total = sum(one.estimate for one in parts).rename("sum")
    project.annual = project.annual.drop(columns="total")
    return total


@pytest.mark.parametrize("method", ["denton", "raking"])
def test_every_row_has_bounds_around_its_level_and_its_growth(project, method):
    project.annual["pyp"] = project.annual["a"] / 1.02
    more = SYSTEM.format("indicators = ['x', 'y']\ncombine = 'average'\nbreaks = [2012]")
    more += "[accounts.pyp]\n[accounts.share]\nformula = '100 * real / total'\n"
    more += "[volumes.real]\nprevious_year_prices = 'pyp'\ncurrent = 'a'\n"
    more += RESTRICTION.format("boom", "x", 2019, "value = 9")
    settings = f"{FORMS}reconciliation = '{method}'\nthrough = 2020\n"
    project.configure(more, settings=settings + "adjusted_totals = 'calendar-adjusted'")
    project.run()
    table = project.table("estimates", form="all")
    growth = (
        100 * table.groupby(["scenario", "series", "form"], observed=True)["value"].pct_change()
    )
    changes_prices = (table["series"] == "pyp") & table["period"].str.endswith("Q1")
    growth = growth.mask(changes_prices)
    assert ((table["lower"] < table["value"]) & (table["value"] < table["upper"])).all()
    assert_allclose((table["growth_lower"] + table["growth_upper"]) / 2, growth, atol=1e-9)
    assert (table["growth_lower"] < growth).sum() == growth.count()
    assert project.json("reproduce")["differing"] == []
    explained, row = project.json("explain", "a", "2005Q2"), table.query("series == 'a'").iloc[1]
    assert [explained[name] for name in BOUNDS] == row[BOUNDS].tolist()
    assert "Its 95% bounds are" in project.command("explain", "a", "2005Q2").stdout


def test_an_account_alone_has_the_librarys_bounds_and_wider_ones_with_seasons(project):
    project.monthly = project.monthly[:"2018"]
    project.configure(settings=FORMS)
    project.run()
    library = tm.disaggregate(project.annual["b"], project.monthly["y"], method="chow-lin", to="Q")
    expected = pd.concat([library.interval(), library.interval(growth=True)], axis=1)
    found = project.table("estimates", form="unadjusted").query("series == 'b'")[BOUNDS]
    assert_allclose(found, expected)
    assert margin(project, "b").mean() < 0.8 * margin(project, "b", form="unadjusted").mean()


def test_open_years_carry_their_figures_error_and_restrictions_narrow_them(project):
    more = RESTRICTION.format("exact", "a", 2019, "value = 3")
    more += RESTRICTION.format("unsure", "a", 2019, "value = 3\nsd = 1")
    more += RESTRICTION.format("indicator", "x", 2019, "value = 3")
    project.configure(more)
    project.run()
    free, unsure, exact, guided = (
        (margin(project, "a", one) / project.series("a", one))["2019":]
        for one in ("baseline", "unsure", "exact", "indicator")
    )
    assert ((exact < unsure) & (unsure < free) & (exact > 0)).all()
    assert guided.iloc[-1] < free.iloc[-1]
    assert free.is_monotonic_increasing
    assert margin(project, "a")["2019":].sum() >= margin(project, "a", table="annual")["2019"]
    assert_allclose(
        margin(project, "a", "exact")[:"2015"], margin(project, "a")[:"2015"], rtol=0.01
    )


def test_a_derived_total_and_the_same_formula_add_the_variances(project):
    more = "[accounts.again]\nformula = 'a + b'\n[accounts.twice]\nformula = '2 * a'\n"
    more += "[accounts.back]\nformula = 'again - b'\n[accounts.rate]\nformula = 'growth(a)'\n"
    more += "[accounts.root]\nformula = '(a - a) ^ 0.5 + b'\n"
    project.configure(SYSTEM.format("derived = true") + more)
    project.run()
    a, b = margin(project, "a"), margin(project, "b")
    expected = {
        "total": np.hypot(a, b),
        "again": np.hypot(a, b),
        "twice": 2 * a,
        "back": a,
        "root": b,
    }
    for name, margins in expected.items():
        assert_allclose(margin(project, name), margins, rtol=1e-6)
    growth = {
        name: margin(project, name, of="growth_") for name in ("a", "twice", "total", "again")
    }
    assert_allclose(growth["twice"], growth["a"], rtol=1e-6)
    assert_allclose(growth["again"], growth["total"], rtol=1e-6)
    assert_allclose(margin(project, "rate"), growth["a"][1:], rtol=1e-3)


@pytest.mark.parametrize("method", ["denton", "raking"])
def test_an_observed_total_has_no_width_and_narrows_its_parts(project, method):
    observe_the_total(project).to_csv(project.folder / "quarterly.csv", index_label="period")
    settings = f"forms = ['unadjusted']\nreconciliation = '{method}'"
    project.configure(SYSTEM.format(OBSERVED), settings=settings)
    project.run()
    total, a, b = (margin(project, name) for name in ("total", "a", "b"))
    assert not total[:"2019Q1"].any()
    assert not margin(project, "total", of="growth_")["2005Q2":"2019Q1"].any()
    assert (total["2019Q2":] > 0).all()
    assert_allclose(a[:"2019Q1"], b[:"2019Q1"], rtol=1e-6)
    for name, own in (("a", a), ("b", b)):
        assert own.mean() < margin(project, name, table="preliminary").mean()


def test_a_gap_in_an_observed_account_is_no_observation(project):
    total = observe_the_total(project).drop(pd.Period("2012Q3"))
    total.to_csv(project.folder / "quarterly.csv", index_label="period")
    project.configure(f"[accounts.total]\n{OBSERVED}")
    project.run()
    found = margin(project, "total")[:"2018"]
    error = project.series("total", table="filled", column="standard_error")["2012Q3"]
    assert found[found > 0].to_dict() == {
        pd.Period("2012Q3"): pytest.approx(1.96 * error, rel=0.05)
    }


def test_a_filled_quarter_that_breaks_an_identity_is_named_and_can_be_supplied(project):
    total, missing = observe_the_total(project), pd.Period("2012Q3")
    total[missing] *= 1.05
    project.annual.loc["2012", "a"] += total[missing] * (1 - 1 / 1.05)
    total.drop(missing).to_csv(project.folder / "quarterly.csv", index_label="period")
    system = SYSTEM.format(OBSERVED)
    project.configure(system)
    assert "total has no value for 2012Q3" in project.refusal()
    override = f"[[overrides]]\nseries = 'total'\nperiod = '2012Q3'\nvalue = {total[missing]}\n"
    project.configure(
        f"{system}\n{override}reason = 'Late return'", settings="forms = ['unadjusted']"
    )
    project.run()
    assert project.series("total")[missing] == pytest.approx(total[missing])


def test_an_overridden_figure_has_no_width_and_a_total_loses_that_part(project):
    more = OVERRIDE.format("a", "2016Q2", "add = 5") + OVERRIDE.format("b", "2019Q2", "growth = 1")
    more += OVERRIDE.format("a", "2010Q1", "add = 5") + OVERRIDE.format(
        "total", "2010Q1", "add = 2"
    )
    project.configure(SYSTEM.format("derived = true") + more, settings=FORMS)
    project.run()
    a, b, total = (margin(project, name) for name in ("a", "b", "total"))
    assert a["2016Q2"] == a["2010Q1"] == b["2010Q1"] == total["2010Q1"] == 0
    assert margin(project, "b", of="growth_")["2019Q2"] == 0 < b["2019Q2"]
    before = {n: margin(project, n, table="before_judgement") for n in ("a", "b", "total")}
    assert total["2016Q2"] < before["total"]["2016Q2"]
    assert (a <= before["a"] * (1 + 1e-9)).all()
    assert_allclose(a[:"2007"], before["a"][:"2007"], rtol=1e-3)
    # The seasons are still unknown in the form that the override was not made in.
    seasonal = [
        margin(project, "a", form="unadjusted", table=t) for t in ("estimates", "before_judgement")
    ]
    assert seasonal[0]["2016Q2"] ** 2 == pytest.approx(
        seasonal[1]["2016Q2"] ** 2 - before["a"]["2016Q2"] ** 2
    )


def test_a_flash_estimate_narrows_its_quarter_by_its_precision(project):
    more = RESTRICTION.format("exact", "a", "2019Q2", "value = 1\nbase = '2019Q1'")
    project.configure(
        more + RESTRICTION.format("unsure", "a", "2019Q2", "value = 1\nbase = '2019Q1'\nsd = 0.5")
    )
    project.run()
    free, unsure, exact = (
        margin(project, "a", one, "growth_")["2019Q2"] for one in ("baseline", "unsure", "exact")
    )
    assert exact == 0
    assert unsure == pytest.approx((free**-2 + (1.96 * 0.5) ** -2) ** -0.5, rel=0.02)


def test_volumes_have_the_relative_errors_of_their_parts(project):
    project.annual["pyp"] = project.annual["a"] / 1.02
    more = "[accounts.pyp]\nindicators = ['x']\n"
    more += "[volumes.real]\nprevious_year_prices = 'pyp'\ncurrent = 'a'\nreference_year = 2010\n"
    more += "[volumes.both]\ncomponents = ['a', 'b']\ncurrent = {a = 'a', b = 'b'}\n"
    project.configure(more)
    project.run()
    real, pyp = (margin(project, name) / project.series(name) for name in ("real", "pyp"))
    assert_allclose(real, pyp[real.index])
    both = margin(project, "both")
    assert_allclose(both, np.hypot(margin(project, "a"), margin(project, "b"))[both.index])


@pytest.mark.parametrize("frozen", ["levels", "growth"])
def test_frozen_periods_keep_their_bounds(project, frozen):
    project.configure(
        SYSTEM.format("derived = true"), settings=f"revise_from = 2016\nfrozen = '{frozen}'"
    )
    project.run()
    factor = 1.1 if frozen == "growth" else 1.0
    project.annual *= factor
    project.monthly.loc["2010-04":"2017-06", "x"] *= 1.02
    project.run()
    old, new = (project.table("estimates", run) for run in ("1", "2"))
    kept = old["period"].astype(str) < "2016"
    compare = assert_array_equal if frozen == "levels" else assert_allclose
    compare(new[kept][BOUNDS], old[kept][BOUNDS] * [factor, factor, 1, 1])
    assert new[~kept][BOUNDS].notna().all().all()
    assert project.json("reproduce")["differing"] == []


def test_a_published_year_has_no_error_in_a_formula(project):
    project.annual["pyp"] = project.annual["a"] / 1.02
    more = "[accounts.pyp]\nindicators = ['x']\n"
    more += "[volumes.real]\nprevious_year_prices = 'pyp'\ncurrent = 'a'\n"
    more += "[accounts.index]\nformula = 'rebase(real, 2010)'\n"
    for how in ("sum", "last"):
        more += f"[accounts.{how}]\nformula = \"quarterly(annual(a, '{how}'), 'average')\"\n"
    project.configure(more)
    project.run()
    total = margin(project, "sum")
    assert not total[:"2018"].any()
    assert (total["2019":] > 0).all()
    assert margin(project, "last")["2010Q1"] == pytest.approx(margin(project, "a")["2010Q4"])
    index, real = (margin(project, name) / project.series(name) for name in ("index", "real"))
    assert_allclose(index, real, rtol=1e-6)


def test_an_unadjusted_override_leaves_the_adjusted_figure_uncertain(project):
    more = OVERRIDE.format("a", "2016Q2", "add = 5") + OVERRIDE.format("b", "2016Q2", "add = 5")
    more += OVERRIDE.format("b", "2016Q2", "add = 3\nform = 'adjusted'")
    project.configure(more, settings="forms = ['unadjusted', 'adjusted']")
    project.run()
    raw, adjusted = (
        margin(project, "a", form=form, table="before_judgement")["2016Q2"]
        for form in ("unadjusted", "adjusted")
    )
    # The adjusted figure takes all of the 5, and only this share of them is likely to be its own.
    share = adjusted**2 / raw**2
    expected = np.sqrt(adjusted**2 * (1 - share) + (1.96 * 5 * (1 - share)) ** 2)
    assert margin(project, "a", form="adjusted")["2016Q2"] == pytest.approx(expected, rel=1e-4)
    assert margin(project, "a")["2016Q2"] == margin(project, "b", form="adjusted")["2016Q2"] == 0


def test_a_part_keeps_its_bounds_when_the_prices_of_an_open_year_are_settled(project):
    project.annual["pyp"] = project.annual["a"] / 1.02
    more = "[accounts.pyp]\nindicators = ['x']\n"
    more += "[volumes.real]\nprevious_year_prices = 'pyp'\ncurrent = 'a'\n"
    more += "[accounts.whole]\nderived = true\n"
    more += "[[identities]]\ntotal = 'whole'\ncomponents = ['pyp', 'b']\n"
    project.configure(
        more + RESTRICTION.format("baseline", "a", 2019, "value = 20"), settings="through = 2020"
    )
    project.run()
    first, final = (project.series("pyp", table=one) for one in ("preliminary", "estimates"))
    assert final["2020Q1"] > 1.05 * first["2020Q1"]
    assert_allclose(
        margin(project, "pyp") / final, margin(project, "pyp", table="preliminary") / first
    )
