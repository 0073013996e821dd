"""A small depot with two kinds of day, and a labelled history of it."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np

from planloop.core.method import Dataset, Example
from planloop.methods.edge_fixing.labels import label_routes
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.model.distances import Computed
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.search.explore import search
from planloop.optimisation.routing.solve import routing_model, to_plan, to_routes


def instance_at(points, demands, capacity):
    """The depot is the first point, and customers are named c1, c2 and so on."""
    points = np.array(points, np.float64)
    return Instance(
        name="town",
        customers=tuple(f"c{node}" for node in range(1, len(points))),
        demands=np.array([0, *demands], np.float64),
        capacity=capacity,
        distances=Computed(points, "rounded"),
        service_times=np.zeros(len(points)),
        coordinates=points,
    )


_draws = np.random.default_rng(0)
BASE = instance_at(_draws.integers(0, 1000, (31, 2)), _draws.integers(5, 15, 30), capacity=60)


def day(number):
    """On odd days the first ten customers order double and the last three nothing."""
    demands = BASE.demands + np.append(0, np.random.default_rng(number).integers(-1, 2, 30))
    if number % 2 == 0:
        return replace(BASE, demands=demands)
    demands[1:11] *= 2
    return replace(BASE, demands=demands).subset(np.arange(28))


@cache
def reference():
    return to_plan(BASE, search(routing_model(BASE), Steps(10_000), 0))


@cache
def example(number):
    instance = day(number)
    routes = label_routes(
        routing_model(instance), to_routes(instance, reference()), Steps(8_000), 0
    )
    return Example(dt.date(2026, 1, 1) + dt.timedelta(number), instance, to_plan(instance, routes))


def dataset():
    examples = [example(number) for number in range(16)]
    return Dataset(BASE, reference(), examples[:12], examples[12:])
