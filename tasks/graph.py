"""The edges of Prefect's task graph: each step follows on from the one before.

Prefect would find them in a task's arguments, which `Step` hides from it.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from uuid import UUID

from prefect.client.schemas.objects import StateDetails
from prefect.context import FlowRunContext
from prefect.states import Completed

# Prefect's UI draws no edge at all beyond a few hundred, and counts a task's parents once for each
# of its children. So only a stage's first task follows on from several.
_MAX_EDGES = 4


@dataclass
class _Stages:
    name: str = ""
    before: list[UUID] = field(default_factory=list)
    finished: list[UUID] = field(default_factory=list)


def upstream_of(step: str) -> list[Any]:
    """What a task of this step should name as `wait_for`. It has all finished."""
    stages = _stages()
    if step != stages.name and stages.finished:
        stages.before, stages.finished = stages.finished[-_MAX_EDGES:], []
    parents, stages.before, stages.name = stages.before, stages.before[-1:], step
    # Prefect reads each state's result, and refuses one without any.
    details = (StateDetails(task_run_id=each) for each in parents)
    return [Completed(data=True, state_details=each) for each in details]


def note_finished(task_run: UUID | None) -> None:
    if task_run:
        _stages().finished.append(task_run)


def _stages() -> _Stages:
    context = FlowRunContext.get()
    return _of_flow_run(context.flow_run.id) if context and context.flow_run else _Stages()


@lru_cache(maxsize=16)
def _of_flow_run(_: UUID) -> _Stages:
    return _Stages()
