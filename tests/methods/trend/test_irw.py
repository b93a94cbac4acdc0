import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.statespace.structural import UnobservedComponents

from trimestra.methods.trend import extract_trend


@pytest.mark.parametrize("nvr", [1e-6, 1e-4, 1 / 1600, 0.1, 50])
@pytest.mark.parametrize("freq", ["M", "Q", "Y"])
def test_the_trend_is_the_hodrick_prescott_trend(simulate, nvr, freq):
    x = simulate(200, freq)
    trend = extract_trend(x, method="irw", nvr=nvr).trend
    assert trend.index.equals(x.index)
    assert_allclose(trend, hpfilter(x.to_numpy(), 1 / nvr)[1], rtol=1e-8)


def test_trend_slope_and_errors_with_gaps_equal_a_kalman_smoother(simulate):
    x = simulate(90, seasonal_nvr=0, amplitude=0)
    x.iloc[[1, 30, 31, 32, 88]] = np.nan
    result = extract_trend(x, method="irw", nvr=0.01)
    peer = UnobservedComponents(x.to_numpy(), "smooth trend", use_exact_diffuse=True)
    smoothed = peer.smooth([1.0, 0.01])
    sigma2 = np.mean(smoothed.standardized_forecasts_error[0, 3:][x.notna()[3:]] ** 2)
    assert_allclose(result.trend, smoothed.smoothed_state[0], rtol=1e-10)
    assert_allclose(result.slope, smoothed.smoothed_state[1], atol=1e-9)
    assert_allclose(result.standard_errors**2, sigma2 * smoothed.smoothed_state_cov[0, 0], 1e-7)


@pytest.mark.parametrize(("freq", "per_year"), [("M", 12), ("Q", 4), ("Y", 1)])
def test_a_cycle_as_long_as_the_cutoff_is_halved(dated, freq, per_year):
    wave = np.cos(2 * np.pi * np.arange(120 * per_year) / (4 * per_year))
    trend = extract_trend(dated(wave, freq), method="irw", cutoff=4).trend.to_numpy()
    middle = slice(50 * per_year, 70 * per_year)
    assert_allclose(trend[middle], wave[middle] / 2, atol=1e-8)


def test_the_default_has_one_cutoff_at_every_frequency(simulate):
    monthly, quarterly = (extract_trend(simulate(60, freq), method="irw") for freq in "MQ")
    assert monthly.nvr == {"trend": 1e-4}
    assert monthly.statistics["cutoff_years"] == pytest.approx(1 / (0.158 * 0.1) / 12, rel=0.01)
    assert quarterly.statistics["cutoff_years"] == pytest.approx(monthly.statistics["cutoff_years"])


def test_the_annual_cycle_leaks_into_the_slope_at_the_nvrs_that_the_paper_rejects(simulate):
    x = simulate(114, amplitude=8)
    results = [extract_trend(x, method="irw", nvr=nvr) for nvr in (1e-4, 1e-2, 1e-1)]
    assert results[0].leakage < 0.05 < results[1].leakage < results[2].leakage
    flagged = [any(f.code == "trend-leakage" for f in result.findings) for result in results]
    assert flagged == [False, True, True]


def test_the_adjusted_series_loses_a_seasonal_pattern_and_nothing_else(simulate):
    plain = simulate(seasonal_nvr=0, amplitude=0)
    assert extract_trend(plain, method="irw").adjusted.equals(plain)
    adjusted = extract_trend(simulate(seasonal_nvr=0, amplitude=10), method="irw").adjusted
    assert (adjusted - plain).std() < 0.7


@pytest.mark.parametrize("values", [[3.0], [3.0, 5.0], [3.0, np.nan, 7.0]])
def test_one_or_two_values_are_their_own_trend(dated, values):
    result = extract_trend(dated(values), method="irw")
    assert_allclose(result.trend, [3, 5, 7][: len(values)])
    assert (result.standard_errors == 0).all()
