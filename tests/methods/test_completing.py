"""Missing figures of a table, against plain formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from trimestra.methods.completing import Guess, Totals, fitted_to_totals, interpolated

# The two rows and the two columns of a table of four cells.
MARGINS = sparse.csr_array([[1.0, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]])


def fitted(values, errors, figures, firm=(True, True, True, True), floor=0.0):
    guess = Guess(*(np.array(one, float)[:, None] for one in (values, errors)))
    figures = np.array(figures, float)[:, None]
    totals = Totals(MARGINS, figures, np.array(firm), 1e-3 * np.abs(figures))
    found, given_up = fitted_to_totals(guess, np.full((4, 1), floor), totals)
    return found.values[:, 0], found.errors[:, 0], given_up[:, 0]


def test_a_gap_keeps_the_share_of_the_years_around_it_and_an_end_the_last_share():
    guess = interpolated(np.array([1, np.nan, 9, np.nan]), np.array([10.0, 20, 30, 40]))
    assert_allclose(guess.values, [1, 0.2 * 20, 9, 0.3 * 40])
    assert np.isnan(guess.errors).tolist() == [True, False, True, False]


def test_a_gap_is_shared_by_generalised_least_squares():
    values, errors, _ = fitted([10, 20, 5, 5], [1, 2, np.nan, np.nan], [35, np.nan, np.nan, np.nan])
    assert_allclose(values, [10 + 5 * 1 / 5, 20 + 5 * 4 / 5, 5, 5])
    assert_allclose(errors[:2], np.sqrt(1 * 4 / 5))


def test_a_block_of_unknown_cells_is_in_proportion_to_its_rows_and_columns():
    values, _, _ = fitted([0] * 4, [np.inf] * 4, [30, 70, 40, 60])
    assert_allclose(values, np.outer([30, 70], [40, 60]).ravel() / 100, 1e-4)


@pytest.mark.parametrize(("floor", "wanted"), [(0.0, [0, 11]), (-np.inf, [-4, 15])])
def test_a_cell_stays_above_its_floor(floor, wanted):
    figures = [11, np.nan, np.nan, np.nan]
    values, _, _ = fitted([1, 20, 5, 5], [1, 1, np.nan, np.nan], figures, floor=floor)
    assert_allclose(values[:2], wanted)


def test_of_two_totals_that_disagree_the_firm_one_holds():
    errors, firm = [1, np.nan, np.nan, np.nan], (False, True, True, True)
    values, _, given_up = fitted([10, 20, 5, 5], errors, [32, 10, 13, 25], firm)
    assert_allclose(values, [8, 20, 5, 5])
    assert given_up.tolist() == [True, False, False, False]
