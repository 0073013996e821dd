"""A period's label: a long solve that keeps the reference plan's edges where that costs nothing."""

from planloop.core.solving import Plan, Request
from planloop.methods.edge_fixing.memory import distinct_edges
from planloop.optimisation.kernels.budget import Budget
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel, to_tour
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.search.annealer import Annealer
from planloop.optimisation.routing.search.explore import explore
from planloop.optimisation.routing.solve import (
    routing_model,
    search_deadline,
    solve,
    to_plan,
    to_routes,
)

# In typical edges. It decides between equal plans, and hardly ever between unequal ones.
_TIE_BREAK = 0.005


def label(request: Request[Instance]) -> Plan:
    """The period's label. Without a reference plan it is a plain solve."""
    instance = request.instance
    reference = to_routes(instance, request.reference) if request.reference else None
    if not reference:
        return solve(request).plan
    model, deadline = routing_model(instance), search_deadline(request)
    return to_plan(instance, label_routes(model, reference, deadline, request.seed))


def label_routes(model: RoutingModel, reference: Routes, budget: Budget, seed: int) -> Routes:
    """The best routes found, with ties broken towards the reference's edges.

    Among plans of equal cost the search would pick at random, which no classifier can learn.
    """
    annealer = Annealer(model, seed)
    with annealer.discounted(distinct_edges([to_tour(reference)]), _TIE_BREAK):
        return explore(annealer, reference, budget).feasible_routes()
