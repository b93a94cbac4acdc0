"""Formulas, splices, breaks and corrections, against the same work done beforehand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

ACCOUNT = "[accounts.a]\nindicators = ['x']\n"
DEFLATED = "[series.x]\nformula = '100 * sales / y'\n"
CORRECTION = "[[overrides]]\nseries = '{}'\nperiod = '{}'\n{}\nreason = 'A typing error'\n"


@pytest.fixture
def deflated(project):
    project.monthly["sales"] = project.monthly.pop("x") * project.monthly["y"] / 100
    project.configure(DEFLATED)
    return project


def effects(project):
    return pd.DataFrame([row["effects"] for row in project.json("diff")["revisions"]]).abs().max()


def test_a_formula_gives_what_the_same_work_beforehand_does(deflated, twin):
    twin.monthly["x"] = 100 * deflated.monthly["sales"] / deflated.monthly["y"]
    deflated.run(), twin.run()
    assert_array_equal(deflated.series("a"), twin.series("a"))
    assert_array_equal(deflated.series("x", table="prepared"), twin.monthly["x"])
    assert deflated.json("reproduce")["differing"] == []


def test_every_command_sees_through_a_definition_to_the_files(deflated):
    deflated.run()
    deflated.monthly.loc["2019-04", "sales"] *= 1.02
    stale = deflated.json("status")["stale"]
    assert stale == {"a": ["x: 1 revised value (2019-04) in sales."]}
    counts = deflated.run()
    assert [counts["computed"][stage] for stage in ("prepare", "model", "quarterise")] == [1] * 3
    assert [row["series"] for row in deflated.json("diff")["observations"]] == ["sales"]
    steps = deflated.json("explain", "a", "2019Q2")["steps"]
    (made,) = (step for step in steps if step["step"] == "definition")
    assert made["facts"]["values"]["sales"]["2019-04"] == deflated.monthly["sales"]["2019-04"]
    read = {
        step["facts"]["series"]: step["facts"]["file"] for step in steps if step["step"] == "source"
    }
    assert read == {"a": "annual.csv", "sales": "monthly.csv", "y": "monthly.csv"}


def test_diff_tells_new_data_from_a_new_formula_and_from_a_correction(deflated, twin):
    deflated.run()
    old = deflated.series("a")
    deflated.monthly.loc["2019-04", "sales"] *= 1.02
    twin.monthly, twin.text = deflated.monthly, deflated.text
    twin.run()
    with_data = twin.series("a")
    twin.text += CORRECTION.format("sales", "2019-02", "add = 9")
    twin.run()
    deflated.text = twin.text.replace("sales / y'", "sales / y^0.9'")
    deflated.run()
    found = effects(deflated)
    assert found["indicators"] == pytest.approx((with_data - old).abs().max())
    assert found["overrides"] == pytest.approx((twin.series("a") - with_data).abs().max())
    assert found["settings"] == pytest.approx((deflated.series("a") - twin.series("a")).abs().max())


def test_a_formula_says_which_part_cut_it_short(deflated):
    deflated.monthly.loc["2019-04":, "y"] = np.nan
    deflated.run()
    assert deflated.findings("formula-cut-short")["message"].item() == (
        "It ends in 2019-03, cut short by y, which ends in 2019-03, though sales reaches 2019-05."
    )


def test_definitions_use_each_other_and_give_annual_figures(project, twin):
    more = (
        "[series.a]\nformula = 'half * 2'\n[series.half]\nformula = '(total - b) / 2'\n"
        "[series.x]\nformula = 'rebase(x, 2010)'\n"
    )
    project.annual = project.annual.drop(columns="a")
    project.configure(more)
    project.run(), twin.run()
    assert_allclose(project.series("a"), twin.series("a"), rtol=1e-7)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("2 * sails", "z: At character 5 of the formula, 'sails': No source has a series named"),
        ("y + w", "circle: w → z → w"),
        (
            "y / a",
            "At character 5 of the formula, 'a' is annual, and what comes before it is monthly",
        ),
        (
            "y / (y - y)",
            "At character 5 of the formula, '(y - y)' gives a division by zero in 2005-01",
        ),
        ("y +* 2", "[series.z]: formula: At character 4 of the formula, '*' stands where"),
    ],
)
def test_an_error_names_its_place_once(project, formula, words):
    more = f"[series.w]\nformula = 'z'\n[series.z]\nformula = '{formula}'\n"
    project.configure(more, accounts=ACCOUNT.replace("'x'", "'w'"), indicators="")
    refusal = project.refusal()
    assert words in refusal
    assert refusal.count("error:") == 1


def test_a_splice_gives_what_the_same_work_beforehand_does(project, twin):
    whole = project.monthly.pop("x")
    project.monthly["old"], project.monthly["new"] = whole[:"2012"] / 4, whole["2012":]
    project.configure("[series.x]\nsplice = ['old', 'new']\n")
    project.run(), twin.run()
    assert_allclose(project.series("a"), twin.series("a"), rtol=1e-9)
    told = project.command("explain", "a", "2008Q1").stdout
    assert "Before 2012-01 it is old, multiplied by 4 (over 2012-01 to 2012-12)." in told


class TestBreaks:
    @pytest.fixture
    def consumption(self, project, shared_data):
        project.annual = shared_data("us/2023-10-26/annual.csv")[["consumption"]].set_axis(
            ["a"], axis=1
        )
        project.monthly = shared_data("us/2023-10-26/monthly.csv")[["DPCERA3M086SBEA"]].set_axis(
            ["x"], axis=1
        )
        account = f"{ACCOUNT}conversion = 'average'\n"
        project.configure(settings="forms = ['adjusted']", accounts=account, indicators="")
        project.run()
        return project

    @staticmethod
    def gaps(project):
        new, old = (100 * project.series("a", run=run).pct_change() for run in ("latest", 1))
        return (new - old).dropna()

    @pytest.mark.parametrize(("month", "most"), [("2012-01", 0.3), ("2023-01", 1.0)])
    def test_an_indicators_step_is_taken_out(self, consumption, month, most):
        consumption.monthly.loc[month:] /= 1.13
        consumption.text += f"[indicators.x]\nbreaks = ['{month}']\n"
        consumption.run()
        assert self.gaps(consumption).abs().max() < most
        assert consumption.table("breaks")["size"].item() == pytest.approx(1 / 1.13, rel=0.015)
        assert consumption.findings("indicator-break").empty
        assert "is taken out" in consumption.command("explain", "a", "2015Q1").stdout

    @pytest.mark.parametrize("year", ["2015", "2022"])
    def test_an_accounts_step_is_kept_at_the_start_of_its_year(self, consumption, year):
        consumption.annual.loc[year:] *= 1.15
        consumption.text += f"breaks = [{year}]\n"
        consumption.run()
        gaps = self.gaps(consumption)
        assert gaps.pop(pd.Period(f"{year}Q1")) == pytest.approx(15, abs=0.3)
        assert gaps.abs().max() < 0.05
        years = consumption.series("a").groupby(lambda period: period.year).mean()
        assert_allclose(years[:-1], consumption.annual["a"], rtol=1e-10)
        assert (
            not consumption.table("findings")["code"]
            .isin(["account-break", "unusual-growth"])
            .any()
        )

    def test_a_balance_steps_by_a_difference(self, project):
        project.annual["a"] = np.where(np.arange(14) < 7, -40.0, 200.0)
        project.configure(accounts="[accounts.a]\nbreaks = [2012]\n")
        project.run()
        assert_allclose(project.series("a"), [-10] * 28 + [50] * 32, atol=1e-6)

    def test_a_break_outside_the_data_is_refused(self, project):
        project.configure(
            accounts=f"{ACCOUNT}breaks = [2005]\n",
            indicators="[indicators.x]\nbreaks = ['2021-01']\n",
        )
        refusal = project.refusal()
        assert "a: This series has a break in 2005" in refusal
        assert "x: This series has a break in 2021-01" in refusal


class TestCorrections:
    @pytest.mark.parametrize(
        ("series", "period", "key"),
        [
            ("x", "2015-03", "value = 99.5"),
            ("x", "2019-06", "growth = 2"),
            ("a", "2012", "add = -50"),
        ],
    )
    def test_one_is_the_same_as_editing_the_file(self, project, twin, series, period, key):
        project.configure(CORRECTION.format(series, period, key))
        frame = twin.annual if series == "a" else twin.monthly
        figures = {"2015-03": 99.5, "2019-06": twin.monthly["x"].iloc[-1] * 1.02}
        frame.loc[pd.Period(period), series] = figures.get(period) or frame[series][period] - 50
        project.run(), twin.run()
        assert_array_equal(project.series("a"), twin.series("a"))
        assert "Reason: A typing error." in project.command("explain", "a", "2015Q1").stdout

    def test_one_in_a_scenario_leaves_the_baseline_alone(self, project, twin):
        own = CORRECTION.format("x", "2019-05", "add = 20\nscenario = 'high'")
        project.configure(f"[scenarios.high]\n{own}")
        twin.monthly.loc["2019-05", "x"] += 20
        project.run(), twin.run()
        assert_array_equal(project.series("a", "high"), twin.series("a"))
        assert (project.series("a", "high") > project.series("a"))["2019Q2"]
        assert project.json("reproduce")["differing"] == []

    @pytest.mark.parametrize(
        ("series", "period", "words"),
        [
            ("total", "2012", "is on a series that nothing uses"),
            ("xx", "2012-01", "Did you mean 'x'"),
            ("x", "2012Q1", "is for a quarter, but the series is monthly"),
            ("x", "2091-01", "runs from 2005-01 to 2019-05"),
        ],
    )
    def test_one_that_reaches_nothing_is_refused(self, project, series, period, words):
        project.configure(CORRECTION.format(series, period, "value = 1"))
        assert words in project.refusal()


class TestAccountFormulas:
    RATIO = (
        "[accounts.share]\nformula = '100 * a / b'\n[accounts.rate]\nformula = 'growth(share, 4)'\n"
    )

    def test_it_holds_in_each_form_and_scenario(self, project):
        boom = "[[scenarios.boom.restrictions]]\nseries = 'a'\nkind = 'growth'\n"
        boom += "period = '2019'\nvalue = 9\n"
        project.configure(self.RATIO + boom, settings="forms = ['adjusted', 'unadjusted']")
        project.run()
        for scenario, form in (("baseline", "adjusted"), ("boom", "unadjusted")):
            a, b, share, rate = (
                project.series(n, scenario, form=form) for n in ("a", "b", "share", "rate")
            )
            assert_allclose(share, 100 * a / b)
            assert_allclose(rate, 100 * share.pct_change(4).dropna())
        steps = project.json("explain", "rate", "2019Q1")["steps"]
        assert {step["facts"]["file"] for step in steps if step["step"] == "source"} == {
            "annual.csv",
            "monthly.csv",
        }
        project.monthly.loc["2019-05", "y"] += 1
        assert set(project.json("status")["stale"]) == {"b", "share", "rate"}

    @pytest.mark.parametrize(
        ("formula", "words"),
        [
            ("a / bb", "'bb' is not an account or a volume. Did you mean 'b'"),
            ("rate", "circle"),
            ('annual(a, "sum")', "Put quarterly"),
        ],
    )
    def test_a_faulty_one_is_refused(self, project, formula, words):
        project.configure(self.RATIO.replace("100 * a / b", formula))
        assert words in project.refusal()


class TestScenarioSettings:
    @pytest.mark.parametrize(
        ("table", "keys"),
        [
            ("accounts.b", "indicators = ['z']"),
            ("accounts.b", "method = 'denton-cholette'"),
            ("indicators.y", "trend = 'x11'"),
            ("indicators.y", "breaks = ['2012-01']"),
        ],
    )
    def test_a_scenario_gives_what_a_project_with_its_settings_does(
        self, project, twin, table, keys
    ):
        for one in (project, twin):
            one.monthly["z"] = one.monthly["y"] * np.linspace(1, 1.3, len(one.monthly))
        twin.run()
        base, key = twin.series("b"), keys.split()[0]
        before, _, after = twin.text.partition(f"[{table}]\n")
        kept = [line for line in after.split("\n") if not line.startswith(key)]
        twin.text = f"{before}[{table}]\n{keys}\n" + "\n".join(kept)
        twin.run()
        project.configure(f"[scenarios.other.{table}]\n{keys}\n")
        project.run()
        assert_array_equal(project.series("b"), base)
        assert_array_equal(project.series("b", "other"), twin.series("b"))
        assert not np.array_equal(base, twin.series("b"))
        assert (
            project.json("explain", "b", "2019Q1", "--scenario", "other")["value"]
            == twin.series("b")["2019Q1"]
        )
        assert project.json("reproduce")["differing"] == []

    def test_a_change_in_one_is_told_with_its_name(self, project):
        project.configure("[scenarios.other.accounts.b]\nmethod = 'fernandez'\n")
        project.run()
        project.text = project.text.replace("fernandez", "ols")
        project.annual.loc["2018", "b"] += 100
        assert (
            'Under other: method changed from "fernandez" to "ols".'
            in project.json("status")["stale"]["b"]
        )
        project.run()
        moved = pd.DataFrame(
            [{**row["effects"], "in": row["scenario"]} for row in project.json("diff")["revisions"]]
        )
        assert (moved.groupby("in")["settings"].agg(lambda one: one.abs().max()) > 0).to_dict() == {
            "baseline": False,
            "other": True,
        }

    @pytest.mark.parametrize(
        ("table", "words"),
        [
            ("accounts.bb]\nmethod = 'ols'", "Did you mean 'b'"),
            ("accounts.b]\nderived = true", "cannot change `derived`"),
            ("accounts.b]\nstart = 2018", "In the scenario 'other': The account has too few years"),
            ("indicators.total]\nlog = true", "no account follows"),
        ],
    )
    def test_a_faulty_one_is_refused(self, project, table, words):
        project.configure(f"[scenarios.other.{table}\n")
        assert words in project.refusal()
