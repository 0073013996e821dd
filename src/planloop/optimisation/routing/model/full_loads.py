"""Split a demand above the capacity into full loads and a rest.

Each full load becomes a customer of its own at the same place, so solvers need know nothing of it.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.routing.model.instance import CustomerId, Instance, Record

_Routes = Sequence[Sequence[Any]]


def load_counts(instance: Instance) -> NDArray[np.float64]:
    """The full loads that each node needs before its rest fits one vehicle."""
    counts: NDArray[np.float64] = np.ceil(instance.demands / instance.capacity - 1e-9) - 1
    return np.maximum(counts, 0)


def split(instance: Instance) -> tuple[Instance, list[int]]:
    """The instance with its full loads, named like `A#1`, and the node that each node came from."""
    counts = load_counts(instance)
    loads: dict[CustomerId, CustomerId] = {}
    for node in np.flatnonzero(counts).tolist():
        customer = instance.customers[node - 1]
        names = (f"{customer}#{number}" for number in count(1))
        free = (name for name in names if name not in instance.node_of)
        loads |= dict.fromkeys(islice(free, int(counts[node])), customer)
    nodes = [*range(len(counts)), *(instance.node_of[customer] for customer in loads.values())]
    if not loads:
        return instance, nodes
    rests = instance.demands - counts * instance.capacity
    parts = replace(
        instance.subset(np.array(nodes)),
        customers=(*instance.customers, *loads),
        demands=np.append(rests, np.full(len(loads), instance.capacity)),
        listed=instance.listed or instance,
        full_loads=loads,
    )
    return _with_records(parts, lambda routes: name_loads(routes, parts)), nodes


def joined(instance: Instance) -> Instance:
    """The instance as it was before `split`."""
    if not (loads := instance.full_loads):
        return instance
    assert instance.listed
    whole = instance.subset(np.arange(len(instance.demands) - len(loads)))
    nodes = [0, *(instance.listed.node_of[customer] for customer in whole.customers)]
    whole = replace(whole, demands=instance.listed.demands[nodes], full_loads={})
    return _with_records(whole, lambda routes: [[loads.get(c, c) for c in each] for each in routes])


def name_loads(routes: _Routes, instance: Instance) -> list[list[Any]]:
    """The routes, in which a trip to one customer alone is taken for a full load of theirs."""
    named = {stop for route in routes for stop in route if isinstance(stop, str)}
    left: dict[CustomerId, list[CustomerId]] = defaultdict(list)
    for load, customer in instance.full_loads.items():
        if load not in named:
            left[customer].append(load)
    return [
        [left[route[0]].pop(0)] if len(route) == 1 and left.get(str(route[0])) else list(route)
        for route in routes
    ]


def _with_records(instance: Instance, rename: Callable[[_Routes], _Routes]) -> Instance:
    def renamed(record: Record | None) -> Record | None:
        return record and replace(record, routes=tuple(map(tuple, rename(record.routes))))

    return replace(instance, executed=renamed(instance.executed), planned=renamed(instance.planned))
