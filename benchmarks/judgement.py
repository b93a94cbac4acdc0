"""A whole run of 5,000 accounts in one system, with 100 overrides, beside the run without them.

Run it with `python benchmarks/judgement.py`. It needs Linux or macOS to read the peak memory.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import trimestra as tm

REGIONS, INDUSTRIES, OVERRIDES, MEMORY_TARGET = 49, 99, 100, 2.0
QUARTERS = pd.period_range("2012Q1", "2023Q4", freq="Q")


def system(random):
    """Regions by industries. Their margins and their total are estimated too: 50 x 100 accounts."""
    cells = np.array([[f"r{r}i{i}" for i in range(INDUSTRIES)] for r in range(REGIONS)])
    logs = random.normal(0.005, 0.02, (len(QUARTERS), cells.size)).cumsum(axis=0)
    truth = pd.DataFrame(np.exp(logs + random.normal(5, 1, cells.size)), QUARTERS, cells.ravel())
    sums = {f"r{r}": row for r, row in enumerate(cells.tolist())}
    sums |= {f"i{i}": column for i, column in enumerate(cells.T.tolist())}
    truth = truth.join(pd.DataFrame({name: truth[own].sum(axis=1) for name, own in sums.items()}))
    truth["all"] = truth[cells.ravel()].sum(axis=1)
    return truth, [*sums.items(), ("all", [*sums][:REGIONS]), ("all", [*sums][REGIONS:])]


def project_text(truth, identities):
    lines = ["[indicators.guide]\norder = [0, 1, 1]\nlog = true"]
    lines += [f"[accounts.{name}]\nindicators = ['guide']\nsignal = 'raw'" for name in truth]
    lines += [f"[[identities]]\ntotal = '{total}'\ncomponents = {own}" for total, own in identities]
    return "\n".join(lines)


def overrides_text(truth, random):
    """Half are on growth in a first quarter, which ties two years together."""
    lines = []
    for number, name in enumerate(random.choice(truth.columns, OVERRIDES, replace=False)):
        period, figure = ("Q1", "growth = 1") if number % 2 else ("Q3", "add = 2")
        lines.append(
            f"\n[[overrides]]\nseries = '{name}'\nperiod = '{2013 + number % 11}{period}'\n"
            f"{figure}\nreason = 'A test'"
        )
    return "".join(lines)


def timed_run(text, data):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trimestra.toml").write_text(text)
        start = time.process_time()
        tm.run(folder, data=data, workers=1)
        return time.process_time() - start


def main():
    random = np.random.default_rng(0)
    truth, identities = system(random)
    data = dict(truth[:"2022"].groupby(lambda quarter: quarter.asfreq("Y")).sum().items())
    data["guide"] = truth["all"] * random.normal(1, 0.003, len(truth))
    text = project_text(truth, identities)
    judged = timed_run(text + overrides_text(truth, random), data)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    plain = timed_run(text, data)
    print(
        f"{truth.shape[1]} accounts: {judged:.0f} s, {judged / plain:.2f} of that with no override"
    )
    verdict = "met" if peak < MEMORY_TARGET else "missed"
    print(f"Peak memory {peak:.2f} GB, target {MEMORY_TARGET:g}: {verdict}")


if __name__ == "__main__":
    main()
