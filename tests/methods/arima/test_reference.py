"""Agreement with X-13ARIMA-SEATS."""

import numpy as np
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
    assert not fit.findings
