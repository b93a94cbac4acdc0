import numpy as np
import pandas as pd
import pytest

from trimestra.core.errors import InputError
from trimestra.core.periods import Year, label, parse_label
from trimestra.core.series import as_time_series
from trimestra.core.text import amount


@pytest.mark.parametrize("text", ["1875", "1969Q4", "1969-12", "2019Q3", "2019-07"])
def test_ordinals_are_those_of_pandas(text):
    ordinal, frequency = parse_label(text)
    assert ordinal == pd.Period(text).ordinal
    assert label(ordinal, frequency) == text


def test_bounds_hold_before_1970_too():
    assert [label(one, "M") for one in Year().bounds(*parse_label("1965Q3"), "M")] == [
        "1965-07",
        "1965-09",
    ]
    assert [label(one, "A") for one in Year().bounds(*parse_label("1965Q3"), "A")] == [
        "1965",
        "1965",
    ]


def test_a_part_of_a_year_is_not_summed():
    months = pd.Series(1.0, pd.period_range("2000-05", "2003-11", freq="M"))
    years = as_time_series(months).aggregate("A", "sum").to_pandas()
    assert years.to_dict() == {pd.Period("2001"): 12, pd.Period("2002"): 12}


@pytest.mark.parametrize("dates", [["03-31", "06-30", "12-31"], ["02-15", "05-16", "11-15"]])
def test_dates_on_any_day_give_their_periods_in_order(dates):
    stamped = pd.Series([1.0, 2.0, 4.0], pd.to_datetime([f"2020-{day}" for day in dates]))
    series = as_time_series(stamped[::-1])
    assert series.label(0) == "2020Q1"
    np.testing.assert_array_equal(series.values, [1, 2, np.nan, 4])


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (pd.Series([1, 2], pd.PeriodIndex(["2020", "2020"], freq="Y")), "more than one value"),
        (pd.Series([1, np.inf], pd.period_range("2020", periods=2, freq="Y")), "infinite in 2021"),
        (pd.Series([1, 2], pd.date_range("2020-01-01", periods=2)), "do not step"),
        (pd.Series([1, 2], pd.date_range("2020", periods=2, freq="YE-MAR")), "Y-JUN"),
        (pd.Series([1, 2]), "not indexed by periods"),
    ],
)
def test_a_series_that_cannot_be_aligned_says_why(series, words):
    with pytest.raises(InputError, match=words):
        as_time_series(series)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (16583.94, "16,583.9"),
        (0.0, "0"),
        (-0.0123456789, "-0.0123457"),
        (2e12, "2,000,000,000,000"),
    ],
)
def test_amounts_keep_six_digits(value, text):
    assert amount(value) == text


def test_one_dated_value_takes_the_frequency_of_its_index():
    alone = pd.Series([1.0], pd.date_range("2020-04-01", periods=1, freq="QS"))
    assert as_time_series(alone).label(0) == "2020Q2"


def test_a_message_names_its_quarters_as_the_tables_do_and_keeps_what_it_quotes():
    text = "The account's 2019Q3 and 2020Q2, in 2019. "
    text += "See '2019Q3', `x 2019Q3`, AO2019Q3, 2019Q3/a.csv."
    assert Year(7).named(text) == text.replace("2019Q3 and 2020Q2", "2019-20 Q1 and 2019-20 Q4")
    assert Year(-5).named("2020") == Year(7).named("2019") == "2019-20"
    assert Year().named(text) == text


def test_a_label_that_could_be_a_month_is_a_fiscal_year_where_no_month_can_be_meant():
    assert Year(4).parse("2011-12", "Q") == parse_label("2011")
    assert Year(4).parse("2011-12") == Year().parse("2011-12", "Q") == parse_label("2011M12")
