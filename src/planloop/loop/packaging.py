"""Make a run's model an MLflow pyfunc."""

from planloop.core.record import RunRecord
from planloop.workspace.layout import Workspace


def package(workspace: Workspace, record: RunRecord) -> None:
    """Add to the registered model's folder what it needs to plan without the workspace."""
