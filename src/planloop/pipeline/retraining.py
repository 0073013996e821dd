"""What a retraining has found, as its steps hand it on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from planloop.core.arrays import Floats
from planloop.core.gate import Decision, Finding
from planloop.core.results.record import GridRecord
from planloop.pipeline.train.labelling import Labelled
from planloop.pipeline.train.training import REFIT, TrainingResult

if TYPE_CHECKING:
    from planloop.pipeline.evaluate.arms import Arm
    from planloop.pipeline.evaluate.evaluation import Trials
    from planloop.pipeline.train.drift import Drift

_UNDECIDED = Decision((Finding(False, "The candidate was not put to the gate."),))


@dataclass(frozen=True)
class Retraining:
    """One retraining so far. Each step returns a copy with its own part filled in."""

    labelled: Labelled
    """Its study has the settings of the grid's winner, while its history keeps the user's own."""
    trained: Mapping[str, TrainingResult]
    """Each predictor, trained on the training periods."""
    chosen: str
    """The predictor that is the candidate."""
    updates: Sequence[TrainingResult] = ()
    """The walking predictor after each stretch of the test periods. The last has seen them all."""
    with_rivals: bool = False
    grid: GridRecord | None = None
    arms: Sequence["Arm"] = ()
    trials: "Trials" = field(default_factory=dict)
    champion: int | None = None
    """The version that the candidate was compared with."""
    decision: Decision = _UNDECIDED
    refit: TrainingResult | None = None
    drift: "Drift | None" = None

    @property
    def candidate(self) -> TrainingResult:
        """The model that the gate judges."""
        return self.trained[self.chosen]

    @property
    def registered(self) -> TrainingResult:
        """The model to plan with: the refitted candidate, or else the tested one."""
        return self.refit or self.candidate

    @property
    def predictions(self) -> dict[str, Floats]:
        """What each model predicts for each test period, which `reproduce` compares."""
        models = {**self.trained, **({REFIT: self.refit} if self.refit else {})}
        return {
            f"{name} on {date}": values
            for name, model in models.items()
            for date, values in model.predictions.items()
        }

    def declined(self, reason: str) -> "Retraining":
        """The retraining with a refusal for this reason, whatever the gate decided."""
        findings = (*self.decision.findings, Finding(False, reason))
        return replace(self, decision=replace(self.decision, findings=findings))

    def updates_of(self, predictor: str) -> list[TrainingResult]:
        """A predictor's later models, oldest first. Only the walking predictor has any."""
        return [model for model in self.updates if model.predictor == predictor]
