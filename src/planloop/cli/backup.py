"""`planloop backup`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Context

import planloop
from planloop.cli.options import AsJson
from planloop.cli.output import run_and_print
from planloop.core.results.backups import BackupResult


def command(
    context: Context,
    dest: Annotated[Path, Argument(metavar="DEST", help="A new or empty folder.")],
    as_json: AsJson = False,
) -> None:
    """Copy the workspace into a folder, even while `up` runs."""
    run_and_print(partial(planloop.backup, dest, workspace=context.obj), _text, as_json)


def _text(result: BackupResult) -> str:
    return f"The backup is in {result['backup']}. To restore it, copy it to the workspace's place."
