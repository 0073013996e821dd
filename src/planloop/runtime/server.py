"""A workspace's own Prefect server, as a process that lives as long as one command.

Prefect's temporary server costs its parent seconds of imports before it even starts, and outlives
a parent that is killed. This one starts first, and ends with its parent.
"""

import os
from contextlib import AbstractContextManager

from planloop.runtime.app_process import Endpoint, Server, serving
from planloop.runtime.server_database import database_variables
from planloop.workspace.access import App, for_this_machine, login
from planloop.workspace.layout import Workspace


def command_server(workspace: Workspace) -> AbstractContextManager[Server]:
    """A Prefect server for one command: only the API, on a free port of loopback."""
    log = workspace.prefect_home / "server.log"
    # Blocks and automations are set up in the UI, and would each add most of a second to the start.
    variables = server_variables(workspace) | {
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    }
    return serving("Prefect", f"{__name__}:api_alone", Endpoint(), variables, log)


def full_server(workspace: Workspace, endpoint: Endpoint) -> AbstractContextManager[Server]:
    """A Prefect server with the UI and the scheduler, for `planloop up`."""
    # By default the UI is unpacked among the installed packages, which may be read-only.
    pages = workspace.prefect_home / "ui"
    pages.mkdir(parents=True, exist_ok=True)
    variables = server_variables(workspace) | {
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(pages),
        # The browser may know this machine by any name.
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    if expected := login():
        variables["PREFECT_SERVER_API_AUTH_STRING"] = expected
    log = workspace.prefect_home / "up.log"
    return serving("Prefect", f"{__name__}:api_and_ui", endpoint, variables, log)


def await_ready(workspace: Workspace, server: Server) -> None:
    """Wait until the server answers.

    Hold the lock `prefect` from the start until here, or two may migrate a new database.
    """
    if workspace.site.prefect.database:
        remedy = f"Check the database that {workspace.place('prefect.database')} names."
    else:
        home = workspace.prefect_home
        remedy = f"Delete {home}, which holds only the log of flow runs, and try again."
    server.await_health("/api/health", remedy)


def server_variables(workspace: Workspace) -> dict[str, str]:
    # The user's own Prefect settings may name another database, or a password.
    variables = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    variables |= {
        "PREFECT_HOME": str(workspace.prefect_home),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        # By default, any web page that the user opens could read the API's answers.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": "",
        "PREFECT_SERVER_LOGGING_LEVEL": "ERROR",
    }
    return variables | database_variables(workspace)


def api_alone() -> App:
    """The web app of `command_server`."""
    from prefect.server.api.server import create_app

    return for_this_machine(create_app(ephemeral=True, final=True))


def api_and_ui() -> App:
    """The web app of `full_server`."""
    from prefect.server.api.server import create_app

    app = create_app(final=True)
    # A password keeps other sites out under any name, and Prefect asks for it itself.
    return app if login() else for_this_machine(app)
