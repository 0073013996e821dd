"""The trailer model in Pyomo, and its lexicographic form."""

from typing import Any, Literal, TypeAlias

import pyomo.environ as pyo

from planloop.core.arrays import Ints
from planloop.problems.loadplan.instance import Slots
from planloop.problems.loadplan.solver.freight import Freight

ObjectiveName: TypeAlias = Literal["cost", "distance", "diversion"]
OBJECTIVES: tuple[ObjectiveName, ...] = ("cost", "distance", "diversion")


def trailer_model(slots: Slots, freight: Freight) -> Any:
    """The Pyomo model of least trailer cost, for a day's commodities or its merged groups.

    A lane's volume splits freely over its trailers, so one constraint holds all their types.
    """
    capacity, cost = slots.capacity.tolist(), slots.cost.tolist()
    volume, captive = freight.volume.tolist(), freight.captive.tolist()
    slots_of = _members(slots.lane, len(captive))
    arcs_onto = _members(freight.arc_lane, len(captive))
    arcs_of = _members(freight.arc_owner, len(volume))

    model = pyo.ConcreteModel()
    model.slots = pyo.RangeSet(0, len(slots) - 1)
    model.arcs = pyo.RangeSet(0, len(freight.arc_lane) - 1)
    model.trailers = pyo.Var(model.slots, domain=pyo.NonNegativeIntegers)
    model.flow = pyo.Var(model.arcs, domain=pyo.NonNegativeReals)

    def all_is_carried(model: Any, commodity: int) -> Any:
        return sum(model.flow[arc] for arc in arcs_of[commodity]) == volume[commodity]

    def load_fits(model: Any, lane: int) -> Any:
        load = captive[lane] + sum(model.flow[arc] for arc in arcs_onto[lane])
        return load <= sum(capacity[slot] * model.trailers[slot] for slot in slots_of[lane])

    model.all_is_carried = pyo.Constraint(range(len(volume)), rule=all_is_carried)
    model.load_fits = pyo.Constraint(range(len(captive)), rule=load_fits)
    model.cost = pyo.Objective(expr=sum(cost[slot] * model.trailers[slot] for slot in model.slots))
    return model


def lexicographic_model(slots: Slots, freight: Freight) -> Any:
    """The trailer model with the objectives `cost`, `distance` and `diversion`.

    Only `cost` is active at first. Merged freight has no `diversion`.
    """
    model, reference = trailer_model(slots, freight), slots.reference.tolist()
    model.added = pyo.Var(model.slots, domain=pyo.NonNegativeIntegers)
    model.cancelled = pyo.Var(model.slots, domain=pyo.NonNegativeIntegers)

    def change(model: Any, slot: int) -> Any:
        return model.trailers[slot] == reference[slot] + model.added[slot] - model.cancelled[slot]

    model.change = pyo.Constraint(model.slots, rule=change)
    model.distance = pyo.Objective(
        expr=sum(model.added[slot] + model.cancelled[slot] for slot in model.slots)
    )
    model.distance.deactivate()
    if freight.diversion_cost is not None:
        price = freight.diversion_cost.tolist()
        model.diversion = pyo.Objective(expr=sum(price[a] * model.flow[a] for a in model.arcs))
        model.diversion.deactivate()
    return model


def hold(model: Any, name: ObjectiveName, most: float) -> None:
    """Keep the cost or the distance at this value or below, and activate the next objective."""
    objective = model.component(name)
    if not pyo.is_constant(objective.expr):
        model.add_component(f"{name}_is_held", pyo.Constraint(expr=objective.expr <= most))
    objective.deactivate()
    model.component(OBJECTIVES[OBJECTIVES.index(name) + 1]).activate()


def _members(owners: Ints, count: int) -> list[list[int]]:
    members: list[list[int]] = [[] for _ in range(count)]
    for member, owner in enumerate(owners.tolist()):
        members[owner].append(member)
    return members
