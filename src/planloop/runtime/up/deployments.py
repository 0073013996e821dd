"""Keep one Prefect deployment per pipeline, as the configs say.

A pause in Prefect holds until it is lifted, and an edited schedule until the config's changes.
"""

import datetime as dt
import socket
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate, DeploymentUpdate
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import StateType
from prefect.client.schemas.responses import DeploymentResponse, FlowRunResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.client.schemas.sorting import FlowRunSort

from planloop.config.schedule import Schedule
from planloop.config.sections import Config
from planloop.core.console import moment_text, say
from planloop.core.errors import InputError
from planloop.core.settings import Settings
from planloop.flows.weekly import weekly
from planloop.runtime.up import schedules
from planloop.workspace.deployed import Deployed, deployed_schedules, next_run, note_deployed
from planloop.workspace.files import digest
from planloop.workspace.layout import MARKER, Workspace
from planloop.workspace.pipeline import read_config
from planloop.workspace.tracking.runs import list_runs

_OWNER = "planloop_workspace"
# A run that crashed, as when the machine went off, has not served its week.
_SERVED = [StateType.COMPLETED, StateType.FAILED, StateType.CANCELLED]
_NEVER = dt.datetime.fromtimestamp(0, dt.UTC)


class _Timing(Settings):
    schedule: Schedule | None = Config.model_fields["schedule"].default


class Deployments:
    """The workspace's deployments of the weekly flow, one for each pipeline."""

    def __init__(self, workspace: Workspace, client: SyncPrefectClient) -> None:
        self._workspace, self._client = workspace, client
        self._ours: dict[str, DeploymentResponse] = {}
        self._configured: dict[str, Schedule | None] = {}
        self._started = dt.datetime.now(dt.UTC)
        self._last_unpaused: dict[str, dt.datetime] = {}
        self._texts: dict[str, bytes] = {}
        self._faults: dict[str, str] = {}
        # SQLite moves with its workspace. Any other server may also serve other workspaces.
        is_shared = workspace.address("prefect.uri") or workspace.address("prefect.database")
        self._owner = f"{socket.gethostname()}:{workspace.root}" if is_shared else "own"

    def refresh(self) -> None:
        """Register what is new, changed or was deleted in the UI, and drop what is gone."""
        texts = {name: self._text(name) for name in self._workspace.pipelines()}
        ours, taken = {}, set()
        for deployment in self._registered():
            owner, name = deployment.job_variables.get(_OWNER), deployment.parameters.get("name")
            if owner == self._owner and name not in texts:
                name = deployment.name
            if owner == self._owner and name in texts:
                ours[name] = deployment
            elif owner == self._owner and schedules.is_paused(deployment):
                continue  # Its config may be gone only for a moment, as in a `git stash`.
            elif owner == self._owner or _has_moved(owner):
                self._client.delete_deployment(deployment.id)
            else:
                taken.add(deployment.name)
        self._ours = ours
        self._configured = {name: each for name, each in self._configured.items() if name in ours}
        self._faults = {name: each for name, each in self._faults.items() if name in texts}
        for name, text in texts.items():
            if text != self._texts.get(name) or not (name in ours or name in self._faults):
                free = f"{name} ({digest(self._owner)[:6]})" if name in taken else name
                self._register(name, ours[name].name if name in ours else free)
        self._texts = texts
        self._note_schedules()

    @property
    def ids(self) -> dict[str, UUID]:
        """Each pipeline's deployment."""
        return {name: deployment.id for name, deployment in self._ours.items()}

    def next_runs(self) -> dict[str, dt.datetime | None]:
        """When each pipeline runs next, if ever."""
        now, noted = dt.datetime.now(dt.UTC), deployed_schedules(self._workspace)
        configured = self._configured.items()
        return {name: next_run(schedule, noted.get(name), now) for name, schedule in configured}

    def objection(self, name: str, run: FlowRunResponse) -> str | None:
        """Why this due run must not start. In a pause, only one that a user then asks for may."""
        deployment = self._ours[name]
        if run.auto_scheduled and not deployment.schedules:
            return "The pipeline has no schedule any more."
        asked = min(filter(None, (run.created, run.expected_start_time)))
        is_by_hand = not run.auto_scheduled and asked > self._last_unpaused.get(name, self._started)
        return (
            "The deployment is paused."
            if schedules.is_paused(deployment) and not is_by_hand
            else None
        )

    def parameters(self, name: str) -> dict[str, Any]:
        """The arguments of a pipeline's weekly flow."""
        return {"folder": str(self._workspace.root), "name": name}

    def _text(self, name: str) -> bytes:
        try:
            return self._workspace.config_path(name).read_bytes()
        except OSError:
            return b""

    def _registered(self) -> list[DeploymentResponse]:
        found: list[DeploymentResponse] = []
        of_flow = FlowFilter(name={"any_": [weekly.name]})
        while page := self._client.read_deployments(flow_filter=of_flow, offset=len(found)):
            found += page
        return found

    def _register(self, name: str, title: str) -> None:
        """A config with a fault elsewhere keeps its schedule, so that the failure is told."""
        self._faults.pop(name, None)
        try:
            document = read_config(self._workspace, name, None)
            written = {key: value for key, value in document.values.items() if key == "schedule"}
            schedule = document.validate(_Timing, written).schedule
            if name not in self._configured or schedule != self._configured[name]:
                self._follow_config(name, title, schedule)
            document.validate(Config, document.values)
        except (InputError, OSError) as error:
            self._faults[name] = str(error)
            say(f"{name} cannot be retrained until its config is mended. {error}")

    def _follow_config(self, name: str, title: str, schedule: Schedule | None) -> None:
        old, values = self._ours.get(name), schedule.model_dump() if schedule else None
        if old and old.job_variables.get(schedules.CONFIGURED, {}) == values:
            # The workspace may have moved.
            changes = DeploymentUpdate(parameters=self.parameters(name))
            self._client.update_deployment(identifier := old.id, changes)
        else:
            identifier = self._deploy(name, title, schedule, old)
        deployment = self._ours[name] = self._client.read_deployment(identifier)
        if not schedules.is_paused(deployment):
            schedules.plan_runs(self._client, identifier)
            if name not in self._configured and self._has_missed_a_run(name, schedule):
                self._client.create_flow_run_from_deployment(identifier)
        self._configured[name] = schedule
        if schedules.is_paused(deployment):
            say(f"{name}: paused in Prefect")
        elif schedules.is_edited(deployment):
            say(f"{name}: runs on the schedule that was edited in Prefect, not on the config's")
        elif schedule:
            say(f"{name}: next run {moment_text(schedule.next_after(dt.datetime.now(dt.UTC)))}")
        else:
            say(f"{name}: no schedule")

    def _deploy(
        self, name: str, title: str, schedule: Schedule | None, old: DeploymentResponse | None
    ) -> UUID:
        values = schedule.model_dump() if schedule else None
        is_off = old is not None and schedules.is_switched_off(old)
        if old and schedules.differs(old, old.job_variables.get(schedules.CONFIGURED, values)):
            say(f"{name}: the config's schedule replaces the one that was set in Prefect.")
        return self._client.create_deployment(
            self._client.create_flow_from_name(weekly.name),
            title,
            schedules=[self._for_prefect(name, schedule, not is_off)] if schedule else [],
            # Without a schedule to switch off, only the deployment can keep the pause.
            paused=(is_off and not schedule) or None,
            parameters=self.parameters(name),
            job_variables={_OWNER: self._owner, schedules.CONFIGURED: values},
            entrypoint=f"{weekly.fn.__module__}.{weekly.fn.__name__}",
            description=f"Ingests `inbox/{name}`, and retrains if anything is new. "
            f"A schedule that you edit here holds until the one in `configs/{name}.yaml` changes.",
        )

    def _for_prefect(self, name: str, schedule: Schedule, active: bool) -> DeploymentScheduleCreate:
        try:
            cron = CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
        except ValueError:
            raise InputError(
                f"{self._workspace.config_path(name)}: Prefect cannot follow the schedule "
                f"'{schedule.cron}' in {schedule.timezone}. Write it more plainly."
            ) from None
        return DeploymentScheduleCreate(schedule=cron, slug="schedule", active=active)

    def _note_schedules(self) -> None:
        before, now, noted = deployed_schedules(self._workspace), dt.datetime.now(dt.UTC), {}
        for name, deployment in self._ours.items():
            paused, edited = schedules.is_paused(deployment), None
            if not paused:
                self._last_unpaused[name] = now
            if schedules.is_edited(deployment):
                edited = schedules.planned_times(self._client, deployment)
                if deployment.schedules and not paused and not edited:
                    schedules.plan_runs(self._client, deployment.id)
                    edited = schedules.planned_times(self._client, deployment)
            is_as_before = name in before and before[name]["paused"] == paused
            noted[name] = Deployed(
                paused=paused,
                since=before[name]["since"] if is_as_before else now.isoformat(),
                configured=deployment.job_variables.get(schedules.CONFIGURED),
                edited=edited,
            )
        note_deployed(self._workspace, noted)

    def _has_missed_a_run(self, name: str, schedule: Schedule | None) -> bool:
        """Prefect knows of a missed time only if it had planned that run before it went off."""
        deployment, now = self._ours[name], dt.datetime.now(dt.UTC)
        if schedules.is_edited(deployment):
            return bool(deployment.schedules) and self._last_served(name, now) == _NEVER
        return schedule is not None and schedule.next_after(self._last_served(name, now)) <= now

    def _last_served(self, name: str, now: dt.datetime) -> dt.datetime:
        runs = self._client.read_flow_runs(
            deployment_filter=DeploymentFilter(id={"any_": [self.ids[name]]}),
            flow_run_filter=FlowRunFilter(expected_start_time={"before_": now}),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
            limit=1,
        )
        for run in runs:
            if run.state_type == StateType.SCHEDULED:
                return now  # The late run is still there.
            if run.state_type in _SERVED:
                return run.start_time or run.expected_start_time or now
            return _NEVER
        finished = (run for run in list_runs(self._workspace, name) if run["status"] == "finished")
        if newest := next(finished, None):
            return dt.datetime.fromisoformat(newest["started"])
        return dt.datetime.fromtimestamp(self._workspace.config_path(name).stat().st_mtime, dt.UTC)


def _has_moved(owner: object) -> bool:
    """Whether this names a folder of this machine that is no workspace any more."""
    host, _, folder = str(owner).partition(":")
    try:
        return host == socket.gethostname() and not (Path(folder) / MARKER).exists()
    except OSError:
        return False
