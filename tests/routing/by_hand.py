"""Small random models, and plain Python that prices and solves them."""

import math
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np

from planloop.routing.model import RoutingModel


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


def length(model, route):
    return sum(model.distances[edge] for edge in pairwise([0, *route, 0])) if route else 0.0


def duration(model, route):
    return length(model, route) + model.service_times[list(route)].sum()


def fits(model, route):
    light = model.demands[list(route)].sum() <= model.capacity + 1e-9
    return light and duration(model, route) <= model.max_duration + 1e-9


def checked_cost(model, routes):
    assert sorted(node for route in routes for node in route) == list(range(1, len(model.demands)))
    assert all(fits(model, route) for route in routes)
    assert len(routes) <= (model.vehicles or math.inf)
    return sum(length(model, route) for route in routes)


def optimum(model):
    """The least cost over every split into routes and every order, or infinity."""

    @cache
    def one_route(group):
        orders = (order for order in permutations(group) if fits(model, order))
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
