"""Make an instance ready to plan, or refuse one that plainly has no plan by its rows at fault."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from planloop.core.errors import InputError
from planloop.optimisation.routing.io.legs.doubts import warn_of_table
from planloop.optimisation.routing.io.reach import check_reach, has_sound_windows
from planloop.optimisation.routing.io.times import over_midnight, warn_of_units
from planloop.optimisation.routing.model.full_loads import load_counts, split
from planloop.optimisation.routing.model.instance import MAX_CUSTOMERS, Instance, named
from planloop.tables.faults import Faults, Place, figure

_SLACK = 1 + 1e-9
_SPLIT = " To deliver it as full loads and a rest, set problem.split_demand=true."


def admit(
    instance: Instance,
    places: Sequence[Place],
    skip_zero_demand: bool,
    faults: Faults,
    stated: str = "",
) -> Instance:
    """The instance to plan. `places` has each node's row, and first the whole instance's.

    `stated` is where the day's own limits can be changed. A day that was executed is a fact, so
    it is admitted even if no plan can keep its limits.
    """
    instance = over_midnight(instance, places)
    warn_of_units(instance, places[0].file)
    if skip_zero_demand and not instance.demands[1:].all():
        nodes = np.append(0, np.flatnonzero(instance.demands[1:]) + 1)
        instance = replace(instance.subset(nodes), listed=instance)
        places = [places[node] for node in nodes.tolist()]
    if not faults:
        warn_of_table(instance, places)
    loads = int(load_counts(instance).sum()) if instance.splits_demand else 0
    if (stops := len(instance.customers) + loads) > MAX_CUSTOMERS:
        kind = "customers and full loads" if loads else "customers"
        fault = f"{stops:,} {kind} are above the limit of {MAX_CUSTOMERS:,}."
        raise faults.fatal(places[0], f"{fault} Split the instance.")
    if loads:
        instance, origins = split(instance)
        places = [places[node] for node in origins]
    if instance.executed is not None:
        has_sound_windows(instance, places, faults)
        return instance
    check_loads(
        instance,
        instance.demands[1:],
        places[0],
        lambda index: (places[index + 1], named("customer", instance.customers[index])),
        faults,
        stated,
    )
    # After another fault the distances may be wrong, and would blame the wrong rows.
    if not faults:
        check_reach(instance, places, faults)
    return instance


def is_plainly_infeasible(instance: Instance) -> bool:
    """Whether `admit` would refuse the day, had it not been executed."""
    faults = Faults()
    # So many faults that their collection ends are an answer too.
    with suppress(InputError):
        admit(replace(instance, executed=None), [Place("")] * len(instance.demands), False, faults)
    return bool(faults)


def check_loads(
    instance: Instance,
    demands: NDArray[np.float64],
    whole: Place,
    source: Callable[[int], tuple[Place, str]],
    faults: Faults,
    stated: str = "",
) -> None:
    """Add a fault where the fleet cannot hold these demands. `source` gives one's row and name."""
    capacity, own = instance.capacity, stated and f"the limits in {stated}"
    heavy = np.flatnonzero(demands > capacity * _SLACK)
    offer = "" if instance.splits_demand is None else _SPLIT
    for index in heavy.tolist():
        place, name = source(index)
        faults.add(
            place,
            f"the demand {figure(demands[index])} of {name} is above the capacity "
            f"{figure(capacity)}. Correct it, or raise {own or 'problem.capacity'}.{offer}",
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
            f"Raise {own or 'problem.vehicles or problem.capacity'}.",
        )
