"""Agreement with R's tempdisagg, gseries and disaggR, and with the manuals' examples."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trimestra import disaggregate

RENAMED = {"to_freq": "to", "lambda": "power"}


@pytest.mark.reference("disaggregation.json", "cases")
def test_matches_the_r_packages(case, reference, to_series):
    data = reference("disaggregation.json")["series"]
    indicators = [to_series(data[name], name) for name in case["indicators"]]
    options = {RENAMED.get(name, name): value for name, value in case["options"].items()}
    result = disaggregate(
        to_series(data[case["low"]]), indicators, method=case["method"], **options
    )

    expected = case["expected"]
    assert result.estimate.index.equals(to_series(expected).index)
    assert_allclose(result.estimate, expected["values"], rtol=case["rtol"])
    parameters = {
        "coefficients": result.coefficients,
        "standard_errors": result.coefficient_errors,
        "rss": result.rss,
        "bias": result.bias,
    }
    for name in parameters.keys() & expected.keys():
        assert_allclose(parameters[name], expected[name], rtol=case["parameter_rtol"], err_msg=name)
    for name in {"rho", "loglik"} & expected.keys():
        assert getattr(result, name) == pytest.approx(expected[name], abs=case[f"{name}_atol"])
    assert result.rho_truncated == expected.get("rho_truncated", False)


@pytest.mark.parametrize(
    "name",
    ["imf_2001_proportional_denton", "imf_2017_example_6_2", "denton_artificial_series_stata"],
)
def test_matches_the_denton_examples(name, reference, to_series):
    (example,) = (entry for entry in reference("manuals.json")["examples"] if entry["id"] == name)
    annual = to_series({"freq": "A", "start": 1998, "values": example["annual"]})
    indicator = to_series({"freq": "Q", "start": "1998Q1", "values": example["indicator"]})
    estimate = disaggregate(annual, indicator).estimate
    assert isinstance(estimate.index, pd.PeriodIndex)
    expected = example["expected"] or example["computed"]
    assert_allclose(estimate, expected, rtol=0, atol=example.get("tolerance", 5e-5))
