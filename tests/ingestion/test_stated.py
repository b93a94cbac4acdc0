"""Source keys that say where the years, the periods and the names are."""

import pytest

A = {"2019Q3": 1, "2019Q4": 2, "2020Q1": 3, "2020Q2": 4}
B = {period: value + 4 for period, value in A.items()}
SEASONS = ["wi", "sp", "su", "au"]


def table(text, turned=False):
    rows = [row.split(",") for row in text.split(" / ")]
    return "\n".join(map(",".join, zip(*rows, strict=True) if turned else rows))


def mirrored(keys):
    swap = {"row": "column", "column": "row", "rows": "columns", "columns": "rows"}
    parts = {key: key.split("_") for key in keys}
    return {f"{a}_{swap.get(b, b)}": keys[key] for key, (a, b) in parts.items()}


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (
            "y,p,a,b / 2019,3,1,5 / ,4,2,6 / 2020,1,3,7 / ,2,4,8",
            {"year_column": 1, "period_column": 2},
        ),
        (
            "a,p,b,y / 1,su,5,2019 / 2,au,6,2019 / 3,wi,7,2020 / 4,sp,8,2020",
            {"year_column": 4, "period_column": 2, "name_rows": [1], "period_names": SEASONS},
        ),
        (
            ",a,b / ,kg,kg / su 2019,1,5 / au 2019,2,6 / wi 2020,3,7 / sp 2020,4,8",
            {"period_column": 1, "name_rows": [1], "period_names": SEASONS},
        ),
        (
            "n,y,1,2,3,4 / a,2019,,,1,2 / ,2020,3,4,, / b,2019,,,5,6 / ,2020,7,8,,",
            {"year_column": 2, "period_row": 1, "name_columns": [1]},
        ),
        (
            ",a,,,,b,,, / ,wi,sp,su,au,wi,sp,su,au / 2019,,,1,2,,,5,6 / 2020,3,4,,,7,8,,",
            {"year_column": 1, "period_row": 2, "name_rows": [1], "period_names": SEASONS},
        ),
    ],
)
def test_any_rectangle_either_way_round(read, text, keys, turned):
    assert read(table(text, turned), **(mirrored(keys) if turned else keys)) == {"a": A, "b": B}


def test_a_column_is_a_header_a_letter_or_a_number(read):
    text = table("y,p,code,v / 2019,XI,7,1 / 2019,XII,7,2 / 2019,XI,8,3")
    assert read(text, year_column="Y", period_column="B", name_columns=[3]) == {
        "7": {"2019-11": 1, "2019-12": 2},
        "8": {"2019-11": 3},
    }


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("y,a / 2019,1", {"year_column": "z"}, "no 'z' for `year_column`"),
        ("y,a / 2019,1", {"name_rows": [1]}, "say once where the periods are"),
        ("y,a / 2019,1", {"year_column": 2}, "column 2 holds no year"),
        ("y,a / 2o18,5 / 2019,1", {"year_column": 1, "name_rows": [1]}, "row 2, column 1"),
        ("y,p,a / 2019,5,1 / 2019,13,2", {"year_column": 1, "period_column": 2}, "'13' is not"),
        ("y,1,2,z / 2019,1,2,3", {"year_column": 1, "period_row": 1}, "'z' is no quarter"),
        ("y,1,2 / 2019,1,2", {"year_column": 1, "period_row": 1}, "`frequency`"),
        ("y,n,a,b / 2019,x,1,2", {"year_column": 1, "name_columns": [2]}, "`name_rows`"),
        ("y,a,b / 2019,1,2 / 2020,3", {"year_column": 1, "name_rows": [1]}, "short"),
        ("y,a / one,1 / two,2", {}, "`year_column` or `year_row`"),
    ],
)
def test_a_refusal_names_the_place_or_the_keys(refusal, text, keys, words):
    assert words in refusal(table(text), **keys)
