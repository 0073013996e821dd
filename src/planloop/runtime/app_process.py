"""A web app in a process of its own, which listens at once and ends with its parent.

The process ends when its standard input closes, which also happens when the parent is killed.
"""

import errno
import gc
import os
import re
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

from planloop.core.errors import InputError, PlanloopError
from planloop.core.secrecy.text import scrub

LOOPBACK = "127.0.0.1"

_START_SECONDS = 180
_STOP_SECONDS = 5
_EXCEPTION = re.compile(r"^[\w.]+(?:Error|Exception)\b.*", re.MULTILINE)


@dataclass(frozen=True)
class Endpoint:
    """The host and the port on which a server should listen."""

    host: str = LOOPBACK
    port: int = 0
    """0 is any free one."""
    remedy: str = ""
    """What to do if the port cannot be had."""


@dataclass(frozen=True)
class Server:
    """A web server that runs as a child process."""

    name: str
    process: subprocess.Popen[bytes]
    host: str
    port: int
    log: Path

    @property
    def address(self) -> str:
        """As this machine reaches it."""
        return http_address({"0.0.0.0": LOOPBACK, "::": "::1"}.get(self.host, self.host), self.port)

    def await_health(self, path: str, remedy: str) -> None:
        """Wait until the server answers at `path`. The request queues until the app has loaded."""
        try:
            build_opener(ProxyHandler({})).open(self.address + path, timeout=_START_SECONDS).close()
        except OSError as error:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_STOP_SECONDS)
            logged = _EXCEPTION.findall(self.log.read_text(encoding="utf-8", errors="replace"))
            cause = scrub(logged[-1] if logged else str(error))
            raise PlanloopError(
                f"{self.name}'s server did not start ({cause}); see {self.log}. {remedy}"
            ) from None

    def require_alive(self) -> None:
        """Raise `PlanloopError` if the process has ended."""
        if (code := self.process.poll()) is not None:
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            raise PlanloopError(
                f"{self.name}'s server ended with {how}, so `planloop up` has stopped. "
                f"See {self.log}, and start it again."
            )

    def ask_to_stop(self) -> None:
        """Tell the server to end, without waiting for it."""
        assert self.process.stdin
        self.process.stdin.close()


def http_address(host: str, port: int) -> str:
    """The URL of this host and port."""
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def serving(
    name: str, factory: str, endpoint: Endpoint, variables: Mapping[str, str], log: Path
) -> Iterator[Server]:
    """Run a web app in a child process for the span of the block.

    `factory` is `module:function`, and returns an ASGI app. Secrets go in `variables`.
    """
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("w") as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, factory, endpoint.host, str(endpoint.port)],
            cwd=log.parent,
            env=variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            # Ctrl-C must not end it before a flow has recorded the interruption.
            start_new_session=True,
        )
    assert process.stdin
    assert process.stdout
    try:
        with process.stdout:
            answer = process.stdout.readline().decode().strip()
        if not answer:
            raise PlanloopError(f"{name}'s server did not start; see {log}.")
        if not answer.isdigit():
            raise InputError(
                f"{name} cannot listen on port {endpoint.port} of {endpoint.host}: {answer}. "
                f"{endpoint.remedy}".strip()
            )
        yield Server(name, process, endpoint.host, int(answer), log)
    finally:
        process.stdin.close()
        try:
            process.wait(3 * _STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


class _ScrubbedErrors:
    """A library may log the address of its database."""

    def write(self, text: str) -> int:
        os.write(2, scrub(text).encode(errors="backslashreplace"))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.__stderr__, name)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        busy = error.errno == errno.EADDRINUSE
        print("another program uses it" if busy else os.strerror(error.errno or 0).lower())
        sys.exit(1)
    print(listener.getsockname()[1], flush=True)
    return listener


def _serve(factory: str, host: str, port: str) -> None:
    listener = _listen(host, int(port))
    os.dup2(2, 1)
    sys.stdout = sys.stderr = _ScrubbedErrors()
    started: list[Any] = []

    def stop_with_parent() -> None:
        os.read(0, 1)
        for server in started:
            server.should_exit = True
            # Prefect's services can hang while they stop.
            threading.Event().wait(_STOP_SECONDS)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    gc.disable()  # Imports make no garbage, and collecting among them is slow.

    import uvicorn

    module, _, function = factory.partition(":")
    app = getattr(import_module(module), function)()
    gc.freeze()
    gc.enable()
    # An open browser tab must not hold up the end.
    config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=2)
    started.append(uvicorn.Server(config))
    started[0].run([listener])
    os._exit(0)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
