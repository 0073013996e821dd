"""No Docker engine is assumed: the files are linted, and the services' commands run natively."""

import os
import re
import secrets
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import psutil
import pytest
import yaml

from planloop.core.environment import environment
from planloop.workspace.layout import Workspace
from tests.conftest import ROOT
from tests.services.running import Prefect, add_bakery, eventually, is_alive, variables
from tests.shared_services import PASSWORD, free_port, service

DOCKER = ROOT / "docker"
COMPOSE = yaml.safe_load((DOCKER / "compose.yaml").read_text())
SERVICES = COMPOSE["services"]
INSTRUCTIONS = re.findall(
    r"^([A-Z]+) (.*)", (DOCKER / "Dockerfile").read_text().replace("\\\n", ""), re.MULTILINE
)


def test_the_image_is_not_root_and_installs_pinned_versions_with_cpu_torch():
    last_stage = INSTRUCTIONS[max(i for i, each in enumerate(INSTRUCTIONS) if each[0] == "FROM") :]
    (user,) = [rest for word, rest in last_stage if word == "USER"]
    assert user.split(":")[0] not in ("0", "root")
    assert not any("user" in each or "privileged" in each for each in SERVICES.values())
    installs = [rest for word, rest in INSTRUCTIONS if word == "RUN" and "pip install" in rest]
    assert all("--constraint constraints.txt" in each for each in installs)
    defaults = dict(rest.split("=") for word, rest in INSTRUCTIONS if word == "ARG")
    assert installs[0].endswith('"$TORCH_INDEX" torch')
    assert defaults["TORCH_INDEX"].endswith("/whl/cpu")
    assert {rest.split()[0] for word, rest in INSTRUCTIONS if word == "FROM"} == {"${BASE}"}
    assert defaults["BASE"].startswith("python:3.11")
    assert installs[1].endswith('".[cluster,postgres,s3]"')


def test_the_build_sees_what_it_copies_and_no_data():
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    copies = [
        rest.split() for word, rest in INSTRUCTIONS if word == "COPY" and "--from" not in rest
    ]
    sources = {source for *names, _ in copies for source in names}
    assert "*" in lines
    assert sources == {line[1:] for line in lines if line.startswith("!")}
    assert all((ROOT / source).exists() for source in sources)


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_checked_and_closed_to_other_machines(name):
    own = SERVICES[name]
    assert own["image"].partition(":")[2] not in ("", "latest")
    assert own["restart"] == "no" or own["healthcheck"]["test"][0] == "CMD"
    assert all(port.startswith("127.0.0.1:") for port in own.get("ports", ()))
    assert "network_mode" not in own
    if name != "planloop":
        assert "ports" not in own
        assert all(COMPOSE["networks"][each]["internal"] for each in own["networks"])
    if own.get("command", "").startswith("dask"):
        assert (own["networks"], own.get("environment"), own.get("volumes")) == (
            ["cluster"],
            None,
            None,
        )


def test_secrets_come_from_the_environment_and_have_no_default():
    settings = [pair for each in SERVICES.values() for pair in each.get("environment", {}).items()]
    values = [value for key, value in settings if re.search("PASSWORD|SECRET|KEY|TOKEN", key)]
    assert len(values) >= 4
    assert all(re.fullmatch(r"\$\{(\w+):\?set \1\}", value) for value in values)
    assert not any("$" in each.get("command", "") for each in SERVICES.values())
    text = "".join(path.read_text() for path in DOCKER.glob("[!.]*") if path.is_file())
    assert set(re.findall(r"://\w+:([^@\s/]+)@", text)) == {"${POSTGRES_PASSWORD}"}


class Native:
    """The compose file, with each host on loopback, a free port for each port, and folders."""

    def __init__(self, folder, ports, given):
        self.folder, self.given = folder, given
        named = re.findall(r"\b\d{4}\b", str([each.get("command") for each in SERVICES.values()]))
        self.ports = {port: free_port() for port in named} | ports

    def text(self, text):
        text = re.sub(r"\b(postgres|s3|scheduler)(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        text = re.sub(r"\b\d{4}\b", lambda port: str(self.ports[port[0]]), text)
        text = re.sub(r"\$\{(\w+):\?.*\}", lambda variable: self.given[variable[1]], text)
        return text.replace("/opt/planloop", str(DOCKER))

    def environment(self, name):
        return {key: self.text(v) for key, v in SERVICES[name].get("environment", {}).items()}

    def options(self, name):
        shares = "workspace:/workspace" in SERVICES[name].get("volumes", ())
        (cwd := self.folder / ("workspace" if shares else name)).mkdir(exist_ok=True)
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        inherited = {key: value for key, value in variables().items() if "AWS_" not in key}
        own = {"PATH": path, "no_proxy": "127.0.0.1", "NO_PROXY": "127.0.0.1"}
        return {"cwd": cwd, "env": inherited | own | self.environment(name)}

    def command(self, name):
        return [self.text(word) for word in shlex.split(SERVICES[name]["command"])]

    def is_healthy(self, name):
        check = [self.text(word) for word in SERVICES[name]["healthcheck"]["test"][1:]]
        return subprocess.run(check, capture_output=True, **self.options(name)).returncode == 0


@pytest.mark.slow
def test_the_services_commands_lead_to_a_promotion(tmp_path, postgres, s3):
    """Debian's PostgreSQL and moto stand in for the two images that are not planloop's."""
    ports = {"5432": urlsplit(postgres("unused")).port, "8333": urlsplit(s3.endpoint).port}
    given = {name: secrets.token_hex() for name in ("PLANLOOP_PASSWORD", "S3_SECRET_KEY")}
    given |= {"POSTGRES_PASSWORD": PASSWORD, "S3_ACCESS_KEY": "planloop-tests"}
    stack_of = Native(tmp_path, ports, given)
    root, login = tmp_path / "workspace", ("planloop", given["PLANLOOP_PASSWORD"])
    assert stack_of.is_healthy("postgres")

    with ExitStack() as stack:

        def start(*names):
            started = [service(stack_of.command(n), **stack_of.options(n)) for n in names]
            processes = [stack.enter_context(each) for each in started]
            for name, process in zip(names, processes, strict=True):
                eventually(lambda n=name, p=process: p.poll() is not None or stack_of.is_healthy(n))
                assert process.poll() is None, name
            return processes

        for _ in ("first start", "restart"):
            subprocess.run(stack_of.command("prepare"), check=True, **stack_of.options("prepare"))
        start("scheduler")
        start("worker-1", "worker-2")
        with environment(**stack_of.environment("planloop")):
            add_bakery(root, "rolls")
            assert Workspace(root).shared_tracking
        (up,) = start("planloop")
        stack.callback(lambda: (up.terminate(), up.wait()))

        prefect = Prefect(f"http://127.0.0.1:{stack_of.ports['4200']}", login)
        eventually(lambda: "rolls" in prefect.deployments())
        prefect.ask_for_run("rolls")
        state = prefect.first_ended("rolls")["state"]
        assert state["message"].startswith("Promoted"), state["message"]
        done = {"name": {"like_": "label"}, "state": {"type": {"any_": ["COMPLETED"]}}}
        eventually(lambda: len(prefect.find("task_runs", task_runs=done)) >= 10)

        address = f"http://127.0.0.1:{stack_of.ports['5000']}"
        with httpx.Client(base_url=address, auth=login, trust_env=False, timeout=60) as mlflow:
            wanted = {"name": "rolls", "alias": "champion"}
            champion = mlflow.get("/api/2.0/mlflow/registered-models/alias", params=wanted).json()
            run = champion["model_version"]["run_id"]
            report = mlflow.get("/get-artifact", params={"run_id": run, "path": "report.html"})
            assert "rolls-1" in report.text
            # On this answer, the UI takes the route above in place of a link to the store.
            signing = "/ajax-api/2.0/mlflow/artifacts/presigned-download-url"
            link = mlflow.post(signing, json={"run_id": run, "path": "report.html"})
            assert (link.status_code, "604800" in link.text) == (400, True)

        own = psutil.Process(up.pid)
        family = own.children(recursive=True)
        up.terminate()
        assert up.wait() == 0
        assert not any(map(is_alive, family))

    stored = s3.client().list_objects_v2(Bucket="planloop")["Contents"]
    assert {each["Key"].partition("/")[0] for each in stored} == {"data", "runs"}
    assert list(root.rglob("mlflow.db")) == list(root.rglob("prefect.db")) == []
    written = b"".join(path.read_bytes() for path in root.rglob("*") if path.is_file())
    assert [name for name, value in given.items() if value.encode() in written] == []
