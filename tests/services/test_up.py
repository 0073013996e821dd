import datetime as dt
import json
import shutil
import socket
import subprocess
from zoneinfo import ZoneInfo

import httpx
import pytest

import planloop
from planloop.workspace.layout import Workspace
from planloop.workspace.presence import running_up
from tests.services.running import (
    FREE_PORTS,
    PLANLOOP,
    edit_config,
    eventually,
    require_closed_to_other_sites,
    variables,
)

pytestmark = pytest.mark.slow


def test_each_pipeline_has_a_deployment_with_its_schedule(up):
    (rolls,) = up.prefect.deployments()["rolls"]["schedules"]
    assert rolls["schedule"] == {"cron": "0 3 * * 1", "timezone": "Europe/Paris", "day_or": True}
    assert up.info["next_runs"].keys() == {"rolls", "buns"}
    assert up.info["next_runs"]["buns"] is None

    filters = {"name": {"any_": ["rolls"]}}
    planned = up.prefect.find("flow_runs", deployments=filters, sort="EXPECTED_START_TIME_ASC")
    first = next(run["expected_start_time"] for run in planned if run["auto_scheduled"])
    announced = dt.datetime.fromisoformat(up.info["next_runs"]["rolls"])
    assert dt.datetime.fromisoformat(first) == announced
    assert f"{announced.astimezone(ZoneInfo('Europe/Paris')):%a %H:%M}" == "Mon 03:00"


def test_a_broken_config_is_named_once_and_stops_no_other(up):
    assert up.said.count("burnt cannot be retrained") == 1
    assert "burnt.yaml" in up.said
    assert {"rolls", "buns"} <= up.prefect.deployments().keys()


def test_a_schedule_set_while_it_runs_fires_by_itself_and_promotes(up):
    run = up.prefect.first_ended("buns")
    edit_config(up.root, "buns", schedule=None)
    assert (run["state_name"], run["auto_scheduled"]) == ("Completed", True)
    assert planloop.runs("buns", workspace=up.root)["champion"] == 1
    eventually(lambda: "buns: Promoted" in up.said)
    eventually(lambda: up.prefect.deployments()["buns"]["schedules"] == [])


def test_weeks_that_prefect_never_planned_run_once(up):
    assert up.prefect.first_ended("rolls")["state_name"] == "Completed"
    assert len(up.prefect.runs_of("rolls")) == 1
    assert planloop.runs("rolls", workspace=up.root)["champion"] == 1


def test_status_shows_a_schedule_that_was_paused_in_the_ui(up):
    def rolls():
        return planloop.status(workspace=up.root)["pipelines"]["rolls"]

    deployment = f"{up.info['prefect']}/api/deployments/{up.prefect.deployments()['rolls']['id']}"
    httpx.post(f"{deployment}/pause_deployment", trust_env=False).raise_for_status()
    eventually(lambda: rolls()["paused"])
    assert rolls()["next_run"] is None
    httpx.post(f"{deployment}/resume_deployment", trust_env=False).raise_for_status()
    eventually(lambda: rolls()["next_run"])


def test_pipelines_come_and_go(up):
    added = shutil.copy(up.root / "configs" / "rolls.yaml", up.root / "configs" / "pies.yaml")
    eventually(lambda: "pies" in up.prefect.deployments())
    assert up.prefect.runs_of("pies") == []
    added.unlink()
    eventually(lambda: "pies" not in up.prefect.deployments())


def test_a_retraining_typed_by_hand_uses_its_server(up):
    up.prefect.first_ended("rolls")
    command = [PLANLOOP, "-C", up.root, "retrain", "rolls", "--json"]
    ran = subprocess.run(command, env=variables(), capture_output=True, text=True, check=True)
    assert "Starting Prefect" not in ran.stderr
    links = [str(each["data"]) for each in up.prefect.find("artifacts")]
    assert any(
        json.loads(ran.stdout)["run"] in link and up.info["mlflow"] in link for link in links
    )


def test_a_second_up_is_refused_but_a_copy_of_the_workspace_is_free(up, cli, tmp_path):
    ran = cli("-C", up.root, "up", *FREE_PORTS)
    assert ran.code == 2
    assert f"already running here, with Prefect at {up.info['prefect']}" in ran.err
    assert running_up(Workspace(up.root)) == {key: up.info[key] for key in ("prefect", "mlflow")}

    shutil.copytree(up.root / ".planloop" / "locks", tmp_path / ".planloop" / "locks")
    shutil.copy(up.root / ".planloop" / "up.json", tmp_path / ".planloop")
    assert running_up(Workspace(tmp_path)) is None


def test_it_listens_on_loopback_and_reaches_for_nothing_else(up):
    up.prefect.first_ended("rolls")
    sockets = [each for process in up.family()[:3] for each in process.net_connections()]
    listening = {each.laddr for each in sockets if each.status == "LISTEN"}
    assert {f"http://{ip}:{port}" for ip, port in listening} == {
        up.info["prefect"],
        up.info["mlflow"],
    }
    # These would make MLflow fetch its telemetry settings and its catalogue of language models.
    with httpx.Client(base_url=f"{up.info['mlflow']}/ajax-api/3.0/mlflow", trust_env=False) as ui:
        assert ui.get("/ui-telemetry").json()["disable_ui_telemetry"]
        ui.get("/gateway/supported-models", params={"provider": "openai"})
        assert ui.get("/assistant/config").status_code == 404
    used = [line.split() for line in (up.root.parent / "notes").read_text().splitlines()]
    assert [line for line in used if line[0] != "local"] == []
    assert len({line[1] for line in used}) >= 3  # Itself, a server and a run.


def test_another_site_in_the_browser_may_not_call_prefect(up):
    asked = {"Origin": "http://other.example", "Access-Control-Request-Method": "POST"}
    answer = httpx.options(f"{up.info['prefect']}/api/flows/filter", headers=asked, trust_env=False)
    assert "access-control-allow-origin" not in answer.headers
    require_closed_to_other_sites(up.info["prefect"])
    assert (up.root / ".planloop" / "prefect").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(("tool", "title"), [("prefect", "Prefect"), ("mlflow", "MLflow")])
def test_a_busy_port_is_named_with_its_remedy(cli, tmp_path, tool, title):
    planloop.init(tmp_path)
    other = "--mlflow-port" if tool == "prefect" else "--prefect-port"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        (tmp_path / "planloop.yaml").write_text(f"format: 1\n{tool}: {{port: {port}}}\n")
        ran = cli("-C", tmp_path, "up", other, "0", "--json")
    assert ran.code == 2
    assert ran.json["error"] == (
        f"{title} cannot listen on port {port} of 127.0.0.1: another program uses it. "
        f"Choose another with --{tool}-port, or with `{tool}.port` in planloop.yaml."
    )
    assert running_up(Workspace(tmp_path)) is None


def test_it_joins_running_servers_beside_another_workspace(up, tmp_path):
    """As a program does it. Both workspaces have a pipeline named rolls."""
    planloop.init(tmp_path)
    site = {"prefect": {"uri": up.info["prefect"]}, "mlflow": {"uri": up.info["mlflow"]}}
    (tmp_path / "planloop.yaml").write_text(json.dumps({"format": 1, **site}))
    shutil.copy(up.root / "configs" / "rolls.yaml", tmp_path / "configs")
    before = up.prefect.deployments()

    def added():
        return [each for name, each in up.prefect.deployments().items() if name not in before]

    with planloop.up(workspace=tmp_path) as services:
        assert running_up(Workspace(tmp_path)) == running_up(Workspace(up.root))
        services.wait(4)  # Both look for deployments to drop.
        (theirs,) = added()
        assert theirs["name"].startswith("rolls (")
        assert theirs["parameters"] == {"folder": str(tmp_path), "name": "rolls"}
        assert up.prefect.deployments()["rolls"]["parameters"]["folder"] == str(up.root)
        (tmp_path / "configs" / "rolls.yaml").unlink()
        eventually(lambda: not added())
    assert running_up(Workspace(tmp_path)) is None
