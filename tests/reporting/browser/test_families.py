"""A family as a grid."""

import numpy as np
import pytest

pytestmark = pytest.mark.slow

FAMILIES = """
[classifications.region]
total = "land"
members = ["north", {name = "south", label = "<i>South"}]
[classifications.trade]
total = "all"
members = ["farm", "shop"]
[classifications.size]
members = ["small", "large"]
[families.gva]
by = ["region", "trade"]
series = "{region}_{trade}"
[[families.gva.where]]
region = "land"
trade = "all"
indicators = ["x"]
[families.jobs]
by = ["region"]
series = "{region}_farm"
[families.firms]
by = ["region", "trade", "size"]
series = "{region}_{trade}_{size}"
"""
GRID = "#shown figure"


@pytest.fixture(scope="module")
def regions(new_project, tmp_path_factory):
    project = new_project(tmp_path_factory.mktemp("regions") / "project")
    annual, random = project.annual, np.random.default_rng(5)
    cells = [f"{region}_{trade}" for region in ("north", "south") for trade in ("farm", "shop")]
    for name in (f"{cell}{size}" for cell in cells for size in ("", "_small", "_large")):
        annual[name] = annual["a"] * random.uniform(0.2, 0.3, len(annual))
    annual["land_all"] = annual[cells].sum(axis=1)
    project.configure(FAMILIES, accounts="")
    project.run()
    annual.loc["2017", ["south_shop", "land_all"]] += 60
    project.report = project.run()["report"]
    return project


def test_the_grid_gives_growth_revisions_and_adjustments_and_opens_a_cell(either, regions):
    reader = either.visit(regions.report)
    reader.click("#families a")
    new, old = (regions.series("gva.south.shop", run=run) for run in (2, 1))
    moved = regions.series("gva.south.shop", column="adjustment")
    for colour, expected in (
        ("growth on the period before", new.pct_change()),
        ("revision", new / old - 1),
        ("adjustment", moved / (new - moved)),
    ):
        reader.drawn().choose("[name='grid.colour']", colour)
        reader.drawn().choose("[name='grid.period']", "2017Q2")
        rows = {row["region"]: row for row in reader.rows(GRID)}
        assert list(rows) == ["land", "north", "<i>South"]
        assert list(rows["north"]) == ["region", "all", "farm", "shop"]
        shown = rows["<i>South"]["shop"]
        assert float(shown) == round(100 * expected["2017Q2"], len(shown.partition(".")[2]))
        cell = "document.querySelector('.grid tbody tr:last-child td:last-child')"
        shade = "0, 114, 178" if float(shown) > 0 else "213, 94, 0"
        assert shade in reader.evaluate(f"getComputedStyle({cell}).backgroundColor")
    assert reader.saved(GRID)[1].loc["<i>South", "shop"] == float(shown)
    reader.click(".grid tbody tr:last-child td:last-child a")
    assert reader.text("#shown h2").startswith("gva.south.shop")
    assert "It is in the family gva." in reader.text("#shown .about")
    reader.back()
    assert reader.text("#shown h4") == "Adjustment, in 2017Q2"


def test_one_classification_has_periods_across_and_a_third_is_chosen(either, regions):
    reader = either.visit(regions.report, "#family=jobs&grid.period=2018Q4&grid.colour=year")
    north = reader.rows(GRID)[1]
    growth = 100 * regions.series("jobs.north").pct_change(4)["2016":"2018"]
    assert list(north)[1:] == [str(period) for period in growth.index]
    np.testing.assert_allclose([float(one) for one in list(north.values())[1:]], growth, atol=0.051)
    reader.choose("#series", "firms: family")
    reader.drawn().choose("[name='grid.member.size']", "large")
    reader.drawn().click(".grid tbody tr:last-child td:last-child a")
    assert reader.text("#shown h2").startswith("firms.south.shop.large")
