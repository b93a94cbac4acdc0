"""How often Q rejects a true restriction, and how often intervals cover, in seeded simulations.

Run it with `python benchmarks/calibration.py [replications]`. Each replication draws a series and
its future, states figures that are true of that future, and tests them at the 5% level.
"""

import sys

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import trimestra as tm
from trimestra.core.series import TimeSeries
from trimestra.methods.forecasting import FreeForecast, LinkIndicator, link_forecast, restrict

THETA, SEASONAL_THETA, SIGMA = 0.4, 0.6, 0.02
CONSTANT, ELASTICITY, LINK_SIGMA = 0.01, 0.8, 0.01
AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1), "log": True}
KNOWN = {"ma": [THETA], "sma": [SEASONAL_THETA], "sigma2": SIGMA**2}
FIRST_OPEN = 2020 - 1970
COLUMNS = ("Q exact", "Q uncertain", "Q both", "95% free", "95% restricted")


def airline(rng, years):
    """Months from `years` before 2020 through 2021."""
    months = 12 * (years + 2)
    moving_average = np.convolve([1, -THETA], np.r_[1, np.zeros(11), -SEASONAL_THETA])
    changes = np.convolve(rng.normal(0, SIGMA, months + 13), moving_average, "valid")
    logs = lfilter([1], np.convolve([1, -1], np.r_[1, np.zeros(11), -1]), changes)
    return TimeSeries(100 * np.exp(logs), 12 * (FIRST_OPEN - years), "M")


def trial(rng, free, truth, sd):
    """Exact growth for 2020, growth with an error for 2021, and both; then the last period."""
    totals = truth.aggregate("A", "sum").values
    first, second = 100 * (totals[-2:] / totals[-3:-1] - 1)
    exact = tm.Restriction("growth", 2020, first)
    uncertain = tm.Restriction("growth", 2021, second - rng.normal(0, sd), sd=sd)
    forecasts = [restrict(free, given) for given in ([exact], [uncertain], [exact, uncertain])]
    intervals = [restrict(free).bounds(), forecasts[-1].bounds()]
    return [not forecast.compatibility.compatible for forecast in forecasts] + [
        lower.values[-1] <= truth.values[-1] <= upper.values[-1] for lower, upper in intervals
    ]


def free_indicator(months, known):
    """The forecast from June 2020."""
    fit = tm.fit_arima(months.with_values(months.values[:-18]), **AIRLINE, fixed=known)
    return fit.free_forecast(18)


def indicator(rng, years, known=None):
    months = airline(rng, years)
    return trial(rng, free_indicator(months, known), months, sd=2.0)


def simulate_account(rng, years):
    months = airline(rng, years)
    growth = np.diff(np.log(months.aggregate("A", "sum").values))
    own = CONSTANT + ELASTICITY * growth + rng.normal(0, LINK_SIGMA, len(growth))
    truth = TimeSeries(1000 * np.exp(np.r_[0, np.cumsum(own)]), FIRST_OPEN - years, "A")
    return months, growth, truth, truth.with_values(truth.values[:-2])


def known_account(rng, years):
    _, growth, truth, past = simulate_account(rng, years)
    mean = np.log(past.values[-1]) + np.cumsum(CONSTANT + ELASTICITY * growth[-2:])
    free = FreeForecast(past, mean, LINK_SIGMA**2 * np.array([[1.0, 1.0], [1.0, 2.0]]), log=True)
    return trial(rng, free, truth, sd=1.0)


def account(rng, years, observed):
    months, _, truth, past = simulate_account(rng, years)
    source = LinkIndicator(months)
    if not observed:
        free = free_indicator(months, None)
        source = LinkIndicator(free.history, restrict(free))
    return trial(rng, link_forecast(past, [source], truth.end).free, truth, sd=1.0)


DESIGNS = {
    "indicator, known parameters": lambda rng: indicator(rng, 10, KNOWN),
    "indicator, estimated on 10 years": lambda rng: indicator(rng, 10),
    "indicator, estimated on 30 years": lambda rng: indicator(rng, 30),
    "account, known parameters": lambda rng: known_account(rng, 10),
    "account, 10 years, indicator observed": lambda rng: account(rng, 10, True),
    "account, 25 years, indicator observed": lambda rng: account(rng, 25, True),
    "account, 10 years, indicator forecast": lambda rng: account(rng, 10, False),
    "account, 25 years, indicator forecast": lambda rng: account(rng, 25, False),
}


def main(replications):
    margin = 100 * 1.96 * np.sqrt(0.05 * 0.95 / replications)
    print(f"Per cent of {replications} replications; chance alone gives ±{margin:.1f} points.")
    print("Target: 3 to 7 for Q, and 93 to 97 for the intervals.")
    print(f"{'':<38}" + "".join(f"{column:>15}" for column in COLUMNS))
    for seed, (name, design) in enumerate(DESIGNS.items()):
        rng = np.random.default_rng(seed)
        rates = 100 * np.mean([design(rng) for _ in range(replications)], axis=0)
        met = (np.abs(rates - [5, 5, 5, 95, 95]) <= 2).all()
        cells = "".join(f"{rate:15.1f}" for rate in rates)
        print(f"{name:<38}{cells}  {'met' if met else 'missed'}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 1500)
