import datetime as dt
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import planloop
from planloop.pipeline.ingest.inbox import ingest_inbox
from planloop.workspace.layout import Workspace
from planloop.workspace.presence import claim_up
from tests.pipeline.dropping import WITH_BAKERY, change_config, drop, listening


def rolls():
    return planloop.status()["pipelines"]["rolls"]


def test_before_any_run_all_periods_are_new(bakery, cli):
    status = rolls()
    assert (status["champion"], status["last_decision"], status["errors"]) == (None, None, [])
    assert (status["periods"], status["new_periods"]) == (10, 10)
    assert "`planloop up` is not running" in cli("status").out


def test_the_next_run_is_in_the_schedules_zone(bakery):
    change_config({"schedule": {"cron": "30 4 * * 3", "timezone": "Asia/Kolkata"}})
    moment = dt.datetime.fromisoformat(rolls()["next_run"])
    assert f"{moment:%a %H:%M %z}" == "Wed 04:30 +0530"
    assert dt.timedelta() < moment - dt.datetime.now(dt.UTC) <= dt.timedelta(days=7)
    change_config({"schedule": None})
    assert rolls()["next_run"] is None
    change_config({"schedule": "0 3 * * 5L"})
    assert "Prefect cannot follow" in rolls()["errors"][0]
    assert planloop.simulate("rolls", 1)["periods"] == 11


def test_it_knows_whether_up_runs(bakery, cli):
    addresses = {"prefect": "http://127.0.0.1:1", "mlflow": "http://127.0.0.1:2"}
    with claim_up(Workspace.find()) as announce:
        announce(addresses)
        assert cli("status", "--json").json["addresses"] == addresses
        assert "by `planloop up`" in cli("status").out
    assert not planloop.status()["up"]


@pytest.mark.slow
def test_it_shows_the_champion_the_decision_and_what_came_since(trained, cli):
    drop({"2025-12-01.txt": "11", "2026-03-01.txt": "11", "2026-03-02.txt": "many"})
    ingest_inbox(Workspace.find(), "rolls")
    drop({"2026-03-03.txt": "11", ".hidden": ""})
    status = rolls()
    assert (status["champion"]["version"], status["champion"]["run"]) == (1, trained["run"])
    assert 0 <= status["champion"]["age_days"] < 1
    decision = status["last_decision"]
    assert (decision["outcome"], decision["reason"]) == ("promoted", trained["reason"])
    assert (status["periods"], status["new_periods"]) == (12, 2)
    assert status["inbox"] == {"waiting": ["2026-03-03.txt"], "rejected": ["2026-03-02.txt"]}
    shown = cli("status").out
    assert all(part in shown for part in ("version 1", "promoted: rolls-1", "2 of them new"))


def test_it_shows_a_scheduled_run_that_never_reached_mlflow(bakery, cli):
    change_config({"split.test": 20})
    cli("retrain", "rolls", "--scheduled")
    assert rolls()["last_scheduled"]["outcome"] == "skipped"
    change_config({"method.memry": 1})
    cli("retrain", "rolls", "--scheduled")
    assert rolls()["last_scheduled"]["outcome"] == "failed"
    assert "Did you mean memory?" in cli("status").out


def test_a_broken_pipeline_hides_no_other(bakery, cli):
    Path("configs/buns.yaml").write_text("a: [")
    shutil.copy("configs/rolls.yaml", "configs/pies.yaml")
    ran = cli("status", "--json")
    buns, pies, good = ran.json["pipelines"].values()
    assert (ran.code, good["errors"], good["periods"]) == (0, [], 10)
    assert "not valid YAML" in buns["errors"][0]
    assert (pies["periods"], "dvc pull" in pies["errors"][0]) == (None, True)
    assert "not valid YAML" in cli("status").out


@pytest.mark.slow
def test_a_tracking_server_that_is_down_hides_only_the_runs(bakery):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"http://me:open-sesame@127.0.0.1:{deaf.getsockname()[1]}"
        change_config({"mlflow.uri": address}, "planloop.yaml")
        status = rolls()
    assert (status["periods"], status["new_periods"], len(status["errors"])) == (10, None, 1)
    assert status["next_run"]
    assert "open-sesame" not in json.dumps(status)


@pytest.mark.slow
def test_it_imports_no_heavy_library_and_reads_no_period(trained):
    script = """
import sys
from planloop.cli.main import run
opened = []
sys.addaudithook(lambda event, arguments: event == "open" and opened.append(str(arguments[0])))
assert run(["status", "--json"]) == 0
assert not {"prefect", "mlflow", "pandas", "torch"} & set(sys.modules)
assert not [path for path in opened if path.endswith("guests.txt")]
"""
    command, variables = [sys.executable, "-c", script], os.environ | WITH_BAKERY
    ran = subprocess.run(command, env=variables, stdout=subprocess.PIPE, check=True)
    assert json.loads(ran.stdout)["pipelines"]["rolls"]["new_periods"] == 0


def problems(cli):
    ran = cli("status", "--check", "--json")
    assert (ran.code, cli("status").code) == (int(bool(ran.json["problems"])), 0)
    return " ".join(ran.json["problems"])


def test_check_fails_for_rejected_files_and_a_broken_config_until_they_are_mended(bakery, cli):
    change_config({"split.test": 20})
    assert problems(cli) == ""
    inbox = drop({"2026-03-02.txt": "many"})
    ran = cli("retrain", "rolls", "--scheduled", "--json")
    assert (ran.code, rolls()["last_scheduled"]["outcome"]) == (0, "rejected")
    assert ran.json["reason"].startswith("The run rejected 1 file (2026-03-02.txt).")
    assert "rolls: inbox/rolls/rejected holds 1 file" in problems(cli)
    assert "Needs attention" in cli("status").out
    shutil.rmtree(inbox / "rejected")
    assert problems(cli) == ""
    change_config({"method.memry": 1})
    assert "Did you mean memory?" in problems(cli)


def test_check_fails_once_a_scheduled_run_is_overdue(bakery, cli):
    def days_ago(days):
        return dt.datetime.now(dt.UTC) - dt.timedelta(days=days)

    change_config({"split.test": 20})
    os.utime("configs/rolls.yaml", (days_ago(8).timestamp(),) * 2)
    assert "overdue" in problems(cli)
    planloop.retrain_scheduled("rolls")
    note = Path(".planloop/scheduled/rolls.json")
    for days, is_overdue in ((6.9, False), (7.1, True)):
        ended = {"ended": days_ago(days).isoformat()}
        note.write_text(json.dumps(json.loads(note.read_text()) | ended))
        assert ("Check the cron job" in problems(cli)) == is_overdue
    change_config({"schedule": None})
    assert problems(cli) == ""


def test_a_killed_scheduled_run_is_told_once_by_the_next_command(bakery, cli):
    script = """
from planloop.pipeline.weekly.ending import scheduled_run
from planloop.workspace.layout import Workspace
with scheduled_run(Workspace.find(), "rolls"):
    input("started\\n")
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with listening() as webhook, subprocess.Popen([sys.executable, "-c", script], **pipes) as run:
        assert run.stdout.readline()
        assert (problems(cli), bool(rolls()["scheduled_since"])) == ("", True)
        run.kill()
        run.wait()
        assert "The last scheduled run was killed" in problems(cli)
    assert (webhook.events, rolls()["scheduled_since"]) == (["failure"], None)


def test_a_held_lock_is_shown_and_fails_the_check_after_a_while(bakery, cli):
    with ThreadPoolExecutor() as pool, Workspace.find().lock("data"):
        assert f"(process {os.getpid()})" in pool.submit(cli, "status").result().out
        assert pool.submit(problems, cli).result() == ""
        os.utime(".planloop/locks/data", (time.time() - 121,) * 2)
        assert "The lock `data` is held" in pool.submit(problems, cli).result()
    assert (problems(cli), planloop.status()["busy"]) == ("", [])


@pytest.mark.slow
def test_check_names_a_lost_database_once(trained, cli):
    assert problems(cli) == ""
    Path("mlruns/mlflow.db").unlink()
    assert problems(cli).count("is missing") == 1


def test_files_that_no_run_will_take_need_a_person(bakery):
    for name in (
        "rolls/old.txt.part",
        "rolls/new.txt.part",
        "Rolls/2026-03-02.txt",
        "gone/ingested/a",
    ):
        (path := bakery / "inbox" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("11")
    os.utime(bakery / "inbox/rolls/old.txt.part", (1e9, 1e9))
    assert planloop.status()["problems"] == [
        "inbox/Rolls is no pipeline's inbox. Move its data to inbox/NAME.",
        "inbox/rolls has waited a day for the rest of old.txt.part. Copy that again, or delete it.",
    ]
