"""Families of accounts: their totals, their awkward cells, and what is said and printed of them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.tasks.pipeline import check_project

QUARTERS = pd.period_range("2010Q1", "2019Q4", freq="Q", name="period")
REGIONS, TRADES = ["north", "south", "east-1"], ["farm", "mill", "shop", "bank"]
HEAD = """
[project]
forms = ["adjusted"]
[[sources]]
path = "annual.csv"
[[sources]]
path = "monthly.csv"
[classifications.region]
total = "land"
members = ["north", "south", {name = "east-1", label = "The East"}]
[classifications.trade]
total = "all"
path = "trades.csv"
[indicators."guide_{region}_{trade}"]
order = [0, 1, 0]
seasonal_order = [0, 0, 0]
[series."guide_{region}_{trade}"]
formula = "index_{trade} * jobs_{region}"
[families.gva]
by = ["region", "trade"]
series = "{region}_{trade}"
indicators = ["guide_{region}_{trade}"]
signal = "raw"
"""
LIST = "name,label,part_of\nfarm,Farms,goods\nshop,,\ngoods,Goods,\nmill,,goods\nbank,,\n"
OBSERVED = '[[families.gva.where]]\nregion = "land"\nobserved = true\n'


class Regions:
    """Change `truth`, call `observe`, and then change the project's `annual` figures."""

    def __init__(self, project):
        self.project, random = project, np.random.default_rng(3)
        names = [f"index_{one}" for one in TRADES] + [f"jobs_{one}" for one in REGIONS]
        logs = random.normal(0.005, 0.01, (len(QUARTERS), len(names))).cumsum(axis=0)
        self.guides = pd.DataFrame(10 * np.exp(logs), QUARTERS, names)
        self.truth = pd.DataFrame(
            {
                (region, trade): self.guides[f"index_{trade}"]
                * self.guides[f"jobs_{region}"]
                * np.exp(random.normal(0, 0.003, len(QUARTERS)).cumsum())
                for region in REGIONS
                for trade in TRADES
            }
        )
        (project.folder / "trades.csv").write_text(LIST, encoding="utf-8")
        project.text = HEAD
        self.observe()

    def observe(self):
        years = self.truth[:"2018"].groupby(lambda quarter: quarter.asfreq("Y")).sum()
        self.years = years.set_axis(years.columns.map("_".join), axis=1)
        totals = {f"{region}_all": years[region].sum(axis=1) for region in REGIONS}
        self.project.annual = self.years.assign(**totals)
        nation = self.truth.T.groupby(level=1).sum().T.add_prefix("land_")
        self.project.monthly = (
            self.guides.join(nation) if OBSERVED in self.project.text else self.guides
        )

    def run(self):
        self.project.save()
        tm.run(self.project.folder, workers=1)
        rows = self.project.table("estimates").query("scenario == 'baseline'")
        rows = rows.assign(period=pd.PeriodIndex(rows["period"], freq="Q"))
        self.statuses = rows.pivot(index="period", columns="series", values="status")
        return rows.pivot(index="period", columns="series", values="value")

    def plan(self):
        self.project.save()
        view = check_project(self.project.folder)
        assert not view.errors()
        return view.plan

    def warnings(self, code):
        return self.project.findings(code).query("severity == 'warning'")


@pytest.fixture
def regions(project, monkeypatch):
    # This comes first. A module imported after the next patch would keep its stand-in for good.
    monkeypatch.setattr("trimestra.flows.releasing.redraw", lambda *_: None)
    monkeypatch.setattr("trimestra.reporting.report.write_report", lambda *_, **__: None)
    return Regions(project)


def yearly(quarters):
    return quarters[:"2018"].groupby(lambda quarter: quarter.asfreq("Y")).sum()


def assert_adds_up(found, suffix=""):
    def cell(region, trade):
        return found.get(f"gva.{region}.{trade}{suffix}", 0.0)

    for region in (*REGIONS, "land"):
        assert_allclose(cell(region, "goods"), cell(region, "farm") + cell(region, "mill"))
        assert_allclose(cell(region, "all"), sum(cell(region, trade) for trade in TRADES))
    for trade in (*TRADES, "goods", "all"):
        assert_allclose(cell("land", trade), sum(cell(region, trade) for region in REGIONS))


def test_keys_come_from_the_family_then_where_then_the_own_table(regions):
    regions.project.text += (
        'method = "chow-lin"\nrho = 0.5\nunit = "EUR"\n'
        '[[families.gva.where]]\ntrade = ["farm", "mill"]\nmethod = "fernandez"\n'
        '[[families.gva.where]]\nregion = "south"\nindicators = ["index_{trade}"]\n'
        '[accounts."gva.north.all"]\nindicators = ["jobs_north"]\n'
    )
    plan = regions.plan()
    entries = {name: account.entry for name, account in plan.accounts.items()}
    assert len(entries) == 4 * 6
    assert entries["gva.north.shop"].options == {"rho": 0.5}
    assert (entries["gva.south.farm"].method, entries["gva.south.farm"].options) == (
        "fernandez",
        {},
    )
    assert entries["gva.south.farm"].indicators == ("index_farm",)
    assert entries["gva.east-1.farm"].label == "gva: The East, Farms"
    assert (entries["gva.south.goods"].derived, entries["gva.south.goods"].unit) == (True, "EUR")
    assert (entries["gva.north.all"].derived, entries["gva.north.all"].method) == (
        False,
        "chow-lin",
    )
    assert "guide_south_farm" not in plan.project.series
    guide = plan.indicators["guide_east-1_mill"]
    assert_allclose(guide.data.values, regions.guides["index_mill"] * regions.guides["jobs_east-1"])
    assert guide.entry.options["order"] == [0, 1, 0]
    assert plan.places["index_farm"].members == {"region": "south", "trade": "farm"}
    assert list(plan.project.classifications["trade"].members) == [
        *("all", "shop", "goods", "farm", "mill", "bank")
    ]


@pytest.mark.parametrize(
    "method", ["denton-cholette", "auto", "growth-link", "chow-lin", "grp", "bassie"]
)
def test_awkward_cells_keep_their_figures_and_add_up_to_the_nation(regions, method):
    truth, project = regions.truth, regions.project
    truth["north", "farm"] = truth["south", "bank"] = 0.0
    truth["north", "mill"] *= ~QUARTERS.year.isin([2010, 2014, 2018])
    truth["east-1", "bank"] *= -0.1
    truth["east-1", "shop"] *= 0.1 * np.cos(QUARTERS.year.to_numpy())
    project.text += f'method = "{method}"\nnon_negative = true\n{OBSERVED}'
    regions.observe()
    project.annual = project.annual.drop(columns="south_bank")
    project.annual.loc["2012":"2013", ["south_farm", "south_mill"]] = np.nan
    project.annual.loc["2018", "south_shop"] = np.nan
    found = regions.run()
    assert_adds_up(found)
    for name, years in regions.years.drop(columns="south_bank").items():
        assert_allclose(yearly(found[f"gva.{name.replace('_', '.')}"]), years, 1e-7, 1e-7)
    assert_allclose(found["gva.land.mill"], project.monthly["land_mill"])
    assert (found["gva.north.farm"] == 0).all()
    assert (found["gva.north.mill"]["2014"] == 0).all()
    assert "gva.south.bank" not in found
    assert regions.warnings("cell-absent")["series"].tolist() == ["gva.south.bank"]
    statuses = regions.statuses["gva.south.farm"]
    assert {*statuses["2012":"2013"]} == {"extrapolated"}
    assert {*statuses["2014":"2018"]} == {"benchmarked"}
    (warning,) = regions.warnings("cell-estimated").itertuples()
    assert (warning.series, warning.periods) == ("gva", "2012 2013 2018")
    assert "By region: south (3)." in warning.message


def test_a_frozen_year_that_was_suppressed_warns_only_once_it_is_known_to_differ(regions):
    project = regions.project
    project.text = HEAD.replace("[project]", "[project]\nrevise_from = 2016")
    whole = project.annual.copy()
    project.annual.loc["2012", ["south_farm", "south_mill"]] = np.nan
    later, project.annual = project.annual, project.annual[:"2017"]
    first = regions.run()
    project.annual = later
    assert_allclose(regions.run()[:"2015"], first[:"2015"], 1e-14)
    assert project.findings("frozen-figure-changed").empty
    project.annual = whole
    regions.run()
    changed = project.findings("frozen-figure-changed")
    assert {*changed["series"]} == {"gva.south.farm", "gva.south.mill"}


def test_an_absent_cell_gets_what_its_total_leaves_unless_it_is_stated_to_be_zero(regions):
    project = regions.project
    project.annual = project.annual.drop(columns="north_mill")
    plan = regions.plan()
    assert_allclose(
        plan.accounts["gva.north.mill"].figures.values, regions.years["north_mill"], 1e-6
    )
    assert [(name, one.code) for name, one in plan.project.notes] == [
        ("gva.north.mill", "cell-estimated")
    ]
    project.text += 'absent = "zero"\n'
    assert "gva.north.all" in project.refusal()
    project.annual = project.annual.drop(columns="north_all")
    project.annual.loc["2018", "north_bank"] = np.nan
    plan = regions.plan()
    assert "gva.north.mill" not in plan.accounts
    assert plan.accounts["gva.north.bank"].figures.values[-1] == 0
    assert not plan.project.notes


def test_a_late_figure_is_an_open_year_and_a_known_one_can_be_supplied(regions):
    project = regions.project
    project.annual.loc["2018", ["north_mill", "north_all"]] = np.nan
    project.annual.loc["2013", ["south_farm", "south_mill"]] = np.nan
    farm, mill = regions.years.loc["2013", ["south_farm", "south_mill"]]
    project.text += '[[overrides]]\nseries = "gva.south.farm"\nperiod = "2013"\n'
    project.text += f'value = {farm}\nreason = "Known"\n'
    plan = regions.plan()
    assert len(plan.accounts["gva.north.mill"].figures) == 8
    assert plan.accounts["gva.south.mill"].figures.values[3] == pytest.approx(mill, 1e-6)


def test_totals_that_contradict_each_other_give_a_warning(regions):
    project = regions.project
    project.text += OBSERVED
    regions.observe()
    project.annual.loc["2015", "north_mill"] = np.nan
    project.monthly.loc["2015", "land_mill"] -= regions.truth["north", "mill"]["2015"]
    found = regions.run()
    assert_adds_up(found)
    (warning,) = regions.warnings("totals-disagree").itertuples()
    assert (warning.series, warning.period) == ("gva.north.all", "2015")
    share = regions.years.loc["2015", "north_mill"] / project.annual.loc["2015", "north_all"]
    assert warning.size == pytest.approx(share, 1e-5)


@pytest.mark.parametrize("fault", ["absent", "too late", "constant"])
def test_a_cell_goes_without_an_indicator_that_it_cannot_use(regions, fault):
    project = regions.project
    project.text += 'method = "chow-lin"\n'
    if fault == "absent":
        project.monthly = project.monthly.drop(columns="jobs_south")
    elif fault == "too late":
        project.monthly.loc[:"2018", "jobs_south"] = np.nan
    else:
        project.monthly[["jobs_south", *(f"index_{one}" for one in TRADES)]] = 7.0
    plan = regions.plan()
    entry = plan.accounts["gva.south.mill"].entry
    assert (entry.indicators, entry.method) == ((), "denton-cholette")
    assert len(plan.indicators) == 8
    assert "This warning concerns 4 series" in project.command("validate").stdout


def test_a_fault_in_every_cell_is_not_listed_for_each(regions):
    project, published = regions.project, 1000 * regions.truth
    names = published.columns.map("_".join) + "_q"
    project.monthly = project.monthly.join(published.set_axis(names, axis=1))
    project.text += 'published = "{region}_{trade}_q"\n'
    said = project.refusal()
    assert said.count("gives 1000 times the annual figures") == 10
    assert "The family gva has 12 errors" in said


def test_published_quarters_are_taken_over_by_the_cells_that_have_them_whole(regions):
    project = regions.project
    regions.truth["north", "farm"] = 0.0
    regions.observe()
    published = regions.truth[:"2015"].drop(columns=[("south", "bank")])
    published.loc["2013", ("south", "mill")] = np.nan
    project.monthly = project.monthly.join(
        published.set_axis(published.columns.map("_".join), axis=1).add_suffix("_q")
    )
    project.text += 'published = "{region}_{trade}_q"\n'
    found = regions.run()
    assert_adds_up(found)
    assert_allclose(found["gva.north.all"][:"2015"], regions.truth["north"][:"2015"].sum(axis=1))
    assert regions.warnings("figures-not-used")["series"].tolist() == ["gva.south.mill"]


@pytest.mark.parametrize("volumes", ["annual-overlap", "fixed-base"])
def test_volumes_add_up_with_zero_and_suppressed_cells(regions, volumes):
    project = regions.project
    regions.truth["north", "farm"] = 0.0
    regions.truth["north", "mill"] *= QUARTERS.year > 2011
    regions.observe()
    inflation = 1 + np.arange(regions.years.shape[1]) / 200
    real = regions.years / inflation ** (np.arange(9)[:, None] - 5)
    project.annual = project.annual.join(real.add_suffix("_real"))
    project.annual.loc["2013", ["south_farm", "south_farm_real"]] = np.nan
    project.text = project.text.replace("\nindicators =", "\nvolume_indicators =")
    project.text += 'volume = "{region}_{trade}_real"\n'
    project.text += f'[prices]\nvolumes = "{volumes}"\nreference_year = 2015\n'
    found = regions.run()
    suffix = ".pyp" if volumes == "annual-overlap" else ".volume"
    assert_adds_up(found)
    assert_adds_up(found, suffix)
    for name in ("south_farm", "south_shop"):
        assert_allclose(yearly(found[f"gva.{name.replace('_', '.')}.volume"]), real[name], 1e-6)
    later = real["north_mill"]["2013":]
    if volumes == "annual-overlap":
        later = (later * (regions.years / real)["north_mill"].shift()).dropna()
    assert_allclose(yearly(found[f"gva.north.mill{suffix}"])["2013":], later)
    assert "gva.land.all.price" in found


@pytest.mark.parametrize("volumes", ["annual-overlap", "fixed-base"])
def test_awkward_cells_take_published_volumes_in_the_units_of_their_figures(regions, volumes):
    project, truth = regions.project, regions.truth
    truth["north", "mill"] *= QUARTERS.year > 2011
    truth["north", "bank"] *= -0.1
    regions.observe()
    value = truth.set_axis(truth.columns.map("_".join), axis=1)
    prices = 1.1 ** (QUARTERS.year.to_numpy() - 2015)
    real = value.div(prices, axis=0)
    # Chained volumes may come at the prices of any year. This cell has an index.
    given = real / 3 if volumes == "annual-overlap" else real.assign(south_farm=real.south_farm / 3)
    years = given[:"2018"].groupby(lambda quarter: quarter.asfreq("Y")).sum()
    project.annual = project.annual.join(years.add_suffix("_real"))
    project.annual.loc["2017", "south_farm_real"] = np.nan
    project.monthly = project.monthly.join(given[:"2019Q2"].add_suffix("_q"))
    project.text += 'volume = "{region}_{trade}_real"\npublished_volume = "{region}_{trade}_q"\n'
    project.text += f'[prices]\nvolumes = "{volumes}"\nreference_year = 2015\n'
    found = regions.run()["2013":"2019Q2"]
    assert regions.warnings("published-far-off").empty
    assert_allclose(found["gva.south.farm.volume"], real["south_farm"]["2013":"2019Q2"], 1e-6)
    suffix, wanted = (".pyp", value / 1.1) if volumes == "annual-overlap" else (".volume", real)
    for name in ("mill", "bank"):
        assert_allclose(found[f"gva.north.{name}{suffix}"], wanted[f"north_{name}"][found.index])


def test_a_family_is_accepted_as_one_until_another_cell_joins(regions):
    project, gone = regions.project, ["north_farm", "south_farm", "north_bank"]
    project.annual = regions.years.drop(columns=gone)
    project.text += '[[accepted]]\ncode = "cell-absent"\nseries = "gva"\nreason = "None there"\n'
    regions.run()
    assert regions.warnings("cell-absent")["accepted"].tolist() == ["None there"]
    project.annual = project.annual.drop(columns="south_bank")
    regions.run()
    (warning,) = regions.warnings("cell-absent").itertuples()
    assert pd.isna(warning.accepted)
    assert "now concerns gva.south.bank too" in warning.message


def test_screen_and_diff_speak_by_classification(regions):
    project = regions.project
    project.annual = regions.years.copy()
    project.annual.loc["2013", ["south_farm", "south_mill", "north_mill"]] = np.nan
    before = regions.run()
    (family, *_) = project.json("screen")
    counts = {(one["classification"], one["member"]): one for one in family["members"]}
    assert "cell-estimated" in counts["trade", "farm"]["codes"]
    assert "cell has no figure for 2013" in project.command("screen", "gva.north.mill").stdout
    assert "gva.south.mill" in project.command("screen", "gva").stdout
    project.annual.loc["2018", [f"east-1_{trade}" for trade in TRADES]] *= 1.02
    after = regions.run()
    diff = project.json("diff")
    assert {one["cause"] for one in diff["changes"]} == {"annual"}
    (east,) = (one for one in diff["families"] if one["classification"] == "region")
    moved = (after - before)[[f"gva.east-1.{trade}" for trade in TRADES]]
    assert (east["member"], east["cells"], east["cause"]) == ("east-1", 4, "annual")
    assert east["amount"] == pytest.approx(moved.abs().to_numpy().sum())
    assert "gva: 4 of its series changed." in project.command("diff").stdout
    assert "no figure for 2013" in project.command("explain", "gva.north.mill", "2013Q2").stdout


def test_a_family_is_printed_two_ways_and_for_each_member(regions, tmp_path):
    project = regions.project
    project.annual = regions.years.drop(columns="north_farm")
    project.text += (
        '[tables.both]\nfamily = "gva"\nfirst = 2018\nlast = 2018\ndecimals = 6\n'
        '[tables.one]\nfamily = "gva"\neach = "region"\ndecimals = 6\n'
    )
    found = regions.run()
    project.command("publish", "--output", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "both.csv").query("measure == 'level'")
    assert table["period"].unique().tolist() == ["2018", "2018Q1", "2018Q2", "2018Q3", "2018Q4"]
    for row in table.to_dict("records"):
        for trade in (*TRADES, "goods", "all"):
            series = found.get(f"gva.{row['region']}.{trade}", 0 * found["gva.land.all"])
            assert row[trade] == pytest.approx(np.sum(series[row["period"]]), abs=1e-6)
    table = pd.read_csv(tmp_path / "out" / "one-east-1.csv").set_index(["measure", "label"])
    assert table.loc["level"].index.tolist() == ["all", "shop", "Goods", "Farms", "mill", "bank"]
    farms, total = found["gva.east-1.farm"], found["gva.east-1.all"]
    points = (100 * farms.diff() / total.shift())["2018Q2"]
    assert table.loc[("contribution", "Farms"), "2018Q2"] == pytest.approx(points, abs=1e-6)


def test_sdmx_codes_come_from_the_classifications(regions):
    project = regions.project
    (project.folder / "trades.csv").write_text(
        "name;sdmx.ACTIVITY\nall;_T\nfarm;A\nmill;C\nshop;G\nbank;K\n", encoding="utf-8"
    )
    project.text = project.text.replace('total = "land"', 'total = "land"\ndimension = "REF_AREA"')
    project.text += 'sdmx = {STO = "B1G"}\n'
    accounts = regions.plan().accounts
    assert accounts["gva.land.all"].entry.sdmx == {
        "STO": "B1G",
        "REF_AREA": "land",
        "ACTIVITY": "_T",
    }
    assert accounts["gva.north.mill"].entry.sdmx["ACTIVITY"] == "C"


def test_a_rule_for_each_member_holds_even_where_the_cells_of_a_total_cancel(regions):
    project, truth = regions.project, regions.truth
    truth["north", "bank"] = -truth["south", "bank"] - truth["east-1", "bank"]
    regions.observe()
    project.annual = regions.years.assign(land_bank=0.0).drop(columns="south_farm")
    project.text += (
        'absent = "zero"\n[[constraints]]\nrule = "gva.land.bank = 0"\n'
        '[[constraints]]\nfor = ["region"]\nfirst = 2019\n'
        'rule = "gva.{region}.mill + gva.{region}.farm = 1.5 * gva.{region}.shop"\n'
    )
    found = regions.run()
    assert_allclose(found["gva.land.bank"], 0, atol=1e-9)
    assert (found["gva.south.farm"] == 0).all()
    for region in REGIONS:
        goods, shop = (found[f"gva.{region}.{trade}"]["2019"] for trade in ("goods", "shop"))
        assert_allclose(goods, 1.5 * shop)


RULE = '[[constraints]]\nfor = ["region"]\nrule = "gva.{region}.all >= 0"'
MANY = f"[classifications.many]\nmembers = {list(range(3000))}\n"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('signal = "raw"', 'sigal = "raw"', "[families.gva]: 'sigal' is not a known key. Did you"),
        ('signal = "raw"', 'signal = "row"', "[families.gva]: signal is 'row'"),
        ('"{region}_{trade}"\n', '"{regoin}_{trade}"\n', "Did you mean 'region'?"),
        ('"{region}_{trade}"\n', '"{region}__{trade}"\n', "a series for any of its cells"),
        ("index_{trade}", "indx_{trade}", "indx_farm"),
        ('signal = "raw"', '[accounts."gva.north.mill"]\nindicators = "indx"', "named 'indx'"),
        ('by = ["region",', 'by = ["area",', "'area', which is no classification"),
        (
            'signal = "raw"',
            '[[families.gva.where]]\nregion = "nrth"',
            "where 1: 'nrth' is no member",
        ),
        ('"south",', '"south", "North",', "'North' is listed twice"),
        ('"south",', '{name = "south", part_of = "south"},', "forms a circle"),
        ("[families.gva]\nby = [", f'{MANY}[families.gva]\nby = ["many", ', "the limit is 50,000"),
        ('signal = "raw"', '[tables.t]\nfamily = "gva"\neach = "trad"', "Did you mean 'trade'?"),
        ('signal = "raw"', RULE.replace(".all", ".{trade}"), "{trade}, which is no classification"),
        ('signal = "raw"', RULE.replace("{region}", "north"), "the rule has no {region}"),
        ('signal = "raw"', RULE.replace(">=", "* gva.land.all >="), "is not linear"),
    ],
    ids=range(15),
)
def test_a_mistake_is_told_once_with_its_place(regions, old, new, said):
    regions.project.text = regions.project.text.replace(old, new)
    told = " ".join(regions.project.command("validate", status=1).stderr.split())
    assert said in told
    assert told.count(said) == 1 or "indx" in new
