"""The server that a command uses, and the runs that a killed one leaves behind."""

import datetime as dt
import os
import socket
import subprocess
import sys
import uuid
from contextlib import ExitStack, contextmanager

import pytest
from prefect import flow, get_client
from prefect.states import Running

import planloop
from planloop.runtime import abandoned
from planloop.runtime.connection import existing_server
from planloop.runtime.session import flow_session
from planloop.tasks import options
from planloop.workspace.layout import Workspace
from tests.services.running import Prefect, eventually, require_closed_to_other_sites, variables

WAITING_FLOW = """
import sys
from planloop.runtime.session import flow_session
from planloop.workspace.layout import Workspace

with flow_session(Workspace.find(sys.argv[1])):
    from prefect import flow, settings, task

    def wait():
        print(settings.PREFECT_API_URL.value(), flush=True)
        sys.stdin.readline()

    step = task(wait, task_run_name=f"{sys.argv[2]} task")
    after = task(lambda: None, name="after")
    flow(lambda: [step(), *(after() for _ in range(50))], name="w", flow_run_name=sys.argv[2])()
"""


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    for name in ("PREFECT_API_URL", "PREFECT_API_AUTH_STRING"):
        monkeypatch.delenv(name, raising=False)

    def workspace(site=""):
        planloop.init(root := tmp_path / "a%20b?c")
        (root / "planloop.yaml").write_text(f"format: 1\n{site}\n")
        return Workspace.find(root)

    return workspace


@contextmanager
def waiting_flow(root, name, stderr=None, **added):
    command = [sys.executable, "-c", WAITING_FLOW, root, name]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=variables(**added), stderr=stderr, **pipes) as process:
        yield process


@pytest.mark.slow
def test_two_commands_share_a_workspace_and_only_a_killed_ones_runs_are_crashed(workspace):
    root = workspace().root
    with ExitStack() as stack:
        doomed, living = (stack.enter_context(waiting_flow(root, n)) for n in ("doomed", "living"))
        assert doomed.stdout.readline()
        address = living.stdout.readline().strip()
        prefect = Prefect(address)
        require_closed_to_other_sites(address.removesuffix("/api"))
        everything = ["doomed", "doomed task", "living", "living task"]
        eventually(lambda: sorted(prefect.unfinished()) == everything)
        assert (root / ".planloop" / "prefect" / "prefect.db").stat().st_size > 0
        doomed.kill()
        doomed.wait()

        with flow_session(workspace(f"prefect: {{uri: '{address}'}}")):
            assert sorted(prefect.unfinished()) == ["living", "living task"]
            (run,) = prefect.find("flow_runs", flow_runs={"name": {"any_": ["doomed"]}})
            assert run["state_name"] == "Crashed"

        # A guest of that server outlives it, with 150 reports that it can no longer deliver.
        impatient = {"PREFECT_API_URL": address, "PREFECT_CLIENT_MAX_RETRIES": "0"}
        guest = stack.enter_context(waiting_flow(root, "guest", subprocess.PIPE, **impatient))
        assert guest.stdout.readline()
        living.stdin.close()
        assert living.wait() == 0
        assert "stopped answering while this command ran" in guest.communicate(timeout=180)[1]


@pytest.mark.slow
def test_another_machines_run_is_left_alone_until_it_falls_silent(up, workspace, monkeypatch):
    with flow_session(workspace(f"prefect: {{uri: '{up.info['prefect']}'}}")):
        client, remote = get_client(sync_client=True), flow(lambda: None, name="remote")
        with monkeypatch.context() as elsewhere:
            elsewhere.setattr(socket, "gethostname", lambda: "another-machine")
            run = client.create_flow_run(remote, state=Running())
        assert run.id in [each.id for each in abandoned.close_abandoned(client)]

        monkeypatch.setattr(abandoned, "_LONGEST_SILENCE", dt.timedelta(seconds=1))
        eventually(lambda: run.id not in [each.id for each in abandoned.close_abandoned(client)])
        assert up.prefect.state_of(run.id) == "Crashed"


def test_the_login_comes_from_the_address_or_the_environment(workspace, monkeypatch):
    monkeypatch.setenv("PREFECT_PASSWORD", "p@ss/word:1")
    named = existing_server(workspace("prefect: {uri: 'https://ann:${PREFECT_PASSWORD}@host:1/'}"))
    assert (named.api, named.login) == ("https://host:1/api", "ann:p@ss/word:1")
    assert "p@ss" not in repr(named)

    monkeypatch.setenv("PREFECT_API_AUTH_STRING", "bob:other-word")
    monkeypatch.setenv("PREFECT_API_URL", "http://first:2/api")
    named = existing_server(workspace("prefect: {uri: 'https://host:1/api'}"))
    assert (named.api, named.login) == ("http://first:2/api", "bob:other-word")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("site", "expected"),
    [
        ("uri: 'http://ann:hunter22@{}/api'", "prefect.uri: no Prefect server answers"),
        (
            "database: 'postgresql://ann:hunter22@{}/runs?connect_timeout=9&sslrootcert=ca.pem'",
            "did not start .*ConnectionRefused.*Check the database",
        ),
    ],
    ids=["server", "database"],
)
def test_one_that_is_down_is_named_without_its_password(workspace, site, expected):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        found = workspace("prefect:\n  " + site.format(f"127.0.0.1:{deaf.getsockname()[1]}"))
        with pytest.raises(planloop.PlanloopError, match=expected) as raised, flow_session(found):
            pass
    logs = "".join(path.read_text() for path in found.local.rglob("*.log"))
    assert "hunter22" not in str(raised.value) + logs


@pytest.mark.slow
def test_an_errors_secret_reaches_neither_states_nor_events_nor_logs(prefect_server, monkeypatch):
    monkeypatch.setenv("ERP_TOKEN", word := uuid.uuid4().hex)

    @options.task(**options.TASK)
    def fetch():
        raise ConnectionError(f"{os.environ['ERP_TOKEN']} is refused")

    @flow
    def users_own():
        fetch()

    state = users_own(return_state=True)
    assert isinstance(state.result(raise_on_failure=False), ConnectionError)
    prefect, run = Prefect(os.environ["PREFECT_API_URL"]), str(state.state_details.flow_run_id)
    of_run = {"any_": [run]}
    for find in (
        lambda: prefect.find("flow_runs", flow_runs={"id": of_run}),
        lambda: prefect.find("task_runs", flow_runs={"id": of_run}),
        lambda: prefect.find("logs", logs={"flow_run_id": of_run}),
        lambda: prefect.find(
            "events", filter={"any_resource": {"id": [f"prefect.flow-run.{run}"]}}
        ),
    ):
        eventually(lambda find=find: "is refused" in str(find()))
        assert word not in str(find())
