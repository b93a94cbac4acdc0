"""Awkward data get the right answer, or an error that names the cause."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trimestra import TrimestraError, disaggregate
from trimestra.core.errors import InputError, ModelError
from trimestra.core.series import as_time_series
from trimestra.methods.disaggregation import requirements

pytestmark = pytest.mark.filterwarnings("error")


def test_part_of_a_quarter_never_counts_as_a_whole_one(simulate):
    annual, monthly, _ = simulate(high="M", before=8, after=5)
    assert (str(monthly.index[0]), str(monthly.index[-1])) == ("1999-05", "2014-05")
    whole = monthly["1999-07":"2014-03"]
    expected = disaggregate(annual, whole.groupby(whole.index.asfreq("Q")).sum()).estimate
    result = disaggregate(annual, monthly, to="Q")
    pd.testing.assert_series_equal(result.estimate, expected)
    assert [finding.period for finding in result.findings] == ["1999Q2", "2014Q2"]


def test_an_indicator_must_cover_the_benchmarks(simulate):
    annual, monthly, _ = simulate(high="M")
    with pytest.raises(InputError, match=r"starts in 2000-05.*from 2001 to 2013"):
        disaggregate(annual, monthly["2000-05":])
    with pytest.raises(InputError, match=r"ends in 2013Q3.*from 2000 to 2012"):
        disaggregate(annual, monthly[:"2013-11"], to="Q")
    with pytest.raises(InputError, match="covers none"):
        disaggregate(annual, monthly[:"2000-02"], to="Q")
    with pytest.raises(InputError, match="missing value in 2001-03"):
        disaggregate(annual, monthly.drop(pd.Period("2001-03")))


@pytest.mark.parametrize("days", [0, 44, None])
def test_dates_may_fall_anywhere_in_their_period_and_in_any_order(days, simulate):
    annual, indicator, _ = simulate()

    def stamped(series):
        dates = (
            series.index.end_time
            if days is None
            else series.index.start_time + pd.Timedelta(days=days)
        )
        return series.set_axis(dates).sample(frac=1, random_state=0)

    expected = disaggregate(annual, indicator).estimate
    assert disaggregate(stamped(annual), stamped(indicator)).estimate.equals(expected)


def test_indicators_come_in_any_container_and_share_a_span(simulate, codes):
    annual, first, _ = simulate(after=4)
    second = simulate(seed=1, after=2)[1].rename("z")
    results = [
        disaggregate(annual, given, method="fernandez")
        for given in (
            pd.concat([first, second], axis=1),
            [first, second],
            (as_time_series(first), second),
        )
    ]
    assert all(result.estimate.equals(results[0].estimate) for result in results)
    assert results[0].estimate.index.equals(second.index)
    assert "common-span" in codes(results[0])


def test_frequencies_that_do_not_fit_are_explained(simulate):
    annual, indicator, _ = simulate()
    with pytest.raises(InputError, match="swapped"):
        disaggregate(indicator, annual)
    with pytest.raises(InputError, match="cannot guide months"):
        disaggregate(annual, indicator, to="M")
    with pytest.raises(InputError, match="cannot be split into quarters"):
        disaggregate(indicator, to="Q")
    with pytest.raises(InputError, match="Did you mean 'average'"):
        disaggregate(annual, conversion="averge")


@pytest.mark.parametrize("method", ["denton-cholette", "denton", "bassie", "growth-link"])
@pytest.mark.parametrize(("value", "fault"), [(0, "is zero"), (-2, "changes sign")])
def test_a_proportional_method_refuses_zeros_and_changes_of_sign(method, value, fault, simulate):
    annual, indicator, _ = simulate()
    indicator["2003Q2"] = value
    with pytest.raises(InputError, match=f"{fault}.* in 2003Q2.*additive"):
        disaggregate(annual, indicator, method=method)


@pytest.mark.parametrize("method", ["denton-cholette", "bassie", "growth-link", "cholette-dagum"])
def test_a_wholly_negative_account_mirrors_a_positive_one(method, simulate):
    annual, indicator, _ = simulate()
    expected = -disaggregate(annual, indicator, method=method).estimate
    assert_allclose(disaggregate(-annual, -indicator, method=method).estimate, expected)


def test_doubtful_estimates_are_findings(simulate, codes):
    annual, indicator, _ = simulate()
    assert not disaggregate(annual, indicator).findings
    assert codes(disaggregate(annual, 50 * indicator, criterion="additive")) >= {"unlike-units"}
    assert "starting-condition" in codes(disaggregate(annual, method="denton"))
    annual["2004"] = 0
    assert codes(disaggregate(annual, indicator)) == {"negative-estimate"}
    annual["2004"] = -50
    assert codes(disaggregate(annual, indicator)) == {"opposite-signs"}


def test_an_estimate_that_rounding_would_spoil_is_refused(simulate):
    annual, indicator, _ = simulate()
    with pytest.raises(ModelError, match="similar units"):
        disaggregate(annual, 0 * indicator + 1e15, criterion="additive")


def spoilt(annual, indicator):
    """Each way in which data break other packages."""
    yield annual.iloc[:1], indicator
    yield annual.iloc[:2], indicator
    yield annual.iloc[:3], indicator
    yield annual.drop(annual.index[4]), indicator
    yield annual.iloc[::2], indicator
    yield (
        annual.where(annual.index.year != 2003, 0),
        indicator.where(indicator.index.year != 2003, 0),
    )
    yield annual, indicator.where(indicator.index.year != 2003, 0)
    yield annual - annual.mean(), indicator - indicator.mean()
    yield annual - annual.mean(), indicator
    yield 0 * annual, indicator
    yield 0 * annual + 8, indicator
    yield annual, 0 * indicator
    yield annual, 0 * indicator + 1
    yield annual, [indicator, indicator]
    yield annual * 1e35, indicator * 1e-35
    yield annual * 1e200, indicator
    yield annual * 1e-200, indicator * 1e-200


def test_no_method_gives_nan_or_misses_a_benchmark(any_method, simulate, dense, if_taken):
    answers = 0
    for annual, indicator in spoilt(*simulate(years=9, after=2)[:2]):
        try:
            result = disaggregate(annual, if_taken(any_method, indicator), method=any_method)
        except TrimestraError:
            continue
        answers += 1
        covered = annual[annual.index.isin(result.estimate.index.asfreq("Y"))]
        totals = dense.aggregator(covered, result.estimate.index) @ result.estimate.to_numpy()
        assert_allclose(totals, covered, atol=1e-10 * result.estimate.abs().max())
        assert result.standard_errors is None or np.isfinite(result.standard_errors).all()
        assert not {"nan", "inf", "-inf"} & set(result.summary().split())
    assert answers >= 4


def test_the_stated_least_number_of_benchmarks_is_exact(any_method, simulate, if_taken):
    annual, indicator, _ = simulate()
    guide = if_taken(any_method, indicator)
    least = requirements(any_method, {}, int(guide is not None)).benchmarks
    assert np.isfinite(disaggregate(annual.iloc[:least], guide, method=any_method).estimate).all()
    with pytest.raises(InputError, match=r"at least"):
        disaggregate(annual.iloc[: least - 1], guide, method=any_method)


def test_a_missing_benchmark_is_bridged_or_named(any_method, simulate, if_taken, codes):
    annual, indicator, truth = simulate()
    annual["2006"], guide = np.nan, if_taken(any_method, indicator)
    if requirements(any_method, {}, int(guide is not None)).consecutive:
        with pytest.raises(InputError, match="2006 is missing"):
            disaggregate(annual, guide, method=any_method)
        return
    result = disaggregate(annual, guide, method=any_method)
    assert "missing-benchmark" in codes(result)
    assert_allclose(result.estimate["2006Q1":"2006Q4"], truth["2006Q1":"2006Q4"], rtol=0.1)


def test_second_differences_stay_exact_far_beyond_the_benchmarks(simulate, years):
    _, indicator, _ = simulate(years=60, high="M")
    truth = indicator * np.linspace(1, 2, len(indicator))
    annual = years(truth.to_numpy().reshape(-1, 12).sum(axis=1)).iloc[28:32]
    assert_allclose(disaggregate(annual, indicator, differences=2).estimate, truth, rtol=1e-10)
