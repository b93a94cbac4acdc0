import numpy as np
import pytest

from trimestra import backtest, disaggregate
from trimestra.core.errors import InputError


@pytest.mark.parametrize("horizon", [1, 2])
def test_nothing_after_an_origin_reaches_its_estimate(horizon, simulate):
    annual, indicator, truth = simulate(years=12, high="M", after=7)

    def estimates(annual, indicator, truth):
        options = {"to": "Q", "true_quarters": truth, "min_benchmarks": 9, "horizon": horizon}
        trials = backtest(annual, indicator, **options).trials
        return {(trial.candidate, trial.origin): trial.estimate for trial in trials}

    before = estimates(annual, indicator, truth)
    annual["2009":] *= 1.5
    indicator[f"{2009 + horizon}-01" :] *= 3
    after = estimates(annual, indicator, truth**2)
    assert len({candidate for candidate, _ in before}) == 8
    for key, estimate in before.items():
        assert (after[key] == estimate) == (key[1] == "2008"), key


def test_scores_are_those_of_estimates_from_cut_data(simulate):
    annual, indicator, truth = simulate()
    result = backtest(annual, indicator, methods=["chow-lin", "bassie"], true_quarters=truth)

    def growth_errors(estimate):
        return 100 * (estimate.pct_change() - truth.pct_change()).dropna().to_numpy()

    for score in result.scores:
        errors, in_growth = [], []
        for year in range(2010, 2014):
            known = annual[: str(year - 1)], indicator[: f"{year}Q4"]
            estimate = disaggregate(*known, method=score.candidate).estimate
            errors.append(100 * (estimate.iloc[-4:].sum() / annual[str(year)] - 1))
            in_growth.append(growth_errors(estimate)[-4:])
        whole = growth_errors(disaggregate(annual, indicator, method=score.candidate).estimate)
        expected = [np.sqrt(np.mean(np.square(part))) for part in (errors, whole, in_growth)]
        assert [score.rmse, score.growth_rmse, score.open_growth_rmse] == pytest.approx(expected)
        assert (score.origins, score.mean_error) == (4, pytest.approx(np.mean(errors)))
    assert result.table["rmse"].is_monotonic_increasing
    assert list(result.table["rank"]) == [1, 2]
    assert result.best in result.summary().splitlines()[2]
    assert len(result.plot().data) == 2


def test_a_method_that_cannot_extrapolate_is_left_out_and_named(simulate):
    annual, indicator, _ = simulate()
    result = backtest(annual, indicator, methods=["vangrevelinghe", "ols"])
    assert [score.candidate for score in result.scores] == ["ols"]
    assert "vangrevelinghe is left out" in result.findings[0].message


def test_an_account_without_an_indicator_is_extrapolated_alone(years):
    result = backtest(years(100 * 1.05 ** np.arange(8)))
    assert result.best == "growth-link"
    assert result.scores[0].rmse == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("alterability", [{"2013": 1.0}, [0] * 13 + [1]])
def test_options_of_hidden_benchmarks_are_hidden_too(alterability, simulate):
    annual, indicator, _ = simulate()
    soft = {"method": "cholette-dagum", "benchmark_alterability": alterability}
    first, second = backtest(annual, indicator, methods={"soft": soft, "cholette-dagum": {}}).scores
    assert first.rmse == second.rmse


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["chowlin"]}, "Did you mean"),
        ({"methods": []}, "list of names"),
        ({"min_benchmarks": 14}, "needs 15 benchmarks"),
        ({"horizon": 0}, "1 or more"),
    ],
)
def test_a_faulty_call_is_explained(options, message, simulate):
    with pytest.raises(InputError, match=message):
        backtest(*simulate()[:2], **options)
