"""`packing_filter` as the platform sees it. Its solvers are imported only when they are used."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from planloop.core.gate import PLAN_METRICS, Rule
from planloop.core.method import Dataset, Example, Fit, MethodDefaults, Rival
from planloop.core.metrics import MATCHING_SECONDS
from planloop.core.settings import Settings
from planloop.core.solving import Json, Plan, Request, Solution
from planloop.core.strategies import FromSolves
from planloop.methods.packing_filter.settings import PackingFilterSettings

if TYPE_CHECKING:
    from planloop.core.arrays import Floats
    from planloop.methods.packing_filter.loads import Loads
    from planloop.methods.packing_filter.model import Model

# Raise this when a change makes labels so different that cached ones should not be mixed in.
_LABEL_VERSION = 1
_PREDICTOR_OF = {"approximate": "paper"}


class LoadingProblem(Protocol):
    """What the filter needs of a problem with the instances and plans of `loading`."""

    @property
    def pricing(self) -> str:
        """The name of the pricing that an exact solve uses."""


class PackingFilter(MethodDefaults[Any, "Model"]):
    """The method that predicts whether a load fits, to spare the exact checker."""

    settings_type: ClassVar[type[Settings]] = PackingFilterSettings
    strategy = FromSolves()
    needs = (LoadingProblem,)
    solving_keys = ("threshold", "search_threshold")
    sampling_keys = ("samples",)
    metrics = (MATCHING_SECONDS, *PLAN_METRICS)
    arms = (
        Rival("default", "The solver, with the network in front of its checker."),
        Rival("paper", "The paper's network and branch-and-price."),
        Rival("approximate", "The paper's network, with pricing that gives no proof."),
        Rival("logistic", "A logistic regression in place of the network."),
    )
    gate_rules: ClassVar[tuple[Rule, ...]] = (
        Rule(metric=MATCHING_SECONDS.name, relative=True),
        Rule(metric="gap", statistic="mean", comparison="no_worse", tolerance=0.001),
        Rule(metric="gap", statistic="worst", comparison="no_worse", tolerance=0.01),
        Rule(
            metric=MATCHING_SECONDS.name,
            against="champion",
            statistic="mean",
            comparison="no_worse",
            tolerance=0.1,
            relative=True,
        ),
    )

    def __init__(self, settings: PackingFilterSettings, problem: Any) -> None:
        self.settings, self._problem = settings, problem

    def label_settings(self) -> Json:
        return {"version": _LABEL_VERSION}

    def label(self, request: Request[Any]) -> Plan:
        """A plain solve, against which the arms' costs are measured. Samples train the filter."""
        solution: Solution = self._problem.solve(request)
        return solution.plan

    def predictors(self) -> Sequence[str]:
        arms = (self.settings.variant, *self.settings.rivals)
        wanted = {_PREDICTOR_OF.get(arm, arm) for arm in arms}
        return [name for name in ("default", "paper", "logistic") if name in wanted]

    def batches(self, instance: Any, is_base: bool) -> int:
        return 0 if is_base else 1

    def sample(self, instance: Any, label: Plan | None, batch: int, seed: int) -> "Loads":
        from planloop.methods.packing_filter.loads import collect

        return collect(instance, self.settings.samples)

    def fit(
        self, predictor: str, data: Dataset[Any], seed: int, tuned: Json | None = None
    ) -> Fit["Model"]:
        from planloop.methods.packing_filter.training import fit_classifier, with_thresholds

        loads = self._loads(data.train), self._loads(data.validation)
        fit = fit_classifier(predictor, *loads, self.settings, seed, tuned)
        if predictor != "default":
            return fit
        self.warm_up(True)
        periods = [each.instance for each in data.validation]
        return with_thresholds(fit, periods, self.settings, data.seconds, seed, tuned)

    def choose(self, fits: Mapping[str, Fit[Any]]) -> str:
        return self.settings.variant

    def rivals(self, fits: Mapping[str, Fit["Model"]]) -> Mapping[str, "Model"]:
        names = [arm for arm in self.settings.rivals if arm != self.settings.variant]
        arms = {arm: fits[_PREDICTOR_OF.get(arm, arm)].model for arm in names}
        if "approximate" in arms:
            arms["approximate"] = replace(arms["approximate"], pricing="approximate")
        return {str(name): model for name, model in arms.items()}

    def save(self, model: "Model", folder: Path) -> None:
        model.save(folder)

    def load(self, folder: Path) -> "Model":
        from planloop.methods.packing_filter.model import Model

        return Model.load(folder)

    def bare_predictor(self, model: "Model") -> Any:
        return model.classifier.as_predictor()

    def predict(self, model: "Model", instance: Any) -> "Floats":
        from planloop.methods.packing_filter.solving import neighbour_load_chances

        return neighbour_load_chances(model, instance)

    def score(self, model: "Model", examples: Sequence[Example[Any]]) -> Mapping[str, float]:
        from planloop.methods.packing_filter.training import confusion

        return confusion(model, self._loads(examples).unseen(model.seen))

    def warm_up(self, exact: bool) -> None:
        from planloop.methods.packing_filter.solving import warm_up

        warm_up()

    def solve(self, model: "Model", request: Request[Any]) -> Solution:
        from planloop.methods.packing_filter.solving import solve

        given = self.settings.model_dump(include=set(self.solving_keys), exclude_none=True)
        if request.exact:
            given["pricing"] = self._problem.pricing
        return solve(replace(model, **given) if model.pricing == "default" else model, request)

    def _loads(self, examples: Sequence[Example[Any]]) -> "Loads":
        from planloop.methods.packing_filter.loads import Loads

        return Loads.joined(
            [
                each.samples[0] if each.samples else self.sample(each.instance, None, 0, 0)
                for each in examples
            ]
        )
