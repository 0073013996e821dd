"""A workspace's own Prefect server, as a process that lives as long as one command.

Prefect's temporary server costs its parent seconds of imports before it even starts, and outlives
a parent that is killed. This one starts first, and ends when its standard input closes.
"""

import gc
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_STOP_SECONDS = 5


@contextmanager
def server_process(home: Path) -> Iterator[str]:
    """Yields the API's address at once. Requests wait there until the server is ready."""
    home.mkdir(parents=True, exist_ok=True)
    # The user's own Prefect settings may name another database, or a password.
    variables = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    variables |= {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_LOGGING_LEVEL": "ERROR",
    }
    with (home / "server.log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", __file__],
            cwd=home,
            env=variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            # Ctrl-C must not end it before the flow has recorded the interruption.
            start_new_session=True,
        )
    try:
        assert process.stdout
        yield f"http://127.0.0.1:{int(process.stdout.readline())}/api"
    finally:
        process.communicate()


def _serve() -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    os.dup2(2, 1)
    gc.disable()  # Imports make no garbage, and collecting among them is slow.

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True, final=True)
    gc.freeze()
    gc.enable()
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))

    def stop_with_parent() -> None:
        sys.stdin.read()
        server.should_exit = True
        # Prefect's services can hang while they stop.
        threading.Event().wait(_STOP_SECONDS)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run([listener])
    os._exit(0)


if __name__ == "__main__":
    _serve()
