"""Refuse an instance that plainly has no feasible plan, naming the rows at fault."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from planloop.problems.cvrp.distances import Tabulated
from planloop.problems.cvrp.instance import MAX_CUSTOMERS, Instance
from planloop.tables.faults import Faults, Place, figure, quoted

_SLACK = 1 + 1e-9


def admit(
    instance: Instance, places: Sequence[Place], skip_zero_demand: bool, faults: Faults
) -> Instance:
    """The customers to visit. `places` has each node's row, and first the whole instance's."""
    if skip_zero_demand and not instance.demands[1:].all():
        nodes = np.append(0, np.flatnonzero(instance.demands[1:]) + 1)
        instance = replace(instance.subset(nodes), listed=instance)
        places = [places[node] for node in nodes.tolist()]
    if len(instance.customers) > MAX_CUSTOMERS:
        fault = f"{len(instance.customers):,} customers are above the limit of {MAX_CUSTOMERS:,}."
        raise faults.fatal(places[0], f"{fault} Split the instance.")
    check_loads(
        instance,
        instance.demands[1:],
        places[0],
        lambda index: (places[index + 1], _name(instance, index + 1)),
        faults,
    )
    # After another fault the distances may be wrong, and would blame the wrong rows.
    if math.isfinite(instance.max_duration) and not faults:
        _check_reach(instance, places, faults)
    return instance


def check_loads(
    instance: Instance,
    demands: NDArray[np.float64],
    whole: Place,
    source: Callable[[int], tuple[Place, str]],
    faults: Faults,
) -> None:
    """Whether the instance's fleet can hold these demands. `source` places and names one."""
    capacity = instance.capacity
    heavy = np.flatnonzero(demands > capacity * _SLACK)
    for index in heavy.tolist():
        place, name = source(index)
        faults.add(
            place,
            f"the demand {figure(demands[index])} of {name} is above the capacity "
            f"{figure(capacity)}. Correct it, or raise problem.capacity.",
        )
    if instance.vehicles is None or len(heavy):
        return
    total = float(demands.sum())
    needed = max(total / (capacity * _SLACK), int((demands > capacity * _SLACK / 2).sum()))
    if needed > instance.vehicles:
        faults.add(
            whole,
            f"the demand of {figure(total)} needs at least {math.ceil(needed)} vehicles of "
            f"capacity {figure(capacity)}, but the fleet has {instance.vehicles}. "
            "Raise problem.vehicles or problem.capacity.",
        )


def _check_reach(instance: Instance, places: Sequence[Place], faults: Faults) -> None:
    nodes = np.arange(len(instance.demands))
    limit, between = instance.max_duration * _SLACK, instance.distances.between
    trips = between(nodes[:1], nodes) + instance.service_times + between(nodes, nodes[:1])
    if isinstance(instance.distances, Tabulated) and (trips > limit).any():
        # In a table, the way through other customers can be shorter than the direct one.
        trips = _quickest(instance, True) + instance.service_times + _quickest(instance, False)
    for node in np.flatnonzero(trips > limit).tolist():
        faults.add(
            places[node],
            f"a route to {_name(instance, node)} takes at least {figure(trips[node])}, above the "
            f"limit of {figure(instance.max_duration)}. Remove it, or raise problem.max_duration.",
        )


def _quickest(instance: Instance, outward: bool) -> NDArray[np.float64]:
    """Dijkstra's times from or to the depot, with the service of the customers on the way."""
    nodes = np.arange(len(instance.demands))
    times = np.where(nodes == 0, 0.0, np.inf)
    settled = np.zeros(len(nodes), dtype=bool)
    for _ in nodes:
        node = int(np.where(settled, np.inf, times).argmin())
        settled[node] = True
        ends = (nodes[node : node + 1], nodes)
        legs = instance.distances.between(*(ends if outward else ends[::-1]))
        times = np.minimum(times, times[node] + instance.service_times[node] + legs)
    return times


def _name(instance: Instance, node: int) -> str:
    return named("customer", instance.customers[node - 1])


def named(kind: str, name: int | str) -> str:
    return f"{kind} {name if isinstance(name, int) else quoted(name)}"
