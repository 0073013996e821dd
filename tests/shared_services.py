"""Real servers on loopback, started once for all tests that need them."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

from planloop.core.environment import environment

PASSWORD = "s3cret/p@ss:word"
"""With the characters that break an address."""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=180, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return found


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def service(command, port=None, **options):
    """Run a command and all its children for the span of a block, once it listens on `port`."""
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, start_new_session=True, **options
        )
        try:
            wait_until(lambda: port is None or listens(port) or process.poll() is not None)
            log.seek(0)
            assert process.poll() is None, log.read().decode()
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture(scope="session")
def postgres():
    """A function that makes a database, and returns its address with the password in it."""
    from urllib.parse import quote

    import psycopg

    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if not found[-1]:
        pytest.skip("PostgreSQL is not installed")
    programs, port = Path(found[-1]).parent, free_port()
    # PostgreSQL refuses to run as root, and pytest's own folders are closed to other users.
    user = {"user": "postgres"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, "postgres")
        setup = ["-D", "data", "-U", "planloop", "--pwfile=password", "-A", "scram-sha-256", "-N"]
        setup += ["-E", "UTF8", "--no-locale"]
        subprocess.run(
            [programs / "initdb", *setup], cwd=folder, check=True, capture_output=True, **user
        )
        command = [
            programs / "postgres",
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            port,
            "-k",
            "",
            "-F",
        ]
        server = f"postgresql://planloop:{quote(PASSWORD, safe='')}@127.0.0.1:{port}"

        def is_ready():
            with suppress(psycopg.OperationalError), psycopg.connect(f"{server}/postgres"):
                return True

        def database(name):
            with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
                connection.execute(f'DROP DATABASE IF EXISTS "{name}" WITH (FORCE)')
                connection.execute(f'CREATE DATABASE "{name}"')
            return f"{server}/{name}"

        with service(command, port, cwd=folder, **user) as process:
            wait_until(is_ready)
            yield database
            # Its children have sessions of their own, and end only with an orderly stop.
            process.send_signal(signal.SIGQUIT)
            process.wait()


@dataclass(frozen=True)
class S3:
    endpoint: str
    variables: dict

    def client(self):
        import boto3

        return boto3.Session().client("s3", endpoint_url=self.endpoint)

    def bucket(self, name=None):
        """Make one, and return its address."""
        name = name or f"bucket-{uuid.uuid4().hex[:8]}"
        self.client().create_bucket(Bucket=name)
        return f"s3://{name}"


@pytest.fixture(scope="session")
def s3():
    """moto's server. From now on, this process and its children find it by their environment."""
    port = free_port()
    variables = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "key-of-the-tests",
        "AWS_SECRET_ACCESS_KEY": "secret-of-the-tests",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
    with environment(**variables), service(command, port):
        yield S3(variables["AWS_ENDPOINT_URL"], variables)
