"""Refuse Windows, which lacks the process groups by which workers and servers are ended."""

import sys

from planloop.core.errors import InputError


def refuse_windows() -> None:
    """Raise `InputError` on Windows."""
    if sys.platform == "win32":
        raise InputError(
            "planloop cannot retrain on Windows, so `retrain`, `backtest`, `reproduce`, `demo` "
            "and `up` do not run here. Use WSL or Docker."
        )
