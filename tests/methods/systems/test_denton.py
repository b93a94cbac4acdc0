import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.methods.systems import Identity


def crossing(rng, spread, periods=16):
    """Three regions by four industries, with both margins and a grand total."""
    index = pd.period_range("2010Q1", periods=periods, freq="Q")
    sizes = np.outer(spread ** np.linspace(0, 1, 3), [1, 2, 5, 9]).ravel()
    names = np.array([[f"r{r}i{i}" for i in range(4)] for r in range(3)])
    frame = pd.DataFrame(sizes * rng.uniform(1, 2, (periods, 12)), index, names.ravel().tolist())
    identities = [Identity(f"r{r}", row) for r, row in enumerate(names.tolist())]
    identities += [Identity(f"i{i}", column) for i, column in enumerate(names.T.tolist())]
    identities += [Identity("all", ["r0", "r1", "r2"]), Identity("all", ["i0", "i1", "i2", "i3"])]
    for identity in identities:
        frame[identity.total] = frame[list(identity.components)].sum(axis=1)
    return frame, identities


def test_nested_signed_identities_equal_the_dense_solution(
    preliminary, nested, years, dense_denton
):
    expected = dense_denton(preliminary, nested, years(preliminary))
    assert_allclose(tm.reconcile(preliminary, nested).estimates, expected, rtol=1e-9, atol=1e-9)


def test_crossing_identities_equal_the_dense_solution(disturb, years, dense_denton):
    truth, identities = crossing(np.random.default_rng(2), 10)
    frame = disturb(truth)
    expected = dense_denton(frame, identities, years(frame))
    assert_allclose(tm.reconcile(frame, identities).estimates, expected, rtol=1e-9)


@pytest.mark.parametrize("method", ["denton", "raking"])
def test_accounts_a_billion_times_smaller_than_others_add_up(
    method, disturb, years, assert_adds_up
):
    truth, identities = crossing(np.random.default_rng(3), 1e9)
    result = tm.reconcile(disturb(truth), identities, method=method)
    assert_adds_up(result.estimates, identities)
    assert_allclose(years(result.estimates), years(truth), rtol=1e-10)
    assert not result.gaps


@pytest.mark.parametrize(
    ("conversion", "weights"),
    [("sum", [1] * 4), ("average", [0.25] * 4), ("first", [1, 0, 0, 0]), ("last", [0, 0, 0, 1])],
)
def test_given_figures_are_met_and_later_quarters_are_free(
    conversion, weights, economy, disturb, nested, dense_denton
):
    truth = economy(23)
    figures = np.einsum("yqa,q->ya", truth.to_numpy()[:16].reshape(4, 4, -1), weights)
    annual = pd.DataFrame(figures, pd.period_range("2010", periods=4, freq="Y"), truth.columns)
    frame = 1.05 * disturb(truth)
    result = tm.reconcile(frame, nested, annual=annual, conversion=conversion)
    expected = dense_denton(frame, nested, annual, weights)
    assert_allclose(result.estimates, expected, rtol=1e-9, atol=1e-8)


def test_months_equal_the_dense_solution(economy, disturb, nested, years, dense_denton):
    frame = disturb(economy(36, "M"))
    expected = dense_denton(frame, nested, years(frame), [1] * 12)
    assert_allclose(tm.reconcile(frame, nested).estimates, expected, rtol=1e-9, atol=1e-8)


def test_months_keep_quarterly_and_annual_figures_together(
    economy, disturb, nested, years, assert_adds_up
):
    truth = economy(36, "M")
    quarters = truth.groupby(truth.index.asfreq("Q")).sum()[["gdp", "demand", "exports"]]
    result = tm.reconcile(disturb(truth), nested, annual=quarters).estimates
    assert_adds_up(result, nested)
    assert_allclose(result.groupby(truth.index.asfreq("Q")).sum()[quarters.columns], quarters)
    assert_allclose(years(result), years(truth))


def test_fixed_and_reliable_accounts_equal_the_dense_solution(
    preliminary, nested, years, dense_denton
):
    reliability = {"exports": 25, "inventories": 0.1}
    result = tm.reconcile(preliminary, nested, fixed=["gdp"], reliability=reliability)
    locked = preliminary.notna() & (preliminary.columns == "gdp")
    expected = dense_denton(
        preliminary, nested, years(preliminary), locked=locked, reliability=reliability
    )
    assert_allclose(result.estimates, expected, rtol=1e-9, atol=1e-8)
    assert result.estimates.gdp.equals(preliminary.gdp)


def test_frozen_periods_stay_and_the_rest_joins_them(economy, disturb, nested, years, dense_denton):
    frame = economy()
    frame.loc["2012Q3":] = disturb(frame.loc["2012Q3":])
    result = tm.reconcile(frame, nested, frozen_before="2012Q3")
    locked = frame.notna().mul(frame.index < pd.Period("2012Q3"), axis=0)
    expected = dense_denton(frame, nested, years(frame), locked=locked)
    assert_allclose(result.estimates, expected, rtol=1e-9, atol=1e-8)
    assert result.estimates.loc[:"2012Q2"].equals(frame.loc[:"2012Q2"])


@pytest.mark.parametrize("method", ["denton", "raking"])
@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_the_result_does_not_depend_on_the_unit(method, unit, preliminary, nested):
    scaled = tm.reconcile(preliminary * unit, nested, method=method).estimates / unit
    assert_allclose(scaled, tm.reconcile(preliminary, nested, method=method).estimates, atol=1e-8)


def test_accounts_that_add_up_are_left_alone(economy, nested):
    assert tm.reconcile(economy(), nested).adjustments.abs().max().max() < 1e-10


def test_accounts_without_annual_totals_do_not_shrink_toward_zero(
    preliminary, nested, assert_adds_up
):
    result = tm.reconcile(preliminary, nested, preserve_annual_totals=False).estimates
    assert_adds_up(result, nested)
    assert_allclose(result.gdp, preliminary.gdp, rtol=0.06)
