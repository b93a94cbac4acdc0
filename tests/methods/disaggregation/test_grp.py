"""Growth-rate preservation, against JDemetra+ and against the conditions of a minimum."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.core.errors import InputError

COSTS = {
    "forward": lambda y, x: np.sum((y - x) ** 2),
    "backward": lambda y, x: np.sum((1 / y - 1 / x) ** 2),
    "symmetric": lambda y, x: np.sum((y - x) ** 2 + (1 / y - 1 / x) ** 2) / 2,
    "log": lambda y, x: np.sum(np.log(y / x) ** 2),
}


def cost(objective, estimate, indicator):
    y, x = np.asarray(estimate), np.asarray(indicator)
    return COSTS[objective](y[1:] / y[:-1], x[1:] / x[:-1])


def dated(values, start, frequency):
    return pd.Series(
        values, pd.period_range(str(start), periods=len(values), freq=frequency), float
    )


@pytest.mark.reference("jdemetra.json", "cases")
def test_the_results_of_jdemetra(case, reference):
    data, expected = reference("jdemetra.json")["series"][case["series"]], case["expected"]
    if case["method"] != "grp":
        series = {name: dated(own, data["start"], "Q") for name, own in data["quarters"].items()}
        annual = {name: dated(own, data["start"], "Y") for name, own in data["annual"].items()}
        found = tm.reconcile(series, {"z": [*annual]}, annual=annual, fixed=["z"]).estimates
        assert_allclose(found[[*annual]], pd.DataFrame(expected["values"]), case["rtol"])
        return
    indicator = dated(data["indicator"], data["start"], "Q")
    annual = dated(data["annual"], data["start"], "Y")
    found = tm.disaggregate(annual, indicator, method="grp", **case["options"]).estimate
    assert_allclose(found, expected["values"], case["rtol"])
    assert_allclose(found, expected["optimum"], 1e-8)
    assert cost(case["options"]["objective"], found, indicator) <= expected["objective"]


@pytest.mark.parametrize("objective", COSTS)
@pytest.mark.parametrize("years", [[500, 400, 300, 400], [500, 20, 900, 15], [-5, -4, -6, -7]])
def test_no_move_within_a_year_does_better(objective, years):
    indicator = dated(np.tile([50, 100, 150, 100], 5), 2000, "Q")
    result = tm.disaggregate(dated(years, 2000, "Y"), indicator, method="grp", objective=objective)
    found = result.estimate.to_numpy()
    assert "not-converged" not in {finding.code for finding in result.findings}
    assert_allclose(found[:16].reshape(4, 4).sum(axis=1), years, 1e-10)
    assert_allclose(found[16:] / found[15], indicator.iloc[16:] / indicator.iloc[15], 1e-8)
    for quarter in (at for at in range(15) if at % 4 != 3):
        move = np.zeros(20)
        move[quarter : quarter + 2] = (
            1e-4 * np.abs(found[quarter : quarter + 2]).min() * np.r_[1, -1]
        )
        others = (cost(objective, found + sign * move, indicator) for sign in (1, -1))
        assert cost(objective, found, indicator) < min(others)


def test_a_benchmark_without_a_growth_rate_is_refused():
    with pytest.raises(InputError, match="2001 is zero or changes sign"):
        tm.disaggregate(dated([5, 0, 4], 2000, "Y"), dated(np.ones(12), 2000, "Q"), method="grp")
