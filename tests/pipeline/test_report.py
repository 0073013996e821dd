import datetime as dt
import re
import subprocess
from pathlib import Path

import pytest

import planloop
from planloop.core.gate import Decision, Finding
from planloop.core.results.record import DriftSamples, GridRecord, PointRecord
from planloop.core.split import Split
from planloop.pipeline.evaluate.reporting import timeline_of, track_record
from planloop.pipeline.train.drift import measure_drift
from planloop.report.pages import run_page
from planloop.report.plots import context_plots
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.artifacts import read_record
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.run_log import log_record

pytestmark = pytest.mark.slow

# What the browser made of the page, written where --dump-dom shows it.
PROBE = """<script>addEventListener("load", () => document.title = JSON.stringify([
    [...document.images].map(image => image.naturalWidth > 0),
    document.documentElement.scrollWidth <= innerWidth,
    document.querySelectorAll("script").length - 1,
]))</script>"""
OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


@pytest.fixture
def browse(chromium, tmp_path):
    """Which images were decoded, whether the page fits the window, and its own scripts."""

    def browse(page):
        html = Path(page).read_text()
        assert not re.search(r"""(src|href)=["'](?!data:|#)|url\((?!#)|@import""", html)
        probed = tmp_path / "probed.html"
        probed.write_text(html + PROBE)
        command = [chromium, "--headless", "--no-sandbox", "--disable-gpu", *OFFLINE]
        command += [f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", probed.as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return re.search("<title>(.*?)</title>", dom)[1]

    return browse


def test_the_report_shows_the_decision_the_arms_the_plots_and_the_plan(trained, browse):
    page = Path("mlruns/reports/rolls-1.html")
    assert browse(page) == "[[true,true,true],true,0]"
    for text in ("version 1 became the champion", "It beats the baseline", "11.500%", "24 loaves"):
        assert text in page.read_text()
    assert "Drift" not in page.read_text()


@pytest.fixture
def record(trained):
    return read_record(Workspace.find().run_folder("rolls", trained["run"]))


def later(record, version, days, gaps, promoted, champion):
    """A run that tested these days of January. `gaps` has each arm's on all of them."""
    dates = tuple(dt.date(2026, 1, day) for day in days)
    changed = {
        "run": f"run {version}",
        "version": version,
        "champion_before": champion,
        "split": Split(record.split.train, record.split.validation, dates),
        "results": {arm: {date: {"gap": gap} for date in dates} for arm, gap in gaps.items()},
        "decision": Decision((Finding(promoted, ""),)),
    }
    return record.model_copy(update=changed)


def test_each_period_counts_once_for_the_model_that_was_in_use(record):
    refused = later(
        record, 2, (14, 15), {"baseline": 0.2, "champion": 0.03, "candidate": 1}, False, 1
    )
    better = later(
        record, 3, (15, 16), {"baseline": 0.3, "champion": 0.05, "candidate": 0}, True, 1
    )
    last = later(record, 4, (17, 18), {"baseline": 0.4, "champion": 0.01, "candidate": 1}, False, 3)
    timeline = timeline_of([record, refused, better, last])
    assert {d.day: (e.version, e.model, e.baseline) for d, e in timeline.entries.items()} == {
        13: (1, 0, 0.11),
        14: (1, 0, 0.12),
        15: (1, 0.03, 0.2),
        16: (1, 0.05, 0.3),
        17: (3, 0.01, 0.4),
        18: (3, 0.01, 0.4),
    }
    assert {version: date.day for version, date in timeline.promotions.items()} == {1: 14, 3: 16}
    assert [(each.version, each.at_gate) for each in timeline.versions] == [(3, 0), (1, 2)]


def test_earlier_runs_are_read_and_a_damaged_one_is_skipped(record):
    workspace = Workspace.find()
    second = later(record, 2, (15, 16), {"baseline": 0.2, "champion": 0.03}, False, 1)
    assert len(track_record(workspace, second).entries) == 4
    (workspace.run_folder("rolls", record.run) / "record.json").write_text("{")
    assert len(track_record(workspace, second).entries) == 2


HOSTILE = "<script>1</script> $x^$ 100% [é]"
SAMPLES = {
    HOSTILE: DriftSamples([1, 2, 3] * 10, [7, 8] * 5),
    "steady": DriftSamples([1, 2] * 15, [1, 2] * 5),
}


def test_drift_the_champions_past_and_the_grid_are_shown_and_text_stays_text(record, browse):
    points = [PointRecord(values={"method.features": HOSTILE}, fault=HOSTILE)]
    added = {
        "drift": measure_drift(SAMPLES),
        "grid": GridRecord(points=points, winner=0, method={}),
    }
    second = later(record, 2, (15, 16), {"baseline": 0.2, "champion": 0.03}, False, 1)
    second = second.model_copy(update=added)
    timeline = timeline_of([record, second])
    page = run_page(second, context_plots(second, SAMPLES, timeline), "", "", None, {}, timeline)
    Path("page.html").write_text(page)
    assert browse("page.html") == "[[true,true],true,0]"
    assert "[é] (higher: typically 7.5, was 2)." in page


def test_the_drift_figures_reach_mlflow(record):
    log_record(Workspace.find(), record.model_copy(update={"drift": measure_drift(SAMPLES)}))
    logged = open_client(Workspace.find()).get_run(record.run).data
    assert (logged.metrics["drifted_quantities"], logged.metrics["drift_shift.steady"]) == (1, 0)
    assert logged.tags["drift"] == HOSTILE


def test_a_users_text_stays_text_on_a_plans_page(tmp_path, browse):
    table = tmp_path / "<img src=x>.csv"
    table.write_text("id,x,y,demand\ndepot,0,0,\n<script>1</script>,3,4,1\n")
    out = tmp_path / "plan.html"
    planloop.solve(table, problem="cvrp", time=0.05, out=out, overrides={"problem.capacity": 5})
    assert browse(out) == "[[],true,0]"
    assert "&lt;script&gt;1" in out.read_text()
