"""Pruning frees the trials' space, and loses nothing that cannot be computed again."""

import errno
import os
import shutil

import numpy as np
import pytest

from trimestra.tasks.engine.software import software


def files(folder):
    return {path: path.stat().st_size for path in folder.rglob("*") if path.is_file()}


def test_it_removes_the_older_trials_tables_and_reports_and_nothing_else(with_trials):
    project, store = with_trials, with_trials.store
    project.json("report", "2", "--accounts", "a")
    (project.folder / "reports" / "notes.html").write_text("mine")
    ids, before = store.ids(), files(project.folder)
    planned = project.json("prune", "--dry-run")
    assert files(project.folder) == before
    done = project.json("prune")
    assert done == planned | {"dry_run": False}
    gone = before.keys() - files(project.folder).keys()
    assert (done["runs"], done["reports"]) == (ids[1:3], 3)
    assert done["bytes"] == sum(before[path] for path in gone)
    assert {path.parent.name for path in gone} == {"tables", "reports"}
    reports = {path.stem for path in (project.folder / "reports").iterdir()}
    assert reports == {ids[0], ids[3], "notes"}
    assert [store.is_intact(run) for run in store.runs()] == [True, False, False, True]
    assert project.json("verify")["pruned"] == 2
    assert [run["pruned"] for run in project.json("log")] == [False, True, True, False]
    assert "trial, pruned" in project.command("show", "2").stdout
    assert project.json("prune")["bytes"] == 0
    assert len(store.ledger().records) == 2
    assert not project.run()["changed"]


def test_a_pruned_run_says_so_reproduces_and_comes_back_bit_for_bit(with_trials):
    project, estimates = with_trials, with_trials.table("estimates", 2)
    project.release("second")
    project.json("prune")
    for command in ("export estimates --run 2", "explain a 2018Q1 --run 2", "diff 2", "report 2"):
        assert "is pruned" in project.command(*command.split(), status=1).stderr
    again = project.json("reproduce", "2")
    assert (again["reproduced"], again["largest_difference"], again["differing"]) == (True, 0, [])
    project.command("repair", "2")
    store = project.store
    assert store.is_intact(store.run(2))
    assert project.table("estimates", 2).equals(estimates)
    assert "not pruned" in project.command("repair", "2", status=1).stderr
    # Its tables are no longer excused.
    store.path_of(store.run(2).tables["estimates"]).unlink()
    project.command("verify", status=1)


def test_a_run_frozen_from_a_pruned_one_or_past_a_lost_source_is_computed_again(project):
    project.configure('[[sources]]\npath = "absent.csv"\n', settings="revise_from = 2016")
    for _ in range(2):
        project.annual.loc["2018", "a"] += 5
        project.run("--keep-going")
    project.configure(settings="revise_from = 2010")
    project.run()
    project.release("first")
    assert len(project.json("prune")["runs"]) == 2
    assert project.json("reproduce", "2")["differing"] == []
    project.command("repair", "2")
    assert project.store.is_intact(project.store.run(2))


@pytest.mark.parametrize(("share", "reproduced"), [(1e-13, True), (1e-6, False)])
def test_other_software_is_held_to_the_checksum_of_a_pruned_run(
    with_trials, monkeypatch, share, reproduced
):
    from trimestra.tasks.stages.reconcile import freezing

    with_trials.json("prune")
    real = freezing.freeze

    def off(*arguments, **options):
        joined = real(*arguments, **options)
        return {
            name: own.with_values(own.values * (1 + share * (np.arange(len(own)) == 50)))
            for name, own in joined.items()
        }

    monkeypatch.setattr(freezing, "freeze", off)
    monkeypatch.setitem(software(), "numpy", "99")
    found = with_trials.json("reproduce", "2", status=0 if reproduced else 1)
    assert "estimates" in found["differing"]
    assert found["reproduced"] == reproduced
    assert "stays pruned" in with_trials.command("repair", "2", status=1).stderr


def test_withdrawn_releases_kept_runs_and_runs_without_their_inputs_stay_whole(with_trials):
    project, store = with_trials, with_trials.store
    project.release("second", "2")
    project.withdraw("second")
    assert project.json("prune", "--keep", "2")["runs"] == []
    store.path_of(store.run(3).sources[0]).unlink()
    assert project.json("prune")["skipped"] == [store.run(3).id]
    for run in store.runs():
        assert all(map(store.holds, run.stored_tables().values()))


def test_with_no_release_no_run_is_a_trial(project):
    project.run()
    project.annual.loc["2018", "a"] += 5
    project.run()
    before = files(project.folder)
    assert "no release" in project.command("prune").stderr
    assert files(project.folder) == before


def test_a_run_after_many_pruned_trials_still_reuses_the_release(project):
    project.run()
    project.release("first")
    kept = project.monthly.copy()
    for _ in range(2):
        project.monthly["x"] *= 1.01
        project.run()
    project.json("prune")
    project.monthly = kept
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("trimestra.tasks.engine.results.RUNS_SEARCHED", 2)
        assert project.run()["computed"]["model"] == 0


def release_the_third_run(project):
    project.configure(settings="revise_from = 2016\nrefresh = 'fixed'")
    for year in ("2012", "2013", "2014"):
        project.monthly.loc[f"{year}-05"] += 3
        project.annual.loc["2018", "a"] += 5
        project.run()
    project.release("first")


def test_withdrawing_the_only_release_gives_the_same_figures_after_a_pruning(project, twin):
    for one in (project, twin):
        release_the_third_run(one)
    assert len(project.json("prune")["runs"]) == 2
    for one in (project, twin):
        one.withdraw("first")
        one.annual.loc["2018", "a"] += 5
        one.run()
    assert project.table("estimates").equals(twin.table("estimates"))
    assert project.series("a")[:"2015"].equals(twin.series("a", run=1)[:"2015"])
    project.release("second")
    assert project.json("verify")["ok"]


def test_a_release_is_repaired_though_the_runs_before_it_are_pruned(project):
    release_the_third_run(project)
    project.json("prune")
    store = project.store
    shutil.rmtree(store.path / "tables")
    assert project.json("repair")["ok"]
    assert store.is_intact(store.run("first"))
    assert store.standing(store.run(2)).pruned


@pytest.mark.parametrize("reports", [True, False])
def test_it_runs_on_a_full_disk(with_trials, monkeypatch, reports):
    project, ids = with_trials, with_trials.store.ids()
    if not reports:
        shutil.rmtree(project.folder / "reports")
    capacity, flush = sum(files(project.folder).values()), os.fsync

    def flush_if_it_fits(descriptor):
        if sum(files(project.folder).values()) > capacity:
            raise OSError(errno.ENOSPC, "No space left on device")
        flush(descriptor)

    monkeypatch.setattr(os, "fsync", flush_if_it_fits)
    assert project.json("prune")["runs"] == ids[1:3]
    assert project.json("verify")["pruned"] == 2
