"""The workbook, and the files as a set."""

import csv
import errno
import os
import shutil
import subprocess
import sys

import openpyxl
import pytest

TABLE = (
    "[tables.t]\ntitle = 'Comptes & <prix>'\nrows = ['net', 'b', 'a']\nfirst = 2018\nlast = 2019\n"
)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


def test_the_workbook_has_contents_frozen_headers_numbers_and_its_origin(
    system, tmp_path, read_table
):
    long = "A table with a name that no sheet can have"
    project = system(f"{TABLE}[tables.contents]\n[tables.'{long}']\n[tables.'{long} either']\n")
    run, out = project.store.run().id, tmp_path / "out"

    def sheets():
        said = project.command("publish", "--output", out).stderr
        return openpyxl.load_workbook(out / "tables.xlsx"), said

    book, said = sheets()
    assert book.sheetnames == ["Contents", "t", "contents (2)", long[:31], f"{long[:27]} (2)"]
    assert all("TRIAL" in sheet["A3"].value and run in sheet["A3"].value for sheet in book)
    assert "trial" in said
    assert book["Contents"]["A6"].hyperlink.location == "'t'!A1"
    sheet = book["t"]
    assert (sheet.sheet_view.pane.xSplit, sheet.sheet_view.pane.ySplit) == (2, 5)
    assert (sheet["A7"].value, sheet["A7"].data_type) == ('=HYPERLINK("x")', "s")
    row, levels = sheet[9], read_table(out / "t.csv").loc["level", "a"]
    assert [cell.value for cell in sheet[5]][2:] == list(levels.index)
    assert [cell.value for cell in row] == ["Année", "M€", *levels]
    assert {cell.number_format for cell in row[2:]} == {"#,##0.0"}
    assert [cell.font.italic for cell in row[2:]] == [False, True, *[False] * 5, *[True] * 3]
    text = (out / "t.csv").read_bytes()
    assert text.startswith(b"\xef\xbb\xbf")
    assert "Année,M€" in text.decode()
    assert b"\"'=HYPERLINK" in text

    project.release("2019Q1")
    book, said = sheets()
    assert not said
    assert all(sheet["A3"].value.startswith(f"Release 2019Q1: run {run}") for sheet in book)
    assert not any("TRIAL" in str(cell) for sheet in book for row in sheet.values for cell in row)
    project.withdraw("2019Q1")
    assert all("WITHDRAWN" in sheet["A3"].value for sheet in sheets()[0])


@pytest.mark.slow
def test_libreoffice_shows_the_figures_and_the_text_as_they_are_meant(system, tmp_path):
    office = shutil.which("soffice") or shutil.which("libreoffice")
    if office is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("soffice is not on PATH")
    project, out = system(TABLE), tmp_path / "out"
    project.command("publish", "--output", out)
    # Every sheet as CSV in UTF-8, and as a page, with its cells as they are shown.
    as_shown = "csv:Text - txt - csv (StarCalc):44,34,76,1,,1033,false,true,true,false,false,-1"
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    for target in (as_shown, "html"):
        command = [office, profile, "--headless", "--convert-to", target, out / "tables.xlsx"]
        english = {**os.environ, "LC_ALL": "C.UTF-8"}
        subprocess.run(
            command, cwd=tmp_path, env=english, check=True, capture_output=True, timeout=300
        )
    shown = {
        name: list(csv.reader((tmp_path / f"tables-{name}.csv").read_text("utf-8").splitlines()))
        for name in ("Contents", "t")
    }
    assert all(rows[2][0].startswith("TRIAL, not released") for rows in shown.values())
    assert shown["Contents"][5][:2] == ["t", "Comptes & <prix>"]
    header, heading, total, _, part = shown["t"][4:9]
    assert (heading[0], total[0], part[:2]) == ("Levels", '=HYPERLINK("x")', ["Année", "M€"])
    level, cells = project.series("a"), dict(zip(header, part, strict=True))
    assert cells["2018"] == f"{project.annual['a']['2018']:,.1f}"
    assert [cells[str(one)] for one in level["2018":].index] == [
        f"{v:,.1f}" for v in level["2018":]
    ]
    page = (tmp_path / "tables.html").read_text("utf-8")
    assert f'<i><font color="#000000">{level["2019Q4"]:,.1f}' in page
    assert f'<b><font color="#000000">{project.series("net")["2018Q1"]:,.1f}' in page


def test_a_run_gives_the_same_files_whatever_happens_to_the_project(system, tmp_path):
    project = system(TABLE)
    project.release("first")
    project.command("publish", "--output", tmp_path / "one")
    project.annual.loc["2018", "a"] += 50
    project.text = project.text.replace("Année", "Jahr").replace("2018", "2017")
    project.run()
    said = project.command("publish", "released", "--output", tmp_path / "two").stderr
    assert "--current-layout" in said
    project.command("publish", "first", "--current-layout", "--output", tmp_path / "new")
    project.folder = shutil.move(project.store.path, tmp_path / "archive")
    project.command("publish", "first", "--output", tmp_path / "three", save=False)
    assert files(tmp_path / "one") == files(tmp_path / "two") == files(tmp_path / "three")
    line = next(one for one in files(tmp_path / "new")["t.csv"].splitlines() if b"Jahr" in one)
    assert (
        f",{project.annual['a']['2017']:.1f},{project.annual['a']['2018'] - 50:.1f},"
        in line.decode()
    )


def test_a_fault_in_a_table_warns_in_a_run_and_stops_its_publication(system, tmp_path):
    project = system("[tables.t]\n[tables.u]\nrows = ['gone']\n")
    assert "'gone'" in project.findings("not-publishable")["message"].item()
    assert "'gone'" in project.command("publish", "--output", tmp_path / "out", status=1).stderr
    assert not (tmp_path / "out").exists()
    assert project.json("reproduce")["differing"] == []


def test_it_warns_when_it_replaces_the_files_of_another_release(project):
    arguments = "publish", "released", "--output", project.folder / "out"
    project.run()
    project.release("first")
    for _ in range(2):
        assert project.json(*arguments)["warnings"] == []
    project.annual.loc["2018"] *= 1.01
    project.run()
    project.release("second")
    (warning,) = project.json(*arguments)["warnings"]
    assert "the release first" in warning


def test_it_replaces_an_earlier_publication_and_nothing_else(system, tmp_path):
    project, out = (
        system("[tables.t]\n[tables.u]\n[tables.edited]\n[tables.annual]\n"),
        tmp_path / "out",
    )
    annual = (project.folder / "annual.csv").read_bytes()
    assert (
        "annual.csv is read by"
        in project.command("publish", "--output", project.folder, status=1).stderr
    )
    assert (project.folder / "annual.csv").read_bytes() == annual
    assert not (project.folder / "t.csv").exists()
    project.command("publish", "--output", project.store.path / "out", status=1)
    project.command("publish", "--output", project.folder / "trimestra.toml", status=1)

    project.command("publish", "--output", out)
    for name in ("edited.csv", "notes.txt"):
        (out / name).write_text("mine")
    project.text = project.text.partition("[tables.u]")[0]
    assert project.json("publish", "--current-layout", "--output", out)["removed"] == [
        "u.csv",
        "annual.csv",
    ]
    assert {path.name for path in out.iterdir()} == {
        "t.csv",
        "tables.xlsx",
        "edited.csv",
        "notes.html",
        "notes.txt",
    }


@pytest.mark.parametrize("folder", ["new", "ours", "shared"])
def test_all_files_appear_together_or_not_at_all(system, tmp_path, monkeypatch, folder):
    project, out = system("[tables.t]\n[tables.u]\n"), tmp_path / "outgoing" / "out"
    if folder != "new":
        project.command("publish", "--output", out)
        out.chmod(0o750)
    if folder == "shared":
        (out / "notes.txt").write_text("mine")
    project.annual.loc["2018", "a"] += 50
    project.run()
    project.command("publish", "--output", tmp_path / "expected")
    old, replace, seen = files(out), os.replace, []
    new = old | files(tmp_path / "expected")

    def failing(source, target):
        nonlocal left
        seen.append(files(out))
        if (left := left - 1) == -1:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    whole = folder == "new" or (folder == "ours" and sys.platform != "win32")
    for left in range(4 + (1 + (folder == "ours") if whole else 8)):  # noqa: B007
        assert "No space left" in project.command("publish", "--output", out, status=1).stderr
        assert files(out) == old
        assert not list(out.parent.rglob(".*"))
    monkeypatch.undo()
    project.command("publish", "--output", out)
    assert files(out) == new
    # What a kill would have left at each of those moments.
    for state in seen:
        assert state.items() <= old.items() or state.items() <= new.items()
        assert not whole or state in ({}, old, new)
    assert folder == "new" or sys.platform == "win32" or out.stat().st_mode & 0o777 == 0o750


def test_export_can_mark_its_csv_for_excel(system):
    project = system()
    plain, marked = (
        project.command("export", "series", *more).stdout_bytes for more in ((), ["--excel"])
    )
    assert marked == b"\xef\xbb\xbf" + plain
    assert "Année" in plain.decode()
    project.command("export", "series", "--excel", "--format", "parquet", status=2)


@pytest.mark.parametrize("shared_folder", [False, True])
def test_what_a_killed_writer_left_goes_with_the_next(tmp_path, monkeypatch, shared_folder):
    from trimestra.storage import folders

    out = tmp_path / "out"
    out.mkdir()
    if shared_folder:
        (out / "mine.txt").write_text("mine")
    # As a kill would, this leaves the hidden folders where they are.
    monkeypatch.setattr(folders, "_remove", lambda *paths: None)
    for folder in (out, out, tmp_path / "other", tmp_path / "other"):
        folders.write_together(folder, {"t.csv": b"old"})
    monkeypatch.undo()
    before = set(tmp_path.rglob(".*"))
    folders.write_together(out, {"t.csv": b"new"})
    assert set() < set(tmp_path.rglob(".*")) < before
    folders.write_together(tmp_path / "other", {"t.csv": b"new"})
    assert not list(tmp_path.rglob(".*"))
    assert files(out) == {"t.csv": b"new"} | ({"mine.txt": b"mine"} if shared_folder else {})
