"""Start the deployments' runs as they fall due, one at a time.

Prefect's own runner would start every late run, and its processes outlive a kill.
"""

import datetime as dt
import os
from contextlib import suppress

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import FlowRunResponse, SetStateStatus
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Pending

from planloop.core.console import say
from planloop.pipeline.weekly.ending import CANCELLED, report_killed_runs, report_stop
from planloop.pipeline.weekly.time_limit import overrun_text
from planloop.runtime.abandoned import close_abandoned, crash, local_pid, signature, unfinished_runs
from planloop.runtime.connection import Connection
from planloop.runtime.up.deployments import Deployments
from planloop.runtime.up.run_process import RunProcess
from planloop.workspace.failures import StoreError
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.open_runs import close_abandoned_runs

_PAGE = 200
"""The most runs that the server lists at once."""
_CANCELLED = (StateType.CANCELLING, StateType.CANCELLED)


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
        if self._current:
            self._watch(*self._current)
        if not self._current:
            report_killed_runs(self._workspace)
        going_on = close_abandoned(self._client)
        with suppress(StoreError):  # A run will report that, where a held-up schedule would not.
            close_abandoned_runs(self._workspace)
        self.deployments.refresh()
        # Solves are timed, so a retraining that was typed on this machine ends first too.
        if not self._current and not any(map(local_pid, going_on)):
            self._start_next()

    def interrupt(self) -> None:
        """End the current run's process. It needs no server."""
        if self._current:
            self._current[1].stop()

    def close(self) -> None:
        """End the current run, and mark it as crashed."""
        self.interrupt()
        if self._current:
            self._close("killed", "`planloop up` was stopped during the scheduled run.")
            close_abandoned(self._client)

    def _watch(self, run: FlowRun, process: RunProcess) -> None:
        # Before the server is asked, since a stuck run must end even if the server is away.
        if process.is_stuck:
            self._close("failed", overrun_text(process.name, process.limit))
            return
        code = process.code
        own = [each for each in unfinished_runs(self._client) if local_pid(each) == process.pid]
        with suppress(ObjectNotFound):  # A user may delete it.
            own.append(self._client.read_flow_run(run.id))
        if any(each.state_type in _CANCELLED for each in own):
            self._cancel(process, own)
        elif code is not None:
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            self._close("killed", f"The scheduled run's process ended with {how}.")

    def _cancel(self, process: RunProcess, runs: list[FlowRun]) -> None:
        process.stop(is_cancelled=True)
        self._report(process, "cancelled", CANCELLED)
        self._current = None
        for run in runs:
            self._client.set_flow_run_state(run.id, Cancelled(message=CANCELLED), force=True)
        say(f"{process.name}: cancelled")

    def _close(self, outcome: str, reason: str) -> None:
        """End the current run's process, and report this ending unless the run has told its own."""
        assert self._current
        run, process = self._current
        process.stop()
        self._report(process, outcome, reason)
        with suppress(ObjectNotFound):
            crash(self._client, run, reason)
        self._current = None

    def _report(self, process: RunProcess, outcome: str, reason: str) -> None:
        report_killed_runs(self._workspace, but=process.name)
        if not process.has_reported:
            say(f"{process.name}: {reason.removeprefix(f'{process.name}: ')}")
            report_stop(self._workspace, process.name, outcome, reason)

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
        if objection := self.deployments.objection(name, newest):
            self._drop(newest, objection)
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
