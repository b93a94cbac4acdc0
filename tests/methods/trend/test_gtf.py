import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.filters.hp_filter import hpfilter

from trimestra.core.errors import ModelError
from trimestra.methods.trend import extract_trend, fit_gtf, rebuild


@pytest.fixture
def subset_series(dated):
    """Shaped like the paper's equation 4.9."""

    def draw(length, seed=0):
        phi = np.zeros(14)
        phi[[0, 1, 12, 13]] = 1, -0.5, -0.7, 0.35
        noise = np.random.default_rng(seed).normal(size=length + 200)
        return dated(100 + 0.3 * np.arange(length) + lfilter([1], phi, noise)[200:])

    return draw


def test_a_forecast_is_the_extrapolated_trend_plus_the_ar_forecast(subset_series):
    x = subset_series(120)
    fit = fit_gtf(x, lags=[1, 12, 13])
    cycle, trend = hpfilter(x.to_numpy(), 1e4)
    peer = AutoReg(cycle, [1, 12, 13], trend="n").fit()
    assert_allclose(list(fit.ar.values()), peer.params, rtol=1e-7)
    line = trend[-1] + (trend[-1] - trend[-2]) * np.arange(1, 19)
    assert_allclose(fit.forecast(18).mean, line + peer.forecast(18), rtol=1e-9)

    result = extract_trend(x, method="gtf", model=fit)
    assert_allclose(result.trend, trend, rtol=1e-10)
    assert_allclose(result.irregular[13:], peer.resid, atol=1e-7)


def test_the_aic_keeps_the_true_lags_and_few_others(subset_series):
    chosen = [set(fit_gtf(subset_series(600, seed), nvr=1e-9).ar) for seed in range(5)]
    assert all({1, 12, 13} <= lags for lags in chosen)
    assert np.mean([len(lags) for lags in chosen]) < 6


@pytest.mark.parametrize("gaps", [[], [10, 37, 38]])
def test_the_covariance_is_that_of_the_forecast_errors_under_the_model(subset_series, dated, gaps):
    x = subset_series(40)
    x.iloc[gaps] = np.nan
    fit = fit_gtf(x, lags=[1, 12])
    record = {**fit.to_record(), "slope_variance": 0.01}
    # The forecast is linear in the data, so pulses give its weights.
    weights = np.zeros((6, 40))
    for t in np.flatnonzero(x.notna()):
        weights[:, t] = rebuild(0 * x + np.eye(40)[t], record).free_forecast(6).mean
    phi = np.zeros(13)
    phi[[0, 1, 12]] = 1, -fit.ar[1], -fit.ar[12]
    twice_summed = np.linalg.matrix_power(np.tri(46), 2)
    series = toeplitz(arma_acovf(phi, [1], 46)) + 0.01 * twice_summed @ twice_summed.T
    errors = np.hstack([-weights, np.eye(6)])
    covariance = rebuild(x, record).free_forecast(6).covariance
    assert_allclose(covariance, fit.sigma2 * errors @ series @ errors.T, rtol=1e-6)


def test_an_explosive_autoregression_is_damped_and_reported(dated):
    time = np.arange(120)
    swings = 1.02**time * np.cos(np.pi * time / 2) + np.random.default_rng(0).normal(0, 0.01, 120)
    fit = fit_gtf(dated(100 + swings), lags=[2])
    assert -1 < fit.ar[2] < -0.999
    assert [finding.code for finding in fit.findings] == ["ar-damped"]


def test_lags_beyond_the_series_are_an_error(subset_series):
    with pytest.raises(ModelError, match="has 20 values"):
        fit_gtf(subset_series(20), lags=[1, 24])
