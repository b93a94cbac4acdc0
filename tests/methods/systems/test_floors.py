"""Accounts that must not be negative, against the conditions that only the optimum meets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import nnls

from trimestra.core.errors import InputError
from trimestra.core.series import TimeSeries
from trimestra.methods.systems import Identity
from trimestra.methods.systems.gaps import Tolerance
from trimestra.methods.systems.layout import Role, Rules
from trimestra.methods.systems.solving import Settings, solve_system


def solve(method, quarters, floored, *, fixed=(), derived=(), variances=None, frozen=None):
    """Reconcile `t = a + b + c` over the years from 2010, which each account keeps."""
    series = {name: TimeSeries(np.array(x, float), 160, "Q", name) for name, x in quarters.items()}
    annual = {name: one.aggregate("A", "sum") for name, one in series.items()}
    roles = {
        name: Role("sum", name in derived, name in fixed, None, name in floored) for name in "tabc"
    }
    settings = Settings(method, annual, variances or {}, Tolerance(1e-3, 0), first_open=frozen)
    result = solve_system(series, Rules(roles, (Identity("t", ["a", "b", "c"]),)), settings)
    return {name: one.values for name, one in result.series.items()}


@pytest.mark.parametrize("method", ["denton", "raking"])
@pytest.mark.parametrize("seed", range(4))
def test_the_result_is_the_constrained_optimum(method, seed):
    x = np.exp(np.random.default_rng(seed).normal(0, 1.5, (4, 5, 4)))
    x[3] *= (x[:3].sum(axis=(0, 2)) / x[3].sum(axis=1))[:, None]
    x = x.reshape(4, 20)
    quarters = dict(zip("abct", x, strict=True))
    assert min(one.min() for one in solve(method, quarters, (), fixed=["t"]).values()) < -0.01
    found = solve(method, quarters, {"a", "b", "c"}, fixed=["t"])
    x, y = x[:3], np.array([found[name] for name in "abc"])
    constraints = np.vstack([np.tile(np.eye(20), 3), np.kron(np.eye(15), np.ones(4))])
    assert y.min() == 0
    assert_allclose(constraints @ y.ravel(), [*quarters["t"], *x.reshape(15, 4).sum(1)], rtol=1e-9)
    difference = np.diff(np.eye(20), axis=0) if method == "denton" else np.eye(20)
    scale = x if method == "denton" else np.sqrt(x)
    gradient = ((y - x) / scale @ difference.T @ difference / scale).ravel()
    # Inside the constraints, the gradient is made of upward forces on the values at zero.
    basis = null_space(constraints)
    assert nnls(basis[y.ravel() == 0].T, basis.T @ gradient)[1] < 1e-8 * np.abs(gradient).max()


RESIDUAL = {"a": [9, 3, 3, 3] * 2, "b": [2, 2, 2, 2] * 2, "t": [8, 8, 8, 8] * 2}


def test_a_residual_rests_at_zero_except_where_it_is_frozen():
    found = solve("raking", RESIDUAL, {"c"}, fixed=["t", "b"], derived=["c"], frozen=164)
    assert_allclose(found["a"], [9, 3, 3, 3, 6, 4, 4, 4])
    assert_allclose(found["c"], [-3, 3, 3, 3, 0, 2, 2, 2], atol=1e-10)


def test_it_is_an_error_where_nothing_can_move():
    with pytest.raises(InputError, match="non_negative for c in 2010Q1; the fixed periods of"):
        solve("denton", RESIDUAL, {"c"}, fixed=["t", "a", "b"], derived=["c"])


@pytest.mark.parametrize("method", ["denton", "raking"])
def test_an_open_year_stops_at_zero_and_the_others_take_the_rest(method):
    quarters = {"a": [1] * 8, "b": [10] * 8, "c": [10] * 8, "t": [21] * 4 + [17] * 4}
    variances = {"a": [100], "b": [3], "c": [1]}
    assert solve(method, quarters, (), variances=variances)["a"][4:].sum() < -11
    found = solve(method, quarters, {"a"}, variances=variances)
    assert [found[name][4:].sum() for name in "abc"] == pytest.approx([0, 31, 37], abs=1e-9)
    assert found["a"].min() == 0
    assert_allclose(found["a"] + found["b"] + found["c"], found["t"], rtol=1e-10)
