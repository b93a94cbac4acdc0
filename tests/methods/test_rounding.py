"""Controlled rounding, against a search of every way to round."""

from itertools import product

import numpy as np
import pytest

from trimestra.methods.rounding import can_keep, rounded_together


@pytest.mark.parametrize("seed", range(5))
def test_a_table_adds_up_both_ways_at_the_least_distance(seed):
    inner = np.random.default_rng(seed).uniform(-5, 20, (2, 4))

    def with_margins(cells):
        cells = np.column_stack([cells, cells.sum(axis=1)])
        return np.vstack([cells, cells.sum(axis=0)])

    exact = with_margins(inner)
    sums = [{(r, c): -1 if c == 4 else 1 for c in range(5)} for r in range(3)]
    sums += [{(r, c): -1 if r == 2 else 1 for r in range(3)} for c in range(5)]
    found = np.reshape([*rounded_together(dict(np.ndenumerate(exact)), sums, 0).values()], (3, 5))
    assert (found == with_margins(found[:2, :4])).all()
    ways = (np.floor(inner) + np.reshape(up, (2, 4)) for up in product((0, 1), repeat=8))
    moves = (np.abs(with_margins(one) - exact) for one in ways)
    least = min(one.sum() for one in moves if one.max() < 1)
    assert np.abs(found - exact).max() < 1
    assert np.abs(found - exact).sum() == pytest.approx(least, abs=0.02)


def test_a_cell_moves_further_only_where_nothing_less_will_do():
    values = {"a": 0.5, "b": 0.5, "c": 0.5, "ab": 1.0, "bc": 1.0, "ac": 1.0}
    sums = [{pair: -1, pair[0]: 1, pair[1]: 1} for pair in ("ab", "bc", "ac")]
    found = rounded_together(values, sums, 0)
    assert all(found[pair] == found[pair[0]] + found[pair[1]] for pair in ("ab", "bc", "ac"))
    assert sum(abs(found[name] - values[name]) >= 1 for name in values) == 1
    assert rounded_together(values, sums, 0, fixed=["ab", "bc", "ac"]) is None


def test_a_real_gap_is_not_rounded_away():
    assert can_keep({"t": 3.0, "a": 1.5}, {"t": -1, "a": 2}, 1)
    assert not can_keep({"t": 3.1, "a": 1.5}, {"t": -1, "a": 2}, 1)
    assert not can_keep({"t": 3.0, "a": 6.0}, {"t": -1, "a": 0.5}, 1)
