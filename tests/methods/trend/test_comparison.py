import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from trimestra.core.errors import InputError
from trimestra.methods.arima import fit_arima
from trimestra.methods.trend import compare_forecasts, fit_dhr, fit_gtf


@pytest.fixture(scope="module")
def frame(simulate):
    return pd.DataFrame({"a": simulate(114, seed=1), "b": simulate(114, seed=2)})


@pytest.fixture(scope="module")
def comparison(frame):
    return compare_forecasts(frame)


@pytest.mark.parametrize("log", [None, True])
def test_nothing_after_an_origin_reaches_a_forecast_made_from_it(frame, log):
    x = frame["a"].copy()
    x[["1995-04", "1997-06"]] = np.nan
    # A future that would change the scale, the outliers, the NVRs and the gap at the origin.
    other = x.copy()
    other["1997-07":] = np.random.default_rng(0).normal(0, 1e4, 24)
    first, second = (compare_forecasts(y, origins=["1997-06"], log=log) for y in (x, other))
    assert len(first.forecasts) == 4 * 18
    assert first.forecasts["forecast"].equals(second.forecasts["forecast"])
    other["1997-05"] *= 1.01
    third = compare_forecasts(other, origins=["1997-06"], log=log)
    assert (third.forecasts["forecast"] != first.forecasts["forecast"]).all()


def test_each_model_forecasts_as_it_would_on_the_series_cut_at_the_origin(frame, comparison):
    table = comparison.forecasts
    assert sorted(set(table["origin"])) == ["1996-12", "1997-06", "1997-12"]
    past = frame["b"][:"1997-06"]
    fits = fit_arima(past), fit_gtf(past), fit_dhr(past), fit_dhr(past, optimise=True)
    for model, fit in zip(comparison.models, fits, strict=True):
        rows = table.query("series == 'b' and origin == '1997-06' and model == @model")
        assert list(rows["forecast"]) == list(fit.forecast(18).mean), model
        assert list(rows["actual"]) == list(frame["b"]["1997-07":"1998-12"])


def test_the_measures_follow_their_definitions(dated):
    # Both models carry a straight line on exactly: 110 and 111, against 100 and 148.
    x = dated([*range(100, 110), 100, 148], "Y")
    result = compare_forecasts(x, origins=1, horizons=[2], models=["gtf", "dhr"])
    values = result.measures.query("model == 'dhr'").set_index("measure")["value"].to_dict()
    expected = {"osfe": 10, "ape": -2700 / 248, "rmse": 362.5**0.5, "mae": 17.5, "me": -7.5}
    assert values == pytest.approx(expected)


def test_places_count_the_figures_nearest_to_and_farthest_from_zero(comparison):
    keys = ["measure", "horizon", "series", "origin"]
    sizes = comparison.measures.pivot_table("value", keys, "model").abs()
    places = comparison.places.set_index(["measure", "horizon", "model"])
    for column, winners in (("first", sizes.idxmin(axis=1)), ("last", sizes.idxmax(axis=1))):
        expected = winners.groupby(keys[:2]).value_counts()
        assert places[column][places[column] > 0].to_dict() == expected.to_dict()
    assert (places["contests"] == 6).all()
    assert f"{places.xs('gtf', level='model')['first'].sum()} / " in comparison.summary()
    assert len(comparison.plot("b").data) == 5


def test_a_contest_that_a_model_could_not_enter_is_reported_and_not_counted(frame):
    both = compare_forecasts(frame["a"], origins=["1990-12", "1997-06"], models=["gtf", "dhr"])
    late = compare_forecasts(frame["a"], origins=["1997-06"], models=["gtf", "dhr"])
    assert [(f.code, f.period) for f in both.findings] == [("forecast-failed", "1990-12")]
    assert_frame_equal(both.places, late.places)
    early = compare_forecasts(frame["a"], origins=["1990-12"], models=["gtf", "dhr"])
    assert early.places.empty
    assert "0 / 0" in early.summary()


def test_zero_and_absent_outcomes_are_left_out_and_reported(frame):
    x = frame["a"].copy()
    x["1998-07"] = 0
    result = compare_forecasts(x, origins=["1998-06"], models=["gtf", "dhr"])
    assert set(result.measures["horizon"]) == {6, 12}
    assert np.isfinite(result.measures["value"]).all()
    assert [finding.code for finding in result.findings] == ["actuals-left-out"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ["arima", "gft"]}, "Did you mean 'gtf'"),
        ({"models": "arima"}, "two or more"),
        ({"horizons": [0]}, "horizons are"),
        ({"origins": 0}, "origins are"),
        ({"origins": ["1995Q1"]}, "which is monthly"),
        ({"origins": ["2050-01"]}, "No forecast could be compared"),
    ],
)
def test_bad_settings_are_errors(frame, options, message):
    with pytest.raises(InputError, match=message):
        compare_forecasts(frame, **options)
