"""Tell the workspace's webhook what became of a retraining."""

from collections.abc import Iterator
from contextlib import contextmanager

from planloop.core.results import RetrainResult
from planloop.workspace.layout import Workspace


def tell_decision(workspace: Workspace, result: RetrainResult) -> None:
    """A promotion or a refusal."""


@contextmanager
def telling_failure(workspace: Workspace, pipeline: str) -> Iterator[None]:
    yield
