"""Agreement with X-13ARIMA-SEATS, and real series through the 2020 collapse."""

import numpy as np
import pandas as pd
import pytest

from trimestra import fit_arima


def options_of(case):
    names = [term["name"] for term in case["regression"]]
    easter = [int(name[7:-1]) for name in names if name.startswith("easter")]
    return {
        "order": case["order"],
        "seasonal_order": case["seasonal_order"],
        "log": case["transform"] == "log",
        "constant": "drift" in names,
        "trading_days": "days" if "mon" in names else "weekday" if "weekday" in names else False,
        "leap_year": "leap_year" in names,
        "easter": easter[0] if easter else False,
        "interventions": [name for name in names if name[:2] in ("AO", "LS", "TC")],
    }


@pytest.mark.reference("arima.json", "fits")
def test_fit_matches_x13(case, reference, to_series):
    fit = fit_arima(
        to_series(reference("arima.json")["series"][case["series"]]), **options_of(case)
    )
    tolerance = case["tolerance"]
    for name in ("ar", "ma", "sar", "sma"):
        assert getattr(fit, name) == pytest.approx(case[name], abs=tolerance["coef_abs"])
    assert fit.n_effective == case["n_effective"]
    assert fit.loglik == pytest.approx(case["loglik"], abs=tolerance["loglik_abs"])
    assert fit.aicc == pytest.approx(case["aicc"], abs=2 * tolerance["loglik_abs"])
    assert fit.bic == pytest.approx(case["bic"], abs=2 * tolerance["loglik_abs"])
    assert fit.sigma2 == pytest.approx(case["sigma2"], rel=tolerance["sigma2_rel"])
    for term in case["regression"]:
        row = fit.coefficients.loc[term["name"].replace("drift", "constant")]
        assert abs(row["value"] - term["coef"]) < tolerance["regression_in_se"] * term["se"]
        assert row["standard_error"] == pytest.approx(term["se"], rel=tolerance["forecast_se_rel"])
    free = fit.free_forecast(24)
    gaps = np.abs(free.mean - case["forecast"]) / case["forecast_se"]
    assert gaps.max() < tolerance["forecast_in_se"]
    errors = np.sqrt(free.covariance.diagonal())
    assert errors == pytest.approx(case["forecast_se"], rel=tolerance["forecast_se_rel"])
    # The seasons of UK gas consumption did change around 1970, when natural gas came in.
    breaks = ["seasonal-break"] if case["id"].startswith("ukgas") else []
    assert [finding.code for finding in fit.findings] == breaks


def agreement(case, x):
    calendar = ("trading_days", "leap_year", "easter")
    fit = fit_arima(x, **({} if case["calendar_tests"] else dict.fromkeys(calendar, False)))
    ours, theirs = set(fit.coefficients.index), {term["name"] for term in case["regression"]}
    same = {
        "transform": fit.log == (case["transform"] == "log"),
        "seasonal difference": fit.seasonal_d == case["seasonal_order"][1],
        "regular difference": fit.d == case["order"][1],
        "all orders": [*fit.order, *fit.seasonal_order] == case["order"] + case["seasonal_order"],
        "outliers": {name for name in ours if name[:2].isupper()} == set(case["outliers"]),
    }
    if case["calendar_tests"]:
        for effect, starts in (("trading days", ("weekday", "mon")), ("easter", "easter")):
            has = [any(name.startswith(starts) for name in names) for names in (ours, theirs)]
            same[effect] = has[0] == has[1]
    return same


def test_automatic_choices_mostly_agree_with_x13(reference, to_series):
    data = reference("arima.json")
    rows = [
        agreement(case, to_series(data["series"][case["series"]])) for case in data["automatic"]
    ]
    table = pd.DataFrame(rows).astype(float).agg(["sum", "count", "mean"]).T
    print(table)
    assert table.loc[["transform", "seasonal difference"], "mean"].min() == 1
    assert table["mean"].min() >= 0.6


def test_forecasts_from_within_the_2020_collapse_are_sane(shared_data):
    rows = []
    for name, x in shared_data("us/2023-10-26/monthly.csv").items():
        for origin in pd.period_range("2020-03", "2020-12", freq="M"):
            forecast, seen = fit_arima(x[:origin]).forecast(12).mean, x["2020-01":origin]
            assert forecast.between(0.85 * seen.min(), 1.15 * seen.max()).all(), (name, origin)
            actual = x[forecast.index]
            rows.append([(path / actual - 1).abs().mean() for path in (forecast, x[origin])])
    ours, last_value = 100 * np.mean(rows, axis=0)
    print(f"{len(rows)} forecasts: {ours:.1f}% off, against {last_value:.1f}% for the last value")
    assert ours < last_value
