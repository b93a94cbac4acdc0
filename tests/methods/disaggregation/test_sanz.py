"""Sanz's (1983) tables, and the special cases that tie his methods together."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from trimestra import disaggregate
from trimestra.methods.disaggregation.bassie import bassie_weights
from trimestra.methods.disaggregation.trend_methods import lisman_sandee_weights


@pytest.fixture
def tables(reference):
    return reference("sanz_tables.json")


def assert_as_printed(values, entry):
    values, printed = np.ravel(values), np.array(entry["printed"], dtype=float)
    legible = ~np.isnan(printed)
    assert_allclose(values[legible], printed[legible], rtol=0, atol=entry["atol"])
    assert_allclose(values, entry["computed"], rtol=1e-9)


def test_lisman_sandee_weights(tables):
    weights = lisman_sandee_weights(4, "sum")
    assert_as_printed([*weights[:, 0], *weights[:2, 1]], tables["lisman_sandee"]["weights"])
    assert_allclose(weights, tables["lisman_sandee"]["printed_matrix"], atol=0.00075)


def test_table_1(tables):
    assert_as_printed(bassie_weights(np.ones(4)), tables["table_1"]["weights"])


@pytest.mark.parametrize(
    ("table", "criterion"), [("table_2", "proportional"), ("table_3", "additive")]
)
def test_tables_2_and_3(table, criterion, tables, years, quarters):
    annual, indicator = years(tables["example"]["annual"]), quarters(tables["example"]["indicator"])
    result = disaggregate(annual, indicator, method="bassie", criterion=criterion)
    assert_as_printed(result.estimate, tables[table]["final"])


@pytest.mark.parametrize(
    ("column", "method"), [("bassie", "bassie"), ("denton_second_differences", "denton-cholette")]
)
def test_table_4(column, method, tables, years):
    result = disaggregate(years(tables["table_4"]["annual"]), method=method)
    assert_as_printed(result.estimate, tables["table_4"][column])


@pytest.mark.parametrize("differences", [1, 2])
def test_boot_feibes_lisman_is_denton_on_a_constant(differences, simulate):
    annual, indicator, _ = simulate()
    special = disaggregate(annual, method="boot-feibes-lisman", differences=differences)
    general = disaggregate(annual, 0 * indicator + 7, criterion="additive", differences=differences)
    assert_allclose(special.estimate, general.estimate, rtol=1e-10)


def test_ginsburgh_is_his_three_steps_and_additive_denton(simulate):
    annual, indicator, _ = simulate()
    totals = indicator.groupby(indicator.index.asfreq("Y")).sum()
    slope = np.polyfit(totals, annual, 1)[0]
    trend, own = (disaggregate(series, differences=1).estimate for series in (annual, totals))
    estimate = disaggregate(annual, indicator, method="ginsburgh").estimate
    assert_allclose(estimate, trend + slope * (indicator - own))
    assert_allclose(
        estimate, disaggregate(annual, slope * indicator, criterion="additive").estimate
    )


def test_vangrevelinghe_is_his_three_steps_and_leaves_out_the_ends(simulate, codes):
    annual, indicator, _ = simulate(before=3, after=2)
    inside = indicator["2000Q1":"2013Q4"]
    totals = inside.groupby(inside.index.asfreq("Y")).sum()
    trend, own = (
        disaggregate(series, method="lisman-sandee").estimate for series in (annual, totals)
    )
    expected = (trend + np.polyfit(totals, annual, 1)[0] * (indicator - own)).dropna()
    result = disaggregate(annual, indicator, method="vangrevelinghe")
    assert_allclose(result.estimate, expected)
    assert [str(period) for period in result.estimate.index[[0, -1]]] == ["2001Q1", "2012Q4"]
    assert "ends-not-estimated" in codes(result)


def test_fernandez_is_additive_denton_on_its_own_regression(simulate):
    annual, indicator, _ = simulate(after=3)
    result = disaggregate(annual, indicator, method="fernandez")
    denton = disaggregate(annual, result.coefficients["x"] * indicator, criterion="additive")
    assert_allclose(result.estimate, denton.estimate)


def test_white_noise_errors_split_each_residual_equally(simulate):
    annual, indicator, _ = simulate()
    result = disaggregate(annual, indicator, method="chow-lin", rho=0)
    fitted = result.coefficients["intercept"] + result.coefficients["x"] * indicator
    residuals = annual.to_numpy() - fitted.to_numpy().reshape(-1, 4).sum(axis=1)
    assert_allclose(result.estimate, fitted + np.repeat(residuals / 4, 4))
    plain = disaggregate(annual, fitted, criterion="additive", differences=0)
    assert_allclose(result.estimate, plain.estimate)


@pytest.mark.parametrize("method", ["bassie", "denton-cholette"])
def test_an_additive_method_is_the_indicator_plus_the_smoothed_remainder(method, simulate):
    annual, indicator, _ = simulate()
    options = {"method": method, "criterion": "additive"}
    options |= {} if method == "bassie" else {"differences": 1}
    remainder = annual - indicator.to_numpy().reshape(-1, 4).sum(axis=1)
    expected = indicator + disaggregate(remainder, **options).estimate
    assert_allclose(disaggregate(annual, indicator, **options).estimate, expected)


@pytest.mark.parametrize("criterion", ["additive", "proportional"])
def test_a_new_benchmark_revises_only_one_year_under_bassie(criterion, simulate):
    annual, indicator, _ = simulate()
    old, new = (
        disaggregate(known, indicator, method="bassie", criterion=criterion).estimate
        for known in (annual.iloc[:-1], annual)
    )
    assert_allclose(new[:"2011Q4"], old[:"2011Q4"], rtol=1e-13)
    assert not np.allclose(new["2012Q1":"2012Q4"], old["2012Q1":"2012Q4"])


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize("method", ["lisman-sandee", "boot-feibes-lisman"])
@pytest.mark.parametrize("to", ["Q", "M"])
def test_a_straight_line_stays_straight(method, conversion, to, years):
    annual = years([160, 200, 240, 280])
    steps = np.diff(disaggregate(annual, method=method, to=to, conversion=conversion).estimate)
    size = {"Q": 4, "M": 12}[to]
    assert_allclose(steps, 40 / size / (size if conversion == "sum" else 1))


@pytest.mark.parametrize("order", [1, 2])
def test_automatic_differences_find_the_order_of_the_discrepancy(order, simulate, years):
    _, indicator, _ = simulate(years=30)
    chosen = []
    for seed in range(20):
        ratio = np.random.default_rng(seed).normal(0, 1e-4, len(indicator))
        for _ in range(order):
            ratio = ratio.cumsum()
        annual = years((indicator.to_numpy() * (1 + ratio)).reshape(-1, 4).sum(axis=1))
        chosen.append(disaggregate(annual, indicator, differences="auto").options["differences"])
    assert chosen.count(order) >= 18


def test_the_defaults_are_his_advice(simulate):
    annual, indicator, _ = simulate()
    options = disaggregate(annual, indicator).options
    assert (options["criterion"], options["differences"]) == ("proportional", 1)
    assert disaggregate(annual).options["differences"] == 2
