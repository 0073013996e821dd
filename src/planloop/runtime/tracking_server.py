"""MLflow's UI and API on a workspace's runs, in one process.

`mlflow server` would add workers and a job runner, and show the database's password in `ps`.
"""

import os
from contextlib import AbstractContextManager

from planloop.runtime.app_process import Endpoint, Server, serving
from planloop.workspace.access import App, Message, Receive, Send, behind_login, login
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.compat import front_page_html, server_app, server_variables

# It has no switch, and would run shell commands and send runs to a language model's provider.
_ASSISTANT = "/3.0/mlflow/assistant"
# By default the UI opens in its mode for language models, beside the assistant's panel.
_FIRST_VISIT = """<script>
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = "true";
</script>"""
_ONLY_TRACKING = {
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    # Without this, some pages make the server fetch a price list from GitHub.
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}


def tracking_server(workspace: Workspace, endpoint: Endpoint) -> AbstractContextManager[Server]:
    """MLflow's server for this workspace, as a child process."""
    # At its first request the server would make or migrate the database, without any check.
    open_client(workspace)
    served = (workspace.mlruns / "served").as_uri()
    variables = {
        **os.environ,
        **_ONLY_TRACKING,
        **server_variables(workspace.tracking_uri, workspace.address("mlflow.artifacts") or served),
    }
    if not workspace.shared_tracking:
        # A connection that is kept would still lead to the old file after `planloop restore`.
        variables["MLFLOW_SQLALCHEMYSTORE_POOLCLASS"] = "NullPool"
    if login():
        # The list guards against DNS rebinding, which a password defeats under any name.
        variables.setdefault("MLFLOW_SERVER_ALLOWED_HOSTS", "*")
    else:
        variables.setdefault("MLFLOW_SERVER_ALLOWED_HOSTS", _names_of(endpoint.host))
    return serving("MLflow", f"{__name__}:app", endpoint, variables, workspace.local / "mlflow.log")


def _names_of(host: str) -> str:
    names = ("localhost", "127.0.0.1", "[[]::1]", *([] if ":" in host else [host]))
    return ",".join(f"{name}{port}" for name in names for port in ("", ":*"))


def app() -> App:
    """MLflow's web app behind our own login, since MLflow's needs a database of users."""
    from starlette.responses import HTMLResponse, PlainTextResponse

    mlflow_app, html = server_app(), front_page_html()
    front_page = HTMLResponse(
        html.replace("<head>", f"<head>{_FIRST_VISIT}", 1),
        headers={"X-Frame-Options": "SAMEORIGIN", "Cache-Control": "no-cache"},
    )

    async def tracking(scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            # MLflow's start-up is for its assistant and jobs, and would call Docker.
            for _ in ("startup", "shutdown"):
                await send({"type": f"{(await receive())['type']}.complete"})
        elif scope["path"] == "/":
            await front_page(scope, receive, send)
        elif _ASSISTANT in scope["path"]:
            await PlainTextResponse("The assistant is switched off.", 404)(scope, receive, send)
        else:
            await mlflow_app(_without_own_origin(scope), receive, send)

    expected = login()
    return behind_login(tracking, expected) if expected else tracking


def _without_own_origin(scope: Message) -> Message:
    """Under any name but localhost, MLflow takes its own page for another site."""
    headers = dict(scope["headers"])
    if headers.get(b"origin", b"").partition(b"://")[2] != headers.get(b"host"):
        return scope
    return {**scope, "headers": [pair for pair in scope["headers"] if pair[0] != b"origin"]}
