"""Predictors that methods share. Each is imported on first use, since its library loads slowly."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planloop.learning.linear_tree import LinearTree
    from planloop.learning.message_passing import MessagePassingNetwork
    from planloop.predictors.stack import Stack

__all__ = ["LinearTree", "MessagePassingNetwork", "Stack"]

_HOMES = {
    "LinearTree": "planloop.learning.linear_tree",
    "MessagePassingNetwork": "planloop.learning.message_passing",
    "Stack": "planloop.predictors.stack",
}


def _on_first_use(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'planloop.learning' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


if not TYPE_CHECKING:
    __getattr__ = _on_first_use
