"""A deployment's schedules as they are in Prefect, where a user may pause or edit them."""

import datetime as dt
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.client.schemas.sorting import FlowRunSort

CONFIGURED = "planloop_schedule"
"""The job variable with the config's schedule, by which an edit in Prefect is told from it."""

_PLANNED = {"type": {"any_": [StateType.SCHEDULED]}}
# Prefect plans only a few runs, and by default none further off than 100 days.
_HORIZON = dt.timedelta(days=1500)


def is_paused(deployment: DeploymentResponse) -> bool:
    """Whether the deployment is paused, or else each of its schedules is."""
    return bool(deployment.paused) or is_switched_off(deployment)


def is_switched_off(deployment: DeploymentResponse) -> bool:
    """Whether the deployment has schedules, and none of them is active."""
    return bool(deployment.schedules) and not any(each.active for each in deployment.schedules)


def differs(deployment: DeploymentResponse, configured: dict[str, Any] | None) -> bool:
    """Whether the deployment's schedules are other than this one of a config."""
    expected = [CronSchedule(**configured)] if configured else []
    return [each.schedule for each in deployment.schedules] != expected


def is_edited(deployment: DeploymentResponse) -> bool:
    """Whether its schedules were changed in Prefect since planloop last set them."""
    variables = deployment.job_variables
    return CONFIGURED in variables and differs(deployment, variables[CONFIGURED])


def plan_runs(client: SyncPrefectClient, deployment: UUID) -> None:
    """Plan the next runs now. Prefect's scheduler comes later, and skips a time before that."""
    until = {"end_time": (dt.datetime.now(dt.UTC) + _HORIZON).isoformat()}
    client.request("POST", "/deployments/{id}/schedule", path_params={"id": deployment}, json=until)


def planned_times(client: SyncPrefectClient, deployment: DeploymentResponse) -> list[str]:
    """The times of the runs that Prefect has planned, in order and in the schedule's zone."""
    runs = client.read_flow_runs(
        deployment_filter=DeploymentFilter(id={"any_": [deployment.id]}),
        flow_run_filter=FlowRunFilter(state=_PLANNED),
        sort=FlowRunSort.EXPECTED_START_TIME_ASC,
    )
    zones = (getattr(each.schedule, "timezone", None) for each in deployment.schedules)
    zone = ZoneInfo(next(filter(None, zones), "UTC"))
    times = (run.expected_start_time for run in runs if run.auto_scheduled)
    return [time.astimezone(zone).isoformat(timespec="seconds") for time in times if time]
