"""`load_proxy` on a user's own model: all that `LoadProxy` hands over."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.method import Dataset, Example, Fit
from planloop.core.metrics import Counts
from planloop.core.solving import Json, Plan, Request, Solution
from planloop.learning.classifiers import Classifier
from planloop.learning.metrics import classification_rates
from planloop.methods.load_proxy.own_model import planning, training
from planloop.methods.load_proxy.own_model.features import encode
from planloop.methods.load_proxy.own_model.inputs import read_inputs
from planloop.methods.load_proxy.own_model.model import Arm, Model
from planloop.methods.load_proxy.own_model.thresholds import Thresholds
from planloop.methods.load_proxy.settings import LoadProxySettings, Untrained
from planloop.optimisation.mip.period import PeriodMip
from planloop.optimisation.mip.protocol import MipProblem

_PREDICTOR = "network"
# Raise this when a change makes labels so different that cached ones should not be mixed in.
_LABEL_VERSION = 1


class ModelProxy:
    """The methods of `LoadProxy`, for any MIP."""

    def __init__(self, settings: LoadProxySettings, problem: MipProblem) -> None:
        self.settings, self.problem = settings, problem

    def label_settings(self) -> Json:
        return {"version": _LABEL_VERSION}

    def earlier_labels(self) -> int:
        return planning.MAX_PLANS

    def label(self, request: Request[Any]) -> Plan:
        return planning.label(self.problem, request, self.settings.fixing)

    def predictors(self) -> Sequence[str]:
        return [_PREDICTOR]

    def fit(
        self, predictor: str, data: Dataset[Any], seed: int, tuned: Json | None = None
    ) -> Fit[Model]:
        return training.fit(self.problem, data, seed, tuned or {}, self.settings)

    def choose(self, fits: Mapping[str, Fit[Model]]) -> str:
        return _PREDICTOR

    def baselines(self) -> Mapping[str, Untrained]:
        return {name: name for name in get_args(Untrained)}

    def rivals(self, fits: Mapping[str, Fit[Model]]) -> Mapping[str, Model]:
        model = fits[_PREDICTOR].model
        return {arm: replace(model, arm=arm) for arm in get_args(Arm) if arm != model.arm}

    def save(self, model: Model, folder: Path) -> None:
        model.save(folder)

    def load(self, folder: Path) -> Model:
        return Model.load(folder)

    def bare_predictor(self, model: Model) -> Classifier:
        return model.full or model.plain

    def predict(self, model: Model, instance: Any) -> Floats:
        """The probability that each threshold is reached."""
        return self._chances(model, self.problem.mip(instance))[1]

    def score(
        self, model: Model | Untrained, examples: Sequence[Example[Any]]
    ) -> Mapping[str, float]:
        if isinstance(model, str) or model.arm == "labels" or not examples:
            return {}
        reached, chances = [], []
        for example in examples:
            mip = self.problem.mip(example.instance)
            thresholds, own = self._chances(model, mip)
            reached.append(thresholds.reached(mip.values_in(example.plan)) > 0.5)
            chances.append(own)
        return classification_rates(np.concatenate(reached), np.concatenate(chances))

    def warm_up(self, exact: bool) -> None:
        self.problem.warm_up(exact)

    def solve(self, model: Model | Untrained, request: Request[Any]) -> Solution:
        if isinstance(model, str):
            return planning.plan_untrained(self.problem, model, request, self.settings.fixing)
        return planning.plan(self.problem, model, request, self.settings.fixing)

    def counts(self, instance: Any, plan: Plan) -> Counts:
        return self.problem.integers(instance, plan)

    def usual_counts(self, instance: Any, reference: Plan) -> Counts:
        return self.counts(instance, reference)

    def size(self, instance: Any) -> float:
        """Always 0. Tables have no one size, so the total variation goes by date."""
        return 0.0

    def _chances(self, model: Model, mip: PeriodMip) -> tuple[Thresholds, Floats]:
        relaxation = training.unhurried_relaxation(mip, model.full is not None)
        inputs = read_inputs(mip, model.names, relaxation)
        encoded = encode(model.memory, inputs, model.neighbours)
        return encoded.thresholds, model.chances(encoded)
