"""Some US states with suppressed cells, against BEA's own quarters."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

STATES = ["AK", "DC", "DE", "RI", "OH", "TX"]
SUPPRESSED = ["agriculture", "mining", "utilities", "construction", "manufacturing"]
PROJECT = f"""
[classifications]
state = {{total = "US", members = {json.dumps(STATES)}}}
industry = {{total = "all", members = {json.dumps([*SUPPRESSED, "rest"])}}}
[families.gva]
by = ["state", "industry"]
series = "{{state}}_{{industry}}"
indicators = ["guide_{{state}}_{{industry}}"]
conversion = "average"
signal = "raw"
where = [{{state = "US", observed = true}}]
[series."guide_{{state}}_{{industry}}"]
formula = "US_{{industry}} * earnings_{{state}} / earnings_US"
[indicators."guide_{{state}}_{{industry}}"]
order = [0, 1, 0]
seasonal_order = [0, 0, 0]
"""


@pytest.mark.parametrize("is_whole", [True, False], ids=["whole nation", "without suppressed"])
def test_states_with_suppressed_cells_add_up_to_the_nation(project, shared, is_whole):
    folder = shared / "data" / "us_states"
    truth = pd.read_csv(folder / "gdp.csv", index_col=["state", "period"]).loc[STATES]
    totals, cells = truth.pop("total"), truth[SUPPRESSED]
    cells = cells.assign(rest=truth.drop(columns=SUPPRESSED).sum(axis=1))
    guesses = cells.groupby("state").transform(lambda own: own.interpolate(limit_direction="both"))
    guesses = guesses.where(cells.isna())
    hidden = guesses.mul((totals - cells.sum(axis=1)) / guesses.sum(axis=1), axis=0)
    nation = (cells.fillna(hidden) if is_whole else cells).groupby("period").sum()
    earnings = pd.read_csv(folder / "indicators.csv").pivot(index="period", columns="state")
    project.monthly = nation.add_prefix("US_").join(earnings["earnings"].add_prefix("earnings_"))
    wide = cells.assign(all=totals).unstack("state")
    years = wide.groupby(wide.index.str[:4])
    annual = years.mean().where(years.count() == 4)
    project.annual = annual.set_axis([f"{state}_{one}" for one, state in annual.columns], axis=1)
    project.configure(settings='forms = ["adjusted"]', accounts=PROJECT, indicators="")
    project.run()
    found = project.table("estimates").pivot(index="period", columns="series", values="value")
    for industry in nation:
        own = found[[f"gva.{state}.{industry}" for state in STATES]]
        assert_allclose(own.sum(axis=1, skipna=False), nation[industry], 1e-6)
    assert (found["gva.DC.mining"] == 0).all()
    assert project.findings("totals-disagree").empty == is_whole
    for state in STATES if is_whole else ["OH", "TX"]:
        own = found[f"gva.{state}.all"].to_numpy()
        assert_allclose(own.reshape(-1, 4).mean(axis=1), annual["all", state], 1e-4)
        errors = np.diff(np.log(own / totals[state].to_numpy()))[:59]
        assert 100 * np.sqrt((errors**2).mean()) < 1.5
