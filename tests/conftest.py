"""Access to the reference material in ../shared, seeded property tests, and a small project."""

import functools
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import trimestra

SHARED = Path(__file__).resolve().parents[2] / "shared"
ABSENT = "the reference material in ../shared is absent"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@functools.cache
def _load(name):
    return json.loads((SHARED / "reference" / name).read_text(encoding="utf-8"))


def pytest_generate_tests(metafunc):
    """Give a test marked `reference(file, key)` each entry of that list as `case`."""
    marker = metafunc.definition.get_closest_marker("reference")
    if marker:
        name, key = marker.args
        cases = _load(name)[key] if SHARED.is_dir() else [{"id": "absent"}]
        metafunc.parametrize("case", cases, ids=[case["id"] for case in cases])


def pytest_collection_modifyitems(items):
    """Start the files with slow tests first, so that parallel workers finish together."""
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow)


def pytest_runtest_setup(item):
    if item.get_closest_marker("reference"):
        _need_shared()


def _need_shared():
    if not SHARED.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(ABSENT)


def pytest_terminal_summary(terminalreporter):
    skipped = [
        one for one in terminalreporter.stats.get("skipped", ()) if ABSENT in str(one.longrepr)
    ]
    if skipped:
        terminalreporter.write_line(
            f"{len(skipped)} tests on the peers' results and on real data were skipped: {ABSENT}. "
            "tests/methods/test_exact.py checks a sample.",
            yellow=True,
        )


@pytest.fixture(scope="session")
def shared():
    _need_shared()
    return SHARED


@pytest.fixture(scope="session")
def reference(shared):
    """`reference("arima.json")` is that file's content."""
    return _load


@pytest.fixture(scope="session")
def to_series():
    """Turn a `{freq, start, values}` entry of a reference file into a pandas Series."""

    def convert(entry, name=None):
        frequency = {"A": "Y"}.get(entry["freq"], entry["freq"])
        index = pd.period_range(str(entry["start"]), periods=len(entry["values"]), freq=frequency)
        return pd.Series(entry["values"], index=index, dtype=float, name=name)

    return convert


@pytest.fixture(scope="session")
def shared_data(shared):
    """`shared_data("us_nsa/annual.csv")` is that file as a frame with a PeriodIndex."""

    def read(path):
        frame = pd.read_csv(shared / "data" / path, dtype={"period": str}, index_col="period")
        first = frame.index[0]
        frequency = "Q" if "Q" in first else "M" if "-" in first else "Y"
        return frame.set_axis(pd.PeriodIndex(frame.index, freq=frequency))

    return read


@pytest.fixture
def project(tmp_path):
    """A small project on simulated data, in a folder of its own. See `Project`."""
    return Project(tmp_path / "project")


@pytest.fixture(scope="session")
def new_project():
    """`new_project(folder)` is such a project, for a fixture that several tests share."""
    return Project


@pytest.fixture(autouse=True)
def _no_server_of_the_testers(monkeypatch, tmp_path_factory):
    """A release in a test must send no event to the Prefect server of whoever runs it."""
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setenv("PREFECT_PROFILES_PATH", str(tmp_path_factory.getbasetemp() / "none.toml"))


@pytest.fixture
def twin(project):
    """A second project with the same files, in a folder of its own."""
    return type(project)(project.folder.with_name("twin"))


class Project:
    """Accounts `a`, `b` and `total` (2005-2018) and monthly indicators `x` and `y` (to 2019-05).

    Change `annual` or `monthly`, or call `configure`, and the next command sees the change.
    """

    SOURCES = '[[sources]]\npath = "annual.csv"\n[[sources]]\npath = "monthly.csv"\n'
    AIRLINE = "order = [0, 1, 1]\nseasonal_order = [0, 1, 1]\nlog = true\n"
    INDICATORS = f"[indicators.x]\n{AIRLINE}[indicators.y]\n{AIRLINE}"
    ACCOUNTS = (
        '[accounts.a]\nindicators = ["x"]\n[accounts.b]\nindicators = ["y"]\nmethod = "chow-lin"\n'
    )

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(parents=True)
        random = np.random.default_rng(7)
        months = pd.period_range("2005-01", "2019-05", freq="M", name="period")
        logs = np.cumsum(random.normal(0.003, 0.012, (len(months), 2)), axis=0)
        logs += 0.08 * np.sin(months.month.to_numpy() * np.pi / 6)[:, None]
        logs += random.normal(0, 0.01, logs.shape)
        self.monthly = pd.DataFrame(100 * np.exp(logs), months, ["x", "y"]).round(3)
        totals = self.monthly[:"2018"].groupby(lambda month: month.asfreq("Y")).sum()
        drift = np.exp(np.cumsum(random.normal(0, 0.01, totals.shape), axis=0))
        self.annual = (totals * [3, 5] * drift).round(1).set_axis(["a", "b"], axis=1)
        self.annual["total"] = (self.annual["a"] + self.annual["b"]).round(1)
        self.configure()

    def configure(self, more="", *, settings="", accounts=ACCOUNTS, indicators=INDICATORS):
        self.text = f"[project]\n{settings}\n{self.SOURCES}{indicators}{accounts}{more}"

    def save(self):
        for name in ("annual", "monthly"):
            if (frame := getattr(self, name)) is not None:
                frame.to_csv(self.folder / f"{name}.csv", index_label="period")
        (self.folder / "trimestra.toml").write_text(self.text, encoding="utf-8")

    def command(self, *arguments, status=0, save=True):
        """Run a command in this process, check its exit status, and return its result."""
        from typer.testing import CliRunner

        from trimestra.cli.app import app

        if save:
            self.save()
        arguments = [*map(str, arguments), "--project", str(self.folder)]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, *arguments, **options):
        return json.loads(self.command(*arguments, "--json", **options).stdout)

    def run(self, *arguments, **options):
        return self.json("run", "--direct", *arguments, **options)

    def refusal(self, *arguments):
        """What a run that must fail says."""
        return self.command("run", "--direct", *arguments, status=1).stderr

    def release(self, name, *arguments, status=0):
        """Sign a run off, whatever its warnings. It gives the release, or else the refusal."""
        signed = "--as", name, "--by", "Head of quarterly accounts", "--accept-warnings"
        if status:
            return self.command("release", *arguments, *signed, status=status).stderr
        return self.json("release", *arguments, *signed)

    def withdraw(self, name, **options):
        reason = "--by", "Chief statistician", "--note", "A source was misread"
        return self.command("release", "--withdraw", name, *reason, **options)

    @property
    def store(self):
        return trimestra.open_store(self.folder)

    def table(self, name, run="latest", form=None):
        return self.store.table(name, run, form)

    def findings(self, code):
        return self.table("findings").query("code == @code")

    def series(
        self, name, scenario="baseline", table="estimates", column="value", run="latest", form=None
    ):
        rows = self.table(table, run, form)
        rows = rows[rows["series"] == name]
        rows = rows[rows["scenario"] == scenario] if "scenario" in rows else rows
        index = pd.PeriodIndex([pd.Period(text) for text in rows["period"]])
        return pd.Series(rows[column].to_numpy(), index, name=name)
