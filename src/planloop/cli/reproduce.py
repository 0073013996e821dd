"""`planloop reproduce`."""

from functools import partial
from typing import Annotated

from typer import Argument, Context, Exit

import planloop
from planloop.cli import text
from planloop.cli.options import AsJson
from planloop.cli.output import deliver


def command(
    context: Context,
    run: Annotated[str, Argument(metavar="RUN", help="A name or id.")],
    as_json: AsJson = False,
) -> None:
    """Train again from a run's pinned data, and compare."""
    work = partial(planloop.reproduce, run, workspace=context.obj)
    if not deliver(work, text.reproduce, as_json)["reproduced"]:
        raise Exit(1)
