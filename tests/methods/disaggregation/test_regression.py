import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trimestra import disaggregate
from trimestra.core.errors import InputError
from trimestra.methods.disaggregation.rho_search import best_rho

MODELS = [
    ("chow-lin", 0.9),
    ("chow-lin", -0.6),
    ("litterman", 0.7),
    ("dynamic", 0.8),
    ("fernandez", 0),
    ("ols", 0),
]


@pytest.mark.parametrize("conversion", ["sum", "average", "first", "last"])
@pytest.mark.parametrize("frequencies", ["YQ", "QM"])
@pytest.mark.parametrize(("method", "rho"), MODELS)
def test_equals_the_dense_formulas(method, rho, frequencies, conversion, simulate, dense):
    annual, indicator, _ = simulate(1, 12, *frequencies, conversion, before=5, after=6)
    annual = annual.drop(annual.index[[3, 7, 8]])
    options = {"rho": rho} if rho else {}
    result = disaggregate(annual, indicator, method=method, conversion=conversion, **options)
    expected = dense.gls(annual, indicator, method, rho, conversion)
    assert_allclose(result.estimate, expected.estimate, rtol=1e-8)
    assert_allclose(result.coefficients, expected.coefficients, rtol=1e-7)
    assert_allclose(result.standard_errors**2, expected.variances, rtol=1e-6, atol=1e-7)
    assert result.loglik == pytest.approx(expected.loglik, abs=1e-8)


@pytest.mark.parametrize("conversion", ["sum", "last"])
@pytest.mark.parametrize("method", ["chow-lin", "litterman", "dynamic"])
@pytest.mark.parametrize("seed", range(3))
def test_no_rho_is_likelier_than_the_estimate(method, conversion, seed, simulate, dense):
    annual, indicator, _ = simulate(seed, 12, conversion=conversion, after=2)
    annual = annual.drop(annual.index[[4, 5]])
    result = disaggregate(annual, indicator, method=method, conversion=conversion, rho_floor=0.2)
    rivals = np.clip(
        [*np.linspace(0.2, 0.999, 25), result.rho - 1e-3, result.rho + 1e-3], 0.2, 0.999
    )
    best = max(dense.gls(annual, indicator, method, rho, conversion).loglik for rho in rivals)
    assert result.loglik >= best - 1e-7


@pytest.mark.parametrize("bottom", [-0.9, 0.0004, 0.5, 0.99, 0.9989])
def test_the_search_finds_the_deeper_of_two_valleys(bottom):
    def objective(rho):
        own, other = np.arctanh(rho) - np.arctanh(bottom), np.arctanh(rho) - 1.5
        return 3 - np.exp(-4 * own**2) - 0.9 * np.exp(-40 * other**2)

    assert best_rho(objective, -1) == pytest.approx(bottom, abs=1e-8)


def test_the_sign_of_rho_is_positive_when_stocks_cannot_tell_it(simulate):
    annual, indicator, _ = simulate(years=30, conversion="last")
    options = {"method": "chow-lin", "conversion": "last"}
    free = disaggregate(annual, indicator, rho_floor=-1, **options).rho
    assert free > 0.1
    assert free == pytest.approx(disaggregate(annual, indicator, **options).rho, abs=1e-7)


def test_a_truncated_rho_is_a_finding(simulate, years, codes):
    _, indicator, _ = simulate()
    annual = years(indicator.to_numpy().reshape(-1, 4).sum(axis=1) + 9 * (-1) ** np.arange(14))
    result = disaggregate(annual, indicator, method="chow-lin")
    assert (result.rho, result.rho_truncated) == (0, True)
    assert "rho-truncated" in codes(result)


@pytest.mark.parametrize(
    ("method", "rho", "given"),
    [("chow-lin", 0.8, {}), ("fernandez", 0, {}), ("litterman", 0.5, {"rho": 0.5})],
)
def test_95_per_cent_intervals_cover_about_95_per_cent(method, rho, given, simulate, dense, years):
    _, indicator, _ = simulate(years=30, after=4)
    root = np.linalg.cholesky(dense.covariance(method, rho, len(indicator)))
    generator, covered = np.random.default_rng(1), []
    for _ in range(700):
        truth = 20 + 2 * indicator.to_numpy() + root @ generator.normal(size=len(indicator))
        annual = years(truth[:-4].reshape(-1, 4).sum(axis=1))
        result = disaggregate(annual, indicator, method=method, **given)
        covered.append(np.abs(result.series.values - truth) < 1.96 * result.error_series.values)
    inside, beyond = np.mean(np.array(covered)[:, :-4]), np.mean(np.array(covered)[:, -4:])
    assert 0.93 < inside < 0.97
    assert 0.92 < beyond < 0.98


@pytest.mark.parametrize("method", ["chow-lin", "litterman", "dynamic", "two-steps", "growth-link"])
def test_a_model_can_be_reapplied_to_new_data(method, simulate):
    annual, indicator, _ = simulate(years=20)
    old = disaggregate(annual.iloc[:-1], indicator, method=method)
    model = {"method": method, "coefficients": old.coefficients, "rho": old.rho}
    assert_allclose(disaggregate(annual.iloc[:-1], indicator, **model).estimate, old.estimate)
    new = disaggregate(annual, indicator, **model)
    assert new.coefficients.equals(old.coefficients)
    assert new.coefficient_errors is None
    assert new.estimate.iloc[-4:].sum() == pytest.approx(annual.iloc[-1])


def test_rho_is_estimated_around_given_coefficients(simulate):
    annual, indicator, _ = simulate(years=20)
    free = disaggregate(annual, indicator, method="chow-lin")
    held = disaggregate(annual, indicator, method="chow-lin", coefficients=list(free.coefficients))
    assert held.rho == pytest.approx(free.rho, abs=1e-7)


def test_coefficients_of_another_model_are_refused(simulate):
    annual, indicator, _ = simulate()
    with pytest.raises(InputError, match="one for each of: intercept, x"):
        disaggregate(annual, indicator, method="ols", coefficients={"intercept": 1, "z": 2})


@pytest.mark.parametrize("method", ["chow-lin", "litterman", "dynamic", "fernandez", "ols"])
def test_a_perfect_fit_returns_the_fitted_series(method, simulate, years, codes):
    _, indicator, _ = simulate(after=2)
    truth = 5 + 3 * indicator
    annual = years(truth.to_numpy()[:-2].reshape(-1, 4).sum(axis=1))
    result = disaggregate(annual, indicator, method=method)
    assert_allclose(result.estimate, truth, rtol=1e-11)
    assert_allclose(result.standard_errors, 0, atol=1e-9)
    assert (result.rho, result.loglik) == (0, None)
    assert "perfect-fit" in codes(result)


@pytest.mark.parametrize("method", ["chow-lin", "dynamic", "fernandez", "two-steps", "ginsburgh"])
def test_a_redundant_indicator_is_named(method, simulate):
    annual, indicator, _ = simulate()
    with pytest.raises(InputError, match="'x' is constant"):
        disaggregate(annual, 0 * indicator + 3, method=method)
    with pytest.raises(InputError, match=r"'x \(2\)' is collinear with 'intercept', 'x'"):
        disaggregate(annual, pd.concat([indicator, indicator], axis=1), method=method)


def test_running_the_dynamic_model_backwards_is_a_finding(simulate, codes):
    annual, indicator, _ = simulate(before=8)
    assert "unstable-backcast" in codes(disaggregate(annual, indicator, method="dynamic", rho=0.5))


def test_two_steps_lets_the_last_residual_decay_over_the_open_years(simulate):
    annual, indicator, _ = simulate(before=4, after=8)
    result = disaggregate(annual, indicator, method="two-steps", rho=0.6)
    gaps = (
        result.estimate
        - result.coefficients["intercept"] / 4
        - result.coefficients["x"] * indicator
    )
    residuals = gaps.to_numpy().reshape(-1, 4).sum(axis=1)
    assert_allclose(residuals[-2:], residuals[-3] * np.array([0.6, 0.36]))
    assert residuals[0] == pytest.approx(0.6 * residuals[1])
