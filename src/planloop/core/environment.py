"""Environment variables, for the libraries that take settings no other way."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "true",
    "DVC_NO_ANALYTICS": "1",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
}


@contextmanager
def environment(**values: str) -> Iterator[None]:
    """Set these environment variables for the span of a block, and then restore the old values."""
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def switch_off_telemetry() -> None:
    """Stop Prefect, MLflow and DVC from reporting usage, which they do by default.

    Call this before they are imported. Child processes inherit the setting.
    """
    for name, value in _NO_TELEMETRY.items():
        os.environ.setdefault(name, value)
