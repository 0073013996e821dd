"""Keep one Prefect deployment per pipeline, as the configs say."""

import datetime as dt
import socket
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.client.schemas.sorting import FlowRunSort

from planloop.config.schedule import Schedule
from planloop.config.sections import Config
from planloop.core.console import moment_text, say
from planloop.core.errors import InputError
from planloop.core.settings import Settings
from planloop.flows.weekly import weekly
from planloop.workspace.files import digest
from planloop.workspace.layout import MARKER, Workspace
from planloop.workspace.pipeline import read_config
from planloop.workspace.presence import note_paused
from planloop.workspace.tracking.runs import list_runs

_OWNER = "planloop_workspace"
# A run that crashed, as when the machine went off, has not served its week.
_SERVED = [StateType.COMPLETED, StateType.FAILED, StateType.CANCELLED]


class _Timing(Settings):
    schedule: Schedule | None = Config.model_fields["schedule"].default


class Deployments:
    """The workspace's deployments of the weekly flow, one for each pipeline."""

    def __init__(self, workspace: Workspace, client: SyncPrefectClient) -> None:
        self._workspace, self._client = workspace, client
        self.ids: dict[str, UUID] = {}
        self.schedules: dict[str, Schedule | None] = {}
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
            elif owner == self._owner or _has_moved(owner):
                self._client.delete_deployment(deployment.id)
            else:
                taken.add(deployment.name)
        note_paused(self._workspace, sorted(n for n, each in ours.items() if _is_paused(each)))
        self.ids = {name: deployment.id for name, deployment in ours.items()}
        self.schedules = {name: each for name, each in self.schedules.items() if name in ours}
        self._faults = {name: each for name, each in self._faults.items() if name in texts}
        for name, text in texts.items():
            if text != self._texts.get(name) or not (name in ours or name in self._faults):
                free = f"{name} ({digest(self._owner)[:6]})" if name in taken else name
                self._register(name, ours[name].name if name in ours else free)
        self._texts = texts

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
            if name not in self.schedules or schedule != self.schedules[name]:
                self._deploy(name, title, schedule)
            document.validate(Config, document.values)
        except (InputError, OSError) as error:
            self._faults[name] = str(error)
            say(f"{name} cannot be retrained until its config is mended. {error}")

    def _deploy(self, name: str, title: str, schedule: Schedule | None) -> None:
        self.ids[name] = self._client.create_deployment(
            self._client.create_flow_from_name(weekly.name),
            title,
            schedules=[self._for_prefect(name, schedule)] if schedule else [],
            parameters=self.parameters(name),
            job_variables={_OWNER: self._owner},
            entrypoint=f"{weekly.fn.__module__}.{weekly.fn.__name__}",
            description=f"Ingests `inbox/{name}`, and retrains if anything is new. "
            f"Change the schedule in `configs/{name}.yaml`.",
        )
        # Prefect's scheduler would come by seconds later, and skip a time that falls before.
        self._client.request(
            "POST", "/deployments/{id}/schedule", path_params={"id": self.ids[name]}
        )
        if schedule and name not in self.schedules:
            self._make_up_for_missed(name, schedule)
        self.schedules[name] = schedule
        upcoming = schedule and schedule.next_after(dt.datetime.now(dt.UTC))
        say(f"{name}: next run {moment_text(upcoming)}" if upcoming else f"{name}: no schedule")

    def _for_prefect(self, name: str, schedule: Schedule) -> DeploymentScheduleCreate:
        try:
            cron = CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
        except ValueError:
            raise InputError(
                f"{self._workspace.config_path(name)}: Prefect cannot follow the schedule "
                f"'{schedule.cron}' in {schedule.timezone}. Write it more plainly."
            ) from None
        return DeploymentScheduleCreate(schedule=cron, slug="schedule")

    def _make_up_for_missed(self, name: str, schedule: Schedule) -> None:
        """Prefect knows of a missed time only if it had planned that run before it went off."""
        deployment = self._client.read_deployment(self.ids[name])
        if _is_paused(deployment):
            return
        now = dt.datetime.now(dt.UTC)
        missed = schedule.next_after(self._last_served(name, now))
        if missed and missed <= now:
            self._client.create_flow_run_from_deployment(deployment.id)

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
            return dt.datetime.fromtimestamp(0, dt.UTC)
        finished = (run for run in list_runs(self._workspace, name) if run["status"] == "finished")
        if newest := next(finished, None):
            return dt.datetime.fromisoformat(newest["started"])
        return dt.datetime.fromtimestamp(self._workspace.config_path(name).stat().st_mtime, dt.UTC)


def _is_paused(deployment: DeploymentResponse) -> bool:
    return bool(deployment.paused) or any(not each.active for each in deployment.schedules)


def _has_moved(owner: object) -> bool:
    """Whether this names a folder of this machine that is no workspace any more."""
    host, _, folder = str(owner).partition(":")
    try:
        return host == socket.gethostname() and not (Path(folder) / MARKER).exists()
    except OSError:
        return False
