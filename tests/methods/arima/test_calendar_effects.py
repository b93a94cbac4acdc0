import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter as easter_date

from trimestra.core.series import TimeSeries
from trimestra.methods.arima import calendar_effects, terms


def test_easter_dates_match_dateutil():
    years = np.arange(1600, 2400)
    dates = [easter_date(year) for year in years]
    expected = [date.day + 31 * (date.month - 3) for date in dates]
    assert calendar_effects.easter_sunday(years).tolist() == expected


@pytest.mark.parametrize(("window", "march"), [(8, 0.382), (1, 0.266)])
def test_easter_is_centred_on_the_long_run_shares_of_x13(window, march):
    # Easter 2019 fell on 21 April.
    values = calendar_effects.easter(12 * 49 + np.arange(12), window)
    assert values == pytest.approx([0, 0, -march, march] + [0] * 8)


@pytest.mark.parametrize("frequency", ["M", "Q"])
def test_trading_days_count_the_calendar(frequency):
    days = pd.period_range("1965-01-01", "1976-12-31", freq="D")
    counts = pd.crosstab(days.asfreq(frequency), days.day_of_week)
    series = TimeSeries(np.zeros(len(counts)), counts.index[0].ordinal, frequency)
    wanted = (*terms.TRADING_DAYS["days"], *terms.TRADING_DAYS["weekday"])
    table = terms.columns(wanted, series, (0, 0, 1), series.start, series.end)
    counts = counts.to_numpy()
    assert np.array_equal(table[:, :6], counts[:, :6] - counts[:, 6:])
    assert np.array_equal(table[:, 6], counts[:, :5].sum(axis=1) - 2.5 * counts[:, 5:].sum(axis=1))
