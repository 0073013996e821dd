"""The baseline: the routing search with loads, and for `--exact` branch-and-price from its plan."""

from functools import cache, partial

from planloop.core.solving import Deadline, Progress, Request, Solution
from planloop.optimisation.packing import checker as packing
from planloop.optimisation.packing.checker import Checker
from planloop.optimisation.packing.network import FitNetwork
from planloop.optimisation.routing.branch_price import solve as exact_solver
from planloop.optimisation.routing.branch_price.column_filter import Predict
from planloop.optimisation.routing.branch_price.options import PRICING_OPTIONS, PricingOptions
from planloop.optimisation.routing.branch_price.solve import solve_exact
from planloop.optimisation.routing.branch_price.stages import solve_between_searches
from planloop.optimisation.routing.search.loaded import annealer as loaded
from planloop.optimisation.routing.solve import routing_model, to_routes
from planloop.optimisation.routing.solve import warm_up as warm_up_routing
from planloop.problems.loading.formats.plans import to_plan
from planloop.problems.loading.instance import Instance
from planloop.problems.loading.settings import LoadingSettings

# Kept back to place the items and check the plan.
_SECONDS_KEPT, _SECONDS_PER_ITEM = 4e-3, 4e-5


def solve(request: Request[Instance], settings: LoadingSettings) -> Solution:
    """Plan a day with the routing search, and with branch-and-price if it is to be exact."""
    return solve_with(request, PRICING_OPTIONS[settings.pricing] if request.exact else None)


def solve_with(
    request: Request[Instance],
    options: PricingOptions | None,
    forecast: FitNetwork | None = None,
    predict: Predict | None = None,
) -> Solution:
    """Plan a day with this variant of branch-and-price, or without one by the search alone.

    `forecast` predicts for the search whether a load fits, and `predict` does so for the pricing.
    """
    instance, progress = request.instance, Progress()
    kept = _SECONDS_KEPT + _SECONDS_PER_ITEM * len(instance.cargo.items)
    deadline, customers = Deadline(request.deadline.at - kept), len(instance.sites.customers)
    model, checker = routing_model(instance.sites), Checker(instance.cargo, forecast)
    start = to_routes(instance.sites, request.reference) if request.reference else None
    search = partial(loaded.search_loaded, model, checker, seed=request.seed)
    if options is None or not customers:
        routes = search(deadline, start=start, watch=progress.note)
        plan = to_plan(instance, routes, [checker.positions(route) for route in routes])
        return Solution(plan, progress=progress.milestones)
    prove = partial(solve_exact, checker=checker, predict=predict, options=options)
    if options.is_accelerated:
        proof = solve_between_searches(model, deadline, start, search, prove, progress)
    else:
        proof = prove(model, deadline, None, watch=progress.note)
    figures = {"checker_calls": checker.calls, "checker_seconds": checker.seconds, **proof.figures}
    plan = to_plan(instance, proof.routes, [checker.positions(route) for route in proof.routes])
    return Solution(plan, proof.bound, proof.optimal, figures, progress.milestones)


@cache
def warm_up(exact: bool) -> None:
    """Compile the kernels, or load them, before any clock starts."""
    warm_up_routing(False)
    packing.warm_up()
    loaded.warm_up()
    if exact:
        exact_solver.warm_up()
