"""Run the schedules and both UIs."""

from planloop.api.arguments import PathLike
from planloop.core.errors import InputError
from planloop.runtime.app_process import LOOPBACK, Endpoint
from planloop.runtime.up.services import Services
from planloop.runtime.workers.windows import refuse_windows
from planloop.workspace.access import require_protection
from planloop.workspace.layout import MARKER, Workspace

_MAX_PORT = 65535


def up(
    *,
    host: str = LOOPBACK,
    prefect_port: int | None = None,
    mlflow_port: int | None = None,
    workspace: PathLike | None = None,
) -> Services:
    """Start Prefect, MLflow and the pipelines' schedules, and return once they are ready.

    They run in the background until `stop()`, the end of a `with` block, or that of the program.
    """
    refuse_windows()
    found = Workspace.find(workspace)
    host = host.strip().strip("[]") or LOOPBACK
    require_protection(host)
    prefect = _endpoint("prefect", host, prefect_port, found.site.prefect.port)
    mlflow = _endpoint("mlflow", host, mlflow_port, found.site.mlflow.port)
    if prefect.port and prefect.port == mlflow.port:
        raise InputError(f"Prefect and MLflow cannot share port {mlflow.port}. {mlflow.remedy}")
    return Services(found, prefect, mlflow)


def _endpoint(tool: str, host: str, given: int | None, configured: int) -> Endpoint:
    if given is not None and not 0 <= given <= _MAX_PORT:
        raise InputError(
            f"--{tool}-port {given}: give a port from 1 to {_MAX_PORT}, or 0 for any free one."
        )
    remedy = f"Choose another with --{tool}-port, or with `{tool}.port` in {MARKER}."
    return Endpoint(host, configured if given is None else given, remedy)
