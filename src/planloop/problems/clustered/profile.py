"""A day in the few numbers by which a dispatcher would describe it."""

from planloop.core.problem import Profile
from planloop.problems.clustered.instance import Instance


def profile(instance: Instance) -> Profile:
    demands, sites = instance.demands, instance.sites
    amounts = {
        "clusters": len(demands),
        "customers": len(sites.customers),
        "total demand": float(demands.sum()),
        "demand per cluster": float(demands.mean()),
        "largest demand": float(demands.max()),
        "capacity": sites.capacity,
    }
    return Profile(amounts, {"clusters": instance.clusters, "customers": sites.customers})
