"""Prefect tasks, for planloop's own flows and for yours.

The steps of a retraining are named here. Each method also has a module with the tasks that work on
files alone, without a workspace. `docs/guides/own_flow.md` shows both.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planloop.tasks.common import plan
    from planloop.tasks.data import (
        label_history,
        open_pipeline,
        pin,
        sample_history,
        split,
        validate,
    )
    from planloop.tasks.evaluation import evaluate, gate, load_champion
    from planloop.tasks.tracking import promote, push, register, track
    from planloop.tasks.training import refit, train_candidate

__all__ = [
    "evaluate",
    "gate",
    "label_history",
    "load_champion",
    "open_pipeline",
    "pin",
    "plan",
    "promote",
    "push",
    "refit",
    "register",
    "sample_history",
    "split",
    "track",
    "train_candidate",
    "validate",
]


def __getattr__(name: str) -> Any:
    """Import a step on first use, so that a cluster's workers need not load MLflow and DVC."""
    if name in __all__:
        for module in ("common", "data", "training", "evaluation", "tracking"):
            if hasattr(found := import_module(f"{__name__}.{module}"), name):
                return getattr(found, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
