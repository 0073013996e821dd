"""The baseline: annealing over clusters, then the best mix of the routes that it met."""

from functools import cache

import numpy as np

from planloop.batching.recombine import MOST_TASKS, affordable_sets, recombine
from planloop.batching.sets import Owners
from planloop.core.console import say
from planloop.core.solving import Deadline, Plan, Request, Solution
from planloop.problems.clustered.batches import ClusterBatching
from planloop.problems.clustered.instance import Instance, Sites
from planloop.problems.cvrp.distances import Computed
from planloop.routing.budget import Steps

_LEAST_SECONDS_TO_MIX = 0.6
_SEARCH_SHARE, _MIX_SHARE, _POLISH_HEAT = 0.75, 0.6, 0.1


def solve(request: Request[Instance]) -> Solution:
    if request.exact:
        say("clustered has no exact solver, so this is the usual search and no bound is proven.")
    batching, seed = ClusterBatching(request.instance), request.seed
    # The plan must still be written down and checked.
    deadline = Deadline(request.deadline.at - 5e-4 - 5e-6 * len(request.instance.cluster_of))
    start = _adopt(batching, request.instance, request.reference) if request.reference else None
    if deadline.remaining < _LEAST_SECONDS_TO_MIX or batching.fleet.tasks > MOST_TASKS:
        return Solution(batching.plan_of(batching.search(start, deadline, seed)))
    most = affordable_sets(deadline)
    best = batching.search(start, deadline.share(_SEARCH_SHARE), seed)
    best = recombine(batching, best, deadline.share(_MIX_SHARE), most)
    return Solution(batching.plan_of(batching.search(best, deadline, seed + 1, _POLISH_HEAT)))


@cache
def warm_up() -> None:
    points, none = np.array([[0.0, 0], [0, 1], [1, 1], [1, 0]]), np.zeros(4)
    sites = Sites("", (1, 2, 3), none, 2.0, Computed(points, "exact"), none)
    batching = ClusterBatching(Instance(sites, (1, 2, 3), np.arange(-1, 3), np.ones(3)), 1)
    batching.offer_tour([1])
    batching.tours.make_room()
    batching.search(None, Steps(20), 0)
    recombine(batching, np.arange(3), Deadline.after(1), 10)


def _adopt(batching: ClusterBatching, instance: Instance, plan: Plan) -> Owners:
    """What still applies of another day's plan. Its tours go into the cache."""
    for route in plan["routes"]:
        batching.offer_tour([stop for stop in route if stop in instance.sites.node_of])
    return batching.owners_in(plan)
