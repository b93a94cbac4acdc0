import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.core.errors import InputError
from trimestra.methods.systems import chain_total

INDEX = pd.period_range("2010Q1", periods=22, freq="Q")
WEIGHTS = {"demand": 1, "exports": 1, "imports": -1}


@pytest.fixture
def goods():
    """Three single goods, whose chained volumes are their quantities at the prices of one year."""
    rng = np.random.default_rng(4)
    walks = np.exp(np.cumsum(rng.normal(0.01, 0.05, (2, 22, 3)), axis=1))
    quantities = pd.DataFrame(walks[0] * [900, 200, 250], INDEX, list(WEIGHTS))
    current = quantities * walks[1]
    prices = current.groupby(INDEX.year).sum() / quantities.groupby(INDEX.year).sum()
    earlier = quantities * prices.shift().loc[INDEX.year].to_numpy()
    return quantities * prices.loc[2012], current, earlier


def test_the_annual_overlap_example_of_the_manual(reference):
    case = next(e for e in reference("manuals.json")["examples"] if e["id"] == "imf_annual_overlap")
    base, current, earlier = case["base_year"], 0, 0
    for good in "ab":
        quantity = np.reshape(case[f"quantity_{good}"], (3, 4))
        value = (quantity * np.reshape(case[f"price_{good}"], (3, 4))).sum(axis=1)
        prices = np.append(base[f"price_{good}"], value / quantity.sum(axis=1))
        current += np.append(base[f"price_{good}"] * base[f"quantity_{good}"], value)
        earlier += (quantity * prices[:3, None]).ravel()
    volume = tm.chain_link(
        pd.Series(earlier, pd.period_range("1998Q1", periods=12, freq="Q")),
        pd.Series(current, pd.period_range("1997", periods=4, freq="Y")),
    )
    assert volume.reference_year == 1997
    assert_allclose(volume.index, case["computed"], atol=5e-5)


@pytest.mark.parametrize("conversion", ["sum", "average"])
def test_a_single_good_chains_to_its_quantity(conversion, goods):
    chained, current, earlier = (frame.exports for frame in goods)
    volume = tm.chain_link(earlier, current, reference_year=2012, conversion=conversion)
    assert_allclose(volume.estimate, chained["2011Q1":])
    assert volume.index["2012Q1":"2012Q4"].mean() == pytest.approx(100)
    assert "reference year 2012" in volume.summary()
    assert_allclose(volume.plot().data[0].y, volume.estimate)


def test_unchaining_returns_previous_year_prices(goods):
    chained, current, earlier = (frame.exports for frame in goods)
    assert_allclose(tm.unchain(chained, current).estimate, earlier.dropna())
    assert_allclose(tm.unchain(chained["2010Q3":], current).estimate, earlier["2012Q1":])
    again = tm.unchain(tm.chain_link(earlier, current).estimate, current, reference_year=2010)
    assert_allclose(again.estimate, earlier.dropna())


def test_a_chained_total_adds_up_only_in_the_year_after_the_reference(goods):
    chained, current, _ = goods
    total = chain_total(chained, current, WEIGHTS, reference_year=2012).estimate
    residual = (total - chained @ pd.Series(WEIGHTS)).dropna().abs()
    assert residual["2013Q1":"2013Q4"].max() < 1e-9
    assert residual["2014Q1":].min() > 0.01


def test_chaining_names_the_year_it_cannot_use(goods):
    _, current, earlier = (frame.exports for frame in goods)
    with pytest.raises(InputError, match="whole of 2010"):
        tm.chain_link(earlier, current["2010Q2":])
    with pytest.raises(InputError, match=r"In 2012, .* Only a positive series"):
        tm.chain_link(earlier, current.where(INDEX.year != 2012, -1))
    with pytest.raises(InputError, match="from 2010 to 2015"):
        tm.chain_link(earlier, current, reference_year=2000)
    with pytest.raises(InputError, match="needs a complete year"):
        tm.unchain(current[:3], current)


@pytest.mark.parametrize(("over", "lag"), [("period", 1), ("year", 4)])
def test_an_additive_contribution_is_the_change_over_the_earlier_total(over, lag, goods):
    signed = goods[1] * pd.Series(WEIGHTS)
    result = tm.contributions(goods[1], WEIGHTS, over=over)
    expected = 100 * signed.diff(lag).div(signed.sum(axis=1).shift(lag), axis=0).dropna()
    pd.testing.assert_frame_equal(result.table, expected)
    assert "total growth" in result.summary()
    assert len(result.plot().data) == 4


@pytest.mark.parametrize(("over", "lag"), [("period", 1), ("year", 4)])
def test_chained_contributions_add_up_whatever_the_reference_year(over, lag, goods):
    chained, current, earlier = goods
    total = tm.chain_link(earlier @ pd.Series(WEIGHTS), current @ pd.Series(WEIGHTS)).estimate
    table = tm.contributions(chained, WEIGHTS, current=current, over=over).table
    assert_allclose(table.sum(axis=1), 100 * total.pct_change(lag).dropna(), atol=1e-10)
    rebased = tm.contributions(chained * [2, 3, 0.5], WEIGHTS, current=current, over=over).table
    assert_allclose(rebased, table, atol=1e-10)


def test_annual_contributions_are_changes_at_previous_year_prices(goods, years):
    chained, current, earlier = (years(frame[:20]) for frame in goods)
    signs = pd.Series(WEIGHTS)
    expected = 100 * ((earlier - current.shift()) * signs).div((current @ signs).shift(), axis=0)
    table = tm.contributions(chained, WEIGHTS, current=current).table
    assert_allclose(table, expected.loc[table.index])


def test_the_growth_of_a_negative_total_is_refused(goods):
    with pytest.raises(InputError, match="in 2010Q1, so its growth has no meaning"):
        tm.contributions(goods[1], {"imports": -1})
