"""Close the flow runs and task runs whose process is gone, which Prefect would show as running.

Each flow run names its process. On this machine that can be looked up. Of another machine's, only
the heartbeats tell.
"""

import datetime as dt
import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import psutil
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Crashed

_KEY = "planloop_process"
_UNFINISHED = {"type": {"any_": [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]}}
# Heartbeats come every 3 minutes, but a laptop may sleep through a night.
_LONGEST_SILENCE = dt.timedelta(days=1)
# A task's last state is sent in the background, and may arrive after its flow's.
_LONGEST_DELAY = dt.timedelta(minutes=1)


class SigningClient(SyncPrefectClient):
    """A Prefect client that writes this process into each new flow run's job variables.

    A tag would spread to every task, and cost each a request for its concurrency limit.
    """

    def create_flow_run(self, *args: Any, **kwargs: Any) -> FlowRun:
        kwargs["job_variables"] = (kwargs.get("job_variables") or {}) | signature(os.getpid())
        return super().create_flow_run(*args, **kwargs)


def signature(pid: int) -> dict[str, Any]:
    """The job variables of a flow run in this process."""
    return {_KEY: {"host": socket.gethostname(), "pid": pid, "started": _started(pid)}}


def local_pid(run: FlowRun) -> int | None:
    """The id of the flow run's process, if that runs on this machine."""
    process = _process(run)
    return int(process["pid"]) if process and process["host"] == socket.gethostname() else None


def unfinished_runs(client: SyncPrefectClient) -> list[FlowRun]:
    """planloop's flow runs that have started and not yet ended, as far as Prefect knows."""
    return _signed(client, flow_run_filter=FlowRunFilter(state=_UNFINISHED))


def close_abandoned(client: SyncPrefectClient) -> list[FlowRun]:
    """Mark the runs whose process is gone as crashed. Returns planloop's flow runs that go on."""
    alive = []
    for run in unfinished_runs(client):
        if _is_gone(client, run):
            crash(client, run, "Its process ended without a word, as after a kill or a power cut.")
        else:
            alive.append(run)
    for run in _signed(client, task_run_filter=TaskRunFilter(state=_UNFINISHED)):
        state = run.state
        if state and state.is_final():
            cut_short = state.is_crashed() or state.is_cancelled()
            if cut_short or _now() - state.timestamp > _LONGEST_DELAY:
                _crash_tasks(client, run)
    return alive


def crash(client: SyncPrefectClient, run: FlowRun, reason: str) -> None:
    """Mark a flow run as crashed, unless it has just ended by itself."""
    state = client.read_flow_run(run.id).state
    if not (state and state.is_final()):
        client.set_flow_run_state(run.id, Crashed(message=reason), force=True)


def _crash_tasks(client: SyncPrefectClient, run: FlowRun) -> None:
    unfinished = TaskRunFilter(state=_UNFINISHED, flow_run_id={"any_": [run.id]})
    for task in client.read_task_runs(task_run_filter=unfinished):
        client.set_task_run_state(task.id, Crashed(message="Its flow run has ended."), force=True)


def _signed(client: SyncPrefectClient, **filters: Any) -> list[FlowRun]:
    def pages() -> Iterator[FlowRun]:
        offset = 0
        while page := client.read_flow_runs(**filters, offset=offset):
            yield from page
            offset += len(page)

    return [run for run in pages() if _process(run)]


def _process(run: FlowRun) -> Any:
    return (run.job_variables or {}).get(_KEY)


def _is_gone(client: SyncPrefectClient, run: FlowRun) -> bool:
    if (pid := local_pid(run)) is not None:
        started = _started(pid)
        return started is None or abs(started - (_process(run)["started"] or 0)) > 0.5
    since = _now() - _LONGEST_SILENCE
    if run.state is None or run.state.timestamp > since:
        return False
    recent = {
        "occurred": {"since": since.isoformat()},
        "resource": {"id": [f"prefect.flow-run.{run.id}"]},
    }
    found = client.request("POST", "/events/filter", json={"filter": recent, "limit": 1})
    return not found.json()["events"]


def _started(pid: int) -> float | None:
    """Tells a process from a later one with its number. On Linux, setting the clock moves both."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            return round(process.create_time() - (psutil.boot_time() if psutil.LINUX else 0), 2)
    return None


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)
