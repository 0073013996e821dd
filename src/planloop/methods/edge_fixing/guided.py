"""The default variant's solve: a search that starts from past plans and leans to likely edges."""

from planloop.core.solving import Request, Solution
from planloop.methods.edge_fixing.history import HistoryModel, recall_for
from planloop.methods.edge_fixing.memory import from_tour
from planloop.methods.edge_fixing.settings import EdgeFixingSettings
from planloop.problems.cvrp.instance import Instance
from planloop.problems.cvrp.solve import routing_model, search_deadline, to_plan
from planloop.routing.search import search


def solve_guided(
    model: HistoryModel, request: Request[Instance], settings: EdgeFixingSettings, oracle: bool
) -> Solution:
    instance = request.instance
    routing = routing_model(instance)
    start = from_tour(recall_for(model.memory, instance).tours[0])
    deadline = search_deadline(request)
    if request.exact:
        from planloop.routing.exact import solve_exact

        result = solve_exact(routing, deadline, request.seed, start)
        return Solution(to_plan(instance, result.routes), result.bound, result.optimal)
    return Solution(to_plan(instance, search(routing, deadline, request.seed, start)))
