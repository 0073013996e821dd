"""How far a plan is from the routes that were driven, as Canoy and Guns (2019) measure it."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import TypeAlias

from planloop.core.metrics import Metric, relative_gap
from planloop.optimisation.routing.model.instance import Record

IdRoutes: TypeAlias = Sequence[Sequence[Hashable]]

ARC_DIFFERENCE = Metric(
    "arc_difference",
    "arc difference",
    "share",
    explanation="Arc difference is the share of the driven legs, from one stop to the next, "
    "that a plan lacks.",
)
ROUTE_DIFFERENCE = Metric(
    "route_difference",
    "route difference",
    "share",
    explanation="Route difference is the share of the driven stops that it puts on another route.",
)
EXTRA_DISTANCE = Metric(
    "extra_distance",
    "extra distance",
    "share",
    explanation="Extra distance is how much longer it is than the driven routes.",
    is_trade_off=True,
)


def differences(routes: IdRoutes, distance: float, executed: Record) -> dict[str, float]:
    """The three metrics of a plan with this distance."""
    return {
        ARC_DIFFERENCE.name: arc_difference(routes, executed.routes),
        ROUTE_DIFFERENCE.name: route_difference(routes, executed.routes),
        EXTRA_DISTANCE.name: relative_gap(distance, executed.distance),
    }


def arc_difference(routes: IdRoutes, executed: IdRoutes) -> float:
    """The share of the executed, directed arcs that the routes lack. The depot's count too."""
    planned, driven = (
        {arc for route in own if route for arc in pairwise([None, *route, None])}
        for own in (routes, executed)
    )
    return len(driven - planned) / max(len(driven), 1)


def route_difference(routes: IdRoutes, executed: IdRoutes) -> float:
    """The share of the executed stops on another route, once routes are paired by their overlap."""
    planned, driven = [set(route) for route in routes], [set(route) for route in executed]
    overlaps = sorted(
        (-len(one & other), i, j) for i, one in enumerate(planned) for j, other in enumerate(driven)
    )
    paired: dict[int, int] = {}
    for _, i, j in overlaps:
        if i not in paired and j not in paired.values():
            paired[i] = j
    agreeing = sum(len(planned[i] & driven[j]) for i, j in paired.items())
    return 1 - agreeing / max(sum(map(len, driven)), 1)
