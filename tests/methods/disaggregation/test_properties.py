"""What holds for every method."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from trimestra import disaggregate

pytestmark = pytest.mark.filterwarnings("error")


@settings(max_examples=20)
@given(
    seed=st.integers(0, 10_000),
    count=st.integers(4, 12),
    frequencies=st.sampled_from(["YQ", "YM", "QM"]),
    conversion=st.sampled_from(["sum", "average", "first", "last"]),
    before=st.integers(0, 7),
    after=st.integers(0, 7),
    non_negative=st.booleans(),
)
def test_the_benchmarks_hold(
    any_method,
    simulate,
    dense,
    if_taken,
    seed,
    count,
    frequencies,
    conversion,
    before,
    after,
    non_negative,
):
    annual, indicator, _ = simulate(seed, count, *frequencies, conversion, before, after)
    options = {"to": frequencies[1], "conversion": conversion, "non_negative": non_negative}
    result = disaggregate(annual, if_taken(any_method, indicator), method=any_method, **options)
    if any_method in ("lisman-sandee", "vangrevelinghe"):
        annual = annual.iloc[1:-1]
    estimate = result.estimate
    assert np.isfinite(estimate).all()
    assert not non_negative or estimate.min() >= 0
    totals = dense.aggregator(annual, estimate.index, conversion) @ estimate.to_numpy()
    assert_allclose(totals, annual, rtol=1e-10)


@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_the_result_scales_with_the_units_and_rho_stays(any_method, unit, simulate, if_taken):
    annual, indicator, _ = simulate(after=2)
    plain = disaggregate(annual, if_taken(any_method, indicator), method=any_method)
    scaled = disaggregate(unit * annual, if_taken(any_method, unit * indicator), method=any_method)
    assert_allclose(scaled.estimate, unit * plain.estimate, rtol=1e-8)
    assert scaled.rho == pytest.approx(plain.rho, abs=1e-8)


@pytest.mark.parametrize("unit", [1e-6, 1e12])
@pytest.mark.parametrize(
    "method",
    [
        "auto",
        "bassie",
        "cholette-dagum",
        "chow-lin",
        "denton-cholette",
        "dynamic",
        "growth-link",
        "litterman",
        "two-steps",
    ],
)
def test_the_units_of_the_indicator_do_not_matter(method, unit, simulate):
    annual, indicator, _ = simulate(after=2)
    expected = disaggregate(annual, indicator, method=method).estimate / unit
    result = disaggregate(annual / unit, unit * indicator, method=method)
    assert_allclose(result.estimate, expected, rtol=1e-8)


def test_an_average_is_a_scaled_sum(any_method, simulate, if_taken):
    annual, indicator, _ = simulate(after=5)
    guide = if_taken(any_method, indicator)
    averaged = disaggregate(annual / 4, guide, method=any_method, conversion="average")
    summed = disaggregate(annual, guide, method=any_method)
    assert_allclose(averaged.estimate, summed.estimate, rtol=1e-8)


def test_the_resolved_options_reproduce_the_result(any_method, simulate, if_taken):
    annual, indicator, _ = simulate()
    guide = if_taken(any_method, indicator)
    result = pickle.loads(pickle.dumps(disaggregate(annual, guide, method=any_method)))
    again = disaggregate(annual, guide, method=any_method, **json.loads(json.dumps(result.options)))
    assert again.estimate.equals(result.estimate)


def test_the_summary_and_the_chart_show_the_result(any_method, simulate, if_taken):
    annual, indicator, _ = simulate(after=1)
    result = disaggregate(annual, if_taken(any_method, indicator), method=any_method)
    summary = result.summary()
    assert any_method in summary
    assert "nan" not in summary.split()
    assert all(finding.message in summary for finding in result.findings)
    (line,) = (trace for trace in result.plot().data if trace.name == "estimate")
    assert_allclose(np.array(line.y, dtype=float), result.estimate)
