import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother
from statsmodels.tsa.statespace.structural import UnobservedComponents

from trimestra.core.errors import InputError, ModelError
from trimestra.methods.trend import extract_trend, fit_dhr


def kalman_smoother(values, per_year, nvr, seasonal_nvr):
    """The paper's form: the waves are in the observation equation, one state for each."""
    time = np.arange(len(values))
    design, variances = [np.ones(len(time)), np.zeros(len(time))], [0, nvr]
    for j, ratio in seasonal_nvr.items():
        for wave in (np.cos, np.sin)[: 1 if 2 * j == per_year else 2]:
            design.append(wave(2 * np.pi * j * time / per_year))
            variances.append(ratio)
    size = len(design)
    model = KalmanSmoother(1, size)
    model.bind(np.array(values))
    model["design"], model["obs_cov"] = np.array(design)[None], np.eye(1)
    model["transition"] = np.eye(size)
    model["transition", 0, 1] = 1
    model["selection"], model["state_cov"] = np.eye(size), np.diag(variances)
    model.initialize_diffuse()
    return model.smooth(), np.array(design)


@pytest.mark.parametrize(
    ("freq", "options"),
    [
        ("M", {}),
        ("M", {"nvr": 0.003, "seasonal_nvr": [0.1, 0.02, 0, 1e-3, 1e-5, 0.05]}),
        ("M", {"harmonics": [1, 3], "seasonal_nvr": 0.2}),
        ("Q", {}),
    ],
)
@pytest.mark.parametrize("gaps", [[], [30, 31, 32, 70, 94]])
def test_dhr_equals_its_state_space_form(simulate, freq, options, gaps):
    x = simulate(96, freq)
    x.iloc[gaps] = np.nan
    fit = fit_dhr(x, **options)
    values = np.append(x, np.full(18, np.nan))
    smoothed, design = kalman_smoother(values, fit.series.per_year, fit.nvr, fit.seasonal_nvr)
    states, size = smoothed.smoothed_state, len(design)
    forecast = fit.forecast(18)
    result = extract_trend(x, method="dhr", after=forecast, **options)

    assert_allclose(result.trend, states[0], rtol=1e-8)
    assert_allclose(result.slope, states[1], atol=1e-7)
    assert_allclose(result.seasonal, (design * states)[2:].sum(axis=0), atol=1e-6)
    pairs = np.add.reduceat(states[2:] ** 2, np.arange(0, size - 2, 2))
    assert_allclose(result.amplitudes.T, np.sqrt(pairs), atol=1e-6)
    signal = (design * states).sum(axis=0)
    assert_allclose(forecast.mean, signal[96:], rtol=1e-8)
    assert_allclose(fit.filled.values[gaps], signal[gaps], rtol=1e-8)

    innovations = smoothed.standardized_forecasts_error[0, size:96][x.notna()[size:]]
    assert fit.sigma2 == pytest.approx(np.mean(innovations**2), rel=1e-6)
    variances = fit.sigma2 * smoothed.forecasts_error_cov[0, 0, 96:]
    assert_allclose(forecast.standard_errors**2, variances, rtol=1e-6)
    variances = fit.sigma2 * smoothed.smoothed_state_cov[0, 0]
    assert_allclose(result.standard_errors[size:] ** 2, variances[size:], rtol=1e-5)


def test_dhr_equals_the_trigonometric_model_of_statsmodels(simulate):
    x = simulate(120)
    peer = UnobservedComponents(
        x.to_numpy(),
        "smooth trend",
        freq_seasonal=[{"period": 12, "harmonics": 5}],
        use_exact_diffuse=True,
    ).smooth([1.0, 1e-4, 1e-2])
    fit = fit_dhr(x, harmonics=[1, 2, 3, 4, 5])
    assert_allclose(fit.components.trend, peer.level.smoothed, rtol=1e-8)
    assert_allclose(fit.components.seasonal, peer.freq_seasonal[0].smoothed, atol=1e-6)
    paths = peer.filter_results.transition[:, :, 0], peer.filter_results.design[0, :, 0]
    state = peer.predicted_state_cov[:, :, -1]
    first_with_sixth = paths[1] @ np.linalg.matrix_power(paths[0], 5) @ state @ paths[1]
    covariance = fit.free_forecast(6).covariance
    assert covariance[0, 5] == pytest.approx(fit.sigma2 * first_with_sixth, rel=1e-6)


@pytest.mark.parametrize("spectrum", ["periodogram", "ar"])
@pytest.mark.parametrize(
    ("freq", "truth"),
    [("M", [2e-3, 0.1, 0.03, 0.01, 0.01, 0.05, 0.02]), ("Q", [0.05, 0.2, 0.02])],
)
def test_the_optimiser_recovers_the_nvrs(simulate, freq, truth, spectrum):
    found = []
    for seed in range(15):
        x = simulate(1200, freq, truth[0], truth[1:], seed=seed)
        fit = fit_dhr(x, optimise=True, spectrum=spectrum)
        found.append([fit.nvr, *fit.seasonal_nvr.values()])
    assert_allclose(np.log(np.median(found, axis=0)), np.log(truth), atol=np.log(1.5))


def test_optimised_nvrs_do_not_depend_on_the_units(simulate):
    x = simulate(300)
    x.iloc[[50, 51, 200]] = np.nan
    small, large = (fit_dhr(x * unit, optimise=True) for unit in (1e-6, 1e9))
    assert_allclose(small.filled.values * 1e15, large.filled.values, rtol=1e-6)
    assert small.nvr == pytest.approx(large.nvr, rel=1e-3)


def test_a_series_with_no_spectrum_to_match_keeps_the_defaults(simulate, dated):
    for x in (simulate(30), dated(np.arange(100.0))):
        fit = fit_dhr(x, optimise=True)
        assert fit.nvr == 1e-4
        assert [finding.code for finding in fit.findings] == ["nvr-not-optimised"]


def test_correlations_are_those_of_the_estimated_components(simulate):
    result = extract_trend(simulate(), method="dhr")
    expected = np.corrcoef([result.trend, result.seasonal, result.irregular])
    assert list(result.correlations) == ["trend", "seasonal", "irregular"]
    assert_allclose(result.correlations, expected, atol=1e-12)


def test_settings_that_do_not_suit_the_data_are_errors(simulate):
    with pytest.raises(ModelError, match=r"has 13 values.*needs 14"):
        fit_dhr(simulate(13))
    with pytest.raises(InputError, match="have 2 harmonics"):
        fit_dhr(simulate(40, "Q"), harmonics=[1, 3])
    with pytest.raises(InputError, match="2 values for 6 harmonics"):
        fit_dhr(simulate(), seasonal_nvr=[0.1, 0.1])
