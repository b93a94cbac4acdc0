import numpy as np
import pytest

from trimestra.methods.trend import extract_trend, residual_seasonality


@pytest.mark.parametrize("freq", ["M", "Q"])
@pytest.mark.parametrize("length", [40, 160])
def test_series_with_no_seasons_seldom_raise_the_alarm(dated, freq, length):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(60):
        noise = rng.normal(size=length)
        walk = noise.cumsum()
        smooth = extract_trend(dated(walk, freq), "irw").trend.to_numpy()
        collapse = 100 + walk - 40 * np.isin(np.arange(length), [25, 26])
        for values in (noise, 100 + walk, walk.cumsum(), smooth, collapse):
            alarms.append(residual_seasonality(dated(values, freq)) is not None)
    assert np.mean(alarms) <= 0.01


@pytest.mark.parametrize("freq", ["M", "Q", "Y"])
def test_smooth_curves_and_short_series_pass(dated, freq):
    time = np.arange(80.0)
    for values in (0 * time, 0.1 * time, 1.03**time, (time - 40) ** 3, time[:5], time * np.nan):
        assert residual_seasonality(dated(values, freq)) is None


@pytest.mark.parametrize(("freq", "per_year"), [("M", 12), ("Q", 4)])
@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_a_pattern_of_one_per_cent_in_one_season_is_found(dated, freq, per_year, noise):
    time = np.arange(10 * per_year)
    level = 100 + np.random.default_rng(0).normal(0, noise, len(time)).cumsum()
    x = dated(level * (1 + 0.01 * (time % per_year == 2)), freq)
    x.iloc[17] = np.nan
    finding = residual_seasonality(x, "the accounts")
    assert finding.code == "residual-seasonality"
    assert "in the accounts from 1990" in finding.message


def test_a_pattern_of_the_last_years_is_found_in_a_long_series(dated):
    time = np.arange(400)
    values = 100 + np.random.default_rng(0).normal(size=400).cumsum()
    values += 1.5 * (time >= 368) * np.cos(np.pi * time / 2)
    assert "from 2082Q1" in residual_seasonality(dated(values, "Q")).message
