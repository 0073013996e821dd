"""Prefect, MLflow and DVC report home by default. planloop sends nothing anywhere."""

import os

_OFF = {
    "DO_NOT_TRACK": "true",
    "DVC_NO_ANALYTICS": "1",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
}


def switch_off() -> None:
    """Call this before they are imported. Child processes inherit it."""
    for name, value in _OFF.items():
        os.environ.setdefault(name, value)
