"""Benchmark files that have a row of numbers for each node, and keep their own numbering."""

import math
from collections.abc import Iterable, Sequence, Sized
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planloop.core.console import count_of
from planloop.optimisation.routing.io.distance_table import select
from planloop.optimisation.routing.io.vrplib_syntax import parse_number
from planloop.optimisation.routing.model.distances import Computed, Metric, Tabulated
from planloop.optimisation.routing.model.instance import MAX_CUSTOMERS, Instance, binding
from planloop.optimisation.routing.model.settings import TimedSettings
from planloop.tables.faults import Faults, Place, figure, quoted


class NodeRow(NamedTuple):
    """One node of a benchmark file, with the line that gives it."""

    place: Place
    id: float
    x: float
    y: float
    demand: float
    earliest: float = 0.0
    latest: float = math.inf
    service_time: float = 0.0


class Conventions(NamedTuple):
    """What a file or its collection says, which the keys override."""

    name: str
    capacity: float
    vehicles: int | None
    metric: Metric


def numbers_of(words: Iterable[str], place: Place, faults: Faults) -> list[float]:
    """A row's numbers, with NaN for each that is at fault."""
    numbers = []
    for word in words:
        if (number := parse_number(word)) is None:
            fault = f"{quoted(word)} is not a number within ±1e15. Write it like 12 or 12.5."
            faults.add(place, fault)
        numbers.append(math.nan if number is None else number + 0.0)
    return numbers


def require_few(nodes: Sized, place: Place, faults: Faults) -> None:
    """Raise once there are too many nodes, so that the rest of a huge file is never read."""
    if len(nodes) > MAX_CUSTOMERS + 1:
        fault = f"the rows pass the limit of {MAX_CUSTOMERS:,} customers here."
        raise faults.fatal(place, f"{fault} Split the instance.")


def kept_customers(count: int, settings: TimedSettings, file: Place, faults: Faults) -> int:
    """How many of a file's customers to keep, by `problem.customers`."""
    if settings.customers and settings.customers > count:
        fault = f"problem.customers is {settings.customers}, but the file has only"
        raise faults.fatal(file, f"{fault} {count_of(count, 'customer')}. Lower or unset it.")
    return settings.customers or count


def instance_of(
    nodes: Sequence[NodeRow],
    conventions: Conventions,
    settings: TimedSettings,
    table: Tabulated | None,
    file: Place,
    faults: Faults,
) -> tuple[Instance, list[Place]]:
    """The instance, whose limits are not yet checked, and the places that `admit` wants."""
    nodes = sorted((node for node in nodes if not math.isnan(node.id)), key=lambda node: node.id)
    _check(nodes, settings, file, faults)
    # Beside rows that could not be read, the others are still held against the capacity.
    if len(nodes) < 2 or nodes[0].demand or (settings.customers or 0) >= len(nodes):
        faults.raise_any()
    nodes = nodes[: kept_customers(len(nodes) - 1, settings, file, faults) + 1]
    ids, places = [int(node.id) for node in nodes], [file, *(node.place for node in nodes[1:])]
    points = np.array([(node.x, node.y) for node in nodes])
    instance = Instance(
        name=conventions.name,
        customers=tuple(ids[1:]),
        demands=np.nan_to_num([node.demand for node in nodes]),
        capacity=settings.capacity or conventions.capacity,
        distances=Computed(points, settings.distance or conventions.metric),
        service_times=np.array([node.service_time for node in nodes]),
        coordinates=points,
        vehicles=settings.vehicles or conventions.vehicles,
        depot=ids[0],
        windows=binding(np.array([(node.earliest, node.latest) for node in nodes])),
        speed=settings.speed,
    )
    if table is not None:
        instance = replace(instance, distances=select(table, ids, places, faults))
    return instance, places


def _check(nodes: Sequence[NodeRow], settings: TimedSettings, file: Place, faults: Faults) -> None:
    if len(nodes) < 2:
        if not faults:
            faults.add(file, "there is no customer beside the depot. Add their rows.")
        return
    firsts: dict[float, Place] = {}
    for node in nodes:
        if node.id < 0 or not node.id.is_integer():
            faults.add(node.place, f"the id {figure(node.id)} is wrong. Write 0, 1, 2 and so on.")
        elif (first := firsts.setdefault(node.id, node.place)) != node.place:
            faults.add(node.place, f"node {node.id:.0f} repeats line {first.line}. Keep one.")
        for name in ("demand", "earliest", "latest", "service_time"):
            if (value := getattr(node, name)) < 0:
                faults.add(node.place, f"the {name} {figure(value)} is negative. Write 0 or more.")
    # After another fault, the depot's row may be among those that could not be read.
    depot = nodes[0]
    if not faults and (depot.demand or depot.service_time):
        fault = f"node {depot.id:.0f} is the first and so the depot, but has a demand or a service"
        faults.add(depot.place, f"{fault} time. Write 0, or add the depot's row.")
    if settings.depot not in (None, f"{depot.id:.0f}"):
        faults.add(file, "the first node of this file is its depot. Unset problem.depot.")
