"""`include` and `[[override_lists]]`: one project in several files."""

import datetime
import io
import shutil

import pandas as pd
import pytest
import xlsxwriter

from trimestra.core.errors import InputError
from trimestra.ingestion.sources.registry import state_of
from trimestra.tasks.inputs import read_project

INCLUDE = 'include = ["teams/*.toml"]'
LIST = '[[override_lists]]\npath = "judgement.csv"\n'
STRIKE = '[[overrides]]\nseries = "a"\nperiod = "2018Q2"\nadd = -12.5\nreason = "Strike"\n'
HEADER = "series,period,value,add,growth,reason\n"


def write(project, name, content):
    path = project.folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.fixture
def teams(project):
    """Account `a` in the project file, and `b` and its indicator in the file of a team."""
    own = '[accounts.a]\nindicators = ["x"]\n[accounts.b]\nlabel = "B"\n'
    project.configure(
        settings=INCLUDE, accounts=own, indicators=f"[indicators.x]\n{project.AIRLINE}"
    )
    team = (
        f'[accounts.b]\nindicators = ["y"]\nmethod = "chow-lin"\n[indicators.y]\n{project.AIRLINE}'
    )
    write(project, "teams/b.toml", team + LIST)
    write(project, "judgement.csv", f"{HEADER}a,2018Q2,,-12.5,,Strike\n")
    project.save()
    return project


def problems(project):
    project.save()
    try:
        return read_project(project.folder).problems
    except InputError as error:
        return error.problems


def test_several_files_are_stored_and_give_the_figures_of_one(teams, twin):
    twin.configure(STRIKE)
    twin.run()
    # Moving tables to another file makes no account out of date.
    write(twin, "teams/judgement.toml", STRIKE)
    twin.configure(settings=INCLUDE)
    assert not twin.json("status")["changes"]
    first = teams.run()["run"]
    pd.testing.assert_frame_equal(teams.table("estimates"), twin.table("estimates"))
    assert teams.json("status")["up_to_date"]
    told = teams.command("explain", "a", "2018Q2").stdout
    assert "gives the override of a 2018Q2 in row 2" in " ".join(told.split())
    assert "teams/b.toml" in teams.command("explain", "b", "2018Q2").stdout
    for output in ("teams/b.toml", "teams/new.toml", "judgement.csv"):
        arguments = "estimates", "--format", "csv", "--output", teams.folder / output
        assert "never written" in teams.command("export", *arguments, status=1).stderr

    state, team = state_of(teams.folder / "trimestra.toml"), teams.folder / "teams" / "b.toml"
    write(teams, "teams/b.toml", team.read_text(encoding="utf-8").replace("chow-lin", "fernandez"))
    write(teams, "judgement.csv", f"{HEADER}a,2018Q2,,-20,,Strike\n")
    assert state_of(teams.folder / "trimestra.toml") != state
    status = teams.json("status")
    assert status["files"] == ["teams/b.toml changed.", "judgement.csv changed."]
    assert status["stale"].keys() == {"a", "b"}
    assert teams.run()["changed"]

    shutil.rmtree(team.parent)
    (teams.folder / "judgement.csv").unlink()
    difference = teams.command("diff").stdout
    assert "fernandez" in difference
    assert "add = -20" in difference
    teams.command("reproduce", first)
    teams.command("verify")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            '[accounts.b]\nmethod = "auto"',
            "[accounts.b]: `method` is set in teams/b.toml and in teams/c.toml",
        ),
        ('[accounts.b]\nlabel = "B"', "`label` is set in trimestra.toml and in teams/c.toml"),
        ('[accounts.b]\nunti = "m"', "teams/c.toml: [accounts.b]: 'unti' is not a known key"),
        ('[accounts."x.y"]\nstart = 1', "teams/c.toml: [accounts.x.y]: start"),
        ("[[sources]]\npath = 3", "teams/c.toml: [[sources]] 1: path is 3"),
        (
            '[[scenarios.s.restrictions]]\nseries = "a"',
            "teams/c.toml: [scenarios.s]: restriction 1",
        ),
        ("[acounts.c]", "teams/c.toml: 'acounts' is not a known table"),
        ("[accounts", "teams/c.toml is not valid TOML"),
        (
            '[project]\ninclude = ["d.toml"]',
            "teams/c.toml: `include` can be set only in trimestra.toml",
        ),
        ('[sources]\npath = "a.csv"', "`sources` is set in trimestra.toml and in teams/c.toml"),
        (
            '[[override_lists]]\npath = "no.csv"',
            "teams/c.toml: [[override_lists]] 1: no.csv does not",
        ),
    ],
    ids=lambda value: value[:22],
)
def test_an_error_names_the_file_that_has_it(teams, text, words):
    write(teams, "teams/c.toml", text)
    found = problems(teams)
    assert words in found[0]
    assert "trimestra.toml and teams" not in found[0]


def test_a_glob_must_match_and_a_file_is_read_once(teams):
    teams.text = teams.text.replace(INCLUDE, 'include = ["teams/*.toml", "teams/b.toml", "*.toml"]')
    assert not problems(teams)
    teams.text = teams.text.replace('"*.toml"', '"prices/*.toml"')
    assert "include: No file matches 'prices/*.toml'" in problems(teams)[0]


def test_errors_in_the_data_name_the_file_of_the_team_or_the_row(teams):
    write(teams, "teams/c.toml", '[accounts.c]\nindicators = ["x"]\n')
    write(teams, "judgement.csv", f"{HEADER}x,2018-02,90,,,Typo\nx,2018-02,91,,,Typo\n")
    refusal = teams.command("validate", status=1).stderr
    assert "c (in teams/c.toml): " in refusal
    assert "See judgement.csv, row 2 and judgement.csv, row 3." in refusal


def test_a_faulty_row_stops_even_a_run_that_keeps_going(teams):
    write(teams, "judgement.csv", f"{HEADER}a,2018Q2,,much,,Strike\n")
    assert "judgement.csv, row 2" in teams.refusal("--keep-going")


def test_a_password_in_an_included_file_is_never_stored(teams):
    write(teams, "teams/c.toml", '# url = "https://me:secret@127.0.0.1/a.csv"\n')
    assert "teams/c.toml, line 1 holds" in teams.refusal()


def overrides(project, name, content, more=""):
    project.configure(f'[[override_lists]]\npath = "{name}"\n{more}')
    write(project, name, content)
    assert not problems(project)
    return [(one.series, one.period, one.stated) for one in read_project(project.folder).overrides]


def test_a_workbook_keeps_its_numbers_dates_and_percentages(project):
    book = xlsxwriter.Workbook(content := io.BytesIO())
    sheet = book.add_worksheet()
    sheet.write("A1", "Judgement for the June release")
    sheet.write_row("A3", ["Series", "Period", "Value", "Growth", "Reason", "Notes"])
    sheet.write_row("A4", ["a", 2018, 1.234, None, "Late return", "Ask again"])
    sheet.write_row("A5", ["x", None, None, None, "Strike"])
    sheet.write("B5", datetime.date(2018, 7, 1), book.add_format({"num_format": "mmm-yy"}))
    sheet.write("D5", 0.029, book.add_format({"num_format": "0.0%"}))
    sheet.write_row("A6", ["# b", "soon", "about 3"])
    sheet.write_row("A8", [101, "Q3 2018", None, -1.5, "Flood"])
    book.close()
    assert overrides(project, "judgement.xlsx", content.getvalue()) == [
        ("a", "2018", {"value": 1.234}),
        ("x", "2018-07", {"growth": 2.9}),
        ("101", "2018Q3", {"growth": -1.5}),
    ]


@pytest.mark.parametrize(
    ("rows", "more", "expected"),
    [
        ("a;2018Q1;1.234;;;r\na;2018Q2;;;-1,5%;r\n", "", [1234, -1.5]),
        ("a;2018Q1;1.234;;;r\n", 'decimal = "."', [1.234]),
        ("a,2018Q1,1.234,,,r\n", "", [1.234]),
        ('a,2018Q1,"22,225.4",,,r\n', "", [22225.4]),
    ],
)
def test_the_decimal_mark_comes_from_the_whole_list(project, rows, more, expected):
    found = overrides(project, "j.csv", HEADER.replace(",", rows[1]) + rows, more)
    assert [value for *_, stated in found for value in stated.values()] == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f'{HEADER}a,2018Q1,"1,234",,,r', "row 2, column 3 ('value'): '1,234' does not show which"),
        (f"{HEADER}a,2018Q1,,5%,,r", "row 2, column 4 ('add'): '5%' is in per cent"),
        (f"{HEADER}a,2018Q1,n.a.,,,r", "'n.a.' is not a number"),
        (f"{HEADER}a,01/07/2018,5,,,r", "row 2, column 2: period: '01/07/2018' is not a period"),
        (f"{HEADER}a,2018Q1,5,1,,r", "give exactly one of value, add and growth"),
        (f"{HEADER}a,2018Q1,5,,,", "row 2: the key 'reason' is missing"),
        ("series,period,valeu,reason\n", "'valeu' is no key of an override. Did you mean 'value'?"),
        ("name,period\n", "has no columns headed `series` and `period`"),
    ],
    ids=lambda value: value[-22:],
)
def test_a_faulty_cell_is_named(teams, text, words):
    write(teams, "judgement.csv", text)
    (problem,) = problems(teams)
    assert problem.startswith("judgement.csv")
    assert words in problem
