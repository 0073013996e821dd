"""What `planloop up` last saw of the schedules in Prefect, so that `status` needs no server."""

import datetime as dt
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypedDict

from planloop.config.schedule import Schedule
from planloop.workspace.files import write_json
from planloop.workspace.layout import Workspace


class Deployed(TypedDict):
    """A pipeline's schedule in Prefect."""

    paused: bool
    since: str
    """When it was first seen, or last paused or resumed."""
    configured: dict[str, Any] | None
    """The config's schedule, when `up` last gave that to Prefect."""
    edited: list[str] | None
    """If it was edited in Prefect since then, the times of the runs that Prefect has planned."""


def deployed_schedules(workspace: Workspace) -> dict[str, Deployed]:
    """Each deployed pipeline's schedule, by the pipeline's name."""
    try:
        return dict(json.loads(_path(workspace).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def note_deployed(workspace: Workspace, schedules: Mapping[str, Deployed]) -> None:
    """Record the schedules, if they have changed."""
    if schedules != deployed_schedules(workspace):
        write_json(_path(workspace), schedules)


def edited_times(schedule: Schedule | None, deployed: Deployed | None) -> list[str] | None:
    """The planned times of a schedule edited in Prefect, unless the config's overrules it."""
    is_current = deployed and deployed["configured"] == (schedule and schedule.model_dump())
    return deployed["edited"] if deployed and is_current else None


def next_run(
    schedule: Schedule | None, deployed: Deployed | None, moment: dt.datetime
) -> dt.datetime | None:
    """The pipeline's first run after this moment, given its config's schedule and Prefect's."""
    if deployed and deployed["paused"]:
        return None
    if (times := edited_times(schedule, deployed)) is not None:
        return next((time for time in map(dt.datetime.fromisoformat, times) if time > moment), None)
    return schedule.next_after(moment) if schedule else None


def _path(workspace: Workspace) -> Path:
    return workspace.local / "deployed.json"
