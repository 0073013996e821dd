"""The default variant's solve: ruin and recreate, with past plans as warm starts."""

from collections.abc import Sequence
from dataclasses import replace

from planloop.core.errors import OutOfScopeError
from planloop.core.solving import Plan, Request, Solution
from planloop.methods.edge_fixing.history import HistoryModel, predict_edges, recall_for
from planloop.methods.edge_fixing.memory import Tour, distinct_edges, from_tour
from planloop.methods.edge_fixing.probabilities import EdgeProbabilities
from planloop.methods.edge_fixing.settings import EdgeFixingSettings
from planloop.optimisation.kernels.budget import Budget
from planloop.optimisation.routing.model.arrays import Routes, to_tour
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.search.annealer import Annealer, Cooling
from planloop.optimisation.routing.search.explore import FEW_CUSTOMERS
from planloop.optimisation.routing.search.race import RaceStage, race
from planloop.optimisation.routing.solve import (
    routing_model,
    search_deadline,
    solve,
    to_plan,
    to_routes,
)

# Warm enough to adapt a past plan to the day, and too cool to melt its overall shape.
_ADAPTING = Cooling(0.8, 0.1)
_QUALIFYING = RaceStage(0.25, 50, Cooling(0.4, 0.06))
# A small instance settles so soon that the time is better spent on trying more past plans.
_SCREENING = RaceStage(0.45, 35, Cooling(0.3, 0.06))
_SEMIFINAL = RaceStage(0.35, 150, Cooling(0.4, 0.04))
_REFINING = Cooling(0.3, 0.04)


def solve_guided(
    model: HistoryModel, request: Request[Instance], settings: EdgeFixingSettings, oracle: bool
) -> Solution:
    """The routes that the recalled plans lead to. An oracle knows the label's edges."""
    instance = request.instance
    recall = recall_for(model.memory, instance)
    if request.exact:
        return solve(replace(request, reference=to_plan(instance, from_tour(recall.tours[0]))))
    if not oracle:
        probabilities = predict_edges(model, instance, recall)
    elif request.answer is None:
        raise OutOfScopeError("The oracle needs this period's label.")
    else:
        probabilities = EdgeProbabilities.certain_of(
            distinct_edges([_tour(instance, request.answer)])
        )

    nearest, *others = recall.tours
    previous = _tour(instance, request.previous or {"routes": []})
    starts = [nearest, previous, *others] if request.previous else recall.tours
    annealer, deadline = Annealer(routing_model(instance), request.seed), search_deadline(request)
    with annealer.discounted(distinct_edges([previous]), settings.stability):
        return Solution(to_plan(instance, adapt(annealer, starts, probabilities, deadline)))


def adapt(
    annealer: Annealer, tours: Sequence[Tour], probabilities: EdgeProbabilities, budget: Budget
) -> Routes:
    """The best routes that these past plans lead to. A short budget tries only the first."""
    starts = [from_tour(tour) for tour in tours]
    if annealer.customers <= FEW_CUSTOMERS and _SEMIFINAL.fits(annealer.effort(budget)):
        rounds, final = [_SCREENING, _SEMIFINAL], _REFINING
    else:
        rounds, final = [_QUALIFYING], _ADAPTING
    return race(annealer, starts, budget, rounds, final, probabilities.doubt).feasible_routes()


def _tour(instance: Instance, plan: Plan) -> Tour:
    return to_tour(to_routes(instance, plan))
