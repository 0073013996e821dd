"""A synthetic depot with a dispatcher, small enough to learn from in seconds."""

import datetime as dt
from dataclasses import replace

import numpy as np

from planloop.core.method import Dataset, Example
from planloop.core.solving import Deadline, Request
from planloop.methods.route_preferences.method import RoutePreferences
from planloop.methods.route_preferences.settings import RoutePreferencesSettings
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.model.distances import Computed
from planloop.optimisation.routing.model.instance import Instance, Record
from planloop.optimisation.routing.search.annealer import Annealer
from planloop.optimisation.routing.search.explore import explore
from planloop.optimisation.routing.solve import routing_model, to_plan
from planloop.problems.cvrp.problem import Cvrp

CVRP = Cvrp()
MONDAY = dt.date(2026, 1, 5)


def town(points, capacity, **more):
    """Customers named by the keys of `points`, each with a demand of 1, and a depot at (0, 0)."""
    places = np.array([(0, 0), *points.values()], float)
    demands = np.append(0.0, np.ones(len(points)))
    distances = Computed(places, "exact")
    return Instance("town", (*points,), demands, capacity, distances, 0 * demands, places, **more)


def driven(instance, routes):
    distance = CVRP.check(instance, {"routes": routes}).cost
    return replace(instance, executed=Record(tuple(map(tuple, routes)), distance))


def examples(instances):
    """One a day from a Monday on."""
    return [Example(MONDAY + dt.timedelta(n), each, {}) for n, each in enumerate(instances)]


def method(**keys):
    return RoutePreferences(RoutePreferencesSettings(**keys), CVRP)


def trained(days):
    return method().fit("preferences", Dataset(days[0].instance, {}, days), seed=0).model


def routes_of(model, instance, date=None, **keys):
    own = method(**keys)
    own.warm_up(False)
    plan = own.solve(model, Request(instance, Deadline.after(0.5), date=date)).plan
    assert CVRP.check(instance, plan).feasible
    return plan["routes"]


def shortest_with_noise(seed, count, noise):
    """Days of 25 customers, driven as is shortest under distances that are misjudged each day."""
    random = np.random.default_rng(seed)
    base = town({f"c{n}": random.uniform(-50, 50, 2) for n in range(25)}, capacity=7)
    for _ in range(count):
        day = base.subset(np.flatnonzero(np.append(True, random.random(25) < 0.9)))
        model = routing_model(day)
        errors = np.triu(random.normal(0, noise, model.distances.shape))
        annealer = Annealer(model, seed, model.distances * np.exp(errors + errors.T))
        yield driven(day, to_plan(day, explore(annealer, None, Steps(5000)).routes)["routes"])
