import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

import planloop
from planloop.core.errors import InputError
from planloop.pipeline.weekly.due import check_due, run_lock
from planloop.workspace.layout import Workspace
from tests.pipeline.dropping import WITH_BAKERY, change_config, drop, listening
from tests.timber.tiny import document, write

PERIODS = Path("data/rolls/periods")


def need(name="rolls"):
    return check_due(Workspace.find(), name)


@pytest.mark.slow
def test_what_cannot_change_a_result_is_no_news(trained, guests):
    change_config({"schedule": None, "workers": 2, "timeout.solve": 9, "simulate.step": 2})
    planloop.new("buns", "bakery", guests(10))
    planloop.simulate("buns", 2)
    planloop.solve(guests(11), pipeline="rolls", date="2026-02-01")
    (PERIODS / "2026-01-05" / ".DS_Store").touch()
    assert not need().due
    assert need().reason == "No new data and no changed config since rolls-1."


@pytest.mark.slow
def test_changes_by_hand_are_news(trained):
    shutil.copytree(PERIODS / "2026-01-05", PERIODS / "2025-12-31")
    shutil.rmtree(PERIODS / "2026-01-06")
    for day in ("07", "08"):
        (PERIODS / f"2026-01-{day}" / "guests.txt").write_text("20")
    Path("data/rolls/base/base.txt").write_text("11")
    change_config({"method.spare": 1})
    assert need().due
    assert need().reason == (
        "Since rolls-1: 1 new period, 2 changed periods, 1 deleted period, a changed base, "
        "a changed config (method.spare)."
    )


def test_files_beside_the_inboxes_are_pointed_out(bakery, cli):
    change_config({"split.test": 9})
    Path("inbox/2026-02-01.txt").write_text("11")
    Path("inbox/rols").mkdir()
    said = cli("retrain", "--all", "--scheduled").err
    assert said.count("is in no pipeline's inbox") == 2


def test_a_short_history_is_a_skip_and_a_window_that_can_never_split_is_an_error(bakery, cli):
    change_config({"split.test": 9})
    ran = cli("retrain", "rolls", "--scheduled", "--json")
    assert (ran.code, ran.json["skipped"], ran.json["retraining"]) == (0, True, None)
    assert "still too short" in ran.json["reason"]
    change_config({"split.window": 10})
    with pytest.raises(InputError, match=r"in split\.window"):
        planloop.retrain_scheduled("rolls")


def test_weeks_without_an_executed_plan_are_too_short_a_history_of_rules(bakery):
    planloop.new("logs", "timber", write(bakery / "tiny.json", document()))
    rows = (f"2026-03-{day:02},M1,pine,50" for day in range(2, 31, 7))
    drop({"demand.csv": "\n".join(["date,mill,product,tonnes", *rows])}, "logs")
    result = planloop.retrain_scheduled("logs")
    assert (result["inbox"]["ingested"], result["skipped"]) == (["demand.csv"], True)
    assert "with an executed plan is still too short" in result["reason"]


@pytest.mark.slow
def test_with_nothing_to_do_no_server_starts_and_nothing_changes(trained, snapshot):
    before = snapshot(Path("data")), Path("data.dvc").read_bytes()
    script = "import sys; from planloop.cli.main import run; code = run(sys.argv[1:]);"
    script += "sys.exit(code or 'prefect' in sys.modules)"
    variables = {k: v for k, v in os.environ.items() if k != "PREFECT_API_URL"} | WITH_BAKERY
    command = [sys.executable, "-c", script, "retrain", "--all", "--scheduled"]
    ran = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
    assert ran.stdout == "rolls: skipped. No new data and no changed config since rolls-1.\n"
    assert (ran.stderr, Path(".planloop/prefect").exists()) == ("", False)
    assert (snapshot(Path("data")), Path("data.dvc").read_bytes()) == before


def test_one_broken_pipeline_stops_no_other(bakery, cli, guests):
    planloop.new("buns", "bakery", guests(10))
    change_config({"sede": 1}, "configs/buns.yaml")
    change_config({"split.test": 20})
    drop({"2026-03-01.txt": "11"})
    ran = cli("retrain", "--all", "--scheduled", "--json")
    assert (ran.code, "Did you mean seed?" in ran.json["errors"]["buns"]) == (2, True)
    assert ran.json["pipelines"]["rolls"]["inbox"]["ingested"] == ["2026-03-01.txt"]


@pytest.mark.parametrize("flags", [[], ["rolls", "--all"], ["rolls", "--data-version=abcdef"]])
def test_scheduled_needs_one_pipeline_or_all_and_the_newest_data(bakery, cli, flags):
    assert cli("retrain", "--scheduled", *flags).code == 2


@pytest.mark.slow
def test_the_flow_ingests_and_retrains_and_a_run_that_overlaps_then_skips(trained):
    from planloop.flows.weekly import weekly

    inbox, root = drop({"2026-03-01.txt": "11", "2026-03-02.txt": "many"}), str(Path.cwd())

    def once_the_first_has_ingested():
        while not (inbox / "ingested").exists() and not over.wait(0.02):
            pass
        return planloop.retrain_scheduled("rolls", workspace=root)

    over = threading.Event()
    with listening() as webhook, ThreadPoolExecutor() as pool:
        second = pool.submit(once_the_first_has_ingested)
        try:
            first = weekly(root, "rolls")
        finally:
            over.set()
        assert second.result()["reason"] == "No new data and no changed config since rolls-2."
    assert (first["skipped"], first["reason"]) == (False, "Since rolls-1: 1 new period.")
    assert first["retraining"]["split"]["test"][-1] == "2026-03-01"
    assert webhook.events == ["failure", "promotion"]

    state = weekly(root, "rolls", return_state=True)
    assert (state.name, state.is_completed()) == ("Skipped", True)
    assert state.message == "No new data and no changed config since rolls-2."

    drop({"2026-03-03.txt": "many"})
    state = weekly(root, "rolls", return_state=True)
    assert (state.name, state.result()["reason"]) == ("Rejected", state.message)
    assert "No new data" not in state.message


@pytest.mark.slow
def test_a_failed_run_is_told_once_and_tried_again(trained):
    change_config({"method.flaw": "crashes_in_training"})
    with listening() as webhook:
        error = planloop.retrain_scheduled()["errors"]["rolls"]
    assert "the flour ran out" in error
    assert [notice["error"] for notice in webhook.notices] == [error]
    status = planloop.status()["pipelines"]["rolls"]
    assert status["last_run"]["outcome"] == "failed"
    assert status["last_decision"]["name"] == "rolls-1"
    assert need().due
    assert "the flour ran out" in planloop.status()["problems"][0]


@pytest.mark.parametrize("in_thread", [False, True])
def test_a_scheduled_run_is_stopped_at_its_time_limit(bakery, in_thread):
    change_config({"timeout.run": 0.2})
    run = partial(planloop.retrain_scheduled, "rolls")
    stopped = pytest.raises(planloop.PlanloopError, match=r"longer than 0\.2 s.*timeout\.run")
    with listening() as webhook, ThreadPoolExecutor(1) as other, ThreadPoolExecutor() as pool:
        held = Workspace.find().lock("retrain-rolls")
        other.submit(held.__enter__).result()
        with stopped:
            pool.submit(run).result() if in_thread else run()
        other.submit(held.__exit__, None, None, None).result()
    assert webhook.events == ["failure"]
    assert planloop.status()["pipelines"]["rolls"]["last_scheduled"]["outcome"] == "failed"


def test_a_run_by_hand_waits_for_a_scheduled_one(bakery):
    with ThreadPoolExecutor() as pool:
        with run_lock(Workspace.find(), "rolls"):
            # A turn that was not waited for would show as this error, at once.
            by_hand = pool.submit(planloop.retrain, "rolls", overrides={"split.test": 20})
            with pytest.raises(TimeoutError):
                by_hand.result(timeout=1)
        with pytest.raises(InputError, match="too few periods"):
            by_hand.result()
