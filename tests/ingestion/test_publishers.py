"""Codes among the keys, series that clash, editions, marks, and tables under one another."""

import io
import json
import zipfile

import pytest

import trimestra as tm
from trimestra.core.errors import InputError
from trimestra.ingestion.catalogue import Catalogue

ISTAT = "Q | IT | P51G_D_W0_S1 | {} | L_2020 | Y | 2025M11 | Osservazione"
NAMES = {
    "destatis_flat_monthly.csv": ["61111 | MONAT | DINSG | DG | 2020=100"],
    "bi_inflation_monthly.xlsx": None,
    "esri_ci_monthly.xlsx": [
        "Index of Tertiary Industry Activity (Business Services)",
        "Corporation Tax Revenue",
        "Index of Producer's Inventory (Final Demand Goods)",
    ],
    "ine_monthly.px": None,
    "inegi_monthly.csv": ["IGAE"],
    "nbs_quarterly_gbk.csv": None,
    "istat_quarterly_accounts.csv": [ISTAT.format(code) for code in ("N11", "N11M", "N117")],
    "istat_quarterly_employment.csv": ["Q | IT | EMP_R | 9 | Y15-64 | Osservazione"],
    "rbi_fiscal_stacked.xlsx": None,
    "ssb_annual_wide.csv": None,
    "ssb_monthly_jsonstat.json": None,
}
A, B = {"2019": 1.5, "2020": 2.5}, {"2019": 4, "2020": 5}


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize("file", NAMES)
def test_download_gives_its_expected_series(shared, read, file):
    expected = json.loads((shared / "downloads/expected.json").read_bytes())["files"][file]
    keys = {"table": 1, "year_starts": "April"} if "fiscal" in file else {}
    series = read((shared / "downloads" / file).read_bytes(), **keys)
    names = NAMES[file] or [facts["identify"]["name"] for facts in expected["series"]]
    for name, facts in zip(names, expected["series"], strict=True):
        values = series[name]
        assert (min(values), max(values), len(values)) == (
            facts["first"],
            facts["last"],
            facts["count"],
        )
        assert {period: values[period] for period in facts["spot"]} == facts["spot"]


def test_every_other_download_holds_its_expected_values(shared, read):
    files = json.loads((shared / "downloads/expected.json").read_bytes())["files"]
    for file in files.keys() - NAMES:
        keys = {"encoding": "cp1250"} if "gus" in file else {}
        series = read((shared / "downloads" / file).read_bytes(), **keys).values()
        for facts in files[file]["series"]:
            fitting = (one for one in series if facts["spot"].items() <= one.items())
            spans = [(min(values), max(values), len(values)) for values in fitting]
            assert (facts["first"], facts["last"], facts["count"]) in spans, file


@pytest.mark.parametrize(
    ("header", "row", "name"),
    [
        ("GEO,AGE,year,gdp", "ES,Y15-64,{},{}", "ES | Y15-64 | gdp"),
        ("GEO,SEX,AGE,TIME_PERIOD,Wert2", "ES,9,15-64,{},{}", "ES | 9 | 15-64 | Wert2"),
        ("geo,year,value,unit", "ES,{},{},2020=100", "ES"),
        ("geo,base,year,gdp", "ES,2015=100,{},{}", "ES | gdp"),
        # These were read before their codes were known for keys, and keep their names.
        ("GEO,SEX,Sesso,TIME_PERIOD,Osservazione", "IT,9,Totale,{},{}", "IT | Osservazione"),
        ("Statistik_Code,geo,year,gdp", "61111,DE,{},{}", "gdp"),
    ],
)
def test_a_code_is_no_series(read, header, row, name):
    assert read("\n".join([header, *(row.format(*pair) for pair in A.items())])) == {name: A}


def test_codes_with_decimals_tell_series_apart(read):
    text = "COICOP code,year,index / 1.1,2019,1.5 / 1.1,2020,2.5 / 1.2,2019,4 / 1.2,2020,5"
    assert list(read(lines(text)).values()) == [A, B]


def test_a_series_that_never_changes_is_no_code(read):
    assert list(read(lines("geo,rate,year,paid,a / ES,7,2019,1,1.5 / ES,7,2020,1,2.5"))) == [
        "ES | rate",
        "ES | paid",
        "ES | a",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "series,year,value / a,2019,1.5 / a,2020,2.5 / c,2019,1 / c,2019,2",
        "year,c,a,c / 2019,1,1.5,2 / 2020,1,2.5,2",
        ",2019,2020 / c,1,2 / a,1.5,2.5 / c,3,4",
    ],
)
def test_only_using_a_series_that_clashes_is_an_error(tmp_path, text):
    (tmp_path / "a.csv").write_text(lines(text))
    with pytest.warns(UserWarning, match="'c' cannot be used"):
        series = tm.read_series(tmp_path / "a.csv")
    assert {name: list(values) for name, values in series.items()} == {"a": [1.5, 2.5]}
    with pytest.raises(tm.TrimestraError, match="duplicate"):
        series["c"]


def test_nor_does_one_stop_a_run_that_leaves_it_alone(project):
    project.monthly = project.monthly[["x", "y", "x", "y"]].set_axis([*"xyzz"], axis=1)
    project.run()
    assert "series-clash" in set(project.table("findings")["code"])
    project.text = project.text.replace('["y"]', '["z"]')
    assert "z: monthly.csv, column 5: the name 'z' is repeated" in project.refusal()


def test_sheets_that_share_one_name_give_the_others(read, workbook):
    one, two = (
        [["year", name, "c"], [2019, values["2019"], 1], [2020, values["2020"], 2]]
        for name, values in (("a", A), ("b", B))
    )
    assert read(workbook(One=one, Two=two)) == {"a": A, "b": B}


def test_init_writes_names_without_the_edition(shared, project):
    content = (shared / "downloads/istat_quarterly_accounts.csv").read_bytes()
    (project.folder / "istat.csv").write_bytes(content)
    project.command("init", project.folder / "istat.csv", save=False)
    (project.folder / "istat.csv").write_bytes(content.replace(b"2025M11,Nov", b"2025M12,Dic"))
    assert project.json("validate", save=False)["valid"]


def test_a_name_without_its_edition_fits_the_next_download(shared, reading, tmp_path):
    content = (shared / "downloads/istat_quarterly_accounts.csv").read_bytes()
    later = content.replace(b"2025M11,Nov-2025", b"2026M3,Mar-2026")
    lasting = ISTAT.format("N11").replace(" | 2025M11", "")
    (tmp_path / "a.csv").write_bytes(later)
    assert tm.read_series(tmp_path / "a.csv")[lasting]["1996Q1"] == 67785.2
    catalogue = Catalogue(("a", about) for about in reading(later).series)
    assert catalogue.find(lasting) == catalogue.find({"NONFIN_ASSETS": "N11"}) == 0
    with pytest.raises(InputError, match=r"Did you mean .*N11 \| L_2020 \| Y \| Oss"):
        catalogue.find(ISTAT.format("N11"))
    series = reading(
        later + content.partition(b"\n")[2].replace(b"2025M11,Nov", b"2025M12,Dic")
    ).series
    catalogue = Catalogue(("a", about) for about in series[::-1])
    with pytest.raises(InputError, match="ambiguous"):
        catalogue.find(lasting)
    assert (
        "2026M3"
        in catalogue.entries[catalogue.find({"name": lasting, "EDITION": "latest"})][1].name
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("geo,KPI (2015=100) 2019,KPI (2015=100) 2020 / a,1.5,2.5", {"a": A}),
        ("geo,2019 Varer,2020 Varer / a,1.5,2.5", {"a": A}),
        ("geo,gdp_2019,gdp_2020,pop2019,pop2020 / a,1.5,2.5,4,5", {"a | gdp": A, "a | pop": B}),
        ("geo,Class I 2019,Class I 2020 / a,1.5,2.5", {"a": A}),
        (
            "geo,Index 2019K4,Index 2020K1 / a,2015,1999 / b,1,2",
            {"a": {"2019Q4": 2015, "2020Q1": 1999}, "b": {"2019Q4": 1, "2020Q1": 2}},
        ),
        (
            "year,Index 2015,Index 2016 / 2019,1.5,4 / 2020,2.5,5",
            {"Index 2015": A, "Index 2016": B},
        ),
        (",Index 2015,Index 2016 / 2019,1.5,4 / 2020,2.5,5", {"Index 2015": A, "Index 2016": B}),
    ],
)
def test_a_period_within_a_header(read, text, expected):
    assert read(lines(text)) == expected


@pytest.mark.parametrize(
    "mark",
    [
        "1)",
        " 12)",
        " 1/",
        " /2",
        "a",
        " b)",
        "(12)",
        " (1, 2)",
        " [p] [r]",
        "‡",
        "^",
        "*)",
        " (provisional data)",
        " /p1",
        " /p1 /r2",
        " p1/",
        "pr",
        " rev.",
        " 1",
        "1",
    ],
)
def test_a_footnote_after_a_period_is_its_flag(read, reading, mark):
    text = f'year,a\n2019,1\n"2020{mark}",2\n2021,3\n'
    assert read(text) == {"a": {"2019": 1, "2020": 2, "2021": 3}}
    assert [bool(flag) for flag in reading(text).flags.to_pylist()] == [False, True, False]


@pytest.mark.parametrize(
    "mark",
    [
        "n.v.t.",
        "н/д",
        "b.d.",
        "..C",
        "S",
        "•",
        ". .",
        "~",
        "\\N",
        "#I/T",
        "non disponible",
        "não disponível",
        "Confidential",
        "…",
    ],
)
def test_other_marks_for_a_missing_value(read, mark):
    assert read(lines(f"year,a / 2018,{mark} / 2019,1.5 / 2020,2.5")) == {"a": A}
    assert read(lines(f",2018,2019,2020 / a,{mark},1.5,2.5")) == {"a": A}


def test_such_a_mark_may_still_be_a_key(read):
    assert list(read(lines("geo,adjusted,year,a / ES,S,2019,1 / ES,S,2020,2"))) == ["ES | S | a"]


def test_periods_of_four_months_do_not_pass_for_quarters(read, refusal):
    text = lines("period,a / 2019-T2,1 / 2019-T3,2 / 2020-T1,3")
    assert "four months" in refusal(text)
    assert list(read(text, frequency="Q")["a"]) == ["2019Q2", "2019Q3", "2020Q1"]


@pytest.mark.parametrize(
    "text",
    [
        "One / year,a / 2019,1.5 / 2020,2.5 / Source: us /  / Two / year,b / 2019,4 / 2020,5",
        "year,a / 2019,1.5 / 2020,2.5 / year,b / 2019,4 / 2020,5",
        ",2019,2020 / a,1.5,2.5 /  / Two / ,2018,2019,2020 / b,,4,5",
        "year,a / 2019,1.5 / 2020,2.5 /  / ,2019,2020 / b,4,5",
        "year,a, / 2019,1.5, / 2020,2.5, /  / ,year,b / ,2019,4 / ,2020,5",
    ],
)
def test_stacked_tables_are_named_and_read_one_by_one(read, refusal, text):
    assert "starts a second table. There are 2" in refusal(lines(text))
    assert [read(lines(text), table=number) for number in (1, 2)] == [{"a": A}, {"b": B}]
    assert "it holds 2" in refusal(lines(text), table=3)


def test_an_archive_of_one_file_is_read(read, refusal):
    def packed(*names):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for name in names:
                archive.writestr(name, lines("year,a / 2019,1.5 / 2020,2.5"))
        return buffer.getvalue()

    assert read(packed("a.csv", "a_MetaData.csv")) == {"a": A}
    assert "a.csv, b.csv" in refusal(packed("a.csv", "b.csv"))


def test_a_header_with_a_year_at_each_end(read):
    volumes = "x,2020 Volume in prices of 2015,2021 Volume in prices of 2015\nGDP,1,2\n"
    assert read(volumes) == {"GDP": {"2020": 1, "2021": 2}}
    for form in ("{year} Prices of {base}", "{base} prices {year}"):
        heads = [form.format(year=y, base=b) for y in (2020, 2021) for b in (2005, 2010, 2015)]
        found = read(f"x,{','.join(heads)}\nGDP,1,2,3,4,5,6\n")
        assert list(found.values()) == [{"2020": n, "2021": n + 3} for n in (1, 2, 3)]


@pytest.mark.parametrize(("code", "period"), [("{}1", "{}Q1"), ("{}", "{}")])
def test_a_code_beside_each_period_is_no_key(read, code, period):
    rows = [
        f"{n},{code.format(y)},{period.format(y)},{y - 2000}" for n in "ab" for y in (2020, 2021)
    ]
    values = {period.format(2020): 20, period.format(2021): 21}
    assert read("\n".join(["item,TLIST,Period,VALUE", *rows])) == {"a": values, "b": values}


def test_a_code_with_a_point_before_the_periods_is_a_key(read):
    rows = [f"{code},{year},{year - 2000}" for code in ("10.1", "10.10") for year in (2020, 2021)]
    values = {"2020": 20, "2021": 21}
    found = read("\n".join(["nace,period,output", *rows]))
    assert found == {"10.1 | output": values, "10.10 | output": values}


@pytest.mark.parametrize(
    ("titles", "small", "large"),
    [
        ("unit_mult", "3", "6"),
        ("SCALAR_FACTOR,SCALAR_ID", "thousands,3", "millions,6"),
        ("PowerCode Code,PowerCode", "3,Thousands", "6,Millions"),
    ],
)
def test_a_multiplier_that_changes_is_applied_in_any_long_table(reading, titles, small, large):
    rows = [f"a,2021,{large},2", f"a,2020,{small},1100", f"b,2020,{small},7", f"b,2021,{small},8"]
    found = reading("\n".join([f"series,period,{titles},value", *rows]))
    assert found.values.tolist() == [1.1, 2, 7, 8]
    assert [finding.code for finding in found.findings] == ["units-rescaled"]


@pytest.mark.parametrize(
    "lines",
    [
        "period 2020-1 2020-2 2021-1",
        "period 20201 20202 20203 20211",
        "semester 20201 20202",
        "week 202001 202002 202003 202004 202005",
    ],
)
def test_numbered_halves_thirds_and_weeks_do_not_pass_for_quarters_or_months(refusal, lines):
    title, *periods = lines.split()
    assert "half-years" in refusal("\n".join([f"{title},a", *(f"{p},1" for p in periods)]))


@pytest.mark.parametrize(
    "form", ["{}. kvartal 2020", "2020 {}e kwartaal*", "2020Q{}⁽¹⁾", "2020Q{} 1,2)", "2020 - {}"]
)
def test_further_spellings_of_a_quarter(read, form):
    rows = [f"{form.format(n)};{n if n != 3 else '―'}" for n in (1, 2, 3, 4)]
    found = read("\n".join(["quarter;a", *rows]))
    assert found == {"a": {"2020Q1": 1, "2020Q2": 2, "2020Q4": 4}}


@pytest.mark.parametrize("mark", ["pr", " /p1"])
@pytest.mark.parametrize(
    "text",
    [
        "Output / year,a / 2019,1.5 / 2020{0},2.5 /  / Prices / year,a / 2019,4 / 2020{0},5",
        "Output / ,2019,2020{0} / a,1.5,2.5 /  / Prices / ,2018,2019,2020{0} / a,,4,5",
    ],
)
def test_stacked_tables_may_flag_their_periods(read, refusal, text, mark):
    text = lines(text).format(mark)
    assert "`table`" in refusal(text)
    assert [read(text, table=table) for table in (1, 2)] == [{"a": A}, {"a": B}]


@pytest.mark.parametrize("eras", [("H31", "R2"), ("平成31年", "令和2年"), (108, 109), (2562, 2563)])
def test_the_years_of_another_era_are_no_series(read, eras):
    assert read(lines("era,year,a / {},2019,1.5 / {},2020,2.5").format(*eras)) == {"a": A}


def test_the_time_dimension_of_sdmx_may_be_called_year(read):
    rows = "".join(f'<Obs YEAR="{year}" OBS_VALUE="{value}"/>' for year, value in A.items())
    message = f'<CompactData><DataSet><Series COU="FR">{rows}</Series></DataSet></CompactData>'
    assert read(f'<?xml version="1.0"?>{message}') == {"FR": A}
