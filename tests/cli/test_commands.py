import csv
import io

import pytest
from typer.testing import CliRunner

import trimestra as tm
from trimestra.cli.app import COMMANDS, app
from trimestra.tasks.pipeline import stages


def test_a_run_shows_progress_and_ends_with_a_summary(project):
    project.configure(
        "[[scenarios.s.restrictions]]\nseries='a'\nkind='growth'\nperiod=2019\nvalue=60"
    )
    project.monthly.loc["2012-07", "y"] = None
    result = project.command("run", "--direct")
    assert [line.split()[0] for line in result.stderr.splitlines()] == list(stages())
    growth = 100 * project.series("a").pct_change()["2019Q1"]
    for words in ("2019Q1", f"{growth:+.2f}%", "REJECTED", "2012-07", str(project.store.path)):
        assert words in result.stdout
    assert "Nothing has changed" in project.command("run").stdout


def test_every_table_is_exported_at_full_precision(project):
    project.run()
    tables = project.json("show")["tables"]
    for name, about in tables.items():
        rows = list(csv.DictReader(io.StringIO(project.command("export", name, save=False).stdout)))
        assert len(rows) == about["rows"]
        if name == "estimates":
            assert list(rows[0])[:6] == "scenario series period value standard_error status".split()  # noqa: SIM905
            assert [float(row["value"]) for row in rows] == project.table(name)["value"].tolist()
    assert "'estimates'" in project.command("export", "estimate", status=1).stderr


@pytest.mark.parametrize(
    "options", ["a.csv", "a.csv --wide", "a.xlsx --wide", "a.parquet", "a.csv --format sdmx-csv"]
)
def test_an_export_reads_back(project, options):
    project.run()
    name, *more = options.split()
    project.command("export", "estimates", "--output", project.folder / name, *more)
    assert tm.read_series(project.folder / name)["b"].to_dict() == project.series("b").to_dict()


def test_an_export_never_lands_in_the_store(project):
    project.run()
    target = project.store.path / "store.json"
    assert (
        "inside the store"
        in project.command("export", "series", "--output", target, status=1).stderr
    )


def test_a_run_is_found_by_id_number_label_or_date(project):
    first = project.run("--label", "spring", "--vintage", "2019-04-01")["run"]
    project.annual.loc["2018", "a"] += 5
    assert "already has the label" in project.refusal("--label", "spring")
    second = project.run("--vintage", "2019-07-01")["run"]
    assert not project.run("--label", "summer")["changed"]
    for which, run in {first: first, "1": first, "spring": first, "summer": second}.items():
        assert project.json("show", which)["run"] == run
    assert [(row["run"], row["label"]) for row in project.json("log")] == [
        (second, "summer"),
        (first, "spring"),
    ]
    assert project.store.as_of("2019-06-30").id == first
    assert (
        "2019-04-01"
        in project.command("export", "series", "--as-of", "2019-01-01", status=1).stderr
    )
    assert "'spring'" in project.command("show", "sprng", status=1).stderr


def test_a_name_cannot_steer_the_terminal_or_become_a_path(project):
    name = "../[red]\x1b[2Jx"
    project.configure('[accounts."../[red]\\u001b[2Jx"]\nseries = "total"\n')
    said = project.command("run", "--direct").stdout
    assert name.replace("\x1b", "\\x1b") in said
    assert name in set(project.table("estimates")["series"])
    assert [path.name for path in project.folder.parent.iterdir()] == ["project"]


@pytest.mark.parametrize("command", ["run", "validate", "status", "show", "log", "verify", "diff"])
def test_a_folder_without_a_project_gets_a_remedy_and_stays_empty(tmp_path, command):
    result = CliRunner().invoke(app, [command, "--project", str(tmp_path)])
    assert result.exit_code == 1
    assert "`trimestra " in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "arguments", ["run --workers 0", "run --vintage soon", "export estimates --format pdf", "rn"]
)
def test_wrong_usage_is_status_2(project, arguments):
    project.command(*arguments.split(), status=2)


@pytest.mark.parametrize("command", [command.__name__ for command in COMMANDS])
def test_every_command_has_help(command):
    result = CliRunner().invoke(app, [command, "--help"])
    assert result.exit_code == 0
    assert "Options" in result.stdout


def test_the_demo_accepts_one_scenario_rejects_another_and_shows_a_revision(tmp_path):
    folder = tmp_path / "demo"
    said = CliRunner().invoke(app, ["demo", str(folder), "--direct"], catch_exceptions=False).stdout
    verdicts = tm.open_store(folder).table("compatibility").groupby("scenario")["compatible"]
    assert verdicts.all().to_dict() == verdicts.any().to_dict() == {"boom": False, "moderate": True}
    assert "3 revised values (2013, 2014, 2015)" in said
    assert "Revisions to published growth" in said
    (folder / "data" / "annual.csv").write_text("my edit")
    assert CliRunner().invoke(app, ["demo", str(folder), "--direct"]).stdout == said
    assert (folder / "data" / "annual.csv").read_text() == "my edit"
    assert CliRunner().invoke(app, ["demo", str(tmp_path), "--direct"]).exit_code == 1


def test_the_same_data_can_be_given_an_earlier_vintage(project):
    project.run("--vintage", "2019-07-01")
    assert not project.run("--vintage", "2019-08-01")["changed"]
    earlier = project.run("--vintage", "2019-06-01")["run"]
    assert project.store.as_of("2019-06-15").id == earlier


def test_a_day_is_read_as_a_date_and_never_compared_as_text(project):
    june = project.run("--vintage", "2016-06-29")["run"]
    project.annual.loc["2018", "a"] += 5
    project.run("--vintage", "2016-07-29")
    assert project.store.as_of("20160701").id == project.store.as_of("2016-07-01 09:00").id == june
    for day in ("2016-7-1", "2016/07/01", "July 2016"):
        with pytest.raises(tm.TrimestraError, match="not a day"):
            project.store.as_of(day)


def test_a_scenarios_export_keeps_the_rows_that_hold_for_every_scenario(project):
    project.monthly.loc["2012-03", "x"] = None
    project.run()
    assert "2012-03" in project.command("export", "findings", "--scenario", "baseline").stdout
