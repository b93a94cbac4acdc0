import numpy as np
import pytest
from numpy.testing import assert_allclose

from trimestra import disaggregate
from trimestra.core.errors import InputError
from trimestra.core.series import as_time_series
from trimestra.methods.disaggregation import join_published


def join(fresh, published, annual, **options):
    return join_published(*map(as_time_series, (fresh, published, annual)), **options).to_pandas()


@pytest.mark.parametrize("proportional", [True, False])
def test_later_periods_are_denton_from_the_last_published_one(proportional, simulate, dense):
    annual, indicator, _ = simulate(after=3)
    annual -= 0 if proportional else annual.iloc[-4:].mean()
    fresh = disaggregate(annual, indicator, method="fernandez").estimate
    published, later = fresh[:"2009Q4"] + 3, fresh["2010Q1":]
    joined = join(fresh, published, annual)
    assert joined[:"2009Q4"].equals(published)

    scale = later.to_numpy() if proportional else np.ones(len(later))
    start = later.to_numpy() + scale * 3 / (fresh["2009Q4"] if proportional else 1)
    v = dense.covariance("fernandez", 0, len(later)) * np.outer(scale, scale)
    c = dense.aggregator(annual["2010":], later.index)
    expected = start + v @ c.T @ np.linalg.solve(c @ v @ c.T, annual["2010":] - c @ start)
    assert_allclose(joined["2010Q1":], expected, rtol=1e-9)


def test_a_year_that_is_published_in_part_still_adds_up(simulate):
    annual, indicator, _ = simulate()
    fresh = disaggregate(annual, indicator).estimate
    joined = join(fresh, 1.02 * fresh[:"2009Q2"], annual)
    assert joined["2009Q1":"2009Q4"].sum() == pytest.approx(annual["2009"])


def test_nothing_moves_when_nothing_was_revised(simulate):
    annual, indicator, _ = simulate(after=2)
    fresh = disaggregate(annual, indicator).estimate
    assert_allclose(join(fresh["2003Q1":], fresh[:"2009Q4"], annual), fresh, rtol=1e-12)


def test_beyond_the_last_benchmark_growth_is_kept(simulate):
    annual, indicator, _ = simulate(after=3)
    fresh = disaggregate(annual, indicator).estimate
    assert_allclose(join(fresh, 1.1 * fresh[:"2013Q4"], annual), 1.1 * fresh)


def test_the_join_can_be_kept_from_going_negative(years, quarters):
    annual, fresh, published = years([4, 4, 4]), quarters([1] * 12), quarters([30] * 4)
    assert join(fresh, published, annual).min() < 0
    joined = join(fresh, published, annual, non_negative=True)
    assert joined.min() == 0
    assert_allclose(joined.to_numpy().reshape(3, 4).sum(axis=1), [120, 4, 4])


def test_figures_that_do_not_meet_are_refused(simulate):
    annual, _, truth = simulate()
    with pytest.raises(InputError, match="overlap"):
        join(truth["2005Q1":], truth[:"2002Q4"], annual)
