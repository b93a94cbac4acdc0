import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from trimestra import disaggregate
from trimestra.core.errors import InputError

LUMPY = [400, 30, 2, 500, 0, 12, 600, 5, 300]


def optimum(whitener, target, aggregator, totals):
    """By non-negative least squares, with the benchmarks as heavily weighted equations."""
    design = np.vstack([1e6 * aggregator, whitener])
    return nnls(design, np.append(1e6 * totals, whitener @ target), maxiter=10_000)[0]


@settings(max_examples=60)
@given(
    totals=st.lists(st.sampled_from([0, 1, 3, 20, 150, 700]), min_size=3, max_size=9).filter(any),
    differences=st.integers(0, 2),
    criterion=st.sampled_from(["additive", "proportional"]),
    conversion=st.sampled_from(["sum", "last"]),
    high=st.sampled_from("QM"),
)
def test_denton_gives_the_constrained_optimum(
    totals, differences, criterion, conversion, high, simulate, dense, years
):
    annual, indicator = years(totals), simulate(years=len(totals), high=high, after=3)[1]
    options = {"criterion": criterion, "differences": differences, "conversion": conversion}
    result = disaggregate(annual, indicator, non_negative=True, **options)
    whitener = np.diff(np.eye(len(indicator)), differences, axis=0)
    if criterion == "proportional":
        whitener = 100 * whitener / indicator.to_numpy()
    aggregator = dense.aggregator(annual, indicator.index, conversion)
    assert_allclose(result.estimate, optimum(whitener, indicator, aggregator, annual), atol=1e-4)


def test_chow_lin_gives_the_constrained_optimum_around_its_regression(simulate, dense, years):
    annual, indicator = years(LUMPY), simulate(years=9)[1]
    result = disaggregate(annual, indicator, method="chow-lin", rho=0.8, non_negative=True)
    whitener = np.linalg.inv(np.linalg.cholesky(dense.covariance("chow-lin", 0.8, 36)))
    fitted = result.coefficients["intercept"] + result.coefficients["x"] * indicator
    expected = optimum(whitener, fitted, dense.aggregator(annual, indicator.index), annual)
    assert_allclose(result.estimate, expected, atol=1e-5)


def test_every_method_can_be_kept_from_going_negative(any_method, simulate, years, if_taken, codes):
    annual, indicator = years(LUMPY) + (any_method in ("growth-link", "grp")), simulate(years=9)[1]
    options = {"method": any_method} | ({"criterion": "additive"} if any_method == "bassie" else {})
    free = disaggregate(annual, if_taken(any_method, indicator), **options)
    held = disaggregate(annual, if_taken(any_method, indicator), non_negative=True, **options)
    assert held.estimate.min() >= 0
    totals = held.estimate.groupby(held.estimate.index.asfreq("Y")).sum()
    assert_allclose(totals, annual[totals.index], atol=1e-9)
    went_negative = free.estimate.min() < -1e-9
    assert ("negative-estimate" in codes(free)) == went_negative
    assert ("held-at-zero" in codes(held)) == went_negative


def test_a_negative_benchmark_is_refused(years):
    with pytest.raises(InputError, match="2001 is negative"):
        disaggregate(years([5, -1, 4]), non_negative=True)
