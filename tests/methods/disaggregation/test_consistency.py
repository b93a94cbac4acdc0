import numpy as np
import pytest
from numpy.testing import assert_allclose

from trimestra import disaggregate


def test_the_checks_compare_growth_rates(simulate):
    annual, indicator, _ = simulate()
    result = disaggregate(annual, indicator, method="ols")
    own, other = (100 * series.pct_change().dropna() for series in (result.estimate, indicator))
    scores = (own - other - (own - other).mean()) / (own - other).std(ddof=0)
    checks = result.consistency
    assert checks.growth_correlation == pytest.approx(own.corr(other))
    assert checks.discrepancy == pytest.approx(np.sqrt(((own - other) ** 2).mean()))
    assert checks.autocorrelation == pytest.approx((scores * scores.shift()).sum() / len(scores))
    worst = scores.abs().idxmax()
    assert checks.outliers[0] == (str(worst), pytest.approx(scores[worst]))


def test_series_that_touch_zero_are_compared_in_changes(simulate):
    annual, indicator, _ = simulate()
    result = disaggregate(annual - annual.mean(), indicator, method="fernandez")
    assert not result.consistency.in_growth_rates
    expected = result.estimate.diff().corr(indicator.diff())
    assert result.consistency.growth_correlation == pytest.approx(expected)


def test_rounding_makes_no_outliers(simulate, years):
    _, indicator, _ = simulate()
    checks = disaggregate(
        years(3 * indicator.to_numpy().reshape(-1, 4).sum(axis=1)), indicator
    ).consistency
    assert checks.growth_correlation == pytest.approx(1)
    assert (checks.autocorrelation, checks.outliers) == (None, ())


def test_the_ratios_are_those_of_benchmark_to_indicator(simulate):
    annual, indicator, _ = simulate(after=3)
    annual = annual.drop(annual.index[2])
    expected = (annual / indicator.groupby(indicator.index.asfreq("Y")).sum()).dropna()
    ratios = disaggregate(annual, indicator).ratios
    assert ratios.index.equals(expected.index)
    assert_allclose(ratios, expected)
    assert disaggregate(annual).ratios is None
