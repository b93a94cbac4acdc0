"""A project with X-11, from its tables to its report."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1), "log": True}


@pytest.mark.slow
def test_x11_reaches_the_tables_the_explanation_and_the_page(project, read_report):
    options = 'trend = "x11"\nseasonal_filter = "3x9"\nsigma_limits = [1.8, 2.8]\n'
    project.configure(indicators=project.INDICATORS.replace("]\norder", f"]\n{options}order", 1))
    page = read_report(project.run()).page("x")
    x = project.monthly["x"]
    fit = tm.fit_arima(x, **AIRLINE)
    expected = tm.extract_trend(x, "x11", fit, seasonal_filter="3x9", sigma_limits=(1.8, 2.8))
    for table in ("components", "signals"):
        for name in ("trend", "adjusted"):
            stored = project.series("x", table=table, column=name)
            assert_allclose(stored[x.index], getattr(expected, name), rtol=1e-10)
    assert project.series("x", table="components", column="trend_standard_error").isna().all()
    checks = project.table("diagnostics").set_index("check")["statistic"]
    assert_allclose(checks[["x11 m7", "x11 q"]], [expected.statistics[one] for one in ("m7", "q")])
    text = page.figure("Trend and components").text
    assert "Seasonal filter 3x9" in text
    assert f"M7: moving against stable seasonality {expected.statistics['m7']:.3f}" in text
    assert "trend series (x11)" in project.command("explain", "a", "2019Q1").stdout
    project.command("verify")


def test_x11s_findings_reach_the_run_and_a_short_series_falls_back(project):
    noise = np.random.default_rng(0).normal(0, 1, len(project.monthly))
    project.monthly["x"] = 100 + noise
    project.monthly.loc[: pd.Period("2016-12"), "y"] = np.nan
    indicators = project.INDICATORS.replace("]\norder", ']\ntrend = "x11"\norder')
    project.configure(indicators=indicators, accounts="")
    project.run()
    found = set(project.table("findings")[["series", "code"]].itertuples(index=False, name=None))
    assert {("x", "x11-m7"), ("x", "x11-q"), ("y", "trend-fallback")} <= found
