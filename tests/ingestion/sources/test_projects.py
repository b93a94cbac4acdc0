"""Remote sources in a project: its runs, its record and its commands."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import trimestra as tm
from trimestra.cli.app import app
from trimestra.flows.retries import is_transient
from trimestra.flows.server.polling import Poller
from trimestra.flows.server.watching import Watch, wait_until_at_rest
from trimestra.tasks.fetching import fetching_once
from trimestra.tasks.inputs import read_inputs

FILE = 'path = "monthly.csv"'


def rows_of(project, order=1):
    long = project.monthly.stack().items()
    return [(name, str(period.start_time.date()), value) for (period, name), value in long][::order]


def message_of(project, prepared="2024-01-01T08:00:00", order=1):
    series = "".join(
        f'<Series SERIES="{name}" LAST_UPDATE="{prepared}">'
        + "".join(
            f'<Obs TIME_PERIOD="{p}" OBS_VALUE="{v!r}"/>' for p, v in list(values.items())[::order]
        )
        + "</Series>"
        for name, values in list(project.monthly.items())[::order]
    )
    return (
        f'<?xml version="1.0"?><StructureSpecificData><Header><Prepared>{prepared}</Prepared>'
        f"</Header><DataSet>{series}</DataSet></StructureSpecificData>"
    )


def use(project, source):
    project.configure()
    project.text = project.text.replace(FILE, source)


def from_database(database):
    return f"database = '{database.address}'\nquery = '{database.query}'"


def test_the_same_data_give_the_same_estimates_from_every_source(
    project, server, sqlite, postgresql
):
    project.run()
    expected = project.table("estimates")
    server.play("/data/STS/all", message_of(project))
    sqlite.fill(rows_of(project))
    postgresql.fill(rows_of(project, -1))
    for source in (
        f'url = "{server.play("/m.csv", project.monthly.to_csv())}"',
        f'sdmx = "{server.address}"\nflow = "STS"',
        from_database(sqlite),
        from_database(postgresql),
    ):
        use(project, source)
        assert project.run()["changed"]
        assert project.table("estimates").equals(expected)


def test_a_reply_is_on_record_and_only_new_values_make_a_run(project, server):
    first = message_of(project)
    server.play("/data/STS/M.ES", first, message_of(project, "2025-05-05T09:00:00", -1))
    use(project, f'sdmx = "{server.address}"\nflow = "STS"\nkey = "M.ES"\nname = "service"')
    report = project.run()["report"]
    ((file, record),) = project.store.run().fetched()
    assert project.store.content(file).decode() == first
    assert (file.name, record.address, record.query) == ("service", server.address, "STS/M.ES")
    assert record.time <= project.store.run().time
    assert project.json("show")["fetches"][0]["time"] == record.time
    assert "STS/M.ES" in project.folder.joinpath(report).read_text(encoding="utf-8")
    assert not project.run()["changed"]
    assert project.json("status")["up_to_date"]
    project.monthly.iloc[-1, 0] += 0.001
    server.play("/data/STS/M.ES", message_of(project))
    project.monthly.iloc[-1, 0] -= 0.001
    assert "service changed." in project.json("status", save=False)["files"]
    assert project.run(save=False)["changed"]


def test_rows_in_another_order_make_no_run(project, database):
    database.fill(rows_of(project))
    use(project, from_database(database))
    project.run()
    database.fill(rows_of(project, -1))
    assert not project.run()["changed"]
    database.fill(rows_of(project)[:-1])
    assert project.run()["changed"]


def test_readers_of_stored_runs_need_no_connection_and_no_secret(project, server, monkeypatch):
    monkeypatch.setenv("TOKEN", "t0ken-s3cr")
    address = server.play("/m", project.monthly[:-1].to_csv(), project.monthly.to_csv())
    use(project, f'url = "{address}"\nheaders = {{Authorization = "Bearer ${{TOKEN}}"}}')
    project.run(), project.run()
    monkeypatch.delenv("TOKEN")
    assert project.json("reproduce")["differing"] == []
    for command in (
        "diff",
        "verify",
        "log",
        "show",
        "report",
        "revisions a",
        "explain a 2018Q1",
        "export estimates",
    ):
        project.command(*command.split())
    assert len(server.requests) == 2


def test_a_project_of_files_loads_nothing_that_connects(project):
    project.run()
    script = (
        "import sys, trimestra\n"
        "sys.addaudithook(lambda e, _: e == 'socket.connect' and sys.exit(9))\n"
        "assert not trimestra.run(sys.argv[1]).changed; print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, project.folder], capture_output=True, text=True, check=True
    )
    assert not {"httpx", "sqlalchemy", "numpy", "pydantic"} & set(done.stdout.split())


def test_a_run_asks_once_and_then_conditionally(project, server):
    use(project, f'url = "{server.play("/m", (200, {"ETag": "one"}, project.monthly.to_csv()))}"')
    project.save()
    with fetching_once():
        read_inputs(project.folder)
        project.run()
    wait_until_at_rest(project.folder, 0.01, print)
    assert not project.run()["changed"]
    assert [headers["If-None-Match"] for _, headers in server.requests] == [None, "one"]


def test_a_variable_that_selects_the_data_makes_no_condition(project, server, monkeypatch):
    for name, data in (("old", project.monthly[:-1]), ("new", project.monthly)):
        server.play(f"/{name}", (200, {"ETag": "same"}, data.to_csv()))
        use(project, f'url = "{server.address}/${{WHICH}}"')
        monkeypatch.setenv("WHICH", name)
        assert project.run()["changed"]


def test_a_source_that_is_down_leaves_no_account_out(project, server):
    use(project, f'url = "{server.play("/m", (503, {}, b""))}"')
    assert "503 Service Unavailable (4 tries)" in project.refusal("--keep-going")
    assert not project.json("validate", status=1)["valid"]
    assert not (project.folder / "store").exists()


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("ESTAT_footer.xml", "footer in place of data"),
        ("ECB_EXR-structure.xml", "structure"),
        (b"<!DOCTYPE html><html><table><tr><td>2019</td><td>1</td></tr></table>", "web page"),
        (b'{"error": {"status": 400, "label": "No such flow"}}', "No such flow"),
        (b"Service unavailable\n", "no row or column of periods"),
        (b"period,x,y\n", "no row or column of periods"),
    ],
)
def test_an_error_with_status_200_is_no_data(project, server, shared, body, words):
    body = body if isinstance(body, bytes) else (shared / "sdmx" / body).read_bytes()
    server.play("/data/A/all", body)
    use(project, f'sdmx = "{server.address}"\nflow = "A"')
    assert words in project.refusal()


def test_a_watch_polls_seldom_and_is_due_only_for_new_values(project, server, capsys):
    address = server.play("/m", (200, {"ETag": "1"}, message_of(project)))
    use(project, f'url = "{address}"\npoll = 100')
    project.run()
    watch = Watch(project.folder, settle=0, now=0)
    watch.acted()

    def due(start, stop):
        server.requests.clear()
        times = [now for now in range(start, stop, 10) if watch.is_due(now) and not watch.acted()]
        return times, [headers["If-None-Match"] for _, headers in server.requests]

    assert due(0, 200) == ([], ["1"])
    server.play("/m", (200, {"ETag": "2"}, message_of(project, "2025-01-01T00:00:00", -1)))
    assert due(200, 400) == ([], ["1", "2"])
    project.monthly.iloc[-1, 0] += 1
    server.play("/m", (429, {"Retry-After": 500}, b""), (200, {"ETag": "3"}, message_of(project)))
    assert due(400, 900) == ([], ["2"])
    assert "429" in capsys.readouterr().err
    assert due(900, 1200) == ([900], ["2", "3", "3"])


def command(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_inspect_plays_each_stored_reply(server, shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in (
        "ECB_EXR-M.USD.EUR.SP00.A.xml",
        "INSEE_series-freq-data.xml",
        "spec_ECB_EXR-ts-2.0.json",
    ):
        address = server.play("/data/EXR/all", (shared / "sdmx" / name).read_bytes())
        ways = (
            [shared / "sdmx" / name],
            [address],
            [server.address, "--set", "flow=EXR", "--set", "timeout=9"],
        )
        file, *others = (json.loads(command("inspect", *way, "--json"))["series"] for way in ways)
        assert others == [file, file]


def test_init_drafts_a_project_of_a_file_a_service_and_a_database(
    project, server, sqlite, tmp_path, monkeypatch
):
    project.save()
    monkeypatch.chdir(tmp_path)
    sqlite.fill([row for row in rows_of(project) if row[0] == "x"])
    project.monthly = project.monthly[["y"]]
    server.play("/data/STS/all", message_of(project))
    keys = "--set", "flow=STS", "--set", f"query={sqlite.query}"
    command(
        "init",
        "project/annual.csv",
        server.address,
        "sqlite:///data #1.db",
        *keys,
        "--project",
        "new",
    )
    series = tm.run("new").table("catalogue")
    assert sorted(series["series"]) == ["a", "b", "total", "x", "y"]
    assert 'database = "sqlite:///../data #1.db"' in (tmp_path / "new/trimestra.toml").read_text()
    assert (
        json.loads(command("inspect", 3, "--project", "new", "--json"))["series"][0]["name"] == "x"
    )


def test_sources_of_one_host_take_turns_within_its_budget(project, server):
    paths = [f"/{number}" for number in range(10)]
    urls = [f'url = "{server.play(path, "year,a,b")}"' for path in paths]
    use(project, "\n[[sources]]\n".join(urls))
    project.save()
    poller = Poller(project.folder / "trimestra.toml", lambda message: None)
    for now in range(0, 3900, 30):
        poller.changes(now)
    assert [path for path, _ in server.requests] == paths * 2


@pytest.mark.parametrize(("headers", "transient"), [({}, True), ({"Retry-After": 3600}, False)])
def test_a_flow_tries_an_outage_again_unless_told_to_wait(project, server, headers, transient):
    use(project, f'url = "{server.play("/m", (503, headers, b""))}"')
    project.save()
    with pytest.raises(tm.TrimestraError) as caught:
        tm.run(project.folder)
    assert is_transient(caught.value) is transient
