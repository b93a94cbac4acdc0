"""The interface that the GTF and DHR fits share with the ARIMA fit."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from trimestra.core.errors import InputError
from trimestra.methods.forecasting import Restriction
from trimestra.methods.trend import fit_model, rebuild, refit

pytestmark = pytest.mark.parametrize(
    ("model", "options"),
    [("gtf", {}), ("gtf", {"log": True}), ("dhr", {"log": True}), ("dhr", {"optimise": True})],
    ids=str,
)


def test_a_record_rebuilds_the_same_fit(simulate, model, options):
    x = simulate()
    x.iloc[40] = np.nan
    fit = fit_model(x, model, **options)
    again = rebuild(x, json.loads(json.dumps(fit.to_record(), allow_nan=False)))
    assert_array_equal(again.filled.values, fit.filled.values)
    assert_array_equal(again.free_forecast(9).mean, fit.free_forecast(9).mean)
    assert_array_equal(again.free_forecast(9).covariance, fit.free_forecast(9).covariance)
    assert again.summary() == fit.summary()


def test_a_refit_keeps_the_form_and_frees_the_parameters_only_if_asked(simulate, model, options):
    x = simulate()
    record = fit_model(x[:-12], model, **options).to_record()
    held, freed = (refit(x, record, refresh) for refresh in ("fixed", "parameters"))
    assert held.to_record() == record
    assert held.forecast(1).mean.index[0] == x.index[-1] + 1
    assert freed.sigma2 != record["sigma2"]
    assert freed.description == held.description
    assert (freed.nvr != record["nvr"]) == ("optimise" in options)
    with pytest.raises(InputError, match="refresh is 'all'"):
        refit(x, record, "all")


def test_restrictions_hold_and_are_tested(simulate, model, options):
    x = simulate()
    fit = fit_model(x, model, **options)
    growth = 100 * (fit.forecast(12).mean.sum() / x["2001"].sum() - 1)
    for gap, compatible in ((0.1, True), (15, False)):
        forecast = fit.forecast(12, [Restriction("growth", "2002", growth + gap)])
        assert forecast.mean.sum() / x["2001"].sum() == pytest.approx(1 + (growth + gap) / 100)
        assert forecast.compatibility.compatible == compatible


def test_filled_gaps_come_near_the_values_withheld(simulate, model, options):
    x, gaps = simulate(240, amplitude=10), [30, 31, 100]
    fit = fit_model(x.mask(np.isin(np.arange(240), gaps)), model, **options)
    misses = fit.filled.values[gaps] - x.iloc[gaps]
    assert (misses.abs() < 3 * fit.gap_standard_errors).all()
    assert fit.gap_standard_errors.max() < x.diff().std() / 2


def test_a_backcast_is_the_forecast_of_the_series_read_backwards(simulate, dated, model, options):
    x = simulate()
    fit = fit_model(x, model, **options)
    backcast = fit.backcast(6).to_pandas()
    assert backcast.index[-1] == x.index[0] - 1
    mirrored = rebuild(dated(x.to_numpy()[::-1]), fit.to_record())
    assert_allclose(backcast[::-1], mirrored.forecast(6).mean)


def test_the_number_of_steps_is_checked(simulate, model, options):
    fit = fit_model(simulate(), model, **options)
    assert len(fit.backcast(0)) == len(fit.free_forecast(0).mean) == 0
    with pytest.raises(InputError, match="steps is -1"):
        fit.forecast(-1)
