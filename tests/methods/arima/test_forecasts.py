import numpy as np
import pytest

from trimestra import Restriction, fit_arima
from trimestra.core.errors import InputError

MODELS = [
    {"order": (0, 1, 1), "seasonal_order": (0, 1, 1), "fixed": {"ma": [0.4], "sma": [0.9]}},
    {
        "order": (2, 1, 1),
        "seasonal_order": (1, 1, 0),
        "fixed": {"ar": [0.5, -0.3], "ma": [0.7], "sar": [-0.4]},
    },
    {"order": (1, 0, 2), "fixed": {"ar": [0.8], "ma": [0.2, 0.3]}},
    {"order": (0, 2, 0)},
]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("n", [22, 60])
def test_gaps_forecasts_and_backcasts_are_the_dense_conditional_moments(simulate, dense, model, n):
    x = simulate(n, seasonal_d=1)
    gaps = [2, 17]
    x.iloc[gaps] = np.nan
    fit = fit_arima(x, **model, interventions=["TC1991-04"])
    before, after = 5, 15
    values = np.concatenate([np.full(before, np.nan), x, np.full(after, np.nan)])
    unknown, t = np.isnan(values), np.arange(len(values)) - before - 15
    # The unknown values and the intervention's size are all coefficients of one regression.
    design = np.column_stack([-np.eye(len(values))[:, unknown], (t >= 0) * 0.7 ** np.abs(t)])
    differences, covariance = dense(fit, len(values))
    precision = differences.T @ np.linalg.solve(covariance, differences)
    variance = np.linalg.inv(design.T @ precision @ design)
    mean = variance @ design.T @ precision @ np.nan_to_num(values)

    free, future, inner = fit.free_forecast(after), slice(-after - 1, -1), slice(before, before + 2)
    assert free.mean == pytest.approx(mean[future], abs=1e-6)
    assert free.covariance == pytest.approx(variance[future, future], rel=1e-7, abs=1e-8)
    assert fit.backcast(before).values == pytest.approx(mean[:before], abs=1e-6)
    assert fit.backcast(before).end == fit.series.start - 1
    assert list(fit.gaps) == gaps
    assert fit.filled.values[gaps] == pytest.approx(mean[inner], abs=1e-6)
    assert fit.gap_standard_errors**2 == pytest.approx(variance.diagonal()[inner])


def test_gap_in_an_ar1_follows_the_interpolation_formula(simulate):
    x = simulate(40, ar=[0.7], d=0) - 100
    gapped = x.mask(np.arange(40) == 20)
    fit = fit_arima(gapped, order=(1, 0, 0), fixed={"ar": [0.7], "sigma2": 2.0})
    assert fit.filled.values[20] == pytest.approx(0.7 / 1.49 * (x.iloc[19] + x.iloc[21]))
    assert fit.gap_standard_errors[0] ** 2 == pytest.approx(2.0 / 1.49)


def test_filling_in_logs_leaves_observed_values_untouched(simulate):
    x = simulate(30)
    fit = fit_arima(x.mask(np.arange(30) == 7), order=(0, 1, 0), log=True)
    assert np.array_equal(np.delete(fit.filled.values, 7), np.delete(x.to_numpy(), 7))
    assert fit.filled.values[7] == pytest.approx(np.sqrt(x.iloc[6] * x.iloc[8]))


def test_future_step_of_known_size_enters_on_its_date(simulate):
    x, model = simulate(48), {"order": (0, 1, 1), "log": True}
    step = {"kind": "step", "period": "1994-04", "size": 0.02}
    plain, stepped = fit_arima(x, **model), fit_arima(x, **model, interventions=[step])
    ratio = stepped.forecast(6).mean / plain.forecast(6).mean
    assert ratio.to_numpy() == pytest.approx(np.exp([0, 0, 0, 0.02, 0.02, 0.02]))


def test_effects_go_to_their_components_over_any_span(simulate):
    dated = [
        {"kind": "step", "period": "1991-01", "size": 5},
        {"kind": "temporary", "period": "1994-12", "size": 8, "rate": 0.5},
    ]
    fit = fit_arima(
        simulate(60), order=(0, 0, 0), constant=True, leap_year=True, interventions=dated
    )
    size = fit.coefficients["value"]
    effects = fit.effects(fit.series.start - 24, fit.series.end + 2)
    assert effects["trend"] == pytest.approx(size["constant"] + 5 * (np.arange(86) >= 36))
    assert effects["seasonal"][:14:12].tolist() == [0, 0]
    assert effects["seasonal"][1:14:12] == pytest.approx(
        size["leap_year"] * np.array([0.75, -0.25])
    )
    assert effects["irregular"] == pytest.approx([0] * 83 + [8, 4, 2])


@pytest.mark.parametrize("steps", [0, -1, 2.5, True, 10**6])
def test_bad_horizon_is_refused(simulate, steps):
    with pytest.raises(InputError, match="whole number"):
        fit_arima(simulate(30), order=(0, 1, 0)).forecast(steps)


def test_a_fit_monitors_a_target_with_its_model_held(simulate):
    x = simulate(66, seasonal_d=1)
    x["1995-03"] = np.nan
    first = fit_arima(x[:"1994"], order=(0, 1, 1))
    target = Restriction("level", "1995-12", float(x.iloc[59]) + 1, sd=0.5)
    watch = first.monitor(x, target)
    held = {"order": (0, 1, 1), "fixed": {"ma": first.ma, "sigma2": first.sigma2}}
    now = fit_arima(x, **held).forecast(6, target)
    assert len(watch.steps) == 6
    assert watch.steps[-1].statistic == pytest.approx(now.compatibility.statistic)
    np.testing.assert_allclose(watch.table["needed"]["1995-07":], now.mean)
    np.testing.assert_allclose(watch.table["reference"], first.forecast(12, target).mean)
    with pytest.raises(InputError, match="ends in 1994-12"):
        first.monitor(x[:"1993"], target)


def test_a_subset_model_can_be_held_at_its_own_coefficients(simulate):
    x = simulate(80)
    free = fit_arima(x, order=([1, 3], 1, 0))
    held = fit_arima(x, order=([1, 3], 1, 0), fixed={"ar": free.ar})
    assert held.ar == free.ar
    assert held.coefficients["fixed"].all()
    with pytest.raises(InputError, match="3 ar coefficients"):
        fit_arima(x, order=([1, 3], 1, 0), fixed={"ar": [0.1, 0.1, 0.1]})
