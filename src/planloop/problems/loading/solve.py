"""The baseline: the routing search with loads, and for `--exact` branch-and-price from its plan."""

import math
from contextlib import suppress
from functools import cache

from planloop.branch_price import solve as exact_solver
from planloop.branch_price.recipe import RECIPES, Recipe
from planloop.branch_price.screen import Predict
from planloop.core.errors import NoPlanError
from planloop.core.progress import Progress
from planloop.core.solving import Deadline, Request, Solution
from planloop.packing import checker as packing
from planloop.packing.checker import Checker
from planloop.packing.forecast import Forecast
from planloop.problems.cvrp.solve import routing_model, to_routes
from planloop.problems.cvrp.solve import warm_up as warm_up_routing
from planloop.problems.loading.instance import Instance
from planloop.problems.loading.plans import to_plan
from planloop.problems.loading.settings import LoadingSettings
from planloop.routing import loaded

# Kept back to place the items and check the plan.
_SECONDS_KEPT, _SECONDS_PER_ITEM = 2e-3, 3e-5
_STARTING_SHARE, _STARTING_SECONDS_PER_TRIPLE = 0.25, 2e-5


def solve(request: Request[Instance], settings: LoadingSettings) -> Solution:
    return solve_with(request, RECIPES[settings.pricing] if request.exact else None)


def solve_with(
    request: Request[Instance],
    recipe: Recipe | None,
    forecast: Forecast | None = None,
    predict: Predict | None = None,
) -> Solution:
    """Without a recipe, the search alone. It asks `forecast`, and the pricing asks `predict`."""
    instance, progress = request.instance, Progress()
    kept = _SECONDS_KEPT + _SECONDS_PER_ITEM * len(instance.cargo.items)
    deadline, customers = Deadline(request.deadline.at - kept), len(instance.sites.customers)
    model, checker = routing_model(instance.sites), Checker(instance.cargo, forecast)
    start = to_routes(instance.sites, request.reference) if request.reference else None
    if recipe is None or not customers:
        routes = loaded.search_loaded(model, checker, deadline, request.seed, start, progress.note)
        plan = to_plan(instance, routes, [checker.positions(route) for route in routes])
        return Solution(plan, progress=progress.milestones)
    first = None
    if recipe.has_aids:
        seconds = min(
            _STARTING_SHARE * deadline.remaining,
            _STARTING_SECONDS_PER_TRIPLE * math.pow(customers, 3),
        )
        with suppress(NoPlanError):
            own = Deadline.after(seconds)
            first = loaded.search_loaded(model, checker, own, request.seed, start, progress.note)
    proof = exact_solver.solve_exact(
        model, deadline, first, checker, predict, recipe, progress.note
    )
    figures = {"checker_calls": checker.calls, "checker_seconds": checker.seconds, **proof.figures}
    plan = to_plan(instance, proof.routes, [checker.positions(route) for route in proof.routes])
    return Solution(plan, proof.bound, proof.optimal, figures, progress.milestones)


@cache
def warm_up(exact: bool) -> None:
    warm_up_routing(False)
    packing.warm_up()
    loaded.warm_up()
    if exact:
        exact_solver.warm_up()
