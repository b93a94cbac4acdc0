import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import trimestra as tm
from trimestra import LinearRestrictions, Restriction
from trimestra.core.errors import InputError, RestrictionError
from trimestra.core.series import TimeSeries
from trimestra.methods.forecasting import FreeForecast, restrict, solver, verdict

both_scales = pytest.mark.parametrize("log", [False, True])


def growth(x, year):
    return 100 * (x[str(year)].sum() / x[str(year - 1)].sum() - 1)


@pytest.mark.reference("arima.json", "restricted")
def test_restricted_forecasts_match_a_kalman_smoother(case, reference, to_series):
    fit = tm.fit_arima(
        to_series(reference("arima.json")["series"][case["series"]]),
        order=case["order"],
        seasonal_order=case["seasonal_order"],
        log=False,
        fixed={key: case[key] for key in ("ar", "sar", "ma", "sma", "sigma2") if case[key]},
    )
    given = LinearRestrictions(case["A"], case["b"], covariance=case["restriction_cov"])
    forecast, tolerance = fit.forecast(case["horizon"], restrictions=given), case["tolerance"]
    allowed = tolerance["in_unrestricted_se"] * np.array(case["unrestricted_se"])
    assert (abs(forecast.mean - case["mean"]) <= allowed).all()
    assert (abs(forecast.standard_errors - case["se"]) <= allowed).all()
    statistic = pytest.approx(case["compatibility_chi2"], rel=tolerance["chi2_rel"])
    assert forecast.compatibility.statistic == statistic


def test_a_gap_in_an_ar1_is_filled_by_the_formula_of_the_paper():
    x = pd.Series(
        np.random.default_rng(0).normal(size=40), pd.period_range("2010", periods=40, freq="Q")
    )
    x.iloc[-2] = np.nan
    fit = tm.fit_arima(x, order=(1, 0, 0), fixed={"ar": [0.7]})
    assert fit.filled.values[-2] == pytest.approx(0.7 / 1.49 * (x.iloc[-3] + x.iloc[-1]))
    before = tm.fit_arima(x.iloc[:-2], order=(1, 0, 0), fixed={"ar": [0.7]})
    forecast = before.forecast(2, [Restriction("level", x.index[-1], x.iloc[-1])])
    assert forecast.mean.iloc[0] == pytest.approx(fit.filled.values[-2])


@both_scales
@pytest.mark.parametrize("sd", [0.0, 0.5])
@pytest.mark.parametrize(
    "figure", [("growth", "2018", 5.0), ("growth", "2020", -2.0), ("sum", "2019", 1450.0)]
)
def test_the_shortcut_for_one_figure_gives_what_the_general_solver_does(
    walk, monkeypatch, log, sd, figure
):
    free, given = walk(log), [Restriction(*figure, sd=sd, forecast_correlation=0.6 * sd)]
    free = replace(free, degrees_of_freedom=12.0)
    with monkeypatch.context() as only:
        only.setattr(solver, "solve_any", None)
        quick = restrict(free, given)
    monkeypatch.setattr(solver, "solve_single", lambda problem: None)
    general = restrict(free, given)
    assert_allclose(quick.mean, general.mean, rtol=1e-11)
    assert_allclose(quick.standard_errors, general.standard_errors, rtol=1e-9)
    assert quick.compatibility.p_value == pytest.approx(general.compatibility.p_value, rel=1e-8)


def test_correlated_errors_follow_generalised_least_squares(walk):
    """Equations 22 and 27 of the paper."""
    rng, free = np.random.default_rng(1), walk(steps=6)
    root = rng.normal(size=(8, 12))
    joint, A = root @ root.T, rng.normal(size=(2, 6))
    free, b = replace(free, covariance=joint[:6, :6]), A @ free.mean + [3, -8]
    forecast = restrict(free, LinearRestrictions(A, b, joint[6:, 6:], joint[:6, 6:]))
    design, precision = np.vstack([np.eye(6), A]), np.linalg.inv(joint)
    covariance = np.linalg.inv(design.T @ precision @ design)
    mean = covariance @ design.T @ precision @ np.r_[free.mean, b]
    residuals = np.r_[free.mean, b] - design @ mean
    assert_allclose(forecast.mean, mean)
    assert_allclose(forecast.covariance, covariance)
    assert forecast.compatibility.statistic == pytest.approx(residuals @ precision @ residuals)


def test_stated_correlations_equal_their_matrices(walk):
    free = walk(steps=4)
    stated = [
        Restriction("level", "2018-10", 116, sd=2, name="bank", forecast_correlation=0.5),
        Restriction("level", "2018-08", 111, sd=3, correlations={"bank": 0.25}),
    ]
    cross = np.column_stack([0.5 * 2 * np.arange(1, 5) / np.sqrt(4), np.zeros(4)])
    matrices = LinearRestrictions(np.eye(4)[[3, 1]], [116, 111], [[4, 1.5], [1.5, 9]], cross)
    assert_allclose(restrict(free, stated).mean, restrict(free, matrices).mean)
    assert_allclose(restrict(free, stated).covariance, restrict(free, matrices).covariance)


@both_scales
@pytest.mark.parametrize("unit", [1e-6, 1, 1e12])
@pytest.mark.parametrize(
    ("kind", "period", "value", "options", "measure"),
    [
        ("level", "2019-03", 120, {}, lambda x: x["2019-03"]),
        ("level", 2018, 1370, {}, lambda x: x["2018"].sum()),
        ("sum", "2019Q2", 340, {}, lambda x: x["2019-04":"2019-06"].sum()),
        ("mean", "2018-03", 115, {"through": "2019-01"}, lambda x: x["2018-03":"2019-01"].mean()),
        ("change", "2019-03", -2, {}, lambda x: x["2019-03"] - x["2019-02"]),
        ("change", "2019-03", 9, {"base": "2017-12"}, lambda x: x["2019-03"] - x["2017-12"]),
        ("growth", 2018, 5.5, {}, lambda x: growth(x, 2018)),
        ("growth", 2019, -4, {}, lambda x: growth(x, 2019)),
        ("growth", 2020, 9, {}, lambda x: growth(x, 2020)),
        ("growth", "2018-12", 2, {}, lambda x: 100 * (x["2018-12"] / x["2017-12"] - 1)),
    ],
)
def test_each_kind_holds_in_levels(kind, period, value, options, measure, unit, log, walk):
    target = value if kind == "growth" else value * unit
    forecast = restrict(walk(log, unit), Restriction(kind, period, target, **options))
    assert measure(forecast.extended.to_pandas()) == pytest.approx(target, rel=1e-11, abs=0)
    (outcome,) = forecast.restrictions
    free = restrict(forecast.free).extended.to_pandas()
    assert outcome.free == pytest.approx(measure(free), rel=1e-9, abs=0)
    assert outcome.free_lower < outcome.free < outcome.free_upper
    assert np.sign(outcome.gap) == np.sign(target - outcome.free)
    plain = restrict(walk(log), Restriction(kind, period, value, **options))
    assert outcome.gap**2 == pytest.approx(plain.compatibility.statistic)


@pytest.mark.parametrize(
    ("conversion", "method"), [("average", "mean"), ("first", "first"), ("last", "last")]
)
def test_a_year_means_what_the_conversion_says(conversion, method, walk):
    stated = [Restriction("level", 2019, 118), Restriction("growth", 2020, 1)]
    path = restrict(walk(True), stated, conversion=conversion).mean
    assert_allclose(path.groupby(path.index.year).agg(method)[[2019, 2020]], [118, 119.18])


@both_scales
def test_the_path_is_the_most_probable_one(log, walk):
    free = walk(log, sd=0.05, steps=18)
    stated = [Restriction("sum", "2018Q4", 420), Restriction("growth", 2019, -20, sd=2)]
    root = np.linalg.cholesky(free.covariance)

    def path(shocks):
        return np.r_[free.history.values[-6:], free.to_data(free.mean + root @ shocks)]

    def cost(shocks):
        rate = 100 * (path(shocks)[12:].sum() / path(shocks)[:12].sum() - 1)
        return shocks @ shocks + ((rate + 20) / 2) ** 2

    exact = {"type": "eq", "fun": lambda shocks: path(shocks)[9:12].sum() - 420}
    best = optimize.minimize(cost, np.zeros(18), constraints=exact, tol=1e-12)
    forecast = restrict(free, stated)
    assert_allclose(forecast.mean, path(best.x)[6:], rtol=1e-5)
    assert forecast.compatibility.statistic == pytest.approx(best.fun)


@pytest.mark.parametrize("total", [1e-3, 30, 1e4, 1e9])
def test_a_figure_in_the_wrong_unit_is_met_and_rejected(total, walk):
    forecast = restrict(walk(True), Restriction("sum", 2019, total))
    assert forecast.mean["2019"].sum() == pytest.approx(total, rel=1e-11)
    assert "implies a break with the series' past" in verdict(forecast.compatibility)
    assert [finding.code for finding in forecast.findings] == ["restriction-incompatible"]


@both_scales
def test_a_hold_delays_the_adjustment(log, walk):
    target = Restriction("growth", 2018, 3)
    delayed = restrict(walk(log), [target, Restriction("hold", "2018Q3")])
    assert_allclose(delayed.mean[:3], delayed.free_mean[:3], rtol=1e-13)
    assert (delayed.standard_errors[:3] == 0).all()
    assert delayed.compatibility.df == 4
    assert delayed.compatibility.statistic > restrict(walk(log), target).compatibility.statistic


@both_scales
def test_implied_restrictions_do_not_count(log, walk):
    two = [Restriction("sum", 2019, 1400), Restriction("growth", 2020, 5)]
    forecast = restrict(walk(log), [*two, Restriction("mean", 2020, 122.5), two[0]])
    assert [one.status for one in forecast.restrictions] == ["applied"] * 2 + ["implied"] * 2
    assert forecast.compatibility.df == 2
    assert_allclose(forecast.mean, restrict(walk(log), two).mean)


def test_two_uncertain_figures_pool_their_precision(walk):
    two = restrict(walk(), [Restriction("level", "2019-01", value, sd=2) for value in (110, 120)])
    pooled = restrict(walk(), Restriction("level", "2019-01", 115, sd=np.sqrt(2)))
    assert_allclose(two.mean, pooled.mean)
    assert two.compatibility.df == 2


@both_scales
@pytest.mark.parametrize("year", [2018, 2020])
def test_a_contradiction_names_only_its_restrictions(year, log, walk):
    stated = [Restriction("growth", year, 4), Restriction("level", "2019-05", 118)]
    with pytest.raises(RestrictionError, match=r"of 4%' and 'growth .* of 4.01%' contradict"):
        restrict(walk(log), [*stated, Restriction("growth", year, 4.01)])


@pytest.mark.parametrize(
    ("restriction", "message"),
    [
        (Restriction("sum", 2018, 600), "No path of 'prices' can meet .*in logs"),
        (Restriction("level", "2019-01", 0), "No path"),
        (Restriction("growth", 2020, -100), "No path"),
        (Restriction("growth", 2021, 3), "ends in 2020-12. Forecast at least 42 months"),
        (Restriction("change", "2019-01", 3, base="2014-01"), "value of 'prices' in 2014-01"),
        (Restriction("level", 2019, 3, 1, correlations={"bank": 0.1}), "'bank', which must be"),
        (LinearRestrictions([[1, 1]], [3]), "2 columns, but the forecast has 30 steps"),
        (LinearRestrictions(np.eye(30)[:2], [1, 1], [[1, 2], [2, 1]]), "negative variance"),
        (LinearRestrictions(np.zeros(30), 1), "No path"),
    ],
)
def test_what_cannot_be_applied_is_refused(restriction, message, walk):
    with pytest.raises(RestrictionError, match=message):
        restrict(walk(True), restriction)


def test_an_annual_series_takes_no_quarter_and_no_growth_from_a_negative_base():
    free = FreeForecast(TimeSeries(np.array([3.0, -2]), 47, "A"), np.zeros(1), np.eye(1), False)
    with pytest.raises(RestrictionError, match="on a quarter, but the series is annual"):
        restrict(free, Restriction("level", "2019Q1", 1))
    with pytest.raises(RestrictionError, match="whose base is -2"):
        restrict(free, Restriction("growth", 2019, 1))


def test_observed_restrictions_are_reported_and_dropped(walk):
    actual = growth(walk().history.to_pandas(), 2017)
    stated = [
        Restriction("growth", 2017, round(actual, 1)),
        Restriction("growth", 2017, actual + 0.2),
        Restriction("growth", 2017, actual + 0.2, sd=0.5),
        Restriction("hold", "2018Q1"),
    ]
    forecast = restrict(walk(), stated)
    assert [one.status for one in forecast.restrictions] == ["met", "missed", "met", "expired"]
    assert forecast.restrictions[1].achieved == pytest.approx(actual)
    assert forecast.mean.equals(forecast.free_mean)
    assert (forecast.compatibility.df, forecast.compatibility.compatible) == (0, True)
    assert len(forecast.findings) == 4


@pytest.mark.parametrize("level", [0.0, 7.0, 7e12])
def test_a_constant_series_rejects_any_other_exact_figure(level):
    history = TimeSeries(np.full(5, level), 44, "A")
    free = FreeForecast(history, np.full(2, level), np.zeros((2, 2)), False)
    other = 2 * level + 1
    assert restrict(free, Restriction("level", 2020, level)).compatibility.compatible
    moved = restrict(free, Restriction("level", 2020, other))
    assert_allclose(moved.mean, [(level + other) / 2, other])
    assert moved.compatibility.p_value == 0
    unsure = restrict(free, Restriction("level", 2020, other, sd=other - level))
    assert_allclose(unsure.mean, level, atol=1e-12)
    assert unsure.compatibility.statistic == pytest.approx(1)


def test_few_observations_bring_in_f_and_t(walk):
    free = replace(walk(True), degrees_of_freedom=6)
    stated = [Restriction("level", "2018-07", 115), Restriction("level", "2019-07", 110)]
    test = restrict(free, stated).compatibility
    assert test.p_value == pytest.approx(stats.f.sf(test.statistic / 2, 2, 6))
    expected = np.exp(stats.t.interval(0.9, 6, free.mean[3], 0.02))
    assert_allclose(restrict(free).interval(0.9).iloc[3], expected)


@both_scales
def test_q_has_its_size_and_intervals_cover(log, walk):
    rng, free, rejected, covered = np.random.default_rng(5), walk(log, steps=18), [], []
    for draw in rng.multivariate_normal(free.mean, free.covariance, 600, method="cholesky"):
        future = free.to_data(draw)
        first = free.history.values[-6:].sum() + future[:6].sum()
        rate = 100 * (future[6:].sum() / first - 1) + rng.normal()
        forecast = restrict(
            free, [Restriction("sum", 2018, first), Restriction("growth", 2019, rate, sd=1)]
        )
        lower, upper = forecast.bounds()
        rejected.append(not forecast.compatibility.compatible)
        covered.append((lower.values <= future) & (future <= upper.values))
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.022)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_a_forecast_describes_itself_and_survives_pickling(walk):
    forecast = pickle.loads(pickle.dumps(restrict(walk(), Restriction("growth", 2019, 5.5, 0.5))))
    assert "growth in 2019 on 2018 of 5.5% (sd 0.5): applied" in forecast.summary()
    assert {"observed", "forecast", "free forecast"} <= {line.name for line in forecast.plot().data}


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("grwth", 2019, 1), {}, "Did you mean 'growth'"),
        (("level", "2019-13", 1), {}, "not a period"),
        (("level", 2019), {}, "finite number as its value"),
        (("level", 2019, float("nan")), {}, "finite number as its value"),
        (("level", 2019, 1, -1), {}, "sd = -1"),
        (("hold", 2019, 5), {}, "takes no value"),
        (("level", 2019, 1), {"base": 2018}, "takes no `base`"),
        (("sum", 2019, 1), {"through": 2018}, "before it starts"),
        (("sum", 2019, 1), {"through": "2020Q1"}, "as a year too"),
        (("change", 2019, 1), {"base": 2019}, "base before 2019"),
        (("level", 2019, 1), {"forecast_correlation": 0.5}, "no figure with an error"),
        (("level", 2019, 1, 1), {"correlations": {"a": 2}}, "from -1 to 1"),
    ],
)
def test_a_malformed_restriction_is_refused_at_once(arguments, options, message):
    with pytest.raises(InputError, match=message):
        Restriction(*arguments, **options)


@pytest.mark.parametrize(
    "arguments",
    [([[1, 0]], [1, 2]), ([[1], [1, 2]], [1, 2]), (np.eye(2), [1, 2], [[1, 0], [1, 1]])],
)
def test_malformed_matrices_are_refused_at_once(arguments):
    with pytest.raises(InputError, match=r"^`(A|b|covariance)`"):
        LinearRestrictions(*arguments)


@pytest.mark.parametrize("rate", [-50, 140, 550])
def test_distant_growth_from_an_uncertain_base_is_met(rate, walk):
    twice = np.tril(np.ones((30, 30))) @ np.tril(np.ones((30, 30)))
    free = replace(walk(True), covariance=1e-5 * twice @ twice.T)
    stated = [Restriction("growth", "2020Q2", rate), Restriction("growth", "2020-04", rate / 2)]
    path = restrict(free, stated).mean
    assert path["2020-04"] / path["2019-04"] == pytest.approx(1 + rate / 200, rel=1e-11)
    quarters = path.groupby(path.index.asfreq("Q")).sum()
    assert quarters["2020Q2"] / quarters["2019Q2"] == pytest.approx(1 + rate / 100, rel=1e-11)


def test_more_restrictions_than_shocks_pick_the_one_path_in_logs_that_meets_them_all():
    history = TimeSeries(np.full(24, 100.0), 0, "M")
    for seed in range(150):
        generator = np.random.default_rng(seed)
        factor = 0.05 * generator.normal(size=(12, 5))
        free = FreeForecast(history, np.full(12, np.log(100)), factor @ factor.T, True)
        truth = 100 * np.exp(factor @ generator.normal(size=5))
        rows = generator.normal(size=(8, 12))
        forecast = restrict(free, LinearRestrictions(rows, rows @ truth))
        assert_allclose(forecast.path.values, truth, rtol=1e-8)


def test_a_covariance_may_be_asymmetric_by_rounding(walk):
    stated = LinearRestrictions(np.eye(2), [112.6, 112.9], [[1, 1e-17], [0, 1]])
    assert_allclose(restrict(walk(steps=2), stated).mean, [112.6, 112.9])


def test_figures_may_be_numpy_scalars_but_not_beyond_computing():
    assert Restriction("level", np.int64(2019), np.float32(5.5)) == Restriction("level", 2019, 5.5)
    with pytest.raises(InputError, match="finite number as its sd"):
        Restriction("level", 2019, 100, 1e200)
