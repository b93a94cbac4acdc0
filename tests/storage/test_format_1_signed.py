"""A store with two releases and a pruned trial, as commit 32a9bf8 wrote it. Never write it again.

It has forms, a system, a volume, an override, a scenario and frozen years.
"""

import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

FORMS = ("adjusted", "unadjusted")


@pytest.fixture
def signed(project):
    shutil.copytree(Path(__file__).with_name("format-1-signed"), project.folder / "store")
    store = project.store
    for file in store.run().sources:
        (project.folder / file.name).write_bytes(store.content(file))
    project.annual = project.monthly = None
    project.text = store.content(store.run().project).decode()
    return project


def test_its_releases_read_whole_and_its_trial_is_known_as_pruned(signed):
    assert signed.json("verify")["ok"]
    assert [run.vintage for run in signed.store.runs()] == [
        "2019-04-15",
        "2019-06-10",
        "2019-06-15",
    ]
    for release in ("2019Q1", "2019Q2"):
        for name, table in signed.store.run(release).tables.items():
            assert len(signed.table(name, release, "all")) == table.rows
        a, b, total = (signed.series(name, run=release) for name in ("a", "b", "total"))
        assert_allclose(a + b, total)
    assert "is pruned" in signed.command("export", "fits", "--run", "2", status=1).stderr


def test_every_command_that_reads_runs_works_on_it(signed):
    assert {change["cause"] for change in signed.json("diff")["changes"]} == {"indicators"}
    steps = {step["step"] for step in signed.json("explain", "a", "2018Q1")["steps"]}
    assert {"override", "revision policy"} <= steps
    assert signed.json("explain", "b", "2019Q1", "--scenario", "high")["steps"]
    assert signed.json("revisions", "a")["accounts"][0]["statistics"]["mean_absolute"] > 0
    assert Path(signed.json("report")["report"]).is_file()
    signed.command("publish", "2019Q2", "--output", signed.folder / "out")
    assert "a_real" in (signed.folder / "out" / "accounts.csv").read_text(encoding="utf-8-sig")
    # It had no frozen periods, so today's software gives its figures.
    assert signed.json("reproduce", "2019Q1")["reproduced"]


def test_a_new_run_keeps_its_frozen_quarters_and_can_be_released(signed):
    signed.text += "# edited\n"
    signed.run()
    signed.release("2019Q3")
    for name in ("a", "total", "a_real"):
        for form in FORMS:
            old, new = (signed.series(name, run=run, form=form) for run in ("2019Q2", "2019Q3"))
            assert new[:"2017"].equals(old[:"2017"])
    assert signed.json("verify")["ok"]
