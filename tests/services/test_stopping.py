import datetime as dt
import signal
from contextlib import suppress
from functools import partial

import httpx
import psutil
import pytest

import planloop
from planloop.workspace.deployed import deployed_schedules
from planloop.workspace.layout import Workspace
from planloop.workspace.presence import running_up
from tests.services.running import add_bakery, edit_config, eventually, is_alive, running

pytestmark = pytest.mark.slow

PASSWORD = "open: sesame/42"
LOGIN = ("planloop", PASSWORD)


def start_hanging(up):
    earlier = up.said.count("Kneading")
    run = up.prefect.ask_for_run("stuck")
    eventually(lambda: up.said.count("Kneading") > earlier)
    eventually(lambda: "train mean" in up.prefect.unfinished())
    return run


def status(root, name):
    return planloop.status(workspace=root)["pipelines"][name]


def change_in_the_ui(up):
    """Pause `frozen` with a late run, edit the schedule of `rolls`, and leave an old link."""
    frozen, rolls = (up.prefect.deployments()[name] for name in ("frozen", "rolls"))
    late = up.prefect.ask_for_run("frozen", "2020-01-06T03:00:00Z")
    up.prefect.call("POST", f"/deployments/{frozen['id']}/pause_deployment")
    path = f"/deployments/{rolls['id']}/schedules/{rolls['schedules'][0]['id']}"
    up.prefect.call("PATCH", path, {"schedule": {"cron": "0 4 29 2 *", "timezone": "Asia/Tokyo"}})
    link = {"key": "mlflow-run", "data": "[old](http://127.0.0.1:5000/#/experiments/1)"}
    up.prefect.call("POST", "/artifacts/", link)
    return late


def require_changes_kept(up, late):
    eventually(lambda: up.prefect.state_of(late) == "Skipped")
    config, noted = (
        up.root / "configs" / "frozen.yaml",
        partial(deployed_schedules, Workspace(up.root)),
    )
    stashed = config.rename(up.root / "stashed")
    eventually(lambda: "frozen" not in noted())
    stashed.rename(config)
    eventually(lambda: "frozen" in noted())
    assert (status(up.root, "frozen")["paused"], up.info["next_runs"]["frozen"]) == (True, None)
    assert len(up.prefect.find("flow_runs", deployments={"name": {"any_": ["frozen"]}})) == 1
    rolls = status(up.root, "rolls")
    assert (rolls["schedule_edited"], rolls["next_run"][4:]) == (True, "-02-29T04:00:00+09:00")
    assert up.info["next_runs"]["rolls"] == rolls["next_run"]
    assert all(f"({up.info['mlflow']}/#/" in each["data"] for each in up.prefect.find("artifacts"))
    edit_config(up.root, "rolls", schedule="0 5 1 1 *")


def require_bad_endings_shown(up):
    (up.root / "inbox" / "rolls" / "2026-03-02.txt").write_text("many")
    run = up.prefect.ask_for_run("rolls")
    eventually(lambda: "rolls: The run rejected 1 file" in up.said)
    assert up.prefect.call("GET", f"/flow_runs/{run}")["state_type"] == "FAILED"

    def process():
        with suppress(psutil.Error):
            return next((each for each in up.family() if run in each.cmdline()), None)

    run = up.prefect.ask_for_run("stuck")
    eventually(process).kill()
    eventually(lambda: up.prefect.state_of(run) == "Crashed")
    assert "ended with signal 9" in status(up.root, "stuck")["last_scheduled"]["reason"]


def test_a_kill_and_a_move_lose_nothing_and_five_late_weeks_run_once(tmp_path):
    root = tmp_path / "before"
    add_bakery(root, "stuck", **{"method.flaw": "never_trains"})
    add_bakery(root, "rolls", schedule="0 3 * * 1")
    add_bakery(root, "frozen", schedule="0 3 * * 1")
    with running(root) as up:
        killed = start_hanging(up)
        now = dt.datetime.now(dt.UTC)
        weeks = [(now - dt.timedelta(weeks=each)).isoformat() for each in range(5, 0, -1)]
        late = [up.prefect.ask_for_run("rolls", week) for week in weeks]
        frozen = change_in_the_ui(up)
        family = up.family()
        assert len(family) >= 5
        up.process.kill()
        eventually(lambda: not any(map(is_alive, family)))
    assert running_up(Workspace(root)) is None

    assert status(root, "stuck")["last_scheduled"]["outcome"] == "killed"
    assert "rolls: `planloop up` has stopped" in str(planloop.status(workspace=root)["problems"])

    root = root.rename(tmp_path / "after")
    with running(root, login=LOGIN, PLANLOOP_PASSWORD=PASSWORD) as up:
        assert up.prefect.state_of(killed) == "Crashed"
        assert not {"stuck-1", "train mean"} & set(up.prefect.unfinished())
        require_login(up)
        require_changes_kept(up, frozen)

        eventually(lambda: "rolls: Promoted" in up.said)
        assert [up.prefect.state_of(run) for run in late] == ["Skipped"] * 4 + ["Completed"]
        runs = up.prefect.runs_of("rolls")
        assert (len(runs), runs[-1]["parameters"]["folder"]) == (5, str(root))
        assert len(planloop.runs("rolls", workspace=root)["runs"]) == 1
        assert not (tmp_path / "before").exists()
        assert "rolls: the config's schedule replaces the one that was set in Prefect" in up.said
        assert not status(root, "rolls")["schedule_edited"]

        cancelled = start_hanging(up)
        state = {"state": {"type": "CANCELLING"}}
        up.prefect.call("POST", f"/flow_runs/{cancelled}/set_state", state)
        eventually(lambda: up.prefect.state_of(cancelled) == "Cancelled")
        eventually(lambda: not up.prefect.unfinished())
        stuck = status(root, "stuck")
        assert stuck["last_scheduled"]["outcome"] == stuck["last_run"]["outcome"] == "cancelled"
        assert planloop.status(workspace=root)["problems"] == []

        require_bad_endings_shown(up)

        start_hanging(up)
        family = up.family()
        assert not any(PASSWORD in " ".join(each.cmdline()) for each in family)
        up.process.send_signal(signal.SIGINT)
        assert (up.process.wait(), up.process.stdout.read()) == (0, "")
        eventually(lambda: not any(map(is_alive, family)), seconds=5)
        assert "Traceback" not in up.said
        assert PASSWORD not in up.said
    statuses = [run["status"] for run in planloop.runs("stuck", workspace=root)["runs"]]
    assert statuses == ["killed", "cancelled", "killed"]
    assert not (root / ".planloop" / "up.json").exists()


def require_login(up):
    searches = [
        (f"{up.info['prefect']}/api/flow_runs/filter", {}),
        (f"{up.info['mlflow']}/ajax-api/2.0/mlflow/experiments/search", {"max_results": 1}),
    ]
    # As a browser asks that knows the machine by a name.
    named = {"Host": "planner.example:80", "Origin": "http://planner.example:80"}
    with httpx.Client(trust_env=False, timeout=60, headers=named) as browser:
        for address, body in searches:
            logins = (None, ("planloop", "a guess"), LOGIN)
            answers = [browser.post(address, json=body, auth=each).status_code for each in logins]
            assert answers == [401, 401, 200]
        other = {"Origin": "http://other.example"}
        assert browser.post(address, json=body, auth=LOGIN, headers=other).status_code == 403
        assert browser.get(f"{up.info['mlflow']}/get-artifact").status_code == 401


def test_it_ends_with_an_error_when_a_server_dies(up, tmp_path):
    add_bakery(tmp_path, "tarts")
    edit_config(tmp_path, "tarts", seed="many")
    (tmp_path / "planloop.yaml").write_text(f"format: 1\nprefect: {{uri: '{up.info['prefect']}'}}")
    with running(tmp_path) as second:
        assert "tarts cannot be retrained" in second.said
        assert second.info["next_runs"] == {"tarts": None}
        (_, mlflow) = second.family()
        mlflow.kill()
        assert (second.process.wait(), second.process.stdout.read()) == (1, "")
        assert "Error: MLflow's server ended with signal 9" in second.said
