"""Keep standard output for the result alone."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TypeVar

from planloop.core.console import escape_controls

ResultT = TypeVar("ResultT")


def run_and_print(
    work: Callable[[], ResultT], as_text: Callable[[ResultT], str], as_json: bool
) -> ResultT:
    """Call `work`, print its result as text or JSON, and return it.

    Whatever `work` itself prints goes to standard error.
    """
    with _output_to_error():
        result = work()
    text = json.dumps(result, allow_nan=False) if as_json else escape_controls(as_text(result))
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    return result


@contextmanager
def _output_to_error() -> Iterator[None]:
    """Solvers and child processes write to the descriptor, past `sys.stdout`."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
