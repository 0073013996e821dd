"""Prepare a change to a history outside the data lock, so that slow input holds up nobody else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from planloop.core.errors import InputError
from planloop.core.processes.user_code import time_limited
from planloop.core.warnings import Warnings, collecting
from planloop.workspace.data.journal import holding_data
from planloop.workspace.inbox_files import state_of
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline

ResultT = TypeVar("ResultT")


@contextmanager
def held_after(
    workspace: Workspace, pipeline: Pipeline, read: Callable[[], ResultT]
) -> Iterator[ResultT]:
    """Call `read` outside the data lock, and then hold that lock for the block.

    If the pipeline's history has changed meanwhile, `read` is called again.
    """
    while True:
        with holding_data(workspace):
            before = _state(pipeline)
        try:
            result = read()
        except (InputError, OSError):
            # It may have met a period that another command was moving.
            with holding_data(workspace):
                if _state(pipeline) == before:
                    raise
            continue
        with holding_data(workspace):
            if _state(pipeline) == before:
                yield result
                return


@contextmanager
def prepared(
    workspace: Workspace,
    pipeline: Pipeline,
    prepare: Callable[[Pipeline], ResultT],
    warnings: Warnings,
) -> Iterator[tuple[Pipeline, ResultT]]:
    """As `held_after`, with each call of the user's code under `timeout.build`.

    The block also gets a pipeline whose base has been read, so that it runs none of that code.
    """

    def read() -> tuple[ResultT, Any]:
        work = partial(_with_base, prepare, replace(pipeline))
        seconds = pipeline.setup.config.timeout.build
        return time_limited(pipeline.setup.problem, work, seconds, warnings)

    with held_after(workspace, pipeline, read) as (result, base):
        yield pipeline.with_base(base), result


def _with_base(prepare: Callable[[Pipeline], ResultT], pipeline: Pipeline) -> tuple[ResultT, Any]:
    return prepare(pipeline), pipeline.base


def _state(pipeline: Pipeline) -> list[tuple[str, int]]:
    """The folders' own times also show a change that was made and taken back."""
    folders = (pipeline.folder / name for name in ("base", "periods", "labels"))
    return [(state_of(each), each.stat().st_mtime_ns) for each in folders if each.exists()]


def examined(
    workspace: Workspace, pipeline: Pipeline, examine: Callable[[Pipeline], ResultT]
) -> ResultT:
    """As `prepared`, for work that changes nothing. Its warnings were given at the ingest."""
    with collecting() as warnings, prepared(workspace, pipeline, examine, warnings) as (_, result):
        return result
