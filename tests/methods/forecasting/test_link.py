import numpy as np
import pytest
from numpy.testing import assert_allclose

from trimestra import Restriction
from trimestra.core.errors import InputError
from trimestra.core.series import TimeSeries
from trimestra.methods.forecasting import (
    FreeForecast,
    LinkIndicator,
    LinkPrior,
    fit_link,
    link_forecast,
    restrict,
)

FLAT = LinkPrior(elasticity_sd=1e4, constant_sd=1e4, discount=1.0)


def months(seed=0, years=14):
    steps = np.random.default_rng(seed).normal(0.003, 0.015, 12 * years)
    return TimeSeries(100 * np.exp(np.cumsum(steps)), 12 * 30, "M", f"x{seed}")


def account_of(x, noise=0.0, frequency="A", seed=9):
    """Growth of 0.01 plus 0.6 times the indicator's."""
    totals = x.aggregate(frequency, "sum")
    own = np.cumsum(np.random.default_rng(seed).normal(0.01, noise, len(totals)))
    return TimeSeries(totals.values**0.6 * np.exp(own), totals.start, frequency, "y")


def head(series, dropped):
    return series.with_values(series.values[:-dropped])


def codes(link):
    return [finding.code for finding in link.findings]


def test_an_exact_relation_is_recovered():
    truth = account_of(months())
    link = link_forecast(head(truth, 2), [LinkIndicator(months())], truth.end)
    assert link.coefficients == pytest.approx({"constant": 0.01, "x0": 0.6})
    assert_allclose(link.free.values, truth.values[-2:])


def test_a_flat_prior_gives_the_textbook_prediction_variance():
    truth = account_of(months(), 0.01)
    free = link_forecast(head(truth, 2), [LinkIndicator(months())], truth.end, prior=FLAT).free
    design = np.column_stack([np.ones(13), np.diff(np.log(months().aggregate("A", "sum").values))])
    past, ahead = design[:11], np.cumsum(design[11:], axis=0)
    beta, squares, *_ = np.linalg.lstsq(past, np.diff(np.log(truth.values))[:11])
    shape = [[1, 1], [1, 2]] + ahead @ np.linalg.inv(past.T @ past) @ ahead.T
    assert_allclose(free.mean, np.log(truth.values[-3]) + ahead @ beta)
    assert_allclose(free.covariance, squares / 9 * shape, rtol=1e-6)
    assert free.degrees_of_freedom == pytest.approx(9)


def test_thin_evidence_leaves_the_elasticity_near_one():
    rng = np.random.default_rng(0)
    x, growth = rng.normal(0.02, 0.001, (8, 1)), rng.normal(0.02, 0.02, 8)
    assert abs(fit_link(growth, x, FLAT).elasticities[0] - 1) > 1
    assert fit_link(growth, x).elasticities[0] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("unseen", [18, 30])
def test_the_indicators_forecast_error_is_carried_over(unseen):
    x, ahead = head(months(), unseen), np.arange(1.0, unseen + 1)
    covariance = 1e-4 * np.minimum.outer(ahead, ahead)
    forecast = restrict(FreeForecast(x, np.log(months().values[-unseen:]), covariance, True))
    past = head(account_of(months()), 2)
    free = link_forecast(past, [LinkIndicator(x, forecast)], past.end + 2).free
    draws = np.random.default_rng(1).multivariate_normal(forecast.model_mean, covariance, 20000)
    paths = np.hstack([np.tile(x.values, (20000, 1)), np.exp(draws)])
    totals = np.log(paths[:, -36:].reshape(-1, 3, 12).sum(axis=2))
    assert_allclose(free.covariance, np.cov(0.6 * (totals[:, 1:] - totals[:, :1]).T), rtol=0.04)
    twice = link_forecast(past, [LinkIndicator(x, forecast)] * 2, past.end + 2).free
    assert_allclose(twice.covariance, free.covariance, rtol=1e-4)


def test_without_an_indicator_the_account_keeps_its_mean_growth():
    account = TimeSeries(np.array([100, 104, 103, 110, 116.0]), 40, "A")
    free = link_forecast(account, [], 46).free
    assert_allclose(free.values, 116 * 1.16 ** (np.array([1, 2]) / 4))
    assert free.covariance[0, 0] == pytest.approx(
        np.diff(np.log(account.values)).var(ddof=1) * 1.25
    )
    assert len(link_forecast(account, [], 44).free.mean) == 0


@pytest.mark.parametrize("years", [1, 2, 4])
def test_with_few_years_the_account_grows_as_its_indicator(years):
    truth, totals = account_of(months(), 0.01), months().aggregate("A", "sum").values
    past = truth.window(truth.end - years, truth.end - 1)
    link = link_forecast(past, [LinkIndicator(months())], truth.end)
    assert link.free.values[0] == pytest.approx(past.values[-1] * totals[-1] / totals[-2])
    assert link.free.covariance[0, 0] > 0
    assert codes(link) == ["link-too-few-years"]


@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_an_account_that_changes_sign_is_linked_in_differences(unit):
    totals = months().aggregate("A", "sum")
    truth = totals.with_values(unit * (totals.values - totals.values.mean()))
    link = link_forecast(head(truth, 2), [LinkIndicator(months())], truth.end)
    assert_allclose(link.free.values, truth.values[-2:])
    assert codes(link) == ["link-in-differences"]


@pytest.mark.parametrize("level", [0.0, 5.0])
def test_a_constant_account_stays_constant(level):
    account = TimeSeries(np.full(12, level), 30, "A")
    link = link_forecast(account, [LinkIndicator(months())], 43)
    assert_allclose(link.free.values, level)


def test_a_late_indicator_is_used_where_it_exists():
    truth = account_of(months())
    late = link_forecast(head(truth, 1), [LinkIndicator(months().window(12 * 35 + 4, 527))], 43)
    assert late.regression.observations == 6
    assert late.free.values[0] == pytest.approx(truth.values[-1])
    useless = link_forecast(head(truth, 1), [LinkIndicator(months().window(510, 527))], 43)
    assert codes(useless) == ["link-indicator-unused"]
    assert_allclose(useless.free.mean, link_forecast(head(truth, 1), [], 43).free.mean)


def test_a_quarterly_account_keeps_its_own_seasonality():
    plain = account_of(months(), frequency="Q")
    truth = plain.with_values(plain.values * np.tile([0.9, 1.0, 1.05, 1.2], 14))
    link = link_forecast(head(truth, 6), [LinkIndicator(months())], truth.end)
    assert_allclose(link.free.values, truth.values[-6:])


def test_an_indicator_that_stops_short_is_refused():
    with pytest.raises(InputError, match="'x0' ends in 2013-12, but the account 'y' is wanted"):
        link_forecast(account_of(months()), [LinkIndicator(months())], 44)


def test_q_has_its_size_with_ten_years_of_data():
    rejected = []
    for seed in range(800):
        x = months(seed, 11)
        truth = account_of(x, 0.01, seed=10_000 + seed)
        free = link_forecast(head(truth, 1), [LinkIndicator(x)], truth.end).free
        test = restrict(free, Restriction("level", 2010, truth.values[-1])).compatibility
        rejected.append(not test.compatible)
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.02)
