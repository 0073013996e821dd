"""`planloop up`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

from typer import Context, Exit, Option

import planloop
from planloop.cli.options import AsJson
from planloop.cli.output import run_and_print
from planloop.core.console import say

if TYPE_CHECKING:
    from planloop.runtime.up.services import UpResult

_HOST = "The address to listen on. Any but loopback needs PLANLOOP_PASSWORD."


def command(
    context: Context,
    host: Annotated[str, Option("--host", metavar="HOST", help=_HOST)] = "127.0.0.1",
    prefect_port: Annotated[
        int | None, Option(metavar="PORT", help="By default `prefect.port`, or 4200.")
    ] = None,
    mlflow_port: Annotated[
        int | None, Option(metavar="PORT", help="By default `mlflow.port`, or 5000.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Retrain on schedule and serve the Prefect and MLflow UIs, until Ctrl-C."""
    with _until_stopped(), ExitStack() as stack:
        started = []

        def start() -> "UpResult":
            services = planloop.up(
                host=host, prefect_port=prefect_port, mlflow_port=mlflow_port, workspace=context.obj
            )
            started.append(stack.enter_context(services))
            return services.info

        run_and_print(start, _text, as_json)
        sys.stdout.flush()
        try:
            started[0].wait()
        except planloop.PlanloopError as error:
            # Standard output has had its one object.
            say(f"Error: {error}")
            raise Exit(1) from None


def _text(result: "UpResult") -> str:
    return f"Prefect: {result['prefect']}\nMLflow:  {result['mlflow']}\nPress Ctrl-C to stop."


@contextmanager
def _until_stopped() -> Iterator[None]:
    """Being stopped is how this command ends well. A second Ctrl-C does not cut that short."""
    signals = (signal.SIGINT, signal.SIGTERM)

    def stop(*_: object) -> None:
        for each in signals:
            signal.signal(each, lambda *_: None)
        raise KeyboardInterrupt

    before = {each: signal.signal(each, stop) for each in signals}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
