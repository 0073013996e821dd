"""The same flow on Dask, PostgreSQL and S3, by config alone."""

import os
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest
from bakery import WAITING

import planloop
from planloop.core.environment import environment
from tests.pipeline.processes import started, variables
from tests.pipeline.test_remote import add_to_marker, name_remote
from tests.shared_services import PASSWORD, free_port, service, wait_until

pytestmark = pytest.mark.slow

DASK = [sys.executable, "-m", "dask"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and two workers by their folders, in which they note their labels."""
    port, workers = free_port(), {}
    address, own = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    own += ["--dashboard-address", "127.0.0.1:0"]
    bare = {key: value for key, value in variables().items() if not key.startswith("PREFECT_API")}
    with ExitStack() as stack:
        stack.enter_context(service([*DASK, "scheduler", "--port", port, *own], port, env=bare))
        for folder in (tmp_path / "first worker", tmp_path / "second worker"):
            folder.mkdir()
            (folder / "hold").touch()
            command = [*DASK, "worker", address, "--nthreads", 1, "--no-nanny", *own]
            settings = bare | {"BAKERY_NOTES": str(folder), "PREFECT_HOME": str(folder)}
            workers[folder] = stack.enter_context(service(command, cwd=folder, env=settings))
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, 180)
        yield address, workers


def everything_stored(database, s3, bucket):
    with psycopg.connect(database) as connection:
        tables = ("params", "tags", "runs", "experiments", "datasets", "model_versions")
        rows = [connection.execute(f"SELECT * FROM {table}").fetchall() for table in tables]
    client, name = s3.client(), bucket.removeprefix("s3://")
    keys = [each["Key"] for each in client.list_objects_v2(Bucket=name)["Contents"]]
    objects = [client.get_object(Bucket=name, Key=key)["Body"].read() for key in keys]
    files = [path.read_bytes() for path in Path().rglob("*") if path.is_file()]
    return keys, b"".join([repr(rows).encode(), *objects, *files])


def test_a_retraining_outlives_a_worker_and_is_reproduced_elsewhere(
    bakery, prefect_server, cluster, postgres, s3, guests, tmp_path, monkeypatch
):
    (address, workers), database, bucket = cluster, postgres("cluster"), s3.bucket()
    hidden = database.replace(quote(PASSWORD, safe=""), "${DATABASE_PASSWORD}")
    add_to_marker(f"mlflow:\n  uri: {hidden}\n  artifacts: {bucket}/runs\n")
    add_to_marker(f"cluster:\n  address: {address}\n")
    name_remote(f"{bucket}/data")
    shutil.rmtree("data/rolls/periods")
    counts = [*range(20, 26), WAITING, *range(26, 32)]
    planloop.ingest("rolls", [guests(n, f"2026-02-{day + 10}") for day, n in enumerate(counts)])
    monkeypatch.setenv("DATABASE_PASSWORD", PASSWORD)

    with started("retrain", "rolls", "--json") as process, ThreadPoolExecutor() as pool:
        output = pool.submit(process.communicate)

        def holder():
            assert not output.done(), output.result()
            return next((folder for folder in workers if (folder / "waiting").exists()), None)

        victim = wait_until(holder)
        noted = [folder / "labelled" for folder in workers]
        wait_until(
            lambda: (
                len(list(Path("mlruns/labels").rglob("*.json"))) - 1
                == sum(len(path.read_text().split()) for path in noted if path.exists())
                >= 6
            )
        )
        os.kill(workers.pop(victim).pid, signal.SIGKILL)
        (next(iter(workers)) / "hold").unlink()
        out, err = output.result()
    assert process.returncode == 0, err
    assert '"promoted": true' in out
    labelled = [int(n) for path in noted if path.exists() for n in path.read_text().split()]
    assert sorted(labelled) == sorted(counts)

    keys, stored = everything_stored(database, s3, bucket)
    assert any(key.endswith("/model/manifest.json") for key in keys)
    for secret in (PASSWORD, quote(PASSWORD, safe=""), s3.variables["AWS_SECRET_ACCESS_KEY"]):
        assert secret.encode() not in stored + (out + err).encode()

    shutil.rmtree("mlruns")
    assert planloop.solve(guests(20), pipeline="rolls")["fallback"] is None
    with environment(DATABASE_PASSWORD="not-the-password"):
        assert planloop.solve(guests(20), pipeline="rolls")["model"]["version"] == 1
        with pytest.raises(planloop.InputError, match=r"planloop:\*\*\*@127.* refuses the login"):
            planloop.runs("rolls")

    monkeypatch.chdir(tmp_path)
    shutil.rmtree(bakery)
    again = planloop.reproduce("rolls-1", tracking=database, remote=f"{bucket}/data")
    assert (again["reproduced"], again["differences"]) == (True, [])


def test_a_missing_scheduler_is_named(bakery, prefect_server, cli):
    add_to_marker("cluster:\n  address: nonsense://127.0.0.1:1\n")
    ran = cli("retrain", "rolls")
    assert (ran.code, "line 4, cluster.address: no Dask scheduler" in ran.err) == (2, True)
