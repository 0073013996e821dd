"""A synthetic dispatcher, whose habits turn the shortest routes into executed ones."""

import datetime as dt
from dataclasses import replace

import numpy as np

from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.kernels.draws import Draws
from planloop.optimisation.routing.io.orders import base_nodes
from planloop.optimisation.routing.model.check import route_totals
from planloop.optimisation.routing.model.instance import CustomerId, Instance, Record
from planloop.optimisation.routing.search.annealer import Annealer
from planloop.optimisation.routing.search.explore import explore
from planloop.optimisation.routing.solve import distance_matrix, routing_model, to_plan

_FRIDAY = 4
_LAPSE = 0.05
"""The chance that a habit is not kept on a day."""
_TASTE, _MOOD = 0.2, 0.03
"""The spread of the lasting liking for each road, and of its change from day to day."""
_STEPS_PER_CUSTOMER = 500


class SyntheticDispatcher:
    """A simulated planner who prefers some roads, and has three habits about large customers."""

    def __init__(self, base: Instance, pattern: int) -> None:
        self._base, size = base, len(base.demands)
        self._taste = Draws("dispatcher", pattern).bell(size * size).reshape(size, size)
        # The largest customers order on the most days.
        regulars = 1 + np.argsort(-base.demands[1:], kind="stable")[: max(5, size // 3)]
        distances, left = distance_matrix(base.distances), regulars.tolist()
        self.pairs: list[list[CustomerId]] = []
        while len(self.pairs) < 2 and len(left) >= 3:
            one = left.pop(0)
            # Neither a neighbour, with whom it would share a route anyway, nor the farthest.
            other = sorted(left, key=distances[one].__getitem__)[2 * len(left) // 3]
            left.remove(other)
            self.pairs.append([base.customers[one - 1], base.customers[other - 1]])
        self.first = base.customers[max(left, key=distances[0].__getitem__) - 1]

    def drive(self, day: Instance, date: dt.date, seed: int) -> Instance:
        """The day with the routes that the dispatcher has driven."""
        draws, model = Draws("routes", seed, date.toordinal()), routing_model(day)
        nodes = base_nodes(self._base, day.customers)
        mood = draws.bell(len(nodes) ** 2).reshape(len(nodes), -1)
        costs = model.distances * (1 + _TASTE * self._taste[np.ix_(nodes, nodes)] + _MOOD * mood)
        keeps = draws.uniform(3) >= _LAPSE
        keeps[1] &= date.weekday() == _FRIDAY
        if keeps[2] and self.first in day.node_of:
            costs[1:, day.node_of[self.first]] += 2 * model.distances.max()
        pairs = [
            tuple(day.node_of[customer] for customer in pair)
            for pair, is_kept in zip(self.pairs, keeps, strict=False)
            if is_kept and day.node_of.keys() >= set(pair)
        ]
        fitting = tuple(pair for pair in pairs if day.demands[list(pair)].sum() <= day.capacity)
        annealer = Annealer(replace(model, together=fitting, symmetric=False), seed, costs)
        found = explore(annealer, None, Steps(_STEPS_PER_CUSTOMER * len(day.customers)))
        routes = to_plan(day, found.routes)["routes"]
        distance = sum(route_totals(day, route).distance for route in routes)
        return replace(day, executed=Record(tuple(map(tuple, routes)), distance))
