"""The seam between the platform and one way of learning from a history."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar, runtime_checkable

from planloop.core.gate import Rule
from planloop.core.parity import Parity
from planloop.core.problem import Period
from planloop.core.settings import Settings
from planloop.core.solving import InstanceT, Json, Plan, Request, Solution

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

ModelT = TypeVar("ModelT")


@dataclass(frozen=True)
class Example(Generic[InstanceT]):
    """A period with its label: a checked plan from a longer solve. Empty for an `Estimator`."""

    date: dt.date
    instance: InstanceT
    plan: Plan
    proposed: Plan | None = None
    """For a `RuleLearner`, what the planners were shown, where that is known."""
    samples: Sequence[Any] = ()
    """A `Sampler`'s batches."""


@dataclass(frozen=True)
class Dataset(Generic[InstanceT]):
    """All that a model may learn from, oldest first. A refit has no validation periods."""

    base: InstanceT
    reference: Plan
    train: Sequence[Example[InstanceT]]
    validation: Sequence[Example[InstanceT]] = ()
    earlier: Sequence[Example[InstanceT]] = ()
    """For a `RuleLearner`, the periods before the split. With a proposed plan they lack a label."""
    seconds: float = 1.0
    """The budget of a solve at the gate, for a tuning that solves."""
    limits: Mapping[str, float] = field(default_factory=dict)
    """The gate's `at_most` rules, by metric."""
    samples: Sequence[Any] = ()
    """A `Sampler`'s batches of the base."""


@dataclass(frozen=True)
class Fit(Generic[ModelT]):
    """A trained model, and what the tracker should know about its training."""

    model: ModelT
    tuned: Json = field(default_factory=dict)
    """What the validation periods chose. A refit gets it back."""
    metrics: Mapping[str, float] = field(default_factory=dict)
    """Named `validation_*` or `train_*`, the same for every predictor."""
    curves: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """A value per epoch: `train_loss` and `validation_loss`."""
    parity: Parity | None = None


class Method(Protocol[InstanceT, ModelT]):
    """Labels periods, trains predictors and uses them inside a solver.

    Register the class under the `planloop.methods` entry points. Importing it must be cheap.
    Models must pickle to cross processes, but are never stored that way.
    """

    settings_type: ClassVar[type[Settings]]
    """The `method.*` keys."""
    problems: ClassVar[tuple[str, ...]]
    solving_keys: ClassVar[tuple[str, ...]]
    """The `method.*` keys that `solve` may change on a trained model."""
    metrics: ClassVar[tuple[str, ...]]
    """Those on which arms can be compared, the primary one first. A rule may name only these.

    The platform measures `cost`, `gap`, `plan_change` and `time_share` where they are named,
    and `cost` also wherever `gap` is.
    """
    gate_rules: ClassVar[tuple[Rule, ...]]
    """The rules of a pipeline whose config declares none."""

    def __init__(self, settings: Any, problem: Any) -> None: ...

    def label_settings(self) -> Json:
        """All of the method that shapes a label. Labels are cached until this changes."""

    def label(self, request: Request[InstanceT]) -> Plan:
        """Solve one period to learn from it."""

    def predictors(self) -> Sequence[str]:
        """The predictors to train, each in its own task and its own tracked run."""

    def fit(
        self, predictor: str, data: Dataset[InstanceT], seed: int, tuned: Json | None = None
    ) -> Fit[ModelT]:
        """Train one predictor, tuning it on the validation periods unless `tuned` is given.

        The same data, seed and tuning must give the same predictions.
        """

    def choose(self, fits: Mapping[str, Fit[ModelT]]) -> str:
        """The predictor whose model is the candidate.

        Given no fits, a method that names it by its settings saves a grid the other trainings.
        """

    def rivals(self, fits: Mapping[str, Fit[ModelT]]) -> Mapping[str, ModelT]:
        """Further arms to report beside the candidate, such as `paper`."""

    def save(self, model: ModelT, folder: Path) -> None:
        """Write the model into an empty folder, without pickle."""

    def load(self, folder: Path) -> ModelT:
        """Read a model without importing a training library."""

    def bare_predictor(self, model: ModelT) -> Any:
        """The predictor inside the model, for `load_predictor`. None where it has none."""

    def predict(self, model: ModelT, instance: InstanceT) -> "NDArray[np.float64]":
        """The model's raw predictions, which `reproduce` compares."""

    def score(self, model: ModelT, examples: Sequence[Example[InstanceT]]) -> Mapping[str, float]:
        """How well the model predicts these labels, such as `balanced_accuracy`."""

    def warm_up(self, exact: bool) -> None:
        """Import and compile what `label` and `solve` need, before any clock starts."""

    def solve(self, model: ModelT, request: Request[InstanceT]) -> Solution:
        """Plan as the model was trained to. Raises `OutOfScopeError` to decline."""


@runtime_checkable
class Estimator(Protocol[InstanceT, ModelT]):
    """What a `Method` adds whose model is a part of the instance, such as its demand.

    The periods record the truth, so nothing is labelled and there is no reference plan: it needs
    no `label_settings`, `label` or `score`. A plan holds only under the model that made it.
    """

    def validate(self, base: InstanceT, periods: Sequence[Period[InstanceT]]) -> None:
        """Raise `InputError` where the settings do not fit the base or these periods, if any."""

    def baseline(self, periods: Sequence[Period[InstanceT]]) -> ModelT:
        """The best constant, without which the problem's own solver has nothing to solve."""

    def warm_up_for(self, instance: InstanceT) -> None:
        """Import what only some instances need, before any clock starts."""

    def pose(self, model: ModelT, instance: InstanceT) -> InstanceT:
        """The instance as it is solved, checked and drawn under this model."""

    def observed(self, model: ModelT, instance: InstanceT) -> "Mapping[str, NDArray[np.float64]]":
        """The truth behind each column of `predict`, by name."""

    def errors(self, model: ModelT, baseline: ModelT, instance: InstanceT) -> Mapping[str, float]:
        """A model's errors on one period, on a scale that all arms with this baseline share.

        Raises `OutOfScopeError` for a model that estimates something else.
        """
