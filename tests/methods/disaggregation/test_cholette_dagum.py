import numpy as np
import pytest
from numpy.testing import assert_allclose

from trimestra import disaggregate
from trimestra.core.errors import InputError


@pytest.mark.parametrize("offset", [-2, 0, 1])
def test_equals_the_dense_formula_with_fiscal_years_and_soft_benchmarks(offset, simulate, dense):
    annual, indicator, _ = simulate(before=4, after=4)
    result = disaggregate(
        annual,
        indicator,
        method="cholette-dagum",
        power=0.5,
        benchmark_offset=offset,
        benchmark_alterability={"2013": 2.0},
    )
    c = np.roll(dense.aggregator(annual, indicator.index), offset, axis=1)
    corrected = indicator.to_numpy() * annual.sum() / (c @ indicator.to_numpy()).sum()
    v = dense.covariance("chow-lin", 0.729, len(indicator)) * (1 - 0.729**2)
    v *= np.sqrt(np.outer(corrected, corrected))
    own = np.diag(np.where(annual.index.year == 2013, 2 * annual, 0))
    expected = corrected + v @ c.T @ np.linalg.solve(c @ v @ c.T + own, annual - c @ corrected)
    assert_allclose(result.estimate, expected, rtol=1e-10)


def test_zeros_stay_zeros(simulate, codes):
    annual, indicator, _ = simulate()
    indicator["2003Q1":"2004Q1"] = 0
    with pytest.raises(InputError, match=r"zero throughout 2003.*power=0"):
        disaggregate(annual, indicator, method="cholette-dagum")
    annual["2003"] = 0
    result = disaggregate(annual, indicator, method="cholette-dagum")
    assert ((result.estimate == 0) == (indicator == 0)).all()
    assert "zeros-kept" in codes(result)


@pytest.mark.parametrize(
    ("given", "fault"), [([0, 1], "2 values for 14"), ({"1990": 1}, "names 1990")]
)
def test_alterability_must_match_the_benchmarks(given, fault, simulate):
    annual, indicator, _ = simulate()
    with pytest.raises(InputError, match=fault):
        disaggregate(annual, indicator, method="cholette-dagum", benchmark_alterability=given)
