"""`load_proxy` on a terminal: its labels, its predictors and its arms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.errors import OutOfScopeError
from planloop.core.method import Dataset, Example, Fit
from planloop.core.metrics import Counts
from planloop.core.solving import Deadline, Json, Plan, Request, Solution
from planloop.methods.load_proxy.paper import proxy as paper
from planloop.methods.load_proxy.settings import LoadProxySettings, RivalName, Untrained
from planloop.methods.load_proxy.terminal import learned
from planloop.methods.load_proxy.terminal.memory import Memory
from planloop.methods.load_proxy.terminal.model import Model
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.problem import Loadplan
from planloop.problems.loadplan.solver.assembly import plan_of, slot_keys, trailers_in
from planloop.problems.loadplan.solver.greedy import solve_greedy
from planloop.problems.loadplan.solver.merged import MergedDay, merge
from planloop.problems.loadplan.solver.plain import solve_plain
from planloop.problems.loadplan.solver.search.annealer import Annealer, Guide
from planloop.problems.loadplan.solver.search.core import Core, core_of
from planloop.problems.loadplan.solver.solve import choose_trailers, solve_with

_NETWORK = "lanes"
_STAND_INS: tuple[RivalName, ...] = ("nearest_day", "greedy", "plain_mip", "labels")
# Raise this when a change makes labels so different that cached ones should not be mixed in.
_LABEL_VERSION = 1


class TerminalProxy:
    """The methods of `LoadProxy`, for a `loadplan` terminal."""

    def __init__(self, settings: LoadProxySettings, problem: Loadplan) -> None:
        self._settings, self._problem = settings, problem

    def label_settings(self) -> Json:
        return {"version": _LABEL_VERSION}

    def earlier_labels(self) -> int:
        return 0

    def label(self, request: Request[Instance]) -> Plan:
        day = merge(request.instance)
        trailers = choose_trailers(day, request.deadline, request.seed, request.reference)
        return plan_of(request.instance.terminal, trailers, None)

    def predictors(self) -> Sequence[str]:
        grid, rivals = paper.grid_names(self._settings.paper), self._settings.rivals
        if self._settings.variant == "paper":
            return [*grid, *([_NETWORK] if "default" in rivals else [])]
        return [_NETWORK, *(grid[:1] if "paper" in rivals else [])]

    def fit(
        self, predictor: str, data: Dataset[Instance], seed: int, tuned: Json | None = None
    ) -> Fit[Model]:
        days = data.train[-self._settings.memory :]
        # The newest days tell best what is in scope, and what similar days had.
        memory = Memory.of([*data.train, *data.validation][-self._settings.memory :])
        if predictor == _NETWORK:
            fit = learned.fit_network(days, data.validation, seed, tuned, self._settings.training)
            return Fit(Model(memory, fit.model), fit.tuned, fit.metrics, fit.curves)
        own = paper.fit_paper(predictor, data, seed, tuned, self._settings.paper)
        return Fit(Model(memory, paper=own.model), own.tuned, own.metrics, own.curves)

    def choose(self, fits: Mapping[str, Fit[Model]]) -> str:
        return _NETWORK if self._settings.variant == "default" else _best_of_grid(fits)

    def baselines(self) -> Mapping[str, Untrained]:
        return {"solver": "solver", "no_history": "no_history"}

    def rivals(self, fits: Mapping[str, Fit[Model]]) -> Mapping[str, Model]:
        arms = {}
        if self._settings.variant == "paper" and _NETWORK in fits:
            arms["default"] = fits[_NETWORK].model
        if self._settings.variant == "default" and fits.keys() - {_NETWORK}:
            arms["paper"] = fits[_best_of_grid(fits)].model
        memory = fits[self.choose(fits)].model.memory
        return arms | {name: Model(memory, stand_in=name) for name in _STAND_INS}

    def save(self, model: Model, folder: Path) -> None:
        model.save(folder)

    def load(self, folder: Path) -> Model:
        return Model.load(folder)

    def bare_predictor(self, model: Model) -> object:
        return model.paper.network if model.paper else model.network

    def predict(self, model: Model, instance: Instance) -> Floats:
        if model.paper is not None:
            return model.paper.predict(instance)
        return learned.chances(model.memory, model.network, core_of(merge(instance)))

    def score(
        self, model: Model | Untrained, examples: Sequence[Example[Instance]]
    ) -> Mapping[str, float]:
        if isinstance(model, str) or model.network is None:
            return {}
        return learned.accuracy(model.memory, model.network, examples)

    def warm_up(self, exact: bool) -> None:
        self._problem.warm_up(exact)
        paper.warm_up()

    def solve(self, model: Model | Untrained, request: Request[Instance]) -> Solution:
        if model == "solver" or (model == "no_history" and request.exact):
            return self._problem.solve(request)
        if request.exact:
            raise OutOfScopeError("--exact solves the whole model, which needs no prediction.")
        return self._problem.with_comparison(request.instance, self._solve(model, request))

    def counts(self, instance: Instance, plan: Plan) -> Counts:
        return {(each["lane"], each["trailer"]): each["count"] for each in plan["trailers"]}

    def usual_counts(self, instance: Instance, reference: Plan) -> Counts:
        terminal = instance.terminal
        return dict(zip(slot_keys(terminal), terminal.slots.reference.tolist(), strict=True))

    def size(self, instance: Instance) -> float:
        return float(np.sum(instance.volumes))

    def _solve(self, model: Model | Untrained, request: Request[Instance]) -> Solution:
        if isinstance(model, str):
            return self._search(None, request)
        if model.stand_in == "greedy":
            return solve_greedy(request)
        if model.stand_in == "plain_mip":
            return solve_plain(request)
        if model.stand_in == "labels":
            label = trailers_in(request.instance.terminal, request.answer or {"trailers": []})
            return solve_with(request, lambda day, deadline: label)
        model.memory.require_in_scope(request.instance)
        if model.paper is not None:
            return paper.solve_paper(model.paper, request)
        return self._search(model, request)

    def _search(self, model: Model | None, request: Request[Instance]) -> Solution:
        def choose(day: MergedDay, deadline: Deadline) -> Ints:
            core = core_of(day)
            annealer = Annealer(core, request.seed, self._guide(model, core, request.reference))
            annealer.run(deadline)
            return annealer.best

        return solve_with(request, choose)

    def _guide(self, model: Model | None, core: Core, reference: Plan | None) -> Guide:
        stability = self._settings.stability
        if model is None:
            surcharge = learned.stability_penalty(core, stability)
            return replace(Guide.near(core, reference), surcharge=surcharge)
        if model.stand_in == "nearest_day":
            return learned.guide_by_nearest_day(model.memory, core, stability)
        return learned.guide_by(core, learned.chances(model.memory, model.network, core), stability)


def _best_of_grid(fits: Mapping[str, Fit[Model]]) -> str:
    grid = [name for name in fits if name != _NETWORK]
    return min(grid, key=lambda name: fits[name].metrics.get("validation_gap", np.inf))
