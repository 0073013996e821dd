"""Start the deployments' runs as they fall due, one at a time.

Prefect's own runner would start every late run, and its processes outlive a kill.
"""

import datetime as dt
import os
from contextlib import suppress

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import FlowRunResponse, SetStateStatus
from prefect.states import Cancelled, Pending

from planloop.core.console import say
from planloop.runtime.abandoned import close_abandoned, crash, local_pid, signature
from planloop.runtime.connection import Connection
from planloop.runtime.up.deployments import Deployments
from planloop.runtime.up.run_process import RunProcess
from planloop.workspace.failures import StoreError
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.open_runs import close_abandoned_runs

_PAGE = 200
"""The most runs that the server lists at once."""


class Dispatcher:
    """Starts the scheduled flow runs one at a time, in place of a Prefect worker."""

    def __init__(
        self, workspace: Workspace, connection: Connection, client: SyncPrefectClient
    ) -> None:
        self._workspace, self._connection, self._client = workspace, connection, client
        self.deployments = Deployments(workspace, client)
        self._current: tuple[FlowRun, RunProcess] | None = None

    def step(self) -> None:
        """Tidy up after runs that have ended, and start the next run if the machine is free."""
        if self._current and self._current[1].code is not None:
            self._close(f"Its process ended with exit code {self._current[1].code}.")
        going_on = close_abandoned(self._client)
        with suppress(StoreError):  # A run will report that, where a held-up schedule would not.
            close_abandoned_runs(self._workspace)
        self.deployments.refresh()
        if self._current:
            self._cancel_if_asked(going_on)
        # Solves are timed, so a retraining that was typed on this machine ends first too.
        elif not any(map(local_pid, going_on)):
            self._start_next()

    def interrupt(self) -> None:
        """End the current run's process. It needs no server."""
        if self._current:
            self._current[1].stop()

    def close(self) -> None:
        """End the current run, and mark it as crashed."""
        self.interrupt()
        if self._current:
            self._close("`planloop up` was stopped.")
            close_abandoned(self._client)

    def _close(self, reason: str) -> None:
        assert self._current
        run, process = self._current
        process.stop()
        crash(self._client, run, reason)
        self._current = None

    def _cancel_if_asked(self, going_on: list[FlowRun]) -> None:
        assert self._current
        run, process = self._current
        own = (each for each in going_on if each.id == run.id or local_pid(each) == process.pid)
        if any(each.state_type == StateType.CANCELLING for each in own):
            process.stop()
            self._client.set_flow_run_state(run.id, Cancelled(message="As asked."), force=True)
            say(f"{process.name}: cancelled")
            self._current = None

    def _start_next(self) -> None:
        names = {identifier: name for name, identifier in self.deployments.ids.items()}
        now = dt.datetime.now(dt.UTC)
        due = (
            self._client.get_scheduled_flow_runs_for_deployments(list(names), now) if names else []
        )
        if not due or due[0].deployment_id is None:
            return
        name = names[due[0].deployment_id]
        *earlier, newest = (run for run in due if run.deployment_id == due[0].deployment_id)
        for run in earlier:
            self._drop(run, "Missed. One run makes up for all that were.")
        if newest.auto_scheduled and self.deployments.schedules.get(name, True) is None:
            self._drop(newest, "The pipeline has no schedule any more.")
        elif len(due) < _PAGE or not earlier:
            self._start(name, self._client.read_flow_run(newest.id))

    def _drop(self, run: FlowRunResponse, reason: str) -> None:
        self._client.set_flow_run_state(run.id, Cancelled(name="Skipped", message=reason), True)

    def _start(self, name: str, run: FlowRun) -> None:
        # A run that was planned before a move names the old folder.
        parameters = self.deployments.parameters(name)
        self._client.update_flow_run(
            run.id, parameters=parameters, job_variables=signature(os.getpid())
        )
        if self._client.set_flow_run_state(run.id, Pending()).status == SetStateStatus.ACCEPT:
            say(f"{name}: a scheduled run starts")
            self._current = run, RunProcess(self._workspace, name, run.id, self._connection)
