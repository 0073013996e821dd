"""Refuse an instance that plainly has no feasible plan, naming the rows at fault."""

from collections.abc import Sequence

from planloop.core.console import count_of
from planloop.optimisation.routing.io.limits import check_loads
from planloop.optimisation.routing.model.instance import named
from planloop.problems.clustered.instance import Instance
from planloop.tables.faults import Faults, Place


def admit(instance: Instance, whole: Place, places: Sequence[Place], faults: Faults) -> None:
    """Add a fault for each limit that no plan can keep. `places` has each cluster's row."""
    sites, clusters = instance.sites, instance.clusters
    check_loads(
        sites,
        instance.demands,
        whole,
        lambda cluster: (places[cluster], named("cluster", clusters[cluster])),
        faults,
    )
    if instance.exactly and sites.vehicles is None:
        faults.add(whole, "problem.fleet=exactly needs a number of vehicles. Set problem.vehicles.")
    elif instance.exactly and sites.vehicles is not None and sites.vehicles > len(clusters):
        faults.add(
            whole,
            f"{count_of(len(clusters), 'cluster')} cannot fill exactly {sites.vehicles} routes. "
            "Set problem.fleet=at_most, or lower problem.vehicles.",
        )
