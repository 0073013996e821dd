"""Ruin and recreate under simulated annealing, cooled by the clock."""

import math
import time

import numpy as np

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.routing.annealing import Ruin, complete, iterate, new_walk
from planloop.routing.contraction import contract
from planloop.routing.fleet import Penalties, read_routes, write_routes
from planloop.routing.model import Routes, RoutingModel
from planloop.routing.network import Floats, Indices, Network, build_network, typical_edge
from planloop.routing.savings import savings_routes

_MEAN_REMOVED = 10
_LONGEST_STRING = 10
_SLICE_SECONDS = 0.001
_FEASIBLE_SHARE = 0.3
_HOT, _COLD = 0.5, 0.02


def search(
    model: RoutingModel, deadline: Deadline, seed: int, start: Routes | None = None
) -> Routes:
    """The best routes found by the deadline. `start` may miss customers or break limits."""
    if len(model.demands) == 1:
        return []
    if not model.fixed_edges:
        return _run(Search(model, seed), deadline, start)
    chains = contract(model)
    shrunk = Search(chains.model, seed, chains.costs, chains.twins)
    return chains.expand(_run(shrunk, deadline, chains.shrink(start or [])))


def warm_up() -> None:
    """Compile the search, or load it from the cache."""
    model = RoutingModel(1 - np.eye(4), np.array([0.0, 1, 1, 1]), 2, np.zeros(4))
    run = Search(model, 0)
    run.begin(None)
    iterate(run.network, run._walk, run._ruin, run._penalties(1.0), 1.0, 1)


def _run(run: "Search", deadline: Deadline, start: Routes | None) -> Routes:
    run.begin(start)
    run.anneal(deadline, _HOT, _COLD)
    return run.best()


class Search:
    def __init__(
        self,
        model: RoutingModel,
        seed: int,
        costs: Floats | None = None,
        twins: Indices | None = None,
    ) -> None:
        self.network = network = build_network(model, costs, twins)
        self._model, self._seed = model, seed
        self._edge = typical_edge(network)
        self._strictness = 1.0
        self._order = (1 + np.argsort(-network.demands[1:], kind="stable")).astype(np.uint32)
        self.steps = 0

    def begin(self, start: Routes | None) -> None:
        network = self.network
        nodes = len(network.demands)
        routes = savings_routes(network) if start is None else start
        needed = max(len(routes), math.ceil(network.demands.sum() / network.capacity))
        limit = min(nodes - 1, self._model.vehicles or nodes)
        vehicles = min(limit, needed + needed // 8 + 3)
        while True:
            longest = max(_most_stops(network), math.ceil(nodes / vehicles))
            self._walk = new_walk(vehicles, longest, nodes, self._seed)
            write_routes(self._walk.trial, sorted(routes, key=len, reverse=True))
            complete(network, self._walk, self._order, self._penalties(1e9), True)
            if vehicles == limit or np.count_nonzero(self._walk.trial.sizes == 0) >= 2:
                break
            vehicles = min(limit, vehicles + vehicles // 2)
        sizes = self._walk.trial.sizes
        string = min(_LONGEST_STRING, math.ceil(sizes[sizes > 0].mean()))
        self._ruin = Ruin(self._order, 4 * _MEAN_REMOVED / (1 + string) - 1, string)

    def anneal(self, deadline: Deadline, hot: float, cold: float) -> None:
        began = now = time.perf_counter()
        steps = 4
        while now < deadline.at:
            progress = (now - began) / (deadline.at - began)
            temperature = self._edge * hot * (cold / hot) ** progress
            penalties = self._penalties(self._strictness)
            feasible = iterate(self.network, self._walk, self._ruin, penalties, temperature, steps)
            self._strictness *= math.exp(0.1 * (_FEASIBLE_SHARE - feasible / steps))
            self._strictness = min(1e9, max(1e-2, self._strictness))
            self.steps += steps
            before, now = now, time.perf_counter()
            rate = steps / max(now - before, 1e-6)
            steps = max(1, min(2 * steps, int(rate * min(_SLICE_SECONDS, deadline.at - now))))

    def best(self) -> Routes:
        if self._walk.best_cost[0] == math.inf:
            raise NoPlanError("No plan within the limits was found in the time given.")
        return read_routes(self._walk.best)

    def _penalties(self, strictness: float) -> Penalties:
        demand = float(self.network.demands.mean()) or 1.0
        return Penalties(strictness * 10 * self._edge / demand, strictness * 10.0)


def _most_stops(network: Network) -> int:
    """A few more than the most customers that one vehicle can carry."""
    smallest_first = np.cumsum(np.sort(network.demands[1:]))
    return int(np.searchsorted(smallest_first, network.capacity, side="right")) + 2
