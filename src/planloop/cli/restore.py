"""`planloop restore`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Context, Option

import planloop
from planloop.cli.options import AsJson
from planloop.cli.output import run_and_print
from planloop.core.results.backups import RestoreResult

_FROM = "Take the database from this backup, and not from the workspace's own copy."


def command(
    context: Context,
    source: Annotated[Path | None, Option("--from", metavar="BACKUP", help=_FROM)] = None,
    as_json: AsJson = False,
) -> None:
    """Put back MLflow's database after it was lost or damaged."""
    run_and_print(partial(planloop.restore, source, workspace=context.obj), _text, as_json)


def _text(result: RestoreResult) -> str:
    lines = [f"MLflow's database was restored from {result['source']}."]
    if result["replaced"]:
        lines.append(f"The one that it replaces is kept as {result['replaced']}.")
    for name, version in result["champions"].items():
        lines.append(
            f"The champion of {name} is version {version}."
            if version
            else f"{name} has no champion."
        )
    return "\n".join(lines)
