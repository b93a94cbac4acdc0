"""What a compiler waits for: a whole run on real series, and a run after one override.

    python benchmarks/waits.py real [STEP]
    python benchmarks/waits.py override

`real` takes every monthly series of ../shared/data/world as the indicator of an account, with the
settings that `init` drafts. Each account is its indicator's years with a wandering error. X-13
chooses a model for each series, tests for calendar effects and decomposes it. With STEP, it does so
for only one series in so many, since it takes minutes. All times are processor times on one core.
"""

import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from pipeline import DRAFTED, afresh, processor_seconds, run, tell, timed, write_project
from world import DATA, load, years

OVERRIDE = '[[overrides]]\nseries = "a{}"\nperiod = "2020Q1"\nadd = 1\nreason = "A trial"\n'


def spent(work: Callable[[], object]) -> float:
    start = processor_seconds()
    work()
    return processor_seconds() - start


def real_series() -> dict[str, pd.Series]:
    found = {}
    for path in sorted((DATA / "world").glob("*/monthly.csv")):
        for name, values in load(f"world/{path.parent.name}/monthly.csv").items():
            span = slice(values.first_valid_index(), values.last_valid_index())
            found[f"{path.parent.name}_{name}"] = values[span]
    return found


def real(folder: Path, step: str = "1") -> None:
    import x13

    monthly, random, annual = real_series(), np.random.default_rng(0), {}
    text = DRAFTED + '[[sources]]\npath = "annual.csv"\n[[sources]]\npath = "monthly.csv"\n'
    for name, series in monthly.items():
        totals = years(series, "sum")[:-1]
        annual[f"of_{name}"] = 3 * totals * np.exp(random.normal(0, 0.01, len(totals)).cumsum())
        text += f'[accounts."of_{name}"]\nindicators = ["{name}"]\n'
    for name, columns in (("annual", annual), ("monthly", monthly)):
        pd.DataFrame(columns).sort_index().to_csv(folder / f"{name}.csv", index_label="period")
    (folder / "trimestra.toml").write_text(text, encoding="utf-8")
    ours = spent(lambda: afresh(folder, 1)) / len(monthly)
    spec, theirs = x13.AUTOMATIC_WITH_CALENDAR + " seats{save=(s11 s12)}", []
    sample = list(monthly.values())[:: int(step)]
    for series in sample:
        with suppress(x13.X13Error):
            theirs.append(x13.run(series, spec, diagnostics=False).cpu_seconds)
    tell(f"A whole run of {len(monthly)} real series, s for each", ours)
    tell(f"X-13 on {len(theirs)} of them ({len(sample)} tried): mean, s", np.mean(theirs))
    tell("  median, s", np.median(theirs))
    tell("  longest, s", max(theirs))
    tell("Times as fast as X-13's mean", np.mean(theirs) / ours)
    ratio = np.median(theirs) / ours
    tell("Times as fast as X-13's median", ratio, "6", ratio >= 6)


def override(folder: Path) -> None:
    project = write_project(folder / "project", 100)
    text = (project / "trimestra.toml").read_text(encoding="utf-8")
    afresh(project, 1)
    pairs = []
    for count in range(3):
        text += OVERRIDE.format(count)
        (project / "trimestra.toml").write_text(text, encoding="utf-8")
        own = spent(lambda: run(project, "--direct", one_core=True))
        pairs.append((own, spent(lambda: timed(sys.executable, "-c", "import pandas"))))
    own, importing = np.median(pairs, axis=0)
    tell("100 accounts, after one override, s", own)
    tell("  times the time to import pandas", own / importing, "4", own <= 4 * importing)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"real": real, "override": override}[sys.argv[1]](Path(scratch), *sys.argv[2:])
