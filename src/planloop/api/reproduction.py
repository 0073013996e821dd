"""Repeat a retraining, in its own workspace or on a machine that has none."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from planloop.api.arguments import PathLike
from planloop.config.site import TRACKING_VARIABLE, tracking_address
from planloop.core.environment import environment
from planloop.core.errors import InputError
from planloop.core.results.commands import ReproduceResult
from planloop.pipeline.reproduction import verdict
from planloop.runtime.session import flow_session
from planloop.workspace.creation import lay_out
from planloop.workspace.data.repository import start_versioning
from planloop.workspace.data.versions import DamagedVersionError, fetch
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.artifacts import read_record
from planloop.workspace.tracking.runs import find_run_folder


def reproduce(
    run: str,
    *,
    tracking: str | None = None,
    remote: PathLike | None = None,
    workspace: PathLike | None = None,
) -> ReproduceResult:
    """Train again from a run's data version and labels, and compare the predictions.

    With the address of the `tracking` server and of the DVC `remote`, it needs no workspace.
    """
    with _workspace(workspace, tracking, remote) as found:
        files = find_run_folder(found, run)
        record = read_record(files)
        try:
            fetch(found, record.data_version, record.pipeline, _address(remote))
        except DamagedVersionError as error:
            return verdict(record, files, [str(error)], {})

        with flow_session(found):
            from planloop.flows.reproduce import reproduce as flow
            from planloop.runtime.workers.runner import on_workers

            return on_workers(flow, found, record.config["workers"])(str(found.root), record.run)


@contextmanager
def _workspace(
    folder: PathLike | None, tracking: str | None, remote: PathLike | None
) -> Iterator[Workspace]:
    named = tracking_address(tracking, "--tracking") if tracking else None
    if named is None:
        try:
            found = Workspace.find(folder)
        except InputError:
            if folder or not (variable := os.environ.get(TRACKING_VARIABLE)):
                raise
            named = tracking_address(variable, TRACKING_VARIABLE)
        else:
            yield found
            return
    if remote is None:
        raise InputError("--remote is missing. Name the DVC remote to which the run was pushed.")
    with (
        tempfile.TemporaryDirectory(prefix="planloop-") as root,
        environment(**{TRACKING_VARIABLE: named}),
    ):
        temporary = Workspace(Path(root).resolve())
        start_versioning(temporary)
        lay_out(temporary)
        yield temporary


def _address(remote: PathLike | None) -> str | None:
    if remote is None or "://" in str(remote):
        return None if remote is None else str(remote)
    if not Path(remote).is_dir():
        raise InputError(f"--remote {remote}: there is no such folder. Check the path.")
    return str(Path(remote).resolve())
