"""Reconciling 1,000 accounts over 30 years, beside quarterising them by Chow-Lin.

Run it with `python benchmarks/reconciliation.py`. It needs Linux or macOS to read the peak memory.
"""

import resource
import sys
import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import trimestra as tm
from trimestra.methods.systems import Identity

QUARTERS = pd.period_range("1990Q1", periods=120, freq="Q")
TIME_TARGET, MEMORY_TARGET, ERROR_TARGET = 3.0, 2.0, 1e-9


def tree(branches):
    """Account k has the parent (k - 1) // branches. Children come before their parents."""
    children = {}
    for account in range(999, 0, -1):
        children.setdefault(f"a{(account - 1) // branches}", []).append(f"a{account}")
    return [Identity(total, parts) for total, parts in children.items()]


def table():
    """24 regions by 39 industries with both margins and their total: 25 x 40 accounts."""
    cells = np.array([[f"r{r}i{i}" for i in range(39)] for r in range(24)])
    regions = [Identity(f"r{r}", row) for r, row in enumerate(cells.tolist())]
    industries = [Identity(f"i{i}", column) for i, column in enumerate(cells.T.tolist())]
    totals = [Identity("all", [one.total for one in side]) for side in (regions, industries)]
    return regions + industries + totals


SHAPES = {
    "one total": lambda: tree(999),
    "tree of tens": lambda: tree(10),
    "tree of threes": lambda: tree(3),
    "regions by industries": table,
}


def simulate(identities, rng):
    """True quarters that add up, with sizes that span several orders of magnitude."""
    truth = {}
    for identity in identities:
        for name in identity.components:
            if name not in truth:
                logs = np.cumsum(rng.normal(0.008, 0.02, 120)) + np.tile(rng.normal(0, 0.1, 4), 30)
                truth[name] = np.exp(rng.normal(5, 1.5) + logs)
        truth[identity.total] = sum(truth[name] for name in identity.components)
    return pd.DataFrame(truth, index=QUARTERS)


def timed(job):
    """The result, and the least processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        result = job()
        times.append(time.process_time() - start)
    return result, min(times)


def largest_error(estimates, annual, identities):
    errors = [(estimates.groupby(QUARTERS.asfreq("Y")).sum() / annual - 1).abs().max().max()]
    for one in identities:
        parts = estimates[list(one.components)].sum(axis=1)
        errors.append((parts / estimates[one.total] - 1).abs().max())
    return max(errors)


def measure(identities):
    rng = np.random.default_rng(0)
    truth = simulate(identities, rng)
    annual = truth.groupby(QUARTERS.asfreq("Y")).sum()
    indicators = truth * np.exp(np.cumsum(rng.normal(0, 0.01, truth.shape), axis=0))
    pairs = {name: (annual[name], indicators[name]) for name in truth}
    quarters, chow_lin = timed(
        lambda: {
            name: tm.disaggregate(*pair, method="chow-lin").estimate for name, pair in pairs.items()
        }
    )
    frame = pd.DataFrame(quarters)
    estimates, denton = timed(lambda: tm.reconcile(frame, identities, annual=annual).estimates)
    return truth.shape[1], chow_lin, denton, largest_error(estimates, annual, identities)


def verdict(met):
    return "met" if met else "missed"


def main():
    print(f"Targets: at most {TIME_TARGET:g} times Chow-Lin, with errors under {ERROR_TARGET:g}")
    print(f"{'system':<22} accounts identities Chow-Lin reconcile  ratio    error")
    for name, shape in SHAPES.items():
        identities = shape()
        accounts, chow_lin, denton, error = measure(identities)
        met = denton <= TIME_TARGET * chow_lin and error < ERROR_TARGET
        print(
            f"{name:<22} {accounts:8d} {len(identities):10d} {chow_lin:7.2f}s {denton:8.2f}s "
            f"{denton / chow_lin:6.2f} {error:8.0e} {verdict(met)}"
        )
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    print(f"Peak memory {peak:.2f} GB, target {MEMORY_TARGET:g}: {verdict(peak < MEMORY_TARGET)}")


if __name__ == "__main__":
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the limit can reach it)

    with threadpool_limits(1):
        main()
