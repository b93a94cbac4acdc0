"""The banded estimators against the dense formulas of McElroy (2008)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf

from trimestra.core.errors import ModelError
from trimestra.methods.trend.canonical import Arima, canonical
from trimestra.methods.trend.models import combine
from trimestra.methods.trend.smoother import Smoother

MODELS = {
    "airline": Arima((), (), (0.4,), (0.6,), 1, 1, 4),
    "trend root": Arima((0.6,), (), (0.4,), (0.6,), 1, 1, 4),
    "cycle": Arima((0.5, -0.4), (), (0.4,), (0.6,), 1, 1, 4),
    "seasonal AR": Arima((), (0.7,), (0.3,), (), 1, 0, 4),
    "stationary trend": Arima((0.8,), (), (), (), 0, 0, 1),
    "inadmissible": Arima((), (), (), (-0.8,), 1, 1, 4),
}


def precision(model, length):
    """Δ′Γ⁻¹Δ."""
    size = length - model.order
    delta = sum(c * np.eye(size, length, model.order - k) for k, c in enumerate(model.unit_poly))
    covariances = arma_acovf(model.stationary_poly, model.ma_poly, length + 20, model.variance)
    return delta.T @ np.linalg.solve(toeplitz(covariances[:size]), delta)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("length", "gaps"), [(5, []), (7, []), (48, []), (48, [2, 20, 21, 46, 47])]
)
def test_the_trend_and_its_errors_equal_the_dense_formulas(name, length, gaps):
    model = canonical(MODELS[name])
    values = np.random.default_rng(1).normal(size=length).cumsum()
    on_trend = precision(model.parts["trend"], length)
    on_rest = precision(combine(p for key, p in model.parts.items() if key != "trend"), length)
    # The unknowns are the trend and the missing values; the rest is the series less the trend.
    to_rest = np.hstack([-np.eye(length), np.eye(length)[:, gaps]])
    joint = to_rest.T @ on_rest @ to_rest
    joint[:length, :length] += on_trend
    values[gaps] = 0
    expected = -np.linalg.solve(joint, to_rest.T @ on_rest @ values)

    values[gaps] = np.nan
    smoother = Smoother(model.parts, length, model.whole)
    filled = smoother.fill(values)
    assert_allclose(filled[gaps], expected[length:], atol=1e-8)
    assert_allclose(smoother.split(filled)["trend"], expected[:length], atol=1e-8)
    variances = np.diag(np.linalg.inv(joint))[:length]
    assert_allclose(smoother.trend_variances(values, 2.0), 2 * variances, rtol=1e-7)


def test_a_quarter_that_is_never_observed_is_an_error():
    values = np.arange(40.0)
    values[1::4] = np.nan
    with pytest.raises(ModelError, match="missing in every year"):
        Smoother(canonical(MODELS["airline"]).parts, 40).complete(values)
