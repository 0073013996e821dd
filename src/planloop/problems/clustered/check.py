"""Recompute a plan's cost and every constraint from the instance alone."""

from collections import defaultdict

from planloop.core.console import count_of
from planloop.core.solving import Plan, Verdict
from planloop.optimisation.routing.model.check import check as check_routes
from planloop.optimisation.routing.model.check import some
from planloop.problems.clustered.instance import Instance


def check(instance: Instance, plan: Plan) -> Verdict:
    """The plan's length and its violations, among them any cluster that is split over routes."""
    sites = instance.loaded_sites
    verdict = check_routes(sites, plan)
    if verdict.cost is None:
        return verdict
    routes_of: dict[int, set[int]] = defaultdict(set)
    cluster_of = instance.cluster_of.tolist()
    for number, route in enumerate(plan["routes"], 1):
        for customer in route:
            routes_of[cluster_of[sites.node_of[customer]]].add(number)
    violations = [
        f"Cluster {some([instance.clusters[cluster]])} is split over routes {some(sorted(routes))}."
        for cluster, routes in sorted(routes_of.items())
        if len(routes) > 1
    ]
    used = sum(1 for route in plan["routes"] if route)
    if instance.exactly and used < (sites.vehicles or 0):
        violations.append(
            f"The plan has {count_of(used, 'route')}, but exactly {sites.vehicles} must drive. "
            "problem.fleet=at_most allows fewer."
        )
    return Verdict(verdict.cost, (*verdict.violations, *violations))
