"""What R and pandas write before the columns of a table: names of rows, and counters."""

import pytest

A, B = {"2019": 1.5, "2020": 2.5}, {"2019": 4, "2020": 5}
# A bar stands for the delimiter, and a tilde for the quotation mark.
TABLES = {
    "numbered": "~year~|~a~|~b~\n~1~|2019|1.5|4\n~2~|2020|2.5|5\n~3~|2021|NA|NA\n",
    "named by periods": "~a~|~b~\n~2019~|1.5|4\n~2020~|2.5|5\n",
    "both": "~year~|~a~|~b~\n~2019~|2019|1.5|4\n~2020~|2020|2.5|5\n",
    "named by series": "~X2019~|~X2020~\n~a~|1.5|2.5\n~b~|4|5\n",
    "numbered series": "~name~|~2019~|~2020~\n~1~|~a~|1.5|2.5\n~2~|~b~|4|5\n",
    "long subset": "~series~|~year~|~value~\n~3~|~a~|2019|1.5\n~4~|~a~|2020|2.5\n"
    "~7~|~b~|2019|4\n~8~|~b~|2020|5\n",
    "no row names": "~year~|~a~|~b~\n2019|1.5|4\n2020|2.5|5\n",
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("delimiter", " \t,;")
@pytest.mark.parametrize("quote", ['"', ""])
def test_a_table_from_r_reads_like_a_clean_file(read, table, delimiter, quote):
    assert read(TABLES[table].replace("|", delimiter).replace("~", quote)) == {"a": A, "b": B}


def test_spaces_and_commas_within_the_cells_of_a_spaced_table(read):
    text = '"goods, real"\n"2019 Q1" 1,5\n"2019 Q2" 2,5\n'
    assert read(text) == {"goods, real": {"2019Q1": 1.5, "2019Q2": 2.5}}


def test_a_shift_that_only_the_count_of_cells_shows_is_a_warning(reading):
    quoted = reading('"a"\t"b"\n"2019"\t1.5\t4\n"2020"\t2.5\t5\n')
    assert "row names" in quoted.decisions
    assert not quoted.findings
    bare = reading("a\tb\n2019\t1.5\t4\n2020\t2.5\t5\n")
    assert [finding.code for finding in bare.findings] == ["header-shifted"]


@pytest.mark.parametrize(
    "text",
    [
        "rok,a\n2019,1,5\n2020,2,5\n",
        "rok a\n2019 1 234\n2020 1 250\n",
        '"year";"a"\n"2019";1.5;4\n"2020";2.5;5\n',
        "series,year,value\na,2019,1,5\nb,2019,2,5\n",
    ],
)
def test_rows_that_are_too_long_are_not_named_rows(refusal, text):
    assert "stands under no header" in refusal(text)


def test_a_quoted_title_is_no_short_header(read):
    assert read('"Accounts"\n"Base",2015\n"","a"\n"2019",1.5\n"2020",2.5\n') == {"a": A}


def test_an_empty_cell_between_spaces_moves_no_value(refusal):
    text = '"a" "b"\n"2017"  4\n"2018"  5\n"2019" 1 6\n"2020" 2 7\n"2021" 3 8\n'
    assert "row 2" in refusal(text)


def indexed(title, numbers):
    rows = "".join(f"{number},{2000 + i},7.5\n" for i, number in enumerate(numbers))
    return f"{title},year,a\n{rows}"


@pytest.mark.parametrize(
    "numbers", [[100, 104, 109], [100, 101, 102], [1, 1, 2], [2, 1, 3], [*range(60), 99]]
)
@pytest.mark.parametrize("title", ["index", "X"])
def test_whole_numbers_that_count_no_rows_are_a_series(read, title, numbers):
    assert list(read(indexed(title, numbers))[title].values()) == numbers


@pytest.mark.parametrize(
    ("title", "numbers"),
    [("index", [0, 1, 2]), ("index", [2, 0, 1]), ("X", [1, 2, 3]), ("ID", [41, 57, 58])],
)
def test_a_counter_is_left_out_and_recorded(reading, title, numbers):
    result = reading(indexed(title, numbers))
    assert [about.name for about in result.series] == ["a"]
    assert result.decisions["row counter"] == f"column 1 ({title!r})"


def test_the_only_column_of_numbers_is_no_counter(read):
    assert read("index,year\n1,2019\n2,2020\n") == {"index": {"2019": 1, "2020": 2}}


def test_an_identifier_that_repeats_is_a_key(read):
    assert read("ID,year,value\n1,2019,1.5\n1,2020,2.5\n2,2019,4\n2,2020,5\n") == {"1": A, "2": B}


def test_a_counter_joins_only_the_names_that_need_it(read):
    text = ",name,2019,2020\n{},a,1.5,2.5\n{},{},4,5\n"
    assert read(text.format(0, 1, "b")) == {"a": A, "b": B}
    assert read(text.format(0, 1, "a")) == {"a | 0": A, "a | 1": B}
    assert read(text.format("01", "02", "b")) == {"01 | a": A, "02 | b": B}
