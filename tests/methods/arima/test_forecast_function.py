import numpy as np
import pytest

from trimestra.methods.arima import fit_arima, refit


def model(d=1, seasonal_d=1, constant=False, **fixed):
    count = {name: len(fixed.get(name, ())) for name in ("ar", "ma", "sar", "sma")}
    return {
        "order": (count["ar"], d, count["ma"]),
        "seasonal_order": (count["sar"], seasonal_d, count["sma"]),
        "constant": constant,
        "fixed": fixed,
    }


MODELS = {
    "airline": model(ma=[0.4], sma=[0.6]),
    "repeated root": model(ar=[1.2, -0.36], sma=[0.6]),
    "complex roots and seasonal ar": model(ar=[0.8, -0.5], ma=[0.3], sar=[0.4], sma=[0.7]),
    "subset": model(ar=[0, 0, 0.32], sma=[0.85]),
    "long ma and a tiny root": model(seasonal_d=0, constant=True, ar=[0.01], sma=[0.5]),
    "seasonal drift": model(d=0, constant=True, ar=[0.6], sma=[0.5]),
    "parabola": model(constant=True, ma=[0.4]),
    "three differences": model(d=2, ar=[0.3], ma=[0.8], sma=[0.5]),
    "two seasonal differences": model(d=0, seasonal_d=2, sma=[0.5]),
    "stationary": model(d=0, seasonal_d=0, constant=True, ar=[0.7], sar=[0.3]),
    "white noise": model(d=0, seasonal_d=0),
}


def test_airline_closed_form(simulate):
    fit = fit_arima(simulate(90, seasonal_d=1), log=True, **MODELS["airline"])
    z, parts = fit.free_forecast(13).mean, fit.decompose_forecast(13)
    slope = (z[12] - z[0]) / 12
    level = z[:12].mean() - 6.5 * slope
    assert (parts.level, parts.slope) == pytest.approx((level, slope), abs=1e-12)
    assert parts.parts["seasonal"] == pytest.approx(z - level - slope * np.arange(1, 14), abs=1e-12)
    assert parts.inertia == pytest.approx(100 * (np.exp(z[12] - z[0]) - 1))
    assert not parts.transitory.any()
    assert "Inertia" in parts.summary()
    assert len(parts.plot().data) == 3


def test_ima_level_is_that_of_beveridge_and_nelson(simulate):
    x = simulate(120, ma=[0.6])
    fit = fit_arima(x, order=(0, 1, 1), fixed={"ma": [0.6]})
    parts = fit.decompose_forecast()
    assert parts.level == pytest.approx(x.iloc[-1] - 0.6 * fit.residuals.iloc[-1])
    assert (parts.inertia, parts.integration) == (0, (1, 0))


@pytest.mark.parametrize("name", MODELS)
def test_parts_add_up_and_each_solves_its_own_equation(simulate, name):
    x = simulate(96, seasonal_d=1, drift=0.01)
    dated = ["LS1993-05", "TC1997-10", {"kind": "step", "period": "1998-06", "size": 3}]
    fit = fit_arima(x, **MODELS[name], interventions=dated, trading_days="weekday")
    split = fit.decompose_forecast(400)
    parts, h = split.parts, np.arange(1, 401)
    assert sum(parts.values()) == pytest.approx(fit.free_forecast(400).mean, rel=1e-8, abs=1e-7)
    assert parts["trend"] == pytest.approx(np.polyval(split.polynomial[::-1], h.astype(float)))
    yearly = parts["seasonal"]
    for _ in range(max(fit.seasonal_d, 1)):
        yearly = np.convolve(yearly, np.ones(12), "valid")
    assert yearly == pytest.approx(0, abs=1e-7)
    seasonal_ar = np.append(1, np.kron(fit.sar, np.eye(12)[-1]) * -1)
    for part, polynomial in (
        ("regular", np.append(1, np.negative(fit.ar))),
        ("seasonal", seasonal_ar),
    ):
        path = parts[f"transitory_{part}"]
        assert np.convolve(path[12:], polynomial, "valid") == pytest.approx(0, abs=1e-7)
        assert path[-12:] == pytest.approx(0, abs=1e-6)
    assert not parts["transitory_ma"][12:].any()


def test_long_horizon_shortcut_gives_the_slope(simulate):
    fit = fit_arima(simulate(96, seasonal_d=1), **MODELS["complex roots and seasonal ar"])
    z = fit.free_forecast(400).mean
    assert fit.decompose_forecast(1).inertia == pytest.approx(z[-1] - z[-13])


def test_shared_root_is_reported(simulate):
    fit = fit_arima(simulate(96), **model(seasonal_d=0, ar=[0.9], sar=[0.9**12]))
    split = fit.decompose_forecast()
    assert [finding.code for finding in split.findings] == ["shared-root"]
    assert sum(split.parts.values()) == pytest.approx(fit.free_forecast(24).mean)


@pytest.mark.parametrize("name", MODELS)
def test_history_is_the_inertia_of_each_shorter_series(simulate, name):
    x = simulate(70, seasonal_d=1, drift=0.01)
    fit = fit_arima(x, log=True, **MODELS[name], interventions=["LS1993-05"])
    history = fit.inertia_history().to_pandas()
    assert history.index[-1] == x.index[-1]
    for origin in history.index[[0, 1, 14, -2, -1]]:
        then = refit(x[:origin], fit.to_record(), "fixed")
        assert history[origin] == pytest.approx(then.decompose_forecast().inertia, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "expected", "words"),
    [
        ("white noise", (0, 0), "returns to zero"),
        ("stationary", (0, 1), "fixed mean"),
        ("seasonal drift", (1, 1), "fixed rate"),
        ("airline", (2, 0), "level and slope"),
        ("parabola", (2, 1), "degree 2"),
    ],
)
def test_classes_follow_table_one(simulate, name, expected, words):
    split = fit_arima(simulate(60, seasonal_d=1), **MODELS[name]).decompose_forecast()
    assert split.integration == expected
    assert words in split.meaning
