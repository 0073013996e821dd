"""`planloop reproduce`."""

from functools import partial
from typing import Annotated

from typer import Argument, Context, Exit, Option

import planloop
from planloop.cli import text
from planloop.cli.options import AsJson
from planloop.cli.output import deliver


def command(
    context: Context,
    run: Annotated[str, Argument(metavar="RUN", help="A name or id.")],
    tracking: Annotated[
        str | None, Option(metavar="URI", help="The tracking server, instead of a workspace.")
    ] = None,
    remote: Annotated[
        str | None, Option(metavar="URL", help="The DVC remote. By default, the workspace's.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Train again from a run's pinned data, and compare."""
    work = partial(planloop.reproduce, run, tracking=tracking, remote=remote, workspace=context.obj)
    if not deliver(work, text.reproduce, as_json)["reproduced"]:
        raise Exit(1)
