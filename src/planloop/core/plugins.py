"""Find problems and methods through entry points, and import each only when it is used."""

from functools import cache
from importlib.metadata import EntryPoints, entry_points
from typing import Any, Literal

from planloop.core.errors import InputError

Kind = Literal["problem", "method"]


@cache
def _installed(kind: Kind) -> EntryPoints:
    return entry_points(group=f"planloop.{kind}s")


def plugin_names(kind: Kind) -> list[str]:
    return sorted(_installed(kind).names)


def demo_problem() -> str:
    """The problem that `demo` shows when it is given none."""
    return min(entry_points(group="planloop.demo").names)


def load_plugin(kind: Kind, name: str) -> Any:
    """The class that is registered under this name."""
    for entry in _installed(kind).select(name=name):
        return entry.load()
    installed = ", ".join(plugin_names(kind))
    raise InputError(f"there is no {kind} named {name!r}. Choose one of: {installed}.")
