"""PyVRP with its default settings, as one more arm."""

from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from planloop.core.solving import Deadline, Request, Solution
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.search.explore import search
from planloop.optimisation.routing.solve import distance_matrix, routing_model, to_plan, to_routes


def solve_pyvrp(request: Request[Instance], scale: int = 1) -> Solution:
    """Start from the repaired reference plan, if there is one, as the baseline does.

    PyVRP gets the whole budget for its search: its set-up and the repair come on top. It needs
    whole numbers, so distances and times are multiplied by `scale`.
    """
    instance, seconds = request.instance, request.deadline.remaining
    data, start = _problem_data(instance, scale), None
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


def _problem_data(instance: Instance, scale: int) -> pyvrp.ProblemData:
    """For whole demands and no limit on duration, as in the X set and Solomon's."""
    assert instance.coordinates is not None
    # PyVRP's stubs give its matrices a shape type that no array has.
    distances: Any = np.rint(scale * distance_matrix(instance.distances)).astype(np.int64)
    durations: Any = np.zeros(distances.shape, np.int64)
    demands = instance.demands.astype(int).tolist()
    times: list[dict[str, Any]] = [{}] * len(demands)
    if instance.windows is not None:
        table = np.rint(scale * np.column_stack([instance.windows, instance.service_times]))
        keys = "tw_early", "tw_late", "service_duration"
        times = [dict(zip(keys, row, strict=True)) for row in table.astype(int).tolist()]
        durations = distances
    nodes = range(1, len(demands))
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in instance.coordinates.tolist()],
        clients=[pyvrp.Client(node, delivery=[demands[node]], **times[node]) for node in nodes],
        depots=[pyvrp.Depot(0, **times[0])],
        vehicle_types=[
            pyvrp.VehicleType(instance.vehicles or len(nodes), [int(instance.capacity)])
        ],
        distance_matrices=[distances],
        duration_matrices=[durations],
    )
