"""What a retraining hands to the steps that write it down."""

from collections.abc import Mapping
from dataclasses import dataclass

from planloop.core.gate import Decision
from planloop.core.results.record import GridRecord
from planloop.pipeline.evaluate.evaluation import Trials
from planloop.pipeline.history import History
from planloop.pipeline.train.drift import Drift
from planloop.pipeline.train.labelling import Labelled
from planloop.pipeline.train.training import TrainingResult
from planloop.workspace.tracking.entries import ModelVersion


@dataclass(frozen=True)
class Retraining:
    """All that a retraining found."""

    history: History
    labelled: Labelled
    """Its setup is that of the grid's winner, while the history keeps the user's own."""
    trained: Mapping[str, TrainingResult]
    chosen: str
    trials: Trials
    decision: Decision
    refit: TrainingResult | None
    grid: GridRecord | None = None
    champion: ModelVersion | None = None
    drift: Drift | None = None
