"""The library's functions on the fiscal years of pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.core.periods import Year
from trimestra.methods.disaggregation.registry import METHODS

QUARTERS = pd.period_range("2005Q1", periods=56, freq="Q")


def walk(seed, drift=0.01):
    return pd.Series(
        100 * np.exp(np.random.default_rng(seed).normal(drift, 0.02, 56).cumsum()), QUARTERS
    )


def years(quarters, frequency="Y"):
    totals = quarters.groupby(quarters.index.asfreq(frequency)).agg(["sum", "size"])
    return totals["sum"][totals["size"] == 4]


def later(quarters):
    return quarters.set_axis(quarters.index + 2)


def test_a_year_names_and_reads_its_periods():
    by_start, by_end, quarter = (
        Year.starting(7),
        Year.starting(7, "end"),
        pd.Period("2020Q1").ordinal,
    )
    assert by_start.name(49, "A") == by_end.name(50, "A") == "2019-20"
    assert by_start.name(quarter, "Q") == by_end.name(quarter, "Q") == "2019-20 Q3"
    assert (by_start.parse("2019/20"), by_end.parse("2019-2020")) == ((49, "A"), (50, "A"))
    assert by_start.parse("2019-20 Q3") == by_end.parse("2019-20 Q3") == (quarter, "Q")
    assert by_start.parse("2010-11") == (pd.Period("2010-11").ordinal, "M")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_figures_of_calendar_years_with_the_dates_moved(method):
    truth = walk(1)[:48]
    guide = None if METHODS[method].most_indicators == 0 else walk(1) * walk(2, 0) ** 0.2
    calendar = tm.disaggregate(years(truth), guide, method=method).estimate
    moved = None if guide is None else later(guide)
    fiscal = tm.disaggregate(years(later(truth), "Y-JUN"), moved, method=method).estimate
    offset = tm.disaggregate(years(truth), moved, method=method, benchmark_offset=2).estimate
    for found in (fiscal, offset):
        pd.testing.assert_series_equal(found, later(calendar), rtol=1e-9)


def test_volumes_are_linked_over_the_fiscal_year():
    volume, price = later(walk(1)), 1.08 ** (np.arange(56) // 4)
    current = years(volume * price, "Y-JUN")
    chained = tm.chain_link((volume * price / 1.08)[4:], current).estimate
    assert_allclose(chained, volume[4:])
    assert_allclose(tm.unchain(volume, current).estimate, (volume * price / 1.08)[4:])


def test_accounts_on_different_years_are_reconciled():
    true = {"a": walk(1), "b": walk(2)}
    true["total"] = true["a"] + true["b"]
    series = {
        name: own * walk(seed, 0) ** 0.1 / 100**0.1
        for seed, (name, own) in enumerate(true.items(), 5)
    }
    annual = {"a": years(true["a"], "Y-MAR"), "b": years(true["b"]), "total": years(true["total"])}
    result = tm.reconcile(series, {"total": ["a", "b"]}, annual=annual).estimates
    assert_allclose(result["total"], result["a"] + result["b"])
    for name, figures in annual.items():
        assert_allclose(years(result[name], figures.index.freqstr), figures)


def test_year_starts_says_which_totals_are_kept():
    series = {"a": later(walk(1)), "b": later(walk(2))}
    gaps = np.tile([1.0, -1.0, 2.0, -2.0], 14)
    series["total"] = series["a"] + series["b"] + gaps
    result = tm.reconcile(series, {"total": ["a", "b"]}, year_starts="July").estimates
    for name, own in series.items():
        assert_allclose(years(result[name], "Y-JUN"), years(own, "Y-JUN"))


@pytest.mark.reference("benchmarking.json", "benchmarking")
def test_fiscal_and_soft_benchmarks_agree_with_gseries(case):
    first, options = pd.Period(case["start"]), case["options"]
    indicator = pd.Series(case["indicator"], pd.period_range(first, periods=len(case["indicator"])))
    rows = pd.DataFrame(case["benchmarks"])
    month = pd.Period(rows["to"][0]).end_time.strftime("%b").upper()
    index = pd.PeriodIndex([pd.Period(end).asfreq(f"Y-{month}") for end in rows["to"]])
    result = tm.disaggregate(
        pd.Series(rows["value"].to_numpy(), index),
        indicator,
        method="cholette-dagum",
        rho=options["rho"],
        power=options["lambda"],
        bias=options["bias"],
        benchmark_alterability=[row.get("alterability", 0) for row in case["benchmarks"]],
    )
    assert_allclose(result.estimate, case["expected"]["values"], case["rtol"])
