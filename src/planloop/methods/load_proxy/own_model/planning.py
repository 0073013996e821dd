"""One period's plan: with a trained model, or as a label."""

import math
from typing import Any

import numpy as np

from planloop.core.errors import InputError, OutOfScopeError
from planloop.core.solving import Deadline, Plan, Request, Solution
from planloop.methods.load_proxy.own_model.features import encode
from planloop.methods.load_proxy.own_model.inputs import read_inputs
from planloop.methods.load_proxy.own_model.model import Model
from planloop.methods.load_proxy.own_model.search import Search
from planloop.methods.load_proxy.own_model.settings import FixingSettings
from planloop.methods.load_proxy.own_model.thresholds import thresholds_near
from planloop.methods.load_proxy.settings import Untrained
from planloop.optimisation.mip.period import PeriodMip
from planloop.optimisation.mip.protocol import MipProblem
from planloop.optimisation.solvers.restricted import Effort, RelaxedSolution, relax

# Shares of the time left.
_RELAXATION, _SOLE_RELAXATION, _BEFORE_PROOF, _BEFORE_WHOLE_LABEL = 0.5, 0.8, 0.2, 0.7
_UNLEARNED_SHARE, _LABEL_GROWTH = 0.84, 1.5


def plan(
    problem: MipProblem, model: Model, request: Request[Any], settings: FixingSettings
) -> Solution:
    """The period's solution by the model's arm: predict, fix, solve, and free step by step."""
    if model.arm == "labels":
        if request.answer is None:
            raise OutOfScopeError("The period has no label.")
        return Solution(request.answer)
    model.scope.require_amounts(problem.profile(request.instance).amounts)
    mip = problem.mip(request.instance)
    deadline = mip.before_check(request.deadline)
    relaxation = None if model.full is None else relax(mip.matrix, deadline.share(_RELAXATION))
    inputs = read_inputs(mip, model.names, relaxation)
    model.scope.require_variables(model.memory, inputs, mip.maximises)
    encoded = encode(model.memory, inputs, model.neighbours)
    search = Search(mip, encoded.thresholds, model.chances(encoded), relaxation, request.seed)
    restricted = deadline.share(_BEFORE_PROOF) if request.exact else deadline
    search.fix_all(restricted)
    if model.arm != "paper":
        search.improve(model.share, settings.growth, restricted)
    elif not search.has_plan:
        search.first_plan(1.0, restricted)
    if request.exact:
        search.whole(deadline)
    return _solution(problem, search, request)


def plan_untrained(
    problem: MipProblem, planner: Untrained, request: Request[Any], settings: FixingSettings
) -> Solution:
    """The period's solution by one of the planners that may be the baseline."""
    if planner == "solver":
        return problem.solve(request)
    mip = problem.mip(request.instance)
    deadline = mip.before_check(request.deadline)
    if planner == "warm_start":
        return _warm_started(problem, mip, request, deadline)
    hurried = deadline.share(_RELAXATION if request.reference else _SOLE_RELAXATION)
    if (relaxation := relax(mip.matrix, hurried)) is None and not request.reference:
        return problem.solve(request)
    search = _unlearned(mip, relaxation, request.reference, request.seed)
    restricted = deadline.share(_BEFORE_PROOF) if request.exact else deadline
    search.fix_all(restricted)
    search.improve(_UNLEARNED_SHARE, settings.growth, restricted)
    if request.exact:
        search.whole(deadline)
    return _solution(problem, search, request)


def _warm_started(
    problem: MipProblem, mip: PeriodMip, request: Request[Any], deadline: Deadline
) -> Solution:
    """The solver on the whole model, from the previous plan's integers with the best rest."""
    start = None
    if before := request.previous or request.reference:
        integers = mip.values_in(before).clip(*mip.bounds)
        start = mip.solve(integers, integers, Effort(deadline.share(_RELAXATION))).values
        if start is None:  # The solver may be able to repair them.
            start = np.append(integers, np.full(len(mip.matrix.costs) - mip.count, np.nan))
    best = mip.solve(*mip.bounds, Effort(deadline, request.seed, start))
    if best.values is None:
        return problem.solve(request)
    bound = mip.sign * min(best.bound, best.cost) if math.isfinite(best.bound) else None
    return Solution(mip.plan_of(best.values), bound, best.status == "optimal")


def label(problem: MipProblem, request: Request[Any]) -> Plan:
    """A period's label: the best plan from widening the reference plan to the whole model."""
    mip = problem.mip(request.instance)
    if not mip.count and not problem.integers(request.instance, {}):
        raise no_integers(mip)
    deadline = mip.before_check(request.deadline)
    relaxation = relax(mip.matrix, deadline.share(_RELAXATION))
    search = _unlearned(mip, relaxation, request.reference, request.seed)
    restricted = deadline.share(_BEFORE_WHOLE_LABEL)
    if relaxation is not None or request.reference:
        search.improve(_UNLEARNED_SHARE, _LABEL_GROWTH, restricted)
    search.whole(deadline)
    return _solution(problem, search, request).plan


def no_integers(mip: PeriodMip) -> InputError:
    """The error for a model that has no integer variable."""
    return InputError(
        f"{mip.place}: the model has no integer variable to decide, and load_proxy predicts "
        "only those. Declare one as integer, or solve without a pipeline."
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


def _solution(problem: MipProblem, search: Search, request: Request[Any]) -> Solution:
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
