import numpy as np
import pandas as pd
import pytest

from trimestra import fit_arima
from trimestra.core.series import as_time_series
from trimestra.methods.arima import outliers
from trimestra.methods.arima.estimation import maximise
from trimestra.methods.arima.likelihood import Sample
from trimestra.methods.arima.model import Arima, Model
from trimestra.methods.arima.seasonality import is_seasonal

AIRLINE = {"ma": [0.4], "sma": [0.6], "seasonal_d": 1}


def found(fit):
    return [(outlier.kind, outlier.period) for outlier in fit.outliers]


@pytest.mark.parametrize(
    ("truth", "orders"),
    [
        (AIRLINE, "(0,1,1)(0,1,1)"),
        ({**AIRLINE, "freq": "Q"}, "(0,1,1)(0,1,1)"),
        ({"ar": [0.9, -0.5], "sma": [0.6], "seasonal_d": 1}, "(2,1,0)(0,1,1)"),
        ({"ar": [0.6], "drift": 0.3}, "(1,1,0)"),
        ({"ar": [-0.5], "d": 0}, "(1,0,0)"),
        ({"ma": [0.5], "d": 2, "freq": "Y"}, "(0,2,1)"),
    ],
)
def test_true_orders_are_usually_found(simulate, truth, orders):
    fits = [fit_arima(simulate(240, **truth, seed=seed), log=False) for seed in range(5)]
    assert sum(fit.description == f"{orders} in levels" for fit in fits) >= 4


def test_logs_are_taken_only_when_swings_grow_with_the_level(simulate):
    x = simulate(200, ma=[0.3], drift=2.0)
    assert not fit_arima(x).log
    assert fit_arima(np.exp(x / 100)).log


def test_drift_is_kept_only_when_there_is_one(simulate):
    assert fit_arima(simulate(200, drift=0.4)).decompose_forecast().integration == (1, 1)
    assert fit_arima(simulate(200)).decompose_forecast().integration == (1, 0)


@pytest.mark.parametrize("truth", [{}, {"ma": [0.7]}, {"ar": [0.95]}, {"freq": "Q"}])
def test_series_without_seasons_rarely_passes_for_seasonal(simulate, truth):
    series = [as_time_series(simulate(120, **truth, seed=seed)) for seed in range(100)]
    assert sum(is_seasonal(Sample.of(each, False)) for each in series) <= 7


def test_two_years_show_strong_seasons_and_fewer_are_reported(simulate):
    x = simulate(24, **AIRLINE) + 30 * (np.arange(24) % 12 == 11)
    assert fit_arima(x).seasonal_d == 1
    assert fit_arima(x[:23]).findings[0].code == "too-short-for-seasons"


def test_outliers_are_found_with_their_kind_and_date(simulate):
    x, t = simulate(200, **AIRLINE), np.arange(200)
    x += 10 * (t == 40) - 10 * (t >= 100) + 12 * (t >= 150) * 0.7 ** np.abs(t - 150)
    fit = fit_arima(x, log=False)
    assert found(fit) == [("pulse", "1993-05"), ("step", "1998-05"), ("temporary", "2002-07")]
    assert [outlier.size for outlier in fit.outliers] == pytest.approx([10, -10, 12], abs=2.5)
    assert {kind for kind, _ in found(fit_arima(x, outliers=["pulse"]))} == {"pulse"}
    assert not fit_arima(x, outlier_threshold=30).outliers


def test_clean_series_rarely_gets_an_outlier(simulate):
    options = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1), "outliers": True}
    fits = [fit_arima(simulate(120, **AIRLINE, seed=seed), **options) for seed in range(60)]
    assert sum(bool(fit.outliers) for fit in fits) <= 6


def test_fast_outlier_statistics_equal_those_of_explicit_columns(simulate, monkeypatch):
    monkeypatch.setattr(outliers, "_BLOCK", 16)
    sample = Sample.of(as_time_series(simulate(60, **AIRLINE)), False)
    trial = maximise(sample, Model(Arima.of((2, 1, 0), (1, 1, 1), 12)))
    candidates, lags = outliers._Candidates(trial), np.subtract.outer(range(60), range(60))
    columns = np.array(
        [candidates.whitened((lags >= 0) * r ** np.abs(lags)) for r in (0.0, 1.0, 0.7)]
    )
    residuals = trial.solution.innovations
    assert candidates.squares() == pytest.approx((columns**2).sum(axis=1), abs=1e-9)
    assert candidates.products(residuals[:, None])[..., 0] == pytest.approx(
        residuals @ columns, abs=1e-9
    )


def test_outlier_in_the_last_value_fades_and_is_reported(simulate):
    x = simulate(120, ma=[0.3])
    x.iloc[-1] -= 30
    fit = fit_arima(x)
    assert found(fit) == [("temporary", "1999-12")]
    assert [(f.code, f.period) for f in fit.findings] == [("outlier-at-end", "1999-12")]
    assert fit.forecast(12).mean.iloc[-1] == pytest.approx(x.iloc[-2], abs=3)


def test_calendar_effects_are_found(simulate):
    from dateutil.easter import easter

    x = simulate(240, **AIRLINE)
    weekdays = np.busday_count(
        *(i.to_timestamp().to_numpy("M8[D]") for i in (x.index, x.index + 1))
    )
    x += 0.7 * (weekdays - 2.5 * (x.index.days_in_month - weekdays))
    saturdays = [pd.Period(easter(year), "D") - 1 for year in range(1990, 2010)]
    x[[day.asfreq("M") for day in saturdays]] += 5
    # The estimates are linear in the data, so they exceed those of the noise by the true sizes.
    model = {
        "order": (0, 1, 1),
        "seasonal_order": (0, 1, 1),
        "trading_days": "weekday",
        "easter": 1,
    }
    noise = fit_arima(simulate(240, **AIRLINE), **model).coefficients["value"]
    gain = fit_arima(x, log=False).coefficients["value"] - noise
    assert gain.to_dict() == pytest.approx(
        {"ma1": 0, "sma1": 0, "weekday": 0.7, "easter[1]": 5}, abs=1e-3
    )


def test_any_part_can_be_pinned_while_the_rest_is_chosen(simulate):
    x = simulate(200, ar=[0.9, -0.5], sma=[0.6], seasonal_d=1)
    x.iloc[80] += 15
    assert fit_arima(x, seasonal=False).seasonal_order == (0, 0, 0)
    assert fit_arima(x, order=("auto", 2, "auto")).d == 2
    fit = fit_arima(x, seasonal_order=(1, 1, 0), log=False)
    assert (fit.order, fit.seasonal_order) == ((2, 1, 0), (1, 1, 0))
    fit = fit_arima(x, order=(2, 1, 1), seasonal_order="auto", outliers=True)
    assert (fit.order, fit.seasonal_order) == ((2, 1, 1), (0, 1, 1))
    assert found(fit) == [("pulse", "1996-09")]
