import csv
import io

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import trimestra as tm
from trimestra.core.errors import InputError
from trimestra.reporting.exports import FORMATS, render

FORMULAS = ["=SUM(A1)", "+1", "-x", "@a", "'=quoted"]
NAMES = [*FORMULAS, 'a, "b"; c', "../../etc", "</script>", "Año", "2019", "NA", "value", "period"]
PERIODS = ["2019Q3", "2019Q4", "2020Q1"]
FORMS = [
    (form, wide) for form in FORMATS for wide in (False, True) if (form, wide) != ("sdmx-csv", True)
]


def estimates(names=NAMES, scenarios=("baseline",)):
    index = pd.MultiIndex.from_product(
        [scenarios, names, PERIODS], names=["scenario", "series", "period"]
    )
    random = np.random.default_rng(3)
    values = random.normal(size=len(index)) * 10.0 ** random.integers(-8, 18, len(index))
    frame = pd.DataFrame(
        {"value": values, "standard_error": np.nan, "status": "benchmarked"}, index
    )
    frame.loc[frame.index[2::3], ["standard_error", "status"]] = (0.5, "forecast")
    return frame.assign(growth=values / 7).reset_index().astype({"series": "category"})


def read_back(folder, frame, form="csv", wide=False):
    (folder / "export").write_bytes(render(frame, form, wide=wide))
    series = tm.read_series(folder / "export")
    return {name: {str(p): v for p, v in one.items()} for name, one in series.items()}


def as_series(frame, name="{series}"):
    series = {}
    for row in frame.to_dict("records"):
        series.setdefault(name.format(**row), {})[row["period"]] = row["value"]
    return series


@pytest.mark.parametrize(("form", "wide"), FORMS)
@pytest.mark.parametrize("names", [NAMES, ["gdp"], ["101"]], ids=["odd", "one", "number"])
def test_export_reads_back_exactly(tmp_path, form, wide, names):
    assert read_back(tmp_path, estimates(names), form, wide) == as_series(estimates(names))


@pytest.mark.parametrize(("form", "wide"), FORMS)
def test_scenarios_read_back_apart(tmp_path, form, wide):
    frame = estimates(["gdp", "imports"], ["baseline", "high"])
    assert read_back(tmp_path, frame, form, wide) == as_series(frame, "{series} | {scenario}")


@pytest.mark.parametrize(("form", "wide"), FORMS)
def test_observations_of_several_frequencies_read_back(tmp_path, form, wide):
    rows = [
        ("a.csv", "a", "A", "2019", 1.234, None),
        ("m.csv", "m", "M", "2019-01", 2.345, "p"),
        ("m.csv", "m", "M", "2019-02", 3.456, None),
    ]
    frame = pd.DataFrame(rows, columns=["source", "series", "frequency", "period", "value", "flag"])
    assert read_back(tmp_path, frame, form, wide) == as_series(frame)


@pytest.mark.parametrize("wide", [False, True])
def test_text_is_never_a_formula(wide):
    frame = estimates(FORMULAS).assign(value=-1.5, growth=-1.5)
    cells = {
        cell for row in csv.reader(io.StringIO(render(frame, wide=wide).decode())) for cell in row
    }
    assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} == {"-1.5"}
    book = CalamineWorkbook.from_filelike(io.BytesIO(render(frame, "xlsx", wide=wide)))
    assert set(FORMULAS) <= {cell for row in book.get_sheet_by_index(0).to_python() for cell in row}


def test_sdmx_has_the_columns_and_periods_of_the_standard():
    header, first = (
        render(estimates(["gdp"]), "sdmx-csv", name="estimates").decode().split("\n")[:2]
    )
    assert header.startswith(
        "STRUCTURE,STRUCTURE_ID,ACTION,FREQ,SCENARIO,SERIES,TIME_PERIOD,OBS_VALUE"
    )
    assert first.startswith("dataflow,TRIMESTRA:ESTIMATES(1.0),I,Q,baseline,gdp,2019-Q3,")


def test_any_table_is_exported_long_but_not_every_one_wide():
    frame = pd.DataFrame(
        {"series": ["a", None], "compatible": [True, False], "p": [np.inf, np.nan]}
    )
    book = CalamineWorkbook.from_filelike(io.BytesIO(render(frame, "xlsx", name="a/b")))
    assert book.get_sheet_by_name("a_b").to_python()[1:] == [["a", True, "inf"], ["", False, ""]]
    assert render(frame[:0]) == b"series,compatible,p\n"
    for options in ({"wide": True}, {"format": "sdmx-csv"}):
        with pytest.raises(InputError, match="has no period or value column"):
            render(frame, **options)


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (estimates(), {"format": "xls"}, "Did you mean 'xlsx'"),
        (estimates(), {"format": "sdmx-csv", "wide": True}, "always long"),
        (pd.concat([estimates()] * 2), {"wide": True}, "one value for each series and period"),
        (pd.DataFrame({"a": np.zeros(2**20)}), {"format": "xlsx"}, "a sheet holds"),
    ],
)
def test_impossible_export_is_refused(frame, options, words):
    with pytest.raises(InputError, match=words):
        render(frame, **options)
