"""Encodings, delimiters, workbooks, Parquet and the limits."""

import csv
import datetime
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

import trimestra as tm
from trimestra.core.errors import InputError
from trimestra.ingestion import limits
from trimestra.ingestion.cells import grid, numbers
from trimestra.ingestion.formats import rectangle, text

TEXT = "año,Índice €\n2019,1.5\n2020,2.5\n"
SERIES = {"Índice €": {"2019": 1.5, "2020": 2.5}}
ROWS = [["year", "a"], [2019, 1.5], [2020, 2.125], [2021, 3]]
A = {"2019": 1.5, "2020": 2.125, "2021": 3}


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        *(TEXT.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n")),
        *(TEXT.replace(",", mark).encode() for mark in (";", "\t", "|", ", ", "\xa0;")),
        ("sep=:\n" + TEXT.replace(",", ":")).encode(),
        TEXT.replace("Í", "I\u0301").replace(" ", "\xa0").encode(),
        TEXT.replace("Índice €", '"Índice\n€"').encode(),
        gzip.compress(TEXT.encode(), mtime=0),
        b"".join(gzip.compress(part.encode(), mtime=0) for part in (TEXT[:20], TEXT[20:], "")),
    ],
)
def test_text_reads_however_it_was_saved(read, data):
    assert read(data) == SERIES


@pytest.mark.parametrize("end", [slice(-3), slice(25)])
def test_a_gzip_file_that_is_cut_in_a_later_member_is_refused(refusal, end):
    first, second = (gzip.compress(part.encode()) for part in (TEXT, "2022,4\n2023,5\n"))
    assert "damaged gzip" in refusal(first + second[end])


def test_a_stray_zero_byte_is_named(refusal):
    assert "zero bytes" in refusal(b"name,2019,2020\ngdp\0,1,2\n")


def test_other_alphabet_needs_its_encoding(read, refusal):
    data = "year,Импорт\n2019,1\n".encode("cp1251")
    assert "`encoding`" in refusal(data)
    assert list(read(data, encoding="cp1251")) == ["Импорт"]


def test_decisions_are_recorded(reading):
    data = "date;año\n31/01/2020;1,5\n29/02/2020;2\n".encode("cp1252")
    assert reading(data).decisions == {
        "format": "text",
        "encoding": "cp1252",
        "delimiter": "semicolon",
        "periods": "column 1",
        "date_format": "day first",
        "frequency": "dates stand for monthly periods",
        "layout": "series in columns",
        "decimal": "comma",
    }


@pytest.mark.parametrize(
    "content",
    [
        'series,period,value\n"a, b",2019,1\n\n"a, b",2020,2 p\n c ,2019,\n c ,2020,4\n',
        'period,"a\nb",c\n2019,1,2\n2020,3,4\n',
        "period,a,b\n2019,1,2\n2020,x1,4\n2021,5\n",
        'period,a\n2019,1\n"2020,2\n2021,3\n',
        'period,a\n2019,1\n2020,"2\n',
        # The cells would fill a rectangle, but not line by line.
        "period,a,b\n2019,1\n2020,2,3,4\n2021,5,6\n",
        ',"a, ""b""",c\n2019,"1,500.5",\n2020,,4\n2021,5,6\n',
        # Spaces before a quotation mark do not make it part of the cell.
        ' "name, full",period,value\n "a, b",2019,1\n "a, b",2020,2\n',
        'series,period,value\n "a",2019,1\n "a",2020,2\n',
        'period,  "a"\n2019,1\n2020,2\n',
        # Each half of the quoted cell would pass for a whole row.
        'period,a,note\n2019,1,"see\n2020,2,below"\n2021,3,\n',
        "series,period,value\nb,2019,1\na,2019,2.5\nb,2020,3 p\nc,2020,..\na,2020,5\nc,2021,6\n",
    ],
)
@pytest.mark.parametrize("block", [1, 20, 1000])
@pytest.mark.parametrize("narrow", [1, 10])
def test_large_files_take_a_faster_way_to_the_same_result(
    read, monkeypatch, content, block, narrow
):
    def outcome():
        try:
            return read(content)
        except InputError as error:
            return error.problems

    expected = outcome()
    monkeypatch.setattr(text, "_LARGE", 0)
    monkeypatch.setattr(rectangle, "_BLOCK", block)
    monkeypatch.setattr(rectangle, "_MOST_COLUMNS", narrow)
    monkeypatch.setattr(grid, "_CODED_AT_ONCE", block)
    monkeypatch.setattr(numbers, "_PIECE", block)
    assert outcome() == expected


@pytest.mark.parametrize("narrow", [1, 10])
def test_the_faster_way_splits_as_the_csv_module_does_or_not_at_all(monkeypatch, narrow):
    monkeypatch.setattr(rectangle, "_MOST_COLUMNS", narrow)
    cells = ["", "1", "é", '"a,b"', '"a""b"', '""', 'a"', '"', ",", '"a"b', '"a\nb"']
    odds = np.array([4, 4, 4, 4, 4, 2, 1, 1, 1, 1, 1])
    random, split = np.random.default_rng(0), 0
    for _ in range(2000):
        rows = random.choice(cells, (3, 3), p=odds / odds.sum())
        content = "".join(",".join(row) + "\n" for row in rows)
        if found := rectangle.split_rectangle(content.encode(), ",", "file"):
            expected = list(csv.reader(io.StringIO(content)))
            columns = zip(*expected, strict=True)
            assert pa.concat_arrays(found[0]).to_pylist() == [c for one in columns for c in one]
            assert found[1] == len(expected)
            split += 1
    assert split > 400


def test_thousands_of_columns_take_memory_in_proportion_to_the_file():
    content = (",".join(["123.4567"] * 5000) + "\n").encode() * 20
    before = pa.default_memory_pool().total_bytes_allocated()
    assert rectangle.split_rectangle(content, ",", "file")[1] == 20
    assert 0 < pa.default_memory_pool().total_bytes_allocated() - before < 30 * len(content)


@pytest.mark.parametrize("date_1904", [False, True])
def test_workbook_dates_and_numbers_are_taken_as_stored(read, workbook, date_1904):
    rows = [
        ["", "a", "b"],
        [datetime.date(2020, 3, 31), 1.234, "1.500,5"],
        [datetime.datetime(2020, 6, 30, 12), 2.345, "2.000"],
    ]
    assert read(workbook(settings={"date_1904": date_1904}, Data=rows)) == {
        "a": {"2020Q1": 1.234, "2020Q2": 2.345},
        "b": {"2020Q1": 1500.5, "2020Q2": 2000},
    }


def test_every_visible_sheet_with_a_table_is_read(read, workbook):
    notes = [["Released", datetime.date(2024, 5, 1)], ["Base", 2015], ["Tables", 2]]
    monthly = [["month", "a", "b"], ["2020-01", 1, 2]]
    data = workbook(hidden=["Old"], Notes=notes, Years=ROWS, Old=ROWS, Months=monthly)
    assert read(data) == {"a (annual)": A, "a (monthly)": {"2020-01": 1}, "b": {"2020-01": 2}}


def test_same_series_in_two_sheets_needs_the_sheet(read, refusal, workbook):
    data = workbook(First=[["year", "a"], [2019, 7], [2020, 8]], Second=ROWS)
    assert "`sheet`" in refusal(data)
    assert read(data, sheet="second") == read(data, sheet=2) == {"a": A}
    assert "Did you mean 'Second'?" in refusal(data, sheet="Secnd")


@pytest.mark.parametrize("cell", [("=1/0", "#DIV/0!"), ("=A9", "#REF!"), ("=1+1", ""), "l.5"])
def test_workbook_fault_is_refused_with_its_cell(refusal, workbook, cell):
    assert "sheet 'Data', row 5, column B" in refusal(workbook(Data=[*ROWS, [2022, cell]]))


def test_old_excel_workbook(read):
    book, buffer = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row, column in np.ndindex(4, 2):
        sheet.write(row, column, ROWS[row][column])
    book.save(buffer)
    assert read(buffer.getvalue()) == {"a": A}


def test_opendocument_workbook(read):
    pytest.importorskip("odf")
    buffer = io.BytesIO()
    pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_excel(buffer, engine="odf", index=False)
    assert read(buffer.getvalue()) == {"a": A}


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2019", periods=3, freq="Y"),
        pd.date_range("2019", periods=3, freq="YS", name="date"),
        pd.date_range("2019", periods=3, freq="YS", tz="Europe/Madrid"),
        pd.RangeIndex(2019, 2022, name="year"),
        pd.CategoricalIndex(["2019", "2020", "2021"], name="period"),
    ],
)
def test_parquet_from_pandas(read, index):
    frame = pd.DataFrame({"a": A.values(), "b": [1.234, None, 0.1 + 0.2]}, index)
    expected = {"a": A, "b": {"2019": 1.234, "2021": 0.1 + 0.2}}
    assert read(frame.to_parquet()) == expected
    if index.name:
        long = frame.reset_index().melt(index.name, var_name="series")
        assert read(long.to_parquet()) == expected


def test_fiscal_periods_in_parquet_do_not_pass_for_calendar_ones(read):
    frame = pd.DataFrame(
        {"a": [1, 2]}, pd.period_range("2019Q1", periods=2, freq="Q-MAR", name="period")
    )
    assert read(frame.to_parquet()) == {"a": {"2018Q2": 1, "2018Q3": 2}}


@pytest.mark.parametrize(
    "start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15", b"\x1f\x8b", b"\x89PNG"]
)
def test_damaged_binary_file_is_refused(refusal, start):
    assert refusal(start + bytes(range(256))).startswith("data.csv")


def test_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    monkeypatch.delattr("pathlib.Path.read_bytes")
    (tmp_path / "a.csv").write_text(TEXT, encoding="utf-8")
    with pytest.raises(InputError, match="too large"):
        tm.read_series(tmp_path / "a.csv")


def test_workbook_that_unpacks_past_the_limit_is_refused(refusal, workbook, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    buffer = io.BytesIO(workbook(Data=ROWS))
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding.xml", " " * 200_000)
    assert "unpacks to more than" in refusal(buffer.getvalue())


def test_stray_cell_in_the_far_corner_costs_nothing(read):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["year", 2020, 2021])
        sheet.write_column("B1", ["a", 1, 2])
        sheet.write("XFD1048576", "note")
    assert read(buffer.getvalue()) == {"a": {"2020": 1, "2021": 2}}


def test_parquet_with_too_many_cells_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 5)
    buffer = io.BytesIO()
    pq.write_table(pa.table({"year": [2019, 2020, 2021], "a": [1, 2, 3]}), buffer)
    assert "too large" in refusal(buffer.getvalue())


def test_series_past_the_limit_is_refused(refusal):
    months = "".join(f"{1500 + i // 12}-{i % 12 + 1:02},1\n" for i in range(limits.MAX_PERIODS + 1))
    assert "too long" in refusal("period,a\n" + months)


def test_read_series_gives_regular_pandas_series(tmp_path):
    (tmp_path / "a.csv").write_text("period,a\n2019Q4,1\n2020Q2,3\n2020Q3,\n")
    expected = pd.Series([1, np.nan, 3], pd.period_range("2019Q4", "2020Q2", freq="Q"), name="a")
    pd.testing.assert_series_equal(tm.read_series(str(tmp_path / "a.csv"))["a"], expected)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("anual.csv", {}, "Did you mean 'annual.csv'"),
        ("", {}, "not a file"),
        ("annual.csv", {"decimals": ","}, "Did you mean 'decimal'"),
        ("annual.csv", {"decimal": ";"}, "`decimal` cannot be ';'"),
        ("annual.csv", {"encoding": "hex"}, "not an encoding"),
        ("annual.csv", {"date_format": "%Y%Y"}, "twice"),
    ],
)
def test_wrong_path_or_option_is_explained(tmp_path, name, options, words):
    (tmp_path / "annual.csv").write_text(TEXT, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        tm.read_series(tmp_path / name, **options)


@pytest.mark.parametrize("name", ["señal", "£m", "Größe", "m²", "variação", "ÍNDICE", "Année – x"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_a_small_western_file_is_not_taken_for_an_eastern_one(read, name, encoding):
    assert list(read(f"year;{name}\n2019;1\n".encode(encoding))) == [name]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("民間最終消費支出のデフレーター", "cp932"), ("国内生产总值当季值", "gb18030")],
)
def test_an_eastern_encoding_is_recorded_with_a_warning(reading, name, encoding):
    result = reading(f"year,{name}\n2019,1\n".encode(encoding))
    assert (result.series[0].name, result.decisions["encoding"]) == (name, encoding)
    assert [(one.code, one.severity) for one in result.findings] == [
        ("encoding-assumed", "warning")
    ]


def test_damaged_utf_8_is_not_read_as_another_encoding(refusal):
    assert "`encoding`" in refusal("year,año,país,é\n2019,1,2,3\n".encode().replace(b"\xa9", b""))
