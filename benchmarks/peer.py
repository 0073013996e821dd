"""PyVRP with its default settings, as one more arm."""

from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from planloop.core.solving import Deadline, Request, Solution
from planloop.problems.cvrp.distances import full_matrix
from planloop.problems.cvrp.instance import Instance
from planloop.problems.cvrp.solve import routing_model, to_plan, to_routes
from planloop.routing.search import search


def solve_pyvrp(request: Request[Instance]) -> Solution:
    """Start from the repaired reference plan, if there is one, as the baseline does.

    PyVRP gets the whole budget for its search: its set-up and the repair come on top.
    """
    instance, seconds = request.instance, request.deadline.remaining
    data, start = _problem_data(instance), None
    if request.reference:
        reference = to_routes(instance, request.reference)
        repaired = search(routing_model(instance), Deadline.after(0), request.seed, reference)
        # PyVRP numbers its clients from 0.
        start = pyvrp.Solution(data, [[node - 1 for node in route] for route in repaired])
    result = pyvrp.solve(data, MaxRuntime(seconds), request.seed, False, initial_solution=start)
    routes = [
        [stop.idx + 1 for stop in route if stop.is_client()] for route in result.best.routes()
    ]
    return Solution(to_plan(instance, routes))


def _problem_data(instance: Instance) -> pyvrp.ProblemData:
    """For whole distances and demands, no limit on duration and a free fleet, as in the X set."""
    assert instance.coordinates is not None
    # PyVRP's stubs give its matrices a shape type that no array has.
    distances: Any = full_matrix(instance.distances, np.int64)
    durations: Any = np.zeros(distances.shape, np.int64)
    demands = instance.demands.astype(int).tolist()
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in instance.coordinates.tolist()],
        clients=[pyvrp.Client(node, delivery=[demands[node]]) for node in range(1, len(demands))],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(len(demands) - 1, [int(instance.capacity)])],
        distance_matrices=[distances],
        duration_matrices=[durations],
    )
