"""Small random models, and plain Python that prices and solves them."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np

from planloop.optimisation.routing.model.arrays import RoutingModel


def random_model(seed, customers=7, symmetric=True, capacity=12.5, **limits):
    """Fractional throughout. An asymmetric one also breaks the triangle inequality."""
    generator = np.random.default_rng(seed)
    points = generator.uniform(0, 100, (customers + 1, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    if not symmetric:
        distances *= generator.uniform(0.5, 2, distances.shape)
    demands = np.append(0, generator.uniform(1, 6, customers))
    service_times = np.append(0, generator.uniform(0, 10, customers))
    return RoutingModel(distances, demands, capacity, service_times, **limits)


def with_windows(model, seed=0, width=120.0, closing=600.0):
    """Every customer can be served alone. The last one's window has no end."""
    out = model.distances[0]
    last = closing - model.distances[:, 0] - model.service_times
    middles = np.random.default_rng(seed).uniform(out, last)
    windows = np.column_stack([middles - width / 2, middles + width / 2])
    windows[0], windows[-1, 1] = (0, closing), math.inf
    return replace(model, windows=windows)


def length(model, route):
    return sum(model.distances[edge] for edge in pairwise([0, *route, 0])) if route else 0.0


def duration(model, route):
    return length(model, route) + model.service_times[list(route)].sum()


def driven(model, route, departure):
    """When the vehicle is back, and how much time it had to be given to keep the windows."""
    time, warp = departure, 0.0
    for before, node in pairwise([0, *route, 0]):
        earliest, latest = model.windows[node]
        time = max(earliest, time + model.service_times[before] + model.distances[before, node])
        time, warp = min(time, latest), warp + max(0, time - latest)
    return time, warp


def warp(model, route):
    return (
        0.0 if model.windows is None or not route else driven(model, route, model.windows[0, 0])[1]
    )


def shift(model, route):
    """Of a route that keeps its windows, and leaves as late as they allow."""
    if model.windows is None:
        return duration(model, route)
    departure = min(model.windows[0, 1], 1e6)
    for node, after in reversed(list(pairwise([0, *route, 0]))):
        needed = model.service_times[node] + model.distances[node, after]
        departure = min(model.windows[node, 1], departure - needed)
    return driven(model, route, departure)[0] - departure


def fits(model, route):
    light = model.demands[list(route)].sum() <= model.capacity + 1e-9
    return light and warp(model, route) <= 1e-9 and shift(model, route) <= model.max_duration + 1e-9


def checked_cost(model, routes):
    assert sorted(node for route in routes for node in route) == list(range(1, len(model.demands)))
    assert all(fits(model, route) for route in routes)
    assert len(routes) <= (model.vehicles or math.inf)
    return sum(length(model, route) for route in routes)


def optimum(model, allowed=lambda route: True):
    """The least cost over every split into routes and every order, or infinity."""

    @cache
    def one_route(group):
        orders = (order for order in permutations(group) if allowed(order) and fits(model, order))
        return min((length(model, order) for order in orders), default=math.inf)

    @cache
    def rest(left, vehicles):
        if not left or not vehicles:
            return math.inf if left else 0.0
        first, *others = left
        return min(
            one_route((first, *group))
            + rest(tuple(n for n in others if n not in group), vehicles - 1)
            for size in range(len(left))
            for group in combinations(others, size)
            if model.demands[[first, *group]].sum() <= model.capacity + 1e-9
        )

    customers = tuple(range(1, len(model.demands)))
    return rest(customers, model.vehicles or len(customers))
