"""Finding the totals among annual series."""

import numpy as np
import pytest

from trimestra.core.series import TimeSeries
from trimestra.methods.screening.sums import Sum, find_sums


def walks(count, years, seed=0):
    random = np.random.default_rng(seed)
    logs = random.normal(0.04, 0.03, (count, years)).cumsum(axis=1)
    return np.exp(logs + random.normal(8, 0.7, (count, 1)))


def found_in(rows, decimals):
    return find_sums([TimeSeries(row.round(decimals), 30, "A") for row in np.array(rows)])


@pytest.mark.parametrize("years", [6, 12, 25])
def test_unrelated_series_have_none(years):
    assert found_in(walks(120, years), 0) == []


def test_subtotals_come_before_their_parts_and_exports_may_exceed_the_total():
    a, b, c, d, use, exports = walks(6, 20)
    total = a + b + c + d
    exports *= 3 * total[0] / exports[0]
    rows = [a, b, c, d, a + b, total, use, exports, use + exports - total, *walks(8, 20, 1)]
    assert sorted(found_in(rows, 1), key=lambda one: (one.total, one.subtracted)) == [
        Sum(4, {0: 1, 1: 1}),
        Sum(5, {2: 1, 3: 1, 4: 1}),
        Sum(5, {6: 1, 7: 1, 8: -1}),
    ]
