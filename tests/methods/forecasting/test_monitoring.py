import numpy as np
import pytest
from numpy.testing import assert_allclose

from trimestra import Restriction
from trimestra.core.errors import InputError
from trimestra.methods.forecasting import monitor


@pytest.fixture
def follow(walk):
    """Monitor from December 2017 a series that rises by 0.3 a month, to 114.1 a year later."""

    def run(target, latest, log=False, origin=2017):
        return monitor(lambda end: walk(log, observed=end - 539, steps=12), target, origin, latest)

    return run


def test_a_level_target_follows_the_brownian_bridge(follow):
    result = follow(Restriction("level", "2018-12", 110.5), "2018-09")
    months, table = np.arange(1, 10), result.deviations
    assert_allclose(table.reference, 110.5)
    assert_allclose(table.deviation, 0.3 * months)
    assert_allclose(
        table.standardised_deviation, 0.3 * months / np.sqrt(months * (1 - months / 12))
    )
    assert_allclose(table.statistic, 3.6**2 / (12 - months))
    assert table.compatible.tolist() == [True] * 8 + [False]
    assert_allclose(result.table.needed["2018-09":], [113.2, 112.3, 111.4, 110.5])
    assert "In 2018-09: The figure is rejected" in result.summary()


def test_both_paths_end_on_the_target_for_average_growth(follow):
    result = follow(Restriction("growth", 2018, 2.5), "2018-05", log=True)
    last, needed = result.table.iloc[-1], result.current.extended.to_pandas()
    assert last.reference_average_growth == pytest.approx(2.5)
    assert last.needed_average_growth == pytest.approx(2.5)
    assert_allclose(result.table.needed_year_on_year, 100 * needed.pct_change(12)["2018"])
    assert len(result.plot().data) == 3


def test_a_target_out_of_reach_is_a_finding(follow):
    result = follow(Restriction("sum", 2018, 500), "2018-06", log=True)
    assert result.deviations.attainable.tolist() == [True] * 4 + [False] * 2
    assert [finding.code for finding in result.findings] == ["target-unattainable"]
    assert result.table.needed["2018-07":].isna().all()


@pytest.mark.parametrize(("value", "status"), [(114.1, "met"), (112, "missed")])
def test_monitoring_ends_with_the_target(value, status, follow):
    result = follow(Restriction("level", "2018-12", value), "2019-08")
    assert result.steps[-1].period == "2018-12"
    assert result.steps[-1].compatible == (status == "met")
    assert result.current.restrictions[0].status == status


def test_the_origin_must_precede_the_target_and_the_last_observation(follow):
    target = Restriction("growth", 2018, 3)
    assert follow(target, "2017-12").deviations.empty
    with pytest.raises(InputError, match="lies after the last observed month"):
        follow(target, "2017-11")
    with pytest.raises(InputError, match="nothing to monitor"):
        follow(target, "2019-02", origin=2018)
