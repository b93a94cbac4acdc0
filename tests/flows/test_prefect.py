"""The flows against real Prefect servers. Prefect is never imported here, only in the processes."""

import json
import socket
import sqlite3
import sys
import threading
from contextlib import closing
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

pytestmark = pytest.mark.slow

STAGES = [
    "ingest",
    "validate",
    "prepare",
    "model",
    "trend",
    "extend",
    "quarterise",
    "reconcile",
    "report",
]
BOOM = (
    '[[scenarios.boom.restrictions]]\nseries = "a"\nkind = "growth"\nperiod = "2019"\nvalue = 60\n'
)


@pytest.fixture(scope="module")
def server(machine):
    """The lasting server that `serve` starts. This one serves a project that never runs."""
    idle = machine.folder / "idle"
    idle.mkdir()
    (idle / "trimestra.toml").write_text('[[sources]]\npath = "a.csv"\n[accounts.a]\n')
    started = machine.serve(idle, PREFECT_RUNNER_POLL_FREQUENCY="9")
    yield started
    started.client.close()
    started.process.popen.kill()
    started.process.leaves_nothing()


def recorded(machine, query):
    with closing(sqlite3.connect(machine.folder / "prefect" / "prefect.db")) as database:
        return database.execute(query).fetchall()


def names(tasks):
    return [task["name"] for task in tasks]


def stays_on_loopback(machine, *commands):
    """No process tried another host, and those of these commands were among the ones watched."""
    network = machine.network()
    assert set().union(*network.values()) == {"127.0.0.1"}, network
    assert all(any(command in seen for seen in network) for command in commands), network


def test_a_run_starts_its_own_server_and_leaves_a_record_and_nothing_else(machine, project, twin):
    project.save()
    run = machine.trimestra("run", project, "--json").ends()

    assert not run.family()
    assert json.loads(run.stdout)["run"] == project.store.run().id
    lines = run.stderr.splitlines()
    assert "embedded server" in lines.pop(0)
    assert [line.split()[0] for line in lines] == STAGES
    twin.run()
    assert project.store.run().tables == twin.store.run().tables
    tasks = recorded(machine, "select name, state_name from task_run order by start_time")
    assert tasks[-len(STAGES) :] == [(stage, "Completed") for stage in STAGES]
    assert recorded(machine, "select 1 from events where event = 'trimestra.run.published'")
    stays_on_loopback(machine, "trimestra run", "server_process")


def test_ctrl_c_while_the_server_starts_leaves_nothing(machine, project):
    project.save()
    run = machine.trimestra("run", project)
    run.until(lambda: run.family("server_process"), "the server's process")
    run.press_ctrl_c()
    run.ends(130, seconds=30)

    assert not run.family()
    assert run.stderr.endswith("without it.\nInterrupted.\n")
    assert not (project.folder / "store").exists()


def test_a_server_that_does_not_answer_is_an_error_that_names_the_way_round(machine, project):
    project.save()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{deaf.getsockname()[1]}"
        run = machine.trimestra("run", project, PREFECT_API_URL=f"http://me:secret@{place}/api")
        run.ends(1)

    (error,) = run.stderr.splitlines()
    assert error.startswith(f"error: The Prefect server at http://{place}/api")
    assert "--direct" in error
    assert not run.stdout


def test_a_server_that_is_busy_for_a_moment_is_asked_again(machine):
    answers = [503, 429, 200]

    class Busy(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(answers.pop(0) if self.path.endswith("/flows/filter") else 404)
            self.end_headers()
            self.wfile.write(b"[]")

        do_GET = do_POST

    code = "from trimestra.flows.server.connection import configured_server as ask; print(ask())"
    with HTTPServer(("127.0.0.1", 0), Busy) as busy:
        threading.Thread(target=busy.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{busy.server_port}/api"
        asked = machine.python("-c", code, PREFECT_API_URL=address).ends()
        busy.shutdown()

    assert asked.stdout.strip() == address
    assert not answers


def test_a_run_shows_its_stages_artifacts_and_events_on_the_configured_server(
    machine, server, project
):
    project.configure(BOOM)
    project.save()
    process = machine.trimestra("run", project, "--label", "<b>|*", **server.environment).ends()

    assert "embedded" not in process.stderr
    run, stored = server.ended(project), project.store.run()
    assert names(server.tasks(run, len(STAGES))) == STAGES
    assert "2 computed, 0 reused." in server.log(run)
    artifacts = server.artifacts(run)
    assert artifacts["summary"].startswith(rf"# Run {stored.id} (\<b\>\|\*)")
    assert f"| a | 2019Q1 | {project.series('a')['2019Q1']:,.2f} |" in artifacts["summary"]
    (test,) = json.loads(artifacts["compatibility"])
    assert test == project.table("compatibility")[list(test)].iloc[0].to_dict()
    assert "first run" in artifacts["revisions"]
    assert server.event("trimestra.run.published", project)["run"] == stored.id
    assert "a (scenario boom)" in server.event("trimestra.run.incompatible", project)["message"]


def test_a_release_its_withdrawal_and_a_trial_are_events(machine, server, project):
    run, signed = project.run()["run"], ("--by", "Head of quarterly accounts")
    arguments = "--as", "first", *signed, "--accept-warnings"
    machine.trimestra("release", project, *arguments, **server.environment).ends()
    event = server.event("trimestra.run.released", project)
    assert (event["release"], event["run"], event["by"]) == ("first", run, signed[1])

    project.annual.loc["2018", "a"] += 5
    project.save()
    machine.trimestra("run", project, **server.environment).ends()
    assert server.event("trimestra.run.published", project)["trial"] is True

    arguments = "--withdraw", "first", *signed, "--note", "Too early"
    machine.trimestra("release", project, *arguments, **server.environment).ends()
    assert server.event("trimestra.run.withdrawn", project)["note"] == "Too early"


def test_a_release_stands_though_its_event_cannot_be_sent(machine, project):
    project.run()
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as useless:
        threading.Thread(target=useless.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{useless.server_port}/api"
        arguments = "--as", "first", "--by", "Head of quarterly accounts", "--accept-warnings"
        process = machine.trimestra("release", project, *arguments, PREFECT_API_URL=address).ends()
        useless.shutdown()
    assert "its event was not sent" in process.stderr
    assert project.store.run("released") == project.store.run()


def test_a_failure_inside_the_flow_reads_as_in_a_direct_run(machine, server, project, twin):
    for one in (project, twin):
        one.configure(BOOM, settings='on_incompatible = "fail"')
        one.save()
    process = machine.trimestra("run", project, "--json", **server.environment).ends(1)

    assert process.stderr == twin.refusal()
    assert not process.stdout
    assert not project.store.runs()
    assert server.event("trimestra.run.incompatible", project)["run"] is None


FLAKY = """
import errno, sys
from trimestra.flows import retries
retries.DELAYS_SECONDS = (0.1, 0.1)
from trimestra.flows import production as flows
from trimestra.reporting import report
from trimestra.storage.writer import Writer

def fails_once(owner, name):
    working = getattr(owner, name)
    def failing(*arguments, **options):
        setattr(owner, name, working)
        raise OSError(errno.EIO, "Input/output error")
    setattr(owner, name, failing)

fails_once(flows, "find_store")
fails_once(Writer, "put_table")
fails_once(report, "write_report")
for project in sys.argv[1:]:
    flows.production(project, return_state=True)
"""


def test_a_passing_io_error_is_retried_and_bad_data_is_not(machine, server, project, twin):
    twin.annual.loc["2010", "a"] = float("nan")
    project.save()
    twin.save()
    machine.python("-c", FLAKY, project.folder, twin.folder, **server.environment).ends()

    recovered, refused = server.ended(project), server.ended(twin)
    assert recovered["state_type"] == "COMPLETED"
    tries = {task["name"]: task["run_count"] for task in server.tasks(recovered, len(STAGES))}
    assert tries == {**dict.fromkeys(STAGES, 1), "validate": 2, "report": 2}
    assert len(project.store.runs()) == len(list(project.folder.glob("reports/*.html"))) == 1

    message = refused["state"]["message"]
    assert refused["state_type"] == "FAILED"
    assert f"error: {message}" == twin.refusal().splitlines()[-1]
    assert [task["run_count"] for task in server.tasks(refused, 2)] == [1, 1]
    assert "Traceback" not in server.log(refused)
    assert server.event("trimestra.run.failed", twin)["message"] == message


DROPPED = """
import errno, os
from trimestra.flows import retries
retries.DELAYS_SECONDS = (0.1, 0.1)
listdir = os.listdir
def stale(folder="."):
    if str(folder).endswith("share"):
        raise OSError(errno.ESTALE, "Stale file handle", str(folder))
    return listdir(folder)
os.listdir = stale
from trimestra.cli import main
main()
"""


def test_a_share_that_stays_away_is_tried_again_and_ends_in_an_event(machine, server, project):
    project.configure('[[sources]]\npath = "share/*.csv"\n')
    project.save()
    (project.folder / "share").mkdir()
    arguments = ("run", "--keep-going", "--project", project.folder)
    process = machine.python("-c", DROPPED, *arguments, **server.environment).ends(1)

    assert "share: Stale file handle" in process.stderr
    assert [task["run_count"] for task in server.tasks(server.ended(project), 1)] == [3]
    assert "Stale file handle" in server.event("trimestra.run.failed", project)["message"]
    assert "Traceback" not in server.log(server.ended(project))
    assert not (project.folder / "store").exists()


OWN_FLOW = """
import sys
from prefect import flow
from trimestra import TrimestraError
from trimestra.flows.production import production

@flow
def quarterly(project, faulty):
    outcome = production(project, label="ours")
    print(outcome.run, len(outcome.table("estimates")), production(project).changed)
    try:
        production(faulty)
    except TrimestraError as error:
        print(error)

quarterly(*sys.argv[1:])
"""


def test_the_production_flow_is_a_subflow_of_a_users_own(machine, server, project, twin):
    twin.annual.loc["2010", "a"] = float("nan")
    project.save()
    twin.save()
    own = machine.python("-c", OWN_FLOW, project.folder, twin.folder, **server.environment).ends()

    told, refused = own.stdout.splitlines()
    assert told == f"{project.store.run('ours').id} {len(project.table('estimates'))} False"
    assert "no figure for 2010" in refused
    subflow = server.ended(project, 1)
    assert subflow["parent_task_run_id"]
    assert names(server.tasks(subflow, len(STAGES))) == STAGES


def test_a_served_schedule_fires_and_then_a_changed_file_starts_a_run(machine, server, project):
    project.save()
    # A sixth field is the second.
    arguments = ("--cron", "* * * * * */15", "--timezone", "Europe/Madrid", "--settle", "1")
    serving = machine.trimestra("serve", project, *arguments, **server.environment)
    name = serving.says(r"Serving (\S+),")[1]
    assert server.deployment(name)["schedules"][0]["schedule"]["timezone"] == "Europe/Madrid"
    run = server.ended(project)
    assert (run["auto_scheduled"], run["state_type"]) == (True, "COMPLETED")
    serving.press_ctrl_c()
    serving.ends(130).leaves_nothing()
    assert server.deployment(name)["paused"]
    # A run that fell due meanwhile would be taken up next, and publish before the watched one.
    of_deployment = {"id": {"any_": [run["deployment_id"]]}}
    for other in server.post("/flow_runs/filter", deployments=of_deployment):
        if other["id"] != run["id"]:
            server.ask("DELETE", f"/flow_runs/{other['id']}")

    serving = machine.trimestra("serve", project, "--watch", "--settle", "1", **server.environment)
    serving.says("Serving")
    assert not server.deployment(name)["schedules"]
    project.annual.loc["2018", "a"] += 50
    project.save()
    (run,) = serving.until(
        lambda: [run for run in server.runs(project) if "watch" in run["tags"]], "a watched run"
    )
    assert run["state_type"] == "COMPLETED"
    moved = project.series("a") - project.series("a", run=1)
    assert moved["2018"].sum() == pytest.approx(50)
    assert f"| a | {moved.abs().idxmax()} |" in server.artifacts(run)["revisions"]
    serving.popen.terminate()
    serving.ends(1 if sys.platform == "win32" else 0).leaves_nothing()
    stays_on_loopback(machine, "trimestra serve", "run_process")


def test_a_worker_runs_the_unattended_deployments_and_the_event_starts_the_revision(
    machine, server, project
):
    project.save()
    prefect = partial(machine.prefect, server.address, project)
    worker = prefect(*machine.unit("worker"))
    worker.until(lambda: server.post("/work_pools/filter"), "the work pool")
    file = machine.deployments / "prefect.yaml"
    prefect("--no-prompt", "deploy", "--all", "--prefect-file", file).ends()
    production = server.deployment("trimestra-production/scheduled")
    revision = server.deployment("trimestra-revision/on-revised-data")
    audit = server.deployment("trimestra-audit/weekly")
    for scheduled in (production, audit):
        (schedule,) = scheduled["schedules"]
        server.ask("DELETE", f"/deployments/{scheduled['id']}/schedules/{schedule['id']}")

    server.post(f"/deployments/{production['id']}/create_flow_run", parameters={"workers": 2})
    assert server.ended(project, 1, production)["state_type"] == "COMPLETED", worker.stderr
    server.post(f"/deployments/{production['id']}/create_flow_run", parameters={"label": "latest"})
    refused = server.ended(project, 2, production)
    assert "cannot be a label" in refused["state"]["message"]

    project.annual.loc["2018", "a"] += 50
    project.save()
    prefect("event", "emit", "trimestra.data.revised", "--resource-id", "delivery").ends()
    run = server.ended(project, 1, revision)
    assert names(server.tasks(run, len(STAGES) + 1)) == [*STAGES, "diff"]
    causes = server.artifacts(run)["revision"]
    assert "| a | annual |" in causes
    assert "| revision | annual |\n" in causes
    assert len(project.store.runs()) == 2

    server.post(f"/deployments/{audit['id']}/create_flow_run")
    run = server.ended(project, 1, audit)
    assert run["state_type"] == "COMPLETED"
    artifacts = server.artifacts(run)
    assert project.store.run().sha256 in artifacts["verification"]
    assert f"{project.store.run().id} is reproduced" in artifacts["reproduction"]
    worker.popen.terminate()
    worker.leaves_nothing()
    assert "Traceback" not in server.log(refused)
    assert "InputError:" not in (worker.stdout + worker.stderr).replace("exception InputError:", "")
    stays_on_loopback(machine, "worker start", "deploy --all")


def test_an_audit_of_a_damaged_store_fails_and_names_the_file(machine, server, project):
    project.run()
    damaged = project.store.path_of(project.store.run().tables["estimates"])
    damaged.write_bytes(b"rot")
    code = "import sys, trimestra.flows.audit as a; a.audit(sys.argv[1], return_state=True)"
    machine.python("-c", code, project.folder, **server.environment).ends()

    run = server.ended(project)
    assert run["state_type"] == "FAILED"
    assert damaged.name in run["state"]["message"]
    assert damaged.name in server.artifacts(run)["verification"]
    assert server.event("trimestra.run.failed", project)["flow"] == "trimestra-audit"


STUCK = """
import sys, time
from trimestra.flows import task_settings
task_settings.TIMEOUT_SECONDS = 8
from trimestra.flows import audit, production, release, revision
def stuck(*arguments, **options):
    print("began", flush=True)
    time.sleep(200)
production.read_if_changed = audit.open_store = revision.open_store = release.open_store = stuck
for flow in (production.production, audit.audit, revision.revision, release.release):
    state = flow(sys.argv[1], return_state=True)
    print(state.name)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Prefect cannot stop a run on Windows")
def test_each_flow_that_is_stuck_times_out_and_is_not_tried_again(machine, server, project):
    project.save()
    done = machine.python("-c", STUCK, project.folder, **server.environment).ends()
    assert done.stdout.split() == ["began", "TimedOut"] * 4
