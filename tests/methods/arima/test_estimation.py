import numpy as np
import pandas as pd
import pytest

from trimestra import fit_arima
from trimestra.core.errors import InputError, ModelError

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1)}


@pytest.mark.parametrize("n", [20, 70])
def test_likelihood_is_the_dense_gaussian_density(simulate, dense, n):
    x = simulate(n, seasonal_d=1)
    fixed = {"ar": [0.5, -0.3], "ma": [0.4], "sar": [0.3], "sma": [0.6], "sigma2": 1.7}
    fit = fit_arima(x, order=(2, 1, 1), seasonal_order=(1, 1, 1), fixed=fixed)
    differences, covariance = dense(fit, n)
    w = differences @ x.to_numpy()
    deviance = np.linalg.slogdet(2 * np.pi * covariance)[1] + w @ np.linalg.solve(covariance, w)
    assert fit.loglik == pytest.approx(-deviance / 2, abs=1e-9)


def test_subset_model_with_gaps_matches_statsmodels(simulate):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    x = simulate(150, ar=[0.4, 0, 0.3], ma=[-0.4], d=0) - 100
    x.iloc[[1, 40, 41, 42, 148]] = np.nan
    fit = fit_arima(x, order=([1, 3], 0, 1))
    peer = SARIMAX(x.to_numpy(), order=([1, 0, 1], 0, 1)).fit(disp=False, cov_type="approx")
    assert fit.ar[1] == 0
    assert [fit.ar[0], fit.ar[2], -fit.ma[0], fit.sigma2] == pytest.approx(peer.params, abs=1e-3)
    assert fit.loglik == pytest.approx(peer.llf, abs=1e-5)
    assert list(fit.coefficients.index) == ["ar1", "ar3", "ma1"]
    assert fit.coefficients["standard_error"].to_numpy() == pytest.approx(peer.bse[:3], rel=0.01)


@pytest.mark.parametrize("held", [{}, {"sigma2": 3.0}])
@pytest.mark.parametrize("marker", [None, "free"])
def test_partly_fixed_model_is_at_the_peak_of_the_rest(simulate, held, marker):
    x = simulate(120, ma=[0.3, 0.2])
    fit = fit_arima(x, order=(0, 1, 2), fixed={"ma": [marker, 0.1], **held})
    assert fit.ma[1] == 0.1
    assert fit.sigma2 == held.get("sigma2", fit.sigma2)
    for step in (-0.002, 0.002):
        near = fit_arima(x, order=(0, 1, 2), fixed={"ma": [fit.ma[0] + step, 0.1], **held})
        assert near.loglik < fit.loglik


@pytest.mark.parametrize("seed", range(5))
def test_overdifferenced_series_gets_an_invertible_estimate_at_the_peak(simulate, seed):
    x = simulate(80, d=0, seed=seed)
    fit = fit_arima(x, order=(0, 1, 1))
    grid = [fit_arima(x, order=(0, 1, 1), fixed={"ma": [c]}) for c in np.linspace(0.7, 1, 16)]
    assert fit.ma[0] <= 1
    assert fit.loglik > max(each.loglik for each in grid) - 1e-4
    assert not fit.findings


@pytest.mark.parametrize("held", [{}, {"sigma2": 1.3}])
@pytest.mark.parametrize("n", [30, 150])
def test_moving_average_has_the_peak_and_curvature_of_its_likelihood(simulate, n, held):
    x = simulate(n, ma=[0.3, 0.2], sma=[0.4], seasonal_d=1, seed=4)
    model = {"order": (0, 1, 2), "seasonal_order": (0, 1, 1), "interventions": ["LS1991-06"]}
    fit = fit_arima(x, **model, fixed=held)

    def loglik(step):
        first, second, seasonal = np.array(fit.ma + fit.sma) + step
        return fit_arima(
            x, **model, fixed={"ma": [first, second], "sma": [seasonal], **held}
        ).loglik

    steps = 1e-3 * np.eye(3)
    slopes = np.array([loglik(a) - loglik(-a) for a in steps]) / 2e-3
    bends = [
        [loglik(a + b) - loglik(a - b) - loglik(b - a) + loglik(-a - b) for b in steps]
        for a in steps
    ]
    covariance = np.linalg.inv(-np.array(bends) / 4e-6)
    assert slopes @ covariance @ slopes < 1e-5
    errors = fit.coefficients["standard_error"].to_numpy()[:3]
    assert errors == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.005)


def test_a_step_does_not_jump_past_a_peak_to_the_unit_root_at_minus_one():
    shocks = np.random.default_rng(2).normal(size=81)
    x = pd.Series(shocks[1:] + 0.88 * shocks[:-1], pd.period_range("1940", periods=80, freq="Y"))
    fit = fit_arima(x, order=(0, 0, 1))
    grid = [fit_arima(x, order=(0, 0, 1), fixed={"ma": [-c]}) for c in np.linspace(0.8, 1, 21)]
    assert fit.loglik > max(each.loglik for each in grid) - 1e-4


def test_free_lag_makes_up_for_an_explosive_fixed_one(simulate):
    x = simulate(300, ar=[1.3, -0.5], d=0) - 100
    fit = fit_arima(x, order=(2, 0, 0), fixed={"ar": [1.3, None]})
    assert fit.ar[1] == pytest.approx(-0.5, abs=0.05)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_estimates_do_not_depend_on_the_units(simulate, unit):
    x = simulate(100, ma=[0.4], sma=[0.6], seasonal_d=1)
    fit, scaled = fit_arima(x, **AIRLINE), fit_arima(x * unit, **AIRLINE)
    assert scaled.ma + scaled.sma == pytest.approx(fit.ma + fit.sma, abs=1e-4)
    assert scaled.sigma2 == pytest.approx(fit.sigma2 * unit**2, rel=1e-4)


def test_white_noise_regression_is_ordinary_least_squares(simulate):
    z = simulate(70, seed=1).rename("z")
    x = (simulate(60, d=0) + 2 * z).dropna()
    fit = fit_arima(x, order=(0, 0, 0), constant=True, regressors=z.to_frame())
    slope, intercept = np.polyfit(z[:60], x, 1)
    assert fit.coefficients["value"].to_dict() == pytest.approx({"constant": intercept, "z": slope})
    assert fit.forecast(10).mean.to_numpy() == pytest.approx(intercept + slope * z[60:].to_numpy())
    with pytest.raises(InputError, match="'z' has no value for 1995-11"):
        fit.forecast(11)


def test_an_order_brings_nothing_else(simulate):
    x = simulate(100, seasonal_d=1, drift=0.2)
    x.iloc[50] += 40
    fit = fit_arima(x, order=(0, 1, 1))
    assert fit.description == "(0,1,1) in levels"
    assert [row.name for row in fit.estimates] == ["ma1"]


def test_effect_that_the_data_cannot_show_is_reported(simulate):
    fit = fit_arima(simulate(60), order=(0, 1, 0), interventions=["LS1980-01", "AO2030-01"])
    assert [finding.code for finding in fit.findings] == ["effect-not-estimated"] * 2
    assert [outlier.size for outlier in fit.outliers] == [0, 0]


def test_residual_checks_match_statsmodels_and_catch_a_wrong_model(simulate):
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.stats.stattools import jarque_bera

    x = simulate(200, ma=[0.4], sma=[0.6], seasonal_d=1)
    fit = fit_arima(x, **AIRLINE)
    box, normality, _ = fit.checks
    peer = acorr_ljungbox(fit.residuals, lags=[24], model_df=2).iloc[0]
    assert (box.statistic, box.p_value) == pytest.approx(tuple(peer))
    assert (normality.statistic, normality.p_value) == pytest.approx(jarque_bera(fit.residuals)[:2])
    assert all(check.passed for check in fit.checks)
    failed = {check.name for check in fit_arima(x, order=(0, 1, 1)).checks if not check.passed}
    assert {"ljung-box", "seasonality"} <= failed


def test_summary_and_plot_show_the_model(simulate):
    x = simulate(60, ma=[0.4])
    x.iloc[9] = np.nan
    fit = fit_arima(x, order=(0, 1, 1), interventions=["AO1992-01"])
    assert all(word in fit.summary() for word in ("(0,1,1)", "ma1", "AO1992-01", "1 missing"))
    assert len(fit.plot().data) == 3


def test_errors_name_the_place(simulate):
    x = simulate(14)
    with pytest.raises(ModelError, match="'x' has 1 values after differencing"):
        fit_arima(x, **AIRLINE)
    with pytest.raises(InputError, match="is 0 in 1990-03"):
        fit_arima(x.mask(x.index == "1990-03", 0), log=True)
    with pytest.raises(InputError, match="1990Q2 must name a month"):
        fit_arima(x, interventions=["AO1990Q2"])
    with pytest.raises(InputError, match="annual, so it has no seasons"):
        fit_arima(simulate(30, freq="Y"), **AIRLINE)
    with pytest.raises(InputError, match="only missing values"):
        fit_arima(pd.Series(np.nan, index=x.index))
