import json
import os
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

import planloop
from planloop.cli.main import run
from planloop.core.environment import environment
from tests.reuse import SpareWorkers, copied_tables
from tests.shared_services import postgres, s3  # noqa: F401

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent

# These test what is learned and decided, and not how workers start or end, so they share workers.
SHARING_WORKERS = (
    *("formats", "manual", "tasks"),
    *("implicit_rules", "learned_function", "load_proxy", "packing_filter", "route_preferences"),
    *("pipeline/test_backtest.py", "pipeline/test_grid.py", "pipeline/test_report.py"),
)
SPARE_WORKERS = SpareWorkers()


@pytest.fixture(scope="session")
def benchmark_data():
    """The folder of public benchmark files, which are not part of the project."""
    folder = Path(os.environ.get("PLANLOOP_BENCHMARK_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the benchmark files are absent; set PLANLOOP_BENCHMARK_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """One real server for all flows, since each start takes seconds."""
    from prefect.settings import PREFECT_API_URL

    from planloop.runtime.session import flow_session
    from planloop.workspace.layout import Workspace

    root = planloop.init(tmp_path_factory.mktemp("server"))["workspace"]
    with (
        flow_session(Workspace.find(root)),
        environment(PREFECT_API_URL=PREFECT_API_URL.value()),
        copied_tables(),
    ):
        yield


@pytest.fixture(scope="session")
def chromium():
    if not (found := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    return found


@dataclass
class StepClock:
    """A clock that advances by `tick` seconds each time that it is read."""

    tick: float = 0.001
    now: float = 0.0

    def __call__(self):
        self.now += self.tick
        return self.now


@pytest.fixture
def step_clock(monkeypatch):
    """Turns this process's deadlines into step budgets, so a search repeats under any load."""
    monkeypatch.setattr(time, "perf_counter", clock := StepClock())
    return clock


@dataclass(frozen=True)
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd):
    """Run a command in this process."""

    def cli(*arguments):
        capfd.readouterr()
        code = run([str(argument) for argument in arguments])
        return Ran(code, *capfd.readouterr())

    return cli


@pytest.fixture
def snapshot():
    """Every file of a workspace that a user could lose."""

    def snapshot(root):
        scratch = (root / ".planloop", root / ".dvc" / "tmp")
        files = (p for p in root.rglob("*") if not any(map(p.is_relative_to, scratch)))
        return {p.relative_to(root): p.read_bytes() if p.is_file() else None for p in files}

    return snapshot


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Lend spare workers to a test and to its fixtures of any scope."""
    shares = any(item.path.is_relative_to(ROOT / "tests" / each) for each in SHARING_WORKERS)
    # A worker prints to where it was started, so `capfd` would miss a spare one's output.
    if shares and "prefect_server" in item.fixturenames and "capfd" not in item.fixturenames:
        with SPARE_WORKERS.in_use():
            return (yield)
    return (yield)


def pytest_sessionfinish():
    SPARE_WORKERS.close()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything that a test can need, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("PLANLOOP_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipping is forbidden here: {report.longrepr[2]}"
    return report
