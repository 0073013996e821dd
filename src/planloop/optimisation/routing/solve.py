"""The baseline: the search or the exact solver, from the repaired reference plan if any."""

import math

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Flags
from planloop.core.solving import Deadline, Plan, Progress, Request, Solution
from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel
from planloop.optimisation.routing.model.distances import (
    Computed,
    Distances,
    Tabulated,
    detours,
    full_matrix,
)
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.search import explore as heuristic


def solve(request: Request[Instance]) -> Solution:
    """The plan for a day of deliveries, with a lower bound if the request is exact."""
    instance = request.instance
    model = routing_model(instance)
    start = to_routes(instance, request.reference) if request.reference else None
    deadline = search_deadline(request)
    if request.exact and model.windows is not None:
        return _solve_with_windows(request, model, start)
    if request.exact:
        from planloop.optimisation.routing.exact.solve import solve_exact

        result = solve_exact(model, deadline, request.seed, start)
        return Solution(to_plan(instance, result.routes), result.bound, result.optimal)
    return Solution(to_plan(instance, heuristic.search(model, deadline, request.seed, start)))


def warm_up(exact: bool) -> None:
    """Compile the search, and the exact solvers if asked, or load them from the cache."""
    _euclidean_matrix(np.zeros(1), np.zeros(1), True, np.empty((1, 1)))
    heuristic.warm_up()
    if exact:
        from planloop.optimisation.routing.branch_price import solve as branch_price
        from planloop.optimisation.routing.exact import solve as exact_solver

        exact_solver.warm_up()
        branch_price.warm_up()


def search_deadline(request: Request[Instance]) -> Deadline:
    """A moment early enough to write the plan down and check it within the budget."""
    return Deadline(request.deadline.at - 3e-6 * len(request.instance.customers))


def routing_model(instance: Instance) -> RoutingModel:
    """The instance as arrays for the solvers, with time in units of distance."""
    table, pace, times = instance.distances, instance.pace, None
    distances, barred = open_distances(table)
    is_timed = instance.windows is not None or instance.max_duration < math.inf
    if is_timed and isinstance(table, Tabulated) and (timed := table.timed):
        times = open_distances(timed)[0]
        # The search weighs lateness against distance. A power of two changes no digit.
        pace = 2.0 ** round(math.log2((times.sum() or 1.0) / (distances.sum() or 1.0)))
        times /= pace
    return RoutingModel(
        distances=distances,
        demands=instance.demands,
        capacity=instance.capacity,
        service_times=instance.service_times / pace,
        max_duration=instance.max_duration / pace,
        vehicles=instance.vehicles,
        symmetric=isinstance(instance.distances, Computed),
        windows=None if instance.windows is None else instance.windows / pace,
        barred=barred,
        travel_times=None if times is None or np.array_equal(times, distances) else times,
    )


def open_distances(distances: Distances) -> tuple[NDArray[np.float64], Flags | None]:
    """The distances, with an estimate for each barred leg, and those legs if there are any."""
    if isinstance(distances, Computed):
        return distance_matrix(distances), None
    matrix = distances.matrix()
    if not (barred := np.isinf(matrix)).any():
        return matrix, None
    matrix[barred] = detours(matrix, *np.nonzero(barred))
    return matrix, barred


def distance_matrix(distances: Distances) -> NDArray[np.float64]:
    """The distances between all nodes, with a row for each origin."""
    if not (isinstance(distances, Computed) and _is_plain(distances)):
        return full_matrix(distances)
    matrix = np.empty((len(distances), len(distances)))
    x, y = np.array(distances.points.T, np.float64, order="C")
    _euclidean_matrix(x, y, distances.metric == "rounded", matrix)
    return matrix


def to_routes(instance: Instance, plan: Plan) -> Routes:
    """A plan of any day in this instance's nodes, without the customers that are absent."""
    node_of = instance.node_of
    routes = ([node_of[stop] for stop in route if stop in node_of] for route in plan["routes"])
    return [route for route in routes if route]


def to_plan(instance: Instance, routes: Routes) -> Plan:
    """Routes of nodes as a plan in the user's customer ids."""
    customers = instance.customers
    return {"routes": [[customers[node - 1] for node in route] for route in routes if route]}


def _solve_with_windows(
    request: Request[Instance], model: RoutingModel, start: Routes | None
) -> Solution:
    from planloop.optimisation.routing.branch_price.solve import solve_exact
    from planloop.optimisation.routing.branch_price.stages import solve_between_searches

    def search(deadline: Deadline, start: Routes | None, watch: object) -> Routes:
        return heuristic.search(model, deadline, request.seed, start)

    deadline = search_deadline(request)
    proof = solve_between_searches(model, deadline, start, search, solve_exact, Progress())
    return Solution(to_plan(request.instance, proof.routes), proof.bound, proof.optimal)


def _is_plain(distances: Computed) -> bool:
    in_the_plane = distances.norm == "euclidean" and distances.points.shape[1] == 2
    return in_the_plane and distances.metric in ("rounded", "exact")


@compiled
def _euclidean_matrix(
    x: NDArray[np.float64], y: NDArray[np.float64], rounded: bool, matrix: NDArray[np.float64]
) -> None:
    """The values of `Computed.between`, several times sooner, since the clock is running."""
    for origin in range(len(x)):
        east, north, row = x[origin], y[origin], matrix[origin]
        for destination in range(len(x)):
            across, up = east - x[destination], north - y[destination]
            straight = math.sqrt(across * across + up * up)
            row[destination] = np.floor(straight + 0.5) if rounded else straight
