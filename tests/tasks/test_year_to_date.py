"""Totals since the year began are noticed, and `decumulate` gives each period's own value."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.core.cumulation import cumulated_from
from trimestra.core.periods import Year
from trimestra.core.series import as_time_series
from trimestra.methods.formulas import evaluate, parse


def flow(frequency="M"):
    periods = pd.period_range("2014-01", "2021-12", freq=frequency)
    return pd.Series(100 * np.exp(np.random.default_rng(0).normal(0, 0.03, len(periods))), periods)


def cumulated(series, month=1):
    return series.groupby(series.index.year - (series.index.month < month)).cumsum()


def decumulated(series, formula="decumulate(x)"):
    return evaluate(parse(formula), {"x": as_time_series(series)}).series.to_pandas()


@pytest.mark.parametrize("frequency", ["M", "Q"])
@pytest.mark.parametrize("month", [1, 4, 7, 10])
def test_totals_are_noticed_and_undone_whenever_the_year_starts(frequency, month):
    own = flow(frequency)[f"2014-{month:02}" :]
    totals = cumulated(own, month)
    assert cumulated_from(as_time_series(totals)) == month
    assert_allclose(decumulated(totals, f"decumulate(x, {month})"), own)


@pytest.mark.parametrize("month", [1, 7])
def test_in_a_fiscal_project_the_totals_may_start_with_either_year(month):
    own = flow()
    totals = as_time_series(cumulated(own, month)).in_year(Year(7))
    found = evaluate(parse("decumulate(x)"), {"x": totals}).series.to_pandas()
    assert_allclose(found["2015":"2020"], own["2015":"2020"])


def test_january_and_february_share_their_total():
    own = flow()
    totals = cumulated(own).mask(own.index.month == 1)
    assert cumulated_from(as_time_series(totals)) == 1
    found = decumulated(totals.dropna())
    assert_allclose(found[found.index.month > 2], own[own.index.month > 2])
    assert_allclose(found["2014-01":"2014-02"], own["2014-01":"2014-02"].mean())


def test_no_value_is_made_up_after_a_gap_or_a_late_start():
    totals = cumulated(flow())["2014-05":"2021-08"]
    totals["2016-06"] = np.nan
    found = decumulated(totals)
    assert [str(found.index[0]), str(found.index[-1])] == ["2014-06", "2021-08"]
    assert list(map(str, found.index[found.isna()])) == ["2016-06", "2016-07"]


@pytest.mark.parametrize(
    ("series", "formula", "words"),
    [
        (flow("Y"), "decumulate(x)", "is annual"),
        (flow(), "decumulate(x, 13)", "from 1 to 12"),
        (flow("Q"), "decumulate(x, 2)", "1, 4, 7 or 10"),
        (cumulated(flow(), 4), "decumulate(x)", r"Write decumulate\(x, 4\)"),
    ],
)
def test_a_wrong_use_is_refused(series, formula, words):
    with pytest.raises(tm.TrimestraError, match=words):
        decumulated(series, formula)


def test_the_library_warns():
    own = flow()
    annual = own.groupby(own.index.asfreq("Y")).sum()
    (finding,) = tm.disaggregate(annual, cumulated(own), to="Q").findings
    assert "decumulate" in finding.message
    assert not tm.disaggregate(annual, own, to="Q").findings


def test_no_published_flow_is_taken_for_a_total(shared, shared_data):
    files = [*shared.glob("data/**/monthly.csv"), *shared.glob("data/world/*/quarterly.csv")]
    frames = [shared_data(path) for path in files if path.read_bytes().startswith(b"period,")]
    columns = [frame[name] for frame in frames for name in frame]
    assert len(columns) > 100
    assert [one.name for one in columns if cumulated_from(as_time_series(one))] == []


def test_a_project_is_warned_and_then_gives_the_figures_of_the_flow(project, twin):
    twin.configure(settings="forms = ['unadjusted']")
    early = twin.monthly.index.month <= 2
    twin.monthly.loc[early, "x"] = (
        twin.monthly["x"][early].groupby(lambda m: m.year).transform("mean")
    )
    twin.run()
    own = project.monthly["x"]
    project.monthly["x"] = cumulated(own).mask(own.index.month == 1)
    project.configure(settings="forms = ['unadjusted']")
    assert project.run()["verdict"] != "ready"
    (message,) = project.findings("year-to-date")["message"]
    assert "decumulate(x)" in message
    project.monthly = project.monthly.rename(columns={"x": "x_ytd"})
    project.text += "[series.x]\nformula = 'decumulate(x_ytd)'\n"
    project.run()
    assert project.findings("year-to-date").empty
    assert len(project.findings("months-shared")) == 1
    assert_allclose(project.series("a"), twin.series("a"), rtol=1e-6)
