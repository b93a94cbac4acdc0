"""`replay` against real runs, which are made one after another on the same data."""

import pandas as pd
import pytest
from pandas.testing import assert_series_equal

KEYS = ["scenario", "series", "period"]
POLICY = 'revise_last = 1\nrefresh = "parameters"'
ENDS = ("2017-05", "2018-05", "2019-05")


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    # This comes first. A module imported after the next patch would keep its stand-in for good.
    monkeypatch.setattr("trimestra.flows.releasing.redraw", lambda *_: None)
    monkeypatch.setattr("trimestra.reporting.report.write_report", lambda *_, **__: None)


def release_each(project, sign=True):
    """Three vintages, each of which revises the last annual figure of the one before."""
    annual, monthly = project.annual, project.monthly
    for end in ENDS:
        project.annual, project.monthly = annual[: str(int(end[:4]) - 1)].copy(), monthly[:end]
        project.annual.iloc[-1] *= 1.01
        project.run("--vintage", f"{end}-28")
        if sign:
            project.release(f"release of {end}")


def replayed(project, *arguments):
    result = project.json("replay", "--output", path := project.folder / "replay.out", *arguments)
    rows = pd.read_csv(path, converters={"value": float})
    assert list(rows) == ["vintage", *KEYS, "value", "form"]
    return result, {name: own.set_index(KEYS)["value"] for name, own in rows.groupby("vintage")}


def stored(project, run="latest"):
    return project.table("estimates", run).astype(dict.fromkeys(KEYS, str)).set_index(KEYS)["value"]


def files(project):
    return {path: path.stat().st_mtime_ns for path in project.store.path.rglob("*")}


def test_it_gives_the_releases_back_and_with_another_method_what_real_runs_give(project, twin):
    project.configure(settings=POLICY)
    release_each(project)
    before = files(project)
    result, vintages = replayed(project)
    assert files(project) == before
    for number, end in enumerate(ENDS, start=1):
        assert_series_equal(vintages[f"{end}-28"], stored(project, number), check_exact=True)
    real = {one["series"]: one["statistics"] for one in project.json("revisions")["accounts"]}
    for score in result["accounts"]:
        assert score["replayed"] == score["real"] == real[score["series"]]
        assert [one["period"] for one in score["first_estimates"]] == ["2017Q1", "2018Q1", "2019Q1"]

    for one in (project, twin):
        one.configure(settings=POLICY, accounts=one.ACCOUNTS.replace("chow-lin", "fernandez"))
    release_each(twin)
    result, vintages = replayed(project)
    for number, end in enumerate(ENDS, start=1):
        assert_series_equal(vintages[f"{end}-28"], stored(twin, number), check_exact=True)
    scores = {one["series"]: one for one in result["accounts"]}
    assert scores["b"]["replayed"] != scores["b"]["real"] == real["b"]
    assert "real release" in project.command("replay").stdout


def test_a_series_that_the_releases_lacked_is_cut_from_todays(project, twin):
    twin.monthly["z"] = twin.monthly["x"] ** 0.5
    today, accounts = twin.monthly, '[accounts.a]\nindicators = ["z"]\n'
    release_each(project, sign=False)
    for one in (project, twin):
        one.configure(accounts=accounts, indicators=f"[indicators.z]\n{one.AIRLINE}")
    release_each(twin, sign=False)
    project.monthly = today
    result, vintages = replayed(project)
    assert_series_equal(vintages[f"{ENDS[0]}-28"], stored(twin, 1))
    assert "Not every release had z" in result["notes"][0]


def test_cut_data_keep_their_delays_and_know_of_no_later_judgement(project, twin):
    later = '[[overrides]]\nseries = "x"\nperiod = "2019-04"\nadd = 1\nreason = "Misread"\n'
    later += '[[overrides]]\nseries = "a"\nperiod = "2019Q1"\nadd = 1\nreason = "Strike"\n'
    project.monthly.loc["2019-05", "y"] = None
    project.configure(later, indicators=f'{project.INDICATORS}breaks = ["2019-01"]\n')
    result, vintages = replayed(project, "--from", "2018Q4")
    assert not [path for path in project.folder.iterdir() if path.is_dir()]
    assert result["vintages"] == ["2018Q4", "2019Q1", "2019Q2"]
    assert "hold no revisions" in result["notes"][0]
    twin.annual, twin.monthly = twin.annual[:"2017"], twin.monthly[:"2018-11"].copy()
    twin.monthly.loc["2018-11", "y"] = None
    for one, name in ((twin, "2018Q4"), (project, "2019Q2")):
        one.run()
        assert_series_equal(vintages[name], stored(one))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "no release or run whose data could be replayed"),
        (("--from", "2030"), "the data end in 2019Q2"),
        (("--from", "2005Q2"), "In the vintage 2005Q2: "),
        (("--from", "2019Q2", "--scenario", "basline"), "Did you mean 'baseline'"),
        (("--from", "2019Q2", "--output", "annual.csv"), "never written"),
    ],
)
def test_what_cannot_be_replayed_is_refused(project, arguments, words, monkeypatch):
    monkeypatch.chdir(project.folder)
    assert words in project.command("replay", *arguments, status=1).stderr


def test_included_files_and_lists_of_overrides_are_replayed(project):
    project.configure(settings='include = ["team.toml"]')
    (project.folder / "team.toml").write_text('[[override_lists]]\npath = "judgement.csv"\n')
    (project.folder / "judgement.csv").write_text("series,period,add,reason\na,2019Q1,-9,Strike\n")
    project.run()
    result, vintages = replayed(project, "--from", "2018Q4")
    assert any("An override counts" in note for note in result["notes"])
    last = vintages[max(vintages)]["baseline", "a"]
    assert last.tolist() == project.series("a").tolist()
