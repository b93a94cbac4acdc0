"""What users do on Windows. `.ci/windows` runs these under Wine."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

pytestmark = pytest.mark.skipif(os.name != "nt", reason="it needs Windows")


@contextmanager
def held_open(path, shared_for_reading):
    """As Excel holds a workbook, which others may read; or as a program that writes it does."""
    import win32file

    sharing = win32file.FILE_SHARE_READ if shared_for_reading else 0
    handle = win32file.CreateFile(
        str(path),
        win32file.GENERIC_READ | win32file.GENERIC_WRITE,
        sharing,
        None,
        win32file.OPEN_EXISTING,
        0,
        None,
    )
    try:
        yield
    finally:
        handle.Close()


def test_a_source_that_another_program_holds_is_read_or_named(project):
    project.save()
    with held_open(project.folder / "annual.csv", shared_for_reading=False):
        said = project.command("run", "--direct", save=False, status=1).stderr
    assert "annual.csv" in said
    assert "another program" in said
    with held_open(project.folder / "annual.csv", shared_for_reading=True):
        assert project.run(save=False)["changed"]


def test_a_published_workbook_that_is_open_stays_whole_with_the_files_beside_it(project):
    folder = project.folder / "out"
    project.run()
    project.command("publish", "--output", folder)
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    project.annual *= 1.1
    project.run()
    with held_open(folder / "tables.xlsx", shared_for_reading=True):
        said = project.command("publish", "--output", folder, status=1).stderr
    assert "another program" in said
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_output_goes_to_a_file_under_a_legacy_code_page(project):
    project.configure(accounts='[accounts."Łódź ≥ 北京"]\nseries = "a"\nindicators = ["x"]\n')
    project.save()
    command = [sys.executable, "-m", "trimestra", "run", "--direct", "--project", project.folder]
    with (project.folder / "run.log").open("wb") as log:
        settings = os.environ | {"PYTHONUTF8": "0", "PYTHONIOENCODING": "cp1252"}
        subprocess.run(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=settings, check=True
        )
    assert b"Verdict" in (project.folder / "run.log").read_bytes()
    assert "Łódź ≥ 北京" in set(project.table("estimates")["series"])


def test_a_long_path_works_or_is_named_as_the_cause(new_project, tmp_path):
    from typer.testing import CliRunner

    from trimestra.cli.app import app

    project = new_project(tmp_path / ("x" * (230 - len(str(tmp_path)))))
    project.save()
    result = CliRunner().invoke(
        app, ["run", "--direct", "--project", str(project.folder)], catch_exceptions=False
    )
    if result.exit_code:
        assert "259" in result.stderr
    else:
        project.command("verify")
