"""A day in the few numbers by which a dispatcher would describe it."""

import math

from planloop.core.problem import Profile
from planloop.optimisation.routing.model.profile import profile as sites_profile
from planloop.problems.loading.instance import Instance


def profile(instance: Instance) -> Profile:
    sites, cargo = sites_profile(instance.sites), instance.cargo
    amounts = {name: value for name, value in sites.amounts.items() if math.isfinite(value)}
    shares = cargo.items / cargo.floor
    amounts |= {"items": len(shares), "floors filled": float(shares.prod(axis=1).sum())}
    if len(shares):
        width, length = (100 * shares.mean(axis=0)).tolist()
        amounts |= {"item width, % of the floor": width, "item length, % of the floor": length}
    return Profile(amounts, sites.ids)
