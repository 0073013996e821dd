"""The baseline: enumeration for a few orders, and else the search and set partitioning."""

from functools import cache

import numpy as np

from planloop.core.console import say
from planloop.core.solving import Deadline, Request, Solution
from planloop.optimisation.batching.finishing import finish
from planloop.optimisation.batching.recombine import recombine
from planloop.optimisation.batching.sets import Owners
from planloop.optimisation.kernels.budget import Steps
from planloop.problems.picking.instance import Instance
from planloop.problems.picking.layout import MAX_EXACT_BLOCKS, regular_layout
from planloop.problems.picking.settings import PickingSettings
from planloop.problems.picking.solver.batching import OrderBatching
from planloop.problems.picking.solver.search.enumeration import MAX_ORDERS, best_batching
from planloop.problems.picking.solver.search.frontier import transitions

_ALWAYS_ENUMERATED = 12
_MAX_RECOMBINED, _HEATS = 100, (1.0, 0.5)
# What tracing the tours and checking them takes.
_FIXED_SECONDS, _SECONDS_PER_LINE, _HEURISTIC_SECONDS_PER_LINE = 1e-3, 2e-6, 6e-6


def solve(request: Request[Instance]) -> Solution:
    """Plan a day. Only a plan from the enumeration comes with a bound."""
    instance, seed = request.instance, request.seed
    exact_tours = instance.layout.has_exact_tours
    each = _SECONDS_PER_LINE if exact_tours else _HEURISTIC_SECONDS_PER_LINE
    deadline = Deadline(request.deadline.at - _FIXED_SECONDS - each * len(instance.vertices))
    batching, start = OrderBatching(instance), None
    most = MAX_ORDERS if request.exact else _ALWAYS_ENUMERATED
    if exact_tours and len(instance.orders) <= most:
        start = batching.search(None, deadline.share(0.1), seed) if request.exact else None
        if proven := best_batching(batching, deadline.share(0.9)):
            owners, cost = proven
            return Solution(batching.plan_of(owners), round(cost, 6), optimal=True)
    elif request.exact:
        say(
            f"--exact proves plans of up to {MAX_ORDERS} orders, in regular aisles with up to "
            f"{MAX_EXACT_BLOCKS} blocks. This plan comes from the search, without a bound."
        )
    return Solution(batching.plan_of(_search(batching, start, deadline, seed)))


def _search(batching: OrderBatching, start: Owners | None, deadline: Deadline, seed: int) -> Owners:
    if batching.fleet.tasks > _MAX_RECOMBINED:
        return batching.search(start, deadline, seed)
    return finish(batching, start, deadline, seed, _HEATS)


@cache
def warm_up() -> None:
    """Compile the kernels, or load them, before any clock starts."""
    for blocks in range(1, MAX_EXACT_BLOCKS + 1):
        transitions(blocks)
    layout = regular_layout(PickingSettings(aisles=2, positions=2))
    names, ones = ("1", "2", "3"), np.ones(3, np.int64)
    day = Instance("", layout, 2, 1, names, np.arange(4), names, names, np.arange(1, 4), ones)
    batching = OrderBatching(day)
    best_batching(batching, Deadline.after(60))
    batching.plan_of(recombine(batching, batching.search(None, Steps(4), 0), Deadline.after(1)))
