"""The verdict of a run, and warnings that someone has accepted."""

import pytest

import trimestra as tm

BREAK = "[[accepted]]\ncode = 'account-break'\nseries = 'a'\nreason = 'A new field'\n"
BOOM = "[[scenarios.{}.restrictions]]\nseries = 'a'\nkind = 'growth'\nperiod = '2019'\nvalue = 60\n"


@pytest.fixture
def sound(project):
    project.configure(accounts="[accounts.a]\nindicators = ['x']\nsignal = 'damped'\n")
    return project


@pytest.fixture
def broken(sound):
    sound.annual.loc["2010":, "a"] *= 1.2
    assert sound.run()["verdict"] == "check"
    return sound


def test_only_the_baseline_counts(sound):
    assert sound.run()["verdict"] == "ready"
    sound.text += BOOM.format("boom")
    assert sound.run()["verdict"] == "ready"
    assert len(sound.findings("restriction-incompatible")) == 1
    sound.text += BOOM.format("baseline")
    assert sound.run()["verdict"] == sound.json("show")["verdict"] == "check"
    assert tm.run(sound.folder).verdict == "check"


def test_a_run_that_left_an_account_out_is_not_ready(project):
    project.annual.loc["2010", "a"] = None
    assert project.run("--keep-going", status=3)["verdict"] == "not ready"
    assert project.json("screen")[0]["series"] == "a"


def test_an_accepted_warning_stays_on_record_and_stops_counting(broken):
    broken.text += BREAK
    assert broken.run()["verdict"] == "ready"
    assert broken.findings("account-break")["accepted"].item() == "A new field"
    assert broken.table("acceptances")["status"].tolist() == ["accepted"]
    assert "account-break" not in broken.command("show").stdout
    assert broken.json("reproduce")["differing"] == []


@pytest.mark.parametrize(("year", "words"), [("2010", "has grown"), ("2015", "concerns 2015 too")])
def test_it_returns_if_it_grows_however_slowly(broken, year, words):
    broken.text += BREAK
    for _ in range(4):
        broken.run()
        broken.annual.loc[year:, "a"] *= 1.035
    assert broken.run()["verdict"] == "check"
    assert words in broken.findings("account-break")["message"].item()
    broken.text = broken.text.replace("A new field", "A second field")
    assert broken.run()["verdict"] == "ready"


def test_what_was_accepted_is_what_had_been_seen(broken):
    broken.text += BREAK
    broken.annual.loc["2010":, "a"] *= 1.2
    broken.run()
    assert broken.table("acceptances")["status"].item() == "grown"


def test_each_period_can_have_its_own_reason(sound):
    for year in ("2010", "2015"):
        sound.annual.loc[year:, "a"] *= 1.2
    sound.text += f"{BREAK}period = 2010\n"
    assert sound.run()["verdict"] == "check"
    sound.text += f"{BREAK.replace('field', 'mine')}period = '2015'\n"
    assert sound.run()["verdict"] == "ready"
    assert sound.findings("account-break")["accepted"].item() == "A new field; A new mine"


def test_an_entry_that_matches_nothing_hides_nothing(broken):
    broken.text += BREAK.replace("'a'", "'x'")
    assert broken.run()["verdict"] == "check"
    assert (
        "This run has that warning for a." in broken.findings("accepted-unused")["message"].item()
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("account-break", "acount-break", "Did you mean 'account-break'"),
        ("account-break", "bad-input", "only a warning"),
        ("A new field", " ", "Say why"),
    ],
)
def test_a_bad_entry_is_refused(sound, old, new, words):
    sound.text += BREAK.replace(old, new)
    assert words in sound.refusal()


def test_a_rebasing_under_frozen_periods_is_one_warning_for_each_account(project):
    project.configure(settings="revise_from = 2017\nforms = ['adjusted', 'unadjusted', 'trend']")
    project.run()
    project.annual.loc[:"2016"] *= 1.004
    project.run()
    warnings = project.table("findings", form="all").query("severity == 'warning'")
    assert not warnings.duplicated(["series", "code"]).any()
    assert warnings.query("code == 'frozen-figure-changed'")["series"].tolist() == ["a", "b"]
