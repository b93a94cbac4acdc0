"""Published periods in `disaggregate`, on an account whose true quarters are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.methods.disaggregation import METHOD_NAMES

QUARTERS = pd.period_range("2005Q1", "2019Q4", freq="Q")
RANDOM = np.random.default_rng(3)
INDICATOR = pd.Series(100 * np.exp(RANDOM.normal(0.005, 0.01, 60).cumsum()), QUARTERS)
EXACT = 3 * INDICATOR * np.exp(np.tile([-0.06, 0.01, -0.02, 0.07], 15))
TRUE = EXACT * np.exp(RANDOM.normal(0, 0.002, 60))


def years(series, how="sum", year="Y"):
    return series.groupby(series.index.asfreq(year)).agg(how)


def growth_error(estimate, true=TRUE):
    return (np.log(estimate / true).diff()["2015":].dropna() ** 2).mean() ** 0.5


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_method_takes_them_over_and_learns_their_seasons(method):
    alone = method in ("boot-feibes-lisman", "uniform", "lisman-sandee")
    data = years(TRUE), None if alone else 3 * INDICATOR
    without = tm.disaggregate(*data, method=method).estimate
    estimate = tm.disaggregate(*data, method=method, published=TRUE[:"2014"]).estimate
    assert estimate[:"2014"].equals(TRUE[estimate.index[0] : "2014"].rename(None))
    assert_allclose(years(estimate), years(without))
    assert growth_error(estimate) < 0.3 * growth_error(without)


def test_the_open_year_goes_on_from_the_last_published_quarter():
    published = TRUE[:"2019Q2"] * np.where(QUARTERS[:-2].year == 2019, 1.03, 1)
    estimate = tm.disaggregate(years(TRUE)[:"2018"], INDICATOR, published=published).estimate
    assert_allclose(estimate[:"2019Q2"], published, 1e-14)
    assert_allclose(estimate["2019Q3":], 1.03 * EXACT["2019Q3":], 0.015)


def test_a_revised_year_is_benchmarked_by_dentons_method_within_its_neighbours():
    annual = years(TRUE)
    annual["2010"] *= 1.02
    result = tm.disaggregate(annual, INDICATOR, published=TRUE)
    # The least squared changes of z over 2009 to 2011, from and to zero, under three totals.
    old = TRUE["2009":"2011"].to_numpy()
    changes, totals = np.diff(np.eye(14), axis=0)[:, 1:-1], np.kron(np.eye(3), np.ones(4)) * old
    system = np.block([[changes.T @ changes, totals.T], [totals, np.zeros((3, 3))]])
    gaps = annual["2009":"2011"].to_numpy() - totals.sum(axis=1)
    wanted = TRUE.copy()
    wanted["2009":"2011"] *= 1 + np.linalg.solve(system, np.append(np.zeros(12), gaps))[:12]
    assert_allclose(result.estimate, wanted, 1e-10)
    assert [one.period for one in result.findings if one.code == "published-benchmarked"] == [
        "2010"
    ]


@pytest.mark.parametrize(("factor", "stays"), [(1.0, True), (1.02, False)])
def test_a_partly_published_year_gives_way_only_if_its_figure_is_far_off(factor, stays):
    annual = years(TRUE)
    annual["2015":] *= factor
    result = tm.disaggregate(annual, INDICATOR, published=TRUE[:"2015Q3"])
    estimate = result.estimate
    assert ("published-moved" in [finding.code for finding in result.findings]) != stays
    assert_allclose(years(estimate), annual)
    assert estimate["2015Q3"] == TRUE["2015Q3"] if stays else estimate["2015Q3"] > TRUE["2015Q3"]
    assert np.log(estimate / TRUE).diff().abs().max() < 0.012


def test_a_collapse_is_left_out_of_the_seasons():
    true = TRUE.copy()
    true["2014Q2"] *= 0.8
    estimate = tm.disaggregate(years(true), INDICATOR, published=true[:"2014"]).estimate
    assert growth_error(estimate["2016":]) < 0.012


def test_nothing_is_learned_from_an_account_without_seasons():
    true = 3 * INDICATOR * TRUE / EXACT
    data = years(true), INDICATOR
    estimate = tm.disaggregate(*data, published=true[:"2014"]).estimate
    assert_allclose(estimate["2018":], tm.disaggregate(*data).estimate["2018":], 1e-4)


def test_the_years_before_them_take_their_seasons_too():
    estimate = tm.disaggregate(years(TRUE), INDICATOR, published=TRUE["2012":]).estimate
    assert_allclose(estimate, TRUE, 0.01)


def test_fiscal_years_stocks_and_balances():
    fiscal = years(TRUE["2005Q3":"2019Q2"], year="Y-JUN")
    balance = TRUE - 3 * INDICATOR
    for annual, true, options in (
        (fiscal, TRUE, {}),
        (years(TRUE, "last"), TRUE, {"conversion": "last"}),
        (years(balance), balance, {"method": "chow-lin"}),
    ):
        estimate = tm.disaggregate(annual, INDICATOR, published=true[:"2014"], **options).estimate
        assert_allclose(estimate[:"2014"], true[:"2014"], 1e-10)
        assert_allclose(estimate, true, atol=0.015 * TRUE.max())


def test_a_floor_holds_after_them():
    annual = pd.Series([40.0, 40, 40, 2, 2], pd.period_range("2005", "2009", freq="Y"))
    published = pd.Series([0.0, 0, 10, 30] * 3, QUARTERS[:12])
    estimate = tm.disaggregate(annual, published=published, non_negative=True).estimate
    assert estimate.min() == 0
    assert_allclose(years(estimate), annual)


def test_the_bounds_have_no_width_on_them_and_are_narrower_after():
    data = years(TRUE), INDICATOR * (TRUE / INDICATOR) ** 0.5
    wide = tm.disaggregate(*data, method="chow-lin").interval()
    result = tm.disaggregate(*data, method="chow-lin", published=TRUE[:"2014"])
    bounds = result.interval()
    widths = bounds["upper"] - bounds["lower"]
    assert not widths[:"2014"].any()
    assert not result.standard_errors[:"2014"].any()
    assert 0 < widths["2015":].mean() < (wide["upper"] - wide["lower"])["2015":].mean()
    assert TRUE["2015":].between(bounds["lower"]["2015":], bounds["upper"]["2015":]).mean() >= 0.9


@pytest.mark.parametrize(
    ("published", "words"),
    [
        (1000 * TRUE, "gives 1000 times the annual figures"),
        (TRUE / 1000, "gives 0.001 times"),
        (4 * TRUE, "gives 4 times the annual figures. If one of the two is at annual rates"),
        (-TRUE, "gives -1 times"),
        (TRUE * np.where(QUARTERS.year == 2010, 1.5, 1), "1.5 times the figure for 2010"),
        (1000 * TRUE["2010Q1":"2010Q2"], "times the annual figures"),
        (TRUE.drop(QUARTERS[9]), "no value for 2007Q2"),
        (years(TRUE), "is annual, and the estimates are quarterly"),
        (TRUE.set_axis(QUARTERS - 100), "Check the dates of both"),
    ],
)
def test_a_series_that_cannot_be_the_accounts_is_refused(published, words):
    with pytest.raises(tm.TrimestraError, match=words):
        tm.disaggregate(years(TRUE), INDICATOR, published=published)
