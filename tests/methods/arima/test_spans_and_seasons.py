"""Model spans, the span of the outlier search, and effects that belong to the seasonal pattern."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trimestra.core.errors import InputError
from trimestra.methods.arima import fit_arima, fit_or_fall_back, from_record, refit
from trimestra.methods.trend import extract_trend

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1)}
PATTERN = np.array([-8, -6, 0, 2, 3, 4, 1, -9, 2, 3, 2, 6]) / 100


def sales(seed=0, months=192):
    """A series in which the seasonal factors are known, and the series without them."""
    noise = np.random.default_rng(seed).normal(0, 0.006, (2, months))
    index = pd.period_range("2004-01", periods=months, freq="M")
    adjusted = pd.Series(100 * np.exp(np.cumsum(0.002 + noise[0]) + noise[1]), index, name="x")
    return adjusted * np.exp(PATTERN[index.month - 1]), adjusted


def moved(x, months=(11, 12)):
    """From July 2012, a tenth of one month's sales falls in another."""
    after = x.index >= "2012-07"
    shift = (x.index.month == months[0]).astype(float) - (x.index.month == months[1])
    return x * np.exp(0.1 * after * shift)


def codes(fit):
    return [finding.code for finding in fit.findings]


def growth_error(x, fit, method, truth):
    return 100 * np.abs(np.diff(np.log(extract_trend(x, method, fit).adjusted / truth))).max()


def test_a_model_span_gives_the_model_of_those_values_and_covers_the_whole_series():
    x, _ = sales()
    x["2005-03"] = np.nan
    options = {**AIRLINE, "log": True, "trading_days": "weekday"}
    fit = fit_arima(x, model_span={"first": "2010-01", "last": "2016"}, **options)
    part = fit_arima(x["2010":"2016"], **options)
    assert_allclose(fit.coefficients["t_value"], part.coefficients["t_value"])
    assert (fit.loglik, fit.aicc, fit.checks) == (part.loglik, part.aicc, part.checks)
    held = refit(x["2010":], part.to_record(), "fixed")
    assert_allclose(fit.forecast(14).path.values, held.forecast(14).path.values, rtol=1e-12)
    assert fit.decompose_forecast().inertia == pytest.approx(held.decompose_forecast().inertia)
    assert np.isfinite(extract_trend(x, "seats", fit).adjusted["2005-03"])
    again = from_record(x, json.loads(json.dumps(fit.to_record())))
    assert again.summary() == fit.summary()


@pytest.mark.parametrize(
    ("span", "first", "last"),
    [({"first": -96}, "2011-09", "2019-08"), ({"last": "December"}, "2004-01", "2018-12")],
)
def test_a_span_that_counts_from_the_end_moves_with_the_data(span, first, last):
    x, _ = sales()
    old = fit_arima(x[:"2018-06"], model_span=span, log=True, **AIRLINE)
    new, expected = (
        refit(x[:"2019-08"], old.to_record()),
        fit_arima(x[first:last], log=True, **AIRLINE),
    )
    assert new.loglik == pytest.approx(expected.loglik, abs=1e-4)


def test_values_outside_the_span_still_rule_out_logs():
    x, _ = sales()
    x["2005-03"] = 0.0
    assert not fit_arima(x, model_span={"first": "2010"}).log
    with pytest.raises(InputError, match="0 in 2005-03"):
        fit_arima(x, model_span={"first": "2010"}, log=True, **AIRLINE)


def test_a_span_without_values_is_given_up_with_a_finding():
    options = {"model_span": {"first": "2030"}, "log": True, **AIRLINE}
    fit = fit_or_fall_back(sales()[0], options)
    assert fit.description == "(0,1,1)(0,1,1) in logs"
    assert "No value lies within model_span" in fit.findings[0].message


def test_an_intervention_before_the_span_has_no_effect_and_says_so():
    span = {"model_span": {"first": "2010"}, "interventions": ["TC2009-06"]}
    fit = fit_arima(sales()[0], log=True, **AIRLINE, **span)
    assert (fit.outliers[0].size, codes(fit)) == (0, ["effect-not-estimated"])


@pytest.mark.parametrize(
    ("span", "found"),
    [({"first": "2015"}, ["2017-05"]), ({"last": -48}, ["2008-03"]), ({"first": "2030"}, [])],
)
def test_outliers_are_looked_for_only_within_their_span(span, found):
    x, _ = sales()
    x[["2008-03", "2017-05"]] *= 1.1
    fit = fit_arima(x, log=True, outlier_span=span, outlier_threshold=5, **AIRLINE)
    assert [outlier.period for outlier in fit.outliers] == found


def test_a_seasonal_outlier_is_found_only_if_that_kind_is_asked_for():
    x, _ = sales()
    x[(x.index.month == 3) & (x.index.year >= 2012)] *= np.exp(0.12)
    fit = fit_arima(x, log=True, outliers=["pulse", "step", "seasonal"], **AIRLINE)
    ((kind, period, size, _, _),) = fit.outliers
    assert (kind, period, codes(fit)) == ("seasonal", "2012-03", [])
    assert size == pytest.approx(0.12 * 11 / 12, abs=0.015)
    assert "seasonal" not in [outlier.kind for outlier in fit_arima(x).outliers]


@pytest.mark.parametrize("method", ["seats", "x11"])
def test_a_break_in_the_pattern_is_found_and_its_remedy_works(method):
    x, truth = sales()
    x = moved(x)
    fit = fit_arima(x)
    (finding,) = (one for one in fit.findings if one.code == "seasonal-break")
    assert "2011-12" < finding.period <= "2012-11"
    assert finding.size == pytest.approx(np.expm1(0.2), abs=0.03)
    assert "seasonal-break" in codes(refit(x, fit.to_record(), "fixed"))
    mended = fit_arima(x, interventions=[finding.message.split('"')[1]])
    assert "seasonal-break" not in codes(mended)
    assert growth_error(x, mended, method, truth) < 2.5 < 6 < growth_error(x, fit, method, truth)
    assert_allclose(extract_trend(x, method, mended).calendar, 1, atol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_collapse_that_comes_twice_is_no_break(seed):
    x, _ = sales(seed)
    x["2014-04":"2014-06"] *= [0.6, 0.7, 0.9]
    x["2015-04":"2015-05"] *= [0.85, 0.9]
    assert "seasonal-break" not in codes(fit_arima(x))


def test_fixed_seasons_go_to_the_seasonal_component_and_are_no_calendar_effect():
    x, _ = sales()
    fit = fit_arima(x, order=(0, 1, 1), log=True, constant=True, fixed_seasonal=True)
    found = extract_trend(x, "seats", fit)
    factors = np.exp(PATTERN) / np.exp(PATTERN).mean()
    assert_allclose(found.seasonal[:12], factors, atol=0.006)
    assert found.seasonal[:12].mean() == pytest.approx(1)
    assert_allclose(found.calendar, 1)
    assert_allclose(fit.decompose_forecast(12).seasonal, PATTERN, atol=0.006)
    assert fit_arima(x, fixed_seasonal=True).seasonal_d == 0


def test_a_ramp_goes_to_the_trend_and_its_size_is_the_whole_change():
    x, _ = sales()
    fall = np.clip((np.arange(len(x)) - 56) / 7, 0, 1) * -0.3
    plain, fit = (
        fit_arima(values, log=True, interventions=["RP2008-09/2009-04"], **AIRLINE)
        for values in (x, x * np.exp(fall))
    )
    assert fit.outliers[0].size == pytest.approx(plain.outliers[0].size - 0.3)
    ratio = extract_trend(x * np.exp(fall), model=fit).trend / extract_trend(x, model=plain).trend
    assert_allclose(np.log(ratio), fall, atol=1e-6)
    assert fit.decompose_forecast().level == pytest.approx(plain.decompose_forecast().level - 0.3)


def test_groups_of_days_are_counted_against_sundays():
    x, _ = sales()
    days = pd.period_range("2004-01-01", "2019-12-31", freq="D")
    counts = pd.crosstab(days.asfreq("M"), days.day_of_week)
    own = {"mon-thu": counts[[0, 1, 2, 3]].sum(axis=1) - 4 * counts[6]}
    own["fri-sat"] = counts[4] + counts[5] - 2 * counts[6]
    fit = fit_arima(x, trading_days=list(own), **AIRLINE)
    pd.testing.assert_frame_equal(
        fit.coefficients, fit_arima(x, regressors=own, **AIRLINE).coefficients
    )


def test_a_proportional_leap_year_is_estimated_where_levels_are_chosen():
    x, _ = sales()
    options = {**AIRLINE, "log": "auto", "leap_year": "proportional"}
    assert fit_arima(x**4, **options).coefficients.loc["leap_year", "fixed"]
    assert not fit_arima(x - x.min() + 1, **options).coefficients.loc["leap_year", "fixed"]
