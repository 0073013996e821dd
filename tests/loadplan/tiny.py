"""Terminals small enough to check by hand or by brute force."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from planloop.core.solving import Deadline, Request
from planloop.problems.loadplan.check import check
from planloop.problems.loadplan.instance import Instance, Options, Slots, Terminal


def instance_of(lanes, commodities):
    """Lanes have (trailer, capacity, cost, reference). Commodities have a volume and prices."""
    slots = [(at, *slot) for at, own in enumerate(lanes.values()) for slot in own]
    lane, trailer, capacity, cost, reference = zip(*slots, strict=True)
    options = [
        (at, list(lanes).index(name), float(price))
        for at, (_, prices) in enumerate(commodities.values())
        for name, price in prices.items()
    ]
    sizes = np.array(capacity, float), np.array(cost, float)
    terminal = Terminal(
        tuple(lanes),
        tuple(commodities),
        Slots(np.array(lane), trailer, *sizes, np.array(reference)),
        Options(*map(np.array, zip(*options, strict=True))),
    )
    return Instance(terminal, np.array([volume for volume, _ in commodities.values()], float))


def three_lanes(reference=(1, 1, 1), names="ABC"):
    """Three trailers with primary lanes alone, two with one alternate, and one with all."""
    a, b, c = names
    lanes = {name: [("pup", 10, 7, count)] for name, count in zip(names, reference, strict=True)}
    commodities = {"x": (4, {a: 0}), "y": (3, {b: 0, a: 1}), "z": (2, {c: 0, b: 1, a: 2})}
    return instance_of(lanes, commodities)


def random_instance(seed):
    random = np.random.default_rng(seed)
    types = [("pup", 10, 2), ("van", 19, random.choice([3, 4]))]
    lanes = {
        name: [(*kind, random.integers(2)) for kind in types[:count]]
        for name, count in zip("ABC", (2, 1, 1), strict=True)
    }
    commodities = {}
    for number in range(7):
        own = random.permutation(list(lanes))[: random.integers(1, 4)].tolist()
        prices = [0, *random.integers(1, 9, len(own) - 1)]
        commodities[f"K{number}"] = random.integers(70) / 10, dict(zip(own, prices, strict=True))
    return instance_of(lanes, commodities)


def least_diversion_cost(instance, trailers):
    """None where these trailers cannot carry the day."""
    slots, options = instance.terminal.slots, instance.terminal.options
    room = np.bincount(slots.lane, trailers * slots.capacity)
    onto = options.lane == np.arange(len(room))[:, None]
    owned = options.commodity == np.arange(len(instance.volumes))[:, None]
    return linprog(options.diversion_cost, onto, room, owned, instance.volumes).fun


def aims(instance, trailers):
    slots = instance.terminal.slots
    distance = np.abs(trailers - slots.reference).sum()
    return trailers @ slots.cost, distance, least_diversion_cost(instance, trailers)


def brute_force(instance):
    """The least cost, distance and diversion cost, in that order of importance."""
    slots, total = instance.terminal.slots, instance.volumes.sum()
    most = np.maximum(np.ceil(total / slots.capacity), slots.reference).astype(int)
    plans = [np.array(counts) for counts in product(*(range(count + 1) for count in most))]
    plans = sorted((y for y in plans if y @ slots.capacity >= total), key=lambda y: y @ slots.cost)
    found = []
    for trailers in plans:
        if found and trailers @ slots.cost > found[0][0]:
            break
        if (values := aims(instance, trailers))[2] is not None:
            found.append(values)
    return min(found)


def request_for(instance, seconds=30):
    return Request(instance, Deadline.after(seconds))


def checked_cost(instance, solution):
    verdict = check(instance, solution.plan)
    assert verdict.violations == ()
    assert solution.bound <= verdict.cost * (1 + 1e-12)
    return verdict.cost
