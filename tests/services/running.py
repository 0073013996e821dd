"""`planloop up` as a user runs it, and what its Prefect server says."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import httpx
import psutil
import pytest
import yaml
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import planloop
from tests.conftest import ROOT
from tests.shared_services import wait_until

PLANLOOP = Path(sys.executable).with_name("planloop")
FREE_PORTS = ("--prefect-port", "0", "--mlflow-port", "0")
UNFINISHED = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}


eventually = partial(wait_until, seconds=300, pause=0.4)


def variables(**added):
    """Without the server that other tests share."""
    own = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    return own | {"PYTHONPATH": str(ROOT / "tests" / "plugin")} | added


def add_bakery(root, name, **overrides):
    """A pipeline of ten days, which runs on no schedule unless one is given."""
    planloop.init(root)
    (root / "base.txt").write_text("10")
    overrides = {"workers": 1, "schedule": None} | overrides
    planloop.new(name, "bakery", root / "base.txt", overrides=overrides, workspace=root)
    planloop.simulate(name, 10, workspace=root)


def edit_config(root, name, **values):
    path = root / "configs" / f"{name}.yaml"
    edited = path.with_suffix(".new")
    edited.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | values))
    edited.replace(path)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def require_closed_to_other_sites(server):
    def status(**headers):
        address = f"{server}/api/flows/filter"
        return httpx.post(address, headers=headers, trust_env=False, timeout=60).status_code

    assert status(Host="localhost:1", Origin="http://localhost:1") == 200
    assert status(Host="other.example") == status(Host="127.0.0.1.other.example") == 403
    assert status(Origin="http://other.example") == status(Origin="null") == 403
    events = f"{server.replace('http', 'ws')}/api/events/in"
    with connect(events, origin=server, proxy=None, open_timeout=60) as allowed:
        assert allowed.response.status_code == 101
    with pytest.raises(InvalidStatus, match="403"):
        connect(events, origin="http://other.example", proxy=None, open_timeout=60)


class Prefect:
    def __init__(self, address, login=None):
        self._options = {"auth": login, "timeout": 60, "trust_env": False}
        self._api = f"{address.removesuffix('/api')}/api"

    def call(self, method, path, body=None):
        def answer():
            """While SQLite is locked the server asks for another try, as its own client knows."""
            response = httpx.request(method, self._api + path, json=body, **self._options)
            return response.status_code != httpx.codes.SERVICE_UNAVAILABLE and response

        return json.loads(eventually(answer).raise_for_status().content or "null")

    def find(self, kind, **filters):
        return self.call("POST", f"/{kind}/filter", filters)

    def deployments(self):
        return {each["name"]: each for each in self.find("deployments")}

    def runs_of(self, deployment):
        """Those that are not merely planned, oldest first."""
        runs = self.find(
            "flow_runs",
            deployments={"name": {"any_": [deployment]}},
            flow_runs={"state": {"type": {"not_any_": ["SCHEDULED"]}}},
        )
        return sorted(runs, key=lambda run: run["expected_start_time"])

    def first_ended(self, deployment):
        def ended():
            return [run for run in self.runs_of(deployment) if run["end_time"]]

        return eventually(ended)[0]

    def ask_for_run(self, deployment, time=None):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": time}}
        path = f"/deployments/{self.deployments()[deployment]['id']}/create_flow_run"
        return self.call("POST", path, {"state": state} if time else {})["id"]

    def state_of(self, run):
        return self.call("GET", f"/flow_runs/{run}")["state_name"]

    def unfinished(self):
        flows = self.find("flow_runs", flow_runs=UNFINISHED)
        return [run["name"] for run in flows + self.find("task_runs", task_runs=UNFINISHED)]


class Up:
    def __init__(self, root, process, errors, login):
        self.root, self.process, self._errors = root, process, errors
        self.info = json.loads(process.stdout.readline())
        assert "error" not in self.info
        self.prefect = Prefect(self.info["prefect"], login)

    @property
    def said(self):
        return Path(self._errors.name).read_text()

    def family(self):
        own = psutil.Process(self.process.pid)
        return [own, *own.children(recursive=True)]


@contextmanager
def running(root, *flags, login=None, **added):
    command = [PLANLOOP, "-C", root, "up", "--json", *FREE_PORTS, *flags]
    with (
        tempfile.NamedTemporaryFile() as errors,
        subprocess.Popen(
            command, env=variables(**added), stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            yield Up(root, process, errors, login)
        finally:
            process.terminate()
            process.wait()
            print(Path(errors.name).read_text())  # pytest shows it if a test fails.
