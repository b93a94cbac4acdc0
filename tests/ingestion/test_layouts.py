"""Tables laid out in many ways. In the cases, a slash between spaces ends a line."""

import pytest

A = {"2019": 1.5, "2020": 2.5, "2021": 3.5}
B = {"2019": 4, "2020": 5, "2021": 6}
AB = {"a": A, "b": B}
Q = {"2019Q3": 1, "2019Q4": 2, "2020Q1": 3, "2020Q2": 4}
M = {"2019-11": 1, "2019-12": 2, "2020-01": 3, "2020-02": 4}
YEARS = {"2019": 2000, "2020": 2001, "2021": 2002}
ROWS = "2019,1.5,4 / 2020,2.5,5 / 2021,3.5,6"
LONG = "a,2019,1.5 / a,2020,2.5 / a,2021,3.5 / b,2019,4 / b,2020,5 / b,2021,6"
ACROSS = "a,1.5,2.5,3.5 / b,4,5,6"

CASES = {
    "wide": (f"period,a,b / {ROWS}", AB),
    "blank corner": (f",a,b / {ROWS}", AB),
    "unknown corner": (f"rok,a,b / {ROWS}", AB),
    "periods last": ("b,a,year / 4,1.5,2019 / 5,2.5,2020 / 6,3.5,2021", AB),
    "newest first": ("period,a,b / 2021,3.5,6 / 2020,2.5,5 / 2019,1.5,4", AB),
    "shuffled": ("period,a,b / 2020,2.5,5 / 2021,3.5,6 / 2019,1.5,4", AB),
    "row counter": (",year,a,b / 0,2019,1.5,4 / 1,2020,2.5,5 / 2,2021,3.5,6", AB),
    "years as floats": ("year,a,b / 2019.0,1.5,4 / 2020.0,2.5,5 / 2021.0,3.5,6", AB),
    "title with a comma": (f"Accounts, in euros, 2020 /  / period,a,b / {ROWS}", AB),
    "title over no corner": (f"Accounts, annual, revised / ,a,b / {ROWS}", AB),
    "metadata": (f"Source,Office / Exported,2024-05-01 / Base,2015 / period,a,b / {ROWS}", AB),
    "comments": (f"# made in 2024, by hand, twice / period,a,b / {ROWS} / # end, 2", AB),
    "units below": (f"period,a,b / ,EUR m,% / {ROWS}", AB),
    "units below no corner": (f",a,b / ,EUR m,% / {ROWS}", AB),
    "group above": (f",Accounts, / period,a,b / {ROWS}", AB),
    "notes below": (f"period,a,b / {ROWS} /  / Source: Office, 2024 / 1,Provisional", AB),
    "total below": (f"period,a,b / {ROWS} / Total,7.5,15", AB),
    "blank lines": (
        ",,,, / ,period,a,,b /  / ,2019,1.5,,4 / ,,,, / ,2020,2.5,,5 / ,2021,3.5,,6",
        AB,
    ),
    "header twice": ("period,a,b / 2019,1.5,4 / period,a,b / 2020,2.5,5 / 2021,3.5,6", AB),
    "remarks": ("period,a,b,comment / 2019,1.5,4, / 2020,2.5,5,up 3 / 2021,3.5,6,2", AB),
    "constant text": ("period,a,b,origin / 2019,1.5,4,web / 2020,2.5,5,web / 2021,3.5,6,web", AB),
    "no header": (ROWS, {"column 2": A, "column 3": B}),
    "one row": ("period,a,b / 2019,1.5,4", {"a": {"2019": 1.5}, "b": {"2019": 4}}),
    "named value": (f"period,value,b / {ROWS}", {"value": A, "b": B}),
    "named like headers": (
        f"period,status,time / {ROWS}".replace(",4", ",4.0"),
        {"status": A, "time": B},
    ),
    "named total": (f"period,Total,unit / {ROWS}", {"Total": A, "unit": B}),
    "named like years": (f"period,2010,2011 / {ROWS}", {"2010": A, "2011": B}),
    "named like quarters": (f"year,2010Q1,2010Q2 / {ROWS}", {"2010Q1": A, "2010Q2": B}),
    "named like numbers": (f"period,101,007 / {ROWS}", {"101": A, "007": B}),
    "numbers under no corner": (f",101,102 / {ROWS}", {"101": A, "102": B}),
    "named like money": (f"year,M1,M2 / {ROWS}", {"M1": A, "M2": B}),
    "named in two cases": (f"year,x,X / {ROWS}", {"x": A, "X": B}),
    "named oddly": (
        f"period,</script><img src=x onerror=alert(1)>,=SUM(A1) / {ROWS}",
        {"</script><img src=x onerror=alert(1)>": A, "=SUM(A1)": B},
    ),
    "values like years": ("year,a / 2019,2000 / 2020,2001 / 2021,2002", {"a": YEARS}),
    "values like years first": ("a,year / 2000,2019 / 2001,2020 / 2002,2021", {"a": YEARS}),
    "values like years, no corner": (",a / 2019,2000 / 2020,2001 / 2021,2002", {"a": YEARS}),
    "rows like years": (
        ",a,b / 2019,2020,2021 / 2020,2021,2022",
        {"a": {"2019": 2020, "2020": 2021}, "b": {"2019": 2021, "2020": 2022}},
    ),
    "long": (f"series,period,value / {LONG}", AB),
    "long in capitals": (f" SERIES , Period ,VALUE / {LONG}", AB),
    "long by a key": (f"country,year,value / {LONG}", AB),
    "long by a key and a measure": (f"country,year,gdp / {LONG}", {"a | gdp": A, "b | gdp": B}),
    "long of one series": ("series,period,value / a,2019,1.5 / a,2020,2.5 / a,2021,3.5", {"a": A}),
    "long of one value": ("series,period,value / a,2019,1.5", {"a": {"2019": 1.5}}),
    "long named like years": (
        f"series,period,value / {LONG}".replace("a,2", "2001,2").replace("b,", "2002,"),
        {"2001": A, "2002": B},
    ),
    "long named like marks": (
        f"series,period,value / {LONG}".replace("a,2", "NA,2").replace("b,", "x,"),
        {"NA": A, "x": B},
    ),
    "long by numeric codes": (
        f"region,year,value / {LONG}".replace("a,2", "1,2").replace("b,", "2,"),
        {"1": A, "2": B},
    ),
    "long reversed": (
        "value,period,series / 1.5,2019,a / 2.5,2020,a / 3.5,2021,a / 4,2019,b",
        {"a": A, "b": {"2019": 4}},
    ),
    "long with the key last": (
        "year,value,country / 2019,1,a / 2019,2,b / 2020,3,a / 2020,4,b",
        {"a": {"2019": 1, "2020": 3}, "b": {"2019": 2, "2020": 4}},
    ),
    "long with a single overlap": (
        "country,year,value / a,2017,1 / a,2018,2 / a,2019,3 / b,2019,4 / b,2020,5 / b,2021,6",
        {"a": {"2017": 1, "2018": 2, "2019": 3}, "b": B},
    ),
    "long with no overlap": (
        "country,year,value / a,2018,1 / b,2019,4 / b,2020,5 / b,2021,6",
        {"a": {"2018": 1}, "b": B},
    ),
    "long with merged keys": (
        "series,period,value / a,2019,1.5 / ,2020,2.5 / ,2021,3.5 / b,2019,4 / ,2020,5 / ,2021,6",
        AB,
    ),
    "long with attributes": (
        "series,period,value,standard_error,status,note / a,2019,1.5,0.1,final,x / "
        "a,2020,2.5,0.2,final, / a,2021,3.5,0.3,new,y",
        {"a": A},
    ),
    "panel": (
        "region,year,a,b / 1,2019,1,2 / 1,2020,3,4 / 2,2019,5,6 / 2,2020,7,8",
        {
            "1 | a": {"2019": 1, "2020": 3},
            "1 | b": {"2019": 2, "2020": 4},
            "2 | a": {"2019": 5, "2020": 7},
            "2 | b": {"2019": 6, "2020": 8},
        },
    ),
    "two header rows": (
        f",ES, / ,a,b / {ROWS}".replace(",ES, /", "country,ES,ES /").replace(
            "/ ,a,b", "/ variable,a,b"
        ),
        AB,
    ),
    "merged header": (
        ",ES,,FR, / period,a,b,a,b / 2019,1,2,3,4",
        {
            "a | ES": {"2019": 1},
            "b | ES": {"2019": 2},
            "a | FR": {"2019": 3},
            "b | FR": {"2019": 4},
        },
    ),
    "across": (f"series,2019,2020,2021 / {ACROSS}", AB),
    "across under a word for time": (f"Year,2019,2020,2021 / {ACROSS}", AB),
    "across with no corner": (f",2019,2020,2021 / {ACROSS}", AB),
    "across with margins": (
        f"Title /  / ,2019,2020,2021 / ,EUR m / Flows / {ACROSS} /  / Updated,2024 / 1,A note",
        AB,
    ),
    "across newest first": (",2021,2020,2019 / a,3.5,2.5,1.5 / b,6,5,4", AB),
    "across with a total": (",2019,2020,2021,Total / a,1.5,2.5,3.5,7.5 / b,4,5,6,15", AB),
    "across with flags": ("TIME,2019,,2020,,2021, / a,1.5,,2.5,b,3.5,p / b,4,,5,,6,p", AB),
    "across of one period": ("series,2019 / a,1.5 / b,4", {"a": {"2019": 1.5}, "b": {"2019": 4}}),
    "across named like years": (
        "series,2019,2020,2021 / 2001,1.5,2.5,3.5 / 2002,4,5,6",
        {"2001": A, "2002": B},
    ),
    "across with values like years": (
        ",2019,2020,2021 / a,2000,2001,2002 / b,2001,2002,2003",
        {"a": YEARS, "b": {"2019": 2001, "2020": 2002, "2021": 2003}},
    ),
    "across in sections": (
        ",2019,2020,2021 / Exports / goods,1.5,2.5,3.5 / Imports / goods,4,5,6",
        {"goods | Exports": A, "goods | Imports": B},
    ),
    "across in blocks": (
        ",Level,,,Change,, / ,2019,2020,2021,2019,2020,2021 / a,1.5,2.5,3.5,4,5,6",
        {"a | Level": A, "a | Change": B},
    ),
    "across with merged years": (",2019,,2020, / ,III,IV,I,II / a,1,2,3,4", {"a": Q}),
    "across with years below": (",Q3,Q4,Q1,Q2 / ,2019,2019,2020,2020 / a,1,2,3,4", {"a": Q}),
    "across with years and quarters": (
        ",2018,2019,2019,,2020, / ,,,Q3,Q4,Q1,Q2 / a,8,9,1,2,3,4",
        {"a (annual)": {"2018": 8, "2019": 9}, "a (quarterly)": Q},
    ),
    "year and quarter": ("year,quarter,a / 2019,3,1 / 2019,4,2 / 2020,1,3 / 2020,2,4", {"a": Q}),
    "month and year": ("mes,año,a / 11,2019,1 / 12,2019,2 / 1,2020,3 / 2,2020,4", {"a": M}),
    "year and period": (
        "Year,Period,a / 2019,M11,1 / 2019,M12,2 / 2020,M01,3 / 2020,M02,4",
        {"a": M},
    ),
    "year once": (",,a / 2019,Nov,1 / ,Dec,2 / 2020,Jan,3 / ,Feb,4", {"a": M}),
    "year once in the same column": (",a / 2019 Q3,1 / Q4,2 / 2020 Q1,3 / Q2,4", {"a": Q}),
    "year as a heading": (",a / 2019 / Q3,1 / Q4,2 / 2020 / Q1,3 / Q2,4", {"a": Q}),
    "year beside the date": (
        "year,month,date,a / 2019,11,2019-11-01,1 / 2019,12,2019-12-01,2 / "
        "2020,1,2020-01-01,3 / 2020,2,2020-02-01,4",
        {"a": M},
    ),
    "years by quarters": ("Year,Q1,Q2,Q3,Q4 / 2019,,,1,2 / 2020,3,4,,", {"value": Q}),
    "quarters by years": (",2019,2020 / Q1,,3 / Q2,,4 / Q3,1, / Q4,2,", {"value": Q}),
    "side by side": (
        "year,a,,quarter,b / 2019,1.5,,2019Q3,1 / 2020,2.5,,2019Q4,2 / 2021,3.5,,2020Q1,3 / "
        ",,,2020Q2,4",
        {"a": A, "b": Q},
    ),
    "two frequencies": (
        "period,a,b / 2019,1.5, / 2020,2.5, / 2021,3.5, / 2019Q3,,1 / 2019Q4,,2 / 2020Q1,,3 / "
        "2020Q2,,4",
        {"a": A, "b": Q},
    ),
    "two frequencies by date": (
        "series,date,value / a,2019-01-01,1.5 / a,2020-01-01,2.5 / a,2021-01-01,3.5 / "
        "b,2019-11-01,1 / b,2019-12-01,2 / b,2020-01-01,3 / b,2020-02-01,4",
        {"a": A, "b": M},
    ),
    "dated metadata": (f"Title / Last update,2024-05-01 /  / ,a,b / {ROWS} /  / Base,2015", AB),
    "numeric metadata": (f",a,b / Unit,EUR,EUR / Rounding,2,2 / {ROWS}", AB),
    "ragged edge": ("year,a,b / 2019,1.5,4 / 2020,2.5 / 2021,3.5", {"a": A, "b": {"2019": 4}}),
    "key in two cases": (f"series,period,value / {LONG}".replace("a,2020", "A,2020"), AB),
    "across with rows of flags": (",2019,2020,2021 / a,1.5,2.5,3.5 / Codes,A,A,P / b,4,5,6", AB),
    "across with a legend": (f",2019,2020,2021 / {ACROSS} /  / :,not available / p,draft", AB),
    "across with labels last": ("2019,2020,2021,name / 1.5,2.5,3.5,a / 4,5,6,b", AB),
    "months with their codes": (
        "year,m,label,value / 2019,MONAT11,Nov,1 / 2019,MONAT12,Dec,2 / 2020,MONAT1,Jan,3 / "
        "2020,MONAT2,Feb,4",
        {"value": M},
    ),
    "sdmx": (
        "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG / "
        "X:Y(1.0),01/02/24 23:00:00,A,ES,2019,1.5, / "
        "X:Y(1.0),01/02/24 23:00:00,A,ES,2020,2.5, / X:Y(1.0),01/02/24 23:00:00,A,ES,2021,3.5,p",
        {"A.ES": A},
    ),
}


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize("case", CASES)
def test_layout_gives_its_series(read, case):
    text, expected = CASES[case]
    assert read(lines(text)) == expected


FAULTS = {
    "period in the middle": (
        "period,a / 2019Q1,1 / 2019Q5,2 / 2019Q3,3",
        "row 3, column 1",
        "'2019Q5'",
    ),
    "first period": ("period,a / 2O19,1 / 2020,2 / 2021,3", "row 2, column 1", "'2O19'"),
    "first period a word": ("period,a / abc,1 / 2020,2 / 2021,3", "row 2, column 1", "'abc'"),
    "first period, no header": ("2O19,1 / 2020,2 / 2021,3", "row 1, column 1", "'2O19'"),
    "first period blank": ("period,a / ,1 / 2020,2 / 2021,3", "row 2, column 1"),
    "last period": ("period,a / 2019,1 / 2020,2 / 202l,3", "row 4, column 1", "'202l'"),
    "last period a word": ("period,a / 2019,1 / 2020,2 / next,3", "row 4, column 1", "'next'"),
    "last period after a gap": ("period,a / 2019,1 / 2020,2 /  / 20211,3", "row 5, column 1"),
    "first period an error": ("period,a / #REF!,1 / 2020,2 / 2021,3", "row 2, column 1"),
    "first period left out": ("period,a / 1.5 / 2020,2 / 2021,3", "row 2, column 1"),
    "last period left out": ("period,a / 2019,1 / 2020,2 / 3.5", "row 4, column 1"),
    "last row shifted": ("series,period,value / a,2019Q1,1 / a,2019Q2,2 / a,7,2019Q3,3", "row 4"),
    "last period blank": ("period,a / 2019,1 / 2020,2 / ,3", "row 4, column 1"),
    "period in a long file": (
        "series,period,value / a,2019,1 / a,20x0,2 / a,2021,3",
        "row 3, column 2",
    ),
    "first period in a long file": (
        "series,period,value / a,20x9,1 / a,2020,2 / a,2021,3",
        "row 2, column 2",
    ),
    "year out of place": ("year,a / 2016,1 / 2017,1 / 2081,2 / 2019,3 / 2020,4", "row 4", "'2081'"),
    "month name": (
        "year,month,a / 2019,Jan,1 / 2019,Fbe,2 / 2019,Mar,3",
        "row 3, column 2",
        "'Fbe'",
    ),
    "last month name": (",,a / 2019,Jan,1 / ,Feb,2 / ,Mra,3", "row 4, column 2", "'Mra'"),
    "year not carried on": (",,a / 2019,Q3,1 / ,Q4,2 / ,Q1,3 / ,Q2,4", "row 2", "the new year"),
    "no first year": (",,a / ,Q4,1 / 2020,Q1,2 / ,Q2,3", "row 2"),
    "period across": ("series,2019,2O20,2021 / a,1,2,3", "row 1, column 3", "'2O20'"),
    "first period across": ("series,2O19,2020,2021 / a,1,2,3", "row 1, column 2", "'2O19'"),
    "first period across a word": (
        "series,abc,2020,2021 / a,1,2,3 / b,4,5,6",
        "row 1, column 2",
        "'abc'",
    ),
    "last period across": ("series,2019,2020,next / a,1,2,3", "row 1, column 4", "'next'"),
    "number": (
        "period,a,b / 2019,1,2 / 2020,3,4x / 2021,5,6",
        "row 3, column 3 ('b')",
        "'4x'",
        "2020",
    ),
    "first number": ("period,a / 2019,abc / 2020,3 / 2021,5", "row 2, column 2", "'abc'"),
    "last number": ("period,a / 2019,1 / 2020,3 / 2021,soon", "row 4, column 2", "'soon'"),
    "last number an error": ("period,a / 2019,1 / 2020,3 / 2021,#REF!", "row 4, column 2"),
    "last number after a gap": ("period,a / 2019,1 / 2020,3 /  / 2021,abc", "row 5, column 2"),
    "number among blanks": ("period,a,b / 2019,1, / 2020,3,1O / 2021,5,", "row 3, column 3"),
    "most numbers": (
        "period,a,b / 2019,1,one / 2020,3,two / 2021,5,3",
        "row 2, column 3",
        "row 3, column 3",
    ),
    "number in a long file": (
        "series,period,value / a,2019,1 / a,2020,abc",
        "row 3, column 3 ('value')",
    ),
    "number across": ("series,2019,2020,2021 / a,1,2,3 / b,4,five,6", "row 3, column 3", "'five'"),
    "only number across": ("series,2019,2020,2021 / a,1,2,3 / b,,5x,", "row 3, column 3", "'5x'"),
    "infinity": (
        "period,a / 2019,1 / 2020,inf / 2021,1e999",
        "row 3, column 2",
        "row 4, column 2",
        "infinite",
    ),
    "spreadsheet error": ("period,a / 2019,1 / 2020,#DIV/0! / 2021,2", "row 3, column 2"),
    "short row": ("period,a,b / 2019,1,2 / 2020,3 / 2021,5,6", "row 3", "short_rows"),
    "row of a period alone": (
        "period,a,b / 2019Q1,1,2 / 2019Q2 / 2019Q3,5,6",
        "row 3",
        "short_rows",
    ),
    "short row across": ("series,2019,2020,2021 / a,1,3 / b,4,5,6", "row 2", "short_rows"),
    "short row in a long file": ("series,period,value / a,2019,1 / 2020,2 / a,2021,3", "row 3"),
    "long row": ("period,a / 2019,1 / 2020,3,5 / 2021,5", "row 3, column 3"),
    "long row ending in text": ("period,a / 2019,1 / 2020,3,oops / 2021,5", "row 3, column 3"),
    "long row across": ("series,2019,2020 / a,1,2 / b,3,4,5", "row 3, column 4"),
    "long row in a long file": (
        "series,period,value / a,2019,1 / a,2020,3,5 / a,2021,5",
        "row 3, column 4",
    ),
    "long row before flags": (
        "series,period,value,flag / a,2019,1, / a,2020,3,5, / a,2021,5,p",
        "row 3",
    ),
    "unquoted decimal commas": ("period,a / 2019,1,5 / 2020,3,5", "column 3", "no header"),
    "other delimiter": ("period,a,b / 2019,1,2 / 2020;3;4 / 2021,5,6 / 2022,7,8", "row 3"),
    "other delimiter last": ("period,a,b / 2019,1,2 / 2020,3,4 / 2021,5,6 / 2022 7 8", "row 5"),
    "other delimiter, periods last": ("a,period / 1,2019 / 3,2020 / 4;2021 / 5,2022", "row 4"),
    "other delimiter in a long file": (
        "series,period,value / a,2019,1 / a,2020,2 / gdp real;2021;3",
        "row 4",
    ),
    "open quote": ('period,a / 2019,1 / "2020,2 / 2021,3', "row 3", "quotation mark"),
    "repeated period": ("period,a / 2019,1 / 2020,2 / 2020,3", "row 4", "row 3", "'a'", "2020"),
    "repeated period, spelt twice": ("period,a / 2019Q1,1 / 2019-Q1,2", "row 3", "2019Q1"),
    "repeated period across": ("series,2019,2020,2020 / a,1,2,3", "column 4", "column 3"),
    "repeated period with a note": (
        "series,period,value,note / a,2019,1, / a,2020,2, / a,2020,3,new",
        "row 4",
    ),
    "repeated header": (f"period,a,a / {ROWS}", "column 3", "column 2", "'a'"),
    "repeated label": ("series,2019,2020 / a,1,2 / a,3,4", "row 3", "row 2", "'a'"),
    "blank header": (f"period,a, / {ROWS}", "column 3"),
    "blank name": ("series,period,value / a,2019,1 / a,2020,2 / ,2021,3", "row 4, column 1"),
    "second table below": ("period,a / 2019,1 / 2020,2 /  / period,b / 2021,3 / 2022,4", "row 5"),
    "second table across": ("series,2019,2020 / a,1,2 /  / series,2021,2022 / b,3,4", "row 4"),
    "years both ways": (f",2010,2011 / {ROWS}", "periods_in"),
    "nothing": ("", "empty"),
    "header alone": ("period,a", "data.csv"),
    "prose": ("Dear colleague / the figures follow", "no row or column of periods"),
    "web page": ("<!DOCTYPE html><html></html>", "web page"),
}


@pytest.mark.parametrize("case", FAULTS)
def test_fault_is_refused_with_its_place(refusal, case):
    text, *words = FAULTS[case]
    message = refusal(lines(text))
    assert message.startswith("data.csv")
    assert [word for word in words if word not in message] == [], message


def test_all_problems_are_reported_at_once(refusal):
    message = refusal(lines("period,a,b / 2018,1,x1 / 2O19,1,2 / 2020,3 / 2021,5,6 / 2021,5,6"))
    assert sorted(line.split(", ")[1] for line in message.split("\n")) == [
        "row 2",
        "row 3",
        "row 4",
        "row 6",
    ]


def test_problems_are_capped_and_counted(refusal):
    message = refusal("year,a\n1899,1\n" + "".join(f"{1900 + i},1O{i}\n" for i in range(100)))
    assert message.count("\n") == 20
    assert message.endswith("80 more problems.")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (f",2010,2011 / {ROWS}", {"periods_in": "rows"}, {"2010": A, "2011": B}),
        (
            ",2019,2020,2021 / 2010,1.5,2.5,3.5 / 2011,4,5,6",
            {"periods_in": "columns"},
            {"2010": A, "2011": B},
        ),
        (f"period,a,b / {ROWS} / next,1,2", {"ignore_rows": [5]}, AB),
        (f"period,a,b / {ROWS}", {"ignore_columns": ["B "]}, {"a": A}),
        (f"period,a,b / {ROWS}", {"ignore_columns": [2]}, {"b": B}),
        (f"period,a,b / {ROWS} / 2022,-999,tbc", {"missing": ["-999", "tbc"]}, AB),
        (
            "period,a,b / 2019,1,2 / 2020,3",
            {"short_rows": True},
            {"a": {"2019": 1, "2020": 3}, "b": {"2019": 2}},
        ),
        (
            "date,of,a / 2020-02-01,2019,1.5 / 2021-02-01,2020,2.5 / 2022-02-01,2021,3.5",
            {"period_column": "of"},
            {"a": A},
        ),
        (
            "period,a / 2019,7 / 2019Q3,1 / 2019Q4,2 / 2020Q1,3 / 2020Q2,4",
            {"frequency": "Q"},
            {"a": Q},
        ),
        ("period a b / 2019  1.5 4 / 2020 2.5  5 / 2021 3.5 6", {"delimiter": " "}, AB),
    ],
)
def test_source_key_settles_the_layout(read, text, options, expected):
    assert read(lines(text), **options) == expected


def test_what_is_left_out_is_reported(reading):
    result = reading(lines("period,a,b,c / 2019,1,,one / 2020,2,,two / Total,3,,"))
    assert [about.name for about in result.series] == ["a"]
    assert {f.code for f in result.findings} == {
        "empty-series",
        "summary-left-out",
        "text-left-out",
    }


def test_flags_are_kept_from_cells_columns_and_periods(reading):
    result = reading(lines("year,a,flag / 2019,1, / 2020,2 e, / 2021,3,b / 2022 (P),4*,"))
    assert result.flags.to_pylist() == [None, "e", "b", "* P"]
    assert reading(lines(f"period,a,b / {ROWS}")).flags is None
