import numpy as np
import pytest
from numpy.testing import assert_allclose

from trimestra import disaggregate
from trimestra.core.errors import InputError


def test_is_proportional_denton_on_the_linked_indicators(simulate):
    annual, first, _ = simulate(before=2, after=3)
    second = simulate(seed=1, before=2, after=3)[1].rename("z")
    result = disaggregate(annual, [first, second], method="growth-link")
    a, b, c = result.coefficients
    linked = np.exp(a * np.arange(len(first)) / 4) * first**b * second**c
    assert_allclose(result.estimate, disaggregate(annual, linked).estimate, rtol=1e-10)


def test_recovers_the_drift_and_the_elasticity(simulate, years):
    _, indicator, _ = simulate(years=25)
    truth = 3 * np.exp(0.02 * np.arange(100) / 4) * indicator**0.4
    annual = years(truth.to_numpy().reshape(-1, 4).sum(axis=1))
    result = disaggregate(annual.iloc[:-1], indicator, method="growth-link")
    assert_allclose(result.coefficients, [0.02, 0.4], rtol=0.01)
    assert_allclose(result.estimate, truth, rtol=1e-3)


def test_is_denton_when_the_years_are_too_few(simulate, codes):
    annual, indicator, _ = simulate(years=3)
    result = disaggregate(annual, indicator, method="growth-link")
    assert_allclose(result.estimate, disaggregate(annual, indicator).estimate)
    assert "link-too-few-years" in codes(result)


def test_rho_carries_the_last_change_of_the_ratio_forward(simulate):
    annual, indicator, _ = simulate(after=4)
    result = disaggregate(annual, indicator, method="growth-link", rho=0.7, coefficients=[0, 1])
    changes = np.diff(result.estimate / indicator)[-5:]
    assert_allclose(changes[1:], 0.7 * changes[:-1], rtol=1e-7)


def test_smoothing_damps_noise_and_keeps_the_seasons(simulate, years):
    generator = np.random.default_rng(0)
    signal = simulate(years=25)[1] * np.tile([0.9, 1.0, 1.0, 1.1], 25)
    truth = signal * np.exp(np.cumsum(generator.normal(0, 0.015, 100)))
    indicator = signal * np.exp(generator.normal(0, 0.04, 100))
    annual = years(truth.to_numpy().reshape(-1, 4).sum(axis=1))
    options = {"method": "growth-link", "coefficients": [0, 1]}
    raw, smooth = (
        disaggregate(annual, indicator, smooth=flag, **options).estimate for flag in (False, True)
    )
    assert np.log(smooth / truth).diff().std() < 0.8 * np.log(raw / truth).diff().std()
    assert_allclose((smooth / raw).groupby(raw.index.quarter).mean(), 1, atol=0.005)


def test_benchmarks_without_growth_rates_are_refused(simulate):
    annual, indicator, _ = simulate()
    annual["2005"] = -1
    with pytest.raises(InputError, match="2005 is zero or changes sign"):
        disaggregate(annual, indicator, method="growth-link")
