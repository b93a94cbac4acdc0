"""The solver, through its own arguments."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from trimestra.core.errors import ConflictError, ModelError
from trimestra.core.series import TimeSeries
from trimestra.methods.balancing import CRITERIA, Constraints, Origin, Panel, balance, converge

VALUES = np.exp(np.random.default_rng(3).normal(3, 0.3, (3, 8)))
EVERY = np.ones((3, 8), dtype=bool)
PANEL = Panel(("a", "b", "c"), 160, "Q", VALUES, EVERY, EVERY, VALUES, np.ones(3), EVERY[:, 0])
CELLS = np.eye(24)


def rows(kind, matrix, targets, names="a"):
    count = len(targets)
    origins = tuple(Origin(kind, names[i % len(names)], "Q", f"number {i}") for i in range(count))
    numbers = np.arange(count)
    return Constraints.equal(
        sparse.csr_array(matrix), np.array(targets, float), origins, numbers, 160 + numbers
    )


def system():
    """Each year keeps its total, and a + b - c stays as it is."""
    years = rows("figure", np.kron(np.eye(6), np.ones(4)), np.zeros(6), "aabbcc")
    identity = rows("identity", np.kron([1, 1, -1], np.eye(8)), np.zeros(8))
    return (years + identity).as_met_by(VALUES)


def test_overrides_across_years_give_the_dense_solution():
    stated = rows("override", [CELLS[4] - 1.05 * CELLS[3], CELLS[9]], [0, 30])
    constraints = system() + stated
    matrix = constraints.matrix.toarray() * VALUES.ravel()
    difference = np.kron(np.eye(3), np.diff(np.eye(8), axis=0))
    equations = np.block([[difference.T @ difference, matrix.T], [matrix, np.zeros((16, 16))]])
    gaps = np.append(np.zeros(24), constraints.lower - matrix.sum(axis=1))
    wanted = VALUES.ravel() * (1 + np.linalg.lstsq(equations, gaps)[0][:24])
    assert_allclose(balance(PANEL, CRITERIA["denton"], constraints).values.ravel(), wanted)


def test_soft_rows_give_way_by_their_variances_and_only_where_they_conflict():
    a, b, c = VALUES[:, 0]
    stated = rows("restriction", CELLS[[0, 8, 16, 5]], [a + 6, b, c, 25])
    constraints = system() + stated.with_errors(np.array([1.0, 2**0.5, 3**0.5, 9.0]))
    found = balance(PANEL, CRITERIA["denton"], constraints).values
    assert_allclose([*found[:, 0], found[0, 5]], [a + 5, b - 2, c + 3, 25])


def test_a_conflict_names_only_the_rows_that_take_part():
    stated = rows("override", CELLS[[0, 1, 2, 3, 14]], np.full(5, 20.0))
    with pytest.raises(ConflictError) as error:
        balance(PANEL, CRITERIA["denton"], system() + stated)
    named = str(error.value).split(": ")[1].split(". ")[0].split("; ")
    assert named == [*(f"the override number {i}" for i in range(4)), "the figure of a for 2010Q1"]


@pytest.mark.parametrize("method", CRITERIA)
def test_an_upper_limit_binds_as_an_equation_would(method):
    equation = rows("override", CELLS[[2]], [0.8 * VALUES[0, 2]])
    limit = replace(
        rows("floor", CELLS[[2, 3]], [0.8 * VALUES[0, 2], 1e3]), lower=np.full(2, -np.inf)
    )
    wanted, found = (balance(PANEL, CRITERIA[method], system() + own) for own in (equation, limit))
    assert_allclose(found.values, wanted.values)


def test_limits_that_contradict_a_figure_are_named_with_it():
    limits = replace(rows("floor", CELLS[:4], np.full(4, 100.0)), upper=np.full(4, np.inf))
    with pytest.raises(ConflictError, match=r"a in 2010Q4; the figure of a for 2010Q1\. Change"):
        balance(PANEL, CRITERIA["denton"], system() + limits)


def test_an_iteration_that_does_not_settle_is_an_error():
    start = {"a": TimeSeries(np.ones(4), 160, "Q")}
    with pytest.raises(ModelError, match="did not settle"):
        converge(lambda last: {"a": last["a"].with_values(-last["a"].values)}, start, "a test")
