"""The entry point: exit codes, and errors as one message without a traceback."""

import gc
import json
import signal
import sys
import traceback
from collections.abc import Sequence
from itertools import pairwise

import typer

from planloop.cli.commands import app
from planloop.core.console import failure_text, say
from planloop.core.errors import InputError, PlanloopError
from planloop.core.secrecy.text import scrub
from planloop.runtime.workers.windows import refuse_windows

_INTERRUPTED = 130
_WITH_WORKERS = ("retrain", "backtest", "reproduce", "demo", "up")


def main() -> None:
    """Run the `planloop` program, and exit with its code."""
    # Ending by an exception stops the workers and the server, and closes the run.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Collecting among the libraries' objects, as they load and at exit, costs tenths of a second.
    gc.set_threshold(200_000)
    sys.excepthook = _print_without_secrets
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit code."""
    try:
        if _command_in(arguments) in _WITH_WORKERS and {"-h", "--help"}.isdisjoint(arguments):
            refuse_windows()
        code = int(app(list(arguments or ["--help"]), "planloop", standalone_mode=False) or 0)
        if code != _INTERRUPTED:
            return code
        message = "Interrupted."
    except typer.TyperException as error:
        misplaced = getattr(error, "option_name", None) == "-C"
        remedy = "Put it before the command." if misplaced else "See --help."
        cause = error.format_message()
        message, code = f"{cause}{'' if cause.endswith(('.', '?')) else '.'} {remedy}", 2
    except PlanloopError as error:
        message, code = str(error), 2 if isinstance(error, InputError) else 1
    except OSError as error:
        message, code = failure_text(error), 2
    except MemoryError as error:
        message, code = failure_text(error), 1
    message = scrub(message)
    say(f"Error: {message}")
    if "--json" in arguments:
        print(json.dumps({"error": message}))
    return code


def _command_in(arguments: Sequence[str]) -> str | None:
    """The first word that is neither an option nor the folder of `-C`."""
    pairs = pairwise(["", *arguments])
    return next((word for before, word in pairs if before != "-C" and word[:1] != "-"), None)


def _print_without_secrets(_: object, error: BaseException, __: object) -> None:
    print(scrub("".join(traceback.format_exception(error))), end="", file=sys.stderr)
