import tomllib

import pytest

from trimestra.core.errors import InputError, problems_of
from trimestra.methods.arima import ArimaOptions, fit_arima

EVERYTHING = """
order = [[1, 3], 1, 0]
seasonal_order = [0, 1, "auto"]
seasonal = true
log = true
constant = false
fixed = {ar = ["free", 0.3]}
interventions = ["AO1993-04", {kind = "temporary", period = "1995-01", rate = 0.5}]
outliers = ["pulse", "LS"]
outlier_threshold = 5
trading_days = "weekday"
leap_year = true
holidays = false
holiday_windows = false
easter = 6
fixed_seasonal = false
model_span = {first = "1991-01"}
outlier_span = {first = -24, last = "December"}
"""


def test_every_option_can_be_written_in_toml(simulate):
    options = tomllib.loads(EVERYTHING)
    assert set(options) == set(ArimaOptions.names())
    assert problems_of(ArimaOptions.read, options, "arima") == []
    fit = fit_arima(simulate(120, sma=[0.6], seasonal_d=1), **options)
    assert list(fit.coefficients.index) == [
        *("ar1", "ar3", "sma1", "weekday", "leap_year", "easter[6]", "AO1993-04", "TC1995-01")
    ]
    assert fit.ar[1:] == (0, 0.3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ordre": [0, 1, 1]}, "Did you mean 'order'"),
        ({"order": [0, 1]}, "such as [0, 1, 1]"),
        ({"order": "011"}, "such as [0, 1, 1]"),
        ({"order": [0.5, 1, 1]}, "whole number"),
        ({"order": [[3, 1], 1, 1]}, "rising list"),
        ({"order": [0, -1, 1]}, "from 0 to 3"),
        ({"log": "yes"}, "true, false"),
        ({"fixed": {"ma": [0.4]}}, "order must give their lags"),
        ({"order": [0, 1, 1], "fixed": {"sma": [0.4]}}, "seasonal_order has 0"),
        ({"order": [0, 1, 1], "fixed": {"ma": [float("nan")]}}, "a coefficient or"),
        ({"order": [1, 0, 0], "fixed": {"ar": [1.0]}}, "not stationary"),
        ({"order": [0, 1, 0], "fixed": {"sigma2": 0}}, "positive"),
        ({"fixed": {"sigma2": 1.0}}, "set log"),
        ({"interventions": ["AO2020-13"]}, "not a period"),
        ({"interventions": ["2020-04"]}, '"AO2020-04"'),
        ({"interventions": ["AO2020-04"] * 2}, "twice"),
        ({"interventions": [{"kind": "stepp", "period": "2020"}]}, "Did you mean 'step'"),
        ({"interventions": [{"kind": "step", "period": "2020", "rate": 0.5}]}, "Only a temporary"),
        ({"outliers": ["AO2020-04"]}, "under interventions"),
        ({"outliers": False, "outlier_threshold": 1}, "2 or more"),
        ({"easter": 40}, "up to 25"),
        ({"trading_days": 6}, '"weekday"'),
        ({"seasonal": False, "seasonal_order": [0, 1, 1]}, "contradict"),
        ({"fixed_seasonal": True, "seasonal_order": [0, 1, 1]}, "place of a seasonal difference"),
        ({"model_span": "2012-01"}, '{first = "2012-01"}'),
        ({"model_span": {"frist": "2012"}}, "Did you mean 'first'"),
        ({"model_span": {"first": "2012-01", "last": "2011-12"}}, "Exchange them"),
        ({"outlier_span": {"first": 12}}, "a negative number"),
        ({"interventions": ["RP2020-04"]}, "has a last period"),
        ({"interventions": ["RP2020-04/2020-04"]}, "must end after it starts"),
        ({"outliers": ["ramp"]}, "is not looked for"),
        ({"trading_days": ["mon-thu", "sat"]}, "each day from Monday to Saturday once"),
        ({"trading_days": {"stock": 32}}, "{stock = 31}"),
    ],
)
def test_problem_is_named_without_data(options, words):
    (message,) = problems_of(ArimaOptions.read, options, "arima")
    assert words in message


def test_all_problems_come_together(simulate):
    with pytest.raises(InputError) as caught:
        fit_arima(simulate(30), order=(1,), easter=-1)
    assert len(caught.value.problems) == 2
