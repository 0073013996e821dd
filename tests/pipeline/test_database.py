"""MLflow's database: lost, restored, backed up, migrated, private, and changed in MLflow's UI."""

import os
import shutil
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import mlflow.pyfunc
import psycopg
import pytest
import sqlalchemy
import typer
from alembic import command
from alembic.script import ScriptDirectory
from mlflow.store.db import utils as mlflow_tables

import planloop
from planloop import InputError
from planloop.api.backups import backup, restore
from planloop.cli import backup as backup_command
from planloop.cli import restore as restore_command
from planloop.core.environment import environment
from planloop.workspace.layout import Workspace, sqlite_address
from planloop.workspace.models.registry import Registry
from planloop.workspace.tracking import shared_store
from planloop.workspace.tracking.client import open_client, require_answer
from planloop.workspace.tracking.lifecycle import tracked_run
from planloop.workspace.tracking.local import own_database
from planloop.workspace.tracking.local.health import database_fault
from planloop.workspace.tracking.local.schema import revisions

pytestmark = pytest.mark.slow

CONFIG = {"problem": {"name": "bakery"}, "method": {"name": "ratio"}}


@pytest.fixture
def here(trained):
    return Workspace.find()


@pytest.fixture
def planner(guests):
    return lambda **where: planloop.solve(guests(20), pipeline="rolls", **where)["model"]["version"]


def promote_again(workspace, trained, times=1):
    """More champions from the one run, which is quicker than retraining."""
    registry = Registry(workspace, "rolls")
    for _ in range(times):
        registry.promote(registry.register(trained["run"], trained["data_version"], True, ""))


def a_run(workspace, config=None):
    with tracked_run(workspace, "rolls", CONFIG | (config or {}), "abc.dir") as run:
        return run


def names(**where):
    return [run["name"] for run in planloop.runs("rolls", **where)["runs"]]


def execute(file, statement):
    with closing(sqlite3.connect(file)) as database, database:
        return database.execute(statement).fetchall()


def typed(module, *words):
    app = typer.Typer()
    app.command()(module.command)
    app(list(words), standalone_mode=False)


def spoil_a_table(file, table="metrics"):
    ((page,),) = execute(file, f"SELECT rootpage FROM sqlite_master WHERE name = '{table}'")
    with file.open("r+b") as opened:
        opened.seek((page - 1) * 4096)
        opened.write(b"9" * 4096)


@pytest.mark.parametrize(
    ("harm", "state"),
    [
        (Path.unlink, "is missing"),
        (lambda file: file.write_bytes(b""), "has been emptied"),
        (lambda file: execute(file, "DELETE FROM tags"), "has been emptied"),
        (lambda file: file.write_text("9" * 200), "is damaged"),
        (lambda file: os.truncate(file, file.stat().st_size // 2), "is damaged"),
    ],
)
def test_the_last_champion_plans_until_a_lost_database_is_restored(
    here, trained, guests, harm, state
):
    promote_again(here, trained)
    assert database_fault(here) is None
    harm(here.database)
    fault = f"MLflow's database {here.database} {state}. Run `planloop restore`"
    # Nor may a variable of another project take the place of the lost database.
    with environment(MLFLOW_TRACKING_URI="postgresql://"):
        assert Workspace.find().shared_tracking is None
    result = planloop.solve(guests(20), pipeline="rolls")
    assert (result["model"]["version"], result["fallback"]) == (2, None)
    errors = [*planloop.status()["pipelines"]["rolls"]["errors"], database_fault(here)]
    assert all(text.startswith(fault) for text in [*result["warnings"], *errors])
    assert len(result["warnings"]) == 1
    for refused in (planloop.rollback, planloop.runs, lambda _: a_run(here)):
        with pytest.raises(InputError, match=state):
            refused("rolls")
    with pytest.raises(InputError, match=state):
        backup("../backup")

    restored = restore()
    assert (restored["champions"], database_fault(here)) == ({"rolls": 2}, None)
    assert (restored["replaced"] is None) == (state == "is missing")
    assert planloop.rollback("rolls")["version"] == 1
    assert names() == ["rolls-1"]


def test_a_strict_pipeline_plans_on_and_a_withdrawn_champion_does_not(here, guests):
    content = here.database.read_bytes()
    here.database.unlink()
    assert planloop.solve(guests(20), pipeline="rolls", overrides={"tables.strict": True})["model"]
    here.database.write_bytes(content)
    planloop.rollback("rolls", baseline=True)
    here.database.unlink()
    assert "is missing" in planloop.solve(guests(20), pipeline="rolls")["fallback"]
    assert restore()["champions"] == {"rolls": None}


def test_damage_that_no_query_meets_is_found_and_never_copied(here, trained, planner, capfd):
    spoil_a_table(here.database)
    assert (planner(), "is damaged" in database_fault(here)) == (1, True)
    with pytest.raises(InputError, match="is damaged"):
        a_run(here)
    promote_again(here, trained)
    assert "was not renewed" in capfd.readouterr().err
    with pytest.raises(InputError, match="is damaged"):
        backup("../backup")
    assert not Path("../backup").exists()
    with pytest.raises(InputError, match="is damaged"):
        planloop.rollback("rolls")
    assert restore()["champions"] == {"rolls": 1}


def test_restore_replaces_only_what_it_must_and_reuses_no_report(here, capfd):
    with pytest.raises(InputError, match="Nothing is wrong"):
        restore()
    typed(backup_command, "../backup")
    here.report_path(a_run(here).name).write_text("The second report")
    here.database.unlink()
    here.database_copy.write_text("9" * 200)
    with pytest.raises(InputError, match=r"latest\.db\.gz is damaged"):
        restore()
    shutil.rmtree(here.backups)
    with pytest.raises(InputError, match="has no copy of it"):
        restore()
    assert not here.database.exists()
    typed(restore_command, "--from", "../backup")
    assert capfd.readouterr().out.endswith("The champion of rolls is version 1.\n")
    assert (names(), a_run(here).name) == (["rolls-1"], "rolls-3")
    here.database.unlink()
    restore()
    assert names() == ["rolls-3", "rolls-1"]


def test_an_unmounted_store_is_reported_and_a_backup_refills_it(here, planner, guests):
    backup("../backup")
    shutil.rmtree(here.mlruns)
    for unmount in (lambda: here.mlruns.symlink_to("nowhere"), here.mlruns.mkdir):
        here.mlruns.unlink(missing_ok=True)
        unmount()
        assert "Mount its disk" in planloop.solve(guests(20), pipeline="rolls")["fallback"]
        assert "Mount its disk" in planloop.status()["problems"][0]
        with pytest.raises(InputError, match="Nothing was deleted"):
            planloop.gc()
    assert (restore("../backup")["champions"], planner()) == ({"rolls": 1}, 1)
    next(here.artifacts.rglob("model/manifest.json")).write_text("{")
    assert "Keep an earlier backup" in backup("../second")["warnings"][0]


def test_a_deleted_model_needs_a_person_until_the_baseline_is_chosen(here, trained, guests):
    open_client(here).delete_registered_model("rolls")
    assert "deleted in MLflow" in planloop.solve(guests(20), pipeline="rolls")["fallback"]
    assert "deleted in MLflow" in planloop.status()["problems"][0]
    assert planloop.runs("rolls")["runs"][0]["version"] is None
    Registry(here, "rolls").register(trained["run"], trained["data_version"], False, "")
    planloop.rollback("rolls", baseline=True)
    assert planloop.status()["problems"] == []


def test_a_backup_made_during_a_run_reproduces_solves_and_rolls_back(
    here, trained, planner, tmp_path, monkeypatch
):
    promote_again(here, trained)
    with (
        tracked_run(here, "rolls", CONFIG, "abc.dir"),
        closing(sqlite3.connect(here.database)) as busy,
    ):
        busy.execute("DELETE FROM registered_model_aliases")  # A write that is under way.
        assert backup(tmp_path / "backup")["warnings"] == []
    for taken, complaint in ((tmp_path / "backup", "exists already"), ("inside", "lies inside")):
        with pytest.raises(InputError, match=complaint):
            backup(taken)
    # To an address that SQLite and MLflow could misread, with the original gone.
    monkeypatch.chdir(shutil.copytree(tmp_path / "backup", tmp_path / "a%20b?c#d"))
    shutil.rmtree(here.root)
    assert [run["status"] for run in planloop.runs("rolls")["runs"]] == ["killed", "finished"]
    assert planloop.reproduce("rolls-1")["differences"] == []
    assert (planner(), planloop.rollback("rolls")["version"], planner()) == (2, 1, 1)
    (tmp_path / "to").mkdir()
    with environment(MLFLOW_TRACKING_URI=Workspace.find().tracking_uri):
        served = mlflow.pyfunc.load_model("models:/rolls@champion", dst_path=tmp_path / "to")
    assert served.predict({"files": {"day.txt": "20"}})["plan"] == {"loaves": 40}


def test_a_backup_says_what_it_cannot_hold(bakery, tmp_path):
    store = "postgresql://me:hunter22@db/mlflow"
    Path("planloop.yaml").write_text(f"format: 1\nmlflow: {{uri: '{store}', artifacts: ../runs}}\n")
    remote = f"[core]\n    remote = store\n['remote \"store\"']\n    url = {tmp_path / 'far'}\n"
    Path(".dvc/config.local").write_text(remote)
    runs, files, data = backup(tmp_path / "backup")["warnings"]
    assert "me:***@db/mlflow" in runs
    assert "../runs" in files
    assert str(tmp_path / "far") in data


def test_a_new_database_lies_in_its_workspace_and_logs_keys_that_mlflow_would_merge(tmp_path):
    workspace = Workspace.find(planloop.init(tmp_path / "a%20b?c#d")["workspace"])
    run = a_run(workspace, {"unit": {"a%": "1", "a#": "2", "a_": "3", "b?": "4"}})
    logged = open_client(workspace).get_run(run.id).data.params
    assert sorted(value for key, value in logged.items() if key.startswith("unit.")) == [*"1234"]
    assert (logged["unit.a_"], logged["unit.b_"]) == ("3", "4")
    assert list(tmp_path.iterdir()) == [workspace.root]
    assert own_database.has_runs(workspace)


def test_rollback_follows_what_people_did_in_mlflow(here, trained, planner, guests):
    promote_again(here, trained, 3)
    client = open_client(here)
    client.set_registered_model_alias("rolls", "champion", "1")
    assert planloop.rollback("rolls") == {"pipeline": "rolls", "version": 4, "previous": 1}
    client.delete_model_version("rolls", "3")
    assert planloop.rollback("rolls")["version"] == 2
    client.delete_registered_model_alias("rolls", "champion")
    assert planloop.rollback("rolls")["version"] == 2
    client.delete_model_version("rolls", "2")
    assert "deleted in MLflow" in planloop.solve(guests(20), pipeline="rolls")["fallback"]
    assert (planloop.rollback("rolls")["version"], planner()) == (1, 1)

    client.set_registered_model_alias("rolls", "champion", "4")
    assert planner() == 4
    here.database.unlink()
    assert (planner(), restore()["champions"]) == (4, {"rolls": 4})


def test_a_moved_alias_is_noticed_in_a_registry_of_an_older_release(here, trained):
    promote_again(here, trained)
    open_client(here).delete_registered_model_tag("rolls", "planloop.champion")
    open_client(here).set_registered_model_alias("rolls", "champion", "1")
    assert planloop.rollback("rolls")["version"] == 2


def test_renaming_and_deleting_in_mlflow_loses_no_run(here, trained, planner):
    client = open_client(here)
    experiment = client.get_experiment_by_name("rolls").experiment_id
    client.rename_experiment(experiment, "Our rolls")
    client.update_run(trained["run"], name="The first")
    client.rename_registered_model("rolls", "Ann's rolls")
    client.delete_experiment(experiment)
    shutil.rmtree(here.mlruns / "reports")
    for store in (own_database, shared_store):
        assert [run.id for run in store.retrainings(here, "rolls")] == [trained["run"]]
        assert store.registered(here, "rolls").champion == 1
    assert len(planloop.compare(["rolls-1", "The first"])["runs"]) == 2
    assert (a_run(here).experiment, names()) == (experiment, ["rolls-2", "The first"])
    promote_again(here, trained)
    assert (planner(), planloop.rollback("rolls")["version"]) == (2, 1)
    assert [model.name for model in client.search_registered_models()] == ["Ann's rolls"]


def test_the_revisions_are_those_that_alembic_finds():
    scripts = ScriptDirectory.from_config(mlflow_tables._get_alembic_config(""))
    current, earlier = revisions()
    assert current == scripts.get_current_head()
    assert {current, *earlier} == {each.revision for each in scripts.walk_revisions()}


def test_an_older_database_is_migrated_after_a_backup_and_a_newer_one_is_refused(here, planner):
    engine = sqlalchemy.create_engine(sqlite_address(here.database))
    with engine.begin() as connection:
        config = mlflow_tables._get_alembic_config(str(engine.url))
        config.attributes["connection"] = connection
        command.downgrade(config, "-2")
    engine.dispose()
    old = own_database.revision(here)
    assert (planner(), database_fault(here)) == (1, None)
    assert a_run(here).name == "rolls-2"
    (kept,) = here.backups.glob("before-upgrade-*")
    assert execute(kept, own_database.REVISION) == [(old,)]
    assert own_database.revision(here) == revisions()[0] != old

    execute(here.database, "UPDATE alembic_version SET version_num = 'ffffffffffff'")
    assert (planner(), "written by a newer MLflow" in database_fault(here)) == (1, True)
    with pytest.raises(InputError, match="written by a newer MLflow"):
        a_run(here)


def test_for_an_older_shared_database_the_command_is_given(postgres):
    address = postgres("older")
    with psycopg.connect(address) as database:
        database.execute(
            f"CREATE TABLE alembic_version AS SELECT '{min(revisions()[1])}' version_num"
        )
    login, place = address.rsplit("@", 1)
    with pytest.raises(InputError) as refused:
        require_answer(address)
    assert f"`mlflow db upgrade {login.rpartition(':')[0]}@{place}`" in str(refused.value)


def test_other_users_are_kept_out_with_any_umask_and_in_an_old_workspace(here, tmp_path):
    def rights(*paths):
        return {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in paths}

    for path in (here.local, here.mlruns, here.database, here.backups):
        path.chmod(0o777)
    umask = os.umask(0)
    try:
        planloop.runs("rolls")
        assert rights(here.local, here.database, here.backups) == {0}
        assert rights(here.mlruns) == {0o055}
        shutil.rmtree(here.local)
        shutil.rmtree(here.backups)
        a_run(here)
        backup(tmp_path / "backup")
        restore(tmp_path / "backup")
        with here.scratch() as scratch:
            assert rights(here.local, scratch, here.database, here.backups) == {0}
        copies = [*here.backups.glob("*.db*"), Workspace(tmp_path / "backup").database]
        assert (len(copies), rights(*copies, tmp_path / "backup")) == (3, {0})
    finally:
        os.umask(umask)


def test_a_wait_for_a_lock_names_its_holder(tmp_path):
    waiting = (
        "import sys, pathlib, planloop.workspace.locks as locks; locks._QUIET_SECONDS = 0.01\n"
    )
    waiting += "with locks.holding(pathlib.Path(sys.argv[1])): pass"
    program = [sys.executable, "-c", waiting, tmp_path / ".planloop" / "locks" / "data"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", ["/bin/planloop", "ingest", "http://me:hunter22@host"])
        with Workspace(tmp_path).lock("data"):
            process = subprocess.Popen(program, stderr=subprocess.PIPE, text=True)
            said = process.stderr.readline()
    assert process.communicate()[1] == ""
    holder = f"`planloop ingest http://me:***@host` (process {os.getpid()}) since "
    assert said.startswith(f"Waiting for the lock `data`, which is held by {holder}")
