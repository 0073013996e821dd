"""A week in the few numbers by which a transport planner would describe it."""

from planloop.core.problem import Profile
from planloop.problems.timber.instance import Instance


def profile(instance: Instance) -> Profile:
    network, trucks = instance.network, instance.trucks
    supply, demand = instance.supply.sum(axis=1), instance.demand.sum(axis=1)
    forests = [name for name, tonnes in zip(network.forests, supply, strict=True) if tonnes]
    mills = [name for name, tonnes in zip(network.mills, demand, strict=True) if tonnes]
    amounts = {
        "tonnes demanded": float(demand.sum()),
        "tonnes in supply": float(supply.sum()),
        "trucks": len(trucks),
        "tonnes that the fleet holds": sum(truck.capacity for truck in trucks),
        "forests with wood": len(forests),
        "mills with demand": len(mills),
    }
    ids = {"trucks": [truck.id for truck in trucks], "forests": forests, "mills": mills}
    return Profile(amounts, ids)
