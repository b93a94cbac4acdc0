"""ARIMA fitting beside X-13ARIMA-SEATS and statsmodels, on 360 months and one core.

    python benchmarks/arima.py

Times are processor times, the least of several runs; X-13's is that of its whole process. Each
ratio is the peer's total over ours, on the same simulated series.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import time  # noqa: E402
import warnings  # noqa: E402

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
import x13  # noqa: E402
from statsmodels.tsa.statespace.sarimax import SARIMAX  # noqa: E402

import trimestra as tm  # noqa: E402

MONTHS = 360
AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1), "log": True}
# θ, Θ and the number of outliers of each series.
DESIGNS = ((0.4, 0.6, 0), (0.7, 0.8, 1), (0.2, 0.9, 2), (-0.2, 0.5, 3), (0.5, 0.4, 4))


def simulate(theta: float, seasonal_theta: float, outliers: int) -> pd.Series:
    random = np.random.default_rng(outliers)
    ma = np.convolve([1, -theta], [1, *[0] * 11, -seasonal_theta])
    w = np.convolve(random.normal(0, 0.015, MONTHS + 13), ma, "valid")
    t = np.arange(MONTHS)
    z = w.reshape(-1, 12).cumsum(axis=0).ravel().cumsum() + 0.002 * t + 0.1 * np.sin(np.pi * t / 6)
    for i, at in enumerate(random.choice(t[24:-24], outliers, replace=False)):
        z += 0.1 * (t >= at if i % 2 else t == at)
    return pd.Series(100 * np.exp(z), index=pd.period_range("1990", periods=MONTHS, freq="M"))


def least_time(job, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def sarimax(x: pd.Series) -> None:
    with warnings.catch_warnings(action="ignore"):
        SARIMAX(np.log(x.to_numpy()), order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit(disp=False)


def x13_time(x: pd.Series, spec: str, repeats: int) -> float:
    return min(x13.run(x, spec, diagnostics=False).cpu_seconds for _ in range(repeats))


def measure(x: pd.Series) -> list[tuple[float, float]]:
    """Our time and the peer's for each row of the table."""
    gap = tm.fit_arima(x, **AIRLINE).aicc - float(x13.run(x, x13.AIRLINE).diagnostics["aicc"])
    if gap > 0.01:
        raise SystemExit(
            f"Our airline fit is {gap:.3f} worse in AICc, so the times do not compare."
        )
    airline = least_time(lambda: tm.fit_arima(x, **AIRLINE).loglik, 40)
    automatic = least_time(lambda: tm.fit_arima(x).loglik, 5)
    return [
        (airline, x13_time(x, x13.AIRLINE, 20)),
        (airline, least_time(lambda: sarimax(x), 2)),
        (automatic, x13_time(x, x13.AUTOMATIC, 3)),
        (automatic, x13_time(x, x13.AUTOMATIC_WITH_CALENDAR, 3)),
    ]


def main() -> None:
    rows = (
        ("airline, X-13", 2),
        ("airline, SARIMAX", 50),
        ("automatic, X-13", 2),
        ("automatic, X-13 with calendar tests", 2),
    )
    times = 1000 * np.array([measure(simulate(*design)) for design in DESIGNS])
    print(f"{'':<37}{'ours ms':>9}{'peer ms':>9}{'ratio':>7}{'least':>7}{'target':>8}")
    for (name, target), (ours, peer) in zip(rows, times.transpose(1, 2, 0), strict=True):
        ratio = peer.sum() / ours.sum()
        print(
            f"{name:<37}{ours.mean():>9.2f}{peer.mean():>9.1f}{ratio:>7.1f}"
            f"{(peer / ours).min():>7.1f}{target:>8}  {'met' if ratio >= target else 'missed'}"
        )


if __name__ == "__main__":
    main()
