"""One warning for a cause, warnings that were signed for, and `trimestra accept`."""

import numpy as np
import pandas as pd
import pytest

from trimestra.core.errors import InputError
from trimestra.core.series import TimeSeries
from trimestra.methods.splicing import mixed_seasons
from trimestra.storage.location import ProjectFile
from trimestra.tasks.accepting import append_entry
from trimestra.tasks.engine.rows import Rows
from trimestra.tasks.stages.screen import review
from trimestra.tasks.stages.screen.by_cause import Ties
from trimestra.validation.project.entries import AcceptedEntry
from trimestra.validation.tables import FINDINGS, UNEXPLAINED


def warning(code, series, period=None, size=None, message="Look.", subject=None):
    row = dict.fromkeys(column.name for column in FINDINGS.columns)
    stated = {"code": code, "series": series, "period": period, "size": size, "message": message}
    return row | stated | {"severity": "warning", "subject": subject}


class Reviewed:
    """The review of some warnings, after a `release` that was reviewed in the same way."""

    def __init__(self, findings, accepted=(), release=None, indicators=None):
        before = release.table(UNEXPLAINED) if release else []
        signed = [row | {"release": row["release"] or "first"} for row in before]
        entries = tuple(AcceptedEntry(code=c, series=s, reason="Known") for c, s in accepted)
        self.rows = Rows("")
        ties = Ties(indicators=indicators or {})
        review.compute(review.ReviewJob(findings, entries, [], signed, ties), self.rows)

    def table(self, spec):
        return [block.columns for block in self.rows.blocks[spec]]

    @property
    def open(self):
        rows = (row for row in self.table(FINDINGS) if row["severity"] == "warning")
        return {(row["series"], row["members"]) for row in rows if not row["accepted"]}


def test_accounts_that_share_a_weak_indicator_share_its_warning():
    findings = [warning("weak-indicator", name) for name in "abc"]
    indicators = {"a": "x", "b": "x", "c": "y"}
    assert Reviewed(findings, indicators=indicators).open == {("x", "a\nb"), ("c", None)}
    for accepted, left in (("x", {"c"}), ("a", {"b", "c"})):
        found = Reviewed(findings, [("weak-indicator", accepted)], indicators=indicators)
        assert found.open == {(name, None) for name in left}


def test_a_value_and_its_volume_are_one_account():
    findings = [warning("account-break", "a", "2010"), warning("account-break", "a.pyp", "2012")]
    assert Reviewed(findings).open == {("a", "a\na.pyp")}
    assert Reviewed(findings, [("account-break", "a")]).open == set()


def test_a_message_that_a_value_and_its_volume_share_is_said_once():
    rows = Reviewed([warning("no-seasons", "a"), warning("no-seasons", "a.pyp")]).table(FINDINGS)
    (gathered,) = (row for row in rows if row["severity"] == "warning")
    assert gathered["message"] == "For its value and volume: Look."


def test_breaks_are_one_warning_only_if_they_are_in_one_period():
    years = {"a": "2009", "b": "2009", "c": "2009", "d": "2015"}
    findings = [warning("account-break", name, year) for name, year in years.items()]
    assert Reviewed(findings).open == {(None, "a\nb\nc"), ("d", None)}


def test_only_what_is_new_since_a_release_is_open():
    old = [warning("frozen-figure-changed", name, "2009", 0.1) for name in "abcd"]
    first = Reviewed(old)
    assert first.open == {(None, "a\nb\nc\nd")}
    assert Reviewed(old, release=first).open == set()
    new = [old[0] | {"size": 0.2}, old[1] | {"period": "2010"}, old[2] | {"size": 0.11}]
    assert Reviewed(new, release=first).open == {("a", None), ("b", None)}


def test_a_signed_warning_returns_if_it_grows_by_small_steps():
    found, counts = None, []
    for size in (0.1, 0.115, 0.13):
        found = Reviewed([warning("account-break", "a", "2009", size)], release=found)
        counts.append(len(found.open))
    assert counts == [1, 0, 1]


@pytest.mark.parametrize(
    ("code", "subject"), [("large-revision", None), ("restriction-incompatible", "another")]
)
def test_a_signature_does_not_cover_a_new_event(code, subject):
    first = Reviewed([warning(code, "a")])
    assert Reviewed([warning(code, "a", subject=subject)], release=first).open == {("a", None)}


@pytest.mark.parametrize(("code", "series"), [("units-jump", "a"), ("nothing-frozen", None)])
def test_a_signature_outlasts_a_change_of_words(code, series):
    first = Reviewed([warning(code, series, "2009")])
    assert Reviewed([warning(code, series, "2009", message="See.")], release=first).open == set()


def test_a_signature_covers_a_rejected_restriction_and_not_its_successor(project):
    rule = "[[scenarios.baseline.restrictions]]\n"
    rule += 'series = "a"\nkind = "growth"\nperiod = "2019"\nvalue = 60\n'
    project.configure(rule)
    project.run()
    project.release("first")
    project.annual.loc["2018", "a"] *= 1.01
    project.run()
    assert project.findings("restriction-incompatible")["signed"].item() == "first"
    project.configure(rule.replace("60", "61"))
    project.run()
    assert project.findings("restriction-incompatible")["accepted"].isna().item()


def test_a_signature_does_not_cover_the_cells_of_a_files_next_version(project):
    project.monthly["unused"] = "0"
    project.monthly.loc["2006-01", "unused"] = "-"
    project.run()
    project.release("first")
    project.annual.loc["2018", "a"] += 1
    project.run()
    assert project.findings("dash-as-missing")["signed"].item() == "first"
    project.monthly.loc["2019-05", "unused"] = "-"
    project.run()
    assert project.findings("dash-as-missing")["accepted"].isna().all()


def test_a_run_that_is_older_than_a_signature_is_out_of_date(project):
    project.annual.loc["2010":, "a"] *= 1.2
    first = project.run()["run"]
    project.monthly.iloc[-1] *= 1.001
    assert project.run()["verdict"] == "check"
    figures = project.series("a")
    project.release("first", first)
    assert project.run()["verdict"] == "ready"
    assert project.series("a").equals(figures)
    assert not project.run()["changed"]


def test_a_warning_is_signed_for_and_then_accepted_with_a_reason(project):
    project.configure(accounts="[accounts.a]  # mining\nindicators = ['x']\nsignal = 'damped'\n")
    project.annual.loc["2010":, "a"] *= 1.2
    project.run()
    project.release("first")
    project.monthly.iloc[-1] *= 1.001
    assert project.run()["verdict"] == "ready"
    assert project.findings("account-break")["signed"].item() == "first"
    assert "no larger since: account-break (a)" in project.command("show").stdout
    assert project.json("reproduce")["differing"] == []
    project.withdraw("first")
    assert project.run()["verdict"] == "check"

    said = project.command("accept", "account-break", "b", "--reason", "Why", status=1).stderr
    assert "for a, and not for 'b'" in said
    project.command("accept", "account-break", "--reason", 'A "new" field')
    assert (project.folder / "trimestra.toml").read_text().startswith(project.text)
    assert project.run(save=False)["verdict"] == "ready"
    assert project.findings("account-break")["accepted"].item() == 'A "new" field'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_an_entry_is_added_in_the_files_own_style(tmp_path, encoding, end):
    path, old = tmp_path / "trimestra.toml", f"[accounts.a]{end}label = 'Café'  # kept"
    path.write_bytes(old.encode(encoding))
    entry = AcceptedEntry(code="account-break", series="a", reason='Año\n"Łódź" \\ 😀')
    append_entry(path, entry)
    text = path.read_bytes().decode(encoding)
    assert text.startswith(old + end)
    assert "\n" not in text.replace(end, "")
    assert ProjectFile.read(path).tables["accepted"][0]["reason"] == entry.reason
    with pytest.raises(InputError, match="has that entry already"):
        append_entry(path, entry)


def test_a_file_that_cannot_take_the_entry_is_left_alone(tmp_path):
    path = tmp_path / "trimestra.toml"
    path.write_text("accepted = []\n")
    with pytest.raises(InputError, match="Add the entry to that list yourself"):
        append_entry(path, AcceptedEntry(code="account-break", reason="Known"))
    assert path.read_text() == "accepted = []\n"


@pytest.mark.parametrize("overlap", [1, 48])
@pytest.mark.parametrize("seasons", [(1, 0), (0, 1), (1, 1), (0, 0)])
def test_a_splice_of_an_adjusted_and_an_unadjusted_base_is_a_warning(seasons, overlap):
    random = np.random.default_rng(1)
    level, swing = (
        random.normal(0.002, 0.01, 200).cumsum(),
        0.05 * np.sin(np.arange(200) * np.pi / 6),
    )
    old, new = (
        TimeSeries(np.exp(level + one * swing + random.normal(0, 0.005, 200)), 420, "M", name)
        for one, name in zip(seasons, ("old", "new"), strict=True)
    )
    found = list(mixed_seasons([old.window(420, 519 + overlap), new.window(520, 619)]))
    assert len(found) == (seasons[0] != seasons[1])


def test_weak_seasons_in_a_noisy_base_show_in_its_gap_to_the_next():
    random = np.random.default_rng(1)
    level, swing = random.normal(0.002, 0.015, 225).cumsum(), np.cos(np.arange(225) * np.pi / 6)
    old = TimeSeries(np.exp(level - 0.03 * swing + random.normal(0, 0.02, 225)), 420, "M", "old")
    new = TimeSeries(np.exp(level[120:]), 540, "M", "new")
    (finding,) = mixed_seasons([old.window(420, 638), new])
    assert "'old', which has seasons" in finding.message


def test_a_run_warns_of_such_a_splice(project):
    swing = np.exp(0.08 * np.sin(pd.Series(project.monthly.index.month).to_numpy() * np.pi / 6))
    project.monthly["new"] = (project.monthly["x"] / swing)["2012":]
    project.monthly.loc["2016":, "x"] = np.nan
    accounts = "[accounts.a]\nindicators = ['joined']\n[series.joined]\nsplice = ['x', 'new']\n"
    project.configure(accounts=accounts, indicators="")
    project.run()
    assert project.findings("mixed-seasons")["severity"].tolist() == ["warning"]
