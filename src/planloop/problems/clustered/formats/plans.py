"""A plan as the rows of a table."""

from dataclasses import replace

import numpy as np

from planloop.core.solving import Json, Plan
from planloop.optimisation.routing.io.plans import plan_rows as site_rows
from planloop.problems.clustered.instance import Instance


def plan_rows(instance: Instance, plan: Plan) -> list[Json]:
    """One row a stop. A cluster's demand stands at its first stop, so the column sums up."""
    sites = instance.sites
    nodes = np.array([sites.node_of[stop] for route in plan["routes"] for stop in route], np.intp)
    clusters, firsts = np.unique(instance.cluster_of[nodes], return_index=True)
    demands = np.zeros(len(instance.cluster_of))
    demands[nodes[firsts]] = instance.demands[clusters]
    rows = site_rows(replace(sites, demands=demands), plan)
    return [
        {name: row[name] for name in ("route", "stop", "customer")}
        | {"cluster": instance.clusters[instance.cluster_of[node]]}
        | row
        for row, node in zip(rows, nodes, strict=True)
    ]
