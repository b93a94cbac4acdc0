"""Agreement with SEATS inside X-13ARIMA-SEATS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from trimestra.methods.arima import fit_arima
from trimestra.methods.trend import extract_trend


@pytest.mark.reference("arima.json", "seats")
def test_the_decomposition_is_that_of_seats(case, reference, to_series):
    x = to_series(reference("arima.json")["series"][case["series"]])
    log = case["transform"] == "log"
    fixed = {name: case[name] for name in ("ar", "ma", "sar", "sma") if case[name]}
    fit = fit_arima(
        x, order=case["order"], seasonal_order=case["seasonal_order"], log=log, fixed=fixed
    )
    result = extract_trend(x, method="seats", model=fit)
    codes = [finding.code for finding in result.findings]
    assert ("seats-inadmissible" not in codes) == case["admissible"]
    rest = np.array([result.trend, result.transitory, result.irregular])
    assert_allclose(rest.prod(axis=0) if log else rest.sum(axis=0), result.adjusted, rtol=1e-12)
    if not case["admissible"]:
        return
    tolerance = case["tolerance"]
    models = {name.removeprefix("seasonally_"): model for name, model in case["components"].items()}
    assert set(result.models) == set(models)
    for name, expected in models.items():
        model = result.models[name]
        assert_allclose(model.ar_poly, expected["ar_poly"], rtol=0, atol=tolerance["poly_abs"])
        assert_allclose(model.ma_poly, expected["ma_poly"], rtol=0, atol=tolerance["poly_abs"])
        assert model.variance == pytest.approx(expected["variance"], abs=tolerance["variance_abs"])
    assert_allclose(result.trend, case["trend"], rtol=tolerance["series_rel"])
    assert_allclose(result.adjusted, case["seasonally_adjusted"], rtol=tolerance["series_rel"])
    for name in {"irregular", "transitory"} & set(case):
        gaps = (getattr(result, name) - case[name]) / (1 if log else result.trend)
        assert gaps.abs().max() <= tolerance["series_rel"]
    for name, factor in case.get("bias_factors", {}).items():
        assert result.statistics[f"{name}_bias"] == pytest.approx(factor, rel=1e-9)
