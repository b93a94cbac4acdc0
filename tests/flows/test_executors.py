"""Runs in a pool of processes and on a real Dask cluster."""

import json
import re
import sys
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.slow

POOL_WORKER = "spawn_main"

DIES_IN_ITS_SECOND_BATCH = """
import psutil
from trimestra.tasks.engine import dask_executor
compute, batches = dask_executor.compute_batch, []
def fatal(*arguments):
    batches.append(1)
    if len(batches) == 2:
        print("killed in mid-run", flush=True)
        psutil.Process().kill()
    return compute(*arguments)
dask_executor.compute_batch = fatal
"""
KILLS_ITS_SCHEDULER = """
import psutil
from trimestra.tasks.engine import dask_executor
dask_executor.compute_batch = lambda *_: psutil.Process({}).kill() or psutil.Process().kill()
"""
# The answer is some megabytes, and then a value whose pickling ends the process.
HALF_AN_ANSWER = "[bytes(2**23), type('Fatal', (), {'__reduce__': lambda _: exit(1)})()]"
DIES_WHILE_IT_ANSWERS = f"""
from concurrent.futures.process import BrokenProcessPool
from trimestra.tasks.engine.workers import Workers
import os
workers = Workers(2)
try:
    list(workers.map(eval, [({HALF_AN_ANSWER!r}, dict(exit=os._exit))] * 6))
except BrokenProcessPool:
    workers.kill()
    print("noticed")
"""
UNGUARDED = """
import sys
import trimestra as tm
print("once")
print(tm.run(sys.argv[1], workers=2).run, "prefect" in sys.modules)
"""
BUG_IN_A_WORKER = """
from dataclasses import replace
from trimestra.cli import main
from trimestra.tasks import pipeline
at = [step.name for step in pipeline.STEPS].index("model")
pipeline.STEPS[at] = replace(pipeline.STEPS[at], compute=divmod)
main()
"""
LOADS_EARLY = "import trimestra.tasks.pipeline\n"
OLDER = "import trimestra\ntrimestra.__version__ = '0.0.1'\n"


@pytest.fixture(autouse=True)
def _many_accounts(project, twin):
    for one in (project, twin):
        indicators = accounts = ""
        for number in range(12):
            one.monthly[f"x{number}"] = one.monthly["x"] + number * one.monthly["y"]
            one.annual[f"a{number}"] = one.annual["a"] + number * one.annual["b"]
            indicators += f"[indicators.x{number}]\n{one.AIRLINE}"
            accounts += f'[accounts.a{number}]\nindicators = ["x{number}"]\nmethod = "chow-lin"\n'
        one.configure(accounts=accounts, indicators=indicators)
        one.save()


class Cluster:
    def __init__(self, machine):
        self._machine = machine
        self.scheduler = self._start("scheduler", "--port", "0")
        self.address = self.scheduler.says(r"Scheduler at:\s+(tcp://127\.0\.0\.1:\d+)")[1]

    def worker(self, preload):
        options = ("--no-nanny", "--nthreads", "2", "--preload", preload)
        return self._start("worker", self.address, *options)

    def _start(self, role, *options):
        private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        return self._machine.python("-m", "dask", role, *options, *private)


def besides_progress(run):
    return [line for line in run.stderr.splitlines() if not line.endswith(" reused")]


def pooled(machine, project):
    """A run whose two workers have just been started."""
    temporary = project.folder / "temporary"
    temporary.mkdir()
    run = machine.trimestra("run", project, "--direct", "--workers", "2", TMPDIR=str(temporary))
    run.until(lambda: len(run.family(POOL_WORKER)) == 2, "the pool")
    return run


def test_a_pool_gives_the_tables_of_one_process(machine, project, twin):
    pooled(machine, project).ends().leaves_nothing()
    assert not list(project.folder.glob("temporary/*"))
    twin.run("--workers", "1")
    assert project.store.run().tables == twin.store.run().tables


def test_a_script_needs_no_main_guard_and_never_loads_prefect(machine, project):
    script = project.folder / "script.py"
    script.write_text(UNGUARDED, encoding="utf-8")
    run = machine.python(script, project.folder)
    run.until(lambda: len(run.family(POOL_WORKER)) == 2, "the pool")
    run.ends().leaves_nothing()
    assert run.stdout.split() == ["once", project.store.run().id, "False"]
    assert not run.stderr


def test_a_bug_in_a_worker_keeps_its_traceback(machine, project):
    arguments = ("run", "--direct", "--workers", "2", "--project", project.folder)
    run = machine.python("-c", BUG_IN_A_WORKER, *arguments).ends(1)
    assert "step.compute(job, rows)" in run.stderr
    assert run.stderr.splitlines()[-1].startswith("error: The model stage of x0 met a bug")


def test_a_worker_that_dies_in_the_middle_of_an_answer_is_noticed(machine):
    run = machine.python("-c", DIES_WHILE_IT_ANSWERS)
    run.ends().leaves_nothing()
    assert (run.stdout, run.stderr) == ("noticed\n", "")


def test_a_small_project_starts_no_pool(twin, monkeypatch):
    monkeypatch.setattr("trimestra.tasks.engine.executors.Workers", None)
    twin.configure()
    assert twin.run()["changed"]


def test_ctrl_c_stops_a_pool_quietly_even_while_it_loads(machine, project):
    run = pooled(machine, project)
    run.press_ctrl_c()
    run.ends(130, seconds=30).leaves_nothing()
    assert besides_progress(run) == ["Interrupted."]
    assert not list(project.folder.glob("store/runs/*"))


def test_ctrl_c_does_not_wait_for_a_worker(machine, project):
    run = pooled(machine, project)
    for worker in run.family(POOL_WORKER):
        worker.suspend()
    run.says("validate")
    run.press_ctrl_c()
    run.ends(130, seconds=30).leaves_nothing()
    assert besides_progress(run) == ["Interrupted."]
    assert not project.store.runs()


def test_workers_exit_when_their_parent_is_killed(machine, project):
    run = pooled(machine, project)
    run.popen.kill()
    run.leaves_nothing()
    assert not list(project.folder.glob("temporary/*/*"))
    assert project.run()["changed"]


def test_a_dead_worker_is_an_error_and_publishes_nothing(machine, project):
    run = pooled(machine, project)
    run.family(POOL_WORKER)[0].kill()
    run.ends(1).leaves_nothing()
    (error,) = besides_progress(run)
    assert error.startswith("error: A worker process died")
    assert not project.store.runs()


def test_dask_survives_a_killed_worker_and_refuses_another_version(machine, project, twin):
    cluster = Cluster(machine)
    doomed, survivor = cluster.worker(DIES_IN_ITS_SECOND_BATCH), cluster.worker(LOADS_EARLY)
    for worker in (doomed, survivor):
        worker.says("Registered to")
    arguments = ("--direct", "--json", "--dask", cluster.address)
    run = machine.trimestra("run", project, *arguments).ends()

    doomed.ends(15 if sys.platform == "win32" else -9)
    assert "killed in mid-run" in doomed.stdout
    assert json.loads(run.stdout)["computed"] == twin.run()["computed"]
    assert project.store.run().tables == twin.store.run().tables

    survivor.popen.kill()
    cluster.worker(OLDER).says("Registered to")
    project.monthly["x0"] *= 1.01
    project.save()
    run = machine.trimestra("run", project, *arguments).ends(1)
    assert "another version of the software (trimestra 0.0.1, not" in run.stderr
    assert len(project.store.runs()) == 1


def test_the_documented_dask_commands_listen_on_the_given_host_alone(machine):
    page = (Path(__file__).parents[2] / "docs" / "operations.md").read_text(encoding="utf-8")
    scheduler, worker = (line for line in page.splitlines() if line.startswith("dask "))
    scheduler = scheduler.replace("10.0.0.1", "127.0.0.1").replace("8786", "0")
    assert all("--dashboard-address 127.0.0.1:" in line for line in (scheduler, worker))
    started = [machine.python("-m", *scheduler.split())]
    address = started[0].says(r"Scheduler at:\s+(\S+)\n")[1]
    worker = worker.replace("tcp://10.0.0.1:8786", address).replace("10.0.0.2", "127.0.0.1")
    started.append(machine.python("-m", *worker.replace("--nworkers 8", "--nworkers 1").split()))
    started[1].says("Registered to")
    # Both are looked at before either is ended: a worker closes its port when its scheduler dies.
    sockets = [found for one in started for own in one.family() for found in own.net_connections()]
    for one in started:
        one.kill_all()
    listening = [found.laddr for found in sockets if found.status == psutil.CONN_LISTEN]
    assert {found.ip for found in listening} == {"127.0.0.1"}
    worker_port = re.search(r"Start worker at:\s+\S+:(\d+)", started[1].stderr)[1]
    assert int(worker_port) in {found.port for found in listening}


def test_a_lost_dask_scheduler_is_one_plain_error(machine, project):
    cluster = Cluster(machine)
    cluster.worker(KILLS_ITS_SCHEDULER.format(cluster.scheduler.popen.pid)).says("Registered to")
    run = machine.trimestra("run", project, "--direct", "--dask", cluster.address).ends(1)

    (error,) = besides_progress(run)
    assert error.startswith(f"error: The Dask cluster at {cluster.address} failed in the model")
    assert not project.store.runs()
