"""Small random instances, and their optima by trying everything."""

import math
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np

from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.routing.model.arrays import RoutingModel

FLOOR = (6, 5)


def random_task(seed, customers=7):
    """Windows, a fleet limit, items and the triangle inequality each come and go with the seed."""
    random, nodes = np.random.default_rng(seed), customers + 1
    points = random.uniform(0, 30, (nodes, 2))
    distances = np.hypot(*(points[:, None] - points).T)
    if seed % 3 == 0:
        distances = np.round(distances * random.uniform(0.3, 1.7, (nodes, nodes)), 1)
    windows = None
    if seed % 4:
        opens = distances[0] + random.uniform(0, 60, nodes)
        windows = np.column_stack([opens, opens + random.uniform(5, 80, nodes)]).round()
        windows[0] = 0, math.inf if seed % 5 else 220
    model = RoutingModel(
        distances,
        np.append(0, random.integers(0, 6, customers)).astype(float),
        random.choice([8, 14, math.inf]),
        np.append(0, random.integers(0, 4, customers)).astype(float),
        vehicles=3 if seed % 7 < 2 else None,
        windows=windows,
    )
    shapes = [(1, 5), (1, 4), (6, 1), (5, 1), (2, 3), (4, 2), (3, 3), (2, 2)]
    items = [[shapes[at]] for at in random.integers(len(shapes), size=customers)]
    items[0].append((1, 1))
    return model, None if seed % 11 == 0 else Cargo.owned(FLOOR, [[], *items])


@cache
def packs(items, taken=frozenset()):
    if not items:
        return True
    (width, height), *rest = items
    for x in range(FLOOR[0] - width + 1):
        for y in range(FLOOR[1] - height + 1):
            cells = {(x + i, y + j) for i in range(width) for j in range(height)}
            if not cells & taken and packs(tuple(rest), taken | cells):
                return True
    return False


def fits(cargo, route):
    if cargo is None:
        return True
    items = sorted(map(tuple, cargo.of(route).tolist()), key=math.prod, reverse=True)
    return sum(map(math.prod, items)) <= math.prod(FLOOR) and packs(tuple(items))


def route_cost(model, route):
    """Infinite where a window or the weight is broken."""
    time = cost = 0.0
    for before, node in pairwise((0, *route, 0)):
        cost += model.distances[before, node]
        if model.windows is not None:
            time += model.service_times[before] + model.distances[before, node]
            time = max(time, model.windows[node, 0])
            if time > model.windows[node, 1] + 1e-9:
                return math.inf
    return cost if model.demands[list(route)].sum() <= model.capacity else math.inf


def optimum(model, cargo):
    @cache
    def tour(group):
        if not fits(cargo, group):
            return math.inf
        return min(route_cost(model, order) for order in permutations(group))

    @cache
    def best(left, vehicles):
        if not left or not vehicles:
            return math.inf if left else 0.0
        first, *others = left
        return min(
            tour((first, *company))
            + best(tuple(n for n in others if n not in company), vehicles - 1)
            for size in range(len(left))
            for company in combinations(others, size)
        )

    nodes = len(model.demands)
    return best(tuple(range(1, nodes)), model.vehicles or nodes)
