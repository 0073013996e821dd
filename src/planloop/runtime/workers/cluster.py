"""Run a flow's tasks on a Dask cluster, whose workers share no disk with the flow."""

import logging
import warnings
from typing import Any

from distributed import Client
from prefect import get_client, settings
from prefect_dask.task_runners import DaskTaskRunner

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.secrecy.text import scrub
from planloop.runtime.compat import names_only
from planloop.workspace.failures import cause_of
from planloop.workspace.provenance import current_versions

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60

logging.getLogger("distributed").setLevel(logging.CRITICAL)
# A training's history has to travel somehow, and it goes only once.
warnings.filterwarnings("ignore", "Sending large graph", UserWarning)


class Cluster(DaskTaskRunner):
    """Prefect's task runner for Dask, but with less to send for each task."""

    def submit(self, *args: Any, **kwargs: Any) -> Any:
        with names_only():
            return super().submit(*args, **kwargs)


def require_ready(address: str, place: str) -> None:
    """Raise `InputError` unless the cluster has workers with our versions that reach Prefect."""
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{place}: no Dask scheduler answers at {scrub(address)} ({cause_of(error)}). "
            "Start it, or remove the key to work on this machine."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, _WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"{place}: the cluster has no worker. Start one.") from None
        reports = client.run(_report, settings.get_current_settings().api, on_error="return")
    own = current_versions()
    for worker, report in reports.items():
        if fault := _fault(report, own):
            raise InputError(scrub(f"{place}: the worker {worker} {fault}"))
    say(f"Working on {len(reports)} Dask {'worker' if len(reports) == 1 else 'workers'}")


def _report(api: Any) -> tuple[dict[str, str], str | None]:
    """On a worker: its versions, and why it cannot reach Prefect's server, if it cannot."""
    changes: dict[Any, Any] = {
        settings.PREFECT_API_URL: api.url,
        settings.PREFECT_API_AUTH_STRING: api.auth_string,
        settings.PREFECT_API_KEY: api.key,
    }
    with settings.temporary_settings(changes), get_client(sync_client=True) as client:
        error = client.api_healthcheck()
    return current_versions(), f"{api.url} ({cause_of(error)})" if error else None


def _fault(report: Any, own: dict[str, str]) -> str | None:
    remedy = "Install the same planloop there, with the same constraints.txt."
    if isinstance(report, BaseException):
        return f"cannot run planloop ({cause_of(report)}). {remedy}"
    versions, unreachable = report
    if versions["python"].split(".")[:2] != own["python"].split(".")[:2]:
        return (
            f"has Python {versions['python']}, and this machine {own['python']}. "
            "Use the same minor version on both, since tasks travel as bytecode."
        )
    for name in sorted(own.keys() - {"commit", "python"}):
        # What follows a `+` names a build of the same release, as in torch 2.13.0+cpu.
        if versions.get(name, "").partition("+")[0] != own[name].partition("+")[0]:
            return f"has {name} {versions.get(name)}, and this machine {own[name]}. {remedy}"
    if unreachable:
        return (
            f"cannot reach Prefect's server at {unreachable}. "
            "Run `planloop up --host NAME`, or set prefect.uri to a server that the workers reach."
        )
    return None
