"""GDP of the US states by industry, from annual cells, national quarters and earnings.

    python benchmarks/regions.py [FOLDER]

The data are BEA's true quarters in ../shared/data/us_states. The project gets only their years,
each state's earnings, and the sum of the states for each industry. In that sum, the suppressed
cells of a state share what its total leaves. FOLDER keeps the project and its run.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import trimestra as tm

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "us_states"
TARGET = 0.42
PROJECT = """[project]
forms = ["adjusted"]

[[sources]]
path = "annual.csv"
[[sources]]
path = "quarterly.csv"

[classifications.state]
total = "US"
members = STATES

[classifications.industry]
total = "all"
members = INDUSTRIES

[families.gva]
by = ["state", "industry"]
series = "gva_{state}_{industry}"
indicators = ["guide_{state}_{industry}"]
conversion = "average"
signal = "raw"

[[families.gva.where]]
state = "US"
observed = true

[series."guide_{state}_{industry}"]
formula = "gva_US_{industry} * earnings_{state} / earnings_US"
"""


def write_project(folder: Path, truth: pd.DataFrame) -> None:
    cells, states = truth.drop(columns="all"), list(truth.index.unique("state"))
    guesses = cells.groupby("state").transform(lambda own: own.interpolate(limit_direction="both"))
    guesses = guesses.where(cells.isna())
    shares = guesses.div(guesses.sum(axis=1), axis=0)
    whole = cells.fillna(shares.mul(truth["all"] - cells.sum(axis=1), axis=0))
    earnings = pd.read_csv(DATA / "indicators.csv").pivot(index="period", columns="state")
    nation = whole.groupby("period").sum().add_prefix("gva_US_")
    nation.join(earnings["earnings"].add_prefix("earnings_")).to_csv(folder / "quarterly.csv")
    wide = truth.unstack("state")
    years = wide.groupby(wide.index.str[:4])
    annual = years.mean().where(years.count() == 4)
    annual.columns = [f"gva_{state}_{industry}" for industry, state in annual.columns]
    annual.to_csv(folder / "annual.csv", index_label="year")
    text = PROJECT.replace("STATES", json.dumps(states))
    text = text.replace("INDUSTRIES", json.dumps(list(cells)))
    (folder / "trimestra.toml").write_text(text, encoding="utf-8")


def main(folder: Path) -> None:
    truth = pd.read_csv(DATA / "gdp.csv", index_col=["state", "period"])
    truth = truth.rename(columns={"total": "all"})
    write_project(folder, truth)
    start = time.process_time()
    tm.run(folder, workers=1)
    print(f"The run took {time.process_time() - start:.0f} s of processor time.")
    store, totals = tm.open_store(folder), truth["all"].unstack("state")
    found = store.table("estimates").pivot(index="period", columns="series", values="value")
    found = found.set_axis(found.index.map(str))[[f"gva.{state}.all" for state in totals]]
    growth = found.set_axis(totals.columns, axis=1).pct_change() - totals.pct_change()
    errors = 100 * (growth.loc[:"2019Q4"] ** 2).mean() ** 0.5
    is_whole = truth.notna().all(axis=1).groupby("state").all()
    for name, chosen in (("no empty cell", is_whole), ("empty cells", ~is_whole)):
        error = np.exp(np.log(errors[chosen]).mean())
        verdict = f", target {TARGET}: {'met' if error <= TARGET else 'missed'}"
        print(
            f"{chosen.sum()} states with {name}: {error:.3f} points{verdict * (chosen is is_whole)}"
        )
    warnings = store.table("findings").query("severity == 'warning'")
    print(f"{len(warnings)} warnings: {', '.join(warnings['code'])}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if sys.argv[1:] else temporary))
