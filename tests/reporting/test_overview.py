"""The report's first screen, its list of accounts, and the compatibility tests."""

import hashlib

import numpy as np
import pytest

BOOM = """
[scenarios.boom]
description = "Twice the size."
[[scenarios.boom.restrictions]]
series = "b"
kind = "growth"
period = "2019"
value = 100
"""


def test_a_first_run_gives_the_newest_figures_and_nothing_to_compare(project, read_report):
    report = read_report(project.run())
    a = project.series("a")
    first = report["figures"].rows[0]
    assert "New figures: 2019Q1" in report["figures"].text
    assert first["account"] == "a"
    assert first["status"] == "extrapolated"
    assert first["estimate"] == f"{a['2019Q1']:,.2f}"
    assert first["on quarter"] == f"{a['2019Q1'] / a['2018Q4'] - 1:+.2%}"
    assert first["on year"] == f"{a['2019Q1'] / a['2018Q1'] - 1:+.2%}"
    assert "first run" in report["moved"].text
    assert "no restriction" in report["compatibility"].text


def test_a_rejection_is_told_and_puts_its_account_first(project, read_report):
    project.configure(BOOM.replace("boom", "baseline"))
    report = read_report(project.run())
    stored = project.table("restrictions").iloc[0]
    row, verdict = report["compatibility"].rows
    assert row == {
        "restriction": "b : growth in 2019 on 2018 of 100%",
        "asked for": "+100.00%",
        "free forecast": f"{stored['free']:+.2f}%",
        "its 95% interval": f"{stored['free_lower']:+.2f}% to {stored['free_upper']:+.2f}%",
        "result": "+100.00%",
        "Q": f"{stored['statistic']:,.2f}",
        "df": "1",
        "p-value": "<0.001",
    }
    assert verdict["restriction"].endswith("it implies a break with the series' past.")
    assert report["attention"].text.count("a break with the series' past") == 1
    assert [row["account"] for row in report["accounts"].rows] == ["b", "a"]


def test_a_baseline_restriction_is_not_repeated_under_each_scenario(project, read_report):
    baseline = BOOM.replace("boom", "baseline").replace('"b"', '"a"')
    project.configure(baseline + BOOM, settings="significance = 0.1")
    text = read_report(project.run())["compatibility"].text
    assert text.count("a : growth") == text.count("b : growth") == 1
    assert "its 90% interval" in text


@pytest.mark.slow
def test_revisions_are_told_by_cause_and_add_up(project, read_report):
    project.run("--label", "may")
    old = project.series("a")
    project.annual.loc["2018", "a"] *= 1.05
    project.monthly.loc["2019-05", "x"] *= 1.01
    report = read_report(project.run())
    change = project.series("a") - old
    period = (change / old)[:"2019Q1"].abs().idxmax()
    assert "Since “may”" in report["moved"].text
    assert report["moved"].rows == [
        {
            "most revised": "a",
            "in": str(period),
            "by": f"{change[period] / old[period]:+.2%}",
            "mainly from": "annual figures",
        }
    ]
    bars = report.page("a").figure("Revisions by cause").lines
    stacked = bars["annual figures"] + bars["indicators"]
    np.testing.assert_allclose(stacked, change[-len(stacked) :], atol=1e-9)
    assert "Revisions by cause" not in report.page("b").titles


@pytest.mark.slow
def test_damage_to_the_earlier_run_is_said_on_the_page(project, read_report):
    project.run()
    project.annual.loc["2018", "a"] += 50
    project.run()
    damaged = project.store.path_of(project.store.run(1).tables["estimates"])
    damaged.chmod(0o644)
    damaged.write_bytes(b"not a table")
    report = read_report(project.json("report"))
    assert "could not be compared" in report["moved"].text
    assert damaged.name in report["moved"].text
    assert "Level against the indicator" in report.page("a").titles


@pytest.mark.slow
def test_a_left_out_account_comes_first_with_its_reason(project, read_report):
    project.configure('[accounts.absent]\nindicators = ["x"]\n')
    report = read_report(project.run("--keep-going", status=3))
    first = report["accounts"].rows[0]
    assert (first["account"], first["period"]) == ("absent", "no estimates")
    assert first["attention"].startswith("left out")
    reason = project.table("findings").query("severity == 'error'")["message"].iloc[0]
    assert reason in report["attention"].text
    assert "no estimates" in report.page("absent").text


def test_provenance_gives_hashes_versions_and_the_command(project, read_report):
    result = project.run()
    text = read_report(result)["provenance"].text
    for name in ("trimestra.toml", "annual.csv", "monthly.csv"):
        assert f"{name} {hashlib.sha256((project.folder / name).read_bytes()).hexdigest()}" in text
    assert f"numpy {np.__version__}" in text
    assert f"trimestra reproduce {result['run']}" in text


def test_an_overridden_restriction_is_not_shown_as_reached(project, read_report):
    asked = BOOM.replace("100", "5.5")
    asked += asked[asked.index("[[") :].replace('"b"', '"a"')
    project.configure(asked, settings="revise_from = 2019")
    project.run()
    project.annual.loc["2018", "a"] *= 1.02
    report = read_report(project.run())
    rows = [row for row in report["compatibility"].rows if "result" in row]
    assert {row["restriction"][0]: row["result"] for row in rows} == {
        "a": "+7.61%",
        "b": "+5.50%",
    }
    assert "overrode it: its own forecast gave +5.50%" in report["compatibility"].text
    assert "the final estimates give 7.61," in report["findings"].text
    assert "The figure for 2018 is now" in report["attention"].text
    for name, told in (("a", True), ("b", False)):
        explained = project.command("explain", name, "2019Q1", "--scenario", "boom").stdout
        assert ("the final estimates give" in explained) == told
        assert f"as published it is {'7.610' if told else '5.500'}" in explained


def test_a_broken_identity_and_a_rebased_model_come_before_other_warnings(project, read_report):
    total = "[accounts.total]\nindicators = ['y']\n"
    identity = "[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
    levels = "[indicators.x]\norder = [0, 1, 1]\nconstant = true\nlog = false\n"
    settings = "refresh = 'fixed'\nrevise_from = 2016"
    project.monthly.loc["2018-06":, "y"] = np.nan
    project.configure(total, settings=settings, indicators=levels)
    project.run()
    project.monthly["x"] /= 1000
    project.configure(total + identity, settings=settings, indicators=levels)
    text = read_report(project.run())["attention"].text
    stale = text.index("Check for a newer file")
    assert text.index("new base or new units") < stale
    assert text.index("frozen periods, from") < stale


def test_a_gathered_warning_is_counted_once_and_marks_each_of_its_accounts(project, read_report):
    for name in ("x", "y"):
        project.monthly[name] = 100 * 1.002 ** np.arange(len(project.monthly))
        project.monthly[name] *= np.random.default_rng(ord(name)).normal(1, 0.002, 173)
    more = "".join(f"[accounts.n{i}]\nseries = 'a'\nindicators = ['x']\n" for i in range(4))
    project.configure(more, settings="forms = ['adjusted', 'unadjusted']")
    report = read_report(project.run())
    (gathered,) = project.findings("no-seasons").query("severity == 'warning'")["members"]
    assert gathered
    assert report["warnings"].text.count("no-seasons") == 1
    rows = report["accounts"].element.iter("tr")
    assert ["no-seasons" in row.get("data-codes", "") for row in rows] == [False] + 6 * [True]
