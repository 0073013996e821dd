"""`planloop gc` frees what nothing names, and no more."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from dvc.repo import Repo

import planloop
from planloop import InputError
from planloop.api.gc import gc
from planloop.workspace.data import garbage
from planloop.workspace.data.cache import pack_path
from planloop.workspace.data.journal import holding_data
from planloop.workspace.data.versions import fetch, pin, push, resolve_version
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking import label_months
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.lifecycle import create_run
from tests.pipeline.tools import cached, commit, git


@pytest.fixture
def change(guests):
    """Replace one day's data. Returns a data version with a file that no other has."""

    def change(count):
        day = guests(count, "2026-01-14")
        return planloop.ingest("rolls", day, replace=True)["data_version"]

    return change


@pytest.fixture
def packing(monkeypatch):
    monkeypatch.setattr(garbage, "MIN_PACKED_BYTES", 0)
    monkeypatch.setattr(label_months, "MIN_SPLIT_BYTES", 0)


def is_whole(version):
    try:
        return bool(fetch(Workspace.find(), version, "rolls"))
    except InputError:
        return False


def add_run(version):
    client = open_client(Workspace.find())
    experiment = client.get_experiment_by_name("rolls").experiment_id
    return create_run(client, experiment, "rolls-backtest-1", {}, {}, version)


def test_all_that_git_or_a_starting_run_names_is_kept(bakery, change, snapshot):
    git("init")
    unnamed, amended = change(30), change(31)
    commit("gone")
    git("tag", "-d", "gone")
    tagged = change(32)
    git("commit", "--amend", "-am", "Again")
    staged = change(33)
    git("add", "data.dvc")
    change(34)
    with holding_data(Workspace.find()):
        starting = pin(Workspace.find())
    newest = change(35)
    Path(".planloop/scratch-left").mkdir()

    before, foreseen = snapshot(bakery), gc(dry_run=True)
    assert snapshot(bakery) == before
    assert gc() == foreseen | {"dry_run": False}
    assert (foreseen["data_versions"], foreseen["files"], foreseen["warnings"]) == (4, 1, [])
    assert all(map(is_whole, [amended, tagged, staged, starting, newest]))
    assert not is_whole(unnamed)
    assert not Path(".planloop/scratch-left").exists()

    os.utime(Path(".planloop/claims", starting), (0, 0))
    assert (gc()["data_versions"], is_whole(starting), gc()["bytes"]) == (1, False, 0)


@pytest.mark.slow
def test_runs_reproduce_from_packed_listings(trained, change, packing, tmp_path):
    shutil.rmtree(".planloop/claims")
    deleted, first = change(30), trained["data_version"]
    open_client(Workspace.find()).delete_run(add_run(deleted))
    change(31)
    assert gc()["packed"] == 2
    add_run(later := change(32))
    change(33)
    assert gc()["packed"] == 1
    assert [cached(each).exists() for each in (first, deleted, later)] == [False] * 3
    assert all(map(is_whole, [deleted, later]))
    assert resolve_version(Workspace.find(), first[:6]) == first
    assert planloop.reproduce("rolls-1")["reproduced"]
    assert [p.name for p in Path("mlruns/artifacts").rglob("labels*")] == ["labels"]
    (report,) = Path("mlruns/artifacts").rglob("report.html")
    assert report.samefile("mlruns/reports/rolls-1.html")

    with Path(".dvc/config").open("a") as config:
        config.write(f"    remote = store\n['remote \"store\"']\n    url = {tmp_path}/remote\n")
    push(Workspace.find(), later)
    assert (tmp_path / "remote" / cached(later).relative_to(".dvc/cache")).exists()

    Path("old.dvc").write_text(f"outs:\n- md5: {first}\n  hash: md5\n  path: old\n")
    gc()
    assert cached(first).exists()

    pack = pack_path(Workspace.find())
    pack.write_text(pack.read_text().replace("2026-01-05", "2026-01-04"))
    with pytest.raises(InputError, match="line 1: this file of old data versions is damaged"):
        gc()


@pytest.mark.slow
@pytest.mark.parametrize("content", [None, b"", b"not a database" * 99])
def test_nothing_is_deleted_without_the_runs(trained, change, snapshot, content):
    change(30)
    database = Path("mlruns/mlflow.db")
    database.unlink() if content is None else database.write_bytes(content)
    before = snapshot(Path.cwd())
    with pytest.raises(InputError, match=r"mlflow\.db.*Nothing was deleted"):
        gc()
    assert snapshot(Path.cwd()) == before


def test_files_stay_while_a_named_listing_is_damaged(bakery, change):
    git("init")
    version = change(30)
    commit("v1")
    change(31)
    sound = cached(version).rename("sound")
    cached(version).write_text("[")
    result = gc()
    assert (result["files"], "only listings are deleted" in result["warnings"][0]) == (0, True)
    sound.replace(cached(version))
    assert is_whole(version)


def test_the_users_own_dvc_data_and_a_shared_cache_stay(bakery, change, tmp_path, monkeypatch):
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path / "site"))
    Path("maps").mkdir()
    Path("maps/north.txt").write_text("their own")
    with Repo() as repo:
        repo.add("maps")
    shutil.rmtree("maps")
    assert gc()["files"] == 0
    with Repo() as repo:
        repo.checkout(["maps.dvc"])
    assert Path("maps/north.txt").read_text() == "their own"

    unnamed = change(30)
    change(31)
    Path(".dvc/cache").symlink_to(Path(".dvc/cache").rename(tmp_path / "shared"))
    assert "other projects may use" in gc()["warnings"][0]
    assert is_whole(unnamed)


@pytest.mark.slow
def test_old_flow_runs_expire_with_their_tasks_and_events(trained):
    file = Workspace.find().prefect_home / "prefect.db"
    file.parent.mkdir(exist_ok=True)
    tables = ("flow_run", "task_run", "artifact", "events")

    def counts():
        with closing(sqlite3.connect(file)) as database:
            return [database.execute(f"SELECT COUNT(*) FROM {t}").fetchone()[0] for t in tables]

    with (
        closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"], file.name))) as served,
        closing(sqlite3.connect(file)) as database,
    ):
        served.backup(database)
        old = "2020-01-01 00:00:00.000000"
        database.execute("UPDATE flow_run SET end_time = ? WHERE name = 'rolls-1'", [old])
        database.execute("UPDATE events SET occurred = ?", [old])
        database.commit()
    before, result = counts(), gc()
    after = counts()
    assert (result["warnings"], after[0], after[3]) == ([], before[0] - result["flow_runs"], 0)
    assert all(now < then for now, then in zip(after, before, strict=True))
