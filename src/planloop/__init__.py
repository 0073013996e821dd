"""Learn from the plans you make every day, and put what was learned inside the optimiser."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from planloop.core.environment import do_without_home, switch_off_telemetry
from planloop.core.errors import InputError, NoPlanError, PlanloopError

if TYPE_CHECKING:
    from planloop.api.backtesting import backtest
    from planloop.api.backups import backup, restore
    from planloop.api.demonstration import demo, demos
    from planloop.api.gc import gc
    from planloop.api.history import ingest, init, new, simulate
    from planloop.api.models import compare, promote, rollback, runs
    from planloop.api.overview import status
    from planloop.api.plans import check, solve
    from planloop.api.predictors import load_predictor
    from planloop.api.reproduction import reproduce
    from planloop.api.rulebooks import rules
    from planloop.api.services import up
    from planloop.api.training import retrain, retrain_all
    from planloop.api.weekly import retrain_scheduled

__all__ = [
    "InputError",
    "NoPlanError",
    "PlanloopError",
    "backtest",
    "backup",
    "check",
    "compare",
    "demo",
    "demos",
    "gc",
    "ingest",
    "init",
    "load_predictor",
    "new",
    "promote",
    "reproduce",
    "restore",
    "retrain",
    "retrain_all",
    "retrain_scheduled",
    "rollback",
    "rules",
    "runs",
    "simulate",
    "solve",
    "status",
    "up",
]

_MODULES = {
    "backtesting": ("backtest",),
    "backups": ("backup", "restore"),
    "demonstration": ("demo", "demos"),
    "gc": ("gc",),
    "history": ("ingest", "init", "new", "simulate"),
    "models": ("compare", "promote", "rollback", "runs"),
    "overview": ("status",),
    "plans": ("check", "solve"),
    "predictors": ("load_predictor",),
    "reproduction": ("reproduce",),
    "rulebooks": ("rules",),
    "services": ("up",),
    "training": ("retrain", "retrain_all"),
    "weekly": ("retrain_scheduled",),
}

switch_off_telemetry()
do_without_home()


def _on_first_use(name: str) -> Any:
    """`--help` and `solve` must not wait for Prefect, MLflow and DVC."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"planloop.api.{module}"), name)
    raise AttributeError(f"module 'planloop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:
    __getattr__ = _on_first_use
