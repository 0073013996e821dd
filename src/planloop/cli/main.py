"""The entry point: exit codes, and errors as one message without a traceback."""

import json
import signal
import sys
from collections.abc import Sequence

import typer

from planloop.cli.commands import app
from planloop.core.errors import InputError, PlanloopError


def main() -> None:
    # Ending by an exception stops the workers and the server, and closes the run.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(run(sys.argv[1:]))


def run(arguments: Sequence[str]) -> int:
    try:
        return int(app(list(arguments or ["--help"]), "planloop", standalone_mode=False) or 0)
    except typer.Abort:
        message, code = "Interrupted.", 130
    except typer.TyperException as error:
        message, code = f"{error.format_message()} See --help.", 2
    except PlanloopError as error:
        message, code = str(error), 2 if isinstance(error, InputError) else 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        message, code = f"{place}{error.strerror or error}.", 2
    print(f"Error: {message}", file=sys.stderr)
    if "--json" in arguments:
        print(json.dumps({"error": message}))
    return code
