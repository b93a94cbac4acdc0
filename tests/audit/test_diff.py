import shutil
from itertools import pairwise

import pandas as pd
import pytest

from trimestra.tasks.engine.software import software

CAUSES = {"annual", "indicators", "restrictions", "settings", "software"}
GROWTH = (
    "[[scenarios.baseline.restrictions]]\nseries = 'a'\nkind = 'growth'\nperiod = 2019\nvalue = 4\n"
)
SYSTEM = "[accounts.total]\n[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"


def revise_annual(project):
    project.annual.loc["2018", "a"] += 40


def revise_indicator(project):
    project.monthly.loc["2018-11":, "x"] *= 1.02


def restrict(project):
    project.text += GROWTH


def change_setting(project):
    project.text = project.text.replace('["x"]', '["x"]\nsignal = "adjusted"')


EDITS = {
    "annual": revise_annual,
    "indicators": revise_indicator,
    "restrictions": restrict,
    "settings": change_setting,
}


def effects(result, series="a"):
    rows = [row for row in result["revisions"] if row["series"] == series]
    return pd.DataFrame({row["period"]: row["effects"] for row in rows}).T


def assert_explained_in_full(result):
    assert result["revisions"]
    for row in result["revisions"]:
        assert set(row["effects"]) == CAUSES
        assert sum(row["effects"].values()) == pytest.approx(row["new"] - row["old"], abs=1e-9)
    sizes = [abs(row["new"] - row["old"]) for row in result["revisions"]]
    assert sizes == sorted(sizes, reverse=True)


def test_effects_are_what_running_each_change_in_turn_gives(project, tmp_path):
    stepwise = type(project)(tmp_path / "stepwise")
    project.run()
    stepwise.run()
    expected = {}
    for cause, edit in EDITS.items():
        before = stepwise.series("a")
        edit(project)
        edit(stepwise)
        stepwise.run()
        expected[cause] = (stepwise.series("a") - before).rename(str)
        alone = effects(stepwise.json("diff"))
        assert not alone.drop(columns=cause).any(axis=None)
    project.run()
    result = project.json("diff")
    assert_explained_in_full(result)
    assert {change["cause"] for change in result["changes"]} == set(EDITS)
    assert {row["series"] for row in result["revisions"]} == {"a"}
    found = effects(result)
    for cause, moves in expected.items():
        assert moves.abs().max() > 0.1
        assert found[cause].to_dict() == pytest.approx(moves.to_dict(), abs=1e-9)
    assert not found["software"].any()


def test_changed_observations_models_and_growth_are_listed(project):
    first = project.run()["run"]
    old = project.monthly.loc["2019-05", "x"]
    project.monthly.loc["2019-05", "x"] = 250
    project.monthly.loc[pd.Period("2019-06"), "x"] = 251
    project.run()
    result = project.json("diff", first, "latest")
    assert result["observations"] == [
        {"series": "x", "period": "2019-05", "old": old, "new": 250},
        {"series": "x", "period": "2019-06", "old": None, "new": 251},
    ]
    assert [model["series"] for model in result["models"]] == ["x"]
    top = result["revisions"][0]
    assert top["new_growth"] == pytest.approx(100 * project.series("a").pct_change()[top["period"]])
    assert top["old_status"] == "forecast"
    # The text leads with what was published.
    text = project.command("diff").stdout
    assert text.index("Revisions to published growth") < text.index("What changed")
    assert "forecast" not in text.partition("Revisions to levels")[2]


def test_what_other_software_computed_differently_is_its_effect(project, monkeypatch):
    from trimestra.tasks.stages import relation

    real = relation.estimate
    with monkeypatch.context() as older:
        older.setitem(software(), "code", "older")
        older.setattr(relation, "estimate", lambda annual, _, *rest: real(annual, [], *rest[:4]))
        project.run()
    old = project.series("a")
    project.run()
    fresh = project.series("a")
    revise_annual(project)
    project.run()
    result = project.json("diff", "1", "3")
    assert_explained_in_full(result)
    assert effects(result)["software"].to_dict() == pytest.approx(
        (fresh - old).rename(str).to_dict()
    )
    failed = project.json("reproduce", "1", status=1)
    assert failed["largest_difference"] >= (fresh - old).abs().max()
    assert failed["software"] == {"code": ["older", software()["code"]]}


def test_an_upgrade_since_both_runs_is_no_cause_of_what_moved_between_them(project, monkeypatch):
    from trimestra.tasks.stages import relation

    project.run()
    revise_annual(project)
    revise_indicator(project)
    project.run()
    real = relation.estimate
    monkeypatch.setitem(software(), "code", "newer")
    monkeypatch.setattr(relation, "estimate", lambda annual, _, *rest: real(annual, [], *rest[:4]))
    result = project.json("diff")
    assert_explained_in_full(result)
    assert not effects(result)["software"].any()


def test_a_cause_that_cannot_change_alone_counts_with_the_next(project):
    project.run()
    project.monthly.loc["2012-03", "x"] = -1
    project.text = project.text.replace("log = true", "log = false", 1)
    project.run()
    result = project.json("diff")
    assert_explained_in_full(result)
    assert result["merged"] == [{"scenario": "baseline", "series": "a", "causes": ["indicators"]}]


def test_frozen_quarters_and_kept_models_are_not_blamed_on_settings(project):
    project.configure(settings="revise_from = 2017\nrefresh = 'fixed'")
    project.run()
    for _ in range(2):
        revise_annual(project)
        revise_indicator(project)
        project.run()
        found = effects(project.json("diff"))
        assert min(found.index) == "2017Q1"
        assert found.columns[found.any()].tolist() == ["annual", "indicators"]


@pytest.mark.parametrize(("refresh", "listed"), [("fixed", []), ("parameters", ["x"])])
def test_a_fixed_model_is_not_said_to_be_estimated_again(project, refresh, listed):
    project.configure(settings=f"refresh = '{refresh}'")
    project.run()
    revise_indicator(project)
    project.run()
    assert [one["series"] for one in project.json("diff")["models"]] == listed


def test_new_periods_and_accounts_are_listed_apart(project):
    project.run()
    assert "no run before" in project.command("diff", status=1).stderr
    project.configure("[accounts.total]\n", settings="through = 2020")
    project.run()
    spans = {(one["series"], one["first"], one["last"]) for one in project.json("diff")["added"]}
    assert {("a", "2020Q1", "2020Q4"), ("total", "2005Q1", "2020Q4")} <= spans


def test_five_real_vintages_are_explained_in_full(project, shared):
    pairs = {"gdp": "INDPRO", "consumption": "RSAFS", "investment": "IPBUSEQ", "exports": "BOPTEXP"}
    accounts = "".join(
        f"[accounts.{name}]\nindicators = ['{one}']\n" for name, one in pairs.items()
    )
    project.configure("[defaults]\nconversion = 'average'\n", accounts=accounts, indicators="")
    project.annual = project.monthly = None
    vintages = sorted(path for path in (shared / "data" / "us").iterdir() if path.is_dir())
    for vintage in vintages:
        for name in ("annual.csv", "monthly.csv"):
            shutil.copyfile(vintage / name, project.folder / name)
        project.run("--label", vintage.name, "--vintage", vintage.name)
    assert len(vintages) == 5
    for old, new in pairwise(vintage.name for vintage in vintages):
        result = project.json("diff", old, new)
        assert_explained_in_full(result)
        assert result["merged"] == []
        found = effects(result, "gdp")
        assert not found[["restrictions", "settings", "software"]].any(axis=None)
        assert found["annual"].any() == (new != "2021-10-28")
    known = project.command("export", "estimates", "--as-of", "2022-01-01").stdout
    assert known == project.command("export", "estimates", "--run", "2021-10-28").stdout


def test_choosing_another_series_is_a_change_of_settings(project):
    project.run()
    project.text = project.text.replace("[accounts.a]", "[accounts.a]\nseries = 'total'")
    revise_indicator(project)
    project.run()
    result = project.json("diff")
    assert {change["cause"] for change in result["changes"]} == {"indicators", "settings"}
    assert not effects(result)["annual"].any()
    assert effects(result)["settings"].min() > 100


def test_a_new_refresh_policy_is_a_setting_and_not_the_indicators(project):
    project.configure(settings="refresh = 'fixed'")
    project.run()
    project.monthly.loc["2018-03", "x"] *= 1.3
    project.run()
    project.monthly.loc["2019-03", "y"] *= 1.01
    project.configure(settings="refresh = 'parameters'")
    project.run()
    found = effects(project.json("diff"))
    assert found.columns[found.any()].tolist() == ["settings"]


@pytest.mark.parametrize(
    ("cause", "file", "name"), [("annual", "annual", "b"), ("indicators", "monthly", "y")]
)
def test_a_series_that_cannot_be_read_is_a_change_of_its_data(project, cause, file, name):
    project.configure(SYSTEM)
    project.run()
    sound = getattr(project, file)
    spoilt = sound.astype(object)
    spoilt.loc[sound.index[5], name] = "12x4"
    for frame, status, digits in ((spoilt, 3, 4), (sound, 0, 5)):
        setattr(project, file, frame)
        # A second cause, which moves nothing, makes the diff recompute.
        project.configure(SYSTEM, settings=f"significance = 0.0{digits}")
        if not status:
            assert name in {change["series"] for change in project.json("status")["changes"]}
        project.run("--keep-going", status=status)
        result = project.json("diff")
        assert [one["cause"] for one in result["changes"] if one["series"]] == [cause]
        found = effects(result)
        assert found.columns[found.any()].tolist() == [cause]


def test_the_terminal_gives_no_growth_for_a_series_that_changes_sign(project):
    project.annual["a"] -= project.annual["a"].mean()
    project.configure(accounts="[accounts.a]\n", indicators="")
    project.run()
    project.annual.loc["2018", "a"] += 50
    printed = project.command("run", "--direct").stdout
    assert project.series("a")["2018"].min() > 0
    for text in (printed, project.command("diff").stdout, project.command("revisions").stdout):
        lines = [line for line in text.splitlines() if " 2018Q4 " in f" {line}"]
        assert lines
        assert not any("%" in line for line in lines)
    assert project.json("diff")["revisions"][0]["old_status"] == "benchmarked"
