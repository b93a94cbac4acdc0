"""Accounts from a CSV file or a workbook."""

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from numpy.testing import assert_array_equal

LIST = "[[account_lists]]\npath = '{}'\n"
TABLES = (
    "[accounts.a]\nindicators = ['x', 'y']\nmethod = 'chow-lin'\nrho = 0.5\nlabel = 'Café, 2015'\n"
    "[accounts.b]\nindicators = ['y']\nstart = 2008\nnon_negative = true\n"
)
CSV = """\
name,indicators,method,rho,label,start,non_negative
a,"x, y",chow-lin,0.5,"Café, 2015",,
b,y,,,,2008,true
"""


def listed(project, content, name="list.csv"):
    (project.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    project.configure(LIST.format(name), accounts="")


def workbook(path):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("About").write(0, 0, "The accounts are on the next sheet")
        sheet = book.add_worksheet("Accounts")
        rows = [
            ["Accounts of the national economy"],
            [],
            ["Name", "Indicators", "Method", "rho", "Label", "Start", "Non-negative", "Notes"],
            ["a", "x; y", "chow-lin", 0.5, "Café, 2015", None, None, "Two of them"],
            [],
            ["b", "y", None, None, None, 2008, True],
        ]
        for at, row in enumerate(rows):
            sheet.write_row(at, 1, row)
    return path.read_bytes()


@pytest.mark.parametrize("saved", ["plain", "german", "utf-16", "workbook"])
def test_a_list_gives_what_its_tables_would(project, twin, tmp_path, saved):
    german = CSV.split()[0].replace(",", ";")
    german += "\r\na;x,y;chow-lin;0,5;Café, 2015;;\r\nb;y;;;;2008;WAHR\r\n;;;;;;\r\n"
    contents = {
        "plain": CSV,
        "german": german.encode("cp1252"),
        "utf-16": german.replace(";", "\t").encode("utf-16"),
        "workbook": workbook(tmp_path / "list.xlsx"),
    }
    listed(project, contents[saved])
    twin.configure(accounts=TABLES)
    project.run(), twin.run()
    for table in ("estimates", "series"):
        pd.testing.assert_frame_equal(project.table(table), twin.table(table))


def test_a_list_that_pandas_saved_has_its_years(project):
    rows = {"name": ["a", "b"], "breaks": [2012, None], "Remarks": ["New survey", None]}
    listed(project, pd.DataFrame(rows).to_csv(index=False))
    project.run()
    assert project.table("breaks")["period"].astype(str).tolist() == ["2012"]


def test_it_is_stored_and_watched_like_a_source(project):
    listed(project, CSV)
    project.text = (
        project.text.replace('"monthly.csv"', '"[lm]*.csv"') + "[accounts.b]\nunit = 'euros'\n"
    )
    project.run()
    assert not project.run()["changed"]
    (project.folder / "list.csv").write_text(CSV.replace("2008", "2010"), encoding="utf-8")
    status = project.json("status")
    assert (status["files"], list(status["stale"])) == (["list.csv changed."], ["b"])
    assert project.run()["computed"]["quarterise"] == 1
    assert "The list list.csv, sha256" in project.command("explain", "b", "2018Q1").stdout
    assert (
        "never written"
        in project.command(
            "export", "estimates", "--output", project.folder / "list.csv", status=1
        ).stderr
    )
    (project.folder / "list.csv").unlink()
    assert project.json("reproduce", "1")["differing"] == []
    project.command("verify")
    assert "list.csv does not exist" in project.refusal()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("chow-lin", "chowlin", "list.csv, row 2, column 3 (a):"),
        ("2008", "soon", "list.csv, row 3, column 6 (b): start: 'soon' is not a year"),
        ("b,y,", "b,yy,", "list.csv, row 3, column 2: No source has a series named 'yy'"),
        ("b,y,", "bb,y,", "list.csv, row 3, column 1: No source has a series named 'bb'"),
        ("b,y,", "a,y,", "list.csv, row 3, column 1: 'a' is in list.csv, row 2 too"),
        ("b,y,", ",y,", "list.csv, row 3, column 1 has no name"),
        (
            "start",
            "strat",
            "list.csv, row 1, column 6: 'strat' is no key of an account. Did you mean 'start'",
        ),
        ("name,", "account,", "no column headed `name`"),
    ],
)
def test_errors_name_the_row_and_column(project, old, new, words):
    listed(project, CSV.replace(old, new))
    assert words in project.refusal()


def test_init_writes_one_when_asked_or_when_there_are_many(project, twin):
    for one, flag in ((project, "--list"), (twin, "--no-list")):
        one.annual = one.annual.rename(columns={"b": "=b, é"})
        one.save()
        (one.folder / "trimestra.toml").unlink()
        one.command("init", *sorted(one.folder.glob("*.csv")), flag, save=False)
        one.run(save=False)
    assert "[accounts.a]" not in (project.folder / "trimestra.toml").read_text(encoding="utf-8")
    assert '\n"\'=b, é",' in (project.folder / "account-list.csv").read_text(encoding="utf-8-sig")
    assert_array_equal(project.series("=b, é"), twin.series("=b, é"))
    twin.annual = pd.DataFrame(
        np.outer(twin.annual["a"], np.arange(1, 61)), twin.annual.index
    ).add_prefix("n")
    twin.save()
    (twin.folder / "trimestra.toml").unlink()
    twin.command("init", twin.folder / "annual.csv", save=False)
    assert len(pd.read_csv(twin.folder / "account-list.csv")) == 60


def test_the_separator_within_cells_is_not_taken_for_that_between_them(project):
    listed(project, "name,indicators,breaks\na,x,2010; 2012\nb,,\n")
    project.run()
    assert project.table("breaks")["period"].tolist() == ["2010", "2012"]


def test_a_year_may_have_its_thousands_marked(project):
    listed(project, CSV)
    project.run()
    plain = project.table("estimates")
    listed(project, CSV.replace("2008", '"2,008"'))
    project.run()
    assert project.table("estimates").equals(plain)
