"""A run stores its holiday dates, so a later version of the package cannot change it unseen."""

from datetime import date

import holidays
import numpy as np
import pandas as pd
import pytest

import trimestra as tm
from trimestra.methods.arima import holiday_dates, national_calendar, terms
from trimestra.methods.arima.holiday_windows import window_effect
from trimestra.tasks import pipeline
from trimestra.tasks.stages.holiday_dates import HOLIDAY_DATES


def forget_dates():
    caches = national_calendar._centred, national_calendar._mean, terms._calendar
    for cache in (holiday_dates.installed_dates, national_calendar._stand_in, *caches):
        cache.cache_clear()


@pytest.fixture
def upgrade(monkeypatch):
    """Call it to have the package know of one more holiday, long after the data end."""
    real = holidays.country_holidays

    def later(*arguments, years, **keys):
        found = real(*arguments, years=years, **keys)
        if 2027 in years:
            found[date(2027, 3, 10)] = "Jubilee"
        return found

    def install():
        monkeypatch.setattr(holidays, "country_holidays", later)
        forget_dates()

    yield install
    forget_dates()


@pytest.fixture
def austrian(project):
    effect = national_calendar.holiday_effect(tm.Calendar("AT"), project.monthly.index.asi8, 2005)
    project.monthly["x"] *= np.exp(-0.04 * effect)
    project.configure("[calendar]\ncountry = 'AT'\n", settings="forms = ['calendar-adjusted']")
    return project


def test_a_release_is_reproduced_from_its_own_dates(austrian, upgrade):
    austrian.run()
    austrian.release("first")
    days = austrian.table("holidays").query("kind == 'holiday'")
    assert "2015-10-26" in set(days["day"])
    upgrade()
    found = austrian.json("reproduce")
    assert (found["largest_difference"], found["differing"]) == (0, [])


def test_status_and_diff_name_new_dates_as_a_cause(austrian, upgrade):
    austrian.run()
    assert austrian.json("status")["up_to_date"]
    before = austrian.series("a")
    upgrade()
    status = austrian.json("status")
    (change,) = status["changes"]
    assert change["cause"] == "calendar"
    assert "gained 2027-03-10" in change["text"]
    assert "a" in status["stale"]
    # Only the last figure of `b` changes besides, so all that `a` does is due to the calendar.
    austrian.annual.iloc[-1, 1] += 50
    austrian.run()
    assert (austrian.series("a") / before - 1).abs().max() > 1e-5
    revisions = austrian.json("diff")["revisions"]
    own = [one for one in revisions if one["series"] == "a"]
    assert own
    for one in own:
        assert one["effects"]["calendar"] == pytest.approx(one["new"] - one["old"])
    assert any(one["effects"]["annual"] for one in revisions)


def test_the_notes_for_readers_name_new_dates(austrian, upgrade, tmp_path):
    austrian.run()
    austrian.release("first")
    upgrade()
    austrian.annual.iloc[-1, 1] += 50
    austrian.run()
    austrian.command("publish", "--output", tmp_path / "out")
    notes = (tmp_path / "out" / "notes.html").read_text("utf-8")
    assert "The dates of holidays have changed for all accounts." in notes


def test_a_pruned_run_keeps_its_dates(austrian, upgrade):
    first = austrian.run()["run"]
    upgrade()
    austrian.annual.iloc[-1, 1] += 50
    austrian.run()
    austrian.release("first")
    austrian.command("prune")
    found = austrian.json("reproduce", first)
    assert found["pruned"]
    assert found["reproduced"]


def test_a_run_without_dates_says_why_it_differs(austrian, upgrade, monkeypatch):
    with monkeypatch.context() as older:
        older.setattr(pipeline, "STEPS", [s for s in pipeline.STEPS if s is not HOLIDAY_DATES])
        austrian.run()
    assert austrian.json("reproduce")["reproduced"]
    upgrade()
    assert "stored no holiday dates" in austrian.command("reproduce", status=1).stderr
    assert "stored no holiday dates" in austrian.command("status").stdout


@pytest.mark.parametrize(
    ("window", "calendar"),
    [
        ("holiday_windows = [{holiday = 'Chinese New Year', before = 14}]\n", ""),
        ("", "[calendar]\ncountry = 'SG'\nholiday_windows = 'auto'\n"),
    ],
)
def test_a_project_removes_a_window(project, window, calendar):
    months = project.monthly.index.asi8
    effect = window_effect(tm.Calendar("SG"), "Chinese New Year", -14, months)
    project.monthly["x"] *= np.exp(0.2 * effect)
    project.configure(calendar, indicators=f"[indicators.x]\n{project.AIRLINE}{window}")
    project.run()
    found = np.log(project.series("x", table="components", column="calendar"))
    assert np.abs(found - pd.Series(0.2 * effect, found.index)).max() < 0.02
    assert "feast" in set(project.table("holidays")["kind"])
    assert project.json("reproduce")["differing"] == []


def test_an_unknown_holiday_stops_the_run(project):
    project.configure(
        indicators="[indicators.x]\nholiday_windows = [{holiday = 'Ramadam', after = 30}]\n"
    )
    assert "Did you mean 'Ramadan'" in project.refusal()


def test_a_calendar_that_only_asks_for_windows_is_none(project):
    project.configure("[calendar]\nholiday_windows = 'auto'\n")
    project.run()
    assert project.table("holidays").empty
