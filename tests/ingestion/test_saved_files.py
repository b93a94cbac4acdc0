"""Files as pandas, R and spreadsheets save them, and slips that must not pass without a word."""

import io
import zipfile

import pandas as pd
import pytest

QUARTERS = {"2019Q1": 1.5, "2019Q2": 2.5, "2019Q3": 3.5}
DOUBLE = {period: 2 * value for period, value in QUARTERS.items()}
FRAME = pd.DataFrame({"gdp": QUARTERS, "jobs": DOUBLE})
BOTH = {"gdp": QUARTERS, "jobs": DOUBLE}


def excel(frame):
    buffer = io.BytesIO()
    frame.to_excel(buffer, engine="xlsxwriter")
    return buffer.getvalue()


def column(periods):
    return '"","x"\n' + "".join(f'"{period}",{i}\n' for i, period in enumerate(periods.split()))


def test_the_last_instant_of_a_period_stays_in_it(read):
    ends = FRAME.set_axis(pd.PeriodIndex(FRAME.index, freq="Q").to_timestamp(how="end"))
    assert read(excel(ends)) == read(excel(ends.T)) == BOTH


def test_a_number_just_below_a_whole_one_is_no_late_time(read, workbook):
    rows = [["year", "a"], [2019, 43830.999999], [2020, 2]]
    assert read(workbook(Data=rows)) == {"a": {"2019": 43830.999999, "2020": 2}}


def test_a_period_merged_over_its_rows(read):
    assert read(excel(FRAME.stack().to_frame("value"))) == BOTH


def test_a_merged_period_over_labels_that_look_like_marks(read):
    text = "year,sector,value\n2019,A,1\n,C,2\n,F,3\n2020,A,4\n,C,5\n,F,6\n"
    assert read(text)["F"] == {"2019": 3, "2020": 6}


def test_a_period_merged_over_its_columns(read):
    text = ",2019,,2020,,2021,\n,level,rate,level,rate,level,rate\ngdp,10,1,11,2,12,3\n"
    assert read(text) == {
        "gdp | level": {"2019": 10, "2020": 11, "2021": 12},
        "gdp | rate": {"2019": 1, "2020": 2, "2021": 3},
    }


def test_one_period_left_out_of_a_long_table_is_not_guessed(refusal):
    text = "year,item,value\n2019,a,1\n2019,b,2\n2020,a,3\n2020,b,4\n,c,5\n"
    assert "row 6" in refusal(text)


def test_an_unnamed_series_with_two_index_levels(read):
    assert read(FRAME.stack().to_csv()) == read(FRAME.unstack().to_csv()) == BOTH


def test_the_row_counters_of_a_file_saved_twice(read):
    once = FRAME.rename_axis("period").reset_index().to_csv()
    assert read(pd.read_csv(io.StringIO(once)).to_csv()) == BOTH


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2019 2019.25 2019.5", "2019Q1 2019Q2 2019Q3"),
        ("2019.91666666667 2020 2020.08333333333", "2019-12 2020-01 2020-02"),
        ("12.2019 01.2020 02.2020", "2019-12 2020-01 2020-02"),
        ("2020.1 2020.11 2020.12", "2020-10 2020-11 2020-12"),
        ("2020.1 2020.11 2020.12 2021.01", "2020-10 2020-11 2020-12 2021-01"),
        ("2020.11 2020.12 2021.1", "2020-11 2020-12 2021-01"),
        ("X2019.Q4 X2020.Q1", "2019Q4 2020Q1"),
        ("X2019.01.01 X2019.04.01 X2019.07.01", "2019Q1 2019Q2 2019Q3"),
    ],
)
def test_periods_that_look_like_numbers_or_names(read, written, meant):
    assert read(column(written)) == {"x": {period: i for i, period in enumerate(meant.split())}}


@pytest.mark.parametrize(
    ("header", "written", "meant"),
    [
        ("quarter", "202001 202002 202003 202004", "2020Q1 2020Q2 2020Q3 2020Q4"),
        ("Trimestre", "2020.1 2020.2 2020.3", "2020Q1 2020Q2 2020Q3"),
        ("quarter", "2020-01 2020-04 2020-07", "2020Q1 2020Q2 2020Q3"),
        ("month", "2020-1 2020-2 2020-3", "2020-01 2020-02 2020-03"),
    ],
)
def test_the_header_tells_quarters_from_months(read, header, written, meant):
    assert list(read(column(written).replace('""', header))["x"]) == meant.split()


def test_values_that_step_like_quarters_stay_values(read):
    series = read(",a,b\n2019,2000,1\n2020,2000.25,2\n2021,2000.5,3\n")
    assert series["a"] == {"2019": 2000, "2020": 2000.25, "2021": 2000.5}


def test_series_whose_names_are_scattered_months(read):
    assert read("year,gen,out\n2019,1,2\n2020,3,4\n") == {
        "gen": {"2019": 1, "2020": 3},
        "out": {"2019": 2, "2020": 4},
    }


def test_a_second_title_is_not_more_of_the_first_series(read, refusal):
    text = "GDP\nyear,value\n2019,1\n2020,2\n\n{}\nyear,value\n2021,3\n2022,4\n"
    assert "row 6: 'Jobs' starts a second table" in refusal(text.format("Jobs"))
    whole = {"value": {"2019": 1, "2020": 2, "2021": 3, "2022": 4}}
    assert read(text.format("GDP (continued)")) == whole
    assert read(text.format("Jobs"), ignore_rows=[6]) == whole


def long_table(names):
    rows = [f"{name},{2015 + i},{i}\n" for i, name in enumerate(names.split())]
    return "series,year,value\n" + "".join(rows) + "jobs,2015,7\njobs,2016,8\n"


@pytest.mark.parametrize(
    ("names", "slip"),
    [("gdp gdp. gdp gdp", "gdp."), ("gdp gdp gdp gpd", "gpd"), ("dp gdp gdp gdp", "dp")],
)
def test_a_misspelt_key_is_a_finding(reading, names, slip):
    (finding,) = reading(long_table(names)).findings
    assert finding.code == "misspelt-key"
    assert f"{slip!r} only for" in finding.message
    assert "where 'gdp' has no value" in finding.message


def test_short_series_are_not_misspelt_if_they_overlap_or_differ(reading):
    assert not reading(long_table("gdp gdp gdp gdp") + "gdp2,2016,5\n").findings
    assert not reading(long_table("gdp gdp gdp wages")).findings


def test_an_error_value_in_an_old_excel_workbook(refusal):
    book, buffer = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([["year", "a"], [2019, 1], [2020], [2021, 3]]):
        for position, cell in enumerate(cells):
            sheet.write(row, position, cell)
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    book.save(buffer)
    assert "row 3, column B ('a'): the value '#DIV/0!'" in refusal(buffer.getvalue())


@pytest.mark.parametrize(
    "result", ['"string" office:string-value=""', '"float" office:value="0"'], ids=["text", "zero"]
)
def test_an_error_value_in_an_opendocument_workbook(refusal, result):
    pytest.importorskip("odf")
    sound, faulty = io.BytesIO(), io.BytesIO()
    frame = pd.DataFrame({"year": [2019, 2020, 2021], "a": [1, 77, 3]})
    frame.to_excel(sound, engine="odf", index=False, startrow=2, startcol=2)
    with zipfile.ZipFile(sound) as source, zipfile.ZipFile(faulty, "w") as target:
        for member in source.namelist():
            data = source.read(member).replace(b'"float" office:value="77"', result.encode())
            target.writestr(member, data.replace(b">77<", b">#DIV/0!<"))
    assert "row 5, column D ('a'): the value '#DIV/0!'" in refusal(faulty.getvalue())


def test_a_large_sorted_table_with_whole_numbers_and_marks(read):
    periods = pd.period_range("1990-01", periods=360, freq="M").astype(str)
    expected = {
        f"s{k}": {period: (k + i) / 4 for i, period in enumerate(periods) if i != k + 1}
        for k in range(60)
    }
    rows = [
        f"{name};{period};{own[period]:g}" if period in own else f"{name};{period};..."
        for name, own in expected.items()
        for period in periods
    ]
    text = "\n".join(["series;period;value", *rows])
    assert read(text) == read(text.replace(".", ",").replace(",,,", "...")) == expected


def by_country():
    return pd.concat({"ES": FRAME, "FR": FRAME * 2}, axis=1, names=["geo", "item"])


def test_named_levels_of_merged_headers(read):
    series = read(excel(by_country()))
    assert series == read(by_country().to_csv())
    assert series["gdp | FR"] == DOUBLE


def test_a_period_merged_over_two_levels_of_labels(read):
    long = by_country().unstack().reorder_levels([2, 0, 1]).sort_index()
    series = read(excel(long))
    assert series == read(long.to_csv())
    assert series["FR | gdp"] == DOUBLE


@pytest.mark.parametrize(
    "opening", ["Percentage change on previous quarter", "Annual change", ",IHYQ,KGL7"]
)
def test_other_series_among_the_periods_are_a_second_table(read, refusal, opening):
    text = f"period,gdp,gva\n2018,100,90\n2019,104,93\n{opening}\n2019Q1,1.5,1\n2019Q2,0.5,2\n"
    assert "row 4" in refusal(text)
    assert "starts a second table" in refusal(text)
    assert read(text, ignore_rows=[4])["gdp (quarterly)"] == {"2019Q1": 1.5, "2019Q2": 0.5}


@pytest.mark.parametrize("heading", ["Quarterly", ",Quarterly,", "Change of base"])
def test_other_headings_among_the_periods_are_passed(read, heading):
    text = f"period,gdp,gva\n2018,100,90\n{heading}\n2019,104,93\n"
    assert read(text)["gdp"] == {"2018": 100, "2019": 104}


def test_the_accounting_format_of_a_spreadsheet(read):
    text = 'year,a\n2019," $1,234.50 "\n2020, $-   \n2021," $(1,234.50)"\n'
    assert read(text, dash="zero") == {"a": {"2019": 1234.5, "2020": 0, "2021": -1234.5}}


def test_flags_of_confidentiality(read, reading):
    text = "freq,geo\\TIME_PERIOD\t2019 \t2020 \t2021 \nA,ES\t1.5 p@N\t: @C\t3 |N\n"
    assert read(text) == {"A.ES": {"2019": 1.5, "2021": 3}}
    assert reading(text).flags.to_pylist() == ["p@N", "|N"]


def test_a_row_of_identifiers_and_a_note_beside_a_period(read):
    text = "Time period,GDP [note 1]\nDataset identifier code,YBHA\n2019,1\n2020 [note 2],2\n"
    assert read(text) == {"YBHA": {"2019": 1, "2020": 2}}


def test_names_hold_every_code_and_no_notes(read):
    text = "ISO,Subject Code,Subject Notes,2019,2020\nESP,NGDP,Revised,1,2\nESP,LUR,,3,4\n"
    assert list(read(text)) == ["ESP.NGDP", "ESP.LUR"]
