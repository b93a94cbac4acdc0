"""Whether `replay` gives what real runs give, and how long it takes beside a full run.

python benchmarks/replay.py [us] [brazil]
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from typer.testing import CliRunner
from world import DATA, tell

import trimestra as tm
from trimestra.audit.replay.scores import estimates_of
from trimestra.audit.replay.vintages import Replay
from trimestra.cli.app import app
from trimestra.tasks.engine.executors import Executor

US = """
[project]
revise_last = 3
frozen = "growth"
refresh = "parameters"
[[sources]]
path = "annual.csv"
[[sources]]
path = "monthly.csv"
[defaults]
conversion = "average"
method = "{method}"
[accounts]
gdp.indicators = ["INDPRO"]
consumption.indicators = ["RSAFS"]
investment.indicators = ["IPBUSEQ"]
"""


def replay(folder: Path, start: str | None = None):
    with Executor(1) as executor:
        return estimates_of(list(Replay(folder, start, executor)))


def release_all(folder: Path, method: str) -> None:
    folder.mkdir()
    (folder / "trimestra.toml").write_text(US.format(method=method), encoding="utf-8")
    for vintage in sorted(path for path in (DATA / "us").iterdir() if path.is_dir()):
        for name in ("annual.csv", "monthly.csv"):
            shutil.copyfile(vintage / name, folder / name)
        tm.run(folder, vintage=vintage.name, workers=1)
        signing = ["--as", vintage.name, "--by", "benchmark", "--accept-warnings"]
        result = CliRunner().invoke(app, ["release", *signing, "--project", str(folder)])
        assert result.exit_code == 0, result.output


def largest_gap(replayed, folder: Path) -> float:
    store = tm.open_store(folder)
    real = np.concatenate([store.table("estimates", run)["value"] for run in store.published()])
    return float(np.abs(replayed["value"].to_numpy() - real).max())


def us(scratch: Path) -> None:
    first, second = scratch / "denton", scratch / "chow-lin"
    release_all(first, "denton-cholette")
    release_all(second, "chow-lin")
    gap = largest_gap(replay(first), first)
    tell("Largest difference from the five releases", gap, "0", gap == 0)
    shutil.copyfile(second / "trimestra.toml", first / "trimestra.toml")
    gap = largest_gap(replay(first), second)
    tell("With Chow-Lin, from five real runs with that method", gap, "0", gap == 0)


def brazil(scratch: Path) -> None:
    """The first run only warms the imports up. The replay starts with no store."""
    seconds = []
    for name in ("warm-up", "run", "replay"):
        folder = scratch / name
        shutil.copytree(DATA / "brazil" / "project", folder, copy_function=shutil.copyfile)
        folder.chmod(0o755)
        began = time.process_time()
        if name == "replay":
            assert replay(folder, "2021Q1")["vintage"].nunique() == 12
        else:
            tm.run(folder, workers=1)
        seconds.append(time.process_time() - began)
    tell("A full run, CPU seconds", seconds[1])
    tell("Twelve vintages, CPU seconds", seconds[2])
    tell("In full runs", seconds[2] / seconds[1], "6", seconds[2] <= 6 * seconds[1])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (us, brazil)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
