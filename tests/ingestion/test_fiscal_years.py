"""Fiscal years, and the months and quarters under them."""

import pandas as pd
import pytest

import trimestra as tm

NAMES = ["Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Jan", "Feb", "Mar"]
APRIL = {"year_starts": "April"}
BY_END = {"year_starts": 4, "year_named_by": "end"}


def in_order(first, count):
    return {str(pd.Period(first) + at): at + 0.5 for at in range(count)}


def wide(years, parts):
    rows = (
        ",".join([year, *(str(len(parts) * at + i + 0.5) for i in range(len(parts)))])
        for at, year in enumerate(years)
    )
    return "\n".join([",".join(["Year", *parts]), *rows])


def long(years, parts, title="Year", carried=False):
    cells = [
        (year if not (carried and at) else "", part)
        for year in years
        for at, part in enumerate(parts)
    ]
    return f"{title},Period,x\n" + "".join(
        f"{y},{p},{at + 0.5}\n" for at, (y, p) in enumerate(cells)
    )


def column(labels):
    return "period,x\n" + "".join(f"{label},{at + 0.5}\n" for at, label in enumerate(labels))


@pytest.mark.parametrize(
    ("labels", "keys", "first"),
    [
        (["2019-20", "2020-21", "2021-22"], APRIL, "2019"),
        (["2019-20", "2020-21", "2021-22"], BY_END, "2020"),
        (["2009/10", "2010/11", "2011/12"], APRIL, "2009"),
        (["1998-99", "1999-2000", "2000-01"], APRIL, "1998"),
        (["FY 2019-20", "FY 2020-21 (p)"], APRIL, "2019"),
        (["FY2020", "FY2021", "FY2022"], BY_END, "2020"),
        (["FY20", "FY21", "FY22"], BY_END, "2020"),
        (["2020-03-31", "2021-03-31", "2022-03-31"], APRIL, "2019"),
        (["Mar-2020", "Mar-2021", "Mar-2022"], APRIL, "2019"),
        (["2019-20 Q3", "2019-20 Q4", "2020-21 Q1"], APRIL, "2019Q4"),
        (["Q4 2010-11", "Q1 2011-12", "Q2 2011-12"], {"year_starts": "July"}, "2011Q2"),
        (["Q3 FY20", "Q4 FY20", "Q1 FY21"], BY_END, "2019Q4"),
        (["2019-20 Oct-Dec", "2019-20 Jan-Mar", "2020-21 Apr-Jun"], APRIL, "2019Q4"),
        (["2019-20 Dec", "2019-20 Jan", "2019-20 Feb"], APRIL, "2019-12"),
        (["2019Q4", "2020Q1", "2020Q2"], APRIL, "2019Q4"),
        (["2010-11", "2010-12", "2011-01"], APRIL, "2010-11"),
    ],
)
def test_labels_of_fiscal_periods(read, labels, keys, first):
    assert read(column(labels), **keys) == {"x": in_order(first, len(labels))}


SPANS, BARE, QUARTERS = (
    ["2010-11", "2011-12", "2012-13"],
    ["2010", "2011", "2012"],
    ["Q1", "Q2", "Q3", "Q4"],
)


@pytest.mark.parametrize(
    ("text", "keys", "first", "count"),
    [
        (wide(SPANS, NAMES), {}, "2010-04", 36),
        (wide(BARE, NAMES), APRIL, "2010-04", 36),
        (wide(BARE, NAMES), BY_END, "2009-04", 36),
        (wide(SPANS, QUARTERS), APRIL, "2010Q2", 12),
        (wide(SPANS, ["Q3", "Q4", "Q1", "Q2"]), {}, "2010Q3", 12),
        (wide(BARE, QUARTERS), APRIL, "2010Q1", 12),
        (long(SPANS, NAMES), {}, "2010-04", 36),
        (long(SPANS, NAMES, carried=True), BY_END, "2010-04", 36),
        (long(BARE, NAMES), APRIL, "2010-04", 36),
        (long(BARE, NAMES, carried=True), BY_END, "2009-04", 36),
        (long(BARE, [str(month % 12 + 1) for month in range(3, 15)]), APRIL, "2010-04", 36),
        (long(SPANS, QUARTERS, carried=True), APRIL, "2010Q2", 12),
        (long(BARE, QUARTERS, "Fiscal year"), APRIL, "2010Q2", 12),
        (long(BARE, NAMES[9:] + NAMES[:9]), APRIL, "2010-01", 36),
    ],
)
def test_months_and_quarters_under_their_years(read, text, keys, first, count):
    (series,) = read(text, **keys).values()
    assert series == in_order(first, count)


@pytest.mark.parametrize(
    ("text", "keys", "named"),
    [
        (column(SPANS), {}, "`year_starts`"),
        (column(SPANS), {"year_starts": "January"}, "`year_starts`"),
        (column(["FY2020", "FY2021"]), APRIL, "`year_named_by`"),
        (wide(SPANS, QUARTERS), {}, "`year_starts`"),
        (wide(SPANS, NAMES), {"date_format": "%Y*"}, '`year_starts` = "April"'),
        (long(BARE, NAMES), {}, '`year_starts` = "April"'),
        (long(BARE, NAMES), {}, "`year_named_by`"),
        (long(SPANS, NAMES), {"year_starts": "July"}, "does not start in July"),
        (long(SPANS, [str(month) for month in range(1, 13)]), APRIL, "names of the months"),
    ],
)
def test_what_cannot_be_known_is_refused_with_its_key(refusal, text, keys, named):
    assert named in refusal(text, **keys)


def test_the_library_gives_the_fiscal_years_of_pandas(shared):
    file = shared / "downloads/rbi_fiscal_stacked.xlsx"
    series = tm.read_series(file, table=1, year_starts="April", dash="missing")
    growth = series["Private Final Consumption Expenditure | Constant Prices"]
    assert (growth.index.freqstr, str(growth.index[0].start_time.date())) == ("Y-MAR", "1951-04-01")
    assert (len(growth), growth.iloc[-1]) == (74, pytest.approx(7.19511764971232))
