"""A period's label: a long solve from the reference plan."""

from planloop.core.solving import Plan, Request
from planloop.problems.cvrp.instance import Instance
from planloop.problems.cvrp.solve import solve


def label(request: Request[Instance]) -> Plan:
    return solve(request).plan
