"""One period's plan: with a trained model, or as a label."""

import math

import numpy as np

from planloop.core.errors import InputError, OutOfScopeError
from planloop.core.solving import Plan, Request, Solution
from planloop.methods.load_proxy.own_model.features import encode
from planloop.methods.load_proxy.own_model.inputs import read_inputs
from planloop.methods.load_proxy.own_model.mip import PeriodMip, build_mip, integers_of
from planloop.methods.load_proxy.own_model.model import Model
from planloop.methods.load_proxy.own_model.search import Search
from planloop.methods.load_proxy.own_model.settings import FixingSettings
from planloop.methods.load_proxy.own_model.thresholds import thresholds_near
from planloop.optimisation.solvers.restricted import RelaxedSolution, relax
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.problem import Pyomo

# Shares of the time left.
_RELAXATION, _SOLE_RELAXATION, _BEFORE_PROOF, _BEFORE_WHOLE_LABEL = 0.5, 0.8, 0.2, 0.7
_UNLEARNED_SHARE, _LABEL_GROWTH = 0.84, 1.5


def plan(
    problem: Pyomo, model: Model, request: Request[Instance], settings: FixingSettings
) -> Solution:
    """The period's solution by the model's arm: predict, fix, solve, and free step by step."""
    if model.arm == "labels":
        if request.answer is None:
            raise OutOfScopeError("The period has no label.")
        return Solution(request.answer)
    model.scope.require_amounts(problem.profile(request.instance).amounts)
    mip = build_mip(problem, request.instance)
    deadline = mip.before_check(request.deadline)
    if model.arm == "no_history":
        hurried = deadline.share(_RELAXATION if request.reference else _SOLE_RELAXATION)
        if (relaxation := relax(mip.matrix, hurried)) is None and not request.reference:
            return problem.solve(request)
        search = _unlearned(mip, relaxation, request.reference, request.seed)
        share = _UNLEARNED_SHARE
    else:
        hurried = deadline.share(_RELAXATION)
        relaxation = None if model.full is None else relax(mip.matrix, hurried)
        inputs = read_inputs(mip, model.names, problem.settings, relaxation)
        model.scope.require_variables(model.memory, inputs, mip.built.maximises)
        encoded = encode(model.memory, inputs, model.neighbours)
        search = Search(mip, encoded.thresholds, model.chances(encoded), relaxation)
        search.seed, share = request.seed, model.share
    restricted = deadline.share(_BEFORE_PROOF) if request.exact else deadline
    search.fix_all(restricted)
    if model.arm != "paper":
        search.improve(share, settings.growth, restricted)
    elif not search.has_plan:
        search.first_plan(1.0, restricted)
    if request.exact:
        search.whole(deadline)
    return _solution(problem, search, request)


def label(problem: Pyomo, request: Request[Instance]) -> Plan:
    """A period's label: the best plan from widening the reference plan to the whole model."""
    mip = build_mip(problem, request.instance)
    if not integers_of(mip.built):
        raise no_integers(request.instance)
    deadline = mip.before_check(request.deadline)
    relaxation = relax(mip.matrix, deadline.share(_RELAXATION))
    search = _unlearned(mip, relaxation, request.reference, request.seed)
    restricted = deadline.share(_BEFORE_WHOLE_LABEL)
    if relaxation is not None or request.reference:
        search.improve(_UNLEARNED_SHARE, _LABEL_GROWTH, restricted)
    search.whole(deadline)
    return _solution(problem, search, request).plan


def no_integers(instance: Instance) -> InputError:
    """The error for a model that has no integer variable."""
    return InputError(
        f"{instance.place}: the model has no integer variable to decide, and load_proxy predicts "
        "only those. Give one the domain Binary or Integers, or solve without a pipeline."
    )


def _unlearned(
    mip: PeriodMip, relaxation: RelaxedSolution | None, reference: Plan | None, seed: int
) -> Search:
    """Sure where the relaxation and the reference agree, and a change would cost much."""
    guesses = [mip.values_in(reference)] if reference else []
    if relaxation is not None:
        guesses.append(relaxation.values[: mip.count])
    thresholds = thresholds_near(*mip.bounds, [*guesses, *map(np.ceil, guesses)])
    leaning = np.zeros(len(thresholds))
    if reference:
        leaning += 0.2 * (thresholds.reached(guesses[0]) - 0.5)
    if relaxation is not None:
        prices = relaxation.reduced_costs[thresholds.variables]
        ranks = np.searchsorted(np.sort(np.abs(prices)), np.abs(prices)) / max(1, len(prices))
        leaning += (thresholds.reached(guesses[-1]) - 0.5) * (0.1 + 0.7 * ranks)
    return Search(mip, thresholds, 0.5 + leaning, relaxation, seed)


def _solution(problem: Pyomo, search: Search, request: Request[Instance]) -> Solution:
    if search.best.values is None:
        # The baseline has a stricter tolerance to try, and can say why there is no plan.
        return problem.solve(request)
    metrics = {
        "optimal": float(search.optimal),
        "fixed_share": 1 - min(1, max(0, search.freed) / max(1, len(search.thresholds))),
        "steps": float(search.steps),
        "repairs": float(search.repairs),
    }
    bound = min(search.bound, search.best.cost)
    stated = search.mip.sign * bound if math.isfinite(bound) else None
    return Solution(search.mip.plan_of(search.best.values), stated, search.optimal, metrics)
