"""Calendars that are not Western, each against a Western control. `pytest -s` shows the errors."""

import re
from datetime import date, timedelta

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.methods.arima import calendar_effects, from_record
from trimestra.methods.arima.holiday_windows import main_holidays, window_effect
from trimestra.methods.arima.national_calendar import holiday_effect, weekday_effect

YEARS = range(2008, 2025)
MONTHS = pd.period_range("2008-01", "2024-12", freq="M")
DAYS = pd.date_range("2008-01-01", "2024-12-31")
AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1), "log": True}
NEW_YEAR = "Chinese New Year"


def by_month(flags):
    return pd.Series(flags, DAYS.to_period("M")).groupby(level=0).sum().to_numpy()


def working_days(country, subdivision=None):
    known = holidays.country_holidays(country, subdiv=subdivision, years=YEARS)
    return by_month([known.is_working_day(day) for day in DAYS.date])


def of_work(*place):
    return 0.7 * np.log(working_days(*place) / 21)


def shares(firsts, days):
    inside = {first + timedelta(shift) for first in firsts for shift in days}
    return by_month([day in inside for day in DAYS.date]) / len(days)


def of_easter(method):
    return 0.08 * shares([easter(year, method) for year in YEARS], range(-8, 0))


def first_days(country, name):
    known = holidays.country_holidays(country, years=range(2007, 2026), language="en_US")
    days = {
        day
        for day in known
        for one in known.get_list(day)
        if one.startswith(name) and not re.search("Eve|Extended|observed", one)
    }
    return sorted(day for day in days if day - timedelta(1) not in days)


def of_feast(country, name, before, after):
    firsts = first_days(country, name)
    return 0.08 * shares(firsts, range(-before, 0)) - 0.06 * shares(firsts, range(after))


def simulated(effect, seed=1):
    random = np.random.default_rng(seed)
    truth = random.normal(0.002, 0.004, len(MONTHS)).cumsum() + random.normal(0, 0.004, len(MONTHS))
    seasons = 0.08 * np.sin(np.pi * MONTHS.month.to_numpy() / 6)
    return pd.Series(100 * np.exp(truth + seasons + effect), MONTHS), truth


def errors(effect, calendar, **options):
    """In points of adjusted monthly growth, over ten series: the mean RMSE and largest error."""
    found = []
    for seed in range(10):
        x, truth = simulated(effect, seed)
        adjusted = tm.extract_trend(x, model=tm.fit_arima(x, calendar=calendar, **options)).adjusted
        gaps = 100 * np.diff(np.log(adjusted.to_numpy()) - truth)
        found.append((np.sqrt(np.mean(gaps**2)), np.abs(gaps).max()))
    return np.mean(found, axis=0)


def assert_near_control(name, own, control):
    print(f"\n{name}: {own.round(2)}, control {control.round(2)}, ratio {(own / control).round(2)}")
    assert (own <= 1.5 * control).all()


@pytest.fixture(scope="module")
def western_easter():
    return errors(of_easter(EASTER_WESTERN), tm.Calendar("DE"))


@pytest.fixture(scope="module")
def western_work():
    return errors(of_work("DE"), tm.Calendar("DE"))


@pytest.mark.parametrize("country", ["GR", "RO", "BG"])
def test_orthodox_easter_is_removed(country, western_easter):
    own = errors(of_easter(EASTER_ORTHODOX), tm.Calendar(country))
    assert_near_control(country, own, western_easter)


@pytest.mark.parametrize(
    "place", [("CN",), ("HU",), ("AE",), ("SA",), ("UA",), ("GB", "ENG")], ids=str
)
def test_the_countrys_own_working_days_are_removed(place, western_work):
    assert_near_control(place, errors(of_work(*place), tm.Calendar(place[0])), western_work)


def test_the_major_swiss_holidays_are_removed(western_work):
    national = holidays.country_holidays("CH", years=YEARS)
    major = {easter(year) + timedelta(days) for year in YEARS for days in (-2, 1, 50)}
    major |= {date(year, 12, 26) for year in YEARS}
    worked = by_month([national.is_working_day(day) and day not in major for day in DAYS.date])
    assert_near_control("CH", errors(0.7 * np.log(worked / 21), tm.Calendar("CH")), western_work)


def test_swiss_days_that_many_cantons_keep_are_warned_of_and_removed_once_added(western_work):
    def codes(effect, **keys):
        fit = tm.fit_arima(simulated(effect)[0], calendar=tm.Calendar("CH", **keys))
        return {one.code: one for one in fit.findings if one.severity == "warning"}

    zurich = of_work("CH", "ZH")
    assert "Labor Day" in codes(zurich)["holidays-disputed"].message
    assert "holidays-disputed" not in {*codes(0), *codes(zurich, add=["05-01"])}
    assert_near_control("CH, 1 May", errors(zurich, tm.Calendar("CH", add=["05-01"])), western_work)


@pytest.mark.parametrize("kind", ["weekday", "days"])
def test_stated_trading_days_follow_a_weekend_that_moved(kind):
    own, control = (
        errors(of_work(country), tm.Calendar(country), trading_days=kind)
        for country in ("AE", "DE")
    )
    assert_near_control(f"AE, {kind}", own, control)


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize(
    ("country", "holiday", "before", "after"),
    [("CN", NEW_YEAR, 7, 14), ("TR", "Eid al-Fitr", 30, 3), ("IN", "Diwali", 14, 7)],
)
def test_the_weeks_around_a_feast_are_removed(
    country, holiday, before, after, stated, western_easter
):
    windows = [{"holiday": holiday, "before": before, "after": after}] if stated else None
    calendar = tm.Calendar(country, holiday_windows=False if stated else "auto")
    own = errors(of_feast(country, holiday, before, after), calendar, holiday_windows=windows)
    assert_near_control(f"{holiday}, {'stated' if stated else 'auto'}", own, western_easter)


def test_greek_production_comes_nearer_to_the_offices_adjustment(shared_data):
    data, found = shared_data("world/eurostat_el/monthly.csv"), []
    x = data["ip_industry"].dropna()
    for kind in ("western", None):
        fit = tm.fit_arima(x, calendar=tm.Calendar("GR", easter=kind))
        gaps = np.log(tm.extract_trend(x, model=fit).adjusted / data["ip_industry_sa"]).diff()
        found.append(100 * np.sqrt((gaps**2).mean()))
    print(f"\nGreece: {found[0]:.2f} with the Western Easter, {found[1]:.2f} with its own")
    assert found[1] <= found[0]


def test_orthodox_dates_match_dateutil():
    years = np.arange(1600, 2400)
    expected = [(easter(year, EASTER_ORTHODOX) - date(year, 3, 1)).days + 1 for year in years]
    assert calendar_effects.orthodox_easter_sunday(years).tolist() == expected


def test_a_calendars_rules_count_from_its_own_easter():
    def added(country, **keys):
        plain, more = (tm.Calendar(country, add=add, **keys) for add in ([], ["easter-3"]))
        change = holiday_effect(more, MONTHS.asi8, 2008) - holiday_effect(plain, MONTHS.asi8, 2008)
        return str(MONTHS[-12:][change[-12:].argmax()])

    # In 2024 the two Easters were on 31 March and 5 May.
    assert added("GR") == added("GRC") == added("DE", easter="orthodox") == "2024-05"
    assert added("DE") == added("GR", easter="western") == "2024-03"


@pytest.mark.parametrize("country", ["CN", "HU", "RU", "AE", "SA", "IL", "UA", "DE"])
def test_the_regressor_is_the_packages_working_days_but_for_each_months_mean(country):
    known = holidays.country_holidays(country, years=YEARS)
    lost = by_month([not known.is_weekend(day) for day in DAYS.date]) - working_days(country)
    means = (lost - holiday_effect(tm.Calendar(country), MONTHS.asi8, 2008)).reshape(-1, 12)
    assert_allclose(means - means[0], 0, atol=1e-12)


def test_the_weekday_contrast_takes_the_weekend_of_its_time():
    found = pd.Series(weekday_effect(tm.Calendar("AE"), MONTHS.asi8), MONTHS)
    for span, weekend in ((slice("2008", "2021-12"), (4, 5)), (slice("2022-01", None), (5, 6))):
        rest = by_month(DAYS.day_of_week.isin(weekend))
        expected = pd.Series(MONTHS.days_in_month - rest - 2.5 * rest, MONTHS)
        assert_allclose(found[span], expected[span])


def test_years_without_holidays_are_on_record():
    assert tm.Calendar("UA").uncovered(range(2020, 2027)) == []
    # The package has nothing for India's moving holidays before 2001, or for Spain before 2008.
    assert tm.Calendar("IN").uncovered([2000, 2001]) == [2000]
    assert tm.Calendar("ES").uncovered([2007, 2008]) == [2007]


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (("GB",), "counted too: Easter Monday"),
        (("UK",), "counted too: Easter Monday"),
        (("CH",), "counted too: Good Friday"),
        (("CA",), "lack days that most of its regions keep"),
        (("GB", "SCT"), None),
        (("US",), None),
    ],
)
def test_holidays_that_regions_set_are_told_of(place, words):
    fit = tm.fit_arima(simulated(0)[0], calendar=tm.Calendar(*place), **AIRLINE)
    told = [one.message for one in fit.findings if one.code == "holidays-regional"]
    assert words in told[0] if words else not told


def test_a_window_is_each_months_share_of_its_days():
    china = tm.Calendar("CN")
    # The year began on 8 February 2016 and on 28 January 2017.
    for days, january in ((-10, [0.3, 1]), (14, [0, 4 / 14])):
        found = pd.Series(window_effect(china, NEW_YEAR, days, MONTHS.asi8), MONTHS)
        assert found["2017-01"] - found["2016-01"] == pytest.approx(january[1] - january[0])
        assert_allclose(found.groupby(MONTHS.year).sum(), 0, atol=1e-12)


def test_windows_need_no_country_and_come_back_from_a_record():
    x, _ = simulated(of_feast("CN", NEW_YEAR, 7, 14))
    windows = [{"holiday": "lunar new year", "before": 7, "after": 14}]
    fit = tm.fit_arima(x, holiday_windows=windows, **AIRLINE)
    sizes = fit.coefficients.iloc[:, 0]
    assert_allclose(sizes[[f"{NEW_YEAR}[-7]", f"{NEW_YEAR}[+14]"]], [0.08, -0.06], atol=0.01)
    assert_allclose(from_record(x, fit.to_record()).forecast(30).mean, fit.forecast(30).mean)


def test_windows_are_tested_only_where_asked_and_kept():
    assert main_holidays(tm.Calendar("IN")) == ("Eid al-Fitr", "Diwali")
    assert main_holidays(tm.Calendar("KR")) == (NEW_YEAR,)
    assert main_holidays(tm.Calendar("DE")) == ()
    x, asking = (
        simulated(of_feast("CN", NEW_YEAR, 7, 14))[0],
        tm.Calendar("CN", holiday_windows="auto"),
    )
    for fit in (
        tm.fit_arima(x, calendar=tm.Calendar("CN")),
        tm.fit_arima(x, calendar=asking, holiday_windows=False),
        tm.fit_arima(simulated(0)[0], calendar=asking),
    ):
        assert not fit.coefficients.index.str.startswith(NEW_YEAR).any()


def test_a_year_in_which_a_holiday_has_no_date_is_told_of():
    windows = [{"holiday": "Juneteenth National Independence Day", "after": 20}]
    fit = tm.fit_arima(simulated(0)[0], calendar=tm.Calendar("US"), holiday_windows=windows)
    assert "no date in 2008, 2009, 2010 and 10 more" in " ".join(f.message for f in fit.findings)


@pytest.mark.parametrize(
    ("windows", "words"),
    [
        ([{"holiday": "Diwally", "before": 7}], "Did you mean 'Diwali'"),
        ([{"holiday": "Diwali"}], "Give the days `before`"),
        ([{"holiday": "Diwali", "before": -7}], "Give the days `before`"),
        ([{"holiday": "Diwali", "befor": 7}], "Did you mean 'before'"),
        ([{"holiday": "Diwali", "after": 7}] * 2, "twice"),
        (["Diwali"], "a list of tables"),
        ("auto", "no country is given"),
    ],
)
def test_faulty_windows_are_refused(windows, words):
    with pytest.raises(tm.TrimestraError, match=words):
        tm.fit_arima(simulated(0)[0], holiday_windows=windows)
