"""Periods in single cells, and what only a whole column can decide."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trimestra.ingestion.cells.date_formats import stamp_parser
from trimestra.ingestion.cells.periods import parse_stamp

SPELLINGS = {
    "2020": "2020|2020.0|2020 (P)|2020p|2020*|2020 [r]|2020 [YR2020]|Año 2020|２０２０|"
    "2020¹|2020 1)",
    "2020Q3": "2020Q3|2020-Q3|2020 Q3|Q3 2020|q3-2020|2020T3|2020-T3|T3 2020|3T2020|3Q20|Q3/20|"
    "2020:Q3|2020 III|III/2020|3rd quarter 2020|3. Quartal 2020|3er trimestre 2020|"
    "3º trimestre de 2020|Jul-Sep 2020|2020K3|2020 Q3 (P)|2020Q3p|2020–Q3|2020 Trim 3|Q3 '20",
    "2020-08": "2020M08|2020M8|2020-M08|202008|2020-08|2020/8|08/2020|2020.08|Aug-20|20-Aug|"
    "2020Aug|2020 AUG|August 2020|ago 2020|agosto de 2020|août 2020|aout-20|Aug. 2020|2020-08 (p)",
    "2020-03": "März 2020|Mrz 20|mars 2020|marzo 2020|março 2020|Maerz 2020",
    "2020-01": "ENE 2020|janv. 2020|gennaio 2020|gen-20|Jänner 2020|janeiro/2020",
    "2020-12": "dic-20|déc. 2020|Dez 2020|dicembre 2020|dezembro 2020",
    "2020-09": "Sept 2020|set-20|septiembre 2020|settembre 2020",
    "2020-07": "juil. 2020|luglio 2020|Juli 2020|julho 2020",
}


def column(periods):
    return "period;a\n" + "".join(f"{p};{i}\n" for i, p in enumerate(periods.split("|"), 1))


@pytest.mark.parametrize(
    ("period", "text"),
    [(period, text) for period, texts in SPELLINGS.items() for text in texts.split("|")],
)
def test_spelling_is_understood(read, period, text):
    assert read(column(text)) == {"a": {period: 1}}


@pytest.mark.parametrize(
    "text",
    ["2020Q5", "2020M14", "202013", "31/02/2020", "20200", "jui 2020", "1.5", "I10", "-2020"],
)
def test_near_miss_is_no_period(text):
    assert parse_stamp(text) is None


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2020-01-01|2020-04-01|2020-07-01", "2020Q1 2020Q2 2020Q3"),
        ("2020-03-31|2020-06-30", "2020Q1 2020Q2"),
        ("2020-02-10|2020-06-30|2020-07-01|2020-11-11", "2020Q1 2020Q2 2020Q3 2020Q4"),
        ("2020-03-15|2020-04-15", "2020-03 2020-04"),
        ("2020-01-01|2020-02-01|2020-05-01", "2020-01 2020-02 2020-05"),
        ("2019-12-31|2020-12-31", "2019 2020"),
        ("2019-03-01|2020-11-30|2021-06-06|2022-01-02", "2019 2020 2021 2022"),
        ("2020-01-01 00:00:00|2020-02-01T00:00:00+01:00", "2020-01 2020-02"),
        ("01/01/2020|01/04/2020|01/07/2020", "2020Q1 2020Q2 2020Q3"),
        ("1/1/2020|4/1/2020|7/1/2020", "2020Q1 2020Q2 2020Q3"),
        ("31.01.2020|29.02.2020", "2020-01 2020-02"),
        ("01/12/99|01/01/00|01/02/00", "1999-12 2000-01 2000-02"),
        ("01/07/2019|01/07/2020", "2019 2020"),
        (
            "31 Jan 2020|February 29, 2020|31-Mar-20|1 de abril de 2020",
            "2020-01 2020-02 2020-03 2020-04",
        ),
        ("20200131|20200229", "2020-01 2020-02"),
        ("43831|43862|43891", "2020-01 2020-02 2020-03"),
        ("2.019|2.020", "2019 2020"),
        ("2019.75|2020|2020.25|2020.5", "2019Q4 2020Q1 2020Q2 2020Q3"),
        ("2020.09|2020.1|2020.11", "2020-09 2020-10 2020-11"),
        ("Dec-59|Jan-60|Feb-60", "1959-12 1960-01 1960-02"),
        ("Dec-68|Jan-69", "1968-12 1969-01"),
        ("Mar 2020|Jun 2020|Sep 2020", "2020Q1 2020Q2 2020Q3"),
        ("2020M03|2020M06|2020M09", "2020-03 2020-06 2020-09"),
        ("2019:3|2019:4|2020:1", "2019Q3 2019Q4 2020Q1"),
        ("202001|202002|202003", "2020-01 2020-02 2020-03"),
    ],
)
def test_column_settles_its_periods(read, written, meant):
    assert list(read(column(written))["a"]) == meant.split()


@pytest.mark.parametrize(
    ("written", "key", "setting", "meant"),
    [
        ("03/04/2020|04/05/2020|05/06/2020", "date_format", "%m/%d/%Y", "2020-03 2020-04 2020-05"),
        ("03/04/2020|04/05/2020|05/06/2020", "date_format", "%d/%m/%Y", "2020-04 2020-05 2020-06"),
        ("2020-05-01", "frequency", "Q", "2020Q2"),
        ("2020-01-01|2020-07-01|2021-01-01", "frequency", "M", "2020-01 2020-07 2021-01"),
        ("201903|201904|202001", "frequency", "Q", "2019Q3 2019Q4 2020Q1"),
        ("2009-10|2010-11|2011-12", "date_format", "%Y*", "2009 2010 2011"),
        ("2019/20|2020/21", "date_format", "%Y/*", "2019 2020"),
        ("2019/20|2020/21", "date_format", "%Y*", "2019 2020"),
        ("43861|43890", "date_format", "excel", "2020-01 2020-02"),
        ("31012020|29022020", "date_format", "%d%m%Y", "2020-01 2020-02"),
        ("2019-12-31T23:00:00Z|2020-01-31T23:00:00Z", "date_format", "%Y-%m-%d", "2019-12 2020-01"),
    ],
)
def test_doubt_names_the_key_that_settles_it(read, refusal, written, key, setting, meant):
    assert f"`{key}`" in refusal(column(written))
    assert list(read(column(written), **{key: setting})["a"]) == meant.split()


def test_days_are_not_read_as_the_months_that_hold_them(refusal):
    days = "|".join(f"2020-{month:02}-{day:02}" for month in (1, 2) for day in range(1, 29))
    assert "Daily" in refusal(column(days), frequency="M")


def test_one_impossible_date_does_not_change_the_order(refusal):
    assert "row 4" in refusal(column("31/01/2020|29/02/2020|03/31/2020|30/04/2020"))


def test_series_under_monthly_dates_may_be_quarterly(read):
    rows = "".join(f"2020-{m:02}-01,{m},{m if m % 3 == 1 else ''}\n" for m in range(1, 13))
    series = read("date,monthly,quarterly\n" + rows)
    assert len(series["monthly"]) == 12
    assert series["quarterly"] == {"2020Q1": 1, "2020Q2": 4, "2020Q3": 7, "2020Q4": 10}


PIECES = [
    "2020",
    "1999",
    "20",
    "00",
    "0",
    "1",
    "4",
    "12",
    "13",
    "31",
    "Q",
    "T",
    "M",
    "-",
    "/",
    ".",
    ":",
    "(",
    ")",
    "P",
    "*",
    "jan",
    "März",
    "iv",
    "trim",
    "Z",
    "+",
    "²",
    "٣",
    "%",
]
TEXTS = st.text(max_size=12) | st.lists(st.sampled_from([*PIECES, " "]), max_size=8).map("".join)


@settings(max_examples=800)
@given(TEXTS, st.sampled_from([None, None, "excel", "%d.%m.%y", "%b %Y*", "%Y%q"]))
def test_any_text_is_a_possible_period_or_none(text, date_format):
    stamp = stamp_parser(date_format)(text)
    if stamp is not None:
        assert 1 <= stamp.number <= {"A": 1, "Q": 4}.get(stamp.kind, 12)
        assert stamp.year is None or stamp.year < 100 or 1000 <= stamp.year < 3000
