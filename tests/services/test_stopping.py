import datetime as dt
import signal

import httpx
import pytest

import planloop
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


def test_a_kill_and_a_move_lose_nothing_and_five_late_weeks_run_once(tmp_path):
    root = tmp_path / "before"
    add_bakery(root, "stuck", **{"method.flaw": "never_trains"})
    add_bakery(root, "rolls", schedule="0 3 * * 1")
    with running(root) as up:
        killed = start_hanging(up)
        now = dt.datetime.now(dt.UTC)
        weeks = [(now - dt.timedelta(weeks=each)).isoformat() for each in range(5, 0, -1)]
        late = [up.prefect.ask_for_run("rolls", week) for week in weeks]
        family = up.family()
        assert len(family) >= 5
        up.process.kill()
        eventually(lambda: not any(map(is_alive, family)))
    assert running_up(Workspace(root)) is None

    root = root.rename(tmp_path / "after")
    with running(root, login=LOGIN, PLANLOOP_PASSWORD=PASSWORD) as up:
        assert up.prefect.state_of(killed) == "Crashed"
        assert not {"stuck-1", "train mean"} & set(up.prefect.unfinished())
        require_login(up)

        eventually(lambda: "rolls: Promoted" in up.said)
        assert [up.prefect.state_of(run) for run in late] == ["Skipped"] * 4 + ["Completed"]
        runs = up.prefect.runs_of("rolls")
        assert (len(runs), runs[-1]["parameters"]["folder"]) == (5, str(root))
        assert len(planloop.runs("rolls", workspace=root)["runs"]) == 1
        assert not (tmp_path / "before").exists()

        cancelled = start_hanging(up)
        state = {"state": {"type": "CANCELLING"}}
        up.prefect.call("POST", f"/flow_runs/{cancelled}/set_state", state)
        eventually(lambda: up.prefect.state_of(cancelled) == "Cancelled")
        eventually(lambda: not up.prefect.unfinished())

        start_hanging(up)
        family = up.family()
        assert not any(PASSWORD in " ".join(each.cmdline()) for each in family)
        up.process.send_signal(signal.SIGINT)
        assert (up.process.wait(), up.process.stdout.read()) == (0, "")
        eventually(lambda: not any(map(is_alive, family)), seconds=5)
        assert "Traceback" not in up.said
        assert PASSWORD not in up.said
    assert {run["status"] for run in planloop.runs("stuck", workspace=root)["runs"]} == {"killed"}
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
