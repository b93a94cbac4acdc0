"""Joining new estimates to published periods, against dense formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from trimestra.core.errors import ConflictError
from trimestra.core.series import TimeSeries
from trimestra.methods.balancing import Origin
from trimestra.methods.systems import Identity
from trimestra.methods.systems.freezing import freeze, spread
from trimestra.methods.systems.layout import Role, Rules, Statement

PATH = 100 * np.exp(np.random.default_rng(1).normal(0.01, 0.03, 16).cumsum())


def quarters(values, name="a"):
    return TimeSeries(np.array(values, float), 160, "Q", name)


def join(fresh, published, stated=(), held=None, **role):
    series, rules = {"a": quarters(fresh)}, Rules({"a": Role(**role)})
    years = {"a": TimeSeries(np.ones(held), 40, "A")} if held else {}
    return freeze(series, rules, years, stated, {"a": quarters(published)}, series)["a"].values


def growth(ordinal, rate):
    origin = Origin("override", "a", "Q", f"on {ordinal}")
    return Statement(origin, {ordinal: 1.0, ordinal - 1: -1 - rate}, 0.0, is_growth=True)


@pytest.mark.parametrize("proportional", [True, False])
def test_later_periods_are_denton_from_the_last_published_one(proportional):
    fresh = PATH if proportional else PATH - PATH[10]
    joined, later = join(fresh, fresh[:8] + 3), fresh[8:]
    assert_array_equal(joined[:8], fresh[:8] + 3)
    scale = later if proportional else np.ones(8)
    start = later + scale * 3 / (fresh[7] if proportional else 1)
    v = np.minimum.outer(np.arange(1, 9), np.arange(1, 9)) * np.outer(scale, scale)
    c = np.kron(np.eye(2), np.ones(4))
    assert_allclose(joined[8:], start + v @ c.T @ np.linalg.solve(c @ v @ c.T, c @ (later - start)))


def test_a_year_that_is_published_in_part_still_adds_up():
    assert join(PATH, 1.02 * PATH[:6])[4:8].sum() == pytest.approx(PATH[4:8].sum())


def test_nothing_moves_when_nothing_was_revised():
    assert_array_equal(join(PATH, PATH[:8]), PATH)


def test_beyond_the_last_whole_year_growth_is_kept():
    assert_allclose(join(PATH[:15], 1.1 * PATH[:12]), 1.1 * PATH[:15])


def test_the_join_can_be_kept_from_going_negative():
    assert join([1] * 12, [30] * 4).min() < 0
    joined = join([1] * 12, [30] * 4, non_negative=True)
    assert set(joined[joined < 1e-6]) == {0}
    assert_allclose(joined.reshape(3, 4).sum(axis=1), [120, 4, 4])


def test_an_open_year_gives_way_to_its_growth_rates_and_a_published_one_does_not():
    stated = [growth(ordinal, 0.01) for ordinal in range(172, 176)]
    fresh = np.append(PATH[:12], PATH[11] * 1.01 ** np.arange(1, 5))
    assert_allclose(join(fresh, 1.02 * PATH[:12], stated, held=3), 1.02 * fresh)
    with pytest.raises(
        ConflictError, match="on 175; the frozen periods of a; the figure of a for 2013"
    ):
        join(fresh, 1.02 * PATH[:12], stated, held=4)


def test_a_fixed_account_joins_its_own_past_and_the_others_follow_it():
    fresh = {
        "a": quarters(PATH),
        "b": quarters(PATH[::-1], "b"),
        "t": quarters(PATH + PATH[::-1], "t"),
    }
    published = {"a": quarters(1.02 * PATH[:8]), "b": quarters(0.9 * PATH[::-1][:8], "b")}
    rules = Rules({"t": Role(), "a": Role(fixed=True), "b": Role()}, (Identity("t", ["a", "b"]),))
    found = freeze(fresh, rules, {}, [], published, fresh)
    assert_allclose(found["a"].values, join(PATH, 1.02 * PATH[:8]), rtol=1e-8)
    assert_allclose((found["a"].values + found["b"].values)[8:], found["t"].values[8:], rtol=1e-12)


def test_months_add_up_to_the_published_quarters_and_keep_their_movement():
    months, rules = TimeSeries(PATH[:12], 480, "M", "a"), Rules({"a": Role()})
    published = quarters(1.05 * PATH[:6].reshape(2, 3).sum(axis=1))
    assert_allclose(spread({"a": months}, rules, {"a": published})["a"].values, 1.05 * PATH[:6])
