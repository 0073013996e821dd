"""Refuse an instance that plainly has no feasible plan, naming the rows at fault."""

from collections.abc import Sequence

import numpy as np

from planloop.core.console import count_of
from planloop.optimisation.routing.io.legs.doubts import warn_of_table
from planloop.optimisation.routing.io.limits import check_loads
from planloop.optimisation.routing.io.reach import check_reach
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.optimisation.routing.model.instance import named
from planloop.problems.clustered.instance import Instance
from planloop.tables.faults import Faults, Place, figure


def admit(instance: Instance, whole: Place, places: Sequence[Place], faults: Faults) -> None:
    """Add a fault for each limit that no plan can keep. `places` has each cluster's row."""
    sites, clusters = instance.sites, instance.clusters
    if isinstance(sites.distances, Tabulated) and not faults:
        by_node = [whole, *(places[cluster] for cluster in instance.cluster_of[1:].tolist())]
        warn_of_table(sites, by_node)
        check_reach(sites, by_node, faults)

    def source(cluster: int) -> tuple[Place, str]:
        return places[cluster], named("cluster", clusters[cluster])

    heavy = np.flatnonzero(instance.demands > sites.capacity * (1 + 1e-9)).tolist()
    for cluster in heavy:
        place, name = source(cluster)
        faults.add(
            place,
            f"the demand {figure(instance.demands[cluster])} of {name} is above the capacity "
            f"{figure(sites.capacity)}, and one vehicle serves a whole cluster. Divide it into "
            "smaller clusters, correct the demand, or raise problem.capacity.",
        )
    if not heavy:
        check_loads(sites, instance.demands, whole, source, faults)
    if instance.exactly and sites.vehicles is None:
        faults.add(whole, "problem.fleet=exactly needs a number of vehicles. Set problem.vehicles.")
    elif instance.exactly and sites.vehicles is not None and sites.vehicles > len(clusters):
        faults.add(
            whole,
            f"{count_of(len(clusters), 'cluster')} cannot fill exactly {sites.vehicles} routes. "
            "Set problem.fleet=at_most, or lower problem.vehicles.",
        )
