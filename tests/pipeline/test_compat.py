"""What planloop assumes of DVC's and MLflow's undocumented parts. Run these after an upgrade."""

import hashlib
import json
import logging
import shutil
import sys

import pytest
import yaml

from planloop.runtime.app_process import Endpoint
from planloop.runtime.tracking_server import tracking_server
from planloop.workspace.creation import lay_out
from planloop.workspace.data import compat as dvc
from planloop.workspace.data.cache import parse_listing
from planloop.workspace.data.packed import as_dvc_writes
from planloop.workspace.data.pin_guard import DVC_LOCK
from planloop.workspace.data.repository import repository, site_caches, start_versioning
from planloop.workspace.layout import Workspace
from planloop.workspace.models import pyfunc
from planloop.workspace.tracking import compat as mlflow
from planloop.workspace.tracking import shared_store
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.entries import CHAMPION, EARLIER, KIND, RETRAINING
from planloop.workspace.tracking.local import own_database

CONTENT = b"10 guests"
MD5 = hashlib.md5(CONTENT).hexdigest()


@pytest.fixture
def versioned(tmp_path):
    """A workspace with a DVC repository and one file of data."""
    workspace = Workspace(tmp_path)
    start_versioning(workspace)
    lay_out(workspace)
    (workspace.data / "day.txt").write_bytes(CONTENT)
    return workspace


@pytest.fixture(scope="module")
def tracked(tmp_path_factory):
    """A workspace, and its run with a file and two model versions, of which one is deleted."""
    workspace = Workspace(tmp_path_factory.mktemp("tracked"))
    lay_out(workspace)
    client = open_client(workspace)
    experiment = client.create_experiment("rolls", (workspace.artifacts / "rolls").as_uri())
    run = client.create_run(experiment, tags={KIND: RETRAINING}, run_name="rolls-1").info
    client.log_metric(run.run_id, "mean_gap", 0.25)
    client.log_metric(run.run_id, "undefined", float("nan"))
    client.log_text(run.run_id, "weights", "model/file.txt")
    client.delete_run(client.create_run(experiment, tags={KIND: RETRAINING}).info.run_id)
    client.create_registered_model("rolls", tags={EARLIER: "2"})
    for _ in range(2):
        source = f"{run.artifact_uri}/model"
        client.create_model_version("rolls", source, run.run_id, {"data_version": "abc.dir"})
    client.delete_model_version("rolls", "2")
    client.set_registered_model_alias("rolls", CHAMPION, "1")
    return workspace, run.run_id


def test_a_new_dvc_repository_sends_nothing(versioned):
    with repository(versioned) as repo:
        core = repo.config["core"]
        assert (core["analytics"], core["check_update"]) == (False, False)
        assert dvc.remote_address(repo) is None
        assert dvc.site_cache(repo).parent == site_caches(versioned)


def test_a_listing_is_rebuilt_byte_for_byte(versioned):
    for name in ("a/b", "a-b/é", 'a b/"q"', "B/.DS_Store"):
        (versioned.data / name).parent.mkdir()
        (versioned.data / name).write_text(name)
    with repository(versioned) as repo:
        rebuilt = dvc.listing_of_folder(repo, versioned.data)
        assert not dvc.cache_path(repo, MD5).exists()
        stored = dvc.cache_path(repo, dvc.add_folder(repo, versioned.data)).read_bytes()
    assert rebuilt == stored == as_dvc_writes(parse_listing(stored))


def test_dvc_caches_an_added_folder_where_and_how_it_is_read(versioned):
    with repository(versioned) as repo:
        version = dvc.add_folder(repo, versioned.data)
        listed = json.loads(dvc.cache_path(repo, version).read_bytes())
        assert dvc.cache_path(repo, MD5).read_bytes() == CONTENT
    assert listed == [{"md5": MD5, "relpath": "day.txt"}]
    assert yaml.safe_load((versioned.root / "data.dvc").read_bytes())["outs"][0]["md5"] == version
    assert (versioned.root / DVC_LOCK).is_file()


def test_a_dvc_remote_takes_and_gives_files_by_hash(versioned, tmp_path):
    address = str(tmp_path / "remote")
    with repository(versioned, address) as repo:
        dvc.add_folder(repo, versioned.data)
        remote = dvc.Remote(repo)
        assert dvc.remote_address(repo) == address
        assert remote.is_empty()
        with pytest.raises(FileNotFoundError):
            remote.read(MD5)
        assert remote.send([MD5]) == 0
        assert remote.read(MD5) == CONTENT
        assert not remote.is_empty()


def test_sql_on_mlflows_tables_finds_what_its_client_finds(tracked):
    workspace, run = tracked
    registered = own_database.registered(workspace, "rolls")
    assert registered == shared_store.registered(workspace, "rolls")
    assert (list(registered.versions), registered.champion) == ([1], 1)
    assert registered.is_withdrawn  # Its tags say so, whatever a person did to the alias since.
    runs = own_database.retrainings(workspace, "rolls")
    assert runs == shared_store.retrainings(workspace, "rolls")
    assert [(each.id, each.metrics) for each in runs] == [(run, {"mean_gap": 0.25})]


def test_mlflow_finds_every_path_in_a_copied_workspace(tracked, tmp_path):
    copy = Workspace(shutil.copytree(tracked[0].root, tmp_path / "copy"))
    client = open_client(copy)
    paths = [
        client.get_experiment("0").artifact_location,
        client.get_experiment_by_name("rolls").artifact_location,
        client.get_run(tracked[1]).info.artifact_uri,
        client.get_model_version("rolls", "1").source,
        client.get_model_version_download_uri("rolls", "1"),
    ]
    assert [path for path in paths if not path.startswith(copy.artifacts.as_uri())] == []


def test_the_logger_that_is_silenced_is_that_of_mlflows_database(tracked):
    loggers = vars(sys.modules[mlflow.DATABASE_LOGGER]).values()
    assert [each.level for each in loggers if isinstance(each, logging.Logger)] == [
        logging.CRITICAL
    ]


def test_mlflows_server_reads_the_variables_that_it_is_given():
    from mlflow.server import constants

    assert mlflow.server_variables("store", "files").keys() <= set(
        map(str, vars(constants).values())
    )
    assert "<head>" in mlflow.front_page_html()


@pytest.mark.slow
def test_mlflows_server_lists_and_gives_a_runs_files(tracked):
    workspace, run = tracked
    with tracking_server(workspace, Endpoint()) as server:
        server.await_health("/health", "")
        assert mlflow.get_from_server(server.address, "/health").status_code == 200
        assert mlflow.list_served(server.address, run, "") == [("model", True)]
        assert mlflow.list_served(server.address, run, "model") == [("model/file.txt", False)]
        assert mlflow.read_served(server.address, run, "model/file.txt") == b"weights"


@pytest.mark.parametrize(
    ("error", "status", "code"),
    [
        (pyfunc.BadRequestError, 400, "BAD_REQUEST"),
        (pyfunc.UnplannableError, 422, "BAD_REQUEST"),
        (pyfunc.RequestError, 500, "INTERNAL_ERROR"),
        (pyfunc.BusyError, 503, "TEMPORARILY_UNAVAILABLE"),
    ],
)
def test_mlflows_model_server_answers_an_error_with_its_status_and_message(error, status, code):
    from mlflow.pyfunc.scoring_server import init
    from starlette.testclient import TestClient

    class Failing:
        metadata = pyfunc.Model()

        def predict(self, data, params=None):
            raise error("No van is free.")

    answer = TestClient(init(Failing())).post("/invocations", json={"inputs": [1]})
    assert answer.status_code == status
    assert answer.json() == {"error_code": code, "message": "No van is free."}
