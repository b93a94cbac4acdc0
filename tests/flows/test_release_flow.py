"""The release flow, on a server and a worker of the test's own."""

import shutil
import socket
import threading
from datetime import UTC, datetime, timedelta
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

pytestmark = pytest.mark.slow
SIGNED = {"approve": True, "by": "Head of quarterly accounts", "accept_warnings": True}


class Office:
    def __init__(self, machine, project):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = str(free.getsockname()[1])
        address = f"http://127.0.0.1:{self._port}/api"
        self._machine, self._prefect = machine, partial(machine.prefect, address, project)
        machine.environment["PREFECT_SERVER_SERVICES_PAUSE_EXPIRATIONS_LOOP_SECONDS"] = "1"
        self.server = machine.api(address, None)
        self.start_server()
        self.start_worker()
        self.worker.until(lambda: self.server.post("/work_pools/filter"), "the work pool")
        file = machine.deployments / "prefect.yaml"
        self._prefect("--no-prompt", "deploy", "-n", "sign-off", "--prefect-file", file).ends()

    def start_server(self):
        arguments = [word.replace("4200", self._port) for word in self._machine.unit("server")]
        self.server.process = self._prefect(*arguments)
        self.server.ask("GET", "/health")

    def start_worker(self):
        arguments = self._machine.unit("worker")
        arguments[arguments.index("--limit") + 1] = "4"
        self.worker = self._prefect(*arguments)

    def start(self, **parameters):
        deployment = self.server.deployment("trimestra-release/sign-off")
        path = f"/deployments/{deployment['id']}/create_flow_run"
        return self.server.post(path, parameters=parameters)["id"]

    def reaches(self, run, name):
        def reached():
            found = self.server.ask("GET", f"/flow_runs/{run}").json()
            ended = found["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
            assert found["state_name"] == name or not ended, self.worker.stderr + str(
                found["state"]
            )
            return found["state_name"] == name and found

        return self.worker.until(reached, f"the state {name}")

    def form(self, run):
        """The text above the form, once the flow waits for it."""
        keys = self.reaches(run, "Suspended")["state"]["state_details"]["run_input_keyset"]

        def saved():
            answer = self.server.client.get(f"/flow_runs/{run}/input/{keys['description']}")
            return answer.status_code == 200 and answer.text

        return self.worker.until(saved, "the form")

    def answer(self, run, **decision):
        self.form(run)
        assert self.server.post(f"/flow_runs/{run}/resume", run_input=decision)["status"] != "ABORT"


def test_a_release_is_declined_outwaited_overtaken_and_approved(machine, project):
    project.run()
    project.release("first")
    project.annual.loc["2018", "a"] += 10
    older = project.run()["run"]
    project.annual.loc["2018", "a"] += 40
    shown = project.run()["run"]
    office = Office(machine, project)
    due = datetime.now(UTC) + timedelta(days=1)
    approved = office.start(through="2019Q2", embargo=due.isoformat())
    declined, overtaken = office.start(), office.start(run=older)
    outwaited = office.start(expires_hours=0.0005)

    text = office.form(approved)
    assert all(one in text for one in (shown, "Verdict", "2019Q2", "| a | 2018Q1 |"))
    assert office.reaches(approved, "Suspended")["name"].startswith("project release 20")
    assert "never resumed" in office.reaches(outwaited, "Failed")["state"]["message"]
    office.form(declined), office.form(overtaken)

    office.worker.kill_all()
    office.server.process.kill_all()
    project.annual.loc["2018", "a"] += 50
    project.run()
    office.start_server()
    office.start_worker()
    office.answer(declined, note="Too early")
    office.answer(approved, name="first", **SIGNED)
    assert "Too early" in office.reaches(declined, "Declined")["state"]["message"]
    assert "has the name 'first'" in office.form(approved)
    assert len(project.store.releases()) == 1

    office.answer(approved, name="../2019Q2", **SIGNED)
    waiting = office.reaches(approved, "AwaitingEmbargo")
    assert datetime.fromisoformat(waiting["next_scheduled_start_time"]) == due
    signed = project.store.releases()[-1]
    assert (signed.name, signed.run, signed.through) == ("../2019Q2", shown, "2019Q2")
    assert not (project.folder / "publications").exists()
    assert datetime.fromisoformat(signed.embargo) == due.replace(microsecond=0)

    # The embargo ends.
    path = f"/flow_runs/{approved}/input"
    candidate = office.server.ask("GET", f"{path}/candidate").text
    soon = datetime.now(UTC) + timedelta(seconds=20)
    office.server.ask("DELETE", f"{path}/candidate")
    moved = candidate.replace(due.isoformat(), soon.isoformat())
    office.server.ask("POST", path, {"key": "candidate", "value": moved})
    office.server.post(f"/flow_runs/{approved}/set_state", state={"type": "SCHEDULED"}, force=True)
    office.answer(overtaken, name="again", **SIGNED)
    office.reaches(approved, "Completed")
    (folder,) = (project.folder / "publications").iterdir()
    assert (folder / "tables.xlsx").stat().st_mtime >= soon.timestamp() - 1
    assert "Release ../2019Q2" in (folder / "notes.html").read_text("utf-8")
    assert (
        "older than the latest release" in office.reaches(overtaken, "Failed")["state"]["message"]
    )
    assert len(project.store.releases()) == 2
    secret_comes_from_a_block(machine, office.server, project)


REVIEWS_WITHOUT_A_SERVER = """
import sys
from pathlib import Path
from trimestra.flows import release
release.artifacts.publish_page = release.events.emit = lambda *_, **__: None
print(release.review.fn(Path(sys.argv[1]), "latest", None, None, 1, 1).briefing)
"""


def test_the_first_signer_sees_the_revisions_to_the_offices_own_quarters(machine, project):
    project.run()
    quarters = project.series("a")[:"2018"]
    quarters.rename("a_published").to_csv(project.folder / "published.csv", index_label="period")
    project.annual.loc["2018", "a"] *= 1.02
    project.configure(
        "[[sources]]\npath = 'published.csv'\n",
        accounts="[accounts.a]\nindicators = ['x']\npublished = 'a_published'\n",
    )
    shutil.rmtree(project.folder / "store")
    project.run()
    shown = machine.python("-c", REVIEWS_WITHOUT_A_SERVER, project.folder).ends().stdout
    old, new = (one.pct_change()["2018Q1"] for one in (quarters, project.series("a")))
    assert f"| a | 2018Q1 | {old:+.2%} | {new:+.2%} |" in shown


def secret_comes_from_a_block(machine, server, project):
    content, asked = (project.folder / "annual.csv").read_bytes(), []

    class Source(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(content)

    with HTTPServer(("127.0.0.1", 0), Source) as source:
        threading.Thread(target=source.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{source.server_port}/annual.csv?token=${{OFFICE_TOKEN}}"
        project.text = project.text.replace('path = "annual.csv"', f'url = "{address}"')
        project.save()
        code = (
            "import sys; from trimestra.flows.production import production\n"
            "from prefect.blocks.system import Secret\n"
            "Secret(value='open-sesame').save('trimestra-office-token'); production(sys.argv[1])"
        )
        done = machine.python("-c", code, project.folder, **server.environment).ends()
        source.shutdown()
    assert set(asked) == {"/annual.csv?token=open-sesame"}
    assert "open-sesame" not in done.stdout + done.stderr
