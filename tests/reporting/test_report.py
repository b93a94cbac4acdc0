"""`trimestra report`, and which series get a page."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from trimestra.core.series import TimeSeries
from trimestra.reporting import pages
from trimestra.reporting.packing import Pack


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_store_alone_gives_the_same_report_and_is_not_written_to(project):
    project.run()
    project.annual.loc["2018", "a"] += 50
    project.monthly.loc["2019-05", "y"] += 1
    own = Path(project.run()["report"])
    first, before = own.read_bytes(), contents(project.store.path)
    for path in (own, *project.folder.glob("*.*")):
        path.unlink()
    assert project.command("report", save=False).stdout.strip() == str(own.resolve())
    assert own.read_bytes() == first
    assert contents(project.store.path) == before


def test_named_accounts_go_to_a_file_of_their_own(project, read_report):
    run = project.run("--label", "may")
    own = Path(run["report"]).read_bytes()
    result = project.json("report", "--accounts", "b")
    assert (result["run"], result["accounts"], result["indicators"]) == (run["run"], ["b"], ["y"])
    assert [*read_report(result).choices("series")] == ["b", "y"]
    for words in (["--accounts", "a", "b"], ["may", "--accounts", "a", "--accounts", "b"]):
        assert sorted(project.json("report", *words)["accounts"]) == ["a", "b"]
    refusal = project.command("report", "--accounts", "b", "--output", run["report"], status=1)
    assert "the run's own report" in refusal.stderr
    assert Path(run["report"]).read_bytes() == own


def test_mistakes_are_named(project):
    project.configure('[accounts.1]\nseries = "total"\n')
    project.run()
    for words, status, said in (
        (["--accounts", "a", "bb"], 1, "Did you mean 'b'?"),
        (["--accounts", "a", "1"], 2, "both a run and a series"),
        (["latest", "a"], 2, "Give one run"),
        (["7"], 1, "There is no run '7'"),
        (["--output", project.store.path / "report.html"], 1, "inside the store"),
        (["--output", project.folder], 1, "is not a file"),
    ):
        assert said in project.command("report", *words, status=status).stderr


@pytest.fixture
def many(project):
    """Twelve accounts, of which only the last has a rejected restriction."""
    accounts = "".join(f'[accounts.n{i}]\nseries = "a"\n' for i in range(12))
    boom = '[[scenarios.baseline.restrictions]]\nseries = "n11"\nkind = "growth"\nperiod = "2019"\n'
    project.configure(f"{boom}value = 100\n", accounts=accounts, indicators="")
    project.run()
    return project


@pytest.mark.slow
def test_a_large_project_has_every_page_with_exact_estimates(many, read_report, monkeypatch):
    monkeypatch.setattr(pages, "EXACT_ACCOUNTS", 11)
    monkeypatch.setattr(pages, "_PAGES_IN_A_PACK", 5)
    result = many.json("report")
    assert result["accounts"] == ["n11", *(f"n{i}" for i in range(11))]
    report = read_report(result)
    assert len(report["accounts"].rows) == 12
    assert "seven significant digits" in report["detail"].text
    lines = report.page("n10").figure("Level").lines
    values, upper = many.series("n10"), many.series("n10", column="upper")
    assert_array_equal(lines["benchmarked"], values[:"2018"])
    assert_allclose(lines["95% interval, upper bound"], upper, rtol=6e-7)
    assert not np.allclose(lines["95% interval, upper bound"], upper, rtol=1e-12, atol=0)
    asked = read_report(many.json("report", "--accounts", "n10"))
    lines = asked.page("n10").figure("Level").lines
    assert_allclose(lines["95% interval, upper bound"], upper, rtol=1e-14)


def test_equal_figures_are_stored_once():
    series = TimeSeries(np.random.default_rng(0).normal(size=5000), 0, "M")
    sizes = []
    for count in (1, 20):
        pack = Pack(rounds=False)
        pack.add([series.with_values(series.values.copy(), start) for start in range(count)])
        sizes.append(len(pack.content()))
    assert 5000 * 8 < sizes[0] < sizes[1] < sizes[0] + 200
