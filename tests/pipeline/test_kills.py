"""`kill -9` at each stage. The champion still solves, and nothing is lost or left running."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from bakery import WAITING

import planloop
from planloop.workspace.data.journal import holding_data
from planloop.workspace.data.versions import fetch, pin
from planloop.workspace.layout import Workspace
from tests.pipeline.processes import started, variables
from tests.shared_services import wait_until

pytestmark = pytest.mark.slow

KILL_AT_THE_ALIAS = """
import os, mlflow
move = mlflow.MlflowClient.set_registered_model_alias
def dying(*arguments):
    if {moved}:
        move(*arguments)
    os.kill(os.getpid(), 9)
mlflow.MlflowClient.set_registered_model_alias = dying
"""
KILL_IN_A_TRANSACTION = """
import os, sqlite3
database = sqlite3.connect("mlruns/mlflow.db")
database.execute("PRAGMA cache_size = 1")
database.execute("DELETE FROM registered_model_aliases")
database.execute("UPDATE params SET value = hex(randomblob(2000))")
os.kill(os.getpid(), 9)
"""


def history(root):
    return {path.parent.name: path.read_text() for path in root.glob("data/*/periods/*/guests.txt")}


def statuses():
    """Of all runs, children too, once planloop has looked."""
    listed = [run["status"] for run in planloop.runs("rolls")["runs"]]
    with closing(sqlite3.connect("mlruns/mlflow.db")) as database:
        assert database.execute("SELECT name FROM runs WHERE status = 'RUNNING'").fetchall() == []
    return listed


def planner(guests):
    return planloop.solve(guests(20), pipeline="rolls")["model"]["version"]


def test_an_ingest_killed_at_any_write_adds_all_or_nothing(bakery, guests, tmp_path):
    files = [guests(31, "2026-01-14"), guests(32, "2026-01-15")]
    script = Path(__file__).with_name("kill_each_write.py")
    subprocess.run(
        [sys.executable, script, bakery, tmp_path / "copies", *files], env=variables(), check=True
    )
    before, after = history(bakery), history(tmp_path / "copies" / "whole")
    outcomes = []
    for root in sorted((tmp_path / "copies").glob("killed-*")):
        with holding_data(workspace := Workspace(root)):
            noted = (root / "data.dvc").read_text()
            version = pin(workspace)
        assert version in noted, root.name
        assert history(root) in (before, after), root.name
        assert len(fetch(workspace, version, "rolls")) > len(before)
        outcomes.append(history(root) == after)
    assert len(outcomes) > 15
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {False, True}


def test_a_kill_while_labelling_keeps_the_labels_made(trained, guests, tmp_path):
    counts = [21, 22, WAITING, 23, 24]
    planloop.ingest("rolls", [guests(n, f"2026-02-0{day + 1}") for day, n in enumerate(counts)])
    labels = len(list(Path("mlruns/labels").rglob("*.json")))
    (tmp_path / "hold").touch()
    with started("retrain", "rolls", "--set=workers=2", BAKERY_NOTES=str(tmp_path)) as process:
        # Those after the one that waits are stored too.
        wait_until(lambda: len(list(Path("mlruns/labels").rglob("*.json"))) == labels + 4)
        assert [run["status"] for run in planloop.runs("rolls")["runs"]] == ["running", "finished"]
        process.kill()
    assert (statuses(), planner(guests)) == (["killed", "finished"], 1)
    assert planloop.retrain("rolls")["labels"] == {"solved": 1, "cached": 14}


def test_a_kill_while_training_ends_a_worker_that_is_deep_in_a_solver(trained, guests):
    with started("retrain", "rolls", "--set=method.flaw=never_trains") as process:
        assert "Kneading\n" in process.stderr
        process.kill()
    assert (statuses(), planner(guests)) == (["killed", "finished"], 1)
    assert "ended before it did" in planloop.runs("rolls")["runs"][0]["reason"]


@pytest.mark.parametrize("moved", [False, True])
def test_a_kill_during_the_promotion_leaves_one_whole_champion(trained, guests, moved):
    with started("retrain", "rolls", prelude=KILL_AT_THE_ALIAS.format(moved=moved)) as process:
        assert process.wait() == -signal.SIGKILL, process.stderr.read()
    assert planner(guests) == 1 + moved
    assert statuses() == ["finished" if moved else "killed", "finished"]
    assert planloop.runs("rolls")["runs"][0]["promoted"] is moved
    planloop.promote("rolls", 2)
    assert planloop.rollback("rolls")["version"] == 1
    with pytest.raises(planloop.InputError, match="no earlier champion"):
        planloop.rollback("rolls")


def test_a_kill_inside_a_write_to_the_registry_is_taken_back(trained, guests):
    subprocess.run([sys.executable, "-c", KILL_IN_A_TRANSACTION], check=False)
    assert Path("mlruns/mlflow.db-journal").stat().st_size
    assert planner(guests) == 1
