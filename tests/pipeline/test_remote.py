"""Data in a DVC remote, and runs on a tracking server."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import planloop
from planloop.api.gc import gc
from planloop.core.environment import environment
from tests.pipeline.tools import dvc, git
from tests.shared_services import free_port, service

pytestmark = pytest.mark.slow


def name_remote(url, root=Path()):
    settings = f"[core]\n    remote = store\n['remote \"store\"']\n    url = {url}\n"
    (root / ".dvc" / "config.local").write_text(settings)


def add_to_marker(text, root=Path()):
    marker = root / "planloop.yaml"
    marker.write_text(marker.read_text() + text)


@pytest.fixture(scope="module")
def home(first_bakery, tmp_path_factory, prefect_server):
    """A workspace that has pushed to a folder, with MLflow's server on its database."""
    folder, port = tmp_path_factory.mktemp("home"), free_port()
    root = shutil.copytree(first_bakery, folder / "workspace")
    name_remote(folder / "remote", root)
    planloop.retrain("rolls", workspace=root)
    command = [sys.executable, "-m", "mlflow", "server", "--port", port, "--workers", 1]
    command += ["--backend-store-uri", f"sqlite:///{root}/mlruns/mlflow.db"]
    variables = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with service(command, port, cwd=folder, env=variables):
        yield f"http://127.0.0.1:{port}", folder / "remote"


@pytest.fixture
def nowhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_another_machine_reproduces_from_the_two_addresses(home, nowhere, cli):
    ran = cli("reproduce", "rolls-1", "--tracking", home[0], "--remote", home[1], "--json")
    assert (ran.code, ran.json["reproduced"], ran.json["differences"]) == (0, True, [])
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("fault", ["damaged in", "missing from"])
def test_a_bad_file_in_the_remote_is_named(home, nowhere, cli, fault):
    remote = shutil.copytree(home[1], Path("remote"))
    (file,) = (path for path in remote.rglob("*") if path.is_file() and path.read_bytes() == b"12")
    file.unlink()
    if fault == "damaged in":
        file.write_text("13")
    with environment(MLFLOW_TRACKING_URI=home[0]):
        ran = cli("reproduce", "rolls-1", "--remote", remote, "--json")
    (difference,) = ran.json["differences"]
    assert ran.code == 1
    assert "guests.txt of data version" in difference
    assert f"{fault} the remote" in difference


def test_a_remote_without_any_data_is_taken_for_a_wrong_address(home, nowhere, cli):
    Path("remote").mkdir()
    ran = cli("reproduce", "rolls-1", "--tracking", home[0], "--remote", "remote")
    assert (ran.code, "Check its address" in ran.err) == (2, True)


def test_a_damaged_file_in_the_cache_is_mended_before_it_is_pushed(trained, tmp_path):
    files = (path for path in Path(".dvc/cache").rglob("*") if path.is_file())
    cached = next(path for path in files if path.read_bytes() == b"12")
    cached.chmod(0o644)
    cached.write_text("13")
    cached.chmod(0o444)
    name_remote(tmp_path / "remote")
    planloop.retrain("rolls")
    pushed = tmp_path / "remote" / cached.relative_to(".dvc/cache")
    assert (cached.read_text(), pushed.read_text()) == ("12", "12")


def test_a_workspace_on_a_server_plans_on_when_that_is_down(home, nowhere, guests, cli):
    planloop.init()
    add_to_marker("mlflow:\n  uri: ${TRACKING}\n")
    for name in ("buns", "rolls"):
        planloop.new(name, "bakery", guests(10, "base"), overrides={"workers": 1})
        planloop.simulate(name, 10)
    with environment(TRACKING=home[0]):
        with pytest.raises(planloop.InputError, match="their files in another workspace"):
            planloop.retrain("rolls")
        assert planloop.retrain("buns")["promoted"]
        planloop.simulate("buns", 1)
        for folder in ("mlruns", ".planloop/claims"):
            shutil.rmtree(folder)
        used = planloop.runs("buns")["runs"][0]["data_version"]
        assert gc()["data_versions"] == 4
        assert Path(".dvc/cache/files/md5", used[:2], used[2:]).exists()
        for name in ("buns", "rolls"):
            assert planloop.solve(guests(20), pipeline=name)["model"]["version"] == 1
        for fetched in Path("mlruns").rglob("ratio.txt"):
            fetched.write_text("2.5")
        assert planloop.solve(guests(20), pipeline="buns")["fallback"] is None
    assert not Path("mlruns/mlflow.db").exists()

    with environment(TRACKING=f"http://127.0.0.1:{free_port()}"):
        ran = cli("solve", guests(20), "--pipeline", "buns", "--json")
        assert (ran.json["model"]["version"], ran.json["plan"]) == (1, {"loaves": 40})
        assert "the last champion seen here" in ran.err
        with pytest.raises(planloop.InputError, match=r"does not answer.*Nothing was deleted"):
            gc()
        refused = cli("retrain", "buns")
        assert (refused.code, "does not answer" in refused.err) == (2, True)
        shutil.rmtree("mlruns")
        assert "does not answer" in planloop.solve(guests(20), pipeline="buns")["fallback"]


def test_the_variable_does_not_hide_a_workspaces_own_runs(trained):
    with environment(MLFLOW_TRACKING_URI=f"http://127.0.0.1:{free_port()}"):
        assert planloop.runs("rolls")["champion"] == 1


@pytest.mark.parametrize(
    ("section", "complaint"),
    [
        ("{uri: 'http://me:hunter22@127.0.0.1:1'}", "line 3, mlflow.uri: take the login out"),
        ("{uri: mlruns}", "starts with http, https or postgresql"),
        ("{uri: '${NOT_SET_ANYWHERE}'}", "NOT_SET_ANYWHERE is not set"),
        ("{url: x}", "Did you mean uri?"),
    ],
)
def test_a_faulty_address_is_named(bakery, cli, section, complaint):
    add_to_marker(f"mlflow: {section}\n")
    ran = cli("runs", "rolls")
    assert (ran.code, complaint in ran.err, "hunter22" in ran.err) == (2, True, False)


def test_a_remote_that_fails_stops_the_run_before_its_work(trained, tmp_path):
    (tmp_path / "file").touch()
    name_remote(tmp_path / "file" / "remote")
    with pytest.raises(planloop.InputError, match=r"The DVC remote .* failed"):
        planloop.retrain("rolls")
    assert planloop.runs("rolls")["champion"] == 1


@pytest.mark.parametrize("with_git", [False, True])
def test_plain_dvc_works_in_a_workspace(bakery, guests, tmp_path, snapshot, with_git):
    if with_git:
        git("init")
    dvc("remote", "add", "--default", "store", tmp_path / "remote")
    planloop.simulate("rolls", 1)
    planloop.solve(guests(20), pipeline="rolls", date="2026-02-01")
    data = snapshot(bakery / "data")
    shutil.rmtree("data/rolls/periods/2026-01-05")
    assert "modified" in dvc("status")
    dvc("checkout")
    assert snapshot(bakery / "data") == data
    dvc("push")

    other = tmp_path / "other"
    if with_git:
        git("add", ".")
        git("commit", "-m", "Add the pipeline")
        git("clone", ".", other)
    else:
        shutil.copytree(bakery, other, ignore=shutil.ignore_patterns("data", "cache", ".planloop"))
    assert not (other / "data").exists()
    dvc("pull", cwd=other)
    assert snapshot(other / "data") == data
    assert planloop.simulate("rolls", 1, workspace=other)["periods"] == 12
    assert "up to date" in dvc("status", cwd=other)
