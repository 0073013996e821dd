"""`edge_fixing` as the platform sees it. The solvers are imported only when they are used."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from planloop.core.gate import COST_THEN_CHANGE, PLAN_METRICS, Rule
from planloop.core.method import Dataset, Example, Fit, MethodDefaults, Rival
from planloop.core.settings import Settings
from planloop.core.solving import Json, Plan, Request, Solution
from planloop.core.strategies import FromSolves
from planloop.methods.edge_fixing.settings import EdgeFixingSettings
from planloop.optimisation.routing.model.protocol import RoutingProblem

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from planloop.learning.classifiers import Classifier
    from planloop.methods.edge_fixing.model import Model
    from planloop.optimisation.routing.model.instance import Instance

_HISTORY = "history"
# Raise this when a change makes labels so different that cached ones should not be mixed in.
_LABEL_VERSION = 2


class EdgeFixing(MethodDefaults["Instance", "Model"]):
    """The method that learns which edges of past routes a new day's plan keeps."""

    settings_type: ClassVar[type[Settings]] = EdgeFixingSettings
    strategy = FromSolves()
    needs = (RoutingProblem,)
    solving_keys = ("stability",)
    metrics = PLAN_METRICS
    arms = (
        Rival("default", "The search, guided by past plans and the classifier."),
        Rival("paper", "The paper's variant, which fixes the edges that it expects to last."),
        Rival("no_classifier", "The search, guided by past plans alone."),
        Rival(
            "oracle", "It is told the label, to show the most that a predictor could gain.", True
        ),
    )
    gate_rules: ClassVar[tuple[Rule, ...]] = COST_THEN_CHANGE

    def __init__(self, settings: EdgeFixingSettings, problem: Any) -> None:
        self.settings = settings

    def label_settings(self) -> Json:
        return {"version": _LABEL_VERSION}

    def label(self, request: "Request[Instance]") -> Plan:
        from planloop.methods.edge_fixing.labels import label

        return label(request)

    def predictors(self) -> Sequence[str]:
        papers = [f"paper_{kind}" for kind in dict.fromkeys(self.settings.paper_classifiers)]
        wanted = self.settings.variant == "default" or "default" in self.settings.rivals
        return [_HISTORY, *papers] if wanted else papers

    def fit(
        self, predictor: str, data: "Dataset[Instance]", seed: int, tuned: Json | None = None
    ) -> "Fit[Model]":
        from planloop.methods.edge_fixing.history import HistoryModel, build_memory, fit_history
        from planloop.methods.edge_fixing.model import Model
        from planloop.methods.edge_fixing.paper.solving import fit_paper

        if predictor == _HISTORY:
            own = fit_history(data, seed, tuned, self.settings)
            return Fit(Model(own.model), own.tuned, own.metrics, own.curves)
        fit = fit_paper(predictor.removeprefix("paper_"), data, seed, tuned, self.settings.training)
        seen = HistoryModel(build_memory(data, data.train, self.settings.memory), None)
        return Fit(Model(seen, fit.model), fit.tuned, fit.metrics, fit.curves)

    def choose(self, fits: "Mapping[str, Fit[Model]]") -> str:
        return self._predictor_of(self.settings.variant)

    def rivals(self, fits: "Mapping[str, Fit[Model]]") -> "Mapping[str, Model]":
        arms = {}
        for variant in ("default", "paper"):
            if variant != self.settings.variant and self._predictor_of(variant) in fits:
                arms[variant] = fits[self._predictor_of(variant)].model
        candidate = fits[self.choose(fits)].model
        unaided = replace(candidate.history, classifier=None)
        arms["no_classifier"] = replace(candidate, history=unaided, paper=None)
        arms["oracle"] = replace(candidate, oracle=True)
        return {name: model for name, model in arms.items() if name in self.settings.rivals}

    def save(self, model: "Model", folder: Path) -> None:
        model.save(folder)

    def load(self, folder: Path) -> "Model":
        from planloop.methods.edge_fixing.model import Model

        return Model.load(folder)

    def bare_predictor(self, model: "Model") -> "Classifier | None":
        return (model.paper or model.history).classifier

    def predict(self, model: "Model", instance: "Instance") -> "NDArray[np.float64]":
        from planloop.methods.edge_fixing.history import predict_history
        from planloop.methods.edge_fixing.paper.solving import predict_paper

        if model.paper is not None:
            return predict_paper(model.paper, instance)
        return predict_history(model.history, instance)

    def score(self, model: "Model", examples: "Sequence[Example[Instance]]") -> Mapping[str, float]:
        from planloop.methods.edge_fixing.history import score_history
        from planloop.methods.edge_fixing.paper.solving import score_paper

        if model.oracle:
            return {}
        if model.paper is not None:
            return score_paper(model.paper, examples)
        return score_history(model.history, examples)

    def warm_up(self, exact: bool) -> None:
        from planloop.methods.edge_fixing import labels, model, scope, solving  # noqa: F401
        from planloop.optimisation.routing.solve import warm_up

        warm_up(exact)

    def solve(self, model: "Model", request: "Request[Instance]") -> Solution:
        from planloop.methods.edge_fixing.paper.solving import solve_paper
        from planloop.methods.edge_fixing.scope import require_in_scope
        from planloop.methods.edge_fixing.solving import solve_guided

        require_in_scope(model.history.memory, request.instance)
        if model.paper is not None:
            return solve_paper(model.paper, request, model.oracle)
        return solve_guided(model.history, request, self.settings, model.oracle)

    def _predictor_of(self, variant: str) -> str:
        return _HISTORY if variant == "default" else f"paper_{self.settings.paper_classifiers[0]}"
