"""planloop as a user gets it: installed elsewhere, and run with its own embedded servers."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import sysconfig
import venv
from contextlib import closing
from pathlib import Path

import pytest

from planloop.problems.cvrp.problem import Cvrp
from tests.conftest import ROOT
from tests.manual.pages import blocks

pytestmark = pytest.mark.slow

OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
QUICK = ["label.seconds=0.1", "solve.seconds=0.1", "method.training.max_epochs=3"]


def output(*command, folder=None, **variables):
    own = ("PREFECT_", "PYTHONPATH")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    ran = subprocess.run(
        command, cwd=folder, env=environment | variables, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    assert "Traceback" not in ran.stderr
    return ran.stdout


def install(requirement, folder):
    """A new environment that borrows this one's libraries, but not its editable planloop."""
    venv.create(folder)
    python = folder / "bin" / "python"
    libraries = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    output(python, "-m", "pip", "install", *OFFLINE, requirement)
    found = output(python, "-c", "import planloop.tasks as t; print(t.__file__)", folder=folder)
    assert Path(found.strip()).is_relative_to(folder)
    return folder / "bin" / "planloop"


def lend_compiled_kernels(environment):
    """Copy the checkout's numba cache, which holds for any file with the same content."""
    libraries = Path(sysconfig.get_path("purelib", vars={"base": environment}))
    for file in (ROOT / "src").rglob("*.nb[ic]"):
        copy = libraries / file.relative_to(ROOT / "src")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, copy)


def test_the_wheel_runs_the_whole_loop(source_copy, tmp_path):
    output(sys.executable, "-m", "build", "--wheel", "--no-isolation", folder=source_copy)
    program = install(*source_copy.glob("dist/*.whl"), tmp_path / "environment")
    lend_compiled_kernels(tmp_path / "environment")
    depot, home = tmp_path / "depot", tmp_path / "home"
    home.mkdir()

    def planloop(*arguments):
        return json.loads(output(program, *arguments, "--json", folder=depot, HOME=str(home)))

    output(program, "init", depot)
    base = Cvrp().write_demo(tmp_path).base
    planloop("new", "north", "--problem", "cvrp", "--base", base, *(f"--set={s}" for s in QUICK))
    history = planloop("simulate", "north", "--periods", "10")
    run = planloop("retrain", "north")
    assert run["data_version"] == history["data_version"]
    assert set(run["metrics"]) >= {"candidate", "baseline", "paper", "no_classifier", "oracle"}
    assert all(arm["feasible_rate"] == 1 for arm in run["metrics"].values())
    assert all(arm["fallback_rate"] == 0 for arm in run["metrics"].values())

    # Timed solves decide the gate, so the champion is set by hand.
    planloop("promote", "north", "1")
    plan = planloop("solve", base, "--pipeline", "north", "--out", "routes.sol")
    assert (plan["model"]["run"], plan["fallback"]) == (run["run"], None)
    assert planloop("check", base, "routes.sol", "--problem", "cvrp")["cost"] == plan["cost"]

    planloop("simulate", "north", "--periods", "2")
    assert planloop("reproduce", run["run"])["differences"] == []

    with closing(sqlite3.connect(depot / ".planloop" / "prefect" / "prefect.db")) as prefect:
        flows = prefect.execute("SELECT state_name FROM flow_run").fetchall()
        tasks = dict(prefect.execute("SELECT name, state_name FROM task_run"))
    assert flows == [("Completed",)] * 2
    assert {"validate", "label 2026-01-05", "solve 2026-01-14 with paper", "register"} <= set(tasks)
    assert set(tasks.values()) == {"Completed"}
    assert not (home / ".prefect" / "prefect.db").exists()


def test_it_installs_from_a_git_url(source_copy, tmp_path):
    git = ("git", "-C", source_copy, "-c", "user.name=test", "-c", "user.email=test@example.com")
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Source"]):
        output(*git, *command)
    program = install(f"git+{source_copy.as_uri()}", tmp_path / "environment")
    base = Cvrp().write_demo(tmp_path).base
    output(program, "init", tmp_path / "depot")
    output(program, "-C", tmp_path / "depot", "new", "north", "--problem", "cvrp", "--base", base)
    assert (tmp_path / "depot" / "data" / "north" / "base" / base.name).is_file()


def test_an_installed_package_adds_a_problem_and_a_method(source_copy, tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    shutil.copy(ROOT / "tests" / "plugin" / "bakery.py", package)
    (entry_points,) = blocks("architecture", "toml")
    project = '[project]\nname = "bakery"\nversion = "1"\n'
    (package / "pyproject.toml").write_text(project + entry_points)
    program = install(source_copy, tmp_path / "environment")
    (tmp_path / "guests.txt").write_text("10")

    def planloop(*arguments):
        return json.loads(output(program, *arguments, "--json", folder=tmp_path))

    with pytest.raises(AssertionError, match="no problem named 'bakery'"):
        planloop("solve", "guests.txt", "--problem", "bakery")
    output(program.with_name("python"), "-m", "pip", "install", *OFFLINE, package)
    planloop("init")
    planloop("new", "rolls", "--problem", "bakery", "--base", "guests.txt")
    planloop("simulate", "rolls", "--periods", "10")
    assert planloop("retrain", "rolls")["promoted"]
    assert planloop("solve", "guests.txt", "--pipeline", "rolls")["plan"] == {"loaves": 20}
