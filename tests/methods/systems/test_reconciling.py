import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.core.errors import InputError
from trimestra.core.series import as_time_series
from trimestra.methods.systems import Identity, check_annual

METHODS = ["denton", "raking"]


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.mark.reference("disaggregation.json", "reconciliation")
def test_raking_matches_gseries(case):
    frame = pd.DataFrame(case["input"], pd.period_range(case["start"], periods=12, freq="Q"))
    result = tm.reconcile(
        frame,
        {constraint["total"]: constraint["sum_of"] for constraint in case["constraints"]},
        method="raking",
        preserve_annual_totals=case["preserve_annual_totals"],
    )
    for name, expected in case["expected"].items():
        assert_allclose(result.estimates[name], expected, rtol=case["rtol"])


def test_raking_without_annual_totals_is_pro_rata(preliminary):
    parts = preliminary[["consumption", "exports"]]
    result = tm.reconcile(
        preliminary, {"gdp": list(parts)}, method="raking", preserve_annual_totals=False
    )
    assert_allclose(
        result.estimates[list(parts)], parts.mul(preliminary.gdp / parts.sum(axis=1), axis=0)
    )
    assert result.estimates.imports.equals(preliminary.imports)


@pytest.mark.parametrize("method", METHODS)
def test_the_fifteen_us_accounts_add_up(method, shared_data, years, disturb, assert_adds_up):
    annual, truth = shared_data("us_nsa/annual.csv"), shared_data("us_nsa/true_quarters.csv")
    spending = dict.fromkeys(["consumption", "investment", "government", "exports"], 1)
    identities = [
        Identity("gdp", spending | {"imports": -1}),
        Identity("investment", ["nonresidential", "residential", "inventories"]),
        *(
            Identity(n, [f"{n}_goods", f"{n}_services"])
            for n in ("consumption", "exports", "imports")
        ),
    ]
    result = tm.reconcile(disturb(truth), identities, annual=annual, method=method)
    assert result.estimates.shape == (67, 15)
    assert_adds_up(result.estimates, identities)
    totals = years(result.estimates).loc[:"2017"]
    kept = pd.DataFrame({name: figures.to_pandas() for name, figures in result.annual.items()})
    assert_allclose(totals, kept[totals.columns], rtol=1e-9)
    recorded = {(gap.identity, gap.period): gap.gap for gap in result.gaps}
    direct = {(gap.identity, gap.period): gap.gap for gap in check_annual(annual, identities)}
    assert recorded == pytest.approx(direct, abs=1e-8)
    assert (totals - annual).abs().max().max() <= 0.4


def test_a_rounding_gap_is_spread_by_size_and_recorded(preliminary, nested, years, assert_adds_up):
    annual = years(preliminary)
    annual.loc["2012", "gdp"] += 0.3
    result = tm.reconcile(preliminary, nested[:1], annual=annual)
    assert_adds_up(result.estimates, nested[:1])
    (gap,) = result.gaps
    assert (gap.period, gap.gap, gap.taken_up) == ("2012", pytest.approx(0.3), True)
    terms = annual.loc["2012", list(nested[0].accounts)]
    moved = (years(result.estimates) - annual).loc["2012", terms.index]
    assert_allclose(moved, 0.3 * terms / terms.sum() * [-1, 1, 1, -1], rtol=1e-7)
    assert codes(result) == {"rounding-gaps-taken-up"}


@pytest.mark.parametrize(("conversion", "divisor"), [("sum", 1), ("average", 4)])
def test_a_larger_gap_is_an_error_with_its_year_and_size(
    conversion, divisor, preliminary, nested, years
):
    annual = years(preliminary) / divisor
    annual.loc["2013", "consumption"] += 25
    message = r"2013 break the identity demand = consumption \+ inventories: .* is -25 "
    with pytest.raises(InputError, match=message) as raised:
        tm.reconcile(preliminary, nested, annual=annual, conversion=conversion)
    assert len(raised.value.problems) == 1
    with pytest.raises(InputError, match=message):
        check_annual(annual, nested)
    assert len(check_annual(annual, nested, tolerance=0, absolute_tolerance=25)) == 1


def test_a_gap_hidden_behind_an_account_without_figures_is_found(preliminary, nested, years):
    annual = years(preliminary)
    annual.loc["2015", "demand"] = np.nan
    annual.loc["2015", "gdp"] += 200
    with pytest.raises(InputError, match="2015 break"):
        tm.reconcile(preliminary, nested, annual=annual)


def test_soft_figures_move_in_proportion_to_their_variances(preliminary, nested, years):
    annual = years(preliminary)
    annual.loc["2015", "gdp"] += 60
    variances = {"gdp": [1.0], "exports": [0.0], "imports": [4.0, 5.0]}
    result = tm.reconcile(preliminary, nested, annual=annual, annual_covariance=variances)
    expected = 0 * annual
    expected.loc["2015", ["gdp", "imports"]] = [-10, -50]
    assert_allclose(years(result.estimates) - annual, expected, atol=1e-8)
    assert not result.gaps


def test_exact_growth_between_two_soft_years_is_kept(preliminary, nested, years, assert_adds_up):
    annual = years(preliminary)
    annual.loc["2014":, "gdp"] += [40, -70]
    open_years = annual.gdp.to_numpy()[-2:]
    covariances = {"gdp": 1e-4 * np.outer(open_years, open_years), "imports": [[9, 9], [9, 18]]}
    result = tm.reconcile(preliminary, nested, annual=annual, annual_covariance=covariances)
    assert_adds_up(result.estimates, nested)
    gdp = years(result.estimates).gdp.to_numpy()[-2:]
    assert abs(gdp[0] - open_years[0]) > 1
    assert gdp[1] / gdp[0] == pytest.approx(open_years[1] / open_years[0], rel=1e-12)


def test_exact_figures_that_conflict_through_a_soft_subtotal_are_an_error(
    preliminary, nested, years
):
    annual = years(preliminary)
    annual.loc["2015", "gdp"] += 60
    with pytest.raises(InputError, match=r"2015 break .* is 60 "):
        tm.reconcile(preliminary, nested, annual=annual, annual_covariance={"demand": [9.0]})


def test_derived_totals_and_residuals_need_no_series(preliminary, nested, assert_adds_up):
    given = preliminary.drop(columns=["demand", "inventories"])
    result = tm.reconcile(given, nested, derived=["inventories", "demand"])
    assert_adds_up(result.estimates, nested)
    assert result.estimates[given.columns].equals(given)
    assert set(result.changes) == set(given)


def test_a_derived_subtotal_passes_its_identity_on(preliminary, nested):
    flat = {"gdp": {"consumption": 1, "inventories": 1, "exports": 1, "imports": -1}}
    derived = tm.reconcile(preliminary, nested, derived="demand").estimates.drop(columns="demand")
    assert_allclose(derived, tm.reconcile(preliminary[derived.columns], flat).estimates, atol=1e-9)


@pytest.mark.parametrize("role", ["derived", "fixed"])
def test_an_account_that_cannot_move_must_agree_with_its_figures(role, preliminary, nested, years):
    annual = years(preliminary)
    annual.loc["2011", "gdp"] += 50
    with pytest.raises(InputError, match="In 2011, gdp differs from its annual figure by -50"):
        tm.reconcile(preliminary, nested, annual=annual, **{role: ["gdp"]})


def test_fixed_accounts_may_keep_a_rounding_gap_but_no_more(economy, nested):
    frame, fixed = economy(), nested[1].accounts
    frame.loc["2011Q2", "consumption"] += 0.1
    (gap,) = tm.reconcile(frame, nested, fixed=fixed).gaps
    assert (gap.period, gap.gap, gap.taken_up) == ("2011Q2", pytest.approx(-0.1), False)
    frame.loc["2011Q2", "consumption"] += 9.9
    with pytest.raises(InputError, match=r"cannot hold in 2011Q2: .* is -10 "):
        tm.reconcile(frame, nested, fixed=fixed)


@pytest.mark.parametrize("method", METHODS)
def test_zeros_of_a_positive_account_stay_zero(method, economy, disturb, years, assert_adds_up):
    truth = economy()[["exports", "imports"]].assign(unused=0.0)
    truth["total"] = truth.exports + truth.imports.where(truth.index.year > 2011, 0)
    frame = disturb(truth)
    frame.loc[:"2011Q4", "imports"] = 0
    identities = [Identity("total", ["exports", "imports", "unused"])]
    result = tm.reconcile(frame, identities, method=method).estimates
    assert_adds_up(result, identities)
    assert_allclose(years(result), years(frame))
    assert (result[frame == 0].fillna(0) == 0).all().all()


@pytest.mark.parametrize("method", METHODS)
def test_an_account_of_zeros_reaches_its_figures(
    method, preliminary, nested, years, assert_adds_up
):
    annual = years(preliminary)
    result = tm.reconcile(preliminary.assign(inventories=0.0), nested, annual=annual, method=method)
    assert_adds_up(result.estimates, nested)
    assert_allclose(years(result.estimates), annual, rtol=1e-9)


def test_an_identity_holds_where_all_its_accounts_exist(preliminary, nested, years, assert_adds_up):
    series = dict(preliminary.items()) | {"exports": preliminary.exports["2011Q3":"2015Q2"]}
    result = tm.reconcile({name: as_time_series(one) for name, one in series.items()}, nested)
    assert_adds_up(result.estimates, nested)
    assert len(result.series["exports"]) == 16
    assert_allclose(years(result.estimates).gdp, years(preliminary).gdp)
    assert codes(result) == {"identity-partly-covered"}


def test_a_revision_to_a_frozen_year_is_reported(economy, nested, years):
    annual = years(economy())
    annual.loc["2010"] *= 1.1
    result = tm.reconcile(economy(), nested, annual=annual, frozen_before=2012)
    assert {(one.code, one.period) for one in result.findings} == {("frozen-figure-missed", "2010")}


def test_a_positive_account_pushed_below_zero_is_reported(economy, nested):
    frame = economy()
    frame.loc["2011Q1":"2011Q2", "gdp"] += [-400, 400]
    result = tm.reconcile(frame, nested[:1], fixed=["gdp", "demand", "imports"])
    assert [(one.code, one.period) for one in result.findings] == [("sign-changed", "2011Q1")]


def test_the_result_describes_its_adjustments(preliminary, nested):
    result = tm.reconcile(preliminary, nested)
    change = result.estimates.gdp - preliminary.gdp
    assert result.sizes.loc["gdp", "period"] == str(change.abs().idxmax())
    share = 100 * change.abs().mean() / preliminary.gdp.mean()
    assert result.sizes.loc["gdp", "per_cent"] == pytest.approx(share)
    assert "6 accounts reconciled by denton" in result.summary()
    assert {trace.name for trace in result.plot().data} >= set(preliminary)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "rakin"}, "Did you mean 'raking'"),
        ({"fixed": ["gpd"]}, "`fixed` names 'gpd'"),
        ({"reliability": {"gdp": 0}}, "reliability of 'gdp' is 0"),
        ({"conversion": "mean"}, "not a conversion"),
        ({"tolerance": -1}, "`tolerance` is -1"),
        ({"annual_covariance": {"gdp": [-1.0]}}, "must be the variances"),
        ({"annual_covariance": {"gdp": [1.0] * 7}}, "its 6 annual figures"),
        ({"frozen_before": "spring"}, "not a period"),
    ],
)
def test_bad_options_are_refused(options, message, preliminary, nested):
    with pytest.raises(InputError, match=message):
        tm.reconcile(preliminary, nested, **options)


def test_a_missing_quarter_is_refused(preliminary, nested):
    preliminary.loc["2012Q2", "exports"] = np.nan
    with pytest.raises(InputError, match="'exports' has no value for 2012Q2"):
        tm.reconcile(preliminary, nested)


@pytest.fixture
def pair():
    index = pd.period_range("2020Q1", periods=4, freq="Q")
    return pd.DataFrame({1: 10.0, 2: 20.0, 3: [31.0, 29.0, 30.0, 30.0]}, index)


def test_weights_may_be_series_and_names_numbers(pair):
    identity = Identity(3, pd.Series({1: 1, 2: 1}))
    options = {"method": "raking", "fixed": 3, "derived": None}
    result = tm.reconcile(pair, identity, reliability=pd.Series({1: 1, 2: 2}), **options)
    assert_allclose(result.adjustments[["1", "2"]].T, [[0.5, -0.5, 0, 0]] * 2, atol=1e-12)


def test_misdated_annual_figures_are_a_finding(pair):
    figures = pd.Series([40.0], pd.period_range("2002", periods=1, freq="Y"))
    assert "figures-not-used" in codes(tm.reconcile(pair, {3: [1, 2]}, annual={1: figures}))
    assert not tm.reconcile(pair, {3: [1, 2]}, annual={1: figures.shift(18, "Y")}).findings


@pytest.mark.parametrize(
    "options", [{"method": ["denton"]}, {"preserve_annual_totals": "no"}, {"reliability": [1, 2]}]
)
def test_an_option_of_the_wrong_type_is_refused(pair, options):
    with pytest.raises(InputError, match=next(iter(options))):
        tm.reconcile(pair, {3: [1, 2]}, **options)
