"""Fit the costs between blocks through the solver: an averaged structured perceptron.

Each step plans one day's blocks under the costs w . f with Gumbel noise added, and moves w along
f(planned) - f(executed). The noise makes that an estimate of the gradient of the log likelihood
of the executed order (perturb-and-MAP, Papandreou and Yuille 2011), so that w does not shrink to
nothing where drivers disagree. Step sizes are AdaGrad's, and the later weights are averaged
(Collins 2002).
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.methods.route_preferences.costs.groups import block_features
from planloop.methods.route_preferences.costs.scaling import non_negative
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel, to_tour
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.search.annealer import Annealer, Cooling

_EPOCHS = 15
_MIN_UPDATES, _MAX_UPDATES = 300, 3000
_LEARNING_RATE = 0.5
_STEPS_PER_BLOCK = 40
_COOLING = Cooling(1.0, 0.2)
_INITIAL_WEIGHTS = {"length": 2.0, "nearest": 2.0, "gap": 2.0, "route": 20.0}
"""Short arcs and few routes, which is what a history of a day or two mostly keeps."""


class BlockDay(NamedTuple):
    """An executed day in which each block is one node."""

    model: RoutingModel
    routes: Routes
    features: dict[str, Floats]


def block_day(
    instance: Instance, routes: Routes, lengths: Floats, blocks: Ints, groups: Mapping[str, Ints]
) -> BlockDay:
    """The executed day with each block contracted to one node.

    A block that several routes share becomes a node on each, so the record stays a plan.
    """
    nodes, node_blocks, block_routes = [0], [0], []
    for route in routes:
        own = blocks[route]
        order = sorted(set(own), key=lambda block: np.median(np.flatnonzero(own == block)))
        number_of = {block: number for number, block in enumerate(order, max(node_blocks) + 1)}
        nodes += route
        node_blocks += [number_of[block] for block in own]
        block_routes.append(list(number_of.values()))
    demands = np.bincount(node_blocks, instance.demands[nodes]).astype(np.float64)
    capacity = max(demands[route].sum() for route in block_routes) or 1.0
    # Blocks have no times, so the fullest route stands in for limits on time.
    if instance.windows is None and instance.max_duration == math.inf:
        capacity = max(capacity, instance.capacity)
    features = block_features(
        lengths[np.ix_(nodes, nodes)],
        np.array(node_blocks),
        {column: group[nodes] for column, group in groups.items()},
    )
    # Distances of 1 put the temperatures in the units of the costs.
    model = RoutingModel(1 - np.eye(len(demands)), demands, capacity, np.zeros(len(demands)))
    return BlockDay(model, block_routes, dict(features))


def fit_block_weights(days: Sequence[BlockDay], novelty: float, seed: int) -> dict[str, float]:
    """The weight of each of `block_features`. Where customers return, a rough fit is enough."""
    random = np.random.default_rng(seed)
    names = sorted({name for day in days for name in day.features} | _INITIAL_WEIGHTS.keys())
    weights = np.array([_INITIAL_WEIGHTS.get(name, 0.0) for name in names])
    squares, path = np.full(len(names), 1e-3), [weights]
    updates = int(np.clip(_EPOCHS * len(days) * novelty, _MIN_UPDATES, _MAX_UPDATES))
    epochs = [random.permutation(len(days)) for _ in range(0, updates, len(days))]
    for turn in np.concatenate(epochs):
        model, executed, by_name = days[turn]
        features = np.array([by_name.get(name, 0 * model.distances) for name in names])
        costs = np.tensordot(weights, features, 1) - random.gumbel(size=model.distances.shape)
        planned = _plan(model, costs, int(random.integers(2**31)))
        gradient = _total(features, planned) - _total(features, executed)
        squares += gradient**2
        weights = weights + _LEARNING_RATE * gradient / np.sqrt(squares)
        path.append(weights)
    return dict(zip(names, np.mean(path[len(path) // 2 :], axis=0).tolist(), strict=True))


def _plan(model: RoutingModel, costs: Floats, seed: int) -> Routes:
    budget = Steps(_STEPS_PER_BLOCK * len(costs))
    return Annealer(model, seed, non_negative(costs)).anneal([], budget, _COOLING).routes


def _total(features: Floats, routes: Routes) -> Floats:
    tour = to_tour(routes)
    total: Floats = features[:, tour[:-1], tour[1:]].sum(axis=1)
    return total
