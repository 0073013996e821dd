"""The module that every stored model names as its MLflow loader, so it can never move."""

from planloop.pipeline.plan.serving import _load_pyfunc

__all__ = ["_load_pyfunc"]
