"""The entry points of the branch and price, and its first plan by savings."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.packing.checker import Checker
from planloop.optimisation.routing.branch_price.column_filter import ColumnFilter, Predict
from planloop.optimisation.routing.branch_price.data import Route, RoutingData
from planloop.optimisation.routing.branch_price.generation import (
    ColumnGeneration,
    GenerationResult,
    root_of,
)
from planloop.optimisation.routing.branch_price.options import PRICING_OPTIONS, PricingOptions
from planloop.optimisation.routing.branch_price.passes import Passes
from planloop.optimisation.routing.branch_price.pricing import LabellingPricer
from planloop.optimisation.routing.branch_price.tree import BranchAndPrice
from planloop.optimisation.routing.model.arrays import AVOIDING, Routes, RoutingModel

_ALL_AT_ONCE = Steps(10_000)


class InfeasibleError(NoPlanError):
    """It is proven that there is no plan."""


@dataclass(frozen=True)
class Proof:
    """The best routes found, and what is proven about them."""

    routes: Routes
    bound: float | None
    """None with the approximate dominance alone."""
    optimal: bool
    figures: dict[str, float]


def solve_exact(
    model: RoutingModel,
    deadline: Deadline,
    start: Routes | None = None,
    checker: Checker | None = None,
    predict: Predict | None = None,
    options: PricingOptions = PRICING_OPTIONS["default"],
    watch: Callable[[float, float | None], None] = lambda cost, bound: None,
) -> Proof:
    """The best plan by the deadline, with a lower bound. Raises `NoPlanError` without a plan.

    `start` is a warm start whose loads fit. Afterwards the checker knows the positions of the
    result's loads. `watch` is told the incumbent's cost and the bound. The pricing leaves a limit
    on shifts out, so one that binds gives a bound but no proof.
    """
    scale = _scale_for(model)
    data, column_filter = prepare(_scaled(model, scale), checker, predict)

    def report(cost: float, bound: float) -> None:
        if tree.incumbent is not None:
            watch(cost / scale, bound / scale if options.is_exact else None)

    tree = BranchAndPrice(data, column_filter, options, report)
    routes = [
        tuple(route) for route in start or savings_routes(data, column_filter.verdict, deadline)
    ]
    if start or all(map(column_filter.verdict, routes)):
        tree.try_incumbent(routes)
    tree.search(routes, deadline)
    is_proven = options.is_exact and tree.bound >= tree.cost
    if tree.incumbent is None and model.barred is not None:
        proven = "No plan keeps all the limits and avoids the barred legs. Open more of them."
        raise InfeasibleError(proven) if is_proven else NoPlanError(AVOIDING)
    if tree.incumbent is None and is_proven:
        raise InfeasibleError(
            "No plan keeps all the limits. Allow more vehicles, or wider windows."
        )
    if tree.incumbent is None:
        raise NoPlanError("No plan within the limits was found in the time given.")
    figures = {"nodes": tree.solved, "columns_cut": column_filter.false_positives}
    bound = round(tree.bound, 9) / scale if options.is_exact else None
    return Proof([list(route) for route in tree.incumbent], bound, is_proven, dict(figures))


def solve_root(
    data: RoutingData,
    column_filter: ColumnFilter,
    options: PricingOptions,
    deadline: Deadline,
    is_enough: Callable[[float], bool] = lambda bound: False,
) -> GenerationResult:
    """Run column generation at the root, without branching.

    The savings are no plan here, so they enter like any column.
    """
    start = savings_routes(data, lambda route: column_filter.admit([route], 1, deadline), deadline)
    node = root_of(data, start)
    labeller = LabellingPricer(data, Passes(data), column_filter, options, node)
    return ColumnGeneration(data, column_filter, options, node).run(labeller, deadline, is_enough)


def prepare(
    model: RoutingModel, checker: Checker | None, predict: Predict | None = None
) -> tuple[RoutingData, ColumnFilter]:
    """The data and the filter for a model.

    Items that all fit one floor together are left out, which makes dominance far stronger.
    """
    nodes = len(model.demands)
    if checker is None or checker.check(range(1, nodes), _ALL_AT_ONCE):
        return RoutingData(model), ColumnFilter(nodes, None)
    return RoutingData(model, checker.cargo), ColumnFilter(nodes, checker, predict)


def _scale_for(model: RoutingModel) -> float:
    """The pricing's tolerance is absolute, so in small units it would keep every gap open."""
    nodes, farthest = len(model.demands), float((model.distances[0] + model.distances[:, 0]).max())
    return 2.0 ** math.ceil(math.log2(4 * nodes / farthest)) if 0 < farthest < nodes else 1.0


def _scaled(model: RoutingModel, scale: float) -> RoutingModel:
    if scale == 1:
        return model
    return replace(
        model,
        distances=scale * model.distances,
        service_times=scale * model.service_times,
        max_duration=scale * model.max_duration,
        windows=None if model.windows is None else scale * model.windows,
        travel_times=None if model.travel_times is None else scale * model.travel_times,
    )


@cache
def warm_up() -> None:
    """Compile the labelling, or load it from the cache."""
    model = RoutingModel(1 - np.eye(4), np.array([0.0, 1, 1, 1]), 2, np.zeros(4))
    # The tree would prove so small a model without any pricing.
    solve_root(*prepare(model, None), PRICING_OPTIONS["exact"], Deadline.after(3600))


def savings_routes(
    data: RoutingData, fits: Callable[[Route], object], deadline: Deadline
) -> list[Route]:
    """Routes by Clarke and Wright's savings, whose loads `fits` accepts. They may be too many."""
    distances = data.distances
    saved = np.where(data.arcs, distances[:, :1] + distances[:1] - distances, -1)[1:, 1:]
    order = np.argsort(-saved, axis=None, kind="stable")[: np.count_nonzero(saved >= 0)]
    ending: dict[int, Route] = {node: (node,) for node in range(1, data.nodes)}
    starting = dict(ending)
    tails, heads = (1 + np.array(np.unravel_index(order, saved.shape))).tolist()
    for tail, head in zip(tails, heads, strict=True):
        if not deadline.remaining:
            break
        if tail not in ending or head not in starting or ending[tail] == starting[head]:
            continue
        route = ending[tail] + starting[head]
        if data.is_drivable(route) and fits(route):
            del ending[tail], starting[head]
            starting[route[0]] = ending[route[-1]] = route
    return list(starting.values())
